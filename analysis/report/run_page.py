"""The page of a run."""

from functools import partial
from pathlib import Path

from ...mechanisms.measures import DEFICITS, Measure
from .. import plots
from ..notes import NOT_TRUTHFUL, on_free_riders, shows_free_riding, untested_by_lies
from ..plots import canvas
from ..plots.basemap import map_size
from ..plots.maps import MARKED_PAIRS, firm_statuses, shows_trips
from ..plots.strategies import strategies_size
from ..results import Results, gap_between, measure_of, notes_on, stored
from ..wording import Money, counted, estimate, estimate_in, number, percent
from . import council
from .figures import Picture, stem
from .findings import featured_mechanism, how_to_measure, run_finding
from .guarantees import guarantees
from .page import Beside, Block, Finding, Gallery, Notice, PageTable, write_page
from .priors import commonest_priors
from .provenance import how_to_repeat, mechanism_flags
from .roads_and_firms import roads_and_firms
from .timelines import timelines


def write_report(results: Results) -> Path:
    """Write the run's report.html and figures/, and return the page's path."""
    manifest, market = results.manifest, results.market
    sites, roads = len(market.network.sites), len(market.network.roads)
    firms = counted(len(market.firms), market.service.noun)
    lead = (
        f"{counted(results.count, 'market')} of {firms}, "
        f"on {counted(sites, 'site')} and {counted(roads, 'road')}."
    )
    flags = ["--markets", results.count, *mechanism_flags(manifest)]
    flags += ["--keep-firms"] if manifest["identity"]["keep_firms"] else []
    flags += ["--certify", len(stored(results).bounds)] if stored(results).bounds else []
    if market.projects:
        lead = f"{lead[:-1]}, with {counted(len(market.projects), 'project')}."
        maps, top = council.more_maps(results), council.sections(results, _colours(results))
        top["Mechanisms compared"] = [*run_finding(results).splitlines(), *_table(results)]
    else:
        first, *maps = _maps(results)
        beside = [*_table(results), *map(Notice, notes_on(results))]
        top = {"The finding": [Finding(run_finding(results)), Beside(first, beside)]}
        top["One market in time"] = timelines(results)
        top["Roads and firms"] = roads_and_firms(results, featured_mechanism(results))
    if results.count < (wanted := results.manifest["markets"]):
        done = f"{results.count:,} of its {wanted:,} markets are stored"
        top["The finding"].insert(0, Notice(f"This run is unfinished: {done}."))
    sections: dict[str, list[Block]] = {
        **top,
        f"{measure_of(results).capitalize()} against net welfare": _trade_off(results),
        f"{measure_of(results).capitalize()} over the markets": _over_time(results),
        "More maps": [Gallery(maps)] if maps else [],
        "Means and differences": [
            *_means(results),
            *_differences(results),
            *how_to_measure(results),
        ],
        "Strategies": _strategies(results),
        "Guarantees": guarantees(results, _colours(results)),
        "Priors": commonest_priors(results),
        "How to repeat this run": how_to_repeat(manifest, flags),
    }
    # The sections of `top` are open, and the first figure of money; under projects, only three.
    shown = 3 if market.projects else 1 + sum(map(bool, top.values()))
    return write_page(results.folder, results.name, Money.of(manifest).noted(lead), sections, shown)


def _colours(results: Results) -> dict[str, str]:
    looks = canvas.looks(results.manifest["mechanisms"])
    return {label: look.colour for label, look in looks.items()}


