"""Dotted keys such as `firms.prior.high`, and scenarios with some of them changed."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..mechanisms.errors import InputError, suggest
from ..mechanisms.network import as_id
from ..mechanisms.options import brief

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
    names = [_names(item) for item in items]
    for choice in range(2):
        if found := [at for at, own in enumerate(names) if own[choice] == step]:
            return found
    if step.isdecimal() and 1 <= int(step) <= len(items):
        return [int(step) - 1]
    known = [own[0] or own[1] or str(number) for number, own in enumerate(names, start=1)]
    raise InputError(f"the list has no item {step!r}. {suggest(step, known)}")


def _names(item: Any) -> tuple[str, str]:
    """What an item is called: its label or id, and its name or else the id that its place gives."""
    table = item if isinstance(item, Mapping) else {"name": item}
    given, place = table.get("label", table.get("id", "")), table.get("at", "")
    place = "-".join(map(as_id, place)) if isinstance(place, list) else as_id(place)
    name = table.get("name", "" if "id" in table else place)
    return as_id(given), name if isinstance(name, str) else ""
