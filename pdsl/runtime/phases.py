"""Runs a stage that is the same on every path, phase by phase, and traces a fault to its member."""

from dataclasses import replace
from typing import NamedTuple

from pdsl.ir.engine import Stage
from pdsl.ir.graph import nodes_of
from pdsl.ir.members.axes import is_total
from pdsl.ir.members.phases import Division, Phase, divide
from pdsl.ir.nodes import Dim, Expr
from pdsl.ir.program import Array, Program, Quantity, Values, quantities_in
from pdsl.ir.stages import stage_of
from pdsl.kernels.routine import KernelRoutine
from pdsl.reference.evaluator import Window
from pdsl.reference.replay import Cell, Replay
from pdsl.runtime.members import BLOCK, Findings, LaneRoutine
from pdsl.runtime.pools import Pool
from pdsl.runtime.statistics.records import Progress, share_of
from pdsl.structs import dataclass


class FaultyStage(NamedTuple):
    """`replay` shows a fault in one of the checked `quantities`."""

    replay: Replay
    quantities: list[Quantity]


class PhasedRoutine:
    """The stage's kernels. It takes the place of one kernel for all, and may be just that."""

    def __init__(self, program: Program, stage: Stage) -> None:
        self._stage = stage
        self._division = division = divide(program, stage)
        self._routines: list[KernelRoutine | LaneRoutine] = [
            KernelRoutine(phase.stage) if phase.way == "plain" else LaneRoutine(phase, division)
            for phase in division.phases
        ]

    def run(self, given: Values, pool: Pool, progress: Progress | None) -> Values | FaultyStage:
        """The stage's yields and whatever passed between its phases, unless it has a fault."""
        values, done = dict(given), 0
        effort = sum(routine.effort for routine in self._routines)
        tracer = _Tracer(self._division, values, pool)
        for phase, routine in zip(self._division.phases, self._routines, strict=True):
            share = share_of(progress, done, routine.effort, effort)
            done += routine.effort
            if isinstance(routine, LaneRoutine):
                found = routine.run(values, pool, share)
            else:
                yields, is_sound = routine.evaluate(values, routine.watching(share))
                found = Findings(yields, None if is_sound else range(0))
            if found.faulty is not None:
                return tracer.fault_in(phase, found) if self._is_divided else self._fault(given)
            values |= found.values
            if share:
                share(1.0)
        return {
            q.name: values[q.name] for q in quantities_in(self._stage.schedule) if q.name in values
        }

    @property
    def _is_divided(self) -> bool:
        return any(phase.way != "plain" for phase in self._division.phases)

    def _fault(self, given: Values) -> FaultyStage:
        quantities = list(quantities_in(self._stage.schedule))
        return FaultyStage(Replay(self._division.program, given), quantities)


@dataclass(frozen=True)
class _Tracer:
    """Lets the reference engine word a fault: given the totals, it replays only a few members."""

    division: Division
    values: dict[str, Array]
    pool: Pool

    def fault_in(self, phase: Phase, found: Findings) -> FaultyStage:
        division, quantities = self.division, list(quantities_in(phase.stage.schedule))
        members = [q for q in quantities if q.checked and q.name in division.members]
        if phase.way == "apart" and found.faulty:
            return FaultyStage(self.replay(self._dim_of(members[0]), found.faulty), members)
        if phase.way == "together":
            # With their totals known, the members can run apart, which finds the lowest.
            self.values.update({n: v for n, v in found.values.items() if n not in division.members})
            for dim in dict.fromkeys(map(self._dim_of, members)):
                along = [quantity for quantity in members if self._dim_of(quantity) is dim]
                if faulty := self._run_apart(division, along, checks=True).faulty:
                    return FaultyStage(self.replay(dim, faulty), along)
        plain = [quantity for quantity in quantities if quantity.name not in division.members]
        return FaultyStage(_TracingReplay(self, None), plain)

    def _dim_of(self, quantity: Quantity) -> Dim:
        return self.division.members[quantity.name].dim

    def _run_apart(self, division: Division, roots: list[Quantity], checks: bool) -> Findings:
        names = division.closure([quantity.name for quantity in roots], self.values)
        phase = Phase("apart", stage_of(division.program, names, division.totals))
        return LaneRoutine(phase, division, checks).run(self.values, self.pool)

    def replay(self, dim: Dim, members: range) -> Replay:
        axes = {
            name: axis
            for name, axis in self.division.members.items()
            if axis.dim is dim and name not in self.values
        }
        return _TracingReplay(self, Window(dim, members, axes))

    def replay_of_total(self, total: Quantity, cell: Cell) -> Replay:
        """Of the first block whose subtotal is poison."""
        # Under another name, as the members may read the total itself.
        program, axis = self.division.program, self.division.totals[total.name]
        again, dim = replace(total, name=f"{total.name}#again"), axis.dim
        quantities = {**program.quantities, again.name: again}
        program = replace(program, quantities=quantities, schedule=(*program.schedule, again))
        division = replace(self.division, program=program, totals={again.name: axis})
        blocks = self._run_apart(division, [again], checks=False).poisoned.get(again.name)
        block = 0 if blocks is None else max(0, int(blocks[tuple(cell[a] for a in total.axes)]))
        return self.replay(dim, range(dim.size)[block * BLOCK :][:BLOCK])


class _TracingReplay(Replay):
    def __init__(self, tracer: _Tracer, window: Window | None) -> None:
        super().__init__(tracer.division.program, tracer.values, window=window)
        self._tracer = tracer
        self._whole = window and _TracingReplay(tracer, None)

    def whole(self) -> Replay:
        return self._whole or self

    def value(self, node: Expr, cell: Cell) -> float:
        """What words a fault may hold a total, which needs all the members."""
        if self.window and any(map(is_total, nodes_of(node))):
            return self.whole().value(node, cell)
        return super().value(node, cell)

    def turned_to(self, quantity: Quantity, cell: Cell) -> Replay:
        division, window = self._tracer.division, self.window
        if quantity.name in division.totals:
            return self._tracer.replay_of_total(quantity, cell)
        axis = division.members.get(quantity.name)
        if axis is None:
            return self.whole()
        if window and window.dim is axis.dim and cell[axis] in window.members:
            return self
        return self._tracer.replay(axis.dim, range(cell[axis], cell[axis] + 1))
