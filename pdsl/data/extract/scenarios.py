"""Files with a block of figures for each path."""

from dataclasses import replace

import numpy as np

from pdsl.data.account import LABEL, Account
from pdsl.data.cells.numerals import numeral
from pdsl.data.cells.words import SUMMARIES, Cell, fold, is_total, mentions_total, quoted
from pdsl.data.detect.bare import bare_layout, places_of_rows
from pdsl.data.detect.layout import find_layout
from pdsl.data.detect.names import find_selectors, required_column
from pdsl.data.detect.rows import carried_down, selected_rows
from pdsl.data.detect.sums import rows_sum_up
from pdsl.data.extract.figures import Reading
from pdsl.data.formats.columns import Coded, Mask
from pdsl.data.formats.table import Column, Table
from pdsl.data.request import Request
from pdsl.diagnostics import counted, error
from pdsl.ir.nodes import Dim
from pdsl.ir.program import Array
from pdsl.patterns import regex

_PATH_HEADINGS = [
    f"{word}{ending}"
    for word in ("path", "simulation", "trial", "scenario", "sim", "run", "iteration", "polku")
    for ending in ("", " id", " no", " number")
]
_NUMBERED = regex(r"(?:[^\W\d]+ ?#?)?([0-9]{1,9})(?:\.0*)?")
_CENTRAL = -1.0


def read_paths(table: Table, account: Account) -> tuple[Array, Array]:
    """The numbered paths in their order, and the central path."""
    request = account.request
    name = "path" if all(dim.name != "path" for dim in request.dims) else "path number"

    # With the paths as one more dimension, the file reads like any other.
    def along(*labels: str) -> Request:
        return replace(request, dims=(Dim(name, labels), *request.dims))

    if request.headings:
        table, heading, paths, central_rows = _numbered(table, name, account)
        request = replace(request, columns={**request.columns, name: heading})
        # An export leaves the central path empty if that path alone met a fault.
        series = find_layout(table, along("central"), Account(table, request)).series
        has_central = any(not each.blank[central_rows].all() for each in series)
        whole = along(*map(_path_label, paths), *["central"] * has_central)
        layout = find_layout(table, whole, account)
    else:
        paths, has_central = list(range(1, places_of_rows(table)[-1] + 2)), False
        whole = along(*map(_path_label, paths))
        table, layout = bare_layout(table, whole, account, has_paths=True)
    values = Reading(table, whole, layout, account, echoes=True).values
    central = "the file's own central path" if has_central else "their mean as the central path"
    account.remarks.append(f"{counted(len(paths), 'path')} from number {paths[0]:.0f}, {central}")
    if has_central:
        return values[:-1], np.asarray(values[-1])
    with np.errstate(over="ignore", invalid="ignore"):
        mean = values.mean(axis=0)
        return values, np.where(np.isfinite(mean), mean, (values / len(values)).sum(axis=0))


def _numbered(table: Table, name: str, account: Account) -> tuple[Table, str, list[float], Mask]:
    """The table with each path's label in one column, its heading, the paths, the central rows."""
    scratch = Account(table, account.request)
    column = _path_column(table, account) or _row_numbers(table, account)
    account.assign([column], LABEL)
    filled = carried_down(table, column, table.columns, account)
    kept = selected_rows(table, find_selectors(table, scratch)[0], [column], scratch)
    numbers = list(filled.distinct)
    used = np.flatnonzero(np.bincount(filled.numbering[kept])).tolist()
    for index in used:
        numbers[index] = _path_number(table, filled, index)
    paths = sorted({n for index in used if isinstance(n := numbers[index], float)} - {_CENTRAL})
    _check_numbering(table, paths)
    labels = Coded.of(list(map(_path_label, numbers))).take(filled.numbering)
    numbered = replace(column, tiers=column.tiers or (name,), cells=labels)
    columns = [numbered, *(other for other in table.columns if other is not column)]
    table = replace(table, columns=sorted(columns, key=lambda each: each.position))
    return table, numbered.heading, paths, kept & labels.equal_to("central")


def _path_label(number: Cell) -> str:
    if isinstance(number, str):
        return number
    return "central" if number == _CENTRAL else f"{number:.0f}"


def _path_column(table: Table, account: Account) -> Column | None:
    request = account.request
    dims = {fold(request.columns.get(dim.name, dim.name)) for dim in request.dims}
    if "path" in request.columns:
        return required_column(table, request.columns["path"], "path", account)
    taken = dims | {fold(name) for name in [*request.select, request.value or request.name]}
    named = (table.find(heading) for heading in _PATH_HEADINGS if heading not in taken)
    first = table.columns[0]
    is_running_number = not first.tiers and len(first.cells.encoded[0]) == len(table)
    return next(filter(None, named), first if is_running_number else None)


def _row_numbers(table: Table, account: Account) -> Column:
    """In a file without a path column, each row is a path, so no dimension may run down it."""
    request, scratch = account.request, Account(table, account.request)
    if any(table.find(request.columns.get(dim.name, dim.name)) for dim in request.dims):
        raise table.no_column("for the number of the path", 'Name it with `path = "Heading"`.')
    account.remarks.append("one path in each row")
    selectors, _ = find_selectors(table, scratch)
    first = table.columns[0]
    is_named = np.array([_names_no_path(fold(cell)) for cell in first.distinct])[first.numbering]
    is_named &= first not in selectors and not is_named.all()
    kept = selected_rows(table, selectors, [], scratch)
    # Below numbered paths, a row with a word in the number's place is no path in any language.
    is_numbered = first.cells.matching("[0-9]") | ~np.isnan(first.cells.plain("."))
    if first not in selectors and is_numbered[kept].mean() > 0.5 and not numeral(first.heading):
        is_named |= ~is_numbered & ~first.blank
    cells: list[Cell] = np.cumsum(kept & ~is_named, dtype=float).tolist()
    for row in np.flatnonzero(is_named).tolist():
        cells[row] = first.cells[row]
    return Column((), -1, Coded.of(cells), is_derived=True)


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
    is_own = column.numbering == index
    figures = [c for c in table.columns[1:] if c.position != column.position and c.holds_numbers]
    if figures and rows_sum_up(figures, np.flatnonzero(is_own), np.flatnonzero(~is_own), []):
        return "total"
    raise table.fault(
        "E516",
        int(is_own.argmax()),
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
