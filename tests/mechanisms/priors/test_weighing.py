"""The ironed weights of a seller who counts the firms' utility, and a firm's surplus."""

from itertools import pairwise

import numpy as np
import pytest
from markets import CONTINUOUS, IRONED, discrete
from scipy.integrate import quad
from scipy.optimize import isotonic_regression

from tollway.mechanisms.priors import prior
from tollway.mechanisms.priors.table import Tables
from tollway.mechanisms.priors.weighing import best_price, weight_tables

GAPPED = prior(
    "mixture",
    parts=[
        {"family": "uniform", "low": 0, "high": 1},
        {"family": "constant", "value": 1.5},
        {"family": "uniform", "low": 2, "high": 4},
    ],
    weights=[0.6, 0.1, 0.3],
)
PRIORS = (
    *CONTINUOUS,
    IRONED,
    GAPPED,
    prior("scaled", prior=GAPPED, factor=3),
    prior("lognormal", mu=1, sigma=1.8),
    prior("pareto", scale=1, shape=2.5),
    discrete([1, 2, 10], [0.6, 0.1, 0.3]),
)


@pytest.mark.parametrize("own", PRIORS, ids=str)
def test_the_surplus_is_the_area_under_the_survival_function(own):
    for price in 0, 0.7, 1.5, 3.2:
        edges = np.unique(np.maximum([price, 1, 1.5, 2, 3, 4, 4.5, 6, 8, 10, 12, np.inf], price))
        area = sum(quad(own.survival, a, b)[0] for a, b in pairwise(edges))
        assert own.surplus(price) == pytest.approx(area, rel=1e-6)
    assert own.surplus(np.inf) == 0


@pytest.mark.parametrize("own", PRIORS, ids=str)
@pytest.mark.parametrize("welfare", [0.1, 0.6, 0.97, 1.0])
def test_weights_are_the_slopes_of_the_hull_of_the_gain(own, welfare):
    values = np.unique(own.quantile(np.linspace(0, 0.9995, 4000)))
    gains, masses = own.gain(values, welfare), -np.diff(own.survival(values))
    slopes = isotonic_regression(-np.diff(gains) / masses, weights=masses).x
    weights = Tables(weight_tables([own], welfare)).read(values[:, None])[1][:, 0]
    inner = own.survival(values[1:]) > 0.02  # the last value stands for the whole tail
    inner[-1] = False
    # Each slope is a mean of the weights between two values.
    assert (slopes >= weights[:-1] - 0.01)[inner].all()
    assert (slopes <= weights[1:] + 0.01)[inner].all()
    assert own.gain(best_price(own, welfare), welfare) >= gains.max() * (1 - 1e-9)


def test_the_mixture_is_ironed_afresh():
    """Mixing the ironed virtual values with the values would tell 1 from 2, which loses."""
    (table,) = weight_tables([PRIORS[-1]], 0.1)
    low, middle, high = Tables([table]).read(np.array([[1.0], [2], [10]]))[1][:, 0]
    assert low == middle == pytest.approx((0.1 * 0.8 + 0.9 * (1 - 3)) / 0.7)
    assert high == pytest.approx(10)
