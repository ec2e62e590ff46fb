"""An experiment made ready on one machine, which then plays any stretch of its markets."""

import time
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from ...mechanisms.compiled import threads
from ...mechanisms.errors import InputError, suggest
from ...mechanisms.mechanism import Mechanism, batch_rows
from ...mechanisms.protocols.firms import Line
from ...mechanisms.registry import MECHANISMS
from ..agents.beliefs import next_refit
from ..agents.players import Memories, Played, Players
from ..agents.registry import STRATEGIES
from ..agents.strategy import Learner, watches
from ..engines import ledger
from ..engines.batch import clear_bids, run_batch
from ..engines.events import Entry, entries, run_events
from ..engines.tally import Tally, road_sample
from ..experiment import Choice, Draws, Experiment
from ..plugins import checks
from ..store import parts
from .mechanism_state import MechanismState
from .preparing import describe, guarantee, prepare, remarks

if TYPE_CHECKING:
    from ...mechanisms.optimisers.bounds import Bound

Engine = Literal["auto", "events", "batch"]
ENGINES: dict[str, Callable[[Experiment, Players, Draws], Played]] = {
    "events": run_events,
    "batch": run_batch,
}


@dataclass(frozen=True)
class Descriptions:
    """What the prepared mechanisms say of themselves, and what the user should hear of it."""

    mechanisms: list[dict[str, Any]]
    remarks: list[str]


def learning_strategies(experiment: Experiment) -> set[str]:
    names = {choice.name for choice in experiment.strategies}
    return {name for name in names if issubclass(STRATEGIES.find(name), Learner)}


def choose_engine(experiment: Experiment, engine: str) -> str:
    if engine == "auto":
        plugged_in = learning_strategies(experiment) - set(STRATEGIES.built_in)
        watching = any(map(watches, map(STRATEGIES.find, {c.name for c in experiment.strategies})))
        protocols = all(MECHANISMS.find(c.name).takes_time is True for c in experiment.mechanisms)
        return "events" if plugged_in or watching or protocols else "batch"
    if engine not in ENGINES:
        raise InputError(f"unknown engine {engine!r}. {suggest(engine, ['auto', *ENGINES])}")
    return engine


