"""The search for a spanning subgraph of bounded treewidth that keeps the most valuable roads.

It runs simulated annealing from a spanning tree, within a budget of gates for the circuit.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Bools, Ints
from ..graphs.basics import linking_edges
from ..graphs.spanning import kruskal, rooted_tree
from ..optimisers.circuits.circuit import Circuit
from ..optimisers.circuits.compiler import compile_circuit, cost_places, count_places
from ..optimisers.circuits.elimination import WIDEST, TooWide, low_fill_order, neighbour_sets
from ..optimisers.rooted import Rooted
from .annealing import sweep
from .bags import COST, bags_of, order_of, space_out
from .road_values import RoadValueEstimator, sample_weights

_ROUNDS, _SWEEPS = 20, 24  # road values are estimated again each round
_RESTART_SITES = 3_000  # a smaller network is searched as many times as it goes into this
_MOST_RESTARTS = 4
_FITTINGS, _MOST_TRIMS = 12, 30
_SLACK = 3  # gates that may be written, for each that may be left after simplifying
_TRIAL_MARKETS = 256


@dataclass(frozen=True, eq=False)
class CompiledSubgraph:
    """The `kept` roads of a problem, with their circuit and the width of its order."""

    kept: Bools
    circuit: Circuit
    width: int


def choose_subgraph(
    problem: Rooted, quantiles: Ints, width: int, gates: int, costs: Ints | None = None
) -> CompiledSubgraph:
    """A subgraph of a reduced problem, within `width` and `gates`; the whole of it, if that fits.

    Where not even a spanning tree fits in `gates`, the result has more. `costs` are those of the
    edges, in the units of `quantiles`.
    """
    try:
        every = np.ones(len(problem.edges), dtype=bool)
        whole = _compile(problem, every, low_fill_order(problem.sites, problem.edges), width, gates)
        if len(whole.circuit.gates) <= gates:
            return whole
    except TooWide:
        pass
    kept, order = _initial_tree(problem)
    tree = _compile(problem, kept, order.tolist(), width, gates)
    if len(tree.circuit.gates) > gates:
        return tree
    restarts = min(max(_RESTART_SITES // problem.sites, 1), _MOST_RESTARTS)
    searches = (
        _Annealer(problem, quantiles, costs, width, gates, seed) for seed in range(restarts)
    )
    found = [search.run() or tree for search in searches]
    if costs is not None:
        found.append(tree)  # where costs differ widely, the cheapest tree is hard to beat
    if len(found) == 1:
        return found[0]
    weights = sample_weights(quantiles, _TRIAL_MARKETS, seed=0)
    at_places = np.zeros(count_places(problem), dtype=np.int64)
    if costs is not None:
        at_places[cost_places(problem)] = costs

    def merit(each: CompiledSubgraph) -> tuple[bool, int]:
        margins, chosen = each.circuit.solve(2 * weights + 1, problem.places, 2 * at_places)
        surplus = weights[margins > 0].sum() - (chosen @ at_places).sum()
        return bool(each.kept.all()), int(surplus)

    return max(found, key=merit)


class _Annealer:
    """One run of annealing, from a spanning tree and all the roads at the root."""

    def __init__(
        self,
        problem: Rooted,
        quantiles: Ints,
        costs: Ints | None,
        width: int,
        gates: int,
        seed: int,
    ) -> None:
        self.problem, self.width, self.gates = problem, width, gates
        self.bags = bags_of(problem, *_initial_tree(problem), min(width, WIDEST))
        self.estimator = RoadValueEstimator(problem, quantiles, costs)
        self.rng = np.array([seed + 1])
        # The estimate of gates to aim for, and the gates that a typical road is worth.
        self.target = 0.25 * gates
        self.rate = 100 * self.target / problem.sites

    def run(self) -> CompiledSubgraph | None:
        """Grow the subgraph towards the budget while cooling, then trim it until it fits."""
        for done in range(1, _ROUNDS + 1):
            self._anneal(_SWEEPS, temperature=1 - done / _ROUNDS)
            self.estimator.update(self.bags.kept)
            if done <= _ROUNDS // 2:
                self._scale_target(1.13)
            elif done == 3 * _ROUNDS // 4:
                self._calibrate()
        for _ in range(_FITTINGS):
            found = self._calibrate()
            if found and len(found.circuit.gates) <= self.gates:
                return found
            self._trim()
        return None

    def _trim(self) -> None:
        """Raise the penalty on gates until their estimate is at its target."""
        for _ in range(_MOST_TRIMS):
            self._anneal(3, temperature=0.1)
            if self._estimate() <= self.target:
                return
            self.rate *= 0.7

    def _estimate(self) -> int:
        return int(self.bags.rows[1:, COST].sum())

    def _anneal(self, sweeps: int, temperature: float) -> None:
        values = self.estimator.values
        for _ in range(sweeps):
            estimate = sweep(self.bags, values, self.rate, self.target, temperature, self.rng)
            self.rate /= 1 + 0.03 * min(max(estimate / self.target - 1, -0.5), 0.5)
            space_out(self.bags.rows, order_of(self.bags))

    def _scale_target(self, factor: float) -> None:
        self.target *= factor
        self.rate *= factor

    def _calibrate(self) -> CompiledSubgraph | None:
        """Compile the present subgraph, and correct the target by the error of its estimate."""
        kept, order = self.bags.kept.copy(), order_of(self.bags).tolist()
        try:
            found = _compile(self.problem, kept, order, self.width, self.gates)
        except TooWide:
            found = None
        spent = len(found.circuit.gates) / self.gates if found else _SLACK
        self._scale_target(0.95 * self._estimate() / spent / self.target)
        return found


def _initial_tree(problem: Rooted) -> tuple[Bools, Ints]:
    """A spanning tree with every loop and road at the root, and an order of width 1.

    The tree is breadth-first if roads are free, and otherwise the cheapest.
    """
    sites, edges = problem.sites, problem.edges
    every = np.ones((1, len(edges)), dtype=bool), np.ones((1, sites), dtype=bool)
    if problem.costs is None:
        tree = linking_edges(sites, edges, 0, *every)[0]
    else:
        tree = kruskal(sites, edges, np.argsort(problem.costs, kind="stable"))
    outward, _ = rooted_tree(sites, edges[tree], 0)
    free = (edges == 0).any(axis=1) | (edges[:, 0] == edges[:, 1])
    return tree | free, outward[:0:-1].copy()


def _compile(
    problem: Rooted, kept: Bools, order: list[int], width: int, gates: int
) -> CompiledSubgraph:
    """Raises `TooWide` if the order is too wide, or the circuit far too large."""
    part = subgraph(problem, kept)
    order = [*range(problem.sites, part.sites), *order]
    needed = _width(part, order)
    if needed > width:
        raise TooWide
    limit = _SLACK * gates + 64 * (part.sites + len(part.edges))  # always enough for a tree
    return CompiledSubgraph(kept, compile_circuit(part, order, limit), needed)


def subgraph(problem: Rooted, kept: Bools) -> Rooted:
    """The problem on the `kept` roads, with every site and road numbered as it was.

    For site firms a dropped road becomes a loop at the root. A road firm's becomes a dead end, at
    whichever of its sites has more kept roads. But building it reaches its other site too, so that
    must not be a site where this would serve a firm. If both are, the road is cut off altogether.
    """
    if problem.kind == "sites":
        return replace(problem, edges=problem.edges * kept[:, None])
    edges = problem.edges.copy()
    degrees = np.bincount(edges[kept].ravel(), minlength=problem.sites)
    u, v = edges[~kept].T
    tips = problem.sites + np.arange(len(u))
    serves = problem.fates_at_sites(problem.occupied[None])[0]
    foot = np.where(serves[u] | ((degrees[u] >= degrees[v]) & ~serves[v]), u, v)
    edges[~kept] = np.c_[np.where(serves[u] & serves[v], tips, foot), tips]
    return replace(problem, sites=problem.sites + len(tips), edges=edges)


def _width(problem: Rooted, order: list[int]) -> int:
    """The most later sites, the root apart, that any site is joined to when it is eliminated."""
    near, widest = neighbour_sets(problem.sites, problem.edges), 0
    for site in order:
        widest = max(widest, len(near[site]))
        for other in near[site]:
            near[other] |= near[site] - {other}
            near[other].remove(site)
    return widest
