"""The page of a run."""

from functools import partial
from pathlib import Path

from .. import plots
from ..plots import canvas
from ..plots.layout import layout_of
from ..plots.maps import fates, map_size
from ..plots.strategies import strategies_size
from ..results import Results, stored
from ..wording import counted, interval, number
from .guarantees import guarantees
from .page import Block, Gallery, Notice, Table, write_page
from .pictures import Picture, stem
from .provenance import how_to_repeat, mechanism_flags

MOST_PRIORS = 6


def write_report(results: Results) -> Path:
    """Write the run's report.html and figures/, and return the page's path."""
    manifest, market = results.manifest, results.market
    sites, roads = len(market.network.sites), len(market.network.roads)
    firms = counted(len(market.firms), f"{market.kind.removesuffix('s')} firm")
    lead = (
        f"{counted(results.count, 'market')} of {firms}, "
        f"on {counted(sites, 'site')} and {counted(roads, 'road')}."
    )
    flags = ["--markets", results.count, *mechanism_flags(manifest)]
    flags += ["--keep-firms"] if manifest["identity"]["keep_firms"] else []
    sections = {
        "Comparison": _comparison(results),
        "Paired differences": _differences(results),
        "Repeated markets": _repeated(results),
        "Learning": _learning(results),
        "Strategies": _strategies(results),
        "Maps": _maps(results),
        "Guarantees": guarantees(results, _colours(results)),
        "Priors": _priors(results),
        "How to repeat this run": how_to_repeat(manifest, flags),
    }
    return write_page(results.folder, results.name, lead, sections)


def _colours(results: Results) -> dict[str, str]:
    looks = canvas.looks(results.manifest["mechanisms"])
    return {label: look.colour for label, look in looks.items()}


def _comparison(results: Results) -> list[Block]:
    summary, manifest = results.summary, results.manifest
    means = {"welfare": "welfare", "served": "served", "free_riders": "free riders"}
    if summary["late"].any():
        means["late"] = "late bids"
    if stored(results).strategies:
        means = {"truthful_revenue": "if truthful"} | means
    rows = [
        [
            row["mechanism"],
            number(row["revenue"]),
            interval(row["revenue_low"], row["revenue_high"]),
            number(row["excludable_share"], 3),
            *(number(row[column], 4) for column in means),
        ]
        for row in summary.to_dict("records")
    ]
    headers = ["mechanism", "revenue", "95% interval", "share", *means.values()]
    blocks: list[Block] = [
        "Each number is a mean over the markets. The share is of the excludable revenue, "
        f"{number(results.excludable_revenue)}: what the seller would earn if it could shut firms "
        "out, and a bound on what any truthful mechanism earns in expectation. A free rider is "
        "served with a bid below its monopoly price.",
        Table(headers, rows, colours=_colours(results)),
        Picture(
            "revenue",
            partial(plots.revenue_intervals, results),
            "Each mechanism's mean revenue and its interval, as in the table above.",
            "Mean revenue, with 95% intervals.",
            canvas.rows_size(len(rows)),
        ),
    ]
    if manifest["learners"]:
        blocks.insert(1, "Firms learn, so intervals come from the means of consecutive batches.")
    if results.count < manifest["markets"]:
        done = f"{results.count:,} of its {manifest['markets']:,} markets are stored"
        blocks.insert(0, Notice(f"This run is unfinished: {done}."))
    return blocks


def _differences(results: Results) -> list[Block]:
    """Each later mechanism less each earlier one, so that the signs are those of the figure."""
    rows = [
        [
            *(row.other, row.mechanism, number(-row.difference)),
            interval(-row.difference_high, -row.difference_low),
        ]
        for row in results.differences.itertuples()
    ]
    if not rows:
        return []
    return [
        "Every mechanism faces the same values, so revenues are compared market by market. "
        "Where an interval holds zero, this run does not tell the two apart.",
        Table(["mechanism", "less", "difference", "95% interval"], rows, 2, _colours(results)),
        Picture(
            "differences",
            partial(plots.revenue_differences, results),
            "Each mechanism's revenue less that of the first, with its interval.",
            f"Paired differences from {rows[0][1]}, with 95% intervals.",
            canvas.rows_size(len(results.summary) - 1),
        ),
    ]


