"""Looking back and ahead in time. The argument is lowered at the other step, indices and all."""

import numpy as np

from pdsl.diagnostics import error
from pdsl.ir.nodes import Computed, Dim, Expr, Index, Order, Reduce, Shift
from pdsl.ir.program import Array, Quantity
from pdsl.semantics.builtins.names import warn_in_opening
from pdsl.semantics.builtins.registry import built_in
from pdsl.semantics.emit.builder import Builder, pure
from pdsl.semantics.emit.context import Context
from pdsl.semantics.emit.folds import running
from pdsl.semantics.emit.labels import lower_label
from pdsl.semantics.emit.values import Value
from pdsl.semantics.resolve import terms
from pdsl.semantics.resolve.signatures import Signature
from pdsl.semantics.resolve.terms import BuiltInCall, Term


def _or_else(exists: Expr, value: Value, edge: Term, context: Context) -> Value:
    dim = value.labels
    beyond = lower_label(edge, dim, context) if dim else context.ordered(edge)
    either = Builder(exists.span).select(exists, value.expr, beyond.expr)
    return Value(either, context.alike([value, beyond], [terms.Node(value.span), edge]), dim)


def _in_step(term: Term, step: Index, looks_back: bool, context: Context) -> Value:
    value = context.at(step, looks_back).value(term)
    moving = Builder(term.span).position(step).axes
    named = [axis for axis in context.place.named_years if axis in value.expr.axes]
    if named and not moving & value.expr.axes:
        message = f"`{term.span.text}` names its own year, so it is the same in every step"
        raise error("E211", message, term.span, f"Write `prev(x, first) at {named[0].name}`.")
    return value


@built_in(
    Signature(
        "prev",
        ("x", "first"),
        like=("x", "first"),
        gives=None,
        help="x in the step before, and `first` in the first step.",
    )
)
def _prev(call: BuiltInCall, context: Context) -> Value:
    warn_in_opening(call, "its last argument", context)
    build = Builder(call.span)
    value = _in_step(call.arguments["x"], build.moved(context.step, -1), True, context)
    exists = build.op("ge", build.position(context.step), 1)
    return _or_else(exists, value, call.arguments["first"], context)


@built_in(
    Signature(
        "next",
        ("x", "last"),
        like=("x", "last"),
        gives=None,
        help="x in the step after, and `last` in the last step.",
    )
)
def _next(call: BuiltInCall, context: Context) -> Value:
    build = Builder(call.span)
    value = _in_step(call.arguments["x"], build.moved(context.step, 1), False, context)
    final = build.value(context.equations.clock.steps - 1)
    exists = build.op("lt", build.position(context.step), final)
    return _or_else(exists, value, call.arguments["last"], context)


def _steps(term: Term, context: Context, least: int) -> tuple[Expr, Array]:
    """A number of steps, which may differ by cell."""
    count = Builder(term.span).forgiving("snap", context.in_own_step().number(term))
    values = context.constants.array(count, None, "the number of steps")
    wrong = values[(values != np.floor(values)) | (values < least)]
    if wrong.size:
        message = f"the number of steps must be whole and at least {least}, and it is {wrong[0]:g}"
        raise error(
            "E211", message, term.span, "To look ahead, use `next`." if wrong[0] < 0 else ""
        )
    return pure(count), values


def _earlier(step: Index, by: Expr, is_strict: bool, context: Context) -> Index:
    """The step some steps before another, with what is then known of its side."""
    order: Order | None = None
    if isinstance(step, Shift) and step.axis is context.equations.time and step.offset <= 0:
        order = "before" if is_strict or step.offset else "not after"
    elif isinstance(step, Computed) and step.order in ("before", "not after"):
        order = "before" if is_strict else step.order
    build = Builder(by.span)
    return Computed(build.sub(build.position(step), by), order)


@built_in(
    Signature(
        "lag",
        ("x", "steps", "first"),
        like=("x", "first"),
        gives=None,
        help="x some steps ago, and `first` for any step before the start.",
    )
)
def _lag(call: BuiltInCall, context: Context) -> Value:
    warn_in_opening(call, "its last argument", context)
    build = Builder(call.span)
    count, values = _steps(call.arguments["steps"], context, 0)
    step = _earlier(context.step, count, bool(values.min() > 0), context)
    value = _in_step(call.arguments["x"], step, True, context)
    exists = build.op("ge", build.position(context.step), count)
    return _or_else(exists, value, call.arguments["first"], context)


