"""Works out a costly function of a table once for each of the table's cells.

`f(q[age_now])` becomes `g[age_now]`, where `g[age] = f(q[age])`. No value changes. `g` is not
checked, so a fault in it counts only in a cell that is read.
"""

from collections.abc import Hashable
from functools import cache

from pdsl.ir.graph import with_children
from pdsl.ir.members.axes import cells_of, is_total, member_axis
from pdsl.ir.members.helpers import MOST_CELLS, Helpers
from pdsl.ir.nodes import (
    EXACT_OPERATIONS,
    Axis,
    Computed,
    Const,
    Expr,
    Fault,
    Op,
    Position,
    Reduce,
    Ref,
    Select,
    Shift,
)
from pdsl.ir.program import Quantity

_LEAST_SAVING = 4
"""A table must have at least this many times fewer cells than the value that reads it."""


def tabulate(quantity: Quantity, helpers: Helpers) -> Expr:
    @cache
    def tabulator(member: Axis) -> _Tabulator:
        return _Tabulator(member, helpers)

    @cache
    def visit(node: Expr, member: Axis | None) -> Expr:
        if isinstance(node, Fault):
            return node
        if isinstance(node, Reduce) and is_total(node):
            member = node.axis
        is_own = member is not None and member in node.axes
        read = tabulator(member).read_for(node) if member and is_own else None
        return with_children(read or node, lambda child: visit(child, member))

    assert quantity.body is not None
    return visit(quantity.body, member_axis(quantity.axes))


class _Tabulator:
    """Gives each index that differs between members an axis to stand for it."""

    def __init__(self, member: Axis, helpers: Helpers) -> None:
        self.member = member
        self.helpers = helpers
        self.positions: dict[Axis, Expr] = {}
        self._axes: dict[Hashable, Axis] = {}
        self._forms: dict[Hashable, int] = {}
        self._by_cell = cache(self._find_by_cell)
        self._costly_axes = cache(self._find_costly_axes)
        self._form = cache(self._find_form)

    def read_for(self, node: Expr) -> Ref | None:
        """A read of a new table, if that spares costly work and nothing else makes it larger."""
        by_cell = self._by_cell(node)
        if by_cell is None or not by_cell.axes or by_cell.axes != self._costly_axes(node):
            return None
        most = min(MOST_CELLS, cells_of(node.axes) // _LEAST_SAVING)
        last = [axis for axis in self.positions if axis in by_cell.axes]
        table = self.helpers.named(by_cell, "table", most, last)
        if table is None:
            return None
        axes = self.helpers.quantities[table.name].axes
        indices = (Computed(self.positions[a]) if a in self.positions else Shift(a) for a in axes)
        return Ref(node.span, table.name, tuple(indices))

    def _find_by_cell(self, node: Expr) -> Expr | None:
        """The node along the new axes instead of the member's, if those are all that it needs."""
        if self.member not in node.axes:
            return node
        if isinstance(node, Ref):
            return self._read_by_cell(node)
        if not isinstance(node, Op | Select):
            return None
        parts = {child: part for child in node.children() if (part := self._by_cell(child))}
        if len(parts) < len(set(node.children())):
            return None
        result = with_children(node, parts.__getitem__)
        # The table's read needs every index, even one that only the other branch would use.
        if isinstance(result, Select):
            optional = result.axes - result.condition.axes
            return result if optional.isdisjoint(self.positions) else None
        return result

    def _read_by_cell(self, ref: Ref) -> Expr | None:
        target = self.helpers.quantities[ref.name]
        if any(isinstance(index, Shift) and index.axis is self.member for index in ref.indices):
            is_plain = ref.indices == tuple(map(Shift, target.axes))
            if not (is_plain and target.body and ref.name in self.helpers.outside_loops):
                return None
            # As in `let rate[member] = q[age_now]`. What it reads must stay at hand.
            return self._by_cell(target.body) if self.member in target.body.axes else None
        indices = list(ref.indices)
        for at, index in enumerate(indices):
            if isinstance(index, Computed) and self.member in index.position.axes:
                dim = target.axes[at].dim
                axis = self._axes.setdefault((self._form(index.position), dim), Axis(dim.name, dim))
                self.positions.setdefault(axis, index.position)
                indices[at] = Shift(axis)
        return Ref(ref.span, ref.name, tuple(indices))

    def _find_costly_axes(self, node: Expr) -> frozenset[Axis]:
        """Those that the costly operations use, among the ones that differ between members."""
        if isinstance(node, Ref) or self.member not in node.axes:
            return frozenset()
        by_cell = self._by_cell(node)
        if by_cell and isinstance(node, Op) and node.name not in EXACT_OPERATIONS:
            return by_cell.axes
        return frozenset().union(*map(self._costly_axes, node.children()))

    def _find_form(self, node: Expr) -> int:
        """A number that is the same for nodes that are written alike."""
        own: Hashable = node
        match node:
            case Const():
                own = node.value
            case Position():
                own = node.axis
            case Op():
                own = node.name
            case Select():
                own = Select
            case Ref():
                own = node.name, *(i if isinstance(i, Shift) else None for i in node.indices)
        return self._forms.setdefault((own, *map(self._form, node.children())), len(self._forms))
