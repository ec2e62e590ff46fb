"""Two engines, one answer; and the protocol, on its event log."""

import math

import numpy as np
import pandas as pd
import pytest
from markets import IRONED, UNIFORM
from scipy import stats

import tollway
from tollway.scenarios.scenario import experiment_of
from tollway.simulation.streams import Stream

TIMING = {"period": 4, "deadline": 1, "delay": {"family": "exponential", "mean": 1}}
TWO_VALUES = {"family": "discrete", "values": [1, 3], "probabilities": [0.6, 0.4]}
MIXED = [
    {"name": name, "share": 0.125}
    for name in ("shade", "overbid", "free-ride", "random", "best-response", "bandit", "hedge")
]


def grid(**keys):
    firms = {"prior": {"family": "uniform", "low": 0.2, "high": 1}} | keys.pop("firms", {})
    keys.setdefault("mechanisms", ["myerson", "approx-11", "toll-iid", "pay-as-bid"])
    return tollway.Scenario(network={"generator": "grid", "rows": 3}, firms=firms, **keys)


@pytest.mark.parametrize("timing", [None, TIMING, {"deadline": 0.3, "delay": 0.3}])
@pytest.mark.parametrize("strategy", ["truthful", MIXED])
def test_the_engines_agree_market_by_market(timing, strategy):
    scenario = grid(markets=60, timing=timing, firms={"strategy": strategy})
    events, batch = (tollway.run(scenario, engine=e, keep_firms=True) for e in ("events", "batch"))
    for table in "markets", "firms", "strategies":
        pd.testing.assert_frame_equal(
            getattr(events, table), getattr(batch, table), check_exact=True
        )
    assert events.markets["late"].any() == (timing is TIMING)


def test_a_longer_run_begins_with_the_shorter():
    short, long = (tollway.run(grid(), markets=count).markets for count in (1_000, 30_000))
    pd.testing.assert_frame_equal(long[long.market < 1_000], short, check_exact=True)


@pytest.mark.filterwarnings("ignore:approx-11")
def test_a_value_depends_only_on_the_seed_the_market_and_the_firm():
    def values(listed, **keys):
        scenario = grid(markets=50, firms={"list": [{"at": at} for at in listed]}, **keys)
        firms = tollway.run(scenario, keep_firms=True).firms
        return firms[firms.firm == "4"].groupby("market")["value"].first().tolist()

    assert values([4]) == values([8, 1, 4], mechanisms=["vcg"], timing=TIMING)
    assert not set(values([4])) & set(values([4], seed=2))


def test_chances_are_uniform_and_independent():
    chances = Stream(1, "value", [str(firm) for firm in range(30)]).chances(0, 50_000)
    assert stats.kstest(chances.ravel()[::7], "uniform").pvalue > 1e-3
    others = Stream(2, "value", ["0"]).chances(0, 50_000), np.roll(chances[:, :5], 1, axis=0)
    correlations = np.corrcoef(np.hstack([chances, *others]).T)
    assert np.abs(correlations - np.eye(len(correlations))).max() < 4.5 / math.sqrt(50_000)


def test_released_seeds_keep_their_draws():
    """Stored runs are extended with these streams, so they may never change. By plain integers."""
    import hashlib

    def mix(z):
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        return z ^ z >> 31

    digest = hashlib.blake2b(b'[1, "value", "a"]', digest_size=16).digest()
    first, second = (int.from_bytes(digest[at : at + 8], "little") for at in (0, 8))
    bits = mix(mix((first + 7 * 0x9E3779B97F4A7C15) % 2**64) ^ second)
    assert Stream(1, "value", ["a"]).chances(7, 8)[0, 0] == ((bits >> 12) + 0.5) / 2**52


def test_auto_takes_batch_for_all_that_is_built_in():
    keys = [{}, {"timing": TIMING}, {"firms": {"strategy": "hedge"}}]
    engines = [tollway.run(grid(markets=2, **each)).manifest["engine"] for each in keys]
    assert engines == ["batch"] * 3


def test_firms_are_late_as_often_as_their_delays_say():
    late = tollway.run(grid(markets=2_000, timing=TIMING, mechanisms=["vcg"])).markets["late"]
    assert abs(late.mean() - 8 / math.e) < 4 * late.sem()


def log_of(mechanism, delay):
    priors = {"family": "uniform", "low": 2, "high": 3}, {"family": "constant", "value": 1}
    scenario = tollway.Scenario(
        markets=3,
        mechanisms=[mechanism],
        network={"edges": [["r", "a"], ["a", "b"]], "root": "r"},
        firms={"list": [{"at": "a", "prior": priors[0]}, {"at": "b", "prior": priors[1]}]},
        timing={"period": 10, "deadline": 5, "delay": delay},
    )
    results = tollway.run(scenario, trace=2)
    log = pd.read_csv(
        results.folder / "trace.csv", keep_default_na=False, na_values={"amount": [""]}
    )
    assert set(log.market) == {0, 1}
    return log[log.market == 1]


