"""The account of one reading: what each cell was taken for, and what is in doubt."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from pdsl.data.formats.columns import Indices, Mask
from pdsl.data.formats.table import Column, Table
from pdsl.data.request import Request, Share
from pdsl.diagnostics import Diagnostic

USED, LABEL = "used", "label"
_NOT_ASKED_FOR = "left out: not asked for"


def rows_named(lines: Sequence[int] | Indices) -> str:
    """`rows 2, 5 to 9 and 96 more`, from rising lines."""
    numbers = np.asarray(lines, np.intp)
    numbers = numbers[np.diff(numbers, prepend=-1) != 0]
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) != 1)[:3] + 1)
    shown = [f"{run[0]}" + f" to {run[-1]}" * (len(run) > 1) for run in runs[:3] if len(run)]
    more = f" and {len(runs[3]):,} more" if runs[3:] else ""
    return f"row{'s' if len(numbers) > 1 else ''} {', '.join(shown)}{more}"


def tally(shares: Iterable[Share]) -> str:
    """`8 used; 24 label; 4 heading`."""
    counts: Counter[str] = Counter()
    for share in shares:
        counts[share.role] += share.cells
    return "; ".join(f"{count:,} {role}" for role, count in counts.items())


class Account:
    """A cell takes the role of its row if that is left out, and else the role of its column.

    `remarks` say how the file was understood, and `notes` are the doubts. `used_labels` are
    the folded entries of `labels` that have found their cell. `simpler_tables` finds the
    titles of the file's other tables that lack one of this table's dimensions.
    """

    def __init__(
        self, table: Table, request: Request, simpler_tables: Callable[[], list[str]] = list
    ) -> None:
        self.table, self.request, self.simpler_tables = table, request, simpler_tables
        self.remarks: list[str] = []
        self.notes: list[Diagnostic] = []
        self.used_labels: set[str] = set()
        self.unless_read: list[tuple[Diagnostic, str]] = []
        self._columns: dict[tuple[int, tuple[str, ...]], str] = {}
        self._rows: list[tuple[str, Indices]] = []

    def doubt(
        self, code: str, message: str, remedy: str, unless_read: Column | None = None
    ) -> None:
        note = Diagnostic(code, message, self.request.span, remedy)
        if note not in self.notes:
            self.notes.append(note)
            if unless_read:
                self.unless_read.append((note, self._name_of(unless_read.position)))

    def _name_of(self, position: int) -> str:
        return f"{self.table.name}, column {position + 1}"

    def used_columns(self) -> tuple[str, ...]:
        return tuple(self._name_of(at) for (at, _), role in self._columns.items() if role == USED)

    def assign(self, columns: Iterable[Column], role: str) -> None:
        self._columns |= {(column.position, column.tiers): role for column in columns}

    def leave_columns(self, columns: Iterable[Column], reason: str) -> None:
        self.assign(columns, f"left out: {reason}")

    def leave_rows(self, rows: Indices, reason: str) -> None:
        """A row keeps the first reason that it is given."""
        if rows.size:
            self._rows.append((f"left out: {reason}", rows))

    def shares(self) -> tuple[Share, ...]:
        table = self.table
        columns = [column for column in table.columns if not column.is_derived]
        kept = np.ones(len(table), bool)
        by_rows = list(self._row_shares(columns, kept))
        by_role: dict[str, list[Column]] = {USED: [], LABEL: []}
        for column in columns:
            role = self._columns.get((column.position, column.tiers), _NOT_ASKED_FOR)
            by_role.setdefault(role, []).append(column)
        count = int(np.count_nonzero(kept))
        by_columns = [
            Share(
                role,
                sum(count - int(np.count_nonzero(_blank(column) & kept)) for column in members),
                f"column{'s' if members[1:] else ''} " + _names(members),
            )
            for role, members in by_role.items()
        ]
        return tuple(s for s in (*by_columns, *by_rows, *table.surroundings) if s.cells)

    def _row_shares(self, columns: list[Column], kept: Mask) -> Iterator[Share]:
        """Takes each row that is left out from `kept`."""
        table = self.table
        blocks = [] if table.subheadings is None else [(LABEL, np.flatnonzero(table.subheadings))]
        for role, given in (*blocks, *self._rows):
            rows = given[kept[given]]
            kept[rows] = False
            cells = sum(len(rows) - int(_blank(column)[rows].sum()) for column in columns)
            yield Share(role, cells, rows_named(table.lines[rows]))


def _blank(column: Column) -> Mask:
    return (column.cells if column.stored is None else column.stored).blank


def _names(columns: list[Column]) -> str:
    titles = [column.title for column in columns]
    is_run = len(columns) > 3 and columns[-1].position - columns[0].position == len(columns) - 1
    if is_run:
        return f"{titles[0]} to {titles[-1]}"
    return ", ".join(titles[:3]) + (f" and {len(titles) - 3:,} more" if titles[3:] else "")
