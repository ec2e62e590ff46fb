"""Ids that are read as they stand, but may not mean what they say."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from ....mechanisms.errors import InputError, warn
from ..tables.cells import is_number
from ..tables.fields import Where
from ..tables.table import Table

_PLACEHOLDERS = frozenset(
    ["null", "<null>", "(null)", "none", "nan", "n/a", "<na>", "\\n", "-", "--", "?", "."]
)
# These may be names too: NA is Namibia.
_OR_NAMES = frozenset(["na", "nil", "missing", "unknown", "unk", "tbd", "tbc", "undefined"])
_SIGNS = str.maketrans("‘’`–—‐−", "'''----")
_COMMENTS = "#", "%", "//"


def is_placeholder(site: str) -> bool:
    return site.lower() in _PLACEHOLDERS


def check_ids(ends: Sequence[str], where: Where) -> None:
    """Notice a mark for "no site" that would become a hub, and one site spelt in two ways."""
    counts = Counter(ends)
    words = [site for site in counts if not site.isdecimal()]
    marks = [site for site in words if is_placeholder(site) or site.lower() in _OR_NAMES]
    if marks and len(counts) > len(marks) and all(map(is_number, set(words) - set(marks))):
        raise InputError(
            f"{where(ends.index(marks[0]))}: {marks[0]!r} looks like a missing end, as every "
            "other id is a number. Fill it in, or remove the row."
        )
    if len(words) == 1 and re.fullmatch(r"-(1|9+)", words[0]):
        marks = words
    for mark in marks:
        if counts[mark] > 1 and mark.lower() not in _OR_NAMES:
            warn(
                f"{where(ends.index(mark))}: {mark!r} was read as a site, at which "
                f"{counts[mark]:,} links meet. If it marks a missing end, remove those rows."
            )
    first: dict[str, str] = {}
    twins = [(one, site) for site in counts if (one := first.setdefault(bare(site), site)) != site]
    if twins:
        shown = "; ".join(f"{one!r} and {other!r}" for one, other in twins[:3])
        more = f"; and {len(twins) - 3:,} more" if len(twins) > 3 else ""
        warn(
            f"{where(ends.index(twins[0][1]))}: ids that are nearly the same were read as "
            f"different sites: {shown}{more}. If they are one site, spell them alike."
        )


def bare(site: str) -> str:
    """An id without what differs between two typings of it."""
    even = unicodedata.normalize("NFKC", site).casefold().translate(_SIGNS)
    return "".join(even.split()).removesuffix(".")


def refuse_comments(table: Table, first: list[str], second: list[str]) -> None:
    """With no space after its sign, a comment or a road that was struck out passes for a road."""
    marked = [i for i, site in enumerate(first) if site.startswith(_COMMENTS)]
    if not marked or any(site.startswith(_COMMENTS) for site in second):
        return
    uses = Counter(first + second)
    for i in marked:
        is_apart = uses[first[i]] == uses[second[i]] == 1 and len(marked) < len(first)
        if is_apart or first[i].lstrip("#%/") in uses:
            raise InputError(
                f"{table.where(i)}: {table.quote(i)} could be a road or a comment. "
                "Begin a comment with # and a space, or rename the site."
            )
