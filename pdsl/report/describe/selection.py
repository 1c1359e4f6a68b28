"""Which years and cells stand for a series that is too large to show whole."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import product

import numpy as np

from pdsl.ir.nodes import Dim, label_text
from pdsl.ir.program import Array, Clock
from pdsl.report.scales import date_text
from pdsl.report.table import Block
from pdsl.structs import dataclass

MOST_FANS = 4
_ROUND_STEPS = (1, 2, 5, 10, 20, 25, 50, 100, 200, 500, 1000)


@dataclass(frozen=True)
class Slice:
    """One cell of a block's other dimensions, along its first axis: time, if it has it."""

    block: Block
    cell: tuple[int, ...]

    @property
    def label(self) -> str:
        labels = zip(cross_dims(self.block), self.cell, strict=True)
        return ", ".join(
            f"{dim.name} {label_text(dim.labels[i])}" if dim.is_numeric else str(dim.labels[i])
            for dim, i in labels
        )

    def values(self, statistic: str) -> Array:
        return np.asarray(np.moveaxis(self.block.values(statistic), 0, -1)[self.cell])


def without_repeats(variable: list[Block]) -> list[Block]:
    """An assumption or a formula that stands still in every scenario is shown once."""
    if not all(map(_stands_still, variable)):
        return variable
    return [replace(b, clock=None, statistics={"mean": b.values("mean")[0]}) for b in variable]


def without_unchanged(variable: Sequence[Block]) -> list[Block]:
    """The first scenario's block, and those of the others that differ from it."""
    first, *others = variable

    def is_same(block: Block) -> bool:
        return (block.clock, block.statistics.keys()) == (
            first.clock,
            first.statistics.keys(),
        ) and all(
            np.array_equal(values, first.statistics[name], equal_nan=True)
            for name, values in block.statistics.items()
        )

    return [first, *(block for block in others if not is_same(block))]


def _stands_still(block: Block) -> bool:
    if not block.clock or block.per_path or block.role not in ("param", "input", "data", "let"):
        return False
    means = block.values("mean")
    return np.array_equal(means[1:], means[:-1], equal_nan=True)


def in_words(name: str) -> str:
    """A name as a heading. One with capitals of its own keeps them."""
    words = name.replace("_", " ")
    return words.capitalize() if words.isascii() and words.islower() else words


def has_fan(block: Block) -> bool:
    return block.per_path and not block.is_probability


def by_variable(blocks: Iterable[Block]) -> list[list[Block]]:
    """The blocks of each variable. Scenarios that give one name different axes stay apart."""
    grouped: dict[object, list[Block]] = {}
    for block in blocks:
        key = (block.variable, axis_key(block), *((d.name, d.labels) for d in block.dims))
        grouped.setdefault(key, []).append(block)
    return list(grouped.values())


def axis_key(block: Block) -> object:
    """Equal for blocks that can share the rows of a table."""
    if block.clock:
        return block.clock.steps_per_year
    return (block.dims[0].name, block.dims[0].labels) if block.dims else None


def axis_name(block: Block) -> str:
    return (block.clock.period_name or "year") if block.clock else block.dims[0].name


def axis_texts(block: Block) -> list[str]:
    if block.clock:
        return list(_dates(block.clock))
    return list(map(label_text, block.dims[0].labels))


@lru_cache(maxsize=8)
def _dates(clock: Clock) -> tuple[str, ...]:
    return tuple(date_text(clock, step) for step in range(clock.steps))


def axis_numbers(block: Block) -> Array | None:
    if clock := block.clock:
        periods = clock.period(0) - 1 + np.arange(clock.steps, dtype=np.float64)
        return clock.first_year + periods / clock.steps_per_year
    dim = block.dims[0]
    return np.array(dim.labels, dtype=np.float64) if dim.is_numeric else None


def cross_dims(block: Block) -> tuple[Dim, ...]:
    return block.dims if block.clock else block.dims[1:]


def cell_count(block: Block) -> int:
    return math.prod(dim.size for dim in cross_dims(block))


def chosen_steps(clock: Clock, most: int) -> list[int]:
    """The first and last step, and the round years between, or round months in a short run."""
    per_year = clock.steps_per_year
    years = [clock.year(step) for step in range(0, clock.steps, per_year)]
    if clock.steps <= most + 3:
        return list(range(clock.steps))
    for stride in (3, 6) if per_year == 12 else (2,) if per_year == 4 else ():
        if clock.steps // stride < most:
            return [*range(0, clock.steps, stride), clock.steps - 1]
    starts = [position * per_year for position in _round_positions(years, most)]
    if per_year > 1 and len(starts) > 3:
        starts.pop()
    return sorted({*starts, clock.steps - 1})


def chosen_labels(dim: Dim, most: int) -> list[int]:
    if dim.size <= most:
        return list(range(dim.size))
    if not dim.is_numeric:
        return list(range(most))
    if most < 3:
        return [dim.size // 2] if most == 1 else [dim.size // 3, 2 * dim.size // 3]
    return _round_positions([float(label) for label in dim.labels], most)


def _round_positions(numbers: Sequence[float], most: int) -> list[int]:
    ends = {0, len(numbers) - 1}
    values = np.asarray(numbers)
    for step in _ROUND_STEPS:
        chosen = ends.union(np.flatnonzero(values % step == 0).tolist())
        if min(most // 3 + 2, len(numbers)) <= len(chosen) <= most:
            return sorted(chosen)
    return sorted(set(np.linspace(0, len(numbers) - 1, most).round().astype(int).tolist()))


def chosen_cells(block: Block, most: int) -> list[tuple[int, ...]]:
    """At most `most` cells. Small dimensions are kept whole, and the largest gives way."""
    dims = cross_dims(block)
    positions: dict[int, list[int]] = {}
    for index in sorted(range(len(dims)), key=lambda index: dims[index].size):
        positions[index] = chosen_labels(dims[index], most)
        most = max(1, most // len(positions[index]))
    return list(product(*(positions[index] for index in range(len(dims)))))
