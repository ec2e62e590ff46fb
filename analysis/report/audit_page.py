"""A page with the summary table."""

from pathlib import Path

from ..audits.findings import Findings
from .page import Block, Table, write_page
from .provenance import how_to_repeat


def write_audit_report(results: Findings) -> Path:
    rows = results.summary.astype(str).fillna("").to_numpy().tolist()
    table: list[Block] = [Table(list(results.summary), rows)]
    sections = {"Summary": table, "How to repeat it": how_to_repeat(results.manifest, [])}
    return write_page(results.folder, results.name, "", sections)
