"""The table under a grid's headings, without the notes around it."""

import re

import numpy as np

from pdsl.data import limits
from pdsl.data.cells.numerals import is_figure, numeral
from pdsl.data.cells.words import fold, is_total, quoted
from pdsl.data.detect.header import Row, headings_of, is_note
from pdsl.data.formats.grid import Grid
from pdsl.data.table import Column, Indices, Table, cell_array
from pdsl.diagnostics import PdslError, Related, counted, error

_PRESUMED_DECIMALS = {",": ".", ";": ",", " ": ".", "": "."}
_PACKED = re.compile(r"(\w+(?:,\w+){1,20})\\\w+")
_LONGEST_FOOTER = 500


def table_under(grid: Grid, header: range) -> Table:
    headings = headings_of(grid.top[header.start : header.stop])
    end = _end_of_figures(grid, header.stop, len(headings))
    rows = np.arange(header.stop, end)
    asides = _asides(grid, header, rows, len(headings))
    rows = np.setdiff1d(rows, asides, assume_unique=True)
    if not rows.size:
        message = f"{grid.name} has no rows of figures under a row of headings"
        raise error("E503", message, remedy="Put the headings in one row and the figures below it.")
    width = max(max(headings) + 1, int(grid.lengths[rows].max()))
    if grid.separator is not None:
        _check_lengths(grid, header, rows, max(headings) + 1)
    limits.enforce(width * len(rows), limits.CELLS, grid.name, "cells")
    columns = [Column(headings.get(at, ()), at, grid.column(at, rows)) for at in range(width)]
    columns = [column for column in columns if column.tiers or not column.blank.all()]
    columns[:1] = _unpacked(columns[0])

    first, last = grid.lines[header[0]], grid.lines[header[-1]]
    remarks = [
        *grid.remarks,
        f"headings in row {first}" if first == last else f"headings in rows {first} to {last}",
        counted(len(rows), "row"),
    ]
    if skipped := [*range(header.start), *asides, *range(end, len(grid))]:
        lines = ", ".join(map(str, grid.lines[skipped[:6]])) + (" ..." if skipped[6:] else "")
        remarks.append(f"titles and notes left out (row{'s' if skipped[1:] else ''} {lines})")
    presumed = "" if grid.separator is None else _PRESUMED_DECIMALS.get(grid.separator, "")
    return Table(grid.name, columns, grid.lines[rows], tuple(remarks), presumed, grid.locate)


def _unpacked(column: Column) -> list[Column]:
    """Eurostat packs its labels into one column, headed as in `sex,age,geo\\TIME_PERIOD`."""
    packed = _PACKED.fullmatch(column.heading)
    if not packed:
        return [column]
    names, parts = packed[1].split(","), [str(cell).split(",") for cell in column.distinct]
    if any(len(part) != len(names) for part in parts):
        return [column]
    return [
        Column((name,), column.position, cell_array(labels)[column.numbering])
        for name, labels in zip(names, zip(*parts, strict=True), strict=True)
    ]


def _end_of_figures(grid: Grid, start: int, width: int) -> int:
    """The row at which the footnotes begin."""
    numeric = {
        position
        for row in grid.top[start : start + 10]
        if len(row) >= min(width, 2) and not is_note(row)
        for position, cell in row.items()
        if is_figure(cell)
    }

    def is_prose(at: int) -> bool:
        row = grid.filled_cells(at)
        is_cut_up = grid.separator is not None and grid.lengths[at] != width
        return _is_remark(row, width) or (
            (len(row) == 1 < width or is_cut_up or grid.follows_blank(at)) and _is_sentence(row)
        )

    def holds_figures(at: int) -> bool:
        row = grid.filled_cells(at)
        if is_prose(at) or len(row) < min(width, 2):
            return False
        is_full = len(row) >= max(width, 3)
        return is_full or not numeric or any(is_figure(row.get(each, "")) for each in numeric)

    end = len(grid)
    while end > max(start, len(grid) - _LONGEST_FOOTER) and not holds_figures(end - 1):
        end -= 1
    # A row that merely lacks its figures stays in the table, where they will be missed.
    while end < len(grid) and (end == start or not grid.follows_blank(end)) and not is_prose(end):
        end += 1
    return end


