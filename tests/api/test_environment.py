"""The environment for learning agents."""

import sys

import numpy as np
import pytest
from timed import line

import tollway

pytestmark = pytest.mark.filterwarnings("ignore::tollway.TollwayWarning")
FIRMS = [{"at": "a"}, {"at": "b"}, {"at": "b", "prior": {"family": "exponential", "mean": 1}}]
DELAY = {"delay": {"family": "exponential", "mean": 5}}
ARRIVAL = {"arrival": {"family": "uniform", "low": 0, "high": 12}, "patience": 4}


@pytest.fixture
def pettingzoo_tests():
    return pytest.importorskip("pettingzoo.test")


def test_it_passes_pettingzoos_own_tests(pettingzoo_tests):
    def make():
        return tollway.environment(line("myerson", FIRMS, markets=20))

    pettingzoo_tests.parallel_api_test(make(), num_cycles=50)
    pettingzoo_tests.parallel_seed_test(make, num_cycles=50)


@pytest.mark.parametrize(
    ("mechanism", "timing"),
    [
        ("pay-as-bid", DELAY),
        ({"name": "myerson", "seller": {"samples": 2, "learn": True}}, DELAY),
        ("toll-mhr", ARRIVAL | DELAY),
        ("stages", ARRIVAL | DELAY),
    ],
)
def test_truthful_agents_earn_what_they_earn_in_a_run(pettingzoo_tests, mechanism, timing):
    scenario = line(mechanism, FIRMS, cost=0.1, **timing)
    env, earned = tollway.environment(scenario, markets=20), []
    for seed in 7, None:  # the second episode goes on from the first
        seen, _ = env.reset(seed=seed)
        while env.agents:
            assert all(own.base is None for own in seen.values())
            seen, rewards, *_ = env.step(seen)
            earned += rewards.values()
    firms = tollway.run(scenario, markets=40, seed=7, keep_firms=True).firms
    assert earned == (firms.value * firms.served - firms.payment).tolist()


def test_bad_actions_are_refused(pettingzoo_tests):
    env = tollway.environment(line("myerson", FIRMS[:2]), mechanism="vcg")
    with pytest.raises(tollway.TollwayError, match="Call reset"):
        env.step({})
    env.reset()
    for actions, said in [
        ({"x": 1}, "no action from 'y'"),
        ({"x": 1, "y": 1, "w": 1}, "unknown agent 'w'"),
        ({"x": 1, "y": np.array([np.nan])}, "agent 'y' bids"),
        ({"x": [1, 2], "y": 1}, r"agent 'x' bids \[1, 2\]"),
    ]:
        with pytest.raises(tollway.InputError, match=said):
            env.step(actions)


def test_without_the_extra_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pettingzoo", None)
    with pytest.raises(tollway.InputError, match=r"tollway\[learn\]"):
        tollway.environment("town")