@built_in(Signature("initial", ("x",), like=("x",), gives=None, help="x in the first step."))
def _initial(call: BuiltInCall, context: Context) -> Value:
    step, build = context.step, Builder(call.span)
    if isinstance(step, Shift):
        is_earlier = step.axis is context.equations.time and step.offset < 0
    else:
        is_earlier = step.order == "before"
    # Seen from a step that has one before it, the first step is over.
    first = Computed(build.expr(0), "before") if is_earlier else build.first_step()
    return context.at(first).value(call.arguments["x"])


def _in_this_step(quantity: Quantity, call: BuiltInCall, context: Context) -> Expr:
    return context.equations.read(quantity, call.span, {context.equations.time: context.step})


@built_in(
    Signature(
        "compound",
        ("rate",),
        help="1 in the first step, then grown by the rate of each earlier step.",
    )
)
def _compound(call: BuiltInCall, context: Context) -> Expr:
    warn_in_opening(call, "1", context)
    term, equations, build = call.arguments["rate"], context.equations, Builder(call.span)
    rate = context.helper("rate", context.in_own_step().number(term), role="rate")
    growth = build.add(
        1, equations.read(rate, term.span, {equations.time: Shift(equations.time, -1)})
    )
    index = running(
        "compound", equations.time, build.expr(1), lambda so_far: build.mul(so_far, growth), context
    )
    return pure(_in_this_step(index, call, context))


@built_in(Signature("cumulative", ("x",), help="The sum over the steps so far, this one included."))
def _cumulative(call: BuiltInCall, context: Context) -> Expr:
    value, build = context.in_own_step().number(call.arguments["x"]), Builder(call.span)
    time = context.equations.time
    total = running("cumulative", time, value, lambda so_far: build.add(so_far, value), context)
    return _in_this_step(total, call, context)


@built_in(
    Signature(
        "ever",
        ("condition",),
        gives="condition",
        help="Whether it has held in this step or an earlier one.",
    )
)
def _ever(call: BuiltInCall, context: Context) -> Expr:
    holds, build = context.in_own_step().condition(call.arguments["condition"]), Builder(call.span)
    time = context.equations.time
    seen = running("ever", time, holds, lambda so_far: build.any(so_far, holds), context)
    return _in_this_step(seen, call, context)


def _window_sum(value: Expr, call: BuiltInCall, context: Context) -> tuple[Expr, Expr]:
    """The sum over the last steps, this one included, and how many steps that should be."""
    equations, build = context.equations, Builder(call.span)
    count, values = _steps(call.arguments["steps"], context, 1)
    length = int(min(values.max(), equations.clock.steps))
    back = equations.fresh_axis("back", Dim("steps back", tuple(map(float, range(length)))))
    stored = context.helper("window", value)
    step = _earlier(context.step, build.position(back), False, context)
    exists = build.op("le", build.position(back), build.position(context.step))
    inside = build.all(exists, build.op("lt", build.position(back), count))
    cell = equations.read(stored, value.span, {equations.time: step})
    return Reduce(call.span, "sum", back, cell, inside), count


@built_in(
    Signature(
        "moving_mean", ("x", "steps"), help="The average over the latest steps, this one included."
    )
)
def _moving_mean(call: BuiltInCall, context: Context) -> Expr:
    build = Builder(call.span)
    total, count = _window_sum(context.in_own_step().number(call.arguments["x"]), call, context)
    so_far = build.add(build.position(context.step), 1)
    return build.div(total, pure(build.op("min", count, so_far)))


@built_in(
    Signature(
        "held",
        ("condition", "steps"),
        gives="condition",
        help="Whether it has held for so many steps in a row, up to this one.",
    )
)
def _held(call: BuiltInCall, context: Context) -> Expr:
    holds = context.in_own_step().condition(call.arguments["condition"])
    return Builder(call.span).op("eq", *_window_sum(holds, call, context))
