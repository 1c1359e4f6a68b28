"""The tables that a method of several steps fills in, such as a sort or an elimination."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from pdsl.diagnostics import Span
from pdsl.ir.nodes import Axis, Computed, Dim, Expr, Index, Order, Position, Reduce, Ref, Shift
from pdsl.ir.program import Role
from pdsl.semantics.emit.builder import Builder, substituted
from pdsl.semantics.emit.context import Context
from pdsl.semantics.emit.values import is_invalid
from pdsl.semantics.findings import AlreadyReported
from pdsl.structs import dataclass


@dataclass(frozen=True)
class Table:
    """An equation that may be read before it is defined. An index gives its `own` axes."""

    name: str
    shared: tuple[Axis, ...]
    own: tuple[Axis, ...]
    span: Span
    context: Context

    def __getitem__(self, indices: Axis | Index | tuple[Axis | Index, ...]) -> Ref:
        given = indices if isinstance(indices, tuple) else (indices,)
        axes = (self.context.equations.time, *self.shared, *given)
        return Ref(
            self.span, self.name, tuple(Shift(a) if isinstance(a, Axis) else a for a in axes)
        )

    def define(self, body: Expr) -> "Table":
        context = self.context
        context.equations.define(
            self.name, (*self.shared, *self.own), body, self.span, context.origin
        )
        return self


class Workings:
    """The tables of one call, whose arguments are lowered in the context `inside`.

    If it `is_open`, the arguments get a new axis for each dimension that they use. Those are
    kept in `opened`, so that the method can tell which dimensions an argument has.
    """

    def __init__(self, span: Span, context: Context, is_open: bool = False) -> None:
        self.build = Builder(span)
        self.opened: dict[Dim, Axis] = {}
        self.inside = context.in_own_step()
        self._context = context
        self._failures = context.findings.failures
        if is_open:
            place = replace(self.inside.place, axes={}, opens=self._open)
            self.inside = replace(self.inside, place=place)

    def _open(self, dim: Dim) -> Axis:
        if dim not in self.opened:
            self.opened[dim] = self._context.equations.fresh_axis(dim.name, dim)
        return self.opened[dim]

    def dims_of(self, *values: Expr | None) -> list[Dim]:
        """The dimensions that some arguments have opened."""
        given = [value for value in values if value is not None]
        if self._context.findings.failures > self._failures or any(map(is_invalid, given)):
            raise AlreadyReported
        return [dim for dim, axis in self.opened.items() if any(axis in v.axes for v in given)]

    def axis_like(self, axis: Axis) -> Axis:
        """A new axis with as many positions. It is never time's, of which a table has one."""
        if axis.dim.is_time:
            return self.counter(axis.dim.size)
        return self._context.equations.fresh_axis(axis.name, axis.dim)

    def counter(self, size: int) -> Axis:
        dim = Dim("place", tuple(map(float, range(1, size + 1))))
        return self._context.equations.fresh_axis(dim.name, dim)

    def table(self, what: str, shared: Iterable[Axis], *own: Axis) -> Table:
        """One that is repeated over the `shared` axes."""
        context = self._context
        name = context.equations.fresh_name(context.origin, what)
        ordered = context.equations.in_order(set(shared) - set(own))
        return Table(name, ordered, own, self.build.span, context)

    def filled(self, what: str, body: Expr, *own: Axis) -> Table:
        return self.table(what, body.axes, *own).define(body)

    def cells(self, what: str, value: Expr, axis: Axis, *more: Axis) -> Table:
        """A table of an argument, whose first index runs along an `over`."""
        if axis.dim.is_time:
            twin = self.axis_like(axis)
            value, axis = substituted(value, axis, Computed(self.build.position(twin))), twin
        return self.filled(what, value, axis, *more)

    def total(self, like: Axis, term: Callable[[Axis], Expr]) -> Expr:
        axis = self.axis_like(like)
        return Reduce(self.build.span, "sum", axis, term(axis))

    def beside(self, own: Axis, side: Order, term: Callable[[Index], Expr]) -> Expr:
        """The sum over the positions on one side of a recurrence's own."""
        build, axis = self.build, self.axis_like(own)
        there = Position(build.span, axis)
        is_beside = build.op("gt" if side == "after" else "lt", there, build.position(own))
        return Reduce(build.span, "sum", axis, term(Computed(there, side)), is_beside)

    def result(self, value: Expr, moved: dict[Axis, Index] | None = None) -> Expr:
        """The method's outcome, at the caller's step and cell."""
        context, span = self._context, self.build.span
        role: Role = "method"
        quantity = context.helper("result", value, role=role)
        places = {context.equations.time: context.step} | (moved or {})
        for dim, axis in self.opened.items():
            if axis in value.axes and axis not in places:
                places[axis] = Shift(context.axis(dim, span))
        return context.equations.read(quantity, span, places)
