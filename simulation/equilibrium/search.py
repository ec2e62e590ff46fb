"""The search for a Bayes–Nash equilibrium in bid curves."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from ...mechanisms.activity import doing
from ...mechanisms.arrays import Floats
from ...mechanisms.market import Market
from ...mechanisms.mechanism import Mechanism
from ...mechanisms.memo import Arrays, remember
from .best_response import shared
from .curves import BidCurve
from .effort import refuse_too_many
from .fictitious_play import Dynamic, FictitiousPlay, SmoothFictitiousPlay
from .gains import OF_SPREAD, default_tolerance, measure, scales

Start = Literal["truthful", "free-ride"]
ROUNDS = 800
MOST_DRAWS = 2_000_000  # samples times firms. A verdict keeps a kilobyte for each
_FIRST_ROUNDS, _ENOUGH_ROUNDS = 25, 200


@dataclass(frozen=True)
class SearchSettings:
    """Where a search begins, and how hard it tries.

    Attributes:
        start: The strategy that every firm begins with.
        tolerance: The gain a market that may be left to any one firm; by default each has its own.
        rounds: The most rounds for each of the two dynamics.
        samples: The imagined markets of one round.
    """

    start: Start = "truthful"
    tolerance: float | None = None
    rounds: int = ROUNDS
    samples: int | None = None

    def tolerance_for(self, market: Market) -> float:
        return self.tolerance or default_tolerance(market)

    def samples_for(self, mechanism: Mechanism) -> int:
        firms = len(mechanism.market.firms)
        usual = min(max(2**16 // firms, 256), 2048) if mechanism.pays_bid else 128
        refuse_too_many(samples := self.samples or usual, firms, MOST_DRAWS)
        return samples

    def sizes_for(self, mechanism: Mechanism) -> list[int]:
        """Of the batches that judge a search's result, as `measure` takes them."""
        size = 4 * self.samples_for(mechanism)
        return [size] if mechanism.pays_bid else [-(-size // 16), size]


@dataclass(frozen=True, eq=False)
class SearchResult:
    """The best `curves` met in so many `rounds`.

    They seemed to leave a `gain` to the firm that is worst off by its own `tolerance`.
    """

    curves: list[BidCurve]
    rounds: int
    gain: float
    tolerance: float = 0.0


class _Candidate(NamedTuple):
    """`bound` is the highest upper bound on a firm's gain, scaled to the largest firm."""

    curves: list[BidCurve]
    gain: float
    bound: float


def search(market: Market, mechanism: Mechanism, settings: SearchSettings) -> SearchResult:
    """Curves from which no firm gains much by departing, if its rivals' values are independent.

    The result depends on the arguments alone: no seed plays a part.
    """
    if mechanism.truthful:
        return shared(mechanism, market, lambda: SearchResult(_start(market, "truthful"), 0, 0.0))

    def solve() -> Arrays:
        return _packed(_search_for_all(market, mechanism, settings))

    def recall() -> SearchResult:
        if not mechanism.pays_bid:  # nothing tells us when a plug-in has changed
            return _unpacked(solve())
        return _unpacked(
            remember(solve, "equilibrium, by firm", settings, *_content(market, mechanism))
        )

    return shared(mechanism, (market, settings), recall)


def _search_for_all(market: Market, mechanism: Mechanism, settings: SearchSettings) -> SearchResult:
    """Search on the scale of the priors. Where that is too coarse, search on that of the stakes.

    What a firm has at stake depends on the others' bids, and so is known only after a search.
    """
    sizes = settings.sizes_for(mechanism)

    def judged(found: SearchResult) -> tuple[SearchResult, Floats]:
        precision = settings.tolerance_for(market) / 100
        gains = measure(market, mechanism, found.curves, (0, "by firm"), sizes, precision)
        tolerances = gains.tolerances(market, settings.tolerance)
        gain, tolerance = (
            float(each[gains.worst(tolerances)]) for each in (gains.means, tolerances)
        )
        return replace(found, gain=gain, tolerance=tolerance), tolerances

    rough = _search(market, mechanism, settings)
    if settings.tolerance or rough.gain > rough.tolerance:
        return rough
    first, tolerances = judged(rough)
    if first.gain <= first.tolerance:
        return first
    stakes = np.where(tolerances > 0, tolerances / OF_SPREAD, scales(market))
    second, _ = judged(_search(market, mechanism, settings, stakes))
    better = second if second.gain * first.tolerance < first.gain * second.tolerance else first
    return replace(better, rounds=first.rounds + second.rounds)


def _search(
    market: Market, mechanism: Mechanism, settings: SearchSettings, stakes: Floats | None = None
) -> SearchResult:
    """Give longer turns to the dynamic that has done more a round, and keep the best curves."""
    own = scales(market) if stakes is None else stakes
    tolerance, samples = settings.tolerance_for(market), settings.samples_for(mechanism)
    # Rounds are cheap where critical bids tell all, so there the search aims well below its mark.
    aim = tolerance / (20 if mechanism.pays_bid else 2)
    sizes = [samples] if mechanism.pays_bid else [-(-samples // 16), 2 * samples]
    magnified = scales(market).max() / own  # so that small firms settle too
    met: list[_Candidate] = []

    def judge(curves: list[BidCurve]) -> float:
        draws, thorough = (0, f"search {len(met)}"), stakes is not None
        gains = measure(market, mechanism, curves, draws, sizes, aim / 2, 0.5, thorough)
        gain = float((gains.means * magnified if thorough else gains.means).max())
        bound = float((gains.highs * magnified).max())
        met.append(_Candidate(curves, gain, bound))
        return bound

    start = _start(market, settings.start)
    dynamics = [
        kind(market, mechanism, start, samples, stakes)
        for kind in (FictitiousPlay, SmoothFictitiousPlay)
    ]
    waste: dict[Dynamic, float] = dict.fromkeys(dynamics, 0.0)
    with doing("searching for an equilibrium"):
        bound = judge(start)
        while waste and bound > aim:
            dynamic = min(waste, key=waste.__getitem__)
            rounds = min(max(dynamic.rounds, _FIRST_ROUNDS), settings.rounds - dynamic.rounds)
            with doing(f"{met[-1].gain / tolerance:.2g} times the tolerance is left to gain"):
                bound = judge(dynamic.play(rounds))
            waste[dynamic] = bound * dynamic.rounds
            if dynamic.rounds >= _ENOUGH_ROUNDS and min(each.bound for each in met) <= tolerance:
                break
            if dynamic.rounds == settings.rounds:
                del waste[dynamic]
                if min(each.gain for each in met) <= 0.75 * tolerance:
                    break
    best = min(met, key=lambda each: (each.gain > tolerance, each.bound))
    return SearchResult(
        best.curves, sum(dynamic.rounds for dynamic in dynamics), best.gain, tolerance
    )


def _start(market: Market, start: Start) -> list[BidCurve]:
    curves = {prior: BidCurve.truthful(prior) for prior in market.by_prior}
    if start == "free-ride":
        curves = {p: BidCurve(c.values, np.full(len(c.values), p.low)) for p, c in curves.items()}
    return [curves[prior] for prior in market.priors]


def _content(market: Market, mechanism: Mechanism) -> list[object]:
    content: list[object] = [market.service.noun, market.roots, market.firms]
    content += [market.network.roads, market.costs, market.existing, market.places]
    for each in market, mechanism.market:
        content += [item for p, firms in each.by_prior.items() for item in (p.spec(), firms)]
    return content


def _packed(found: SearchResult) -> Arrays:
    return {
        "points": np.concatenate([(curve.values, curve.bids) for curve in found.curves], axis=1),
        "ends": np.cumsum([len(curve.values) for curve in found.curves]),
        "rounds": np.array(found.rounds),
        "left": np.array([found.gain, found.tolerance]),
    }


def _unpacked(arrays: Arrays) -> SearchResult:
    curves = [BidCurve(*own) for own in np.split(arrays["points"], arrays["ends"][:-1], axis=1)]
    return SearchResult(curves, int(arrays["rounds"]), *arrays["left"].tolist())