def _table(results: Results) -> list[str | PageTable]:
    name, unfair, rows = measure_of(results), untested_by_lies(stored(results)), []
    net = stored(results).shows_net_welfare
    for row in results.summary.to_dict("records"):
        cells = {"mechanism": row["mechanism"], name.words: estimate_in(row, name)}
        if net:
            cells["net welfare"] = estimate_in(row, Measure.NET_WELFARE)
        if name is Measure.PROFIT:
            cells["deficits"] = percent(row[DEFICITS])
        else:
            cells["share"] = f"{row['excludable_share']:.0%}".replace("nan%", "–")
            cells |= {} if net else {"served": number(row["served"], 3)}
        misnamed = row["free_riders"] and not shows_free_riding(stored(results), row["mechanism"])
        cells["free riders"] = number(row["free_riders"], 2) + "*" * bool(misnamed)
        if unfair:
            cells["note"] = NOT_TRUTHFUL if row["mechanism"] in unfair else ""
        rows.append(list(cells.values()))
    headers = list(cells)
    said = "Means a market, ± half the 95% interval. "
    if name is Measure.REVENUE:
        said += "The share is of what firms would pay if they could be shut out. "
    else:
        said += "Deficits are the share of markets whose payments do not cover their cost. "
    said += "Net welfare is the value that the new roads add, less their cost. " * net
    said += "A free rider is served with a bid below its monopoly price."
    if any(traits.takes_time for traits in stored(results).traits):
        said += " A firm that comes after its roads and pays nothing is one too."
    if riders := on_free_riders(stored(results), results.summary):
        said += f" *{riders}"
    if name is Measure.PROFIT:
        said += " Revenue, cost and welfare are under “Means and differences”."
    return [PageTable(headers, rows, colours=_colours(results)), said]


def _trade_off(results: Results) -> list[Block]:
    run, name = stored(results), measure_of(results)
    if not run.shows_net_welfare or len(run.labels) < 2:
        return []
    alt = f"A point for each mechanism: its mean {name} against its mean net welfare."
    caption = (
        "Higher is better for the seller, and further right for everyone together. Lines through "
        "the points are 95% intervals, and may be too short to see."
    )
    return [Picture("profit-and-welfare", partial(plots.profit_and_welfare, results), alt, caption)]


def _over_time(results: Results) -> list[Block]:
    run, name = stored(results), measure_of(results)
    windows = Picture(
        "learning-revenue",
        partial(plots.learning_revenue, results),
        f"Each mechanism's {name} over time, beside what it might have been.",
        f"Mean {name} in windows that double in length. Dashed lines are for the same markets, "
        + (
            "had all firms bid their values."
            if run.strategies
            else "had the seller known the priors."
        ),
    )
    pictures = []
    if "informed_revenue" in run.columns:
        alt = "A line for each seller: what it has lost so far, against the number of markets."
        caption = "Cumulative regret: what the seller who knows the priors has earned more."
        pictures.append(
            Picture("seller-regret", partial(plots.seller_regret, results), alt, caption)
        )
    if run.manifest["learners"]:
        alt = "Each strategy's regret over time, under each mechanism."
        caption = "What a firm would have gained by bidding its value. Below zero, lying pays."
        pictures.append(
            Picture("learning-regret", partial(plots.learning_regret, results), alt, caption)
        )
    if pictures:
        return [Gallery([windows, *pictures])]
    alt = f"A line for each mechanism: its mean {name} so far, against the number of markets."
    caption = "The running mean. Bands are 95% intervals, point by point."
    return [Picture("running-revenue", partial(plots.running_revenue, results), alt, caption)]


def _maps(results: Results) -> list[Picture]:
    """The maps, with the one for the top of the page first."""
    run, market = stored(results), results.market
    featured = featured_mechanism(results)
    pictures = {label: _market_map(results, label) for label in run.labels}
    first, at = pictures.pop(featured), run.labels.index(featured) + 1
    if measure_of(results) is Measure.REVENUE:
        return [first, *pictures.values()]
    sample = counted(int(results.roads["markets"].iloc[0]), "market")
    alt = f"A map of how often {featured} builds each road"
    caption = f"Over {sample}: wider roads are built more often"
    if shows_free_riding(run, featured):
        alt += ", and how often each firm rides free"
        caption += ", and warmer firms ride free more often"
    over_all = Picture(
        stem("built", at, featured),
        partial(plots.build_map, results, featured),
        f"{alt}.",
        f"{caption}.",
        map_size(market),
    )
    return [over_all, first, *pictures.values()]


