"""A summary as a LaTeX table, which needs no package. Users' text stays text."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ..simulation.store.atomic import write_atomically
from ..simulation.store.folders import writing
from .key_names import titled
from .wording import NOTHING, amount, estimate_in, number

# Symbols that researchers put in labels, and that pdfLaTeX knows only as mathematics.
_SYMBOLS = {
    "αβγδεζηθικλμ": "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu",
    "νξπρστυφχψω": "nu xi pi rho sigma tau upsilon phi chi psi omega",
    "ΓΔΘΛΞΠΣΦΨΩ≤≥≠≈∞": "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega le ge ne approx infty",
}
_ESCAPES = str.maketrans(
    {char: f"\\{char}" for char in "&%$#_{}"}
    # After the \\ that ends a row, a bare [ or * would be taken for its argument.
    | {char: f"{{{char}}}" for char in "[]*`"}
    | {chr(code): " " for code in (*range(32), *range(127, 160), 0x2028, 0x2029)}
    | {
        char: f"$\\{name}$"
        for chars, names in _SYMBOLS.items()
        for char, name in zip(chars, names.split(), strict=True)
    }
    | {
        "−": "$-$",
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
    }
)
_MEANS = "profit", "revenue", "cost", "net_welfare", "myerson_share", "free_riders"


def escaped(text: object) -> str:
    return str(text).translate(_ESCAPES).replace("--", "-{}-").replace("--", "-{}-")


def write_latex(table: pd.DataFrame, keys: Sequence[str], notes: Sequence[str], path: Path) -> None:
    """A `tabular` of the `keys` and the main means. The `notes` come first, as comments."""
    labels, means = [*keys, "mechanism"], [name for name in _MEANS if name in table]
    titles = [*(titled(key, False) for key in labels), *(name.replace("_", " ") for name in means)]
    rows = [
        [*(_label(row[key]) for key in labels), *(_amount(row, name) for name in means)]
        for row in table.astype(object).to_dict("records")
    ]
    comments = ["Means a market, plus or minus half the 95% interval where there is one.", *notes]
    lines = [
        *(f"% {' '.join(comment.split())}" for comment in comments),
        rf"\begin{{tabular}}{{{'l' * len(labels)}{'r' * len(means)}}}",
        r"\hline",
        " & ".join(map(escaped, titles)) + r" \\",
        r"\hline",
        *(" & ".join(row) + r" \\" for row in rows),
        r"\hline",
        r"\end{tabular}",
    ]
    with writing(path.parent):
        write_atomically(path, "\n".join(lines) + "\n")


def _label(cell: Any) -> str:
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return "--"
    return escaped(amount(cell, 15) if isinstance(cell, float) else cell)


def _amount(row: Mapping[str, Any], name: str) -> str:
    text = estimate_in(row, name) if f"{name}_low" in row else number(row[name], 3)
    if text == NOTHING:
        return "--"
    parts = []
    for part in text.replace("−", "-").replace(",", "{,}").split(" ± "):
        digits, _, power = part.partition("e")
        parts.append(rf"{digits} \times 10^{{{int(power)}}}" if power else digits)
    return "$" + r" \pm ".join(parts) + "$"
