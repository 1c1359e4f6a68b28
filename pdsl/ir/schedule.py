"""Orders the equations, and finds the loops that their recurrences need.

Equations that read each other form a group. A group needs an axis along which no read goes
against the loop's direction. The reads that the loop has already settled then drop out, and what
is left is ordered in the same way. A group without such an axis is a cycle.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import field, replace
from typing import Literal

from pdsl.diagnostics import Diagnostic, PdslError, Related
from pdsl.ir.graph import Quantities, components, rewrite
from pdsl.ir.nodes import Across, Axis, Const, Expr, Fault, Op, Position, Reduce, Ref, Select, Shift
from pdsl.ir.program import Loop, Quantity, Schedule
from pdsl.structs import dataclass

_Side = Literal["before", "not after", "same", "after", "unknown"]


@dataclass(frozen=True, eq=False)
class _Read:
    reader: str
    ref: Ref
    conditional: bool


@dataclass(frozen=True)
class _Guard:
    """A read whose side only the run can tell, and the side on which it has to be."""

    read: _Read
    own: Axis
    place: int
    comparison: str


@dataclass
class _Plan:
    items: list["str | _PlannedLoop"] = field(default_factory=list)
    guards: list[_Guard] = field(default_factory=list)
    cycles: list[list[_Read]] = field(default_factory=list)


@dataclass(frozen=True)
class _PlannedLoop:
    descending: bool
    axes: Mapping[str, Axis]
    plan: _Plan


Upwards = Callable[[Quantity, Ref, int, Axis], bool]
"""Whether a reader's read seems to go to higher labels, by one index, from the reader's axis."""


def schedule(quantities: Quantities, upwards: Upwards | None) -> tuple[Quantities, Schedule]:
    """`upwards` is asked for the direction of a recurrence where no shift proves it."""
    bodies = {name: q.body for name, q in quantities.items() if q.body is not None}
    reads = [read for name, body in bodies.items() for read in _reads_of(name, body)]
    plan = _Planner(quantities, upwards).plan(list(bodies), reads, frozenset())
    if plan.cycles:
        raise PdslError(*(_cycle_error(cycle, quantities) for cycle in plan.cycles))
    guarded = _with_guards(quantities, plan.guards)
    return guarded, _as_schedule(plan, guarded)


def _reads_of(name: str, body: Expr) -> Iterator[_Read]:
    seen: set[tuple[Expr, bool]] = set()
    pending = [(body, False)]
    while pending:
        node, conditional = entry = pending.pop()
        if entry in seen:
            continue
        seen.add(entry)
        if isinstance(node, Ref):
            yield _Read(name, node, conditional)
        for child in reversed(node.children()):
            in_branch = isinstance(node, Select) and child is not node.condition
            in_filter = isinstance(node, Reduce) and node.where not in (None, child)
            pending.append((child, conditional or in_branch or in_filter))


class _Planner:
    def __init__(self, quantities: Quantities, upwards: Upwards | None) -> None:
        self.quantities = quantities
        self.upwards = upwards

    def plan(self, names: list[str], reads: list[_Read], fixed: frozenset[Axis]) -> _Plan:
        by_reader: dict[str, list[_Read]] = {name: [] for name in names}
        for read in reads:
            by_reader[read.reader].append(read)
        plan = _Plan()
        for group in components({n: [r.ref.name for r in by_reader[n]] for n in names}):
            members = set(group)
            inside = [r for name in group for r in by_reader[name] if r.ref.name in members]
            part = self._plan_group(group, inside, fixed) if inside else _Plan(list(group))
            plan.items += part.items
            plan.guards += part.guards
            plan.cycles += part.cycles
        return plan

    def _plan_group(self, group: list[str], reads: list[_Read], fixed: frozenset[Axis]) -> _Plan:
        # The paths run to their end before a statistic is taken, so none can be in a loop.
        if any(isinstance(self.quantities[name].body, Across) for name in group):
            return _Plan(cycles=[self._cycle_among(reads)])
        failed: _Plan | None = None
        for axes, descending, left, guards in self._loops(group, reads, fixed):
            inner = self.plan(group, left, fixed.union(axes.values()))
            if not inner.cycles:
                return _Plan([_PlannedLoop(descending, axes, inner)], guards + inner.guards)
            failed = failed or inner
        return failed or _Plan(cycles=[self._cycle_among(reads)])

    def _loops(
        self, group: list[str], reads: list[_Read], fixed: frozenset[Axis]
    ) -> Iterator[tuple[dict[str, Axis], bool, list[_Read], list[_Guard]]]:
        """Each loop that settles some reads: its axes, direction, unsettled reads and guards."""
        choices = [
            axes
            for axis in self.quantities[group[0]].axes
            if axis not in fixed and (axes := self._axes_like(axis, group, fixed))
        ]
        sided = [(axes, {read: self._side(read, axes) for read in reads}) for axes in choices]
        # A loop that needs no guess comes first.
        for axes, sides in sorted(sided, key=lambda choice: "unknown" in choice[1].values()):
            found = set(sides.values())
            unknown = [read for read in reads if sides[read] == "unknown"]
            is_time = axes[group[0]].dim.is_time
            if ("after" in found and found & {"before", "not after"}) or (unknown and is_time):
                continue
            descending = "after" in found or (
                "before" not in found and any(self._goes_up(read, axes) for read in unknown)
            )
            same_cell = [read for read in reads if sides[read] in ("same", "not after")]
            for loose in self._loose_choices(unknown, axes):
                if len(same_cell) + len(loose) < len(reads):
                    strict, weak = ("gt", "ge") if descending else ("lt", "le")
                    guards = [
                        _Guard(
                            r, axes[r.reader], self._place(r, axes), weak if r in loose else strict
                        )
                        for r in unknown
                    ]
                    yield axes, descending, same_cell + loose, guards

    def _goes_up(self, read: _Read, axes: Mapping[str, Axis]) -> bool:
        reader, place = self.quantities[read.reader], self._place(read, axes)
        return bool(self.upwards and self.upwards(reader, read.ref, place, axes[read.reader]))

    def _loose_choices(self, unknown: list[_Read], axes: dict[str, Axis]) -> list[list[_Read]]:
        """Which of the unknown reads may also be of the loop's own cell: as many as can be."""
        always = [read for read in unknown if not read.conditional]
        if any(isinstance(r.ref.indices[self._place(r, axes)], Shift) for r in always):
            return []  # A whole dimension is read, so no cell can come first.
        of_others = [r for r in unknown if not r.conditional or r.reader != r.ref.name]
        return [of_others] if of_others == always else [of_others, always]

    def _axes_like(self, axis: Axis, group: list[str], fixed: frozenset[Axis]) -> dict[str, Axis]:
        axes = {}
        for name in group:
            own = [a for a in self.quantities[name].axes if a.dim is axis.dim and a not in fixed]
            if not own:
                return {}
            axes[name] = axis if axis in own else own[-1]
        return axes

    def _place(self, read: _Read, axes: Mapping[str, Axis]) -> int:
        return self.quantities[read.ref.name].axes.index(axes[read.ref.name])

    def _side(self, read: _Read, axes: Mapping[str, Axis]) -> _Side:
        index = read.ref.indices[self._place(read, axes)]
        if not isinstance(index, Shift):
            return index.order or "unknown"
        if index.axis is not axes[read.reader]:
            return "unknown"
        return _side_of(index)

    def _cycle_among(self, reads: list[_Read]) -> list[_Read]:
        """A cycle within one step if there is one, else the reads that go both ways in time."""
        side = {read: _side_in_time(read, self.quantities) for read in reads}
        cycle = _shortest_cycle([read for read in reads if side[read] == "same"])
        if cycle:
            return cycle
        back, ahead = ([r for r in reads if side[r] == way] for way in ("before", "after"))
        if back and ahead:
            there = _route(back[0].ref.name, ahead[0].reader, reads)
            return [back[0], *there, ahead[0], *_route(ahead[0].ref.name, back[0].reader, reads)]
        return _shortest_cycle(reads)


