"""Files with a block of figures for each path."""

import re
from dataclasses import replace

import numpy as np

from pdsl.data.cells.numerals import numeral
from pdsl.data.cells.words import SUMMARIES, fold, is_total, mentions_total, quoted
from pdsl.data.detect.layout import find_layout, find_selectors
from pdsl.data.detect.rows import carried_down, selected_rows
from pdsl.data.extract.figures import Account, Reading
from pdsl.data.request import Request
from pdsl.data.table import Cell, Column, Table, cell_array
from pdsl.diagnostics import counted, error
from pdsl.ir.nodes import Dim
from pdsl.ir.program import Array

_PATH_HEADINGS = [
    f"{word}{ending}"
    for word in ("path", "simulation", "trial", "scenario", "sim", "run", "iteration", "polku")
    for ending in ("", " id", " no", " number")
]
_NUMBERED = re.compile(r"(?:[^\W\d]+ ?#?)?([0-9]{1,9})(?:\.0*)?")
_CENTRAL = -1.0


def read_paths(table: Table, request: Request, account: Account) -> tuple[Array, Array]:
    """The numbered paths in their order, and the central path."""
    column = _path_column(table, request) or _row_numbers(table, request, account)
    selectors, _ = find_selectors(table, request)
    filled = carried_down(table, column, table.columns, account.remarks)
    kept = selected_rows(table, selectors, [column], [])
    used = np.unique(filled.numbering[kept]).tolist()
    numbers = {filled.distinct[index]: _path_number(table, filled, index) for index in used}
    paths = sorted({n for n in numbers.values() if isinstance(n, float)} - {_CENTRAL})
    _check_numbering(table, paths)

    # With the paths as one more dimension, the file reads like any other.
    name = "path" if all(dim.name != "path" for dim in request.dims) else "path number"
    renumbered = cell_array([_path_label(numbers.get(cell, cell)) for cell in filled.distinct])
    numbered = replace(column, tiers=column.tiers or (name,), cells=renumbered[filled.numbering])
    columns = [numbered, *(other for other in table.columns if other is not column)]
    table = replace(table, columns=sorted(columns, key=lambda each: each.position))

    def along(*labels: str) -> Request:
        dims = (Dim(name, labels), *request.dims)
        return replace(request, dims=dims, columns={**request.columns, name: numbered.heading})

    # An export leaves the central path empty if that path alone met a fault.
    central_rows = kept & (numbered.cells == "central")
    series = find_layout(table, along("central")).series
    has_central = any((each.cells[central_rows] != "").any() for each in series)
    labels = [*map(_path_label, paths), *["central"] * has_central]
    values = Reading(table, along(*labels), account, echoes=True).values
    central = "the file's own central path" if has_central else "their mean as the central path"
    account.remarks.append(f"{counted(len(paths), 'path')} from number {paths[0]:.0f}, {central}")
    if has_central:
        return values[:-1], np.asarray(values[-1])
    with np.errstate(over="ignore", invalid="ignore"):
        mean = values.mean(axis=0)
    return values, np.where(np.isfinite(mean), mean, (values / len(values)).sum(axis=0))


def _path_label(number: Cell) -> str:
    if isinstance(number, str):
        return number
    return "central" if number == _CENTRAL else f"{number:.0f}"


def _path_column(table: Table, request: Request) -> Column | None:
    dims = {fold(request.columns.get(dim.name, dim.name)) for dim in request.dims}
    if "path" in request.columns:
        return table.require(request.columns["path"])
    taken = dims | {fold(name) for name in [*request.select, request.value or request.name]}
    named = (table.find(heading) for heading in _PATH_HEADINGS if heading not in taken)
    first = table.columns[0]
    is_running_number = not first.tiers and len(first.distinct) == len(first.cells)
    return next(filter(None, named), first if is_running_number else None)


def _row_numbers(table: Table, request: Request, account: Account) -> Column:
    """In a file without a path column, each row is a path, so no dimension may run down it."""
    if any(table.find(request.columns.get(dim.name, dim.name)) for dim in request.dims):
        raise table.no_column("for the number of the path", 'Name it with `path = "Heading"`.')
    account.remarks.append("one path in each row")
    selectors, _ = find_selectors(table, request)
    first = table.columns[0]
    is_named = np.array([_names_no_path(fold(cell)) for cell in first.distinct])[first.numbering]
    is_named &= first not in selectors and not is_named.all()
    count = np.cumsum(selected_rows(table, selectors, [], []) & ~is_named, dtype=float)
    return Column((), -1, np.where(is_named, first.cells, cell_array(count.tolist())))


def _names_no_path(text: str) -> bool:
    return text == "central" or text in SUMMARIES or is_total(text)


def _path_number(table: Table, column: Column, index: int) -> Cell:
    """A path's number. A blank or a total stays as it is, to be dealt with as in any table."""
    cell = column.distinct[index]
    text = fold(cell)
    if text == "central":
        return _CENTRAL
    if numbered := _NUMBERED.fullmatch(text):
        return float(numbered[1])
    if not text or mentions_total(text):
        return cell
    grouped = numeral(cell)
    for worth in grouped[:2] if grouped else ():
        if isinstance(worth, float) and worth.is_integer() and worth >= 1000:
            return worth
    raise table.fault(
        "E516",
        int((column.numbering == index).argmax()),
        column if column.position >= 0 else table.columns[0],
        f"{quoted(cell)} is not the number of a path",
        "Remove the row if it sums up the others. Number the paths 1, 2, 3 and so on, "
        'or name their column with `path = "Heading"`.',
    )


def _check_numbering(table: Table, paths: list[float]) -> None:
    if not paths:
        raise error("E516", f"{table.name} has no numbered path", remedy="Number the paths from 1.")
    for expected, path in enumerate(paths, int(paths[0])):
        if path != expected:
            raise error(
                "E516",
                f"{table.name} has no path {expected}, though its paths run to {paths[-1]:.0f}",
                remedy="Add the missing path, or number the paths without gaps.",
            )
