"""Lists and maps that are written in the model."""

import math

import numpy as np

from pdsl.diagnostics import Diagnostic, error
from pdsl.ir.nodes import Dim, Label, label_literal, label_text
from pdsl.ir.program import Array, Kind
from pdsl.ir.sizes import Extent
from pdsl.semantics import limits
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
    kind: Kind = "label" if labels else "number"
    if not labels and all(is_built_in(leaf, "true", "false") for leaf in leaves):
        kind = "condition"
    elif not labels and all(isinstance(leaf, terms.Date) for leaf in leaves):
        kind = "date"
    elif any(_figure(leaf, labels) is None for leaf in leaves):
        return _formulas(term, dims, labels, context)
    equations = context.equations
    used = dims[: _depth(term)]
    cells = math.prod(dim.size for dim in used)
    extent = Extent(context.origin.with_role("figures"), used)
    limits.refuse_above(limits.TABLE_CELLS, cells, "cells of one table", term.span, extent)
    axes, values = equations.by_step(_figures(term, used, labels, context), used)
    table = equations.table(extent.origin, "table", axes, values, term.span)
    return Value(equations.read(table, term.span), kind, labels)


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
        figure = term.value if isinstance(term, terms.Date) else _figure(term, labels)
        shape = [_listed_along(dim, context).size for dim in dims]
        return np.full(shape, float(is_built_in(term, "true")) if figure is None else figure)
    return np.array(
        [_figures(each, dims[1:], labels, context) for each in items_of(term, dims, context)]
    )


def _listed_along(dim: Dim, context: Context) -> Dim:
    """The dimension that a list has an item for. Time takes one for each year."""
    return context.equations.years if dim is context.dimensions.time else dim


def _formulas(term: Term, dims: tuple[Dim, ...], labels: Dim | None, context: Context) -> Value:
    if not isinstance(term, Table):
        return lower_label(term, labels, context) if labels else _no_label(term, context)
    build, equations, items = Builder(term.span), context.equations, items_of(term, dims, context)
    values = [_formulas(item, dims[1:], labels, context) for item in items]
    if (dim := dims[0]).is_time:
        own = equations.date_part(dim, equations.now, term.span)
        tests = [
            build.op("le", own, build.value(float(n))) for n in _listed_along(dim, context).labels
        ]
    else:
        position = build.position(equations.axis(dim))
        tests = [build.op("lt", position, at + 1) for at in range(dim.size)]
    cases = [(test, value.expr) for test, value in zip(tests, values, strict=True)]
    whole = context.first_match(cases[:-1], values[-1].expr, term.span)
    return Value(whole, context.alike(values, items), labels)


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
    dim, meant = _listed_along(dims[0], context), context.filling.as_written(dims[0])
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
    count, figures = len(table.items), set(map(terms.literal, table.items))
    is_even = count == dim.size and len(figures) == 1 and None not in figures
    if count == meant.size and not is_even:
        items = dict(zip(_respelt(meant, dim), table.items, strict=True))
        if is_time or count != dim.size or not items.keys().isdisjoint(dim.labels):
            return items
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
        f"as in `{{{label_literal(dim.labels[0])}: …, …}}`.",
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
