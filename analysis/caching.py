"""Keeping what several tables and figures ask of one stored run."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

_Of = TypeVar("_Of")
_Made = TypeVar("_Made")


def cached_weakly(make: Callable[[_Of], _Made]) -> Callable[[_Of], _Made]:
    """Cache a function's result for as long as its argument lives."""
    made: WeakKeyDictionary[_Of, _Made] = WeakKeyDictionary()

    @wraps(make)
    def recall(of: _Of) -> _Made:
        if of not in made:
            made[of] = make(of)
        return made[of]

    return recall
