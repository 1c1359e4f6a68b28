"""Rewrites a phase as a stage on paths, in which each path is a share of the members.

Share `p` has the members from `p * slots` on. The slots beyond the last member repeat it, so they
have no fault of their own, and no total counts them.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Literal

from pdsl.diagnostics import Span
from pdsl.ir.engine import LANES, Stage
from pdsl.ir.graph import names_read, with_children
from pdsl.ir.members.axes import is_total
from pdsl.ir.members.phases import Division, Phase, divide, undivided
from pdsl.ir.nodes import (
    Axis,
    Computed,
    Const,
    Dim,
    Expr,
    Fault,
    Index,
    Op,
    Position,
    Reduce,
    Ref,
    Select,
    Shift,
)
from pdsl.ir.program import Loop, Program, Quantity, Schedule, quantities_in
from pdsl.structs import dataclass

SLOTS = 16
"""The members of a share, where shares never meet. It decides the order of a sum."""


@dataclass(frozen=True)
class Cut:
    """How an array with `size` members on its axis `place` is cut into shares of `slots`."""

    place: int
    size: int
    slots: int


@dataclass(frozen=True)
class Own:
    """A table of which each share has its own part.

    It holds a quantity's `values`, the members' `positions`, or 1 in the slots that are `taken`.
    """

    holds: Literal["values", "positions", "taken"]
    cut: Cut
    source: str = ""


@dataclass(frozen=True, eq=False)
class Shares:
    """`own` describes the per-path ones among the stage's reads, and `cuts` its members' yields."""

    stage: Stage
    own: Mapping[str, Own]
    cuts: Mapping[str, Cut]


def shares_of(phase: Phase, division: Division, checks: bool = True) -> Shares:
    """Without `checks` no fault stops the run, so poison reaches the totals."""
    return _Sharer(phase, division, checks).shares()


def as_run(program: Program, stage: Stage) -> list[tuple[str, Stage]]:
    """The stages that become kernels in the place of one, and what each works out."""
    if stage.per_path:
        return [("the paths", undivided(stage))]
    division = divide(program, stage)
    return [
        ("what is the same on every path", phase.stage)
        if phase.way == "plain"
        else ("the members, of whom each lane has a share", shares_of(phase, division).stage)
        for phase in division.phases
    ]


class _Sharer:
    def __init__(self, phase: Phase, division: Division, checks: bool) -> None:
        self.phase = phase
        self.checks = checks
        self.tables = {quantity.name: quantity for quantity in phase.stage.reads}
        self.members = division.members
        self.quantities = division.program.quantities
        self.own: dict[str, Own] = {}
        self._slot_dim = cache(self._make_slot_dim)
        self._slot = cache(lambda axis: Axis(axis.name, self._slot_dim(axis.dim)))
        self._converted = cache(self._convert)
        self._numbers: dict[Dim, int] = {}

    def shares(self) -> Shares:
        schedule = self._schedule(self.phase.stage.schedule)
        made = {quantity.name: quantity for quantity in quantities_in(schedule)}
        read = {name for q in made.values() for name in names_read(q.body)} - made.keys()
        yields = self.phase.stage.yields
        reads = tuple(self.tables[name] for name in sorted(read))
        return Shares(
            Stage(True, schedule, reads, tuple(made[quantity.name] for quantity in yields)),
            {name: own for name, own in self.own.items() if name in read},
            {
                q.name: self._cut(q.axes.index(axis), axis.dim)
                for q in yields
                if (axis := self.members.get(q.name))
            },
        )

    def _make_slot_dim(self, dim: Dim) -> Dim:
        slots = SLOTS if self.phase.way == "apart" else -(-dim.size // LANES)
        return Dim(dim.name, (0.0,) * slots)

    def _cut(self, place: int, dim: Dim) -> Cut:
        return Cut(place, dim.size, self._slot_dim(dim).size)

    def _schedule(self, schedule: Schedule) -> Schedule:
        return tuple(
            replace(item, body=self._schedule(item.body))
            if isinstance(item, Loop)
            else self._quantity(item)
            for item in schedule
        )

    def _quantity(self, quantity: Quantity) -> Quantity:
        member = self.members.get(quantity.name)
        axes = tuple(self._slot(axis) if axis is member else axis for axis in quantity.axes)
        assert quantity.body is not None
        body = self._converted(quantity.body, member)
        checked = quantity.checked and self.checks
        return replace(quantity, axes=axes, body=body, checked=checked, per_path=True)

    def _convert(self, node: Expr, member: Axis | None) -> Expr:
        if isinstance(node, Fault):
            return node
        if isinstance(node, Reduce) and is_total(node):
            return self._total(node)
        if member is not None and member not in node.axes:
            return self._converted(node, None)
        if member and isinstance(node, Position):
            return self._about_slot("positions", member, node.span)
        converted = with_children(node, lambda child: self._converted(child, member))
        return self._read(converted, member) if member and isinstance(converted, Ref) else converted

    def _total(self, node: Reduce) -> Expr:
        span, body = node.span, self._converted(node.body, node.axis)
        if node.operation in ("sum", "product"):
            nothing = Const(span, float(node.operation == "product"), fixed=True)
            body = Select(span, self._about_slot("taken", node.axis, span), body, nothing)
        where = node.where and self._converted(node.where, node.axis)
        subtotal = Reduce(span, node.operation, self._slot(node.axis), body, where)
        return Op(span, f"pooled_{node.operation}", (subtotal,))

    def _about_slot(self, holds: Literal["positions", "taken"], member: Axis, span: Span) -> Ref:
        name = f"#{holds}#{self._numbers.setdefault(member.dim, len(self._numbers))}"
        slot = self._slot(member)
        self.own[name] = Own(holds, self._cut(0, member.dim))
        table = Quantity(name, (slot,), None, span, checked=True, per_path=True)
        self.tables.setdefault(name, table)
        return Ref(span, name, (Shift(slot),))

    def _read(self, ref: Ref, member: Axis) -> Ref:
        target, name = self.quantities[ref.name], ref.name
        place = ref.indices.index(Shift(member)) if Shift(member) in ref.indices else None
        if name not in self.tables:
            place = target.axes.index(self.members[name]) if name in self.members else None
        elif place is not None:
            name = f"{name}#{place}"
            axes = (*target.axes[:place], self._slot(member), *target.axes[place + 1 :])
            self.own[name] = Own("values", self._cut(place, member.dim), ref.name)
            table = replace(target, name=name, axes=axes, body=None, per_path=True)
            self.tables.setdefault(name, table)

        def converted(at: int, index: Index) -> Index:
            if not (isinstance(index, Shift) and index.axis is member):
                return index
            if at == place:
                return Shift(self._slot(member))
            position = self._about_slot("positions", member, ref.span)
            return Computed(Op(ref.span, "add", (position, Const(ref.span, index.offset))))

        return Ref(ref.span, name, tuple(converted(*pair) for pair in enumerate(ref.indices)))
