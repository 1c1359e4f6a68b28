"""The titles, headings and footnotes that concern a table, though `range` or `table` omits them."""

from collections.abc import Iterable, Iterator
from itertools import takewhile

import numpy as np

from pdsl.data.cells.factors import scale_beside
from pdsl.data.cells.numerals import numeral
from pdsl.data.cells.words import Cell
from pdsl.data.detect.header import is_note
from pdsl.data.formats.grid import Grid, Row
from pdsl.data.formats.table import Note

_REACH = 150
"""So many rows are looked at, from each end of the grid and to each side of each end of a part."""


def notes_outside(grid: Grid, part: Grid) -> list[Note]:
    """The nearest come first. What belongs to another table is left out."""
    if part is grid or not len(part):
        return []
    return list(_Surroundings(grid, part).notes())


def _is_words(row: Row) -> bool:
    """`Unit` beside 1000 counts as words, and so does a footnote beside its number."""
    cells = list(row.values())
    if len(cells) == 2:
        first, second = cells
        is_footnote = len(str(second).split()) > 2 and not numeral(second)
        if is_footnote or str(first).endswith(":") or scale_beside(first, second):
            return True
    return not any(map(numeral, cells))


def _is_remark(row: Row) -> bool:
    """Whether a row of words is one statement, and not headings."""
    return len(row) == 1 or is_note(row) or any(map(numeral, row.values()))


def _shape(row: Row) -> dict[int, bool]:
    return {position: numeral(cell) is not None for position, cell in row.items()}


class _Surroundings:
    def __init__(self, grid: Grid, part: Grid) -> None:
        self.grid, self.columns = grid, set(part.columns)
        self.first, self.last = np.searchsorted(grid.records, part.records[[0, -1]]).tolist()
        ends = (0, self.first, self.last, len(grid))
        near = {row for end in ends for row in range(end - _REACH, end + _REACH)}
        self.near = sorted(row for row in near if 0 <= row < len(grid))
        self.rows = _Rows(grid)

    def notes(self) -> Iterator[Note]:
        above = self._run(self.first, -1)
        own = self._words(row for row in self.near if self.first <= row <= self.last)
        titles = sum(self._is_lone(row) for row in [*above, *own])
        below = self._run(self.last, 1, are_titled=titles > 0)
        top = list(takewhile(self._is_lone, self._words(self.near)))
        # Above another table, as many titles as this table has are that one's own.
        after = self.rows[min(len(top), self.last)]
        if len(after) > 2 or _is_words(after):
            top = top[: max(len(top) - titles, 0)]
        bottom = self._words(reversed(self.near))
        for row in dict.fromkeys([*above, *below, *top, *reversed(bottom)]):
            if not self.first <= row <= self.last and (cells := self._ours(self.rows[row])):
                yield Note(int(self.grid.lines[row]), cells, row < self.first)
        yield from self._beside()

    def _words(self, rows: Iterable[int]) -> list[int]:
        return list(takewhile(lambda row: _is_words(self.rows[row]), rows))

    def _is_lone(self, row: int) -> bool:
        return _is_remark(self.rows[row])

    def _run(self, end: int, step: int, *, are_titled: bool = False) -> list[int]:
        """The rows of words that come next, beyond any more figures of the same table."""
        grid = self.grid
        rows = [row for row in self.near[::step] if (row - end) * step > 0]
        # A range may start or end among the figures, or at a lower tier of the headings.
        while rows and not _is_words(self.rows[rows[0]]):
            is_apart = grid.follows_blank(max(end, end + step))
            if is_apart and _shape(self.rows[rows[0]]) != _shape(self.rows[end]):
                return []
            end = rows.pop(0)
        run = self._words(rows)
        if len(rows) - len(run) < 2:
            return run
        # Another table follows. The words that touch it are its own.
        gaps = [at for at, row in enumerate(run) if grid.follows_blank(max(row, row + step))]
        if step < 0:
            return run[: gaps[-1] + 1] if gaps else [] if grid.follows_blank(end) else run
        run = run[: gaps[-1] + 1] if gaps else []
        attached = list(takewhile(lambda row: not grid.follows_blank(row), run))
        if are_titled:
            run = [row for row in run if row in attached or is_note(self.rows[row])]
        return [row for row in run if self._is_lone(row)]

    def _ours(self, row: Row) -> Row:
        """Of a row of headings, only those over the part count, or else the one that spans it."""
        if _is_remark(row):
            return row
        before = [position for position in row if position < min(self.columns, default=0)]
        ours = [position for position in row if position in self.columns] or before[-1:]
        return {position: row[position] for position in ours}

    def _beside(self) -> Iterator[Note]:
        """A remark in the margin, or a column of one text. Words over figures are not ours."""
        rows = np.arange(self.first, min(self.last + 1, self.first + _REACH))
        beside: dict[int, list[Cell]] = {
            position: cells.take(rows).tolist()
            for position, cells in self.grid.columns.items()
            if position not in self.columns
        }
        with_figures = {at for at, cells in beside.items() if any(map(numeral, cells))}
        for position, cells in beside.items():
            texts = {
                cell: row for row, cell in zip(rows.tolist(), cells, strict=True) if cell != ""
            }
            if len(texts) == 2 and scale_beside(*texts):
                yield Note(int(self.grid.lines[min(texts.values())]), dict(enumerate(texts)))
            heads_figures = position + 1 in with_figures and cells.count("") > len(cells) / 2
            if len(texts) <= 2 and position not in with_figures and not heads_figures:
                for text, row in texts.items():
                    yield Note(int(self.grid.lines[row]), {position: text}, is_title=False)


class _Rows(dict[int, Row]):
    """The rows of a grid, each fetched when it is first needed."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid

    def __missing__(self, row: int) -> Row:
        self[row] = self._grid.row(row)
        return self[row]
