"""`read(…)` and `scenarios(…)`: from a call to a request, and from the answer to a table."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import cast, get_args

import numpy as np

from pdsl.data import DateOrder, Figures, Fill, Frame, Request
from pdsl.diagnostics import Diagnostic, PdslError, did_you_mean, error
from pdsl.ir.dates import iso_text
from pdsl.ir.nodes import Computed, Dim, Expr, Label, PathNumber, Shift
from pdsl.ir.program import Array
from pdsl.ir.sizes import Extent
from pdsl.semantics import limits
from pdsl.semantics.check.kinds import asks_for_dates
from pdsl.semantics.emit.blanks import blank
from pdsl.semantics.emit.builder import Builder
from pdsl.semantics.emit.context import Context, Filling
from pdsl.semantics.emit.equations import Equations
from pdsl.semantics.emit.files import DataFiles, LabelFile
from pdsl.semantics.emit.member_files import (
    label_files_of,
    only_file,
    warn_of_old_file,
    with_options_of,
)
from pdsl.semantics.emit.values import Value
from pdsl.semantics.resolve import terms
from pdsl.semantics.resolve.symbols import DimensionSymbol, Symbol
from pdsl.semantics.resolve.terms import BuiltInCall, Term

_NO_SUCH_COLUMN = ("E504", "E505")
_TEXT_OPTIONS = ("value", "sheet", "decimal", "encoding")
_YIELDING_OPTIONS = ("range", "table", "headings", "dates")
"""A dimension of the same name takes these for its column."""
OPTIONS = (*_TEXT_OPTIONS, "select", "labels", "fill", *_YIELDING_OPTIONS)


def read_labels(
    call: BuiltInCall, symbol: DimensionSymbol, files: DataFiles, context: Context
) -> Sequence[Label]:
    """The labels of a dimension, by `read` or by `rows`."""
    name, is_by_row = symbol.statement.name.text, call.name == "rows"
    request = _request(call, name, (), {}, context)
    if is_by_row and request.value:
        remedy = "To take the labels from that column, write `read` in place of `rows`."
        raise error("E211", "`rows` only counts, so it takes no `value`", call.span, remedy)
    origin = files.locate(file := _file(call), context.origin, True)
    found = (files.reader.rows if is_by_row else files.reader.labels)(origin, request)
    column = request.value or found.column
    files.label_files[symbol] = LabelFile(file.value, origin, request, column, is_by_row)
    files.note(found.provenance, context.origin)
    if column:
        files.key_columns[name] = column
    limits.refuse_above(limits.LABELS, len(found.labels), "labels of a dimension", call.span)
    return found.labels


def lower_read(call: BuiltInCall, context: Context) -> Value:
    filling, equations, build = context.filling, context.equations, Builder(call.span)
    if filling is None:
        remedy = 'Give it a name, as in `data x[year] = read("file.csv")`, and use the name here.'
        raise error("E209", "`read` belongs in a declaration or a `set`", call.span, remedy)
    symbol, files = filling.symbol, filling.files
    time, is_date = equations.time.dim, asks_for_dates(symbol)
    dims = tuple(sorted(filling.dims, key=lambda dim: (not dim.is_time, dim is not time)))
    dated = [dim for dim in dims if dim.is_time]
    asked = (*_date_columns(dated, equations), *dims[len(dated) :])
    request = _request(call, symbol.declaration.name.text, asked, _aliases(context), context)
    request = replace(
        request,
        value_labels=context.dimensions.value_labels(symbol),
        kind="date" if is_date else "number",
        window=_window(dated, equations),
        unit=None if is_date else _unit(symbol),
        listed=frozenset(dim.name for dim in dims if dim.name in files.key_columns),
        declared=tuple(dim.name for dim in filling.dims),
    )
    try:
        origin, request = _located(call, request, filling, context)
        figures = _figures(origin, request, files)
    except PdslError:
        files.kinds.add((call.span, None))
        raise
    _warn_if_read_twice(request, figures, files, context)
    files.note(figures.provenance, context.origin)
    axes, values = equations.by_step(figures.values, dims)
    table = equations.table(context.origin.with_role("file"), "file", axes, values, call.span)
    files.places[table.name] = lambda cell: figures.place(
        (*(int(equations.labels_in_steps(dim)[cell[0]]) for dim in dated), *cell[bool(dated) :])
    )
    moved = {equations.time: context.step} | {
        equations.axis(dim): Shift(axis) for dim, axis in context.place.axes.items()
    }
    value: Expr = equations.read(table, call.span, moved)
    if "blank" in request.fill:
        mask = equations.table(context.origin, "filled", axes, ~np.isnan(values), call.span)
        is_filled = equations.read(mask, call.span, moved)
        value = build.select(is_filled, value, blank(symbol, call.span))
    if figures.is_condition:
        files.kinds.add((call.span, "condition"))
        return Value(value, "condition")
    labels = context.dimensions.text_labels(symbol)
    return Value(value, "label" if labels else "date" if is_date else "number", labels)


def _date_columns(dated: Sequence[Dim], equations: Equations) -> list[Dim]:
    """The year and the month or quarter, as plain dimensions for a file."""
    time = equations.time.dim
    return [equations.years if dim is time else Dim(dim.name, dim.labels) for dim in dated]


def _window(dated: Sequence[Dim], equations: Equations) -> tuple[int, int] | None:
    """The first and the last of the months or quarters that a file by step has to hold."""
    if len(dated) < 2:
        return None
    years, periods = map(equations.labels_in_steps, dated)
    places = years * dated[1].size + periods
    return int(places[0]), int(places[-1])


def _located(
    call: BuiltInCall, request: Request, filling: Filling, context: Context
) -> tuple[Path | Frame, Request]:
    """The file that a `read` names, or else that of its dimension, with that one's options."""
    files, listed = filling.files, label_files_of(filling, context)
    if "file" in call.arguments:
        warn_of_old_file(_file(call), filling, context)
        origin = files.locate(_file(call), context.origin, filling.takes_new_file)
        listed = [(dim, each) for dim, each in listed if each.is_by_row and each.origin == origin]
    elif filling.takes_new_file and len(listed) != 1:
        origin = files.locate(terms.Text(call.span, ""), context.origin, True)
    else:
        shared = only_file(listed, request)
        origin, request = shared.origin, replace(request, shares_file=True)
        if filling.takes_new_file:
            origin = files.locate(terms.Text(call.span, shared.name), context.origin, True)
            # The rows of another file need not be in the same order.
            listed = [(dim, each) for dim, each in listed if not each.is_by_row]
    for dim, each in listed:
        request = with_options_of(each, dim, request, given={key.strip() for key in call.names})
    return origin, request


