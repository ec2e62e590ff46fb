"""The table of equilibria, as the terminal and the page write it."""

from collections.abc import Callable

from .results import Equilibria


def summary_table(
    found: Equilibria, number: Callable[[float, int], str]
) -> tuple[list[str], list[list[str]]]:
    """Its headers and rows. The first two columns are text."""
    table = found.summary
    columns = {
        "gain": ("gain", 2),
        "gain_high": ("at most", 2),
        "revenue": ("revenue", 5),
        "revenue_stderr": ("std. error", 2),
        "truthful_revenue": ("if truthful", 5),
        "cost": ("cost", 5),
        "profit": ("profit", 5),
    }
    shown = {key: column for key, column in columns.items() if key in table}
    rows = [
        [row["mechanism"], "yes" if row["converged"] else "NO"]
        + [number(row[key], digits) if row[key] else "0" for key, (_, digits) in shown.items()]
        for row in table.to_dict("records")
    ]
    return ["mechanism", "equilibrium", *(header for header, _ in shown.values())], rows
