"""The values of one unknown at which an equality holds."""

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from pdsl.analysis import searches
from pdsl.analysis.problem import Problem
from pdsl.analysis.tolerances import last_digits, sampling_noise

_FIRST_SCANS = (9, 33)
_MOST_DIPS = 8
_MOST_ROUNDS = 8
Bracket = tuple[float, float]


class Roots:
    """Of the relation numbered `relation`.

    `gaps` holds what has been scanned, with 0 at each root that is known. `jumps` are where the
    figure passes the target without meeting it.
    """

    def __init__(self, problem: Problem, relation: int = 0) -> None:
        self.problem = problem
        self.box = problem.box
        self.relation = relation
        self.gaps: dict[float, float] = {}
        self.jumps: list[float] = []
        self._solved: dict[Bracket, float | None] = {}

    def runs(self, x: float) -> bool:
        return self.problem.runs((x,))

    def gap(self, x: float) -> float:
        return float(self.problem.gaps((x,))[self.relation])

    def hits(self, x: float) -> bool:
        return self.box.low[0] <= x <= self.box.high[0] and self.runs(x) and self.gap(x) == 0

    def _rounding(self, x: float) -> float:
        return float(last_digits(self.problem, (x,))[self.relation])

    def _level(self, x: float) -> float:
        return 0.0 if abs(self.gap(x)) <= self._rounding(x) else self.gap(x)

    def first(self, start: float) -> float | None:
        """A root near `start`, from as few runs as will do."""
        for count in _FIRST_SCANS:
            self.scan(self.box.line(count))
            if searches.brackets(self.gaps):
                break
        else:
            xs = sorted(self.gaps)
            self._dip(xs, min(range(len(xs)), key=lambda at: abs(self.gaps[xs[at]]), default=0))
        found = sorted(searches.brackets(self.gaps), key=lambda ends: abs(sum(ends) / 2 - start))
        return next((x for x in map(self.solve, found) if x is not None), None)

    def survey(self) -> None:
        """Scan finely, and look into the dips that might reach the target."""
        self.scan(self.box.line(self.box.fine))
        self._dips(self.box.low[0], self.box.high[0])

    def every(self) -> Iterator[float]:
        """The roots that the scans so far show."""
        found = map(self.solve, searches.brackets(self.gaps))
        yield from (x for x in found if x is not None)
        yield from (x for x, gap in self.gaps.items() if gap == 0)

    def nearest(self, own: float) -> float | None:
        """Each root that is found narrows the scan for one that is nearer still."""
        self.scan([own])
        best = self._nearest_known(own)
        for _ in range(_MOST_ROUNDS):
            if best is None or self.box.is_same(best, own):
                break
            low, high = np.clip(sorted([best, 2 * own - best]), self.box.low[0], self.box.high[0])
            beside = [best + (own - best) * share for share in (1e-2, 1e-4)]
            even = np.linspace(low, high, 5 if self.box.is_sampled else 17).tolist()
            self.scan(even if self.box.is_sampled else even + beside)
            self._dips(low, high)
            before, best = best, self._nearest_known(own)
            if best is None or self.box.is_same(best, before):
                break
        return None if best is None else self._edge_of_flat(best, own)

    def _nearest_known(self, own: float) -> float | None:
        def distance(ends: Bracket) -> float:
            return max(ends[0] - own, own - ends[1], 0)

        zeros = [(x, x) for x, gap in self.gaps.items() if gap == 0]
        best = None
        for bracket in sorted([*searches.brackets(self.gaps), *zeros], key=distance):
            if best is not None and distance(bracket) >= abs(best - own):
                break
            x = self.solve(bracket)
            if x is not None and (best is None or abs(x - own) < abs(best - own)):
                best = x
        return best

    def _edge_of_flat(self, x: float, own: float) -> float:
        """If a whole stretch meets the target: its end towards `own`, as it will be printed."""
        step = math.copysign(max(self.box.steps[0], 1e-4 * self.box.size_at(x)), own - x)
        outside = [other for other in self.gaps if (other - x) * (own - other) >= 0 and other != x]
        is_flat = self.hits(x) and (self.hits(x + step) or self.hits(x - step))
        if x == own or not is_flat:
            return x
        end = min([*outside, own], key=lambda other: abs(other - x))
        if not self.hits(end):
            end = searches.edge(self.hits, x, end, self.box.tolerance)
        if self.box.steps[0]:
            return self.box.snap((end,))[0]
        digit = math.copysign(10.0 ** (math.floor(math.log10(abs(end) or 1)) - 6), step)
        printed = (float(f"{value:.7g}") for value in (end, end - digit))
        return next(filter(self.hits, printed), end)

    def scan(self, values: Iterable[float]) -> None:
        """Add the gap at some values, and as near as it can be had to where the model fails."""
        xs = sorted({self.box.snap((x,))[0] for x in values})
        for pair in list(pairwise(xs)):
            outside, inside = sorted(pair, key=self.runs)
            if self.runs(inside) and not self.runs(outside):
                reach = max(self.box.width[0] * 1e-9, self.box.steps[0] / 4)
                xs += self.box.snap((searches.edge(self.runs, inside, outside, reach),))
        self.gaps = {x: self._level(x) for x in xs if self.runs(x)} | self.gaps

    def solve(self, bracket: Bracket) -> float | None:
        """The root in a bracket, or None if the figure jumps there."""
        if bracket not in self._solved:
            # In a wide box, a share of the width is too coarse for an answer that is small.
            is_coarse = self.box.is_sampled or self.box.steps[0]
            tolerance = self.box.tolerance * (1 if is_coarse else 1e-12)

            def gap(x: float) -> float:
                if not self.runs(x):
                    # A pole, or a hole among the labels: the search goes on beside it.
                    return self.gaps[bracket[0]]
                return self._level(x) if self.box.steps[0] else self.gap(x)

            (x,) = self.box.snap((searches.root(gap, bracket, tolerance),))
            is_root = self.runs(x) and self._is_root(x, [self.gaps[end] for end in bracket])
            self._solved[bracket] = x if is_root else None
            if is_root:
                self.gaps[x] = 0.0
            else:
                self.jumps.append(x)
        return self._solved[bracket]

    def _is_root(self, x: float, end_gaps: list[float]) -> bool:
        """Whether the figure passes through the target at `x`, and does not jump across it."""
        left, rounding = abs(self.gap(x)), 10 * self._rounding(x)
        if self.problem.paths is not None or not any(end_gaps) or left <= rounding:
            return True
        swing = max((abs(gap) for gap in end_gaps if math.isfinite(gap)), default=0.0)
        if not self.box.is_sampled:
            # A figure that grows steeply further off would make any jump here look like rounding.
            return not self.box.steps[0] and left <= 1e-9 * min(swing, self._local_swing(x))
        if left <= 1e-9 * swing:
            return True
        half, step = (noise[self.relation] for noise in sampling_noise(self.problem, (x,)))
        return bool(left <= max(half, step))

    def _local_swing(self, x: float) -> float:
        """How far the slope just beside `x` would move the gap, across the box or from 0 to `x`."""
        box, moves = self.box, [0.0]
        inwards = math.copysign(1e-6, float(box.low[0] + box.high[0]) / 2 - x)
        for length in (float(box.width[0]), min(abs(x), float(box.width[0]))):
            beside = x + inwards * length, x + 2 * inwards * length
            if all(map(self.runs, beside)):
                moves.append(float(np.ptp(searches.finite(np.array([*map(self.gap, beside)])))))
        return 1e6 * max(moves)

    def _dips(self, low: float, high: float) -> None:
        xs, found = sorted(self.gaps), []
        for at, x in enumerate(xs):
            near = [self.gaps[other] for other in xs[max(at - 1, 0) : at + 2]]
            sizes, size = [abs(gap) for gap in near], abs(self.gaps[x])
            is_on_one_side = min(near) > 0 or max(near) < 0
            if low <= x <= high and is_on_one_side and size == min(sizes) < max(sizes) / 1.2:
                found.append((size / max(sizes), at))
        for _, at in sorted(found)[:_MOST_DIPS]:
            self._dip(xs, at)

    def _dip(self, xs: list[float], at: int) -> None:
        """The figure may touch the target, or cross it and come back, between scanned values."""
        near = xs[max(at - 1, 0) : at + 2]
        # On samples, the runs are too dear to spend where the figure just falls towards an end.
        if len(near) < 2 + self.box.is_sampled:
            return
        side = math.copysign(1, self.gaps[xs[at]])

        def distance(x: float) -> float:
            return side * self.gap(x) if self.runs(x) else math.inf

        x = searches.lowest(distance, near[0], near[-1], self.box.width[0] * 1e-9)
        (x,) = self.box.snap((min([*(float(f"{x:.{n}g}") for n in (6, 10)), x], key=distance),))
        if near[0] < x < near[-1] and math.isfinite(distance(x)):
            beside = float(min(abs(self.gaps[near[0]]), abs(self.gaps[near[-1]])))
            rounding = max(self._rounding(x), 1e-14 * beside if math.isfinite(beside) else 0)
            self.gaps[x] = 0.0 if abs(distance(x)) <= rounding else side * distance(x)
