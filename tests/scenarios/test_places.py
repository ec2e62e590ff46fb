"""Firms by place: spurs, cut roads, coordinate systems, and places that cannot be meant."""

import json
import warnings
from itertools import pairwise
from pathlib import Path

import numpy as np
import pyogrio
import pyproj
import pytest
import shapely

import tollway
from tollway.mechanisms.errors import InputError, TollwayWarning
from tollway.mechanisms.graphs.nearest import Segments
from tollway.scenarios.networks import build_network

pytestmark = pytest.mark.filterwarnings("error")

UNIFORM = {"family": "uniform", "low": 0, "high": 1}
SPHERE = pyproj.Geod(a=6_371_008.8, f=0)
BY_LENGTH = {"column": "length", "rate": 2}
BENT = (
    'u,v,built,wkt\na,b,no,"LINESTRING(0 0,0 100,100 100)"\nb,c,yes,"LINESTRING(100 100,300 100)"\n'
)
STREET = 'u,v,wkt\na,b,"SRID=4326;LINESTRING(5 52,5.01 52,5.01 52.01)"\n'


def scenario(roads, firms, network=(), **keys):
    Path("roads.csv").write_text(roads)
    if "\n" in firms:
        Path("firms.csv").write_text(firms)
    return tollway.Scenario(
        network={"file": "roads.csv", "root": "a", "cost": BY_LENGTH, **dict(network)},
        firms={"file": "firms.csv" if "\n" in firms else firms, "prior": UNIFORM, **keys},
    )


def costs(made):
    network = made.market.network
    return {network.road_ends(road): cost for road, cost in enumerate(network.costs.tolist())}


@pytest.mark.parametrize("seed", range(4))
def test_the_nearest_segment_is_that_of_shapely(seed):
    rng = np.random.default_rng(seed)
    starts = rng.normal(size=(200, 2))
    ends = starts + rng.normal(size=(200, 2)) * rng.choice([0, 0.01, 0.1, 5], size=(200, 1))
    places = rng.normal(size=(300, 2)) * rng.choice([1, 30], size=(300, 1))
    segments, feet, gaps = Segments(starts, ends, False).nearest(places)
    lines = shapely.linestrings(np.stack([starts, ends], axis=1))
    assert gaps == pytest.approx(shapely.distance(shapely.points(places)[:, None], lines).min(1))
    assert shapely.distance(shapely.points(feet), lines[segments]).max() < 1e-12
    assert np.hypot(*(feet - places).T) == pytest.approx(gaps)


def test_on_the_earth_the_nearest_point_is_on_a_great_circle():
    rng = np.random.default_rng(1)
    starts, ends, places = (rng.uniform((170, 60), (190, 70), (12, 2)) for _ in range(3))
    arcs = [SPHERE.npts(*a, *b, 2000, False, 0, 0) for a, b in zip(starts, ends, strict=True)]
    marks = np.concatenate(arcs)
    true = [SPHERE.inv(*np.broadcast_to(at, marks.shape).T, *marks.T)[2].min() for at in places]
    _, feet, gaps = Segments(starts, ends, True).nearest(places)
    assert (gaps <= np.add(true, 1e-6)).all()
    assert gaps == pytest.approx(true, abs=100)
    assert SPHERE.inv(*feet.T, *places.T)[2] == pytest.approx(gaps)


def test_roads_are_cut_and_shared_out():
    firms = "firm,x,y\np,50,110\nq,-5,20\nr,50,97\ns,150,80\nt,-3,-4\nu,0,100\n"
    made = scenario(BENT, firms, {"existing": "built"})
    p, q, s, u = (f"{firm} junction" for firm in "pqsu")
    assert costs(made) == pytest.approx(
        {("a", q): 40, (q, u): 160, (u, p): 100, (p, "b"): 100, ("b", s): 100, (s, "c"): 300}
        | {(p, "p"): 20, (q, "q"): 10, (p, "r"): 6, (s, "s"): 40, ("a", "t"): 10, (u, "u"): 0}
    )
    network = made.market.network
    assert np.flatnonzero(network.existing).tolist() == [4, 5]
    assert network.links.tolist() == [0, 0, 0, 0, 1, 1, *[-1] * 6]
    assert [network.sites[site] for site in made.market.places] == list("pqrstu")


