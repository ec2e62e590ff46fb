"""The clock decides: what the floor does, on its event log."""

import gc

import numpy as np
import pytest
from timed import conducting, line, story, worth

import tollway

pytestmark = pytest.mark.filterwarnings("ignore::tollway.TollwayWarning")


@pytest.fixture(autouse=True)
def _few_steps(monkeypatch):
    monkeypatch.setattr("tollway.mechanisms.protocols.floor._STEPS", 1_000)
    monkeypatch.setattr("tollway.mechanisms.protocols.floor._STEPS_A_FIRM", 0)


def one_offer(floor):
    yield floor.env.timeout(2)
    willing = yield floor.offer(dict.fromkeys(floor.present, 0.5), wait=1)
    if willing:
        floor.build([0])
        for firm in willing:
            floor.charge(firm, 0.5)


@pytest.mark.parametrize(
    ("delay", "expected"),
    [
        (0.25, [(2.25, "accept", "x"), (2.25, "build", "")]),
        (1, [(3, "accept", "x"), (3, "build", "")]),
        (1.5, [(3.5, "late", "x")]),
        (20, [(22, "late", "x")]),
    ],
)
def test_an_answer_is_heard_only_within_the_wait(delay, expected):
    scenario = line(conducting(one_offer), [worth(1)], delay=delay)
    assert story(scenario, "accept", "late", "build") == expected
    (row,) = tollway.run(scenario).markets.itertuples()
    assert (row.revenue, row.served, row.late) == ((0.5, 1, 0) if delay <= 1 else (0, 0, 1))


def test_a_firm_that_has_left_is_offered_nothing_and_one_yet_to_come_hears_when_it_does():
    def to_all(floor):
        yield floor.env.timeout(2)
        assert floor.present == []
        assert (yield floor.offer({0: 0.5, 1: 0.5, 2: 0.5}, wait=4)) == [1]
        assert floor.env.now == 6

    firms = [worth(1, patience=1), worth(1, arrival=3), worth(1, arrival=7)]
    assert story(line(conducting(to_all), firms), "offer", "leave", "accept") == [
        (1, "leave", "x"),
        (3, "offer", "y"),
        (3, "accept", "y"),
    ]


def test_an_offer_stops_waiting_for_a_firm_that_leaves():
    def waiting(floor):
        assert (yield floor.ask([0], wait=8)) == {}
        floor.build([0])

    scenario = line(conducting(waiting), [worth(1, patience=1)], delay=2)
    assert story(scenario, "leave", "build", "late", "served") == [
        (1, "leave", "x"),
        (1, "build", ""),
        (2, "late", "x"),
    ]


def test_a_protocol_is_stopped_at_the_deadline_with_what_it_has_done():
    def endless(floor):
        for road in range(2):
            yield floor.env.timeout(6)
            floor.build([road])
            floor.charge(0, 0.25)

    scenario = line(conducting(endless), [worth(1), worth(1, "b")], cost=0.125)
    assert story(scenario, "build", "deadline", "served", "unserved") == [
        (6, "build", ""),
        (10, "deadline", ""),
        (10, "served", "x"),
        (10, "unserved", "y"),
    ]
    assert tollway.run(scenario).markets.profit.tolist() == [0.125]


def test_rounding_does_not_cost_the_last_of_equal_steps():
    def in_steps(floor):
        for _ in range(9):
            yield floor.env.timeout(floor.deadline / 9)
        assert floor.env.now > floor.deadline
        floor.build([0])

    assert story(line(conducting(in_steps), [worth(1)], deadline=1), "build") == [(1, "build", "")]


def test_times_that_differ_only_by_rounding_are_one_instant():
    def on_the_stroke(floor):
        assert (yield floor.offer({0: 0.5}, wait=0.3)) == [0]  # 0.1 + 0.2 is more than 0.3

    tollway.run(line(conducting(on_the_stroke), [worth(1, arrival=0.1)], delay=0.2))
    for engine in "events", "batch":
        toll = line("toll-mhr", [worth(1, arrival=0.1)], deadline=0.3, delay=0.2)
        assert tollway.run(toll, engine=engine).markets.revenue.tolist() == [1]
    stays = [worth(1, arrival=0.1 + 0.6, patience=0.1)]  # until just before 0.8
    assert story(line({"name": "stages", "count": 5}, stays, deadline=1), "served", "leave") == [
        (1, "served", "x")
    ]


def test_offers_may_overlap_and_charges_add_up():
    def twice(floor):
        first = floor.offer({0: 0.5}, wait=3)
        yield floor.env.timeout(1)
        assert (yield floor.offer({0: 0.25}, wait=0.5)) == []
        assert (yield first) == [0]
        floor.build([0])
        floor.charge(0, 0.5)
        floor.charge(0, 0.25)

    (row,) = tollway.run(line(conducting(twice), [worth(1)], delay=2)).markets.itertuples()
    assert (row.revenue, row.late) == (0.75, 0)


