"""SIMD vectors for kernels: one value holds a row of markets, which are solved side by side.

Left to itself the compiler cannot tell that two rows never overlap, and will not vectorise.
`load` reads a row of an array from `rows`: 8 markets of int64, or 16 of int32. `+`, `-` and
`larger` work lane by lane, and a number on their right counts in every lane.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model
from numpy.typing import NDArray

_BYTES = 64
LANES = _BYTES // 8  # markets in a row of int64


def rows(*shape: int, dtype: type = np.int64) -> NDArray[Any]:
    """Zeros, (*shape, lanes), with each row on a cache line of its own."""
    size = math.prod(shape) * _BYTES
    raw = np.zeros(size + _BYTES, dtype=np.uint8)
    skip = -raw.ctypes.data % _BYTES
    return raw[skip : skip + size].reshape(*shape, _BYTES).view(dtype)


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"vector of {dtype}")


@register_model(_Vector)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: _Vector) -> None:
        bits = vector.dtype.bitwidth
        super().__init__(manager, vector, ir.VectorType(ir.IntType(bits), 8 * _BYTES // bits))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array, row = signature.args[:2]
    data = context.make_array(array)(context, builder, arguments[0]).data
    first = builder.bitcast(data, context.get_value_type(_Vector(array.dtype)).as_pointer())
    return builder.gep(first, [context.cast(builder, arguments[1], row, types.intp)])


@intrinsic  # type: ignore[untyped-decorator]
def load(_: Any, array: Any, row: Any) -> Any:
    """`array[row]`, of a C-contiguous array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return _Vector(array.dtype)(array, row), generate


@intrinsic  # type: ignore[untyped-decorator]
def store(_: Any, array: Any, row: Any, vector: Any) -> Any:
    """`array[row] = vector`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)
        return context.get_dummy_value()

    return types.void(array, row, vector), generate


def _lanewise(instruction: Callable[[Any, Any, Any], Any]) -> Any:
    def typed(_: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            x, y = arguments
            if right != left:
                number = context.cast(builder, y, right, left.dtype)
                first = builder.insert_element(x, number, ir.IntType(32)(0))
                y = builder.shuffle_vector(
                    first, first, ir.VectorType(ir.IntType(32), x.type.count)(None)
                )
            return instruction(builder, x, y)

        return left(left, right), generate

    return intrinsic(typed)


def _define(sign: Any, operation: Any) -> None:
    def choose(left, right):  # type: ignore[no-untyped-def]  # Numba compares the signatures
        return (lambda left, right: operation(left, right)) if isinstance(left, _Vector) else None

    overload(sign, inline="always")(choose)


larger = _lanewise(lambda builder, x, y: builder.select(builder.icmp_signed(">", x, y), x, y))
_define(operator.add, _lanewise(lambda builder, x, y: builder.add(x, y)))
_define(operator.sub, _lanewise(lambda builder, x, y: builder.sub(x, y)))
