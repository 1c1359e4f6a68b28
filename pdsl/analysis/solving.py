"""The values of some names that reach a goal, and how far other draws would move them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pdsl.analysis import targets
from pdsl.analysis.dials import Dial, Dialled, find_dial, interval_of
from pdsl.analysis.figures import Figure, measured, note_means, require_single, shaped
from pdsl.analysis.goals import Goal
from pdsl.analysis.problem import Problem
from pdsl.analysis.searches import Box, Minimiser, Point
from pdsl.analysis.study import Study, as_written, error_of, is_sampled
from pdsl.diagnostics import Diagnostic, PdslError, error
from pdsl.ir.program import Array, Program
from pdsl.runtime.results import Outcome, Series
from pdsl.semantics import Lowered, limits
from pdsl.syntax import tree

MOST_UNKNOWNS = 50
_EXACT, _SAMPLED, _IN_A_BATCH = 1e-15, 1e-10, 1e-5
Search = Callable[[Problem, Point], Point]


@dataclass(frozen=True)
class Unknown:
    """`before` is the model's own value, or NaN. `se` is 0 if nothing is drawn, NaN if unknown."""

    dial: Dial
    value: float
    se: float
    before: float
    low: float
    high: float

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
    study: Study, scenario: str, names: Sequence[str], between: Sequence[Sequence[str]], goal: Goal
) -> Solution:
    written = study.attempt(scenario, study.layers(scenario))
    dials, intervals = _unknowns(study, scenario, written, names, between)
    low, high = np.sort(np.array(intervals)).T
    before = [dial.value_in(written.program) for dial in dials]
    inside = np.where((low <= before) & (before <= high), before, (low + high) / 2)
    start: Point = tuple(inside.tolist())
    problem = _problem(study, scenario, dials, goal, Box(low, high, _EXACT, False), start)

    search: Search
    if goal.objective:
        search = partial(_minimise, problem.scales(start))
    elif len(dials) == len(goal.relations) == 1:
        search = targets.seek
    else:
        search = targets.calibrate
    point = search(problem, start)
    for cause in problem.first_fault:
        message = f"the search passed over values at which the model fails: {cause.message}"
        study.note(replace(cause, code="W702", message=message, remedy=""))
    errors = _errors(problem, point, search)
    program = problem.program(point)
    with problem.dialled.naming(point):
        reached = measured(study, problem.figures, program)
        outputs = [n for n in as_written(program).outputs if all(n != d.name for d in dials)]
        series = study.series(program, outputs, study.options.percentiles) if outputs else []
    return Solution(
        goal,
        tuple(map(Unknown, dials, point, errors, before, low.tolist(), high.tolist())),
        tuple(reached),
        tuple(problem.gaps(point).tolist()),
        search is not targets.calibrate or targets.is_met(problem, point, problem.scales(start)),
        problem.box.is_sampled,
        len(problem.tried),
        study.outcome(program, series),
    )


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
) -> Problem:
    dialled = Dialled(study, scenario, dials)

    def lower(added: Sequence[tree.Statement]) -> Program:
        nonlocal dialled
        dialled = Dialled(study, scenario, dials, added)
        return dialled.program(start)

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
    return Problem(dialled, goal, figures, box)


def _require_settled(figure: Figure, program: Program) -> None:
    if not program.declared[figure.name].is_condition:
        remedy = 'Write it as in "ruin <= 2.5%".'
        raise error("E701", "`--subject-to` takes a condition", figure.node.span, remedy)
    if program.quantities[figure.name].per_path:
        remedy = f'Say how often it must hold, as in "probability({figure.text}) >= 95%".'
        raise error("E701", f"`{figure.text}` differs between paths", figure.node.span, remedy)


def _minimise(scales: Array, problem: Problem, start: Point) -> Point:
    minimiser = problem.minimiser(scales)
    best = minimiser.search(start, is_near=problem.paths is not None)
    if minimiser.trials[best].is_allowed:
        _note_ties(problem, best, {point: trial.rank for point, trial in minimiser.trials.items()})
        _note_open_edge(problem, minimiser, best)
        return best
    if not problem.runs(best):
        raise problem.faults[best]
    if len(start) == 1:
        raise targets.unreachable(problem, range(len(problem.goal.relations)))
    raise targets.out_of_reach(problem, best)


def _note_ties(
    problem: Problem, best: Point, ranks: dict[Point, tuple[bool, float, float]]
) -> None:
    ties = [point for point, rank in ranks.items() if rank == ranks[best]]
    distances = [float((abs(np.subtract(tie, best)) / problem.box.width).max()) for tie in ties]
    if problem.paths is None and max(distances) > 0.01:
        other = problem.dialled.point_text(ties[int(np.argmax(distances))])
        message = f"this is not the only answer: {other} is just as good"
        problem.dialled.study.note(Diagnostic("W701", message, None, "Choose with `--between`."))


def _note_open_edge(problem: Problem, minimiser: Minimiser, best: Point) -> None:
    """An age of 64.000000001 reads as 64, where `age >= pension_age` takes it for 65."""
    plain = tuple(float(f"{x:.6g}") for x in best)
    is_beside = (abs(np.subtract(plain, best)) <= 1e-9 * problem.box.width).all()
    if problem.paths is None and is_beside and plain in minimiser.trials:
        trial = minimiser.trials[plain]
        if not trial.is_allowed and trial.excess.max(initial=0) > 1e-6:
            message = f"the answer is a hair beyond {problem.dialled.point_text(plain)}, "
            message += "which itself breaks a constraint"
            remedy = "If only whole values make sense, take the next one."
            problem.dialled.study.note(Diagnostic("W703", message, None, remedy))


def _errors(problem: Problem, point: Point, search: Search) -> list[float]:
    """Each batch of the paths is solved on its own, and the answers' spread is scaled down."""
    if not problem.box.is_sampled:
        return [0.0] * len(point)
    study, program = problem.dialled.study, problem.program(point)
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
