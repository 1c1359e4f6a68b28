"""What the runtime asks of an engine. `pdsl.kernels` and `pdsl.reference` both provide it."""

from typing import Protocol

from pdsl.ir.program import Array, Quantity, Schedule, Values
from pdsl.structs import dataclass

LANES = 16
"""A run of paths starts at a multiple of this, and its buffer has room for a multiple of it."""


@dataclass(frozen=True, eq=False)
class Stage:
    """A part of a program that an engine runs in one go.

    Either all its quantities differ between paths, or none does. `reads` are the quantities
    from outside it, sorted by name, and they are the same on every path. `yields` are those of
    its own whose values are wanted. Every checked quantity in it is checked, wanted or not.

    Only the kernels meet a stage whose paths are shares of members (`pdsl.ir.members.shares`).
    Some of its reads are per path, and its operations `pooled_sum` and the like fold the lanes.
    """

    per_path: bool
    schedule: Schedule
    reads: tuple[Quantity, ...]
    yields: tuple[Quantity, ...]


class Sampler(Protocol):
    """A per-path stage with its inputs and seed. It pickles, and threads may share it.

    Its rows are the cells of the stage's `yields`, one quantity after another, in C order.
    """

    @property
    def rows(self) -> int: ...

    def fill(self, first: int, count: int, out: Array) -> int | None:
        """Put path `first + i` in `out[:, i]`, and return the lowest faulty path, if any.

        Paths count from 0. Each row of `out` is contiguous, but `out` may be a slice of the
        columns of a wider array. The columns from `count` to the next multiple of `LANES` are
        scratch.
        """

    def central(self) -> tuple[Array, bool]:
        """The rows on the central path, and whether that path is free of faults."""


class Routine(Protocol):
    """A stage that is ready to run. `given` holds at least the stage's `reads`."""

    def evaluate(self, given: Values) -> tuple[dict[str, Array], bool]:
        """The yields of a stage that is not per path, and whether it is free of faults."""

    def sampler(self, given: Values, seed: int) -> Sampler: ...
