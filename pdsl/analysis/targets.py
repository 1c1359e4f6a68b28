"""Meeting targets: goal seek for one unknown, and calibration for several."""

import math
from collections.abc import Sequence

import numpy as np

from pdsl.analysis import searches
from pdsl.analysis.problem import Problem
from pdsl.analysis.roots import Roots
from pdsl.analysis.searches import Point
from pdsl.analysis.tolerances import is_kept
from pdsl.diagnostics import Diagnostic, PdslError, error
from pdsl.ir.program import Array

_RESTARTS = 4
_MOST_OTHERS = 3


class Seek:
    """The search for the root of one target that is nearest to the start.

    The first root stands unless a closer look finds a nearer one. Then each batch takes that look.
    """

    def __init__(self) -> None:
        self._needs_check = False

    def __call__(self, problem: Problem, start: Point) -> Point:
        roots, is_batch = Roots(problem), problem.paths is not None
        x = roots.first(start[0])
        if self._needs_check or not is_batch:
            roots.survey()
            nearest = roots.nearest(start[0])
            if x is None or not (nearest is None or problem.box.is_same(x, nearest)):
                x, self._needs_check = nearest, True
        if x is None:
            raise _jump(problem, roots.jumps[0]) if roots.jumps else unreachable(problem, [0])
        if not (is_batch or problem.held):
            _note_others(roots, x)
        return (x,)


def unreachable(problem: Problem, relations: Sequence[int]) -> PdslError:
    """For one unknown: the values at both ends."""
    (dial,), box = problem.dials, problem.box
    (low,), (high,) = (box.snap((float(end[0]),)) for end in (box.low, box.high))
    ends = [
        f"at {dial.value_text(x)}, " + " and ".join(_state(problem, (x,), at) for at in relations)
        for x in (low, high)
    ]
    wanted = " and ".join(problem.goal.relations[at].text for at in relations)
    message = f"no `{dial.text}` from {dial.value_text(low)} to {dial.value_text(high)} was found "
    message += f"that gives `{wanted}`: {'; '.join(ends)}"
    remedy = "Ask for something between those, or widen the `range` or `--between`."
    if (
        len(relations) == 1
        and problem.equalities.any()
        and all(map(problem.runs, [(low,), (high,)]))
    ):
        below, above = (problem.gaps((x,))[relations[0]] for x in (low, high))
        if min(below, above) < 0 < max(below, above):
            remedy = "The figure jumps across the target. Write `>=` or `<=` in place of `==`."
    return PdslError(Diagnostic("E704", message, dial.span, remedy), *problem.first_fault)


def out_of_reach(problem: Problem, nearest: Point) -> PdslError:
    """For several unknowns: the values at the nearest point."""
    relations = problem.goal.relations
    single = [at for at, (left, _) in enumerate(problem.sides(nearest)) if left.size == 1]
    states = " and ".join(_state(problem, nearest, at) for at in single)
    states = states or f"the sides differ by up to {abs(problem.gaps(nearest)).max():.6g}"
    message = f"no values were found that give `{' and '.join(r.text for r in relations)}`: "
    message += f"at the nearest, {problem.point_text(nearest)}, {states}"
    return error("E704", message, None, "Check the goal, or widen the `range` or `--between`.")


def _state(problem: Problem, point: Point, at: int) -> str:
    if not problem.runs(point):
        return "the model fails"
    relation = problem.goal.relations[at]
    if relation.is_condition:
        return f"`{relation.text}` is {str(not problem.gaps(point)[at]).lower()}"
    sides = ((relation.left, 2 * at), (relation.right, 2 * at + 1))
    named = [(side, n) for side, n in sides if not side.text.lstrip("-")[:1].isdigit()] or sides
    return " and ".join(f"`{side.text}` is {problem.value_text(point, n)}" for side, n in named)


