"""Blocks, the rectangles of cells that a workbook is made of, and the nodes that only they have."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import field
from functools import cached_property
from typing import Literal

import numpy as np

from pdsl.diagnostics import Span
from pdsl.ir.nodes import COMPARISONS, DATE_FUNCTIONS, Axis, Dim, Expr, Fault, Op, Ref
from pdsl.ir.passes.thresholds import CAP, INDEX_TOLERANCE, RELATIVE
from pdsl.ir.program import Array, Quantity
from pdsl.reference.evaluator import Evaluator, Frame
from pdsl.reference.operations import apply
from pdsl.structs import dataclass

Nature = Literal[
    "input",  # a figure of the model, or of a data file
    "draw",  # a random number of the path
    "fixed",  # labels, the calendar, or a table that the compiler worked out
    "formula",
    "statistic",  # pasted, as it needs all the paths
    "pasted",  # pasted, as Excel has no function for it
    "root",  # pasted, and checked by a `residual`
    "residual",
    "requirement",
]


@dataclass(eq=False)
class Block:
    """A quantity, or a working of one, with pdsl's values. Unless it has a `body`, it holds them.

    `home` is the equation that it belongs to, and `shown` the one that it stands for in the
    workbook, if any. `what` names a working. If it has `labels`, its cells hold their texts.
    `allowed` is the difference from pdsl's values that rounding can explain, beside nine digits.
    A working `has_tie` if it cuts off a number that is whole but for rounding, as `mod` may on its
    way. A spreadsheet can then take the other side, and still reach the same result.
    """

    key: str
    axes: tuple[Axis, ...]
    values: Array
    nature: Nature
    span: Span
    home: Quantity | None = None
    shown: Quantity | None = None
    what: str = ""
    body: Expr | None = None
    labels: Dim | None = None
    allowed: float = 0.0
    is_pinned: bool = False
    may_be_blank: bool = False
    has_tie: bool = False

    @cached_property
    def row_axis(self) -> Axis | None:
        """Time runs down the rows, or else the longest dimension."""
        return max(self.axes, key=lambda a: (a.dim.is_time, a.dim.size), default=None)

    @cached_property
    def column_axes(self) -> tuple[Axis, ...]:
        return tuple(axis for axis in self.axes if axis is not self.row_axis)

    @cached_property
    def strides(self) -> dict[Axis, int]:
        """How many columns lie between the neighbours along each of the `column_axes`."""
        sizes = [axis.dim.size for axis in self.column_axes]
        return {axis: math.prod(sizes[at + 1 :]) for at, axis in enumerate(self.column_axes)}

    @property
    def height(self) -> int:
        return self.row_axis.dim.size if self.row_axis else 1

    @property
    def width(self) -> int:
        return self.values.size // self.height

    @cached_property
    def grid(self) -> Array:
        """The values by row and column."""
        values = self.values
        if self.row_axis:
            values = np.moveaxis(values, self.axes.index(self.row_axis), 0)
        return values.reshape(self.height, self.width)

    def cell(self, row: int, column: int) -> dict[Axis, int]:
        cell = {axis: column // stride % axis.dim.size for axis, stride in self.strides.items()}
        return cell | {self.row_axis: row} if self.row_axis else cell


@dataclass(frozen=True, eq=False)
class Settled(Expr):
    """A condition or an index that the cell's place decides, such as being in the first row."""

    order: tuple[Axis, ...]
    values: Array = field(repr=False)

    def _own_axes(self) -> frozenset[Axis]:
        return frozenset(self.order)

    def at(self, cell: Mapping[Axis, int]) -> float:
        return float(self.values[tuple(cell[axis] for axis in self.order)])


@dataclass(frozen=True, eq=False)
class Lookup(Expr):
    """The position of a value in the block `among`, which lists a dimension."""

    value: Expr
    among: str

    def children(self) -> tuple[Expr, ...]:
        return (self.value,)


@dataclass(frozen=True, eq=False)
class Rank(Expr):
    """The place from 0 of a key among those along an axis. Ties go by position."""

    axis: Axis
    key: Ref

    def children(self) -> tuple[Expr, ...]:
        return (self.key,)


@dataclass(frozen=True, eq=False)
class Omitted(Fault):
    """A term that a `where` leaves out. Its cell holds an empty text, which `MIN` passes over."""


def tolerance(values: Array) -> Array:
    return np.minimum(abs(values) * RELATIVE, CAP)


def are_close(left: Array, right: Array) -> Array:
    """Whether two values differ, but only by what a comparison forgives."""
    gap = abs(left - right)
    return np.asarray((gap > 0) & (gap <= tolerance(np.maximum(abs(left), abs(right)))))


class Calculator(Evaluator):
    """It works out a part of an equation as it was written, from the values of what it reads."""

    def over(self, node: Expr, axes: Sequence[Axis]) -> Array:
        frame = Frame.at({})
        for axis in reversed(axes):
            frame = frame.over(axis)
        shape = [axis.dim.size for axis in axes]
        with np.errstate(all="ignore"):
            return np.broadcast_to(self.value(node, frame), (*shape, 1))[..., 0]

    def _value(self, node: Expr, frame: Frame) -> Array:
        if not (isinstance(node, Op) and node.forgiving):
            return np.asarray(super()._value(node, frame), dtype=np.float64)
        value, *others = (self.value(operand, frame) for operand in node.operands)
        if node.name in COMPARISONS:
            return apply(node.name, value, np.where(are_close(value, *others), value, *others))
        if node.name in DATE_FUNCTIONS:
            return value
        if node.name == "snap":
            whole = np.floor(value + 0.5)
            is_near = abs(value - whole) <= np.maximum(tolerance(value), INDEX_TOLERANCE)
            return np.where(is_near, whole, value)
        return apply(node.name, value + tolerance(value) * (1 if node.name == "floor" else -1))
