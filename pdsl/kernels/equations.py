"""A stage as equations that know what they read and which loops they stand in.

A reduction over a quantity of the stage becomes an equation of its own, a running total, so that
it can share the loop of what it reduces and those cells need not be kept.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import field

from pdsl.ir.engine import Stage
from pdsl.ir.graph import nodes_of, with_children
from pdsl.ir.nodes import (
    Argsort,
    Axis,
    Computed,
    Dim,
    Expr,
    Op,
    Position,
    Reduce,
    Ref,
    Select,
    Shift,
)
from pdsl.ir.program import Quantity, Schedule, quantities_in
from pdsl.structs import dataclass


@dataclass(frozen=True)
class Fold:
    """A `Reduce` without its body. The operation may also be "pick": the cell that is chosen."""

    operation: str
    axis: Axis
    where: Expr | None


@dataclass(eq=False)
class Nest:
    """A loop of the kernel. `function` numbers the function that it stands in."""

    dim: Dim
    descending: bool
    body: list[Item] = field(default_factory=list)
    function: int = 0


@dataclass(eq=False)
class Part:
    """Code that has a function to itself."""

    body: list[Item]


@dataclass(eq=False)
class Equation:
    """`quantity` itself, or with a `fold` a running total for it.

    `runs_over` has the `axes` and the fold's axis, in the order in which they are best nested.
    `loops` has the loop of each, outermost first, once they are fused.
    """

    name: str
    quantity: Quantity
    axes: tuple[Axis, ...]
    runs_over: tuple[Axis, ...]
    body: Expr
    fold: Fold | None = None
    weight: int = 0
    shadowed: set[Axis] = field(default_factory=set)
    reads: dict[Ref, Read] = field(default_factory=dict)
    readers: list[Read] = field(default_factory=list)
    loops: dict[Axis, Nest] = field(default_factory=dict)
    function: int = 0

    @property
    def places(self) -> set[Axis]:
        return _places_in(self.body)

    @property
    def checked(self) -> bool:
        return self.fold is None and self.quantity.checked


@dataclass(eq=False)
class Read:
    """It is `settled` if an earlier turn of a loop around both has worked out the cell."""

    reader: Equation
    ref: Ref
    target: Equation
    settled: bool = False

    def shift(self, mine: Axis, theirs: Axis) -> int | None:
        """The index on the target's axis less the position on the reader's, if it is constant."""
        index = self.ref.indices[self.target.axes.index(theirs)]
        if isinstance(index, Shift) and index.axis is mine and mine not in self.reader.shadowed:
            return index.offset
        return None

    def lag(self, mine: Axis, theirs: Axis, descending: bool) -> int | None:
        """The fewest turns by which the cell lies behind, in a loop over both axes.

        None if it may lie ahead.
        """
        if theirs not in self.target.axes:
            return None
        index = self.ref.indices[self.target.axes.index(theirs)]
        if isinstance(index, Computed):
            own = [axis for axis in self.reader.quantity.axes if axis.dim is theirs.dim]
            lags = {"after": 1} if descending else {"before": 1, "not after": 0}
            return (
                lags.get(index.order or "") if own == [mine] and mine in self.reader.axes else None
            )
        shift = self.shift(mine, theirs)
        if shift is None or (shift < 0 if descending else shift > 0):
            return None
        return abs(shift)


@dataclass(eq=False)
class Recurrence:
    """A loop that the schedule demands, with the axis that it fixes for each equation in it."""

    dim: Dim
    descending: bool
    axes: dict[Equation, Axis]
    body: list[Unit]


Unit = Equation | Recurrence
Item = Equation | Nest | Part


def _places_in(root: Expr) -> set[Axis]:
    """The axes along which one sort serves every cell, if their loops are the innermost."""
    sorts = (node for node in nodes_of(root) if isinstance(node, Argsort))
    return {axis for node in sorts for axis in node.place.axes - node.body.axes}


def members(unit: Unit) -> list[Equation]:
    return [unit] if isinstance(unit, Equation) else list(unit.axes)


def equations_of(stage: Stage) -> tuple[list[Unit], list[Equation]]:
    """The schedule's units, and all the equations in their order."""
    builder = _Builder({quantity.name: quantity for quantity in quantities_in(stage.schedule)})
    units = builder.units(stage.schedule, [])
    named = {equation.name: equation for equation in builder.equations}
    for equation in builder.equations:
        where = equation.fold.where if equation.fold else None
        for node in (*nodes_of(equation.body), *nodes_of(where)):
            equation.weight += 1
            if isinstance(node, Reduce | Argsort):
                equation.shadowed.add(node.axis)
            elif isinstance(node, Ref) and node.name in named and node not in equation.reads:
                read = equation.reads[node] = Read(equation, node, named[node.name])
                read.target.readers.append(read)
    return units, builder.equations


