"""The cells of one column that a request reads."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from pdsl.data.cells.words import Cell
from pdsl.data.formats.columns import Indices, Mask
from pdsl.data.formats.table import Column, Table
from pdsl.diagnostics import PdslError
from pdsl.structs import dataclass


@dataclass(frozen=True, eq=False)
class Part:
    """Positions in a part count among its `rows`, which rise."""

    table: Table
    column: Column
    rows: Indices

    @cached_property
    def used(self) -> Column:
        if len(self.rows) == len(self.table):
            return self.column
        return replace(self.column, cells=self.column.cells.take(self.rows))

    def distinct(self, among: Mask) -> Iterator[tuple[Cell, Indices]]:
        """Each distinct cell among these, with its positions."""
        positions = np.flatnonzero(among)
        if positions.size:
            cells, numbering = self.used.cells.at(positions).encoded
            ordered = positions[np.argsort(numbering, kind="stable")]
            ends = np.cumsum(np.bincount(numbering)).tolist()
            for cell, start, end in zip(cells.tolist(), [0, *ends], ends, strict=False):
                yield cell, ordered[start:end]

    def place(self, position: int) -> str:
        return self.table.place(int(self.rows[position]), self.column)

    def fault(self, code: str, position: int, cause: str, remedy: str) -> PdslError:
        return self.table.fault(code, int(self.rows[position]), self.column, cause, remedy)
