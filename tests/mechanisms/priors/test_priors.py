import math

import numpy as np
import pytest
from enumerator import hull_slopes
from hypothesis import given
from hypothesis import strategies as st
from markets import IRONED, discrete
from scipy import integrate, optimize, stats

from tollway import InputError, prior
from tollway.mechanisms.priors import as_prior


def uniform(low, high):
    return {"family": "uniform", "low": low, "high": high}


def mixture(*parts):
    return prior("mixture", parts=parts, weights=[1 / len(parts)] * len(parts))


REGULAR = [  # a prior, the same in SciPy, and whether it is MHR
    (prior("uniform", low=1, high=5), stats.uniform(1, 4), True),
    (prior("exponential", mean=3), stats.expon(scale=3), True),
    (prior("normal", mean=1, sd=2), stats.truncnorm(-0.5, np.inf, 1, 2), True),
    (prior("normal", mean=-2, sd=1), stats.truncnorm(2, np.inf, -2, 1), True),
    (prior("normal", mean=100, sd=1), stats.truncnorm(-100, np.inf, 100, 1), True),
    (prior("lognormal", mu=1, sigma=0.8), stats.lognorm(0.8, scale=math.e), False),
    (prior("pareto", scale=2, shape=3), stats.pareto(3, scale=2), False),
    (prior("scipy", name="gamma", a=3, scale=2), stats.gamma(3, scale=2), True),
    (prior("scipy", name="beta", a=2, b=5), stats.beta(2, 5), True),
    (prior("scipy", name="expon"), stats.expon(), True),
    (prior("scaled", prior=uniform(0, 1), factor=7), stats.uniform(0, 7), True),
]
LUMPY = [
    IRONED,
    mixture(uniform(0, 1), uniform(2, 3)),
    mixture(uniform(0, 2), {"family": "constant", "value": 1}),
    mixture(uniform(0, 1), {"family": "constant", "value": 0}),
    mixture({"family": "normal", "mean": 5, "sd": 0.5}, {"family": "normal", "mean": 9, "sd": 0.5}),
    prior("lognormal", mu=0, sigma=2),
    prior("scipy", name="gamma", a=0.5),
    discrete([1, 2, 10], [0.6, 0.1, 0.3]),
]
EVERY = [case[0] for case in REGULAR] + LUMPY


@pytest.mark.parametrize(("ours", "theirs", "mhr"), REGULAR, ids=lambda case: str(case)[:24])
def test_regular_families_match_scipy(ours, theirs, mhr):
    chances = np.linspace(0.05, 0.99, 50)
    values = theirs.ppf(chances)
    virtual = values - theirs.sf(values) / theirs.pdf(values)
    np.testing.assert_allclose(ours.quantile(chances), values, rtol=1e-9)
    np.testing.assert_allclose(ours.survival(values), 1 - chances, rtol=1e-9)
    np.testing.assert_allclose(ours.virtual_value(values), virtual, atol=1e-9)
    np.testing.assert_allclose(
        ours.ironed_virtual_value(values), virtual, atol=1e-6 * values[25], rtol=1e-6
    )
    bounds = theirs.ppf([0, 0.999])
    best = optimize.minimize_scalar(
        lambda p: -p * theirs.sf(p), bounds=bounds, options={"xatol": 1e-10}
    )
    assert ours.monopoly_price == pytest.approx(best.x, rel=1e-6)
    assert ours.monopoly_revenue == pytest.approx(-best.fun, rel=1e-6)
    assert (ours.is_regular, ours.is_mhr) == (True, mhr)


def test_the_known_ironed_interval_and_level():
    ((low, high),) = IRONED.ironed_intervals
    assert (low, high) == pytest.approx(((7 - 5**0.5) / 2, (11 - 5**0.5) / 2), abs=1e-8)
    assert IRONED.ironed_virtual_value([2.5, 3, 4]) == pytest.approx(3 - 5**0.5, abs=1e-8)
    assert IRONED.virtual_value([2.5, 4]) == pytest.approx([1, 0])


@pytest.mark.parametrize("lumpy", LUMPY, ids=lambda case: str(case)[:24])
def test_ironing_is_the_concave_hull_of_the_revenue_curve(lumpy):
    """The hull's conjugate, max (v - w)·P(value ≥ v), is the mean of (ironed value - w)⁺."""
    assert not lumpy.is_regular
    assert not lumpy.is_mhr
    chances = 1 - np.geomspace(1, 1e-13, 40_001)
    values = lumpy.quantile(chances)
    ironed, sales = lumpy.ironed_virtual_value(values), lumpy.survival(values)
    for level in np.array([-0.5, 0, 0.3, 0.8]) * lumpy.monopoly_price:
        expected = ((values - level) * sales).max()
        found = integrate.trapezoid(np.maximum(ironed - level, 0), chances)
        assert found == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("any_prior", EVERY, ids=lambda case: str(case)[:24])
def test_threshold_inverts_the_ironed_value(any_prior):
    values = np.sort(any_prior.draw(np.linspace(0.001, 0.999, 999)))
    weights = any_prior.ironed_virtual_value(values)
    lowest = any_prior.threshold(weights)
    assert (np.diff(weights) >= 0).all()
    assert (lowest <= values * (1 + 1e-12)).all()
    np.testing.assert_allclose(
        any_prior.ironed_virtual_value(lowest), weights, rtol=1e-9, atol=1e-9
    )
    above_low = lowest > any_prior.low + 1e-6
    assert (any_prior.ironed_virtual_value(lowest - 1e-6) < weights)[above_low].all()


