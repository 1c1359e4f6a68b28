"""Finds the direction of a recurrence whose index is computed, by trying that index.

A wrong choice is a fault in the run, never a wrong number.
"""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress

import numpy as np

from pdsl.diagnostics import PdslError
from pdsl.ir.graph import Quantities, needed_by, rewrite
from pdsl.ir.nodes import (
    Across,
    Axis,
    Const,
    Expr,
    Fault,
    Op,
    Position,
    Reduce,
    Ref,
    Select,
    Shift,
    uses_unknown,
)
from pdsl.ir.program import Array, Clock, Program, Quantity, Schedule, Values
from pdsl.ir.schedule import schedule
from pdsl.reference.replay import Replay
from pdsl.structs import dataclass

_MOST_CELLS = 2_000_000
_TRIAL = "#trial"


@dataclass(frozen=True)
class Scheduler:
    """It orders equations that have been through the passes.

    `pinned` gets the names whose values decided a direction.
    """

    inputs: Values
    clock: Clock
    pinned: set[str]

    def schedule(self, quantities: Quantities) -> tuple[Quantities, Schedule]:
        def upwards(reader: Quantity, ref: Ref, place: int, own: Axis) -> bool:
            return self._reads_upwards(quantities, reader, ref, place, own)

        return schedule(quantities, upwards)

    def replay(self, quantities: Quantities) -> Replay:
        """The reference engine on some equations alone, on the first path."""
        ordered, order = self.schedule(quantities)
        program = Program("", "", "", self.clock, 1, 0, ordered, self.inputs, order, {}, {})
        return Replay(program, self.inputs)

    def _reads_upwards(
        self, quantities: Quantities, reader: Quantity, ref: Ref, place: int, own: Axis
    ) -> bool:
        """Whether more of the reads that are made go to higher positions than to lower ones."""
        index, span = ref.indices[place], ref.span
        if isinstance(index, Shift):
            offset = Const(span, index.offset, fixed=True)
            position: Expr = Op(span, "add", (Position(span, index.axis), offset))
        else:
            position = index.position
        distance = Op(span, "sub", (position, Position(span, own)))

        def is_at_hand(read: Ref) -> bool:
            behind = [quantities[name] for name in needed_by([read.name], quantities)]
            return not any(
                each is reader or isinstance(each.body, Across) or each.size > _MOST_CELLS
                for each in behind
            )

        def is_label(read: Ref) -> bool:
            return bool(read.axes) and read.axes <= {own} and is_at_hand(read)

        assert reader.body is not None
        guards = [_with(g, is_at_hand, Fault(span, "", ())) for g in _guards(reader.body, ref)]
        tried = _with(distance, is_at_hand, Fault(span, "", ()))
        # If no cell shows a direction, whatever else the index reads stands for a step of 1.
        guessed = _with(distance, is_label, Const(span, 1.0))
        votes = self._votes(quantities, tried, guards) or self._votes(quantities, guessed, [])
        return votes > 0

    def _votes(self, quantities: Quantities, distance: Expr, guards: Iterable[Expr]) -> float:
        axes, kept = set(distance.axes), []
        if _cells(axes) > _MOST_CELLS or uses_unknown(distance):
            return 0
        for guard in guards:
            if _cells(axes | guard.axes) <= _MOST_CELLS and not uses_unknown(guard):
                axes |= guard.axes
                kept.append(guard)
        ordered = tuple(sorted(axes, key=lambda axis: (not axis.dim.is_time, axis.name)))
        with suppress(PdslError):
            side = np.sign(self._values(quantities, distance, ordered))
            for guard in kept:
                # A guard that cannot be worked out here is poison, and may hold.
                side = np.where(self._values(quantities, guard, ordered) == 0, 0, side)
            return float(np.nansum(side))
        return 0

    def _values(self, quantities: Quantities, body: Expr, axes: tuple[Axis, ...]) -> Array:
        extended = quantities | {_TRIAL: Quantity(_TRIAL, axes, body, body.span, per_path=True)}
        needed = needed_by([_TRIAL], extended)
        self.pinned.update(needed)
        return self.replay({name: extended[name] for name in sorted(needed)}).values(_TRIAL)


def _cells(axes: Iterable[Axis]) -> int:
    return math.prod(axis.dim.size for axis in axes)


def _with(root: Expr, is_kept: Callable[[Ref], bool], stand_in: Expr) -> Expr:
    return rewrite(
        root, lambda node, _: stand_in if isinstance(node, Ref) and not is_kept(node) else node
    )


def _guards(body: Expr, ref: Ref) -> tuple[Expr, ...]:
    """The conditions under which a read is made, on one of the ways to it."""
    seen: set[Expr] = set()
    pending: list[tuple[Expr, tuple[Expr, ...]]] = [(body, ())]
    while pending:
        node, guards = pending.pop()
        if node is ref:
            return guards
        if node in seen:
            continue
        seen.add(node)
        if isinstance(node, Select):
            fails = Op(node.span, "not", (node.condition,))
            pending += [(node.otherwise, (*guards, fails)), (node.then, (*guards, node.condition))]
            pending.append((node.condition, guards))
        elif isinstance(node, Reduce) and node.where is not None:
            pending += [(node.body, (*guards, node.where)), (node.where, guards)]
        else:
            pending += [(child, guards) for child in node.children()]
    return ()
