"""Service in a town that stands: what is built is projects, and what a firm gets is time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..service import Served, Service
from .appraisal import Appraisal


@dataclass(frozen=True, eq=False)
class ProjectService(Service):
    """A firm gets the time that its mean trip saves, which under congestion can be negative."""

    appraisal: Appraisal

    noun, buildable, dtype = "firm", "project", float

    @cached_property
    def existing(self) -> Bools:
        return np.zeros(len(self.appraisal.names), dtype=bool)

    @cached_property
    def costs(self) -> Floats:
        return self.appraisal.costs

    @cached_property
    def extremes(self) -> tuple[Served, Served]:
        return self.appraisal.savings.min(axis=0), self.appraisal.savings.max(axis=0)

    @cached_property
    def sizes(self) -> Floats:
        return np.asarray(np.abs(self.extremes).max(axis=0))

    @property
    def sites(self) -> Ints:
        return self.places.reshape(len(self.places), -1)

    def wish(self, firm: int) -> str:
        return f"quicker trips {'between' if self.between_sites else 'from'} {self._named(firm)}"

    def _served_by(self, built: Bools) -> Served:
        return self.appraisal.savings[self.appraisal.plan_of(built)]


class PairProjectService(ProjectService):
    """The same, for a firm whose trips are all between the same two sites."""

    between_sites = True
