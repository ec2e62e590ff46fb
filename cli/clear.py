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
        say(f"Market {market.market}, {market.mechanism}: {money}", "bold")
        say("Built: " + (", ".join(f"{u} – {v}" for u, v in market.built) or "nothing"))
        (_show_why if explain else _show_payments)(market)


def _as_data(market: "Cleared", explain: bool) -> dict[str, Any]:
    data = asdict(market) | {"thresholds": market.thresholds}
    return data | {"explanation": market.explanation.to_dict("records")} if explain else data


def _show_payments(market: "Cleared") -> None:
    served = set(market.served)
    rows = [(f, "yes" if f in served else "no", number(p, 6)) for f, p in market.payments.items()]
    show_table(["firm", "served", "pays"], rows, left=2)


def _show_why(market: "Cleared") -> None:
    table = list(market.explanation.itertuples())
    amounts = {"bid": "bid", "weight": "weight", "threshold": "critical bid", "payment": "pays"}
    if market.explanation["weight"].isna().all():
        del amounts["weight"]
    rows = [
        (
            *(row.firm, "yes" if row.served else "no"),
            *(number(getattr(row, name), 4) for name in amounts),
        )
        for row in table
    ]
    show_table(["firm", "served", *amounts.values()], rows, left=2)
    weight = "A weight is the bid's ironed virtual value. " if "weight" in amounts else ""
    say(f"{weight}A critical bid is the lowest that is served.")
    for row in table:
        say(f"  {row.firm}: {row.why}")
    say()
