import tomllib
from pathlib import Path

import pytest
from commands import call

import tollway
from tollway.scenarios.starter import refuse_network


@pytest.fixture
def roads():
    Path("my roads.csv").write_text('p,q,length,old\n"a ""1""",b,10,no\nb,c,30,yes\n')
    return "my roads.csv", "--source", "p", "--target", "q"


def test_init_writes_a_scenario_that_finds_its_network_and_keeps_the_flags(roads):
    assert call("init", "plans/town.toml", "--network", *roads).code == 0
    market = tollway.load("plans/town.toml").market
    assert (market.firms, market.costs.tolist()) == (('a "1"', "c"), [0.05, 0.15])


def test_init_writes_nothing_for_a_network_that_cannot_be_read(roads):
    answer = call("init", "--network", roads[0])
    assert (answer.code, Path("scenario.toml").exists()) == (2, False)
    assert "Set source and target" in answer.err


def test_inspect_takes_costs(roads):
    facts = call("inspect", *roads, "--cost", "length", "--existing", "old", "--json").json
    assert (facts["cost"], facts["existing"]) == (10, 1)


def test_a_network_in_place_of_a_scenario_gets_the_lines_that_would_run_it():
    Path("roads.csv").write_text("from,to\na,b\n")
    with pytest.raises(tollway.InputError, match=r"init --network roads\.csv") as error:
        refuse_network(Path("roads.csv"))
    lines = str(error.value).partition("\n")[2].rpartition("\n")[0]
    assert tollway.Scenario(**tomllib.loads(lines)).market.firms == ("b",)
