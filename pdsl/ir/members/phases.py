"""Cuts a stage into phases: those without members, and those that take them a block at a time.

A phase works out again what it needs of a member's earlier values, as a later round of paths does.
So only totals pass from one phase to the next, and memory does not grow with members times steps.
"""

from collections.abc import Collection, Container, Iterator, Mapping
from dataclasses import field, replace
from functools import cache
from typing import Literal

from pdsl.ir.engine import Stage
from pdsl.ir.graph import names_read, needed_by, nodes_of
from pdsl.ir.members.axes import is_long, is_total, member_axis
from pdsl.ir.members.helpers import (
    MOST_TOTALS,
    Helpers,
    name_common_parts,
    name_repeated_totals,
    name_totals,
)
from pdsl.ir.members.tables import tabulate
from pdsl.ir.nodes import Argsort, Axis, Dim, Expr, Ref, Shift, uses_unknown
from pdsl.ir.program import Loop, Program, Quantity, quantities_in
from pdsl.ir.stages import restrict, stage_of
from pdsl.structs import dataclass

MOST_KEPT = 50_000_000
"""The most cells that phases may keep for one another. One kernel for all may need far fewer."""

MOST_YIELDED = 1_000_000_000
"""The most cells of results. One kernel for all refuses more, with a message."""

Way = Literal["plain", "apart", "together"]
"""A phase has no members, or blocks of them that never meet, or totals that they all wait for."""


@dataclass(frozen=True, eq=False)
class Phase:
    way: Way
    stage: Stage

    @property
    def names(self) -> set[str]:
        return {quantity.name for quantity in quantities_in(self.stage.schedule)}


@dataclass(frozen=True, eq=False)
class Division:
    """`program` has the rewritten equations. `members` and `totals` give the axis of each quantity
    that runs in lanes: its own, or the one that it folds.
    """

    program: Program
    members: Mapping[str, Axis] = field(default_factory=dict)
    totals: Mapping[str, Axis] = field(default_factory=dict)
    phases: tuple[Phase, ...] = ()

    def closure(self, roots: Collection[str], given: Container[str]) -> set[str]:
        """The roots, and the members' values that must be worked out with them."""
        names, pending = set(roots), list(roots)
        while pending:
            for name in names_read(self.program.quantities[pending.pop()].body):
                if name in self.members and name not in names and name not in given:
                    names.add(name)
                    pending.append(name)
        return names


def undivided(stage: Stage) -> Stage:
    """The stage for one kernel, as on paths, without the work that each member would repeat."""
    return Helpers(Helpers(stage, tabulate).stage, name_repeated_totals).stage


def divide(program: Program, stage: Stage) -> Division:
    """`stage` is not per path. It stays one plain phase if it has nothing to put in lanes."""
    named = stage
    for change in (tabulate, name_totals, name_common_parts):
        named = Helpers(named, change).stage
    division = _Divider(program, named).division()
    wanted = {quantity.name: quantity.size for quantity in stage.yields}
    kept = [q.size for p in division.phases for q in p.stage.yields if q.name not in wanted]
    fits = sum(kept) <= MOST_KEPT and sum(wanted.values()) <= MOST_YIELDED
    if fits and any(phase.way != "plain" for phase in division.phases):
        return division
    return Division(program, phases=(Phase("plain", undivided(stage)),))


@dataclass(eq=False)
class _Unit:
    """An item of the schedule. `others` are the names of which it reads other members' cells.

    `depth` counts the phases back from the last, and is odd for those in lanes.
    """

    names: list[str]
    way: Way
    dims: set[Dim]
    reads: set[str]
    others: set[str]
    depth: int = 0


