"""How long each link takes when it is empty, from a column of times or from length over speed."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....mechanisms.arrays import Floats
from ....mechanisms.errors import InputError, some_of, warn
from ..tables.cells import tidy
from ..tables.contents import numbers_in
from ..tables.fields import Fields, as_text
from ..tables.readings import range_of
from ..tables.units import METRES, unit_in
from .geometry import measure
from .links import Links
from .systems import measured_unit


def _sizes(*units: tuple[float, str]) -> dict[str, float]:
    return {name: size for size, names in units for name in names.split()}


SECONDS = _sizes(
    (1, "s sec secs second seconds"), (60, "min mins minute minutes"), (3600, "h hr hour hours")
)
_METRES_A_SECOND = _sizes(
    (1, "m/s mps"), (1 / 3.6, "km/h kmh kph kmph"), (0.44704, "mph mi/h"), (1852 / 3600, "knots")
)
_TIME_NAMES = (
    *("free_flow_time", "time", "minutes", "travel_time", "fftt", "vdf_fftt", "vdf_fftt1"),
    *("time_min", "time_s", "seconds"),
)
_LENGTH_NAMES = "length", "length_m", "length_km", "length_mi", "distance", "km", "miles"
_SPEED_NAMES = (
    *("free_speed", "speed", "speed_kph", "speed_kmh", "speed_mph", "maxspeed", "speed_limit"),
    *("kph", "mph"),
)
# In km/h, for a way with no maxspeed. A slip road has the speed of its class.
ASSUMED_SPEEDS = _sizes(
    (100, "motorway"),
    (80, "trunk"),
    (60, "primary"),
    (50, "secondary"),
    (40, "tertiary"),
    (10, "living_street"),
    (5, "footway path pedestrian steps"),
)
OTHER_SPEED = 30


class Column(NamedTuple):
    """Amounts, NaN where blank, and their unit if it is known."""

    values: Floats
    unit: str
    label: str


def free_flow_times(links: Links, wanted: str | int | None, decimal: str | None) -> Column:
    """Each link's time: from the column `wanted`, or a usual one, or else length over speed."""
    fields = links.fields
    if str(wanted).casefold() == "length":
        lengths = _lengths(links, decimal)
        return Column(lengths.values, "", lengths.label)
    if wanted is not None:
        field: int | None = fields.need("time", wanted)
    else:
        field = _first(links, _TIME_NAMES)
    if field is None:
        return _length_over_speed(links, decimal)
    times = _column(fields, field, "time", SECONDS, "", decimal)
    return times._replace(values=times.values * (1 if links.shares is None else links.shares))


def _first(links: Links, names: tuple[str, ...]) -> int | None:
    """The first of these columns that is not all blank. A stray tag of such a name is not one."""
    if links.conventions.crowdsourced:
        return None
    fields = links.fields
    found = (field for name in names if (field := fields.find(name)) is not None)
    return next((at for at in found if any(tidy(as_text(c)) for c in fields.cells(at))), None)


def _length_over_speed(links: Links, decimal: str | None) -> Column:
    fields, stated = links.fields, links.conventions
    field = _first(links, _SPEED_NAMES)
    if fields.find("highway") is not None and (field is None or fields.names[field] == "maxspeed"):
        speeds = _speed_limits(fields)
    elif field is not None:
        speeds = _column(fields, field, "speed", _METRES_A_SECOND, stated.speed_unit, decimal)
    elif blank := [at for name in _TIME_NAMES if (at := fields.find(name)) is not None]:
        return _column(fields, blank[0], "time", SECONDS, "", decimal)  # to be refused by its row
    else:
        columns = f" Its columns are {some_of(filter(None, fields.names), 12)}."
        raise InputError(
            f"{fields.source}: the links have no time. Give them a column time, or length and "
            f'speed; or set network.time to a column, or to "length".{columns * any(fields.names)}'
        )
    lengths = _lengths(links, decimal)
    for i in np.flatnonzero(speeds.values == 0)[:1].tolist():
        raise InputError(f"{fields.where(i)}: the speed is 0, so the link has no time. Raise it.")
    ratios, label = lengths.values / speeds.values, f"{lengths.label} over {speeds.label}"
    if not (lengths.unit and speeds.unit):
        warn(
            f"{fields.source}: times are {label} as they stand, since their units are not both "
            "known. Give the projects' times in the same unit; or name the units, as in "
            "'length (km)' and 'speed (km/h)', to have minutes."
        )
        return Column(ratios, "", label)
    scale = METRES[lengths.unit] / _METRES_A_SECOND[speeds.unit] / SECONDS[stated.time_unit]
    label = f"{lengths.label} ({lengths.unit}) over {speeds.label}"
    return Column(ratios * scale, stated.time_unit, label)


