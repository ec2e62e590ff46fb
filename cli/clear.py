"""`tollway clear`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from . import options as o
from .terminal import number, say, show_json, show_table

if TYPE_CHECKING:
    from ..analysis.explanations import Cleared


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
    plugins: o.Plugins = None,
    encoding: o.Encoding = None,
    delimiter: o.Delimiter = None,
    decimal: o.Decimal = None,
    header: o.Header = None,
    sheet: o.Sheet = None,
    as_json: o.AsJson = False,
) -> None:
    """Clear the bids in a file: which roads are built, who is served, and who pays what."""
    from ..clearing import clear
    from ..scenarios.loading import load

    keys = o.reading(
        encoding=encoding, delimiter=delimiter, decimal=decimal, header=header, sheet=sheet
    )
    loaded = load(scenario, mechanisms=None if mechanism is None else [mechanism])
    markets = clear(loaded, bids, **keys)
    if as_json:
        rows = [_as_data(market, explain) for market in markets]
        return show_json({"mechanism": markets[0].mechanism, "markets": rows})
    for market in markets:
        shown = loaded.market.measure.accounts
        money = ", ".join(f"{name} {number(getattr(market, name), 6)}" for name in shown)
        if loaded.market.has_costs:
            money += f", net welfare by the bids {number(market.net_welfare, 6)}"
        say(f"Market {market.market}, {market.mechanism}: {money}", "bold")
        built = [each if isinstance(each, str) else " – ".join(each) for each in market.built]
        say("Built: " + (", ".join(built) or "nothing"))
        (_show_why if explain else _show_payments)(market)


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
    rows = [(firm, gets[firm], number(paid, 6)) for firm, paid in market.payments.items()]
    show_table(["firm", title, "pays"], rows, left=left)


def _show_why(market: "Cleared") -> None:
    from ..analysis.explanations import meaning_of_weights

    table = list(market.explanation.itertuples())
    title, gets, left = _service(market)
    amounts = {"bid": "bid", "weight": "weight", "threshold": "critical bid", "payment": "pays"}
    if market.explanation["weight"].isna().all():
        del amounts["weight"]
    last = "A critical bid is the lowest that is served."
    if market.savings is not None:
        del amounts["threshold"]
        last = "A bid is what a unit of time on all the firm's trips is worth to it."
    rows = [
        (
            *(row.firm, gets[row.firm]),
            *(number(getattr(row, name), 4) for name in amounts),
        )
        for row in table
    ]
    show_table(["firm", title, *amounts.values()], rows, left=left)
    weight = f"{meaning_of_weights(market)} " if "weight" in amounts else ""
    say(weight + last)
    for row in table:
        say(f"  {row.firm}: {row.why}")
    say()
