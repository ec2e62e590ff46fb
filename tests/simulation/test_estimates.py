"""The estimator on arrays, in bulk: each column is one run, whose true mean is known."""

import math

import numpy as np
import pytest
from scipy import stats

from tollway.simulation.estimates import ALL_EQUAL, FEW, ONE_DRAW, Sample, least_ratio, ratio

RUNS = 2_000


def most_misses(runs, chance=0.05):
    return chance * runs + 3 * math.sqrt(chance * (1 - chance) * runs)


def test_moments_added_in_blocks_are_those_of_the_whole():
    draws = 1e6 + np.random.default_rng(0).exponential(size=(500, 3))
    sample = Sample()
    for block in np.split(draws, [1, 40, 333]):
        sample.add(block)
    assert sample.mean == pytest.approx(draws.mean(axis=0), rel=1e-14)
    assert sample.stderr == pytest.approx(stats.sem(draws))
    assert sample.skewness == pytest.approx(stats.skew(draws))
    assert 500 * sample._fourths / sample._squares**2 == pytest.approx(stats.kurtosis(draws) + 3)


@pytest.mark.parametrize(
    ("draws", "distribution"),
    [(3, stats.norm()), (20, stats.uniform()), (300, stats.expon()), (100, stats.bernoulli(0.25))],
)
def test_ordinary_draws_get_an_interval_that_covers_95_in_100(draws, distribution):
    found = Sample(distribution.rvs((draws, RUNS), random_state=1)).estimate()
    assert (found.reason == "").mean() > 0.98
    misses = (abs(found.mean - distribution.mean()) > found.half).sum()
    assert 0.1 * RUNS - most_misses(RUNS) <= misses <= most_misses(RUNS)


@pytest.mark.parametrize("size", [stats.bernoulli(1), stats.expon(), stats.norm(0.5)])
@pytest.mark.parametrize("events", [1, 4, 10, 25, 40, 120])
def test_rare_events_get_an_interval_that_covers_or_none(events, size):
    happens = np.random.default_rng(events).random((400, RUNS)) < events / 400
    found = Sample(happens * size.rvs(happens.shape, random_state=2)).estimate()
    given = (found.reason == "").sum()
    assert (abs(found.mean - size.mean() * events / 400) > found.half).sum() <= most_misses(
        given
    ) + 2
    assert np.isfinite(found.half).sum() == given
    assert events < 120 or given > 0.98 * RUNS


@pytest.mark.parametrize("chance", [0.002, 0.01, 0.016, 0.03])
def test_a_gap_that_was_never_seen_has_the_rule_of_three(chance):
    gaps = 1.0 * (np.random.default_rng(3).random((200, RUNS)) < chance)
    found, unseen = Sample(gaps, np.ones(gaps.shape)).estimate(), ~gaps.any(axis=0)
    assert found.half[unseen] == pytest.approx(3 / 200, rel=0.01)
    assert (abs(found.mean - chance) > found.half).sum() <= most_misses(RUNS)


@pytest.mark.parametrize("chance", [0.002, 0.02, 0.1, 0.3, 1])
def test_one_sided_bounds_fail_once_in_forty(chance):
    random, runs = np.random.default_rng(4), 600
    bottoms = random.exponential(size=(runs, 200))
    tops = bottoms * (1 - (random.random(bottoms.shape) < chance) * random.random(bottoms.shape))
    truth, least = 1 - chance / 2, np.array(list(map(least_ratio, tops, bottoms)))
    assert (least > truth).sum() <= most_misses(runs, 0.025)
    assert np.median(least) > truth - 0.15
    gaps = Sample((bottoms - tops).T, bottoms.T)
    assert (gaps.at_most() < chance / 2).sum() <= most_misses(runs)


def test_the_interval_of_a_ratio_covers():
    random, runs = np.random.default_rng(5), 600
    bottoms = random.random((runs, 100))
    found = list(map(ratio, bottoms * random.random(bottoms.shape), bottoms))
    assert sum(not each.low <= 0.5 <= each.high for each in found) <= most_misses(runs)


def test_each_missing_interval_has_its_reason():
    assert Sample(np.ones(1)).estimate().reason == ONE_DRAW
    assert Sample(np.zeros(50)).estimate().reason == ALL_EQUAL
    assert Sample(np.append(np.zeros(500), [1, -1, 1, -1])).estimate().reason == FEW
    assert Sample(np.ones(50), certain=True).estimate().half == 0


def test_rounding_reads_as_zero():
    found = Sample(np.resize([-2e-11, 0, 0], 300), np.full(300, 0.9)).estimate()
    assert (found.mean, found.stderr) == (0, 0)
