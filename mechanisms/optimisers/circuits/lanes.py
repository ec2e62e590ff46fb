"""The circuit's one instruction, written for the vector unit.

A row of an (n, LANES) int64 array holds one node's value in LANES markets. Left to itself the
compiler cannot tell that two rows never overlap and will not vectorise, so we say it in LLVM.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

LANES = 8


@intrinsic  # type: ignore[untyped-decorator]
def relax(_: Any, target: Any, out: Any, old: Any, xs: Any, x: Any, ys: Any, y: Any) -> Any:
    """`target[out] = maximum(target[old], xs[x] + ys[y])`, on C-contiguous arrays."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.IntType(64), LANES)

        def row(array: int, index: int) -> Any:
            data = context.make_array(signature.args[array])(
                context, builder, arguments[array]
            ).data
            position = context.cast(builder, arguments[index], signature.args[index], types.intp)
            return builder.gep(builder.bitcast(data, vector.as_pointer()), [position])

        total = builder.add(builder.load(row(3, 4), align=8), builder.load(row(5, 6), align=8))
        before = builder.load(row(0, 2), align=8)
        best = builder.select(builder.icmp_signed(">", total, before), total, before)
        builder.store(best, row(0, 1), align=8)
        return context.get_dummy_value()

    return types.void(target, out, old, xs, x, ys, y), generate
