"""Dotted keys such as `firms.prior.high`, and scenarios with some of them changed."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..mechanisms.errors import InputError, suggest
from ..mechanisms.network import as_id
from ..mechanisms.options import brief
from ..mechanisms.placing import name_firms

_WHOLE_VALUES = "family", "name", "generator"


def flattened(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """TOML reads an unquoted `a.b = 1` as nested tables; put such keys back together.

    A table that names a family, a mechanism or a generator is a value, and stays whole.
    """
    flat: dict[str, Any] = {}
    for key, value in table.items():
        nested = isinstance(value, Mapping) and value
        if nested and not any(isinstance(value.get(name), str) for name in _WHOLE_VALUES):
            flat |= flattened(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def with_key(document: Any, key: str, value: Any) -> Any:
    """A copy of `document` with `key` set. It shares with the original all that is not changed.

    An item of a list is named by its label, id or name, or else by its number from 1.
    """
    try:
        return _set(document, key.split("."), value)
    except InputError as error:
        raise InputError(f"the key {key!r} cannot be set: {error}") from None


def _set(node: Any, path: Sequence[str], value: Any) -> Any:
    if not path:
        return value
    step, rest = path[0], path[1:]
    if isinstance(node, str):
        node = {"name": node}  # a mechanism or strategy, written without options
    elif hasattr(node, "spec"):
        node = node.spec()
    if isinstance(node, list | tuple):
        items = list(node)
        for at in _positions(items, step):
            items[at] = _set(items[at], rest, value)
        return items
    if node is not None and not isinstance(node, Mapping):
        raise InputError(f"{brief(node)} has no key {step!r} inside it. Shorten the key.")
    table = dict(node or {})
    table[step] = _set(table.get(step), rest, value)
    return table


def _positions(items: list[Any], step: str) -> list[int]:
    """Those that results call `step`; else all with that name; else the one with that number."""
    tables = [item if isinstance(item, Mapping) else {"name": item} for item in items]
    labels = _labels(tables)
    for names in labels, [table.get("name") for table in tables]:
        if found := [at for at, name in enumerate(names) if name == step]:
            return found
    if step.isdecimal() and 1 <= int(step) <= len(items):
        return [int(step) - 1]
    known = [label or str(number) for number, label in enumerate(labels, start=1)]
    raise InputError(f"the list has no item {step!r}. {suggest(step, known)}")


def _labels(tables: list[Mapping[str, Any]]) -> Sequence[str]:
    """Each firm's id, or each mechanism's or strategy's label, as far as one is plain to see."""
    if all("at" in table for table in tables):
        places = [table["at"] for table in tables]
        spots = [tuple(map(as_id, at if isinstance(at, list | tuple) else [at])) for at in places]
        return name_firms(spots, [table.get("id") for table in tables])
    bare = [table.get("name") if table.keys() <= {"name", "share"} else "" for table in tables]
    return [as_id(table.get("label", name or "")) for table, name in zip(tables, bare, strict=True)]
