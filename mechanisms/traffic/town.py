"""A town that stands: its links, those that projects would add, and its trips."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats, Ints
from .arcs import Arcs
from .quickest import Streets, Trips, quickest_times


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

    def under(self, plan: Bools) -> Arcs:
        """Every arc. Those of projects that the plan leaves out take for ever."""
        new = np.where(plan[self.project_of], self.new.time, np.inf)
        return self.arcs._replace(time=np.concatenate([self.standing.time, new]))

    def times_before(self, origins: Ints, destinations: Ints) -> Floats:
        """From each origin to its destination, on empty roads and with no project."""
        times = np.concatenate([self.standing.time, np.full(len(self.new.time), np.inf)])
        return quickest_times(self.streets, times, origins, destinations)
