"""Reductions and scans over dimensions and over the years."""

from dataclasses import replace
from typing import cast

from pdsl.ir.nodes import NEVER, Expr, Index, Reduce, Reduction, Shift
from pdsl.ir.program import Kind
from pdsl.semantics.builtins.registry import built_in
from pdsl.semantics.check.kinds import common_kind
from pdsl.semantics.emit.builder import Builder, pure
from pdsl.semantics.emit.context import Context
from pdsl.semantics.emit.folds import Fold, fold_of, running
from pdsl.semantics.emit.values import Value
from pdsl.semantics.resolve.signatures import Signature
from pdsl.semantics.resolve.terms import BuiltInCall, Term


def _over(name: str, help: str, gives: Kind = "number") -> Signature:
    usage = f"{'condition' if gives == 'condition' else 'x'} over age"
    help += " A `where` picks the cells."
    return Signature(name, ("x",), usage=usage, help=help, over="x", where=True, gives=gives)


def reduced(operation: Reduction, fold: Fold, build: Builder) -> Expr:
    *outer, innermost = fold.axes
    result: Expr = Reduce(build.span, operation, innermost, fold.body, fold.where)
    where = fold.where
    for axis, inner in zip(reversed(outer), reversed(fold.axes), strict=False):
        # A row with no cells has no extreme, so it is left out of the next fold.
        if where is not None and operation in ("min", "max"):
            where = build.op("gt", Reduce(build.span, "sum", inner, where), 0)
        else:
            where = None
        result = Reduce(build.span, operation, axis, result, where)
    return result


@built_in(
    _over("sum", "Adds up the cells."),
    _over("product", "Multiplies the cells."),
)
def _reduction(call: BuiltInCall, context: Context) -> Expr:
    return reduced(cast(Reduction, call.name), fold_of(call, context), Builder(call.span))


@built_in(
    replace(_over("min", "The lowest cell."), like=("x",)),
    replace(_over("max", "The highest cell."), like=("x",)),
)
def _extreme(call: BuiltInCall, context: Context) -> Value:
    kinds: list[Kind | None] = ["number"]

    def lower(inside: Context, term: Term) -> Expr:
        value = inside.ordered(term)
        kinds.append(value.kind)
        return value.expr

    fold = fold_of(call, context, lower)
    return Value(reduced(cast(Reduction, call.name), fold, Builder(call.span)), common_kind(kinds))


@built_in(_over("mean", "The average cell."))
def _mean(call: BuiltInCall, context: Context) -> Expr:
    fold, build = fold_of(call, context), Builder(call.span)
    count = pure(reduced("sum", replace(fold, body=build.expr(1)), build))
    empty = build.fault("E605", "the `where` leaves no cell to take the mean of")
    mean = build.div(reduced("sum", fold, build), count)
    return build.select(build.op("gt", count, 0), mean, empty) if fold.where else mean


@built_in(_over("any", "Whether it holds in at least one cell.", "condition"))
def _any(call: BuiltInCall, context: Context) -> Expr:
    build = Builder(call.span)
    return build.op("gt", reduced("sum", fold_of(call, context, Context.condition), build), 0)


@built_in(_over("all", "Whether it holds in every cell.", "condition"))
def _all(call: BuiltInCall, context: Context) -> Expr:
    fold, build = fold_of(call, context, Context.condition), Builder(call.span)
    return build.op("eq", reduced("sum", replace(fold, body=build.op("not", fold.body)), build), 0)


@built_in(
    _over("cumsum", "The sum of the cells up to and including this one."),
    _over("cumprod", "The product of the cells up to and including this one."),
)
def _scan(call: BuiltInCall, context: Context) -> Expr:
    build, equations = Builder(call.span), context.equations
    if len(call.over) != 1 or call.over[0].alias:
        raise call.signature.misuse(f"`{call.name}` runs along one dimension", call.span)
    dim = context.dimensions.named(call.over[0].dimension)
    here: Index = context.step if dim.is_time else Shift(context.axis(dim, call.span))
    operation, nothing = ("add", 0) if call.name == "cumsum" else ("mul", 1)
    if dim.is_time:
        context = context.in_year_loop()
        inside = context.in_own_step()
        body = inside.number(call.arguments["x"])
        where = inside.condition(call.where) if call.where else None
        fold = Fold([equations.time], body, where, inside)
    else:
        fold = fold_of(call, context.in_own_step())
    value = build.select(fold.where, fold.body, nothing) if fold.where else fold.body
    (axis,) = fold.axes
    total = running("scan", axis, value, lambda so_far: build.op(operation, so_far, value), context)
    cell = equations.read(total, call.span, {equations.time: context.step, axis: here})
    return context.out_of_helpers(cell)


@built_in(
    Signature(
        "first_year",
        ("condition",),
        over_years=True,
        help="The first year in which it holds, or `never`.",
    )
)
def _first_year(call: BuiltInCall, context: Context) -> Expr:
    context.dimensions.require_time(call.span)
    equations, build = context.equations, Builder(call.span)
    axis = equations.fresh_axis("year", equations.time.dim)
    year = equations.calendar("year", Shift(axis), call.span)
    holds = context.over(axis).condition(call.arguments["condition"])
    return Reduce(call.span, "min", axis, build.select(holds, year, NEVER))
