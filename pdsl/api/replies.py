"""Puts a question to a model. What works it out is imported late, so `check` starts quickly."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from pdsl import semantics
from pdsl.api.jobs import Job, Progress
from pdsl.api.results import Answer
from pdsl.api.settings import Data, listed, replacements
from pdsl.diagnostics import Diagnostic, error, refuse_warnings
from pdsl.runtime.results import Options, Outcome, Run
from pdsl.semantics import BASE
from pdsl.structs import dataclass

if TYPE_CHECKING:
    from pdsl.analysis.study import Study
    from pdsl.report import Document

R = TypeVar("R")
Arguments = Mapping[str, Any]


class Reply(Answer, Generic[R]):
    """The answer to a question. `result` holds its numbers, and `notes` its warnings and notes."""

    def __init__(
        self, result: R, document: Document, notes: Sequence[Diagnostic], job: Job
    ) -> None:
        super().__init__(document, job.model.input_paths)
        self.result = result
        self.notes = tuple(notes)
        self._job = job

    def _in_detail(self) -> Document:
        return self._detailed if self._job.programs else self.document

    @cached_property
    def _detailed(self) -> Document:
        """With the assumptions and checks of the scenarios, which a page and a workbook show."""
        job = replace(self._job, options=replace(self._job.options, details=True))
        assert self.document.run is not None
        outcomes = [
            replace(
                asked,
                assumptions=own.assumptions,
                roll_forwards=own.roll_forwards,
                verdicts=own.verdicts,
            )
            for asked, own in zip(self.document.run.outcomes, job.run().run.outcomes, strict=True)
        ]
        return replace(self.document, run=replace(self.document.run, outcomes=tuple(outcomes)))


@dataclass(frozen=True)
class _Found:
    """With `has_basis`, the outcomes are whole scenarios whose assumptions are worth listing."""

    result: Any
    outcomes: Sequence[Outcome]
    describe: Callable[[Any, Run], Document]
    has_basis: bool = True


def ask(
    model: semantics.Model,
    command: str,
    arguments: Arguments,
    scenarios: Sequence[str],
    options: Options,
    data: Data | None = None,
    progress: Progress | None = None,
) -> Reply[Any]:
    """`arguments` are fit for JSON, so that a record can hold them."""
    from pdsl.analysis.study import Study

    files = replacements(data)
    named = {name: str(origin) for name, origin in files.items() if isinstance(origin, Path)}
    job = Job(model, (), options, named)
    with job.simulator() as simulator:
        study = Study(model, options, files, simulator, progress or (lambda label, share: None))
        study.in_batches = "errors" not in arguments
        found = QUESTIONS[command](study, scenarios, arguments)
    if files.keys() - study.replaced:
        names = [outcome.scenario for outcome in found.outcomes]
        model.programs(names, semantics.command_layer(options.set), files)
    # A page and a workbook list each outcome's notes, and all that was said belongs there.
    notes, (first, *others) = tuple(study.notes), found.outcomes
    if options.strict:
        refuse_warnings(notes)
    first = replace(first, notes=notes, accepted=tuple(study.accepted))
    document = found.describe(found.result, job.record([first, *others]))
    programs = tuple(outcome.program for outcome in found.outcomes if found.has_basis)
    document = replace(document, command=command, arguments=arguments)
    return Reply(found.result, document, notes, replace(job, programs=programs))


def _only(scenarios: Sequence[str]) -> str:
    if len(scenarios) > 1:
        remedy = "Ask it of each scenario in turn."
        raise error("E701", "this question takes one scenario", None, remedy)
    return scenarios[0] if scenarios else BASE


def _compare(study: Study, scenarios: Sequence[str], _: Arguments) -> _Found:
    from pdsl.analysis.comparison import compare
    from pdsl.report.answers.comparison import describe_comparison

    result = compare(study, scenarios)
    return _Found(result, result.outcomes, describe_comparison)


def _sweep(study: Study, scenarios: Sequence[str], given: Arguments) -> _Found:
    from pdsl.analysis.sweeping import sweep
    from pdsl.report.answers.sweeping import describe_sweep

    result = sweep(study, scenarios or [BASE], given["vary"], given["measure"])
    return _Found(result, [first for first, *_ in result.outcomes.values()], describe_sweep, False)


def _solve(study: Study, scenarios: Sequence[str], given: Arguments) -> _Found:
    from pdsl.analysis.goals import parse_goal
    from pdsl.analysis.solving import solve
    from pdsl.report.answers.solving import describe_solution

    goal = parse_goal(given["target"], given["minimise"], given["maximise"], given["subject_to"])
    whole = given.get("whole", ())
    result = solve(study, _only(scenarios), given["for"], given["between"], goal, whole)
    return _Found(result, [result.outcome], describe_solution)


def _sensitivity(study: Study, scenarios: Sequence[str], given: Arguments) -> _Found:
    from pdsl.analysis.sensitivity import sensitivity
    from pdsl.report.answers.sensitivity import describe_sensitivity

    measures = listed(given["measure"])
    result = sensitivity(study, _only(scenarios), measures, given["vary"], given["samples"])
    return _Found(result, [result.outcome], describe_sensitivity)


def _attribute(study: Study, _: Sequence[str], given: Arguments) -> _Found:
    from pdsl.analysis.attribution import attribute
    from pdsl.report.answers.attribution import describe_attribution

    result = attribute(study, given["measure"], given["from"], given["to"], given["orders"])
    return _Found(result, result.outcomes, describe_attribution)


def _explain(study: Study, scenarios: Sequence[str], given: Arguments) -> _Found:
    from pdsl.analysis.explanation import When, explain
    from pdsl.report.answers.explanation import describe_explanation

    when = When(given["year"], given["quarter"], given["month"])
    result = explain(study, _only(scenarios), given["name"], when, given["path"], given["depth"])
    return _Found(result, [result.outcome], describe_explanation, False)


QUESTIONS: dict[str, Callable[[Study, Sequence[str], Arguments], _Found]] = {
    "compare": _compare,
    "sweep": _sweep,
    "solve": _solve,
    "sensitivity": _sensitivity,
    "attribute": _attribute,
    "explain": _explain,
}
