"""Why a firm pays what it pays under projects, where it buys time and not a connection."""

from typing import cast

import numpy as np

from ..mechanisms.arrays import Floats, Ints
from ..mechanisms.payments import steps_below
from ..mechanisms.projects.tolls import ProjectTolls
from .critical_bids import DIGITS, in_full, rounded_up
from .reasons import OneMarket
from .wording import Money, amount, listed

_MOST_STEPS = 4  # that a sentence lists


def explain_savings(one: OneMarket, firms: Ints) -> list[str]:
    """A sentence or two for each of `firms`."""
    market, rule, bids, coin, money = one
    coins = np.array([coin])
    outcome = rule.clear(bids[None], coins)
    savings, payments = outcome.served[0], outcome.payments[0]
    if rule.posted and not rule.black_box:
        tolls = cast(ProjectTolls, rule.posted)  # no other tolls run on projects
        taken = tolls.taken(savings)
        return [_at_tolls(tolls, firm, taken[firm], savings[firm], money) for firm in firms]

    def saving_at(cells: Ints, others: Floats) -> Floats:
        return rule.deviate(bids[None], coins, firms[cells], others[None, :, None])[0].ravel()

    lows = (market.lows * rule.rounds_bids)[firms]
    silent, (owners, steps, rises) = steps_below(saving_at, lows, bids[firms], savings[firms])
    return [
        _in_auction(
            *(one, firm, savings[firm], payments[firm], silent[at]),
            list(zip(rises[owners == at][::-1], steps[owners == at][::-1], strict=True)),
        )
        for at, firm in enumerate(firms.tolist())
    ]


def _fate(saving: float, verbs: tuple[str, str] = ("saves", "loses")) -> str:
    return (
        f"{verbs[int(saving < 0)]} {amount(abs(saving), DIGITS)}"
        if saving
        else f"{verbs[0]} nothing"
    )


def _at_tolls(tolls: ProjectTolls, firm: int, taken: Floats, saving: float, money: Money) -> str:
    if names := tolls.market.appraised.named(taken > 0):
        fare, trips = tolls.tolls[taken > 0].sum(), tolls.units[firm]
        toll = f"{'its toll' if len(names) == 1 else 'their tolls'}, {money(fare, DIGITS)}"
        toll += f" a trip, on its {amount(trips)} trips" * bool(trips != 1)
        return f"Its mean trip {_fate(saving)} by taking {listed(names)}, and it pays {toll}."
    if np.isinf(tolls.prices[firm]):
        return "No project that is built would save it time."
    return "At its bid, no project is worth its toll, so it keeps to the old roads."


def _in_auction(
    one: OneMarket,
    firm: int,
    saving: float,
    paid: float,
    silent: float,
    steps: list[tuple[float, float]],
) -> str:
    """`steps` are the rises in its saving up to its bid, each with the lowest bid that takes it."""
    (market, rule, _, _, money), bid = one, one.bids[firm]
    least, most = (end[firm] for end in market.service.extremes)
    if least == most == 0:
        return "No plan changes its trips" + (", and yet it pays." if paid > 0 else ".")
    low, fate = rule.market.lows[firm] * rule.rounds_bids, f"Its mean trip {_fate(saving)}"
    due = low * silent + sum(rise * price for rise, price in steps)
    tolerance = 1e-6 * max(market.monopoly_prices[firm] * max(most, -least), abs(due))
    if steps:
        fate += f", and would {_fate(silent, ('save', 'lose'))} had it kept silent."
    elif rule.excludes and not saving and bid < rule.market.reserves[firm]:
        fate = "Its bid is below its reserve price, so it is kept off the projects."
    else:
        fate += ", just as if it had kept silent."
    if abs(paid - due) > tolerance:
        if abs(paid - rule.counts_as(firm, bid) * saving) <= tolerance:
            verb = "is paid" if saving < 0 else "pays"
            return f"{fate} It {verb} its bid for each unit of time."
        return f"{fate} A truthful auction with these plans would charge it {money(due, DIGITS)}."
    said = [fate]
    if steps:
        terms = " + ".join(
            f"{amount(rise, DIGITS)} × {money.label(in_full(rounded_up(price)))}"
            for rise, price in steps[:_MOST_STEPS]
        )
        said.append(
            "It pays for each step that its bid brings, at the lowest bid that brings it: "
            f"{terms}{' + …' if len(steps) > _MOST_STEPS else ''}."
        )
    if low * silent:
        verb, whose = ("is paid", "lose") if silent < 0 else ("pays", "save")
        said.append(
            f"For what it would {whose} anyway it {verb} its prior's low end, {money(low)}."
        )
    return " ".join(said if len(said) > 1 else [fate, "It pays nothing."])
