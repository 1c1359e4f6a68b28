"""A table's cells, placed along a request's dimensions."""

import math
from dataclasses import dataclass, field

import numpy as np

from pdsl.data import limits
from pdsl.data.cells.matching import Kind
from pdsl.data.cells.numerals import is_missing
from pdsl.data.cells.words import fold, is_total, listed, quoted
from pdsl.data.detect.layout import Layout, find_layout
from pdsl.data.detect.rows import carried_down, selected_rows
from pdsl.data.extract.filling import fill_gaps
from pdsl.data.extract.gaps import Gaps, cell_name
from pdsl.data.extract.placement import Placement, place_headings, place_rows
from pdsl.data.extract.values import PERCENTAGES, ValueReader
from pdsl.data.request import Request
from pdsl.data.table import Column, Indices, Mask, Table
from pdsl.diagnostics import Diagnostic, PdslError, counted
from pdsl.ir.program import Array

_WHOLE_PATHS = (
    "Every path needs a value in every step, and none is used twice. "
    "Complete the file, or shorten the model's `time`."
)


@dataclass
class Account:
    """What was done to a file in reading it."""

    remarks: list[str] = field(default_factory=list)
    notes: list[Diagnostic] = field(default_factory=list)


class Reading:
    """One request's reading of a table.

    A *source* numbers a cell of the table: its row times the count of value columns, plus its
    place among these. With `echoes`, a cell may be repeated if it is empty or has the same value.
    """

    def __init__(
        self, table: Table, request: Request, account: Account, *, echoes: bool = False
    ) -> None:
        self._table, self._request, self._account, self._echoes = table, request, account, echoes
        limits.enforce(
            math.prod(dim.size for dim in request.dims), limits.CELLS, f"`{request.name}`", "cells"
        )
        self._layout = layout = find_layout(table, request)
        self._columns = list(layout.series)
        account.remarks += layout.describe()
        self._rows, self._placements = self._place(layout)
        self.values, self._sources = self._gather()
        gaps = Gaps(table, request, self._placements, self._rows, self._columns)
        unwanted = np.zeros(self.values.shape, bool)
        if request.window:
            at = [dim.name for dim in request.dims].index("year")
            steps = np.moveaxis(unwanted, (at, at + 1), (-2, -1))
            step = np.arange(math.prod(steps.shape[-2:])).reshape(steps.shape[-2:])
            steps |= (step < request.window[0]) | (step > request.window[1])
        asked = np.where(unwanted, 0, self.values), np.where(unwanted, 0, self._sources)
        gaps.check(*asked, _WHOLE_PATHS if echoes else None)
        self.values[unwanted] = np.nan
        self._report()

    def place(self, index: tuple[int, ...]) -> str:
        source = int(self._sources[index])
        if source < 0:
            return f"{self._table.name}, filled in for {cell_name(self._request.dims, index)}"
        return self._table.place(*self._cell(source))

    def _cell(self, source: int) -> tuple[int, Column]:
        row, column = divmod(source, len(self._columns))
        return row, self._columns[column]

    def _place(self, layout: Layout) -> tuple[Indices, list[Placement]]:
        table, remarks = self._table, self._account.remarks
        kept = selected_rows(table, layout.selectors, layout.down.values(), remarks)
        keys = [*layout.down.values(), *layout.selectors]
        down = {m: carried_down(table, column, keys, remarks) for m, column in layout.down.items()}
        for matcher, column in down.items():
            kept &= ~self._unlabelled(column, kept, matcher.dim.name)
        rows = np.flatnonzero(kept)
        placed = {matcher: place_rows(matcher, column, rows) for matcher, column in down.items()}
        for position, matcher in enumerate(layout.across):
            texts = [labels[position] for labels in layout.series.values()]
            placed[matcher] = place_headings(matcher, texts)
        by_name = {matcher.dim.name: placement for matcher, placement in placed.items()}
        return rows, [by_name[dim.name] for dim in self._request.dims]

    def _unlabelled(self, column: Column, kept: Mask, name: str) -> Mask:
        """The rows without a label. They may be headings or totals, but hold no other figures."""
        unlabelled = column.blank & kept
        if not unlabelled.any():
            return unlabelled
        with_figures = unlabelled & ~np.all([other.blank for other in self._columns], axis=0)
        for row in np.flatnonzero(with_figures).tolist():
            if all(is_missing(other.cells[row]) for other in self._columns):
                continue
            if not is_total_row(self._table, row):
                remedy = "Write the label, or `Total` if the row is a total."
                raise self._table.fault("E508", row, column, f"the row has no `{name}`", remedy)
        count = counted(int(unlabelled.sum()), "row")
        self._account.remarks.append(f"{count} of headings or totals without a `{name}` left out")
        return unlabelled

    def _gather(self) -> tuple[Array, Indices]:
        """The values on the request's dimensions, filled as it asks, and the source of each."""
        fill = self._request.fill
        axes = [placement.axis(bool(fill - {"blank"})) for placement in self._placements]
        shape = tuple(map(len, axes))
        limits.enforce(math.prod(shape), limits.CELLS, f"`{self._request.name}`", "cells to fill")
        targets, sources, numbers = self._read(axes)
        given = ~np.isnan(numbers)
        origin = np.full(math.prod(shape), -1, np.intp)
        values = np.full(len(origin), np.nan)
        origin[targets[::-1]] = sources[::-1]
        if self._echoes:
            targets, sources, numbers = targets[given], sources[given], numbers[given]
            origin[targets[::-1]] = sources[::-1]
        values[targets[::-1]] = numbers[::-1]
        clashes = values[targets] != numbers if self._echoes else origin[targets] != sources
        if clashes.any():
            first = int(clashes.argmax())
            raise self._repeated(int(origin[targets[first]]), int(sources[first]))
        values = values.reshape(shape)
        cut = np.ix_(*map(np.searchsorted, axes, (p.label_keys for p in self._placements)))
        self._given = ~np.isnan(values[cut])
        dims = self._request.dims
        # Time comes first, so that the order in which dimensions are declared changes nothing.
        order = sorted(range(len(dims)), key=lambda i: (dims[i].name != "year", dims[i].name))
        fill_gaps(values, {i: axes[i] for i in order if dims[i].is_numeric}, fill)
        return np.array(values[cut], order="C"), np.asarray(origin.reshape(shape)[cut])

    def _read(self, axes: list[Array]) -> tuple[Indices, Indices, Array]:
        """For each cell that lies on the axes: its flat position there, its source and number."""
        offsets = [np.zeros(len(self._rows), np.intp), np.zeros(len(self._columns), np.intp)]
        kept = [np.ones(len(offset), bool) for offset in offsets]
        stride = 1
        for placement, axis in zip(self._placements[::-1], axes[::-1], strict=True):
            side = int(placement.column is None)
            positions = placement.positions_on(axis)
            offsets[side] += positions * stride
            kept[side] &= positions >= 0
            stride *= len(axis)
        rows, columns = self._rows[kept[0]], np.flatnonzero(kept[1])
        targets = np.add.outer(offsets[0][kept[0]], offsets[1][kept[1]]).ravel()
        sources = np.add.outer(rows * len(self._columns), columns).ravel()
        block = np.empty((len(rows), len(columns)), object)
        for position, column in enumerate(columns):
            block[:, position] = self._columns[column].cells[rows]

        def fault(code: str, position: int, cause: str, remedy: str) -> PdslError:
            return self._table.fault(code, *self._cell(int(sources[position])), cause, remedy)

        cells = block.ravel().tolist()
        reader = ValueReader(self._table, self._request, cells, fault, self._account.remarks)
        self.is_condition = reader.is_condition
        return targets, sources, reader.read()

    def _repeated(self, earlier: int, later: int) -> PdslError:
        (first_row, first_column), (row, column) = self._cell(earlier), self._cell(later)
        labels = []
        for placement in self._placements:
            across = placement.column is None
            at = self._columns.index(column) if across else np.searchsorted(self._rows, row)
            labels.append(
                f"{placement.dim.name} {quoted(placement.cells[placement.numbering[at]])}"
            )
        subject = ", ".join(labels) or f"`{self._request.name}`"
        other = f"row {self._table.lines[first_row]}"
        if first_row == row:
            other = f"column {first_column.title}"
        remedy = "Remove one of the two."
        differing = [c for c in self._layout.unused if c.cells[row] != c.cells[first_row]]
        if differing:
            key = min(differing, key=lambda candidate: len(candidate.distinct))
            remedy = (
                f"The rows differ in column {key.title}. Choose with `select = "
                f'{{"{key.title.strip("`")}": "{quoted(key.cells[first_row])[1:-1]}"}}`, '
                f"give `{self._request.name}` another dimension, or remove a row."
            )
        cause = f"the value for {subject} is repeated: {other} has it already"
        return self._table.fault("E502", row, column, cause, remedy)

    def _report(self) -> None:
        account, request, name = self._account, self._request, self._table.name
        for placement in self._placements:
            account.remarks += placement.describe()
            if ages := placement.ages_left_out():
                message = (
                    f"{name} has ages that `{placement.dim.name}` does not, "
                    f"and they are left out: {listed(ages, 4)}"
                )
                remedy = "They are not added to any other age. Extend the dimension to keep them."
                account.notes.append(Diagnostic("N520", message, request.span, remedy))
            account.remarks += [
                f"{quoted(placement.cells[index])} read as {placement.keys[index]:.15g}"
                for index in placement.of_kind(Kind.OPEN_ENDED)
            ]
        first = self._columns[0]
        if (
            "%" in first.heading
            and PERCENTAGES not in account.remarks
            and _exceeds_one(self.values)
        ):
            message = (
                f"{name}, column {first.title}: the figures are read as they stand, so 5 is 500%"
            )
            remedy = f"If they are per cent, divide `{request.name}` by 100 where it is used."
            account.notes.append(Diagnostic("N521", message, request.span, remedy))
        blank = int(np.isnan(self.values).sum())
        if filled := int(self._given.size - self._given.sum()) - blank:
            methods = ", ".join(sorted(request.fill - {"blank"}, reverse=True))
            account.remarks.append(f"{counted(filled, 'cell')} filled ({methods})")
        if blank:
            account.remarks.append(f"{counted(blank, 'cell')} left blank")


def _exceeds_one(values: Array) -> bool:
    return bool((np.abs(values) > 1).any())


def is_total_row(table: Table, row: int) -> bool:
    return any(is_total(fold(column.cells[row])) for column in table.columns)
