"""Counts, extremes and totals over lanes, in forms that take few instructions and registers."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import types

from pdsl.ir.engine import LANES
from pdsl.kernels.lanes import (
    DOUBLE,
    INTEGER,
    VECTOR,
    MachineType,
    elementwise,
    lanes,
    mask,
    maximum,
    minimum,
    splat,
)
from pdsl.kernels.primitive import Emitter, primitive

_NARROW = 4
_COUNTS = ir.VectorType(INTEGER, LANES)
_narrow = MachineType("narrow", ir.VectorType(DOUBLE, _NARROW))


def pick(builder: Any, vector: Any, places: list[int]) -> Any:
    """The vector's elements at these places."""
    order = ir.VectorType(ir.IntType(32), len(places))(places)
    return builder.shuffle_vector(vector, vector, order)


@primitive(lambda counts, condition: (lanes, lanes, mask))
def counted(builder: Any, counts: Any, condition: Any) -> Any:
    """Adds 1 where the condition holds. The lanes' bits are whole numbers, which start as 0.0."""
    more = builder.sub(builder.bitcast(counts, _COUNTS), builder.sext(condition, _COUNTS))
    return builder.bitcast(more, VECTOR)


@primitive(lambda counts: (types.int64, lanes))
def count_in(builder: Any, counts: Any) -> Any:
    """The sum of what was `counted`."""
    return builder.extract_element(
        _folded(builder, builder.bitcast(counts, _COUNTS), 1), INTEGER(0)
    )


def _folded(builder: Any, vector: Any, width: int, join: Emitter = ir.IRBuilder.add) -> Any:
    while (count := vector.type.count) > width:
        halves = range(count // 2), range(count // 2, count)
        vector = join(builder, *(pick(builder, vector, list(half)) for half in halves))
    return vector


@primitive(lambda value: (_narrow, types.float64))
def narrowed(builder: Any, value: Any) -> Any:
    """The start of an extreme that is kept in a few lanes only."""
    return pick(builder, splat(builder, value), [0] * _NARROW)


@primitive(lambda extreme: (lanes, _narrow))
def widened(builder: Any, extreme: Any) -> Any:
    return pick(builder, extreme, [lane % _NARROW for lane in range(LANES)])


@primitive(lambda least, values: (_narrow, _narrow, lanes))
def least_of(builder: Any, least: Any, values: Any) -> Any:
    """None of the values may be NaN."""
    return minimum(builder, least, _folded(builder, values, _NARROW, minimum))


@primitive(lambda most, values: (_narrow, _narrow, lanes))
def most_of(builder: Any, most: Any, values: Any) -> Any:
    """None of the values may be NaN."""
    return maximum(builder, most, _folded(builder, values, _NARROW, maximum))


def _pooling(join: Emitter) -> Callable[..., Any]:
    @primitive(elementwise)
    def pooled(builder: Any, values: Any) -> Any:
        """All lanes joined in a fixed order, in every lane. It is poison if any lane is."""
        if values.type == DOUBLE:
            return values  # Only an extreme can be the same in every lane.
        harm = _folded(builder, builder.fsub(values, values), 1, ir.IRBuilder.fadd)
        total = builder.fsub(_folded(builder, values, 1, join), harm)
        return pick(builder, total, [0] * LANES)

    return pooled


pooled_sum, pooled_product = _pooling(ir.IRBuilder.fadd), _pooling(ir.IRBuilder.fmul)
pooled_min, pooled_max = _pooling(minimum), _pooling(maximum)
