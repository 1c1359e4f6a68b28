"""Reading a cell of a quantity or of an array argument, and selecting the cells of a target."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from pdsl.diagnostics import Related, Span, did_you_mean, error
from pdsl.ir.nodes import Axis, Computed, Const, Dim, Expr, Index, Ref, Shift
from pdsl.ir.program import Kind
from pdsl.semantics.check.dimensions import listed
from pdsl.semantics.check.kinds import kind_of_rule
from pdsl.semantics.emit.builder import Builder
from pdsl.semantics.emit.context import Argument, Context
from pdsl.semantics.emit.indices import lower_index
from pdsl.semantics.emit.steps import is_current, period_number, step_indexed, within_horizon
from pdsl.semantics.emit.values import Value, is_invalid
from pdsl.semantics.findings import AlreadyReported
from pdsl.semantics.resolve import terms
from pdsl.semantics.resolve.symbols import (
    Parameter,
    RuleSymbol,
    Scope,
    Symbol,
    Undeclared,
    Unreadable,
    is_built_in,
)
from pdsl.semantics.resolve.terms import Subscript, Term
from pdsl.structs import dataclass

Selection = dict[Dim, Expr]
"""The position that an indexed target names in some dimensions. A year or month is its number."""


@dataclass(frozen=True)
class Array:
    """Something that can be indexed, as the equation `name`.

    `cells` are its dimensions after time, and `written` those that a full index lists. What an
    index leaves out is the step and cell of `reader`. `carried` are further axes of the equation.
    """

    name: str
    cells: tuple[Dim, ...]
    written: tuple[Dim, ...]
    reader: Context
    kind: Kind | None
    labels: Dim | None = None
    symbol: Symbol | None = None
    carried: tuple[Axis, ...] = ()


def array_named(name: terms.Name, context: Context) -> Array:
    match meaning := name.meaning:
        case Symbol() | RuleSymbol():
            is_measure = isinstance(meaning, Symbol) and meaning.keyword == "measure"
            if is_measure and not context.origin.in_measure:
                raise error(
                    "E214",
                    f"`{name.text}` is a measure, which the projection cannot read",
                    name.span,
                    "Measures are worked out afterwards. "
                    "Make this a `measure` too, or that a `let` if it needs only its own path.",
                    Related(meaning.span, "it is declared here"),
                )
            return array_of(meaning, context)
        case Parameter():
            return _array_argument(context.argument(meaning), context)
        case Scope():
            example = next(iter(meaning.names), "name")
            remedy = f"Name something in it, such as `{name.text}.{example}`."
            raise error("E210", f"`{name.text}` is a part, and has no value", name.span, remedy)
        case Undeclared():
            raise meaning.error(name.text, name.span)
        case Unreadable():
            raise AlreadyReported
    raise error("E210", f"a quantity is needed here, and `{name.text}` is none", name.span)


def array_of(symbol: Symbol | RuleSymbol, context: Context) -> Array:
    """A quantity, in the version that the context sees."""
    dimensions = context.dimensions
    cells, implied = dimensions.cells(symbol), dimensions.copies(context.scope)
    if isinstance(symbol, RuleSymbol):
        written = tuple(dim for dim in cells if dim not in implied)
        return Array(symbol.name, cells, written, context, kind_of_rule(symbol))
    under = None if context.place.looks_back else context.under.get(symbol)
    name = context.earlier.get(symbol) or under or symbol.name
    written = tuple(dim for dim in dimensions.written(symbol) if dim not in implied)
    labels = dimensions.text_labels(symbol)
    kind = "label" if labels else context.kinds.get(symbol)
    return Array(name, cells, written, context, kind, labels, symbol)


def _array_argument(argument: Argument, context: Context) -> Array:
    caller, declared = argument.read_from(context.place), argument.passing.declared
    if _is_whole_array(argument.term, declared or (), caller):
        assert isinstance(argument.term, terms.Name)
        array = array_named(argument.term, caller)
        return array if declared is None else replace(array, written=declared)
    # A formula gets an equation, so that other cells of it can be read.
    equations, inside = caller.equations, caller.in_own_step()

    @cache
    def own_axis(dim: Dim) -> Axis:
        return equations.fresh_axis(dim.name, dim)

    if declared is None:
        place = replace(inside.place, axes={}, opens=own_axis)
    else:
        own = {dim: own_axis(dim) for dim in declared if not dim.is_time}
        place = replace(inside.place, axes={**inside.place.axes, **own})
    value = replace(inside, place=place).value(argument.term)
    if is_invalid(value.expr):
        raise AlreadyReported
    used = equations.in_order(value.expr.axes)
    if declared is None:
        cells = tuple(a.dim for a in used if not a.dim.is_time and a is own_axis(a.dim))
        written = tuple(dim for dim in cells if dim not in caller.dimensions.copies(caller.scope))
        # A formula's dimensions have no order, so several of them are indexed by name.
        written = written if len(written) == 1 else ()
    else:
        cells, written = tuple(dim for dim in declared if not dim.is_time), declared
    axes = tuple(map(own_axis, cells))
    carried = tuple(axis for axis in used if axis not in axes)
    name = equations.fresh_name(caller.origin, "argument")
    equations.define(name, (*axes, *carried), value.expr, argument.term.span, caller.origin)
    return Array(name, cells, written, caller, value.kind, value.labels, None, carried)


def _is_whole_array(term: Term, dims: Sequence[Dim], context: Context) -> bool:
    """Whether a term is only the name of a quantity that has some dimensions."""
    if not isinstance(term, terms.Name):
        return False
    if isinstance(term.meaning, Parameter):
        outer = context.argument(term.meaning)
        passing = outer.passing
        follows = all(map(passing.follows, dims)) if dims else passing.declared != ()
        return follows and _is_whole_array(outer.term, dims, outer.caller)
    if isinstance(term.meaning, Symbol | RuleSymbol):
        cells = context.dimensions.cells(term.meaning)
        return all(dim.is_time or dim in cells for dim in dims)
    return False


def _chosen_dims(
    array: Array, subscripts: Sequence[Subscript], context: Context, span: Span
) -> dict[Dim, Term]:
    """Which dimension each index is for."""
    time = context.dimensions.time
    if all(subscript.name is None for subscript in subscripts):
        timeless = tuple(dim for dim in array.written if not dim.is_time)
        for dims in ((), array.written, timeless):
            if len(dims) == len(subscripts):
                return {dim: each.value for dim, each in zip(dims, subscripts, strict=True)}
        shown = array.written or array.cells
        remedy = f"Give them all in order, or some by name: `[{(shown or [time])[0].name} = …]`."
        names = terms.walk(*(subscript.value for subscript in subscripts))
        if any(isinstance(name, terms.Name) and is_built_in(name, "year", "t") for name in names):
            remedy = "For the step before, write `prev(x, first)`, and for a year `x at 2030`."
        count = f"{len(subscripts)} {'index' if len(subscripts) == 1 else 'indices'}"
        message = f"`{span.text}` gives {count} for something that has {listed(shown)}"
        raise error("E302", message, span, remedy)
    by_name = {dim.name: dim for dim in (*context.dimensions.periods.values(), *array.cells, time)}
    if array.symbol is not None and array.symbol.keyword != "flow":
        declared = [name.text for name in array.symbol.declaration.dimensions]
        written = context.dimensions.written(array.symbol)
        by_name = dict(zip(declared, written, strict=False)) | by_name
    chosen: dict[Dim, Term] = {}
    for subscript in subscripts:
        if (name := subscript.name) is None:
            message = "either every index has its dimension's name, or none has"
            raise error("E302", message, subscript.span, "Write `dimension = …` here too.")
        dim = context.dimensions.of(subscript.dimension) if subscript.dimension else None
        dim = dim if dim in array.cells else by_name.get(name)
        if dim is None or dim in chosen:
            problem = "is given twice" if dim else f"is not among {listed(array.cells)}"
            remedy = "" if dim else did_you_mean(name, by_name)
            raise error("E302", f"the dimension `{name}` {problem}", subscript.name_span, remedy)
        if dim.is_time:
            context.dimensions.require_time(subscript.name_span or span)
        chosen[dim] = subscript.value
    return chosen


def _indices(
    array: Array, subscripts: Sequence[Subscript], context: Context, span: Span
) -> dict[Dim, Index]:
    return _lowered(_chosen_dims(array, subscripts, context, span), context)


def _lowered(
    chosen: dict[Dim, Term], context: Context, must_exist: bool = True
) -> dict[Dim, Index]:
    """An index for each dimension. The parts of a date make one, for time."""
    dated = {dim: term for dim, term in chosen.items() if dim.is_time}
    given = {d: lower_index(t, d, context, must_exist) for d, t in chosen.items() if d not in dated}
    if dated:
        given[context.dimensions.time] = step_indexed(dated, context)
    if any(isinstance(each, Computed) and is_invalid(each.position) for each in given.values()):
        raise AlreadyReported
    return given


def read(array: Array, subscripts: Sequence[Subscript], context: Context, span: Span) -> Value:
    """The cell of an array that some indices name."""
    return _cell(array, _indices(array, subscripts, context, span), context, span)


def holds_in_cell(
    array: Array, subscripts: Sequence[Subscript], context: Context, span: Span
) -> Expr:
    """Whether some indices name a cell of an array of conditions, and that cell is true."""
    build, exists = Builder(span), []
    given = _lowered(_chosen_dims(array, subscripts, context, span), context, must_exist=False)
    for dim, index in given.items():
        if not dim.is_time and (isinstance(index, Computed) or index.offset):
            position = build.position(index)
            exists += [
                build.is_whole(position),
                build.between(position, 0, build.value(dim.size - 1)),
            ]
    return build.all(*exists, _cell(array, given, context, span).expr)


def _cell(array: Array, given: dict[Dim, Index], context: Context, span: Span) -> Value:
    time, reader = context.dimensions.time, array.reader
    cells = [given.get(dim) or Shift(reader.axis(dim, span)) for dim in array.cells]
    indices = (given.get(time, reader.step), *cells, *map(Shift, array.carried))
    value = Value(Ref(span, array.name, indices), array.kind, array.labels)
    return within_horizon(value, given[time], context) if time in given else value


def selection_of(
    target: terms.Indexed | None, symbol: Symbol, context: Context, when: Expr | None = None
) -> Selection:
    """The cells that a `set` or a rule names. A computed index must exist `when` it is used."""
    if target is None:
        return {}
    chosen = _chosen_dims(array_of(symbol, context), target.subscripts, context, target.span)
    dated = {
        d: term for d, term in chosen.items() if d.is_time and not is_current(term, d, context)
    }
    selection = _dates_selected(dated, when, context) if dated else {}
    for dim, index in _lowered({d: t for d, t in chosen.items() if not d.is_time}, context).items():
        # `x[age, male]` leaves `age` free.
        if index != Shift(context.equations.axis(dim)):
            selection[dim] = position = Builder(chosen[dim].span).position(index)
            if not isinstance(position, Const):
                _check_exists(position, dim, when, context)
    return selection


def _dates_selected(dated: dict[Dim, Term], when: Expr | None, context: Context) -> Selection:
    """A year, a month of every year, or both. A date names one step."""
    equations, time = context.equations, context.dimensions.time
    selection = {d: period_number(term, d, context) for d, term in dated.items() if d is not time}
    if (term := dated.get(time)) is None:
        return selection
    build, clock, step = Builder(term.span), equations.clock, step_indexed(dated, context)
    position, parts = build.position(step), [time]
    if clock.period_name and context.value(term).kind == "date":
        parts.append(equations.periods[clock.period_name])
    if isinstance(position, Const):
        at = int(position.value)
        numbers = map(build.value, (clock.year(at), clock.period(at)))
        return selection | dict(zip(parts, numbers, strict=False))
    _check_exists(position, time, when, context)
    return selection | {dim: equations.date_part(dim, step, term.span) for dim in parts}


def _check_exists(position: Expr, dim: Dim, when: Expr | None, context: Context) -> None:
    build = Builder(position.span)
    inside = build.between(position, 0, build.value(dim.size - 1))
    exists = build.all(build.is_whole(position), inside)
    fault = build.fault("E604", f"`{position.span.text}` is no label of `{dim.name}`{{where}}")
    context.check(build.select(when, exists, True) if when else exists, fault)


def is_selected(selection: Selection, context: Context, build: Builder) -> list[Expr]:
    """The conditions under which the current cell is one of a selection."""
    equations = context.equations

    def own(dim: Dim) -> Expr:
        if dim.is_time:
            return equations.date_part(dim, equations.now, build.span)
        return build.position(equations.axis(dim))

    return [build.op("eq", own(dim), named) for dim, named in selection.items()]


def may_overlap(one: Selection, other: Selection) -> bool:
    return not any(
        isinstance(mine, Const)
        and isinstance(theirs := other.get(dim), Const)
        and mine.value != theirs.value
        for dim, mine in one.items()
    )
