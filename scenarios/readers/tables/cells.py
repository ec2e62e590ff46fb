"""What the text of one cell means: a column's name, an id or a number."""

import re
import unicodedata
from decimal import Decimal
from functools import lru_cache

SPREADSHEET_ERRORS = frozenset(
    ["#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"]
)
PLAIN_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)

_NO_ANSWER = frozenset(["", "na", "n/a", "n.a.", "<na>", "nan", "null", "none", ".", "-", "–", "?"])
_ANSWERS = dict.fromkeys(["yes", "y", "true", "t", "1", "x", "ja", "oui", "wahr"], True)
_ANSWERS |= dict.fromkeys(["no", "n", "false", "f", "0", "nein", "non", "falsch"], False)
_PADDING = " \t\n\r\0\u200b\u200e\u200f\u2060"
_WHOLE = re.compile(r"(-?(?:0|[1-9]\d*))\.(?:00?|0{4,})", re.ASCII)  # 1.000 may be a thousand
_SCIENTIFIC = re.compile(r"\d[.,](\d+)[eE]\+(\d\d)", re.ASCII)
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}((,\d\d)*,\d{3}|([, '’]\d{3})+)(\.\d*)?", re.ASCII),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}([. '’]\d{3})+(,\d*)?", re.ASCII),
}


class NumericCell(str):
    """A number that a workbook holds as a number, so that no decimal mark is in doubt."""


class UncomputedFormula(str):
    """A formula that was saved without its result."""


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    """A column's name without case, spaces, punctuation or a unit in brackets."""
    bare = re.sub(r"(?<=\w)\s*[(\[][^()\[\]]*[)\]]\s*$", "", name[:200])
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", bare).casefold())


def words(name: str) -> list[str]:
    """The words of a column's name, as in `trip_no` or `TripNo`."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", name[:200]).lower().split()


def tidy(cell: str) -> str:
    """A cell without what cannot be seen: padding, and differences between kinds of space."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", re.sub("[\xa0\u2007\u2009\u202f\u3000]", " ", cell))
    return cell.strip(_PADDING)


def to_id(cell: str) -> str:
    """An id is its text, except that a whole number saved as a float loses its `.0`."""
    text = tidy(cell)
    if "." in text:
        if whole := _WHOLE.fullmatch(text):
            return whole[1]
        if _SCIENTIFIC.fullmatch(text) and not is_rounded(text):
            number = Decimal(text)
            return str(int(number)) if number == int(number) else text
    return text


def is_rounded(text: str) -> bool:
    """Whether this is a long id of which a spreadsheet kept only the start: `2.14624E+09`."""
    found = _SCIENTIFIC.fullmatch(text)
    return found is not None and len(found[1]) < int(found[2])


def to_number(cell: str, decimal: str) -> float | None:
    """The number that a cell holds if `decimal` is its decimal mark, or None."""
    if isinstance(cell, NumericCell):
        return float(cell)
    text = tidy(cell)
    if not text.isascii():
        text = "".join(str(unicodedata.decimal(c, c)) for c in text)
        text = text.translate(str.maketrans("−－＋．，", "--+.,"))
    if decimal == "." and PLAIN_NUMBER.fullmatch(text):
        return float(text)
    if _GROUPED[decimal].fullmatch(text):
        text = re.sub(f"[^0-9+{decimal}-]", "", text)
    elif decimal == "," and "." in text:
        return None
    text = text.replace(decimal, ".")
    return float(text) if PLAIN_NUMBER.fullmatch(text) else None


def is_number(cell: str) -> bool:
    return to_number(cell, ".") is not None or to_number(cell, ",") is not None


def is_no_answer(cell: str) -> bool:
    """Whether a cell is blank, or marked as R, pandas, SQL or Stata mark a missing number."""
    return tidy(cell).casefold() in _NO_ANSWER


def yes_or_no(cell: str) -> bool | None:
    """What a cell says, or None if it says neither."""
    return _ANSWERS.get(to_id(cell).casefold())


def is_total(cell: str) -> bool:
    return key(cell) in {"total", "totals", "grandtotal", "sum", "summe", "gesamt"}


def as_cell(text: str) -> str:
    """Guard text for a CSV file, so that a spreadsheet does not run it as a formula.

    Text that looks guarded already is guarded again, or `=q` and `'=q` would become one.
    """
    bare = text.lstrip("'")
    if bare.startswith(("=", "+", "-", "@", "\t", "\r")) and not PLAIN_NUMBER.fullmatch(bare):
        return "'" + text
    return text
