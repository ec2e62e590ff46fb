"""Self-contained HTML pages for runs, audits and sweeps."""

from .audit_page import write_audit_report
from .run_page import write_report
from .sweep_page import write_sweep_report

__all__ = ["write_audit_report", "write_report", "write_sweep_report"]
