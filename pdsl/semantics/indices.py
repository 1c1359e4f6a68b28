"""Indices: which cell, or which step, an expression names."""

from pdsl.diagnostics import PdslError, error
from pdsl.ir.nodes import Axis, Computed, Const, Dim, Expr, Index, Shift
from pdsl.semantics.constants import constant
from pdsl.semantics.context import Context, is_unlowered
from pdsl.semantics.labels import alike, index_of_number, lower_label, moved, position_of
from pdsl.semantics.maker import Maker
from pdsl.semantics.symbols import AlreadyReported, DimensionSymbol
from pdsl.syntax import tree
from pdsl.syntax.tree import literal


def lower_index(node: tree.Expression, dim: Dim, context: Context) -> Index:
    if dim.is_time:
        # As `x[age, male]` is the current age, `x[year, male]` is the current step.
        is_now = isinstance(node, tree.Name) and node.text == "year"
        return context.step if is_now else lower_year(node, context)
    name, offset = _name_and_offset(node)
    is_label = name is not None and name.text in dim.positions
    axis = None if name is None or is_label else _axis_named(name, context)
    if axis is not None and alike(axis.dim, dim):
        if offset == 0:
            return Shift(axis)
        if dim.spacing and offset % dim.spacing == 0 and abs(offset) < 1e9:
            return Shift(axis, int(offset / dim.spacing))
    if not dim.is_numeric:
        return Computed(lower_label(node, dim, context))
    if (label := literal(node)) is not None:
        return Computed(Maker(node.span).value(position_of(label, dim, node.span)))
    value = context.number(node)
    return Computed(value) if is_unlowered(value) else index_of_number(value, dim, context)


def lower_year(node: tree.Expression, context: Context) -> Index:
    """The first step of a year. The name that `over y in year` gives is its own step."""
    equations, make = context.equations, Maker(node.span)
    clock = equations.clock
    name, offset = _name_and_offset(node)
    if name is not None and offset.is_integer() and abs(offset) < 1e9:
        local = context.locals.get(name.text)
        if (
            isinstance(local, Axis)
            and local.dim.is_time
            and (clock.steps_per_year == 1 or not offset)
        ):
            return Shift(local, int(offset))
        if name.text == "year" and clock.steps_per_year == 1:
            return moved(context.step, int(offset), make) if offset else context.step
    year = context.number(node)
    if isinstance(year, Const) and not year.fixed:
        if not year.value.is_integer():
            remedy = "Name a whole year. For one month, use `sum(x over year where …)`."
            raise error("E303", f"{year.value:g} is no calendar year", node.span, remedy)
        if literal(node) is not None or year.value == clock.first_year:
            step = position_of(year.value, equations.time.dim, node.span)
            return Computed(make.value(step), None if step else "not after")
    if is_unlowered(year):
        return Computed(year)
    years = make.sub(year, make.value(clock.first_year))
    whole = make.select(make.is_whole(years), years, make.fault("E604", "there is no year ", year))
    is_past = name is not None and name.text == "year" and offset <= 0
    is_past &= context.step == equations.now
    return Computed(make.mul(whole, clock.steps_per_year), "not after" if is_past else None)


def within_horizon(value: Expr, step: Index, context: Context) -> Expr:
    """A value that is read in a named year. Even a constant has no value outside the horizon."""
    if step == context.step or (isinstance(step, Computed) and isinstance(step.position, Const)):
        return value
    clock, make = context.equations.clock, Maker(value.span)
    position = make.position(step)
    year = make.add(make.op("floor", make.div(position, clock.steps_per_year)), clock.first_year)
    fault = make.fault(
        "E604",
        "there is no year ",
        year,
        f": the model runs from {clock.first_year} to {clock.last_year}",
        remedy="For an earlier step use `prev` or `lag`, which take a value for before the start.",
    )
    inside = make.between(position, 0, make.value(clock.steps - 1))
    return context.labelled(make.select(inside, value, fault), context.labels_of(value))


def reads_upwards(node: tree.Expression, dim: Dim, context: Context) -> bool:
    """Whether an index seems to name a higher label than the current one.

    This only chooses the direction of a recurrence. A wrong choice is a fault, never a number.
    """
    for part in tree.walk(node):
        match part:
            case tree.Chain(operators=(("+" | "-") as sign, *_)) if any(
                isinstance(term, tree.Name) and _axis_named(term, context, dim)
                for term in part.operands[:2]
            ):
                is_falling = dim.is_numeric and float(dim.labels[-1]) < float(dim.labels[0])
                return (sign == "+") != is_falling
    last = dim.labels[-1]
    match node:
        case tree.Call(function=tree.Name(text="last")):
            return True
        case tree.Name(text=word) | tree.Text(value=word):
            return word == last
    return literal(node) == last


def lands_above(index: Index, dim: Dim, context: Context) -> bool:
    """The same for an index that is worked out from constants: it is tried in every cell."""
    axis = context.axes.get(dim)
    if axis is None or not isinstance(index, Computed) or axis not in index.position.axes:
        return False
    make = Maker(index.position.span)
    is_above = make.op("gt", index.position, make.position(axis))
    try:
        return bool(
            constant(is_above, context.equations.in_order(is_above.axes), context, "").mean() > 0.5
        )
    except (PdslError, AlreadyReported):
        return False


def _name_and_offset(node: tree.Expression) -> tuple[tree.Name | None, float]:
    match node:
        case tree.Name():
            return node, 0.0
        case tree.Chain(
            operands=(tree.Name() as name, tree.Number(value=offset)), operators=(sign,)
        ) if sign in ("+", "-"):
            return name, offset if sign == "+" else -offset
        case tree.Chain(
            operands=(tree.Number(value=offset), tree.Name() as name), operators=("+",)
        ):
            return name, offset
    return None, 0.0


def _axis_named(name: tree.Name, context: Context, of: Dim | None = None) -> Axis | None:
    axis = context.locals.get(name.text)
    if axis is None and isinstance(context.scope.find(name.text), DimensionSymbol):
        axis = context.axis(context.lowering.dimensions.named(context.scope, name), name.span)
    return axis if isinstance(axis, Axis) and (of is None or alike(axis.dim, of)) else None
