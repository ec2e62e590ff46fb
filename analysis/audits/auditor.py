"""Auditing one mechanism, from its budget to its verdict."""

import time
from dataclasses import replace

import numpy as np

from ...mechanisms.mechanism import Mechanism, batch_rows
from .bench import Bench, Case
from .collusion import find_collusion
from .findings import CHECKS, Check, Curve, Verdict, Witness
from .lines import trace
from .search import TRIES_A_LINE, landmarks, random_profiles, reach, search
from .storing import WitnessFiles
from .whole_markets import check_purity, check_revenue

MOST_TRIES, MOST_BIDS = 1_600_000, 50_000_000  # by default; a try clears a bid for every firm
PATIENCE = 60.0  # seconds


def audit_mechanism(
    name: str, rule: Mechanism, tries: int | None, seed: int, files: WitnessFiles
) -> Verdict:
    bench, random = Bench(rule), np.random.default_rng(seed)
    tries = tries or _affordable(bench)
    searched = search(bench, tries, random)
    tried = bench.tried
    revenue, agrees = check_revenue(bench, searched, max(tries // 16, 8), random)
    check_purity(bench, min(max(tries // 256, 2), 1000), random)
    collusion = None
    if found := find_collusion(bench, tries // 16, random):
        collusion, values, coin = found
        lie = values.copy()
        lie[[bench.market.firms.index(firm) for firm in collusion.firms]] = collusion.bids
        collusion = replace(collusion, bids_file=files.add("joint", np.array([values, lie]), coin))

    cases = {check: bench.cases[check] for check in CHECKS if check in bench.cases}
    witnesses = {check: _witness(bench, check, case, files) for check, case in cases.items()}
    checks = [
        Check(
            c,
            agrees if c == "revenue" else c not in cases,
            bench.worst.get(c, 0.0),
            witnesses.get(c),
        )
        for c in CHECKS
    ]
    regrets = bench.worst["regret"], searched.interim_regret
    curve = _curve(bench, next(iter(cases.values()), None), min(tries // 8, 200), random)
    exhaustive = searched.everything is not None
    return Verdict(
        name, exhaustive, searched.coverage, tried, *regrets, checks, revenue, curve, collusion
    )


def _affordable(bench: Bench) -> int:
    """The default budget, quartered for as long as a slow mechanism would take over a minute."""
    market, rule = bench.market, bench.rule
    tries = min(MOST_TRIES, MOST_BIDS // len(market.firms))
    values, coins = random_profiles(market, batch_rows(market), np.random.default_rng(0))
    rule.clear(values[:1], coins[:1])  # the first call may load or compile
    rows, seconds = 1, 0.0
    while seconds < 0.2:
        began = time.perf_counter()
        rule.clear(values[:rows], coins[:rows])
        seconds = time.perf_counter() - began
        each, rows = seconds / len(values[:rows]), 16 * rows
        if rows >= 16 * len(values):
            break
    while tries * each > PATIENCE and tries > TRIES_A_LINE:
        tries //= 4
    return max(tries, TRIES_A_LINE)


def _witness(bench: Bench, check: str, case: Case, files: WitnessFiles) -> Witness:
    """Clear the case once more, so that the utilities reported are those that a replay gives."""
    firm, value = case.firm, float(case.values[case.firm])
    bids = np.array([case.values, case.values])
    bids[1, firm] = case.bid
    outcome = bench.rule.clear(bids, np.full(2, case.coin))
    honest, other = (value * outcome.served[:, firm] - outcome.payments[:, firm]).tolist()
    name = bench.market.firms[firm]
    story = f"Firm {name!r}, with the value {value:.9g}, {case.story}."
    replay = files.add(check, bids, case.coin)
    replay = files.add(check, bids, case.coin)
    return Witness(check, name, value, case.bid, honest, other, case.coin, story, replay)


def _curve(bench: Bench, case: Case | None, points: int, random: np.random.Generator) -> Curve:
    market = bench.market
    if case is None:  # the firm that pays most above its low end has a threshold to show
        values, coins = random_profiles(market, max(points // 25, 1), random)
        above = bench.rule.clear(values, coins).payments - market.lows
        row, firm = map(int, np.unravel_index(above.argmax(), above.shape))
        case = Case(0, firm, values[row], float(coins[row]), float(values[row, firm]), "")
    prior, value = market.priors[case.firm], float(case.values[case.firm])
    top = max(reach(prior), value, case.bid)
    marks = np.concatenate(
        [np.linspace(prior.low, top, points), landmarks(prior), [value, case.bid]]
    )
    grid = prior.supported(marks[marks <= top])[None]
    line = trace(bench, case.firm, case.values[None], np.array([case.coin]), grid)
    fates = line.bids.tolist(), line.served.tolist(), line.payments.tolist()
    return Curve(market.firms[case.firm], value, *fates)
