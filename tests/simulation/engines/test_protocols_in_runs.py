"""Arrivals, firms that watch the game, and protocols with all else that a run can do."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from timed import UNIFORM, conducting, line, story, worth

import tollway
from tollway.analysis.results import stored
from tollway.scenarios.scenario import experiment_of
from tollway.simulation.plugins.checks import UNTRUTHFUL

pytestmark = pytest.mark.filterwarnings("ignore::tollway.TollwayWarning")
ANY_TIME = {"family": "uniform", "low": 0, "high": 12}
GROWING = {"arrival": ANY_TIME, "patience": 3, "delay": {"family": "exponential", "mean": 1}}
THREE = [{"at": at} for at in "aab"]


def times_of(scenario, markets):
    experiment = experiment_of(scenario)
    return experiment.timetable.times(experiment.coins(0, markets), len(scenario.market.firms))


def test_times_follow_their_priors_and_nothing_else():
    scenario = line("clock", THREE, **GROWING)
    times, draws = times_of(scenario, 20_000), experiment_of(scenario).draw(0, 20_000)
    assert stats.kstest(times.arrival.ravel() / 12, "uniform").pvalue > 1e-3
    columns = np.column_stack([times.arrival, times.delay, draws.values, draws.coins])
    assert np.abs(np.corrcoef(columns.T) - np.eye(10)).max() < 4.5 / np.sqrt(20_000)
    alone = times_of(line("clock", THREE[:1], arrival=ANY_TIME), 50)
    assert (alone.arrival[:, 0] == times.arrival[:50, 0]).all()
    assert (experiment_of(line("vcg", THREE)).draw(0, 20_000).values == draws.values).all()


def test_the_identity_of_a_run_has_the_new_keys_only_if_they_are_given():
    def stored(firms, **timing):
        return tollway.run(line("clock", firms, **timing)).manifest["identity"]["timing"]

    released = {"period": 10, "deadline": 10, "delay": None}
    assert stored(THREE) == released
    own = {"patience": 3, "own patience": {"x": None}}
    assert stored([worth(1, patience=np.inf)], patience=3) == released | own


def test_a_table_of_firms_gives_their_times(tmp_path):
    (tmp_path / "firms.csv").write_text("id,at,arrival,patience\nx,a,2,\ny,b,,1.5\n")
    scenario = line("clock", THREE, arrival=1).replace(
        {"firms": {"prior": UNIFORM, "file": "firms.csv"}}
    )
    times = times_of(scenario, 1)
    assert (times.arrival.tolist(), times.patience.tolist()) == ([[2, 1]], [[np.inf, 1.5]])


@pytest.mark.parametrize("columns", ["arrival,patience\nx,a,20,low", "arrivals,patient\nx,a,1,1"])
def test_a_scenario_that_knows_no_arrivals_leaves_such_columns_alone(tmp_path, columns):
    (tmp_path / "firms.csv").write_text(f"id,at,{columns}\n")
    plain = line("myerson", THREE[:1], markets=20)
    filed = plain.replace({"firms": {"prior": UNIFORM, "file": "firms.csv"}})
    pd.testing.assert_frame_equal(tollway.run(filed).markets, tollway.run(plain).markets)
    for change in {"mechanisms": ["stages"]}, {"timing.patience": 10}:
        with pytest.raises(tollway.InputError, match=r"firms\.csv"):
            filed.replace(change)


def test_at_a_toll_a_firm_decides_when_it_comes():
    firms = [worth(1, arrival=4, patience=0), worth(1, arrival=9.5), worth(1, arrival=11)]
    assert story(line("toll-mhr", firms, delay=1), "arrive", "travel", "late", "served") == [
        (4, "arrive", "x"),
        (5, "travel", "x"),
        (9.5, "arrive", "y"),
        (10, "served", "x"),
        (10.5, "late", "y"),
    ]


def test_the_engines_agree_on_tolls_with_arrivals_and_bids_between_a_priors_values():
    prior = {"family": "discrete", "values": [1, 2, 4], "probabilities": [0.2, 0.4, 0.4]}
    firms = [{"at": at, "prior": prior, "strategy": "overbid"} for at in "rab"]
    scenario = line({"name": "toll-iid", "toll": 1.2}, firms, markets=100, **GROWING)
    scenario = scenario.replace({"firms.prior": prior})
    events, batch = (tollway.run(scenario, engine=e, keep_firms=True) for e in ("events", "batch"))
    for table in "markets", "firms", "strategies":
        pd.testing.assert_frame_equal(getattr(events, table), getattr(batch, table))
    assert batch.markets.late.any()


@pytest.mark.parametrize(
    ("mechanism", "timing", "said"),
    [
        ("myerson", {"arrival": 1}, "sealed auction.*'stages'"),
        ("moulin", {"patience": 9}, "sealed auction.*'stages'"),
        ("clock", {"arrival": -1}, "timing.arrival: -1 is not a time"),
        ("clock", {"patience": "long"}, "timing.patience: 'long' is not a time"),
        ({"name": "stages", "count": 0}, {}, "'count'"),
        ({"name": "stages", "seller": {"learn": True}}, {}, "cannot learn"),
        ({"name": "clock", "seller": {"welfare": 1}}, {}, "cannot take a seller's goal"),
    ],
)
def test_what_cannot_be_played_is_refused(mechanism, timing, said):
    with pytest.raises(tollway.InputError, match=said):
        line(mechanism, THREE, **timing)


def test_no_certificate_is_given_for_firms_that_come_and_go():
    with pytest.raises(tollway.InputError, match="certify bounds a protocol only"):
        tollway.run(line("stages", THREE, **GROWING), certify=1)


def test_the_growing_town_shows_the_sellers_dilemma():
    stages = [{"name": "stages", "count": count, "label": str(count)} for count in (2, 4, 20)]
    results = tollway.run("growing-town", mechanisms=stages, markets=60)
    profit = results.markets.pivot(index="market", columns="mechanism", values="profit")
    for other in "2", "20":
        lead = profit["4"] - profit[other]
        assert lead.mean() > 3 * lead.sem()
    assert results.summary.served.is_monotonic_increasing
    assert results.summary.free_riders.is_monotonic_increasing


def test_a_sealed_plugin_is_refused_with_arrivals():
    @tollway.register("sealed")
    class Sealed(tollway.Mechanism):
        def clear(self, bids, coins):
            raise AssertionError

    with pytest.raises(tollway.InputError, match="'stages'"):
        tollway.run(line("sealed", THREE, arrival=1))


def test_a_run_with_learners_is_the_same_however_it_is_cut_or_played(tmp_path):
    firms = [{"at": "a", "strategy": {"name": "hedge", "factors": [0.5, 1]}}, *THREE[1:]]
    scenario = line({"name": "stages", "count": 3}, firms, cost=0.1, markets=40, **GROWING)
    whole = tollway.run(scenario, engine="batch")
    tollway.run(scenario, markets=13, out=tmp_path / "run", report=False)
    resumed = tollway.run(scenario, out=tmp_path / "run", report=False)
    pd.testing.assert_frame_equal(whole.markets, resumed.markets, check_exact=True)


def test_a_protocol_that_outlasts_the_default_deadline_is_told_so():
    def slow(floor):
        yield floor.env.timeout(2)

    with pytest.warns(tollway.TollwayWarning, match="'mine' was stopped at time 1"):
        tollway.run(line(conducting(slow), THREE).replace({"timing": None}))


def test_the_report_draws_each_protocols_first_market(tmp_path):
    firms = [worth(1), worth(0.1, "b", patience=7), worth(4, arrival=9)]
    scenario = line({"name": "stages", "count": 2}, firms, cost=0.25)
    results = tollway.run(scenario, out=tmp_path / "run")
    ax = tollway.plots.market_timeline(tollway.open_run(results.folder))
    rows = [label.get_text() for label in ax.get_yticklabels()]
    assert rows == ["road r–a", "", "firm x", "firm y", "firm z"]
    fates = ["costs 0.25", "bid 1.0; pays 1.0", "bid 0.10; left", "rides free"]
    assert [text.get_text() for text in ax.texts] == fates
    page = (results.folder / "report.html").read_text("utf-8")
    assert "1 left unserved, and 2 got service, 1 of them by riding free" in page
    with pytest.raises(tollway.InputError, match="'vcg' is not a protocol"):
        tollway.plots.market_timeline(tollway.run(line("vcg", THREE)))


def two_rounds(floor):
    """The second offer is cheaper."""
    for price in 0.5, 0.25:
        for firm in (yield floor.offer({0: price}, wait=1, news=price == 0.25)):
            floor.build([0])
            return floor.charge(firm, price)


def test_a_firm_that_watches_is_told_only_its_own_and_its_regret_is_replayed():
    told = set()

    @tollway.register("patient")
    class Patient(tollway.Strategy):
        def respond(self, value, bid, message):
            told.add((value, bid, *map(repr, vars(message).values())))
            return message.news

    firms = [worth(1, strategy="patient"), worth(7)]
    results = tollway.run(line(conducting(two_rounds), firms, delay=0.5))
    assert told == {(1, 1, "0", "0.5", "[]", "False"), (1, 1, "0.5", "0.25", "[]", "True")}
    assert results.markets[["revenue", "truthful_revenue"]].values.tolist() == [[0.25, 0.5]]
    assert results.strategies.set_index("strategy").regret["patient"] == -0.25
    with pytest.raises(tollway.InputError, match="watches the game"):
        tollway.equilibrium(line("clock", firms), check=True)


def test_a_firm_that_watches_does_not_make_a_truthful_protocol_seem_otherwise():
    def one_price(floor):
        for firm in (yield floor.offer({0: 1.5, 1: 0.5}, wait=1)):
            floor.build([0])
            floor.charge(firm, [1.5, 0.5][firm])

    @tollway.register("eager")
    class Eager(tollway.Strategy):
        def respond(self, value, bid, message):
            return True

    results = tollway.run(line(conducting(one_price), [worth(1, strategy="eager"), worth(1, "b")]))
    assert UNTRUTHFUL not in stored(results).faults["mine"]


def test_a_learner_is_told_what_it_would_have_earned_among_firms_that_watch():
    heard = []

    @tollway.register("curious")
    class Curious(tollway.Learner):
        def bid(self, values, chances):
            return values

        def alternatives(self, value):
            return np.array([value, 2.0])

        def learn(self, feedback):
            heard.append(feedback.utilities.tolist())

    @tollway.register("silent")
    class Silent(tollway.Strategy):
        def respond(self, value, bid, message):
            return None

    firms = [worth(1, strategy="curious"), worth(1, strategy="silent")]
    tollway.run(line("clock", firms, cost=1.5))
    assert heard == [[0, -0.5]]  # had the other answered, they would have paid 0.75 each


@pytest.mark.parametrize("engine", ["events", "batch"])
def test_a_firm_may_watch_a_sealed_auction(engine):
    @tollway.register("half")
    class Half(tollway.Strategy):
        def respond(self, value, bid, message):
            return bid / 2

    def run(strategy):
        firms = [{"at": "a", "strategy": strategy}, {"at": "b"}]
        return tollway.run(line("pay-as-bid", firms, markets=30), engine=engine)

    watching, shading = run("half"), run({"name": "shade", "factor": 0.5})
    pd.testing.assert_frame_equal(watching.markets, shading.markets)
    np.testing.assert_allclose(watching.strategies.regret, shading.strategies.regret)


@pytest.mark.parametrize(("mechanism", "answer"), [("clock", 0.3), ("stages", True)])
def test_an_answer_of_the_wrong_sort_names_the_strategy(mechanism, answer):
    @tollway.register("muddled")
    class Muddled(tollway.Strategy):
        def respond(self, value, bid, message):
            return answer

    with pytest.raises(tollway.PluginError, match="strategy 'muddled' of firm 'x' responded"):
        tollway.run(line(mechanism, [worth(1, strategy="muddled")], cost=0.1))


def test_an_equilibrium_check_holds_the_arrivals():
    """Alone in the first stage, x pays 1/2. Holding back, it is served if y > 1 - its bid."""
    firms = [{"at": "a", "arrival": 2}, {"at": "a", "arrival": 7}]
    scenario = line({"name": "stages", "count": 2}, firms, markets=100)
    (found,) = tollway.equilibrium(scenario, check=True, samples=8)
    assert found.gains["x"]["gain"] > 10 * found.gains["y"]["gain"]
    assert found.revenue == pytest.approx(tollway.run(scenario).markets.revenue.mean())
