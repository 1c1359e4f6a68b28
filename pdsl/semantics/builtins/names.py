"""The built-in values, and the functions that ask about a name, a dimension or a file."""

from dataclasses import replace

from pdsl.diagnostics import Diagnostic, error
from pdsl.ir.nodes import NEVER, Expr
from pdsl.semantics.builtins.registry import built_in
from pdsl.semantics.emit.blanks import may_be_blank
from pdsl.semantics.emit.builder import Builder
from pdsl.semantics.emit.cells import Array, array_named, holds_in_cell, read
from pdsl.semantics.emit.context import Context
from pdsl.semantics.emit.equations import closing_of, known_of
from pdsl.semantics.emit.reading import OPTIONS, lower_read
from pdsl.semantics.emit.values import Value, label_value
from pdsl.semantics.resolve import terms
from pdsl.semantics.resolve.signatures import Signature
from pdsl.semantics.resolve.terms import BuiltInCall, Subscript


@built_in(
    Signature(
        "true", position="value", gives="condition", help="A condition that holds. It counts as 1."
    ),
    Signature(
        "false",
        position="value",
        gives="condition",
        help="A condition that does not hold. It counts as 0.",
    ),
)
def _truth(call: BuiltInCall, context: Context) -> Expr:
    return Builder(call.span).expr(call.name == "true")


@built_in(
    Signature(
        "never",
        position="value",
        gives=None,
        help="What `first_year` gives if its condition never holds.",
    )
)
def _never(call: BuiltInCall, context: Context) -> Expr:
    return Builder(call.span).expr(NEVER)


@built_in(Signature("dt", position="value", help="The length of a step, in years."))
def _dt(call: BuiltInCall, context: Context) -> Expr:
    length = Builder(call.span).value(1 / context.equations.clock.steps_per_year)
    return replace(length, unit="step")


def warn_in_opening(call: BuiltInCall, value: str, context: Context) -> None:
    """A stock's formula is read in the first step alone, where history has nothing to say."""
    if context.place.is_opening:
        stock = context.origin.owner
        message = f"this gives `{stock}` only its opening value, and `{call.name}` is then {value}"
        remedy = "A stock moves by its flows. For a formula that holds in every step, write `let`."
        context.report(Diagnostic("W305", message, call.span, remedy))


@built_in(Signature("t", position="value", is_clock=True, help="The years since the start."))
def _t(call: BuiltInCall, context: Context) -> Expr:
    warn_in_opening(call, "0", context)
    return context.equations.calendar("t", context.step, call.span)


@built_in(Signature("year", position="value", is_clock=True, help="The calendar year."))
def _year(call: BuiltInCall, context: Context) -> Expr:
    context.dimensions.require_time(call.span)
    return context.equations.calendar("year", context.step, call.span)


@built_in(
    Signature("quarter", position="value", is_clock=True, help="The quarter of the year, from 1."),
    Signature("month", position="value", is_clock=True, help="The month of the year, from 1."),
)
def _period(call: BuiltInCall, context: Context) -> Expr:
    dim = context.dimensions.period(call.name, call.span)
    return context.equations.date_part(dim, context.step, call.span)


def _named_array(
    call: BuiltInCall, context: Context
) -> tuple[Array, tuple[Subscript, ...], Context]:
    """The name that a call asks about, its indices, and the context in which those are read."""
    term = call.arguments["name"]
    if isinstance(term, terms.Name):
        term, context = context.unfolded(term)
    if isinstance(term, terms.Indexed):
        return array_named(term.name, context), term.subscripts, context
    if isinstance(term, terms.Name):
        return array_named(term, context), (), context
    raise call.signature.misuse(f"`{call.name}` takes a name, not a formula", term.span)


@built_in(
    Signature(
        "closing",
        ("name",),
        usage="stock",
        like=("name",),
        gives=None,
        help="The stock after this step's flows.",
    )
)
def _closing(call: BuiltInCall, context: Context) -> Value:
    array, subscripts, context = _named_array(call, context)
    if array.symbol is None or array.symbol.keyword != "stock":
        span = call.arguments["name"].span
        message = f"only a stock has a closing value, and `{span.text}` is none"
        raise error("E210", message, span, "Leave `closing` out.")
    return read(replace(array, name=closing_of(array.symbol.name)), subscripts, context, call.span)


@built_in(
    Signature(
        "known",
        ("name",),
        gives="condition",
        help="False where the name is blank, or an index is no label of its dimension.",
    )
)
def _known(call: BuiltInCall, context: Context) -> Expr:
    array, subscripts, context = _named_array(call, context)
    if array.symbol is None:
        message = "`known` takes the name of a `let` or of data"
        raise call.signature.misuse(message, call.arguments["name"].span)
    name = known_of(array.name)
    if not may_be_blank(array.symbol):
        # The equation still has the name's dimensions, and its indices are still checked.
        equations, always = context.equations, Builder(call.span).expr(True)
        name = equations.fresh_name(context.origin, "always")
        axes = list(map(equations.axis, array.cells))
        equations.define(name, axes, always, call.span, context.origin)
    return holds_in_cell(replace(array, name=name), subscripts, context, call.span)


@built_in(
    Signature("first", ("dimension",), forms={"dimension": "dimension"}, help="The first label."),
    Signature("last", ("dimension",), forms={"dimension": "dimension"}, help="The last label."),
)
def _end(call: BuiltInCall, context: Context) -> Value:
    dim, build = context.dimensions.named(call.arguments["dimension"]), Builder(call.span)
    position = 0 if call.name == "first" else dim.size - 1
    if not dim.is_numeric:
        return label_value(build.value(position), dim)
    if dim.is_time:
        return Value(build.value(context.equations.clock.year(position)))
    return Value(build.value(float(dim.labels[position])))


built_in(
    Signature(
        "read",
        (),
        ("file", *OPTIONS),
        usage='"file.csv", value = "Column"',
        help="Figures from a file, by the names of the dimensions. "
        "Without a file, it reads the one that its dimension comes from.",
        forms={"labels": "labels"},
        takes_options=True,
    )
)(lower_read)


@built_in(
    Signature(
        "rows",
        ("file",),
        OPTIONS,
        usage='"file.csv"',
        help="In a `dim` line: a label for each row of a file, numbered from 1.",
        takes_options=True,
    )
)
def _rows(call: BuiltInCall, context: Context) -> Expr:
    remedy = 'Write `dim member = rows("file.csv")`. Then `last(member)` is their number.'
    raise error("E209", "`rows` gives the labels of a dimension", call.span, remedy)
