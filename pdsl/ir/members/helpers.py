"""Moves parts of equations into quantities of their own, in a stage that is already ordered."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

from pdsl.ir.engine import Stage
from pdsl.ir.graph import names_read, nodes_of, rewrite, with_children
from pdsl.ir.members.axes import cells_of, is_long, is_total, member_axis
from pdsl.ir.nodes import (
    EXACT_OPERATIONS,
    Axis,
    Binder,
    Computed,
    Const,
    Dim,
    Expr,
    Fault,
    Op,
    Reduce,
    Ref,
    Select,
    Shift,
    uses_unknown,
)
from pdsl.ir.program import Loop, Quantity, Schedule, quantities_in

MOST_TOTALS = 200_000
"""The most cells of one total. Every block of members gives a subtotal for each."""

MOST_CELLS = 4_000_000
"""The most cells of any other helper."""

_ONE_CELL = Dim("cell", (0.0,))


class Helpers:
    """Rewrites each equation of a stage by `change`, which may call `named` for its parts."""

    def __init__(self, stage: Stage, change: Callable[[Quantity, "Helpers"], Expr]) -> None:
        self.quantities = {q.name: q for q in (*stage.reads, *quantities_in(stage.schedule))}
        self.outside_loops = {item.name for item in stage.schedule if isinstance(item, Quantity)}
        self._change = change
        self._done: list[Quantity | Loop] = []
        self._looped: set[str] = set()
        for item in stage.schedule:
            self._looped = {q.name for q in quantities_in((item,))}
            rewritten = self._rewritten(item, ())
            self._done += rewritten
        yields = tuple(self.quantities[quantity.name] for quantity in stage.yields)
        self.stage = replace(stage, schedule=tuple(self._done), yields=yields)

    def _rewritten(self, item: Quantity | Loop, loops: tuple[dict[str, Axis], ...]) -> Schedule:
        if isinstance(item, Loop):
            axes = dict(item.axes)
            body = [new for old in item.body for new in self._rewritten(old, (*loops, axes))]
            return (Loop(item.dim, item.descending, axes, tuple(body)),)
        self._owner, self._loops = item, loops
        self._inside: list[Quantity] = []
        self.quantities[item.name] = replace(item, body=self._change(item, self))
        return (*self._inside, self.quantities[item.name])

    def named(self, node: Expr, kind: str, most: int, last: Sequence[Axis] = ()) -> Ref | None:
        """A read of a new quantity that holds the node, if it can have one of at most that size.

        The quantity stands before the recurrence, unless it reads from it. `last` are the axes
        that are to come last in it.
        """
        owner, is_looped = self._owner, not self._looped.isdisjoint(names_read(node))
        fixed = [axes[owner.name] for axes in self._loops] if is_looped else []
        bound = [part.axis for part in nodes_of(owner.body) if isinstance(part, Binder)]
        known = dict.fromkeys(
            [*(axis for axis in (*owner.axes, *bound) if axis not in last), *last]
        )
        used = (axis for axis in known if axis in node.axes or axis in fixed)
        axes = tuple(sorted(used, key=lambda axis: not axis.dim.is_time))
        assert node.axes <= set(axes)
        is_ahead = any(axis in bound or axis.dim in [a.dim for a in last] for axis in fixed)
        if uses_unknown(node) or cells_of(axes) > most or is_ahead or any(map(is_long, fixed)):
            return None
        if not set(axes) <= set(owner.axes):
            node = rewrite(node, _without_promises)
        name = f"{owner.name}#{kind}#{len(self.quantities)}"
        origin = owner.origin.with_role("piece")
        helper = Quantity(name, axes, node, node.span, origin, per_path=owner.per_path)
        self.quantities[name] = helper
        if is_looped:
            self._looped.add(name)
            self._inside.append(helper)
            for loop in self._loops:
                loop[name] = loop[owner.name]
        else:
            self._done.append(helper)
        return Ref(node.span, name, tuple(map(Shift, axes)))


def _without_promises(node: Expr, _: Expr) -> Expr:
    """An index's `order` is told from its reader's position, which a helper does not share."""
    if not isinstance(node, Ref):
        return node
    indices = tuple(Computed(i.position) if isinstance(i, Computed) else i for i in node.indices)
    return node if indices == node.indices else Ref(node.span, node.name, indices)


def name_totals(quantity: Quantity, helpers: Helpers) -> Expr:
    """Make each total the whole body of a quantity that is not checked."""

    def named(total: Reduce) -> Expr:
        return helpers.named(total, "total", MOST_TOTALS) or total

    @cache
    def visit(node: Expr) -> Expr:
        if isinstance(node, Fault):
            return node
        node = with_children(node, visit)
        if not is_total(node):
            return node
        if node.where is None or node.operation not in ("min", "max"):
            return named(node)
        # A share may have no chosen cell where the whole has, so it must not be poison for that.
        span = node.span
        far = sys.float_info.max if node.operation == "min" else -sys.float_info.max
        none = Const(span, far, fixed=True)
        total = named(replace(node, body=Select(span, node.where, node.body, none), where=None))
        empty = Reduce(span, "min", Axis("cell", _ONE_CELL), none, Const(span, 0.0, fixed=True))
        return Select(span, Op(span, "eq", (total, none)), empty, total)

    assert quantity.body is not None
    return visit(quantity.body)


def name_repeated_totals(quantity: Quantity, helpers: Helpers) -> Expr:
    """Only those that each member might otherwise add up again."""
    body = quantity.body
    assert body is not None
    is_repeated = member_axis(quantity.axes) or any(
        isinstance(node, Reduce) and is_long(node.axis) and any(map(is_total, nodes_of(node.body)))
        for node in nodes_of(body)
    )
    return name_totals(quantity, helpers) if is_repeated else body


def name_common_parts(quantity: Quantity, helpers: Helpers) -> Expr:
    """Take the costly work that is the same for every member out of the members' equations."""
    body = quantity.body
    assert body is not None
    member = body.axis if is_total(body) else member_axis(quantity.axes)

    @cache
    def is_costly(node: Expr) -> bool:
        is_inexact = isinstance(node, Op) and node.name not in EXACT_OPERATIONS
        return is_inexact or isinstance(node, Binder) or any(map(is_costly, node.children()))

    @cache
    def visit(node: Expr) -> Expr:
        if not is_costly(node):
            return node
        is_common = member not in node.axes and not (node is body and is_total(node))
        common = helpers.named(node, "common", MOST_CELLS) if is_common else None
        return common or with_children(node, visit)

    return visit(body) if member else body
