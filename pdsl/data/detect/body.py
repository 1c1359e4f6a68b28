"""The table under a grid's headings, without the notes around it."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from pdsl.data.account import rows_named
from pdsl.data.cells.numerals import is_figure, numeral
from pdsl.data.cells.words import Cell, fold, is_total, quoted
from pdsl.data.detect.blocks import interruptions
from pdsl.data.detect.header import headings_of, is_note
from pdsl.data.formats.columns import Cells, Coded, Indices, Mask
from pdsl.data.formats.grid import Area, Grid, Row
from pdsl.data.formats.table import Column, Note, Table
from pdsl.data.request import Share
from pdsl.diagnostics import PdslError, Related, counted, error
from pdsl.patterns import regex

_PACKED = regex(r"(\w+(?:,\w+){1,20})\\\w+")
_LONGEST_FOOTER = 500


def table_under(grid: Grid, header: range) -> Table:
    """Without headings, the empty `header` says where the figures start."""
    headings = headings_of(grid.top[header.start : header.stop], _merged_across(grid, header))
    width = len(headings) if header else int(grid.filled[header.stop])
    end = _end_of_figures(grid, header.stop, width)
    rows = np.arange(header.stop, end)
    comments, again, breaks = interruptions(grid, header, rows, width)
    body: Indices | slice = slice(header.stop, end)
    if comments or again:
        body = rows = np.setdiff1d(rows, comments + again)
    if not rows.size:
        message = f"{grid.name} has no rows of figures under a row of headings"
        remedy = "Put the headings in one row and the figures below it, or add `headings = false`."
        raise error("E503", message, remedy=remedy)
    length = max(headings or grid.row(header.stop)) + 1
    if grid.separator is not None and (grid.lengths[body] != length).any():
        _check_lengths(grid, header, rows, length)
    cells = _unmerged(grid, rows, {at: each.at(rows) for at, each in grid.columns.items()})
    columns = [Column(headings.get(at, ()), at, each) for at, each in cells.items()]
    columns = [column for column in columns if column.tiers or not column.blank.all()]
    lone = grid.filled[body] == 1
    columns, subheadings = _with_subheadings(columns, lone) if lone.any() else (columns, None)
    if subheadings is not None:
        labelled = set(grid.lines[rows[subheadings]].tolist())
        breaks = [each for each in breaks if each.line not in labelled]
    unpacked = _unpacked(columns[0])
    columns[:1] = unpacked or columns[:1]

    skipped = [*range(header.start), *comments, *range(end, len(grid))]
    notes = [
        Note(int(grid.lines[at]), row, at < header.start, at == end and not grid.follows_blank(at))
        for at, row in zip(skipped, grid.rows(skipped), strict=True)
    ]
    shares = _share("heading", grid, [*header, *again]), _share("title or note", grid, skipped)
    remarks = [
        *grid.remarks,
        f"headings in {_share('', grid, header).where}" if header else "no headings",
        counted(len(rows), "row"),
        *([f"titles and notes left out ({shares[1].where})"] if skipped else []),
    ]
    top, bottom = grid.records[[header.start, end - 1]].tolist()
    positions = [column.position for column in columns if column.position in cells]
    return Table(
        grid.name,
        columns,
        grid.lines[body],
        tuple(remarks),
        shares,
        notes,
        subheadings,
        separator=grid.separator,
        has_flags=bool(unpacked),
        sheet=grid.sheet,
        locate=grid.locate,
        breaks=breaks,
        area=Area(top, min(positions), bottom, max(positions)),
        records=grid.records[body],
    )


def _share(role: str, grid: Grid, rows: Iterable[int]) -> Share:
    at = np.fromiter(rows, np.intp)
    return Share(role, int(grid.filled[at].sum()), rows_named(grid.lines[at]))


def _merged_across(grid: Grid, header: range) -> list[dict[int, int]]:
    merged = grid.sheet.merged if grid.sheet else ()
    return [
        {area.left: area.right for area in merged if area.top == line and area.right > area.left}
        for line in grid.lines[header.start : header.stop]
    ]


def _unmerged(grid: Grid, rows: Indices, columns: dict[int, Cells]) -> dict[int, Cells]:
    """A merged label holds for each row that it covers, and a merged figure for each cell."""
    changed: dict[int, list[Cell]] = {}
    lines = grid.lines[rows] if grid.sheet and grid.sheet.merged else rows[:0]
    for area in grid.sheet.merged if grid.sheet else ():
        start, stop = np.searchsorted(lines, [area.top, area.bottom + 1])
        if start == stop or lines[start] != area.top or area.left not in columns:
            continue
        cell = columns[area.left][start]
        is_across = numeral(cell) and area.left > min(columns)
        for at in columns.keys() & range(area.left, (area.right if is_across else area.left) + 1):
            if at not in changed:
                changed[at] = columns[at].tolist()
            changed[at][start:stop] = [cell] * (stop - start)
    return columns | {at: Coded.of(cells) for at, cells in changed.items()}


def _unpacked(column: Column) -> list[Column]:
    """Eurostat packs its labels into one column, headed as in `sex,age,geo\\TIME_PERIOD`."""
    packed = _PACKED.fullmatch(column.heading)
    if not packed:
        return []
    names, parts = packed[1].split(","), [str(cell).split(",") for cell in column.distinct]
    if any(len(part) != len(names) for part in parts):
        return []
    return [
        Column(
            (name,),
            column.position,
            Coded.of(labels).take(column.numbering),
            holds_labels=True,
            is_derived=name != names[-1],
        )
        for name, labels in zip(names, zip(*parts, strict=True), strict=True)
    ]


def _with_subheadings(columns: list[Column], lone: Mask) -> tuple[list[Column], Mask | None]:
    """Labels that have a row to themselves, above their block, are carried down it.

    They are stepped, each in a column of its own, or they interrupt the first column.
    """
    if lone.all():
        return columns, None
    steps = 0
    while columns[steps].blank[~lone].all() and not columns[steps].blank.all():
        steps += 1
    if steps:
        found = ~np.all([column.blank for column in columns[:steps]], axis=0)
        return [*(_carried(c, ~c.blank) for c in columns[:steps]), *columns[steps:]], found
    first = columns[0]
    found = lone & ~first.blank
    if not found[0]:
        return columns, None
    is_repeated = np.bincount(first.numbering[~found]).max() > 1
    names = first.cells.take(np.flatnonzero(found)).tolist()
    if not (len(names) > 1 and is_repeated) or any(map(numeral, names)):
        return columns, None
    outer = replace(_carried(first, found), tiers=(), position=first.position - 1, is_derived=True)
    return [outer, *columns], found


def _carried(column: Column, starts: Mask) -> Column:
    above = np.maximum.accumulate(np.where(starts, np.arange(len(starts)), 0))
    return replace(column, cells=column.cells.take(above), stored=column.cells, holds_labels=True)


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
        row = grid.row(at)
        is_cut_up = grid.separator is not None and grid.lengths[at] != width
        if _is_remark(row, width):
            return True
        if not (
            (len(row) == 1 < width or is_cut_up or grid.follows_blank(at)) and _is_sentence(row)
        ):
            return False
        return is_cut_up or grid.follows_blank(at) or not _is_like(row, grid.row(at - 1))

    def holds_figures(at: int) -> bool:
        row = grid.row(at)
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


def _is_like(row: Row, above: Row) -> bool:
    """Whether a row starts with a name such as the one above it, as `Anna Maria Berg` is."""
    position, text = next(iter(row.items()))
    words, earlier = str(text).split(), str(above.get(position, "")).split()
    is_name = words[:1] == earlier[:1] or all(word[:1].isupper() for word in (words[0], words[-1]))
    return len(earlier) > 1 and len(words) <= len(earlier) + 2 and is_name


def _check_lengths(grid: Grid, header: range, rows: Indices, width: int) -> None:
    """Refuse a row whose cells may have slipped from under their headings."""
    lengths = grid.lengths[rows]
    for row in rows[lengths < width].tolist():
        first = next(iter(grid.row(row).values()))
        is_subheading = grid.filled[row] == 1 and not is_figure(first)
        if not is_subheading and not is_total(fold(first)):
            raise _ragged(grid, row, width)
    longer = rows[lengths > width]
    if not longer.size:
        return
    padded = int(grid.lengths[header or rows[:1]].max())
    # An empty last cell would hide a slip, by leaving only a blank beyond the headings.
    could_hide = lengths.min() != lengths.max() and grid.columns[width - 1].blank[rows].any()
    slipped = could_hide & (grid.lengths[longer] > padded)
    for position, cells in grid.columns.items():
        if position >= padded:
            slipped |= ~cells.blank[longer]
        elif position == width and grid.separator == ",":
            distinct, numbering = cells.take(longer).encoded
            slipped |= np.array([bool(numeral(cell)) for cell in distinct.tolist()])[numbering]
    if slipped.any():
        raise _ragged(grid, int(longer[slipped.argmax()]), width)


def _ragged(grid: Grid, row: int, width: int) -> PdslError:
    line, length, beyond = int(grid.lines[row]), int(grid.lengths[row]), grid.row(row).get(width)
    remedy = "Give every row a cell under each heading, empty where the figure is missing."
    cause = f"the row has {counted(length, 'cell')}, but the table has {width}"
    if length > width:
        cause += f"; {quoted(beyond)} has no heading" if beyond else ""
        remedy = "Put quotes around a cell that holds the separator, or add the missing heading."
        if grid.separator == ",":
            remedy += "\nWith decimal commas, save the file with semicolons between the cells."
    at = min(length - 1, width)
    related = [Related(grid.locate(line, at), "the row is here")] if grid.locate else []
    return error("E511", f"{grid.name}, row {line}: {cause}", None, remedy, *related)
