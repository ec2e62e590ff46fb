"""The paper's two hardness constructions. Each makes its own firms as well as its network."""

from typing import Annotated

from pydantic import Field

from ..mechanisms.errors import InputError
from ..mechanisms.market import Market
from ..mechanisms.network import Network, as_id
from ..mechanisms.options import Number, Positive
from ..mechanisms.priors import Prior, prior
from .generators import Generated

Rarity = Annotated[Number, Field(gt=1, le=1e9)]
Name = str | int


def _long_shot(cost: float, rarity: float) -> Prior:
    """Worth 0, with the weight -`cost`, in all but one market in `rarity`."""
    chances = [1 - 1 / rarity, 1 / rarity]
    return prior("discrete", values=[0, cost * (rarity - 1)], probabilities=chances)


def independent_set(graph: list[tuple[Name, Name]], rarity: Rarity = 100) -> Generated:
    """Pair firms on a star, whose best outcome is a largest independent set of `graph`.

    Each vertex is a leaf, with a firm of weight 1 that wants the hub. Each edge is a firm that
    wants its two leaves, and whose weight at the value 0 is minus the number of vertices. When all
    those firms have the value 0, building two adjacent leaves costs more than all leaves bring.
    """
    encoded = Network.from_edges(graph)
    if not encoded.sites or "hub" in encoded.sites:
        raise InputError(f"graph = {graph} needs an edge, and no vertex called 'hub'.")
    spokes = [("hub", vertex) for vertex in encoded.sites + encoded.unused]
    rivals = [encoded.road_ends(edge) for edge in range(len(encoded.roads))]
    priors = [prior("constant", value=1)] * len(spokes)
    priors += [_long_shot(len(spokes), rarity)] * len(rivals)
    network = Network.from_edges(spokes)
    return Generated(network, None, Market.create(network, "pairs", priors, at=spokes + rivals))


def set_cover(sets: list[list[Name]], alpha: Positive = 1, rarity: Rarity = 100) -> Generated:
    """Appendix B: site firms whose optimal revenue solves prize-collecting set cover.

    The root has a road to each set, and each set to its elements. An element is worth `alpha`. A
    set has the weights -1 and L - 1, where L is `rarity`. As L grows, the optimal revenue tends
    to the greatest alpha·covered + n - chosen.
    """
    if not sets:
        raise InputError("sets is empty. Give at least one, such as sets = [[1, 2], [2, 3]].")
    names = [f"set {number}" for number in range(1, len(sets) + 1)]
    edges = [("root", name) for name in names]
    for name, elements in zip(names, sets, strict=True):
        edges += [(name, f"element {as_id(element)}") for element in elements]
    network = Network.from_edges(edges)
    priors = [_long_shot(1, rarity)] * len(sets)
    priors += [prior("constant", value=alpha)] * (len(network.sites) - 1 - len(sets))
    return Generated(network, "root", Market.create(network, "sites", priors, root="root"))
