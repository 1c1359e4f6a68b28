"""Which axis of a value runs over members."""

import math
from collections.abc import Iterable
from typing import TypeGuard

from pdsl.ir.engine import Stage
from pdsl.ir.graph import nodes_of
from pdsl.ir.nodes import Axis, Binder, Expr, Reduce
from pdsl.ir.program import quantities_in

LONG = 1000
"""The fewest labels of a dimension whose cells run in lanes."""


def is_long(axis: Axis) -> bool:
    return axis.dim.size >= LONG and not axis.dim.is_time


def member_axis(axes: Iterable[Axis]) -> Axis | None:
    """The longest of the long axes, and the first of equals."""
    return max(filter(is_long, axes), key=lambda axis: axis.dim.size, default=None)


def is_total(node: Expr | None) -> TypeGuard[Reduce]:
    """Whether it folds members into a value that belongs to none of them."""
    if not (isinstance(node, Reduce) and is_long(node.axis)):
        return False
    return all(axis.dim.size < node.axis.dim.size for axis in node.axes if is_long(axis))


def has_members(stage: Stage) -> bool:
    return any(
        any(map(is_long, quantity.axes))
        or any(isinstance(n, Binder) and is_long(n.axis) for n in nodes_of(quantity.body))
        for quantity in quantities_in(stage.schedule)
    )


def cells_of(axes: Iterable[Axis]) -> int:
    return math.prod(axis.dim.size for axis in axes)
