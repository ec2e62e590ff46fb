"""A town that stands: its links, those that projects would add, and its trips."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats, Ints
from .arcs import Arcs
from .quickest import Streets, Trips, quickest_times

_MOST_STEPS = 10_000_000  # along arcs in one call, which Ctrl-C cannot interrupt


@dataclass(frozen=True, eq=False)
class Town:
    """All that decides how long trips take.

    Attributes:
        standing, new: The arcs that are there, and those of the projects.
        project_of: For each new arc, its project.
        passable: For each site, whether a route may pass through it. A zone is not.
    """

    standing: Arcs
    new: Arcs
    project_of: Ints
    passable: Bools
    trips: Trips

    @cached_property
    def arcs(self) -> Arcs:
        return self.standing.followed_by(self.new)

    @cached_property
    def streets(self) -> Streets:
        return Streets.of(self.arcs, self.passable)

    def from_fewer_ends(self) -> tuple["Town", Ints]:
        """A town with the same times, and the position there of each of our pairs.

        There is a search for each origin. So if destinations are fewer, as when all go to the
        root, every arc and every trip is turned round.
        """
        origin, destination, demand = self.trips
        if len(np.unique(origin)) <= len(np.unique(destination)):
            return self, np.arange(len(demand))
        order = np.argsort(destination, kind="stable")
        trips = Trips(destination[order], origin[order], demand[order])
        turned = replace(
            self, standing=self.standing.reversed(), new=self.new.reversed(), trips=trips
        )
        return turned, np.argsort(order)

    def under(self, plan: Bools) -> Arcs:
        """Every arc. Those of projects that the plan leaves out take for ever."""
        new = np.where(plan[self.project_of], self.new.time, np.inf)
        return self.arcs._replace(time=np.concatenate([self.standing.time, new]))

    def times_before(self, origins: Ints, destinations: Ints) -> Floats:
        """From each origin to its destination, on empty roads and with no project."""
        times = np.concatenate([self.standing.time, np.full(len(self.new.time), np.inf)])
        searches = max(_MOST_STEPS // len(times), 1)
        cuts = (np.flatnonzero(np.diff(origins)) + 1)[searches - 1 :: searches]
        pieces = zip(np.split(origins, cuts), np.split(destinations, cuts), strict=True)
        return np.concatenate([quickest_times(self.streets, times, *piece) for piece in pieces])