def test_the_pieces_of_random_lines_make_up_their_roads():
    rng = np.random.default_rng(2)
    corners = rng.uniform(0, 1000, (30, 2)).round()
    lines = [
        shapely.LineString([a, *rng.uniform(0, 1000, (rng.integers(3), 2)).round(), b])
        for a, b in pairwise(corners)
    ]
    roads = "".join(f'{i or "a"},{i + 1},"{line.wkt}"\n' for i, line in enumerate(lines))
    places = rng.uniform(0, 1000, (200, 2))
    firms = "x,y\n" + "".join(f"{x},{y}\n" for x, y in places)
    network = scenario(f"u,v,wkt\n{roads}", firms).market.network
    tips = network.coordinates[network.roads]
    drawn = [own if line is None else line for own, line in zip(tips, network.lines, strict=True)]
    assert np.array([line[[0, -1]] for line in drawn]) == pytest.approx(tips)
    assert network.costs == pytest.approx([2 * shapely.LineString(n).length for n in drawn])
    totals = np.bincount(network.links[:-200], network.costs[:-200])
    assert totals == pytest.approx(2 * shapely.length(lines))
    gaps = shapely.distance(shapely.points(places), shapely.MultiLineString(lines))
    assert network.costs[-200:] == pytest.approx(2 * gaps)
    assert network.sites[-200] == "firm 1"


@pytest.mark.parametrize("form", ["degrees", "key", "x.gpkg", "x.shp", "x.geojson"])
def test_places_in_any_system(form):
    x, y = pyproj.Transformer.from_crs(4326, 32631, always_xy=True).transform(5.004, 51.999)
    firms, keys = "name;Latitude;Longitude;place\nmill;51,999;5,004;Utrecht\n", {}
    if form == "key":
        firms, keys = f"name,x,y\nmill,{x},{y}\n", {"crs": 32631}
    elif "." in form:
        point, names = shapely.to_wkb([shapely.Point(x, y)]), [np.array(["mill"], dtype=object)]
        pyogrio.raw.write(form, point, names, ["name"], geometry_type="Point", crs="EPSG:32631")
        firms = form
    if form == "degrees":
        with pytest.warns(TollwayWarning, match="not used: 'place'"):
            found = costs(scenario(STREET, firms))
    else:
        found = costs(scenario(STREET, firms, **keys))
    assert found["mill junction", "mill"] == pytest.approx(2 * 111.195, rel=2e-3)
    assert found["a", "mill junction"] == pytest.approx(2 * SPHERE.inv(5, 52, 5.004, 52)[2], 1e-4)


def test_degrees_on_a_projected_network():
    roads = 'u,v,km,wkt\na,b,2,"LINESTRING(500000 0,500000 1000)"\n'
    lon, lat = pyproj.Proj("EPSG:32631")(500_100, 250, inverse=True)
    firms = f"firm,lon,lat\np,{lon},{lat}\n"
    with pytest.raises(InputError, match=r"Set network\.crs"):
        scenario(roads, firms)
    keys = {"crs": 32631, "cost": {"column": "km", "rate": 10}, "root": {"lon": 3, "lat": 0.009}}
    made = scenario(roads, firms, keys)
    assert list(costs(made).values()) == pytest.approx([5, 15, 1])
    assert made.market.network.sites[made.market.root] == "b"


def test_a_cost_that_is_no_rate_gives_spurs_the_average():
    with pytest.warns(TollwayWarning, match="spurs cost 0.05 a unit of length"):
        assert costs(scenario(BENT, "id,x,y\np,-20,0\n", {"cost": 10}))["a", "p"] == 1


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("52.001,5.002", "line 3: firm 'odd' .* longitude and latitude swapped"),
        ("0,0", "line 3: firm 'odd' .* far from every road"),
        ("500000,5700000", "firm 'odd' .* set firms.crs"),
        (",52", "line 3: the longitude is missing"),
    ],
)
def test_a_place_that_cannot_be_meant_is_named(row, message):
    with pytest.raises(InputError, match=message):
        scenario(STREET, f"firm,lon,lat\nfine,5.002,52.001\nodd,{row}\n")


