"""The rows amid a table's figures that may start another table: titles, and headings."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from pdsl.data.cells.numerals import is_figure, numeral
from pdsl.data.cells.words import fold, shape_of
from pdsl.data.detect.header import is_note
from pdsl.data.formats.columns import Indices
from pdsl.data.formats.grid import Area, Grid, Row
from pdsl.data.formats.table import Break

_MOST_BREAKS = 200
_MOST_SEARCHED = 20_000


class Interruptions(NamedTuple):
    """The rows that hold `notes` or the `headings` again are no part of the table."""

    notes: list[int]
    headings: list[int]
    breaks: list[Break]


def interruptions(grid: Grid, header: range, rows: Indices, width: int) -> Interruptions:
    """`rows` are those from the first figures to the last, and `width` counts the headings."""
    lone = _lone_texts(grid, rows) if width > 1 else {}
    notes = [at for at, row in lone.items() if is_note(row) and not _text(row).endswith(":")]
    headings: list[int] = []
    breaks = []

    def add(at: int, row: Row, *, has_headings: bool) -> None:
        top, bottom = grid.records[[header.start, at - 1]].tolist()
        before = str(Area(top, min(grid.columns), bottom, max(grid.columns)))
        first, is_apart = next(iter(row.values())), grid.follows_blank(at)
        breaks.append(Break(int(grid.lines[at]), first, before, has_headings, is_apart))

    tiers, first_titles = grid.top[header.start : header.stop], grid.top[: header.start]
    for at in _headings_again(grid, header, rows):
        start = at
        while at - start + 1 < len(tiers) and grid.row(start - 1) in tiers:
            start -= 1
        headings += range(start, at + 1)
        titles: dict[int, Row] = {}
        while start - 1 in lone and not (titles and grid.follows_blank(start)):
            start -= 1
            titles[start] = lone.pop(start)
        notes += titles
        # A new page repeats the title, or has none.
        if new := [each for each, title in titles.items() if title not in first_titles]:
            add(new[-1], titles[new[-1]], has_headings=True)
        elif not titles and grid.follows_blank(start):
            add(start, tiers[-1], has_headings=True)
    for at in other_headings(grid) if rows.size else ():
        if rows[0] < at < rows[-1] and at not in headings:
            add(at, grid.row(at), has_headings=True)
    for at, row in list(lone.items())[:_MOST_BREAKS]:
        if not _text(row).startswith(("#", "*", "//")):
            add(at, row, has_headings=False)
    return Interruptions(sorted(set(notes)), headings, sorted(breaks, key=lambda each: each.line))


def _text(row: Row) -> str:
    return fold(next(iter(row.values())))


def _lone_texts(grid: Grid, rows: Indices) -> dict[int, Row]:
    start = int(rows[0]) if rows.size else 0
    alone = np.flatnonzero(grid.filled[start : start + len(rows)] == 1) + start
    if not alone.size:
        return {}
    # Members who lack a figure may be many, and have no space or sign in their identifiers.
    may_be = [
        cells.take(alone).matching(r"[^0-9A-Za-z_-]|^[^0-9]+$") for cells in grid.columns.values()
    ]
    lone = alone[np.any(may_be, axis=0)].tolist()
    texts = zip(lone, grid.rows(lone), strict=True)
    return {at: row for at, row in texts if not any(map(is_figure, row.values()))}


def _headings_again(grid: Grid, header: range, rows: Indices) -> list[int]:
    heading = grid.top[header[-1]] if header else {}
    position, first = next(iter(heading.items()), (0, 0.0))
    if not isinstance(first, str):
        return []
    again = rows[grid.columns[position].at(rows).equal_to(first)].tolist()
    return [at for at, row in zip(again, grid.rows(again), strict=True) if row == heading]


def other_headings(grid: Grid) -> list[int]:
    """The rows of words between rows of figures, whose first is unlike the label below it."""
    if len(grid) > _MOST_SEARCHED:
        return []
    lasts = (next((at for at in reversed(row) if numeral(row[at])), None) for row in grid.top[:10])
    usual = Counter(at for at in lasts if at is not None).most_common(1)
    if not usual:
        return []
    cells = grid.columns[usual[0][0]]
    is_word = cells.matching("[^-+0-9.,% ]")
    is_number = ~is_word & ~cells.blank
    between = is_word[1:-1] & is_number[:-2] & is_number[2:] & (grid.filled[1:-1] > 1)
    found = []
    for at in (np.flatnonzero(between)[:_MOST_BREAKS] + 1).tolist():
        row, below = grid.row(at), grid.row(at + 1)
        is_unlike = shape_of(row.get(min(below), "")) not in ("", shape_of(below[min(below)]))
        if is_unlike and not any(map(is_figure, row.values())) and not is_note(row):
            found.append(at)
    return found
