"""Where along one dimension each row, or each column, of a table belongs."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import field
from functools import cached_property
from itertools import pairwise
from math import inf

import numpy as np

from pdsl.data.cells.matching import Kind, Match, Matcher
from pdsl.data.cells.spans import Years
from pdsl.data.cells.terms import time_unit_in
from pdsl.data.cells.words import Cell, fold
from pdsl.data.extract.filling import Line
from pdsl.data.formats.columns import Cells, Coded, Indices, Mask, counting, rows_of
from pdsl.data.formats.table import Column, Table
from pdsl.ir.nodes import Dim, Label
from pdsl.ir.program import Array
from pdsl.structs import dataclass

_MOST_LISTINGS = 8
_READ_TOGETHER = 5_000
"""Up to this many distinct labels are all read as texts, so that they can explain each other."""


@dataclass(frozen=True, eq=False)
class Placement:
    """`cells` are the distinct texts in use, and `numbering` gives each row's or column's.

    `keys` holds each text's number, or NaN. With `by_position` it holds the position of its
    label instead. `odd` has the texts that are not plain labels. `column` is None for headings.
    """

    matcher: Matcher
    column: Column | None
    cells: Cells
    numbering: Indices
    keys: Array
    by_position: bool
    odd: dict[int, Match] = field(default_factory=dict)
    is_own: bool = False
    """Whether the dimension took its labels from this very column."""
    is_whole: bool = False
    """Whether it has one row for each label, in their order."""

    @property
    def dim(self) -> Dim:
        return self.matcher.dim

    @cached_property
    def label_keys(self) -> Array:
        dim = self.dim
        if self.is_whole:
            return self.keys
        return np.arange(dim.size, dtype=float) if self.by_position else np.array(dim.labels, float)

    @cached_property
    def inside(self) -> Mask:
        if self.by_position or self.is_whole:
            return ~np.isnan(self.keys)
        # `np.isin` would import `numpy.ma`, which takes longer than reading a small file.
        labels = np.sort(self.label_keys)
        return np.searchsorted(labels, self.keys, "right") > np.searchsorted(labels, self.keys)

    def axis(self, with_anchors: bool) -> Array:
        """The sorted keys that are kept until the gaps have been filled."""
        if self.by_position:
            return self.label_keys
        if with_anchors:
            return np.union1d(self.label_keys, self.keys[~np.isnan(self.keys)])
        return np.sort(self.label_keys)

    def positions_on(self, axis: Array) -> Indices:
        """Each row's or column's position on the axis, or -1."""
        if self.by_position:
            return np.where(self.inside, self.keys, -1).astype(np.intp)[self.numbering]
        found = np.minimum(np.searchsorted(axis, self.keys), len(axis) - 1)
        return np.where(axis[found] == self.keys, found, -1)[self.numbering]

    def line(self, axis: Array) -> Line:
        reach, open_below = np.full(len(axis), inf), -1
        for index, match in self.odd.items():
            if match.years and self.keys[index] in axis:
                at = int(np.searchsorted(axis, self.keys[index]))
                # A band of whole years covers the fractions of its last year too.
                reach[at] = np.nextafter(match.years.high + 1, -inf)
                open_below = at if match.years.low == -inf else open_below
        return Line(axis, reach, open_below)

    def first_use(self, index: int) -> int:
        return int((self.numbering == index).argmax())

    def of_kind(self, *kinds: Kind) -> list[int]:
        return [index for index, match in self.odd.items() if match.kind in kinds]

    def uses_of(self, indices: list[int] | Indices) -> Indices:
        """The rows or columns that have any of these texts."""
        return np.flatnonzero(np.isin(self.numbering, indices))


@dataclass(frozen=True, eq=False)
class Listing:
    """The labels that a column gave to a dimension, and each row's position among them, or -1.

    It is kept with the table, so that a key column is matched only once.
    """

    labels: Sequence[Label]
    positions: Indices

    @cached_property
    def rows(self) -> Indices:
        return rows_of(self.positions >= 0)

    @cached_property
    def left_out(self) -> Indices:
        return np.flatnonzero(self.positions < 0)

    @cached_property
    def _everyone(self) -> tuple[Indices, Array]:
        positions = self.positions[self.rows] if self.left_out.size else self.positions
        return counting(len(self.rows)), positions.astype(float)

    def keep(self, table: Table, column: Column) -> None:
        kept = table.memory.setdefault(("listings", column.position, column.tiers), [])
        kept[:] = [self, *kept[:_MOST_LISTINGS]]

    @staticmethod
    def of(table: Table, column: Column, dim: Dim) -> "Listing | None":
        kept: list[Listing] = table.memory.get(("listings", column.position, column.tiers), [])
        return next((k for k in kept if k.labels is dim.listed or k.labels == dim.listed), None)

    def place(self, matcher: Matcher, column: Column, rows: Indices) -> Placement:
        """`rows` are among those that the dimension has not left out."""
        if len(rows) == len(self.rows):
            numbering, keys = self._everyone
        else:
            numbering, keys = np.arange(len(rows)), self.positions[rows].astype(float)
        is_whole = len(rows) == len(self.rows) == len(self.labels)
        return Placement(
            matcher, column, column.cells.at(rows), numbering, keys, True, {}, True, is_whole
        )


def place_rows(
    matcher: Matcher, column: Column, rows: Indices, table: Table, *, steps: bool
) -> Placement:
    cells, numbering = column.cells.at(rows).encoded
    unit = matcher.unit_under(column.heading)
    if not unit and (table.notes or table.outside) and not time_unit_in(column.heading):
        unit = _unit_in_titles(matcher, table, column.heading)
    return _placement(matcher, column, cells, numbering, column.codes, steps, unit)


def place_headings(
    matcher: Matcher, texts: list[Cell], columns: Sequence[Column], table: Table, *, steps: bool
) -> Placement:
    cells, numbering = Coded.of(texts).encoded
    first, last = (matcher.unit_under(columns[at].heading, is_wide=True) for at in (0, -1))
    # The corner `Age \ Months` names the rows, and then the columns.
    corner = table.columns[0].heading.partition("\\")[2]
    unit = (first if first == last else None) or matcher.unit_under(corner)
    unit = unit or _unit_in_titles(matcher, table, matcher.dim.name)
    return _placement(matcher, None, cells, numbering, {}, steps, unit)


def _unit_in_titles(matcher: Matcher, table: Table, name: str) -> str | None:
    """The unit that follows a name in a title or the corner: `Terms in months`."""
    if not (matcher.dim.is_numeric and (word := fold(name).partition(" ")[0])):
        return None
    titles = (note for note in (*table.notes, *table.outside) if note.is_title)
    notes = (cell for title in titles for cell in title.cells.values())
    phrase = re.compile(
        rf"\b{re.escape(word)}\w{{0,2}}(?:,? (?:in|en) | ?[(\[](?:in |en )?)(\w{{3,}})"
    )
    found = (phrase.search(fold(text)) for text in (table.columns[0].heading, *notes))
    return next(filter(None, (matcher.unit_under(f"({each[1]})") for each in found if each)), None)


def _placement(
    matcher: Matcher,
    column: Column | None,
    cells: Cells,
    numbering: Indices,
    codes: Mapping[Cell, str],
    steps: bool,
    unit: str | None,
) -> Placement:
    """With `steps`, a band is placed at its first label."""
    dim = matcher.dim
    keys = _plain_keys(matcher, cells)
    unread = np.flatnonzero(np.isnan(keys))
    if (unread.size or unit) and dim.is_numeric and len(cells) <= _READ_TOGETHER:
        unread = np.arange(len(cells))
    odd: dict[int, Match] = {}
    matches = matcher.match_all(cells.at(unread).tolist(), codes, unit)
    for index, match in zip(unread.tolist(), matches, strict=True):
        label = match.label
        keys[index] = (
            np.nan if label is None else dim.positions[label] if isinstance(label, str) else label
        )
        if match.kind is not Kind.LABEL or match.is_presumed or match.years:
            odd[index] = match
    if steps:
        _part_nested_bounds(keys, odd)
    given = keys[~np.isnan(keys)]
    bands = [match.years for match in odd.values() if match.years and match.kind is Kind.BAND][:500]
    for index, match in odd.items():
        if match.years is None:
            continue
        low, high = match.years
        covered = ((given >= low) & (given <= high) & (given != keys[index])).any()
        if match.kind in (Kind.OPEN_ENDED, Kind.UP_TO) and covered:
            # `65+` among ages that run to 100 is a subtotal.
            keys[index], odd[index] = np.nan, Match(Kind.BAND, None, match.years)
        elif (
            match.kind is Kind.BAND and steps and not covered and not _overlaps(match.years, bands)
        ):
            keys[index] = high if low == -inf else low
            # `2023-24` before `2024-25` is a financial year, which may go by either of its years.
            is_split = high <= low + 1 and any(other.low == low + 1 for other in bands)
            is_presumed = is_split and dim.name == "year"
            odd[index] = Match(Kind.LABEL, keys[index], match.years, is_presumed)
    return Placement(matcher, column, cells, numbering, keys, not dim.is_numeric, odd)


def _part_nested_bounds(keys: Array, odd: dict[int, Match]) -> None:
    """`2+`, `5+` and `up to 25`, `up to 30` become steps, if they hold no other kind of label."""
    spans = {index: match.years for index, match in odd.items() if match.years}
    plain = np.delete(keys, list(spans))
    for is_upwards in (True, False):
        nest = {at: y for at, y in spans.items() if (y.high if is_upwards else -y.low) == inf}
        ends = np.append(plain, [end for at, y in spans.items() if at not in nest for end in y])
        inward = sorted(nest, key=nest.__getitem__, reverse=not is_upwards)
        for outer, inner in pairwise(inward):
            (low, high), within = nest[outer], nest[inner]
            if within != nest[outer] and not ((ends >= low) & (ends <= high)).any():
                # A step upwards ends at the next label anyway.
                band = Years(low if is_upwards else within.high + 1, high)
                keys[outer] = band.low
                odd[outer] = odd[outer]._replace(kind=Kind.LABEL, label=band.low, years=band)


def _overlaps(band: Years, bands: list[Years]) -> bool:
    """Whether a band holds the start or the whole of another. `0-5` and `5-10` only touch."""
    return any(
        band.low < other.low < band.high or (other.low == band.low and other.high < band.high)
        for other in bands
    )


def _plain_keys(matcher: Matcher, cells: Cells) -> Array:
    """The keys of the texts that are labels as they stand, and NaN for the rest."""
    if matcher.renamed:
        return np.full(len(cells), np.nan)
    if not matcher.dim.is_numeric:
        return np.array(list(map(matcher.dim.positions.get, cells.tolist())), float)
    keys = cells.plain(".").copy()
    # `1.250` may be grouped, `-14` the band that ends at 14, and `202503` a month.
    unsure = cells.holding(".") | (matcher.is_age & (keys < 0))
    if matcher.dim.name in ("year", "month", "quarter"):
        unsure |= keys > 9999
    keys[unsure] = np.nan
    return keys
