"""Rows, columns and tables that are left out, and stand where a numeric label is missing."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from pdsl.data.cells.matching import CALENDAR, Kind
from pdsl.data.cells.words import entry, fold, is_total, leave_out, mentions_total, quoted
from pdsl.data.detect.beside import are_alike, is_run
from pdsl.data.detect.sums import column_sums_up
from pdsl.data.extract.leftovers import Leftovers, doubt_note, how_to_name, how_to_place
from pdsl.data.extract.placement import Placement
from pdsl.data.formats.columns import Coded, Mask
from pdsl.data.formats.grid import letters_of
from pdsl.data.formats.table import Column
from pdsl.diagnostics import error
from pdsl.ir.program import Array
from pdsl.structs import dataclass

_MOST_COMPARED = 200
_LONGEST_FOLD = 2_000
_OLDEST = 150


@dataclass(frozen=True)
class StandIns:
    """`absent` has a row for each label of the placement: which of its cells the file lacks."""

    leftovers: Leftovers
    placement: Placement
    absent: Mask

    def check(self) -> None:
        """Refuse what evidently is the missing label, and doubt what may be."""
        request = self.leftovers.account.request
        if self.placement.by_position:
            return
        if self.placement.dim.name not in request.listed:
            self._check_numbers()
            self._check_size()
        if self.placement.column is None:
            self._check_columns()
        elif request.fill:
            self._doubt_totals()
            self._doubt_second_half(self.placement.column)
            self._doubt_notes()
        if request.fill & {"hold", "step"} and self._may_be_durations:
            self._doubt_ultimate()

    @property
    def _are_years(self) -> bool:
        dim, ends = self.placement.dim, self.placement.label_keys[[0, -1]]
        is_close = dim.name == "year" or np.ptp(ends) <= 10 * (dim.size - 1)
        return bool(is_close) and all(int(end) in CALENDAR for end in ends)

    @property
    def _may_be_durations(self) -> bool:
        return not (self._are_years or self.placement.matcher.is_age)

    def _is_settled(self, folded: str) -> bool:
        """`All` is a total of ages or years. After durations, it may mean all later ones."""
        is_evident = is_total(folded) and not self._may_be_durations
        return is_evident or folded in self.placement.matcher.renamed

    @cached_property
    def _lacking(self) -> Array:
        return self.placement.label_keys[self.absent.any(axis=1)]

    def _check_numbers(self) -> None:
        """A footnote's digit makes 20261 of 2026, and a slip makes 2062 of it."""
        placement, name = self.placement, self.placement.dim.name
        for index, meant, is_fused in self._misfits():
            cell = placement.cells[index]
            if fold(cell) in placement.matcher.renamed:
                continue
            cause = f"{quoted(cell)} may be {name} {meant:.15g} with a footnote's digit"
            if not is_fused:
                cause = f"{quoted(cell)} is out of order, where {name} {meant:.15g} is missing"
            remedy = f"If it is {meant:.15g}, correct it, or write {entry(cell, f'{meant:.15g}')}. "
            remedy += f"If not, leave it out with {leave_out(cell)}."
            if is_fused and meant in self._lacking:
                raise self.leftovers.fault("E508", placement, index, cause, remedy)
            message = f"{self.leftovers.place(placement, index)}: {cause}"
            self.leftovers.account.doubt("W502", message, remedy)
            return

    def _misfits(self) -> Iterator[tuple[int, float, bool]]:
        """Numbers outside the dimension, each with the label meant, and whether it starts so."""
        placement = self.placement
        order = placement.numbering[~np.isnan(placement.keys)[placement.numbering]]
        order = order[np.diff(order, prepend=-1) != 0]
        keys = placement.keys[order]
        if len(keys) < 2:
            return
        steps = np.diff(keys)
        ((step, uses),) = Counter(steps.tolist()).most_common(1)
        if uses == 1:
            step = min([*steps, *(keys[2:] - keys[:-2]) / 2], key=abs)
        # Where a label would stand, to judge by the neighbours. The ends have only one.
        above, below = np.r_[keys[1] - 2 * step, keys[:-1]], np.r_[keys[1:], keys[-2] + 2 * step]
        is_amid = (keys - above) * (below - keys) > 0
        are_years = self._are_years
        is_odd = ~placement.inside[order] & (keys > 9_999 if are_years else False)
        is_odd |= ~placement.inside[order] & ~is_amid & (below - above == 2 * step)
        for at in np.flatnonzero(is_odd)[:_MOST_COMPARED].tolist():
            digits, meant = f"{keys[at]:.15g}", above[at] + step
            is_inner = 0 < at < len(keys) - 1
            if are_years and keys[at] > 9_999 and digits[:4].isdecimal():
                if int(digits[:4]) in CALENDAR:
                    yield int(order[at]), float(digits[:4]), True
            elif meant in self._lacking:
                is_fused = re.fullmatch(rf"{meant:.15g}[1-9][0-9]?", digits) is not None
                # `1, 2, 31` may be meant, but no age or term is as high as 611.
                if is_fused and (is_inner or keys[at] > _OLDEST):
                    yield int(order[at]), meant, True
                elif is_inner and np.count_nonzero(steps != step) == 2:
                    yield int(order[at]), meant, False

    def _check_size(self) -> None:
        """`25`, or Excel's number for a date, is no year to fill from. Nor is 1965 an age."""
        placement, account = self.placement, self.leftovers.account
        is_age = placement.matcher.is_age and placement.label_keys.max() <= _OLDEST
        if not (account.request.fill - {"blank"} and (is_age or self._are_years)):
            return
        keys = placement.keys
        # The Iranian and Hijri calendars are in their 1400s, and the Thai in its 2500s.
        is_foreign = np.isin(keys // 100, (13, 14, 25, 26))
        is_odd = keys >= 999 if is_age else (keys < 1_000) | (keys > 9_999) | is_foreign
        if "linear" not in account.request.fill:
            # A table for VLOOKUP may start at 0 and end at 999.
            is_odd &= (keys != 0) & (keys != 999)
        cells = placement.cells
        odd = np.flatnonzero(is_odd)[:_MOST_COMPARED].tolist()
        for index in [at for at in odd if fold(cells[at]) not in placement.matcher.renamed][:1]:
            cause = f"{quoted(cells[index])} is no {'age' if is_age else 'year'}, "
            cause += "but `fill` takes it for one"
            remedy = f"Correct the file, or name the right column. {how_to_name(cells[index])}"
            if np.count_nonzero(is_odd) == np.count_nonzero(~np.isnan(keys)) > 1:
                raise self.leftovers.fault("E508", placement, index, cause, remedy)
            place = self.leftovers.place(placement, index)
            if not any(note.message.startswith(f"{place}: ") for note in account.notes):
                account.doubt("W502", f"{place}: {cause}", remedy)

    def _check_columns(self) -> None:
        """A column of figures between the labels on each side of a gap, or beyond the last."""
        leftovers, placement = self.leftovers, self.placement
        request, name = leftovers.account.request, placement.dim.name
        lacking = placement.label_keys[self.absent.all(axis=1)]
        order = {column: at for at, column in enumerate(leftovers.table.columns)}
        keys = zip(leftovers.columns, placement.keys[placement.numbering], strict=True)
        known = [(order[column], key) for column, key in keys if not np.isnan(key)]
        if not (known and lacking.size):
            return
        (first, lowest), (last, highest) = known[0], known[-1]
        outer = np.inf if lowest <= highest else -np.inf
        beside = [c for c in leftovers.layout.unused if order[c] in (first - 1, last + 1)]
        unexplained = leftovers.layout.unexplained
        for column in [*unexplained, *filter(self._is_alone, beside if request.fill else ())]:
            at = order[column]
            left = next((each for each in known[::-1] if each[0] < at), (-2, -outer))
            right = next((each for each in known if each[0] > at), (-2, outer))
            low, high = sorted([left[1], right[1]])
            # Ultimate rates may stand before the select ones, but no later year does.
            is_anywhere = at < first and self._may_be_durations
            gap = lacking[((lacking > low) & (lacking < high)) | is_anywhere]
            if not gap.size:
                continue
            message = (
                f"{leftovers.table.name}: column {column.title} is no `{name}`, "
                f"and stands where {name} {gap[0]:.15g} is missing"
            )
            neighbours = [leftovers.table.columns[n] for n, _ in (left, right) if abs(n - at) == 1]
            is_alike = any(are_alike(column, each) for each in neighbours)
            if column not in unexplained:
                if at > last or (is_alike and not mentions_total(fold(column.heading))):
                    leftovers.account.doubt("W502", message, how_to_place(leftovers.table, column))
            # A column of another size may be another quantity. Models that ran beside one
            # before `step`, `range` and `table` came must go on running, with a warning.
            elif is_alike or "step" in request.fill or request.range or request.table:
                raise error("E508", message, remedy=how_to_place(leftovers.table, column))

    def _is_alone(self, column: Column) -> bool:
        """Whether a column of figures is no total, and is not one of another quantity's columns."""
        layout, heading = self.leftovers.layout, fold(column.heading)
        if self._is_settled(heading):
            return False
        wordings = Counter(re.sub("[0-9]+", "", fold(each.heading)) for each in layout.unused)
        is_own = wordings[re.sub("[0-9]+", "", heading)] == 1 and column not in layout.unexplained
        return (
            is_own
            and column.holds_numbers
            and not (len(column.cells) > 1 and column.counts_rows)
            and not column_sums_up(column, self.leftovers.columns)
        )

    def _doubt_totals(self) -> None:
        """`Total thereafter` speaks of a total, but is none of the figures that are read."""
        leftovers, placement = self.leftovers, self.placement
        for at in placement.of_kind(Kind.TOTAL)[:_MOST_COMPARED]:
            cell = placement.cells[at]
            is_settled = self._is_settled(fold(cell)) or placement.odd[at].is_presumed
            if not (is_settled or leftovers.sums_up(placement, at)):
                leftovers.account.doubt(
                    "W502",
                    f"{leftovers.place(placement, at)}: {quoted(cell)} is left out as a total, "
                    f"but is not the sum of the others, and `{placement.dim.name}` has gaps",
                    how_to_name(cell),
                )
                return

    def _doubt_ultimate(self) -> None:
        """After the last duration of a select table, the rates are those of another table."""
        account, name = self.leftovers.account, self.placement.dim.name
        last = np.nanmax(self.placement.keys, initial=-np.inf)
        is_two_way = len(account.request.dims) + len(account.request.select) > 1
        if not (is_two_way and -np.inf < last < self._lacking.max()):
            return
        for title in account.simpler_tables()[:1]:
            account.doubt(
                "W502",
                f"{account.table.name}: `fill` carries {name} {last:.15g} onwards, but the table "
                f"{quoted(title)} is left out, and may hold the figures that follow",
                f"If it does, end `{name}` at {last:.15g} and read that table under another name. "
                '`use "select_life_table.pen"` joins select and ultimate rates. If not, say why '
                "with `# accept W502: the reason`.",
            )

    def _doubt_notes(self) -> None:
        """A footnote with a figure like those above it."""
        leftovers = self.leftovers
        for note in leftovers.table.notes:
            if not note.is_title and any(
                are_alike(column, Column((), 0, Coded.of([note.cells[column.position]])))
                for column in leftovers.columns
                if column.position in note.cells
            ):
                doubt_note(leftovers.table, note, leftovers.account)
                return

    def _doubt_second_half(self, key: Column) -> None:
        """A long table may be folded, with its later labels in a column beside the first."""
        table, last = self.leftovers.table, self.leftovers.columns[-1]
        if len(table) > _LONGEST_FOLD:
            return
        keys = key.cells.plain(".")[self.leftovers.rows]
        keys = keys[~np.isnan(keys)]
        for column in self.leftovers.layout.unused[:-1] if len(keys) > 1 else ():
            following, start = 2 * keys[-1] - keys[-2], column.cells.plain(".")[0]
            is_next = column.position > last.position and start == following
            if is_next and start in self._lacking and is_run(column):
                self.leftovers.account.doubt(
                    "W502",
                    f"{table.place(0, column)}: `{self.placement.dim.name}` may go on here, "
                    "but these columns are left out, and `fill` stands in for them",
                    "If it does, move them below the first. If not, end the table before them "
                    f'with `range = "A:{letters_of(column.position - 1)}"`.',
                )
                return
