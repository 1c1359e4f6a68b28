"""A block of figures without headings, whose rows and columns count in order."""

from dataclasses import replace

import numpy as np

from pdsl.data.account import Account, rows_named
from pdsl.data.cells.matching import Matcher
from pdsl.data.cells.numerals import is_figure, numeral
from pdsl.data.cells.words import Cell, quoted
from pdsl.data.detect.body import table_under
from pdsl.data.detect.header import is_note
from pdsl.data.detect.layout import Layout
from pdsl.data.detect.names import how_to_limit
from pdsl.data.formats.columns import Coded, Indices
from pdsl.data.formats.grid import Grid
from pdsl.data.formats.table import Column, Table
from pdsl.data.request import Request
from pdsl.diagnostics import counted, error
from pdsl.ir.nodes import Dim
from pdsl.ir.program import Array

_Side = tuple[Dim, ...]
"""What runs down the rows or across the columns: a dimension, or the years with their parts."""


def bare_table(grid: Grid) -> Table:
    """Titles are passed over, if they are alone in their rows above wider ones, or marked."""
    is_wide = grid.filled.max() > 1
    titles = [
        not any(map(is_figure, row.values())) and ((is_wide and len(row) == 1) or is_note(row))
        for row in grid.top[: len(grid) - 1]
    ]
    start = [*titles, False].index(False)
    return table_under(grid, range(start, start))


def places_of_rows(table: Table) -> Indices:
    """Each row's place in the block. A blank row takes a place, so that no later row moves up."""
    places: Indices = table.lines - table.lines[0]
    comments = [note.line for note in table.notes if note.line > table.lines[0]]
    places -= np.searchsorted(comments, table.lines)
    is_double_spaced = len(places) > 2 and (np.diff(places) == 2).all()
    return places // 2 if is_double_spaced else places


def bare_layout(
    table: Table, request: Request, account: Account, *, has_paths: bool = False
) -> tuple[Table, Layout]:
    """The table with a column for the labels of its rows. Paths are the first dimension."""
    down, across = _sides(table, request, has_paths)
    matchers = {dim.name: Matcher(dim, replace(request, labels={})) for dim in request.dims}
    row_labels, column_labels = _labels(down, request), _labels(across, request)
    places = places_of_rows(table)
    first = table.columns[0].position
    inside = [c for c in table.columns if c.position - first < len(column_labels)]
    if len(inside) < len(table.columns) and not across:
        raise error(
            "E505",
            f"{table.name} has {counted(len(table.columns), 'column')} and no headings, "
            f"and `{request.name}` takes one",
            remedy=f"Say which with {table.by_range}.",
        )
    beyond = places >= len(row_labels)
    if beyond.any() and not down:
        message = (
            f"{table.name} has {counted(len(table), 'row')}, and `{request.name}` is one figure"
        )
        raise error("E502", message, remedy=f"Say which cell with {table.by_range}.")
    account.leave_rows(np.flatnonzero(beyond), "beyond the last label")
    account.leave_columns(table.columns[len(inside) :], "beyond the last label")
    _doubt_size(table, account, down, np.flatnonzero(beyond), across, len(inside), has_paths)
    _doubt_labels(table, account)
    keys = {
        matchers[dim.name]: Column(
            (),
            -1,
            Coded.of([labels[at] for labels in row_labels]).take(places[~beyond]),
            is_derived=True,
        )
        for at, dim in enumerate(down)
    }
    kept = np.flatnonzero(~beyond)
    series = {
        replace(column, cells=column.cells.at(kept)): column_labels[column.position - first]
        for column in inside
    }
    table = replace(
        table, columns=list(series), lines=table.lines[kept], records=None, subheadings=None
    )
    return table, Layout(keys, [matchers[dim.name] for dim in across], series)


