"""Coordinate systems, through pyproj. Without that library only WGS 84 is understood.

A system is the text by which a file or a key declared it: a code, WKT, or a PROJ string. Whatever
its own order of axes, x is always east or longitude.
"""

import re
import warnings
from functools import lru_cache
from typing import Any

import numpy as np

from .arrays import Floats

LON_LAT = "OGC:CRS84"
EARTH_RADIUS = 6_371_008.8  # the mean, in metres
_WGS84 = re.compile(r"(?i)(\S*EPSG\D+([\d.]+[:/])?)?4326|\S*CRS:?84|WGS ?84")
_NAMES_A_FILE = re.compile(r"(?i)(init|grids|file)\s*=\s*\S*[/\\]|PARAMETERFILE|GRIDS\"")


@lru_cache(maxsize=32)
def _definition(crs: str | None) -> Any:
    """pyproj's object, or None if the library is missing or does not know the system."""
    if not crs or _NAMES_A_FILE.search(crs):
        return None
    try:
        import pyproj

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # that +init= is old
            found = pyproj.CRS(LON_LAT if is_lon_lat(crs) else crs)
    except (ImportError, RuntimeError, ValueError):
        return None
    # PROJ takes a bare word for any system whose name has those letters.
    is_exact = re.search(r"[:\[=]|^\d+$", crs) or found.name.casefold() == crs.casefold()
    return found.to_2d() if is_exact or is_lon_lat(crs) else None


def is_lon_lat(crs: str | None) -> bool:
    return bool(crs and _WGS84.fullmatch(crs))


def is_degrees(crs: str | None) -> bool | None:
    """Whether the system has longitude and latitude in degrees; None if it is not understood."""
    if is_lon_lat(crs):
        return True
    found = _definition(crs)
    return None if found is None else found.axis_info[0].unit_name.lower().startswith("degree")


def in_degrees(points: Floats, stated: bool | None) -> bool:
    """Where nothing is stated, a small patch far from (0, 0) is a place, and a drawing is not."""
    points = points[np.isfinite(points).all(axis=1)]
    if not len(points) or (np.abs(points) > (360, 90)).any():
        return False
    if stated is not None:
        return stated
    apart = np.hypot(*np.ptp(np.abs(points), axis=0)) < np.hypot(*points.T).min()
    return bool(apart and (points != points.round(1)).any())


def name_of(crs: str) -> str:
    """For messages. A system that was given by its parameters goes by its projection's name."""
    if is_lon_lat(crs):
        return "WGS 84"
    if (found := _definition(crs)) is None:
        return crs[:80]
    operation = found.coordinate_operation
    names = found.name, *((operation.name, operation.method_name) if operation else ())
    name: str = next((name for name in names if name != "unknown"), "a system with no name")
    return name.replace("Pseudo-", "Web ")[:80]


def definition_of(crs: str | None) -> str | None:
    """As WKT, for a file that we write; None if the system is not understood."""
    found = _definition(crs)
    return found and str((type(found)(4326) if is_lon_lat(crs) else found).to_wkt())


def metres_in(crs: str | None) -> float | None:
    """The length of a projection's unit; None for any other system."""
    found = None if is_lon_lat(crs) else _definition(crs)
    return found.axis_info[0].unit_conversion_factor if found and found.is_projected else None


def are_same(first: str | None, second: str | None) -> bool:
    if first == second or (is_lon_lat(first) and is_lon_lat(second)):
        return True
    one, other = _definition(first), _definition(second)
    return bool(one and other and one.equals(other, ignore_axis_order=True))


def transformed(points: Floats, source: str | None, target: str | None) -> Floats | None:
    """(points, 2) in another system, NaN where one has no place there; None if no way is known."""
    if source is None or target is None:
        return None
    if are_same(source, target):
        return points
    systems = _definition(source), _definition(target)
    if not all(systems):
        return None
    import pyproj

    try:
        way = pyproj.Transformer.from_crs(*systems, always_xy=True)
    except RuntimeError:  # as for a local grid, which is tied to no place on the Earth
        return None
    moved = np.array(way.transform(*points.T.tolist()), dtype=float).T
    return np.where(np.isfinite(moved).all(axis=1, keepdims=True), moved, np.nan)


def shifted(crs: str, east: float, north: float) -> str | None:
    """The projection whose coordinates are those of `crs` plus an offset."""
    found = _definition(crs)
    if found is None or not found.is_projected:
        return None
    whole = found.to_json_dict()
    offsets = {"easting": east, "northing": north}
    for parameter in whole.get("source_crs", whole)["conversion"].get("parameters", ()):
        for word in offsets.keys() & parameter["name"].lower().split():
            parameter["value"] += offsets.pop(word)
    for part in whole, whole.get("source_crs", whole)["conversion"]:  # no longer what they named
        part.pop("id", None)
        part["name"] = "unknown"
    return None if offsets else str(type(found).from_json_dict(whole).to_wkt())


def stretch(crs: str | None, points: Floats) -> float:
    """The scale factor furthest from 1 at these points: a length on the map over the true one."""
    found, known = _definition(crs), points[np.isfinite(points).all(axis=1)]
    if found is None or found.get_geod() is None or not len(known):
        return 1.0
    unit = found.axis_info[0].unit_conversion_factor * (EARTH_RADIUS if found.is_geographic else 1)
    starts = np.repeat(known[np.r_[known.argmin(axis=0), known.argmax(axis=0)]], 2, axis=0)
    metre = np.tile(np.eye(2), (4, 1)) / unit
    ends = transformed(np.vstack([starts, starts + metre]), crs, LON_LAT)
    if ends is None:
        return 1.0
    true = found.get_geod().inv(*ends[:8].T, *ends[8:].T)[2]
    factors = 1 / true[true > 0]
    return float(factors[np.abs(np.log(factors)).argmax()]) if len(factors) else 1.0
