"""Kernels as an engine."""

from collections.abc import Callable
from dataclasses import fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pdsl.ir.engine import LANES, Stage
from pdsl.ir.program import Array, Quantity, Values
from pdsl.ir.streams import stream_key
from pdsl.kernels.calling import Workspace, aligned, borrow_workspace, hand_back, interruptibly
from pdsl.kernels.generator import generate
from pdsl.kernels.loader import Entry, entry_of
from pdsl.kernels.memory import check_memory
from pdsl.structs import dataclass

Watch = Callable[[int], None]


class _Inputs:
    """The arrays behind a kernel's first three parameters, and their addresses."""

    def __init__(self, numbers: Array, integers: NDArray[np.uint64], tables: list[Array]) -> None:
        self._arrays = numbers, integers, tables
        self._directory = np.array([table.ctypes.data for table in tables], dtype=np.uintp)
        self.addresses = [array.ctypes.data for array in (numbers, integers, self._directory)]

    def __reduce__(self) -> tuple[Any, ...]:
        return _Inputs, self._arrays

    def replacing(self, tables: dict[int, Array]) -> "_Inputs":
        numbers, integers, old = self._arrays
        return _Inputs(numbers, integers, [tables.get(at, table) for at, table in enumerate(old)])


@dataclass(frozen=True)
class KernelSampler:
    """It pickles as source and arrays, and finds its machine code when it is first used.

    `own` has the place and the cells of each table that differs between paths. Until `with_own`
    gives those, it has no `paths` to run.
    """

    source: str
    inputs: _Inputs
    rows: int
    cells: int
    effort: int
    own: dict[str, tuple[int, int]]
    paths: int = 0

    @cached_property
    def _entry(self) -> Entry:
        return entry_of(self.source, per_path=True)

    def __reduce__(self) -> tuple[Any, ...]:
        return KernelSampler, tuple(getattr(self, field.name) for field in fields(self))

    def with_own(self, tables: Values) -> "KernelSampler":
        """Each table holds, in C order, the blocks of paths, their cells, and the lanes."""
        copies = {at: aligned(tables[name]) for name, (at, _) in self.own.items()}
        blocks = (copies[at].size // (cells * LANES) for at, cells in self.own.values())
        paths = LANES * min(blocks, default=0)
        return replace(self, inputs=self.inputs.replacing(copies), paths=paths)

    def fill(self, first: int, count: int, out: Array, watch: Watch | None = None) -> int | None:
        blocks = -(-count // LANES)
        _check_buffer(out, self.rows, blocks * LANES)
        if self.own and (first % LANES or not 0 <= first <= self.paths - count):
            raise ValueError("the tables do not have those paths")
        entry, workspace = self._entry, borrow_workspace(self.cells * LANES)

        def call(stop: int) -> int:
            buffer = out.ctypes.data, out.strides[0] // out.itemsize
            addresses = *self.inputs.addresses, workspace.address, stop
            return int(entry.function(*addresses, *buffer, first, count))

        faulty = interruptibly(call, self.effort * blocks, watch)
        hand_back(workspace)
        return None if faulty < 0 else first + faulty

    def central(self) -> tuple[Array, bool]:
        out = np.empty((self.rows, LANES))
        faulty = self.fill(-1, 1, out)
        return out[:, 0].copy(), faulty is None


def _check_buffer(out: Array, rows: int, columns: int) -> None:
    fits = out.ndim == 2 and out.shape[0] >= rows and out.shape[1] >= columns
    is_plain = out.dtype == np.float64 and out.flags.writeable and out.flags.aligned
    if not (fits and is_plain and (out.strides[1] == out.itemsize or not out.size)):
        raise ValueError(f"`out` needs {rows} contiguous rows of {columns} numbers")


class KernelRoutine:
    def __init__(self, stage: Stage) -> None:
        kernel = generate(stage)
        check_memory(stage, kernel.arguments)
        self._stage = stage
        self._arguments = kernel.arguments
        self.effort = kernel.effort
        self._looks = max(kernel.looks, 1)
        self._source = kernel.source()
        self._numbers = np.array(kernel.arguments.numbers, dtype=np.float64)
        self._integers = np.array(kernel.arguments.integers, dtype=np.uint64)
        self._entry = entry_of(self._source, stage.per_path)

    def watching(self, progress: Callable[[float], None] | None) -> Watch | None:
        """What tells the progress of a single block, or of a stage without paths."""
        return progress and (lambda looks: progress(min(looks / self._looks, 1.0)))

    def evaluate(self, given: Values, watch: Watch | None = None) -> tuple[dict[str, Array], bool]:
        assert not self._stage.per_path
        results = {quantity.name: np.empty(quantity.shape) for quantity in self._stage.yields}
        tables = [
            results[quantity.name] if quantity.name in results else _table(quantity, given)
            for quantity in self._arguments.tables
        ]
        inputs = _Inputs(self._numbers, self._integers, tables)
        workspace = Workspace(self._arguments.cells)

        def call(stop: int) -> int:
            return int(self._entry.function(*inputs.addresses, workspace.address, stop))

        return results, interruptibly(call, self.effort, watch) < 0

    def sampler(self, given: Values, seed: int) -> KernelSampler:
        assert self._stage.per_path
        integers = self._integers.copy()
        for slot, stream in self._arguments.streams.items():
            integers[slot] = stream_key(seed, stream)
        read = self._arguments.tables
        own = {q.name: (at, q.size) for at, q in enumerate(read) if q.per_path}
        tables = [np.empty(0) if q.per_path else _table(q, given) for q in read]
        inputs = _Inputs(self._numbers, integers, tables)
        rows = sum(quantity.size for quantity in self._stage.yields)
        return KernelSampler(self._source, inputs, rows, self._arguments.cells, self.effort, own)


def _table(quantity: Quantity, given: Values) -> Array:
    table = np.asarray(given[quantity.name], dtype=np.float64, order="C")
    if table.size != quantity.size:
        raise ValueError(f"{quantity.name} has the shape {table.shape}, not {quantity.shape}")
    return table
