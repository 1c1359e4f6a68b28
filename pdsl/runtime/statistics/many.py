"""A sweep over many paths: exact quantiles without keeping the values.

The paths so far show roughly where a quantile will end up. So only the values in a bracket around
it are kept, the others are counted, and the bracket narrows stage by stage. This is the idea of
Munro and Paterson, "Selection and sorting with limited storage" (1980). At the end the counts
prove that the quantile is inside its bracket, or else that the target was missed.
"""

import numpy as np

from pdsl.ir.program import Array
from pdsl.runtime.statistics.brackets import Brackets, Findings, Indices, Targets
from pdsl.runtime.statistics.moments import Moments, combine
from pdsl.runtime.statistics.schedule import leeway, most_kept, stage_chunks, stage_ends
from pdsl.runtime.statistics.sieve import Sieve, Siftings, loop
from pdsl.runtime.statistics.survey import Survey

_MOST_PARTS = 32


def room_needed(row_count: int, targets: Targets, total: int, caution: float) -> Indices:
    """How many values each row may have to keep at a time."""
    room = np.bincount(targets.row, most_kept(targets.level, total, caution), row_count)
    return np.where(room > 0, np.clip(room, stage_ends(total)[0], total), 0).astype(np.int64)


def sweep(survey: Survey, rows: Indices, targets: Targets, caution: float) -> Findings:
    """`targets.row` counts within `rows`."""
    # Compile here and now, where Ctrl-C can reach.
    loop("sift")
    total, seen = len(survey.paths), 0
    state = _State(targets, room_needed(len(rows), targets, total, caution))
    for end in stage_ends(total):
        chunks = stage_chunks(survey.paths[seen:end], total)
        survey.run(Sieve.of(rows, state.brackets), chunks, lambda _, found: state.add(found))
        state.sort(survey)
        seen = end
        if seen < total:
            state.narrow(seen / total, caution)
    return state.brackets.findings(state.moments())


class _State:
    """Each row has `room` in the brackets' store from `starts` on, and has `filled` some."""

    def __init__(self, targets: Targets, room: Indices) -> None:
        self.brackets = Brackets.unbounded(targets, np.empty(room.sum()))
        self._room = room
        self._starts = _offsets(room)
        self._filled = np.zeros_like(room)
        self._parts: list[Moments] = []

    def moments(self) -> Moments:
        so_far = combine(self._parts)
        self._parts = [so_far.as_part()]
        return so_far

    def add(self, found: Siftings) -> None:
        brackets = self.brackets
        self._parts.append(found.moments)
        if len(self._parts) == _MOST_PARTS:
            self.moments()
        brackets.under += found.tallies[:, 0]
        brackets.upto += found.tallies[:, 1]
        brackets.through += found.tallies[:, 2]
        brackets.sum_under[brackets.targets.is_tail] += found.tail_sums
        if not len(found.kept):
            return
        filled = self._filled + found.lengths.cumsum(axis=0)
        if (filled[-1] > self._room).any():
            self._enlarge(np.where(filled[-1] > self._room, 2 * filled[-1], self._room))
        places, lengths = self._starts + filled - found.lengths, found.lengths.reshape(-1)
        _copy(found.kept, _offsets(lengths), lengths, brackets.store, places)
        self._filled = filled[-1]

    def sort(self, survey: Survey) -> None:
        """Sort each row's values, and find those of each bracket among them."""
        brackets, row = self.brackets, self.brackets.targets.row
        ends = self._starts + self._filled
        used = self._filled > 1
        runs = list(map(slice, self._starts[used].tolist(), ends[used].tolist()))

        def sort_some(some: slice) -> None:
            for run in runs[some]:
                brackets.store[run].sort()

        survey.sort(int(self._filled.sum()), len(runs), sort_some)
        brackets.begin = self._search(self._starts[row], ends[row], _just_above(brackets.low))
        brackets.end = self._search(brackets.begin, ends[row], brackets.high)

    def narrow(self, seen: float, caution: float) -> None:
        brackets, level = self.brackets, self.brackets.targets.level
        count = self.moments().size[brackets.targets.row]
        margin = leeway(level, count, seen, caution)
        low = brackets.value_at(np.floor(level * count - margin).astype(np.int64))
        high = brackets.value_at(np.ceil(level * count + margin).astype(np.int64))

        # From a place in the store to the number of the row's values that come before it.
        shift = brackets.upto - brackets.begin
        first_low, begin, end, past_high = (
            self._search(brackets.begin, brackets.end, value)
            for value in (low, _just_above(low), high, _just_above(high))
        )
        under = np.where(low == brackets.low, brackets.under, first_low + shift)
        upto = np.where(low == brackets.high, brackets.through, begin + shift)
        through = np.where(high == brackets.high, brackets.through, past_high + shift)
        brackets.sum_under = brackets.sum_of_lowest(under)
        brackets.low, brackets.high = low, high
        brackets.under, brackets.upto, brackets.through = under, upto, through
        self._keep_only(begin, end)

    def _keep_only(self, begin: Indices, end: Indices) -> None:
        """Close up each row's values that are still in some bracket."""
        order = np.argsort(begin, kind="stable")
        row, begin = self.brackets.targets.row[order], begin[order]
        end = np.maximum.accumulate(np.maximum(end[order], begin))
        begin[1:] = np.maximum(begin[1:], end[:-1])
        lengths = end - begin
        self._filled = np.bincount(row, lengths, len(self._room)).astype(np.int64)
        places = _offsets(lengths) + (self._starts - _offsets(self._filled))[row]
        _copy(self.brackets.store, begin, lengths, self.brackets.store, places)

    def _enlarge(self, room: Indices) -> None:
        store, starts = np.empty(room.sum()), _offsets(room)
        _copy(self.brackets.store, self._starts, self._filled, store, starts)
        self.brackets.store, self._room, self._starts = store, room, starts

    def _search(self, begins: Indices, ends: Indices, wanted: Array) -> Indices:
        places = np.empty_like(begins)
        if len(places):
            loop("search")(len(places), self.brackets.store, begins, ends, wanted, places)
        return places


def _copy(source: Array, starts: Indices, lengths: Indices, store: Array, places: Indices) -> None:
    if len(lengths):
        loop("copy_runs")(len(lengths), source, starts, lengths, store, places)


def _offsets(lengths: Indices) -> Indices:
    offsets: Indices = lengths.cumsum() - lengths
    return offsets


def _just_above(values: Array) -> Array:
    return np.nextafter(values, np.inf)
