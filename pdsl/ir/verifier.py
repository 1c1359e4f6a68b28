"""Checks what the engines take for granted. A failure here is a fault in the compiler.

It runs on every program when PDSL_DEBUG is set, as it is in the tests.
"""

from pdsl.ir.graph import nodes_of
from pdsl.ir.nodes import (
    OPERATIONS,
    UNKNOWN,
    Across,
    Argsort,
    Expr,
    Op,
    Position,
    Reduce,
    Ref,
    Root,
    Shift,
)
from pdsl.ir.program import Program, Quantity, quantities_in


class MalformedProgram(Exception):
    pass


def verify(program: Program) -> None:
    scheduled = [quantity.name for quantity in quantities_in(program.schedule)]
    if sorted([*scheduled, *program.inputs]) != sorted(program.quantities):
        raise MalformedProgram("each quantity must be either a table or scheduled once")
    for quantity in program.quantities.values():
        if problem := _problem(quantity, program):
            raise MalformedProgram(f"{quantity.name} {problem}")


def _problem(quantity: Quantity, program: Program) -> str | None:
    body = quantity.body
    if body is None:
        fits = program.inputs[quantity.name].shape == quantity.shape
        return None if fits else "has a table of another shape"
    if not body.axes <= set(quantity.axes) or any(axis.dim is UNKNOWN for axis in quantity.axes):
        return "uses an axis that it does not have"
    if isinstance(body, Across) and not all(map(_is_own_cell, body.children())):
        return "takes a statistic of something other than its own cell of an equation"
    problems = (_misuse(node, quantity, program) for node in nodes_of(body))
    return next(filter(None, problems), None)


def _is_own_cell(node: Expr) -> bool:
    if not isinstance(node, Ref):
        return False
    plain = {index for index in node.indices if isinstance(index, Shift) and not index.offset}
    return len(plain) == len(node.indices)


def _misuse(node: Expr, quantity: Quantity, program: Program) -> str | None:
    match node:
        case Op() if OPERATIONS.get(node.name) != len(node.operands):
            return f"misuses {node.name}"
        case Across() if node is not quantity.body:
            return "has a statistic inside its body"
        case Position() | Reduce() | Argsort() if node.axis.dim is UNKNOWN:
            return "goes along an unknown"
        case Argsort() if node.axis in node.place.axes:
            return "sorts to a place that depends on the sorted cell"
        case Root() if node.axis.dim is not UNKNOWN or node.axis in node.low.axes | node.high.axes:
            return "has a malformed root"
        case Ref():
            target = program.quantities[node.name]
            if len(node.indices) != len(target.axes) or any(
                isinstance(index, Shift) and index.axis.dim.size != axis.dim.size
                for index, axis in zip(node.indices, target.axes, strict=True)
            ):
                return f"indexes {node.name} wrongly"
            if target.per_path and not (quantity.per_path or isinstance(quantity.body, Across)):
                return f"reads {node.name}, which differs between paths"
    return None
