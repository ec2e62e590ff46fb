"""The user's own columns for roads or firms. They decide nothing, and come back out in tables."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

Cell = str | int | float | bool | None


@dataclass(frozen=True)
class Attributes:
    """Columns by name. Each is kept as JSON, since millions of cells would weigh on each worker."""

    packed: Mapping[str, str] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, columns: Mapping[str, Sequence[Cell]]) -> "Attributes":
        return cls({name: json.dumps(cells) for name, cells in columns.items()})

    def __bool__(self) -> bool:
        return bool(self.packed)

    @property
    def names(self) -> list[str]:
        return list(self.packed)

    def column(self, name: str, rows: Sequence[int] | None = None) -> list[Cell]:
        """All its cells, or those of `rows`. A row of -1 is blank, as is a number not finite."""
        cells: list[Cell] = json.loads(self.packed[name], parse_constant=lambda _: None)
        if rows is None:
            return cells
        cells.append(None)
        return [cells[row] for row in rows]

    def columns(self, rows: Sequence[int] | None = None) -> dict[str, list[Cell]]:
        return {name: self.column(name, rows) for name in self.packed}
