"""Ranks, percentiles and the standard deviation of the cells along a dimension."""

import sys
from dataclasses import replace

from pdsl.ir.nodes import Argsort, Axis, Computed, Expr, Index, Reduce, Reduction, Shift
from pdsl.semantics.builtins.reductions import reduced
from pdsl.semantics.builtins.registry import built_in
from pdsl.semantics.emit.builder import Builder, pure
from pdsl.semantics.emit.context import Context
from pdsl.semantics.emit.folds import Fold, fold_of, require_one_dimension, running, weighted_fold
from pdsl.semantics.emit.values import Value
from pdsl.semantics.emit.workings import Table, Workings
from pdsl.semantics.resolve.signatures import Signature
from pdsl.semantics.resolve.terms import BuiltInCall, Term

_BELOW = "The value that a share `level` of the cells fall below."
_AS_COUNTS = "A weight is a count. Multiply shares by the number of people that they stand for."


def _statistic(name: str, help: str, *more: str) -> Signature:
    usage = ", ".join(("x over age", *more, "weight = w"))
    help += " A `where` picks the cells, and `weight` counts each so many times."
    required = ("x", *more)
    return Signature(
        name, required, ("weight",), usage, help, over="x", along=("weight",), where=True
    )


def _order(fold: Fold, work: Workings) -> Table:
    """The position of the cell at each place, from the lowest. Those left out come last."""
    (axis,), build = fold.axes, work.build
    key = build.select(fold.where, fold.body, sys.float_info.max) if fold.where else fold.body
    keys = work.cells("key", key, axis)
    cell, place = work.axis_like(axis), keys.own[0]
    return work.filled("order", Argsort(build.span, cell, keys[cell], build.position(place)), place)


@built_in(
    Signature(
        "rank",
        ("x",),
        usage="x over age",
        over="x",
        where=True,
        help="1 for the lowest cell. Ties go by the order of the labels.",
    )
)
def _rank(call: BuiltInCall, context: Context) -> Expr:
    work = Workings(call.span, context)
    require_one_dimension(call)
    fold = fold_of(call, work.inside, lambda inside, term: inside.ordered(term).expr)
    (axis,), build, order = fold.axes, work.build, _order(fold, work)
    here: Index = context.step if axis.dim.is_time else Shift(context.axis(axis.dim, call.span))
    place, cell = work.axis_like(axis), order.own[0]
    rank = build.add(Argsort(call.span, place, order[place], build.position(cell)), 1)
    if fold.where:
        remedy = "Test the same condition first, as in `if C then rank(x over age where C) else 0`."
        left_out = build.fault("E605", "the `where` leaves this cell without a rank", remedy=remedy)
        rank = build.select(work.cells("chosen", fold.where, axis)[cell], rank, left_out)
    return pure(work.result(rank, {cell: here}))


@built_in(
    replace(_statistic("percentile", _BELOW, "level"), like=("x",)),
    replace(_statistic("median", "The middle cell."), like=("x",)),
)
def _percentile(call: BuiltInCall, context: Context) -> Value:
    work, cells = Workings(call.span, context), list[Value]()

    def ordered(inside: Context, term: Term) -> Expr:
        cells.append(inside.ordered(term))
        return cells[0].expr

    require_one_dimension(call)
    fold, weight = weighted_fold(call, work.inside, ordered)
    build, given = work.build, call.arguments.get("level")
    level = work.inside.number(given) if given else build.expr(0.5)
    order, values = _order(fold, work), work.cells("values", fold.body, fold.axes[0])
    total = context.stored("count", _count(fold, weight, build))
    start = build.mul(build.sub(total, 1), build.clamp(level, 0, 1))

    def value_at(place: Axis | Index) -> Expr:
        return values[Computed(order[place])]

    if weight is None:
        below = build.op("floor", start)
        share, low = pure(build.sub(start, below)), value_at(Computed(below))
        rise = build.sub(value_at(Computed(build.add(below, 1))), low)
        found = build.select(build.op("gt", share, 0), build.add(low, build.mul(share, rise)), low)
    else:
        counted = build.select(fold.where, weight, 0) if fold.where else weight
        weights, place = work.cells("weights", counted, fold.axes[0]), order.own[0]
        own = weights[Computed(order[place])]
        so_far = running("reached", place, own, lambda before: build.add(before, own), context)
        reached = context.equations.read(so_far, call.span)
        found = _in_window(start, own, reached, place, value_at(place), build)
        broken = reduced("sum", replace(fold, body=build.op("not", build.is_whole(weight))), build)
        are_counts = build.any(build.forgiving("ge", total, 2), build.op("eq", broken, 0))
        shares = build.fault("E642", "the weights add up to only ", total, remedy=_AS_COUNTS)
        found = build.select(are_counts, found, shares)
    empty = build.fault("E605", f"no cell is left to take the {call.name} of")
    wrong = build.fault("E612", "the level must be from 0% to 100%, and it is ", level)
    found = build.select(build.op("gt", total, 0), found, empty)
    is_date = cells[0].kind == "date"
    found = build.forgiving("floor", found) if is_date else found
    result = work.result(build.select(build.within(level, 0, 1), found, wrong))
    return Value(result, "date" if is_date else "number")


def _in_window(
    start: Expr, weight: Expr, reached: Expr, place: Axis, value: Expr, build: Builder
) -> Expr:
    """The mean over one unit of weight, from `start`, with the sorted cells laid end to end.

    For whole weights that is the interpolation between two neighbours of the list written out.
    """
    begins = build.op("max", build.sub(reached, weight), start)
    share = pure(build.sub(build.op("min", reached, build.add(start, 1)), begins))

    def over(operation: Reduction, term: Expr) -> Expr:
        return Reduce(build.span, operation, place, term, build.op("gt", share, 0))

    low = over("min", value)
    mean = build.div(over("sum", build.mul(share, value)), over("sum", share))
    return build.select(build.op("eq", low, over("max", value)), low, mean)


def _count(fold: Fold, weight: Expr | None, build: Builder) -> Expr:
    return pure(reduced("sum", replace(fold, body=weight or build.expr(1)), build))


@built_in(_statistic("stdev", "The standard deviation of the cells, as of a sample."))
def _stdev(call: BuiltInCall, context: Context) -> Expr:
    work = Workings(call.span, context)
    (fold, weight), build = weighted_fold(call, work.inside), work.build
    count = context.stored("count", _count(fold, weight, build))

    def total(value: Expr) -> Expr:
        return reduced(
            "sum", replace(fold, body=build.mul(weight, value) if weight else value), build
        )

    distance = build.sub(fold.body, context.stored("mean", build.div(total(fold.body), count)))
    variance = build.div(total(build.mul(distance, distance)), pure(build.sub(count, 1)))
    if weight is None:
        too_few = build.fault("E605", "`stdev` needs two cells or more, and has ", count)
    else:
        too_few = build.fault("E642", "the weights add up to only ", count, remedy=_AS_COUNTS)
    return work.result(
        build.select(build.forgiving("ge", count, 2), build.op("sqrt", variance), too_few)
    )
