"""Lists and maps that are written in the model."""

import math

import numpy as np

from pdsl.diagnostics import Diagnostic, error
from pdsl.ir.nodes import Dim, Label, label_text
from pdsl.ir.program import Array
from pdsl.ir.sizes import Extent
from pdsl.semantics import limits
from pdsl.semantics.check.kinds import common_kind
from pdsl.semantics.emit.builder import Builder
from pdsl.semantics.emit.context import Context
from pdsl.semantics.emit.labels import lower_label, position_of
from pdsl.semantics.emit.values import Value
from pdsl.semantics.resolve import terms
from pdsl.semantics.resolve.symbols import LabelSymbol, Undeclared, is_built_in
from pdsl.semantics.resolve.terms import Table, Term


def lower_definition(
    term: Term, dims: tuple[Dim, ...], labels: Dim | None, context: Context
) -> Value:
    """A definition's value. Plain figures become a table, so that they can change freely."""
    leaves = _leaves(term)
    is_truth = not labels and all(is_built_in(leaf, "true", "false") for leaf in leaves)
    if not is_truth and any(_figure(leaf, labels) is None for leaf in leaves):
        return _formulas(term, dims, labels, context)
    equations = context.equations
    used = dims[: _depth(term)]
    cells = math.prod(dim.size for dim in used)
    extent = Extent(context.origin.with_role("figures"), used)
    limits.refuse_above(limits.TABLE_CELLS, cells, "cells of one table", term.span, extent)
    values = _figures(term, used, labels, context)
    order = sorted(range(len(used)), key=lambda at: not used[at].is_time)
    axes = [equations.axis(used[at]) for at in order]
    origin = context.origin.with_role("figures")
    table = equations.table(origin, "table", axes, values.transpose(order), term.span)
    cell = equations.read(table, term.span)
    return Value(cell, "label" if labels else "condition" if is_truth else "number", labels)


def _leaves(term: Term) -> list[Term]:
    if not isinstance(term, Table):
        return [term]
    return [leaf for item in term.items for leaf in _leaves(item)]


def _depth(term: Term) -> int:
    return 1 + max(map(_depth, term.items), default=0) if isinstance(term, Table) else 0


def _figure(term: Term, labels: Dim | None) -> float | None:
    if labels is None:
        return terms.literal(term)
    if isinstance(term, terms.Name) and isinstance(term.meaning, LabelSymbol | Undeclared):
        return labels.positions.get(term.text)
    return labels.positions.get(term.value) if isinstance(term, terms.Text) else None


def _figures(term: Term, dims: tuple[Dim, ...], labels: Dim | None, context: Context) -> Array:
    if not isinstance(term, Table):
        figure = _figure(term, labels)
        shape = [dim.size for dim in dims]
        return np.full(shape, float(is_built_in(term, "true")) if figure is None else figure)
    rows = [_figures(item, dims[1:], labels, context) for item in items_of(term, dims, context)]
    repeats = context.equations.clock.steps_per_year if dims[0].is_time else 1
    return np.repeat(np.array(rows), repeats, axis=0)


def _formulas(term: Term, dims: tuple[Dim, ...], labels: Dim | None, context: Context) -> Value:
    if not isinstance(term, Table):
        return lower_label(term, labels, context) if labels else _no_label(term, context)
    build = Builder(term.span)
    values = [_formulas(item, dims[1:], labels, context) for item in items_of(term, dims, context)]
    position = build.position(context.equations.axis(dims[0]))
    width = context.equations.clock.steps_per_year if dims[0].is_time else 1
    cases = [(build.op("lt", position, (at + 1) * width), v.expr) for at, v in enumerate(values)]
    whole = context.first_match(cases[:-1], values[-1].expr, term.span)
    return Value(whole, common_kind(value.kind for value in values), labels)


def _no_label(term: Term, context: Context) -> Value:
    value = context.value(term)
    if dim := value.labels:
        message = f"`{context.origin.owner}` is a number, and this is a label of `{dim.name}`"
        raise error("E403", message, term.span, f"To hold labels, declare it with `: {dim.name}`.")
    return value


def items_of(table: Table, dims: tuple[Dim, ...], context: Context) -> list[Term]:
    """The item for each label of the first dimension. `year` takes one for each year."""
    if not dims:
        message = f"`{context.origin.owner}` has no dimension left for this list to fill"
        raise error("E306", message, table.span, "Declare one, as in `x[year]` or `x[age]`.")
    assert context.filling is not None
    dim, meant = dims[0], context.filling.as_written(dims[0])
    if dim.is_time:
        dim = context.equations.years
    if table.keys is None:
        items = _listed(table, dim, meant, dims[0].is_time, context)
    else:
        items = _mapped(table.keys, table.items, dim, meant)
    for label in dim.labels:
        if label not in items:
            remedy = "Give a value for every label. To change one cell, write `set x[label] = …`."
            message = f"there is no value here for {dim.name} `{label_text(label)}`"
            raise error("E306", message, table.span, remedy)
    return [items[label] for label in dim.labels]


def _listed(
    table: Table, dim: Dim, meant: Dim, is_time: bool, context: Context
) -> dict[Label, Term]:
    """A list keeps the labels that it was written for, unless all of them have been replaced."""
    count = len(table.items)
    if count == meant.size:
        items = dict(zip(_respelt(meant, dim), table.items, strict=True))
        if is_time or count != dim.size or not items.keys().isdisjoint(dim.labels):
            return items
        figures = set(map(terms.literal, table.items))
        if len(figures) > 1 or None in figures:
            context.report(_by_position(table, dim, meant))
    elif count != dim.size:
        first, last = label_text(dim.labels[0]), label_text(dim.labels[-1])
        message = f"the list has {count} values, and `{dim.name}` has {dim.size} labels"
        raise error("E306", message, table.span, f"Give one for each, from {first} to {last}.")
    return dict(zip(dim.labels, table.items, strict=True))


def _respelt(meant: Dim, dim: Dim) -> list[Label]:
    """The labels of `meant`, each as `dim` spells it where only capitals differ."""
    if meant is dim or dim.is_numeric or meant.is_numeric:
        return list(meant.labels)
    folded = {str(label).casefold(): label for label in dim.labels}
    return [
        label if label in dim.positions else folded.get(str(label).casefold(), label)
        for label in meant.labels
    ]


def _by_position(table: Table, dim: Dim, meant: Dim) -> Diagnostic:
    def some(labels: tuple[Label, ...]) -> str:
        return ", ".join(map(label_text, labels[:3])) + (", …" if labels[3:] else "")

    return Diagnostic(
        "W304",
        f"this list was written for {some(meant.labels)}, "
        f"and now fills {some(dim.labels)} in order",
        table.span,
        "Give the values by label, in a `set` or a `with`, "
        f"as in `{{{label_text(dim.labels[0])}: …, …}}`.",
    )


def _mapped(
    keys: tuple[Term, ...], values: tuple[Term, ...], dim: Dim, meant: Dim
) -> dict[Label, Term]:
    items: dict[Label, Term] = {}
    respelt = dict(zip(meant.labels, _respelt(meant, dim), strict=True))
    for key, value in zip(keys, values, strict=True):
        label = key.value if isinstance(key, terms.Text | terms.Number) else key.span.text
        if isinstance(key, terms.Name):
            label = key.text
        label = (
            respelt[label] if label in respelt else dim.labels[position_of(label, dim, key.span)]
        )
        if items.setdefault(label, value) is not value:
            raise error(
                "E306", f"`{label_text(label)}` is given twice", key.span, "Keep one of them."
            )
    return items
