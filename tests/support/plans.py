"""Markets with made-up savings, and their auctions by brute force in exact fractions."""

from fractions import Fraction
from itertools import combinations, pairwise

import numpy as np

from tollway.mechanisms.market import Market
from tollway.mechanisms.network import Network
from tollway.mechanisms.projects.appraisal import Appraisal


def all_plans(costs, budget=np.inf):
    sets = [s for n in range(len(costs) + 1) for s in combinations(range(len(costs)), n)]
    within = [s for s in sets if sum(costs[at] for at in s) <= budget]
    return np.array([[at in s for at in range(len(costs))] for s in within])


def market_of(priors, costs, plans, savings, trips=None):
    savings = np.array(savings, dtype=float)
    network = Network.from_edges([("hub", f"f{firm}") for firm in range(len(priors))])
    market = Market.create(network, "sites", priors, at=network.sites[1:], trips=trips, stands=True)
    appraisal = Appraisal(
        names=tuple(f"p{at}" for at in range(len(costs))),
        costs=np.array(costs, dtype=float),
        links=np.array([[0, 1]] * len(costs)),
        project_of=np.arange(len(costs)),
        congestion=bool(savings.min() < 0),
        plans=plans,
        savings=savings,
        total_times=1000 - savings @ market.trips,
    )
    return market.with_projects(appraisal)


class Uniform:
    def __init__(self, low, high):
        self.low, self.high = Fraction(low), Fraction(high)
        self.spec = {"family": "uniform", "low": float(low), "high": float(high)}

    def weight(self, value, welfare):
        return value - (1 - welfare) * (self.high - value)

    def value_at(self, weight, welfare):
        return (weight + (1 - welfare) * self.high) / (2 - welfare)


class Atoms:
    """Equally likely values. Ironing is by the slopes of the least concave majorant."""

    def __init__(self, *values):
        self.values, self.low = [Fraction(value) for value in values], Fraction(values[0])
        chances = [1 / len(values)] * len(values)
        self.spec = {
            "family": "discrete",
            "values": list(map(float, values)),
            "probabilities": chances,
        }

    def weight(self, value, welfare):
        values, count = self.values, len(self.values)
        gaps = [b - a for a, b in pairwise(values)] + [0]
        raw = [v - (1 - welfare) * gaps[at] * (count - 1 - at) for at, v in enumerate(values)]
        at = values.index(value)
        return max(
            min(sum(raw[i : j + 1]) / (j + 1 - i) for j in range(at, count)) for i in range(at + 1)
        )


def clear(priors, costs, plans, savings, bids, welfare=0, excludes=False):
    """The plan, the savings and the payments. Every number given must be exact."""
    prices = [sum(c for c, on in zip(costs, plan, strict=True) if on) for plan in plans]

    def totals(values):
        weights = [p.weight(v, welfare) for p, v in zip(priors, values, strict=True)]
        counted = [max(weight, 0) if excludes else weight for weight in weights]
        sums = [sum(w * s for w, s in zip(counted, row, strict=True)) for row in savings]
        return [total - price for total, price in zip(sums, prices, strict=True)], weights

    def outcome(values):
        each, weights = totals(values)
        plan = each.index(max(each))
        own = zip(savings[plan], weights, strict=True)
        return plan, [0 if excludes and weight < 0 else saved for saved, weight in own]

    plan, saved = outcome(bids)
    payments = []
    for firm, (prior, bid) in enumerate(zip(priors, bids, strict=True)):

        def with_bid(value, firm=firm):
            return [*bids[:firm], value, *bids[firm + 1 :]]

        # The payment is the bid times the saving, less the area under the saving up to the bid.
        if isinstance(prior, Atoms):
            cuts = [value for value in prior.values if value <= bid]
            probes = cuts[:-1]
        else:
            lines = totals(with_bid(prior.value_at(0, welfare)))[0]
            slopes = [row[firm] for row in savings]
            crossings = {
                Fraction(lines[p] - lines[q]) / (slopes[q] - slopes[p])
                for p, q in combinations(range(len(plans)), 2)
                if slopes[p] != slopes[q]
            }
            values = {prior.value_at(weight, welfare) for weight in {0, *crossings}}
            cuts = sorted({prior.low, bid, *(v for v in values if prior.low < v < bid)})
            probes = [(a + b) / 2 for a, b in pairwise(cuts)]
        widths = [b - a for a, b in pairwise(cuts)]
        area = sum(w * outcome(with_bid(v))[1][firm] for w, v in zip(widths, probes, strict=True))
        payments.append(bid * saved[firm] - area)
    return plan, saved, payments
