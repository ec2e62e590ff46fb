"""How many markets may be imagined, and a count of them for a user who waits."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ...mechanisms.activity import counting
from ...mechanisms.errors import InputError
from ...mechanisms.mechanism import Mechanism

_GLANCE = 0.25  # seconds: work that takes less is not worth cutting up to be counted


def refuse_too_many(samples: int, firms: int, limit: int) -> None:
    if samples * firms > limit:
        raise InputError(
            f"{samples:,} samples for each of {firms:,} firms would take too much memory: the "
            f"limit is {limit:,} in all. Set samples to at most {limit // firms:,}."
        )


class Pace:
    """Counts work by `advance`, and cuts it so that the count moves about once a second."""

    def __init__(self, advance: Callable[[int], None]) -> None:
        self.advance, self._step = advance, 1

    def slices(self, size: int) -> Iterator[slice]:
        start = 0
        while start < size:
            count, began = min(self._step, size - start), time.monotonic()
            yield slice(start, start + count)
            if count == self._step and time.monotonic() - began < _GLANCE:
                self._step *= 4
            self.advance(count)
            start += count


@contextmanager
def imagining(what: str, mechanism: Mechanism, markets: int) -> Iterator[Pace]:
    """Under `pay-as-bid` one clearing serves all firms. Otherwise each has its own trial."""
    trials = (markets, "markets")
    if not mechanism.pays_bid:
        trials = (markets * len(mechanism.market.firms), "trials")
    with counting(what, *trials, advice="try fewer --samples") as advance:
        yield Pace(advance)
