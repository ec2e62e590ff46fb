"""What GMNS adds to a table of links: the files `config`, `geometry` and `use_group` beside it."""

from dataclasses import replace
from pathlib import Path

from ..tables.cells import is_no_answer, key, tidy, to_id
from ..tables.fields import as_text
from ..tables.options import NetworkFile, TableFile
from ..tables.packed import File
from ..tables.readings import counted, say_read
from ..tables.table import has_names, read_table
from .edge_lists import with_lines
from .links import Links
from .traffic import uses_in


def is_gmns(links: Links) -> bool:
    marks = ["linkid", "directed", "geometryid"]
    return has_names(list(links.fields.names), ["fromnodeid"], ["tonodeid"], marks)


def with_gmns(links: Links, spec: NetworkFile, file: File) -> Links:
    config = next(iter(_rows(spec, file, "config.csv", "crs", "longlength", "speed")), {})
    links = _with_geometry(links, spec, file).declaring(
        directed=links.fields.find("oneway") is None,
        length_unit=config.get("longlength", "").lower(),
        speed_unit=config.get("speed", "").lower(),
        capacity_by_lane=True,
    )
    groups = {
        row["usegroup"].casefold(): uses_in(row["uses"])
        for row in _rows(spec, file, "use_group.csv", "usegroup", "uses")
        if {"usegroup", "uses"} <= row.keys()
    }
    return replace(links.declaring(use_groups=groups), crs=links.crs or config.get("crs"))


def _with_geometry(links: Links, spec: NetworkFile, file: File) -> Links:
    """A link that has no line of its own takes the one that its `geometry_id` names."""
    fields = links.fields
    field = fields.find("geometry_id")
    if field is None or links.lengths is not None:
        return links
    rows = _rows(spec, file, "geometry.csv", "geometryid", "geometry")
    shapes = {to_id(row["geometryid"]): row.get("geometry") for row in rows if "geometryid" in row}
    ids = (to_id(as_text(cell)) for cell in fields.cells(field))
    return with_lines(links, [shapes.get(each) or "" for each in ids]) if shapes else links


def _rows(spec: NetworkFile, file: File, name: str, *columns: str) -> list[dict[str, str]]:
    """The cells of these columns that are not missing, in a table that need not be there."""
    if (found := file.beside(name)) is None or not found.data.strip():
        return []

    def is_header(row: list[str]) -> bool:
        return has_names(row, columns)

    table = read_table(TableFile(file=Path(found.name), encoding=spec.encoding), is_header, found)
    if (top := table.find_header(is_header)) is None:
        return []
    names = list(map(key, table.rows[top]))
    rows = [
        {
            n: tidy(c)
            for n, c in zip(names, row, strict=False)
            if n in columns and not is_no_answer(c)
        }
        for row in table.rows[top + 1 :]
    ]
    stated = rows[0].items() if name == "config.csv" and rows else ()
    facts = (f"{table.rows[top][names.index(n)]!r} is {value[:60]}" for n, value in stated)
    say_read(found.name, counted(len(rows)), *facts)
    return rows
