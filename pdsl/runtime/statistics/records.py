"""What is asked of the statistics, and what they answer."""

from collections.abc import Callable

from pdsl.ir.program import Array
from pdsl.structs import dataclass

Progress = Callable[[float], None]
"""Told the fraction of the work that is done."""


def share_of(progress: Progress | None, done: float, part: float, of: float) -> Progress | None:
    """The progress of a part of the work, which comes after `done`."""
    return None if progress is None else lambda fraction: progress((done + part * fraction) / of)


@dataclass(frozen=True, eq=False)
class Want:
    """The figures wanted of some consecutive rows of a sampler. Count and mean always come.

    `quantiles` and `tails` are fractions, shaped (k,) or (len(rows), k). With `never`, a value
    equal to `NEVER` is a year that never came.
    """

    rows: range
    spread: bool = False
    quantiles: Array | None = None
    tails: Array | None = None
    never: bool = False


@dataclass(frozen=True, eq=False)
class Summary:
    """A want's figures by row. Values that are not finite are left out and not counted.

    `sd` is NaN unless `spread` was wanted. `quantiles` and `tails` are shaped (len(rows), k),
    where k is 0 if none were wanted.
    """

    count: Array
    mean: Array
    sd: Array
    quantiles: Array
    tails: Array


class FaultyPath(Exception):
    """The lowest path, counted from 0, on which the sampler met a fault."""

    def __init__(self, path: int) -> None:
        super().__init__(path)
        self.path = path
