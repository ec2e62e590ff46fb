"""`tollway inspect`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from . import options as o
from .terminal import number, say, show_json, show_table

Column = Annotated[str | None, Option(metavar="COLUMN", help="A column of ends: name or number.")]


def command(
    what: Annotated[
        str, Argument(metavar="SCENARIO_OR_NETWORK", help="A scenario, or a file of roads.")
    ],
    format: Annotated[str | None, Option(metavar="NAME", help="The network's format.")] = None,
    source: Column = None,
    target: Column = None,
    nodes: Annotated[Path | None, Option(metavar="FILE", help="A table of coordinates.")] = None,
    join: Annotated[str | None, Option(metavar="ends|shared", help="Where lines join.")] = None,
    encoding: o.Encoding = None,
    delimiter: o.Delimiter = None,
    decimal: o.Decimal = None,
    header: o.Header = None,
    sheet: o.Sheet = None,
    plugins: o.Plugins = None,
    as_json: o.AsJson = False,
) -> None:
    """Show what was read, what was merged or dropped, and which mechanisms fit."""
    from ..inspecting import inspect

    o.load_plugins(plugins)
    keys = o.reading(format=format, source=source, target=target, nodes=nodes, join=join)
    keys |= o.reading(
        encoding=encoding, delimiter=delimiter, decimal=decimal, header=header, sheet=sheet
    )
    facts = inspect(what, **keys)
    if as_json:
        return show_json(facts)
    say(facts.get("name", what), "bold")
    drawn = "with" if facts["coordinates"] else "without"
    say(
        "Sites: {sites:,}. Roads: {roads:,}. Connected parts: {components:,}.".format(**facts)
        + f" Read {drawn} coordinates."
    )
    for note in facts["notes"]:
        say(f"  {note}")
    if "firms" in facts:
        _show_firms(facts)
    for kind, names in facts["mechanisms"].items():
        say(f"Mechanisms for {kind}: {', '.join(names)}.")
    if route := facts.get("myerson"):
        gates = f", {route['gates']:,} gates" if "gates" in route else ""
        say(f"The route of myerson: {route['route']}{gates}.")


def _show_firms(facts: dict[str, Any]) -> None:
    root = "" if facts["root"] is None else f" Root: {facts['root']}."
    say(
        f"Firms: {facts['firms']:,}, on {facts['kind']}. "
        f"Out of reach: {facts['unreachable']:,}.{root}"
    )
    say(
        "Strategies: "
        + ", ".join(f"{name} ({n:,})" for name, n in facts["strategies"].items())
        + "."
    )
    say(f"Excludable revenue: {number(facts['excludable_revenue'])}.")
    rows = [
        (
            p["prior"],
            f"{p['firms']:,}",
            number(p["monopoly_price"]),
            *("yes" if p[k] else "no" for k in ("regular", "mhr")),
        )
        for p in facts["priors"]
    ]
    if more := facts["distinct_priors"] - len(rows):
        rows.append((f"and {more:,} more",))
    show_table(["prior", "firms", "monopoly price", "regular", "MHR"], rows)
