"""A pivot table's outline: rows that sum up the group above or below them, and one for them all."""

import math
from collections.abc import Iterator
from itertools import product, takewhile
from typing import NamedTuple

import numpy as np

from pdsl.data.formats.columns import Indices, Mask
from pdsl.ir.program import Array

_SUMMARIES = "sum", "average", "count", "maximum", "minimum"
_LARGEST_GROUP = 2_000
_OUTER_LEVELS = 3
_DEAD_ENDS = 6
_DECIMALS = 7


class Outline(NamedTuple):
    """`heads` are the rows that hold a `summary` of others, and `total` is that of them all.

    `chance` estimates how often a plain list with such figures would agree as well.
    """

    heads: list[int]
    total: int | None
    summary: str
    chance: float


class _Parse(NamedTuple):
    """The rows before `end`, in groups that each end in a head.

    `starts` says where the open group of each outer level began. `holds` says, for each summary
    and column, whether all the heads agree with it.
    """

    end: int
    heads: tuple[int, ...]
    starts: tuple[int, ...]
    holds: Mask


def find_outline(figures: Array, ends: list[int]) -> Outline | None:
    """`figures` has a column for each quantity. The total may stand in one of the `ends`."""
    with np.errstate(all="ignore"):
        found = _Search(figures).outlines(ends)
        return min(found, key=lambda each: each.chance, default=None)


