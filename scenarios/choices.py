"""Mechanisms and strategies as a scenario names them: a name, or a table with options."""

import inspect
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from ..mechanisms.errors import InputError
from ..mechanisms.market import Market
from ..mechanisms.options import Share, about, brief, check_options, check_value
from ..mechanisms.registry import MECHANISMS, check_mechanism, check_projects
from ..mechanisms.service import Kind
from ..simulation.agents.registry import STRATEGIES
from ..simulation.experiment import TRUTHFUL, Choice
from ..simulation.streams import Stream
from .sellers import with_seller

_SHARE: TypeAdapter[float] = TypeAdapter(Share)


def _parse(entry: Any) -> Choice:
    """The label is left empty if none is given."""
    keys = {"name": entry} if isinstance(entry, str) else entry
    if not isinstance(keys, Mapping) or not isinstance(keys.get("name"), str):
        raise InputError(
            f"{brief(entry)} has no name. Give a name, or a table with the key 'name'."
        )
    options = {key: value for key, value in keys.items() if key not in ("name", "label")}
    return Choice(keys["name"], str(keys.get("label", "")), dict(sorted(options.items())))


def _labelled(choices: Sequence[Choice]) -> list[Choice]:
    """Call each by its name, with its options where that is needed to tell two apart."""
    variants = Counter(
        name for name, _ in {(c.name, repr(c.options)) for c in choices if not c.label}
    )

    def label(choice: Choice) -> str:
        if variants[choice.name] < 2 or not choice.options:
            return choice.name
        return f"{choice.name} ({', '.join(f'{k}={v}' for k, v in choice.options.items())})"

    result = [replace(choice, label=choice.label or label(choice)) for choice in choices]
    meaning: dict[str, Choice] = {}
    for choice in result:
        if meaning.setdefault(choice.label, choice) != choice:
            raise InputError(f"two entries have the label {choice.label!r}. Give each its own.")
    return result


def check_mechanisms(entries: Sequence[Any], kind: Kind, congestion: bool | None) -> list[Choice]:
    """All that can be checked before there is a market. `congestion` is None without projects."""

    def checked(choice: Choice) -> Choice:
        if congestion is not None:
            check_projects(choice.name, congestion)
        own = dict(choice.options)
        seller = {"seller": own.pop("seller")} if _has_seller(choice) else {}
        return replace(choice, options=check_mechanism(choice.name, kind, own) | seller)

    with about("mechanisms"):
        return _labelled([checked(_parse(entry)) for entry in entries])


def choose_mechanisms(entries: Sequence[Any], market: Market, seed: int) -> tuple[Choice, ...]:
    congestion = market.appraisal.congestion if market.appraisal else None
    labelled = check_mechanisms(entries, market.kind, congestion)
    with about("mechanisms"):
        distinct = {choice.label: choice for choice in labelled}.values()
        return tuple(
            with_seller(choice, market, seed) if _has_seller(choice) else choice
            for choice in distinct
        )


def _has_seller(choice: Choice) -> bool:
    """A plug-in may have an option of its own by that name."""
    if "seller" not in choice.options:
        return False
    return "seller" not in inspect.signature(MECHANISMS.find(choice.name)).parameters


def pick_mechanisms(listed: Any, wanted: Sequence[Any]) -> list[Any]:
    """`wanted`, where the label of an entry of `listed` stands for that entry, options and all."""
    try:
        choices = _labelled([_parse(entry) for entry in listed])
    except (InputError, TypeError):
        return list(wanted)  # the list is being replaced, so its faults no longer matter
    tables = {c.label: {"name": c.name, "label": c.label, **c.options} for c in choices}
    return [tables.get(entry, entry) if isinstance(entry, str) else entry for entry in wanted]


def choose_strategy(entry: Any) -> Choice:
    choice = _parse(entry)
    found, name = STRATEGIES.find(choice.name), f"the strategy {choice.name!r}"
    return replace(choice, options=check_options(found, choice.options, name, skip=1))


def assign_strategies(
    default: Any, own: Sequence[Choice | None], firms: Sequence[str], seed: int
) -> tuple[Choice, ...]:
    """Share out the firms that have no strategy of their `own`.

    Firms are taken in an order drawn from the seed, so a larger share holds the firms of a smaller.
    """
    with about("firms.strategy"):
        shares, rest = _shares(default if isinstance(default, list) else [default])
        lots = Stream(seed, "strategy lot", firms).chances(0, 1)[0]
        free = [firm for firm in np.argsort(lots, kind="stable").tolist() if own[firm] is None]
        chosen = [choice or rest for choice in own]
        start, total = 0, 0.0
        for share, choice in shares:
            total += share
            stop = math.floor(total * len(free) + 0.5 + 1e-9)
            for firm in free[start:stop]:
                chosen[firm] = choice
            start = stop
        distinct = {id(choice): choice for choice in [*chosen, rest, *(c for _, c in shares)]}
        labelled = dict(zip(distinct, _labelled(list(distinct.values())), strict=True))
    return tuple(labelled[id(choice)] for choice in chosen)


def _shares(entries: Sequence[Any]) -> tuple[list[tuple[float, Choice]], Choice]:
    """The entries that have a share, and the strategy of the firms that are left over."""
    shares, others = [], []
    for entry in entries:
        if isinstance(entry, Mapping) and "share" in entry:
            share = check_value(_SHARE, "share", entry["share"], "it")
            shares.append((share, choose_strategy({k: entry[k] for k in entry if k != "share"})))
        else:
            others.append(choose_strategy(entry))
    if len(others) > 1:
        raise InputError(
            f"{others[0].name!r} and {others[1].name!r} have no share. Give one a share."
        )
    if (total := math.fsum(share for share, _ in shares)) > 1 + 1e-9:
        raise InputError(f"the shares sum to {total:g}. Make them sum to at most 1.")
    return shares, others[0] if others else replace(TRUTHFUL, label="")
