import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

from tollway.mechanisms.errors import InputError, TollwayWarning
from tollway.scenarios.readers.firms.trips import read_trips
from tollway.scenarios.readers.tables.options import TripsFile

pytestmark = pytest.mark.filterwarnings("error")

DEMAND = np.array([[0, 1.5], [4, 0]])


def omx(name="x.omx", **arrays):
    with h5py.File(name, "w") as store:
        for path, array in arrays.items():
            store[path.replace("_", "/")] = array
    return Path(name)


def read(path, **keys):
    return read_trips(TripsFile(file=path, **keys))


def test_the_matrix_and_the_lookup_are_chosen_or_asked_for():
    path = omx(data_am=DEMAND, data_pm=2 * DEMAND, lookup_taz=[7, 9], lookup_name=[b"p", b"q"])
    with pytest.raises(InputError, match='Set layer = "am"'):
        read(path)
    with pytest.raises(InputError, match='Set origin = "name"'):
        read(path, layer="pm")
    assert read(path, layer="pm", origin="taz") == {("7", "9"): 3, ("9", "7"): 8}


def test_without_a_lookup_zones_count_from_one():
    with pytest.warns(TollwayWarning, match="numbered from 1"):
        assert read(omx(data_am=DEMAND)) == {("1", "2"): 1.5, ("2", "1"): 4}


def test_bad_files():
    with pytest.raises(InputError, match=r"from '7' to '9' is -1\.5"):
        read(path := omx(data_am=-DEMAND, lookup_taz=[7, 9]))
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(InputError, match="cut off"):
        read(path)


def test_without_the_extra_the_message_names_it(monkeypatch):
    path = omx(data_am=DEMAND)
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(InputError, match=r"tollway\[gis\]"):
        read(path)


def test_a_link_to_another_file_is_not_followed():
    other = omx("other.omx", data_am=DEMAND).absolute()
    for link in {"data_am": "/data/am"}, {"data": "/data"}:
        with pytest.raises(InputError, match="no matrix of its own"):
            read(omx(**{key: h5py.ExternalLink(other, to) for key, to in link.items()}))


@pytest.mark.parametrize("dims", [(0, 1), (0.0, 1.0), ("row", "col"), ([b"row"], [b"col"])])
def test_a_lookup_names_its_side_by_number_or_as_r_does(tmp_path, dims):
    with h5py.File(tmp_path / "x.omx", "w") as store:
        store["data/trips"] = [[0, 10], [20, 0]]
        for name, zones, dim in zip("od", ([1, 2], [3, 4]), dims, strict=True):
            store[f"lookup/{name}"] = zones
            store[f"lookup/{name}"].attrs["DIM"] = np.array(dim) if isinstance(dim, list) else dim
    assert read_trips(TripsFile(file=tmp_path / "x.omx")) == {("1", "4"): 10, ("2", "3"): 20}
