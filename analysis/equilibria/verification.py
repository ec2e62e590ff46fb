"""Judging some bids on markets that no search has seen: the gain they leave, and what they pay."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...mechanisms.activity import counting
from ...mechanisms.arrays import Floats
from ...mechanisms.errors import InputError
from ...mechanisms.measures import net_welfare
from ...mechanisms.mechanism import Mechanism, batch_rows
from ...mechanisms.service import outside_option, utility
from ...simulation.agents.players import Player
from ...simulation.agents.registry import STRATEGIES
from ...simulation.agents.strategies import Curve, Equilibrium
from ...simulation.agents.strategy import Learner, Seat, watches
from ...simulation.equilibrium.best_response import Bidder, landmarks
from ...simulation.equilibrium.curves import BidCurve
from ...simulation.equilibrium.gains import Gains, measure, scales, units
from ...simulation.equilibrium.search import SearchSettings, search
from ...simulation.estimates import Estimate, Sample
from ...simulation.experiment import Draws, Experiment
from ..rare_values import too_rare, values_play_no_part
from .results import Profile

LEAST_MARKETS = 100
_FEWEST_SALES = 10


@dataclass(frozen=True, eq=False)
class StrategyProfile:
    """How each firm bids, the same as a curve, and where that came from."""

    bidders: Sequence[Bidder]
    curves: Sequence[BidCurve]
    start: str | None = None
    rounds: int = 0


def searched(
    experiment: Experiment, mechanism: Mechanism, settings: SearchSettings
) -> StrategyProfile:
    found = search(experiment.market, mechanism, settings)
    start = "truthful" if mechanism.truthful else settings.start
    return StrategyProfile(found.curves, found.curves, start, found.rounds)


def refuse_learners(experiment: Experiment) -> None:
    for name in dict.fromkeys(choice.name for choice in experiment.strategies):
        learns = issubclass(found := STRATEGIES.find(name), Learner)
        if learns or watches(found):
            does = "learns" if learns else "watches the game"
            raise InputError(
                f"the strategy {name!r} {does}, so it has no fixed bids to check. "
                "`tollway run` reports its regret."
            )


def as_given(experiment: Experiment, mechanism: Mechanism) -> StrategyProfile:
    """The scenario's own strategies. One that uses chance is drawn at the chance 1/2."""
    market, bidders, curves = experiment.market, list[Bidder](), []
    spreads = scales(market) / units(market)
    for firm, (choice, scale) in enumerate(zip(experiment.strategies, spreads, strict=True)):
        player, prior = Player(choice, Seat(market, mechanism, firm)), market.priors[firm]
        bidders.append(player.bid)
        if isinstance(player.strategy, Curve | Equilibrium):
            curves.append(player.strategy.curve)
        else:
            values = landmarks(prior, 1024)
            curve = BidCurve(values, player.bid(values, np.full(len(values), 0.5)))
            curves.append(curve.tidied(1e-4 * scale, prior.atoms))
    return StrategyProfile(bidders, curves)


def judge(
    experiment: Experiment,
    label: str,
    mechanism: Mechanism,
    bidding: StrategyProfile,
    settings: SearchSettings,
    markets: int,
) -> Profile:
    """Money is measured on the experiment's own first `markets`, as a run would measure it."""
    market, markets = experiment.market, max(markets, LEAST_MARKETS)
    gains = _regrets(experiment, mechanism, bidding, markets) if mechanism.truthful else None
    if gains is None:
        how = settings.sizes_for(mechanism), settings.tolerance_for(market) / 100
        gains = measure(market, mechanism, bidding.bidders, (experiment.seed, "verdict"), *how)
    tolerances = gains.tolerances(market, settings.tolerance)
    money = _money(experiment, mechanism, bidding, markets)
    (revenue, honest, cost, profit, net), errors = money.mean.tolist(), money.stderr.tolist()
    shown = {"revenue": money[0]} | (
        {"profit": money[3], "net_welfare": money[4]} if market.has_costs else {}
    )
    each = zip(
        market.firms, gains.means.tolist(), gains.highs.tolist(), tolerances.tolist(), strict=True
    )
    return Profile(
        name=label,
        gain=float(gains.means.max()),
        gain_high=float(gains.highs.max()),
        converged=bool((gains.means <= tolerances).all()),
        tolerance=float(tolerances[gains.means == gains.means.max()].max()),
        start=bidding.start,
        rounds=bidding.rounds,
        revenue=revenue,
        revenue_stderr=errors[0],
        truthful_revenue=honest,
        cost=cost if market.has_costs else None,
        profit=profit if market.has_costs else None,
        profit_stderr=errors[3] if market.has_costs else None,
        net_welfare=net if market.has_costs else None,
        net_welfare_stderr=errors[4] if market.has_costs else None,
        gains={
            firm: {"gain": gain, "gain_high": high, "tolerance": own}
            for firm, gain, high, own in each
        },
        bids={
            firm: {"values": curve.values.tolist(), "bids": curve.bids.tolist()}
            for firm, curve in zip(market.firms, bidding.curves, strict=True)
        },
        intervals={k: [float(e.low), float(e.high)] for k, e in shown.items() if e.reason == ""},
        no_interval=next((str(e.reason) for e in shown.values() if e.reason != ""), ""),
    )


