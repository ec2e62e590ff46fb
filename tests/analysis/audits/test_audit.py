import numpy as np
import pytest
from commands import call

import tollway
from tollway import Outcome
from tollway.mechanisms.registry import MECHANISMS, fitting
from tollway.scenarios.loading import bundled

UNIFORM = {"family": "uniform", "low": 0, "high": 1}
TWO_POINT = {"family": "discrete", "values": [1, 4], "probabilities": [0.6, 0.4]}
# It is ironed at a level below 0, so two firms that could each link a third often tie.
IRREGULAR = tollway.prior(
    "mixture", parts=[UNIFORM, UNIFORM | {"low": 1, "high": 10}], weights=[0.7, 0.3]
)


def twenty_firms(prior=UNIFORM):
    return tollway.Scenario(
        network={"generator": "grid", "rows": 3, "columns": 7}, firms={"prior": prior}
    )


def plant(fault):
    """Register `myerson` with its outcome passed through `fault(rule, bids, served, payments)`."""

    @tollway.register("planted")
    class Planted(tollway.Mechanism):
        def __init__(self, market):
            super().__init__(market)
            self.inner = tollway.mechanism("myerson", market)

        def clear(self, bids, coins):
            outcome = self.inner.clear(bids, coins)
            served, payments = fault(self.inner, bids, outcome.served, outcome.payments)
            return Outcome(lambda: outcome.built, served, payments)


def wrong_end_on_a_tie(rule, bids, served, payments):
    ((low, high),) = IRREGULAR.ironed_intervals
    return served, np.where(np.isclose(payments, low) & (bids > high), high, payments)


def one_firm_left_out(rule, bids, served, payments):
    served = served & ~((np.arange(20) == 4) & (payments == 0))
    return served, payments


FAULTS = {
    "1% too high": (UNIFORM, lambda r, b, s, p: (s, 1.01 * p), "thresholds"),
    "a narrow rebate": (
        UNIFORM,
        lambda r, b, s, p: (s, p - 0.01 * s * (abs(b - 0.723) < 0.01)),
        "regret",
    ),
    "one firm of twenty": (
        UNIFORM,
        lambda r, b, s, p: (s, p + 0.02 * b * s * (np.arange(20) == 13)),
        "regret",
    ),
    "connected but unserved": (UNIFORM, one_firm_left_out, "feasible"),
    "a charge to the unserved": (UNIFORM, lambda r, b, s, p: (s, p + 0.001 * ~s), "rational"),
    "the wrong end on a tie": (IRREGULAR, wrong_end_on_a_tie, "regret"),
}


@pytest.mark.parametrize("name", FAULTS)
def test_planted_faults_are_caught_at_default_settings(name):
    prior, fault, check = FAULTS[name]
    plant(fault)
    scenario = twenty_firms(prior)
    (verdict,) = tollway.audit(scenario, mechanisms=["planted"])
    assert check in verdict.failed
    assert not verdict.truthful
    assert verdict.witness.story
    if name == "one firm of twenty":
        assert verdict.witness.firm == scenario.market.firms[13]


def test_no_ironing_is_caught_at_default_settings():
    @tollway.register("unironed")
    class Unironed(tollway.Mechanism):
        def __init__(self, market):
            super().__init__(market)
            self.inner = tollway.mechanism("myerson", market)
            self.inner.weights.weigh = self.weigh

        def weigh(self, bids):
            raw = np.where(bids < 3, 2 * bids - 4, 2 * bids - 8)
            weights = self.inner.weights
            return bids, (raw / weights.unit).astype(np.int64) + weights.offsets

        def clear(self, bids, coins):
            return self.inner.clear(bids, coins)

    (verdict,) = tollway.audit("irregular", mechanisms=["unironed"])
    assert {"monotone", "regret"} <= set(verdict.failed)


def test_a_mechanism_with_dice_of_its_own_is_impure():
    dice = np.random.default_rng(0)
    plant(lambda r, b, s, p: (s, p * dice.random(p.shape)))
    assert (
        "pure"
        in tollway.audit(twenty_firms(), mechanisms=["planted"], tries=2_000)["planted"].failed
    )


def test_a_flat_subsidy_is_truthful_but_fails_on_revenue():
    plant(lambda r, b, s, p: (s, p - 0.1))
    verdict = tollway.audit(twenty_firms(), mechanisms=["planted"], tries=20_000)["planted"]
    assert (verdict.truthful, verdict.failed) == (True, ["thresholds", "revenue"])
    assert verdict.revenue.low < -2 + 0.15
    assert verdict.revenue.high > -2 - 0.15


