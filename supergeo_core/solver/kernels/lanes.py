"""The body of a dot product, four columns to an instruction.

The compiler would do this by itself only if it might reorder the sums, and then a seed would give
another design on another processor.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_intrinsic: Any = intrinsic
_cgutils: Any = cgutils
_types: Any = types


def _four_sums(typing: Any, x: Any, y: Any) -> Any:
    """The sums of x * y over columns 0, 4, 8 and so on, 1, 5, 9 and so on, in whole blocks."""
    if x != y or x.layout != "C":
        return None
    result, block = _types.UniTuple(_types.float64, 4), ir.VectorType(ir.DoubleType(), 4)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left, right = (
            context.make_array(kind)(context, builder, each)
            for kind, each in zip(signature.args, arguments, strict=True)
        )
        stored = ir.VectorType(context.get_value_type(x.dtype), 4)
        starts = [builder.bitcast(each.data, stored.as_pointer()) for each in (left, right)]
        sums = _cgutils.alloca_once_value(builder, block([0.0] * 4))
        with _cgutils.for_range(builder, builder.udiv(left.nitems, left.nitems.type(4))) as loop:
            factors = [builder.load(builder.gep(each, [loop.index]), align=4) for each in starts]
            if stored != block:
                factors = [builder.fpext(each, block) for each in factors]
            builder.store(builder.fadd(builder.load(sums), builder.fmul(*factors)), sums)
        lanes = [builder.extract_element(builder.load(sums), ir.IntType(32)(k)) for k in range(4)]
        return context.make_tuple(builder, result, lanes)

    return result(x, y), build


four_sums: Any = _intrinsic(_four_sums)
