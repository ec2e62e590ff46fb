"""Drawing any stored folder again."""

from pathlib import Path

from .analysis.audits.findings import Findings
from .analysis.equilibria.results import Equilibria, write_equilibrium_tables
from .analysis.report import write_any_report
from .analysis.results import Results, stored, write_summaries
from .analysis.sweeps import SweepResults, refuse_damage, write_sweep_tables
from .planning import redraw_plan
from .simulation.store.folders import read_manifest


def redraw(folder: Path) -> Path:
    """Write its summaries, figures and report.html from what is stored. Return the page's path."""
    kind = read_manifest(folder)["kind"]
    if kind == "plan":
        return redraw_plan(folder)
    if kind == "audit":
        return write_any_report(Findings(folder))
    if kind == "equilibrium":
        write_equilibrium_tables(found := Equilibria(folder))
        return write_any_report(found)
    if kind == "sweep":
        refuse_damage(swept := SweepResults(folder))
        write_sweep_tables(swept)
        return write_any_report(swept)
    stored(results := Results(folder)).inventory.refuse_damage()
    write_summaries(results)
    return write_any_report(results)
