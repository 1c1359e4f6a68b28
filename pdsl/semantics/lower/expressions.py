"""Lowers a term to a value: names, operators, conditionals and calls."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple, assert_never

from pdsl.diagnostics import PdslError, Related, did_you_mean, error
from pdsl.ir.nodes import COMPARISONS, Axis, Dim, Expr, Op, Shift, Unknown
from pdsl.semantics import limits
from pdsl.semantics.builtins import lower_built_in
from pdsl.semantics.check.kinds import kind_of_sum
from pdsl.semantics.emit.builder import Builder
from pdsl.semantics.emit.cells import array_named, read
from pdsl.semantics.emit.context import Context
from pdsl.semantics.emit.labels import (
    as_label_of,
    label_at,
    lower_label,
    unknown_label,
    written_label,
)
from pdsl.semantics.emit.steps import step_at, within_horizon
from pdsl.semantics.emit.values import Value, is_invalid
from pdsl.semantics.findings import AlreadyReported
from pdsl.semantics.lower.calls import Calls
from pdsl.semantics.resolve import terms
from pdsl.semantics.resolve.signatures import Signature
from pdsl.semantics.resolve.symbols import (
    DimensionSymbol,
    LabelSymbol,
    Parameter,
    Symbol,
    Undeclared,
    is_built_in,
)
from pdsl.semantics.resolve.terms import Term

_ARITHMETIC = {"+": "add", "-": "sub", "*": "mul", "/": "div"}
_MONTHS = {"year": "12 * ", "quarter": "3 * ", "month": ""}
_COMPARISONS = {sign: name for name, sign in COMPARISONS.items()}


class TooLarge(Exception):
    """Lowering stops at once, since going on would only go further past the limit."""


class Comparison(NamedTuple):
    holds: Expr
    left: Value
    right: Value


class Expressions:
    """The lowering of terms. It counts them, so that calls cannot expand without end."""

    def __init__(self, calls: Calls) -> None:
        self._calls = calls
        self._count = 0
        self._depth = 0

    def lower(self, term: Term, context: Context, labels: Dim | None) -> Value:
        """A term with an error is reported, and becomes a value that fits anywhere."""
        self._count += 1
        self._depth += 1
        try:
            self._check_size(term, context)
            value = self._lower(term, context, labels)
            return value.carrying(context.shallow(context.out_of_helpers(value.expr)))
        except (PdslError, AlreadyReported) as fault:
            return context.failed(fault)
        finally:
            self._depth -= 1

    def _check_size(self, term: Term, context: Context) -> None:
        span = (context.calls[0] if context.calls else term).span
        depth = max(
            self._depth, term.function.height if isinstance(term, terms.FunctionCall) else 0
        )
        try:
            what = "terms, with every function and part written out"
            limits.refuse_above(limits.EXPANDED_TERMS, self._count, what, span)
            limits.refuse_above(limits.EXPANSION_DEPTH, depth, "terms within terms", span)
        except PdslError as fault:
            context.findings.add(fault.diagnostics)
            raise TooLarge from None

    def _lower(self, term: Term, context: Context, labels: Dim | None) -> Value:
        span = term.span
        match term:
            case terms.Number():
                return Value(Builder(span).value(term.value))
            case terms.Date():
                return Value(Builder(span).value(term.value), "date")
            case terms.Name():
                return self._name(term, context, labels)
            case terms.Indexed():
                self._calls.check_indexed(term, context)
                return read(array_named(term.name, context), term.subscripts, context, span)
            case terms.Chain():
                return _chain(term, context)
            case terms.Unary():
                return _unary(term, context)
            case terms.Conditional():
                return _conditional(term, context, labels)
            case terms.At():
                context.dimensions.require_time(span)
                step = step_at(term.when, context)
                return within_horizon(context.at(step).value(term.value, labels), step, context)
            case terms.FunctionCall():
                return self._calls.expand(term, context, labels)
            case terms.BuiltInCall():
                return lower_built_in(term, context)
            case terms.Text():
                if labels is not None:
                    return written_label(term.value, labels, span)
                remedy = "Quotes are for labels, file names and descriptions. Write a name without."
                raise error("E403", "a text is no value to calculate with", span, remedy)
            case terms.Table():
                remedy = "Give it a name, as in `param x[age] = [1, 2, 3]`, and use the name here."
                raise error("E306", "a list or a map is the whole of a definition", span, remedy)
            case terms.DimensionName():
                raise AssertionError("only a built-in takes a dimension")
            case terms.Invalid():
                raise term.error()
            case _:
                assert_never(term)

    def _name(self, name: terms.Name, context: Context, labels: Dim | None) -> Value:
        meaning, span = name.meaning, name.span
        if labels is not None and name.text in labels.positions:
            _refuse_two_meanings(name, labels)
            return written_label(name.text, labels, span)
        match meaning:
            case Parameter():
                return self._calls.argument(meaning, context, labels)
            case terms.Over() | terms.Unknown():
                axis = context.locals[meaning]
                assert isinstance(axis, Axis)
                if isinstance(meaning, terms.Unknown):
                    return Value(Unknown(span, axis))
                return label_at(axis.dim, Shift(axis), context, span)
            case DimensionSymbol():
                dim = context.dimensions.of(meaning)
                return label_at(dim, Shift(context.axis(dim, span)), context, span)
            case Signature():
                return lower_built_in(terms.BuiltInCall(span, meaning, {}, {}), context)
            case LabelSymbol() | Undeclared() if (
                labels and context.scope.whole and "." not in name.text
            ):
                known = [*context.scope.known_names(), *map(str, labels.labels[:1000])]
                (fault,) = unknown_label(name.text, labels, span).diagnostics
                raise PdslError(replace(fault, remedy=did_you_mean(name.text, known, fault.remedy)))
            case LabelSymbol():
                return written_label(name.text, context.dimensions.of(meaning.dimension), span)
        return read(array_named(name, context), (), context, span)


def _refuse_two_meanings(name: terms.Name, labels: Dim) -> None:
    if not isinstance(meaning := name.meaning, LabelSymbol | Undeclared | Signature):
        raise error(
            "E304",
            f"`{name.text}` could be the label of `{labels.name}` or the name",
            name.span,
            f'Write "{name.text}" in quotes for the label, or rename the other.',
            Related(meaning.span, "the name is declared here"),
        )


def _unary(term: terms.Unary, context: Context) -> Value:
    build = Builder(term.span)
    if term.operator == "not":
        return Value(build.op("not", context.condition(term.operand)), "condition")
    if term.operator == "-":
        return Value(build.op("neg", context.number(term.operand)))
    return context.as_number(context.value(term.operand), term.operand.span)


def _chain(term: terms.Chain, context: Context) -> Value:
    first = term.operators[0]
    if first == "^":
        return Value(_power(term, context))
    if first in _COMPARISONS:
        return Value(_comparisons(term, context), "condition")
    if first in ("+", "-"):
        return _sum(term, context)
    is_logical = first in ("and", "or")
    lower = context.condition if is_logical else context.number
    result = lower(term.operands[0])
    follows_comparison = any(
        isinstance(each, terms.Chain) and each.operators[0] in _COMPARISONS
        for each in term.operands[:-1]
    )
    for operator, operand in zip(term.operators, term.operands[1:], strict=True):
        build = Builder(term.span if operand is term.operands[-1] else term.span.to(operand.span))
        if is_logical:
            holds = context.condition(operand, follows_comparison)
            result = (build.all if operator == "and" else build.any)(result, holds)
        else:
            result = build.op(_ARITHMETIC[operator], result, lower(operand))
        result = context.shallow(result)
    return Value(result, "condition" if is_logical else "number")


def _require_days(term: Term) -> None:
    """Refuse what is added to a date, if it is plain that it counts years or months."""
    name, period = term.name if isinstance(term, terms.Indexed) else term, None
    if is_built_in(name, "t", "dt"):
        period = "year"
    elif isinstance(name, terms.BuiltInCall):
        period = {"years_between": "year", "months_between": "month"}.get(name.name)
    elif isinstance(name, terms.Name) and isinstance(name.meaning, Symbol):
        unit = name.meaning.declaration.unit
        period = (unit.lone_symbol or "").removesuffix("s") if unit else None
    if period in _MONTHS:
        text = term.span.text
        message = f"a date takes days, and `{text}` counts {period}s"
        remedy = f"Write `add_months(d, {_MONTHS[period]}{text})`, with a minus to go back."
        raise error("E406", message, term.span, remedy)


def _sum(term: terms.Chain, context: Context) -> Value:
    total = context.ordered(term.operands[0])
    for operator, operand in zip(term.operators, term.operands[1:], strict=True):
        span = term.span if operand is term.operands[-1] else term.span.to(operand.span)
        value = context.ordered(operand)
        if value.kind == "date" and total.kind and (total.kind == "date") == (operator == "+"):
            remedy = "Add days to a date, or take one date from another to get days. "
            remedy += "For an age, write `years_between(born, step_date)`."
            message = (
                "dates cannot be added"
                if operator == "+"
                else "a date cannot be taken from a number"
            )
            raise error("E406", message, span, remedy)
        if value.kind == "date" and total.kind != "date":
            for earlier in term.operands[: term.operands.index(operand)]:
                _require_days(earlier)
        elif total.kind == "date":
            _require_days(operand)
        joined = Builder(span).op(_ARITHMETIC[operator], total.expr, value.expr)
        total = Value(context.shallow(joined), kind_of_sum(total.kind, value.kind))
    return total


def _power(term: terms.Chain, context: Context) -> Expr:
    base, exponent = map(context.number, term.operands)
    if terms.literal(term.operands[1]) == 2:
        return Op(term.span, "mul", (base, base))
    return Op(term.span, "pow", (base, exponent))


def _comparisons(term: terms.Chain, context: Context) -> Expr:
    if comparison := lower_comparison(term, context):
        return comparison.holds
    build = Builder(term.span)
    pairs = pairwise(context.comparable(*term.operands)[0])
    result, *others = (
        build.forgiving(_COMPARISONS[operator], *pair)
        for operator, pair in zip(term.operators, pairs, strict=True)
    )
    for holds in others:
        result = context.shallow(build.all(result, holds))
    return result


def lower_comparison(term: Term, context: Context) -> Comparison | None:
    """A term that compares two values, with those values. None for any other term."""
    if not isinstance(term, terms.Chain) or len(term.operators) > 1:
        return None
    (operator,), (left, right) = term.operators, term.operands
    if operator not in _COMPARISONS:
        return None
    # The side that is no bare word says which dimension a label on the other belongs to.
    swapped = _is_bare_word(left, context)
    leading, following = (right, left) if swapped else (left, right)
    one = context.value(leading)
    if dim := one.labels:
        if operator not in ("==", "!="):
            message = f"the labels of `{dim.name}` are not numbers, so they have no `{operator}`"
            raise error("E403", message, term.span, "Compare them with `==` or `!=`.")
        other = lower_label(following, dim, context, must_exist=False)
    elif is_invalid(one.expr) and _is_bare_word(following, context):
        raise AlreadyReported
    else:
        other = context.ordered(following)
        context.alike([one, other], [leading, following])
    one, other = (other, one) if swapped else (one, other)
    return Comparison(
        Op(term.span, _COMPARISONS[operator], (one.expr, other.expr), forgiving=not dim), one, other
    )


def _is_bare_word(term: Term, context: Context) -> bool:
    term, _ = context.unfolded(term)
    is_label = isinstance(term, terms.Name) and isinstance(term.meaning, LabelSymbol)
    return is_label or isinstance(term, terms.Text)


def _conditional(term: terms.Conditional, context: Context, labels: Dim | None) -> Value:
    conditions = [context.condition(condition) for condition, _ in term.branches]
    choices = [*(value for _, value in term.branches), term.otherwise]
    values = [context.value(choice, labels) for choice in choices]
    dim = next((value.labels for value in values if value.labels), None)
    if dim is not None:
        dim = labels or dim
        values = [as_label_of(value, dim, context) for value in values]
    cases = [(holds, value.expr) for holds, value in zip(conditions, values, strict=False)]
    chosen = context.first_match(cases, values[-1].expr, term.span)
    return Value(chosen, context.alike(values, choices), dim)