@pytest.mark.parametrize("any_prior", EVERY, ids=lambda case: str(case)[:24])
def test_draws_have_the_distribution_and_the_spec_rebuilds_it(any_prior):
    draws = any_prior.draw((np.arange(20_000) + 0.5) / 20_000)
    cuts = any_prior.quantile([0.1, 0.35, 0.6, 0.9])
    np.testing.assert_allclose(
        (draws[:, None] >= cuts).mean(axis=0), any_prior.survival(cuts), atol=2e-4
    )
    assert as_prior(any_prior.spec()) == any_prior


@given(st.dictionaries(st.integers(0, 40), st.integers(1, 50), min_size=1, max_size=7))
def test_discrete_ironing_matches_the_min_max_formula(counts):
    values = sorted(counts)
    chances = [counts[value] / sum(counts.values()) for value in values]
    sampled = prior("empirical", samples=[v for v, n in counts.items() for _ in range(n)])
    np.testing.assert_allclose(
        sampled.ironed_virtual_value(values), hull_slopes(values, chances), atol=1e-8
    )
    revenues = [value * sum(chances[at:]) for at, value in enumerate(values)]
    assert sampled.monopoly_revenue == pytest.approx(max(revenues))
    assert sampled.monopoly_price == min(
        v for v, r in zip(values, revenues, strict=True) if r > max(revenues) - 1e-9
    )


def test_the_set_agent_of_appendix_b():
    assert discrete([0, 999], [0.999, 0.001]).virtual_value([0, 999]) == pytest.approx([-1, 999])


def test_a_discrete_scipy_distribution():
    geometric = prior("scipy", name="geom", p=0.25)
    assert geometric.virtual_value([1, 2, 7]) == pytest.approx([-2, -1, 4])
    assert geometric.is_mhr


def test_bids_count_as_the_supported_value_below():
    gapped = mixture(uniform(0, 1), uniform(2, 3))
    assert gapped.supported([0.5, 1.5, 2, 9]).tolist() == [0.5, 1, 2, 3]
    assert gapped.ceiling([0.5, 1.5, 9]).tolist() == [0.5, 2, np.inf]


@pytest.mark.parametrize(
    ("family", "keys", "message"),
    [
        ("unifrom", {}, "Did you mean 'uniform'"),
        ("uniform", {"low": -1, "high": 1}, "low = -1 allows negative"),
        ("uniform", {"low": 2, "high": 1}, "high = 1 is not above"),
        ("uniform", {"hihg": 1}, "'hihg'.*Did you mean 'high'"),
        ("uniform", {"low": 0, "high": float("inf")}, "inf in 'high'.*finite"),
        ("uniform", {"low": 0}, "needs the key 'high'"),
        ("exponential", {}, "needs the key 'mean'"),
        ("exponential", {"mean": True}, "True in 'mean'"),
        ("pareto", {"scale": 1, "shape": 1}, "no finite best price"),
        ("discrete", {"values": [1, 2], "probabilities": [0.5, 0.6]}, "sum to 1.1"),
        ("discrete", {"values": [1, 2], "probabilities": [1]}, "2 values and 1 probabilities"),
        ("constant", {"value": -3}, "-3 is negative"),
        ("empirical", {"samples": []}, "empty"),
        ("mixture", {"parts": [uniform(-1, 1)], "weights": [1]}, "part 1: low = -1"),
        (
            "mixture",
            {"parts": [{"family": "pareto", "scale": 1, "shape": 0.9}], "weights": [1]},
            "best price",
        ),
        ("scipy", {"name": "norm"}, "negative values"),
        ("scipy", {"name": "halfcauchy"}, "no finite best price"),
        ("scipy", {"name": "gamma", "a": -1}, "outside their range"),
        ("scipy", {"name": "gamma"}, "needs the parameter 'a'"),
        ("scipy", {"name": "ttest_ind"}, "no distribution"),
    ],
)
def test_bad_priors_are_refused(family, keys, message):
    with pytest.raises(InputError, match=message):
        prior(family, **keys)


@pytest.mark.parametrize(("low", "joint"), [(0.3, 0.9), (0.1, 0.7), (0.2, 0.9), (0.3, 0.8)])
def test_parts_that_meet_do_so_whatever_the_rounding(low, joint):
    rising = mixture(uniform(low, joint), uniform(joint, 1))
    values = np.linspace(joint + 1e-6, 1, 50)
    assert rising.is_mhr
    np.testing.assert_allclose(rising.ironed_virtual_value(values), 2 * values - 1, atol=1e-8)


def test_discrete_scipy_distributions_with_a_shift_or_a_long_tail():
    shifted = prior("scipy", name="poisson", mu=2, loc=0.1)
    assert shifted.survival([0.1, 1, 2]) == pytest.approx(stats.poisson(2).sf([-1, 0, 1]))
    assert prior("scipy", name="zipf", a=4).survival(2) == pytest.approx(1 - 90 / math.pi**4)