def _jump(problem: Problem, x: float) -> PdslError:
    (dial,), box = problem.dials, problem.box
    step = 4 * box.tolerance + 1e-14 * abs(x)
    below, above = (max(x - step, float(box.low[0])),), (min(x + step, float(box.high[0])),)
    relation = problem.goal.relations[0]
    places = "just below", "just above"
    if box.steps[0]:
        is_past = problem.runs(below) and problem.runs((x,))
        is_past = is_past and problem.gaps(below)[0] * problem.gaps((x,))[0] < 0
        below, above = (below, (x,)) if is_past else ((x,), above)
        places = f"at {dial.value_text(below[0])}", f"at {dial.value_text(above[0])}"
    message = f"no `{dial.text}` gives `{relation.text}`, as it jumps across the target at "
    message += f"{dial.value_text(float(f'{x:.8g}'))}: {places[0]}, {_state(problem, below, 0)}; "
    message += f"{places[1]}, {_state(problem, above, 0)}"
    sign = ">=" if problem.runs(above) and problem.gaps(above)[0] > 0 else "<="
    remedy = f'Ask for the lowest value that is enough: --minimise "{dial.text}" --subject-to '
    remedy += f'"{relation.left.text} {sign} {relation.right.text}".'
    return error("E705", message, dial.span, remedy)


def _note_others(roots: Roots, x: float) -> None:
    problem, box, hits = roots.problem, roots.box, roots.hits
    (dial,) = problem.dials

    def reach(end: float) -> float:
        beside = x + math.copysign(max(abs(end - x) * 0.01, box.steps[0]), end - x)
        if x == end or not (hits(x) and hits(beside)):
            return x
        misses = [other for other, gap in roots.gaps.items() if gap and (other - x) * (end - x) > 0]
        end = min([*misses, end], key=lambda other: abs(other - x))
        found = end if hits(end) else searches.edge(hits, x, end, box.width[0] * 1e-7)
        return box.snap((found,))[0]

    flat = reach(float(box.low[0])), reach(float(box.high[0]))
    spans = [("every value from", "to", flat)] if flat[1] - flat[0] > box.width[0] * 1e-3 else []
    others = [
        ends
        for ends in searches.brackets(roots.gaps)
        if not any(flat[0] <= end <= flat[1] or box.is_same(x, end) for end in ends)
    ]
    for ends in sorted(others, key=lambda ends: abs(ends[0] - x))[:_MOST_OTHERS]:
        if box.is_sampled:
            spans.append(("a value between", "and", ends))
        elif (other := roots.solve(ends)) is not None:
            spans.append(("", "", (other, other)))
    for opening, joint, ends in spans:
        low, high = (dial.value_text(float(f"{end:.6g}")) for end in ends)
        which = low if ends[0] == ends[1] else f"{opening} {low} {joint} {high}"
        message = f"this is not the only answer: for `{dial.text}`, {which} reaches the target too"
        remedy = "Choose with `--between`, or with `--minimise` and `--subject-to`."
        problem.note(Diagnostic("W701", message, None, remedy))


def calibrate(problem: Problem, start: Point) -> Point:
    """With more equations than unknowns, a plain least-squares fit. Otherwise all must be met."""
    scales = problem.scales(start)
    is_fit = len(scales) > len(problem.dialled.dials)
    weights = scales.max() if is_fit else scales

    def gaps(point: Point) -> Array:
        return problem.gaps(point) / weights if problem.runs(point) else scales * math.inf

    def cost(point: Point) -> float:
        return float((searches.finite(gaps(point)) ** 2).sum())

    best, slopes = searches.least_squares(gaps, start, problem.box)
    if problem.paths is not None:
        return best
    for other in filter(problem.runs, problem.box.scattered(_RESTARTS)):
        if is_kept(problem, best):
            break
        found = searches.least_squares(gaps, other, problem.box)
        if cost(found[0]) < cost(best) * (1 - 1e-6):
            best, slopes = found
    if not (is_fit or is_kept(problem, best)):
        raise out_of_reach(problem, best)
    lengths = np.linalg.norm(slopes, axis=0)
    if np.linalg.matrix_rank(slopes / np.where(lengths > 0, lengths, 1), 1e-7) < len(start):
        message = "this is not the only answer: the targets do not settle every unknown"
        remedy = "Add a `--target`, or solve for fewer names."
        problem.note(Diagnostic("W701", message, None, remedy))
    return best