class Simulator:
    """Not for two threads at once: its learners and plug-ins may hold state."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment, self._market = experiment, experiment.market
        self._seller_learns = any(choice.learns for choice in experiment.mechanisms)

    @cached_property
    def _states(self) -> dict[str, MechanismState]:
        return {c.label: MechanismState(self.experiment, c) for c in self.experiment.mechanisms}

    @cached_property
    def bound(self) -> "Bound":
        from ...mechanisms.memo import using
        from ...mechanisms.optimisers.bounds import Bound
        from ..store.cache import DiskCache

        with using(DiskCache()):
            return Bound(self._market)

    def descriptions(self) -> Descriptions:
        listed, said = [], []
        for label, state in self._states.items():
            description = describe(state.choice, state.mechanism, self.experiment.correlation)
            own: dict[str, Any] = {"guarantee": guarantee(state.choice, state.mechanism)}
            own |= asdict(state.mechanism.traits)
            listed.append(state.choice.record() | own | asdict(description))
            said += remarks(label, description) + state.cautions()
        return Descriptions(listed, said)

    def play(
        self, start: int, stop: int, memories: dict[str, Memories], engine: str, keep_firms: bool
    ) -> parts.Part:
        self._recall(memories)
        began, part = time.perf_counter(), parts.Part(start, stop)
        tallies = {label: Tally(self._market) for label in self._states}
        blocks = [
            self._play_block(draws, engine, keep_firms, part, tallies)
            for draws in self._draws(start, stop)
        ]
        totals = [[tally.tables() for tally in tallies.values()]]
        part.files = self._encode(start, blocks) | self._encode(start, totals)
        part.memories = {k: own for k, state in self._states.items() if (own := state.memories())}
        part.seconds = time.perf_counter() - began
        return part

    def _play_block(
        self,
        draws: Draws,
        engine: str,
        keep_firms: bool,
        part: parts.Part,
        tallies: dict[str, Tally],
    ) -> list[dict[str, ledger.Columns]]:
        """The columns of some markets, by mechanism and table."""
        experiment, market = self.experiment, self._market
        virtual, block = market.virtual_surpluses(draws.values), {}
        for label, state in self._states.items():
            players = state.players(draws.start)
            rule = players.mechanism
            # Neither a protocol nor a firm that watches the game has a form on arrays.
            chosen = "events" if rule.takes_time or players.watchers else engine
            played = ENGINES[chosen](experiment, players, draws)
            own = draws if played.late is None else replace(draws, late=played.late)
            state.hear(draws, played)
            tallies[label].add(draws, played)
            phi = state.unironed.virtual_surpluses(draws.values) if state.unironed else virtual
            rows = ledger.tables(
                experiment, rule, own, phi, played, keep_firms, state.if_truthful(own)
            )
            block[label] = played, rows
            self._check_first_markets(part, state.choice, rule, draws, played)
        if self._seller_learns:
            self._add_informed(draws, block)
        return [rows for _, rows in block.values()]

    def trace(self, markets: int) -> dict[str, list[Entry]]:
        """The event log of the first markets, for each mechanism."""
        logs: dict[str, list[list[Line]]] = {label: [] for label in self._states}
        self._recall({})
        for draws in self._draws(0, markets, whole=True):
            for label, state in self._states.items():
                players = state.players(draws.start)
                state.hear(draws, run_events(self.experiment, players, draws, logs[label]))
        return {label: entries(self.experiment, own) for label, own in logs.items()}

    def bounds(self, start: int, stop: int) -> tuple[list[float], dict[str, list[float]]]:
        """For each market, a bound from above on the best virtual surplus less cost.

        Then the same by its own weights, for each auction with a goal that shuts nobody out.
        """
        values, by_goal = self.experiment.draw(start, stop).values, {}
        for label in [choice.label for choice in self.experiment.mechanisms if choice.goal]:
            if not (rule := self._states[label].mechanism).traits.excludes:
                weights = replace(self._market, goal=rule.market.goal).weights
                by_goal[label] = self.bound.surplus(weights.read(values)[1]).tolist()
        return self.bound.surplus(self._market.virtual_surpluses(values)).tolist(), by_goal

    def _check_first_markets(
        self, part: parts.Part, choice: Choice, rule: Mechanism, draws: Draws, played: Played
    ) -> None:
        """Keep market 0 for the maps, and check a plug-in's first markets."""
        if draws.start == 0:
            part.first["values"] = draws.values[0].tolist()
            part.first.setdefault("mechanisms", {})[choice.label] = _in_full(rule, played)
        if rule.black_box and draws.start < road_sample(len(self._market.costs)):
            found = checks.faults(self._market, rule, draws, played)
            part.faults[choice.label] = found | part.faults.get(choice.label, {})

    def _recall(self, memories: dict[str, Memories]) -> None:
        for label, state in self._states.items():
            state.recall(memories.get(label, {}))

    def _draws(self, start: int, stop: int, whole: bool = False) -> Iterator[Draws]:
        """Blocks that fit the cache, and span neither a refit nor the end of the roads' sample."""
        step, sample = (
            batch_rows(self._market, 16 * threads()),
            road_sample(len(self._market.costs)),
        )
        while start < stop:
            ends = [stop, next_refit(start)] if self._seller_learns else [stop]
            if not whole:
                ends += [start + step, sample] if start < sample else [start + step]
            yield self.experiment.draw(start, start := min(ends))

    @cached_property
    def _informed(self) -> dict[str, Mechanism]:
        """Each mechanism with a seller, as it would be if the seller knew the priors."""
        return {
            choice.label: prepare(
                replace(choice, seller=None), self._market, self.experiment.timetable
            )
            for choice in self.experiment.mechanisms
            if choice.seller
        }

    def _add_informed(
        self, draws: Draws, block: dict[str, tuple[Played, dict[str, ledger.Columns]]]
    ) -> None:
        """Add what a seller who knew would have earned from the same bids."""
        known: dict[str, Played] = {}  # truthful firms bid alike under every seller
        for choice in sorted(self.experiment.mechanisms, key=lambda choice: bool(choice.seller)):
            played, tables = block[choice.label]
            key = repr((choice.name, choice.options, choice.goal))
            if not choice.seller:
                known[key] = played
            elif key not in known or len(self.experiment.strategic):
                luck = draws.coins, draws.late, self._market.lows
                known[key] = clear_bids(self._informed[choice.label], played.bids, *luck)
            tables["markets"] |= ledger.earnings("informed", self._market, known[key])

    def _encode(
        self, start: int, blocks: list[list[dict[str, ledger.Columns]]]
    ) -> dict[str, bytes]:
        files = {}
        for table, names in blocks[0][0].items():
            axes: dict[str, Any] = {"mechanism": list(self._states)}
            if table == "strategies":
                axes["strategy"] = list(self.experiment.by_strategy)
            elif table == "road-totals":
                axes["road"] = list(map(str, range(len(self._market.costs))))
            elif table != "markets":
                axes["firm"] = list(self._market.firms)
            columns = {
                name: np.concatenate([np.stack([own[table][name] for own in b], 1) for b in blocks])
                for name in names
            }
            files[table] = parts.encode(start, columns, axes)
        return files


def _in_full(rule: Mechanism, played: Played) -> dict[str, Any]:
    """The first of these markets, for maps: roads and firms are given by position."""
    return {
        "built": np.flatnonzero(played.built[0]).tolist(),
        "served": np.flatnonzero(played.served[0] > 0).tolist(),
        **({"savings": played.served[0].tolist()} if rule.market.projects else {}),
        "bids": played.offered[0].tolist(),
        "payments": played.payments[0].tolist(),
        "tolls": rule.posted and rule.posted.tolls.tolist(),
        "flows": rule.posted and rule.posted.flows(played.served[0]).tolist(),
        **({"events": played.story} if played.story else {}),
    }