def length_unit(links: Links) -> str:
    """That of the column `length`, where the format says. All made from OpenStreetMap has m."""
    return links.conventions.length_unit or "m" * (links.fields.find("highway") is not None)


def _lengths(links: Links, decimal: str | None) -> Column:
    fields, unit = links.fields, length_unit(links)
    if (field := _first(links, _LENGTH_NAMES)) is not None:
        lengths = _column(fields, field, "length", METRES, unit, decimal)
        shares = 1 if links.shares is None else links.shares
        return lengths._replace(values=lengths.values * shares)
    if not (links.points or links.lines):
        raise InputError(
            f"{fields.source}: the links have no time, as they have no length and no coordinates "
            "to measure it from. Give them a column time, or length."
        )
    return Column(measure(links), measured_unit(links)[0], "the measured length")


def _column(
    fields: Fields,
    field: int,
    what: str,
    sizes: Mapping[str, float],
    declared: str,
    decimal: str | None,
) -> Column:
    """In the unit that the header names, or else the format, or else most cells."""
    cells, units = list(fields.cells(field)), {}
    for i, cell in enumerate(cells):
        found = (
            re.fullmatch(r"(.*\d) ?([a-z/]+)", tidy(cell).lower()) if type(cell) is str else None
        )
        if found and found[2] in sizes:
            cells[i], units[i] = found[1], found[2]
    values = numbers_in(replace(fields, cells=lambda _: cells), field, what, decimal, mend=None)
    usual = [unit for unit, _ in Counter(units.values()).most_common(1)]
    unit = next(filter(None, [unit_in(fields.names[field], sizes), declared, *usual]), "")
    if unit and unit not in sizes:
        raise InputError(
            f"{fields.source}: the unit of {what} is given as {unit!r}, which is not known. "
            f"Give one of {some_of(sizes, 20)}."
        )
    for i, own in units.items():
        values[i] *= sizes[own] / sizes[unit]
    fields.take(field, what, range_of(values, unit))
    return Column(values, unit, fields.label(field))


def _speed_limits(fields: Fields) -> Column:
    """OpenStreetMap's `maxspeed`, the lowest where there are several; or else a speed by class."""
    classes = [as_text(cell) for cell in fields.cells(fields.need("time", "highway"))]
    field = fields.find("maxspeed")
    tags = [""] * len(classes) if field is None else map(as_text, fields.cells(field))
    speeds = np.array([_limit(tag) for tag in tags])
    assumed: dict[str, float] = {}
    lacking = np.flatnonzero(np.isnan(speeds)).tolist()
    for i in lacking:
        kind = "".join(re.findall(r"\w+", classes[i])[:1]).removesuffix("_link") or "other"
        speeds[i] = assumed[kind] = ASSUMED_SPEEDS.get(kind, OTHER_SPEED)
    label = "'maxspeed'"
    if lacking:
        each = ", ".join(f"{kind} {speed:g}" for kind, speed in sorted(assumed.items()))
        count = f"{len(lacking):,} of {len(speeds):,} links"
        warn(f"{fields.source}: {count} have no maxspeed, so it was assumed, in km/h: {each}.")
        label += f" (assumed for {count}, in km/h: {each})"
    return Column(speeds, "km/h", label)


def _limit(tag: str) -> float:
    limits = [
        float(number) * _METRES_A_SECOND[unit or "km/h"] / _METRES_A_SECOND["km/h"]
        for number, unit in re.findall(r"(\d+(?:\.\d+)?) ?(mph|knots)?", tag)
    ]
    return min(filter(None, limits), default=5.0 if tag == "walk" else np.nan)
