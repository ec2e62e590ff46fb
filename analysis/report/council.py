"""The top of a run's page under projects: what to build, who gains, and who can be made to pay."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...mechanisms.market import Market
from ...mechanisms.measures import DEFICITS, Measure
from .. import plots
from ..comparisons import paired
from ..names import firm_names
from ..notes import untested_by_lies
from ..plots.basemap import map_size
from ..plots.project_maps import DRAWN_LOSERS, with_links
from ..projects import FromTaxes, appraisals, from_taxes, projects_built
from ..results import Results, notes_on, stored
from ..wording import (
    NOTHING,
    Money,
    amount,
    counted,
    estimate,
    estimate_in,
    listed,
    number,
    percent,
    places,
    rounded,
)
from .figures import Picture, stem
from .page import Beside, Block, Finding, Heading, Link, Notice, PageTable

_GAINERS, _LOSERS = 8, 40  # named on the page
_NAMED_PROJECTS = 5  # in a sentence
_OTHERS = 1e-5  # of all trips' time: more than the changes that savings count as none
Row = dict[Any, Any]


def featured(results: Results) -> str:
    """Of the mechanisms that a council could use as they are, the one with most net welfare.

    They are not shown to make a loss, shut nobody out of the projects, and meet the lies that they
    invite. If there is none, it is the one that comes nearest.
    """
    run, untested = stored(results), untested_by_lies(stored(results))

    def rank(at: int) -> tuple[bool, bool, bool, float]:
        row, traits = results.summary.iloc[at], run.traits[at]
        aims_to_pay = traits.goal.profit is not None and traits.goal.profit >= 0
        loses = np.fmax(row["profit"], row["profit_high"]) < 0 and not aims_to_pay
        shuts_out = traits.excludes and not traits.toll
        return row["mechanism"] in untested, bool(loses), shuts_out, -row["net_welfare"]

    return run.labels[min(range(len(run.labels)), key=rank)]


def council_finding(results: Results) -> str:
    market, label, taxes = results.market, featured(results), from_taxes(results.market)
    rows = {row["mechanism"]: row for row in results.summary.to_dict("records")}
    money = Money.of(results.manifest)
    said = [_with_taxes(market, taxes, money), _with_payments(results, rows[label], taxes, money)]
    said += [_with_taxes_and_bids(results, label, money), _who(market, _firms(results, label))]
    return "\n".join(filter(None, said))


def _with_taxes(market: Market, taxes: FromTaxes, money: Money) -> str:
    plan = "plan" if market.plans[-1].all() else "plan within the budget"
    if not taxes.plan:
        return (
            f"At the firms' mean values no {plan} is worth its cost, so taxes would build nothing."
        )
    names = market.appraised.named(market.plans[taxes.plan])
    what = listed(names)
    if len(names) > _NAMED_PROJECTS or len(names) == len(market.projects) > 2:
        every = "all" if len(names) == len(market.projects) else f"{len(names)} of the"
        what = f"{every} {len(market.projects)} projects"
    change = 1 - market.total_times[taxes.plan] / (market.total_times[0] or np.nan)
    effect = f"{'cuts' if change >= 0 else 'raises'} travel time by {abs(change):.1%}"
    return (
        f"With taxes and no bids, the best {plan} is {what}. It costs {money(taxes.cost, 3)}, "
        f"{effect}, and is worth {money.mean(taxes.net_welfare)} more than it costs."
    )


def _with_payments(results: Results, row: Row, taxes: FromTaxes, money: Money) -> str:
    label = row["mechanism"]
    if not results.projects["built"][results.projects["mechanism"] == label].any():
        return f"Under {label}, nothing is built in any of these markets."
    lost, low, high = _lost(row, taxes)
    gap = f"{money.estimate(lost, low, high)} less than with taxes alone"
    if low <= 0 <= high:
        gap = f"within {money.mean(max(-low, high), 2)} of that with taxes alone"
        gap = gap if high > low else "the same as with taxes alone"
    elif lost < 0:
        gap = f"{money.estimate(-lost, -high, -low)} more than with taxes alone"
    elif taxes.net_welfare > 0 and low > 0:
        gap += f", a loss of {percent(lost / taxes.net_welfare)}"
    cost = rounded(row["cost"], places(row["revenue_low"], row["revenue_high"]))
    return (
        f"Under {label}, firms pay {money.estimate_in(row, 'revenue')} for projects that cost "
        f"{money.label(cost)} on average. Net welfare is then {gap}."
    )


def _with_taxes_and_bids(results: Results, label: str, money: Money) -> str:
    """Taxes alone build blind, so the loss against them understates what paying one's way costs."""
    run, table = stored(results), results.summary
    own = run.labels.index(label)
    for at, traits in enumerate(run.traits):
        best = table.iloc[at]
        if traits.maximises != "welfare" or traits.excludes or at == own or best["profit"] >= 0:
            continue
        gap = paired(run, {Measure.NET_WELFARE.value: 1.0}, [at], [own])
        if gap.low[0] > 0 and best["net_welfare"] >= gap.mean[0]:
            return (
                f"Against {best['mechanism']}, which builds by the bids and leaves "
                f"{money.mean(-best['profit'])} to taxes, the loss is "
                f"{money.estimate(gap.mean[0], gap.low[0], gap.high[0])}, or "
                f"{percent(gap.mean[0] / best['net_welfare'])}."
            )
    return ""


