"""The one shape that every format ends in: columns of equal length, with their headings."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import field
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from pdsl.data.cells.numerals import is_missing, numeral, without_mark
from pdsl.data.cells.words import Cell, fold, listed, quoted
from pdsl.data.formats.columns import Cells, Indices, Mask
from pdsl.data.formats.grid import Area, Row, Sheet
from pdsl.data.request import Share
from pdsl.diagnostics import PdslError, Related, Span, did_you_mean, error
from pdsl.ir.program import Array
from pdsl.patterns import regex
from pdsl.structs import dataclass

_AFTERTHOUGHT = regex(r" ?[(\[,\\*%].*")
_AMBIGUOUS = r"^[^0-9]*[1-9][0-9]{0,2}[.,][0-9]{3}(?:[eE][-+]?[0-9]+|[^0-9]*)$"
_SAMPLE = 2_000


@dataclass(frozen=True, eq=False)
class Column:
    """`tiers` are the rows of its heading. `codes` gives other names for its cells.

    `holds_labels` and `unit` are set where the format states them. A column that `is_derived`
    is worked out from the file's cells, and has none of its own.
    """

    tiers: tuple[str, ...]
    position: int
    cells: Cells
    codes: Mapping[Cell, str] = field(default_factory=dict)
    holds_labels: bool = False
    is_derived: bool = False
    unit: str = ""
    stored: Cells | None = None
    """The cells as the file has them, where labels have been carried down."""

    @property
    def heading(self) -> str:
        return " ".join(self.tiers)

    @property
    def title(self) -> str:
        return quoted(self.heading) if self.tiers else str(self.position + 1)

    @property
    def blank(self) -> Mask:
        return self.cells.blank

    @cached_property
    def distinct(self) -> list[Cell]:
        return self.cells.encoded[0].tolist()

    @property
    def numbering(self) -> Indices:
        """Each cell's position in `distinct`."""
        return self.cells.encoded[1]

    @cached_property
    def sample(self) -> list[Cell]:
        """The first distinct cells."""
        return self.cells.encoded[0].head(_SAMPLE)

    @cached_property
    def first_filled(self) -> list[Cell]:
        """The first cells that are not missing, which show what the column holds."""
        rows = np.flatnonzero(~self.blank[:_SAMPLE])
        cells = self.cells.take((rows if rows.size else np.flatnonzero(~self.blank))[:200]).tolist()
        return [cell for cell in cells if not is_missing(cell)]

    @cached_property
    def holds_numbers(self) -> bool:
        return any(numeral(without_mark(cell, flags=False)) for cell in self.first_filled)

    @cached_property
    def counts_rows(self) -> bool:
        """Whether this is the running number that pandas and R put in front of a table."""
        numbers = self.cells.plain(".")
        numbers = numbers[:-1] if np.isnan(numbers[-1]) and len(numbers) > 2 else numbers
        return bool(numbers[0] in (0, 1) and (np.diff(numbers) == 1).all())

    @cached_property
    def proof_of_mark(self) -> tuple[str, Cell] | None:
        """The decimal mark, and a cell that is a number only with that mark."""
        if proof := _first_proof(self.first_filled):
            return proof
        rows = np.flatnonzero(self._has_mark & ~self._is_ambiguous)
        return _first_proof(self.cells.take(rows).encoded[0].tolist())

    @cached_property
    def _has_mark(self) -> Mask:
        return self.cells.holding(".,")

    @cached_property
    def _is_ambiguous(self) -> Mask:
        return self.cells.matching(_AMBIGUOUS) if self._has_mark.any() else self._has_mark

    def ambiguous_rows(self) -> Indices:
        """The rows of figures such as `1.300`."""
        return np.flatnonzero(self._is_ambiguous)

    def figures(self, mark: str) -> Array:
        """Whatever numbers the column has, for comparing rows and columns. NaN elsewhere."""
        numbers = self.cells.plain(mark)
        rest = np.flatnonzero(np.isnan(numbers) & ~self.blank)
        if rest.size:
            distinct, numbering = self.cells.take(rest).encoded
            found = [numeral(without_mark(cell, flags=False)) for cell in distinct.tolist()]
            numbers = numbers.copy()
            numbers[rest] = np.array([n and n.worth(mark) for n in found], float)[numbering]
        return numbers

    @cached_property
    def names(self) -> tuple[set[str], ...]:
        """What the column is called, from its whole heading down to `wage` for `Wage (EUR)`."""
        tiers = {fold(tier).removeprefix("#").strip().rstrip("*:") for tier in self.tiers}
        return {fold(self.heading)}, tiers, {name for tier in self.tiers for name in names_in(tier)}