def _side_of(shift: Shift) -> _Side:
    return "same" if shift.offset == 0 else "before" if shift.offset < 0 else "after"


def _side_in_time(read: _Read, quantities: Quantities) -> _Side:
    if not quantities[read.ref.name].timed:
        return "same"
    index = read.ref.indices[0]
    if isinstance(index, Shift):
        return _side_of(index)
    return index.order if index.order in ("before", "after") else "same"


def _route(start: str, goal: str, reads: list[_Read]) -> list[_Read]:
    by_reader: dict[str, list[_Read]] = {}
    for read in reads:
        by_reader.setdefault(read.reader, []).append(read)
    came_by: dict[str, _Read | None] = {start: None}
    queue = [start]
    for name in queue:
        for read in by_reader.get(name, ()):
            if read.ref.name not in came_by:
                came_by[read.ref.name] = read
                queue.append(read.ref.name)
    route: list[_Read] = []
    while step := came_by[route[-1].reader if route else goal]:
        route.append(step)
    return route[::-1]


def _shortest_cycle(reads: list[_Read]) -> list[_Read]:
    graph: dict[str, list[str]] = {}
    for read in reads:
        graph.setdefault(read.reader, []).append(read.ref.name)
    group_of = {name: at for at, group in enumerate(components(graph)) for name in group}
    on_cycles = [r for r in reads if group_of[r.reader] == group_of.get(r.ref.name)]
    if not on_cycles:
        return []
    first = min(on_cycles, key=lambda read: read.ref.span.start)
    return [first, *_route(first.ref.name, first.reader, on_cycles)]


