"""Auditing one mechanism, from its budget to its verdict."""

import time
from dataclasses import replace

import numpy as np

from ...mechanisms.activity import doing
from ...mechanisms.market import Market
from ...mechanisms.mechanism import Mechanism, batch_rows
from ...mechanisms.service import utility
from ..wording import amount
from .allocation_curves import trace
from .black_box import BlackBox, Breach
from .collusion import find_collusion
from .findings import (
    CHECKS,
    OTHER_BIDS,
    OTHER_COINS,
    AllocationCurve,
    Check,
    Collusion,
    Revenue,
    Verdict,
    Witness,
)
from .groups import GroupLie, find_group
from .market_checks import check_purity, mean_revenue
from .misreports import landmarks, reach
from .random_numbers import Sampler
from .search import TRIES_A_LINE, search
from .storing import WitnessFiles

MOST_TRIES, MOST_BIDS = 1_600_000, 50_000_000  # by default; a try clears a bid for every firm
PATIENCE = 60.0  # seconds
_POINTS = 200  # of the curve, where the budget allows


def audit_mechanism(
    name: str, rule: Mechanism, market: Market, tries: int | None, seed: int, files: WitnessFiles
) -> Verdict:
    """Values and lies come from the priors of `market`, whatever the rule takes them to be."""
    box, sampler, hurried = BlackBox(rule, market), Sampler(seed), ""
    if tries is None:
        usual = max(min(MOST_TRIES, MOST_BIDS // len(market.firms)), TRIES_A_LINE)
        with doing("timing it"):
            tries = _affordable(box, usual)
        if tries < usual:
            hurried = f"; it is slow, so the budget was cut to {tries:,} tries"
    searched = search(box, tries, sampler)
    tried, box.worst["revenue"] = box.tried, searched.gap.breach
    with doing("clearing truthful markets"):
        revenue = mean_revenue(box, searched, max(tries // 16, 8), sampler)
        check_purity(box, min(max(tries // 256, 2), 1000), sampler)
    with doing("trying joint lies"):
        collusion = _collusion(box, tries // 16, sampler, files)
        lie, every_group, groups = find_group(box, searched.everything, tries, Sampler(seed + 1))
    group = _group(box, lie, files) if lie else None

    cases = {check: box.cases[check] for check in CHECKS if check in box.cases}
    witnesses = {check: _witness(box, check, case, files) for check, case in cases.items()}
    checks = [
        Check(
            c,
            searched.gap.agrees if c == "revenue" else c not in cases,
            box.worst.get(c, 0.0),
            witnesses.get(c),
        )
        for c in CHECKS
        if c != "groups"
    ]
    if rule.group_truthful:
        checks.append(Check("groups", not group, group.gain if group else 0.0))
    regrets = box.worst["regret"], searched.interim_regret
    with doing("tracing one firm's bids"):
        curve = _curve(box, next(iter(cases.values()), None), min(tries // 8, _POINTS), sampler)
    exhaustive, coverage = searched.exhaustive, searched.coverage + hurried
    if untried := _untried(box, revenue) if exhaustive else "":
        coverage += f", but not {untried}"
    return Verdict(
        name,
        exhaustive,
        coverage,
        tried,
        *regrets,
        checks,
        revenue,
        curve,
        collusion,
        untried=untried,
        group_truthful=not group,
        group_witness=group,
        group_exhaustive=every_group,
        group_coverage=groups + (f", but not {untried}" if every_group and untried else ""),
    )


def _untried(box: BlackBox, revenue: Revenue) -> str:
    if not revenue.exact:
        return OTHER_COINS
    for believed, true in zip(box.rule.market.priors, box.market.priors, strict=True):
        rounded = box.rule.rounds_bids and believed.is_finite
        if not (rounded and np.isin(believed.atoms, true.atoms).all()):
            return OTHER_BIDS
    return ""


def _affordable(box: BlackBox, tries: int) -> int:
    """`tries`, quartered for as long as a slow mechanism would take over a minute."""
    market, rule, sampler = box.market, box.rule, Sampler(0)
    rule.clear(*sampler.markets(market, 1))  # the first call may load or compile
    rows, seconds = 1, 0.0
    while seconds < 0.2 and rows < 16 * batch_rows(market):
        began = time.perf_counter()
        values, coins = sampler.markets(market, min(rows, batch_rows(market)))
        drawn = time.perf_counter()
        rule.clear(values, coins)
        seconds = time.perf_counter() - drawn + (drawn - began) / 8  # few tries draw a market
        each, rows = seconds / len(values), 16 * rows
    while tries * each > PATIENCE and tries > TRIES_A_LINE:
        tries //= 4
    return max(tries, TRIES_A_LINE)


def _collusion(
    box: BlackBox, tries: int, sampler: Sampler, files: WitnessFiles
) -> Collusion | None:
    if not (found := find_collusion(box, tries, sampler)):
        return None
    pair, values, coin = found
    lie = values.copy()
    lie[[box.market.firms.index(firm) for firm in pair.firms]] = pair.bids
    return replace(pair, bids_file=files.add("joint", np.array([values, lie]), coin))


def _group(box: BlackBox, lie: GroupLie, files: WitnessFiles) -> Collusion:
    """Clear the case once more, so that the utilities reported are those that a replay gives."""
    outcome, members = box.rule.clear(lie.profiles, np.full(2, lie.coin)), lie.members
    earned = utility(lie.profiles[0], outcome.served, outcome.payments)[:, members]
    (values, bids), (honest, lying) = lie.profiles[:, members].tolist(), earned.tolist()
    names, gain = [box.market.firms[firm] for firm in members], sum(lying) - sum(honest)
    replay = files.add("groups", lie.profiles, lie.coin)
    return Collusion(names, values, bids, honest, lying, gain, replay)


def _witness(box: BlackBox, check: str, case: Breach, files: WitnessFiles) -> Witness:
    """Clear the case once more, so that the utilities reported are those that a replay gives."""
    firm, value = case.firm, float(case.values[case.firm])
    bids = np.array([case.values, case.values])
    bids[1, firm] = case.bid
    outcome = box.rule.clear(bids, np.full(2, case.coin))
    honest, other = utility(value, outcome.served[:, firm], outcome.payments[:, firm]).tolist()
    name = box.market.firms[firm]
    story = f"Firm {name!r}, with the value {amount(value, 9)}, {case.story}."
    if not (timetable := box.rule.timetable).is_plain:
        story += f" It {timetable.told(case.coin, firm)}. The bids file has the others' times."
    replay = files.add(check, bids, case.coin)
    return Witness(check, name, value, case.bid, honest, other, case.coin, story, replay)


def _curve(box: BlackBox, case: Breach | None, points: int, sampler: Sampler) -> AllocationCurve:
    market = box.market
    if case is None:  # the firm that pays most above its low end has a threshold to show
        values, coins = sampler.markets(market, max(points // 25, 1))
        above = box.rule.clear(values, coins).payments - market.lows
        row, firm = map(int, np.unravel_index(above.argmax(), above.shape))
        case = Breach(0, firm, values[row], float(coins[row]), float(values[row, firm]), "")
    prior, value = market.priors[case.firm], float(case.values[case.firm])
    top = max(reach(prior), value, case.bid)
    special = landmarks(prior) if points == _POINTS else np.empty(0)
    marks = np.concatenate([np.linspace(prior.low, top, points), special, [value, case.bid]])
    grid = prior.supported(marks[marks <= top])[None]
    line = trace(box, case.firm, case.values[None], np.array([case.coin]), grid)
    fates = line.bids.tolist(), line.served.tolist(), line.payments.tolist()
    return AllocationCurve(market.firms[case.firm], value, *fates)
