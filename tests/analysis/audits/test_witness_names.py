"""A witness goes out as a CSV file that is safe in a spreadsheet, and every id comes back."""

from pathlib import Path

import numpy as np

import tollway
from tollway.analysis.audits.storing import WitnessFiles
from tollway.analysis.tables import write_csv


def test_every_id_comes_back_as_it_went_out():
    scenario = tollway.load(Path(__file__).parents[2] / "data/cases/folders/names.toml")
    firms = scenario.market.firms
    assert {"=q", "'=q", "007", "NA", "two\nlines"} <= set(firms)
    bids = np.linspace(0.7, 1, 2 * len(firms)).reshape(2, -1)
    files = WitnessFiles(1, "a", firms)
    write_csv(files.tables[files.add("regret", bids, 0.5)], Path("witness.csv"))
    cleared = tollway.clear(scenario, "witness.csv", mechanism="pay-as-bid")
    assert [[market.payments[firm] for firm in firms] for market in cleared] == bids.tolist()
