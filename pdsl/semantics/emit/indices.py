"""Indices: which cell, or which step, a term names."""

from typing import NamedTuple

from pdsl.diagnostics import error
from pdsl.ir.nodes import Axis, Computed, Const, Dim, Index, Shift, label_text
from pdsl.semantics.check.dimensions import alike
from pdsl.semantics.emit.builder import Builder
from pdsl.semantics.emit.context import Context
from pdsl.semantics.emit.labels import index_of_number, lower_label, position_of
from pdsl.semantics.emit.values import Value, is_invalid
from pdsl.semantics.resolve import terms
from pdsl.semantics.resolve.symbols import DimensionSymbol, Parameter, is_built_in
from pdsl.semantics.resolve.terms import Term


class _Shifted(NamedTuple):
    """A term as `name + offset`, with the context in which that name is read."""

    name: Term
    offset: float
    context: Context


def _shifted(term: Term, context: Context) -> _Shifted:
    if isinstance(term, terms.Name) and isinstance(term.meaning, Parameter):
        argument = context.argument(term.meaning)
        if argument.passing.doubts:
            context.value(term)  # An index may need no value, but the doubts come with it.
        return _shifted(argument.term, argument.read_from(context.place))
    if isinstance(term, terms.Chain) and term.operators in (("+",), ("-",)):
        left, right = term.operands
        sign = 1 if term.operators == ("+",) else -1
        for moved, by in ((left, right), (right, left))[: 1 + (sign > 0)]:
            if (offset := terms.literal(context.unfolded(by)[0])) is not None:
                inner = _shifted(moved, context)
                return inner._replace(offset=inner.offset + sign * offset)
    return _Shifted(term, 0.0, context)


def _axis_named(term: Term, context: Context) -> Axis | None:
    """The axis whose current label a term is, if it is one."""
    if isinstance(term, terms.Name) and isinstance(term.meaning, DimensionSymbol):
        return context.axis(context.dimensions.of(term.meaning), term.span)
    if isinstance(term, terms.Name) and isinstance(term.meaning, terms.Over):
        axis = context.locals[term.meaning]
        assert isinstance(axis, Axis)
        return axis
    return None


def lower_index(term: Term, dim: Dim, context: Context, must_exist: bool = True) -> Index:
    """Unless it `must_exist`, a label that the dimension lacks is a position outside it."""
    name, offset, reader = _shifted(term, context)
    if dim.is_time:
        # As `x[age, male]` is the current age, `x[year, male]` is the current step.
        return (
            reader.step if is_built_in(name, "year") and not offset else lower_year(term, context)
        )
    is_label = isinstance(name, terms.Name) and not dim.is_numeric and _is_label(name, dim)
    axis = None if is_label else _axis_named(name, reader)
    if axis is not None and alike(axis.dim, dim):
        if offset == 0:
            return Shift(axis)
        if dim.spacing and offset % dim.spacing == 0 and abs(offset) < 1e9:
            return Shift(axis, int(offset / dim.spacing))
    if not must_exist and _is_absent(context.unfolded(term)[0], dim):
        return Computed(Builder(term.span).value(-1))
    if not dim.is_numeric:
        return Computed(lower_label(term, dim, context, must_exist).expr)
    if (label := terms.literal(term)) is not None:
        return Computed(Builder(term.span).value(position_of(label, dim, term.span)))
    value = context.number(term)
    if is_invalid(value):
        return Computed(value)
    return index_of_number(value, dim, context, must_exist)


def _is_absent(term: Term, dim: Dim) -> bool:
    """Whether it is a number or a quoted text that is no label. A bare word may be a slip."""
    if not isinstance(term, terms.Number | terms.Text):
        return False
    return term.value not in dim.positions and label_text(term.value) not in dim.positions


def _is_label(name: terms.Name, dim: Dim) -> bool:
    # A scan is much quicker than building `positions` for a million members.
    return name.text in dim.labels


def lower_year(term: Term, context: Context) -> Index:
    """The first step of a year. The name that `over y in year` gives is its own step."""
    equations, build = context.equations, Builder(term.span)
    clock = equations.clock
    name, offset, reader = _shifted(term, context)
    is_year = is_built_in(name, "year")
    if offset.is_integer() and abs(offset) < 1e9:
        is_alias = isinstance(name, terms.Name) and isinstance(name.meaning, terms.Over)
        axis = _axis_named(name, reader) if is_alias else None
        if axis and axis.dim.is_time and (clock.steps_per_year == 1 or not offset):
            return Shift(axis, int(offset))
        if is_year and clock.steps_per_year == 1:
            return build.moved(reader.step, int(offset))
    year = context.number(term)
    if isinstance(year, Const) and not year.fixed:
        if not year.value.is_integer():
            remedy = "Name a whole year. For one month, use `sum(x over year where …)`."
            raise error("E303", f"{year.value:g} is no calendar year", term.span, remedy)
        if isinstance(term, terms.Number) or year.value == clock.first_year:
            step = position_of(year.value, equations.time.dim, term.span)
            return Computed(build.value(step), None if step else "not after")
    if is_invalid(year):
        return Computed(year)
    years = build.sub(year, build.value(clock.first_year))
    fault = build.fault("E604", "there is no year ", year)
    whole = build.select(build.is_whole(years), years, fault)
    is_past = is_year and offset <= 0 and reader.step == equations.now
    return Computed(build.mul(whole, clock.steps_per_year), "not after" if is_past else None)


def within_horizon(value: Value, step: Index, context: Context) -> Value:
    """A value that is read in a named year. Even a constant has no value outside the horizon."""
    if step == context.step or (isinstance(step, Computed) and isinstance(step.position, Const)):
        return value
    clock, build = context.equations.clock, Builder(value.span)
    position = build.position(step)
    year = build.add(build.op("floor", build.div(position, clock.steps_per_year)), clock.first_year)
    fault = build.fault(
        "E604",
        "there is no year ",
        year,
        f": the model runs from {clock.first_year} to {clock.last_year}",
        remedy="For an earlier step use `prev` or `lag`, which take a value for before the start.",
    )
    inside = build.between(position, 0, build.value(clock.steps - 1))
    return value.carrying(build.select(inside, value.expr, fault))
