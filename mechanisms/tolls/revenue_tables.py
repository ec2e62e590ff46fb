"""Fast expected revenue for any tolls, from shortest paths and piecewise linear demand curves."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..compiled import kernel, step
from ..graphs.basics import adjacency
from ..priors import Prior
from ..priors.weighing import best_price
from .price_grid import thinned
from .problem import TollProblem

PEAKS = 4  # of each firm's revenue curve, at which a toll may aim
_CHANCES = np.append((np.arange(64) + 0.5) / 64, 1 - 2.0 ** -np.arange(8, 24))
_MULTIPLES = np.arange(64) / (64 - np.arange(64))  # of the monopoly price, with 1 among them
_SLACK = 2e-13  # by which a sum of tolls may pass an atom: less than `PostedTolls` forgives


class RevenueTables(NamedTuple):
    """The graph, and the firms that could pay, sorted by goal.

    Attributes:
        firsts, neighbours, via: The graph, as `adjacency` gives it.
        curves: (points, 2), prices and the chances of a sale, to be joined by straight lines.
        spans: (firms, 2), the rows of each firm's curve.
        scales: The fare that stands for a price of 1 on each firm's curve.
        peaks: (firms, PEAKS), the fares at which revenue peaks, the monopoly fare first.
        welfare: The seller's weight on the firms' surplus, which is counted in with the revenue.
        surpluses: (points,), the area under each curve beyond each of its prices.
    """

    firsts: Ints
    neighbours: Ints
    via: Ints
    starts: Ints
    goals: Ints
    units: Floats
    curves: Floats
    spans: Ints
    scales: Floats
    peaks: Floats
    welfare: float
    surpluses: Floats

    @classmethod
    def of(cls, problem: TollProblem) -> "RevenueTables":
        count = len(problem.units)
        spans, scales = np.zeros((count, 2), dtype=np.int64), np.zeros(count)
        peaks, curves, rows = np.zeros((count, PEAKS)), [np.empty((0, 2))], 0
        surpluses, welfare = [np.empty(0)], problem.welfare
        known: dict[Prior, tuple[int, int, Floats]] = {}
        for prior, firms in problem.payers.items():
            shape, scale = prior.unscaled
            if shape not in known:
                curves.append(_curve(shape, welfare))
                surpluses.append(_surpluses(shape, curves[-1]) if welfare else 0 * curves[-1][:, 0])
                tops = _peaks(shape, curves[-1], surpluses[-1], welfare)
                known[shape] = rows, (rows := rows + len(curves[-1])), tops
            spans[firms], scales[firms] = known[shape][:2], scale
            peaks[firms] = scale * known[shape][2]

        firms = np.flatnonzero(peaks[:, 0])
        ends = np.column_stack([problem.starts, problem.goals])[firms]
        busy = np.bincount(ends.ravel(), minlength=problem.sites)[ends]
        # Every goal takes a search, so a firm is bound for the busier of its two ends.
        starts, goals = np.where(busy[:, :1] > busy[:, 1:], ends[:, ::-1], ends).T
        order = np.argsort(goals, kind="stable")
        firms, (firsts, neighbours, via) = firms[order], adjacency(problem.sites, problem.edges)
        demand = problem.units[firms], np.concatenate(curves), spans[firms], scales[firms]
        starts, goals, kept = starts[order], goals[order], np.concatenate(surpluses)
        return cls(firsts, neighbours, via, starts, goals, *demand, peaks[firms], welfare, kept)


def rounded(values: Floats) -> Floats:
    """To 24 bits. A search magnifies the last bits, in which machines' libraries can differ."""
    fraction, power = np.frexp(values)
    return np.asarray(np.ldexp(np.rint(fraction * 2**24), power - 24))


def _curve(prior: Prior, welfare: float) -> Floats:
    """Straight lines follow discrete and uniform priors, and their mixtures, all but exactly."""
    smooth = np.append(prior.draw(_CHANCES), prior.monopoly_price * _MULTIPLES)
    atoms = np.append(
        thinned(prior.atoms, 1024), [prior.monopoly_price, best_price(prior, welfare)]
    )
    bends = [end for piece in prior.measure.pieces for end in piece.support if end < np.inf]
    cliffs = atoms[np.isin(atoms, prior.atoms)] * (1 + _SLACK * np.array([[1], [3]]))
    prices = np.unique(np.concatenate([rounded(smooth), bends, cliffs.ravel()]))
    return np.column_stack([prices, rounded(prior.survival(prices / (1 + 2 * _SLACK)))])


def _surpluses(prior: Prior, curve: Floats) -> Floats:
    prices, sales = curve.T
    areas = np.diff(prices) * (sales[1:] + sales[:-1]) / 2
    return np.cumsum(np.append(areas, rounded(prior.surplus(prices[-1])))[::-1])[::-1]


