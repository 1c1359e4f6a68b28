"""The values of some names that reach a goal, and how far other draws would move them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from pdsl.analysis import targets
from pdsl.analysis.dials import Dial, Dialled, find_dial, interval_of
from pdsl.analysis.figures import Figure, measured, note_means, require_single, shaped
from pdsl.analysis.goals import Goal
from pdsl.analysis.minimising import Minimisation
from pdsl.analysis.problem import Problem
from pdsl.analysis.searches import Box, Point
from pdsl.analysis.study import Study, as_written, is_sampled
from pdsl.analysis.tolerances import is_kept
from pdsl.analysis.whole_numbers import Search, search_in_steps, step_of
from pdsl.diagnostics import Diagnostic, PdslError, error
from pdsl.ir.program import Program
from pdsl.runtime.replicates import error_of
from pdsl.runtime.results import Outcome, Series
from pdsl.semantics import Lowered, limits
from pdsl.structs import dataclass
from pdsl.syntax import tree

MOST_UNKNOWNS = 50
_FEW_CELLS = 10_000
_EXACT, _SAMPLED, _IN_A_BATCH = 1e-15, 1e-10, 1e-5


@dataclass(frozen=True)
class Unknown:
    """`before` is the model's own value, or NaN. `se` is 0 if nothing is drawn, NaN if unknown.

    Only the multiples of `step` were tried, unless it is 0.
    """

    dial: Dial
    value: float
    se: float
    before: float
    low: float
    high: float
    step: float = 0.0

    @property
    def is_at_end(self) -> bool:
        return min(self.value - self.low, self.high - self.value) <= 1e-9 * (self.high - self.low)


@dataclass(frozen=True)
class Solution:
    """`reached` holds the goal's figures at the answer, and `outcome` the model's results there.

    `gaps` are each target's left side less its right. A least-squares fit may not be `is_met`.
    """

    goal: Goal
    unknowns: tuple[Unknown, ...]
    reached: tuple[Series, ...]
    gaps: tuple[float, ...]
    is_met: bool
    is_sampled: bool
    runs: int
    outcome: Outcome


def solve(
    study: Study,
    scenario: str,
    names: Sequence[str],
    between: Sequence[Sequence[str]],
    goal: Goal,
    whole: Sequence[str] = (),
) -> Solution:
    written = study.attempt(scenario, study.layers(scenario))
    dials, intervals = _unknowns(study, scenario, written, names, between)
    low, high = np.sort(np.array(intervals)).T
    asked = _whole(dials, [find_dial(study, scenario, written, "--whole", name) for name in whole])
    box = _with_values(Box(low, high, _EXACT, False, np.array(asked, float)), dials)
    before = [dial.value_in(written.program) for dial in dials]
    inside = np.where((low <= before) & (before <= high), before, (low + high) / 2)
    problem, start = _problem(study, scenario, dials, goal, box, box.snap(tuple(inside.tolist())))

    search = _search_for(problem, start)
    if isinstance(search, targets.Seek) and not math.isnan(before[0]):
        start = problem.box.snap(tuple(np.clip(before, low, high).tolist()))
    point = problem.box.snap(search(problem, start))
    for cause in problem.first_fault:
        message = f"the search passed over values at which the model fails: {cause.message}"
        study.note(replace(cause, code="W702", message=message, remedy=""))
    errors = _errors(problem, point, search)
    program = problem.program(point)
    with problem.dialled.naming(point):
        reached = measured(study, problem.figures, program)
        outputs = [n for n in as_written(program).outputs if all(n != d.name for d in dials)]
        percentiles = study.options.percentiles
        series = study.series(program, outputs, percentiles, in_full=True) if outputs else []
    steps = problem.box.steps.tolist()
    return Solution(
        goal,
        tuple(map(Unknown, dials, point, errors, before, low.tolist(), high.tolist(), steps)),
        tuple(reached),
        tuple(problem.gaps(point).tolist()),
        bool(goal.objective) or isinstance(search, targets.Seek) or is_kept(problem, point),
        problem.box.is_sampled,
        len(problem.tried),
        study.outcome(program, series),
    )


def _search_for(problem: Problem, start: Point) -> Search:
    goal = problem.goal
    is_seek = not goal.objective and len(problem.scales(start)) == len(start) == 1
    if problem.box.steps.any() and not (len(start) == 1 and (goal.objective or is_seek)):
        return partial(search_in_steps, _search_for)
    if goal.objective:
        return Minimisation(problem, start)
    return targets.Seek() if is_seek else targets.calibrate


def _whole(dials: Sequence[Dial], named: Sequence[Dial]) -> list[bool]:
    """Which unknowns are dates, or are `named` as whole numbers."""

    def covers(one: Dial, dial: Dial) -> bool:
        return one.name == dial.name and one.cell in ({}, dial.cell)

    for one in named:
        if not any(covers(one, dial) for dial in dials):
            message = f"`--whole` names `{one.text}`, which is not solved for"
            raise error("E701", message, one.span, "Name it with `--for` as well.")
    return [d.is_date or any(covers(one, d) for one in named) for d in dials]


def _with_values(box: Box, dials: Sequence[Dial]) -> Box:
    for dial, count in zip(dials, box.counts, strict=True):
        if not count:
            message = f"the range of `{dial.text}` holds no whole number"
            raise error("E702", message, dial.span, "Search a wider one.")
    return box


def _unknowns(
    study: Study,
    scenario: str,
    written: Lowered,
    names: Sequence[str],
    between: Sequence[Sequence[str]],
) -> tuple[list[Dial], list[tuple[float, float]]]:
    if not names or len(between) not in (0, 1, len(names)):
        remedy = "Give `--for NAME`, with one `--between` for all the names or one for each."
        raise error("E701", "the names to solve for and their ends do not match", None, remedy)
    dials: list[Dial] = []
    intervals = []
    for at, name in enumerate(names):
        dial = find_dial(study, scenario, written, "--for", name)
        cells = 1 if dial.cell else math.prod(dim.size for dim in dial.declared.dims)
        limits.refuse_above(MOST_UNKNOWNS, len(dials) + cells, "unknowns", dial.span)
        ends = between[at % len(between)] if between else None
        intervals += [interval_of(dial, "--between", ends)] * cells
        dials += dial.cells()
    return dials, intervals


def _problem(
    study: Study, scenario: str, dials: Sequence[Dial], goal: Goal, box: Box, start: Point
) -> tuple[Problem, Point]:
    """The problem, and a start: in whole numbers, if the model needs that."""
    dialled = Dialled(study, scenario, dials)

    def lower(added: Sequence[tree.Statement]) -> Program:
        nonlocal dialled
        dialled = Dialled(study, scenario, dials, added)
        return dialled.program(start)

    whole = tuple(np.clip(np.round(start), box.low, box.high).tolist())
    try:
        figures, program = shaped(goal.figures, lower)
    except PdslError:
        if whole == start:
            raise
        start = whole
        figures, program = shaped(goal.figures, lower)
    if goal.objective or len(dials) == len(goal.relations) == 1:
        fit = "To fit many at once, use `--minimise` on a sum of squares."
        for figure in figures:
            require_single(figure, program, "" if goal.objective else fit)
    for relation in goal.relations:
        if relation.is_condition:
            _require_settled(relation.left, program)
    note_means(study, figures, program)
    names = [figure.name for figure in figures]
    for dial in dialled.idle(program, names):
        message = f"the goal does not depend on `{dial.text}`"
        raise error("E706", message, dial.span, "Check the name, and the scenario.")
    if is_sampled(program, names):
        box = replace(box, precision=_SAMPLED, is_sampled=True)
    cells = sum(quantity.size for quantity in program.quantities.values())
    is_free = all(dial.cell or dial.name in program.dials for dial in dials)
    box = replace(box, is_cheap=is_free and cells <= _FEW_CELLS)
    probe = Problem(dialled, goal, figures, box)
    if not probe.runs(start):
        start = next(filter(probe.runs, (whole, box.point(box.low * 0))), start)
    steps = [step or step_of(probe, start, at) for at, step in enumerate(box.steps)]
    return Problem(dialled, goal, figures, replace(box, steps=np.array(steps))), start


def _require_settled(figure: Figure, program: Program) -> None:
    if not program.declared[figure.name].is_condition:
        remedy = 'Write it as in "ruin <= 2.5%".'
        raise error("E701", "`--subject-to` takes a condition", figure.node.span, remedy)
    if program.quantities[figure.name].per_path:
        remedy = f'Say how often it must hold, as in "probability({figure.text}) >= 95%".'
        raise error("E701", f"`{figure.text}` differs between paths", figure.node.span, remedy)


def _errors(problem: Problem, point: Point, search: Search) -> list[float]:
    """Each batch of the paths is solved on its own, and the answers' spread is scaled down."""
    if not problem.box.is_sampled:
        return [0.0] * len(point)
    study, program = problem.dialled.study, problem.program(point)
    if problem.box.steps.any():
        message = "an answer in whole steps has no standard error"
        remedy = "Judge by those of the figures that are reached, or try another `--seed`."
        study.note(Diagnostic("N702", message, None, remedy))
        return [math.nan] * len(point)
    box, batches = replace(problem.box, precision=_IN_A_BATCH), study.batches(program)
    answers = []
    try:
        for at, batch in enumerate(batches):
            study.progress("Estimating the sampling error", at / len(batches))
            answers.append(search(replace(problem.on(batch), box=box), point))
    except PdslError:
        answers = []
    if answers:
        return [*error_of(study.scatter(program, np.array(answers))).tolist()]
    message = (
        "the answer has no standard error, as some batch of the paths has no answer of its own"
    )
    remedy = "Run more paths, or search a wider range."
    study.note(Diagnostic("N702", message, None, remedy))
    return [math.nan] * len(point)
