"""Lists and maps that are written in the model."""

import math

import numpy as np

from pdsl.diagnostics import error
from pdsl.ir.nodes import Dim, Expr, Label, label_text
from pdsl.ir.program import Array
from pdsl.semantics import limits
from pdsl.semantics.context import Context
from pdsl.semantics.labels import lower_label, position_of
from pdsl.semantics.maker import Maker
from pdsl.semantics.symbols import DimensionSymbol
from pdsl.semantics.timing import years_at
from pdsl.syntax import tree
from pdsl.syntax.tree import literal

_TRUTH = {"true": 1.0, "false": 0.0}


def lower_value(
    node: tree.Expression, dims: tuple[Dim, ...], labels: Dim | None, context: Context
) -> Expr:
    """A definition's value. Plain figures become a table, so that they can change freely."""
    leaves = _leaves(node)
    is_truth = (
        all(isinstance(leaf, tree.Name) and leaf.text in _TRUTH for leaf in leaves) and not labels
    )
    if not is_truth and any(_figure(leaf, labels, context) is None for leaf in leaves):
        return _formulas(node, dims, labels, context)
    equations = context.equations
    used = dims[: _depth(node)]
    cells = math.prod(dim.size for dim in used)
    limits.refuse_above(limits.TABLE_CELLS, cells, "cells of one table", node.span)
    values = _figures(node, used, labels, context)
    order = sorted(range(len(used)), key=lambda at: not used[at].is_time)
    axes = [equations.axis(used[at]) for at in order]
    table = equations.table(context.owner, "table", axes, values.transpose(order), node.span)
    if is_truth:
        equations.remarks.condition_tables.add(table.name)
    return context.labelled(equations.read(table, node.span), labels)


def _inner(node: tree.Expression) -> list[tree.Expression] | None:
    if isinstance(node, tree.MapOf):
        return [value for _, value in node.entries]
    return list(node.items) if isinstance(node, tree.ListOf) else None


def _leaves(node: tree.Expression) -> list[tree.Expression]:
    inner = _inner(node)
    return [node] if inner is None else [leaf for item in inner for leaf in _leaves(item)]


def _depth(node: tree.Expression) -> int:
    inner = _inner(node)
    return 0 if inner is None else 1 + max(map(_depth, inner), default=0)


def _figure(node: tree.Expression, labels: Dim | None, context: Context) -> float | None:
    if labels is None:
        return literal(node)
    is_word = isinstance(node, tree.Name) and context.scope.find(node.text) is None
    word = node.text if is_word and isinstance(node, tree.Name) else getattr(node, "value", None)
    return labels.positions.get(word) if isinstance(word, str) else None


def _figures(
    node: tree.Expression, dims: tuple[Dim, ...], labels: Dim | None, context: Context
) -> Array:
    if _inner(node) is None:
        figure = _figure(node, labels, context)
        return np.full(
            [dim.size for dim in dims], _TRUTH[node.span.text] if figure is None else figure
        )
    rows = [_figures(item, dims[1:], labels, context) for item in items_of(node, dims, context)]
    repeats = context.equations.clock.steps_per_year if dims[0].is_time else 1
    return np.repeat(np.array(rows), repeats, axis=0)


def _formulas(
    node: tree.Expression, dims: tuple[Dim, ...], labels: Dim | None, context: Context
) -> Expr:
    if _inner(node) is None:
        return lower_label(node, labels, context) if labels else _number(node, context)
    make = Maker(node.span)
    values = [_formulas(item, dims[1:], labels, context) for item in items_of(node, dims, context)]
    position = make.position(context.equations.axis(dims[0]))
    width = context.equations.clock.steps_per_year if dims[0].is_time else 1
    cases = [(make.op("lt", position, (at + 1) * width), v) for at, v in enumerate(values[:-1])]
    return context.labelled(context.first_match(cases, values[-1], node.span), labels)


def _number(node: tree.Expression, context: Context) -> Expr:
    value = context.value(node)
    if dim := context.labels_of(value):
        message = f"`{context.owner}` is a number, and this is a label of `{dim.name}`"
        raise error("E403", message, node.span, f"To hold labels, declare it with `: {dim.name}`.")
    return value


def items_of(
    node: tree.Expression, dims: tuple[Dim, ...], context: Context
) -> list[tree.Expression]:
    """The item for each label of the first dimension. `year` takes one for each year."""
    if not dims:
        message = f"`{context.owner}` has no dimension left for this list to fill"
        raise error("E306", message, node.span, "Declare one, as in `x[year]` or `x[age]`.")
    dim, meant = dims[0], _as_written(dims[0], node, context)
    if dim.is_time:
        dim = Dim("year", dim.labels[:: context.equations.clock.steps_per_year])
    items: dict[Label, tree.Expression] = {}
    if isinstance(node, tree.ListOf):
        own = meant if len(node.items) == meant.size else dim
        if len(node.items) != own.size:
            first, last = label_text(dim.labels[0]), label_text(dim.labels[-1])
            message = (
                f"the list has {len(node.items)} values, and `{dim.name}` has {dim.size} labels"
            )
            raise error("E306", message, node.span, f"Give one for each, from {first} to {last}.")
        items = dict(zip(own.labels, node.items, strict=True))
    for key, value in node.entries if isinstance(node, tree.MapOf) else ():
        number = literal(key)
        word = key.value if isinstance(key, tree.Text) else key.span.text
        label = word if number is None else number
        if label not in meant.positions:
            label = dim.labels[position_of(label, dim, key.span)]
        if items.setdefault(label, value) is not value:
            raise error("E306", f"`{word}` is given twice", key.span, "Keep one of them.")
    for label in dim.labels:
        if label not in items:
            remedy = "Give a value for every label. To change one cell, write `set x[label] = …`."
            message = f"there is no value here for {dim.name} `{label_text(label)}`"
            raise error("E306", message, node.span, remedy)
    return [items[label] for label in dim.labels]


def _as_written(dim: Dim, node: tree.Node, context: Context) -> Dim:
    """The labels that a list's author had in mind, before a host or an extension replaced them."""
    scope, dimensions = context.scope, context.lowering.dimensions
    if dim.is_time:
        years = years_at(node, scope)
        return Dim("year", years or dim.labels[:: context.equations.clock.steps_per_year])
    for name, own in scope.names.items() if scope.host else ():
        used = scope.dimension(name) if isinstance(own, DimensionSymbol) else None
        if (
            isinstance(own, DimensionSymbol)
            and used
            and used is not own
            and dimensions.of(used) is dim
        ):
            meant = dimensions.of(own)
            return dim if dim.positions.keys().isdisjoint(meant.labels) else meant
    return dim
