"""The one shape that every format is read into."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pdsl.data.cells.words import fold, listed, quoted
from pdsl.diagnostics import PdslError, Related, Span, did_you_mean, error

Cell = str | float
"""A text without surrounding spaces, or a finite number that the format stores as one."""

Cells = NDArray[np.object_]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

_AFTERTHOUGHT = re.compile(r" ?[(\[,\\*%].*")


def cell_array(cells: Sequence[Any]) -> Cells:
    return np.fromiter(cells, dtype=object, count=len(cells))


@dataclass(frozen=True, eq=False)
class Column:
    """`tiers` are the rows of its heading. `codes` gives other names for its cells.

    `holds_labels` is set where the format says that the column holds no values.
    """

    tiers: tuple[str, ...]
    position: int
    cells: Cells
    codes: Mapping[Cell, str] = field(default_factory=dict)
    holds_labels: bool = False

    @property
    def heading(self) -> str:
        return " ".join(self.tiers)

    @property
    def title(self) -> str:
        return quoted(self.heading) if self.tiers else str(self.position + 1)

    @cached_property
    def distinct(self) -> list[Cell]:
        return list(dict.fromkeys(self.cells.tolist()))

    @cached_property
    def numbering(self) -> Indices:
        """Each cell's position in `distinct`."""
        count = len(self.cells)
        if len(self.distinct) == count:
            return np.arange(count)
        positions = {cell: position for position, cell in enumerate(self.distinct)}
        return np.fromiter(map(positions.__getitem__, self.cells.tolist()), np.intp, count)

    @cached_property
    def blank(self) -> Mask:
        return np.asarray(self.cells == "", dtype=bool)

    @cached_property
    def names(self) -> tuple[set[str], set[str]]:
        """What the column is called: exactly, and loosely, as `wage` is in `Wage (EUR)`."""
        return {fold(self.heading)}, {name for tier in self.tiers for name in names_in(tier)}


def names_in(heading: Cell) -> set[str]:
    folded = fold(heading).removeprefix("#").strip()
    return {folded, _AFTERTHOUGHT.sub("", folded)} - {""}


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of equal length.

    `lines` holds the row numbers that a user sees. `remarks` say how the file was understood.
    `presumed_decimals` are the marks that count as decimal marks if nothing says otherwise.
    `locate` finds a cell, by its line and its column's position, in the text of the file.
    """

    name: str
    columns: Sequence[Column]
    lines: Indices
    remarks: tuple[str, ...]
    presumed_decimals: str = ""
    locate: Callable[[int, int], Span] | None = None

    def place(self, row: int, column: Column) -> str:
        return f"{self.name}, row {self.lines[row]}, column {column.title}"

    def fault(self, code: str, row: int, column: Column, cause: str, remedy: str) -> PdslError:
        message = f"{self.place(row, column)}: {cause}"
        if self.locate is None:
            return error(code, message, None, remedy)
        cell = self.locate(int(self.lines[row]), column.position)
        return error(code, message, None, remedy, Related(cell, "the cell is here"))

    def called(self, name: str) -> list[Column]:
        folded = fold(name)
        found = [column for column in self.columns if column.heading == name]
        for looseness in (0, 1):
            found = found or [c for c in self.columns if folded in c.names[looseness]]
        return found

    def find(self, name: str) -> Column | None:
        """The column with this heading. Two of them are an error."""
        found = self.called(name)
        if len(found) > 1:
            raise error(
                "E505",
                f"{self.name} has {len(found)} columns called {quoted(name)}: "
                + listed([column.heading for column in found]),
                remedy="Name the column by its whole heading, or give each a heading of its own.",
            )
        return found[0] if found else None

    def require(self, name: str) -> Column:
        column = self.find(name)
        if column is None:
            raise self.no_column(quoted(name), did_you_mean(name, self.headings))
        return column

    def no_column(self, wanted: str, remedy: str) -> PdslError:
        present = listed(self.headings, 12) or "without headings"
        message = f"{self.name} has no column {wanted}\nits columns are {present}"
        return error("E504", message, remedy=remedy or "Name one of these columns.")

    @property
    def headings(self) -> list[str]:
        return [column.heading for column in self.columns if column.tiers]
