"""Small games whose equilibria are known, and a plain measure of any bids' gain."""

import numpy as np
from enumerator import priced_sets, threshold_weights

import tollway

UNIFORM = {"family": "uniform", "low": 0, "high": 1}


def scenario(edges, mechanism="pay-as-bid", prior=UNIFORM, markets=2_000, cost=None, **firms):
    network = {"edges": edges, "root": 0} | ({} if cost is None else {"cost": cost})
    return tollway.Scenario(
        markets=markets, mechanisms=[mechanism], network=network, firms={"prior": prior, **firms}
    )


def two_at_one_site(strategy="truthful", mechanism="pay-as-bid", **keys):
    return scenario([[0, 1]], mechanism, list=[{"at": 1}, {"at": 1}], strategy=strategy, **keys)


def star(mechanism, firms=3, **keys):
    return scenario([[0, site + 1] for site in range(firms)], mechanism, **keys)


class FirstPrice(tollway.Mechanism):
    """On a star: the highest bidder gets its road, and pays its bid."""

    def clear(self, bids, coins):
        served = np.arange(bids.shape[1]) == bids.argmax(axis=1)[:, None]
        return tollway.Outcome(served, served, bids * served)


class SecondPrice(FirstPrice):
    def clear(self, bids, coins):
        served = super().clear(bids, coins).served
        return tollway.Outcome(served, served, np.sort(bids)[:, -2:-1] * served)


class Disguised(tollway.Mechanism):
    """A built-in mechanism, of which nothing is known but `clear`."""

    def __init__(self, market, inner="pay-as-bid"):
        super().__init__(market)
        self._inner = tollway.mechanism(inner, market)

    def clear(self, bids, coins):
        return self._inner.clear(bids, coins)


def register_games():
    plugins = {"first-price": FirstPrice, "second-price": SecondPrice, "disguised": Disguised}
    for name, plugin in plugins.items():
        tollway.register(name)(plugin)


def enumerated_gain(market, bids, markets=40_000):
    """The most that a U[0,1] firm gains under `pay-as-bid`, from every set of roads.

    The response is chosen on the markets that value it, so this errs high.
    """
    values = np.random.default_rng(0).random((markets, len(market.firms)))
    curves = [(bids[firm]["values"], bids[firm]["bids"]) for firm in market.firms]
    played = np.column_stack([np.interp(v, *c) for v, c in zip(values.T, curves, strict=True)])
    sets, costs = priced_sets(market)
    critical = (threshold_weights(sets, 2 * played - 1, costs) + 1) / 2 - 1e-8  # ties are served
    grid, gains = (np.arange(500) + 0.5) / 500, []
    for own, curve in zip(np.sort(critical.T), curves, strict=True):
        tried = np.unique(np.r_[own[::20], np.linspace(0, 1, 1001)].clip(0, 1))
        best = ((grid[:, None] - tried) * np.searchsorted(own, tried, "right")).max(axis=1)
        bid = np.interp(grid, *curve)
        gains.append((best - (grid - bid) * np.searchsorted(own, bid, "right")).mean() / markets)
    return max(gains)