class _Divider:
    def __init__(self, program: Program, stage: Stage) -> None:
        own = {quantity.name: quantity for quantity in quantities_in(stage.schedule)}
        rest = restrict(program.schedule, program.quantities.keys() - own.keys())
        self.quantities = {**program.quantities, **own}
        self.program = replace(program, quantities=self.quantities, schedule=stage.schedule + rest)
        self.wanted = {quantity.name for quantity in stage.yields}
        self.checked = {name for name, quantity in own.items() if quantity.checked}
        self.members: dict[str, Axis] = {}
        self.totals: dict[str, Axis] = {}
        needed = needed_by(
            self.wanted | self.checked, self.quantities, {q.name for q in stage.reads}
        )
        self.units = [self._unit(item) for item in restrict(stage.schedule, needed)]
        self.unit_of = {name: unit for unit in self.units for name in unit.names}

    def _unit(self, item: Quantity | Loop) -> _Unit:
        quantities = list(quantities_in((item,)))
        totals = {
            q.name: q.body.axis for q in quantities if is_total(q.body) and q.size <= MOST_TOTALS
        }
        members = {
            q.name: axis
            for q in quantities
            if q.name not in totals and (axis := member_axis(q.axes))
        }
        lanes = members | totals
        others = {name for q in quantities for name in self._others(q, lanes.get(q.name))}
        inline = [
            (q, node)
            for q in quantities
            for node in nodes_of(q.body)
            if (is_total(node) and not (q.name in totals and node is q.body))
            or (isinstance(node, Argsort) and is_long(node.axis))
        ]
        # Only a root's total may stand inside an equation, as it has a value for each trial.
        is_stuck = any(
            q.name in lanes or not is_total(n) or not uses_unknown(n) or any(map(is_long, n.axes))
            for q, n in inline
        )
        dims = {axis.dim for axis in lanes.values()}
        way: Way = "plain"
        if not (is_stuck or others & members.keys() or _runs_along_members(item)):
            if inline or (totals and isinstance(item, Loop)):
                way = "together"
            elif len(lanes) == len(quantities) and len(dims) == 1:
                way = "apart"
        if way != "plain":
            self.members |= members
            self.totals |= totals
        reads = {name for q in quantities for name in names_read(q.body)}
        return _Unit(
            [q.name for q in quantities], way, dims, reads, others if way != "plain" else reads
        )

    def _others(self, quantity: Quantity, axis: Axis | None) -> set[str]:
        """The names that it reads elsewhere than in the member's own cell."""
        found: set[str] = set()

        @cache
        def visit(node: Expr, member: Axis | None) -> None:
            member = node.axis if is_total(node) else member if member in node.axes else None
            if isinstance(node, Ref) and not self._is_own(node, member):
                found.add(node.name)
            for child in node.children():
                visit(child, member)

        assert quantity.body is not None
        visit(quantity.body, axis)
        return found

    def _is_own(self, ref: Ref, member: Axis | None) -> bool:
        """Whether a member reads its own cell of a quantity by member."""
        axes = self.quantities[ref.name].axes
        theirs = member_axis(axes)
        if member is None or theirs is None or member.dim is not theirs.dim:
            return False
        return ref.indices[axes.index(theirs)] == Shift(member)

    def _set_depths(self) -> None:
        """Members' work comes as late as it can, so that the same phase does most of it."""
        for unit in reversed(self.units):
            unit.depth += unit.depth % 2 != (unit.way != "plain")
            own = (unit.reads - unit.others) & self.members.keys()
            for name in unit.reads:
                if (target := self.unit_of.get(name, unit)) is not unit:
                    is_own = target.way == "apart" and name in own
                    may_share = is_own or target.way == unit.way == "plain"
                    target.depth = max(target.depth, unit.depth + (not may_share))
        # What needs no member comes first, so that a broken assumption is the fault that is named.
        first = max((unit.depth + unit.depth % 2 for unit in self.units), default=0)
        for unit in self.units:
            targets = (self.unit_of.get(name, unit) for name in unit.reads)
            if unit.way == "plain" and all(t is unit or t.depth == first for t in targets):
                unit.depth = first

    def _summaries(self, division: Division) -> set[str]:
        """What members that wait for each other need of their own whole course, as a premium.

        Worked out together, it would keep every member's steps.
        """
        linked = [name for unit in self.units if unit.way == "together" for name in unit.names]
        needed = (self.quantities[name] for name in division.closure(linked, ()))
        return {
            q.name
            for q in needed
            if self.unit_of[q.name].way == "apart"
            and any(self.quantities[name].size > q.size for name in names_read(q.body))
        }

    def _groups(self, division: Division) -> Iterator[tuple[Way, set[str]]]:
        """The names in each phase. What has to be `kept` is not worked out again."""
        others = {name for unit in self.units for name in unit.others}
        kept = (self.wanted | others | self._summaries(division)) & self.members.keys()
        given: set[str] = set()
        for depth in sorted({unit.depth for unit in self.units}, reverse=True):
            units = [unit for unit in self.units if unit.depth == depth]
            if depth % 2 == 0:
                yield "plain", {name for unit in units for name in unit.names}
                continue
            linked = [name for unit in units if unit.way == "together" for name in unit.names]
            together = division.closure(linked, given | kept)
            ends = kept | self.totals.keys() | (self.checked - together)
            apart = [unit for unit in units if unit.way == "apart"]
            for dim in dict.fromkeys(dim for unit in apart for dim in unit.dims):
                roots = [n for unit in apart if dim in unit.dims for n in unit.names if n in ends]
                yield "apart", division.closure(roots, given)
            yield "together", together
            given |= kept.intersection(name for unit in units for name in unit.names)

    def division(self) -> Division:
        self._set_depths()
        division = Division(self.program, self.members, self.totals)
        groups = [(way, names) for way, names in self._groups(division) if names]
        exported = self.wanted | self.totals.keys()
        # Given these, a replay that words a failed `expect` need not go through the members.
        exported |= {
            name
            for name in self.unit_of
            if not member_axis(self.quantities[name].axes)
            and not self.totals.keys().isdisjoint(names_read(self.quantities[name].body))
        }
        for way, names in groups:
            # A fault among members that wait for each other is traced from what they share.
            exported |= names - self.members.keys() if way == "together" else set()
            exported |= {r for n in names for r in names_read(self.quantities[n].body)} - names
        phases = (Phase(way, stage_of(self.program, names, exported)) for way, names in groups)
        return replace(division, phases=tuple(phases))


def _runs_along_members(item: Quantity | Loop) -> bool:
    if isinstance(item, Quantity):
        return False
    return any(map(is_long, item.axes.values())) or any(map(_runs_along_members, item.body))
