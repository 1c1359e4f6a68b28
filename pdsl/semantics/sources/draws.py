"""The value of a random source: from a distribution, from history or from a file of paths."""

from collections.abc import Callable

import numpy as np

from pdsl.diagnostics import Span, error
from pdsl.ir.nodes import Axis, Computed, Expr, Index, PathNumber, Reduce, Ref, Shift
from pdsl.ir.program import Quantity
from pdsl.semantics.emit.builder import Builder, pure
from pdsl.semantics.emit.context import Context
from pdsl.semantics.emit.folds import along_one
from pdsl.semantics.emit.reading import lower_scenarios
from pdsl.semantics.resolve.symbols import Symbol
from pdsl.semantics.resolve.terms import BuiltInCall
from pdsl.semantics.sources.correlation import Structure, correlate_cells
from pdsl.semantics.sources.distributions import Law, Variate
from pdsl.semantics.sources.streams import draw
from pdsl.structs import dataclass

_SMALLEST_SHARE = 2.0**-53


@dataclass(frozen=True)
class Source:
    """Where one `~` gets its random numbers.

    `structures` correlate its cells. If a `correlate` line names it, `joined` is the equation
    of its normal draw.
    """

    symbol: Symbol
    span: Span
    stream: str
    once: bool
    structures: tuple[Structure, ...]
    joined: str | None

    @property
    def is_correlated(self) -> bool:
        return bool(self.structures or self.joined)


def from_distribution(
    law_of: Callable[..., Law], call: BuiltInCall, source: Source, context: Context
) -> Expr:
    build = Builder(call.span)
    # What is drawn once has one value, so its arguments are those of the first step.
    inside = context.at(build.first_step()) if source.once else context
    arguments = [inside.number(call.arguments[name]) for name in call.signature.required]
    variate = _variate(source, context, build)
    law = law_of(build, variate, *arguments)
    value = build.select(variate.is_central, law.mean, law.sample)
    for holds, need, shown in reversed(law.needs):
        fault = build.fault("E612", f"in `{call.name}`, {need}, and it is ", shown)
        value = build.select(holds, value, fault)
    return value


def from_file(call: BuiltInCall, source: Source, context: Context) -> Expr:
    if source.is_correlated:
        message = "the paths of a scenario file are given, so they cannot be correlated"
        raise error("E404", message, source.span, "Correlate them in the generator.")
    return lower_scenarios(call, source.once, context)


def from_history(call: BuiltInCall, source: Source, context: Context) -> Expr:
    equations, dimensions, build = context.equations, context.dimensions, Builder(call.span)
    past, value = along_one(call, context)
    history = context.helper("history", value, past)
    size, block = build.value(past.dim.size), call.arguments.get("block")
    # One row serves all the cells that the history has. Other cells and copies draw their own.
    own_rows = [
        dim
        for dim in dimensions.cells(source.symbol)
        if equations.axis(dim) not in value.axes or dim in dimensions.copies(source.symbol.scope)
    ]

    def row_drawn(step: Index | None) -> Expr:
        return build.op(
            "floor", build.mul(draw(source.stream, step, own_rows, equations, build), size)
        )

    if source.is_correlated:
        if block or len(history.axes) > 2:
            message = "a bootstrap of blocks or of an array keeps the dependence that it has"
            remedy = "Put the series in one array and bootstrap that, without a correlation."
            raise error("E404", message, source.span, remedy)
        rank = build.op("floor", build.mul(_variate(source, context, build).uniform, size))
        row = _row_of_rank(rank, history, past, context)
    elif block and not source.once:
        length = build.value(context.whole_number(block, "`block`", 1))
        into_block = build.mod(build.position(equations.time), length)
        start = Computed(build.sub(build.position(equations.time), into_block), "not after")
        # Blocks wrap round, so that every row is as likely as any other.
        row = build.mod(build.add(row_drawn(start), into_block), size)
    else:
        row = row_drawn(None if source.once else equations.now)
    when: dict[Axis, Index] = {equations.time: build.first_step()} if source.once else {}
    total = Reduce(call.span, "sum", past, equations.read(history, call.span, when))
    drawn = equations.read(history, call.span, {**when, past: Computed(row)})
    return build.select(_is_central(build), build.div(total, pure(size)), drawn)


def _is_central(build: Builder) -> Expr:
    return build.op("lt", PathNumber(build.span), 0)


def _variate(source: Source, context: Context, build: Builder) -> Variate:
    equations, dims = context.equations, context.dimensions.cells(source.symbol)
    uniform = draw(source.stream, None if source.once else equations.now, dims, equations, build)
    normal = build.op("normal_quantile", uniform)
    if source.joined:
        cells = (Shift(equations.axis(dim)) for dim in dims)
        normal = Ref(build.span, source.joined, (equations.now, *cells))
    if source.is_correlated:
        normal = correlate_cells(normal, source.structures, context)
        uniform = build.clamp(build.op("normal_cdf", normal), _SMALLEST_SHARE, 1 - _SMALLEST_SHARE)
    return Variate(pure(uniform), pure(normal), _is_central(build))


def _row_of_rank(rank: Expr, history: Quantity, past: Axis, context: Context) -> Expr:
    """A copula pairs high with high, so it needs the rows in the order of their values."""
    equations, what = context.equations, "the history of a correlated bootstrap"
    values = context.constants.array(equations.read(history, history.span), [past], what)
    order = equations.table(
        context.origin, "order", [past], np.argsort(values, kind="stable"), rank.span
    )
    return equations.read(order, rank.span, {past: Computed(rank)})
