"""Rows of cells, as a text file or a sheet has them, before the table among them is found."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

import numpy as np

from pdsl.data import limits
from pdsl.data.table import Cell, Cells, Indices, cell_array
from pdsl.diagnostics import Span


class Grid:
    """Rows may differ in length. `separator` is None for a sheet, where that means nothing."""

    def __init__(
        self,
        name: str,
        rows: Iterable[tuple[int, Sequence[Cell]]],
        remarks: tuple[str, ...],
        separator: str | None = None,
        locate: Callable[[int, int], Span] | None = None,
    ) -> None:
        self.name, self.remarks, self.separator, self.locate = name, remarks, separator, locate
        cells: list[Cell] = []
        lengths, lines = [], []
        for line, row in rows:
            if row:
                cells += row
                lengths.append(len(row))
                lines.append(line)
                if len(cells) > limits.CELLS:
                    limits.enforce(len(cells), limits.CELLS, name, "cells")
        limits.enforce(max(lengths, default=0), limits.COLUMNS, name, "columns")
        self._cells = cell_array(cells)
        all_lengths = np.array(lengths, np.intp)
        starts = np.cumsum(all_lengths) - all_lengths
        filled = np.add.reduceat(self._cells != "", starts, dtype=np.intp) if cells else starts
        # Blank rows are dropped. They show as jumps in `lines`.
        self.filled: Indices = filled[filled > 0]
        self.lengths: Indices = all_lengths[filled > 0]
        self.lines: Indices = np.array(lines, np.intp)[filled > 0]
        self._starts: Indices = starts[filled > 0]

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, row: int) -> list[Cell]:
        start = self._starts[row]
        cells: list[Cell] = self._cells[start : start + self.lengths[row]].tolist()
        return cells

    def column(self, position: int, rows: Indices) -> Cells:
        reaching = self.lengths[rows] > position
        cells = np.full(len(rows), "", dtype=object)
        cells[reaching] = self._cells[self._starts[rows[reaching]] + position]
        return cells

    def follows_blank(self, row: int) -> bool:
        return row > 0 and bool(self.lines[row] - self.lines[row - 1] > 1)

    @cached_property
    def top(self) -> list[dict[int, Cell]]:
        """The filled cells of the first rows, by their position. The headings are among them."""
        return [self.filled_cells(row) for row in range(min(len(self), 100))]

    def filled_cells(self, row: int) -> dict[int, Cell]:
        return {position: cell for position, cell in enumerate(self.row(row)) if cell != ""}
