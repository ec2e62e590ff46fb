"""`tollway audit`."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

from ..mechanisms.errors import command_line
from . import options as o
from .terminal import (
    FAILED,
    amount,
    progress_bar,
    say,
    say_stored,
    say_title,
    show_json,
    show_table,
)

if TYPE_CHECKING:
    from ..analysis.audits.findings import Verdict


def command(
    scenario: o.ScenarioName,
    mechanisms: o.Mechanisms = None,
    out: o.Out = None,
    seed: o.Seed = None,
    tries: Annotated[
        int | None, Option(metavar="N", help="About how many misreports to try on each.")
    ] = None,
    plugins: o.Plugins = None,
    no_report: o.NoReport = False,
    as_json: o.AsJson = False,
) -> None:
    """Search for profitable misreports. Exits with 1 if a mechanism fails."""
    from ..auditing import audit
    from ..scenarios.loading import load

    loaded = load(scenario, seed=seed, mechanisms=mechanisms)
    with o.destination(out, scenario, "-audit") as folder, progress_bar("Audits") as progress:
        findings = audit(loaded, tries=tries, out=folder, report=not no_report, progress=progress)
    if as_json:
        head = {"name": findings.name, "folder": str(folder), "passed": findings.passed}
        head["warnings"] = findings.manifest.get("warnings", [])
        show_json(head | {"mechanisms": [_as_data(verdict) for verdict in findings]})
    else:
        say_title(f"Audit of {findings.name}", loaded.currency)
        headers = ["mechanism", "verdict", "regret", "interim regret", "joint gain", "tried"]
        show_table(headers, map(_row, findings), left=2)
        flags = [word for file in plugins or () for word in ("--plugin", str(file))]
        for verdict in findings:
            _explain(verdict, ["tollway", "clear", scenario, *flags])
        say_stored(folder, no_report)
    if not findings.passed:
        raise Exit(FAILED)


def _as_data(verdict: "Verdict") -> dict[str, Any]:
    data = verdict.as_data()
    del data["curve"]
    data |= {key: getattr(verdict, key) for key in ("truthful", "passed", "proved", "failed")}
    return data | {"witness": verdict.witness and asdict(verdict.witness)}


def _row(verdict: "Verdict") -> list[str]:
    joint = verdict.collusion.gain if verdict.collusion else 0.0
    gains = (amount(gain, 3) for gain in (verdict.max_regret, verdict.interim_regret, joint))
    return [verdict.name, verdict.word, *gains, f"{verdict.tried:,}"]


def _explain(verdict: "Verdict", replay: list[str]) -> None:
    from ..analysis.audits.findings import FAULTS
    from ..analysis.audits.sentences import groups, takings, utilities

    say(f"{verdict.name}: {verdict.coverage}.", "bold")
    say(f"  {takings(verdict, typeset=False)}")
    for check in verdict.checks:
        if not check.passed:
            say(f"  Fails: {FAULTS[check.name]}.", "red")
        if witness := check.witness:
            say(f"    {witness.story}")
            say(f"    {utilities(witness, verdict.money)}")
            words = [*replay, "--mechanism", verdict.name, "--bids", witness.bids_file]
            say(f"    {command_line(*words)}")
    say(f"  {groups(verdict)}")
    if group := verdict.group_witness:
        words = [*replay, "--mechanism", verdict.name, "--bids", group.bids_file]
        say(f"    {command_line(*words)}")
    if pair := verdict.collusion:
        say(
            f"  Firms {pair.firms[0]!r} and {pair.firms[1]!r} can gain "
            f"{verdict.money(pair.gain, 3)} by lying together"
            " and sharing the proceeds, which does not fail the audit."
        )
    say()
