"""Moves costly work that is the same on every path out of the equations that differ by path."""

import math
from dataclasses import replace

from pdsl.ir.graph import Quantities, with_children
from pdsl.ir.nodes import (
    EXACT_OPERATIONS,
    Axis,
    Binder,
    Draw,
    Expr,
    Fault,
    Op,
    PathNumber,
    Ref,
    Shift,
    uses_unknown,
)
from pdsl.ir.program import Quantity

_MOST_CELLS = 20_000_000
"""Beyond this, keeping the values would cost more than working them out again."""


def hoist_invariants(quantities: Quantities) -> Quantities:
    result = dict(quantities)
    for quantity in quantities.values():
        if quantity.per_path and quantity.body is not None:
            body = _Hoister(quantity, result).visit(quantity.body)
            result[quantity.name] = replace(quantity, body=body)
    return result


class _Hoister:
    def __init__(self, quantity: Quantity, quantities: Quantities) -> None:
        self.quantity = quantity
        self.quantities = quantities
        self.axes: list[Axis] = list(quantity.axes)
        self.done: dict[Expr, Expr] = {}
        self.traits: dict[Expr, tuple[bool, bool]] = {}
        self.count = 0

    def visit(self, node: Expr) -> Expr:
        if node not in self.done:
            self.done[node] = self._hoisted(node)
        return self.done[node]

    def _hoisted(self, node: Expr) -> Expr:
        if isinstance(node, Fault):
            return node
        per_path, costly = self._traits(node)
        if not per_path and not costly:
            return node
        is_large = math.prod(axis.dim.size for axis in node.axes) > _MOST_CELLS
        if per_path or is_large or uses_unknown(node):
            if isinstance(node, Binder) and node.axis not in self.axes:
                self.axes.append(node.axis)
            return with_children(node, self.visit)
        used = [axis for axis in self.axes if axis in node.axes]
        axes = tuple(sorted(used, key=lambda axis: not axis.dim.is_time))
        self.count += 1
        name = f"{self.quantity.name}#shared{self.count}"
        origin = self.quantity.origin.with_role("piece")
        self.quantities[name] = Quantity(name, axes, node, node.span, origin)
        return Ref(node.span, name, tuple(map(Shift, axes)))

    def _traits(self, node: Expr) -> tuple[bool, bool]:
        """Whether the node differs between paths, and whether it is costly."""
        if node not in self.traits:
            below = [self._traits(child) for child in node.children()]
            per_path = isinstance(node, Draw | PathNumber) or (
                isinstance(node, Ref) and self.quantities[node.name].per_path
            )
            costly = isinstance(node, Binder) or (
                isinstance(node, Op) and node.name not in EXACT_OPERATIONS
            )
            self.traits[node] = (
                per_path or any(differs for differs, _ in below),
                costly or any(costs for _, costs in below),
            )
        return self.traits[node]
