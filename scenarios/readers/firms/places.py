"""The coordinates of firms that are given by place."""

from typing import NamedTuple

import numpy as np

from ....mechanisms.arrays import Floats
from ....mechanisms.coordinates import LON_LAT, is_degrees, name_of
from ....mechanisms.errors import InputError
from ..networks.points import AXIS_NAMES
from ..networks.systems import overruled
from ..tables.cells import key
from ..tables.contents import numbers_in
from ..tables.fields import Where
from ..tables.numeric import decimal_mark
from ..tables.readings import range_of
from ..tables.table import Table


class Places(NamedTuple):
    """A point for each firm, (firms, 2), in the system `crs`; or, with None, in the network's."""

    source: str
    points: Floats
    crs: str | None
    where: Where


def axes_of(table: Table, crs: str | None) -> list[int]:
    """The two columns of coordinates, if any. Of several pairs, that which fits `crs` is taken."""
    pairs = [found for names in AXIS_NAMES if len(found := table.find_all(names)) == 2]
    fitting = (pair for pair in pairs if _is_latitude(table, pair[1]) != (is_degrees(crs) is False))
    return next(fitting, pairs[0] if pairs else [])


def places_in(table: Table, axes: list[int], declared: str | None, given: str | None) -> Places:
    """`declared` is the system of a layer, and `given` that of the key."""
    in_degrees = _is_latitude(table, axes[1])
    crs = declared if given is None else overruled(table.name, declared, given)
    if in_degrees and not declared and crs and not is_degrees(crs):
        raise InputError(
            f"{table.name}: it has longitudes and latitudes, but crs is {name_of(crs)}. That key "
            "gives the system of this file: leave it out, or call the columns x and y."
        )
    # No angle has thousands, so 5,004 is in no doubt.
    has_commas = in_degrees and any("," in cell for axis in axes for cell in table.cells(axis))
    mark = table.spec.decimal or ("," if has_commas else decimal_mark(table, axes))
    roles = ("longitude", "latitude") if in_degrees else ("x", "y")
    columns = [
        numbers_in(
            table.fields, axis, role, mark, summary=range_of, required=True, signed=True, mend=None
        )
        for axis, role in zip(axes, roles, strict=True)
    ]
    crs = crs or (LON_LAT if in_degrees else None)
    return Places(table.name, np.column_stack(columns), crs, table.where)


def _is_latitude(table: Table, column: int) -> bool:
    return key(table.title(column)).startswith("lat")
