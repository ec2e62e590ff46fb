"""Checking a user's keys against the signature of whatever will receive them."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Annotated, Any, TypeVar, get_type_hints

from pydantic import BeforeValidator, Field, PydanticUserError, TypeAdapter, ValidationError

from .errors import InputError, suggest


def _no_booleans(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("it should be a number")
    return value


Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_no_booleans)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
Whole = Annotated[int, Field(ge=0), BeforeValidator(_no_booleans)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_no_booleans)]
Value = TypeVar("Value")
_WHOLE: TypeAdapter[int] = TypeAdapter(Whole)


@contextmanager
def about(place: str) -> Iterator[None]:
    """Put `place` before the message of any `InputError` raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def brief(value: object, most: int = 60) -> str:
    """A value as a message quotes it."""
    text = repr(value)
    return text if len(text) <= most else text[: most - 1] + "…"


def complaint(error: Mapping[str, Any]) -> str:
    """One of pydantic's errors, as the second half of a sentence."""
    if error["type"] == "less_than_equal" and (most := error["ctx"]["le"]) >= 1000:
        return f"the limit is {most:,}"
    return str(error["msg"]).replace("Value error, ", "").replace("Input should", "it should")


def check_options(
    receiver: Callable[..., Any], options: Mapping[str, Any], name: str, skip: int = 0
) -> dict[str, Any]:
    """Return `options`, converted to the types that `receiver` annotates.

    The first `skip` parameters of `receiver` are not the user's to give.

    Raises:
        InputError: A key is unknown or missing, or its value does not fit.
    """
    parameters, adapters, open_ended = _signature(receiver, skip)
    for key in options:
        if key not in parameters and not open_ended:
            raise InputError(
                f"{name} has no key {key!r} (set to {brief(options[key])}). "
                + suggest(key, parameters)
            )
    for key, parameter in parameters.items():
        if parameter.default is parameter.empty and key not in options:
            raise InputError(f"{name} needs the key {key!r}. Add it.")
    return {
        key: check_value(adapters[key], key, value, name) if key in adapters else value
        for key, value in options.items()
    }


def check_value(wanted: TypeAdapter[Value], key: str, value: Any, name: str) -> Value:
    """The `value` of one of `name`'s keys, converted to the type that is `wanted`."""
    try:
        return wanted.validate_python(value)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(
            f"{name} has {brief(first['input'])} in {key!r}, but {complaint(first)}."
        ) from None


def whole(key: str, value: Any, least: int, most: int | None = None) -> int:
    """Check an argument that counts something. `1e4` will do."""
    try:
        number = _WHOLE.validate_python(value)
    except ValidationError:
        number = least - 1
    if number < least:
        raise InputError(
            f"{key} = {brief(value)} will not do. Give a whole number, at least {least}."
        )
    if most is not None and number > most:
        raise InputError(f"{key} = {number:,} is too many: the limit is {most:,}.")
    return number


@cache
def _signature(
    receiver: Callable[..., Any], skip: int
) -> tuple[dict[str, inspect.Parameter], dict[str, TypeAdapter[Any]], bool]:
    listed = list(inspect.signature(receiver).parameters.values())[skip:]
    named = {p.name: p for p in listed if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}
    function = receiver.__init__ if isinstance(receiver, type) else receiver  # type: ignore[misc]
    try:
        hints = get_type_hints(function, include_extras=True)
        adapters = {key: TypeAdapter(hints[key]) for key in named if key in hints}
    except (NameError, PydanticUserError):
        adapters = {}  # a plug-in's annotations need not be ones that pydantic can read
    return named, adapters, any(p.kind is p.VAR_KEYWORD for p in listed)
