"""`tollway clear`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from . import options as o
from .terminal import number, say, show_json, show_table

if TYPE_CHECKING:
    from ..analysis.explanations import Cleared
    from ..mechanisms.market import Market

_MOST_LISTED = 100  # roads or firms in the terminal, where a plan's files have them all


def command(
    scenario: o.ScenarioName,
    bids: Annotated[
        Path, Option(metavar="FILE", help="A table with firm, bid and, for several, market.")
    ],
    mechanism: Annotated[
        str | None, Option(metavar="NAME", help="Default: the scenario's first.")
    ] = None,
    explain: Annotated[
        bool, Option("--explain", help="Say why each firm pays what it pays.")
    ] = False,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="Write the plan: tables, a workbook, a GeoPackage and a page."),
    ] = None,
    market: Annotated[
        str | None, Option(metavar="NAME", help="Of several markets in the bids, only this one.")
    ] = None,
    plugins: o.Plugins = None,
    encoding: o.Encoding = None,
    delimiter: o.Delimiter = None,
    decimal: o.Decimal = None,
    header: o.Header = None,
    sheet: o.Sheet = None,
    as_json: o.AsJson = False,
) -> None:
    """Clear the bids in a file: which roads are built, who is served, and who pays what."""
    from ..analysis.wording import Money, counted
    from ..clearing import clear
    from ..scenarios.loading import load

    keys = o.reading(
        encoding=encoding, delimiter=delimiter, decimal=decimal, header=header, sheet=sheet
    )
    loaded = load(scenario, mechanisms=None if mechanism is None else [mechanism])
    markets = clear(loaded, bids, market=market, out=out, **keys)
    page = {} if out is None else {"folder": str(out), "report": str(out / "report.html")}
    if as_json:
        rows = [_as_data(one, explain) for one in markets]
        return show_json({"mechanism": markets[0].mechanism, "markets": rows, **page})
    money = Money(loaded.currency, typeset=False)
    for one in markets:
        shown = {name: name for name in loaded.market.measure.accounts}
        shown |= {"net welfare by the bids": "net_welfare"} if loaded.market.has_costs else {}
        sums = (
            f"{words} {money.label(_figures(getattr(one, name)))}" for words, name in shown.items()
        )
        say(f"Market {one.market}, {one.mechanism}: {', '.join(sums)}", "bold")
        built = _new(loaded.market, one)
        if page and not explain and max(len(built), len(one.payments)) > _MOST_LISTED:
            say(f"Built: {counted(len(built), loaded.market.service.buildable)}")
            say(f"Served: {len(one.served):,} of {counted(len(one.payments), 'firm')}")
            continue
        say("Built: " + (", ".join(built) or "nothing"))
        (_show_why if explain else _show_payments)(one)
    if page:
        say(f"Open {page['report']}")


def _figures(amount: float) -> str:
    return number(amount, 6) if amount else "0"


def _new(market: "Market", cleared: "Cleared") -> list[str]:
    """What is built, without the roads that stand already."""
    standing = set(map(market.network.road_ends, market.existing.nonzero()[0].tolist()))
    new = (each for each in cleared.built if each not in standing)
    return [each if isinstance(each, str) else " – ".join(each) for each in new]


def _as_data(market: "Cleared", explain: bool) -> dict[str, Any]:
    data = asdict(market) | {"thresholds": market.thresholds}
    if market.savings is None:
        del data["savings"]
    return data | {"explanation": market.explanation.to_dict("records")} if explain else data


def _service(market: "Cleared") -> tuple[str, dict[str, str], int]:
    """What each firm gets: the column's title, its cells, and how many columns are text."""
    if market.savings is not None:
        return "saves", {firm: number(time, 4) for firm, time in market.savings.items()}, 1
    served = set(market.served)
    return "served", {firm: "yes" if firm in served else "no" for firm in market.payments}, 2


def _show_payments(market: "Cleared") -> None:
    title, gets, left = _service(market)
    rows = [(firm, gets[firm], _figures(paid)) for firm, paid in market.payments.items()]
    show_table(["firm", title, "pays"], rows, left=left)


def _show_why(market: "Cleared") -> None:
    from ..analysis.explanations import critical_bids, meaning_of_weights

    table = list(market.explanation.itertuples())
    title, gets, left = _service(market)
    amounts = {"bid": "bid", "weight": "weight", "threshold": "critical bid", "payment": "pays"}
    if market.explanation["weight"].isna().all():
        del amounts["weight"]
    last = "A critical bid is the lowest that is served."
    if market.savings is not None:
        del amounts["threshold"]
        last = "A bid is what a unit of time on all the firm's trips is worth to it."
    critical = critical_bids(market) if "threshold" in amounts else {}
    rows = [
        (
            *(row.firm, gets[row.firm]),
            *(
                critical[row.firm] if name == "threshold" else number(getattr(row, name), 4)
                for name in amounts
            ),
        )
        for row in table
    ]
    show_table(["firm", title, *amounts.values()], rows, left=left)
    weight = f"{meaning_of_weights(market)} " if "weight" in amounts else ""
    say(weight + last)
    for row in table:
        say(f"  {row.firm}: {row.why}")
    say()
