"""Runs a program's stages, and gathers what is wanted of its paths."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import field, replace
from typing import TYPE_CHECKING

import numpy as np

from pdsl import kernels, reference
from pdsl.diagnostics import Diagnostic, PdslError
from pdsl.ir.breaches import breach_of, figures_of, requirement_behind, unchecked
from pdsl.ir.engine import Routine, Sampler, Stage
from pdsl.ir.graph import needed_by
from pdsl.ir.members.axes import has_members
from pdsl.ir.nodes import Ref
from pdsl.ir.program import Array, Program, Quantity, quantities_in
from pdsl.ir.sizes import Extent
from pdsl.ir.stages import Plan, Round, plan_stages
from pdsl.reference.evaluator import CENTRAL
from pdsl.reference.faults import Site, first_fault
from pdsl.reference.replay import Replay
from pdsl.runtime import across
from pdsl.runtime.pools import Pool
from pdsl.runtime.statistics import FaultyPath, Summary, Want, collect, summarise
from pdsl.runtime.statistics.records import Progress, share_of
from pdsl.semantics import limits
from pdsl.structs import dataclass

if TYPE_CHECKING:
    from pdsl.runtime.phases import PhasedRoutine

_SMALL = 20_000_000
"""The reference engine works out fewer values than this sooner than a kernel is compiled."""


@dataclass(frozen=True)
class Need:
    """What is wanted of a quantity if it differs between paths, besides its mean."""

    spread: bool = False
    quantiles: tuple[float, ...] = ()
    central: bool = False


class Simulator:
    """Runs programs on one engine and pool. A program that comes again is ready at once.

    Programs that `with_values` made from one another count as the same.
    """

    def __init__(self, engine: str, pool: Pool) -> None:
        self.has_kernels = engine != "reference"
        self._divides = engine == "kernel"
        self.pool = pool
        self._last: tuple[object, frozenset[str], Plan] | None = None
        self._routines: dict[Stage, Routine] = {}
        self._phased: dict[Stage, PhasedRoutine] = {}

    def simulate(
        self,
        program: Program,
        needs: Mapping[str, Need],
        paths: range,
        seed: int,
        progress: Progress | None = None,
    ) -> "Simulation":
        """`paths` count from 0, and start at a multiple of `LANES`."""
        try:
            return self._simulate(program, needs, paths, seed, progress)
        except PdslError as fault:
            told = (self._with_cells(each, program, paths, seed) for each in fault.diagnostics)
            raise PdslError(*told) from None

    def _with_cells(
        self, fault: Diagnostic, program: Program, paths: range, seed: int
    ) -> Diagnostic:
        """A run stops at the first cell that breaks a `require`. Another finds them all."""
        if (broken := requirement_behind(fault, program)) is None:
            return fault
        names = [broken.failures, *(side.name for side in figures_of(broken, program).values())]
        needed = [program.quantities[name] for name in needed_by(names, program.quantities)]
        is_small = sum(each.size * (len(paths) if each.per_path else 1) for each in needed) < _SMALL
        again = Simulator("kernel" if self.has_kernels and not is_small else "reference", self.pool)
        with suppress(PdslError):
            run = again._simulate(unchecked(program), dict.fromkeys(names, Need()), paths, seed)
            if breach := breach_of(broken, program, run.mean):
                return breach.told(fault)
        return fault

    def _simulate(
        self,
        program: Program,
        needs: Mapping[str, Need],
        paths: range,
        seed: int,
        progress: Progress | None = None,
    ) -> "Simulation":
        limits.refuse_above(limits.PATHS, paths.stop, "paths", None)
        wanted = frozenset(needs)
        if self._last is None or self._last[0] is not program.quantities or self._last[1] != wanted:
            self._last = program.quantities, wanted, plan_stages(program, wanted)
            self._routines, self._phased = {}, {}
        plan = self._last[2]
        simulation = Simulation(
            program, paths if program.is_stochastic else range(1), seed, self.pool
        )
        simulation.run_shared(plan.assumptions, reference.prepare(plan.assumptions))
        # Progress follows the paths, or the members if there are none.
        simulated = [turn for turn in plan.rounds if turn.paths]
        for turn in plan.rounds:
            if turn.shared and (phased := self._in_phases(program, turn.shared)):
                simulation.run_phases(phased, None if simulated else progress)
            elif turn.shared:
                simulation.run_shared(turn.shared, self._routine(turn.shared))
            if turn.paths:
                share = share_of(progress, simulated.index(turn), 1, len(simulated))
                simulation.run_paths(turn, self._routine(turn.paths), needs, share)
        return simulation

    def _routine(self, stage: Stage) -> Routine:
        if not self.has_kernels:
            return reference.prepare(stage)
        if stage not in self._routines:
            rewritten = stage
            if has_members(stage):
                from pdsl.ir.members.phases import undivided

                rewritten = undivided(stage)
            self._routines[stage] = kernels.prepare(rewritten)
        return self._routines[stage]

    def _in_phases(self, program: Program, stage: Stage) -> "PhasedRoutine | None":
        """Only a model with members waits for the import of what runs them."""
        is_new = stage not in self._phased and stage not in self._routines
        if self._divides and is_new and has_members(stage):
            from pdsl.runtime.phases import PhasedRoutine

            self._phased[stage] = PhasedRoutine(program, stage)
        return self._phased.get(stage)


@dataclass
class Simulation:
    """`values` holds what is the same on all paths. `summaries` and `centrals` hold the rest.

    `rows` gives the sampler that yields a name, and the name's rows in it. `routines` gives
    what made that sampler.
    All are in the engines' terms: `never` is `NEVER`, and a blank cell is not finite.
    """

    program: Program
    paths: range
    seed: int
    pool: Pool
    values: dict[str, Array] = field(default_factory=dict)
    summaries: dict[str, Summary] = field(default_factory=dict)
    centrals: dict[str, Array] = field(default_factory=dict)
    central_fault: Diagnostic | None = None
    rows: dict[str, tuple[Sampler, range]] = field(default_factory=dict)
    routines: dict[str, tuple[Stage, Routine]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.values.update(self.program.inputs)

    def run_shared(self, stage: Stage, routine: Routine) -> None:
        values, is_sound = routine.evaluate(self.values)
        if not is_sound:
            raise PdslError(self._fault(stage, 0))
        self.values |= values

    def run_phases(self, routine: "PhasedRoutine", progress: Progress | None) -> None:
        found = routine.run(self.values, self.pool, progress)
        if not isinstance(found, Mapping):
            raise PdslError(self._traced(found.replay, found.quantities, ""))
        self.values |= found

    def run_paths(
        self, turn: Round, routine: Routine, needs: Mapping[str, Need], progress: Progress | None
    ) -> None:
        stage = turn.paths
        assert stage is not None
        sampler = routine.sampler(self.values, self.seed)
        rows, start = {}, 0
        for quantity in stage.yields:
            rows[quantity.name] = range(start, start := start + quantity.size)
        new = [q for q in stage.yields if q.name in needs and q.name not in self.summaries]
        self.rows |= {name: (sampler, span) for name, span in rows.items()}
        self.routines |= dict.fromkeys(rows, (stage, routine))
        wants = [_want(quantity, rows[quantity.name], needs[quantity.name]) for quantity in new]
        asked = [across.wants_of(q, self.program, rows, self.values) for q in turn.statistics]
        try:
            every = wants + [want for group in asked for want in group]
            summaries = iter(summarise(sampler, every, self.paths, self.pool, progress))
        except FaultyPath as faulty:
            raise PdslError(self._fault(stage, faulty.path)) from None
        self.summaries |= {quantity.name: next(summaries) for quantity in new}
        reads_central = any(across.statistic_of(q).statistic == "central" for q in turn.statistics)
        if reads_central or any(needs[quantity.name].central for quantity in new):
            self._run_central(stage, sampler, rows)
        for quantity, group in zip(turn.statistics, asked, strict=True):
            found = [next(summaries) for _ in group]
            self.values[quantity.name] = across.value_of(
                quantity, found, self.centrals, len(self.paths)
            )

    def _run_central(self, stage: Stage, sampler: Sampler, rows: Mapping[str, range]) -> None:
        values, is_sound = sampler.central()
        if not is_sound and self.central_fault is None:
            self.central_fault = self._fault(stage, CENTRAL)
        for quantity in stage.yields:
            own = values[rows[quantity.name].start : rows[quantity.name].stop]
            blanked = np.full_like(own, np.nan) if self.central_fault else own
            self.centrals[quantity.name] = blanked.reshape(quantity.shape)

    def mean(self, name: str) -> Array:
        """A wanted quantity's mean over the paths, by cell in C order."""
        return self.values[name].reshape(-1) if name in self.values else self.summaries[name].mean

    def by_path(self, name: str, cells: range | None = None) -> Array:
        """A wanted quantity's cells, in C order, on every path: (cells, paths). It runs again."""
        if name in self.values:
            flat = self.values[name].reshape(-1, 1)
            flat = flat if cells is None else flat[cells.start : cells.stop]
            return np.broadcast_to(flat, (len(flat), len(self.paths)))
        sampler, rows = self.rows[name]
        rows = rows if cells is None else rows[cells.start : cells.stop]
        size = len(rows) * len(self.paths)
        quantity = self.program.quantities[name]
        cause = f"{Extent.of(quantity)}, on {len(self.paths):,} paths"
        limits.refuse_above(
            limits.KEPT_VALUES, size, "values of single paths", quantity.span, cause
        )
        return collect(sampler, rows, self.paths, self.pool)

    def replay(self, path: int) -> Replay:
        return Replay(self.program, self.values, self.seed, path)

    def _fault(self, stage: Stage, path: int) -> Diagnostic:
        where = f" on path {path + 1}" if stage.per_path else ""
        return self._traced(self.replay(path), list(quantities_in(stage.schedule)), where)

    def _traced(self, replay: Replay, quantities: list[Quantity], where: str) -> Diagnostic:
        # The engines differ in the last bits, which can decide a borderline case.
        remedy = "A value lies at the very edge of what is allowed. Try `--engine reference`."
        try:
            if found := first_fault(replay, quantities, self.cause_of_statistic):
                return found
        except PdslError:
            remedy = "The model is too large to trace the cause. Run it on a part of its data."
        return Diagnostic("E603", f"a value is not finite{where}", None, remedy)

    def cause_of_statistic(self, site: Site) -> Replay | Diagnostic:
        statistic = across.statistic_of(site.quantity)
        if statistic.statistic == "central":
            if self.central_fault is None:
                return self.replay(CENTRAL)
            message = f"`central` reads the central path, where {self.central_fault.message}"
            return replace(self.central_fault, code="E609", message=message)
        sample = self._cell_by_path(statistic.sample, site)
        chosen = (
            self._cell_by_path(statistic.chosen, site) if statistic.chosen else np.ones_like(sample)
        )
        faulty = ~np.isfinite(sample) & (chosen != 0)
        if faulty.any():
            return self.replay(self.paths[int(faulty.argmax())])
        return across.why_empty(statistic, int(chosen.sum()))

    def _cell_by_path(self, ref: Ref, site: Site) -> Array:
        row = across.row_of(ref, site.cell)
        return self.by_path(ref.name, range(row, row + 1)).reshape(-1)


def _want(quantity: Quantity, rows: range, need: Need) -> Want:
    quantiles = np.array(need.quantiles) if need.quantiles else None
    return Want(rows, need.spread, quantiles, never=quantity.may_be_never)
