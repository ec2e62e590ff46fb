import threading
from contextlib import ExitStack
from types import SimpleNamespace

import numpy as np
import pytest

import tollway
from tollway.explorer.server import Server, listen
from tollway.exploring import Exploration
from tollway.mechanisms.activity import doing


@pytest.fixture
def serve():
    """Serves a scenario on a free port until the test ends."""
    with ExitStack() as stack:

        def start(scenario):
            listener = stack.enter_context(listen(0))
            return stack.enter_context(Server(Exploration(tollway.load(scenario)), listener))

        yield start


@pytest.fixture
def harbour():
    """Weights are 2v - 1, so with values of 0.8 at the quay, the pier's road needs 0.65."""

    def make(*mechanisms, **firms):
        edges = [["depot", "quay", 0.1], ["quay", "pier", 0.3], ["depot", "mill", 0.2]]
        return tollway.Scenario(
            mechanisms=list(mechanisms or ["myerson"]),
            network={"edges": edges, "root": "depot"},
            firms={"prior": {"family": "uniform", "low": 0, "high": 1}} | firms,
        )

    return make


@pytest.fixture
def slow():
    """The mechanism `slow` waits while `go` is clear, and notes the single markets it is given."""
    control = SimpleNamespace(go=threading.Event(), began=threading.Event(), seen=[])

    @tollway.register("slow")
    class Slow(tollway.Mechanism):
        def clear(self, bids, coins):
            if len(bids) == 1:
                control.seen.append(bids[0].tolist())
            control.began.set()
            with doing("thinking hard"):
                assert control.go.wait(60)
            built = np.ones((len(bids), len(self.market.costs)), bool)
            return tollway.Outcome(built, np.ones(bids.shape, bool), bids / 2)

    yield control
    control.go.set()
