"""The equations of one scenario while they are being built, and the keys that they go by."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Literal, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pdsl.diagnostics import Diagnostic, Span
from pdsl.ir.dates import first_days
from pdsl.ir.graph import Quantities
from pdsl.ir.nodes import Axis, Dim, Expr, Index, Reduce, Ref, Shift
from pdsl.ir.program import Array, Caution, Clock, Origin, Quantity, Role
from pdsl.ir.sizes import Extent
from pdsl.semantics import limits
from pdsl.semantics.emit.builder import Builder
from pdsl.semantics.resolve.symbols import RuleSymbol, Symbol

Tick = Literal["year", "quarter", "month", "t", "step", "step_date", "new_year", "draw_date"]
"""What the clock can say of a step. `draw_date` counts months, and keys the draws."""

_ROLES: dict[Tick, Role] = {
    "year": "calendar",
    "quarter": "period",
    "month": "period",
    "t": "elapsed",
    "step": "elapsed",
    "step_date": "date",
}
_PIECE = 50_000
"""The figures that are looked at together, so that a long table needs no second copy."""


def origin_of(symbol: Symbol | RuleSymbol) -> Origin:
    """The origin of a helper that serves a quantity or a rule."""
    if isinstance(symbol, RuleSymbol):
        return Origin("helper", symbol.name if symbol.statement.name else "", symbol.scope.name)
    return Origin("helper", symbol.name, symbol.scope.name, symbol.keyword == "measure")


def under_rules(symbol: Symbol, rank: tuple[int, int] | None = None) -> str:
    """The key of a quantity's value below one layer of its rules, or below them all."""
    ranks = symbol.rule_ranks
    return f"{symbol.name}#under{ranks.index(rank) if rank else 0}" if ranks else symbol.name


def closing_of(stock: str) -> str:
    return f"{stock}#closing"


def known_of(name: str) -> str:
    """The key of the condition that an equation is not blank."""
    return f"{name}#known"


def row_of(rule: RuleSymbol) -> str:
    """The key of the number of the row that a rule takes."""
    return rule.name if rule.is_ladder else f"{rule.name}#row"


