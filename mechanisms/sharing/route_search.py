"""Local search for the routes under which cost sharing gives the most expected net welfare.

Shortest routes are cheap for each firm alone, and the cheapest tree is cheap for all together. The
search starts from the best of several blends of the two, and then adds, drops and swaps roads.
It judges all routes on the same sampled markets, and stops after a fixed amount of work.
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ..activity import doing
from ..arrays import Bools, Floats
from ..graphs.spanning import sparse_graph
from ..market import Market
from ..memo import Arrays, remember
from ..random_bits import RandomBits
from ..service import utility
from ..tolls.steiner import local_search_trees, mehlhorn_forest
from .routes import Routes, shortest_routes
from .shares import CostShares, typical_cost

_VALUES, _FEWEST_MARKETS, _MOST_MARKETS = 2**18, 16, 8192  # in the sample
_GLANCE = 8  # routes that are clearly worse on one market in so many are judged on no more
_WORK = 6e7  # steps and firms, in all the markets cleared: a few seconds
_ROUTING = 4  # the work of finding routes, for each road and goal
_AVOIDED = 1e8  # times its length, for a road outside the plan
_DISCOUNTS = 1 / _AVOIDED, 0.3, 0.6  # on a tree's roads, to blend it with the shortest routes


def best_routes(market: Market, units: Floats) -> Routes:
    """The routes that the search finds, from the cache if they are there."""
    if not market.costs.any():
        return shortest_routes(market, _lengths(market))[0]
    markets = int(np.clip(_VALUES // len(units), _FEWEST_MARKETS, _MOST_MARKETS))
    values = market.draw(RandomBits().chances(markets, len(units)))

    def search() -> Arrays:
        with doing("choosing the routes"):
            return _Search(market, units, values).best()._asdict()

    network = market.network.roads, market.costs, market.existing
    firms = market.kind, market.roots, market.places, units, values
    return Routes(**remember(search, "shared routes", *network, *firms))


def _lengths(market: Market) -> Floats:
    """Costs, and a little more, so that no road is built where existing ones will do."""
    return np.where(market.existing, 0.0, market.costs + 1e-4 * typical_cost(market.costs))


class _Search:
    """A *plan* is the roads that routes may take. They leave it only where it leads nowhere."""

    def __init__(self, market: Market, units: Floats, values: Floats) -> None:
        self._market, self._units, self._values = market, units, values
        self._lengths, self._seen, self._work = _lengths(market), set[int](), 0.0
        self._goals = len(np.unique(market.service.journeys[1]))
        self._routes, self._plan = shortest_routes(market, self._lengths)
        self._welfare = self._net_welfare(self._routes, values)

    def best(self) -> Routes:
        for tree in self._trees():
            for discount in _DISCOUNTS:
                self._try(self._lengths * np.where(tree, discount, 1.0))
        new = np.flatnonzero(~self._market.existing)
        order, improved = new[np.argsort(RandomBits(1).raw(len(new)))].tolist(), True
        while improved:
            improved = False
            for road in order:
                for plan in self._moves(road):
                    if self._work > _WORK:
                        return self._routes
                    if self._try(self._keeping_to(plan)):
                        improved = True
                        break
        return self._routes

    def _trees(self) -> Iterator[Bools]:
        """A cheap forest for all firms, and cheap trees for those that are worth their roads."""
        ends, sites = self._market.network.roads, len(self._market.network.sites)
        worth = np.tile(self._values.mean(axis=0) * self._market.reachable, 2)
        prizes: Floats = np.bincount(
            np.concatenate(self._market.service.journeys), worth, sites
        ).astype(float)
        count, lengths, roots = len(ends), self._lengths, self._market.roots
        if len(roots) > 1:  # one more site ties them together, at next to no cost
            ends = np.vstack([ends, [(root, sites) for root in roots]])
            lengths = np.r_[lengths, np.full(len(roots), 1e-9 * typical_cost(lengths))]
            prizes = np.r_[prizes, 0.0]
        if prizes.any():
            yield mehlhorn_forest(ends, lengths, prizes > 0)[:count]
            for share in 1.0, 0.5:
                root = int(prizes.argmax())
                yield local_search_trees(ends, lengths, root, share * prizes, 2)[0][:count]

    def _moves(self, road: int) -> Iterator[Bools]:
        """Drop the road; or add it, alone or in place of one on the cycle that it closes."""
        plan = self._plan.copy()
        plan[road] = not plan[road]
        yield plan
        if plan[road]:
            network = self._market.network
            graph = sparse_graph(len(network.sites), network.roads, self._keeping_to(self._plan))
            site, goal = network.roads[road].tolist()
            nearer = dijkstra(graph, False, goal, return_predecessors=True)[1].tolist()
            while site != goal:
                other, site = network.road_index[site, nearer[site]], nearer[site]
                if self._plan[other] and not self._market.existing[other]:
                    yield plan & (np.arange(len(plan)) != other)

    def _keeping_to(self, plan: Bools) -> Floats:
        return self._lengths * np.where(plan, 1.0, _AVOIDED)

    def _try(self, lengths: Floats) -> bool:
        """Take the shortest routes by these lengths, if they are better."""
        routes, plan = shortest_routes(self._market, lengths)
        self._work += _ROUTING * self._goals * len(lengths) + 5000
        if (key := hash(tuple(np.concatenate(routes).tolist()))) in self._seen:
            return False
        self._seen.add(key)
        few = len(self._values) // _GLANCE
        glance = self._net_welfare(routes, self._values[:few])
        gains = glance - self._welfare[:few]
        if gains.mean() + gains.std() / few**0.5 < 0:
            return False
        welfare = np.append(glance, self._net_welfare(routes, self._values[few:]))
        if better := (welfare - self._welfare).sum() > 1e-12 * self._welfare.sum():
            self._routes, self._plan, self._welfare = routes, plan, welfare
        return bool(better)

    def _net_welfare(self, routes: Routes, values: Floats) -> Floats:
        """In each market, and but for a constant: the firms' utility, as they pay the cost."""
        self._work += len(values) * (len(routes.roads) + len(self._units))
        settled = CostShares.of(routes, self._market.costs, self._units).settle(values)
        return np.asarray(utility(values, *settled).sum(axis=1))
