"""Dot products of a few rows with each other, in one pass and four columns to an instruction.

The compiler would do this by itself only if it might reorder the sums, and then a seed would give
another design on another processor.
"""

from itertools import combinations_with_replacement
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_intrinsic: Any = intrinsic
_cgutils: Any = cgutils
_types: Any = types
_LANES, _LINE_BYTES = 4, 64


def _products(typing: Any, features: Any, rows: Any) -> Any:
    """For a tuple of rows (a, b, c), the products aa, ab, ac, bb, bc and cc.

    Each is four running sums: of columns 0, 4, 8 and so on, of 1, 5, 9 and so on. Columns after the
    last whole block go to the first sum.
    """
    if features.layout != "C":
        return None
    pairs = list(combinations_with_replacement(range(len(rows)), 2))
    result = _types.UniTuple(_types.float64, len(pairs))

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        table = context.make_array(features)(context, builder, arguments[0])
        width = builder.extract_value(table.shape, 1)
        starts = [
            builder.gep(table.data, [builder.mul(row, width)])
            for row in _cgutils.unpack_tuple(builder, arguments[1])
        ]

        def add(sums: list[Any], stored: Any, summed: Any, first: Any, last: Any) -> list[Any]:
            """Adds the products over a range of the rows' cells, each of the type `stored`."""
            cells = [builder.bitcast(each, stored.as_pointer()) for each in starts]
            totals = [_cgutils.alloca_once_value(builder, each) for each in sums]
            with _cgutils.for_range(builder, last, start=first) as loop:
                x = [builder.load(builder.gep(each, [loop.index]), align=4) for each in cells]
                x = x if stored == summed else [builder.fpext(each, summed) for each in x]
                for total, (i, j) in zip(totals, pairs, strict=True):
                    product = builder.fmul(x[i], x[j])
                    builder.store(builder.fadd(builder.load(total), product), total)
            return [builder.load(each) for each in totals]

        def lane(sums: list[Any], index: int) -> list[Any]:
            return [builder.extract_element(each, ir.IntType(32)(index)) for each in sums]

        cell, double = context.get_value_type(features.dtype), ir.DoubleType()
        block, blocks = ir.VectorType(double, _LANES), builder.udiv(width, width.type(_LANES))
        zeros = [block([0.0] * _LANES)] * len(pairs)
        sums = add(zeros, ir.VectorType(cell, _LANES), block, width.type(0), blocks)
        found = add(lane(sums, 0), cell, double, builder.mul(blocks, width.type(_LANES)), width)
        for index in range(1, _LANES):
            found = list(map(builder.fadd, found, lane(sums, index)))
        return context.make_tuple(builder, result, found)

    return result(features, rows), build


products: Any = _intrinsic(_products)


def _prefetch(typing: Any, features: Any, row: Any) -> Any:
    """Asks the processor to load a row into its cache, without waiting for it."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        table = context.make_array(features)(context, builder, arguments[0])
        size, word = builder.extract_value(table.strides, 0), ir.IntType(32)
        start = _cgutils.pointer_add(
            builder, table.data, builder.mul(arguments[1], size), _cgutils.voidptr_t
        )
        kind = ir.FunctionType(ir.VoidType(), [start.type, word, word, word])
        load = builder.module.declare_intrinsic("llvm.prefetch", [start.type], kind)
        lines = _cgutils.for_range_slice(builder, size.type(0), size, size.type(_LINE_BYTES))
        with lines as (offset, _):
            builder.call(load, [builder.gep(start, [offset]), word(0), word(3), word(1)])
        return context.get_dummy_value()

    return _types.none(features, row), build


prefetch: Any = _intrinsic(_prefetch)
