"""Drawing any stored folder again."""

from pathlib import Path

from ..simulation.folders import read_manifest, writing
from .audits.findings import Findings
from .report import write_audit_report, write_report, write_sweep_report
from .results import Results
from .running import write_summaries
from .sweeping import SweepResults, write_sweep_tables


def redraw(folder: Path) -> Path:
    """Write its summaries, figures and report.html from what is stored. Return the page's path."""
    kind = read_manifest(folder)["kind"]
    with writing(folder):
        if kind == "audit":
            return write_audit_report(Findings(folder))
        if kind == "sweep":
            write_sweep_tables(swept := SweepResults(folder))
            return write_sweep_report(swept)
        write_summaries(results := Results(folder))
        return write_report(results)