class _Builder:
    def __init__(self, own: dict[str, Quantity]) -> None:
        self.own = own
        self.equations: list[Equation] = []

    def units(self, schedule: Schedule, around: list[dict[str, Axis]]) -> list[Unit]:
        units: list[Unit] = []
        for item in schedule:
            start = len(self.equations)
            if isinstance(item, Quantity):
                assert item.body is not None
                fixed = {axes[item.name] for axes in around}
                body = self._without_totals(item.body, item, fixed)
                order = tuple(sorted(item.axes, key=_places_in(body).__contains__))
                self.equations.append(Equation(item.name, item, item.axes, order, body))
                units += self.equations[start:]
            else:
                inner = self.units(item.body, [*around, dict(item.axes)])
                axes = {e: item.axes[e.quantity.name] for e in self.equations[start:]}
                units.append(Recurrence(item.dim, item.descending, axes, inner))
        return units

    def _without_totals(self, root: Expr, owner: Quantity, fixed: set[Axis]) -> Expr:
        """`root`, reading a new equation wherever a running total serves."""
        if not any(isinstance(node, Reduce) or self._picks(node) for node in nodes_of(root)):
            return root
        done: dict[tuple[Expr, bool], Expr] = {}

        def visit(node: Expr, in_branch: bool) -> Expr:
            if (node, in_branch) not in done:
                done[node, in_branch] = replacement(node, in_branch)
            return done[node, in_branch]

        def replacement(node: Expr, in_branch: bool) -> Expr:
            found = self._as_fold(node) if fixed <= node.axes and not _places_in(node) else None
            # In a branch the work may be rare, and only keeping a whole history would be worse.
            if found and (found[0].axis.dim.is_time or not in_branch):
                fold, body = found
                if order := self._nesting(node, fold.axis, body):
                    return self._total(node, fold, body, order, owner, fixed)
            if isinstance(node, Reduce | Argsort) or not node.children():
                return node
            always = node.condition if isinstance(node, Select) else None
            return with_children(
                node, lambda child: visit(child, in_branch or always not in (None, child))
            )

        return visit(root, False)

    def _picks(self, node: Expr) -> bool:
        """Whether it reads one step of a quantity whose history would be large."""
        if not isinstance(node, Ref) or len(node.indices) < 2 or node.name not in self.own:
            return False
        step = node.indices[0]
        is_fixed_step = isinstance(step, Computed) and not step.order and not step.position.axes
        return is_fixed_step and self.own[node.name].timed

    def _as_fold(self, node: Expr) -> tuple[Fold, Expr] | None:
        if isinstance(node, Reduce):
            return Fold(node.operation, node.axis, node.where), node.body
        if not self._picks(node):
            return None
        assert isinstance(node, Ref)
        time = Axis("step", self.own[node.name].axes[0].dim)
        chosen = Op(node.span, "eq", (Position(node.span, time), node.children()[0]))
        return Fold("pick", time, chosen), Ref(
            node.span, node.name, (Shift(time), *node.indices[1:])
        )

    def _nesting(self, node: Expr, axis: Axis, body: Expr) -> tuple[Axis, ...] | None:
        """The order of the loops of a quantity that the total could keep step with."""
        if any(free.dim is axis.dim for free in node.axes):
            return None
        wanted = node.axes | {axis}
        for ref in self._own_refs(body):
            shifted = (index.axis for index in ref.indices if isinstance(index, Shift))
            order = tuple(dict.fromkeys(each for each in shifted if each in wanted))
            if len(order) == len(wanted):
                return order
        return None

    def _own_refs(self, root: Expr) -> Iterator[Ref]:
        return (node for node in nodes_of(root) if isinstance(node, Ref) and node.name in self.own)

    def _total(
        self,
        node: Expr,
        fold: Fold,
        body: Expr,
        order: tuple[Axis, ...],
        owner: Quantity,
        fixed: set[Axis],
    ) -> Ref:
        body = self._without_totals(body, owner, fixed)
        # No quantity's name has a space, so this one is free.
        name = f"{owner.name} {fold.operation} {len(self.equations)}"
        axes = tuple(axis for axis in order if axis is not fold.axis)
        self.equations.append(Equation(name, owner, axes, order, body, fold))
        return Ref(node.span, name, tuple(map(Shift, axes)))


def implied_checks(equations: list[Equation]) -> set[Equation]:
    """The equations whose poison, in any cell, is sure to reach a later one that is checked."""
    implied: set[Equation] = set()
    passed: set[Equation] = set()
    for equation in reversed(equations):
        passed.add(equation)
        if (equation.checked or equation in implied) and equation.fold is None:
            reads = (equation.reads.get(ref) for ref in _arithmetic_operands(equation.body))
            implied.update(read.target for read in reads if read and read.target not in passed)
    return implied


def _arithmetic_operands(root: Expr) -> Iterator[Ref]:
    """The reads of every cell of a quantity that are added or multiplied, outside any branch."""
    seen, pending = {root}, [root]
    while pending:
        node = pending.pop()
        if not isinstance(node, Op):
            continue
        for operand in node.operands:
            if isinstance(operand, Ref) and node.name in ("add", "sub", "mul"):
                unshifted = {
                    i.axis for i in operand.indices if isinstance(i, Shift) and not i.offset
                }
                if len(unshifted) == len(operand.indices):
                    yield operand
            elif operand not in seen:
                seen.add(operand)
                pending.append(operand)
