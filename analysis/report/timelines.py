"""The section of a run's page that tells each protocol's first market in time."""

from collections import Counter
from functools import partial

from ..plots.timeline import (
    MOST_FIRMS,
    events_of,
    market_timeline,
    protocols_in,
    riding_for_nothing,
    timeline_size,
)
from ..results import Results, stored
from ..wording import counted
from .figures import Picture, stem
from .page import Block


def timelines(results: Results) -> list[Block]:
    return [_picture(results, label) for label in protocols_in(results)]


def _picture(results: Results, label: str) -> Picture:
    run, market = stored(results), results.market
    count = Counter(line.event for line in events_of(results, label))
    riders = int(riding_for_nothing(results, label).sum())
    caption = (
        f"In the first market, {label} builds {counted(count['build'], 'road')}. Of "
        f"{counted(len(market.firms), 'firm')}, {count['arrive']:,} came by the deadline, "
        f"{count['leave']:,} left unserved, and {count['served']:,} got service"
    )
    caption += f", {riders:,} of them by riding free for nothing." if riders else "."
    if count["arrive"] > MOST_FIRMS:
        caption += f" The figure shows {MOST_FIRMS}, evenly spread over the order of arrival."
    return Picture(
        stem("timeline", run.labels.index(label) + 1, label),
        partial(market_timeline, results, label),
        "A row for each road and each firm, with time running to the right.",
        caption,
        timeline_size(results, label),
    )
