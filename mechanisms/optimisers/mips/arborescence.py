"""The directed cut formulation of the prize-collecting Steiner tree, for site and road firms.

What is reached hangs from the root by arcs, as a Steiner arborescence.

Sites and edges have weights of either sign. An edge's is its firms' less its cost. Sites that are
not negative, joined by edges that are not, form a *group*: an optimum reaches all of it or none,
so it has one variable. A negative site is a group by itself. An arc that is not negative and leads
to a site that is not is always worth taking, so it has no variable, and no cut may cross it.

Shutting a place out may split its group. The heaviest piece then keeps the variable and the others
take spare ones, so the cuts and the basis of the market's first solve serve all its later ones.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...compiled import kernel
from ...graphs.basics import find
from ..range import SURE
from .formulations import Formulation, IntegerSolution
from .linear_program import Rows, Subproblem
from .separation import VIOLATION, BidirectedGraph, Cuts


@dataclass(frozen=True, eq=False)
class _Layout:
    """The variables: groups, spare groups, arcs, and positive edges that touch a negative site.

    Attributes:
        group: Each site's variable. The root's is 0.
        groups: How many variables are for groups, the spare among them.
        arc: (edges, 2), the variable of the arc along each edge and of the arc back, or -1.
        bonus: Each edge's variable, or -1.
        inner: The edges that hold groups together.
    """

    group: Ints
    groups: int
    arc: Ints
    bonus: Ints
    inner: Bools
    columns: int

    @classmethod
    def of(cls, edges: Ints, sites: Ints, roads: Ints) -> "_Layout":
        negative = sites[edges] < 0
        inner = (roads >= 0) & ~negative.any(axis=1)
        group = _parts(len(sites), edges, inner)
        groups = int(group.max() + 1 + np.bincount(edges[inner].ravel()).max(initial=0))
        arcs = (negative[:, ::-1] | (roads < 0)[:, None]) & (edges[:, :1] != edges[:, 1:])
        wanted = np.append(arcs, (roads > 0) & ~inner)
        column = np.where(wanted, groups - 1 + wanted.cumsum(), -1)
        arc, bonus = column[: arcs.size].reshape(-1, 2), column[arcs.size :]
        return cls(group, groups, arc, bonus, inner, groups + int(wanted.sum()))


@dataclass(frozen=True, eq=False)
class Arborescence(Formulation):
    """The places are the sites and then the edges. The root is site 0, and has no weight.

    Attributes:
        sites, roads: The weights of the sites and of the edges.
        shut: A place that must not be served, or -1.
        kept: A place that must be served, or -1.
    """

    edges: Ints
    sites: Ints
    roads: Ints
    layout: _Layout
    shut: int = -1
    kept: int = -1
    lasting_rows = False

    @classmethod
    def of(cls, edges: Ints, sites: Ints, roads: Ints) -> "Arborescence":
        return cls(edges, sites, roads, _Layout.of(edges, sites, roads))

    @cached_property
    def start(self) -> Subproblem:
        layout, group, roads = self.layout, self._group, self.roads
        gains = np.zeros(layout.columns + 1, dtype=np.int64)  # the last stands for -1
        lower, upper = np.zeros(len(gains), dtype=bool), np.ones(len(gains), dtype=bool)
        gains[layout.arc], gains[layout.bonus] = np.minimum(roads, 0)[:, None], roads
        np.add.at(gains, group, self.sites)
        inner = layout.inner & self._open
        np.add.at(gains, group[self.edges[inner, 0]], roads[inner])
        upper[layout.arc[~self._open]] = upper[layout.bonus[~self._open]] = False
        if 0 <= self.shut < len(self.sites):
            upper[group[self.shut]] = False
        lower[0] = lower[group[self._needed]] = True
        constant, edge = 0, self.kept - len(self.sites)
        if edge >= 0 and roads[edge] < 0:  # it is paid for whichever way it is used, or neither
            constant, gains[layout.arc[edge]] = int(roads[edge]), 0
        return Subproblem(gains[:-1], constant, lower[:-1], upper[:-1])

    @property
    def deciders(self) -> slice:
        return slice(self.layout.groups)

    @property
    def well_priced(self) -> bool:
        return bool((self.layout.bonus < 0).all())  # the ascent takes those edges as won

    def first_rows(self) -> Iterator[Rows]:
        layout, heads = self.layout, self.edges[:, ::-1]
        entering = (layout.arc >= 0) & (self.sites[heads] < 0)
        sites, row = np.unique(heads[entering], return_inverse=True)
        entries = Rows.covering(layout.group[sites], row, layout.arc[entering], sign=-1.0)
        yield entries._replace(price=-self.sites[sites].astype(float))
        edge, end = np.nonzero((layout.bonus >= 0)[:, None] & (self.sites[self.edges] < 0))
        ends = layout.group[self.edges[edge, end]]
        yield Rows.covering(layout.bonus[edge], np.arange(len(edge)), ends)

    def foreseen(self) -> Iterator[Rows]:
        gains = np.concatenate([self.start.gains, [0.0]])
        costs = -gains[self._columns] - gains[self._tolled]
        sinks = self._sinks[gains[self._sinks] > 0]
        sinks = sinks[np.argsort(gains[sinks], kind="stable")]
        for cuts in self._arcs.ascent(costs, 0, sinks, gains[sinks]):
            yield self._rows(sinks, cuts)

    def violated(self, solution: Floats) -> Iterator[Rows]:
        sinks = self._sinks[solution[self._sinks] > VIOLATION]
        sinks = sinks[np.argsort(-solution[sinks] * self.start.gains[sinks], kind="stable")]
        capacity = np.concatenate([solution, [1.0]])[self._columns]
        roots = np.zeros_like(sinks)
        for cuts in self._arcs.short_cuts(capacity, roots, sinks, solution[sinks]):
            yield self._rows(sinks, cuts)

    def rounded(self, solution: Floats) -> IntegerSolution | None:
        layout, kept = self.layout, self.kept - len(self.sites)
        graph = self.edges, self.sites, self.roads
        total, served = _round(*graph, layout.group, layout.arc, self._open, kept, solution)
        if self.kept >= 0 and not served[self.kept]:
            return None
        return IntegerSolution(total, served, served[len(self.sites) :], solution)

    def forcing(self, place: int, served: bool) -> "Arborescence":
        return replace(self, kept=place) if served else replace(self, shut=place)

    def holder(self, place: int) -> tuple[int, int] | None:
        group, edge = self.layout.group, place - len(self.sites)
        if edge < 0:
            return int(group[place]), int(self.sites[place]) if self.sites[place] >= 0 else SURE
        if self.layout.inner[edge]:
            return int(group[self.edges[edge, 0]]), int(self.roads[edge])
        return None

    @cached_property
    def _open(self) -> Bools:
        """The edges that may be built."""
        if self.shut >= len(self.sites):
            return np.asarray(np.arange(len(self.edges)) != self.shut - len(self.sites))
        return np.asarray((self.edges[:, 0] != self.shut) & (self.edges[:, 1] != self.shut))

    @property
    def _needed(self) -> Ints:
        """The sites that must be reached."""
        edge = self.kept - len(self.sites)
        return self.edges[edge] if edge >= 0 else np.array([max(self.kept, 0)])

    @cached_property
    def _group(self) -> Ints:
        """Each site's variable, once the place that is shut out has split its group."""
        layout = self.layout
        lost = layout.inner & ~self._open
        if not lost.any():
            return layout.group
        whole = layout.group[self.edges[lost.argmax(), 0]]
        members = np.flatnonzero(layout.group == whole)
        inner = layout.inner & self._open
        parts = _parts(len(self.sites), self.edges, inner)
        names, piece = np.unique(parts[members], return_inverse=True)
        weight = np.bincount(parts, self.sites * (np.arange(len(parts)) != self.shut) + 1.0)
        weight += np.bincount(parts[self.edges[:, 0]], self.roads * inner, len(weight))
        heir = weight[names].argmax() if whole else 0
        group = layout.group.copy()
        group[members] = np.where(piece == heir, whole, layout.groups - piece - (piece < heir))
        return group

    @cached_property
    def _crossing(self) -> Bools:
        """The open edges between two groups."""
        ends = self._group[self.edges]
        return np.asarray(self._open & (ends[:, 0] != ends[:, 1]))

    @cached_property
    def _arcs(self) -> BidirectedGraph:
        return BidirectedGraph(self.layout.groups, self._group[self.edges[self._crossing]])

    @cached_property
    def _columns(self) -> Ints:
        """The variable of each of `_arcs`, or -1."""
        return self.layout.arc[self._crossing].ravel()

    @cached_property
    def _tolled(self) -> Ints:
        """The variable of the negative site that each of `_arcs` leads to, or -1."""
        heads = self.edges[self._crossing, ::-1].ravel()
        return np.where(self.sites[heads] < 0, self.layout.group[heads], -1)

    @cached_property
    def _sinks(self) -> Ints:
        """The groups that a solution has a reason to claim without reaching them."""
        layout = self.layout
        wanted = ((self.start.gains > 0) & self.start.upper)[: layout.groups]
        ends = self.edges[layout.bonus >= 0].ravel()
        wanted[layout.group[ends[self.sites[ends] < 0]]] = wanted[self._group[self._needed]] = True
        return np.flatnonzero(wanted[1:]) + 1

    def _rows(self, sinks: Ints, cuts: Cuts) -> Rows:
        rows = Rows.covering(sinks[cuts.demands], cuts.cut, self._columns[cuts.arcs])
        return rows._replace(price=cuts.prices)


