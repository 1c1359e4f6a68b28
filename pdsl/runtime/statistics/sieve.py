"""The job that reduces a chunk of paths to sums, counts and the values inside the brackets."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pdsl.ir.engine import LANES
from pdsl.ir.program import Array
from pdsl.runtime.statistics.brackets import Brackets, Indices
from pdsl.runtime.statistics.feed import Feed
from pdsl.runtime.statistics.moments import Moments
from pdsl.structs import dataclass

if TYPE_CHECKING:
    from pdsl.kernels.native import Helper

_SIGNATURES = {
    "sift": "f64*, i64, i64, i64*, i64, i64*, f64*, f64*, i64*, f64*, f64*, u16*, i64* -> i64",
    "copy_runs": "i64, f64*, i64*, i64*, f64*, i64* -> void",
    "search": "i64, f64*, i64*, i64*, f64*, i64* -> void",
}
_KEY_RANGE = 30_000
_NO_SUMS = np.repeat([[0.0], [0.0], [np.inf], [-np.inf], [0.0]], LANES, axis=1)


def loop(name: str) -> "Helper":
    """A function of `loops`, as machine code."""
    from pdsl.kernels.native import load

    return load(f"{__package__}.loops", name, _SIGNATURES[name])


class Siftings(NamedTuple):
    """`kept` holds a run of values for each span and row, and `lengths` says how long each is."""

    moments: Moments
    tallies: Indices
    tail_sums: Array
    kept: Array
    lengths: Indices


@dataclass(frozen=True)
class Sieve:
    """One stage's brackets, in the form that `loops.sift` reads.

    `layout` has, by row: its place in the sampler, and where its targets end. `bounds` has, by
    target: low, high, whether it is a tail, and the origin and scale of its row's keys.

    The loop adds to `tallies` (by target: under, upto, through) and to `sums` (by row and lane:
    first, second, low, high, and then the row's centre and size). Each lane takes its paths in
    order, so the length of a span makes no difference.
    """

    layout: Indices
    bounds: Array

    @classmethod
    def of(cls, rows: Indices, brackets: Brackets) -> "Sieve":
        row = brackets.targets.row
        # The keys span a row's finite edges. Any origin and any positive scale would be right.
        least, most = np.full(len(rows), np.nan), np.full(len(rows), np.nan)
        for edge in brackets.low, brackets.high:
            finite = np.where(np.isfinite(edge), edge, np.nan)
            np.fmin.at(least, row, finite)
            np.fmax.at(most, row, finite)
        origin = np.nan_to_num(least / 2 + most / 2)
        scale = np.fmin(_KEY_RANGE / np.abs(most / 2 - least / 2), 1e300)
        bounds = [brackets.low, brackets.high, brackets.targets.is_tail, origin[row], scale[row]]
        ends = np.searchsorted(row, np.arange(len(rows)), side="right")
        return cls(np.column_stack([rows, ends]), np.column_stack(bounds))

    def __call__(self, feed: Feed, chunk: range) -> Siftings:
        rows = len(self.layout)
        sums = feed.scratch("sums", rows, _NO_SUMS.size).reshape(rows, *_NO_SUMS.shape)
        sums[:] = _NO_SUMS
        tallies = np.zeros((len(self.bounds), 3), np.int64)
        tail_sums = np.zeros((np.count_nonzero(self.bounds[:, 2]), LANES))
        lengths = np.empty((-(-len(chunk) // feed.span), rows), np.int64)
        room = feed.scratch("kept", rows, feed.span).reshape(-1)
        keys, work = np.empty(feed.span, np.uint16), np.empty(feed.span // LANES, np.int64)
        results = sums, tallies, tail_sums, room
        sift = loop("sift").ending_with(rows, self.layout, self.bounds, *results, keys, work)
        kept = []
        for values, length in zip(feed.spans(chunk), lengths, strict=True):
            size = sift(values, values.strides[0] // values.itemsize, values.shape[1], length)
            kept.append(room[:size].copy())
        with np.errstate(all="ignore"):
            moments, tails = _moments(sums), tail_sums.sum(axis=1)
        return Siftings(moments, tallies, tails, np.concatenate(kept), lengths)


def _moments(sums: Array) -> Moments:
    first, second = sums[:, 0].sum(axis=1), sums[:, 1].sum(axis=1)
    low, high = sums[:, 2].min(axis=1), sums[:, 3].max(axis=1)
    centre, size = sums[:, 4, 0].copy(), sums[:, 4, 1].copy()
    return Moments(size, centre * size + first, centre, first, second, low, high).as_part()