def _cycle_error(cycle: list[_Read], quantities: Quantities) -> Diagnostic:
    def owner(name: str) -> str:
        quantity = quantities[name]
        if quantity.role == "closing":
            return f"closing({quantity.owner})"
        return quantity.owner or f"(line {quantity.span.line})"

    shown = [read for read in cycle if owner(read.reader) != owner(read.ref.name)] or cycle[:1]
    chain = " -> ".join([*(owner(read.reader) for read in shown), owner(shown[0].reader)])
    related = tuple(
        Related(read.ref.span, f"`{owner(read.reader)}` needs `{owner(read.ref.name)}`")
        for read in shown[1:9]
    )
    if {"before", "after"} <= {_side_in_time(read, quantities) for read in cycle}:
        message = f"a cycle looks both back and ahead in time: {chain}"
        remedy = "A value that `next` looks ahead to cannot itself depend on this step's result."
    else:
        message = f"these values need each other, in a cycle: {chain}"
        remedy = (
            "Use last step's value with `prev(x, first)`, keep a balance in a `stock`, "
            "or solve the equation for one of them."
        )
    return Diagnostic("E310", message, shown[0].ref.span, remedy, related)


def _with_guards(quantities: Quantities, guards: list[_Guard]) -> Quantities:
    result = dict(quantities)
    for name in {guard.read.reader for guard in guards}:

        def add(node: Expr, old: Expr, name: str = name) -> Expr:
            guarded = node
            for guard in guards:
                if guard.read.reader == name and guard.read.ref is old and isinstance(node, Ref):
                    guarded = Select(node.span, _in_time(guard, node), guarded, _too_soon(guard))
            return guarded

        body = quantities[name].body
        assert body is not None
        result[name] = replace(quantities[name], body=rewrite(body, add))
    return result


def _in_time(guard: _Guard, ref: Ref) -> Expr:
    span, index = ref.span, ref.indices[guard.place]
    if isinstance(index, Shift):
        offset = Const(span, index.offset, fixed=True)
        position: Expr = Op(span, "add", (Position(span, index.axis), offset))
    else:
        position = index.position
    return Op(span, guard.comparison, (position, Position(span, guard.own)))


def _too_soon(guard: _Guard) -> Fault:
    span = guard.read.ref.span
    return Fault(
        span,
        "E310",
        (f"`{span.text}` reads a cell that is not worked out yet, which makes a cycle",),
        f"Refer only to lower labels of `{guard.own.dim.name}`, or only to higher ones.",
    )


def _as_schedule(plan: _Plan, quantities: Quantities) -> Schedule:
    items: list[Quantity | Loop] = []
    for item in plan.items:
        if isinstance(item, str):
            items.append(quantities[item])
        else:
            dim = next(iter(item.axes.values())).dim
            items.append(Loop(dim, item.descending, item.axes, _as_schedule(item.plan, quantities)))
    return tuple(items)
