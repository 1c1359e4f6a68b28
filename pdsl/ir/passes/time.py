"""Takes the time axis from what is the same in every step.

Lowering gives every equation the time axis, since it cannot know yet what moves.
"""

from dataclasses import replace

from pdsl.ir.graph import Quantities, groups_of, rewrite, spread, with_children
from pdsl.ir.nodes import Across, Axis, Computed, Const, Expr, Position, Ref, Shift
from pdsl.ir.program import Quantity


def drop_idle_time(quantities: Quantities) -> Quantities:
    def moves(quantity: Quantity, moving: set[str]) -> bool:
        if not quantity.timed or quantity.body is None:
            return quantity.timed
        return _uses(quantity.body, quantity.axes[0], quantities, moving)

    moving = spread(quantities, moves)
    idle = {name for name, q in quantities.items() if q.timed and name not in moving}
    result: Quantities = {}
    groups = groups_of(quantities)
    # What a recurrence in time reads of itself, such as `initial(fund)`, stays inside its loop.
    looped = {name for group in groups if moving.intersection(group) for name in group}
    for group in groups:
        members = set(group)

        def drop(node: Expr, _: Expr, members: set[str] = members) -> Expr:
            if not isinstance(node, Ref) or node.name not in idle:
                return node
            if node.name not in looped:
                return Ref(node.span, node.name, node.indices[1:])
            if node.name in members:
                return node
            start = Computed(Const(node.span, 0.0, fixed=True), "not after")
            return Ref(node.span, node.name, (start, *node.indices[1:]))

        for name in group:
            quantity = quantities[name]
            if quantity.body is not None:
                axes = quantity.axes[1:] if name in idle and name not in looped else quantity.axes
                quantity = replace(quantity, axes=axes, body=rewrite(quantity.body, drop))
            result[name] = _with_whole_samples(quantity, quantities, result)
    return result


def _with_whole_samples(quantity: Quantity, quantities: Quantities, result: Quantities) -> Quantity:
    """A statistic reads whole equations, so one step of a recurrence gets an equation too."""

    def whole(part: Expr) -> Expr:
        if not (isinstance(part, Ref) and part.children()):
            return part
        axes = tuple(index.axis for index in part.indices if isinstance(index, Shift))
        name, origin = f"{quantity.name}#{part.name}", quantity.origin.with_role("helper")
        copy = replace(quantities[part.name], name=name, axes=axes, body=part)
        result[name] = replace(copy, origin=origin, checked=False)
        return Ref(part.span, name, tuple(map(Shift, axes)))

    if not isinstance(quantity.body, Across):
        return quantity
    return replace(quantity, body=with_children(quantity.body, whole))


def _uses(body: Expr, time: Axis, quantities: Quantities, moving: set[str]) -> bool:
    seen: set[Expr] = set()
    pending = [body]
    while pending:
        node = pending.pop()
        if node in seen or time not in node.axes:
            continue
        seen.add(node)
        if isinstance(node, Position):
            return True
        if not isinstance(node, Ref):
            pending.extend(node.children())
            continue
        is_idle = quantities[node.name].timed and node.name not in moving
        for index in node.indices[is_idle:]:
            if not isinstance(index, Shift):
                pending.append(index.position)
            elif index.axis is time:
                return True
    return False
