"""A run's chief roads and firms, by the names that the user gave them."""

from collections import Counter

import numpy as np

from ...mechanisms.arrays import Bools, Floats
from ...mechanisms.market import Market
from ..names import firm_names, road_names
from ..notes import shows_free_riding
from ..results import Results, stored
from ..totals import has_firm_totals
from ..wording import amount, counted, listed, number, percent
from .page import Block, Heading, Link, PageTable

NEARLY_ALWAYS = 0.95
FEWEST_MARKETS = 60  # by the rule of three, fewer cannot put a chance below 5%
MOST_ROWS, _MOST_MECHANISMS = 12, 5
_NAMED, _LONGEST = 4, 110  # roads, and characters of their names, in a sentence


def _column(results: Results, name: str, label: str) -> Floats:
    return np.asarray(results.roads[name][results.roads["mechanism"] == label], dtype=float)


def roads_finding(results: Results, label: str) -> str:
    """Which new roads `label` built in nearly all of the markets counted, and which in none."""
    market, markets = results.market, int(results.roads["markets"].iloc[0])
    built, new = _column(results, "built", label), ~market.existing
    if markets < FEWEST_MARKETS or not new.any():
        return ""
    always, never = new & (built >= NEARLY_ALWAYS), new & (built == 0)
    these = f"In these {markets:,} markets"
    if markets < results.count:
        these = f"In the {markets:,} markets counted"
    if (never == new).all():
        return f"{these}, {label} never builds a road."
    if not (always.any() or never.any() or market.has_costs):  # free roads are beside the point
        return ""
    if always.any():
        often = "always" if built[always].min() == 1 else "nearly always"
        said = f"{these}, {label} {often} builds {_some(market, always)}."
    else:
        top = int(np.argmax(built * new))
        most = f"{_distinct_names(market)[top]} ({percent(built[top])})"
        said = f"{these}, no road is built more often by {label} than {most}."
    return said + (f" It never builds {_some(market, never)}." if never.any() else "")


def _some(market: Market, chosen: Bools) -> str:
    """A few roads by name, the dearest first. A street is named whole only if all is meant."""
    roads, names = np.flatnonzero(chosen), road_names(market)
    if len(roads) == (~market.existing).sum() > 1:
        return f"all {len(roads):,} {'new ' * bool(market.existing.any())}roads"
    own = Counter(names[road] for road in roads[np.argsort(-market.costs[roads], kind="stable")])
    whole = Counter(names)
    parts = [name if count == whole[name] else f"part of {name}" for name, count in own.items()]
    shown = parts[: _NAMED if len(parts) == _NAMED else _NAMED - 1]
    while shown and len("".join(shown)) > _LONGEST:
        shown.pop()
    if shown == parts:
        return f"{counted(len(roads), 'road')}: {listed(shown)}"
    return counted(len(roads), "road") + (f", among them {listed(shown)}" if shown else "")


def _distinct_names(market: Market) -> list[str]:
    """The pieces of one street are told apart by their ends."""
    names = road_names(market)
    shared = Counter(names)
    return [
        f"{name} ({' – '.join(market.network.road_ends(road))})" if shared[name] > 1 else name
        for road, name in enumerate(names)
    ]


def roads_and_firms(results: Results, label: str) -> list[Block]:
    return [*_roads(results, label), *_firms(results, label)]


def _roads(results: Results, label: str) -> list[Block]:
    market, built = results.market, _column(results, "built", label)
    new = np.flatnonzero(~market.existing)
    if not len(new):
        return []
    chief = new[np.lexsort((-market.costs[new], -built[new]))][:MOST_ROWS]
    names = _distinct_names(market)
    columns = [("road", [names[road] for road in chief])]
    if market.has_costs:
        columns.append(("cost", [amount(cost, 4) for cost in market.costs[chief]]))
    said = f"The share of {counted(int(results.roads['markets'].iloc[0]), 'market')} in which "
    said += "each mechanism builds the road."
    tolled = False
    for each in list(dict.fromkeys([label, *stored(results).labels]))[:_MOST_MECHANISMS]:
        columns.append((each, list(map(percent, _column(results, "built", each)[chief]))))
        if ((tolls := _column(results, "toll", each)[chief]) > 0).any() and not tolled:
            columns.append(("its toll", [amount(toll, 3) for toll in tolls]))
            tolled = True
    said += " Tolls are those posted in the first market." * tolled
    title = "The roads"
    if len(new) > MOST_ROWS:
        title = f"The {MOST_ROWS} of {len(new):,} roads that {label} builds most often"
    headers, cells = zip(*columns, strict=True)
    table = PageTable(headers, list(zip(*cells, strict=True)))
    rest = "has every road and mechanism."
    rest += " There an existing road counts as always built." * bool(market.existing.any())
    return [Heading(title), table, Link(said, "roads.csv", rest)]


def _firms(results: Results, label: str) -> list[Block]:
    run, names = stored(results), firm_names(results.market)
    if not has_firm_totals(run):
        return []
    own = results.by_firm[results.by_firm["mechanism"] == label].assign(firm=names)
    chief = own.sort_values(["payment", "utility"], ascending=False, kind="stable")[:MOST_ROWS]
    columns = {
        "firm": list(chief["firm"]),
        "served": list(map(percent, chief["served"])),
        "pays": [number(paid, 3) for paid in chief["payment"]],
        "gains": [number(gain, 3) for gain in chief["utility"]],
    }
    if shows_free_riding(run, label):
        columns["rides free"] = list(map(percent, chief["free_rider"]))
    title = f"The firms under {label}"
    if len(names) > MOST_ROWS:
        title = f"The {MOST_ROWS} of {len(names):,} firms that pay most under {label}"
    said = "Means over all markets, served or not. A firm gains its value, less what it pays."
    table = PageTable(list(columns), list(zip(*columns.values(), strict=True)))
    return [Heading(title), table, Link(said, "by_firm.csv", "has every firm and mechanism.")]