def _played(
    experiment: Experiment, bidding: StrategyProfile, markets: int, what: str
) -> Iterator[tuple[Draws, Floats]]:
    """Batches of markets in which nobody is late, with their bids."""
    punctual, step = replace(experiment, timing=None), batch_rows(experiment.market)
    with counting(f"measuring the {what}", markets, "markets") as advance:
        for start in range(0, markets, step):
            draws = punctual.draw(start, min(start + step, markets))
            own = zip(bidding.bidders, draws.values.T, draws.chances.T, strict=True)
            bids = np.column_stack([bidder(values, chances) for bidder, values, chances in own])
            yield draws, np.maximum(bids, experiment.market.lows)
            advance(len(bids))


def _money(
    experiment: Experiment, mechanism: Mechanism, bidding: StrategyProfile, markets: int
) -> Estimate:
    """Revenue, what truthful firms would pay, cost, profit and net welfare."""
    market, may_mix = experiment.market, not bidding.start and len(experiment.strategic)
    by_chance = may_mix or experiment.timing or mechanism.traits.tosses_coin
    means = Sample(certain=not by_chance and values_play_no_part(market))
    for draws, bids in _played(experiment, bidding, markets, "revenue"):
        outcome = honest = mechanism.clear(bids, draws.coins)
        if (bids != draws.values).any():
            honest = mechanism.clear(draws.values, draws.coins)
        revenue = outcome.payments.sum(axis=1)
        cost = market.cost_of(outcome.built) if market.has_costs else np.zeros(len(bids))
        paid = [revenue, honest.payments.sum(axis=1), cost]
        net = net_welfare(draws.values, outcome.served, market.served_anyway, cost)
        sizes = np.abs(np.column_stack([*paid, np.maximum(revenue, cost), np.abs(net) + cost]))
        means.add(np.column_stack([*paid, revenue - cost, net]), sizes)
    capped = mechanism.truthful or mechanism.posted or bidding.start
    rare = [too_rare(market, markets, experiment.correlation, each) for each in (not capped, True)]
    return means.estimate().unless(np.array([rare[0]] * 4 + [rare[1]], dtype=object))


def _regrets(
    experiment: Experiment, mechanism: Mechanism, bidding: StrategyProfile, markets: int
) -> Gains | None:
    """Under a truthful mechanism the best response is the value, however values are tied.

    None if a firm that lies is served too seldom in these markets to show what it loses.
    """
    firms, regrets = np.arange(len(bidding.bidders)), Sample()
    if bidding.start:
        return Gains.none(len(firms))
    stakes, sales = np.zeros((2, len(firms)))
    least = experiment.market.service.extremes[0]
    for draws, bids in _played(experiment, bidding, markets, "gain"):
        both = np.stack([draws.values, bids], axis=2)
        served, paid = mechanism.deviate(bids, draws.coins, firms, both)
        earned = utility(draws.values[..., None], served, paid)
        sizes = both.max(axis=2) * (bids != draws.values) * experiment.market.service.sizes
        regrets.add(earned[..., 0] - earned[..., 1], sizes)
        stakes += (earned[..., 0] - outside_option(draws.values, least)).sum(axis=0)
        sales += (served[..., 0] > 0).sum(axis=0)
    rare = (sales < _FEWEST_SALES) & experiment.market.reachable
    if rare[experiment.strategic].any() and not experiment.correlation:
        return None
    return Gains(regrets.mean.clip(0), regrets.at_most().clip(0), stakes / markets)
