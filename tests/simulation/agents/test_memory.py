import json

import numpy as np

from tollway.simulation.agents import memory


class Holder:
    pass


def test_long_arrays_come_back_from_the_file_and_from_memory_as_copies(monkeypatch):
    monkeypatch.setattr(memory, "_PIECE", 300)
    before, long = Holder(), np.arange(24_000.0).reshape(200, 120).T / 7
    vars(before).update(long=long, both=(long > 5, np.arange(3)), text='"packed"')
    saved = memory.save(before)
    for carried in saved, json.loads(b"".join(memory.as_json(saved))):
        memory.restore(after := Holder(), carried)
        np.testing.assert_array_equal(after.long, long, strict=True)
        np.testing.assert_array_equal(after.both[0], long > 5, strict=True)
        assert (after.both[1].tolist(), after.text) == ([0, 1, 2], '"packed"')
        after.long += 1
        assert long[0, 0] == 0
