"""An experiment made ready on one machine, which then plays any stretch of its markets."""

import time
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np

from ...mechanisms.compiled import threads
from ...mechanisms.errors import InputError, suggest
from ...mechanisms.mechanism import batch_rows
from ...mechanisms.registry import MECHANISMS
from ..agents.players import Memories, Played, Players
from ..agents.registry import STRATEGIES
from ..agents.strategy import Learner
from ..engines import ledger
from ..engines.batch import run_batch
from ..engines.events import Entry, run_events
from ..experiment import Draws, Experiment
from ..store import parts
from ..store.parts import Part
from .preparing import prepare, remarks

Engine = Literal["auto", "events", "batch"]
ENGINES: dict[str, Callable[[Experiment, Players, Draws], Played]] = {
    "events": run_events,
    "batch": run_batch,
}


@dataclass(frozen=True)
class Survey:
    """What the prepared mechanisms say of themselves, and what the user should hear of it."""

    mechanisms: list[dict[str, Any]]
    remarks: list[str]


def has_learners(experiment: Experiment) -> bool:
    names = {choice.name for choice in experiment.strategies}
    return any(issubclass(STRATEGIES.find(name), Learner) for name in names)


def choose_engine(experiment: Experiment, engine: str) -> str:
    if engine == "auto":
        return "events" if experiment.timing or has_learners(experiment) else "batch"
    if engine not in ENGINES:
        raise InputError(f"unknown engine {engine!r}. {suggest(engine, ['auto', *ENGINES])}")
    return engine


class Simulator:
    """Not for two threads at once: its learners and plug-ins may hold state."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment = experiment
        self.mechanisms = {c.label: prepare(c, experiment.market) for c in experiment.mechanisms}
        self._seated: dict[str, Players] = {}

    def survey(self) -> Survey:
        entries, said = [], []
        for choice in self.experiment.mechanisms:
            description = self.mechanisms[choice.label].describe()
            guarantee = MECHANISMS.find(choice.name).guarantee
            entries.append({**choice.record(), "guarantee": guarantee, **asdict(description)})
            said += remarks(choice.label, description)
        return Survey(entries, said)

    def play(
        self, start: int, stop: int, memories: dict[str, Memories], engine: str, keep_firms: bool
    ) -> Part:
        experiment, everyone = self.experiment, self._players(memories)
        began, step = time.perf_counter(), batch_rows(experiment.market, 16 * threads())
        tables: dict[str, list[list[ledger.Columns]]] = {}  # table, block, mechanism
        for at in range(start, stop, step):
            draws = experiment.draw(at, min(at + step, stop))
            virtual = experiment.market.tables.read(draws.values)[1]
            block = []
            for players in everyone.values():
                played = ENGINES[engine](experiment, players, draws)
                block.append(
                    ledger.tables(experiment, players.mechanism, draws, virtual, played, keep_firms)
                )
            for table in block[0]:
                tables.setdefault(table, []).append([each[table] for each in block])
        files = {table: self._encode(table, start, blocks) for table, blocks in tables.items()}
        known = {label: each.memories() for label, each in everyone.items() if each.learners}
        return Part(start, stop, files, known, time.perf_counter() - began)

    def first_market(self) -> dict[str, Any]:
        """Market 0 in full, for maps: roads and firms are given by position."""
        draws, shown = self.experiment.draw(0, 1), {}
        for label, players in self._players({}).items():
            played, rule = run_batch(self.experiment, players, draws), players.mechanism
            shown[label] = {
                "built": np.flatnonzero(rule.clear(played.bids, draws.coins).built[0]).tolist(),
                "served": np.flatnonzero(played.served[0]).tolist(),
                "bids": played.bids[0].tolist(),
                "payments": played.payments[0].tolist(),
                "tolls": rule.posted and rule.posted.tolls.tolist(),
            }
        return {"values": draws.values[0].tolist(), "mechanisms": shown}

    def trace(self, markets: int) -> dict[str, list[Entry]]:
        """The event log of the first markets, for each mechanism."""
        draws = self.experiment.draw(0, markets)
        logs: dict[str, list[Entry]] = {}
        for label, players in self._players({}).items():
            run_events(self.experiment, players, draws, logs.setdefault(label, []))
        return logs

    def _players(self, memories: dict[str, Memories]) -> dict[str, Players]:
        for label, rule in self.mechanisms.items():
            if label not in self._seated:
                self._seated[label] = Players(self.experiment, rule)
            self._seated[label].recall(memories.get(label, {}))
        return self._seated

    def _encode(self, table: str, start: int, blocks: list[list[ledger.Columns]]) -> bytes:
        axes = {"mechanism": list(self.mechanisms)}
        if table == "strategies":
            axes["strategy"] = list(self.experiment.by_strategy)
        elif table == "firms":
            axes["firm"] = list(self.experiment.market.firms)
        columns = {
            name: np.concatenate([np.stack([c[name] for c in block], axis=1) for block in blocks])
            for name in blocks[0][0]
        }
        return parts.encode(start, columns, axes)