class _Search:
    def __init__(self, figures: Array) -> None:
        self._figures = figures
        self._units = np.array([_last_place(column) for column in figures.T])
        self._possible = np.ones((len(_SUMMARIES), figures.shape[1]), bool)
        distinct = (np.diff(np.sort(figures, axis=0), axis=0) > 0).sum(axis=0) + 1
        self._possible &= distinct > 1
        # Where figures often recur, only a total's sum or count can stand out.
        self._is_varied = distinct > min(len(figures) / 3, 1_000)
        self._possible[[1, 3, 4]] &= self._is_varied

    def outlines(self, ends: list[int]) -> Iterator[Outline]:
        rows = np.arange(len(self._figures))
        for end in ends:
            if (holds := self._agrees(np.delete(rows, end), end) & self._possible).any():
                yield self._outline([end], end, holds)
        yield from self._feet() if len(rows) - 1 in ends else ()
        for total, step in product([*ends, None], (-1, 1)):
            order = (rows if total is None else np.delete(rows, total))[::step]
            for parse in self._parses(order, self._possible_with(total)):
                heads, holds = order[list(parse.heads)].tolist(), parse.holds
                members = np.delete(order, parse.heads)
                if total is not None:
                    holds = holds & self._agrees(members, total)
                # Equal figures pair off by chance.
                groups = np.count_nonzero(np.diff([-1, *parse.heads]) > 1)
                if holds.any() and len(members) > groups > 1:
                    yield self._outline(heads if total is None else [*heads, total], total, holds)
                    break

    def _feet(self) -> Iterator[Outline]:
        """Several summaries of one list, one below another."""
        count = len(self._figures)
        for start in range(max(count - len(_SUMMARIES), 3), count - 1):
            rows = list(range(start, count))
            found = (self._agrees(np.arange(start), row) & self._possible for row in rows)
            holds = list(takewhile(np.any, found))
            if len(holds) == len(rows):
                each = [self._outline([r], r, h) for r, h in zip(rows, holds, strict=True)]
                summaries = dict.fromkeys(outline.summary for outline in each)
                if len(summaries) == len(rows):
                    chance = math.prod(outline.chance for outline in each) * len(_SUMMARIES)
                    yield Outline(rows, None, " or ".join(summaries), chance)

    def _possible_with(self, total: int | None) -> Mask:
        """The summaries that groups may have under this total, whichever rows their heads are."""
        figures, possible = self._figures, self._possible.copy()
        steps = np.diff(figures, axis=0)
        # In a sorted list, each tie would pass for a group of one.
        possible[0 if total is None else 1 :] &= (steps > 0).any(axis=0) & (steps < 0).any(axis=0)
        if total is None:
            possible &= self._is_varied
            return possible
        own, low, high = figures[total], np.fmin.reduce(figures), np.fmax.reduce(figures)
        # Each level of sums adds up to the total once more.
        levels = np.nansum(figures, axis=0) / own
        is_sum = (levels > 2.9) & (levels < _OUTER_LEVELS + 3.1)
        is_count = (own < len(figures)) & (own > len(figures) / (_OUTER_LEVELS + 2))
        possible &= [is_sum, (low < own) & (own < high), is_count, own == high, own == low]
        return possible

    def _parses(self, order: Indices, possible: Mask) -> Iterator[_Parse]:
        """The ways to part all the rows into groups. A plain list soon has none."""
        stack, furthest, steps = [_Parse(0, (), (0,) * _OUTER_LEVELS, possible)], 0, 0
        while possible.any() and stack and (steps := steps + 1) < _DEAD_ENDS + 2 * furthest:
            parse = stack.pop()
            if parse.end == len(order):
                yield parse
                continue
            furthest = max(furthest, len(parse.heads))
            block = self._figures[order[parse.end :][:_LARGEST_GROUP]]
            holds = self._agreement(block[:-1], block[1:]) & parse.holds[:, None]
            for last in np.flatnonzero(holds.any(axis=(0, 2)))[2::-1].tolist():
                head = parse.end + last + 1
                group = _Parse(head + 1, (*parse.heads, head), parse.starts, holds[:, last])
                stack += self._with_outer_heads(order, group)

    def _with_outer_heads(self, order: Indices, parse: _Parse) -> Iterator[_Parse]:
        yield parse
        for level, start in enumerate(parse.starts, 1):
            if (head := parse.end) == len(order):
                return
            members = np.delete(order[:head], parse.heads)[
                start - np.searchsorted(parse.heads, start) :
            ]
            holds = parse.holds & self._agrees(members, order[head])
            if not holds.any():
                return
            starts = (head + 1,) * level + parse.starts[level:]
            yield (parse := _Parse(head + 1, (*parse.heads, head), starts, holds))

    def _agrees(self, members: Indices, head: int) -> Mask:
        return self._agreement(self._figures[members], self._figures[[head]])[:, -1]

    def _agreement(self, members: Array, heads: Array) -> Mask:
        """For each summary, row and column: whether the head sums up the members to that row."""
        is_given = ~np.isnan(members)
        sums, counts = np.where(is_given, members, 0).cumsum(axis=0), is_given.cumsum(axis=0)
        extremes = np.fmax.accumulate(members), np.fmin.accumulate(members)
        summaries = np.array([sums, sums / counts, counts, *extremes])[:, -len(heads) :]
        misses = np.abs(summaries - heads) - 1e-9 * np.abs(heads)
        # Figures that are rounded for print miss their sum or average in the last place.
        misses[0] -= self._units * (np.abs(heads) > 5_000 * self._units)
        misses[1] -= self._units * np.where(np.abs(heads) > 100 * self._units, 0.75, 0.5)
        agree: Mask = (misses <= 0) & (heads != 0)
        return agree

    def _outline(self, heads: list[int], total: int | None, holds: Mask) -> Outline:
        columns = np.flatnonzero(holds.any(axis=0))
        summaries = holds.argmax(axis=0)[columns]
        pairs = zip(columns.tolist(), summaries.tolist(), strict=True)
        chances = [self._chance(heads, column, summary) for column, summary in pairs]
        # Each group's head could have stood elsewhere, and each column could have agreed.
        groups = len(heads) - (total is not None)
        places = groups * np.log(len(self._figures) / len(heads))
        others = 3 * np.log(holds.shape[1] - len(columns) + 1)
        chance = float(np.exp(sum(chances) + places + others))
        return Outline(sorted(heads), total, _SUMMARIES[summaries[np.argmin(chances)]], chance)

    def _chance(self, heads: list[int], column: int, summary: int) -> float:
        """The logarithm of the chance that members would have just the heads' figures."""
        figures, unit = self._figures[:, column], self._units[column]
        given, members = figures[~np.isnan(figures)], np.delete(figures, heads)
        members = np.sort(members[~np.isnan(members)])
        grain = unit * max(np.gcd.reduce(np.round(given / unit).astype(np.int64)), 1)
        usual = np.abs(members[len(members) // 2])
        spread = np.minimum(np.ptp(given), np.maximum(np.abs(figures[heads]), usual))
        equal = np.searchsorted(members, figures[heads], "right")
        equal -= np.searchsorted(members, figures[heads])
        ties = (equal - 1).clip(0) / len(members)
        if _SUMMARIES[summary] in ("maximum", "minimum"):
            ties = np.maximum(ties, np.mean(np.diff(members) == 0))
        return float(np.log(np.maximum(grain / spread, ties).clip(max=1)).sum())


def _last_place(figures: Array) -> float:
    """0.01 for figures with two decimals."""
    given = figures[~np.isnan(figures)]
    for decimals in range(_DECIMALS):
        if np.allclose(given.round(decimals), given, rtol=1e-12, atol=0):
            return 10.0**-decimals
    return 10.0**-_DECIMALS
