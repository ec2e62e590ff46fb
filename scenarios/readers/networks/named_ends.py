"""Lines whose attributes name their ends: which attributes those are, and where each site is."""

from collections.abc import Mapping, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from ....mechanisms.arrays import Floats, Ints
from ....mechanisms.errors import InputError, warn
from ..tables.cells import to_id
from ..tables.end_names import pairs_in, speaks_of_nodes
from ..tables.fields import Fields, as_text
from ..tables.options import NetworkFile
from .geometry import distances
from .ids import check_ids, is_placeholder
from .links import Links, Point

_NUMBERED = "Sites are numbered from 1, in the order in which the lines reach them."


class EndNames(NamedTuple):
    """`sites` has the site at each tip, two to a feature. It is empty if no `columns` name them."""

    notes: list[str]
    columns: Sequence[int] = ()
    sites: Sequence[str] = ()
    points: Mapping[str, Point] = {}


def name_tips(
    spec: NetworkFile, fields: Fields, tips: Floats, spot: Ints, degrees: bool
) -> EndNames:
    """Names outrank the geometry.

    But `from` and `to` may be streets or dates, so attributes that do not speak of nodes must also
    agree with most of the lines.
    """
    doubted = ""
    for columns, trusted in _candidates(spec, fields):
        label = " and ".join(repr(fields.names[column]) for column in columns)
        given = _names(fields, columns)
        blanks = given.count("")
        loops = sum(map(str.__eq__, given[::2], given[1::2]))
        if blanks * 2 > len(given) or loops * 2 == len(given):
            if spec.source is not None:
                raise InputError(
                    f"{fields.source}: {label} do not name the ends of most lines. "
                    "Leave out source and target, and sites will be numbered."
                )
            continue
        names, points, gaps = place(filled(given, spot), tips, degrees)
        usual = np.median(distances(tips[::2], tips[1::2], degrees))
        far = int((gaps > usual / 2).sum())
        parted = len(set(zip(spot.tolist(), names, strict=True))) - len(set(spot.tolist()))
        meetings = len(spot) - len(set(spot.tolist()))
        if not trusted and (far * 10 > len(gaps) or parted * 2 > meetings):
            doubted = doubted or label
            continue
        check_ids(names, lambda i: fields.where(i // 2))
        for column in columns:
            fields.take(column, "end")
        notes = [f"Sites are named by the properties {label}."]
        if gaps.any():
            notes.append(
                f"Line ends joined by name across a gap: {np.count_nonzero(gaps):,}. "
                f"The widest gap is {gaps.max():.3g}{' m' if degrees else ''}."
            )
        for number, what in (
            (blanks, "Line ends with no name, joined by where they lie"),
            (far, "Line ends that lie far from others of the same name"),
            (parted, "Line ends in one place that were kept apart, as their names differ"),
        ):
            if number:
                notes.append(f"{what}: {number:,}.")
                warn(f"{fields.source}: {notes[-1]} Check {label}.")
        return EndNames(notes, columns, names, points)
    if not doubted:
        return EndNames([_NUMBERED])
    note = f"The properties {doubted} do not match the ends of the lines."
    warn(f"{fields.source}: {note} If they name the sites even so, set source and target to them.")
    return EndNames([f"{_NUMBERED} {note}"])


def with_undrawn(links: Links, fields: Fields, drawn: Ints, columns: Sequence[int]) -> Links:
    """Add the features that have no line, but name both their ends."""
    names = _names(fields, columns)
    pairs = list(zip(names[::2], names[1::2], strict=True))
    rows = [i for i in np.setdiff1d(np.arange(len(pairs)), drawn).tolist() if all(pairs[i])]
    if not rows:
        return links
    note = f"Features with no line that were read as roads between their named ends: {len(rows):,}."
    return links.adding([pairs[i] for i in rows], fields.at(rows)).noting(note)


def _names(fields: Fields, columns: Sequence[int]) -> list[str]:
    """Each record's two ends in turn; blank where it gives none."""
    pairs = zip(*map(fields.cells, columns), strict=True)
    names = (to_id(as_text(cell)) for pair in pairs for cell in pair)
    return ["" if is_placeholder(name) else name for name in names]


def place(
    names: Sequence[str], tips: Floats, degrees: bool
) -> tuple[list[str], dict[str, Point], Floats]:
    """Where each site is, though a line may be drawn from either end.

    Returns the names in the order of the tips, the sites' points, and each tip's gap to its site.
    """
    index: dict[str, int] = {}
    site = np.array([index.setdefault(name, len(index)) for name in names])
    end = np.arange(len(site))  # end ^ 1 is the other end of the same line
    first = np.unique(site, return_index=True)[1]
    # A site is at the tip of its first line that is nearest a line to some other neighbour.
    second = first.copy()
    others = end[site[end ^ 1] != site[first ^ 1][site]]
    second[site[others]] = others
    own, opposite = (
        np.minimum(*(distances(tips[a], tips[b], degrees) for b in (second, second ^ 1)))
        for a in (first, first ^ 1)
    )
    points = tips[np.where(opposite < own, first ^ 1, first)]
    # A dead end has no such line, and is at the tip that its neighbour leaves free.
    neighbour = points[site[first ^ 1]]
    own, opposite = (distances(tips[a], neighbour, degrees) for a in (first, first ^ 1))
    turned = (second == first) & (own < opposite)
    points[turned] = tips[first[turned] ^ 1]

    ahead, back = (distances(tips, points[site[at]], degrees) for at in (end, end ^ 1))
    backwards = back + back[end ^ 1] < ahead + ahead[end ^ 1]
    return (
        [names[i] for i in (end ^ backwards).tolist()],
        {name: (x, y) for name, (x, y) in zip(index, points.tolist(), strict=True)},
        np.where(backwards, back, ahead).round(6),
    )


def _candidates(spec: NetworkFile, fields: Fields) -> list[tuple[list[int], bool]]:
    """The pairs of attributes that could name the ends, and whether their names are proof."""
    if spec.source is not None and spec.target is not None:
        return [([fields.need("source", spec.source), fields.need("target", spec.target)], True)]
    if spec.source is not None or spec.target is not None:
        raise InputError(f"{fields.source}: only one of source and target is set. Set both.")
    return [
        ([fields.need("source", end) for end in pair], speaks_of_nodes(pair))
        for pair in pairs_in(fields.names)
    ]


def filled(names: list[str], spot: Ints) -> list[str]:
    """Give a point with no name that of another in the same place, or else a new number."""
    taken = set(names)
    fresh = (site for site in map(str, count(1)) if site not in taken)
    tips = list(zip(spot.tolist(), names, strict=True))
    at = {place: name for place, name in reversed(tips) if name}
    return [name or at.get(place) or at.setdefault(place, next(fresh)) for place, name in tips]
