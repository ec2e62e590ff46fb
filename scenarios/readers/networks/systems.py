"""Which coordinate system a network is in: what a key says, or else what its file declares."""

from dataclasses import replace

import numpy as np

from ....mechanisms.arrays import Floats
from ....mechanisms.coordinates import (
    LON_LAT,
    are_same,
    in_degrees,
    is_degrees,
    metres_in,
    name_of,
    stretch,
)
from ....mechanisms.errors import InputError, warn
from ..tables.options import CostKeys
from .links import Links

_MOST_STRETCH = 0.005  # a national grid stays within this


def with_system(links: Links, keys: CostKeys) -> Links:
    """Settle `crs` and `degrees`. A declaration that the coordinates belie is dropped."""
    name, crs = links.fields.source, links.crs
    points = np.array([*links.points.values()], dtype=float).reshape(-1, 2)
    off_the_globe = bool((np.abs(points) > (360, 90)).any())
    if is_degrees(crs) and off_the_globe:  # as in GeoJSON that was saved in a projection
        crs = None
    if keys.crs is not None:
        if is_degrees(keys.crs) and off_the_globe:
            raise InputError(
                f"{name}: crs is {name_of(keys.crs)}, but some coordinates are too large for "
                "longitude and latitude. Give their projection, or check their order."
            )
        if keys.degrees not in (None, is_degrees(keys.crs)):
            raise InputError(f"{name}: the keys crs and degrees disagree. Leave out degrees.")
        crs = overruled(name, crs, keys.crs)
    degrees = is_degrees(crs) if crs else links.degrees
    if keys.degrees not in (None, degrees):
        crs, degrees = crs if degrees is None else None, keys.degrees
    if degrees and not crs and not off_the_globe:
        crs = LON_LAT
    return replace(links, crs=crs, degrees=degrees)


def doubt_system(links: Links, points: Floats, degrees: bool) -> None:
    """Warn where measured lengths may be wrong: the system was guessed, or it stretches them."""
    name, crs = links.fields.source, links.crs
    if links.degrees is None and (degrees or (crs and in_degrees(points, True))):
        why = f"the system {name_of(crs)!r} is not known, or needs the extra 'gis'; " if crs else ""
        seem = "look like longitude and latitude, so lengths are in metres"
        warn(
            f"{name}: {why}the coordinates {seem if degrees else 'were measured as on a plane'}. "
            "Set degrees = true or degrees = false to settle that."
        )
    elif crs and not degrees and abs((factor := stretch(crs, points)) - 1) > _MOST_STRETCH:
        warn(
            f"{name}: {name_of(crs)} stretches lengths here by a factor of up to {factor:.3g}. "
            "Export it in longitude and latitude to measure in metres."
        )


def measured_unit(links: Links) -> tuple[str, float | None]:
    """The unit of `measure`, and its length in metres; blank and None if it is not known."""
    points = np.array([*links.points.values()], dtype=float).reshape(-1, 2)
    metres = 1.0 if in_degrees(points, links.degrees) else metres_in(links.crs)
    return {1.0: "m", 0.3048: "ft", 1000.0: "km"}.get(round(metres or 0, 5), ""), metres


def overruled(name: str, declared: str | None, given: str) -> str:
    """The key `crs` outranks the file, which is seldom wrong, and so with a warning."""
    if declared and is_degrees(declared) is not None and not are_same(declared, given):
        warn(
            f"{name}: the file is in {name_of(declared)} by its own account, but was read in "
            f"{name_of(given)}, as crs says. That key converts nothing: if the file is right, "
            "leave it out."
        )
    return given
