"""Notice a column that was meant to be one of ours."""

from collections.abc import Collection, Mapping, Sequence

from ....mechanisms.errors import InputError
from .cells import key, tidy
from .table import Table

# Ordinary column names that lie one slip away from ours.
_WORDS = frozenset(
    {"lon", "row", "flow", "law", "lot", "lat", "share", "sale", "size", "note", "code", "mode"}
    | {"date", "farm", "form", "same", "sector", "actor", "factory", "marker", "join", "main"}
    | {"id"}
)


def unused_columns(
    table: Table, used: Collection[int | None], missing: Mapping[str, Sequence[str]]
) -> list[str]:
    """The names of the columns that are not `used`. One close to a `missing` name is refused."""
    unused = [tidy(name) for i, name in enumerate(table.names) if i not in used and key(name)]
    for name in unused:
        for meant, spellings in missing.items():
            if key(name) not in _WORDS and any(_is_slip(key(name), word) for word in spellings):
                raise InputError(
                    f"{table.name}: unknown column {name!r}. Did you mean {meant!r}? "
                    "If not, give it a name that is less like it."
                )
    return unused


def _is_slip(typed: str, word: str) -> bool:
    """One letter added, dropped or changed, or two swapped; in a long word, two such slips."""
    allowed = 2 if len(word) >= 8 else 1
    if len(word) < 3 or abs(len(typed) - len(word)) > allowed:
        return False
    cost = [[i + j for j in range(len(word) + 1)] for i in range(len(typed) + 1)]
    for i, a in enumerate(typed, 1):
        for j, b in enumerate(word, 1):
            cost[i][j] = min(cost[i - 1][j] + 1, cost[i][j - 1] + 1, cost[i - 1][j - 1] + (a != b))
            if i > 1 and j > 1 and a == word[j - 2] and b == typed[i - 2]:
                cost[i][j] = min(cost[i][j], cost[i - 2][j - 2] + 1)
    return cost[-1][-1] <= allowed
