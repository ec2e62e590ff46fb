"""Compressed files and archives, and binary files that are not read."""

import bz2
import gzip
import io
import lzma

import numpy as np
import pytest
from town_files import (
    layer,
    read,
    roads,
    saved,
    zipped,
)

from tollway.mechanisms.errors import InputError
from tollway.scenarios import limits

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_packed_text_is_read_within_the_limit(write, monkeypatch, pack):
    path = write(pack(b"from,to\n" + b"1,2\n" * 100), "x.csv.gz")
    assert roads(read(path)) == [("1", "2")]
    with pytest.raises(InputError, match="cut off"):
        read(write(path.read_bytes()[:-9], "y.csv.gz"))
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 400)
    with pytest.raises(InputError, match="bytes when unpacked"):
        read(path)


def test_a_zip_gives_its_links_and_the_nodes_beside_them(monkeypatch):
    links = saved("link.csv", "from_node_id,to_node_id\n" + "1,2\n" * 500)
    nodes = saved("node.csv", "node_id,x_coord,y_coord\n1,0,0\n2,3,4\n")
    path = zipped("x.zip", links, nodes, saved("README.txt", "A town"))
    assert read(path, cost="length").costs.tolist() == [5]
    both = zipped("y.zip", saved("a.csv", "from,to\n1,2\n"), saved("b.csv", "from,to\n3,4\n"))
    with pytest.raises(InputError, match=r"town/a\.csv.*Set layer"):
        read(both)
    assert read(both, layer="b").sites == ("3", "4")
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 1000)
    with pytest.raises(InputError, match="bytes when unpacked"):
        read(path)


def test_binary_files_that_are_not_read_are_named(write):
    array = io.BytesIO()
    np.save(array, np.eye(3))
    for data, what in [
        (array.getvalue(), "a NumPy array"),
        (b"7z\xbc\xaf\x27\x1c", "7z"),
        (layer("x.shp").with_suffix(".dbf").read_bytes(), "Give the .shp"),
        (bytes(range(256)) * 4, "nor a binary format that is read"),
    ]:
        with pytest.raises(InputError, match=what):
            read(write(data, "roads.dat"))
