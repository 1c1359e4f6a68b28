"""A run whose results fill in an author's template."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from pdsl.analysis.reporting import Plan, Request, plan_report
from pdsl.api.jobs import Job, Progress
from pdsl.api.results import Results
from pdsl.diagnostics import Diagnostic, PdslError, Source
from pdsl.structs import dataclass
from pdsl.syntax.template import parse_template

if TYPE_CHECKING:
    from collections.abc import Sequence
    from pathlib import Path

    from pdsl.ir.program import Array, Program
    from pdsl.semantics import Replacements
    from pdsl.syntax import tree


@dataclass(frozen=True)
class ReportJob(Job):
    plan: Plan

    @property
    def notes(self) -> tuple[Diagnostic, ...]:
        return tuple(dict.fromkeys([*super().notes, *self.plan.notes()]))

    @property
    def input_paths(self) -> list[Path]:
        return [*super().input_paths, *filter(None, [self.plan.template.source.path])]

    def run(self, progress: Progress | None = None) -> Results:
        from pdsl.report.authored import describe_report

        whole = super().run(progress)

        def paths_of(request: Request) -> Array:
            return whole.paths(self.plan.figure(request).name, request.scenario)

        run = replace(whole.run, outcomes=tuple(map(self.plan.recorded, whole.run.outcomes)))
        results = Results(run, self)
        results.document = describe_report(results.document, self.plan, whole.run, paths_of)
        return results


def with_report(
    job: Job, template: Source, command: Sequence[tree.Statement], files: Replacements
) -> ReportJob:
    """A job with the template's figures, and the further scenarios that it names."""
    model = job.model

    def lower(scenario: str, added: Sequence[tree.Statement]) -> Program:
        lowered = model.lower(model.layers(scenario, [*command, *added]), scenario, files)
        if lowered.program is None:
            raise PdslError(*lowered.diagnostics)
        return lowered.program

    given = [program.scenario for program in job.programs]
    plan = plan_report(parse_template(template), given, model.scenarios, lower)
    return ReportJob(model, plan.programs, replace(job.options, details=True), job.data, plan)
