"""Evaluates equations on arrays. Every array has the paths as its last axis."""

import math
from collections.abc import Mapping
from dataclasses import field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pdsl.diagnostics import error
from pdsl.ir import search
from pdsl.ir.graph import cells_folded, nodes_of
from pdsl.ir.nodes import (
    Argsort,
    Axis,
    Const,
    Dim,
    Draw,
    Expr,
    Fault,
    Index,
    Op,
    PathNumber,
    Position,
    Reduce,
    Ref,
    Root,
    Select,
    Shift,
    Unknown,
)
from pdsl.ir.program import Array, Loop, Quantity, Schedule, Values, quantities_in
from pdsl.ir.sizes import Extent
from pdsl.ir.streams import stream_key
from pdsl.reference.draws import uniform
from pdsl.reference.operations import apply
from pdsl.structs import dataclass

CENTRAL = -1
CELLS_AT_ONCE = 4_000_000
_MOST_CELLS = 1_000_000_000
_ALL = slice(None)

Positions = NDArray[np.int64]

_FOLDS = {
    "sum": (np.add, 0.0),
    "product": (np.multiply, 1.0),
    "min": (np.minimum, np.inf),
    "max": (np.maximum, -np.inf),
}


@dataclass
class Frame:
    """The positions on each axis, as arrays of at most `rank` axes that broadcast together.

    The axis of a root has the values that are being tried instead.
    """

    positions: Mapping[Axis, NDArray[Any]]
    rank: int = 1
    known: dict[Expr, Array] = field(default_factory=dict)

    @staticmethod
    def at(cell: Mapping[Axis, int]) -> "Frame":
        return Frame({axis: np.array(position) for axis, position in cell.items()})

    def over(self, axis: Axis, part: slice = _ALL) -> "Frame":
        """The frame with the positions of one more axis, in front of the others."""
        every = np.arange(*part.indices(axis.dim.size)).reshape((-1,) + (1,) * self.rank)
        return Frame({**self.positions, axis: every}, self.rank + 1)


@dataclass(frozen=True)
class Window:
    """A few members of a long dimension. The quantities in `axes` are worked out for them alone."""

    dim: Dim
    members: range
    axes: Mapping[str, Axis]


