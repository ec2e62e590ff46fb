"""Work shared with a copy of the process gives what doing it alone would."""

import os
import sys
import time
import warnings
from pathlib import Path

import pytest

from tollway.analysis.report import forking

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(forking, "threads", lambda: 2)


def with_a_copy(at_the_far_end):
    """The squares of 0 to 3, and which we made ourselves, once the copy has reached item 2."""
    ours = os.getpid()

    def work(item):
        if item == 2 and os.getpid() != ours:
            Path("reached").touch()
            at_the_far_end()
        while item == 0 and not Path("reached").exists():
            time.sleep(0.01)
        return item**2, os.getpid() == ours

    return forking.shared_out(work, range(4))


@pytest.mark.parametrize(
    "mishap",
    [lambda: 1 / 0, lambda: time.sleep(600), lambda: warnings.warn("odd", stacklevel=1)],
    ids=["error", "hang", "warning"],
)
def test_what_the_copy_finished_is_taken_and_the_rest_is_done_here(mishap):
    assert with_a_copy(mishap) == [(0, True), (1, True), (4, True), (9, False)]


def test_an_error_is_raised_here():
    with pytest.raises(ZeroDivisionError):
        forking.shared_out(lambda item: 1 / item, [3, 2, 1, 0])
