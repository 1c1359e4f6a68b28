"""From labels to positions, and back."""

from collections.abc import Collection

import numpy as np

from pdsl.diagnostics import Diagnostic, PdslError, Span, did_you_mean, error
from pdsl.ir.nodes import Computed, Dim, Expr, Index, Label, label_text
from pdsl.ir.passes.thresholds import INDEX_TOLERANCE, RELATIVE
from pdsl.semantics.check.dimensions import alike
from pdsl.semantics.emit.builder import Builder
from pdsl.semantics.emit.context import Context
from pdsl.semantics.emit.values import Value, is_invalid, label_value
from pdsl.semantics.resolve import terms
from pdsl.semantics.resolve.terms import Term


def label_at(dim: Dim, index: Index, context: Context, span: Span) -> Value:
    """The label at an index: its number if it is one, and otherwise its position."""
    if dim.is_time:
        return Value(context.equations.calendar("year", index, span))
    if dim.is_numeric:
        return Value(context.equations.shared_table("labels", dim, lambda: dim.labels, index, span))
    return label_value(Builder(span).position(index), dim)


def written_label(label: Label, dim: Dim, span: Span) -> Value:
    return label_value(Builder(span).value(position_of(label, dim, span)), dim)


def position_of(label: Label, dim: Dim, span: Span) -> int:
    if label not in dim.positions and not dim.is_numeric:
        # Among texts, `007` is the label that is so spelt, and not `7`.
        label = span.text if span.text in dim.positions else label_text(label)
    if label not in dim.positions:
        raise unknown_label(label, dim, span)
    return dim.positions[label]


def unknown_label(label: Label, dim: Dim, span: Span) -> PdslError:
    texts = [label_text(label) for label in dim.labels[:1000]]
    if dim.spacing or dim.is_time:
        last = float(dim.labels[-1])
        steps = f" in steps of {dim.spacing:g}" if dim.spacing not in (None, 1) else ""
        remedy = f"`{dim.name}` runs from {texts[0]} to {last // 1:.15g}{steps}."
    else:
        remedy = f"Its labels are {', '.join(texts[:8])}{', …' if texts[8:] else ''}."
        if not dim.is_numeric:
            remedy = did_you_mean(label_text(label), texts, remedy)
    return error("E303", f"`{dim.name}` has no label `{label_text(label)}`", span, remedy)


def lower_label(term: Term, dim: Dim, context: Context, must_exist: bool = True) -> Value:
    """The label of a dimension of texts that a term names."""
    written, _ = context.unfolded(term)
    if isinstance(written, terms.Number):
        return written_label(written.value, dim, written.span)
    return as_label_of(context.value(term, dim), dim, context, must_exist)


def as_label_of(value: Value, dim: Dim, context: Context, must_exist: bool = True) -> Value:
    """A label as a position in `dim`. Unless it `must_exist` there, one that does not is -1."""
    own, span = value.labels, value.span
    if is_invalid(value.expr) or (own and alike(own, dim)):
        return value
    # Two lists of members may well have none in common.
    are_lists = {own, dim} <= context.dimensions.from_files
    if own is None or not (are_lists or any(label in dim.positions for label in own.labels)):
        what = f"a label of `{own.name}`" if own else f"a {value.kind or 'number'}"
        message = f"a label of `{dim.name}` is needed here, and `{span.text}` is {what}"
        remedy = f"A quantity holds labels if it is declared with `: {dim.name}`."
        raise error("E403", message, span, remedy)
    return label_value(joined(value.expr, own, dim, span, context, must_exist), dim)


def joined(at: Expr, own: Dim, dim: Dim, span: Span, context: Context, must_exist: bool) -> Expr:
    """The position in `dim` of the label that is spelt as the one `at` a position of `own`."""
    equations, build = context.equations, Builder(span)
    theirs = {label_text(label): position for position, label in enumerate(dim.labels)}
    ours = list(map(label_text, own.labels))
    if {own, dim} <= context.dimensions.from_files and (pair := _near_miss(ours, theirs)):
        message = f"`{pair[0]}` in `{own.name}` does not match `{pair[1]}` in `{dim.name}`"
        remedy = "If they are one member, spell them alike in both files."
        context.report(Diagnostic("W209", message, span, remedy))
    positions = [theirs.get(text, -1) for text in ours]
    table = equations.table(context.origin, "match", [equations.axis(own)], positions, span)
    position: Expr = equations.read(table, span, {table.axes[0]: Computed(at)})
    if must_exist:
        fault = build.fault("E604", f"`{span.text}` is no label of `{dim.name}` there")
        position = build.select(build.op("ge", position, 0), position, fault)
    return position


def _near_miss(ours: Collection[str], theirs: Collection[str]) -> tuple[str, str] | None:
    """Two labels without a match, which only capitals or leading zeros part."""

    def plain(text: str) -> str:
        return text.casefold().lstrip("0")

    matched = set(ours).intersection(theirs)
    left = {plain(text): text for text in theirs if text not in matched}
    near = (text for text in ours if text not in matched and plain(text) in left)
    return next(((text, left[plain(text)]) for text in near), None)


def index_of_number(value: Expr, dim: Dim, context: Context, must_exist: bool = True) -> Computed:
    """Where a computed number stands in a numeric dimension."""
    build = Builder(value.span)
    if dim.spacing:
        value = build.forgiving("snap", value)
        offset = build.sub(value, build.value(float(dim.labels[0])))
        return Computed(offset if dim.spacing == 1 else build.div(offset, build.value(dim.spacing)))
    near = build.op("max", build.mul(build.op("abs", value), RELATIVE), INDEX_TOLERANCE)
    rank = rank_at_or_below(build.add(value, near), dim, context)
    found = build.op(
        "le", build.op("abs", build.sub(sorted_label(dim, rank, context), value)), near
    )
    fault = build.fault("E604", f"there is no {dim.name} ", value) if must_exist else -1
    return Computed(build.select(found, position_of_rank(rank, dim, context), fault))


def position_of_rank(rank: Expr, dim: Dim, context: Context) -> Expr:
    return context.equations.shared_table(
        "order", dim, lambda: np.argsort(dim.labels), Computed(rank), rank.span
    )


def sorted_label(dim: Dim, rank: Expr, context: Context) -> Expr:
    return context.equations.shared_table(
        "sorted", dim, lambda: np.sort(dim.labels), Computed(rank), rank.span
    )


def rank_at_or_below(value: Expr, dim: Dim, context: Context) -> Expr:
    """The rank of the highest label that is not above a value, or 0. A binary search."""
    build = Builder(value.span)
    rank = build.expr(0)
    for bit in reversed(range((dim.size - 1).bit_length())):
        trial = build.op("min", build.add(rank, 2**bit), build.value(dim.size - 1))
        fits = build.op("le", sorted_label(dim, trial, context), value)
        rank = context.shallow(build.select(fits, trial, rank))
    return rank
