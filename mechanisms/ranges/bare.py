"""Compiling the annealer's many small steps."""

from typing import cast

import numba

from ..compiled import Function


def step(function: Function) -> Function:
    """Like `kernel`, for a function that allocates no array: inlined, and counting no references.

    Counting references to the arrays that pass between steps took most of the annealer's time.
    """
    options = {"nogil": True, "error_model": "numpy", "forceinline": True, "_nrt": False}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no folder to cache in
        return cast(Function, numba.njit(**options)(function))
