"""Values that are needed while the model is still being lowered."""

from collections.abc import Sequence

import numpy as np

from pdsl.diagnostics import PdslError, error
from pdsl.ir.graph import Quantities, cells_folded, names_read, nodes_of
from pdsl.ir.nodes import Axis, Const, Expr
from pdsl.ir.passes import run_passes
from pdsl.ir.program import Array, Program, Quantity
from pdsl.ir.schedule import schedule
from pdsl.reference.faults import fault_at, first_poison
from pdsl.reference.replay import Replay
from pdsl.semantics import limits
from pdsl.semantics.context import Context, is_unlowered
from pdsl.semantics.symbols import AlreadyReported
from pdsl.syntax import tree

_RESULT = "#constant"


def constant(value: Expr, axes: Sequence[Axis], context: Context, what: str) -> Array:
    """The value in each cell of some axes. It may move neither in time nor between paths."""
    if isinstance(value, Const) and not axes:
        return np.array(value.value)
    equations = context.equations
    moves = error(
        "E215",
        f"{what} must be the same in every step and on every path",
        value.span,
        "Use a number, or a `param` that no rule changes.",
    )
    result = Quantity(_RESULT, (equations.time, *axes), value, value.span)
    quantities = _with_needs(result, context)
    if quantities is None or not value.axes <= set(result.axes):
        raise moves
    context.lowering.pinned.update(quantities)
    try:
        quantities, order = schedule(run_passes(quantities), equations.remarks.upwards)
    except PdslError:
        raise moves from None
    result = quantities[_RESULT]
    if len(result.axes) > len(axes) or any(q.per_path for q in quantities.values()):
        raise moves
    largest = max(q.size * (cells_folded(q.body) if q.body else 1) for q in quantities.values())
    limits.refuse_above(limits.TABLE_CELLS, largest, "cells behind a constant", value.span)
    clock, inputs = equations.clock, equations.inputs
    replay = Replay(Program("", "", "", clock, 1, 0, quantities, inputs, order, {}, {}), inputs)
    if site := first_poison(replay, result):
        raise PdslError(fault_at(replay, site))
    return replay.values(_RESULT)


def _with_needs(result: Quantity, context: Context) -> Quantities | None:
    """A quantity and all that it reads, or None if that includes what is being lowered now."""
    needed = {result.name: result}
    pending = [result]
    while pending:
        body = pending.pop().body
        if any(map(is_unlowered, nodes_of(body))):
            raise AlreadyReported
        for name in names_read(body):
            if name not in needed:
                context.lowering.ensure(name)
                if name not in context.equations.quantities:
                    return None
                needed[name] = context.equations.quantities[name]
                pending.append(needed[name])
    return needed


def constant_number(node: tree.Expression, context: Context, what: str) -> float:
    return float(constant(context.in_own_step().number(node), (), context, what))


def whole_number(node: tree.Expression, context: Context, what: str, least: int) -> int:
    value = constant_number(node, context, what)
    if not value.is_integer() or value < least:
        message = f"{what} must be a whole number, at least {least}, and this is {value:g}"
        raise error("E211", message, node.span)
    return int(value)
