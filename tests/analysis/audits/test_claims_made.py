"""An audit calls a number exact, or a mechanism proved, only if it is."""

import json

import numpy as np
import pytest

import tollway
from tollway.analysis.audits.sentences import takings

COIN = {"family": "discrete", "values": [0, 1], "probabilities": [0.5, 0.5]}


def audited(sites, mechanism, out=None, **firms):
    network = {"generator": "path", "sites": sites}
    scenario = tollway.Scenario(network=network, firms={"prior": COIN} | firms)
    [verdict] = tollway.audit(scenario, mechanisms=[mechanism], out=out, report=False)
    return verdict


@pytest.fixture
def lottery():
    @tollway.register("lottery")
    class Lottery(tollway.Mechanism):
        def __init__(self, market, chance: float = 0.1):
            super().__init__(market)
            self.chance = chance

        def clear(self, bids, coins):
            sold = (bids >= 1) & (coins < self.chance)[:, None]
            return tollway.Outcome(sold, sold, sold * 1.0)


def test_a_plug_in_whose_coin_matters_is_neither_exact_nor_proved(lottery):
    verdict = audited(2, "lottery")
    assert [verdict.revenue.revenue, verdict.revenue.virtual_surplus] == pytest.approx([0.05] * 2)
    assert (verdict.word, verdict.revenue.exact) == ("passed", False)
    assert "exact" not in takings(verdict)
    assert "but not other coins" in verdict.coverage


def test_a_plug_in_whose_coin_does_not_is_both(lottery):
    verdict = audited(2, {"name": "lottery", "chance": 1})
    assert verdict.proved
    assert takings(verdict) == "Revenue 0.50000, virtual surplus 0.50000 (exact)."


def test_an_audit_stored_before_these_keys_claims_no_more(lottery, tmp_path):
    audited(2, "lottery", out=tmp_path)
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    for verdict in manifest["verdicts"]:
        del verdict["untried"], verdict["correlated"], verdict["revenue"]["exact"]
    (tmp_path / "manifest.json").write_text(json.dumps(manifest))
    [verdict] = tollway.Findings(tmp_path)
    assert not verdict.proved
    assert "exact" not in takings(verdict)


def test_correlated_values_are_said_to_be_taken_as_independent():
    verdict = audited(3, "myerson", correlation=1)
    assert verdict.revenue.revenue == 0.75
    assert "exact" not in takings(verdict)
    assert "if values were independent" in takings(verdict)


def test_lies_that_only_the_seller_thinks_possible_leave_no_proof():
    """Its one true value leaves this firm no lie to try, though bidding 0.5 would pay."""
    belief = {"family": "uniform", "low": 0, "high": 1}
    mistaken = {"name": "pay-as-bid", "seller": {"belief": belief}}
    verdict = audited(2, mistaken, prior={"family": "constant", "value": 1})
    assert not verdict.proved


def test_each_face_of_a_built_in_coin_has_its_own_chance():
    network = {"generator": "path", "sites": 4}
    scenario = tollway.Scenario(network=network, firms={"prior": COIN}, mechanisms=["approx-11"])
    [verdict] = tollway.audit(scenario, tries=12 * 8)  # twelve even coins would not weigh them so
    values = np.array(np.meshgrid(*[[0.0, 1]] * 3)).reshape(3, -1).T.repeat(11, axis=0)
    coins = np.tile((np.arange(11) + 0.5) / 11, 8)
    paid = tollway.mechanism("approx-11", scenario.market).clear(values, coins).payments
    assert verdict.proved
    assert verdict.revenue.revenue == pytest.approx(paid.sum(axis=1).mean(), abs=1e-12)
