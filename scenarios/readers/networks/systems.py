"""Which coordinate system a network is in: what a key says, or else what its file declares."""

from dataclasses import replace

import numpy as np

from ....mechanisms.coordinates import LON_LAT, are_same, is_degrees, name_of
from ....mechanisms.errors import InputError, warn
from ..tables.options import CostKeys
from .links import Links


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


def overruled(name: str, declared: str | None, given: str) -> str:
    """The key `crs` outranks the file, which is seldom wrong, and so with a warning."""
    if declared and is_degrees(declared) is not None and not are_same(declared, given):
        warn(
            f"{name}: the file is in {name_of(declared)} by its own account, but was read in "
            f"{name_of(given)}, as crs says. That key converts nothing: if the file is right, "
            "leave it out."
        )
    return given
