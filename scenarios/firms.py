"""The `[firms]` section: who is where, with which prior."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from ..mechanisms.errors import InputError, some_of, warn
from ..mechanisms.market import Market
from ..mechanisms.options import Count, about, check_value
from ..mechanisms.placing import name_firms
from ..mechanisms.priors import Prior, as_prior
from ..simulation.experiment import Choice
from ..simulation.store.records import to_json
from .choices import choose_strategy
from .generators import Generated
from .limits import MAX_FIRMS, check_limit
from .paths import located
from .places import place_firms
from .priors import with_samples
from .readers.firms.listed import read_firms
from .readers.firms.places import Places
from .readers.firms.trips import read_trips
from .readers.networks.links import uncollected
from .readers.tables.options import FirmsFile, TripsFile
from .schema import VISITS, FirmKeys, FirmsKeys, keys_of, one_of, validate

Row = tuple[str, Any]  # where a firm is listed, for messages, and its keys
_CONDUCT = "strategy", "correlation"  # these fit a generator's own firms too
_TOP: TypeAdapter[int | None] = TypeAdapter(Count | None)


@dataclass(frozen=True)
class Population:
    """`strategies` holds each firm's own, or None where the section's `default` applies.

    The firms were `listed`, or made from these `trips` by origin and destination, or neither.
    `visits` has each listed firm's own keys of `[timing]`, and `file` is their table, if any.
    """

    market: Market
    strategies: tuple[Choice | None, ...]
    default: Any
    visits: tuple[Mapping[str, Any], ...] = ()
    listed: bool = False
    trips: Mapping[tuple[str, str], float] | None = None
    file: FirmsFile | None = None


@uncollected()
def build_firms(
    section: Mapping[str, Any], made: Generated, folder: Path, visits: bool = False
) -> Population:
    """With `visits`, a file's columns `arrival` and `patience` are read."""
    reading = {k: v for k, v in section.items() if k in keys_of(FirmsFile) and "file" in section}
    firms = validate(FirmsKeys, {k: v for k, v in section.items() if k not in reading}, "firms")
    source = one_of("firms", section, ("list", "file", "trips"))
    if made.market:
        for key in section:
            if key not in _CONDUCT and (key, section[key]) != ("kind", made.market.kind):
                raise InputError(f"this generator makes its own firms. Leave out 'firms.{key}'.")
        return Population(made.market, (None,) * len(made.market.firms), firms.strategy)
    if made.stands and firms.kind == "roads":
        raise InputError(
            "road firms make no trips, so [projects] save them no time. "
            "Set firms.kind to 'pairs' or 'sites'."
        )
    if made.root is None and firms.kind != "pairs" and not made.stands:
        raise InputError(
            f"the key 'network.root' is missing, and {firms.kind} need a root. "
            f'Add root = "{made.network.sites[0]}", another site, or "@center".'
        )

    priors = _Priors(firms.prior, folder)
    if source in ("list", "file"):
        listed = enumerate(firms.listed or [], start=1)
        rows = [(f"firms.list, item {number}", entry) for number, entry in listed]
        if source == "file":
            spec = located(FirmsFile, reading, folder, "firms")
            sites = {*made.network.sites, *made.network.unused}
            rows, places, own = read_firms(spec, sites, visits)
            if places:
                made = _with_places(made, firms, rows, places)
        population = _listed(rows, firms, made, priors)
        if source == "file":
            market = replace(population.market, firm_attributes=own)
            population = replace(population, market=market, file=spec)
    elif source:
        population = _from_trips(firms, made, priors)
    else:
        market = _everywhere(firms, made, priors)
        population = Population(market, (None,) * len(market.firms), firms.strategy)
    if not made.stands:
        _warn_of_strays(population.market)
        _warn_if_all_served(population.market)
    return population


def _with_places(made: Generated, firms: FirmsKeys, rows: list[Row], places: Places) -> Generated:
    """Give each row the new site at its place. A firm with no id is named by its row's number."""
    if made.stands:
        raise InputError(
            f"{places.source}: firms cannot be given by place under [projects], as a spur has no "
            "time or capacity. Give each firm's site in a column at."
        )
    if firms.kind != "sites":
        raise InputError(
            f"{places.source}: only site firms can be given by place, and the kind is "
            f"{firms.kind!r}. Give each firm's two sites in the columns from and to."
        )
    numbers = [(str(number),) for number in range(1, len(rows) + 1)]
    with about(places.source):
        ids = name_firms(numbers, [keys.get("id") for _, keys in rows])
    network, sites = place_firms(made, places, ids)
    for (_, keys), firm, site in zip(rows, ids, sites, strict=True):
        keys.update(id=firm, at=site)
    return replace(made, network=network)


class _Priors:
    """Makes each distinct prior once, and reads the samples that it names."""

    def __init__(self, default: Any, folder: Path) -> None:
        self.folder, self._default = folder, default
        self._made: dict[str, Prior] = {}
        self._scaled: dict[tuple[int, float], Prior] = {}
        with about("firms.prior"):
            self._shared = None if default is None else as_prior(with_samples(default, folder))

    def of(self, spec: Any = None, trips: float | None = None) -> Prior:
        """With `trips`, the prior of that many trips, each worth the same draw from `spec`."""
        one = self._of(spec)
        if trips is None:
            return one
        if (id(one), trips) not in self._scaled:
            table = {"family": "scaled", "prior": one, "factor": trips}
            self._scaled[id(one), trips] = as_prior(table)
        return self._scaled[id(one), trips]

    def _of(self, spec: Any) -> Prior:
        if spec is None:
            if self._shared is None:
                raise InputError(
                    "the key 'firms.prior' is missing. "
                    'Add one, such as prior = { family = "uniform", low = 0, high = 1 }.'
                )
            return self._shared
        if isinstance(spec, Mapping) and "family" not in spec and self._shared:
            default = self._default if isinstance(self._default, Mapping) else self._shared.spec()
            spec = {**default, **spec}
        key = to_json(spec)
        if key not in self._made:
            with about("prior"):
                self._made[key] = as_prior(with_samples(spec, self.folder))
        return self._made[key]


