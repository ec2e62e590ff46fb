"""Which way traffic may take each link."""

from itertools import groupby

import numpy as np

from ....mechanisms.arrays import Bools, Ints
from ....mechanisms.errors import InputError, warn
from ..tables.cells import to_id
from ..tables.end_names import pairs_in
from ..tables.fields import Fields, as_text
from .links import Links

_BOTH, _FORWARD, _BACKWARD = 0, 1, -1
_WAYS = {
    word: way
    for way, words in (
        (_FORWARD, "yes y true t 1 x ja oui wahr ft"),
        (_BOTH, "no n false f 0 nein non falsch b both reversible alternating"),
        (_BACKWARD, "-1 reverse tf"),
    )
    for word in words.split()
}


def directions(links: Links) -> tuple[Bools, Bools]:
    """Whether each link runs from its first end to its second, and from its second to its first.

    A column `directed` outranks the format's own rule, and that outranks a column `oneway`: in a
    directed graph, a two-way street is two links already.
    """
    fields = links.fields
    ways = np.full(len(links.ends), _FORWARD if links.conventions.directed else _BOTH)
    if not links.conventions.directed:
        for name, tags in ("highway", ["motorway"]), ("junction", ["roundabout", "circular"]):
            ways[np.flatnonzero(np.isin(_words(fields, name), tags))] = (
                _FORWARD  # as OpenStreetMap implies
            )
        _overrule(ways, links, "oneway")
    _overrule(ways, links, "directed")
    if ways.any():
        ways[_turned(links, ways != _BOTH)] *= -1
    return ways != _BACKWARD, ways != _FORWARD


def _words(fields: Fields, name: str) -> list[str]:
    field = fields.find(name)
    cells = [] if field is None else fields.cells(field)
    return [
        "" if cell == "NaN" else to_id(as_text(cell)).casefold() for cell in cells
    ]  # as in GMNS


def _overrule(ways: Ints, links: Links, name: str) -> None:
    fields, unclear = links.fields, []
    words = _words(fields, name)
    if any(words):
        fields.take(fields.need(name, name), name)
    # In the code of B, F and T, a road is open both ways, forwards, or backwards.
    if {"b", "f"} <= set(words) or {"b", "t"} <= set(words):
        words = [{"f": "ft", "t": "tf"}.get(word, word) for word in words]
    for i, word in enumerate(words):
        if word in _WAYS:
            if name == "oneway" or _WAYS[word] or links.conventions.directed:
                ways[i] = _WAYS[word]
        elif word:
            unclear.append(i)
    if unclear:
        said = f"{fields.where(unclear[0])}: {words[unclear[0]][:60]!r} in {name!r} does not say "
        if not links.conventions.crowdsourced:
            raise InputError(f"{said}whether the link runs one way. Write yes or no.")
        warn(f"{said}which way the road runs. Such tags were ignored: {len(unclear):,}.")


def _turned(links: Links, one_way: Bools) -> Bools:
    """The links whose ends are held in the other order than their columns name them.

    A layer's links follow the lines as drawn, and an undirected graph's have no order at all.
    OSMnx then keeps the true one in `from` and `to`.
    """
    fields, ends = links.fields, links.ends
    turned, known = np.zeros((2, len(ends)), dtype=bool)
    pairs = [links.conventions.end_columns] if links.conventions.end_columns else []
    pairs += sorted(pairs_in(fields.names), key=lambda pair: pair != ("from", "to"))
    if links.shares is None and not links.conventions.unordered:
        return turned
    # A feature that was cut into several links names only its outer ends.
    feature = str if links.shares is None else fields.where
    pieces = [list(own) for _, own in groupby(range(len(ends)), feature)]
    for pair in pairs:
        starts, stops = (fields.cells(fields.need("source", name)) for name in pair)
        for own in pieces:
            first, last = own[0], own[-1]
            named = to_id(as_text(starts[first])), to_id(as_text(stops[first]))
            held = ends[first][0], ends[last][1]
            if not known[first] and held in (named, named[::-1]):
                known[own], turned[own] = True, held != named
    if links.conventions.unordered and len(lost := np.flatnonzero(one_way & ~known)):
        raise InputError(
            f"{fields.where(lost[0])}: it runs one way, but an undirected graph does not keep "
            "which. Give a directed graph, or name its ends in the attributes from and to."
        )
    return np.asarray(turned)
