"""Which step a year, a month, a quarter or a date names."""

from collections.abc import Mapping

from pdsl.diagnostics import Span, error
from pdsl.ir.nodes import Computed, Const, Dim, Expr, Index, Order, Shift
from pdsl.semantics.emit.builder import Builder
from pdsl.semantics.emit.calendar import Calendar
from pdsl.semantics.emit.context import Context
from pdsl.semantics.emit.indices import Shifted, axis_named, shifted
from pdsl.semantics.emit.values import Value, is_invalid
from pdsl.semantics.findings import AlreadyReported
from pdsl.semantics.resolve import terms
from pdsl.semantics.resolve.symbols import is_built_in
from pdsl.semantics.resolve.terms import Term

_BEFORE_THE_START = (
    "For an earlier step use `prev` or `lag`, which take a value for before the start."
)


def is_current(term: Term, dim: Dim, context: Context) -> bool:
    """Whether an index is only the name of its part of the date, as in `cpi[year, month]`."""
    name, offset, reader = shifted(term, context)
    return is_built_in(name, dim.name) and not offset and reader.step == context.step


def step_indexed(given: Mapping[Dim, Term], context: Context) -> Index:
    """The step that the indices for `year`, and for `month` or `quarter`, name together."""
    time = context.dimensions.time
    if all(is_current(term, dim, context) for dim, term in given.items()):
        return context.step
    when = given.get(time)
    periods = [(dim, term) for dim, term in given.items() if dim is not time]
    if when is not None and not periods:
        name, offset, reader = shifted(when, context)
        return reader.step if is_built_in(name, "year") and not offset else step_at(when, context)
    (dim, term), *others = periods
    if others:
        raise error(
            "E302", "a step is named by its month or by its quarter", term.span, "Keep one."
        )
    span = (when or term).span
    year = context.number(when) if when else context.equations.calendar("year", context.step, span)
    order: Order | None = None
    if when is not None:
        named = shifted(when, context)
        order = "before" if _is_this_year(named, context) and named.offset <= -1 else None
    return _first_step(year, period_number(term, dim, context), dim.size, order, span, context)


def step_at(term: Term, context: Context) -> Index:
    """The step that holds a date, or the first of a year. An `over y in year` names its own."""
    clock, build = context.equations.clock, Builder(term.span)
    named = name, offset, reader = shifted(term, context)
    if offset.is_integer() and abs(offset) < 1e9:
        is_alias = isinstance(name, terms.Name) and isinstance(name.meaning, terms.Over)
        axis = axis_named(name, reader) if is_alias else None
        if axis and axis.dim.is_time and (clock.steps_per_year == 1 or not offset):
            return Shift(axis, int(offset))
        if is_built_in(name, "year") and clock.steps_per_year == 1:
            return build.moved(reader.step, int(offset))
        if is_built_in(name, "step_date") and not offset:
            return reader.step
    value = context.ordered(term)
    if is_invalid(value.expr):
        raise AlreadyReported
    if value.kind == "date":
        return _holding(term, value.expr, context)
    is_past = _is_this_year(named, context) and offset <= 0
    return _first_step(value.expr, None, 1, "not after" if is_past else None, term.span, context)


def period_number(term: Term, dim: Dim, context: Context) -> Expr:
    """A month or a quarter, from 1."""
    build = Builder(term.span)
    if (number := terms.literal(term)) is not None:
        if number not in dim.labels:
            message = f"there is no {dim.name} {number:g}"
            raise error("E303", message, term.span, f"They run from 1 to {dim.size}.")
        return build.value(number)
    value = build.forgiving("snap", context.number(term))
    exists = build.all(build.is_whole(value), build.between(value, 1, dim.size))
    fault = build.fault("E604", f"there is no {dim.name} ", value, remedy=_BEFORE_THE_START)
    return build.select(exists, value, fault)


def _is_this_year(named: Shifted, context: Context) -> bool:
    return is_built_in(named.name, "year") and named.context.step == context.equations.now


def _first_step(
    year: Expr, period: Expr | None, periods: int, order: Order | None, span: Span, context: Context
) -> Index:
    """The first step in a year, or in one of its `periods`. The model may start within that."""
    clock, build, length = context.equations.clock, Builder(span), 12 // periods
    if isinstance(year, Const) and not year.fixed and isinstance(period, Const | None):
        if not year.value.is_integer():
            remedy = "Name a whole year, or a date such as 2030-07-01."
            raise error("E303", f"{year.value:g} is no calendar year", span, remedy)
        month = int(12 * year.value + (length * (period.value - 1) if period else 0))
        step = clock.first_step_in(range(month, month + length))
        if step is not None:
            return Computed(build.value(step), None if step else "not after")
        if not context.calls:
            what = (
                f"`year` has no label `{year.value:g}`" if not period else "there is no such step"
            )
            raise error("E303", what, span, f"The model runs {clock.extent}.")
    year = build.forgiving("snap", year)
    whole = build.select(build.is_whole(year), year, build.fault("E604", "there is no year ", year))
    months = build.sub(build.mul(whole, 12), build.value(clock.start))
    if period is not None:
        months = build.add(months, build.mul(build.sub(period, 1), length))
    if clock.first_month > 1:
        months = build.select(build.op("gt", months, -length), build.op("max", months, 0), months)
        months = build.select(build.op("lt", months, 0), build.sub(months, 12), months)
    return Computed(build.op("ceil", build.div(months, clock.months_per_step)), order)


def _holding(term: Term, date: Expr, context: Context) -> Index:
    clock, build = context.equations.clock, Builder(term.span)
    if isinstance(term, terms.Date):
        step = clock.step_holding(term.value)
        if step is None:
            message = f"{term.span.text} lies outside the model's time"
            raise error("E303", message, term.span, f"The model runs {clock.extent}.")
        return Computed(build.value(step), None if step else "not after")
    months = build.sub(Calendar(build, context).parts(date).month, build.value(clock.start))
    return Computed(build.op("floor", build.div(months, clock.months_per_step)))


def within_horizon(value: Value, step: Index, context: Context) -> Value:
    """A value that is read in a named step. Even a constant has no value outside the horizon."""
    if step == context.step or (isinstance(step, Computed) and isinstance(step.position, Const)):
        return value
    clock, build = context.equations.clock, Builder(value.span)
    position = build.position(step)
    named: tuple[str | Expr, ...] = ("that lies outside the model's time",)
    if clock.first_month == 1:
        years = build.op("floor", build.div(position, clock.steps_per_year))
        named = ("there is no year ", build.add(years, clock.first_year))
    fault = build.fault(
        "E604", *named, f": the model runs {clock.extent}", remedy=_BEFORE_THE_START
    )
    inside = build.between(position, 0, build.value(clock.steps - 1))
    return value.carrying(build.select(inside, value.expr, fault))
