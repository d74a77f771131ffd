"""The one inner loop of all compiled kernels. It is written as LLVM's instructions.

From a loop in Python, numba would keep its running sums in memory, which is half as fast as registers.
"""

from contextlib import suppress
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_intrinsic: Any = intrinsic


@_intrinsic(prefer_literal=True)
def weighted_sums(
    _: Any, x: Any, at: Any, offsets: Any, taps: Any, span: Any, targets: Any, to: Any, width: Any
) -> Any:
    """Set `targets[r][to + t]` to the sum of `taps[k, r] * x[at + offsets[k] + t]` for `k` in the `span`.

    That is done for each `t` under the constant `width`, and for each of the tuple of `targets`. All arrays
    are contiguous, and no index is checked. The sums should fit into 12 registers of 8 numbers.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values, first_value, places, weights, limits, results, first_result, _ = arguments
        vector = ir.VectorType(context.get_value_type(x.dtype), width.literal_value)
        all_first = ir.Constant(ir.VectorType(ir.IntType(32), vector.count), None)
        with suppress(TypeError):  # or LLVM avoids AVX-512; llvmlite's own `add` does not know this attribute
            set.add(builder.function.attributes, '"prefer-vector-width"="512"')

        def address(kind: Any, array: Any, index: Any) -> Any:
            return builder.gep(context.make_array(kind)(context, builder, array).data, [index])

        sums = [cgutils.alloca_once_value(builder, vector(None)) for _ in targets]
        first, last = cgutils.unpack_tuple(builder, limits)
        with cgutils.for_range(builder, last, first) as loop:
            place = builder.add(first_value, builder.load(address(offsets, places, loop.index)))
            samples = builder.load(builder.bitcast(address(x, values, place), vector.as_pointer()), align=1)
            for row, total in enumerate(sums):
                number = builder.add(builder.mul(loop.index, last.type(len(sums))), last.type(row))
                tap = builder.load(address(taps, weights, number))
                tap = builder.insert_element(vector(None), tap, last.type(0))
                product = builder.fmul(
                    builder.shuffle_vector(tap, tap, all_first), samples, flags=["contract"]
                )
                builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)
        for total, result in zip(sums, cgutils.unpack_tuple(builder, results), strict=True):
            place = builder.bitcast(address(targets[0], result, first_result), vector.as_pointer())
            builder.store(builder.load(total), place, align=1)
        return context.get_dummy_value()

    span = types.UniTuple(types.intp, 2)
    return types.none(x, types.intp, offsets, taps, span, targets, types.intp, width), generate
