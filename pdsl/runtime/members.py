"""Runs a phase's members in the kernels' lanes, a chunk at a time, on threads or on a cluster.

The kernel gives the totals of each block of members. They are folded in pairs, and the pairs in
pairs, so a total depends neither on the size of the chunks nor on who worked them out.
"""

import math
from collections.abc import Mapping
from dataclasses import field
from typing import NamedTuple

import numpy as np

from pdsl.ir.engine import LANES
from pdsl.ir.members.phases import Division, Phase
from pdsl.ir.members.shares import SLOTS, Cut, Own, shares_of
from pdsl.ir.nodes import Reduce
from pdsl.ir.program import Array, Values
from pdsl.kernels.routine import KernelRoutine, KernelSampler, Watch
from pdsl.runtime.pools import Pool
from pdsl.runtime.statistics.records import Progress
from pdsl.structs import dataclass

BLOCK = LANES * SLOTS
"""The members that go through all the steps together."""

_FOLDS = {"sum": np.add, "product": np.multiply, "min": np.minimum, "max": np.maximum}
_SMALL_TABLE = 1000
_MOST_VALUES = 600_000
"""Of one chunk's tables and results, unless a single block has more."""

_MOST_EFFORT = 100_000_000
"""The lines that a chunk may run, so that progress shows and Ctrl-C need not wait."""


@dataclass
class Findings:
    """`faulty` holds the lowest faulty member, and `values` are then of no account.

    `poisoned` gives, for each cell of a total, the first block whose subtotal is poison, or -1.
    """

    values: dict[str, Array] = field(default_factory=dict)
    faulty: range | None = None
    poisoned: dict[str, Array] = field(default_factory=dict)


class _Chunk(NamedTuple):
    """The blocks from member `first` on, with their parts of the tables."""

    first: int
    blocks: int
    tables: Mapping[str, Array]


class _Yield(NamedTuple):
    """`shape` is that of one share. With neither a `cut` nor a `fold`, all lanes are alike."""

    name: str
    shape: tuple[int, ...]
    cut: Cut | None
    fold: str | None


class _Faulty(Exception):
    """The first member of the lowest faulty share."""


@dataclass(frozen=True)
class _Work:
    """All that a worker needs besides its chunk."""

    sampler: KernelSampler
    own: Mapping[str, Own]
    yields: tuple[_Yield, ...]

    def run(self, chunk: _Chunk, stops: bool = True, watch: Watch | None = None) -> Findings:
        tables = {name: _in_lanes(own, chunk) for name, own in self.own.items()}
        paths = chunk.blocks * LANES
        # The extra columns keep the rows out of each other's cache sets.
        out = np.empty((self.sampler.rows, paths + 8))
        faulty = self.sampler.with_own(tables).fill(0, paths, out, watch)
        if faulty is not None and stops:
            raise _Faulty(chunk.first + faulty * SLOTS)
        found, row = Findings(faulty=None if faulty is None else range(0)), 0
        for name, shape, cut, fold in self.yields:
            rows = out[row : (row := row + math.prod(shape)), :paths]
            if cut:
                found.values[name] = _by_member(rows.reshape(*shape, paths), cut, chunk.first)
                continue
            by_block = rows[:, ::LANES].T
            found.values[name] = _folded(by_block, fold).reshape(shape)
            if (poison := np.isnan(by_block)).any():
                blocks = chunk.first // BLOCK + poison.argmax(axis=0)
                found.poisoned[name] = np.where(poison.any(axis=0), blocks, -1).reshape(shape)
        return found


def _in_lanes(own: Own, chunk: _Chunk) -> Array:
    """The table as the kernel reads it: by block, then by a share's cell, then by lane."""
    cut, room = own.cut, chunk.blocks * LANES * own.cut.slots
    if own.holds == "values":
        values = chunk.tables[f"{own.source}#{cut.place}"]
        if (spare := room - values.shape[cut.place]) > 0:
            widths = [(0, spare * (at == cut.place)) for at in range(values.ndim)]
            values = np.pad(values, widths, "edge")
    else:
        members = np.arange(chunk.first, chunk.first + room, dtype=np.float64)
        last = cut.size - 1
        values = (
            np.where(members > last, 0.0, 1.0) if own.holds == "taken" else members.clip(0, last)
        )
    before = math.prod(values.shape[: cut.place])
    return values.reshape(before, chunk.blocks, LANES, cut.slots, -1).transpose(1, 0, 3, 4, 2)


def _by_member(by_path: Array, cut: Cut, first: int) -> Array:
    values = np.moveaxis(by_path, -1, cut.place)
    merged = values.reshape(*values.shape[: cut.place], -1, *values.shape[cut.place + 2 :])
    return merged[_along(cut, 0, cut.size - first)]


def _along(cut: Cut, start: int, stop: int) -> tuple[slice, ...]:
    return (*[slice(None)] * cut.place, slice(start, stop))


