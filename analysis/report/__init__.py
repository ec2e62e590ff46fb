"""Self-contained HTML pages for runs, audits, sweeps and equilibria."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from ...simulation.store.folders import writing
from .audit_page import write_audit_report
from .equilibrium_page import write_equilibrium_report
from .run_page import write_report
from .sweep_page import write_sweep_report

_PAGES: dict[str, Callable[[Any], Path]] = {
    "run": write_report,
    "sweep": write_sweep_report,
    "audit": write_audit_report,
    "equilibrium": write_equilibrium_report,
}


def write_any_report(stored: Any) -> Path:
    """Write the report.html and figures/ of any stored results, and return the page's path."""
    with writing(stored.folder):
        return _PAGES[stored.manifest["kind"]](stored)
