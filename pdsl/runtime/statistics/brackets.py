"""Quantiles and tail means, read from the sorted values that lie around them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pdsl.ir.nodes import NEVER
from pdsl.ir.program import Array
from pdsl.runtime.statistics.moments import Moments
from pdsl.structs import dataclass

Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]

_ROUNDING = 4 * np.finfo(float).eps


class Targets(NamedTuple):
    """Quantiles and tail means to find, in the order of their rows."""

    row: Indices
    level: Array
    is_tail: Flags
    never: Flags

    def only(self, chosen: Flags | Indices | slice) -> "Targets":
        return Targets(*(field[chosen] for field in self))  # type: ignore[arg-type]


class Findings(NamedTuple):
    """The moments of some rows, and the figures of their targets that were not `missed`."""

    moments: Moments
    figures: Array
    missed: Flags


@dataclass
class Brackets:
    """For each target, all that is known of its row's values from `low` to `high`.

    `under` values are below `low`, `upto` are at most `low`, and `through` are at most `high`.
    Those strictly between are `store[begin:end]`, sorted. So a value that repeats at an edge
    takes no room. `sum_under` is the sum of the values below `low`, for tail means only.
    """

    targets: Targets
    store: Array
    low: Array
    high: Array
    under: Indices
    upto: Indices
    through: Indices
    begin: Indices
    end: Indices
    sum_under: Array

    @classmethod
    def unbounded(cls, targets: Targets, store: Array) -> "Brackets":
        size = len(targets.row)
        low, high = np.full(size, -np.inf), np.full(size, np.inf)
        under, upto, through, begin, end = np.zeros((5, size), np.int64)
        return cls(targets, store, low, high, under, upto, through, begin, end, np.zeros(size))

    def value_at(self, rank: Indices) -> Array:
        """The value with `rank` others before it, or the nearer edge if that is outside."""
        place = self.begin + rank - self.upto
        values = np.where(place < self.begin, self.low, self.high)
        between = (self.begin <= place) & (place < self.end)
        values[between] = self.store[place[between]]
        return values

    def sum_of_lowest(self, count: Indices) -> Array:
        """For tail means, the sum of the `count` lowest values. It must end in the bracket."""
        at_low = np.clip(count, self.under, self.upto) - self.under
        between = np.clip(count - self.upto, 0, self.end - self.begin)
        at_high = count - self.upto - between
        sums = self.sum_under + np.where(at_low > 0, at_low * self.low, 0)
        for tail in np.flatnonzero(self.targets.is_tail):
            sums[tail] += self.store[self.begin[tail] :][: between[tail]].sum()
        return sums + np.where(at_high > 0, at_high * self.high, 0)

    def findings(self, moments: Moments) -> Findings:
        """The figures, once every path has been seen. A tail mean that overflows is not finite."""
        row, level, is_tail, never = self.targets
        count = moments.size[row]
        position = (count - 1) * level
        position = np.where(never, _without_rounding(position), position)
        weight = np.maximum(_without_rounding(count * level), 1)
        position = np.where(is_tail, np.ceil(weight) - 1, position)
        before, after = np.floor(position).astype(np.int64), np.ceil(position).astype(np.int64)
        lower, upper = self.value_at(before), self.value_at(after)

        quantile = _between(lower, upper, position - before)
        tail = (self.sum_of_lowest(before) + (weight - before) * upper) / weight
        tail = np.where(np.isfinite(tail), np.clip(tail, moments.low[row], upper), tail)
        tail = np.where(upper == moments.low[row], upper, tail)
        figures = np.where(never & (upper == NEVER), NEVER, np.where(is_tail, tail, quantile))
        missed = (count > 0) & ((before < self.under) | (after >= self.through))
        return Findings(moments, np.where(count > 0, figures, np.nan), missed)


def _without_rounding(rank: Array) -> Array:
    """7% of 100 is 7.000000000000001, which must give the eighth value no weight."""
    whole = np.rint(rank)
    return np.where(np.abs(rank - whole) <= _ROUNDING * whole, whole, rank)


def _between(lower: Array, upper: Array, share: Array) -> Array:
    """Linear interpolation that rounds as NumPy's does, but cannot overflow."""
    gap = upper - lower
    near = np.where(share < 0.5, lower + gap * share, upper - gap * (1 - share))
    return np.where(np.isfinite(gap), near, lower * (1 - share) + upper * share)
