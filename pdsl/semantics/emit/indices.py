"""Indices: which cell a term names."""

from typing import NamedTuple

from pdsl.ir.nodes import Axis, Computed, Dim, Index, Shift, label_text
from pdsl.semantics.check.dimensions import alike
from pdsl.semantics.emit.builder import Builder
from pdsl.semantics.emit.context import Context
from pdsl.semantics.emit.labels import index_of_number, joined, lower_label, position_of
from pdsl.semantics.emit.values import is_invalid
from pdsl.semantics.resolve import terms
from pdsl.semantics.resolve.symbols import DimensionSymbol, Parameter
from pdsl.semantics.resolve.terms import Term


class Shifted(NamedTuple):
    """A term as `name + offset`, with the context in which that name is read."""

    name: Term
    offset: float
    context: Context


def shifted(term: Term, context: Context) -> Shifted:
    if isinstance(term, terms.Name) and isinstance(term.meaning, Parameter):
        argument = context.argument(term.meaning)
        if argument.passing.doubts:
            context.value(term)  # An index may need no value, but the doubts come with it.
        return shifted(argument.term, argument.read_from(context.place))
    if isinstance(term, terms.Chain) and term.operators in (("+",), ("-",)):
        left, right = term.operands
        sign = 1 if term.operators == ("+",) else -1
        for moved, by in ((left, right), (right, left))[: 1 + (sign > 0)]:
            if (offset := terms.literal(context.unfolded(by)[0])) is not None:
                inner = shifted(moved, context)
                return inner._replace(offset=inner.offset + sign * offset)
    return Shifted(term, 0.0, context)


def axis_named(term: Term, context: Context) -> Axis | None:
    """The axis whose current label a term is, if it is one."""
    if isinstance(term, terms.Name) and isinstance(term.meaning, DimensionSymbol):
        return context.axis(context.dimensions.of(term.meaning), term.span)
    if isinstance(term, terms.Name) and isinstance(term.meaning, terms.Over):
        axis = context.locals[term.meaning]
        assert isinstance(axis, Axis)
        return axis
    return None


def lower_index(term: Term, dim: Dim, context: Context, must_exist: bool = True) -> Index:
    """Unless it `must_exist`, a label that the dimension lacks is a position outside it."""
    name, offset, reader = shifted(term, context)
    is_label = isinstance(name, terms.Name) and not dim.is_numeric and _is_label(name, dim)
    axis = None if is_label else axis_named(name, reader)
    if axis is not None and alike(axis.dim, dim):
        if offset == 0:
            return Shift(axis)
        if dim.spacing and offset % dim.spacing == 0 and abs(offset) < 1e9:
            return Shift(axis, int(offset / dim.spacing))
    are_lists = axis is not None and {axis.dim, dim} <= context.dimensions.from_files
    if axis and are_lists and offset == 0 and axis.dim.is_numeric != dim.is_numeric:
        # One letter among a file's identifiers makes texts of them all.
        at = Builder(term.span).position(axis)
        return Computed(joined(at, axis.dim, dim, term.span, context, must_exist))
    if not must_exist and _is_absent(context.unfolded(term)[0], dim):
        return Computed(Builder(term.span).value(-1))
    if not dim.is_numeric:
        return Computed(lower_label(term, dim, context, must_exist).expr)
    if (label := terms.literal(term)) is not None:
        return Computed(Builder(term.span).value(position_of(label, dim, term.span)))
    value = context.number(term)
    if is_invalid(value):
        return Computed(value)
    return index_of_number(value, dim, context, must_exist)


def _is_absent(term: Term, dim: Dim) -> bool:
    """Whether it is a number or a quoted text that is no label. A bare word may be a slip."""
    if not isinstance(term, terms.Number | terms.Text):
        return False
    return term.value not in dim.positions and label_text(term.value) not in dim.positions


def _is_label(name: terms.Name, dim: Dim) -> bool:
    # A scan is much quicker than building `positions` for a million members.
    return name.text in dim.labels
