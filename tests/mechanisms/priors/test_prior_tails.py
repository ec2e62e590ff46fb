"""Priors against SciPy's own support, mean and survival function."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from tollway import InputError, prior
from tollway.mechanisms.priors import as_prior, distribution, same_prior
from tollway.mechanisms.priors.compound import Mixture
from tollway.mechanisms.priors.discrete import Discrete

UNIFORM = {"family": "uniform", "low": 0, "high": 1}


def named(frozen):
    return f"{frozen.dist.name}{frozen.args}" if hasattr(frozen, "dist") else None


def mixed(part, share=0.5):
    return {"family": "mixture", "parts": [UNIFORM, part], "weights": [1 - share, share]}


@pytest.mark.filterwarnings("ignore:Error in function boost")
@pytest.mark.parametrize(
    ("frozen", "mhr"),
    [
        (stats.burr12(2, 0.6), False),
        (stats.gausshyper(13.8, 3.12, 2.51, 5.18), True),
        (stats.geninvgauss(2.3, 1.5, scale=100), True),
        (stats.invgauss(0.01), False),  # its hazard rate falls only beyond the table
        (stats.invgauss(0.442), False),  # SciPy's far quantiles leap to 1e79
        (stats.invweibull(3), False),
        (stats.lognorm(0.1), False),
        (stats.lognorm(2), False),
        (stats.lomax(3, loc=1e7), False),
        (stats.ncf(27, 27, 0.4), False),  # its density goes astray just before it underflows
        (stats.triang(0.2, 1, 2), True),
        (stats.weibull_min(50), True),
    ],
    ids=named,
)
def test_continuous_distributions_keep_their_support_mean_and_best_price(frozen, mhr):
    ours, chances = prior(frozen), np.array([1e-6, 0.1, 0.5, 0.9, 1 - 1e-6])
    assert (ours.low, ours.high, ours.is_mhr) == (*frozen.support(), mhr)
    np.testing.assert_allclose(frozen.sf(ours.draw(chances)), 1 - chances, atol=1e-8)
    prices = ours.monopoly_price * np.array([0.5, 0.9, 0.999, 1, 1.001, 1.1, 2])
    np.testing.assert_allclose(ours.survival(prices), frozen.sf(prices), atol=1e-8)
    assert (prices * frozen.sf(prices)).max() == pytest.approx(ours.monopoly_revenue, rel=1e-8)
    tail = np.geomspace(1e-15, 0.5, 1500)
    values = np.append(0, ours.quantile(np.append(tail, 1 - tail[::-1])))
    assert integrate.trapezoid(ours.survival(values), values) == pytest.approx(
        frozen.mean(), rel=5e-3
    )


@pytest.mark.parametrize(
    "frozen",
    [
        stats.binom(2000, 0.5),
        stats.boltzmann(2, 100),
        stats.geom(1e-4),
        stats.nbinom(500, 0.2),
        stats.poisson(1000),
        stats.randint(7, 31),
    ],
    ids=named,
)
def test_discrete_distributions_keep_their_support_mean_and_best_price(frozen):
    ours, (low, high) = prior(frozen), frozen.support()
    assert (ours.low, ours.is_mhr) == (low, True)
    assert ours.high == high if high < np.inf else frozen.sf(ours.high) < 1e-14
    assert (np.diff(atoms := ours.atoms) == 1).all()
    assert ours.survival(atoms[1:]).sum() + low == pytest.approx(frozen.mean())
    assert (atoms * frozen.sf(atoms - 1)).max() == pytest.approx(ours.monopoly_revenue)
    assert frozen.sf(ours.draw(np.array([1 - 2.0**-53])) - 1) > 1e-20
    assert np.isfinite(ours.virtual_value(low))


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        (stats.lognorm(7), "one firm in a billion"),
        (stats.lognorm(9), "one firm in a billion"),
        (stats.truncpareto(0.5, 1e40), "one firm in a billion"),
        (mixed({"family": "lognormal", "mu": 0, "sigma": 9}), "one firm in a billion"),
        (mixed(stats.lognorm(9), 1e-12), "one firm in a billion"),
        (stats.invweibull(0.7), "finite mean"),
        (stats.invweibull(0.4), "finite mean"),  # SciPy gives this one a positive mean
        (stats.gengamma(1, -0.7), "finite mean"),
        ({"family": "scaled", "prior": stats.invweibull(0.7), "factor": 2}, "finite mean"),
        ({"family": "normal", "mean": 1e17, "sd": 1}, "lost in rounding"),
        ({"family": "lognormal", "mu": 0, "sigma": 1e-17}, "lost in rounding"),
        (stats.gamma(math.inf), "cannot work out"),
        (stats.studentized_range(3, 10), "would take minutes"),
        (stats.rv_histogram(([1, 2], [0, 1, 2])), "by name"),
        (stats.gamma([1, 2]), "not a number"),
        (stats.gamma, "needs the parameter 'a'"),
    ],
    ids=named,
)
def test_what_a_table_would_misstate_is_refused(spec, message):
    with pytest.raises(InputError, match=message):
        as_prior(spec)


def test_a_rare_atom_counts_against_a_rising_hazard_rate():
    assert not prior("discrete", values=[1, 2, 3], probabilities=[1, 1e-10, 1e-10]).is_mhr


def test_a_frozen_distribution_is_its_ordinary_table():
    table = {"family": "scipy", "name": "gamma", "a": 2, "loc": 3, "scale": 4}
    assert prior(stats.gamma(2, 3, scale=np.float32(4))).spec() == table
    assert prior(stats.poisson(3)).spec() == {"family": "scipy", "name": "poisson", "mu": 3}
    assert distribution(mixed(stats.gamma(2, 3, 4))) == distribution(mixed(table))
    assert prior(stats.rv_discrete(values=([1, 3], [0.5, 0.5]))(loc=1)).atoms.tolist() == [2, 4]
    with pytest.raises(InputError, match="takes no keys"):
        prior(stats.gamma(2), scale=3)


def test_a_stored_list_of_atoms_is_still_the_distribution_that_it_came_from():
    """Folders of format 1 list the atoms, as far up as a chance of 1e-15 is left."""
    values = np.arange(88)
    stored = {
        "family": "discrete",
        "values": values.tolist(),
        "probabilities": stats.binom.pmf(values, 100, 0.5).tolist(),
    }
    now, chances = prior(stats.binom(100, 0.5)), np.linspace(1e-9, 1 - 1e-9, 1001)
    assert same_prior(stored, now.spec())
    assert not same_prior(stored, prior(stats.binom(100, 0.51)).spec())
    assert (now.draw(chances) == as_prior(stored).draw(chances)).all()


def test_a_prior_keeps_its_own_copy_of_what_it_was_given():
    values, chances = np.array([1.0, 4.0]), [0.5, 0.5]
    parts = [prior("constant", value=1), prior("constant", value=4)]
    made = [
        prior("discrete", values=values, probabilities=chances),
        prior("empirical", samples=values),
        prior("mixture", parts=parts, weights=chances),
        Discrete(values, chances),
        Mixture(parts, chances),
    ]
    values[:], chances[:], parts[:] = 9, [1, 0], []
    for each in made:
        each.atoms[:] = 7
        assert each.quantile([0.25, 0.75]).tolist() == each.atoms.tolist() == [1, 4]


def test_scaled_priors_share_one_table():
    base = prior("lognormal", mu=0, sigma=1)
    scaled = prior("scaled", prior=base, factor=30)
    assert scaled.table.cells is base.table.cells
    assert scaled.unscaled == (base, 30)
    assert scaled.survival([3, 90]) == pytest.approx(stats.lognorm(1, scale=30).sf([3, 90]))
