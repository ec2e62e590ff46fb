"""Service: what can be built, how much each firm then gets, and what that is worth to it.

A firm's service is its *allocation* in the textbooks' sense. For the kinds of firm here it is yes
or no. Under projects it is an amount, of which a firm values each unit.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from .arrays import Bools, Floats, Ints
from .errors import InputError
from .graphs.basics import joined
from .network import Network

Kind = Literal["sites", "roads", "pairs"]
Served = NDArray[Any]  # booleans, or amounts

_ROUNDING = 1e-9  # of an amount


@register_jitable  # type: ignore[untyped-decorator]
def utility(values: Any, served: Any, payments: Any) -> Any:
    """Quasilinear utility. It takes numbers or arrays, and kernels may call it."""
    return values * served - payments


@register_jitable  # type: ignore[untyped-decorator]
def rides_free(served: Any, bids: Any, prices: Any) -> Any:
    """A free rider gets some service for a bid that a seller who could exclude would refuse."""
    return (served > 0) & (bids < prices)


def outside_option(values: Any, silent: Any) -> Any:
    """The least utility that a truthful firm may be left with, if silence would get it `silent`.

    That is 0, unless what is built harms it: a firm cannot escape a project by staying away.
    """
    return values * np.minimum(silent, 0)


class Infeasible(NamedTuple):
    """The ways in which outcomes could not happen.

    Attributes:
        unbuilt: (markets, roads), existing roads that are left out of those built.
        overserved: (markets, firms), firms that get more than what is built gives them.
        shut_out: (markets, firms), firms that get less.
    """

    unbuilt: Bools
    overserved: Bools
    shut_out: Bools


@dataclass(frozen=True, eq=False)
class Service(ABC):
    """What one kind of firm wants from a network. The roots and `places` are the market's."""

    network: Network
    root: int | None
    places: Ints
    other_roots: tuple[int, ...] = field(default=(), kw_only=True)

    noun: ClassVar[str]  # as in "a site firm"
    buildable: ClassVar[str] = "road"  # what a column of `built` is
    dtype: ClassVar[type] = bool  # float, where firms get amounts
    on_roads: ClassVar[bool] = False  # whether a firm's place is a road
    between_sites: ClassVar[bool] = False  # whether it is two sites, wherever they lie

    @cached_property
    def existing(self) -> Bools:
        """Of all that can be built, what stands already."""
        given = self.network.existing
        return np.zeros(len(self.network.roads), dtype=bool) if given is None else given

    @cached_property
    def costs(self) -> Floats:
        """What each would cost to build: 0 if it stands."""
        given = self.network.costs
        return np.where(self.existing, 0.0, 0.0 if given is None else given)

    @cached_property
    def served_anyway(self) -> Bools:
        """The firms that are served when nothing is built: by existing roads, or at the root.

        No refusal could cost such a firm anything. So it pays 0, is no free rider, and adds
        nothing to virtual surplus, to net welfare or to any benchmark.
        """
        return np.asarray(self.served_by(self.existing[None])[0] > 0)

    @cached_property
    def extremes(self) -> tuple[Served, Served]:
        """The least and the most that each firm can get, whatever is built."""
        least, most = self.served_by(np.stack([self.existing, np.ones_like(self.existing)]))
        return least, most

    @cached_property
    def sizes(self) -> Floats:
        """The most that each firm can get or lose. It turns a scale of values into one of money."""
        return np.ones(len(self.places))

    @cached_property
    def largest(self) -> float:
        return float(self.sizes.max()) or 1.0

    @property
    @abstractmethod
    def sites(self) -> Ints:
        """(firms, 1 or 2): the site of each firm, or the two that it lies between."""

    @property
    def journeys(self) -> tuple[Ints, Ints]:
        """The site at which each firm starts, and the one that it is bound for."""
        return self.sites[:, 0].copy(), np.full(len(self.places), self.root)

    def targets(self, goal: int) -> list[int]:
        """The sites at which a journey to `goal` may end: to the root, any root."""
        return [goal, *self.other_roots] if goal == self.root else [goal]

    @cached_property
    def merged(self) -> Ints:
        """For each site, itself; but the first root for every root, as any of them will do."""
        sites = np.arange(len(self.network.sites))
        sites[list(self.other_roots)] = self.root or 0
        return sites

    @cached_property
    def ends(self) -> Ints:
        """The two ends of each road, with all roots taken as one site."""
        return self.merged[self.network.roads]

    @property
    def the_root(self) -> str:
        return "a root" if self.other_roots else "the root"

    @abstractmethod
    def wish(self, firm: int) -> str:
        """What the firm wants, to follow "It wants"."""

    def served_by(self, built: Bools) -> Served:
        """What each firm gets, (markets, firms), if nobody is kept off the `built` roads."""
        built, roads = np.ascontiguousarray(built, dtype=bool), len(self.costs)
        if built.ndim != 2 or built.shape[1] != roads:
            raise InputError(f"built has the shape {built.shape}. Make it (markets, {roads}).")
        return self._served_by(built)

    def _served_by(self, built: Bools) -> Served:
        starts, goals = self.journeys
        return joined(len(self.merged), self.ends, built, self.merged[starts], goals)

    def infeasible(
        self, built: Bools, served: Served, excludes: bool, admitted: Bools | bool = True
    ) -> Infeasible:
        """Judge some outcomes. Every firm is due what the `built` roads give it.

        A seller who `excludes` may give it less, down to what it gets anyway. Where it is known
        which firms are `admitted`, as at a toll, the others are due nothing.
        """
        due = self.served_by(built) * admitted
        least = np.minimum(due, self.served_anyway) if excludes else due
        most = np.maximum(due, False) if excludes else due
        if self.dtype is not bool:
            least, most = least - _ROUNDING * np.abs(due), most + _ROUNDING * np.abs(due)
        return Infeasible(self.existing & ~built, served > most, served < least)

    def _named(self, firm: int) -> str:
        return " and ".join(self.network.sites[site] for site in self.sites[firm])


class SiteService(Service):
    """A firm at a site is served once built roads join it to the root."""

    noun = "site firm"

    @property
    def sites(self) -> Ints:
        return self.places[:, None]

    def wish(self, firm: int) -> str:
        return f"site {self._named(firm)} joined to {self.the_root}"


class RoadService(Service):
    """A firm on a road is served once that road is built, and joined to the root."""

    noun, on_roads = "road firm", True

    @property
    def sites(self) -> Ints:
        return self.network.roads[self.places]

    def wish(self, firm: int) -> str:
        return f"the road between {self._named(firm)} built and joined to {self.the_root}"

    def _served_by(self, built: Bools) -> Served:
        return np.asarray(super()._served_by(built) & built[:, self.places])


class PairService(Service):
    """A pair firm is served once built roads join its two sites. There is no root."""

    noun, between_sites = "pair firm", True

    @property
    def sites(self) -> Ints:
        return self.places

    @property
    def journeys(self) -> tuple[Ints, Ints]:
        return self.places[:, 0].copy(), self.places[:, 1].copy()

    def wish(self, firm: int) -> str:
        return f"sites {self._named(firm)} joined"


SERVICES: dict[Kind, type[Service]] = {
    "sites": SiteService,
    "roads": RoadService,
    "pairs": PairService,
}
KINDS: tuple[Kind, ...] = tuple(SERVICES)
