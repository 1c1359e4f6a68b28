"""Cuts a program into the stages that the engines run.

First come the assumptions. Then, in rounds: what is the same on every path, the paths, and the
statistics across them. Only a statistic of something that itself reads one needs a second round.
"""

from collections.abc import Collection, Container, Mapping

from pdsl.ir.engine import Stage
from pdsl.ir.graph import names_read, needed_by, nodes_of
from pdsl.ir.nodes import EXACT_OPERATIONS, Across, Binder, Op
from pdsl.ir.program import Loop, Program, Quantity, Schedule, quantities_in
from pdsl.structs import dataclass


@dataclass(frozen=True)
class Round:
    shared: Stage | None
    paths: Stage | None
    statistics: tuple[Quantity, ...]


@dataclass(frozen=True)
class Plan:
    """`assumptions` is plain arithmetic on tables, so it needs no kernel.

    That is what lets scenarios that differ only in their assumptions share their kernels.
    """

    assumptions: Stage
    rounds: tuple[Round, ...]

    @property
    def kernel_stages(self) -> list[Stage]:
        return [stage for turn in self.rounds for stage in (turn.shared, turn.paths) if stage]


def plan_stages(program: Program, wanted: Collection[str]) -> Plan:
    """The stages that yield the wanted quantities and check all the checked ones."""
    quantities = program.quantities
    checked = [name for name, quantity in quantities.items() if quantity.checked]
    needed = needed_by([*wanted, *checked], quantities, program.inputs)
    assumed = assumptions_of(program) & needed
    level = _levels(program.schedule)
    across = [q for name in sorted(needed) if isinstance((q := quantities[name]).body, Across)]
    sampled = {name for quantity in across for name in names_read(quantity.body)}
    exported = {*wanted, *sampled}
    rest = needed - assumed - {quantity.name for quantity in across}
    shared = {name for name in quantities if not quantities[name].per_path}

    groups: list[tuple[set[str], set[str], set[str]]] = []
    for turn in range(max((level[name] for name in needed), default=0) + 1):
        now = {name for name in rest if level[name] == turn}
        statistics = {quantity.name for quantity in across if level[quantity.name] == turn + 1}
        drawn = {read for name in statistics for read in names_read(quantities[name].body)}
        groups.append((now & shared, needed_by(now | drawn, quantities, shared), statistics))
    for group in groups:
        for names in group[:2]:
            exported |= {r for name in names for r in names_read(quantities[name].body)} - names
    return Plan(
        stage_of(program, assumed, assumed),
        tuple(
            Round(
                stage_of(program, same, exported) if same else None,
                stage_of(program, differing, exported) if differing else None,
                tuple(quantities[name] for name in sorted(statistics)),
            )
            for same, differing, statistics in groups
        ),
    )


def stage_of(program: Program, names: set[str], yielded: Container[str]) -> Stage:
    quantities = program.quantities
    reads = {read for name in names for read in names_read(quantities[name].body)} - names
    return Stage(
        any(quantities[name].per_path for name in names),
        restrict(program.schedule, names),
        tuple(quantities[name] for name in sorted(reads)),
        tuple(quantities[name] for name in sorted(names) if name in yielded),
    )


def restrict(schedule: Schedule, names: Container[str]) -> Schedule:
    items: list[Quantity | Loop] = []
    for item in schedule:
        if isinstance(item, Quantity):
            if item.name in names:
                items.append(item)
        elif body := restrict(item.body, names):
            axes = {quantity.name: item.axes[quantity.name] for quantity in quantities_in(body)}
            items.append(Loop(item.dim, item.descending, axes, body))
    return tuple(items)


def assumptions_of(program: Program) -> set[str]:
    """The single numbers, params and data that follow from the tables by exact arithmetic."""
    assumed: set[str] = set()
    for item in program.schedule:
        if isinstance(item, Loop) or item.per_path:
            continue
        owner = program.declared.get(item.owner)
        is_assumption = not item.axes or (owner and owner.role in ("param", "input", "data"))
        is_plain = is_assumption and not any(
            isinstance(node, Binder | Across)
            or (isinstance(node, Op) and node.name not in EXACT_OPERATIONS)
            for node in nodes_of(item.body)
        )
        if is_plain and all(n in assumed or n in program.inputs for n in names_read(item.body)):
            assumed.add(item.name)
    return assumed


def _levels(schedule: Schedule) -> Mapping[str, int]:
    """How many statistics across paths lie, one within another, behind each quantity."""
    level: dict[str, int] = {}
    for item in schedule:
        members = list(quantities_in((item,)))
        highest = max(
            (level.get(name, 0) for member in members for name in names_read(member.body)),
            default=0,
        )
        for member in members:
            level[member.name] = highest + isinstance(member.body, Across)
    return level
