"""`read(…)` and `scenarios(…)`: from a call to a request, and from the answer to a table."""

from dataclasses import replace
from pathlib import Path
from typing import cast, get_args

import numpy as np

from pdsl.data import Frame
from pdsl.data.request import Figures, Fill, Provenance, Request
from pdsl.diagnostics import Diagnostic, PdslError, did_you_mean, error
from pdsl.ir.nodes import Computed, Dim, Expr, Label, PathNumber, Shift
from pdsl.ir.program import Array
from pdsl.semantics import limits
from pdsl.semantics.arguments import refuse_clauses, wrong_call
from pdsl.semantics.blanks import blank
from pdsl.semantics.constants import constant
from pdsl.semantics.context import Context
from pdsl.semantics.maker import Maker
from pdsl.syntax import tree
from pdsl.syntax.tree import literal

_NO_SUCH_COLUMN = ("E504", "E505")
_TEXT_OPTIONS = ("value", "sheet", "decimal", "encoding")
_OPTIONS = (*_TEXT_OPTIONS, "select", "labels", "fill")


def read_labels(call: tree.Call, name: str, context: Context) -> tuple[Label, ...]:
    request = _request(call, name, (), {}, context)
    found = context.lowering.workspace.data.labels(_origin(call, context), request)
    _note(found.provenance, context)
    if request.value:
        context.lowering.label_columns[name] = request.value
    limits.refuse_above(limits.LABELS, len(found.labels), "labels of a dimension", call.span)
    return found.labels