def _sides(table: Table, request: Request, has_paths: bool) -> tuple[_Side, _Side]:
    order = (*request.declared, *(dim.name for dim in request.dims))
    dims = (
        list(request.dims) if has_paths else sorted(request.dims, key=lambda d: order.index(d.name))
    )
    steps = request.steps if request.window or has_paths else None
    sides = [
        steps if steps and dim is steps[0] else (dim,)
        for dim in dims
        if not (steps and dim is steps[1])
    ]
    if len(sides) > 2:
        message = f"a block without headings has rows and columns, and `{request.name}` needs more"
        raise error("E517", message, remedy="Give the file headings, or read one block at a time.")
    if len(sides) == 1 and len(table) == 1 and not has_paths:
        return (), sides[0]
    down, across, *_ = *sides, (), ()
    return down, across


def _labels(side: _Side, request: Request) -> list[tuple[Cell, ...]]:
    if len(side) < 2:
        return [(label,) for label in side[0].labels] if side else [()]
    steps = [(year, part) for year in side[0].labels for part in side[1].labels]
    first, last = request.window or (0, len(steps))
    return [*steps[first : last + 1]]


def _doubt_size(
    table: Table,
    account: Account,
    down: _Side,
    beyond: Indices,
    across: _Side,
    width: int,
    has_paths: bool,
) -> None:
    """A block that is larger than its labels may start elsewhere. Scenarios often run longer."""
    if beyond.size:
        left, name = rows_named(table.lines[beyond]), down[0].name
    elif len(table.columns) > width and not (has_paths and across[0].name == "year"):
        left, name = counted(len(table.columns) - width, "column"), across[0].name
    else:
        return
    account.doubt(
        "W502",
        f"{table.name} has more figures than `{name}` has labels, and leaves out {left} at the end",
        f"Check that both start at the same label, and say where to read with {table.by_range}.",
    )


def _doubt_labels(table: Table, account: Account) -> None:
    edges = {
        "row": [column.cells[0] for column in table.columns],
        "column": table.columns[0].cells.head(50) if len(table.columns) > 1 else [],
    }
    numbers = {
        edge: np.array([n and n.with_point for n in map(numeral, cells)], float)
        for edge, cells in edges.items()
    }
    has_fractions = (table.columns[-1].figures(".")[1:] % 1 > 0).any()
    found = _edges_of_labels(numbers, has_fractions=bool(has_fractions))
    if not (found and table.area):
        return
    area, request, cells = table.area, account.request, edges[found[0]]
    area = area._replace(top=area.top + ("row" in found), left=area.left + ("column" in found))
    has_end = ":" in (request.range or "") or request.table is not None
    option = how_to_limit(str(area) if has_end else area.corner, account)
    account.doubt(
        "W501",
        f"{table.name}: the first {' and the first '.join(found)} "
        f"{'are' if found[1:] else 'is'} read as figures, but may hold labels "
        f"({quoted(cells[0])}, {quoted(cells[1])} and so on)",
        f"If so, start at the figures with {option}. "
        "If not, say why with `# accept W501: the reason`.",
    )


def _edges_of_labels(edges: dict[str, Array], *, has_fractions: bool) -> list[str]:
    """Which of the first row and the first column hold labels, as one that counts upwards does."""

    def counts(numbers: Array, fewest: int) -> bool:
        return len(numbers) >= fewest and bool((np.diff(numbers) == 1).all())

    row, column = edges.values()
    if not has_fractions:
        # Whole figures may count by chance, unless they number the columns as in a printed table.
        is_numbered = counts(row, 3) and row[0] == 1 and len(column) > 1 and column[1] not in (1, 2)
        return ["row"] if is_numbered else []
    for edge, own, other in (("row", row, column[1:]), ("column", column, row[1:])):
        # A first cell that is out of step is the corner between two edges of labels.
        if counts(own, 2):
            rises = len(other) > 1 and (np.diff(other) > 0).all() and (other % 1 == 0).all()
            return list(edges) if rises else [edge]
        if counts(own[1:], 2 if counts(other, 2) else 3):
            return list(edges) if other.size else [edge]
    return []
