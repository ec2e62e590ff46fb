"""Looking over a plug-in's first markets for outcomes that could not happen."""

import numpy as np

from ...mechanisms.arrays import Bools
from ...mechanisms.market import Market
from ...mechanisms.mechanism import Mechanism
from ...mechanisms.service import outside_option, utility
from ..agents.players import Played
from ..experiment import Draws

UNTRUTHFUL = "a lie pays"  # no fault, so it has no sentence
_SLACK = 1e-9  # of a firm's bid and monopoly price
_REPEATED = 64  # markets of a batch
_PROBED = 4  # markets, and served firms in each


def faults(market: Market, rule: Mechanism, draws: Draws, played: Played) -> dict[str, str]:
    """By its kind, a sentence on the first case of each fault."""
    bids, served, payments = played.bids, played.served, played.payments
    stayed = draws.late & (served == 0) & bool(rule.posted)  # a late firm does not travel
    if rule.takes_time:  # the floor has served all that were there while the roads stood
        stayed = served == 0
    infeasible = market.service.infeasible(played.built, served, rule.traits.excludes, ~stayed)
    slack = _SLACK * (bids + market.monopoly_prices) * market.service.largest
    floor = outside_option(bids, market.service.extremes[0])
    losing, things = utility(bids, served, payments) < floor - slack, market.service.buildable + "s"
    cases: dict[str, Bools] = {
        f"firms are served without {things} that serve them": infeasible.overserved,
        f"firms that the built {things} serve are shut out": infeasible.shut_out,
        "payments are above bids": losing & (served > 0),
        "firms that are not served pay": losing & (served <= 0),
        "firms that need no new road pay": (payments > 0) & market.served_anyway,
    }
    found = {}
    for fault, wrong in cases.items():
        if wrong.any():
            row, firm = np.argwhere(wrong)[0]
            found[fault] = (
                f"{fault}, such as firm {market.firms[firm]!r} in market {draws.start + row}, "
                f"which bids {bids[row, firm]:.4g} and pays {payments[row, firm]:.4g}. The "
                "outcomes are stored as they were given."
            )
    if not rule.takes_time and (row := _clears_otherwise(market, rule, draws, played)) is not None:
        found["it is not pure"] = (
            f"it is not pure: market {draws.start + row} came out differently when it was cleared "
            "again. Its results may change with the engine, the workers or a resumed run, and its "
            "intervals need not hold. Let `clear` remember nothing, treat each row apart, and take "
            "all chance from `coins`."
        )
    if draws.start == 0 and _shading_pays(market, rule, draws, played):
        found[UNTRUTHFUL] = ""
    return found


def _clears_otherwise(market: Market, rule: Mechanism, draws: Draws, played: Played) -> int | None:
    """One of these markets that changes when some of them are cleared again, in reverse."""
    rows = np.arange(len(played.bids))[:: -(1 + len(played.bids) // _REPEATED)]
    again = rule.clear(played.bids[rows], draws.coins[rows])
    slack = 1e-6 * (market.monopoly_prices * market.service.largest + np.abs(again.payments))
    changed = np.abs(again.payments - played.payments[rows]) > slack
    changed |= ~np.isclose(again.served, played.served[rows], rtol=1e-9, atol=0)
    changed &= ~draws.late[rows]
    return int(rows[changed.any(axis=1)].min()) if changed.any() else None


def _shading_pays(market: Market, rule: Mechanism, draws: Draws, played: Played) -> bool:
    """A glance, not an audit: whether a few firms that pay would do better by bidding less."""
    for row in np.flatnonzero((played.payments > 0).any(axis=1))[:_PROBED]:
        firms = np.argsort(-played.payments[row], kind="stable")[:_PROBED]
        bids, lows = played.bids[row, firms], market.lows[firms]
        # Its own bid is tried again too, as here no firm watches the game.
        tried = np.c_[bids, lows[:, None] + (bids - lows)[:, None] * [0.6, 0.95]]
        served, paid = rule.deviate(played.bids[[row]], draws.coins[[row]], firms, tried[None])
        earned = utility(bids[:, None], served[0], paid[0])
        if (earned.max(axis=1) > earned[:, 0] + 1e-6 * bids * market.service.largest).any():
            return True
    return False
