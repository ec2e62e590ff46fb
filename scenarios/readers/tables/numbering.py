"""Signs that a column holds ids of the rows, and so is neither values nor sites."""

from collections.abc import Sequence

from .cells import tidy, words

_ID_WORDS = {"id", "no", "nr", "index", "idx", "fid", "uid", "uuid", "objectid", "tripid", "code"}


def names_ids(name: str) -> bool:
    """Whether a column's name says so, as `trip_no` does and `paid` does not."""
    own = words(name)
    return bool(own) and (own[-1] in _ID_WORDS or own[0] in {"id", "unnamed"})


def may_be_ids(cells: Sequence[str]) -> bool:
    """Whole numbers, no two alike."""
    return len(set(cells)) == len(cells) > 1 and all(tidy(cell).isdecimal() for cell in cells)


def counts_up(cells: Sequence[str]) -> bool:
    if len(cells) < 3 or not may_be_ids(cells):
        return False
    first = int(tidy(cells[0])[:18])
    return all(tidy(cell) == str(number) for number, cell in enumerate(cells, first))


def numbers_the_pairs(first: Sequence[str], second: Sequence[str], third: Sequence[str]) -> bool:
    """Whether the first column looks like ids or one tag, and the next two like the ends."""
    a, b, c = set(first), set(second), set(third)
    if len(a) < len(first):
        return len(a) == 1 and not tidy(first[0]).isdecimal() and not b.isdisjoint(c)
    loops = any(map(str.__eq__, first, second)) and not any(map(str.__eq__, second, third))
    return loops or len(b & c) / len(b | c) > len(a & b) / len(a | b)