def _create(made: Generated, firms: FirmsKeys, priors: Any, **places: Any) -> Market:
    return Market.create(
        made.network,
        firms.kind,
        priors,
        root=made.root,
        other_roots=made.other_roots,
        stands=made.stands,
        **places,
    )


def _everywhere(firms: FirmsKeys, made: Generated, priors: _Priors) -> Market:
    sites = len(made.network.sites)
    count = {"sites": sites, "roads": len(made.network.roads), "pairs": sites * (sites - 1) // 2}
    mend = "List the firms that you want, or take the busiest from a trips file."
    check_limit(f"firms.kind = {firms.kind!r}", count[firms.kind], MAX_FIRMS, "firms", mend)
    return _create(made, firms, priors.of())


def _listed(rows: list[Row], firms: FirmsKeys, made: Generated, priors: _Priors) -> Population:
    check_limit("firms.list", len(rows), MAX_FIRMS, "firms", "List fewer.")
    entries, own_priors, strategies = [], [], []
    for where, keys in rows:
        with about(where):
            entry = validate(FirmKeys, keys)
        with about(where if entry.id is None else f"{where} ({entry.id!r})"):
            entries.append(entry)
            own_priors.append(priors.of(entry.prior, entry.trips))
            strategies.append(_own_strategy(entry.strategy, firms.strategy))
    at, ids = [entry.at for entry in entries], [entry.id for entry in entries]
    trips = [entry.trips or 1.0 for entry in entries]
    with about("firms.list" if firms.listed is not None else rows[0][0].rpartition(",")[0]):
        market = _create(made, firms, own_priors, at=at, ids=ids, trips=trips)
    visits = tuple({k: t for k in VISITS if (t := getattr(e, k)) is not None} for e in entries)
    return Population(market, tuple(strategies), firms.strategy, listed=True, visits=visits)


def _own_strategy(entry: Any, default: Any) -> Choice | None:
    if isinstance(entry, Mapping) and "name" not in entry and isinstance(default, str | Mapping):
        base = {"name": default} if isinstance(default, str) else default
        inherited = {key: value for key, value in base.items() if key not in ("share", "label")}
        entry = {**inherited, **entry}
    return None if entry is None else choose_strategy(entry)


def _from_trips(firms: FirmsKeys, made: Generated, priors: _Priors) -> Population:
    """A firm for each pair or site with trips. The prior is then the value of one trip."""
    if firms.kind == "roads":
        raise InputError("firms.trips cannot make road firms. Set kind to 'pairs' or 'sites'.")
    keys = dict(firms.trips) if isinstance(firms.trips, Mapping) else {"file": firms.trips}
    top = check_value(_TOP, "top", keys.pop("top", None), "firms.trips")
    spec = located(TripsFile, keys, priors.folder, "firms.trips", ("top",))
    every = read_trips(spec, made.zones, made.network.site_index)
    demand = _demand(every, firms, made)
    kept = sorted(demand, key=lambda place: -demand[place])[:top]
    check_limit("firms.trips", len(kept), MAX_FIRMS, "firms", "Set top, to keep the busiest.")
    trips = [demand[place] for place in kept]
    own = [priors.of(None, count) for count in trips]
    with about(spec.file.name):
        market = _create(made, firms, own, at=kept, trips=trips)
    return Population(market, (None,) * len(kept), firms.strategy, trips=every)


def _demand(
    trips: Mapping[tuple[str, str], float], firms: FirmsKeys, made: Generated
) -> dict[tuple[str, ...], float]:
    """The trips of each pair in both directions, or of each site as origin or destination.

    In a town that stands, a site has only those that start there, so that no saving counts twice.
    """
    demand: dict[tuple[str, ...], float] = defaultdict(float)
    for ends, count in trips.items():
        if ends[0] == ends[1]:
            continue
        if firms.kind == "pairs":
            demand[ends[::-1] if ends[::-1] in demand else ends] += count
        elif made.stands:
            demand[ends[:1]] += count
        else:
            for site in ends:
                if site != made.root and site not in made.other_roots:
                    demand[site,] += count
    return demand


def _warn_if_all_served(market: Market) -> None:
    if market.existing.any() and market.served_anyway.all():
        warn(
            "existing roads already serve every firm, so no new road is worth anything to them. "
            "To have firms value the time that new roads save, list those in a [projects] section."
        )


def _warn_of_strays(market: Market) -> None:
    strays = [firm for firm, fine in zip(market.firms, market.reachable, strict=True) if not fine]
    if not strays:
        return
    goal, mend = "to their other site", ""
    if market.root is not None:
        network, goal = market.network, f"to {market.service.the_root}"
        parts = network.component.tolist()
        cut_off = set(network.component[market.service.sites[~market.reachable, 0]].tolist())
        firsts = dict(zip(parts[::-1], network.sites[::-1], strict=True))
        mend = (
            " To serve them, give a network that joins their roads to the rest; or list a site of "
            f"each such part in network.roots, as {some_of(map(firsts.get, sorted(cut_off)))}."
        )
    warn(
        f"no road can join {len(strays):,} of the firms {goal}, so they are never served and "
        f"pay nothing: {some_of(strays, 5)}.{mend}"
    )
