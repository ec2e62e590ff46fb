"""The page of a search for equilibria."""

import math
from functools import partial
from pathlib import Path

from ...mechanisms.measures import Measure
from ...simulation.estimates import t95
from ..equilibria.results import Equilibria, Profile, equilibrium_measure
from ..equilibria.verification import LEAST_MARKETS
from ..plots import canvas
from ..plots.equilibria import bid_curves, gains_left, gains_size
from ..wording import Money, counted, estimate, number, places, rounded
from .figures import Picture, stem
from .page import Beside, Block, Finding, Gallery, Notice, PageTable, write_page
from .provenance import how_to_repeat, mechanism_flags

_APART = range(7, 25)  # numbers of firms at which each also gets a figure of its own


def write_equilibrium_report(found: Equilibria) -> Path:
    """Write the report.html and figures/ of these equilibria, and return the page's path."""
    manifest = found.manifest
    flags = [*mechanism_flags(manifest), "--markets", manifest["scenario"]["markets"]]
    flags += [word for key, value in manifest["search"].items() for word in (f"--{key}", value)]
    sections = {"Finding": _finding(found), "The gain left": _gains(found)}
    for at, profile in enumerate(found, start=1):
        sections[f"Bids under {profile.name}"] = _bids(found, at, profile)
    sections["How to repeat this"] = how_to_repeat(
        manifest, flags + ["--check"] * manifest["check"]
    )
    how = "judged under the scenario's bids" if manifest["check"] else "searched for equilibria"
    lead = Money.of(manifest).noted(f"{counted(len(found.mechanisms), 'mechanism')} {how}.")
    return write_page(found.folder, f"Equilibria of {found.name}", lead, sections)


def _featured(found: Equilibria) -> Profile:
    """The profile to show first: one that did not converge, or else where lies matter most."""
    return max(found, key=lambda p: (not p.converged, abs(p.revenue - p.truthful_revenue)))


def _in_words(found: Equilibria) -> str:
    first = _featured(found)
    when = "In equilibrium" if first.converged else "With bids that are no equilibrium,"
    lead = f"{when} {first.name} earns {_earnings(found, first)}"
    if first.revenue != first.truthful_revenue:
        lead += f", where truthful firms would pay {first.money.mean(first.truthful_revenue)}"
    sentences = [f"{lead}."]
    if others := [profile for profile in found if profile is not first and profile.converged]:
        best = max(others, key=lambda p: getattr(p, equilibrium_measure(found)))
        whose = best.name if len(others) == 1 else f"the best of the others, {best.name},"
        sentences.append(f"In its own equilibrium {whose} earns {_earnings(found, best)}.")
    return " ".join(sentences)


def _interval(found: Equilibria, profile: Profile, name: str) -> tuple[float, float, float]:
    """A mean, and the ends of its 95% interval."""
    mean = getattr(profile, name)
    if profile.intervals or profile.no_interval:
        low, high = profile.intervals.get(name, (math.nan, math.nan))
        return mean, low, high
    # An older folder has only the standard error.
    markets = max(found.manifest["scenario"]["markets"], LEAST_MARKETS)
    half = t95(markets - 1) * getattr(profile, f"{name}_stderr")
    return mean, mean - half, mean + half


def _earnings(found: Equilibria, profile: Profile) -> str:
    revenue = profile.money.estimate(*_interval(found, profile, "revenue"))
    if (name := equilibrium_measure(found)) is Measure.REVENUE:
        return f"{revenue} a market"
    earned = profile.money.estimate(*_interval(found, profile, name))
    return f"a {name} of {earned} a market on a revenue of {revenue}"


def _table(found: Equilibria) -> PageTable:
    money = equilibrium_measure(found).estimated
    if found.mechanisms[0].net_welfare is not None:
        money = Measure.PROFIT, Measure.NET_WELFARE, Measure.REVENUE
    rows = [
        [
            *(profile.name, "yes" if profile.converged else "NO"),
            *(estimate(*_interval(found, profile, name)) for name in money),
            rounded(profile.truthful_revenue, places(*_interval(found, profile, "revenue")[1:])),
            number(profile.gain, 2),
        ]
        for profile in found
    ]
    looks = canvas.looks(found.manifest["identity"]["mechanisms"])
    titles = [Measure(name).words for name in money]
    headers = "mechanism", "equilibrium", *titles, "if truthful", "gain left"
    return PageTable(headers, rows, 2, {label: look.colour for label, look in looks.items()})


def _finding(found: Equilibria) -> list[Block]:
    first = _featured(found)
    beside: list[str | PageTable | Notice] = [_table(found), *[first.story] * first.converged]
    beside += [Notice(f"{p.name}: {p.story}") for p in found if not p.converged]
    beside += [
        f"There is no interval for {p.name}: {p.no_interval}." for p in found if p.no_interval
    ]
    if any(profile.rounds for profile in found):
        beside.append(
            "A game may have many equilibria, which earn different sums. This is the one that the "
            "search reached from where it began."
        )
    curves = _curves(found, found.mechanisms.index(first) + 1, first)
    return [Finding(_in_words(found)), Beside(curves, beside)]


def _gains(found: Equilibria) -> list[Block]:
    return [
        "A firm's gain is what its best response to the others' bids would add to its utility, on "
        "average over all values. It is measured on markets that the search never saw, and each "
        "response is chosen on other markets than those that value it.",
        Picture(
            "gains",
            partial(gains_left, found),
            "Each firm's gain from its best response, beside the tolerance.",
            "The gain left. Each bar runs to the top of the 95% interval.",
            gains_size(found),
        ),
    ]


def _bids(found: Equilibria, at: int, profile: Profile) -> list[Block]:
    blocks: list[Block] = [f"{profile.story} The points of every curve are in curves.csv."]
    if profile is not _featured(found):
        blocks.append(_curves(found, at, profile))
    if len(profile.bids) in _APART and profile.revenue != profile.truthful_revenue:
        pictures = [
            Picture(
                stem(f"bids-{at}-firm", place, firm),
                partial(bid_curves, found, profile.name, firm),
                f"The bid of firm {firm} under {profile.name}, against its value.",
                size=(3.2, 2.4),
            )
            for place, firm in enumerate(profile.bids, start=1)
        ]
        blocks.append(Gallery(pictures))
    return blocks


def _curves(found: Equilibria, at: int, profile: Profile) -> Picture:
    return Picture(
        stem("bids", at, profile.name),
        partial(bid_curves, found, profile.name),
        f"Each firm's bid under {profile.name}, against its value.",
        "Each firm's bid curve. Below the dotted line a firm bids less than its value. "
        "Bids too low ever to be served matter to nobody, and may be ragged.",
    )