def _warn_if_read_twice(
    request: Request, figures: Figures, files: DataFiles, context: Context
) -> None:
    """A column called `value`, or alone in a range, is taken by any name without a W501."""
    file, cell = figures.provenance.file, (0,) * figures.values.ndim
    is_doubted = any(note.code == "W501" for note in figures.provenance.notes)
    if request.value is None and not is_doubted:
        origin = file, figures.provenance.summary, figures.place(cell)
        first = files.first_readers.setdefault(origin, request)
        if first.name != request.name:
            message = f"`{first.name}` and `{request.name}` both read the same figures of {file}"
            remedy = 'Check that each has its column. If it is meant, write `value = "Column"`.'
            context.report(Diagnostic("W203", message, request.span, remedy))


def _figures(origin: Path | Frame, request: Request, files: DataFiles) -> Figures:
    """Failing the request as written, the columns are those that the model implies elsewhere."""
    known = files.key_columns
    dims = request.dims if request.headings else ()
    columns = {dim.name: known[dim.name] for dim in dims if dim.name in known}
    implied = replace(request, columns=columns | dict(request.columns))
    labels = request.value_labels if request.headings else None
    attempts = [
        request,
        implied,
        replace(implied, value=request.value or (labels.name if labels else None)),
    ]
    faults = []
    for attempt in (each for at, each in enumerate(attempts) if each not in attempts[:at]):
        try:
            return files.reader.figures(origin, attempt)
        except PdslError as fault:
            if fault.diagnostics[0].code not in _NO_SUCH_COLUMN:
                raise
            faults.append(fault)
    raise faults[0]


def lower_scenarios(call: BuiltInCall, once: bool, context: Context) -> Expr:
    """A source whose paths stand in a file."""
    assert context.filling is not None
    equations, build, symbol = context.equations, Builder(call.span), context.filling.symbol
    clock, files = equations.clock, context.filling.files
    cells = context.dimensions.cells(symbol)
    dated = [equations.time.dim] if clock.dated and not once else []
    dated += [equations.periods[clock.period_name]] if dated and clock.period_name else []
    dates, window = _date_columns(dated, equations), _window(dated, equations)
    aliases = {"path": "path", **_aliases(context)}
    request = _request(call, symbol.name, (*dates, *cells), aliases, context)
    if "blank" in request.fill:
        raise error("E211", "a source cannot have blank cells", call.span, "Leave `fill` out.")
    file = files.locate(_file(call), context.origin, context.filling.takes_new_file)
    found = files.reader.scenario_set(file, replace(request, unit=_unit(symbol), window=window))
    files.note(found.provenance, context.origin)
    count = len(found.values)
    axes = [*([equations.time] if dates else []), *map(equations.axis, cells)]
    # The central path comes first, and the paths lie side by side, as the kernels read them.
    values: Array = np.concatenate([found.central[np.newaxis], found.values])
    path = equations.fresh_axis("path", Dim("path", tuple(map(float, range(count + 1)))))
    if window:
        steps = values.reshape(count + 1, -1, *(dim.size for dim in cells))
        values = steps[:, window[0] : window[1] + 1]
    by_path = np.moveaxis(values, 0, -1)
    table = equations.table(
        context.origin.with_role("file"), "file", [*axes, path], by_path, call.span
    )
    files.places[table.name] = lambda cell: (
        f"{found.provenance.file}, " + (f"path {cell[-1]}" if cell[-1] else "the central path")
    )
    number = build.add(PathNumber(call.span), 1)
    too_few = build.fault(
        "E615",
        f"{Path(found.provenance.file).name} has only {count} paths, and none is used twice",
        remedy=f"Write `paths {count}` in the model, or run it with `--paths {count}`.",
    )
    value = equations.read(table, call.span, {path: Computed(number)})
    return build.select(build.op("le", number, build.value(count)), value, too_few)


