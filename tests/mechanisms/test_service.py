"""Service in amounts, and sellers who shut firms out, from a plug-in to its run and its audit."""

import warnings

import numpy as np
import pytest

import tollway
from tollway.mechanisms.service import SERVICES, SiteService

UNIFORM = {"family": "uniform", "low": 0, "high": 1}


def scenario(mechanism, **firms):
    return tollway.Scenario(
        mechanisms=[mechanism],
        network={"edges": [["root", "a"], ["a", "b"]], "root": "root"},
        firms={"kind": "sites", "prior": UNIFORM, **firms},
    )


class InAmounts(SiteService):
    dtype = float


class TwoSteps(tollway.Mechanism):
    """Half the service from a bid of 0.25, and all of it from 0.75."""

    excludes = True
    second_price = 0.75

    def clear(self, bids, coins):
        first, second = bids >= 0.25, bids >= 0.75
        payments = 0.5 * (0.25 * first + self.second_price * second)
        return tollway.Outcome(np.ones((len(bids), 2)), 0.5 * first + 0.5 * second, payments)


class Listener(tollway.Learner):
    def bid(self, values, chances):
        return values

    def alternatives(self, value):
        return np.array([0.3, 0.9])

    def learn(self, feedback):
        value = feedback.value
        amount = 0 if value < 0.25 else 0.5 if value < 0.75 else 1
        assert feedback.served == amount
        assert feedback.utility == pytest.approx(value * amount - feedback.payment)
        assert feedback.utilities == pytest.approx([value / 2 - 0.125, value - 0.5])


@pytest.fixture
def _amounts(monkeypatch):
    monkeypatch.setitem(SERVICES, "sites", InAmounts)


@pytest.mark.usefixtures("_amounts")
@pytest.mark.parametrize("engine", ["batch", "events"])
def test_amounts_pass_through_the_ledger_the_tallies_and_the_feedback(engine):
    made = scenario(TwoSteps, strategy=Listener)
    results = tollway.run(made, markets=200, engine=engine, keep_firms=True)
    values = results.firms["value"].to_numpy().reshape(200, 2)
    amounts = np.select([values >= 0.75, values >= 0.25], [1, 0.5], 0)
    payments = np.select([values >= 0.75, values >= 0.25], [0.5, 0.125], 0)
    assert results.firms["served"].tolist() == amounts.ravel().tolist()
    markets, firms = results.markets, results.by_firm
    assert markets["welfare"].to_numpy() == pytest.approx((values * amounts).sum(axis=1))
    assert markets["served"].tolist() == (values >= 0.25).sum(axis=1).tolist()
    riding = (values >= 0.25) & (values < 0.5)
    assert markets["free_riders"].tolist() == riding.sum(axis=1).tolist()
    assert firms["served"].to_numpy() == pytest.approx(amounts.mean(axis=0))
    assert firms["utility"].to_numpy() == pytest.approx((values * amounts - payments).mean(axis=0))
    assert results.strategies["utility"][0] == pytest.approx(firms["utility"].mean())


@pytest.mark.usefixtures("_amounts")
def test_an_audit_takes_amounts_and_finds_a_step_at_the_wrong_price():
    class Dearer(TwoSteps):
        second_price = 0.95

    (right,) = tollway.audit(scenario(TwoSteps), tries=20_000)
    assert (right.passed, right.max_regret) == (True, 0)
    (wrong,) = tollway.audit(scenario(Dearer), tries=20_000)
    assert {"regret", "thresholds"} <= set(wrong.failed)
    assert wrong.max_regret == pytest.approx(0.5 * (0.95 - 0.75), abs=1e-6)


@pytest.mark.usefixtures("_amounts")
def test_an_audit_of_amounts_that_rise_smoothly_ends_and_finds_no_lie():
    class Smooth(tollway.Mechanism):
        excludes = True

        def clear(self, bids, coins):
            return tollway.Outcome(np.ones((len(bids), 2)), bids, bids**2 / 2)

    (verdict,) = tollway.audit(scenario(Smooth), tries=2_000)
    assert verdict.truthful


class Gate(tollway.Mechanism):
    def clear(self, bids, coins):
        return tollway.Outcome(np.ones((len(bids), 2)), bids >= 0.5, 0.5 * (bids >= 0.5))


class DeclaredGate(Gate):
    excludes = True


def test_a_plug_in_that_declares_that_it_excludes_runs_and_passes():
    with warnings.catch_warnings():
        warnings.simplefilter("error", tollway.TollwayWarning)
        results = tollway.run(scenario(DeclaredGate), markets=100)
        assert tollway.audit(scenario(DeclaredGate), tries=20_000).passed
    assert results.manifest["mechanisms"][0]["excludes"]


def test_one_that_does_not_declare_it_is_warned_of_and_fails():
    with pytest.warns(tollway.TollwayWarning, match="shut out"):
        tollway.run(scenario(Gate), markets=100)
    assert tollway.audit(scenario(Gate), tries=20_000)["Gate"].failed == ["feasible"]


def test_a_seller_who_excludes_still_cannot_serve_without_roads():
    class Roadless(DeclaredGate):
        def clear(self, bids, coins):
            outcome = super().clear(bids, coins)
            return tollway.Outcome(0 * outcome.built, outcome.served, outcome.payments)

    with pytest.warns(tollway.TollwayWarning, match="without roads"):
        tollway.run(scenario(Roadless), markets=100)
    assert tollway.audit(scenario(Roadless), tries=20_000)["Roadless"].failed == ["feasible"]
