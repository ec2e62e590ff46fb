"""Which OpenStreetMap ways become roads, and where they are cut."""

from pathlib import Path

import pytest
from town_files import DEGREE, read, roads, saved

from tollway.mechanisms.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")


def osm_text(*ways, nodes=range(1, 7)):
    """The nodes come last, as from Overpass."""
    lines = [
        f'<way id="{i}" {extra}>{"".join(f"<nd ref={str(n)!r}/>" for n in way)}'
        f'<tag k="highway" v="{tag}"/></way>'
        for i, (tag, way, extra) in enumerate(ways, 1)
    ]
    lines += [f'<node id="{n}" lon="{abs(n) / 100}" lat="0"/>' for n in nodes]
    return saved("x.osm", '<osm version="0.6">' + "\n".join(lines) + "</osm>")


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
def test_osm_as_an_editor_saves_it(encoding):
    text = osm_text(("primary", [1, 2], 'user="Zoë"')).read_text().replace(' version="0.6"', "")
    Path("x.osm").write_text(f'\n<?xml version="1.0" encoding="UTF-8"?>{text}', encoding)
    assert roads(read("x.osm")) == [("1", "2")]


def test_osm_that_is_not_one_whole_map_is_refused():
    text = osm_text(
        ("primary", [1, 2], 'version="1"'), ("primary", [1, 3], 'version="2"')
    ).read_text()
    with pytest.raises(InputError, match="several versions of way 1"):
        read(saved("x.osm", text.replace('way id="2"', 'way id="1"')))
    remark = "<remark> runtime error: Query timed out. </remark></osm>"
    with pytest.raises(InputError, match=r"cut off.*timed out"):
        read(saved("x.osm", text.replace("</osm>", remark)))


def test_osm_sites_are_where_kept_ways_end_or_meet():
    path = osm_text(
        ("residential", [1, 2, 3, 4], ""),
        ("primary_link", [3, -5], ""),
        ("footway", [2, 6], ""),
        ("primary", [1, 6], "action='delete'"),
        nodes=[1, 2, 3, 4, -5, 6],
    )
    assert roads(read(path)) == [("1", "3"), ("3", "4"), ("3", "-5")]
    assert len(read(path, highways="all").roads) == 5
    assert roads(read(path, highways=["footway"])) == [("2", "6")]
    with pytest.raises(InputError, match="'residential'"):
        read(path, highways=["trunk"])


def test_an_osm_way_is_cut_where_a_node_is_lacking():
    network = read(osm_text(("primary", [1, 2, 77, 3, 78, 4, 5, 6], "")), cost="length")
    assert roads(network) == [("1", "2"), ("4", "6")]
    assert network.costs == pytest.approx([DEGREE / 100, DEGREE / 50])
