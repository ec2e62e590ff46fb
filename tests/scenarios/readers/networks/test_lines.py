"""How lines are joined, measured and named, in whatever format they come."""

import json

import pytest
from town_files import DEGREE, LINES, geojson, read, roads

from tollway.mechanisms.errors import TollwayWarning

pytestmark = pytest.mark.filterwarnings("error")


def test_a_length_of_0_on_every_road_warns():
    with pytest.warns(TollwayWarning, match="is 0 in every row"):
        read(geojson("x.json", LINES, {"length": [0, 0]}), cost="length")


def test_a_feature_with_named_ends_needs_no_line():
    path = geojson("x.json", LINES, {"u": [1, 2], "v": [2, 3], "price": [4, 5]})
    document = json.loads(path.read_text())
    document["features"].insert(0, {"properties": {"u": 3, "v": 1, "price": 6}, "geometry": None})
    path.write_text(json.dumps(document))
    assert roads(read(path)) == [("1", "2"), ("2", "3"), ("3", "1")]
    assert read(path, cost="price").costs.tolist() == [4, 5, 6]
    assert read(path, cost="length").costs[2] == pytest.approx(5**0.5 * DEGREE / 100)


def test_lines_that_meet_inside_warn_and_a_cut_line_shares_its_cost():
    path = geojson("x.json", [[[0, 0], [1, 0], [4, 0]], [[1, 0], [1, 1]]], {"price": [8, 1]})
    with pytest.warns(TollwayWarning, match='2 separate parts. Set join = "shared"'):
        read(path)
    assert read(path, join="shared", cost="price").costs == pytest.approx([2, 6, 1])


def test_lines_cross_the_antimeridian():
    halves = [[[179, 0], [180, 0]], [[-180, 0], [-179, 0]]]
    one = read(geojson("x.json", [halves], {}), cost="length")
    two = read(geojson("x.json", halves, {}), cost="length")
    assert one.costs == pytest.approx([2 * DEGREE])
    beyond = read(geojson("x.json", [[[179, 0], [180.1, 0]], [[-179.9, 0], [-179, 0]]], {}))
    assert roads(two) == roads(beyond) == [("1", "2"), ("2", "3")]


def test_named_ends_outrank_the_direction_and_the_parts_of_a_line():
    lines = [[[1, 0], [0, 0]], [[[1, 0], [2, 0]], [[3, 0], [4, 0]]]]
    network = read(geojson("x.json", lines, {"u": ["007", 20.0], "v": [20, "x"]}), cost="length")
    assert roads(network) == [("20", "007"), ("20", "x")]
    assert network.coordinates[:, 0].tolist() == [1, 0, 4]
    assert network.costs == pytest.approx([DEGREE, 2 * DEGREE])


@pytest.mark.parametrize(
    ("columns", "message", "sites"),
    [
        ({"u": [1, 21], "v": [20, 3]}, "kept apart", ("1", "20", "21", "3")),
        ({"u": [7, None], "v": [8, 9]}, "no name", ("7", "8", "9")),
        ({"start": [2001, 2005], "end": [2030, 2040]}, "do not match", ("1", "2", "3")),
    ],
)
def test_names_that_disagree_with_the_lines_warn(columns, message, sites):
    with pytest.warns(TollwayWarning, match=message):
        assert read(geojson("x.json", LINES, columns)).sites == sites
