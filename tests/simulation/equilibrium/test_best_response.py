from pathlib import Path

import numpy as np
import pytest
from games import UNIFORM, register_games, scenario, star
from markets import CONTINUOUS, DISCRETE, IRONED, draw, random_market

import tollway
from tollway.simulation.agents.strategies import BestResponse, Curve
from tollway.simulation.equilibrium.best_response import Menu, QuasiRandomDraws, SampledMarkets
from tollway.simulation.equilibrium.curves import BidCurve
from tollway.simulation.experiment import Choice
from tollway.simulation.workers.preparing import prepare

CASES = Path(__file__).resolve().parents[2] / "data/cases/numbers"
HEAVY = tollway.prior("lognormal", mu=0, sigma=2.6)


@pytest.fixture(autouse=True)
def games():
    register_games()


def test_a_firm_tries_the_lower_atom():
    assert tollway.run(CASES / "best-response-atoms.toml").summary.revenue[0] == 1


def test_a_firm_finds_a_reserve_far_in_the_tail():
    paid, optimal = tollway.run(CASES / "best-response-tail.toml").summary.revenue
    assert paid == pytest.approx(optimal, rel=1e-6)
    assert paid == pytest.approx(4.24, rel=0.02)


@pytest.mark.parametrize("name", ["pay-as-bid", "disguised"])
@pytest.mark.parametrize("prior", [*CONTINUOUS, *DISCRETE, IRONED, HEAVY], ids=str)
def test_a_lone_firm_pays_the_monopoly_price(prior, name):
    market = scenario([[0, 1]], prior=prior).market
    rule, (values, coins) = prepare(Choice(name, name), market), draw(market, 2_000)
    bids = BestResponse(tollway.Seat(market, rule, 0), bids=2, samples=3).bid(values[:, 0], coins)
    price = prior.monopoly_price
    paid = rule.clear(bids[:, None], coins).payments
    assert paid == pytest.approx(price * (values >= price), rel=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_no_bid_does_much_better_than_the_best_response(seed):
    """The rival bids are others' critical ones, tried in new markets by clearing them."""
    priors = [*CONTINUOUS, *DISCRETE[:5], IRONED, HEAVY]
    market = random_market(seed, ("sites", "roads", "pairs")[seed % 3], priors, 4, 5, 3)
    name, prior = ("pay-as-bid", "disguised")[seed % 2], market.priors[0]
    rule, (rivals, coins) = prepare(Choice(name, name), market), draw(market, 1_000, seed)
    values = prior.quantile([0.1, 0.3, 0.5, 0.7, 0.9, 0.995])
    chosen = BestResponse(tollway.Seat(market, rule, 0)).bid(values, values)
    critical = tollway.mechanism("myerson", market).thresholds(rivals[:30], coins[:30])[:, 0]
    tried = np.r_[chosen, values, prior.low, critical[np.isfinite(critical)] * (1 + 1e-9)]
    others = np.tile(tried.clip(prior.low), (len(rivals), 1, 1))  # one served anyway needs only 0
    served, paid = tollway.Mechanism.deviate(rule, rivals, coins, np.array([0]), others)
    for at, value in enumerate(values):
        utility = value * served[:, 0] - paid[:, 0]
        gains = utility - utility[:, [at]]
        error = gains.std(axis=0) * np.sqrt(1 / 1_000 + 1 / 512)
        assert (gains.mean(axis=0) <= 3 * error + 1e-6 * value).all()


@pytest.mark.parametrize("seed", range(12))
def test_every_candidate_fares_as_its_menu_says(seed):
    """Above all a critical bid, which rounding could leave on the losing side."""
    market = random_market(seed, "sites", [*CONTINUOUS, DISCRETE[3], IRONED, HEAVY], most_firms=4)
    rule = tollway.mechanism("pay-as-bid", market)
    seen = SampledMarkets.of(market, rule, [], QuasiRandomDraws(market, seed, "test"), 40)
    tried = seen.candidates(0, market.priors[0], 16)
    others = np.tile(tried, (40, 1, 1))
    served, paid = tollway.Mechanism.deviate(rule, seen.bids, seen.coins, np.array([0]), others)
    assert seen.menu(0, tried).chances == pytest.approx(served.mean(axis=0)[0])
    assert seen.menu(0, tried).prices == pytest.approx(paid.mean(axis=0)[0])


@pytest.mark.parametrize("inner", ["myerson", "toll-mhr", "vcg"])
@pytest.mark.parametrize("seed", range(3))
def test_the_best_response_to_a_truthful_plugin_is_the_truth(inner, seed):
    market = random_market(seed, "sites", [*CONTINUOUS, DISCRETE[3], IRONED, HEAVY], most_firms=3)
    rule = prepare(Choice("disguised", "disguised", {"inner": inner}), market)
    values = draw(market, 500)[0][:, 0]
    assert (BestResponse(tollway.Seat(market, rule, 0), 16, 64).bid(values, values) == values).all()


def test_the_best_response_in_a_first_price_auction():
    """Against two truthful U[0,1] rivals, the bid b wins with the chance b², so 2v/3 is best."""
    market, values = star("first-price").market, np.linspace(0, 1, 200)
    seat = tollway.Seat(market, prepare(Choice("first-price", "first-price"), market), 1)
    bids = BestResponse(seat, samples=2_048).bid(values, values)
    assert ((values - bids) * bids**2).mean() > 0.995 * (4 / 27 * values**3).mean()


def test_a_best_response_follows_a_refitted_mechanism():
    market, one = scenario([[0, 1]]).market, np.ones(1)
    first = tollway.mechanism("pay-as-bid", market)
    assert BestResponse(tollway.Seat(market, first, 0)).bid(one, one) == 0.5
    second = first.refit(scenario([[0, 1]], prior=UNIFORM | {"high": 0.5}).market)
    assert BestResponse(tollway.Seat(market, second, 0)).bid(one, one) == 0.25


def test_a_best_response_says_what_it_ignores():
    with pytest.warns(tollway.TollwayWarning, match="no account of the fact that values are corr"):
        tollway.run(star("pay-as-bid", markets=10, strategy="best-response", correlation=0.5))


@pytest.mark.parametrize("seed", range(20))
def test_a_menus_best_is_the_best_of_all_its_bids(seed):
    random = np.random.default_rng(seed)
    size = random.integers(1, 30)
    menu = Menu(np.arange(size), *random.integers(0, 6, (2, size)) / 5)
    values = random.random(100) * 6
    best = menu.utility(values[:, None]).max(axis=1)
    assert menu.utility(values, menu.best(values)) == pytest.approx(best)


def test_a_curve_has_straight_lines_jumps_and_level_ends():
    curve = Curve(None, [0.2, 0.4, 0.4, 0.8], [0.1, 0.2, 0.5, 0.7])
    bids = curve.bid(np.array([0, 0.3, 0.4 - 1e-12, 0.4, 0.6, 5]), None)
    assert bids == pytest.approx([0.1, 0.15, 0.2, 0.5, 0.6, 0.7])


def test_a_curve_on_the_diagonal_misses_no_atom():
    values = np.arange(3, 300) / 10
    assert (Curve(None, [0.3, 30], [0.3, 30]).bid(values, None) == values).all()


@pytest.mark.parametrize(
    ("values", "bids", "complaint"),
    [
        ([0, 1], [0], "2 values and 1 bids"),
        ([], [], "0 values"),
        ([1, 0.5], [0, 0], "0.5 after 1"),
        ([0, 0, 0], [0, 0, 0], "3 times"),
        ([0, 1], [0, float("nan")], "finite"),
    ],
)
def test_points_that_make_no_curve_are_refused(values, bids, complaint):
    with pytest.raises(tollway.InputError, match=complaint):
        star("myerson", strategy={"name": "curve", "values": values, "bids": bids})


def test_tidying_keeps_level_stretches_exact_and_finds_jumps():
    values = np.linspace(0, 1, 1025)
    curve = BidCurve(values, np.where(values < 0.3, 0.0, np.minimum(values**2 + 0.2, 0.6)))
    tidy = curve.tidied(1e-4, np.empty(0))
    assert len(tidy.values) < 40
    assert np.abs(tidy(values) - curve.bids).max() <= 1e-4
    assert (tidy(values[values > 0.64]) == 0.6).all()
    assert (np.diff(tidy.values) == 0).sum() == 1
