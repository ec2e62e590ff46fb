"""`clear` under cost sharing: bids as they are, and bills that say what each firm shares."""

import pickle

import networkx as nx
import pytest
from markets import UNIFORM

import tollway

SCENARIO = """
mechanisms = ["moulin"]
[network]
file = "roads.csv"
root = "hub"
cost = { column = "cost" }
existing = [["hub", "inn"]]
[firms]
prior = { family = "discrete", values = [1, 100], probabilities = [0.5, 0.5] }
"""
ROADS = "from,to,cost\nhub,a,12\na,b,4\nb,c,1.5\na,d,30\nhub,inn,9\ninn,e,0\nx,y,1\n"
BIDS = {"a": 4, "b": 6.5, "c": 99, "d": 0.5, "inn": 0, "e": 0, "x": 5, "y": 5}


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "roads.csv").write_text(ROADS)
    (tmp_path / "s.toml").write_text(SCENARIO)
    with pytest.warns(tollway.TollwayWarning):  # of x and y
        return tollway.load(tmp_path / "s.toml")


def test_bids_in_a_file_are_taken_as_they_are_and_each_bill_is_explained(
    scenario, tmp_path, recwarn
):
    rows = "".join(f"{firm},{bid}\n" for firm, bid in BIDS.items())
    (tmp_path / "bids.csv").write_text(f"firm,bid\n{rows}")
    (cleared,) = tollway.clear(scenario, tmp_path / "bids.csv")
    assert not [warning for warning in recwarn if "lowered" in str(warning.message)]
    assert cleared.payments == dict.fromkeys(BIDS, 0) | {"a": 4, "b": 6, "c": 7.5}
    assert cleared.revenue == cleared.cost == 17.5
    assert cleared.thresholds == cleared.payments | {"d": 33, "x": None, "y": None}
    why = dict(zip(cleared.explanation.firm, cleared.explanation.why, strict=True))
    assert why["c"] == (
        "It pays its share of the new roads on its route: 4 for hub – a (1/3 of 12), with a and b; "
        "2 for a – b (1/2 of 4), with b; 1.5 for b – c, alone."
    )
    assert why["d"].startswith("Its bid is below 33, the share")
    assert why["e"] == "The roads on its route cost nothing, so it pays nothing."
    assert "even if nothing is built" in why["inn"]
    assert why["x"] == "No road can serve it."
    assert pickle.loads(pickle.dumps(cleared)) == cleared


def test_only_a_mechanism_that_takes_bids_as_they_are_takes_one_below_the_prior(scenario):
    with pytest.raises(tollway.InputError, match="at least 1, the low end"):
        tollway.clear(scenario, BIDS, mechanism="myerson")
    with pytest.raises(tollway.InputError, match=r"at least 0\.$"):
        tollway.clear(scenario, BIDS | {"a": -1})


def test_a_long_bill_is_cut_short_and_still_adds_up():
    scenario = tollway.Scenario.from_graph(
        nx.path_graph(10), root=0, prior=UNIFORM, cost=72, mechanisms=["moulin"]
    )
    (cleared,) = tollway.clear(scenario, dict.fromkeys(range(1, 10), 500))
    assert cleared.payments["9"] == pytest.approx(sum(72 / users for users in range(1, 10)))
    assert cleared.explanation.why[8].endswith("; 17 for 2 other roads.")  # 72/8 + 72/9
    assert cleared.explanation.why[0].endswith("(1/9 of 72), with 2, 3 and 6 other firms.")