def lower_read(call: tree.Call, context: Context) -> Expr:
    filling, equations, make = context.filling, context.equations, Maker(call.span)
    if filling is None:
        remedy = 'Give it a name, as in `data x[year] = read("file.csv")`, and use the name here.'
        raise error("E209", "`read` belongs in a declaration or a `set`", call.span, remedy)
    symbol = filling.symbol
    dims = tuple(sorted(filling.dims, key=lambda dim: not dim.is_time))
    is_timed = bool(dims) and dims[0].is_time
    asked = (_years(context), *dims[1:]) if is_timed else dims
    request = _request(call, symbol.declaration.name.text, asked, _aliases(context), context)
    request = replace(request, value_labels=context.lowering.dimensions.value_labels(symbol))
    figures = _figures(_origin(call, context), request, context)
    _note(figures.provenance, context)
    _warn_if_read_twice(request, figures, context)
    per_year = equations.clock.steps_per_year
    values = np.repeat(figures.values, per_year, axis=0) if is_timed else figures.values
    axes = [equations.axis(dim) for dim in dims]
    table = equations.table(context.owner, "file", axes, values, call.span)
    context.lowering.places[table.name] = lambda cell: figures.place(
        (cell[0] // per_year, *cell[1:]) if is_timed else cell
    )
    moved = {equations.time: context.step} | {
        equations.axis(dim): Shift(axis) for dim, axis in context.axes.items()
    }
    value: Expr = equations.read(table, call.span, moved)
    if "blank" in request.fill:
        mask = equations.table(context.owner, "filled", axes, ~np.isnan(values), call.span)
        equations.remarks.condition_tables.add(mask.name)
        value = make.select(
            equations.read(mask, call.span, moved), value, blank(context, call.span)
        )
    return context.labelled(value, context.lowering.dimensions.text_labels(symbol))


def _warn_if_read_twice(request: Request, figures: Figures, context: Context) -> None:
    """A name whose column is missing takes the one that is left, which may be another name's."""
    file, cell = figures.provenance.file, (0,) * figures.values.ndim
    if request.value is None:
        origin = file, figures.provenance.summary, figures.place(cell)
        first = context.lowering.first_readers.setdefault(origin, request)
        if first.name != request.name:
            message = f"`{first.name}` and `{request.name}` both read the same figures of {file}"
            remedy = 'Check that each has its column. If it is meant, write `value = "Column"`.'
            warning = Diagnostic("W203", message, request.span, remedy)
            context.lowering.findings.add([warning], context.owner)


def _figures(origin: Path | Frame, request: Request, context: Context) -> Figures:
    """Failing the request as written, the columns are those that the model implies elsewhere."""
    known = context.lowering.label_columns
    columns = {dim.name: known[dim.name] for dim in request.dims if dim.name in known}
    implied = replace(request, columns=columns | dict(request.columns))
    labels = request.value_labels
    attempts = [
        request,
        implied,
        replace(implied, value=request.value or (labels.name if labels else None)),
    ]
    faults = []
    for attempt in (each for at, each in enumerate(attempts) if each not in attempts[:at]):
        try:
            return context.lowering.workspace.data.figures(origin, attempt)
        except PdslError as fault:
            if fault.diagnostics[0].code not in _NO_SUCH_COLUMN:
                raise
            faults.append(fault)
    raise faults[0]


def lower_scenarios(call: tree.Call, once: bool, context: Context) -> Expr:
    """A source whose paths stand in a file."""
    assert context.filling is not None
    equations, make, symbol = context.equations, Maker(call.span), context.filling.symbol
    clock = equations.clock
    cells = context.lowering.dimensions.cells(symbol)
    dates: list[Dim] = []
    if clock.dated and not once:
        dates.append(_years(context))
        if clock.period_name:
            dates.append(
                Dim(clock.period_name, tuple(map(float, range(1, clock.steps_per_year + 1))))
            )
    aliases = {"path": "path", **_aliases(context)}
    request = _request(call, symbol.name, (*dates, *cells), aliases, context)
    if "blank" in request.fill:
        raise error("E211", "a source cannot have blank cells", call.span, "Leave `fill` out.")
    found = context.lowering.workspace.data.scenario_set(_origin(call, context), request)
    _note(found.provenance, context)
    count = len(found.values)
    axes = [*([equations.time] if dates else []), *map(equations.axis, cells)]
    shape = [axis.dim.size for axis in axes]
    # The central path comes first, and the paths lie side by side, as the kernels read them.
    values: Array = np.concatenate([found.central[np.newaxis], found.values])
    path = equations.fresh_axis("path", Dim("path", tuple(map(float, range(count + 1)))))
    by_path = np.moveaxis(values.reshape(count + 1, *shape), 0, -1)
    table = equations.table(context.owner, "file", [*axes, path], by_path, call.span)
    context.lowering.places[table.name] = lambda cell: (
        f"{found.provenance.file}, " + (f"path {cell[-1]}" if cell[-1] else "the central path")
    )
    number = make.add(PathNumber(call.span), 1)
    too_few = make.fault(
        "E615",
        f"{Path(found.provenance.file).name} has only {count} paths, and none is used twice",
        remedy=f"Write `paths {count}` in the model, or run it with `--paths {count}`.",
    )
    value = equations.read(table, call.span, {path: Computed(number)})
    return make.select(make.op("le", number, make.value(count)), value, too_few)


def _years(context: Context) -> Dim:
    clock = context.equations.clock
    key = "year", tuple(map(float, range(clock.first_year, clock.last_year + 1)))
    return context.lowering.learned.dims.setdefault(key, Dim(*key))


def _aliases(context: Context) -> dict[str, str]:
    """The name that a part gives to a dimension, and the name of the host's that replaces it."""
    dimensions = context.lowering.dimensions
    return {own: dimensions.of(bound).name for own, bound in context.scope.bound_dimensions.items()}


def _note(provenance: Provenance, context: Context) -> None:
    context.lowering.readings[replace(provenance, name=context.owner)] = None
    context.lowering.findings.add(provenance.notes, context.owner)


def _origin(call: tree.Call, context: Context) -> Path | Frame:
    file = cast(tree.Text, call.arguments[0].value)
    by_name = context.filling is None or context.filling.takes_new_file
    for key in (context.owner, file.value) if by_name else (file.value,):
        if key in context.lowering.replacements:
            context.lowering.replaced.add(key)
            context.lowering.swapped.setdefault(file.value, context.owner)
            return context.lowering.replacements[key]
    context.lowering.kept.setdefault(file.value, (context.owner, file.span))
    return context.lowering.workspace.find(file)


def _request(
    call: tree.Call, name: str, dims: tuple[Dim, ...], aliases: dict[str, str], context: Context
) -> Request:
    usage = '"file.csv", value = "Column"'
    refuse_clauses(call, usage)
    first, options = call.arguments[:1], call.arguments[1:]
    if not first or first[0].name or not isinstance(first[0].value, tree.Text):
        raise wrong_call(call, "the name of the file comes first, in quotes", usage)
    cells = float(np.prod([float(dim.size) for dim in dims]))
    limits.refuse_above(limits.TABLE_CELLS, cells, "cells of one table", call.span)
    columns = {dim.name: dim.name for dim in dims} | aliases
    given: dict[str, tree.Expression] = {}
    for option in options:
        if option.name is None or option.name.text in given:
            raise wrong_call(call, "each option is given once, with its name", usage, option)
        known = [*_OPTIONS, *columns]
        if option.name.text not in known:
            remedy = did_you_mean(option.name.text, known, f"The options are {', '.join(known)}.")
            message = f"`{option.name.text}` is neither an option nor a dimension of `{name}`"
            raise error("E211", message, option.name.span, remedy)
        given[option.name.text] = option.value
    texts = {key: _text(given[key]) for key in _TEXT_OPTIONS if key in given}
    return Request(
        name,
        call.span,
        dims,
        value=texts.get("value"),
        columns={columns[key]: _text(node) for key, node in given.items() if key not in _OPTIONS},
        sheet=texts.get("sheet"),
        select={key: _selected(node, context) for key, node in _entries(given.get("select"))},
        labels={key: _label(node) for key, node in _entries(given.get("labels"))},
        fill=_fill(given.get("fill")),
        decimal=texts.get("decimal"),
        encoding=texts.get("encoding"),
    )


def _text(node: tree.Expression) -> str:
    if not isinstance(node, tree.Text):
        raise error("E211", "a text is needed here", node.span, f'Write "{node.span.text}".')
    return node.value


def _entries(node: tree.Expression | None) -> list[tuple[str, tree.Expression]]:
    if node is None:
        return []
    if not isinstance(node, tree.MapOf):
        remedy = 'Write it as in `select = {"Area": "Whole country"}`.'
        raise error("E211", "a map is needed here", node.span, remedy)
    entries: dict[str, tree.Expression] = {}
    for key, value in node.entries:
        text = key.value if isinstance(key, tree.Text) else key.span.text
        if entries.setdefault(text, value) is not value:
            raise error("E211", f"`{text}` is given twice", key.span, "Keep one of them.")
    return list(entries.items())


def _label(node: tree.Expression) -> Label:
    number = literal(node)
    if number is not None:
        return number
    return node.text if isinstance(node, tree.Name) else _text(node)


def _selected(node: tree.Expression, context: Context) -> Label:
    if isinstance(node, tree.Text):
        return node.value
    value = replace(context.in_own_step(), filling=None).value(node)
    number = float(constant(value, (), context, "what `select` picks"))
    if dim := context.labels_of(value):
        return dim.labels[int(number)]
    # 100 * 14% is a hair above the 14 that stands in the file.
    return float(f"{number:.14g}")


def _fill(node: tree.Expression | None) -> frozenset[Fill]:
    words = [word.strip() for word in _text(node).split(",")] if node else []
    if node and not set(words) <= set(get_args(Fill)):
        remedy = 'Write "linear", "hold", "linear, hold" or "blank".'
        raise error("E211", f"there is no way to fill called {node.span.text}", node.span, remedy)
    return frozenset(cast(list[Fill], words))
