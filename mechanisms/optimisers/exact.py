"""Choosing the fastest exact route. Ties and payments come out the same on all of them."""

from ..market import Market
from ..mechanism import Description
from .compiler import CircuitRange
from .elimination import TooWide
from .enumeration import EnumeratedRange
from .mip import MipRange, PairsMip, RootedMip
from .pairs import Paired
from .path import PathRange
from .problem import Rooted
from .range import Range

TIME_LIMIT = 300.0  # seconds a market, on the MIP route
_SLOW_GATES = 3_000_000  # about 3 ms a market


def exact_range(problem: Rooted, time_limit: float = TIME_LIMIT) -> Range:
    """The full range for site or road firms: a circuit if one fits, else a MIP."""
    try:
        return CircuitRange(problem)
    except TooWide:
        return RootedMip(problem, time_limit)


def full_range(market: Market, time_limit: float = TIME_LIMIT) -> Range:
    if market.kind != "pairs":
        return exact_range(Rooted.of(market), time_limit)
    if PathRange.fits(Paired.of(market)):
        return PathRange(market)
    try:
        return EnumeratedRange(market)
    except TooWide:
        return PairsMip(market, time_limit)


def route_of(chosen: Range) -> Description:
    """Which route a range takes, with a notice if it is a slow one."""
    if isinstance(chosen, MipRange):
        notice = (
            "this network is too wide for a circuit, so it will be slow: each market takes a MIP "
            f"solve for every served firm. To go faster, {chosen.alternatives}."
        )
        return Description(notices=(notice,), facts={"route": "MIP"})
    if not isinstance(chosen, CircuitRange | EnumeratedRange):
        return Description(facts={"route": "path"})
    gates, rooted = len(chosen.circuit.gates), isinstance(chosen, CircuitRange)
    slow = rooted and gates > max(_SLOW_GATES, 2_000 * chosen.circuit.places)
    notice = f"its circuit has {gates:,} gates, so it will be slow. 'bounded-width' is faster."
    facts: dict[str, str | int] = {"route": "circuit" if rooted else "enumeration", "gates": gates}
    return Description(notices=(notice,) if slow else (), facts=facts)
