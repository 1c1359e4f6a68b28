"""What reductions, scans and sources share: going `over` a dimension, and running along one."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from pdsl.diagnostics import Diagnostic, error
from pdsl.ir.nodes import COMPARISONS, Axis, Const, Expr, Ref, Shift
from pdsl.ir.program import Quantity, Role
from pdsl.semantics.emit.builder import Builder, pure
from pdsl.semantics.emit.context import Context
from pdsl.semantics.resolve import terms
from pdsl.semantics.resolve.symbols import Parameter
from pdsl.semantics.resolve.terms import BuiltInCall, Term
from pdsl.structs import dataclass


@dataclass(frozen=True)
class Fold:
    """The cells that a call goes over: its `axes`, the value in each, and which of them count.

    `inside` is the context in which they are the current cell.
    """

    axes: list[Axis]
    body: Expr
    where: Expr | None
    inside: Context


def inside_over(overs: Sequence[terms.Over], context: Context) -> tuple[list[Axis], Context]:
    """An axis for each dimension, and the context in which they are the current cell."""
    axes: list[Axis] = []
    for over in overs:
        dim = context.dimensions.named(over.dimension)
        if dim in context.dimensions.copies(context.scope) and not over.alias:
            message = f"each copy of the part has one `{dim.name}`, so it cannot go over them all"
            raise error("E305", message, over.span, "Do this in the model that uses the part.")
        axis = context.equations.fresh_axis(over.alias or over.dimension.span.text, dim)
        axes.append(axis)
        if over.alias is None:
            context = context.over(axis)
        else:
            years = context.place.named_years + (axis,) * dim.is_time
            place = replace(context.place, named_years=years)
            context = replace(context, locals={**context.locals, over: axis}, place=place)
    return axes, context


def fold_of(
    call: BuiltInCall, context: Context, lower: Callable[[Context, Term], Expr] = Context.number
) -> Fold:
    """The cells of the argument that runs along a call's `over`."""
    if not call.over or call.signature.over is None:
        raise call.signature.misuse(f"`{call.name}` needs a dimension to go over", call.span)
    term = call.arguments[call.signature.over]
    axes, inside = inside_over(call.over, context)
    failures = context.findings.failures
    body = lower(inside, term)
    if not isinstance(body, Const) and failures == context.findings.failures:
        for axis, over in zip(axes, call.over, strict=True):
            # Whatever the projection holds has a value in every step.
            is_idle = axis not in body.axes and (over.alias or not axis.dim.is_time)
            if is_idle and (over.alias or not _has_declared_array(term, axis, inside)):
                usable = f"`[{axis.name}]`" if over.alias else f"`{axis.name}`"
                remedy = "Check the dimension."
                if over.alias:
                    remedy = (
                        f"Index what should run along it, as in `x[{axis.dim.name} = {axis.name}]`."
                    )
                raise error(
                    "E307",
                    f"`{term.span.text}` does not depend on {usable}, "
                    f"which `{call.name}` goes over",
                    term.span,
                    f"{remedy} To count cells, write `sum(1 over {over.span.text})`.",
                )
    _warn_of_self_comparison(call, axes[0].dim.name, context)
    return Fold(axes, body, inside.condition(call.where) if call.where else None, inside)


def _warn_of_self_comparison(call: BuiltInCall, along: str, context: Context) -> None:
    """In `where age < age` both are the inner cell, though one was meant for the outer."""
    for chain in terms.walk(call.where):
        match chain:
            case terms.Chain(operands=(terms.Name() as one, terms.Name() as other)) if (
                chain.operators[0] in COMPARISONS.values() and one.text == other.text
            ):
                inner = "i" if one.text == along else f"{one.text}[{along} = i]"
                remedy = (
                    f"Write `over i in {along}`, and `{inner}` for the side that runs with it. "
                )
                remedy += f"Give each array in the sum the index `[{along} = i]` too."
                message = f"`{one.text}` is compared with itself, as both are the `over`'s cell"
                context.report(Diagnostic("W312", message, chain.span, remedy))


def require_one_dimension(call: BuiltInCall) -> None:
    if len(call.over) > 1:
        raise call.signature.misuse(f"`{call.name}` goes over one dimension", call.over[-1].span)


def weighted_fold(
    call: BuiltInCall, context: Context, lower: Callable[[Context, Term], Expr] = Context.number
) -> tuple[Fold, Expr | None]:
    """A fold, and the `weight` of each cell if the call has one."""
    fold = fold_of(call, context, lower)
    if (term := call.arguments.get("weight")) is None:
        return fold, None
    weight, build = fold.inside.number(term), Builder(term.span)
    negative = build.fault("E642", "a weight cannot be negative, and this is ", weight)
    return fold, pure(build.select(build.op("ge", weight, 0), weight, negative))


def _has_declared_array(term: Term, axis: Axis, context: Context) -> bool:
    """An array parameter may be given one number, which then fills it."""
    meanings = (name.meaning for name in terms.walk(term) if isinstance(name, terms.Name))
    return any(
        axis.dim in (context.argument(meaning).passing.declared or ())
        for meaning in meanings
        if isinstance(meaning, Parameter)
    )


def along_one(
    call: BuiltInCall, context: Context, lower: Callable[[Context, Term], Expr] = Context.number
) -> tuple[Axis, Expr]:
    """The one dimension that a call goes over, and the value in each step and cell of it."""
    overs = call.over
    if len(overs) > 1 or (overs and context.dimensions.named(overs[0].dimension).is_time):
        message = f"`{call.name}` goes over one dimension, and that is not `year`"
        raise error("E211", message, overs[-1].span)
    fold = fold_of(call, context.in_own_step(), lower)
    return fold.axes[0], fold.body


def running(
    what: str,
    axis: Axis,
    value: Expr,
    step: Callable[[Expr], Expr],
    context: Context,
    role: Role = "running",
) -> Quantity:
    """An equation that is `value` in an axis's first cell, then a `step` from the one before."""
    equations, build = context.equations, Builder(value.span)
    name = equations.fresh_name(context.origin, what)
    # The step may use axes that the first value does not.
    axes = equations.in_order({axis, *value.axes, *step(build.expr(0)).axes})
    before = tuple(Shift(each, -1 if each is axis else 0) for each in (equations.time, *axes))
    body = build.select(build.is_first(axis), value, step(Ref(value.span, name, before)))
    return equations.define(name, axes, body, value.span, context.origin.with_role(role))