def _folded(parts: Array, fold: str | None) -> Array:
    """Neighbours in pairs along the first axis, until one is left. An odd one waits its turn."""
    with np.errstate(all="ignore"):
        while fold and len(parts) > 1:
            pairs = _FOLDS[fold](parts[:-1:2], parts[1::2])
            parts = np.concatenate([pairs, parts[2 * len(pairs) :]])
    return np.array(parts[0])


class _Total:
    """Goes on with `_folded` over chunks, which all have the same power of two blocks."""

    def __init__(self, fold: str) -> None:
        self._fold = fold
        self._waiting: list[Array] = []
        self._count = 0

    def add(self, subtotal: Array) -> None:
        self._waiting.append(subtotal)
        self._count += 1
        while len(self._waiting) > self._count.bit_count():
            self._pair()

    def value(self) -> Array:
        while len(self._waiting) > 1:
            self._pair()
        return self._waiting[0]

    def _pair(self) -> None:
        self._waiting[-2:] = [_folded(np.array(self._waiting[-2:]), self._fold)]


class LaneRoutine:
    """A phase that is not plain, ready to run."""

    def __init__(self, phase: Phase, division: Division, checks: bool = True) -> None:
        self.phase = phase
        self._shares = shares = shares_of(phase, division, checks)
        self._routine = KernelRoutine(shares.stage)
        self._yields = tuple(
            _Yield(q.name, q.shape, shares.cuts.get(q.name), _fold_of(q.name, division))
            for q in shares.stage.yields
        )
        lanes = {**division.members, **division.totals}
        self._size = max((lanes[name].dim.size for name in phase.names & lanes.keys()), default=0)

    @property
    def effort(self) -> int:
        blocks = -(-self._size // BLOCK) if self.phase.way == "apart" else 1
        return blocks * self._routine.effort

    def run(self, given: Values, pool: Pool, progress: Progress | None = None) -> Findings:
        work = _Work(self._routine.sampler(self._common(given), 0), self._shares.own, self._yields)
        if self.phase.way == "together":
            found = work.run(self._chunk(given, 0, 1), False, self._routine.watching(progress))
        else:
            try:
                found = self._in_chunks(work, given, pool, progress)
            except _Faulty as fault:
                return Findings(faulty=range(self._size)[fault.args[0] :][:SLOTS])
        for name, values in found.values.items():
            is_finite = np.isfinite(values)
            found.values[name] = values if is_finite.all() else np.where(is_finite, values, np.nan)
        return found

    def _common(self, given: Values) -> Values:
        """The tables that all members read. Equal ones become one, to spare the cache."""
        tables: dict[str, Array] = {}
        for name in (read.name for read in self._shares.stage.reads if not read.per_path):
            equal = (table for table in tables.values() if _is_same(table, given[name]))
            tables[name] = next(equal, given[name])
        return tables

    def _chunk(self, given: Values, first: int, blocks: int) -> _Chunk:
        tables = {
            name: given[own.source][_along(own.cut, first, first + blocks * LANES * own.cut.slots)]
            for name, own in self._shares.own.items()
            if own.holds == "values"
        }
        return _Chunk(first, blocks, tables)

    def _chunks(self, given: Values, workers: int) -> list[_Chunk]:
        stage, blocks = self._shares.stage, -(-self._size // BLOCK)
        values = LANES * sum(q.size for q in (*stage.yields, *stage.reads) if q.per_path)
        most = min(
            _MOST_VALUES // max(values, 1),
            _MOST_EFFORT // self._routine.effort,
            blocks // workers // 8,
        )
        each = 1 << max(most, 1).bit_length() - 1
        starts = range(0, blocks, each)
        return [self._chunk(given, start * BLOCK, min(each, blocks - start)) for start in starts]

    def _in_chunks(
        self, work: _Work, given: Values, pool: Pool, progress: Progress | None
    ) -> Findings:
        shapes = {quantity.name: quantity.shape for quantity in self.phase.stage.yields}
        whole = Findings({each.name: np.empty(shapes[each.name]) for each in self._yields})
        totals = {each.name: _Total(each.fold) for each in self._yields if each.fold}

        def take(chunk: _Chunk, part: Findings) -> None:
            end = chunk.first + chunk.blocks * BLOCK
            for name, _, cut, _ in self._yields:
                if cut:
                    whole.values[name][_along(cut, chunk.first, end)] = part.values[name]
                else:
                    totals[name].add(part.values[name])
            for name, blocks in part.poisoned.items():
                earlier = whole.poisoned.get(name, blocks)
                whole.poisoned[name] = np.where(earlier < 0, blocks, earlier)
            if progress:
                progress(min(end / self._size, 1.0))

        pool.workers.hosting(work)(_Work.run, self._chunks(given, pool.workers.width), take)
        whole.values |= {name: total.value() for name, total in totals.items()}
        return whole


def _is_same(one: Array, other: Array) -> bool:
    is_large = one.shape == other.shape and one.size > _SMALL_TABLE
    return is_large and bool((one.view(np.int64) == other.view(np.int64)).all())


def _fold_of(name: str, division: Division) -> str | None:
    body = division.program.quantities[name].body
    return body.operation if name in division.totals and isinstance(body, Reduce) else None
