"""`tollway clear`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Option

from . import options as o
from .terminal import number, say, show_json, show_table


def command(
    scenario: o.ScenarioName,
    bids: Annotated[
        Path, Option(metavar="FILE", help="A table with firm, bid and, for several, market.")
    ],
    mechanism: Annotated[
        str | None, Option(metavar="NAME", help="Default: the scenario's first.")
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
    from ..clearing import clear

    o.load_plugins(plugins)
    keys = o.reading(
        encoding=encoding, delimiter=delimiter, decimal=decimal, header=header, sheet=sheet
    )
    markets = clear(scenario, bids, mechanism=mechanism, **keys)
    if as_json:
        return show_json({"mechanism": markets[0].mechanism, "markets": [*map(asdict, markets)]})
    for market in markets:
        say(
            f"Market {market.market}, {market.mechanism}: revenue {number(market.revenue, 6)}",
            "bold",
        )
        say("Built: " + (", ".join(f"{u} – {v}" for u, v in market.built) or "nothing"))
        served = set(market.served)
        rows = [
            (f, "yes" if f in served else "no", number(p, 6)) for f, p in market.payments.items()
        ]
        show_table(["firm", "served", "pays"], rows, left=2)
