"""Builders for the grammar's expression rules."""

import datetime
import math
from dataclasses import replace

from pdsl.diagnostics import PdslError, Span, error
from pdsl.syntax import tree
from pdsl.syntax.parts import Builder, Parts, after, every, nodes, spelling, unquoted
from pdsl.syntax.words import RESERVED, SCALES

_CHAINS = ("either", "both", "comparison", "sum", "product", "power")
NESTING = frozenset({*_CHAINS, "unary", "conditional", "at", "call", "indexed", "list", "map"})
"""The rules that make the tree one level deeper."""


def reserved_word(span: Span) -> PdslError:
    meaning = {
        "t": "it is the number of years since the start",
        "dt": "it is the length of a step in years",
        "year": "it is the calendar year, which the `time` line sets",
    }.get(span.text, "it is a word of the language")
    return error(
        "E120",
        f"`{span.text}` cannot be given a new meaning: {meaning}",
        span,
        f"Choose another name, such as `{span.text}_1`.",
    )


def _number(span: Span, parts: Parts) -> tree.Number:
    mantissa, _, exponent = parts[0].text.replace("_", "").lower().partition("e")
    whole, _, fraction = mantissa.partition(".")
    # The point moves in the text, so that the number is rounded to binary only once.
    padding = "0" * max(map(abs, SCALES.values()))
    digits = padding + whole + fraction + padding
    point = len(padding + whole) + (SCALES[parts[1].text] if parts[1:] else 0)
    value = float(f"{digits[:point]}.{digits[point:]}e{exponent or 0}")
    if math.isinf(value):
        raise error("E114", "this number is too large", span, "Numbers go up to about 1.8e308.")
    if value == 0 and digits.strip("0"):
        remedy = "Numbers go down to about 5e-324. Write 0 if that is what you mean."
        raise error("E114", "this number is too small to tell from zero", span, remedy)
    return tree.Number(span, value)


def _date(span: Span, parts: Parts) -> tree.Date:
    try:
        return tree.Date(span, datetime.date.fromisoformat(parts[0].text))
    except ValueError:
        remedy = "Write the year, the month and the day. For a subtraction, add spaces."
        raise error("E124", f"there is no date {span.text}", span, remedy) from None


def _new_name(span: Span, parts: Parts) -> tree.Name:
    if parts[0].text in RESERVED:
        raise reserved_word(span)
    return tree.Name(span, spelling(parts[0]))


def _chain(span: Span, parts: Parts) -> tree.Chain:
    return tree.Chain(span, tuple(parts[::2]), tuple(token.text for token in parts[1::2]))


def _conditional(span: Span, parts: Parts) -> tree.Conditional:
    *choices, otherwise = nodes(parts)
    return tree.Conditional(span, tuple(zip(choices[::2], choices[1::2], strict=True)), otherwise)


def _argument(span: Span, parts: Parts) -> tree.Argument:
    named, axis = after(parts, "="), after(parts, "over")
    name, value = (parts[0], named) if named else (None, parts[0])
    return tree.Argument(span, value, name, (axis,) if axis else (), after(parts, "where"))


def _axis(span: Span, parts: Parts) -> tree.Over:
    return tree.Over(span, parts[-1], parts[0] if parts[1:] else None)


def _further_axis(span: Span, parts: Parts) -> tuple[tree.Over, tree.Expression | None]:
    return _axis(parts[0].span.to(parts[2].span), parts[:3]), after(parts, "where")


def _call(span: Span, parts: Parts) -> tree.Call:
    function, *written = (part for part in nodes(parts) if not isinstance(part, tree.Unknown))
    groups: list[tuple[tree.Argument, list[tree.Over]]] = []
    for item in written:
        may_add_axis = bool(groups and groups[-1][1] and not groups[-1][0].where)
        match item:
            case tree.Argument(value=tree.Name() as name, name=None, over=()) if may_add_axis:
                axis, where = tree.Over(name.span, name), item.where
            case tree.Argument():
                groups.append((item, list(item.over)))
                continue
            case _:
                axis, where = item
        if not may_add_axis:
            remedy = "Write it as in `sum(q[a] over a in age where a < age)`."
            raise error("E110", "`in` names an index, and belongs after `over`", axis.span, remedy)
        argument, axes = groups[-1]
        axes.append(axis)
        groups[-1] = (
            replace(argument, span=argument.span.to((where or axis).span), where=where),
            axes,
        )
    arguments = tuple(replace(argument, over=tuple(axes)) for argument, axes in groups)
    return tree.Call(span, function, arguments, every(parts, tree.Unknown))


BUILDERS: dict[str, Builder] = {
    **dict.fromkeys(_CHAINS, _chain),
    "number": _number,
    "date": _date,
    "text": lambda span, parts: tree.Text(span, unquoted(parts[0])),
    "name": lambda span, parts: tree.Name(span, spelling(parts[0])),
    "new_name": _new_name,
    "group": lambda span, parts: parts[1],
    "unary": lambda span, parts: tree.Unary(span, parts[0].text, parts[1]),
    "at": lambda span, parts: tree.At(span, parts[0], parts[2]),
    "conditional": _conditional,
    "list": lambda span, parts: tree.ListOf(span, nodes(parts)),
    "map": lambda span, parts: tree.MapOf(span, nodes(parts)),
    "entry": lambda span, parts: nodes(parts),
    "indexed": lambda span, parts: tree.Indexed(span, parts[0], nodes(parts[1:])),
    "argument": _argument,
    "axis": _axis,
    "further_axis": _further_axis,
    "unknown": lambda span, parts: tree.Unknown(span, parts[0], parts[2]),
    "call": _call,
}