@kernel
def _round(
    edges: Ints,
    sites: Ints,
    roads: Ints,
    group: Ints,
    arc: Ints,
    allowed: Bools,
    kept: int,
    solution: Floats,
) -> tuple[int, Bools]:
    """Take all that is not negative, all that is over a half, and the `kept` edge.

    Return the total of what then hangs from the root, and those places.
    """
    served, total = np.zeros(len(sites) + len(edges), dtype=np.bool_), 0
    built = served[len(sites) :]
    for edge in range(len(edges)):
        wanted, possible = roads[edge] >= 0 or edge == kept, allowed[edge]
        for end in range(2):
            site, column = edges[edge, end], arc[edge, end]
            wanted = wanted or (column >= 0 and solution[column] > 0.5)
            possible = possible and (sites[site] >= 0 or solution[group[site]] > 0.5)
        built[edge] = wanted and possible
    parts = _parts(len(sites), edges, built)
    for site in range(len(sites)):
        served[site] = parts[site] == 0
        total += sites[site] * served[site]
    for edge in range(len(edges)):
        built[edge] &= served[edges[edge, 0]]
        total += roads[edge] * built[edge]
    return total, served


@kernel
def _parts(sites: int, edges: Ints, built: Bools) -> Ints:
    """Number the parts that the `built` edges make, in the order of their first sites."""
    parent = np.arange(sites)
    for edge in range(len(edges)):
        if built[edge]:
            one, other = find(parent, edges[edge, 0]), find(parent, edges[edge, 1])
            parent[max(one, other)] = min(one, other)
    count = 0
    for site in range(sites):
        first = parent[site] == site
        parent[site] = count if first else parent[parent[site]]
        count += first
    return parent
