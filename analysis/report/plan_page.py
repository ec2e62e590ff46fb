"""The page of a plan, for a council or a meeting: what is built, at what cost, and who pays."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from ...mechanisms.network import OSM_CREDIT
from ..names import firm_names, road_names
from ..plan import StoredPlan
from ..plots.basemap import map_size
from ..plots.plan_map import plan_map
from ..wording import NOTHING, Money, amount, counted, listed, rounded
from .figures import Picture
from .page import Beside, Block, Finding, PageTable, write_page

_NAMED, _AT_A_GLANCE, _MOST_ROWS = 8, 12, 300
_LONGEST_REASON = 1000  # characters; a route through a city has hundreds of sites
_FILES = {
    "roads.csv": "every road, with its cost, toll and own columns; built marks only the new ones",
    "firms.csv": "every firm, with its bid, its bill and the reason, and its table's own columns",
    "projects.csv": "every project, with its cost and toll",
    "plan.xlsx": "these tables, for a spreadsheet",
    "plan.gpkg": "the roads and the firms, for a GIS",
}


def write_plan_report(plan: StoredPlan) -> Path:
    """Write the plan's report.html and figures/, and return the page's path."""
    manifest, market, money = plan.manifest, plan.market, Money.of(plan.manifest)
    works, firms = _works(plan), plan.tables["firms"].assign(firm=firm_names(market))
    if len(firms) > _AT_A_GLANCE:
        firms = firms.sort_values("payment", ascending=False, key=abs, kind="stable")
    figure = _in_line(max(firms["payment"].abs().max(), works["cost"].to_numpy().max(initial=0)))
    built = _built(plan, works, lambda cost: money.label(figure(cost)))
    picture = Picture(
        "plan", partial(plan_map, plan), f"A map of the plan. {built}", "", map_size(market)
    )
    label = manifest["mechanisms"][0]["label"]
    lead = f"The plan for market {manifest['market']}, as {label} clears the bids of "
    lead += f"{counted(len(firms), 'firm')}."
    sections: dict[str, list[Block]] = {
        "The plan": [
            Finding(f"{_accounts(plan, money, figure)} {_rule(plan)}".strip()),
            Beside(picture, [*filter(None, [built]), *_bills(firms, money, figure)]),
        ],
        "Each bill, and why": _reasons(firms, money, figure),
        "What is built": _list_of_works(plan, works, money, figure),
        "Files": _files(plan),
    }
    return write_page(plan.folder, manifest["name"], lead, sections, 2 + bool(len(works)))


def _in_line(largest: float) -> Callable[[float], str]:
    """Write amounts to one number of places, as bills are, unless that would hide one."""
    decimals = 0 if largest >= 1e5 else max(2, 2 - math.floor(math.log10(largest or 1)))
    return lambda x: amount(x, 2) if abs(x) < 10.0**-decimals else rounded(x, decimals)


def _works(plan: StoredPlan) -> pd.DataFrame:
    """A row for each project built, or for each street with all its roads. The dearest is first."""
    market = plan.market
    rows = pd.DataFrame(
        {"name": market.projects or road_names(market), "cost": market.costs, "toll": plan.tolls}
    )
    works = rows[plan.new].groupby("name", sort=False)
    summed = works.agg(
        cost=("cost", "sum"), roads=("cost", "size"), low=("toll", "min"), high=("toll", "max")
    )
    return summed.sort_values("cost", ascending=False, kind="stable").reset_index()


def _accounts(plan: StoredPlan, money: Money, figure: Callable[[float], str]) -> str:
    market, firms = plan.market, plan.tables["firms"]
    cost, paid = math.fsum(market.costs[plan.new]), math.fsum(firms["payment"])
    said = "Nothing is built."
    if count := int(plan.new.sum()):
        said = f"The plan builds {counted(count, market.service.buildable)}"
        said += f", at a cost of {money.label(figure(cost))}." if market.has_costs else "."
    served = int(firms["served"].sum())
    verb = ("saves time", "save time") if market.projects else ("is served", "are served")
    said += f" Of {counted(len(firms), 'firm')}, {served:,} {verb[served != 1]}"
    if market.projects and (slowed := int((firms["saving"] < 0).sum())):
        said += f" and {slowed:,} {'loses' if slowed == 1 else 'lose'} some"
    if not firms["payment"].any():
        return f"{said}. Nobody pays{', so all of the cost is still to be found' * (cost > 0)}."
    said += f". The bills add up to {money.label(figure(paid))}"
    if not market.has_costs:
        return f"{said}."
    if math.isclose(paid, cost, rel_tol=1e-9):
        return f"{said}, which is exactly the cost."
    gap = money.label(figure(abs(paid - cost)))
    return f"{said}, which leaves {gap} {'over' if paid > cost else 'of the cost uncovered'}."


def _rule(plan: StoredPlan) -> str:
    """What all the bills have in common, if anything."""
    firms = plan.tables["firms"]
    paying = firms[firms["payment"] != 0]
    if paying.empty:
        return ""
    if plan.outcome["shares_costs"]:
        return "Each firm that is served pays its share of the new roads on its route."
    if plan.outcome["tolls"]:
        each = ", for each of its trips" * plan.outcome["per_trip"]
        return f"A firm's bill is the tolls on its route{each}."
    if plan.market.projects:
        paid = " A firm with a negative bill is paid." * bool((paying["payment"] < 0).any())
        return f"A firm's bill is for the time that it saves, as is worked out below.{paid}"
    if np.allclose(paying["payment"], paying["bid"], rtol=1e-9, atol=0):
        return "A firm that pays is charged its bid."
    if np.allclose(paying["payment"], paying["critical_bid"], rtol=2e-3, atol=0):  # it is rounded
        return "A firm that pays is charged the least that it could have bid and still been served."
    return ""


def _built(plan: StoredPlan, works: pd.DataFrame, write: Callable[[float], str]) -> str:
    if works.empty:
        return ""
    shown = works if len(works) <= _NAMED + 2 else works[:_NAMED]
    names, costs = shown["name"].tolist(), shown["cost"].tolist()
    if len(rest := works[len(shown) :]):
        names.append(counted(rest["roads"].sum(), f"other {plan.market.service.buildable}"))
        costs.append(rest["cost"].sum())
    if plan.market.has_costs:
        names = [f"{name} ({write(cost)})" for name, cost in zip(names, costs, strict=True)]
    return f"Built: {listed(names)}."


def _gets(firms: pd.DataFrame) -> tuple[str, list[str]]:
    if firms.columns[4] == "saving":  # ours, and not a column of the user's
        return "a trip saves", [amount(time, 4) for time in firms["saving"]]
    return "served", ["yes" if served else "no" for served in firms["served"]]


def _bills(firms: pd.DataFrame, money: Money, figure: Callable[[float], str]) -> list[PageTable]:
    shown = firms if len(firms) <= _AT_A_GLANCE else firms[: _AT_A_GLANCE - 1]
    title, gets = _gets(shown)
    rows = list(zip(shown["firm"], gets, map(figure, shown["payment"]), strict=True))
    if len(rest := firms[len(shown) :]):
        rows.append((counted(len(rest), "other firm"), "", figure(rest["payment"].sum())))
    return [PageTable(["firm", title, money.heading("bill")], rows)]


def _reasons(firms: pd.DataFrame, money: Money, figure: Callable[[float], str]) -> list[Block]:
    shown = firms[:_MOST_ROWS]
    title, gets = _gets(shown)
    reasons = [
        why if len(why) <= _LONGEST_REASON else f"{why[:_LONGEST_REASON]}…" for why in shown["why"]
    ]
    bids, bills = map(amount, shown["bid"]), map(figure, shown["payment"])
    rows = list(zip(shown["firm"], bids, gets, bills, reasons, strict=True))
    said = (
        "A critical bid is the lowest at which a firm is served, the others' bids being the same."
    )
    if title != "served":
        said = "A bid is what a unit of time on all the firm's trips is worth to it."
    elif not any("critical" in why for why in reasons):
        said = ""
    if len(shown) < len(firms):
        said += f" These are the {len(shown):,} largest bills of {len(firms):,}."
    said += " Bills are rounded here, and firms.csv has them all in full."
    return [money.noted(said), PageTable(["firm", "bid", title, "bill", "why"], rows, left=5)]


def _list_of_works(
    plan: StoredPlan, works: pd.DataFrame, money: Money, figure: Callable[[float], str]
) -> list[Block]:
    if works.empty:
        return []
    shown, noun = works[:_MOST_ROWS], plan.market.service.buildable
    columns = {noun: shown["name"].tolist()}
    if (works["roads"] > 1).any():
        columns = {"street": columns[noun], "roads": [f"{count:,}" for count in shown["roads"]]}
    if plan.market.has_costs:
        columns[money.heading("cost")] = list(map(figure, shown["cost"]))
    if plan.outcome["tolls"]:
        columns[money.heading("toll" + " a trip" * plan.outcome["per_trip"])] = [
            " to ".join(dict.fromkeys(amount(toll, 4) for toll in ends)) if ends[1] else NOTHING
            for ends in zip(shown["low"], shown["high"], strict=True)
        ]
    said = [f"These are {len(shown):,} of {len(works):,}; roads.csv has all."] * (
        len(shown) < len(works)
    )
    if not plan.market.projects and (standing := int(plan.market.existing.sum())):
        said.append(f"Existing roads cost nothing and are not listed: {standing:,}.")
    return [*said, PageTable(list(columns), list(zip(*columns.values(), strict=True)))]


def _files(plan: StoredPlan) -> list[Block]:
    rows = [row for row in _FILES.items() if (plan.folder / row[0]).exists()]
    credit = [f"The roads are {OSM_CREDIT}, under the Open Database License."]
    return [
        PageTable(["beside this page", "has"], rows, left=2),
        *credit * plan.market.network.from_osm,
        *plan.manifest["read"],
    ]