def _peaks(prior: Prior, curve: Floats, surpluses: Floats, welfare: float) -> Floats:
    earned = np.pad(curve.prod(axis=1) + welfare * surpluses, 1)
    tops = np.flatnonzero((earned[1:-1] > earned[:-2]) & (earned[1:-1] >= earned[2:]))
    prices = prior.supported(curve[tops[np.argsort(-earned[tops + 1], kind="stable")], 0])
    best = prior.monopoly_price
    best = best if best in prior.atoms else float(rounded(np.array(best)))
    return np.resize(np.append(best, prices[np.abs(prices - best) > 1e-6 * best]), PEAKS)


@kernel
def evaluate(
    tables: RevenueTables, tolls: Floats, smoothing: float
) -> tuple[Floats, float, Floats]:
    """Each firm's fare, the expected revenue, and a load on each edge, summed over its firms.

    A firm's load is its revenue. With `smoothing`, it is instead the slope of that revenue against
    its fare, over this share of its monopoly fare to either side, which bridges kinks and steps.
    """
    starts, goals, sites = tables.starts, tables.goals, len(tables.firsts) - 1
    fares, loads, revenue = np.empty(len(starts)), np.zeros(len(tolls)), 0.0
    far, passing = np.empty(sites), np.zeros(sites)
    tree, heap = np.empty((3, sites), np.int64), np.empty((2, len(tables.via) + 2))
    firm = 0
    while firm < len(starts):
        goal = goals[firm]
        found = _dijkstra(tables, tolls, goal, far, tree, heap)
        while firm < len(starts) and goals[firm] == goal:
            fare = fares[firm] = far[starts[firm]]
            load = _revenue(tables, firm, fare)
            revenue += load
            if smoothing and fare < np.inf:
                reach = smoothing * tables.peaks[firm, 0]
                load = _revenue(tables, firm, fare + reach) - _revenue(tables, firm, fare - reach)
                load /= 2 * reach
            passing[starts[firm]] += load
            firm += 1
        for at in range(found - 1, 0, -1):
            site = tree[0, at]
            passing[tree[1, site]] += passing[site]
            loads[tree[2, site]] += passing[site]
            passing[site] = 0.0
        passing[goal] = 0.0
    return fares, revenue, loads


@kernel
def revenues(
    tables: RevenueTables, firms: Ints, by: Floats, around: Floats, tolls: Floats
) -> Floats:
    """What `firms` pay at each of an edge's `tolls`, given their fares `by` and `around` it."""
    totals = np.zeros(len(tolls))
    for firm in firms:
        for at in range(len(tolls)):
            totals[at] += _revenue(tables, firm, min(by[firm] + tolls[at], around[firm]))
    return totals


@step
def _revenue(tables: RevenueTables, firm: int, fare: float) -> float:
    curves, price = tables.curves, max(fare / tables.scales[firm], 0.0)
    low, high = tables.spans[firm, 0], tables.spans[firm, 1] - 1
    if price >= curves[high, 0]:
        return 0.0
    while high - low > 1:
        middle = (low + high) >> 1
        if curves[middle, 0] <= price:
            low = middle
        else:
            high = middle
    along = (price - curves[low, 0]) / (curves[high, 0] - curves[low, 0])
    sales = curves[low, 1] + along * (curves[high, 1] - curves[low, 1])
    revenue = tables.units[firm] * fare * sales
    if tables.welfare:
        kept = tables.surpluses[high] + (curves[high, 0] - price) * (sales + curves[high, 1]) / 2
        revenue += tables.units[firm] * tables.welfare * (kept * tables.scales[firm] - min(fare, 0))
    return float(revenue)


@step
def _dijkstra(
    tables: RevenueTables, tolls: Floats, goal: int, far: Floats, tree: Ints, heap: Floats
) -> int:
    """Dijkstra's method. Returns how many sites it finds.

    `tree` gets them in order, and each site's next site and edge. `heap` holds fares over sites.
    """
    for site in range(len(far)):
        far[site] = np.inf
    far[goal], heap[0, 1], heap[1, 1] = 0.0, 0.0, goal
    size, found = 1, 0
    while size:
        fare, site = heap[0, 1], int(heap[1, 1])
        at, child, last = 1, 2, size
        size -= 1
        while child <= size:
            child += heap[0, child + 1] < heap[0, child]
            if heap[0, child] >= heap[0, last]:
                break
            heap[0, at], heap[1, at] = heap[0, child], heap[1, child]
            at, child = child, 2 * child
        heap[0, at], heap[1, at] = heap[0, last], heap[1, last]
        if fare > far[site]:
            continue
        tree[0, found] = site
        found += 1
        for arc in range(tables.firsts[site], tables.firsts[site + 1]):
            other, further = tables.neighbours[arc], fare + tolls[tables.via[arc]]
            if further < far[other]:
                far[other], tree[1, other], tree[2, other] = further, site, tables.via[arc]
                at = size = size + 1
                while at > 1 and heap[0, at >> 1] > further:
                    heap[0, at], heap[1, at] = heap[0, at >> 1], heap[1, at >> 1]
                    at >>= 1
                heap[0, at], heap[1, at] = further, other
    return found
