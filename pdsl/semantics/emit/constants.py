"""Constants: values that are needed while the model is still being lowered."""

from collections.abc import Sequence

import numpy as np

from pdsl.diagnostics import PdslError, error
from pdsl.ir.graph import Quantities, cells_folded, names_read, nodes_of
from pdsl.ir.nodes import Axis, Const, Expr, uses_unknown
from pdsl.ir.passes import run_passes
from pdsl.ir.program import Array, Quantity
from pdsl.reference.faults import fault_at, first_poison
from pdsl.semantics import limits
from pdsl.semantics.check.recurrences import Scheduler
from pdsl.semantics.emit.equations import Equations
from pdsl.semantics.emit.values import is_invalid
from pdsl.semantics.findings import AlreadyReported

_RESULT = "#constant"


class Constants:
    """It works expressions out on the reference engine.

    `pinned` holds the quantities whose values were thereby built into the program's structure.
    """

    def __init__(self, equations: Equations) -> None:
        self._equations = equations
        self.pinned: set[str] = set()
        self.scheduler = Scheduler(equations.inputs, equations.clock, self.pinned)

    def array(self, value: Expr, axes: Sequence[Axis] | None, what: str) -> Array:
        """The value in each cell of some axes, or of its own. It must not move or be random."""
        equations = self._equations
        axes = equations.in_order(value.axes) if axes is None else axes
        if isinstance(value, Const) and not axes:
            return np.array(value.value)
        moves = error(
            "E215",
            f"{what} must be the same in every step and on every path",
            value.span,
            "Use a number, or a `param` that no rule changes.",
        )
        result = Quantity(_RESULT, (equations.time, *axes), value, value.span)
        quantities = self._with_needs(result)
        if quantities is None or uses_unknown(value) or not value.axes <= set(result.axes):
            raise moves
        self.pinned.update(quantities)
        try:
            replay = self.scheduler.replay(run_passes(quantities))
        except PdslError:
            raise moves from None
        quantities = dict(replay.program.quantities)
        result = quantities[_RESULT]
        if len(result.axes) > len(axes) or any(q.per_path for q in quantities.values()):
            raise moves
        largest = max(q.size * (cells_folded(q.body) if q.body else 1) for q in quantities.values())
        what, remedy = (
            "cells behind a constant",
            "Write the figure itself, or sum over fewer cells.",
        )
        limits.refuse_above(limits.TABLE_CELLS, largest, what, value.span, remedy=remedy)
        if site := first_poison(replay, result):
            raise PdslError(fault_at(replay, site))
        return replay.values(_RESULT)

    def _with_needs(self, result: Quantity) -> Quantities | None:
        """A quantity and all that it reads, or None if that includes what is being lowered now."""
        equations = self._equations
        needed = {result.name: result}
        pending = [result]
        while pending:
            body = pending.pop().body
            if any(map(is_invalid, nodes_of(body))):
                raise AlreadyReported
            for name in names_read(body):
                if name not in needed:
                    equations.ensure(name)
                    if name not in equations.quantities:
                        return None
                    needed[name] = equations.quantities[name]
                    pending.append(needed[name])
        return needed
