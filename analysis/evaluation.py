"""Exact expectations: a sum over every profile of finite priors, and every face of the coin."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..mechanisms.activity import doing
from ..mechanisms.arrays import Floats, Ints
from ..mechanisms.compiled import kernel, threads
from ..mechanisms.market import Market
from ..mechanisms.mechanism import Mechanism, batch_rows
from ..mechanisms.priors import Prior
from ..simulation.engines import ledger
from ..simulation.engines.batch import clear_bids
from ..simulation.experiment import TRUTHFUL, Draws, Experiment
from .quadrature import integrate

MEANS: tuple[str, ...]
MEANS = "revenue", "cost", "profit", "welfare", "net_welfare", "served", "free_riders"
_TRIES, _FEWEST_COINS, _MOST_COINS = 2**16, 16, 2**12  # of a plug-in: in all, and for a profile


@dataclass(frozen=True)
class Expectation:
    """The `means` of a market. They are `exact` unless a plug-in's coin had to be integrated.

    A plug-in's also have the `virtual_surplus`, for its audit.
    """

    means: dict[str, float]
    exact: bool


def count_profiles(market: Market) -> int:
    """How many profiles of values there are, if every prior is finite."""
    return math.prod(len(prior.atoms) ** len(firms) for prior, firms in market.by_prior.items())


def faces_of(rule: Mechanism) -> tuple[Floats, Floats]:
    """The chance of each face of its coin, and a coin that shows it."""
    chances = np.array(rule.faces)
    return chances, np.cumsum(chances) - chances / 2


def profiles_of(
    market: Market, step: int, *tables: Sequence[Floats]
) -> Iterator[tuple[Floats, list[Floats]]]:
    """Every profile, `step` at a time, with the first firm's value changing fastest.

    Each of the `tables` has, for each firm, a number for each atom of its prior. Yields the
    profiles' chances, and from each table a (profiles, firms) array.
    """
    ends = np.cumsum([0, *(len(prior.atoms) for prior in market.priors)])
    masses = np.concatenate([prior.measure.masses for prior in market.priors])
    flat, count = np.array([np.concatenate(table) for table in tables]), count_profiles(market)
    for start in range(0, count, step):
        chances, looked_up = _count_on(start, min(step, count - start), ends, masses, flat)
        yield chances, list(looked_up)


def expectation(
    rule: Mechanism, market: Market, bids: Sequence[Floats] | None = None
) -> Expectation:
    """The means under the independent, finite priors of `market`, in memory that does not grow.

    `bids` has each firm's bid at each atom of its prior; by default the firms are truthful.
    """
    atoms = [prior.atoms for prior in market.priors]
    names, tables = MEANS, [atoms, bids] if bids else [atoms]
    if rule.black_box:
        virtual = list(map(_virtual_values, market.priors, market.served_anyway))
        names, tables = (*MEANS, "virtual_surplus"), [atoms, virtual, bids or atoms]
    count, step = count_profiles(market), batch_rows(market, 16 * threads())
    coins = min(max(_TRIES // count, _FEWEST_COINS), _MOST_COINS) if rule.black_box else 1
    figures, totals, exact, done = _figures(rule, market, names), np.zeros(len(names)), True, 0
    for chances, arrays in profiles_of(market, max(step // coins, 1), *tables):
        with doing(f"profile {done + 1:,} of {count:,}"):
            if rule.black_box:
                means, level = _over_any_coin(figures, arrays, coins, done)
                exact &= level
            else:
                faces = zip(*faces_of(rule), strict=True)
                each = (p * figures(arrays, np.full(len(chances), c)) for p, c in faces)
                means = np.asarray(sum(each))
        totals += (means * chances).sum(axis=1)
        done += len(chances)
    return Expectation(dict(zip(names, totals.tolist(), strict=True)), exact)


Figures = Callable[[Sequence[Floats], Floats], Floats]


def _figures(rule: Mechanism, market: Market, names: Sequence[str]) -> Figures:
    """From some arrays and coins to a run's own columns, (names, markets).

    The first array has the values and the last the bids. Any between has the virtual values.
    """
    plain = Experiment(market, (), (TRUTHFUL,) * len(market.firms), None, 0)

    def figures(arrays: Sequence[Floats], coins: Floats) -> Floats:
        values, virtual, bids = arrays[0], arrays[len(arrays) // 2], arrays[-1]
        late, unused = np.zeros(values.shape, dtype=bool), np.broadcast_to(0.0, values.shape)
        draws = Draws(0, values, coins, unused, unused, late)
        played = clear_bids(rule, bids, coins, late, market.lows)
        columns = ledger.tables(plain, rule, draws, virtual, played, False)["markets"]
        free = {"cost": np.zeros(len(coins)), "profit": columns["revenue"]}
        return np.array([(free | columns)[name] for name in names], dtype=float)

    return figures


def _over_any_coin(
    figures: Figures, arrays: Sequence[Floats], coins: int, first: int
) -> tuple[Floats, bool]:
    def at(rows: Ints, points: Floats) -> Floats:
        return figures([array[rows] for array in arrays], points)

    return integrate(at, range(first, first + len(arrays[0])), coins)


def _virtual_values(prior: Prior, served_anyway: bool) -> Floats:
    """At each atom, and not ironed: with these, any truthful rule earns its virtual surplus."""
    atoms, measure = prior.atoms, prior.measure
    rents = np.diff(atoms, append=atoms[-1]) * measure.above(atoms)
    return np.zeros(len(atoms)) if served_anyway else np.asarray(atoms - rents / measure.masses)


@kernel
def _count_on(
    start: int, count: int, ends: Ints, masses: Floats, tables: Floats
) -> tuple[Floats, Floats]:
    """An odometer with a wheel for each firm, whose atoms lie between two of the `ends`."""
    firms = len(ends) - 1
    at = np.empty(firms, dtype=np.int64)
    for firm in range(firms):
        start, digit = divmod(start, ends[firm + 1] - ends[firm])
        at[firm] = ends[firm] + digit
    chances, looked_up = np.empty(count), np.empty((len(tables), count, firms))
    for row in range(count):
        chance = 1.0
        for firm in range(firms):
            chance *= masses[at[firm]]
        chances[row] = chance
        for table in range(len(tables)):
            for firm in range(firms):
                looked_up[table, row, firm] = tables[table, at[firm]]
        for firm in range(firms):
            at[firm] += 1
            if at[firm] < ends[firm + 1]:
                break
            at[firm] = ends[firm]
    return chances, looked_up
