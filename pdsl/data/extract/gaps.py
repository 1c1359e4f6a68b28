"""Missing cells, and the labels in a file that may explain them."""

import re
from collections.abc import Sequence

import numpy as np

from pdsl.data.cells.matching import Kind
from pdsl.data.cells.words import entry, fold, leave_out, mentions_total, quoted
from pdsl.data.detect.beside import are_alike
from pdsl.data.extract.leftovers import Leftovers, another_table, how_to_place
from pdsl.data.extract.placement import Placement
from pdsl.data.extract.values import unclear_order
from pdsl.data.formats.columns import Indices, Mask
from pdsl.data.request import Request
from pdsl.diagnostics import PdslError, counted, error
from pdsl.ir.nodes import Dim, label_text
from pdsl.ir.program import Array
from pdsl.structs import dataclass

_MOST_COMPARED = 200


def cell_name(dims: Sequence[Dim], index: Sequence[int]) -> str:
    pairs = zip(dims, index, strict=True)
    return ", ".join(f"{dim.name} {label_text(dim.labels[at])}" for dim, at in pairs)


@dataclass(frozen=True)
class Gaps:
    """`along` names the dimensions along which `fill` has run."""

    request: Request
    leftovers: Leftovers
    along: list[str]

    def check(
        self, values: Array, sources: Indices, wanted: Mask | None, remedy: str | None
    ) -> None:
        """Refuse what is missing, and what `fill` would paper over though the file has it."""
        placements = self.leftovers.placements
        for placement in placements:
            self._check_infants(placement)
            for index in placement.of_kind(Kind.UNCLEAR_DATE):
                raise self.leftovers.fault(
                    "E519", placement, index, *unclear_order(placement.cells[index])
                )
        absent, missing = sources < 0, np.isnan(values)
        if wanted is not None:
            absent, missing = absent & wanted, missing & wanted
        for axis, placement in enumerate(placements) if absent.any() else ():
            lacking = np.moveaxis(absent, axis, 0).reshape(placement.dim.size, -1)
            if not placement.dim.is_numeric:
                self._check_spelling(placement, lacking.sum(axis=1))
                self._doubt_heading(placement, np.flatnonzero(lacking.all(axis=1)))
                continue
            self._check_numbers(placement)
            self.leftovers.doubt_sums(placement)
            if lacking.any():
                from pdsl.data.extract.stand_ins import StandIns

                StandIns(self.leftovers, placement, lacking).check()
        if self.along:
            self._doubt_empty_cells()
        # A column may be wholly empty, but a file that has none of the labels is the wrong one.
        is_elsewhere = missing.all() and absent.all()
        if is_elsewhere or (missing.any() and "blank" not in self.request.fill):
            raise self._missing(missing, sources, remedy or self._how_to_fill())

    def _doubt_empty_cells(self) -> None:
        """A column that has figures just where the values have none, as a forecast does."""
        table, layout, rows = self.leftovers.table, self.leftovers.layout, self.leftovers.rows
        values = self.leftovers.columns[0]
        if layout.across or not values.blank.any():
            return
        empty = values.blank[rows]
        for column in layout.unused:
            has = ~column.blank[rows]
            # The two may share a row, where the one takes over from the other.
            is_instead = (has & empty).any() and np.count_nonzero(has & ~empty) <= 1
            if is_instead and np.count_nonzero(~empty & ~has) and column.holds_numbers:
                self.leftovers.account.doubt(
                    "W502",
                    f"{table.place(int(rows[(has & empty).argmax()]), column)}: the figure is left "
                    f"out, and `fill` stands in for the empty cell in column {values.title}",
                    "If it belongs there, move it, or read both columns with "
                    '`fill = "blank"`. If not, say why with `# accept W502: the reason`.',
                )
                return

    def _check_infants(self, placement: Placement) -> None:
        """An abridged life table splits its first five years into `0` and `1-4`."""
        for index in placement.of_kind(Kind.BAND):
            cell, labels, name = placement.cells[index], placement.dim.positions, placement.dim.name
            is_split = re.match(r"\D*1 ?(?:-|to) ?4\b", fold(cell)) and 0 in placement.keys
            if is_split and 0 in labels and 1 not in labels and 5 in labels:
                raise self.leftovers.fault(
                    "E509",
                    placement,
                    index,
                    f"{quoted(cell)} is a band of its own, so age 0 is not the ages 0 to 4",
                    f"Give `{name}` the labels 0, 1, 5, 10 and so on. To use age 0 alone, write "
                    f"{leave_out(cell)}.",
                )

    def _check_numbers(self, placement: Placement) -> None:
        name, is_extended = placement.dim.name, bool(self.request.fill - {"linear"})
        last = placement.label_keys.max()
        # Another table's labels can spoil the sequence by which those above them are read.
        for index in placement.of_kind(Kind.STRANGE)[:_MOST_COMPARED]:
            if start := self.leftovers.break_at(placement, index):
                message, remedy = another_table(self.leftovers.table, start)
                raise error("E508", message, remedy=remedy)
        for index, match in placement.odd.items():
            cell, key = placement.cells[index], placement.keys[index]
            text, otherwise = quoted(cell), f"\nTo leave it out, write {leave_out(cell)}."
            if match.kind is Kind.STRANGE:
                code, cause = "E508", f"{text} is not a number, as the labels of `{name}` are"
                remedy = placement.matcher.remedy(cell) + otherwise
            elif match.kind is Kind.BAND:
                code, cause = "E509", f"{text} is a band, and not one cell of `{name}`"
                remedy = (
                    f"Declare `{name}` with the step of the bands. If its figure is a rate that "
                    'holds throughout the band, add `fill = "step"`. Or say which label it stands '
                    f"for: {entry(cell, '...')}.{otherwise}"
                )
            elif match.kind is Kind.OPEN_ENDED and key < last and not is_extended:
                code = "E509"
                cause = f"{text} covers {key:.15g} and all above, but `{name}` runs to {last:.15g}"
                remedy = (
                    f"End `{name}` at {key:.15g}. If the figures are rates that also hold above "
                    'it, add `fill = "hold"`.'
                )
            else:
                continue
            raise self.leftovers.fault(code, placement, index, cause, remedy)

    def _check_spelling(self, placement: Placement, lacking: Indices) -> None:
        dim, strange = placement.dim, placement.of_kind(Kind.STRANGE)
        wanting = [dim.labels[at] for at in np.flatnonzero(lacking)[:_MOST_COMPARED]]
        uses = np.bincount(placement.numbering)
        for index in strange[:_MOST_COMPARED]:
            cell = placement.cells[index]
            label = placement.matcher.nearest(cell, wanting)
            if label is None:
                continue
            # `male` is no slip for `female` if it has more rows than `female` lacks.
            is_present = dim.positions[label] in placement.keys
            if not is_present or uses[index] <= lacking[dim.positions[label]]:
                cause = (
                    f"{quoted(cell)} is not a label of `{dim.name}`, and {quoted(label)} is missing"
                )
                remedy = placement.matcher.remedy(cell, label)
                raise self.leftovers.fault("E508", placement, index, cause, remedy)
        # A row or two that are left over, where just as few are lacking, may be the same ones.
        if strange and dim.name not in self.request.listed and uses[strange[0]] <= lacking.max():
            cell, label = placement.cells[strange[0]], dim.labels[int(lacking.argmax())]
            self.leftovers.account.doubt(
                "W502",
                f"{self.leftovers.place(placement, strange[0])}: {quoted(cell)} is not a label of "
                f"`{dim.name}` and is left out, while {quoted(label)} lacks figures",
                f"{placement.matcher.remedy(cell, label)} Or confirm with {leave_out(cell)}.",
            )

    def _doubt_heading(self, placement: Placement, lacking: Indices) -> None:
        """A column that is left over beside the others, where a label has none."""
        if placement.column or not lacking.size:
            return
        label, used = placement.dim.labels[lacking[0]], self.leftovers.columns
        for column in self.leftovers.layout.unused:
            heading = fold(column.heading)
            is_beside = used[0].position - 1 <= column.position <= used[-1].position + 1
            is_settled = mentions_total(heading) or heading in placement.matcher.renamed
            if is_beside and column.tiers and not is_settled and are_alike(column, used[0]):
                self.leftovers.account.doubt(
                    "W502",
                    f"{self.leftovers.table.name}: column {column.title} is not a label of "
                    f"`{placement.dim.name}` and is left out, while {quoted(label)} lacks figures",
                    how_to_place(self.leftovers.table, column),
                )
                return

    def _missing(self, missing: Mask, sources: Indices, remedy: str) -> PdslError:
        table, columns = self.leftovers.table, self.leftovers.columns
        index = tuple(map(int, np.unravel_index(int(missing.argmax()), missing.shape)))
        subject = cell_name(self.request.dims, index) or f"`{self.request.name}`"
        others = int(missing.sum()) - 1
        more = f", nor for {counted(others, 'other cell')}" if others else ""
        if (source := int(sources[index])) >= 0:
            row, column = divmod(source, len(columns))
            cause = f"there is no value for {subject}{more}"
            return table.fault("E501", row, columns[column], cause, remedy)
        message = f"{table.name} has no value for {subject}{more}"
        for placement, at in zip(self.leftovers.placements, index, strict=True):
            name, keys = placement.dim.name, placement.keys[~np.isnan(placement.keys)]
            if strange := placement.of_kind(Kind.STRANGE):
                cell = placement.cells[strange[0]]
                more = f" or {counted(len(strange) - 1, 'other label')}" if strange[1:] else ""
                place = self.leftovers.place(placement, strange[0])
                message += f"\n`{name}` does not have {quoted(cell)} ({place}){more}"
                remedy = f"{placement.matcher.remedy(cell, placement.dim.labels[at])}\n{remedy}"
            elif not placement.by_position and keys.size and placement.label_keys[at] not in keys:
                message += f"\nits `{name}` runs from {keys.min():.15g} to {keys.max():.15g}"
                if placement.column is None and not placement.inside.any():
                    remedy += "\nIf the first row holds figures too, add `headings = false`."
        for unused in self.leftovers.layout.unexplained[:1]:
            message += f"\ncolumn {unused.title} is not used"
        return error("E501", message, None, remedy)

    def _how_to_fill(self) -> str:
        from pdsl.data.extract.measures import fillable

        request = self.request
        measures = set(fillable(request, self.leftovers.layout)) - request.listed
        is_refused = request.fill - {"blank"} and not self.along
        if is_refused or request.by_row or request.value_labels or not (measures or self.along):
            never = " No line is drawn between members." if is_refused else ""
            return f'Add the missing value, or leave such cells blank with `fill = "blank"`.{never}'
        return (
            'Add the missing value, or say how to fill gaps: `fill = "linear"` between labels, '
            '`"step"` from each label to the next, `"hold"` beyond the ends, or `"blank"`.'
        )
