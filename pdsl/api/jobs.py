"""Scenarios that are ready to run. What runs them is imported late, so `check` starts quickly."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from pdsl import semantics
from pdsl.api.results import Results
from pdsl.diagnostics import Diagnostic, PdslError, refuse_warnings, sort_out
from pdsl.ir.program import Program
from pdsl.runtime.results import Options, Outcome, Run, Verdict
from pdsl.structs import dataclass

if TYPE_CHECKING:
    from pathlib import Path

    from pdsl.runtime.simulation import Simulator

Progress = Callable[[str, float], None]
"""Told what is being worked on, and the share of all the work that is done."""


@dataclass(frozen=True)
class Job:
    model: semantics.Model
    programs: tuple[Program, ...]
    options: Options
    data: dict[str, str]

    @property
    def notes(self) -> tuple[Diagnostic, ...]:
        return semantics.distinct(note for program in self.programs for note in program.notes)

    @property
    def input_paths(self) -> list[Path]:
        return self.model.input_paths

    @contextmanager
    def simulator(self) -> Iterator[Simulator]:
        from pdsl.runtime.pools import open_pool
        from pdsl.runtime.simulation import Simulator

        with open_pool(self.options.threads, self.options.cluster) as pool:
            yield Simulator(self.options.engine, pool)

    def record(self, outcomes: Iterable[Outcome]) -> Run:
        return Run(
            tuple(outcomes), self.options, self.model.sources, tuple(self.model.readings), self.data
        )

    def run(self, progress: Progress | None = None) -> Results:
        from pdsl.runtime.outcomes import run_program

        outcomes = []
        with self.simulator() as simulator:
            for program, report in self._in_turn(progress):
                with self._naming(program):
                    outcomes.append(run_program(program, self.options, simulator, report))
        if self.options.strict:
            refuse_warnings(note for outcome in outcomes for note in outcome.notes)
        return Results(self.record(outcomes), self)

    def test(
        self, progress: Progress | None = None, notes: list[Diagnostic] | None = None
    ) -> dict[str, tuple[Verdict, ...]]:
        """The verdicts of each scenario. The warnings of the runs are added to `notes`."""
        from pdsl.runtime.cautions import needs_of_cautions, warnings_of
        from pdsl.runtime.expectations import verdicts_of
        from pdsl.runtime.outcomes import simulate
        from pdsl.runtime.simulation import Need

        verdicts, notes = {}, [] if notes is None else notes
        given: set[object] = set()
        with self.simulator() as simulator:
            for program, report in self._in_turn(progress):
                needs = {name: Need() for each in program.expectations for name in each.counts}
                needs |= needs_of_cautions(program)
                with self._naming(program):
                    simulation = simulate(program, needs, self.options, simulator, report)
                notes += sort_out(warnings_of(simulation, given), program.acceptances)[0]
                verdicts[program.scenario] = verdicts_of(simulation)
        if self.options.strict:
            refuse_warnings(notes)
        return verdicts

    def _in_turn(
        self, progress: Progress | None
    ) -> Iterator[tuple[Program, Callable[[float], None]]]:
        for done, program in enumerate(self.programs):

            def report(fraction: float, done: int = done, name: str = program.scenario) -> None:
                if progress:
                    progress(name, (done + fraction) / len(self.programs))

            report(0.0)
            yield program, report

    @contextmanager
    def _naming(self, program: Program) -> Iterator[None]:
        """Say in which scenario a fault arose."""
        try:
            yield
        except PdslError as fault:
            named = (semantics.in_scenario(each, program.scenario) for each in fault.diagnostics)
            raise PdslError(*named) from None
