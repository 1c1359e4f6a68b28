"""Statistics across the paths."""

from pdsl.diagnostics import error
from pdsl.ir.nodes import Across, Expr, Ref, Shift, Statistic
from pdsl.semantics.builtins.registry import built_in
from pdsl.semantics.emit.builder import Builder, pure
from pdsl.semantics.emit.context import Context
from pdsl.semantics.emit.values import Value
from pdsl.semantics.resolve.signatures import Signature
from pdsl.semantics.resolve.terms import BuiltInCall, Term

_STATISTICS: dict[Signature, Statistic] = {
    Signature("expected", ("x",), like=("x",), where=True, help="The mean of all paths."): "mean",
    Signature(
        "probability",
        ("x",),
        usage="condition",
        where=True,
        help="The share of paths on which it holds.",
    ): "mean",
    Signature("stdev", ("x",), where=True, help="The standard deviation across the paths."): "sd",
    Signature(
        "percentile",
        ("x", "level"),
        like=("x",),
        where=True,
        help="The value that a share `level` of the paths fall below.",
    ): "percentile",
    Signature(
        "tail_mean",
        ("x", "level"),
        like=("x",),
        where=True,
        help="The mean of the lowest share `level` of the paths.",
    ): "tail_mean",
    Signature(
        "central",
        ("x",),
        like=("x",),
        where=True,
        help="x on the path where every random source takes its mean.",
    ): "central",
}


@built_in(*_STATISTICS)
def _statistic(call: BuiltInCall, context: Context) -> Value:
    build, equations = Builder(call.span), context.equations
    if not context.origin.in_measure:
        message = f"`{call.name}` looks across all paths, which only a measure can do"
        remedy = "Declare this as a `measure`. The projection cannot read it then."
        raise error("E214", message, call.span, remedy)
    statistic, inside = _STATISTICS[call.signature], context.in_own_step()
    is_probability = call.name == "probability"
    if call.signature.like:
        (value,), kind = inside.comparable(call.arguments["x"])
    else:
        value, kind = (
            (inside.condition if is_probability else inside.number)(call.arguments["x"]),
            "number",
        )
    chosen = None
    if call.where:
        chosen = _own_cell("chosen", inside.condition(call.where), context)
        value = build.select(chosen, value, build.fault("E605", "the `where` leaves this path out"))
    level = (
        _level(call.arguments["level"], statistic, inside) if "level" in call.arguments else None
    )
    across = Across(call.span, statistic, _own_cell("sample", value, context), chosen, level)
    result = context.helper(call.name, across, role="probability" if is_probability else "helper")
    read = equations.read(result, call.span, {equations.time: context.step})
    return Value(pure(read) if is_probability else read, kind)


def _own_cell(what: str, value: Expr, context: Context) -> Ref:
    """A value as a read of one whole equation, cell for cell."""
    if isinstance(value, Ref) and value.indices[:1] == (context.equations.now,):
        plain = {index for index in value.indices if isinstance(index, Shift) and not index.offset}
        if len(plain) == len(value.indices):
            return value
    return context.equations.read(context.helper(what, value), value.span)


def _level(term: Term, statistic: Statistic, context: Context) -> Ref:
    level = context.number(term)
    values = context.constants.array(level, None, "the level")
    is_tail = statistic == "tail_mean"
    wrong = values[(values < 0) | (values > 1) | ((values == 0) & is_tail)]
    if wrong.size:
        span = "above 0% and at most 100%" if is_tail else "from 0% to 100%"
        remedy = f"Write `{wrong[0]:g}%`." if 1 < wrong[0] <= 100 else ""
        raise error("E211", f"the level must be {span}, and it is {wrong[0]:g}", term.span, remedy)
    return _own_cell("level", level, context)
