"""Decides how much of each quantity a kernel keeps, and where."""

import math
from typing import Literal

from pdsl.ir.nodes import Axis, Computed, Const, Index, Op, Position
from pdsl.kernels.equations import Equation, Nest, Read
from pdsl.structs import dataclass

_LONG_RING = 2
"""The least history of a ring whose length is an argument, so that a value may decide it."""


@dataclass(frozen=True)
class Storage:
    """Where the readers that cannot use the equation's own variable find its values.

    "carried" is a second variable, for the turn before. In "memory" the cells of `axes` are
    kept, outermost first. With a `history`, the first of them is a ring, which has room for that
    many earlier turns. A ring for more than one turn also keeps the first position for good.
    """

    place: Literal["variable", "carried", "memory"]
    axes: tuple[Axis, ...] = ()
    history: int = 0

    @property
    def ring(self) -> int:
        """The length of the ring, which is a power of two."""
        if self.history == 1:
            return 2
        return 1 << min(self.history, self.axes[0].dim.size - 1).bit_length()

    @property
    def cells(self) -> int:
        sizes = [axis.dim.size for axis in self.axes]
        if self.history:
            sizes[0] = self.ring + (self.history > 1)
        return math.prod(sizes)


def is_first(index: Index) -> bool:
    position = index.position if isinstance(index, Computed) else None
    return isinstance(position, Const) and position.fixed and position.value == 0


def reads_variable(read: Read) -> bool:
    """Whether the cell is the one that was last worked out, in the same function."""
    target = read.target
    return (
        target.fold is None
        and read.reader.function == target.function
        and all(_shift_in(read, axis, nest) == 0 for axis, nest in target.loops.items())
    )


def storage_of(equation: Equation) -> Storage:
    reads = [read for read in equation.readers if not reads_variable(read)]
    if not reads:
        return Storage("variable")
    functions = {equation.function, *(read.reader.function for read in reads)}
    loops = list(equation.loops.items())
    for depth, (axis, nest) in enumerate(loops):
        kept = tuple(inner for inner, _ in loops[depth:] if inner in equation.axes)
        is_local = depth == len(loops) - 1 and functions == {nest.function}
        if axis not in equation.axes:
            return Storage("variable" if is_local else "memory", kept)
        lags = [lag for read in reads if (lag := _reach(read, axis, nest)) is not None]
        if len(lags) < len(reads):
            return Storage("memory", kept)
        if history := max(lags):
            return Storage("carried" if is_local and history == 1 else "memory", kept, history)
    return Storage("memory")


def _axis_in(equation: Equation, nest: Nest) -> Axis | None:
    return next((axis for axis, loop in equation.loops.items() if loop is nest), None)


def _shift_in(read: Read, theirs: Axis, nest: Nest) -> int | None:
    """How far the read lies from the loop's own position, if the reader is in the loop."""
    mine = _axis_in(read.reader, nest)
    return read.shift(mine, theirs) if mine else None


def _reach(read: Read, theirs: Axis, nest: Nest) -> int | None:
    """The history that a ring needs to serve the read, or None if none does."""
    if (shift := _shift_in(read, theirs, nest)) is not None:
        lag = shift if nest.descending else -shift
        return lag if lag >= 0 else None
    if len(read.target.axes) == 1:
        return None  # All of it takes little room, and is quicker to index.
    index = read.ref.indices[read.target.axes.index(theirs)]
    if is_first(index):
        return _LONG_RING
    mine = _axis_in(read.reader, nest)
    if not mine or mine in read.reader.shadowed or nest.descending:
        return None
    match index:
        case Computed(Op(name="sub", operands=(Position(axis=own), back)), "before" | "not after"):
            if own is mine and isinstance(back, Const):
                return max(_LONG_RING, math.ceil(back.value))
            if own is mine and isinstance(back, Position):
                return max(_LONG_RING, back.axis.dim.size - 1)
    return None
