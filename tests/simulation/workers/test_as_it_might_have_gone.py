"""What a run says of markets that were not played, or that are played again."""

import json
from pathlib import Path

import numpy as np
import pytest

import tollway

LIARS = Path(__file__).parents[2] / "data" / "cases" / "claims" / "truthful-revenue.toml"
pytestmark = pytest.mark.filterwarnings("ignore:myerson. its guarantee")


def test_truthful_revenue_is_that_of_a_seller_who_learned_from_the_truth():
    scenario = tollway.load(LIARS, markets=5000)
    lied, honest = (
        tollway.run(s) for s in (scenario, scenario.replace({"firms.strategy": "truthful"}))
    )
    assert (lied.markets.truthful_revenue == honest.markets.revenue).all()
    assert lied.markets.truthful_revenue.mean() == pytest.approx(0.25, abs=0.015)


@pytest.mark.parametrize("kept", [True, False])
def test_it_is_the_same_after_a_break_even_if_the_folder_did_not_keep_that_seller(kept):
    tollway.run(LIARS, markets=300, out="run", report=False)
    for path in () if kept else Path("run/learners").iterdir():
        memories = json.loads(path.read_text())
        del memories["myerson"][" "]
        path.write_text(json.dumps(memories))
    continued, whole = (tollway.run(LIARS, markets=600, out=o, report=False) for o in ("run", None))
    assert (continued.markets.truthful_revenue == whole.markets.truthful_revenue).all()


@pytest.mark.parametrize("engine", ["batch", "events"])
@pytest.mark.parametrize("between_calls", [True, False])
def test_a_plug_in_that_remembers_earlier_markets_is_said_not_to_be_pure(engine, between_calls):
    @tollway.register("last-bid")
    class LastBid(tollway.Mechanism):
        last = 0.5

        def clear(self, bids, coins):
            prices = np.append(self.last, bids[:-1])[:, None]
            if between_calls:
                prices, self.last = np.full(bids.shape, self.last), bids.mean()
            return tollway.Outcome(bids >= prices, bids >= prices, prices * (bids >= prices))

    scenario = tollway.load(LIARS, mechanisms=["last-bid"]).replace({"firms.strategy": "truthful"})
    with pytest.warns(tollway.TollwayWarning, match="last-bid: it is not pure"):
        assert "not pure" in tollway.run(scenario, markets=200, engine=engine)._repr_html_()
