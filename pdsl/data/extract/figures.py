"""A table's cells, placed along a request's dimensions."""

import math
from collections.abc import Callable

import numpy as np

from pdsl.data import limits
from pdsl.data.account import Account
from pdsl.data.cells.matching import Matcher, spellings
from pdsl.data.cells.numerals import is_missing, numeral
from pdsl.data.cells.words import fold, quoted
from pdsl.data.detect.layout import Layout
from pdsl.data.detect.rows import carried_down, selected_rows
from pdsl.data.detect.sums import is_total_row, rows_sum_up
from pdsl.data.extract.filling import Line, fill_gaps
from pdsl.data.extract.gaps import Gaps, cell_name
from pdsl.data.extract.leftovers import Leftovers, doubt_hidden_rows
from pdsl.data.extract.parts import Part
from pdsl.data.extract.placement import (
    Listing,
    Placement,
    place_headings,
    place_rows,
)
from pdsl.data.extract.scales import doubt_figures
from pdsl.data.extract.values import ValueReader
from pdsl.data.formats.columns import Indices, Mask
from pdsl.data.formats.table import Column, Table
from pdsl.data.request import Request
from pdsl.diagnostics import PdslError, counted, error
from pdsl.ir.program import Array

_WHOLE_PATHS = (
    "Every path needs a value in every step, and none is used twice. "
    "Complete the file, or shorten the model's `time`."
)