def _is_remark(row: Row, width: int) -> bool:
    """`Source: the census, 2024` is a remark, and `*A,2024,1.5` is a row of the table."""
    return is_note(row) and (len(row) < max(width, 3) or not any(map(is_figure, row.values())))


def _is_sentence(row: Row) -> bool:
    first, *others = row.values()
    has_words = isinstance(first, str) and len(first.split()) > 2 and not numeral(first)
    return has_words and not any(map(is_figure, others))


def _asides(grid: Grid, header: range, rows: Indices, width: int) -> list[int]:
    """Comments between the rows, and the headings where they are printed again."""
    lone = rows[grid.filled[rows] == 1].tolist() if width > 1 else []
    asides = [row for row in lone if _is_comment(grid.filled_cells(row))]
    heading = grid.top[header[-1]]
    position, first = next(iter(heading.items()))
    again = rows[grid.column(position, rows) == first].tolist() if isinstance(first, str) else []
    for row in again:
        if grid.filled_cells(row) == heading:
            asides.append(row)
        elif not is_figure(first) and _starts_table(grid, row):
            raise error(
                "E503",
                f"{grid.name}, row {grid.lines[row]}: a second table starts, with other headings",
                remedy="Give each table a file or a sheet of its own.",
            )
    return sorted(set(asides))


def _starts_table(grid: Grid, row: int) -> bool:
    return grid.filled[row] > 1 and (grid.follows_blank(row) or grid.filled[row - 1] == 1)


def _is_comment(row: Row) -> bool:
    return is_note(row) and not fold(next(iter(row.values()))).endswith(":")


def _check_lengths(grid: Grid, header: range, rows: Indices, width: int) -> None:
    """Refuse a row whose cells may have slipped from under their headings."""
    lengths = grid.lengths[rows]
    for row in rows[lengths < width].tolist():
        first = next(iter(grid.filled_cells(row).values()))
        is_subheading = grid.filled[row] == 1 and not is_figure(first)
        if not is_subheading and not is_total(fold(first)):
            raise _ragged(grid, row, width)
    longer = rows[lengths > width]
    if not longer.size:
        return
    padded = int(grid.lengths[header].max())
    # An empty last cell would hide a slip, by leaving only a blank beyond the headings.
    could_hide = lengths.min() != lengths.max() and (grid.column(width - 1, rows) == "").any()
    for row in longer.tolist():
        beyond = grid.row(row)[width:]
        is_split_number = grid.separator == "," and numeral(beyond[0]) is not None
        is_outside = len(beyond) > padded - width and (
            could_hide or any(cell != "" for cell in beyond[padded - width :])
        )
        if is_split_number or is_outside:
            raise _ragged(grid, row, width)


def _ragged(grid: Grid, row: int, width: int) -> PdslError:
    line, cells = int(grid.lines[row]), grid.row(row)
    remedy = "Give every row a cell under each heading, empty where the figure is missing."
    cause = f"the row has {counted(len(cells), 'cell')}, but the headings have {width}"
    if len(cells) > width:
        cause += f"; {quoted(cells[width])} has no heading" if cells[width] != "" else ""
        remedy = "Put quotes around a cell that holds the separator, or add the missing heading."
        if grid.separator == ",":
            remedy += "\nWith decimal commas, save the file with semicolons between the cells."
    at = min(len(cells) - 1, width)
    related = [Related(grid.locate(line, at), "the row is here")] if grid.locate else []
    return error("E511", f"{grid.name}, row {line}: {cause}", None, remedy, *related)