def _repeated(results: Results) -> list[Block]:
    bands = "Bands are 95% intervals, point by point, from the tenth market."
    if results.manifest["learners"]:
        bands = "There are no bands, since learning makes each market depend on those before."
    return [
        Picture(
            "running-revenue",
            partial(plots.running_revenue, results),
            "A line for each mechanism: its mean revenue so far, against the number of markets.",
            f"The running mean. {bands}",
        ),
        Picture(
            "cumulative-revenue",
            partial(plots.cumulative_revenue, results),
            "A line for each mechanism: its total revenue, against the number of markets.",
            "Cumulative revenue. The bound holds in expectation, for truthful mechanisms.",
        ),
        Picture(
            "revenue-distribution",
            partial(plots.revenue_distribution, results),
            "A line for each mechanism: the distribution function of its revenue in one market.",
            "The distribution of revenue. Further right earns more, and steeper is steadier.",
        ),
    ]


def _learning(results: Results) -> list[Block]:
    if not results.manifest["learners"]:
        return []
    return [
        Picture(
            "learning-revenue",
            partial(plots.learning_revenue, results),
            "Each mechanism's revenue over time, beside what truthful firms would have paid.",
            "Revenue in windows that double in length. The dashed lines are what the same firms "
            "would have paid in the same markets, had they all bid their values.",
        ),
        Picture(
            "learning-regret",
            partial(plots.learning_regret, results),
            "Each strategy's regret over time, under each mechanism.",
            "Regret in the same windows. Below zero, lying pays.",
        ),
    ]


def _strategies(results: Results) -> list[Block]:
    if not stored(results).strategies:
        return []
    rows = [
        [
            *(row.mechanism, row.strategy, f"{row.firms:,}"),
            *(number(row.utility, 3), interval(row.utility_low, row.utility_high, 3)),
            *(number(row.regret, 3), interval(row.regret_low, row.regret_high, 3)),
        ]
        for row in results.strategies.itertuples()
    ]
    headers = "mechanism", "strategy", "firms", "utility", "95% interval", "regret", "95% interval"
    figures = {"utility": plots.strategy_utility, "regret": plots.strategy_regret}
    return [
        "Means for one firm in one market. Regret is what the firm would have gained by bidding "
        "its value instead, all else the same. It is negative where the lie paid.",
        Table(headers, rows, 2, _colours(results)),
        *(
            Picture(
                f"strategy-{measure}",
                partial(draw, results),
                f"Each strategy's {measure} under each mechanism, as in the table above.",
                f"{measure.capitalize()} by strategy, with 95% intervals.",
                strategies_size(results),
            )
            for measure, draw in figures.items()
        ),
    ]


def _maps(results: Results) -> list[Block]:
    market, outcomes = results.market, stored(results).first_market["mechanisms"]
    said = (
        "The first market, with the same values under each mechanism. "
        + {
            "sites": "Each firm is marked at its site.",
            "roads": "Each firm is marked at the middle of its road.",
            "pairs": "Each firm is marked at the middle of an arc between its two sites.",
        }[market.kind]
    )
    if layout_of(market.network).schematic:
        said += " For want of coordinates the layout is schematic: it shows links, not geography."
    blocks: list[Block] = [said]
    roads = counted(len(market.network.roads), "road")
    for at, (label, outcome) in enumerate(outcomes.items(), start=1):
        counts = ", ".join(
            f"{fate} {firms.sum():,}" for fate, firms in fates(market, outcome).items()
        )
        built = f"{label} builds {len(outcome['built']):,} of {roads}"
        draw = partial(plots.market_map, results, label)
        alt = f"A map on which {built}. Firms: {counts}."
        blocks.append(Picture(stem("map", at, label), draw, alt, f"{built}.", map_size(market)))
    return blocks


def _priors(results: Results) -> list[Block]:
    groups = sorted(results.market.by_prior.items(), key=lambda group: -len(group[1]))
    said = (
        "What a price would earn from one firm alone, against its chance of a sale. The slope is "
        "the virtual value. Ironing bridges the dips, so that a higher bid never counts for less."
    )
    if len(groups) > MOST_PRIORS:
        said += f" These are the {MOST_PRIORS} commonest of {len(groups):,} distinct priors."
    pictures = [
        Picture(
            stem("prior", at, prior.family),
            partial(plots.revenue_curve, prior),
            f"The revenue curve of {prior}, which peaks at the price {prior.monopoly_price:.4g}.",
            f"{counted(len(firms), 'firm')}. {'Regular' if prior.is_regular else 'Ironed'}; "
            f"monopoly revenue {number(prior.monopoly_revenue, 4)}.",
            canvas.SMALL,
        )
        for at, (prior, firms) in enumerate(groups[:MOST_PRIORS], start=1)
    ]
    return [said, Gallery(pictures)]