@pytest.mark.filterwarnings("ignore::tollway.TollwayWarning")
@pytest.mark.parametrize("name", bundled())
def test_every_truthful_mechanism_passes_on_every_bundled_scenario(name):
    scenario = tollway.load(name).replace({"timing": None})  # sealed auctions know no arrivals
    market = scenario.market
    honest = [
        m
        for m in fitting(market.kind, market.appraisal)
        if m in MECHANISMS.built_in and m != "pay-as-bid"
    ]
    honest = [m for m in honest if not MECHANISMS.find(m).takes_time]  # slow, and audited apart
    tries = 1_000 if name == "commuters" else 30_000  # its markets take milliseconds
    for verdict in tollway.audit(scenario, mechanisms=honest, tries=tries):
        assert not verdict.failed, verdict.name
        assert 0 <= verdict.max_regret <= 1e-6 * market.monopoly_prices.max()
        assert 0 <= verdict.interim_regret <= 1e-6 * market.monopoly_prices.max()


@pytest.mark.filterwarnings("ignore::tollway.TollwayWarning")
@pytest.mark.parametrize(
    "prior",
    [
        {"family": "normal", "mean": 100, "sd": 1},
        {"family": "lognormal", "mu": 0, "sigma": 2},
        {"family": "pareto", "scale": 1e-3, "shape": 1.1},
        {"family": "mixture", "parts": [UNIFORM, TWO_POINT], "weights": [0.5, 0.5]},
        {"family": "scipy", "name": "poisson", "mu": 4},
        {"family": "constant", "value": 0},
    ],
    ids=lambda prior: prior["family"],
)
def test_awkward_priors_raise_no_false_alarm(prior):
    scenario = twenty_firms(prior).replace({"network.columns": 2})
    mechanisms = ["myerson", "approx-11", "toll-tree", "vcg"]
    assert [v.failed for v in tollway.audit(scenario, mechanisms=mechanisms, tries=20_000)] == [
        []
    ] * 4


def test_a_finite_space_is_proved_and_its_regrets_are_exact():
    """Weights are -1 and 4. The inner firm is served on a low bid if the outer bids high."""
    scenario = tollway.Scenario(
        network={"generator": "path", "sites": 3}, firms={"prior": TWO_POINT}
    )
    findings = tollway.audit(scenario, mechanisms=["myerson", "pay-as-bid"])
    assert findings["myerson"].proved
    assert findings["myerson"].revenue.revenue == pytest.approx(0.16 * 5 + 0.24 * 4 + 0.24 * 5)
    lying = findings["pay-as-bid"]
    assert (lying.exhaustive, lying.proved, lying.max_regret) == (True, False, 3)
    assert lying.interim_regret == pytest.approx(0.4 * 3)


def test_a_large_market_is_sampled_and_says_so():
    (verdict,) = tollway.audit(twenty_firms(), tries=1_500)
    assert "a sample of 5 of the 20 firms" in verdict.coverage
    assert not verdict.proved


def test_a_witness_replays_through_the_commands():
    words = "iid-sites", "--mechanism", "pay-as-bid", "--json"
    answer = call("audit", *words, "--tries", 5_000, "--no-report")
    (found,) = answer.json["mechanisms"]
    assert (answer.code, found["truthful"]) == (1, False)
    witness = found["witness"]
    firm, markets = (
        witness["firm"],
        call("clear", *words, "--bids", witness["bids_file"]).json["markets"],
    )
    honest, lying = (
        witness["value"] * (firm in m["served"]) - m["payments"][firm] for m in markets
    )
    assert (honest, lying) == (witness["truthful_utility"], witness["utility"])
    assert lying - honest == found["max_regret"] > 0.5


def test_collusion_is_reported_apart_and_replays_with_its_coin():
    findings = tollway.audit("town", mechanisms=["approx-11", "toll-iid"], tries=400_000)
    assert findings.passed
    assert findings["toll-iid"].collusion is None
    pair = findings["approx-11"].collusion
    totals = [
        sum(
            v * (f in m.served) - m.payments[f]
            for f, v in zip(pair.firms, pair.values, strict=True)
        )
        for m in tollway.clear("town", pair.bids_file, mechanism="approx-11")
    ]
    assert totals[1] - totals[0] == pytest.approx(pair.gain)
    assert pair.gain > 0.1
