"""The standard error of a difference between two runs' means, taken path by path."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray

from pdsl.ir.engine import LANES, Sampler
from pdsl.ir.program import Array
from pdsl.runtime.simulation import Simulation
from pdsl.runtime.statistics import Want, summarise
from pdsl.structs import dataclass

_BUFFER_VALUES = 500_000
Rows = NDArray[np.int64]


@dataclass(frozen=True)
class Side:
    """Some cells of one run, each with its mean, the paths behind that, and its error."""

    sampler: Sampler
    rows: Rows
    mean: Array
    count: Array
    se: Array

    @staticmethod
    def of(simulation: Simulation, name: str, cells: Rows, se: Array) -> "Side":
        sampler, rows = simulation.rows[name]
        summary = simulation.summaries[name]
        return Side(sampler, rows.start + cells, summary.mean[cells], summary.count[cells], se)

    @staticmethod
    def joined(sides: list["Side"]) -> "Side":
        parts = zip(*((s.rows, s.mean, s.count, s.se) for s in sides), strict=True)
        return Side(sides[0].sampler, *map(np.concatenate, parts))

    def pull(self, values: Array) -> Array:
        """How far each path moves the mean. One on which the cell is blank moves it nowhere."""
        pulls = values[self.rows]
        pulls -= self.mean[:, np.newaxis]
        pulls[~np.isfinite(pulls)] = 0
        pulls /= self.count[:, np.newaxis]
        return pulls


@dataclass(frozen=True)
class _Paired:
    """A sampler of the one side's pulls less the other's."""

    one: Side
    other: Side

    @property
    def rows(self) -> int:
        return len(self.one.rows)

    def fill(self, first: int, count: int, out: Array) -> int | None:
        sides = self.one, self.other
        tallest = max(side.sampler.rows for side in sides)
        width = max(min(_BUFFER_VALUES // tallest, count + LANES - 1) // LANES, 1) * LANES
        buffer = np.empty((tallest, width))
        for start in range(0, count, width):
            size, pulls = min(width, count - start), []
            for side in sides:
                own = buffer[: side.sampler.rows]
                if (fault := side.sampler.fill(first + start, size, own)) is not None:
                    return fault
                pulls.append(side.pull(own[:, :size]))
            np.subtract(pulls[0], pulls[1], out=out[:, start : start + size])
        return None

    def central(self) -> tuple[Array, bool]:
        return np.zeros(self.rows), True


def paired_errors(
    pairs: Mapping[str, tuple[Side, Side]],
    runs: tuple[Simulation, Simulation],
    progress: Callable[[float], None],
) -> dict[str, Array]:
    """The paths that one run has beyond the other's add their own share of its error."""
    shared = min((run.paths for run in runs), key=len)
    by_samplers: dict[tuple[int, int], list[str]] = {}
    for name, (one, other) in pairs.items():
        by_samplers.setdefault((id(one.sampler), id(other.sampler)), []).append(name)
    errors: dict[str, Array] = {}
    for names in by_samplers.values():
        sides = [Side.joined([pairs[name][at] for name in names]) for at in (0, 1)]
        paired = _Paired(*sides)
        want = Want(range(paired.rows), spread=True)
        (summary,) = summarise(paired, [want], shared, runs[0].pool, progress)
        variance = len(shared) * summary.sd**2
        for side, run in zip(sides, runs, strict=True):
            variance += (1 - len(shared) / len(run.paths)) * side.se**2
        ends = np.cumsum([len(pairs[name][0].rows) for name in names])
        errors |= dict(zip(names, np.split(np.sqrt(variance), ends[:-1]), strict=True))
    return errors
