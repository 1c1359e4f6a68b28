"""Finds what may be `never`, and makes arithmetic on it a fault."""

from dataclasses import replace

from pdsl.ir.graph import Quantities, nodes_of, rewrite, spread
from pdsl.ir.nodes import (
    COMPARISONS,
    NEVER,
    Across,
    Const,
    Expr,
    Fault,
    Op,
    Reduce,
    Ref,
    Root,
    Select,
)

_ORDERING = ("min", "max")


def guard_never(quantities: Quantities) -> Quantities:
    if not any(_is_never(node) for q in quantities.values() for node in nodes_of(q.body)):
        return quantities
    names = spread(quantities, lambda q, found: bool(q.body) and _may_be_never(q.body, found, {}))
    known: dict[Expr, bool] = {}

    def guarded(operand: Expr, user: Expr) -> Expr:
        if not _may_be_never(operand, names, known):
            return operand
        fault = Fault(
            user.span,
            "E606",
            (f"`{operand.span.text}` is `never`, which is no number to calculate with",),
            "Test for it first: `if x == never then … else …`, or leave such paths out by `where`.",
        )
        return Select(operand.span, _equals_never(operand), fault, operand)

    def guard(node: Expr, old: Expr) -> Expr:
        if _is_mean(old) and _may_be_never(old, names, known):
            never = Const(node.span, NEVER, fixed=True)
            return Select(node.span, _equals_never(_highest(old.children()[0])), never, node)
        if isinstance(node, Op) and node.name not in (*COMPARISONS, *_ORDERING):
            operands = tuple(guarded(operand, node) for operand in node.operands)
            return node if operands == node.operands else replace(node, operands=operands)
        if isinstance(node, Reduce) and node.operation not in _ORDERING:
            return replace(node, body=guarded(node.body, node))
        if isinstance(node, Root):
            return Root(node.span, node.axis, *(guarded(part, node) for part in node.children()))
        return node

    return {
        name: replace(q, body=rewrite(q.body, guard), may_be_never=name in names) if q.body else q
        for name, q in quantities.items()
    }


def _is_never(node: Expr) -> bool:
    return isinstance(node, Const) and node.fixed and node.value == NEVER


def _equals_never(value: Expr) -> Expr:
    return Op(value.span, "eq", (value, Const(value.span, NEVER, fixed=True)))


def _is_mean(node: Expr) -> bool:
    """`mean(… over …)` is a sum over a count, both made from the same text."""
    if not (isinstance(node, Op) and node.name == "div"):
        return False
    return isinstance(node.operands[0], Reduce) and node.operands[0].span == node.span


def _highest(total: Expr) -> Expr:
    if isinstance(total, Reduce) and total.operation == "sum":
        # Empty inner folds are poison under `max`, so the `where` moves into the body.
        body = _highest(total.body)
        if total.where is not None:
            body = Select(total.span, total.where, body, Const(total.span, 0.0, fixed=True))
        return Reduce(total.span, "max", total.axis, body)
    return total


def _may_be_never(node: Expr | None, names: set[str], known: dict[Expr, bool]) -> bool:
    if node is None:
        return False
    if node not in known:
        passed_on: tuple[Expr, ...] = ()
        match node:
            case Select():
                passed_on = node.then, node.otherwise
            case Op() if node.name in _ORDERING:
                passed_on = node.operands
            case Op() if _is_mean(node):
                passed_on = (_highest(node.operands[0]),)
            case Reduce() if node.operation in _ORDERING:
                passed_on = (node.body,)
            case Across() if node.statistic != "sd":
                passed_on = (node.sample,)
        known[node] = (
            _is_never(node)
            or (isinstance(node, Ref) and node.name in names)
            or any(_may_be_never(part, names, known) for part in passed_on)
        )
    return known[node]