def _lost(row: Row, taxes: FromTaxes) -> tuple[float, float, float]:
    mean, low, high = (taxes.net_welfare - row[f"net_welfare{e}"] for e in ("", "_high", "_low"))
    return mean, low, high


def _who(market: Market, firms: pd.DataFrame) -> str:
    best, slowed = firms.loc[firms["utility"].idxmax()], firms[firms["served"] < 0]
    gains = f"Firm {best['firm']!r} gains most. " if best["utility"] > 0 else ""
    if slowed.empty:
        harms = market.savings.min() < 0 and firms["served"].any()
        return (gains + "No firm is slowed down on average." * bool(harms)).strip()
    worst = slowed.loc[slowed["served"].idxmin()]
    who = (
        "1 is slowed down:" if len(slowed) == 1 else f"{len(slowed):,} are slowed down, most of all"
    )
    loss = number(-worst["served"], 2)
    return (
        f"{gains}Of the {len(firms):,} firms, {who} {worst['firm']!r}, by {loss} units of time a "
        "trip on average."
    )


def _firms(results: Results, label: str) -> pd.DataFrame:
    own = results.by_firm[results.by_firm["mechanism"] == label]
    return own.assign(firm=firm_names(results.market), trips=results.market.trips)


def sections(results: Results, colours: dict[str, str]) -> dict[str, list[Block]]:
    return {
        "The finding": _answer(results, colours),
        "Who gains and who loses": _gainers_and_losers(results),
        "What each mechanism builds": _how_often(results),
    }


def _answer(results: Results, colours: dict[str, str]) -> list[Block]:
    """The first screen."""
    label, market = featured(results), results.market
    pooled = ""
    if market.service.between_sites:
        pooled = (
            f" Pairs' gains are pooled at their ends, and up to {DRAWN_LOSERS} losers have arcs."
        )
    picture = Picture(
        stem("built", stored(results).labels.index(label) + 1, label),
        partial(plots.build_map, results, label),
        f"A map of how often {label} builds each project, and of who saves and who loses time.",
        f"Wider projects are built more often, and larger marks save or lose more time.{pooled}",
        map_size(with_links(market)),
    )
    beside = [*_projects(results, label), *_money(results, colours)]
    return [
        Finding(council_finding(results)),
        Beside(picture, [*beside, *map(Notice, notes_on(results))]),
    ]


