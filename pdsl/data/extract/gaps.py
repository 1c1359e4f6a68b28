"""Missing cells, and the labels in a file that may explain them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pdsl.data.cells.matching import Kind
from pdsl.data.cells.words import fold, quoted
from pdsl.data.extract.placement import Placement
from pdsl.data.request import Request
from pdsl.data.table import Column, Indices, Mask, Table
from pdsl.diagnostics import PdslError, counted, error
from pdsl.ir.nodes import Dim, label_text
from pdsl.ir.program import Array

_MOST_COMPARED = 200


def cell_name(dims: Sequence[Dim], index: Sequence[int]) -> str:
    pairs = zip(dims, index, strict=True)
    return ", ".join(f"{dim.name} {label_text(dim.labels[at])}" for dim, at in pairs)


@dataclass(frozen=True)
class Gaps:
    table: Table
    request: Request
    placements: list[Placement]
    rows: Indices
    columns: list[Column]

    def check(self, values: Array, sources: Indices, remedy: str | None) -> None:
        """Refuse what is missing, and what `fill` would paper over though the file has it."""
        for placement in self.placements:
            self._check_infants(placement)
        absent = sources < 0
        if absent.any():
            for axis, placement in enumerate(self.placements):
                lacking = np.moveaxis(absent, axis, 0).reshape(placement.dim.size, -1).sum(axis=1)
                if placement.dim.is_numeric:
                    self._check_numbers(placement)
                else:
                    self._check_spelling(placement, lacking)
        missing = np.isnan(values)
        if missing.all() or (missing.any() and "blank" not in self.request.fill):
            raise self._missing(missing, sources, remedy or self._how_to_fill())

    def _fault(
        self, code: str, placement: Placement, index: int, cause: str, remedy: str
    ) -> PdslError:
        if placement.column:
            row = int(self.rows[placement.first_use(index)])
            return self.table.fault(code, row, placement.column, cause, remedy)
        return error(code, f"{self._place(placement, index)}: {cause}", None, remedy)

    def _place(self, placement: Placement, index: int) -> str:
        at = placement.first_use(index)
        if placement.column:
            return self.table.place(int(self.rows[at]), placement.column)
        return f"{self.table.name}, column {self.columns[at].title}"

    def _check_infants(self, placement: Placement) -> None:
        """An abridged life table splits its first five years into `0` and `1-4`."""
        for index in placement.of_kind(Kind.BAND):
            text, labels = fold(placement.cells[index]), placement.dim.positions
            is_split = re.match(r"\D*1 ?(?:-|to) ?4\b", text) and 0 in placement.keys
            if is_split and 0 in labels and 1 not in labels and 5 in labels:
                cell, name = quoted(placement.cells[index]), placement.dim.name
                cause = f"{cell} is a band of its own, so the file's age 0 is not the ages 0 to 4"
                remedy = (
                    f"Give `{name}` the labels 0, 1, 5, 10 and so on. To use age 0 alone, write "
                    f'`labels = {{"{cell[1:-1]}": "total"}}`.'
                )
                raise self._fault("E509", placement, index, cause, remedy)

    def _check_numbers(self, placement: Placement) -> None:
        name = placement.dim.name
        for index, kind in placement.odd.items():
            text, key = quoted(placement.cells[index]), placement.keys[index]
            leave_out = f'\nTo leave it out, write `labels = {{"{text[1:-1]}": "total"}}`.'
            if kind is Kind.STRANGE:
                cause = f"{text} is not a number, as the labels of `{name}` are"
                remedy = placement.matcher.remedy(placement.cells[index]) + leave_out
                raise self._fault("E508", placement, index, cause, remedy)
            if kind is Kind.BAND:
                cause = f"{text} is a band, and not one cell of `{name}`"
                remedy = (
                    f"Declare `{name}` with the step of the bands, or say which label the band "
                    f'stands for: `labels = {{"{text[1:-1]}": ...}}`.{leave_out}'
                )
                raise self._fault("E509", placement, index, cause, remedy)
            last = placement.label_keys.max()
            if kind is Kind.OPEN_ENDED and key < last and self.request.fill <= {"linear"}:
                cause = f"{text} covers {key:.15g} and all above, but `{name}` runs to {last:.15g}"
                remedy = (
                    f"End `{name}` at {key:.15g}. If the figures are rates that also hold above "
                    'it, add `fill = "hold"`.'
                )
                raise self._fault("E509", placement, index, cause, remedy)

    def _check_spelling(self, placement: Placement, lacking: Indices) -> None:
        dim = placement.dim
        wanting = [dim.labels[at] for at in np.flatnonzero(lacking)[:_MOST_COMPARED]]
        uses = np.bincount(placement.numbering)
        for index in placement.of_kind(Kind.STRANGE)[:_MOST_COMPARED]:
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
                raise self._fault("E508", placement, index, cause, remedy)

    def _missing(self, missing: Mask, sources: Indices, remedy: str) -> PdslError:
        index = tuple(map(int, np.unravel_index(int(missing.argmax()), missing.shape)))
        subject = cell_name(self.request.dims, index) or f"`{self.request.name}`"
        others = int(missing.sum()) - 1
        more = f", nor for {counted(others, 'other cell')}" if others else ""
        if (source := int(sources[index])) >= 0:
            row, column = divmod(source, len(self.columns))
            cause = f"there is no value for {subject}{more}"
            return self.table.fault("E501", row, self.columns[column], cause, remedy)
        message = f"{self.table.name} has no value for {subject}{more}"
        for placement, at in zip(self.placements, index, strict=True):
            name, keys = placement.dim.name, placement.keys[~np.isnan(placement.keys)]
            if strange := placement.of_kind(Kind.STRANGE):
                cell = placement.cells[strange[0]]
                more = f" or {counted(len(strange) - 1, 'other label')}" if strange[1:] else ""
                place = self._place(placement, strange[0])
                message += f"\n`{name}` does not have {quoted(cell)} ({place}){more}"
                remedy = f"{placement.matcher.remedy(cell, placement.dim.labels[at])}\n{remedy}"
            elif placement.dim.is_numeric and keys.size and placement.label_keys[at] not in keys:
                message += f"\nits `{name}` runs from {keys.min():.15g} to {keys.max():.15g}"
        return error("E501", message, None, remedy)

    def _how_to_fill(self) -> str:
        if not any(dim.is_numeric for dim in self.request.dims) or self.request.value_labels:
            return 'Add the missing value, or leave such cells blank with `fill = "blank"`.'
        return (
            'Add the missing value, or say how to fill gaps: `fill = "linear"` between labels, '
            '`"hold"` beyond the ends, `"linear, hold"` or `"blank"`.'
        )
