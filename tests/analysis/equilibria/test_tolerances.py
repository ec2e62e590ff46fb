"""An equilibrium is judged firm by firm, against what that firm could get at all."""

import math
from pathlib import Path

import numpy as np
import pytest

import tollway

CLAIMS = Path(__file__).parents[2] / "data" / "cases" / "claims"


def judged(name, changes=None, mechanism="pay-as-bid", **keys):
    scenario = tollway.load(CLAIMS / f"{name}.toml").replace(changes or {})
    return tollway.equilibrium(scenario, mechanisms=[mechanism], markets=200, **keys)[mechanism]


@pytest.mark.parametrize("cost", [0.92, 0.9999])
def test_truthful_bids_for_a_dear_road_are_no_equilibrium(cost):
    """The firm is served from (1 + cost) / 2 up, and could bid just that."""
    profile = judged("dear-road", {"network.edges": [["r", "a", cost]]}, check=True)
    assert not profile.converged
    assert profile.gain == pytest.approx((1 - cost) ** 2 / 8, rel=0.2)
    assert profile.tolerance == pytest.approx(0.02 * profile.gain, rel=0.01)


def test_a_tolerance_that_is_given_is_a_sum_of_money_for_every_firm():
    profile = judged("dear-road", check=True, tolerance=0.001)
    assert (profile.converged, profile.tolerance) == (True, 0.001)


@pytest.mark.parametrize("cost", [10, 10.3])
def test_firms_that_are_seldom_served_bid_their_critical_bid(cost):
    profile = judged("dear-star", {"network.cost": cost, "network.sites": 3})
    assert profile.converged
    for curve in profile.bids.values():
        bids = np.interp([11.5, 12, 15], curve["values"], curve["bids"])
        assert bids == pytest.approx(cost + 1, abs=0.01)


def test_a_lie_under_a_truthful_auction_is_found_though_no_market_shows_it():
    changes = {"firms.strategy": "free-ride", "network.sites": 2}
    profile = judged("dear-star", changes, "myerson", check=True)
    assert not profile.converged
    assert profile.gain == pytest.approx(math.exp(-11), rel=0.2)


def test_a_large_firm_does_not_set_a_small_ones_tolerance():
    profile = judged("large-and-small", check=True)
    assert not profile.converged
    assert profile.gains["a"]["gain"] == pytest.approx(0.125, abs=0.001)
    assert profile.gains["a"]["tolerance"] == 0.001
    assert "firm 'a' could still gain" in profile.story
