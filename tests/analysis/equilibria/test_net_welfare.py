"""An equilibrium's net welfare is reckoned with the firms' values, and not their bids."""

import tollway


def test_it_is_that_of_a_run_with_the_same_bids():
    scenario = tollway.Scenario(
        network={"edges": [["o", "x"]], "root": "o", "cost": 0.2},
        firms={
            "prior": {"family": "uniform", "low": 0, "high": 1},
            "list": [{"at": "x"}, {"at": "x"}, {"at": "o"}],
            "strategy": {"name": "curve", "values": [0, 1], "bids": [0, 0.8]},
        },
        markets=500,
    )
    found, run = tollway.equilibrium(scenario, check=True), tollway.run(scenario)
    for column in "net_welfare", "net_welfare_stderr":
        assert abs(found.summary[column][0] - run.summary[column][0]) < 1e-12