def test_a_far_place_is_named():
    with pytest.warns(TollwayWarning, match="firm 'odd' is far from every road.* 5,560 m"):
        scenario(STREET, "firm,lon,lat\nfine,5.002,52.001\nodd,5.002,51.95\n")


def test_where_places_cannot_work_they_are_refused():
    firms = "firm,x,y\np,1,1\n"
    with pytest.raises(InputError, match="has no coordinates"):
        scenario("u,v,length\na,b,1\n", firms)
    with pytest.raises(InputError, match="only site firms"):
        scenario(BENT, firms, kind="pairs")
    link = {"from": "a", "to": "c", "time": 1}
    with pytest.raises(InputError, match=r"under \[projects\]"):
        tollway.Scenario(
            network={"file": "roads.csv", "root": "a", "time": "length"},
            projects={"list": [{"name": "new", "cost": 1, "links": [link]}]},
            firms={"file": "firms.csv", "prior": UNIFORM},
        )


def test_a_column_of_sites_outranks_coordinates():
    with pytest.warns(TollwayWarning, match="not used: 'x', 'y'"):
        assert scenario(BENT, "site,x,y\nc,1,1\n").market.network.sites == ("a", "b", "c")


def test_members_on_an_extract(shared, tmp_path):
    path = shared / "data/osm/test.osm.pbf"
    rng = np.random.default_rng(3)
    network = {"file": path, "root": "@center", "cost": {"column": "length", "rate": 0.001}}
    bare = build_network(network, tmp_path).network
    places = rng.choice(bare.coordinates, 150) + rng.normal(0, 3e-4, (150, 2))
    Path("members.csv").write_text("lat,lon\n" + "".join(f"{y},{x}\n" for x, y in places))
    firms = {"file": "members.csv", "prior": UNIFORM}
    with pytest.warns(TollwayWarning, match="no road can join .* network.roots"):
        made = tollway.Scenario(network=network, firms=firms, mechanisms=["moulin"], markets=20)
    assert made.market.costs[:-150].sum() == pytest.approx(bare.costs.sum())
    assert not made.market.reachable.all()
    roots = [bare.sites[site] for site in np.unique(bare.component, return_index=True)[1]]
    made = made.replace({"network": network | {"root": None, "roots": roots}})
    assert len(roots) == 7
    assert made.market.reachable.all()
    with warnings.catch_warnings(action="ignore"):
        tollway.run(made, out=tmp_path / "run", report=False)
    assert json.loads((tmp_path / "run/market.json").read_text())["from_osm"]


def test_the_roots_that_the_warning_offers_serve_every_member():
    roads = (
        'u,v,wkt\na,b,"LINESTRING(0 0,9 0)"\nc,d,"LINESTRING(0 4,9 4)"\ne,f,"LINESTRING(0 8,9 8)"\n'
    )
    with pytest.warns(TollwayWarning, match=r"network\.roots, as 'e'\.$"):
        scenario(roads, "x,y\n3,1\n4,7\n")
    assert scenario(roads, "firms.csv", {"root": None, "roots": ["a", "e"]}).market.reachable.all()


def test_a_length_in_hundreds_of_metres_is_no_rate_for_a_metre():
    roads = STREET.replace("wkt", "wkt,length (100 m)").replace('"\n', '",18\n')
    with pytest.warns(TollwayWarning, match="as the roads do on average"):
        scenario(roads, "lon,lat\n5.005,52.001\n")


@pytest.mark.parametrize("name", ["firms.gpkg", "firms.shp"])
def test_a_layer_of_too_many_points_is_refused_by_its_own_count(monkeypatch, name):
    points = shapely.to_wkb(shapely.points([(5, 52)] * 3))
    pyogrio.raw.write(name, points, [], [], geometry_type="Point", crs="EPSG:4326")
    monkeypatch.setattr("tollway.scenarios.limits.MAX_FIRMS", 2)
    monkeypatch.setattr(pyogrio.raw, "read", None)
    with pytest.raises(InputError, match="3 features, but the limit is 2"):
        scenario(STREET, name)


def test_it_offers_them_for_road_firms_too():
    network = {"edges": [["a", "b"], ["c", "d"]], "root": "a"}
    with pytest.warns(TollwayWarning, match=r"network\.roots, as 'c'\.$"):
        tollway.Scenario(network=network, firms={"kind": "roads", "prior": UNIFORM})
