"""The attributes of some records, in any format. Each is parsed only if a key names it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

from ....mechanisms.attributes import Attributes, Cell
from ....mechanisms.errors import InputError, suggest
from ....mechanisms.network import as_id
from .cells import NumericCell, key, tidy

Where = Callable[[int], str]
SHAPEFILE_LETTERS = 10
GEOMETRY = ("geometry", "wkt", "geom", "thegeom", "wktpoly", "geometrywkt")
_PLAIN = {str, int, float, bool, type(None)}
_MEASURES = {"length", "time", "cost"}  # one column may be several of these


def as_text(cell: Any) -> str:
    """A stored value as a cell of a table. None and NaN are blank."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, int | float | Decimal | Real) and not isinstance(cell, bool):
        return NumericCell(as_id(cell)) if cell == cell else ""
    return "" if cell is None else str(cell)


def _as_plain(cell: Any) -> Cell:
    """A cell of one of JSON's types."""
    if type(cell) in _PLAIN:
        return cell  # type: ignore[no-any-return]
    if not isinstance(text := as_text(cell), NumericCell):
        return str(text) or None
    return int(text) if text.lstrip("-").isdecimal() else float(text)


class Use(NamedTuple):
    """The columns that play one role, and their total or range; or what plays it instead."""

    columns: tuple[int, ...] = ()
    summary: str = ""


@dataclass(frozen=True)
class Fields:
    """Columns of a table, fields of a layer, or attributes of a graph's edges.

    Attributes:
        source: What holds them, for messages.
        cells: The field at a position. A cell is text, None, or a value as it was stored.
        where: A record's place, such as "roads.csv, line 7".
        semicolons: Whether these separate the cells, as they do where commas are decimal.
        taken: What has been taken as what so far, by role. Copies with fewer records share it.
    """

    source: str
    names: Sequence[str]
    cells: Callable[[int], Sequence[Any]]
    where: Where
    semicolons: bool = False
    taken: dict[str, Use] = field(default_factory=dict)

    @classmethod
    def of(cls, source: str, records: Sequence[Mapping[Any, Any]], where: Where) -> "Fields":
        names = list(dict.fromkeys(name for record in records for name in record))
        return cls(
            source, list(map(str, names)), lambda i: [r.get(names[i]) for r in records], where
        )

    def at(self, rows: Iterable[int]) -> "Fields":
        """These records only, each as often as it is listed."""
        kept = list(rows)

        def cells(field: int) -> list[Any]:
            every = self.cells(field)
            return [every[row] for row in kept]

        return replace(self, cells=cells, where=lambda i: self.where(kept[i]))

    def attributes(self) -> Attributes:
        """All but the geometry, to be carried through to the results under names that differ."""
        columns: dict[str, Sequence[Cell]] = {}
        for at, given in enumerate(self.names):
            if key(given) in GEOMETRY:
                continue
            cells, name = list(self.cells(at)), tidy(given)
            if not set(map(type, cells)) <= _PLAIN:
                cells = list(map(_as_plain, cells))
            if name or any(cells):
                while not name or name in columns:
                    name = f"{name or 'column'} {at + 1}"
                columns[name] = cells
        return Attributes.of(columns)

    def label(self, column: int) -> str:
        name = tidy(self.names[column]) if column < len(self.names) else ""
        return repr(name[:60]) if name else f"column {column + 1}"

    def take(self, column: int, role: str, summary: str = "") -> None:
        """Record what a column is taken as, for the file's line. It is never two things."""
        for other, use in self.taken.items():
            if column in use.columns and other != role and not {role, other} <= _MEASURES:
                raise InputError(
                    f"{self.source}: {self.label(column)} cannot be both the {other} and the "
                    f"{role}. Give each a column of its own."
                )
        columns = dict.fromkeys([*self.taken.get(role, Use()).columns, column])
        self.taken[role] = Use(tuple(columns), summary)

    def find(self, name: str) -> int | None:
        """The field of this name, or nearly so, or so as far as a Shapefile has letters for it."""
        cut = name[:SHAPEFILE_LETTERS]
        for spell, wanted in ((tidy, name), (key, name), (str.casefold, cut)):
            found = [i for i, own in enumerate(self.names) if spell(own) == (spell(wanted) or None)]
            if any(list(self.cells(i)) != list(self.cells(found[0])) for i in found[1:]):
                raise InputError(
                    f"{self.source}: columns {found[0] + 1} and {found[-1] + 1} are both called "
                    f"{self.names[found[0]]!r}. Rename one."
                )
            if found and spell is str.casefold and self._has_namesake(cut):
                raise InputError(
                    f"{self.source}: several columns were cut to ten letters as {name!r} would be. "
                    f"Give one by the name that it has now, such as {self.names[found[0]]!r}."
                )
            if found:
                return found[0]
        return None

    def _has_namesake(self, cut: str) -> bool:
        """The second of two long names that begin alike ends in `_1` or `~1`."""
        seconds = {f"{cut[:8]}{sign}1".casefold() for sign in "_~"}
        return any(own.casefold() in seconds for own in self.names)

    def need(self, option: str, wanted: str | int) -> int:
        """The field that the key `option` gives, by name or by number."""
        if isinstance(wanted, str) and (found := self.find(wanted)) is not None:
            return found
        if str(wanted).isdecimal() and 1 <= int(wanted) <= len(self.names):
            return int(wanted) - 1
        mend = f"Give a number from 1 to {len(self.names)}." if self.names else "It has none."
        if any(self.names) and isinstance(wanted, str):
            mend = suggest(wanted, [tidy(name) for name in self.names if name])
        raise InputError(
            f"{self.source}: {option} = {wanted!r}, but there is no such column. {mend}"
        )
