"""Projects: a row or an item for each new link, with its project's name and its cost."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from ....mechanisms.arrays import Floats, Ints
from ....mechanisms.errors import InputError, warn
from ....mechanisms.options import NonNegative, about
from ...schema import Id, Section, validate
from ..tables.contents import numbers_in
from ..tables.end_names import pairs_in
from ..tables.ends import named_ends, rows_with_ends
from ..tables.fields import Fields
from ..tables.options import TableFile
from ..tables.spelling import unused_columns
from ..tables.table import Table, read_table
from .given import LinkKeys
from .ids import bare
from .links import Links

_NAMES = "project", "projectname", "projectid", "scheme", "name"
_OPTIONAL = "capacity", "power", "oneway"
_COLUMNS = "Give it a header with the columns project, from, to, time and cost."


class Projects(NamedTuple):
    """`project_of` has the position among the `names` of each link's project."""

    names: tuple[str, ...]
    costs: Floats
    links: Links
    project_of: Ints
    decimal: str | None = None


class ProjectKeys(Section):
    name: Id
    cost: NonNegative
    links: Annotated[list[Any], Field(min_length=1)]


class NewLinkKeys(LinkKeys):
    source: Id = Field(alias="from")
    target: Id = Field(alias="to")


def read_projects(spec: TableFile) -> Projects:
    """Rows of one name are one project, and their costs add up."""
    table = read_table(spec, _is_header).with_header(_is_header, _guess_header)
    name, cost = table.find(_NAMES), table.find(["cost", "costs"])
    ends = named_ends(table, ("from", "to"))
    if name is None or cost is None or ends is None:
        lacking = "from and to" if ends is None else "project" if name is None else "cost"
        raise InputError(
            f"{table.name}: there is no column {lacking} in {table.columns() or table.quote(0)}. "
            + _COLUMNS
        )
    table = rows_with_ends(table, ends)
    unused_columns(
        table, [name, cost, *ends], {n: [n] for n in _OPTIONAL if table.find([n]) is None}
    )
    owners = table.ids(name, "project")
    pairs = list(zip(*(table.ids(end, "end") for end in ends), strict=True))
    amounts = numbers_in(table.fields, cost, "cost", spec.decimal)

    position = {owner: at for at, owner in enumerate(dict.fromkeys(owners))}
    project_of = np.array([position[owner] for owner in owners])
    priced = np.bincount(project_of, ~np.isnan(amounts))
    for i in np.flatnonzero(priced[project_of] == 0)[:1].tolist():
        raise InputError(f"{table.where(i)}: the project {owners[i]!r} has no cost. Fill it in.")
    if len(blank := np.flatnonzero(np.isnan(amounts))):
        warn(
            f"{table.where(blank[0])}: a blank cost was read as 0, as other rows of its project "
            f"have one (rows: {len(blank):,}). Write 0 to confirm."
        )
    alike: dict[str, str] = {}
    for owner in position:
        if (twin := alike.setdefault(bare(owner), owner)) != owner:
            warn(
                f"{table.name}: {twin!r} and {owner!r} were read as two projects. "
                "If they are one, spell them alike."
            )
    costs = np.bincount(project_of, np.nan_to_num(amounts)).astype(float)
    return Projects(tuple(position), costs, Links(pairs, table.fields), project_of, spec.decimal)


def _is_header(row: list[str]) -> bool:
    return bool(pairs_in(row))


def _guess_header(table: Table) -> int:
    found = table.find_header(_is_header)
    return table.first_full_row() if found is None else found


def listed_projects(entries: Sequence[Any]) -> Projects:
    costs: dict[str, float] = {}
    pairs, places, project_of = [], [], []
    records: list[Mapping[str, Any]] = []
    for number, entry in enumerate(entries, start=1):
        with about(f"projects.list, item {number}"):
            project = validate(ProjectKeys, entry)
            if project.name in costs:
                raise InputError(f"two projects are called {project.name!r}. Rename one.")
        costs[project.name] = project.cost
        for count, given in enumerate(project.links, start=1):
            places.append(f"projects.list, link {count} of {project.name!r}")
            with about(places[-1]):
                link = validate(NewLinkKeys, given)
            pairs.append((link.source, link.target))
            records.append({k: v for k, v in given.items() if k not in ("from", "to")})
            project_of.append(number - 1)
    links = Links(pairs, Fields.of("projects.list", records, places.__getitem__))
    return Projects(tuple(costs), np.array([*costs.values()], float), links, np.array(project_of))
