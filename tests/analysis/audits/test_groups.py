"""Groups that lie without side payments."""

import json
import shutil
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from commands import call
from markets import DISCRETE, random_market, with_costs

import tollway
from tollway.analysis.audits.auditor import audit_mechanism
from tollway.analysis.audits.findings import Findings
from tollway.analysis.audits.storing import WitnessFiles

pytestmark = pytest.mark.filterwarnings("ignore::tollway.TollwayWarning")
UNIFORM = {"family": "uniform", "low": 0, "high": 1}
FINITE = {"family": "discrete", "values": [0.1, 0.55, 1], "probabilities": [0.3, 0.45, 0.25]}


def village(prior, mechanisms):
    network = {
        "edges": [[0, 1, 0.4], [1, 2, 0.2], [1, 3, 0.1], [3, 4, 0.3], [0, 4, 0.5]],
        "root": 0,
    }
    return tollway.Scenario(network=network, firms={"prior": prior}, mechanisms=mechanisms)


@pytest.mark.parametrize("prior", [FINITE, UNIFORM])
def test_a_group_gains_under_myerson_and_its_witness_replays_but_none_under_moulin(prior):
    scenario = village(prior, ["myerson", "moulin", "toll-iid", "pay-as-bid"])
    findings = tollway.audit(scenario, tries=20_000)
    assert findings.summary.group_truthful.tolist() == [False, True, True, False]
    assert findings.summary.passed.tolist() == [True, True, True, False]
    assert {verdict.group_exhaustive for verdict in findings} == {prior is FINITE}
    assert len(findings["pay-as-bid"].group_witness.firms) == 1
    assert not findings["moulin"].proved  # it tells apart bids that were not tried
    group = findings["myerson"].group_witness
    honest, lying = (
        [
            v * (f in one.served) - one.payments[f]
            for f, v in zip(group.firms, group.values, strict=True)
        ]
        for one in tollway.clear(scenario, group.bids_file)
    )
    assert (honest, lying) == (group.truthful_utilities, group.utilities)
    assert lying[0] > honest[0] + 1e-6
    assert min(np.subtract(lying, honest)) >= -1e-12


def smallest_group(rule):
    """By the definition: the fewest members with which a lie helps one and hurts none."""
    profiles = np.array(list(product(*(prior.atoms for prior in rule.market.priors))))
    outcome, sizes = rule.clear(profiles, np.zeros(len(profiles))), []
    for truth, values in enumerate(profiles):
        earned = values * outcome.served - outcome.payments
        for bids, gains in zip(profiles, earned - earned[truth], strict=True):
            liars = set(np.flatnonzero(bids != values))
            if all(gains[firm] >= 0 for firm in liars):
                sizes += [len(liars | {firm}) for firm in np.flatnonzero(gains > 1e-5)]
    return min(sizes, default=0)


def test_the_exhaustive_search_agrees_with_the_definition():
    sizes = set()
    for seed, name in product(range(15), ["vcg", "moulin"]):
        kind = ("sites", "roads", "pairs")[seed % 3]
        market = with_costs(random_market(seed, kind, DISCRETE[:5], most_firms=4), seed)
        rule, files = tollway.mechanism(name, market), WitnessFiles(1, name, market.firms)
        verdict = audit_mechanism(name, rule, market, 2000, 1, files)
        assert verdict.passed
        assert verdict.group_exhaustive
        sizes.add(size := len(verdict.group_witness.firms) if verdict.group_witness else 0)
        assert size == smallest_group(rule)
    assert {0, 2} <= sizes


@pytest.mark.parametrize("declared", [False, True])
@pytest.mark.parametrize("prior", [FINITE, UNIFORM])
def test_a_group_that_gains_fails_only_a_plug_in_that_declares_none(declared, prior):
    @tollway.register("discount")
    class Discount(tollway.Mechanism):
        """Each firm's price is halved if all the others bid at least that price."""

        group_truthful, excludes, rounds_bids = declared, True, False

        def clear(self, bids, coins):
            others = (bids >= 0.9).sum(axis=1, keepdims=True) - (bids >= 0.9)
            prices = np.where(others == 3, 0.45, 0.9)
            served = bids >= prices
            return tollway.Outcome(np.ones((len(bids), 5), bool), served, served * prices)

    verdict = tollway.audit(village(prior, ["discount"]), tries=20_000)["discount"]
    assert verdict.truthful
    assert not verdict.group_truthful
    assert verdict.failed == ["groups"] * declared


def test_the_command_says_it_and_an_audit_stored_without_it_opens():
    words = (
        "audit",
        "cooperative",
        "--mechanism",
        "myerson",
        "--mechanism",
        "moulin",
        "--tries",
        "5000",
    )
    told = " ".join(call(*words, "--out", "new", "--no-report").out.split())
    assert "gains without side payments: if firm" in told
    assert "sampled groups, from pairs to all firms, though a search is no proof" in told
    first, second = json.loads(call(*words, "--out", "new", "--json").out)["mechanisms"]
    assert (first["group_truthful"], second["group_truthful"]) == (False, True)
    assert Path(first["group_witness"]["bids_file"]).exists()
    assert "no member loses" in Path("new/report.html").read_text("utf-8")
    old = shutil.copytree(Path(__file__).parents[2] / "data/format-1/audit", "old")
    assert {verdict.group_truthful for verdict in Findings(Path(old))} == {None}
