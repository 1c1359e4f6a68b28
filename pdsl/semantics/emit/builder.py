"""The builder: shorthand for IR nodes that all come from one place in the text."""

from dataclasses import replace
from functools import reduce

from pdsl.diagnostics import Span
from pdsl.ir.graph import rewrite
from pdsl.ir.nodes import (
    Axis,
    Computed,
    Const,
    Expr,
    Fault,
    Index,
    Op,
    Position,
    Ref,
    Select,
    Shift,
)
from pdsl.structs import dataclass

Operand = Expr | float


@dataclass(frozen=True)
class Builder:
    """It makes nodes with one span. A plain number as an operand is compiled into the kernel."""

    span: Span

    def expr(self, operand: Operand) -> Expr:
        if isinstance(operand, Expr):
            return operand
        is_condition = isinstance(operand, bool)
        return Const(self.span, float(operand), fixed=True, is_condition=is_condition)

    def value(self, number: float) -> Expr:
        """A number that may change without a new kernel."""
        return Const(self.span, float(number))

    def op(self, name: str, *operands: Operand) -> Expr:
        return Op(self.span, name, tuple(map(self.expr, operands)))

    def forgiving(self, name: str, *operands: Operand) -> Expr:
        """A comparison, `floor`, `ceil` or `snap` that forgives binary rounding, as users' do."""
        return Op(self.span, name, tuple(map(self.expr, operands)), forgiving=True)

    def add(self, left: Operand, right: Operand) -> Expr:
        return self.op("add", left, right)

    def sub(self, left: Operand, right: Operand) -> Expr:
        return self.op("sub", left, right)

    def mul(self, left: Operand, right: Operand) -> Expr:
        return self.op("mul", left, right)

    def div(self, left: Operand, right: Operand) -> Expr:
        return self.op("div", left, right)

    def clamp(self, value: Operand, low: Operand, high: Operand) -> Expr:
        return self.op("min", self.op("max", value, low), high)

    def mod(self, value: Operand, divisor: Operand) -> Expr:
        return self.sub(value, self.mul(divisor, self.op("floor", self.div(value, divisor))))

    def select(self, condition: Expr, then: Operand, otherwise: Operand) -> Expr:
        return Select(self.span, condition, self.expr(then), self.expr(otherwise))

    def all(self, *conditions: Expr) -> Expr:
        return reduce(lambda left, right: self.select(left, right, False), conditions)

    def any(self, *conditions: Expr) -> Expr:
        return reduce(lambda left, right: self.select(left, True, right), conditions)

    def between(self, value: Expr, low: Operand, high: Operand) -> Expr:
        return self.all(self.op("ge", value, low), self.op("le", value, high))

    def within(self, value: Expr, low: Operand, high: Operand) -> Expr:
        """`between`, but forgiving."""
        return self.all(self.forgiving("ge", value, low), self.forgiving("le", value, high))

    def is_whole(self, value: Expr) -> Expr:
        return self.op("eq", value, self.op("floor", value))

    def position(self, index: Index | Axis) -> Expr:
        if isinstance(index, Axis):
            return Position(self.span, index)
        if not isinstance(index, Shift):
            return index.position
        position = Position(self.span, index.axis)
        return self.add(position, index.offset) if index.offset else position

    def is_first(self, index: Index | Axis) -> Expr:
        return self.op("eq", self.position(index), 0)

    def fault(self, code: str, *message: str | Expr, remedy: str = "") -> Expr:
        return Fault(self.span, code, message, remedy)

    def moved(self, index: Index, offset: int) -> Index:
        """An index, some positions further on."""
        if isinstance(index, Shift):
            return Shift(index.axis, index.offset + offset)
        if not offset:
            return index
        looks_back = offset < 0 and index.order in ("before", "not after")
        return Computed(self.add(index.position, offset), "before" if looks_back else None)

    def first_step(self) -> Index:
        return Computed(self.expr(0), "not after")


def pure(value: Expr) -> Expr:
    """The value marked as having no unit, so that what it multiplies keeps its own."""
    return replace(value, unit="pure")


def substituted(root: Expr, axis: Axis, index: Index) -> Expr:
    """An expression with an index in the place of one of its axes."""

    def change(node: Expr, old: Expr) -> Expr:
        build = Builder(node.span)
        if isinstance(node, Position) and node.axis is axis:
            node = build.position(index)
        elif isinstance(node, Ref) and axis in node.axes:
            indices = tuple(
                build.moved(index, each.offset)
                if isinstance(each, Shift) and each.axis is axis
                else each
                for each in node.indices
            )
            node = Ref(node.span, node.name, indices)
        return replace(node, unit=old.unit) if old.unit and node is not old else node

    return rewrite(root, change)
