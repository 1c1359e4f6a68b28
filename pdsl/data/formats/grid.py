"""Rows of cells, as a text file or a sheet has them, before the table among them is found."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import field, replace
from functools import cached_property
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pdsl.data import limits
from pdsl.data.cells.words import Cell
from pdsl.data.formats.columns import Cells, Coded, Indices
from pdsl.diagnostics import Span
from pdsl.patterns import regex
from pdsl.structs import dataclass

Row = dict[int, Cell]
"""The cells of a row that are not empty, by their position."""

LITERAL_PER_CENT = '"%"'
"""The symbol of a format that shows 5 as 5%."""
STRUCK = "struck through"
"""Stands among the symbols for a cell whose font is so."""

_ADDRESS = regex(r"\$?([A-Z]{1,3})\$?([1-9][0-9]{0,8})")
_TOP = 100


class Area(NamedTuple):
    """Rows count from 1 and columns from 0. Both ends are included."""

    top: int
    left: int
    bottom: int
    right: int

    @property
    def corner(self) -> str:
        return f"{letters_of(self.left)}{self.top}"

    def __str__(self) -> str:
        return f"{self.corner}:{letters_of(self.right)}{self.bottom}"


def position_of(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(letters[::-1])) - 1


def letters_of(position: int) -> str:
    return (letters_of(position // 26 - 1) if position >= 26 else "") + chr(65 + position % 26)


def area_of(text: str) -> Area | None:
    """From `B5:F100` or `B5`, whose corners may come in either order."""
    found = [_ADDRESS.fullmatch(part.strip()) for part in text.upper().split(":")]
    corners = [(int(each[2]), position_of(each[1])) for each in found if each]
    if len(corners) != len(found) or len(found) > 2:
        return None
    rows, positions = zip(*corners, strict=True)
    return Area(min(rows), min(positions), max(rows), max(positions))


@dataclass(frozen=True)
class Sheet:
    """What a sheet knows beyond its values.

    `symbols` gives, for a column, the rows whose number format shows a % or a currency. With
    `hides_errors`, a cell that holds an error cannot be told from an empty one, and number
    formats are not known either.
    """

    title: str
    merged: Sequence[Area] = ()
    hidden_rows: Sequence[int] = ()
    symbols: Callable[[int], Mapping[int, str]] = field(default=lambda position: {})
    hides_errors: bool = False


@dataclass(frozen=True, eq=False)
class Grid:
    """Blank rows are dropped, and show as jumps in `records`.

    `records` are the rows' numbers in a spreadsheet, and `lines` those in an editor. They differ
    after a cell with a line break. `lengths` counts the cells that each row of a text has.
    `locate` finds a cell, by its line and its position, in the text.
    """

    name: str
    remarks: tuple[str, ...]
    columns: Mapping[int, Cells]
    lines: Indices
    records: Indices
    lengths: Indices
    separator: str | None = None
    locate: Callable[[int, int], Span] | None = None
    sheet: Sheet | None = None

    @classmethod
    def of_rows(cls, name: str, rows: Iterable[tuple[int, Sequence[Cell]]]) -> "Grid":
        """From each row's line and cells."""
        numbered = [(record, *row) for record, row in enumerate(rows, 1) if any(row[1])]
        cells = [row for _, _, row in numbered]
        lengths = np.array(list(map(len, cells)), np.intp)
        limits.enforce(int(lengths.max(initial=0)), limits.COLUMNS, name, "columns")
        limits.enforce(int(lengths.max(initial=0)) * len(cells), limits.CELLS, name, "cells")
        columns = dict(enumerate(map(Coded.of, zip_longest(*cells, fillvalue=""))))
        records, lines = (np.array([row[at] for row in numbered], np.intp) for at in (0, 1))
        return cls(name, (), columns, lines, records, lengths)

    def __len__(self) -> int:
        return len(self.lines)

    @cached_property
    def filled(self) -> NDArray[np.int32]:
        """How many cells of each row are not empty."""
        counts = np.full(len(self), len(self.columns), np.int32)
        for cells in self.columns.values():
            if cells.blank.any():
                counts -= cells.blank
        return counts

    def cut(self, rows: Indices, left: int = 0, right: int = limits.COLUMNS) -> "Grid":
        """Some of the rows and columns, which keep their numbers."""
        part = replace(
            self,
            columns={at: each.at(rows) for at, each in self.columns.items() if left <= at <= right},
            lines=self.lines[rows],
            records=self.records[rows],
            lengths=np.minimum(self.lengths[rows], right + 1),
        )
        return part.without_blank_rows()

    def without_blank_rows(self) -> "Grid":
        return self if self.filled.all() else self.cut(np.flatnonzero(self.filled))

    def rows(self, rows: Iterable[int]) -> list[Row]:
        wanted = np.fromiter(rows, np.intp)
        found: list[Row] = [{} for _ in wanted]
        for position, cells in self.columns.items() if found else ():
            for row, cell in zip(found, cells.take(wanted).tolist(), strict=True):
                if cell != "":
                    row[position] = cell
        return found

    def row(self, row: int) -> Row:
        return {at: cells[row] for at, cells in self.columns.items() if not cells.blank[row]}

    def follows_blank(self, row: int) -> bool:
        return row > 0 and bool(self.records[row] - self.records[row - 1] > 1)

    @cached_property
    def top(self) -> list[Row]:
        """The first rows. The headings are among them."""
        return self.rows(range(min(len(self), _TOP)))
