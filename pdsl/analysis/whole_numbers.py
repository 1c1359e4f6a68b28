"""Unknowns that move in steps, such as an age that is an index: finding them, and the search."""

import math
from collections.abc import Callable
from functools import cache
from itertools import product

import numpy as np

from pdsl.analysis import targets
from pdsl.analysis.minimising import note_unsettled
from pdsl.analysis.problem import Problem
from pdsl.analysis.searches import Point
from pdsl.analysis.tolerances import is_kept
from pdsl.diagnostics import Diagnostic, PdslError

MOST_COMBINATIONS = 2000
_EFFORT_OF_A_SEARCH = 20
_STEPS = (1, 1 / 2, 1 / 4, 1 / 10, 1 / 12, 1 / 20, 1 / 100, 1 / 200, 1 / 400, 1 / 1000, 1 / 10_000)
_ODD_SHARES = (0.5 + math.pi / 271, math.e / 7, math.sqrt(0.5), math.pi / 29, math.e / 2.93)
_MOST_LABELS = 50

Search = Callable[[Problem, Point], Point]


def step_of(problem: Problem, start: Point, at: int) -> float:
    """The step in which an unknown must move for the model to run, or 0 if any value will do.

    An index, a year, the end of a dimension and a `require` all show by failing in between.
    """
    low, high = float(problem.box.low[at]), float(problem.box.high[at])

    def runs(x: float) -> bool:
        return low <= x <= high and problem.runs((*start[:at], x, *start[at + 1 :]))

    def is_alone(x: float) -> bool:
        return runs(x) and not any(
            runs(x + side * (high - low) * 1e-5 / math.e) for side in (1, -1)
        )

    odd = (low + (high - low) * share for share in _ODD_SHARES)
    suspects = [start[at], *(float(round(x)) for x in odd if not runs(x))]
    if (base := next(filter(is_alone, suspects), None)) is None:
        return 0.0
    start = (*start[:at], base, *start[at + 1 :])
    dims = {axis.dim for q in problem.program(start).quantities.values() for axis in q.axes}
    labels = {float(x) for dim in dims if dim.is_numeric and not dim.spacing for x in dim.labels}
    tried = [float(f"{base + side * step:.15g}") for step in _STEPS for side in (1, -1)]
    tried += sorted(x for x in labels if low <= x <= high and not x.is_integer())[:_MOST_LABELS]
    values = np.array([base, *filter(runs, tried)])
    return next((s for s in _STEPS if np.allclose(values / s, np.round(values / s), 0, 1e-6)), 0.0)


def search_in_steps(
    search_for: Callable[[Problem, Point], Search], problem: Problem, start: Point
) -> Point:
    """For each combination of the unknowns that move in steps, the others are searched for."""
    box, scales = problem.box, problem.scales(start)
    stepped = np.flatnonzero(box.steps).tolist()
    lattice, own = box.only(stepped), tuple(start[at] for at in stepped)
    free = tuple(x for at, x in enumerate(start) if at not in stepped)
    is_fit = not problem.goal.objective and len(scales) > len(start)

    @cache
    def best_with(values: Point) -> tuple[tuple[bool, float, float], Point]:
        inner = problem.holding(dict(zip(stepped, values, strict=True)))
        try:
            found = search_for(inner, free)(inner, free) if free else free
            is_found = bool(free and problem.goal.objective) or is_kept(inner, found)
        except PdslError:
            found, is_found = free, False
        point = inner.in_full(found)
        problem.tried |= {inner.in_full(p): series for p, series in inner.tried.items()}
        if not problem.runs(point):
            return (True, math.inf, math.inf), point
        if problem.goal.objective:
            trial = problem.trial(point, scales, np.inf if is_found else 0.0)
            return (not is_found, *trial.rank[1:]), point
        squares = float(((problem.gaps(point) / (scales.max() if is_fit else scales)) ** 2).sum())
        distance = float((abs(np.subtract(point, start)) / box.width).sum())
        return (not is_found, 0.0 if is_found else squares, distance), point

    effort = math.prod(lattice.counts) * (_EFFORT_OF_A_SEARCH if free else 1)
    is_complete = effort <= MOST_COMBINATIONS
    if is_complete:
        tried = list(product(*map(lattice.values, range(len(stepped)))))
    else:
        tried = [own, *map(lattice.snap, lattice.scattered(16 * len(stepped)))]
    best, share = min(tried, key=best_with), 0.25
    while not is_complete and (share * lattice.width / lattice.steps).max() > 0.25:
        before, best = best, min([best, *lattice.neighbours(best, share, True)], key=best_with)
        share /= 2 if best == before else 1
    rank, point = best_with(best)
    if not problem.runs(point):
        raise problem.faults[point]
    if rank[0] and not is_fit:
        raise targets.out_of_reach(problem, point)
    if not is_complete and (problem.goal.objective or rank[0]):
        note_unsettled(problem, "the whole numbers have too many combinations to try them all")
    judged = slice(None if problem.goal.objective else 2)
    for other_rank, other in (best_with(values) for values in tried if values != best):
        if other_rank[judged] == rank[judged]:
            message = f"this is not the only answer: {problem.point_text(other)} is just as good"
            problem.note(Diagnostic("W701", message, None, "Choose with `--between`."))
            break
    return point
