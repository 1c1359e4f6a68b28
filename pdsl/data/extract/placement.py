"""Where along one dimension each row, or each column, of a table belongs."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pdsl.data.cells.matching import Kind, Matcher
from pdsl.data.cells.words import fold, listed, mentions_age
from pdsl.data.extract.values import plain_numbers
from pdsl.data.table import Cell, Column, Indices, Mask
from pdsl.ir.nodes import Dim
from pdsl.ir.program import Array


@dataclass(frozen=True, eq=False)
class Placement:
    """`cells` are the distinct texts in use, and `numbering` gives each row's or column's.

    `keys` holds each text's number, or in a dimension of texts its position, or NaN.
    `odd` has the texts that are not plain labels. `column` is None for headings.
    """

    matcher: Matcher
    column: Column | None
    cells: list[Cell]
    numbering: Indices
    keys: Array
    odd: dict[int, Kind]

    @property
    def dim(self) -> Dim:
        return self.matcher.dim

    @cached_property
    def label_keys(self) -> Array:
        dim = self.dim
        return np.array(dim.labels, float) if dim.is_numeric else np.arange(dim.size, dtype=float)

    @cached_property
    def inside(self) -> Mask:
        return np.isin(self.keys, self.label_keys)

    def axis(self, with_anchors: bool) -> Array:
        """The sorted keys that are kept until the gaps have been filled."""
        if with_anchors and self.dim.is_numeric:
            return np.union1d(self.label_keys, self.keys[~np.isnan(self.keys)])
        return np.sort(self.label_keys)

    def positions_on(self, axis: Array) -> Indices:
        """Each row's or column's position on the axis, or -1."""
        found = np.minimum(np.searchsorted(axis, self.keys), len(axis) - 1)
        return np.where(axis[found] == self.keys, found, -1)[self.numbering]

    def first_use(self, index: int) -> int:
        return int((self.numbering == index).argmax())

    def of_kind(self, *kinds: Kind) -> list[int]:
        return [index for index, kind in self.odd.items() if kind in kinds]

    def describe(self) -> list[str]:
        totals = [self.cells[index] for index in self.of_kind(Kind.TOTAL)]
        outside = [
            self.cells[index]
            for index in np.flatnonzero(~self.inside).tolist()
            if self.odd.get(index) not in (Kind.TOTAL, Kind.BLANK)
        ]
        remarks = [f"totals left out: {listed(totals, 3)}"] if totals else []
        if outside:
            remarks.append(f"left out as outside `{self.dim.name}`: {listed(outside, 3)}")
        return remarks

    def ages_left_out(self) -> list[Cell]:
        """The texts between the labels and beyond the last, if this is a dimension of ages."""
        names = fold(f"{self.dim.name} {self.column.heading if self.column else ''}")
        is_age = mentions_age(names) or self.of_kind(Kind.OPEN_ENDED)
        if not (is_age and self.dim.is_numeric):
            return []
        lost = self.keys > self.label_keys.max()
        if (self.dim.spacing or 1) > 1:
            lost |= (self.keys > self.label_keys.min()) & ~self.inside
        return [self.cells[index] for index in np.flatnonzero(lost)]


def place_rows(matcher: Matcher, column: Column, rows: Indices) -> Placement:
    cells, numbering = column.distinct, column.numbering
    if len(rows) < len(numbering):
        used, numbering = np.unique(numbering[rows], return_inverse=True)
        cells = [cells[index] for index in used.tolist()]
    return Placement(matcher, column, cells, numbering, *_keys(matcher, cells, column.codes))


def place_headings(matcher: Matcher, texts: list[str]) -> Placement:
    cells: dict[Cell, int] = {text: index for index, text in enumerate(dict.fromkeys(texts))}
    numbering = np.array([cells[text] for text in texts], np.intp)
    return Placement(matcher, None, list(cells), numbering, *_keys(matcher, list(cells), {}))


def _keys(
    matcher: Matcher, cells: list[Cell], codes: Mapping[Cell, str]
) -> tuple[Array, dict[int, Kind]]:
    dim = matcher.dim
    keys = None
    if not matcher.renamed:
        if dim.is_numeric:
            keys = plain_numbers(cells, lambda: False)
        else:
            keys = np.array(list(map(dim.positions.get, cells)), float)
    if keys is None:
        keys = np.full(len(cells), np.nan)
    elif matcher.is_age and dim.is_numeric:
        # `-14` is the band that ends at 14.
        keys[keys < 0] = np.nan
    odd: dict[int, Kind] = {}
    for index in np.flatnonzero(np.isnan(keys)).tolist():
        kind, label = matcher.match(cells[index], codes.get(cells[index]))
        if label is not None:
            keys[index] = dim.positions[label] if isinstance(label, str) else label
        if kind is not Kind.LABEL:
            odd[index] = kind
    # `65+` among ages that run to 100 is a subtotal.
    highest = keys[~np.isnan(keys)].max(initial=-np.inf)
    for index, kind in odd.items():
        if kind is Kind.OPEN_ENDED and keys[index] < highest:
            keys[index], odd[index] = np.nan, Kind.BAND
    return keys, odd
