"""The paper's auction for site firms (Section 4.2)."""

from dataclasses import replace

import numpy as np

from ..activity import doing
from ..arrays import Bools
from ..graphs.leafy import leafy_tree, leaves_of
from ..market import Market
from ..mechanism import Description
from ..memo import Arrays, remember
from ..optimisers.exact import TIME_LIMIT
from ..optimisers.rooted import ALWAYS, NEVER, Rooted
from ..options import Positive
from ..ranges.candidates import NUMBERS, Candidates
from ..ranges.firm_subset import FirmSubsetRange
from ..ranges.forced import ForcedRange
from .approximation import Approximation

_FASTER = "use 'bounded-width' (truthful, and near the optimum), or a toll"


class Approx11(Approximation):
    """With chance 4/11, `approx-4` on the sites of degree 2; otherwise a tree with many leaves.

    In the first case each such site acts as a road, and all other bids are ignored. In the second
    every inner site of the tree is served, and a leaf is served if its weight is positive. If each
    site that can reach the root has one firm, and these share a prior, it earns at least 1/11 of
    the optimal expected revenue (Lemmas 4 and 5).

    It costs what `approx-4` does, and at worst quadratic time to prepare the tree.

    Args:
        time_limit: Seconds allowed to the MIP of `approx-4`, if one is needed.
    """

    kinds = ("sites",)
    guarantee = (
        "Truthful. Earns 1/11 of the optimal revenue if each site has one firm, all with one prior."
    )

    def __init__(self, market: Market, time_limit: Positive = TIME_LIMIT) -> None:
        problem = Rooted.of(market, free=True)
        simple = _simple(problem)
        degree_two = np.bincount(simple.edges.ravel(), minlength=problem.sites) == 2
        degree_two[problem.root] = False
        subset = degree_two[problem.places]
        self._candidates = Candidates(_as_roads(simple, degree_two), time_limit, _FASTER)
        ranges = [FirmSubsetRange(problem, subset, self._candidates.range(n)) for n in NUMBERS]

        leaves = _leaves(simple)
        others = np.where(market.reachable, ALWAYS, NEVER)
        tree = ForcedRange(problem, np.where(leaves[problem.places], problem.places, others))
        super().__init__(market, [*ranges, tree], [1, 1, 1, 1, 7])
        self._facts = {"sites of degree 2": int(degree_two.sum()), "leaves": int(leaves.sum())}

    def describe(self) -> Description:
        inner = self._candidates.describe()
        facts = {**self._facts, **inner.facts}
        caveats = self._caveats() + _iid_caveats(self.market)
        return Description(1 / 11, "optimum", caveats, inner.notices, facts)


def _simple(problem: Rooted) -> Rooted:
    """Contracting existing roads leaves loops and parallel roads, for which Lemma 5 is false."""
    ends = np.sort(problem.edges, axis=1)
    first = np.sort(np.unique(ends, axis=0, return_index=True)[1])
    return replace(
        problem, edges=problem.edges[first[ends[first, 0] != ends[first, 1]]], standing=None
    )


def _as_roads(problem: Rooted, degree_two: Bools) -> Rooted:
    """Stretch each `degree_two` site into a road between its two roads, keeping only its firms.

    The old roads stay, without firms, so neighbouring sites of degree 2 need no special care.
    """
    stretched = np.flatnonzero(degree_two)
    twins = problem.sites + np.arange(len(stretched))
    ends = problem.edges.flatten()
    mentioned, first = np.unique(ends, return_index=True)
    ends[first[degree_two[mentioned]]] = twins
    edges = np.vstack([np.column_stack([stretched, twins]), ends.reshape(-1, 2)])
    places = np.searchsorted(stretched, problem.places[degree_two[problem.places]])
    return Rooted("roads", problem.sites + len(twins), edges, problem.root, places)


def _leaves(problem: Rooted) -> Bools:
    graph = problem.sites, problem.edges, problem.root

    def grow() -> Arrays:
        with doing("growing a tree with many leaves"):
            return {"leaves": leaves_of(problem.sites, leafy_tree(*graph))}

    return remember(grow, "leafy tree", *graph)["leaves"]


def _iid_caveats(market: Market) -> tuple[str, ...]:
    """A firm at the root, or cut off from it, earns the same in every auction, and may differ."""
    network, hubs = market.network, market.hubs
    places = hubs[market.places]
    counted = np.isin(network.component, network.component[list(market.roots)])
    counted &= (hubs == np.arange(len(hubs))) & (hubs != hubs[market.root])
    firms = np.bincount(places, minlength=len(counted))
    caveats = [
        f"site {network.sites[site]!r} has {firms[site]} firms instead of one"
        + (", with those that existing roads join to it" if (hubs == site).sum() > 1 else "")
        for site in np.flatnonzero(counted & (firms != 1))[:1]
    ]
    if sum(counted[places[group]].any() for group in market.by_prior.values()) > 1:
        caveats.append("the firms' priors are not all equal")
    return tuple(caveats)