def test_a_stopped_protocol_does_nothing_more_when_it_is_cleared_away():
    def tidy(floor):
        gc.collect(1)
        try:
            yield floor.env.timeout(99)
        finally:
            floor.build([0])

    assert not tollway.run(line(conducting(tidy), [worth(1)], cost=1, markets=3)).markets.cost.any()


def test_a_protocol_may_take_many_steps_while_time_passes():
    def ticking(floor):
        for _ in range(50):
            yield floor.env.timeout(0.2)
            assert all(floor.present for _ in range(100))
        floor.build([0])

    assert story(line(conducting(ticking), [worth(1)]), "served") == [(10, "served", "x")]


def test_events_at_one_instant_fall_in_the_stated_order():
    def at_five(floor):
        yield floor.ask([0, 2], wait=5)
        floor.build([0])

    firms = [worth(1, arrival=1), worth(1, "b", patience=5), worth(1, arrival=5, patience=0)]
    events = "arrive", "bid", "build", "reached", "leave"
    assert [e[1:] for e in story(line(conducting(at_five), firms, delay=4), *events)[2:]] == [
        ("arrive", "z"),
        ("bid", "x"),
        ("build", ""),
        ("reached", "x"),
        ("reached", "z"),
        ("leave", "y"),
    ]


def test_who_left_before_the_road_is_unserved_and_who_came_after_rides_free():
    firms = [worth(1), worth(2, patience=1), worth(4, arrival=9)]
    results = tollway.run(line(conducting(one_offer), firms, cost=0.25), keep_firms=True)
    assert results.firms.served.tolist() == [True, False, True]
    assert results.firms.payment.tolist() == [0.5, 0, 0]
    (row,) = results.markets.itertuples()
    assert (row.welfare, row.net_welfare, row.free_riders) == (5, 4.75, 1)
    assert not (results.folder / "faults.json").exists()


def test_an_excluded_firm_is_kept_off_even_if_it_comes_later():
    def shutting(floor):
        floor.exclude(1)
        floor.build([0])
        yield floor.env.timeout(1)

    scenario = line(conducting(shutting, excludes=True), [worth(1), worth(1, arrival=5)])
    assert story(scenario, "served", "unserved") == [(10, "served", "x"), (10, "unserved", "y")]


def acting(act):
    def conduct(floor):
        yield floor.env.timeout(1)
        act(floor)

    return conduct


def looping(floor):
    while True:
        yield floor.env.timeout(0)


def forgetting_to_yield(floor):
    while floor.present:
        pass
    yield floor.env.timeout(1)


def watching_the_clock(floor):
    env = floor.env
    while env.now < 5:
        env.timeout(1)
    yield env.timeout(1)


def ever_shorter(floor):
    while True:
        yield floor.env.timeout((5 - floor.env.now) / 2)


def failing_aside(floor):
    floor.env.process(acting(lambda floor: 1 / 0)(floor))
    yield floor.env.timeout(2)


def yielding_a_number(floor):
    yield 3


@pytest.mark.parametrize(
    ("conduct", "said"),
    [
        (acting(lambda floor: 1 / 0), r"raised ZeroDivisionError: .*test_floor.py, line \d+"),
        (failing_aside, r"raised ZeroDivisionError: .*test_floor.py, line \d+"),
        (looping, "loops with no time passing"),
        (forgetting_to_yield, "loops with no time passing"),
        (watching_the_clock, "loops with no time passing"),
        (ever_shorter, "stuck at 5"),
        (acting(lambda floor: floor.env.run(5)), "called env.run"),
        (acting(lambda floor: floor.env.timeout(np.nan)), "timeout of nan"),
        (lambda floor: None, "never yields"),
        (yielding_a_number, "Invalid yield value"),
        (acting(lambda floor: floor.offer({2: 1}, 1)), "unknown firm, 2"),
        (acting(lambda floor: floor.ask(["x"], 1)), "unknown firm, 'x'"),
        (acting(lambda floor: floor.charge(-1, 1)), "unknown firm, -1"),
        (acting(lambda floor: floor.build([2])), "unknown road, 2"),
        (acting(lambda floor: floor.build(0)), "a list of roads"),
        (acting(lambda floor: floor.charge(1, 1)), "firm 'y', which had not come"),
        (acting(lambda floor: floor.charge(0, np.nan)), "amount of nan"),
        (acting(lambda floor: floor.offer({0: "1"}, 1)), "price of '1'"),
        (acting(lambda floor: floor.ask([0], -1)), "wait of -1"),
        (acting(lambda floor: floor.exclude(0)), "set excludes = True"),
    ],
)
def test_a_faulty_protocol_ends_with_one_message_that_names_it(conduct, said):
    with pytest.raises(tollway.PluginError, match=said) as raised:
        tollway.run(line(conducting(conduct), [worth(1), worth(1, arrival=20)]))
    assert str(raised.value).count("the mechanism 'mine'") == 1
