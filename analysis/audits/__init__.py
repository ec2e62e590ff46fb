"""Black-box audits of a mechanism's incentives."""

from .auditing import audit
from .findings import Findings

__all__ = ["Findings", "audit"]