def _unit(symbol: Symbol) -> str | None:
    unit = symbol.declaration.unit
    return unit.span.text if unit else None


def _aliases(context: Context) -> dict[str, str]:
    """The name that a part gives to a dimension, and the name of the host's that replaces it."""
    dimensions = context.dimensions
    return {own: dimensions.of(bound).name for own, bound in context.scope.bound_dimensions.items()}


def _file(call: BuiltInCall) -> terms.Text:
    file = call.arguments.get("file")
    if not isinstance(file, terms.Text):
        raise call.signature.misuse("the name of the file comes first, in quotes", call.span)
    return file


def _request(
    call: BuiltInCall, name: str, dims: tuple[Dim, ...], aliases: dict[str, str], context: Context
) -> Request:
    cells = float(np.prod([float(dim.size) for dim in dims]))
    extent = Extent(context.origin.with_role("file"), dims)
    limits.refuse_above(limits.TABLE_CELLS, cells, "cells of one table", call.span, extent)
    columns = {dim.name: dim.name for dim in dims} | aliases
    given = {key.strip(): call.arguments[key] for key in call.names}
    known = [*OPTIONS, *columns]
    for key, span in call.names.items():
        if (option := key.strip()) not in known:
            remedy = did_you_mean(option, known, f"The options are {', '.join(known)}.")
            message = f"`{option}` is neither an option nor a dimension of `{name}`"
            raise error("E211", message, span, remedy)
    headings = {
        columns[key]: _text(given.pop(key))
        for key in list(given)
        if key not in OPTIONS or (key in _YIELDING_OPTIONS and key in columns)
    }
    texts = {key: _text(given[key]) for key in (*_TEXT_OPTIONS, "range", "dates") if key in given}
    return Request(
        name,
        call.span,
        dims,
        value=texts.get("value"),
        columns=headings,
        sheet=texts.get("sheet"),
        select={key: _selected(term, context) for key, term in _entries(given.get("select"))},
        labels={key: _label(term) for key, term in _entries(given.get("labels"))},
        fill=_fill(given.get("fill")),
        decimal=texts.get("decimal"),
        encoding=texts.get("encoding"),
        dates=cast(DateOrder | None, texts.get("dates")),
        range=texts.get("range"),
        table=_table(given["table"], context) if "table" in given else None,
        headings=_truth(given["headings"]) if "headings" in given else True,
    )


def _table(term: Term, context: Context) -> int | str:
    wanted = _selected(term, context)
    if isinstance(wanted, str):
        return wanted
    if not wanted.is_integer() or wanted < 1:
        remedy = 'Write its position from 1, as in `table = 2`, or its title: `table = "Ultimate"`.'
        raise error("E211", f"there is no table {term.span.text}", term.span, remedy)
    return int(wanted)


def _truth(term: Term) -> bool:
    if term.span.text not in ("true", "false"):
        remedy = "Write `headings = false` for a block of figures that has none."
        raise error("E211", "`true` or `false` is needed here", term.span, remedy)
    return term.span.text == "true"


def _text(term: Term) -> str:
    if not isinstance(term, terms.Text):
        raise error("E211", "a text is needed here", term.span, f'Write "{term.span.text}".')
    return term.value


def _entries(term: Term | None) -> list[tuple[str, Term]]:
    if term is None:
        return []
    if not isinstance(term, terms.Table) or term.keys is None:
        remedy = 'Write it as in `select = {"Area": "Whole country"}`.'
        raise error("E211", "a map is needed here", term.span, remedy)
    entries: dict[str, Term] = {}
    for key, value in zip(term.keys, term.items, strict=True):
        text = key.value if isinstance(key, terms.Text) else key.span.text
        if entries.setdefault(text, value) is not value:
            raise error("E211", f"`{text}` is given twice", key.span, "Keep one of them.")
    return list(entries.items())


def _label(term: Term) -> Label:
    number = terms.literal(term)
    if number is not None:
        return number
    return term.text if isinstance(term, terms.Name) else _text(term)


def _selected(term: Term, context: Context) -> Label:
    if isinstance(term, terms.Text):
        return term.value
    value = replace(context.in_own_step(), filling=None).value(term)
    number = float(context.constants.array(value.expr, (), "what `select` picks"))
    if dim := value.labels:
        return dim.labels[int(number)]
    if value.kind == "date":
        return iso_text(number)
    # 100 * 14% is a hair above the 14 that stands in the file.
    return float(f"{number:.14g}")


def _fill(term: Term | None) -> frozenset[Fill]:
    words = [word.strip() for word in _text(term).split(",")] if term else []
    if term and not set(words) <= set(get_args(Fill)):
        remedy = 'Write "linear", "step", "hold", "linear, hold", "step, hold" or "blank".'
        raise error("E211", f"there is no way to fill called {term.span.text}", term.span, remedy)
    return frozenset(cast(list[Fill], words))
