"""Stocks: the closing value after the flows, and the opening value of the next step."""

import math

from pdsl.diagnostics import Diagnostic, Related, error
from pdsl.ir.nodes import Axis, Dim, Expr, Index, Ref, Shift
from pdsl.ir.program import Quantity
from pdsl.semantics.check.dimensions import listed
from pdsl.semantics.emit.builder import Builder
from pdsl.semantics.emit.context import Context
from pdsl.semantics.emit.equations import closing_of
from pdsl.semantics.emit.values import Value
from pdsl.semantics.findings import AlreadyReported
from pdsl.semantics.resolve import terms
from pdsl.semantics.resolve.symbols import Advance, Symbol


def by_name(flows: list[Symbol]) -> list[Symbol]:
    """Flows are added in the order of their names, so that the order of lines changes no bit."""
    return sorted(flows, key=lambda flow: flow.name)


def carry_forward(stock: Symbol, opening: Expr, context: Context) -> Expr:
    equations, build = context.equations, Builder(stock.span)
    dimensions = context.dimensions
    axes = [equations.axis(dim) for dim in dimensions.cells(stock)]

    def current(symbol: Symbol) -> Ref:
        cells = [Shift(equations.axis(dim)) for dim in dimensions.cells(symbol)]
        return Ref(symbol.span, symbol.name, (equations.now, *cells))

    balance: Expr = current(stock)
    for operation, flows in (("add", stock.inflows), ("sub", stock.outflows)):
        for flow in by_name(flows):
            try:
                balance = context.shallow(Builder(flow.span).op(operation, balance, current(flow)))
            except AlreadyReported:
                continue
    origin, span = context.origin.with_role("closing"), stock.declaration.span
    closing = equations.define(closing_of(stock.name), axes, balance, span, origin, checked=True)
    last_step: dict[Axis, Index] = {equations.time: Shift(equations.time, -1)}
    carried: Expr = equations.read(closing, stock.span, last_step)
    if stock.advances:
        advanced = _advanced(stock, closing, last_step, context)
        if equations.clock.steps_per_year > 1:
            is_new_year = equations.calendar("new_year", equations.now, stock.span)
            advanced = build.select(is_new_year, advanced, carried)
        carried = advanced
    return build.select(build.is_first(equations.time), opening, carried)


def _advanced(
    stock: Symbol, closing: Quantity, last_step: dict[Axis, Index], context: Context
) -> Expr:
    """The cells move along all the advancing dimensions at once, and then entrants join."""
    equations = context.equations
    dims = context.dimensions.cells(stock)
    entrants: dict[Axis, Expr | None] = {}
    for advance in stock.advances:
        dim, span = context.dimensions.named(advance.dimension), advance.dimension.span
        if dim not in dims:
            message = f"`{stock.name}` has {listed(dims)}, so it cannot advance along `{dim.name}`"
            raise error("E309", message, span, "", Related(stock.span, "it is declared here"))
        if dim.spacing != 1:
            message = f"`advance` moves one label a year, so `{dim.name}` must count in steps of 1"
            raise error("E309", message, span, "Use single ages, or move a share with flows.")
        if equations.axis(dim) in entrants:
            raise error("E309", f"`{stock.name}` advances along `{dim.name}` twice", span)
        others = tuple(other for other in dims if other is not dim)
        before = context.start(advance.scope, context.origin, others).at(last_step[equations.time])
        entrants[equations.axis(dim)] = _entering(advance, stock, others, before)
    build = Builder(stock.advances[0].statement.span)

    def moved(axes: tuple[Axis, ...], cell: dict[Axis, Index]) -> Expr:
        if not axes:
            return equations.read(closing, build.span, cell)
        axis = axes[0]
        arriving = build.select(
            build.is_first(axis), 0, moved(axes[1:], {**cell, axis: Shift(axis, -1)})
        )
        is_last = build.op("eq", build.position(axis), build.value(axis.dim.size - 1))
        return build.select(is_last, build.add(arriving, moved(axes[1:], cell)), arriving)

    order = equations.in_order(entrants)
    result = moved(order, last_step)
    for axis in order:
        if (entering := entrants[axis]) is not None:
            result = build.select(build.is_first(axis), build.add(result, entering), result)
    return result


def _entering(
    advance: Advance, stock: Symbol, others: tuple[Dim, ...], context: Context
) -> Expr | None:
    """Who enters in each cell of the stock's other dimensions."""
    if (term := advance.entering) is None:
        return None
    failures = context.findings.failures
    value = Value(context.number(term))
    copies = context.dimensions.copies(stock.scope)
    copied = [dim for dim in others if dim.size > 1 and dim not in (*value.dims, *copies)]
    cells = math.prod(dim.size for dim in copied)
    if copied and not _is_shared_out(term, cells) and failures == context.findings.failures:
        name, size = copied[0].name, copied[0].size
        message = f"`{term.span.text}` does not differ by `{name}`, so it enters {size} times: "
        message += f"once for each `{name}`"
        remedy = f"If it is the total, multiply it by a `param share[{name}]` that adds up to 1."
        context.report(Diagnostic("W306", message, term.span, remedy))
    is_yearly = context.equations.clock.steps_per_year == 1
    return value.expr if is_yearly else context.stored("entering", value.expr, "entering")


def _is_shared_out(term: terms.Term, cells: int) -> bool:
    """Whether it is nobody, or is written as an equal share for each of some cells."""
    if isinstance(term, terms.Chain) and term.operators[0] in ("*", "/"):
        factors = zip(("*", *term.operators), map(terms.literal, term.operands), strict=True)
        return any(factor in (("/", cells), ("*", 1 / cells)) for factor in factors)
    return terms.literal(term) == 0