def _parts(positions: range, cells_each: int) -> list[slice]:
    """The positions in pieces that keep the intermediate arrays small."""
    length, stop = max(1, CELLS_AT_ONCE // cells_each), positions.stop
    return [slice(start, min(start + length, stop)) for start in positions[::length]]


def _free_of(axis: Axis | None, known: Mapping[Expr, Array]) -> dict[Expr, Array]:
    """The values that still hold at other positions of an axis."""
    return {node: value for node, value in known.items() if axis not in node.axes}


def _every(axis: Axis) -> range:
    return range(axis.dim.size)


def _reads_along(node: Expr, axis: Axis, window: Window) -> bool:
    refs = (part for part in nodes_of(node) if isinstance(part, Ref))
    return any(ref.name in window.axes and Shift(axis) in ref.indices for ref in refs)


def _fits(position: Array, size: int) -> NDArray[np.bool_]:
    return np.asarray((position >= 0) & (position < size) & (position == np.floor(position)))


class Evaluator:
    """Holds the values of some paths, or of none."""

    def __init__(
        self, given: Values, seed: int = 0, paths: range = range(1), window: Window | None = None
    ) -> None:
        self.values = {name: np.asarray(array)[..., np.newaxis] for name, array in given.items()}
        self.seed = seed
        self.paths = np.arange(paths.start, paths.stop)
        self._window = window
        self._held: dict[str, tuple[range, ...]] = {}

    def held(self, quantity: Quantity) -> tuple[range, ...]:
        """On each axis, the positions for which there are values."""
        window = self._window
        return tuple(
            window.members if window and window.axes.get(quantity.name) is axis else _every(axis)
            for axis in quantity.axes
        )

    def run(self, schedule: Schedule) -> None:
        quantities = list(quantities_in(schedule))
        self._held |= {quantity.name: self.held(quantity) for quantity in quantities}
        shapes = {quantity.name: tuple(map(len, self.held(quantity))) for quantity in quantities}
        if (cells := sum(map(math.prod, shapes.values()))) > _MOST_CELLS:
            largest = max(quantities, key=lambda quantity: math.prod(shapes[quantity.name]))
            extent = Extent.of(largest)
            message = f"keeping every value would take more than 8 GB of memory: {extent}"
            remedy = "`explain` and `--engine reference` keep them all, which a plain run need not."
            shorter = extent.shortening(cells / _MOST_CELLS)
            raise error("E901", message, largest.span, f"{remedy} {shorter}")
        for item in schedule:
            if isinstance(item, Quantity) and (table := self._copied_by(item)) is not None:
                self.values[item.name] = table
                continue
            for quantity in quantities_in((item,)):
                paths = len(self.paths) if quantity.per_path else 1
                self.values[quantity.name] = np.full((*shapes[quantity.name], paths), np.nan)
            self._run((item,), ())

    def _copied_by(self, quantity: Quantity) -> Array | None:
        """Most data is a file's column under another name, which need take no time or memory."""
        body = quantity.body
        is_copy = isinstance(body, Ref) and body.indices == tuple(map(Shift, quantity.axes))
        if isinstance(body, Ref) and is_copy and not (quantity.per_path or self._window):
            return self.values[body.name]
        return None

    def faulty_paths(self, schedule: Schedule) -> NDArray[np.bool_]:
        faulty = np.zeros(len(self.paths), dtype=bool)
        for quantity in quantities_in(schedule):
            if quantity.checked:
                values = self.values[quantity.name]
                faulty |= np.isnan(values).reshape(-1, values.shape[-1]).any(axis=0)
        return faulty

    def _run(self, schedule: Schedule, loops: tuple[tuple[Loop, int], ...]) -> None:
        for item in schedule:
            if isinstance(item, Quantity):
                self._work_out(item, {loop.axes[item.name]: at for loop, at in loops})
                continue
            positions = range(item.dim.size)
            for position in reversed(positions) if item.descending else positions:
                self._run(item.body, (*loops, (item, position)))

    def _work_out(self, quantity: Quantity, fixed: dict[Axis, int]) -> None:
        assert quantity.body is not None
        free = [axis for axis in quantity.axes if axis not in fixed]
        # Each part of an axis of places would be sorted for again.
        places = [node.place for node in nodes_of(quantity.body) if isinstance(node, Argsort)]
        divisible = [axis for axis in free if not any(axis in place.axes for place in places)]
        held = dict(zip(quantity.axes, self._held[quantity.name], strict=True))
        longest = max(divisible, key=lambda axis: len(held[axis]), default=None)
        others = math.prod(len(held[axis]) for axis in free if axis is not longest)
        each = others * cells_folded(quantity.body)
        known: dict[Expr, Array] = {}
        for part in _parts(range(len(held[longest])), each) if longest else [_ALL]:
            frame = Frame.at(fixed)
            for axis in reversed(free):
                some = held[axis][part] if axis is longest else held[axis]
                frame = frame.over(axis, slice(some.start, some.stop))
            frame.known = known = _free_of(longest, known)
            cells = tuple(part if a is longest else fixed.get(a, _ALL) for a in quantity.axes)
            self.values[quantity.name][cells] = self.value(quantity.body, frame)

    def value(self, node: Expr, frame: Frame) -> Array:
        """The node's value, with NaN for poison."""
        if node not in frame.known:
            frame.known[node] = np.asarray(self._value(node, frame), dtype=np.float64)
        return frame.known[node]

    def along(self, node: Expr, cell: Mapping[Axis, int], axis: Axis) -> Array:
        """The node's value on the first path, at each position of one more axis.

        It is 0 for the members outside the window, unless all that it reads is there for them.
        """
        values, window, positions = np.zeros((axis.dim.size, 1)), self._window, _every(axis)
        if window and window.dim is axis.dim and _reads_along(node, axis, window):
            positions = window.members
        known: dict[Expr, Array] = {}
        for part in _parts(positions, cells_folded(node)):
            frame = Frame.at(cell).over(axis, part)
            frame.known = known = _free_of(axis, known)
            values[part] = self.value(node, frame)
        return values[:, 0]

    def position(self, index: Index, frame: Frame) -> Array:
        if isinstance(index, Shift):
            return np.asarray(frame.positions[index.axis] + index.offset, dtype=np.float64)
        return self.value(index.position, frame)

    def _value(self, node: Expr, frame: Frame) -> Array | Positions | float:
        match node:
            case Ref():
                return self._read(node, frame)
            case Const():
                return node.value
            case Op():
                return apply(node.name, *[self.value(part, frame) for part in node.operands])
            case Select():
                return self._select(node, frame)
            case Position() | Unknown():
                return frame.positions[node.axis]
            case Reduce():
                return self._fold(node, frame)
            case Root():
                found: Array = search.root_of(self.searched(node, frame), np.where)
                return found
            case Argsort():
                return self._order(node, frame)
            case PathNumber():
                return self.paths
            case Draw():
                date, cell = self.value(node.date, frame), self.value(node.cell, frame)
                missing = np.isnan(date + cell)
                date, cell = np.nan_to_num(date), np.nan_to_num(cell)
                key = stream_key(self.seed, node.stream)
                return np.where(missing, np.nan, uniform(key, self.paths.clip(0), date, cell))
            case Fault():
                return np.nan
        raise TypeError(node)

    def searched(self, node: Root, frame: Frame) -> search.Search:
        """The search for a root, at its end."""
        settled = _free_of(node.axis, frame.known)
        with np.errstate(all="ignore"):
            low, high = self.value(node.low, frame), self.value(node.high, frame)
            state = search.begun(low, high, np.where)
            while search.is_busy(state).any():
                trial = Frame({**frame.positions, node.axis: state.trial}, frame.rank, settled)
                state = search.advanced(state, self.value(node.body, trial), np.where)
                settled = _free_of(node.axis, settled)
        return state

    def _order(self, node: Argsort, frame: Frame) -> Array:
        inner = frame.over(node.axis)
        keys, place = self.value(node.body, inner), self.value(node.place, frame)
        keys = keys + np.zeros(inner.positions[node.axis].shape)
        fits = _fits(place, node.axis.dim.size)
        chosen = np.array(np.where(fits, place, 0), dtype=np.int64, ndmin=keys.ndim)
        found = np.take_along_axis(keys.argsort(axis=0, kind="stable"), chosen, axis=0)[0]
        return np.where(fits & ~np.isnan(keys).any(axis=0), found, np.nan)

    def _select(self, node: Select, frame: Frame) -> Array:
        condition = self.value(node.condition, frame)
        if condition.size == 1 and not np.isnan(condition):
            return self.value(node.then if condition else node.otherwise, frame)
        then, otherwise = self.value(node.then, frame), self.value(node.otherwise, frame)
        return np.where(np.isnan(condition), np.nan, np.where(condition != 0, then, otherwise))

    def _read(self, node: Ref, frame: Frame) -> Array:
        array = self.values[node.name]
        inside: NDArray[np.bool_] | bool = True
        cell = []
        held = self._held.get(node.name)
        for at, (index, size) in enumerate(zip(node.indices, array.shape, strict=False)):
            is_whole = not held or not self._window or held[at] is not self._window.members
            if isinstance(index, Shift) and not index.offset and is_whole:
                cell.append(frame.positions[index.axis])
                continue
            position = self.position(index, frame) - (held[at].start if held else 0)
            fits = _fits(position, size)
            cell.append(np.where(fits, position, 0).astype(np.int64))
            inside = inside & fits
        found: Array = array[(*cell, np.arange(array.shape[-1]))]
        return found if inside is True else np.where(inside, found, np.nan)

    def _fold(self, node: Reduce, frame: Frame) -> Array:
        combine, nothing = _FOLDS[node.operation]
        total: Array = np.array(nothing)
        known: dict[Expr, Array] = {}
        for part in _parts(_every(node.axis), cells_folded(node) // node.axis.dim.size):
            inner = frame.over(node.axis, part)
            inner.known = known = _free_of(node.axis, known)
            cells = self.value(node.body, inner)
            if node.where is not None:
                chosen = self.value(node.where, inner)
                cells = np.where(np.isnan(chosen), np.nan, np.where(chosen != 0, cells, nothing))
            shape = np.broadcast_shapes(cells.shape, inner.positions[node.axis].shape, total.shape)
            cells = np.broadcast_to(cells, shape).copy()
            with np.errstate(all="ignore"):
                cells[0] = combine(total, cells[0])
                # `accumulate` folds strictly in order, where `reduce` would pair the cells up.
                total = combine.accumulate(cells, axis=0)[-1]
        return np.where(np.isfinite(total), total, np.nan)
