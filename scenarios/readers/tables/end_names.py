"""What programs call the two ends of a link or a trip."""

from collections.abc import Sequence

from .cells import key
from .fields import SHAPEFILE_LETTERS

Pair = tuple[str, str]


def _pairs(text: str) -> tuple[Pair, ...]:
    return tuple((pair.partition("/")[0], pair.partition("/")[2]) for pair in text.split())


def _spelt(sides: str, nouns: str) -> tuple[Pair, ...]:
    """Each side with each noun, in full and as far as a Shapefile has letters for them."""
    return tuple(
        (key(f"{first}{gap}{noun}"[:most]), key(f"{second}{gap}{noun}"[:most]))
        for most, gap in ((None, ""), (SHAPEFILE_LETTERS, "_"), (SHAPEFILE_LETTERS, ""))
        for first, second in _pairs(sides)
        for noun in nouns.split()
    )


# Names as `key` leaves them. Those that speak of nodes outrank the others.
NODE_NAMES = _pairs(
    "fromnodeid/tonodeid initnode/termnode fromnode/tonode startnode/endnode anode/bnode "
    "sourcenode/targetnode tailnode/headnode nodea/nodeb node1/node2 fnode/tnode nodefrom/nodeto "
    "fromid/toid sourceid/targetid startnodeid/endnodeid fromsite/tosite site1/site2 sitea/siteb "
    "nodeu/nodev nodei/nodej sourcenodeid/targetnodeid originnode/destinationnode"
)
TRIP_NAMES = _pairs(
    "origin/destination origin/dest orig/dest ozoneid/dzoneid fromzone/tozone "
    "originid/destinationid originzone/destinationzone fromzoneid/tozoneid o/d"
) + _spelt("o/d i/j orig/dest origin/dest origin/destination from/to", "zone zone_id zone_no taz")
_SIDES = "from/to f/t a/b i/j u/v o/d start/end begin/end source/target orig/dest origin/dest "
_SIDES += "origin/destination up/down upstream/downstream"
PLAIN_NAMES = (
    *NODE_NAMES,
    *_pairs("from/to source/target u/v source/destination src/dst src/dest tail/head init/term"),
    *_pairs("start/end parent/child von/nach end1/end2"),
    *TRIP_NAMES,
)
SHORT_NAMES = _pairs("a/b i/j v1/v2 n1/n2")
_RANKED = (
    *PLAIN_NAMES,
    *_spelt(_SIDES, "node node_id node_no node_nr node_num node_number junction vertex id"),
    *_pairs("vonknotnr/nachknotnr nodeid1/nodeid2 nodeida/nodeidb fjnctid/tjnctid"),
    *_pairs("nodefromid/nodetoid nodeidfrom/nodeidto nodestart/nodeend frmnode/tonode"),
    *_pairs("refinid/nrefinid fromstopid/tostopid topologyfromid/topologytoid"),
    *SHORT_NAMES,
)
END_NAMES = tuple(pair for pair in dict.fromkeys(_RANKED) if pair[0] != pair[1])
DEMAND_NAMES = (
    *("demand", "trips", "trip", "odflow", "flow", "flows", "volume", "count"),
    *("ton", "tons", "tonnes", "passengers", "vehicles", "value", "weight"),
)


def pairs_in(row: Sequence[str], known: Sequence[Pair] = END_NAMES) -> list[Pair]:
    keys = set(map(key, row))
    return [pair for pair in known if keys.issuperset(pair)]


def speaks_of_nodes(pair: Pair) -> bool:
    return pair in (*NODE_NAMES, ("u", "v"), ("source", "target")) or "nod" in pair[0]


def wanted_names(first: str | int | None, second: str | int | None) -> tuple[Pair, ...]:
    """The names to look for in a header: those that the user gave, and then the usual ones."""
    names = [key(name) for name in (first, second) if isinstance(name, str)]
    names = [name for name in names if not name.isdecimal()]
    return ((names[0], names[-1]), *END_NAMES) if names else END_NAMES