def story(log):
    return list(zip(log.time, log.event, log.firm, strict=True))


def test_the_story_of_one_market():
    log = log_of("myerson", 2)
    assert story(log) == [
        (10, "announce", ""),
        (12, "bid", "a"),
        (12, "bid", "b"),
        (15, "deadline", ""),
        (15, "clear", ""),
        (15, "served", "a"),
        (15, "served", "b"),
    ]
    assert log.amount.tolist()[-3:] == [3, 2, 1]


def test_a_late_firm_is_entered_at_its_low_end_and_may_be_served():
    log = log_of("pay-as-bid", 17)
    assert story(log)[3:] == [
        (15, "served", "a"),
        (15, "served", "b"),
        (27, "late", "a"),
        (27, "late", "b"),
    ]
    assert log.amount.tolist()[3:5] == [2, 1]


def test_at_a_toll_a_firm_picks_a_route():
    choices = log_of("toll-mhr", 2).query("firm != '' and time == 12")
    assert list(zip(choices.event, choices.route, choices.amount, strict=True)) == [
        ("travel", "a > r", 1),
        ("travel", "b > a > r", 1),
    ]


def test_at_a_toll_a_late_firm_does_not_travel():
    assert story(log_of("toll-mhr", 6))[3:5] == [(15, "unserved", "a"), (15, "unserved", "b")]


def test_the_columns_add_up_from_the_firms():
    results = tollway.run(grid(markets=300, firms={"strategy": MIXED[:2]}), keep_firms=True)
    firms = results.firms.assign(
        revenue=lambda f: f.payment,
        welfare=lambda f: f.value * f.served,
        virtual_surplus=lambda f: (2 * f.value - 1) * f.served,
        free_riders=lambda f: f.served & (f.bid < 0.5),
    )
    names = ["revenue", "virtual_surplus", "welfare", "served", "free_riders"]
    sums = firms.groupby(["market", "mechanism"], sort=False)[names].sum()
    np.testing.assert_allclose(results.markets[names], sums, atol=1e-12)
    revenue = results.markets.groupby("mechanism", sort=False).revenue
    np.testing.assert_allclose(results.summary.revenue_stderr, revenue.sem())
    low, high = stats.t.interval(0.95, 299, revenue.mean(), revenue.sem())
    np.testing.assert_allclose(results.summary[["revenue_low", "revenue_high"]].T, [low, high])
    wide = results.markets.pivot(index="market", columns="mechanism", values="revenue")
    for row in results.differences.itertuples():
        paired = wide[row.mechanism] - wide[row.other]
        assert (row.difference, row.difference_stderr) == pytest.approx(
            (paired.mean(), paired.sem())
        )


@pytest.mark.parametrize("prior", [{"family": "exponential", "mean": 1}, TWO_VALUES])
def test_learners_that_look_ahead_bid_as_they_do_one_market_at_a_time(prior):
    mixed = [{"name": "bandit", "share": 0.4, "factors": [0.3, 1]}, "hedge"]
    firms = {"strategy": mixed, "prior": prior}
    scenario = grid(markets=500, mechanisms=["pay-as-bid"], firms=firms)
    events, batch = (tollway.run(scenario, engine=e, keep_firms=True) for e in ("events", "batch"))
    pd.testing.assert_frame_equal(events.firms, batch.firms, check_exact=True)


@pytest.mark.filterwarnings("ignore:.*correlated")
@pytest.mark.parametrize(("correlation", "known"), [(0, 1 / 3), (1, 1 / 4)])
def test_two_firms_at_one_site_earn_the_known_revenue(correlation, known):
    firms = {"prior": UNIFORM, "list": [{"at": 1}, {"at": 1}], "correlation": correlation}
    scenario = tollway.Scenario(network={"edges": [[0, 1]], "root": 0}, firms=firms)
    (row,) = tollway.run(scenario, markets=100_000).summary.itertuples()
    assert abs(row.revenue - known) < 4 * row.revenue_stderr


def test_correlation_ties_ranks_together_and_leaves_each_prior_alone():
    priors = [UNIFORM, IRONED, tollway.prior("exponential", mean=2)]
    listed = [{"at": at, "prior": prior} for at, prior in enumerate(priors, start=1)]

    def values(**keys):
        return (
            experiment_of(grid(firms={"list": listed, **keys}, mechanisms=["vcg"]))
            .draw(0, 8_000)
            .values
        )

    assert (values(correlation=0) == values()).all()
    tied = values(correlation=0.5)
    ranks = np.array([1 - prior.survival(own) for prior, own in zip(priors, tied.T, strict=True)])
    assert min(stats.kstest(own, "uniform").pvalue for own in ranks) > 1e-3
    measured = np.corrcoef(stats.norm.ppf(ranks))[np.triu_indices(3, 1)]
    assert np.abs(measured - 0.5).max() < 4 * (1 - 0.5**2) / math.sqrt(8_000)
