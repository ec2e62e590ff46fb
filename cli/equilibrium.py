"""`tollway equilibrium`."""

import math
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

from . import options as o
from .terminal import (
    FAILED,
    number,
    progress_bar,
    say,
    say_stored,
    say_title,
    show_json,
    show_table,
    tell,
)

if TYPE_CHECKING:
    from ..analysis.equilibria.results import Equilibria

_COLUMNS = {  # the header, and the digits
    "gain": ("gain", 2),
    "gain_high": ("at most", 2),
    "profit": ("profit", 5),
    "profit_stderr": ("std. error", 2),
    "net_welfare": ("net welfare", 5),
    "revenue": ("revenue", 5),
    "revenue_stderr": ("std. error", 2),
    "truthful_revenue": ("if truthful", 5),
    "cost": ("cost", 5),
}


def command(
    scenario: o.ScenarioName,
    mechanisms: o.Mechanisms = None,
    check: Annotated[
        bool, Option("--check", help="Measure the scenario's own strategies instead.")
    ] = False,
    start: Annotated[
        str | None, Option(metavar="truthful|free-ride", help="Where the search begins.")
    ] = None,
    tolerance: Annotated[
        float | None, Option(metavar="GAIN", help="The gain a market that may be left to a firm.")
    ] = None,
    rounds: Annotated[
        int | None, Option(metavar="N", help="The most rounds for each way of searching.")
    ] = None,
    samples: Annotated[int | None, Option(metavar="N", help="The markets of a round.")] = None,
    markets: o.Markets = None,
    seed: o.Seed = None,
    out: o.Out = None,
    plugins: o.Plugins = None,
    no_report: o.NoReport = False,
    as_json: o.AsJson = False,
) -> None:
    """Look for a Bayes-Nash equilibrium. Exits with 1 if a firm could still gain."""
    from ..equilibrating import equilibrium
    from ..scenarios.loading import load

    loaded = load(scenario, markets=markets, seed=seed, mechanisms=mechanisms)
    how: dict[str, Any] = {"check": check, "start": start, "tolerance": tolerance}
    how |= {"rounds": rounds, "samples": samples, "report": not no_report}
    with o.destination(out, scenario, "-equilibrium") as folder, progress_bar("Mechanisms") as bar:
        found = equilibrium(loaded, out=folder, progress=bar, **how)
    if as_json:
        head = {"name": found.name, "folder": str(folder), "converged": found.converged}
        entries = [{k: v for k, v in each.as_data().items() if v is not None} for each in found]
        show_json(head | {"mechanisms": entries, "warnings": found.manifest["warnings"]})
        for profile in (profile for profile in found if not profile.converged):
            tell(f"{profile.name}: {profile.story}", "red")
    else:
        _show(found)
        say_stored(folder, no_report)
    if not found.converged:
        raise Exit(FAILED)


def _show(found: "Equilibria") -> None:
    table = found.summary
    for at, profile in enumerate(found):
        for name in "profit", "revenue":
            if name in table and profile.no_interval and name not in profile.intervals:
                table.loc[at, f"{name}_stderr"] = math.nan  # a 0 would pass for certainty
    shown = {key: column for key, column in _COLUMNS.items() if key in table}
    rows = [
        [row["mechanism"], "yes" if row["converged"] else "NO"]
        + [number(row[key], digits) if row[key] else "0" for key, (_, digits) in shown.items()]
        for row in table.to_dict("records")
    ]
    say_title(f"Equilibria of {found.name}", found.mechanisms[0].money.currency)
    show_table(["mechanism", "equilibrium", *(name for name, _ in shown.values())], rows, left=2)
    for profile in found:
        say(f"{profile.name}: {profile.story}", None if profile.converged else "red")
        if profile.no_interval:
            say(f"There is no interval for {profile.name}: {profile.no_interval}.")
    if any(profile.rounds and not profile.converged for profile in found):
        say("Try more --rounds or --samples, or another --start. There may be none in pure bids.")
    say()
