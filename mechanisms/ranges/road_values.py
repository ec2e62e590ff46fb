"""The value of each road to the seller, estimated by Monte Carlo sampling of the priors.

An exact solve for every road and sample would be far too slow. So in each sample, costs and
negative weights become lengths of roads and positive ones prizes at sites, and the shortest
spanning tree of the kept roads stands in for the optimum. A road of that tree is worth the extra
length of its best replacement, or the prizes beyond it if they are less. A dropped road is worth
what it would save by replacing a road of the tree.
"""

import math

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..compiled import kernel
from ..graphs.basics import adjacency, breadth_first, find
from ..graphs.spanning import kruskal
from ..market import Market
from ..optimisers.rooted import Rooted
from ..random_bits import RandomBits

_QUANTILES = 64
_RESOLUTION = 2**10  # units in the mean monopoly revenue
_HEAVIEST = 2**32
_LONGEST_CYCLE = 512
_SAMPLES = 48
_MOST = 15.0  # times the usual value nearby; more is the value of a bridge, which is kept anyway
_MEMORY = 0.85  # the weight of the old estimate in the moving average


def weight_quantiles(market: Market) -> Ints:
    """(quantiles, firms): equally likely weights, in units so coarse that all machines agree."""
    chances = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
    values = np.empty((_QUANTILES, len(market.firms)))
    for prior, firms in market.by_prior.items():
        values[:, firms] = prior.draw(chances)[:, None]
    weights = np.sort(market.weights.read(values)[1], axis=0)
    # The top one stands for the whole tail, however rare: positive weights must average this.
    gains = market.excludable_gains
    weights[-1] = np.maximum(_QUANTILES * gains - np.maximum(weights[:-1], 0).sum(axis=0), 0)
    return to_coarse_units(weights, market)


def to_coarse_units(amounts: Floats, market: Market) -> Ints:
    """Money in the units of `weight_quantiles`."""
    units = amounts * (_RESOLUTION / (market.monopoly_revenues.mean() or 1.0))
    return np.asarray(np.rint(units.clip(-_HEAVIEST, _HEAVIEST)), dtype=np.int64)


def sample_weights(quantiles: Ints, markets: int, seed: int) -> Ints:
    """Random weights, (markets, firms), each one of its firm's `quantiles`."""
    bits = RandomBits(seed).raw(markets, quantiles.shape[1])
    return np.take_along_axis(quantiles, (bits % len(quantiles)).astype(np.int64), axis=0)