class Reading:
    """One request's reading of a table.

    A *source* numbers a cell of the table: its row times the count of value columns, plus its
    place among these. With `echoes`, a cell may be repeated if it is empty or has the same value.
    """

    def __init__(
        self,
        table: Table,
        request: Request,
        layout: Layout,
        account: Account,
        *,
        echoes: bool = False,
    ) -> None:
        self._table, self._request, self._account, self._echoes = table, request, account, echoes
        self._layout, self._columns = layout, list(layout.series)
        self._draws = request.fill - {"blank"}
        size = math.prod(dim.size for dim in request.dims)
        limits.enforce(size, limits.CELLS, f"`{request.name}`", "cells")
        layout.report(account)
        self._along = self._dimensions_to_fill() if self._draws else []
        self._filled_along: list[str] = []
        self._rows, self._placements = self._place()
        leftovers = Leftovers(table, layout, self._placements, self._rows, account)
        leftovers.find_totals()
        self.is_condition = False
        self.values, self._sources, given = self._gather()
        wanted = self._wanted([placement.label_keys for placement in self._placements])
        Gaps(request, leftovers, self._along).check(
            self.values, self._sources, wanted, _WHOLE_PATHS if echoes else None
        )
        leftovers.report()
        self._report_gaps(given, wanted)
        if wanted is not None:
            self.values[~wanted] = np.nan

    @property
    def place(self) -> Callable[[tuple[int, ...]], str]:
        """Words where a cell came from. It keeps only what it needs of the reading."""
        table, columns, sources, dims = (
            self._table,
            self._columns,
            self._sources,
            self._request.dims,
        )

        def place(index: tuple[int, ...]) -> str:
            row, column = divmod(int(sources[index]), len(columns))
            if row < 0:
                return f"{table.name}, filled in for {cell_name(dims, index)}"
            return table.place(row, columns[column])

        return place

    def _cell(self, source: int) -> tuple[int, Column]:
        row, column = divmod(source, len(self._columns))
        return row, self._columns[column]

    def _dimensions_to_fill(self) -> list[str]:
        from pdsl.data.extract.measures import fillable

        along = fillable(self._request, self._layout)
        if not along:
            self._account.doubt(
                "W507",
                f"`fill` has no effect on {self._table.name}: it runs along numbers such as years "
                "and ages, and never between members or other labels",
                'Remove it, or leave missing cells blank with `fill = "blank"`.',
            )
        return along

    def _place(self) -> tuple[Indices, list[Placement]]:
        table, layout, account = self._table, self._layout, self._account
        kept = selected_rows(table, layout.selectors, layout.down.values(), account)
        keys = [*layout.down.values(), *layout.selectors]
        down = {m: carried_down(table, column, keys, account) for m, column in layout.down.items()}
        own = {}
        for matcher, column in down.items():
            name = matcher.dim.name
            if name not in self._along and (listing := Listing.of(table, column, matcher.dim)):
                own[matcher] = listing
                account.leave_rows(listing.left_out, f"not in `{name}`")
                kept[listing.left_out] = False
            else:
                kept &= ~self._unlabelled(column, kept, matcher)
        is_everyone = len(own) == 1 and np.count_nonzero(kept) == len(next(iter(own.values())).rows)
        rows = next(iter(own.values())).rows if is_everyone else np.flatnonzero(kept)
        steps = "step" in self._draws
        placed = {
            matcher: own[matcher].place(matcher, column, rows)
            if matcher in own
            else place_rows(matcher, column, rows, table, steps=steps)
            for matcher, column in down.items()
        }
        for position, matcher in enumerate(layout.across):
            texts = [labels[position] for labels in layout.series.values()]
            placed[matcher] = place_headings(matcher, texts, self._columns, table, steps=steps)
        for matcher, placement in placed.items():
            # An entry that renames the member 1 must leave a figure of 1 alone.
            if any(map(numeral, matcher.renamed)) or (matcher.renamed and not placement.is_own):
                texts = [
                    *placement.cells.tolist(),
                    *(placement.column or self._columns[0]).codes.values(),
                ]
                account.used_labels.update(s for text in texts for s in spellings(fold(text)))
        if not own:
            doubt_hidden_rows(table, rows, account)
        by_name = {matcher.dim.name: placement for matcher, placement in placed.items()}
        return rows, [by_name[dim.name] for dim in self._request.dims]

    def _unlabelled(self, column: Column, kept: Mask, matcher: Matcher) -> Mask:
        """The rows without a label. They may be headings or totals, but hold no other figures."""
        unlabelled, name = column.blank & kept, matcher.dim.name
        if not unlabelled.any():
            return unlabelled
        with_figures = unlabelled & ~np.all([other.blank for other in self._columns], axis=0)
        unexplained = [
            row
            for row in np.flatnonzero(with_figures).tolist()
            if not all(is_missing(other.cells[row]) for other in self._columns)
            and not is_total_row(self._table, row)
        ]
        others = np.flatnonzero(kept & ~unlabelled)
        if unexplained and not rows_sum_up(self._columns, np.array(unexplained), others, []):
            remedy = "Write the label, or `Total` if the row is a total."
            raise self._table.fault(
                "E508", unexplained[0], column, f"the row has no `{name}`", remedy
            )
        self._account.leave_rows(np.flatnonzero(unlabelled), "a total, or no label and no figure")
        count = counted(int(unlabelled.sum()), "row")
        self._account.remarks.append(f"{count} of headings or totals without a `{name}` left out")
        return unlabelled

    def _time_axis(self) -> int | None:
        """The position of `year`, if it and the next dimension together number the steps."""
        request = self._request
        return request.dims.index(request.steps[0]) if request.window and request.steps else None

    def _wanted(self, axes: list[Array]) -> Mask | None:
        """Which cells lie in the request's window of steps, if it has one."""
        at, window = self._time_axis(), self._request.window
        if at is None or window is None:
            return None
        first_year = self._placements[at].label_keys[0]
        steps = np.add.outer((axes[at] - first_year) * len(axes[at + 1]), axes[at + 1] - 1)
        inside = (steps >= window[0]) & (steps <= window[1])
        shape = tuple(map(len, axes))
        return np.broadcast_to(inside.reshape(inside.shape + (1,) * (len(axes) - at - 2)), shape)

    def _gather(self) -> tuple[Array, Indices, Mask]:
        """The values, filled as is asked, the source of each, and which of them are given."""
        if len(self._placements) == 1 and self._placements[0].is_whole:
            (values,) = self._values_of([Part(self._table, self._columns[0], self._rows)])
            return values, self._rows, ~np.isnan(values)
        time = self._time_axis()
        axes = [
            placement.axis(placement.dim.name in self._along and at - 1 != time)
            for at, placement in enumerate(self._placements)
        ]
        shape = tuple(map(len, axes))
        size = math.prod(shape)
        limits.enforce(size, limits.CELLS, f"`{self._request.name}`", "cells to fill")
        targets, sources, numbers = self._read(axes)
        if len(targets) == size and (targets[1:] > targets[:-1]).all():
            values, origin = numbers, sources
        else:
            values, origin = self._scatter(size, targets, sources, numbers)
        values, origin = values.reshape(shape), origin.reshape(shape)
        given = ~np.isnan(values)
        if self._along:
            self._fill(values, origin >= 0, axes, time)
        for at, (axis, placement) in enumerate(zip(axes, self._placements, strict=True)):
            if axis is not placement.label_keys and not np.array_equal(axis, placement.label_keys):
                cut = np.searchsorted(axis, placement.label_keys)
                values, origin, given = (
                    values.take(cut, at),
                    origin.take(cut, at),
                    given.take(cut, at),
                )
        return values, origin, given

    def _scatter(
        self, size: int, targets: Indices, sources: Indices, numbers: Array
    ) -> tuple[Array, Indices]:
        origin, values = np.full(size, -1, np.intp), np.full(size, np.nan)
        origin[targets[::-1]] = sources[::-1]
        if self._echoes:
            given = ~np.isnan(numbers)
            targets, sources, numbers = targets[given], sources[given], numbers[given]
            origin[targets[::-1]] = sources[::-1]
        values[targets[::-1]] = numbers[::-1]
        clashes = values[targets] != numbers if self._echoes else origin[targets] != sources
        if clashes.any():
            first = int(clashes.argmax())
            raise self._repeated(int(origin[targets[first]]), int(sources[first]))
        return values, origin

    def _fill(self, values: Array, present: Mask, axes: list[Array], time: int | None) -> None:
        names = [dim.name for dim in self._request.dims]
        lines = [p.line(axis) for p, axis in zip(self._placements, axes, strict=True)]
        if time is not None:
            steps = np.add.outer(axes[time] * len(axes[time + 1]), axes[time + 1]).ravel()
            lines[time : time + 2] = [Line(steps, np.full(len(steps), math.inf))]
            del names[time + 1]
        shape = [len(line.keys) for line in lines]
        # Time comes first, so that the order in which dimensions are declared changes nothing.
        order = sorted(range(len(names)), key=lambda at: (names[at] != "year", names[at]))
        chosen = {at: lines[at] for at in order if names[at] in self._along}
        used = fill_gaps(values.reshape(shape), present.reshape(shape), chosen, self._draws)
        self._filled_along = [names[at] for at in used]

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
        targets = np.add.outer(offsets[0][kept[0]], offsets[1][kept[1]])
        sources = np.add.outer(rows * len(self._columns), columns)
        wanted = None if self._draws else self._wanted(axes)
        asked = np.ones(targets.shape, bool) if wanted is None else wanted.ravel()[targets]
        is_whole = bool(asked.all())
        parts = [
            Part(self._table, self._columns[column], rows if is_whole else rows[asked[:, at]])
            for at, column in enumerate(columns)
        ]
        numbers = np.empty(targets.shape)
        for at, values in enumerate(self._values_of(parts)):
            numbers[slice(None) if is_whole else asked[:, at], at] = values
        if is_whole:
            return targets.ravel(), sources.ravel(), numbers.ravel()
        reason = "outside the model's time"
        self._account.leave_rows(rows[~asked.any(axis=1)], reason)
        self._account.leave_columns((self._columns[c] for c in columns[~asked.any(axis=0)]), reason)
        return targets[asked], sources[asked], numbers[asked]

    def _values_of(self, parts: list[Part]) -> list[Array]:
        reader = ValueReader(self._table, parts, self._account)
        self.is_condition = reader.is_condition
        if self.is_condition and "linear" in self._draws:
            message = f"`{self._request.name}` holds conditions, between which no line can be drawn"
            raise error("E517", message, remedy='Use `fill = "step"`, `"hold"` or `"blank"`.')
        doubt_figures(self._table, self._layout, parts, reader, self._account)
        return reader.values

    def _repeated(self, earlier: int, later: int) -> PdslError:
        (first_row, first_column), (row, column) = self._cell(earlier), self._cell(later)
        labels = []
        for placement in self._placements:
            across = placement.column is None
            at = self._columns.index(column) if across else np.searchsorted(self._rows, row)
            cell = placement.cells[placement.numbering[at]]
            labels.append(f"{placement.dim.name} {quoted(cell)}")
        subject = ", ".join(labels) or f"`{self._request.name}`"
        other = f"row {self._table.lines[first_row]}"
        if first_row == row:
            other = f"column {first_column.title}"
        remedy = "Remove one of the two. If the file holds several tables, choose with `table = 1`"
        remedy += f" or {self._table.by_range}."
        differing = [c for c in self._layout.unused if c.cells[row] != c.cells[first_row]]
        if differing:
            key = min(differing, key=lambda candidate: len(candidate.cells.encoded[0]))
            remedy = (
                f"The rows differ in column {key.title}. Choose with `select = "
                f'{{"{key.title.strip("`")}": "{quoted(key.cells[first_row])[1:-1]}"}}`, '
                f"give `{self._request.name}` another dimension, or remove a row."
            )
        cause = f"the value for {subject} is repeated: {other} has it already"
        return self._table.fault("E502", row, column, cause, remedy)

    def _report_gaps(self, given: Mask, wanted: Mask | None) -> None:
        account, request, table = self._account, self._request, self._table
        lacking = ~given if wanted is None else ~given & wanted
        if not lacking.any():
            return
        blank = lacking & np.isnan(self.values)
        if filled := int((lacking & ~blank).sum()):
            methods = ", ".join(sorted(self._draws, reverse=True))
            account.remarks.append(f"{counted(filled, 'cell')} filled ({methods})")
            self._doubt_measures()
        if blank.any():
            account.remarks.append(f"{counted(int(blank.sum()), 'cell')} left blank")
        empty = self._sources[lacking & (self._sources >= 0)]
        if table.sheet and table.sheet.hides_errors and empty.size and request.fill:
            account.doubt(
                "W506",
                f"{table.place(*self._cell(int(empty[0])))}: the cell is taken for a gap, but in "
                "this format an error such as #DIV/0! cannot be told from an empty cell",
                "Look at the cell, or save the workbook as .xlsx.",
            )

    def _doubt_measures(self) -> None:
        from pdsl.data.extract.measures import doubt_measure

        for placement in self._placements:
            if placement.dim.name in self._filled_along:
                doubt_measure(placement, self._layout, self._account)