def _market_map(results: Results, label: str) -> Picture:
    run, market = stored(results), results.market
    outcome = run.first_market["mechanisms"][label]
    statuses = firm_statuses(market, outcome, not shows_free_riding(run, label))
    new = len(outcome["built"]) - int(market.existing.sum())
    roads = counted(int((~market.existing).sum()), "road")
    served = f"serves {len(outcome['served']):,} of {counted(len(market.firms), 'firm')}"
    caption = f"In the first market, {label} builds {new:,} of {roads} and {served}."
    if shows_trips(market, outcome):
        caption += " Each road is as wide as the trips on it."
    elif market.service.between_sites:
        caption += " A pair is served if its two sites are in one group."
    if market.service.on_roads:
        caption += " A firm is marked halfway along its road."
    elif market.service.between_sites and len(market.firms) <= MARKED_PAIRS:
        caption += " A firm is marked halfway along its arc."
    counts = ", ".join(f"{status} {firms.sum():,}" for status, firms in statuses.items())
    name = stem("map", run.labels.index(label) + 1, label)
    alt = f"A map of the first market. Firms: {counts}."
    return Picture(name, partial(plots.market_map, results, label), alt, caption, map_size(market))


def _means(results: Results) -> list[Block]:
    summary, name = results.summary, measure_of(results)
    titles = {"cost": "cost", "welfare": "welfare", "served": "served", "late": "late bids"}
    titles |= {
        f"truthful_{name}": "if firms were truthful",
        f"informed_{name}": "if the seller knew",
    }
    shown = {
        k: title
        for k, title in titles.items()
        if k in summary and (k != "late" or summary[k].any())
    }
    rows = [
        [row["mechanism"], estimate_in(row, "revenue"), *(number(row[k], 3) for k in shown)]
        for row in summary.to_dict("records")
    ]
    said = "Welfare is the sum of the served firms' values. summary.csv has every digit."
    if results.market.projects:
        said = "Welfare is the value of the time saved, and a firm is served if it saves any."
    headers = ["mechanism", "revenue", *shown.values()]
    return [said, PageTable(headers, rows, colours=_colours(results))]


def _differences(results: Results) -> list[Block]:
    names = [measure_of(results), *[Measure.NET_WELFARE] * stored(results).shows_net_welfare]
    rows = [
        [row.other, row.mechanism]
        + [estimate(*gap_between(results, row.other, row.mechanism, name)) for name in names]
        for row in results.differences.itertuples()
    ]
    said = (
        f"Every mechanism faces the same values, so {measure_of(results)} is compared market by "
        "market. Where an interval holds zero, this run does not tell the two apart."
    )
    if results.differences[[f"{name.difference}_low" for name in names]].isna().any(axis=None):
        said += " Some have no interval: a few markets carry them, or a note above says why."
    titles = [f"in {name.words}" for name in names] if len(names) > 1 else ["difference"]
    table = PageTable(["mechanism", "less", *titles], rows, 2, _colours(results))
    return [said, table] if rows else []


def _strategies(results: Results) -> list[Block]:
    if not stored(results).strategies:
        return []
    rows = [
        [
            row["mechanism"],
            row["strategy"],
            f"{row['firms']:,}",
            estimate_in(row, "utility"),
            estimate_in(row, "regret"),
        ]
        for row in results.strategies.to_dict("records")
    ]
    return [
        "Means for one firm in one market. Regret is what the firm would have gained by bidding "
        "its value instead, all else the same. It is negative where the lie paid.",
        PageTable(
            ["mechanism", "strategy", "firms", "utility", "regret"], rows, 2, _colours(results)
        ),
        Picture(
            "strategy-regret",
            partial(plots.strategy_regret, results),
            "Each strategy's regret under each mechanism, as in the table above.",
            "Regret by strategy.",
            strategies_size(results),
        ),
    ]
