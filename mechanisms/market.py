"""A market: a network, and firms with public priors who want it built."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Bools, Floats, Ints
from .attributes import Attributes
from .compiled import kernel
from .errors import InputError, suggest
from .goals import Goal
from .graphs.basics import components
from .measures import Measure
from .network import Network, as_id
from .options import about
from .placing import every_place, locate, name_firms, site_of, spot_of
from .priors import Prior
from .priors.table import Tables, WeightTable
from .priors.weighing import weight_tables
from .projects.appraisal import Appraisal
from .projects.service import PairProjectService, ProjectService
from .service import KINDS, SERVICES, Kind, Served, Service, rides_free


@dataclass(frozen=True, eq=False)
class Market:
    """All that is public. It holds no firm's value.

    Attributes:
        network: The sites and roads.
        kind: What a firm is: a site, a road, or a pair of sites.
        root: The position of the root among the sites; None for pairs, and under projects.
        firms: The firms' ids, in the order of the columns of every array of bids.
        places: Each firm's site or road, by position; for pairs, (firms, 2) sites.
        priors: Each firm's prior, for all its trips together.
        trips: How many trips each firm makes.
        appraisal: The projects and their savings, where the whole network stands; else None.
        goal: What the seller is after, in the market as a mechanism's seller sees it.
        other_roots: The positions of any further roots. A firm may be joined to any root.
        firm_attributes, project_attributes: The user's own columns, by firm and by new link.
    """

    network: Network
    kind: Kind
    root: int | None
    firms: tuple[str, ...]
    places: Ints
    priors: tuple[Prior, ...]
    trips: Floats
    appraisal: Appraisal | None = None
    goal: Goal = field(default_factory=Goal)
    other_roots: tuple[int, ...] = ()
    firm_attributes: Attributes = field(default_factory=Attributes)
    project_attributes: Attributes = field(default_factory=Attributes)

    @classmethod
    def create(
        cls,
        network: Network,
        kind: Kind,
        priors: Prior | Sequence[Prior],
        *,
        root: object = None,
        other_roots: Sequence[object] = (),
        at: Sequence[Any] | None = None,
        ids: Sequence[object | None] | None = None,
        trips: Sequence[float] | None = None,
        stands: bool = False,
    ) -> "Market":
        """Place firms `at` sites or pairs of sites; by default, one at every possible place.

        A firm without an id is named after its place: `a`, or `a-b`. A network that `stands`,
        to be given projects, needs no root.
        """
        if kind not in KINDS:
            raise InputError(f"unknown kind {kind!r}. {suggest(str(kind), KINDS)}")
        if root is None and kind != "pairs" and not stands:
            raise InputError(f"{kind} need a root. Name one, such as root = {network.sites[0]!r}.")
        spots = None if at is None else [spot_of(place, network) for place in at]
        named = [site for spot in spots or () for site in spot]
        given = [] if root is None else [*map(as_id, (root, *other_roots))]
        network = network.including([*named, *given])
        with about("root"):
            roots = [site_of(network, name) for name in dict.fromkeys(given)]
        if spots is None:
            spots = every_place(network, kind, roots)
        if not spots:
            raise InputError(
                "there are no firms. Add a road to the network, or a firm to the list."
            )

        firms = name_firms(spots, ids)
        places = []
        for firm, spot in zip(firms, spots, strict=True):
            try:
                places.append(locate(network, kind, spot))
            except InputError as error:
                raise InputError(f"firm {firm!r}: {error}") from None
        each = (priors,) * len(firms) if isinstance(priors, Prior) else tuple(priors)
        if len(each) != len(firms):
            raise InputError(f"there are {len(firms)} firms and {len(each)} priors. Give one each.")
        origin, *others = roots if roots and kind != "pairs" else [None]
        counts = np.ones(len(firms)) if trips is None else np.array(trips, dtype=float)
        market = cls(network, kind, origin, firms, np.array(places, dtype=np.int64), each, counts)
        return replace(market, other_roots=tuple(roots[1:])) if others else market

    def with_projects(self, appraisal: Appraisal) -> "Market":
        """These firms in a town that stands. The network must hold the projects' new sites."""
        standing = np.ones(len(self.network.roads), dtype=bool)
        network = replace(self.network, costs=None, existing=standing)
        return replace(self, network=network, root=None, appraisal=appraisal)

    @cached_property
    def service(self) -> Service:
        """All that depends on the kind of firm."""
        if self.appraisal is None:
            return SERVICES[self.kind](
                self.network, self.root, self.places, other_roots=self.other_roots
            )
        service = PairProjectService if self.kind == "pairs" else ProjectService
        return service(self.network, None, self.places, self.appraisal)

    @property
    def roots(self) -> tuple[int, ...]:
        """The positions of all roots; none for pairs, and under projects."""
        return () if self.root is None else (self.root, *self.other_roots)

    @property
    def projects(self) -> tuple[str, ...]:
        """The projects' names; none, unless the network stands."""
        return self.appraisal.names if self.appraisal else ()

    @property
    def plans(self) -> Bools:
        """(plans, projects): every set of projects within the budget, the empty one first."""
        return self.appraised.plans

    @property
    def savings(self) -> Floats:
        """(plans, firms): the time that a firm's mean trip saves against the empty plan."""
        return self.appraised.savings

    @property
    def total_times(self) -> Floats:
        """(plans,): the time of all trips together."""
        return self.appraised.total_times

    @property
    def appraised(self) -> Appraisal:
        """The appraisal, for code that cannot do without one."""
        if self.appraisal is None:
            raise InputError("this market has no projects. Give the scenario a [projects] section.")
        return self.appraisal

    @property
    def existing(self) -> Bools:
        """The roads that stand already. They are always among the built, and take no toll."""
        return self.service.existing

    @property
    def costs(self) -> Floats:
        """What each road would cost to build: 0 for an existing one."""
        return self.service.costs

    @property
    def has_costs(self) -> bool:
        """Whether costs were given, even if all are 0. Only then is profit reported."""
        return self.network.costs is not None or self.appraisal is not None

    @property
    def measure(self) -> Measure:
        return Measure.of(self.has_costs)

    @cached_property
    def hubs(self) -> Ints:
        """For each site, the first of the sites that existing roads join it to. Roots are one."""
        group = components(len(self.network.sites), self.service.ends[self.existing])
        firsts = np.unique(group, return_index=True)[1]
        return np.asarray(firsts[group[self.service.merged]], dtype=np.int64)

    @cached_property
    def by_prior(self) -> dict[Prior, Ints]:
        """Each distinct prior, with the positions of the firms that have it."""
        by_identity: dict[int, list[int]] = {}
        for firm, prior in enumerate(self.priors):
            by_identity.setdefault(id(prior), []).append(firm)
        groups: dict[Prior, list[int]] = {}
        for firms in by_identity.values():
            groups.setdefault(self.priors[firms[0]], []).extend(firms)
        return {prior: np.array(sorted(firms)) for prior, firms in groups.items()}

    @cached_property
    def tables(self) -> Tables:
        """Each firm's ironed virtual values."""
        return self._by_firm([prior.table for prior in self.by_prior])

    @cached_property
    def weights(self) -> Tables:
        """What a unit of each firm's service adds to the seller's goal: by default, `tables`."""
        welfare = self.goal.welfare
        return self._by_firm(weight_tables(self.by_prior, welfare)) if welfare else self.tables

    @cached_property
    def reserves(self) -> Floats:
        """The lowest values whose weights are not negative: by default, the monopoly prices."""
        return self.weights.invert(np.zeros((1, len(self.firms))))[0]  # type: ignore[no-any-return]

    @cached_property
    def excludable_gains(self) -> Floats:
        """What each firm adds to the goal at its reserve: by default, its monopoly revenue."""
        if not self.goal.welfare:
            return self.monopoly_revenues
        gains = np.empty(len(self.firms))
        for prior, firms in self.by_prior.items():
            gains[firms] = prior.gain(self.reserves[firms[0]], self.goal.welfare)
        return gains

    def _by_firm(self, tables: Sequence[WeightTable]) -> Tables:
        """From a table for each of `by_prior`."""
        groups = zip(tables, self.by_prior.values(), strict=True)
        shared = {firm: table for table, firms in groups for firm in firms.tolist()}
        return Tables([shared[firm] for firm in range(len(self.firms))])

    @cached_property
    def lows(self) -> Floats:
        return self._each("low")

    @cached_property
    def highs(self) -> Floats:
        return self._each("high")

    @cached_property
    def monopoly_prices(self) -> Floats:
        return self._each("monopoly_price")

    @cached_property
    def monopoly_revenues(self) -> Floats:
        return self._each("monopoly_revenue")

    @cached_property
    def reachable(self) -> Bools:
        """The firms that would be served if every road were built, or that some plan speeds up."""
        return np.asarray(self.service.extremes[1] > 0)

    @property
    def served_anyway(self) -> Bools:
        """The firms that are served when nothing is built, and so owe nothing."""
        return self.service.served_anyway

    @cached_property
    def asking_prices(self) -> Floats:
        """What a seller who could shut firms out would ask of each: its monopoly price, or 0."""
        return self.monopoly_prices * ~self.served_anyway

    @cached_property
    def excludable_revenue(self) -> float:
        """What the seller would earn if it could shut firms out. No mechanism earns more.

        It takes one plan that is best for every firm. Projects may have none, under congestion or
        a budget, and then this is NaN.
        """
        least, most = self.service.extremes
        if self.appraisal and (least.min() < 0 or not (self.savings == most).all(axis=1).any()):
            return math.nan
        return math.fsum(self.monopoly_revenues * most * ~self.served_anyway)

    def draw(self, chances: Floats) -> Floats:
        """Values, (markets, firms), from as many uniform chances in (0, 1)."""
        if len(self.by_prior) == 1:
            return self.priors[0].draw(chances)
        bases, factors = self.unscaled_priors
        if len(bases) == 1:
            return next(iter(bases)).draw(chances) * factors
        values = np.empty(chances.shape)
        for base, firms in bases.items():
            values[:, firms] = base.draw(chances[:, firms])
        return values * factors

    @cached_property
    def unscaled_priors(self) -> tuple[dict[Prior, list[int]], Floats]:
        """A town's pairs have hundreds of priors that are multiples of one, and draw as one."""
        bases: dict[Prior, list[int]] = {}
        factors = np.empty(len(self.firms))
        for prior, firms in self.by_prior.items():
            base, factors[firms] = prior.unscaled
            bases.setdefault(base, []).extend(firms.tolist())
        return bases, factors

    def ironed_virtual_values(self, bids: ArrayLike) -> Floats:
        """Each firm's ironed virtual value at its bid, (markets, firms)."""
        return self.tables.read(self.check_bids(bids))[1]

    def virtual_surpluses(self, values: Floats) -> Floats:
        """What a unit of each firm's service adds to the virtual surplus, (markets, firms)."""
        virtual = self.tables.read(values)[1]
        virtual[:, self.served_anyway] = 0
        return virtual

    def supported(self, bids: ArrayLike) -> Floats:
        """What each bid counts as: the nearest value of the firm's prior at or below it."""
        return self.tables.read(self.check_bids(bids))[0]

    def served_by(self, built: Bools) -> Served:
        """The firms, (markets, firms), that the `built` roads, (markets, roads), serve."""
        return self.service.served_by(built)

    def free_riders(self, bids: Floats, served: Served) -> Bools:
        """The firms that are served by new roads, yet bid less than their monopoly prices."""
        return np.asarray(rides_free(served, bids, self.asking_prices))

    def cost_of(self, built: Bools) -> Floats:
        """What the `built` roads, (markets, roads), cost in each market."""
        return _costs_of(np.ascontiguousarray(built, dtype=bool), self.costs)

    def check_bids(self, bids: ArrayLike, from_zero: bool = False) -> Floats:
        """Return `bids` as a (markets, firms) array, none below its prior's low end, or else 0."""
        array, lows = np.asarray(bids, dtype=float), 0.0 if from_zero else self.lows
        if array.ndim != 2 or array.shape[1] != len(self.firms):
            raise InputError(
                f"bids have the shape {array.shape}. Make it (markets, {len(self.firms)})."
            )
        if not (fine := (array >= lows) & (array < np.inf)).all():
            row, firm = np.argwhere(~fine)[0]
            least = "0" if from_zero else f"{self.lows[firm]:g}, the low end of its prior"
            raise InputError(
                f"firm {self.firms[firm]!r} bids {array[row, firm]:g} in row {row}. "
                f"Give a number of at least {least}."
            )
        return array

    def _each(self, attribute: str) -> Floats:
        values = np.empty(len(self.firms))
        for prior, firms in self.by_prior.items():
            values[firms] = getattr(prior, attribute)
        return values


@kernel
def _costs_of(built: Bools, costs: Floats) -> Floats:
    """Adds in one order, where a matrix product may choose its order by the batch's shape."""
    totals = np.empty(len(built))
    for row in range(len(built)):
        total = 0.0
        for road in range(len(costs)):
            total += built[row, road] * costs[road]
        totals[row] = total
    return totals