class RoadValueEstimator:
    """A running estimate of each road's value, as the kept roads change.

    Estimates from one set of kept roads, taken at face value, make the search swing between
    extremes. So they are averaged over time, and added to the usual value of the roads nearby.
    """

    def __init__(self, problem: Rooted, quantiles: Ints, costs: Ints | None) -> None:
        self._costs = np.zeros(len(problem.edges), dtype=np.int64) if costs is None else costs
        self._problem, self._quantiles, self._seed = problem, quantiles, 0
        self._adjacency = adjacency(problem.sites, problem.edges)
        self._mean = self._measure(np.ones(len(problem.edges), dtype=bool), 4 * _SAMPLES)
        mean_losses = quantiles.clip(max=0).sum(axis=0)[None] // len(quantiles)
        (stakes,), _ = self._lengths_and_prizes(mean_losses)
        nearby = _smoothed(problem, stakes + 1.0)
        ratios = self._mean / nearby
        nearby *= np.median(ratios[ratios > 0]) if ratios.any() else 1.0
        self._unit = math.fsum(nearby) / len(nearby)
        self._usual = 0.7 * nearby + 0.3 * self._unit  # a poor district may lead to a rich one
        self._mean = np.minimum(self._mean, _MOST * self._usual)

    @property
    def values(self) -> Floats:
        """Positive, and about 1 for a typical road."""
        shrinkage = 0.25 if self._costs.any() else 1.0  # costs are known, so samples mislead less
        return (self._mean + shrinkage * self._usual) / ((1 + shrinkage) * self._unit)

    def update(self, kept: Bools) -> None:
        latest = np.minimum(self._measure(kept, _SAMPLES), _MOST * self._usual)
        self._mean = _MEMORY * self._mean + (1 - _MEMORY) * latest

    def _measure(self, kept: Bools, samples: int) -> Floats:
        edges, total = self._problem.edges, np.zeros(len(kept), dtype=np.int64)
        for _ in range(samples // _SAMPLES):
            self._seed += 1
            lengths, prizes = self._lengths_and_prizes(
                sample_weights(self._quantiles, _SAMPLES, self._seed)
            )
            orders = np.sort(lengths << 24 | np.arange(len(kept)), axis=1) & 2**24 - 1
            for each in zip(lengths, prizes, orders, strict=True):
                _add_values(edges, *self._adjacency, kept, *each, total)
        return total / samples

    def _lengths_and_prizes(self, weights: Ints) -> tuple[Ints, Ints]:
        problem = self._problem
        at_places = _sums(weights, problem.places, len(problem.occupied))
        if problem.kind == "roads":
            at_places -= self._costs
        lengths, prizes = (-at_places).clip(0, _HEAVIEST), at_places.clip(0, _HEAVIEST)
        u, v = np.ascontiguousarray(problem.edges.T)
        if problem.kind == "sites":
            return np.ascontiguousarray(lengths[:, u] + lengths[:, v] + self._costs), prizes
        return lengths, (_sums(prizes, u, problem.sites) + _sums(prizes, v, problem.sites)) // 2


def _smoothed(problem: Rooted, values: Floats) -> Floats:
    """Each road's value, averaged with those of the roads around it."""
    ends = problem.edges.ravel()
    for _ in range(2):
        at_sites = np.bincount(ends, values.repeat(2)) / np.bincount(ends)
        values = at_sites[problem.edges].sum(axis=1) / 2
    return values


@kernel
def _sums(values: Ints, places: Ints, count: int) -> Ints:
    """Add up each row by place, leaving out negative places."""
    sums = np.zeros((len(values), count), dtype=np.int64)
    for row in range(len(values)):
        for k in range(len(places)):
            if places[k] >= 0:
                sums[row, places[k]] += values[row, k]
    return sums


@kernel
def _add_values(
    edges: Ints,
    starts: Ints,
    neighbours: Ints,
    via: Ints,
    kept: Bools,
    lengths: Ints,
    prizes: Ints,
    by_length: Ints,
    total: Ints,
) -> None:
    """Add one sample's value of each road to `total`."""
    tree = kruskal(len(prizes), edges, by_length[kept[by_length]])
    found = np.zeros((4, len(prizes)), dtype=np.int64)
    breadth_first(starts, neighbours, via, 0, tree, found)
    order, up, entry, depth = found
    stake = prizes.copy()  # the most that a site would pay for the road above it
    for site in order[:0:-1]:
        stake[up[site]] += max(stake[site] - lengths[entry[site]], 0)

    for road in np.flatnonzero(~kept):
        u, v, saved = edges[road, 0], edges[road, 1], 0
        for _ in range(_LONGEST_CYCLE):
            if u == v:
                break
            if depth[u] < depth[v]:
                u, v = v, u
            saved, u = max(saved, min(stake[u], lengths[entry[u]])), up[u]
        total[road] += max(saved - lengths[road], 0)

    unreplaced = np.arange(len(prizes))  # leads up to the first road with no replacement yet
    for road in by_length[(kept & ~tree)[by_length]]:
        u, v = find(unreplaced, edges[road, 0]), find(unreplaced, edges[road, 1])
        while u != v:
            if depth[u] < depth[v]:
                u, v = v, u
            stake[u], unreplaced[u] = min(stake[u], lengths[road]), up[u]
            u = find(unreplaced, u)
    for site in order[1:]:
        total[entry[site]] += max(stake[site] - lengths[entry[site]], 0)
