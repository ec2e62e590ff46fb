"""`tollway inspect`."""

import math
from typing import Annotated, Any

from typer import Argument

from . import options as o
from .terminal import number, say, say_title, show_json, show_table


@o.with_network_flags
def command(
    what: Annotated[
        str, Argument(metavar="SCENARIO_OR_NETWORK", help="A scenario, or a file of roads.")
    ],
    plugins: o.Plugins = None,
    as_json: o.AsJson = False,
    **flags: Any,
) -> None:
    """Show what was read, what was merged or dropped, and which mechanisms fit."""
    from ..inspecting import inspect

    facts = inspect(what, **o.reading(**flags))
    if as_json:
        return show_json(facts)
    say_title(facts.get("name", what), facts.get("currency", ""))
    drawn = "with" if facts["coordinates"] else "without"
    say(
        "Sites: {sites:,}. Roads: {roads:,}. Connected parts: {components:,}.".format(**facts)
        + f" Read {drawn} coordinates."
    )
    if "cost" in facts:
        say(f"Building every road would cost {number(facts['cost'])}.")
    if "existing" in facts:
        say(f"Existing roads: {facts['existing']:,}.")
    for note in facts["notes"]:
        say(f"  {note}")
    if "firms" in facts:
        _show_firms(facts)
    if "projects" in facts:
        _show_projects(facts)
    for kind, names in facts["mechanisms"].items():
        say(f"Mechanisms for {kind}: {', '.join(names)}.")
    if route := facts.get("myerson"):
        size = "".join(f", {route[unit]:,} {unit}" for unit in ("gates", "groups") if unit in route)
        say(f"The route of myerson: {route['route']}{size}.")


def _show_projects(facts: dict[str, Any]) -> None:
    traffic = "with congestion" if facts["congestion"] else "at free flow"
    say(f"Plans: {facts['plans']:,}. All trips take {number(facts['total_time'])}, {traffic}.")
    rows = [
        (
            *(each["name"], number(each["cost"])),
            *("–" if each[key] is None else number(each[key]) for key in ("alone", "last")),
            "–" if each["slowed"] is None else f"{each['slowed']:,.0f}",
        )
        for each in facts["projects"]
    ]
    show_table(["project", "cost", "saves alone", "with the rest", "firms slowed"], rows)


def _show_firms(facts: dict[str, Any]) -> None:
    roots = facts["roots"]
    root = f" Root{'s' * (len(roots) > 1)}: {', '.join(roots)}." if roots else ""
    apart = "Sped up by no plan" if "projects" in facts else "Out of reach"
    say(f"Firms: {facts['firms']:,}, on {facts['kind']}. {apart}: {facts['unreachable']:,}.{root}")
    say(
        "Strategies: "
        + ", ".join(f"{name} ({n:,})" for name, n in facts["strategies"].items())
        + "."
    )
    if math.isfinite(facts["excludable_revenue"]):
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
