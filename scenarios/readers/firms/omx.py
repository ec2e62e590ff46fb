"""Trips from an Open Matrix file: HDF5 with matrices under /data and zones under /lookup."""

import io
from typing import Any

import numpy as np

from ....mechanisms.errors import InputError, some_of, suggest, warn
from ....mechanisms.network import as_id
from ... import limits
from ..tables.binary import gis_library
from ..tables.options import TripsFile
from ..tables.packed import File, choose_layer, reading_as

_DIMS = (("0", "0.0", "row"), (0,)), (("1", "1.0", "col"), (1,))


def read_omx(spec: TripsFile, file: File) -> tuple[list[tuple[str, str, float]], str]:
    """The trips, and the name of their matrix."""
    h5py = gis_library("h5py", file.name)
    faults = OSError, RuntimeError, KeyError, ValueError, TypeError
    with reading_as(file.name, "OMX", *faults), h5py.File(io.BytesIO(file.data)) as store:
        matrices = _arrays(h5py, file.name, store, "data", 2)
        if not matrices:
            raise InputError(
                f"{file.name}: this HDF5 file has no matrix of its own under /data. "
                "Save the trips as OMX or CSV."
            )
        layer = choose_layer(file, list(matrices), list(matrices), "matrix of trips")
        stored = matrices[layer][()]
        demand = stored.astype(float)
        for mark in np.ravel(matrices[layer].attrs.get("NA", store.attrs.get("NA", []))):
            if stored.dtype.kind == "f":  # a mark may have more digits than the cells keep
                mark = stored.dtype.type(mark)
            demand[stored == mark] = 0
        lookups = _arrays(h5py, file.name, store, "lookup", 1)
        sides = {title: _sides(lookup) for title, lookup in lookups.items()}
        rows, columns = ({k: v[()] for k, v in lookups.items() if n in sides[k]} for n in (0, 1))
    origins = destinations = _zones(file.name, rows, len(demand), spec.origin, "origin")
    if spec.destination is not None or demand.shape[1] != len(demand) or {*rows} != {*columns}:
        shared = spec.origin if spec.origin in columns else None
        wanted = spec.destination or (shared if demand.shape[1] == len(demand) else None)
        destinations = _zones(file.name, columns, demand.shape[1], wanted, "destination")
    for i, j in np.argwhere((demand < 0) | np.isinf(demand))[:1]:
        raise InputError(
            f"{file.name}: the demand from {origins[i]!r} to {destinations[j]!r} is "
            f"{demand[i, j]:g}. Give a finite number, 0 or more."
        )
    if blank := int(np.isnan(demand).sum()):
        warn(f"{file.name}: cells that are NaN were read as no trips: {blank:,}.")
    cells = zip(np.argwhere(demand > 0).tolist(), demand[demand > 0].tolist(), strict=True)
    return [(origins[i], destinations[j], trips) for (i, j), trips in cells], layer


def _sides(lookup: Any) -> tuple[int, ...]:
    """Its DIM may say that a lookup labels only the rows, 0, or the columns, 1. R writes words."""
    said = np.ravel(lookup.attrs.get("DIM", "")).astype(str).tolist()
    return next((sides for names, sides in _DIMS if said and said[0] in names), (0, 1))


def _arrays(h5py: Any, name: str, store: Any, group: str, axes: int) -> dict[str, Any]:
    """A group's arrays. Links and outside storage could lead to other files, and are not taken."""

    def own(parent: Any, child: str) -> Any:
        return parent[child] if isinstance(parent.get(child, getlink=True), h5py.HardLink) else None

    holder = own(store, group)
    arrays = {}
    for child in holder if isinstance(holder, h5py.Group) else ():
        array = own(holder, child)
        if isinstance(array, h5py.Dataset) and not (array.external or array.is_virtual):
            limits.check_unpacked(name, (array.size or 0) * max(array.dtype.itemsize, 8))
            if array.ndim == axes:
                arrays[child] = array
    return arrays


def _zones(
    name: str, lookups: dict[str, Any], size: int, wanted: str | int | None, key: str
) -> list[str]:
    """The ids along one side, from the lookup that gives each row its own."""
    fitting = {}
    for title, values in lookups.items():
        ids = [v.decode(errors="replace") if isinstance(v, bytes) else as_id(v) for v in values]
        if len(set(ids)) == len(ids) == size:
            fitting[title] = ids
    if wanted is not None:
        if wanted not in fitting:
            raise InputError(f"{name}: no lookup {wanted!r} fits. {suggest(str(wanted), fitting)}")
        return fitting[str(wanted)]
    if len({tuple(ids) for ids in fitting.values()}) > 1:
        raise InputError(
            f"{name}: the zones could be in any of the lookups {some_of(fitting)}. "
            f'Set {key} = "{next(iter(fitting))}", or another.'
        )
    if not fitting:
        warn(f"{name}: no lookup names the zones, so they were numbered from 1 to {size:,}.")
    return next(iter(fitting.values()), [str(zone) for zone in range(1, size + 1)])
