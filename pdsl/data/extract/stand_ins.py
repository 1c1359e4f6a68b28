"""Rows and columns that were not understood, and stand where a numeric label is missing."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from pdsl.data.cells.matching import Kind
from pdsl.data.cells.words import Cell, entry, fold, is_total, leave_out, mentions_total, quoted
from pdsl.data.detect.totals import column_sums_up
from pdsl.data.extract.leftovers import Leftovers, doubt_note, how_to_name, how_to_place
from pdsl.data.extract.placement import Placement
from pdsl.data.formats.columns import Mask
from pdsl.data.formats.table import Column
from pdsl.diagnostics import error
from pdsl.ir.program import Array
from pdsl.structs import dataclass

_MOST_COMPARED = 200
_YEARS = range(1800, 2400)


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
        if self.placement.column is None:
            self._check_columns()
        if request.fill:
            self._doubt_totals()
            for note in self.leftovers.table.notes if self.placement.column else ():
                if not note.is_title and request.range is None and self.leftovers.has_figure(note):
                    doubt_note(self.leftovers.table, note, self.leftovers.account)
                    return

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
        are_years = all(int(end) in _YEARS for end in placement.label_keys[[0, -1]])
        is_odd = ~placement.inside[order] & (keys > 9_999 if are_years else False)
        is_odd |= ~placement.inside[order] & ~is_amid & (below - above == 2 * step)
        for at in np.flatnonzero(is_odd)[:_MOST_COMPARED].tolist():
            digits, meant = f"{keys[at]:.15g}", above[at] + step
            is_inner = 0 < at < len(keys) - 1
            if are_years and keys[at] > 9_999 and digits[:4].isdecimal():
                if int(digits[:4]) in _YEARS:
                    yield int(order[at]), float(digits[:4]), True
            elif meant in self._lacking:
                is_fused = re.fullmatch(rf"{meant:.15g}[1-9][0-9]?", digits) is not None
                # `1, 2, 31` may be meant, but no age or term is as high as 611.
                if is_fused and (is_inner or keys[at] > 150):
                    yield int(order[at]), meant, True
                elif is_inner and np.count_nonzero(steps != step) == 2:
                    yield int(order[at]), meant, False

    def _check_columns(self) -> None:
        """A column of figures between the labels on each side of a gap, or beyond the last."""
        leftovers, placement = self.leftovers, self.placement
        request, name = leftovers.account.request, placement.dim.name
        lacking = placement.label_keys[self.absent.all(axis=1)]
        keys = placement.keys[placement.numbering]
        known = [
            pair for pair in zip(leftovers.columns, keys, strict=True) if not np.isnan(pair[1])
        ]
        if not known:
            return
        first, outer = known[0][0], np.inf if known[0][1] <= known[-1][1] else -np.inf
        before = [c for c in leftovers.layout.unused if c.position == first.position - 1]
        for column in dict.fromkeys([*leftovers.layout.unexplained, *before]):
            left = next((p for p in known[::-1] if p[0].position < column.position), (None, -outer))
            right = next((p for p in known if p[0].position > column.position), (None, outer))
            low, high = sorted([left[1], right[1]])
            gap = lacking[(lacking > low) & (lacking < high)]
            if not gap.size or fold(column.heading) in placement.matcher.renamed:
                continue
            message = (
                f"{leftovers.table.name}: column {column.title} is no `{name}`, "
                f"and stands where {name} {gap[0]:.15g} is missing"
            )
            is_alike = any(
                each and abs(each.position - column.position) == 1 and _are_alike(column, each)
                for each in (left[0], right[0])
            )
            if column not in leftovers.layout.unexplained:
                if is_alike and request.fill and not is_total(fold(column.heading)):
                    leftovers.account.doubt("W502", message, how_to_place(column))
            # A column of another size may be another quantity. Models that ran beside one
            # before `step`, `range` and `table` came must go on running, with a warning.
            elif is_alike or "step" in request.fill or request.range or request.table:
                raise error("E508", message, remedy=how_to_place(column))

    def _doubt_totals(self) -> None:
        """`Total thereafter` speaks of a total, but is none of the figures that are read."""
        leftovers, placement = self.leftovers, self.placement
        texts: list[Cell] = [
            placement.cells[at]
            for at in placement.of_kind(Kind.TOTAL)[:_MOST_COMPARED]
            if not (placement.odd[at].is_presumed or is_total(fold(placement.cells[at])))
            and not leftovers.sums_up(placement, at)
        ]
        if placement.column is None:
            last = leftovers.columns[-1]
            texts += [
                column.heading
                for column in leftovers.layout.unused
                if column.position == last.position + 1
                and mentions_total(fold(column.heading))
                and not is_total(fold(column.heading))
                and column.holds_numbers
                and not column_sums_up(column, leftovers.columns)
            ]
        for text in [text for text in texts if fold(text) not in placement.matcher.renamed][:1]:
            leftovers.account.doubt(
                "W502",
                f"{leftovers.table.name}: {quoted(text)} is left out as a total, but is not the "
                f"sum of the others, and `{placement.dim.name}` has gaps",
                how_to_name(text),
            )


def _are_alike(column: Column, other: Column) -> bool:
    """Whether two columns' figures are of one size."""
    sizes = []
    for each in (column, other):
        figures = np.abs(each.figures((each.proof_of_mark or ["."])[0]))
        figures = figures[figures > 0]
        sizes.append(np.log10(figures).mean() if figures.size else np.nan)
    return bool(abs(sizes[0] - sizes[1]) < 1)
