"""The built-in protocols, against the sealed mechanisms, an enumerator and closed forms."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from enumerator import served_by
from markets import CONTINUOUS, DISCRETE, IRONED, draw, random_market, with_costs
from timed import UNIFORM, line, story, worth

import tollway
from tollway.mechanisms.goals import Goal
from tollway.mechanisms.protocols.timetable import Timetable

pytestmark = pytest.mark.filterwarnings("ignore::tollway.TollwayWarning")
PRIORS = (*CONTINUOUS, IRONED, *DISCRETE)
ANY_TIME = {"family": "uniform", "low": 0, "high": 10}


def small_markets(kind, count=16, priors=PRIORS):
    for seed in range(count):
        market = random_market(seed, kind, priors, most_sites=6, most_roads=9, most_firms=7)
        yield with_costs(market, seed) if seed % 4 else market


def prepared(scenario):
    experiment = tollway.scenarios.scenario.experiment_of(scenario)
    (choice,) = experiment.mechanisms
    rule = tollway.mechanism(choice.name, scenario.market, **choice.options)
    return rule.timed(experiment.timetable)


def assert_same(played, sealed):
    for name in "served", "payments", "built":
        np.testing.assert_array_equal(getattr(played, name), getattr(sealed, name))


@pytest.mark.parametrize("kind", ["sites", "roads", "pairs"])
def test_with_no_delays_clock_is_moulin(kind):
    for market in small_markets(kind):
        luck = draw(market, 12)
        assert_same(*(tollway.mechanism(name, market).clear(*luck) for name in ("clock", "moulin")))


@pytest.mark.parametrize("kind", ["sites", "roads"])
@pytest.mark.parametrize(("count", "welfare"), [(1, 0), (1, 0.5), (3, 0)])
def test_among_firms_that_are_all_there_stages_is_myerson(kind, count, welfare):
    for market in small_markets(kind):
        market, luck = replace(market, goal=Goal(welfare)), draw(market, 8)
        played = tollway.Protocol.clear(tollway.mechanism("stages", market, count=count), *luck)
        assert_same(played, tollway.mechanism("myerson", market).clear(*luck))


@pytest.mark.parametrize("seller", [{}, {"profit": 0}, {"samples": 3}])
def test_a_run_of_each_has_the_rows_of_its_sealed_form(seller):
    own = {"seller": seller, "label": "sealed"}, {"seller": seller, "label": "played"}
    pairs = [[{"name": "myerson", **own[0]}, {"name": "stages", "count": 1, **own[1]}]]
    pairs += [["moulin", "clock"]] * (not seller)
    for mechanisms in pairs:
        scenario = line("myerson", [{"at": at} for at in "rab"], cost=0.3, markets=20)
        scenario = scenario.replace({"firms.strategy": [{"name": "shade", "share": 0.5}]})
        results = tollway.run(scenario, mechanisms=mechanisms, keep_firms=True)
        for table in results.markets, results.firms:
            first, second = (t.drop(columns="mechanism") for _, t in table.groupby("mechanism"))
            pd.testing.assert_frame_equal(*(t.reset_index(drop=True) for t in (first, second)))


def staged_by_enumeration(market, values, comes, goes, ends):
    """Who is served, and the cost, by trying every set of roads at every stage."""
    roads, weights = len(market.costs), market.ironed_virtual_values(values[None])[0]
    plans = (np.arange(2**roads)[:, None] >> np.arange(roads) & 1).astype(bool)
    reach = np.array([served_by(market, plan) for plan in plans])
    standing, served = market.existing, np.zeros(len(values), dtype=bool)
    for end in ends:
        before = np.array(served_by(market, standing))
        served |= before & (comes <= end) & (end - ends[0] < goes)
        bidding = (comes <= end) & (end <= goes) & ~before
        gains = reach @ (weights * bidding) - (plans & ~standing) @ market.costs
        best = np.where((plans >= standing).all(axis=1), gains, -np.inf).argmax()
        standing = plans[best]
        served |= reach[best] & bidding
    return served, market.costs @ standing


@pytest.mark.parametrize("kind", ["sites", "roads"])
def test_each_stage_is_the_best_for_those_that_are_there(kind):
    for seed, market in enumerate(small_markets(kind, 10, CONTINUOUS)):
        costs = np.random.default_rng(seed).uniform(0.05, 0.6, len(market.costs))
        market = replace(market, network=replace(market.network, costs=costs))
        firms, (values, coins) = len(market.firms), draw(market, 8)
        given = {"arrival": [tollway.prior(**ANY_TIME)] * firms, "patience": [4.0] * firms}
        timetable = Timetable(9, market.firms, given)
        outcome = tollway.mechanism("stages", market, count=3).timed(timetable).clear(values, coins)
        for row, comes in enumerate(timetable.times(coins, firms).arrival):
            served, cost = staged_by_enumeration(market, values[row], comes, comes + 4, [3, 6, 9])
            np.testing.assert_array_equal(outcome.served[row], served)
            assert market.cost_of(outcome.built)[row] == pytest.approx(cost)


@pytest.mark.parametrize(("name", "options"), [("clock", {}), ("stages", {"count": 3})])
def test_the_shortcuts_for_other_bids_agree_with_playing_each(name, options):
    for market in small_markets("sites", 5):
        firms, luck = len(market.firms), draw(market, 2)
        given = {"arrival": [tollway.prior(**ANY_TIME)] * firms, "delay": [0.5] * firms}
        rule = tollway.mechanism(name, market, **options).timed(Timetable(10, market.firms, given))
        critical = rule.thresholds(*luck)
        at = np.where(critical < np.inf, critical, market.lows + 1)
        others = np.maximum(at[..., None] + [-1e-6, 1e-6, 0.3, 1.1, 9], market.lows[:, None])
        served, paid = tollway.Mechanism.deviate(rule, *luck, np.arange(firms), others)
        for deviate in type(rule).deviate, tollway.Protocol.deviate:
            quick = deviate(rule, *luck, np.arange(firms), others)
            np.testing.assert_array_equal(quick[0], served)
            np.testing.assert_allclose(quick[1], paid, atol=1e-9)
        assert (served[..., 1] == (critical < np.inf)).all()
        assert not served[..., 0][at > market.lows + 1e-6].any()


def one_before_each_stage(**first):
    firms = [{"at": "a", "arrival": 2, **first}, {"at": "a", "arrival": 7}]
    return line({"name": "stages", "count": 2}, firms)


@pytest.mark.parametrize(("first", "known"), [({}, 17 / 48), ({"patience": 4}, 3 / 8)])
def test_stages_earn_their_known_revenue(first, known):
    """By the midpoint rule, whose error is of the order of a cell along each edge of the sales."""
    rule, side = prepared(one_before_each_stage(**first)), (np.arange(16) + 0.5) / 16
    values = np.stack(np.meshgrid(side + 1e-6, side), axis=-1).reshape(-1, 2)
    below = np.stack(np.meshgrid(side - 1e-6, side), axis=-1).reshape(-1, 2)
    revenue = rule.clear(np.vstack([values, below]), np.zeros(2 * len(values))).payments.sum(axis=1)
    assert revenue.mean() == pytest.approx(known, abs=1e-3)
    assert rule.truthful == bool(first)


def test_the_audit_finds_the_firm_that_holds_back_and_its_witness_replays():
    scenario = one_before_each_stage()
    findings = tollway.audit(scenario, tries=600)
    witness = findings["stages"].witness
    assert (witness.check, witness.firm) == ("regret", "x")
    assert witness.bid < 0.5 <= witness.value
    assert "comes at 2" in witness.story
    for bids in witness.bids_file, pd.read_csv(witness.bids_file):
        cleared = tollway.clear(scenario, bids)
        earned = [witness.value * ("x" in c.served) - c.payments["x"] for c in cleared]
        assert earned == pytest.approx([witness.truthful_utility, witness.utility])
        assert earned[0] < earned[1]


@pytest.mark.parametrize("mechanism", ["clock", {"name": "stages", "count": 2}])
def test_what_is_declared_truthful_passes_its_audit_under_random_times(mechanism):
    firms = [{"at": "a"}, {"at": "b", "prior": {"low": 0.2}}, {"at": "a", "prior": {"low": 0.4}}]
    timing = {"arrival": ANY_TIME, "patience": 5, "delay": {"family": "exponential", "mean": 1}}
    scenario = line(mechanism, firms, cost=0.2, **timing)
    assert prepared(scenario).truthful
    (verdict,) = tollway.audit(scenario, tries=600)
    assert not verdict.failed


def test_no_audit_is_a_proof_under_random_times():
    coin_toss = {"family": "discrete", "values": [0, 1], "probabilities": [0.5, 0.5]}
    for arrival, exhaustive in (1, True), (ANY_TIME, False):
        scenario = line("clock", [{"at": "a", "prior": coin_toss}], cost=0.2, arrival=arrival)
        assert tollway.audit(scenario, tries=200)["clock"].exhaustive == exhaustive


@pytest.mark.parametrize(
    ("timing", "truthful"),
    [
        ({}, False),
        ({"patience": 10}, False),
        ({"patience": 9.9}, True),
        ({"arrival": 6}, True),
        ({"arrival": ANY_TIME, "patience": 0.1 + 0.2, "deadline": 0.6}, True),
        ({"arrival": 0.1, "patience": 0.7, "deadline": 0.8}, False),
        ({"arrival": 5, "patience": 5}, False),
        ({"arrival": ANY_TIME, "patience": 5}, True),
        ({"arrival": ANY_TIME, "patience": 5.1}, False),
        ({"arrival": 4, "patience": {**ANY_TIME, "high": 6}}, True),
        ({"arrival": {**ANY_TIME, "low": 5}}, True),
        ({"arrival": 1, "patience": {"family": "exponential", "mean": 1}}, False),
    ],
)
def test_stages_is_declared_truthful_only_if_no_firm_can_stay(timing, truthful):
    assert prepared(line("stages", [{"at": "a"}], **timing)).truthful is truthful


def test_the_clock_rises_as_firms_drop_out_and_shuts_out_who_comes_after():
    firms = [worth(1), worth(0.3), worth(5, arrival=8)]
    scenario = line({"name": "clock", "wait": 2}, firms, cost=0.75, delay=1)
    assert story(scenario, "accept", "refuse", "build", "served") == [
        (1, "accept", "x"),  # a third of the cost
        (1, "accept", "y"),
        (3, "accept", "x"),  # a half
        (3, "refuse", "y"),
        (4, "accept", "x"),
        (4, "build", ""),
        (10, "served", "x"),
    ]
    assert tollway.run(scenario).markets.revenue.tolist() == [0.75]


def test_a_later_stage_builds_no_second_way_to_a_site():
    firms = [{"at": at, "arrival": k, "prior": {"low": 0.9}} for k, at in enumerate([8, 2, 6, 4])]
    scenario = tollway.Scenario(
        mechanisms=[{"name": "stages", "count": 4}],
        network={"generator": "grid", "rows": 3, "root": 0},
        firms={"prior": UNIFORM, "list": firms},
        timing={"deadline": 3},
    )
    roads = story(scenario.replace({"markets": 1}), "build")
    built = tollway.run(scenario, markets=1).roads.query("built > 0")
    assert len(roads) == len({*built.source, *built.target}) - 1


def test_clear_plays_with_every_firm_there_from_the_start():
    (cleared,) = tollway.clear(one_before_each_stage(), {"x": 0.7, "y": 0.6})
    assert cleared.payments == pytest.approx({"x": 0.4, "y": 0.3})


def test_only_a_protocol_reads_times_from_a_table_of_bids(tmp_path):
    (tmp_path / "bids.csv").write_text("firm,bid,arrival,patience,delay\nx,0.7,09:30,low,none\n")
    for bids in tmp_path / "bids.csv", pd.read_csv(tmp_path / "bids.csv"):
        assert tollway.clear(line("myerson", [{"at": "a"}]), bids)[0].served
        with pytest.raises(tollway.InputError, match="arrival"):
            tollway.clear(line("stages", [{"at": "a"}]), bids)
