"""When an equality counts as met.

The size of its sides says only how much rounding there may be. What may be left beyond that
depends on how far the unknowns can move the gap, and on its standard error.
"""

from collections.abc import Iterable

import numpy as np

from pdsl.analysis.problem import Problem
from pdsl.analysis.searches import Point
from pdsl.diagnostics import PdslError
from pdsl.ir.program import Array
from pdsl.runtime.replicates import error_of

_NEARBY = 0.01
_EXACT_SHARE = 1e-8
_SAMPLED_SHARE = 0.01


def last_digits(problem: Problem, point: Point) -> Array:
    """What rounding alone may leave of each gap."""
    sizes = np.concatenate([np.empty(0), *(abs(right) for _, right in problem.sides(point))])
    return np.where(np.isfinite(sizes), 1e-13 * sizes, 0.0)


def _movement(problem: Problem, point: Point, others: Iterable[Point]) -> Array:
    gaps = problem.gaps(point)
    with np.errstate(invalid="ignore"):
        moves = np.array([gaps * 0, *(problem.gaps(p) - gaps for p in others if problem.runs(p))])
    return np.asarray(np.where(np.isfinite(moves), abs(moves), 0).max(axis=0))


def reach(problem: Problem, point: Point) -> Array:
    """How far each gap moves across the box."""
    return _movement(problem, point, problem.box.scattered(4) if point else [])


def sampling_noise(problem: Problem, point: Point) -> tuple[Array, Array]:
    """For each gap: half its standard error, and the step of one path if it is a probability."""
    study, program = problem.dialled.study, problem.program(point)
    series, sides = problem.series(point), problem.sides(point)
    is_share = [
        any(side.declared.is_probability for side in series[2 * at : 2 * at + 2])
        for at in range(len(sides))
    ]
    step = np.repeat(is_share, [left.size for left, _ in sides]) / len(study.paths(program))
    try:
        batches = [problem.on(batch).gaps(point) for batch in study.batches(program)]
    except PdslError:
        batches = []
    half = error_of(study.scatter(program, np.array(batches))) / 2 if batches else step * 0
    return np.where(np.isfinite(half), half, 0), step


def tolerance(problem: Problem, point: Point) -> Array:
    """How far each gap may be from 0."""
    # A figure that grows steeply further off would make any miss here look like rounding.
    nearby = _movement(problem, point, problem.box.neighbours(point, _NEARBY, False)) / _NEARBY
    far = reach(problem, point)
    allowed = np.maximum(10 * last_digits(problem, point), _EXACT_SHARE * np.minimum(nearby, far))
    if not problem.box.is_sampled:
        return np.asarray(allowed)
    half, step = sampling_noise(problem, point)
    return np.asarray(np.maximum.reduce([allowed, step, np.minimum(half, _SAMPLED_SHARE * far)]))


def is_kept(problem: Problem, point: Point) -> bool:
    """Whether the model runs at a point, and every target or constraint holds there."""
    if not problem.runs(point) or not problem.holds(point, np.inf).all():
        return False
    return bool(
        problem.holds(point, last_digits(problem, point)).all()
        or problem.holds(point, tolerance(problem, point)).all()
    )
