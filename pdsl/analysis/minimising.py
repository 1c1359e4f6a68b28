"""The best values under some constraints: a search, and then a check of its answer."""

from collections.abc import Collection

import numpy as np

from pdsl.analysis import targets
from pdsl.analysis.problem import Problem
from pdsl.analysis.roots import Roots
from pdsl.analysis.searches import Minimiser, Point, Trial
from pdsl.analysis.tolerances import is_kept, reach, tolerance
from pdsl.diagnostics import Diagnostic
from pdsl.ir.program import Array


class Minimisation:
    """A search. What it learns on all the paths, it uses again on each batch of them.

    The first answer stands unless the check finds it wrong, or finds a clearly better one.
    """

    def __init__(self, problem: Problem, start: Point) -> None:
        self._scales = problem.scales(start)
        self._reach = reach(problem, start) if problem.runs(start) else self._scales
        self._slack = np.minimum(self._scales * 1e-9, self._reach * 1e-8)
        if problem.box.is_sampled:
            self._slack = 1e-3 * np.minimum(self._scales, self._reach)
        self._needs_check = self._restores = False

    def __call__(self, problem: Problem, start: Point) -> Point:
        minimiser, is_batch = self._minimiser(problem, self._slack), problem.paths is not None
        best = first = minimiser.search(start, is_near=is_batch)
        if len(start) == 1 and (self._needs_check or not is_batch):
            minimiser, best = self._checked_on_line(problem, minimiser, first)
        elif not is_batch:
            minimiser, best = self._checked_in_box(problem, minimiser, first)
        self._needs_check |= best != first
        if minimiser.trial(best).is_allowed:
            _note_ties(problem, minimiser, best)
            _note_open_edge(problem, minimiser, best)
            return best
        if not problem.runs(best):
            raise problem.faults[best]
        if len(start) == 1:
            raise targets.unreachable(problem, range(len(problem.goal.relations)))
        raise targets.out_of_reach(problem, best)

    def _minimiser(
        self, problem: Problem, slack: Array | float, met: Collection[Point] = ()
    ) -> Minimiser:
        """An equality holds within its `slack`, and at the points where it is known to be `met`."""
        scales = self._scales

        def attempt(point: Point) -> Trial:
            return problem.trial(point, scales, np.inf if point in met else slack)

        minimiser = Minimiser(attempt, problem.box, problem.equalities)
        minimiser.restores = self._restores
        return minimiser

    def _checked_on_line(
        self, problem: Problem, minimiser: Minimiser, first: Point
    ) -> tuple[Minimiser, Point]:
        """An equality holds at its roots, and along any stretch where its sides are the same."""
        if problem.equalities.any():
            is_sound = minimiser.trial(first).is_allowed and is_kept(problem, first)
            met = [first] * (is_sound and problem.paths is None)
            for relation in np.flatnonzero(problem.equalities).tolist():
                roots = Roots(problem, relation)
                roots.survey()
                is_alone = problem.equalities.sum() == 1
                met += [(x,) for x in roots.every() if is_alone or is_kept(problem, (x,))]
            minimiser = self._minimiser(problem, 0.0, met)
            for point in met:
                minimiser.trial(point)
        minimiser.comb()
        return minimiser, minimiser.rather_than(first)

    def _checked_in_box(
        self, problem: Problem, minimiser: Minimiser, best: Point
    ) -> tuple[Minimiser, Point]:
        is_sound = minimiser.trial(best).is_allowed and is_kept(problem, best)
        is_dwarfed = (self._scales > 100 * self._reach).any()
        if problem.runs(best) and (is_dwarfed or not is_sound):
            self._scales = np.where(self._reach > 0, self._reach, self._scales)
            self._slack, self._restores = tolerance(problem, best) / 2, True
            minimiser = self._minimiser(problem, self._slack, [best] * is_sound)
            minimiser.search(best, is_near=False)
        best, is_settled = minimiser.improve(best)
        if minimiser.trial(best).is_allowed and not is_kept(problem, best):
            raise targets.out_of_reach(problem, best)
        if not is_settled:
            note_unsettled(problem, "the search kept finding better values beside its answer")
        return minimiser, best


def note_unsettled(problem: Problem, reason: str) -> None:
    remedy = "Search a narrower range round this answer with `--between`, or look at a `sweep`."
    problem.note(Diagnostic("W704", f"this may not be the best answer: {reason}", None, remedy))


def _note_ties(problem: Problem, minimiser: Minimiser, best: Point) -> None:
    rank = minimiser.trials[best].rank
    ties = [point for point, trial in minimiser.trials.items() if trial.rank == rank]
    distances = [float((abs(np.subtract(tie, best)) / problem.box.width).max()) for tie in ties]
    if max(distances) > 0.01:
        other = problem.point_text(ties[int(np.argmax(distances))])
        message = f"this is not the only answer: {other} is just as good"
        problem.note(Diagnostic("W701", message, None, "Choose with `--between`."))


def _note_open_edge(problem: Problem, minimiser: Minimiser, best: Point) -> None:
    """An age of 64.000000001 reads as 64, where `age >= pension_age` takes it for 65."""
    plain = tuple(float(f"{x:.6g}") for x in best)
    is_beside = (abs(np.subtract(plain, best)) <= 1e-9 * problem.box.width).all()
    if is_beside and plain in minimiser.trials:
        trial = minimiser.trials[plain]
        if not trial.is_allowed and trial.shortfall > 1e-6:
            message = f"the answer is a hair beyond {problem.point_text(plain)}, "
            message += "which itself breaks a constraint"
            remedy = "If only whole values make sense, add `--whole NAME`."
            problem.note(Diagnostic("W703", message, None, remedy))