def _projects(results: Results, label: str) -> list[str | PageTable]:
    table = appraisals(results.market)
    built = results.projects["built"][results.projects["mechanism"] == label]
    times = {"saves alone": table["alone"]}
    if len(table) > 1 and table["last"].notna().any():
        times["with the rest"] = table["last"]
    columns = {
        "project": list(table["project"]),
        "cost": [number(cost, 3) for cost in table["cost"]],
        **{title: [number(time, 3) for time in each] for title, each in times.items()},
        "slows": [
            NOTHING if np.isnan(n) else counted(int(n), "firm") if n else "none"
            for n in table["slowed"]
        ],
        "built": list(map(percent, built)),
    }
    if not table["slowed"].any():
        del columns["slows"]
    said = f"Times are of all trips together, which take {number(results.market.total_times[0], 3)}"
    return [
        PageTable(list(columns), list(zip(*columns.values(), strict=True))),
        f"{said} today. {'A project slows those firms if built alone. ' * ('slows' in columns)}"
        f"Built is the share of markets under {label}.",
    ]


def _money(results: Results, colours: dict[str, str]) -> list[str | PageTable]:
    taxes = from_taxes(results.market)
    rows = [
        [
            row["mechanism"],
            number(row["revenue"], 3),
            estimate_in(row, "profit"),
            percent(row[DEFICITS]),
            estimate(*_lost(row, taxes)),
        ]
        for row in results.summary.to_dict("records")
    ]
    said = (
        "Means a market, ± half the 95% interval. Net welfare is lost against taxes alone, which "
        "cost nothing to raise and build the best plan at mean values. Building by bids can do "
        "better, as vcg does, and then the loss is negative."
    )
    market = results.market
    others = market.total_times[0] - market.total_times - market.savings @ market.trips
    if np.abs(others).max() > _OTHERS * market.total_times[0]:
        said += " Net welfare leaves out the time of the trips that belong to no firm."
    headers = "mechanism", "raised", "profit", "in deficit", "net welfare lost"
    return [PageTable(headers, rows, colours=colours), said]


def _gainers_and_losers(results: Results) -> list[Block]:
    label = featured(results)
    firms = _firms(results, label)
    losers = firms[(firms["served"] < 0) | (firms["utility"] < 0)]
    gainers = firms.drop(losers.index).query("served > 0")
    said = (
        f"Means a market, under {label}. A firm's gain is the value of the time that it saves, "
        "less what it pays."
    )
    blocks: list[Block] = [Link(said, "by_firm.csv", "has every firm and mechanism.")]
    for verb, table, most in ("lose", losers, _LOSERS), ("gain", gainers, _GAINERS):
        shown = table.sort_values("utility", ascending=verb == "lose", kind="stable")[:most]
        title = f"{counted(len(table), 'firm')} {verb}{'s' * (len(table) == 1)}"
        if (np.sign(table["utility"]) != np.sign(table["served"])).any():
            title += " time or money" if verb == "lose" else " time"
        title += f", and these {most} most" * (len(table) > most)
        rows = [
            [row["firm"], amount(row["trips"])]
            + [number(row[column], 3) for column in ("served", "payment", "utility")]
            for row in shown.to_dict("records")
        ]
        if rows:
            headers = "firm", "trips", "time saved a trip", "pays", "gain"
            blocks += [Heading(title), PageTable(headers, rows)]
    return blocks if len(blocks) > 1 else []


def _how_often(results: Results) -> list[Block]:
    """Each project under each mechanism."""
    return [
        Link("The share of markets in which each project is built.", "projects.csv", "has it too."),
        PageTable(*projects_built(results)),
    ]


def more_maps(results: Results) -> list[Picture]:
    run, label = stored(results), featured(results)
    size = map_size(with_links(results.market))
    pictures = [
        Picture(
            stem("built", at, other),
            partial(plots.build_map, results, other),
            f"A map of how often {other} builds each project, and who saves and who loses time.",
            f"All the markets under {other}.",
            size,
        )
        for at, other in enumerate(run.labels, start=1)
        if other != label
    ]
    built = [results.market.projects[at] for at in run.first_market["mechanisms"][label]["built"]]
    caption = f"In the first market, {label} builds {listed(built) if built else 'nothing'}."
    name = stem("map", run.labels.index(label) + 1, label)
    draw = partial(plots.market_map, results, label)
    return [*pictures, Picture(name, draw, "A map of the first market.", caption, size)]
