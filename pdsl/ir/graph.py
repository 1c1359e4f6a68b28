"""Walking and rewriting expressions, and the graph of what reads what."""

from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import cast

from pdsl.ir.nodes import (
    Across,
    Argsort,
    Computed,
    Draw,
    Expr,
    Fault,
    Op,
    Reduce,
    Ref,
    Root,
    Select,
    uses_unknown,
)
from pdsl.ir.program import Quantity

Quantities = dict[str, Quantity]


def nodes_of(root: Expr | None) -> Iterator[Expr]:
    """Each node once, from the left. What only words a fault is left out."""
    seen: set[Expr] = set()
    pending = [] if root is None else [root]
    while pending:
        node = pending.pop()
        if node not in seen:
            seen.add(node)
            yield node
            pending.extend(reversed(node.children()))


@lru_cache(maxsize=1 << 14)
def names_read(root: Expr | None) -> tuple[str, ...]:
    return tuple(dict.fromkeys(node.name for node in nodes_of(root) if isinstance(node, Ref)))


@lru_cache(maxsize=1 << 14)
def cells_folded(root: Expr) -> int:
    """The most cells that the reductions of one value go through, one within another.

    A part that lacks an axis, as the sum does in `pot / sum(pot over member)`, is worked out once
    along it, so the cells of that axis share the count.
    """
    axes = root.axes | {root.axis} if isinstance(root, Reduce) else root.axes
    inner = 1
    for child in root.children():
        lacking = () if uses_unknown(child) else axes - child.axes
        sharers = max((axis.dim.size for axis in lacking if not axis.dim.is_time), default=1)
        inner = max(inner, cells_folded(child) // sharers)
    if isinstance(root, Reduce) or (isinstance(root, Argsort) and not root.place.axes):
        return inner * root.axis.dim.size
    return inner


def needed_by(
    names: Iterable[str], quantities: Mapping[str, Quantity], given: Container[str] = ()
) -> set[str]:
    """The names and all that they read, without going into those that are `given`."""
    needed: set[str] = set()
    pending = list(names)
    while pending:
        name = pending.pop()
        if name not in needed and name not in given:
            needed.add(name)
            pending.extend(names_read(quantities[name].body))
    return needed


def spread(
    quantities: Mapping[str, Quantity], has: Callable[[Quantity, set[str]], bool]
) -> set[str]:
    """The least set of names closed under `has`, which may look at what a quantity reads."""
    readers: dict[str, list[str]] = {name: [] for name in quantities}
    for quantity in quantities.values():
        for name in names_read(quantity.body):
            readers[name].append(quantity.name)
    found: set[str] = set()
    pending = list(quantities)
    while pending:
        name = pending.pop()
        if name not in found and has(quantities[name], found):
            found.add(name)
            pending.extend(readers[name])
    return found


def with_children(node: Expr, change: Callable[[Expr], Expr]) -> Expr:
    """The node with `change` applied to each expression in it; itself if nothing changes."""
    if isinstance(node, Fault):
        message = tuple(part if isinstance(part, str) else change(part) for part in node.message)
        witnesses = tuple(
            replace(seen, condition=change(seen.condition), value=change(seen.value))
            for seen in node.witnesses
        )
        same = message == node.message and witnesses == node.witnesses
        return node if same else replace(node, message=message, witnesses=witnesses)
    old = node.children()
    new = tuple(map(change, old))
    if new == old:
        return node
    rest = iter(new)
    match node:
        case Op():
            return Op(node.span, node.name, new, node.forgiving)
        case Select():
            return Select(node.span, *new)
        case Reduce():
            return Reduce(node.span, node.operation, node.axis, *new)
        case Root() | Argsort():
            return type(node)(node.span, node.axis, *new)
        case Draw():
            return Draw(node.span, node.stream, *new)
        case Ref():
            indices = tuple(
                Computed(next(rest), index.order) if isinstance(index, Computed) else index
                for index in node.indices
            )
            return Ref(node.span, node.name, indices)
        case Across():
            sample, chosen = next(rest), node.chosen and next(rest)
            level = node.level and next(rest)
            return Across(node.span, node.statistic, cast(Ref, sample), cast(Ref, chosen), level)
    raise TypeError(node)


def rewrite(root: Expr, change: Callable[[Expr, Expr], Expr]) -> Expr:
    """Rebuild from the leaves up. `change` gets a node with its new children, and the old node."""
    done: dict[Expr, Expr] = {}

    def visit(node: Expr) -> Expr:
        if node not in done:
            done[node] = change(with_children(node, visit), node)
        return done[node]

    return visit(root)


def components(reads: Mapping[str, Iterable[str]]) -> list[list[str]]:
    """The groups that read each other, each after all that it reads (Tarjan, without recursion)."""
    number: dict[str, int] = {}
    lowest: dict[str, int] = {}
    open_names: list[str] = []
    groups: list[list[str]] = []
    for root in sorted(reads):
        trail = [] if root in number else [(root, iter(reads[root]))]
        while trail:
            name, targets = trail[-1]
            if name not in number:
                number[name] = lowest[name] = len(number)
                open_names.append(name)
            target = next((t for t in targets if t in reads), None)
            if target is None:
                trail.pop()
                if trail:
                    lowest[trail[-1][0]] = min(lowest[trail[-1][0]], lowest[name])
                if lowest[name] == number[name]:
                    group = [open_names.pop()]
                    while group[-1] != name:
                        group.append(open_names.pop())
                    for member in group:
                        del lowest[member]
                    groups.append(sorted(group))
            elif target not in number:
                trail.append((target, iter(reads[target])))
            elif target in lowest:
                lowest[name] = min(lowest[name], number[target])
    return groups


def groups_of(quantities: Mapping[str, Quantity]) -> list[list[str]]:
    return components({name: names_read(quantity.body) for name, quantity in quantities.items()})
