import numpy as np
import pandas as pd
import pytest

import tollway
from tollway.analysis.results import stored


def lone(strategy, mechanism="myerson", markets=500, low=0):
    """One firm facing the price 1/2."""
    return tollway.Scenario(
        markets=markets,
        mechanisms=[mechanism],
        network={"edges": [[0, 1]], "root": 0},
        firms={"prior": {"family": "uniform", "low": low, "high": 1}, "strategy": strategy},
    )


@pytest.mark.parametrize(
    ("strategy", "expected"),
    [
        ("truthful", lambda v: v),
        ({"name": "shade", "factor": 0.5}, lambda v: np.maximum(v / 2, 0.25)),
        ({"name": "overbid", "factor": 2}, lambda v: 2 * v),
        ("free-ride", lambda v: 0 * v + 0.25),
        ("best-response", lambda v: v),
    ],
)
def test_bids(strategy, expected):
    firms = tollway.run(lone(strategy, low=0.25), keep_firms=True).firms
    assert (firms.bid == expected(firms.value)).all()


def test_random_bids_ignore_the_value():
    firms = tollway.run(lone("random", markets=10_000), keep_firms=True).firms
    assert abs(firms.bid.corr(firms.value)) < 4 / 100
    assert abs(firms.bid.mean() - 0.5) < 4 * firms.bid.sem()


def test_the_best_response_to_paying_ones_bid_is_the_price():
    firms = tollway.run(lone("best-response", "pay-as-bid"), keep_firms=True).firms
    assert (firms.bid[firms.value > 0.52] == 0.5).all()
    assert not firms.served[firms.value < 0.5].any()


def test_utility_and_regret_of_shading_match_their_integrals():
    """Shading by 0.8 forgoes v - 1/2 for v from 1/2 to 5/8, which is 1/128 of the honest 1/8."""
    results = tollway.run(lone("shade", markets=100_000))
    (row,) = results.strategies.itertuples()
    assert abs(row.regret - 1 / 128) < 4 * row.regret_stderr
    assert abs(row.utility - 15 / 128) < 4 * row.utility_stderr
    honest = tollway.run(lone("truthful", markets=100_000))
    assert (results.markets.truthful_revenue == honest.markets.revenue).all()


def test_regret_is_against_the_same_market_with_only_that_firm_honest():
    def run(first):
        listed = [{"at": 1, "strategy": first}, {"at": 2, "strategy": "overbid"}]
        scenario = lone("truthful", "pay-as-bid").replace(
            {"network.edges": [[0, 1], [1, 2]], "firms.list": listed}
        )
        return tollway.run(scenario).strategies.iloc[0]

    shading, honest = run("shade"), run("truthful")
    assert shading.regret == pytest.approx(honest.utility - shading.utility)
    assert shading.regret < 0


def test_shares_are_nested_and_leave_a_firms_own_strategy_alone():
    def shaders(share):
        listed = [{"at": 1, "strategy": "random"}] + [{"at": at} for at in range(2, 12)]
        changes = {"network": {"generator": "path", "sites": 12}, "firms.list": listed}
        scenario = lone({"name": "shade", "share": share}, markets=1).replace(changes)
        labels = stored(tollway.run(scenario)).market_record["strategy_of"]
        assert labels[0] == "random"
        return {firm for firm, label in enumerate(labels) if label == "shade"}

    assert [len(shaders(share)) for share in (0, 0.3, 0.7, 1)] == [0, 3, 7, 10]
    assert shaders(0.3) < shaders(0.7)


def test_learners_keep_myerson_honest_and_undo_pay_as_bid():
    markets = tollway.run("learners", engine="batch").markets
    late = markets[markets.market >= 4_000].groupby("mechanism")
    gap = {name: rows.truthful_revenue - rows.revenue for name, rows in late}
    honest = late.truthful_revenue.mean()
    assert abs(gap["myerson"].mean()) + 4 * gap["myerson"].sem() < 0.06 * honest["myerson"]
    assert gap["pay-as-bid"].mean() - 4 * gap["pay-as-bid"].sem() > 0.35 * honest["pay-as-bid"]


@pytest.mark.parametrize("learner", ["bandit", "hedge"])
def test_a_learners_regret_dies_away(learner):
    results = tollway.run(lone(learner, markets=8_000), engine="batch")
    regret = pd.read_parquet(results.folder / "strategies").regret
    early, late = regret[:300], regret[4_000:]
    assert late.mean() + 4 * late.sem() < min(early.mean(), 0.1 / 8)


def test_a_firm_is_shown_only_its_own_values():
    seen = []

    @tollway.register("spy")
    class Spy(tollway.Learner):
        def bid(self, values, chances):
            seen.append((values.base, chances.base, set(vars(self.seat))))
            return values

        def learn(self, feedback):
            assert feedback.value == feedback.bid
            assert feedback.utilities.size == 0

    for engine in "events", "batch":
        tollway.run(
            lone("spy", markets=3).replace({"network.edges": [[0, 1], [1, 2]]}), engine=engine
        )
    assert seen
    assert all(sight == (None, None, {"market", "mechanism", "firm"}) for sight in seen)