def _first_proof(cells: Iterable[Cell]) -> tuple[str, Cell] | None:
    for cell in cells:
        if (number := numeral(without_mark(cell, flags=True))) and number.proves:
            return number.proves, cell
    return None


@lru_cache(maxsize=4096)
def names_in(heading: Cell) -> frozenset[str]:
    folded = fold(heading).removeprefix("#").strip()
    return frozenset([folded, folded.rstrip(":"), _AFTERTHOUGHT.sub("", folded)]) - {""}


class Note(NamedTuple):
    """A row of a title or a footnote. `is_attached` if no blank row parts it from the figures."""

    line: int
    cells: Row
    is_title: bool = True
    is_attached: bool = False


class Break(NamedTuple):
    """A row amid the figures that may start another table. `before` is the range above it."""

    line: int
    text: Cell
    before: str
    has_headings: bool
    follows_blank: bool


@dataclass(frozen=True, eq=False)
class Table:
    """`lines` holds the row numbers that a user sees. `remarks` say how the file was understood.

    `surroundings` accounts for the cells that are in no column, of which `notes` holds the
    titles and footnotes. `subheadings` are the rows that only name the block below them.
    `decimal` is the mark that the format prescribes, and `separator` that of a text file.
    `locate` finds a cell, by its line and its column's position, in the text of the file.
    `memory` keeps what requests have worked out about the table.
    """

    name: str
    columns: Sequence[Column]
    lines: Indices
    remarks: tuple[str, ...]
    surroundings: tuple[Share, ...] = ()
    notes: Sequence[Note] = ()
    subheadings: Mask | None = None
    decimal: str | None = None
    separator: str | None = None
    has_flags: bool = False
    sheet: Sheet | None = None
    locate: Callable[[int, int], Span] | None = None
    breaks: Sequence[Break] = ()
    memory: dict[Hashable, Any] = field(default_factory=dict)
    outside: Sequence[Note] = ()
    """The titles, headings and footnotes that `range` or `table` has cut off."""
    area: Area | None = None
    """Where it is in a grid, from its headings to its last figures."""
    records: Indices | None = None
    """Its rows as `range` counts them. They lag behind `lines` after a cell with a line break."""

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def by_range(self) -> str:
        """The option for a remedy. It names the cells now read, since an example may be copied."""
        return f"`range` (the table is now taken to be {self.area})" if self.area else "`range`"

    def place(self, row: int, column: Column) -> str:
        return f"{self.name}, row {self.lines[row]}, column {column.title}"

    def fault(self, code: str, row: int, column: Column, cause: str, remedy: str) -> PdslError:
        message = f"{self.place(row, column)}: {cause}"
        if self.locate is None:
            return error(code, message, None, remedy)
        cell = self.locate(int(self.lines[row]), column.position)
        return error(code, message, None, remedy, Related(cell, "the cell is here"))

    def called(self, name: str) -> list[Column]:
        """The columns whose headings are closest to a name. Case tells `lx` from `Lx`."""
        folded = fold(name)
        whole, tier, loose = (
            [column for column in self.columns if folded in column.names[looseness]]
            for looseness in range(3)
        )
        found = whole or tier or loose
        return [column for column in found if name in (column.heading, *column.tiers)] or found

    def find(self, name: str) -> Column | None:
        """The column with this heading. Two of them are an error."""
        found = self.called(name)
        if len(found) > 1:
            raise error(
                "E505",
                f"{self.name} has {len(found)} columns called {quoted(name)}: "
                + listed([column.heading for column in found]),
                remedy="Name the column by its whole heading, give each a heading of its own, "
                f"or say where the table is with {self.by_range}.",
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
        remedy = remedy or "Name one of these columns."
        if self.headings and all(map(numeral, self.headings)):
            remedy += "\nIf the first row holds figures too, add `headings = false`."
        return error("E504", message, remedy=remedy)

    @property
    def headings(self) -> list[str]:
        return [column.heading for column in self.columns if column.tiers]
