"""A learner's memory as plain JSON data, so that continuing a run never unpickles anything."""

import base64
import json
import uuid
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...mechanisms.market import Market
from ...mechanisms.mechanism import Mechanism
from ...mechanisms.priors import Prior
from .strategy import Seat

_REBUILT = Seat, Market, Mechanism, Prior  # the constructor sets these again
_LONGEST_LIST = 10_000  # numbers; a longer array is stored in base 64, as a list takes far more
_PIECE = 3 * 2**20  # bytes, which base 64 takes in threes


def save(learner: object) -> dict[str, Any]:
    return {
        name: _encode(value, name)
        for name, value in vars(learner).items()
        if not (isinstance(value, _REBUILT) or callable(value))
    }


def restore(learner: object, saved: dict[str, Any]) -> None:
    vars(learner).update({name: _decode(value) for name, value in saved.items()})


def as_json(saved: object) -> Iterator[bytes]:
    """The file that holds what `save` gave, in pieces, so that it is never all in memory."""
    arrays, mark = list[Any](), uuid.uuid4().hex

    def set_aside(array: Any) -> str:
        arrays.append(array)
        return mark

    first, *others = json.dumps(saved, default=set_aside).encode().split(mark.encode())
    yield first
    for array, text in zip(arrays, others, strict=True):
        data = np.ascontiguousarray(array).reshape(-1).view(np.uint8).data
        yield from (base64.b64encode(data[at : at + _PIECE]) for at in range(0, len(data), _PIECE))
        yield text


def _encode(value: Any, name: str) -> Any:
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biuf":
        form = {"dtype": value.dtype.str, "shape": value.shape}
        if value.size > _LONGEST_LIST:
            return {"packed": value, **form}  # not copied, since `restore` makes its own
        kind = "array" if isinstance(value, np.ndarray) else "scalar"
        return {kind: value.ravel().tolist(), **form}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if type(value) is list:
        return [_encode(item, name) for item in value]
    if type(value) is tuple:
        return {"tuple": _encode(list(value), name)}
    if type(value) is dict:
        return {"dict": _encode(list(value.items()), name)}
    raise TypeError(
        f"its attribute {name!r} holds a {type(value).__name__}, which cannot be saved. Keep "
        "numbers, text, arrays, and plain lists, tuples and dicts; take chance from `chances`"
    )


def _decode(value: Any) -> Any:
    if isinstance(value, list):
        return [_decode(item) for item in value]
    if not isinstance(value, dict):
        return value
    if "tuple" in value:
        return tuple(_decode(value["tuple"]))
    if "dict" in value:
        return dict(_decode(value["dict"]))
    if "scalar" in value:
        return np.array(value["scalar"], value["dtype"])[0]
    if "packed" in value:
        if not isinstance(packed := value["packed"], str):
            return packed.copy() if packed.flags.writeable else packed
        data = bytearray(base64.b64decode(packed))
        return np.frombuffer(data, value["dtype"]).reshape(value["shape"])
    return np.array(value["array"], value["dtype"]).reshape(value["shape"])