class Equations:
    """A growing system of equations. Each starts with the time axis; a table has it if it moves.

    An equation may be read before it is made. `promised` holds the job that makes each such one.
    """

    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self._months = clock.start + clock.months_per_step * np.arange(clock.steps)
        years = self._months // 12
        # The first step of each calendar year has that year for its label.
        labels = (
            years + (np.arange(clock.steps) - np.searchsorted(years, years)) / clock.steps_per_year
        )
        self.time = Axis("step", Dim("year", tuple(labels.tolist()), is_time=True))
        self.years = Dim("year", tuple(map(float, range(clock.first_year, clock.last_year + 1))))
        self.periods = {
            name: Dim(name, tuple(map(float, range(1, count + 1))), is_time=True)
            for name, count in (("quarter", 4), ("month", 12))
            if count <= clock.steps_per_year
        }
        self.now = Shift(self.time)
        self.quantities: Quantities = {}
        self.inputs: dict[str, Array] = {}
        self.cautions: list[Caution] = []
        self.requirements: list[Caution] = []
        self.promised: dict[str, Callable[[], None]] = {}
        self._started: set[Callable[[], None]] = set()
        self._own_axes = {self.time.dim: self.time}
        self._rank = {self.time: 0}
        self._made: Counter[str] = Counter()
        self._shared_tables: dict[tuple[str, Dim], str] = {}

    def ensure(self, name: str) -> None:
        """Run the job that makes an equation, unless it has started."""
        job = self.promised.get(name)
        if job is not None and job not in self._started:
            self._started.add(job)
            job()

    def axis(self, dim: Dim) -> Axis:
        """The axis that a quantity has for a dimension that it declares."""
        if dim not in self._own_axes:
            self._own_axes[dim] = self.fresh_axis(dim.name, dim)
        return self._own_axes[dim]

    def fresh_axis(self, name: str, dim: Dim) -> Axis:
        axis = Axis(name, dim)
        self._rank[axis] = len(self._rank)
        return axis

    def in_order(self, axes: Iterable[Axis]) -> tuple[Axis, ...]:
        """Some axes without time's, in an order that owes nothing to the order of the lines."""

        def key(axis: Axis) -> tuple[bool, bool, str, int]:
            is_inner = axis is not self._own_axes.get(axis.dim)
            return not axis.dim.is_time, is_inner, axis.name, self._rank[axis]

        return tuple(sorted(set(axes) - {self.time}, key=key))

    def fresh_name(self, origin: Origin, what: str) -> str:
        stem = f"{origin.owner or origin.part}#{what}"
        self._made[stem] += 1
        return stem if self._made[stem] == 1 else f"{stem}_{self._made[stem]}"

    def define(
        self,
        name: str,
        axes: Sequence[Axis],
        body: Expr,
        span: Span,
        origin: Origin,
        checked: bool = False,
    ) -> Quantity:
        limits.refuse_above(limits.QUANTITIES, len(self.quantities), "equations", span)
        extent = Extent(origin, [axis.dim for axis in axes])
        limits.refuse_above(
            limits.DIMENSIONS, len(axes), "dimensions of one quantity", span, extent
        )
        cells = math.prod(axis.dim.size for axis in axes)
        limits.refuse_above(limits.CELLS, cells, "cells of one quantity", span, extent)
        self.quantities[name] = Quantity(name, (self.time, *axes), body, span, origin, checked)
        return self.quantities[name]

    def helper(self, origin: Origin, what: str, body: Expr, *more: Axis) -> Quantity:
        """An equation over the axes that its body uses, and `more`."""
        axes = self.in_order({*body.axes, *more})
        return self.define(self.fresh_name(origin, what), axes, body, body.span, origin)

    def check(self, origin: Origin, holds: Expr, fault: Expr) -> None:
        """Stop the run with a fault wherever a condition is false."""
        body = Builder(fault.span).select(holds, 0, fault)
        name, axes = self.fresh_name(origin, "check"), self.in_order(body.axes)
        self.define(name, axes, body, fault.span, origin.with_role("check"), checked=True)

    def caution(self, origin: Origin, holds: Expr, warning: Diagnostic) -> None:
        """Let the run give a warning if a condition is ever false."""
        self.cautions.append(self.watch(origin, holds, warning))

    def watch(self, origin: Origin, holds: Expr, warning: Diagnostic) -> Caution:
        """The equations that tell in which cells a condition is false, and from which step."""
        outcome, build = self.helper(origin, "holds", holds), Builder(holds.span)
        if outcome.axes[1:]:
            step = self.fresh_axis("year", self.time.dim)
            left = build.sub(build.value(self.clock.steps), build.position(step))
            then = self.read(outcome, holds.span, {self.time: Shift(step)})
            tally: Expr = Reduce(holds.span, "max", step, build.select(then, 0, left))
        else:
            tally = build.op("not", self.read(outcome, holds.span))
        failures = self.helper(_afterwards(outcome), "failures", tally)
        return Caution(warning, outcome.name, failures.name)

    def failures(self, condition: Quantity) -> Quantity:
        """The count of the steps and cells in which an equation is false."""
        span = condition.span
        total = self.count(Builder(span).op("not", self.read(condition, span)), condition)
        return self.helper(_afterwards(condition), "failures", total)

    def count(self, condition: Expr, like: Quantity) -> Expr:
        """In how many of a quantity's steps and cells a condition holds."""
        span = condition.span
        for axis in reversed(like.axes[1:]):
            condition = Reduce(span, "sum", axis, condition)
        by_step = self.helper(_afterwards(like), "count", condition)
        step = self.fresh_axis("year", self.time.dim)
        return Reduce(span, "sum", step, self.read(by_step, span, {self.time: Shift(step)}))

    def table(
        self, origin: Origin, what: str, axes: Sequence[Axis], values: ArrayLike, span: Span
    ) -> Quantity:
        name = self.fresh_name(origin, what)
        array = self.inputs[name] = np.asarray(values, dtype=np.float64, order="C")
        finite = bool(np.isfinite(array).all())
        # A single figure may be a dial, which takes any value without being lowered again.
        pieces = np.array_split(array.reshape(-1), array.size // _PIECE + 1)
        is_whole = bool(axes) and not any((np.floor(piece) < piece).any() for piece in pieces)
        table = Quantity(name, tuple(axes), None, span, origin, finite, is_whole=is_whole)
        self.quantities[name] = table
        return self.quantities[name]

    def shared_table(
        self,
        what: str,
        dim: Dim,
        values: Callable[[], ArrayLike],
        index: Index,
        span: Span,
        role: Role = "helper",
    ) -> Expr:
        """A cell of a table along one dimension that is made once, for all who ask."""
        if (what, dim) not in self._shared_tables:
            title = what if dim.is_time else f"{dim.name}_{what}"
            table = self.table(Origin(role), title, [self.axis(dim)], values(), span)
            self._shared_tables[what, dim] = table.name
        return Ref(span, self._shared_tables[what, dim], (index,))

    def calendar(self, what: Tick, step: Index, span: Span) -> Expr:
        """What the clock says in a step."""
        values, role = partial(self._ticks, what), _ROLES.get(what, "helper")
        return self.shared_table(what, self.time.dim, values, step, span, role)

    def _ticks(self, what: Tick) -> ArrayLike:
        months, per_year = self._months, self.clock.steps_per_year
        steps = np.arange(self.clock.steps)
        if what == "step_date":
            return first_days(months)
        ticks: dict[Tick, ArrayLike] = {
            "year": months // 12,
            "quarter": months % 12 // 3 + 1,
            "month": months % 12 + 1,
            "t": steps / per_year,
            "step": steps,
            "new_year": steps % per_year == 0,
            "draw_date": months + 1,
        }
        return ticks[what]

    def date_part(self, dim: Dim, step: Index, span: Span) -> Expr:
        """The year, the quarter or the month of a step, by the dimension of that name."""
        return self.calendar(cast(Tick, dim.name), step, span)

    def labels_in_steps(self, dim: Dim) -> NDArray[np.int64]:
        """For each step, its position among the years, the quarters or the months."""
        first = self.clock.first_year if dim is self.time.dim else 1
        return np.asarray(self._ticks(cast(Tick, dim.name)), dtype=np.int64) - first

    def by_step(self, values: Array, dims: Sequence[Dim]) -> tuple[list[Axis], Array]:
        """Figures by year, month or quarter as a table for each step: its axes and its values."""
        dated = [at for at, dim in enumerate(dims) if dim.is_time]
        axes = [self.axis(dim) for dim in dims if not dim.is_time]
        if not dated:
            return axes, values
        in_front = np.moveaxis(values, dated, range(len(dated)))
        return [self.time, *axes], in_front[tuple(self.labels_in_steps(dims[at]) for at in dated)]

    def read(self, quantity: Quantity, span: Span, moved: dict[Axis, Index] | None = None) -> Ref:
        """A quantity's cell at the reader's own position, except on the axes that are `moved`."""
        moved = moved or {}
        return Ref(span, quantity.name, tuple(moved.get(a, Shift(a)) for a in quantity.axes))


def _afterwards(quantity: Quantity) -> Origin:
    return Origin("helper", quantity.owner, quantity.origin.part, in_measure=True)
