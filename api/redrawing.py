"""Drawing any stored folder again."""

from pathlib import Path

from .analysis.audits.findings import Findings
from .analysis.equilibria.results import Equilibria, write_equilibrium_tables
from .analysis.report import write_any_report
from .analysis.results import Results, write_summaries
from .analysis.sweeps import SweepResults, write_sweep_tables
from .simulation.store.folders import read_manifest


def redraw(folder: Path) -> Path:
    """Write its summaries, figures and report.html from what is stored. Return the page's path."""
    kind = read_manifest(folder)["kind"]
    if kind == "audit":
        return write_any_report(Findings(folder))
    if kind == "equilibrium":
        write_equilibrium_tables(found := Equilibria(folder))
        return write_any_report(found)
    if kind == "sweep":
        write_sweep_tables(swept := SweepResults(folder))
        return write_any_report(swept)
    write_summaries(results := Results(folder))
    return write_any_report(results)
