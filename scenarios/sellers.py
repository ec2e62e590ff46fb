"""A mechanism's key `seller`: its goal, and the beliefs or samples that it has for the priors."""

from dataclasses import replace

from ..mechanisms.errors import InputError, some_of
from ..mechanisms.goals import Goal
from ..mechanisms.market import Market
from ..mechanisms.options import about
from ..mechanisms.priors import as_prior
from ..mechanisms.registry import MECHANISMS
from ..simulation.agents.beliefs import TOLLS_CANNOT_LEARN, believed
from ..simulation.experiment import Choice, SellerSettings
from .limits import check_limit
from .schema import SellerKeys, validate

MOST_SAMPLES = 50_000_000  # of all the firms together


def with_seller(choice: Choice, market: Market, seed: int) -> Choice:
    """`choice`, with its option `seller` checked and moved to its place."""
    options = dict(choice.options)
    with about(choice.label):
        keys = validate(SellerKeys, options.pop("seller"), "seller")
        choice = replace(choice, goal=_goal(keys, choice.name))
        if keys.belief is not None and (keys.samples is not None or keys.learn):
            raise InputError(
                "a seller with a 'belief' has no use for 'samples' or 'learn'. Keep one."
            )
        if keys.belief is None and keys.samples is None and not keys.learn:
            return replace(choice, options=options)
        if keys.learn and MECHANISMS.find(choice.name).always_posts is True:
            raise InputError(TOLLS_CANNOT_LEARN)
        samples = keys.samples or 0
        check_limit(
            "seller.samples", samples * len(market.firms), MOST_SAMPLES, "draws", "Use fewer."
        )
        with about("seller.belief"):
            belief = None if keys.belief is None else as_prior(keys.belief)
            seller = SellerSettings(belief, samples, keys.learn, seed)
            if belief:
                _check_low_ends(believed(market, seller), market)
    return replace(choice, options=options, seller=seller)


def _goal(keys: SellerKeys, name: str) -> Goal:
    if keys.welfare is not None and keys.profit is not None:
        raise InputError(
            "seller has both 'welfare' and 'profit', but a target for profit settles the weight "
            "on welfare. Keep one."
        )
    if keys.profit is not None and keys.learn:
        raise InputError(
            "a seller who learns cannot have a target for profit: its expectations change with "
            "the bids, so no one weight meets it. Give it 'welfare', or leave out 'learn'."
        )
    given = keys.welfare is not None or keys.profit is not None
    if given and MECHANISMS.find(name).takes_goal is not True:
        able = [each for each in MECHANISMS.built_in if MECHANISMS.find(each).takes_goal]
        raise InputError(
            f"{name!r} cannot take a seller's goal, since its rule has no weight on welfare to "
            f"set. Leave out 'welfare' and 'profit', or choose from {some_of(able, 20)}."
        )
    return Goal(float(keys.welfare or 0), None if keys.profit is None else keys.profit + 0.0)


def _check_low_ends(seen: Market, market: Market) -> None:
    for firm, theirs, true in zip(market.firms, seen.lows, market.lows, strict=True):
        if theirs > true:
            raise InputError(
                f"it begins at {theirs:g} for firm {firm!r}, above the true low end, {true:g}. "
                "A firm that is served whatever it bids could then owe more than its value. "
                "Make the belief begin no higher than the prior."
            )
