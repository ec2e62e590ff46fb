"""Small markets that take time."""

import pandas as pd

import tollway

UNIFORM = {"family": "uniform", "low": 0, "high": 1}


def worth(value, at="a", **keys):
    return {"at": at, "prior": {"family": "constant", "value": value}, **keys}


def line(mechanism, firms, cost=None, markets=1, **timing):
    """The root r, then a, then b. `firms` are named in order x, y, z."""
    listed = [{"id": name, **firm} for name, firm in zip("xyz", firms, strict=False)]
    costs = {} if cost is None else {"cost": cost}
    return tollway.Scenario(
        markets=markets,
        mechanisms=[mechanism],
        network={"edges": [["r", "a"], ["a", "b"]], "root": "r", **costs},
        firms={"prior": UNIFORM, "list": listed},
        timing={"deadline": 10, **timing},
    )


def conducting(conduct, **declared):
    """Register a protocol, and return its name."""
    own = {"conduct": lambda self, floor: conduct(floor), **declared}
    tollway.register("mine")(type("Mine", (tollway.Protocol,), own))
    return "mine"


def story(scenario, *events):
    """The first market's (time, event, firm), for these events."""
    results = tollway.run(scenario, trace=1)
    log = pd.read_csv(results.folder / "trace.csv", keep_default_na=False)
    log = log[log.event.isin(events)]
    return list(zip(log.time, log.event, log.firm, strict=True))
