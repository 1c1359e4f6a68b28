"""Numerical searches in a box. They know nothing of models.

A simulated probability is a staircase, so what runs on samples needs no derivative: Brent's
method and bisection for one unknown, COBYQA or wide secants for several.
"""

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations, pairwise

import numpy as np
from scipy import optimize

from pdsl.ir.program import Array
from pdsl.structs import dataclass

Point = tuple[float, ...]
_HUGE = 1e100
_SCAN = 17
_SECANT = 0.01
_MOST_LISTED = 200
_MOST_DIPS = 6
_MOST_ROUNDS = 5
_FEW_UNKNOWNS = 4


@dataclass(frozen=True)
class Box:
    """`precision` is the share of its width to which a point is sought.

    An unknown takes only the multiples of its entry in `steps`, unless that is 0. If a run
    `is_cheap`, scans are finer.
    """

    low: Array
    high: Array
    precision: float
    is_sampled: bool
    steps: Array
    is_cheap: bool = False

    @property
    def width(self) -> Array:
        return self.high - self.low

    @property
    def tolerance(self) -> float:
        return float(self.steps[0]) / 4 or float(self.width[0]) * self.precision

    @property
    def fine(self) -> int:
        """How many values the scan has that checks an answer."""
        return 33 if self.is_sampled else 257 if self.is_cheap else 65

    def size_at(self, x: float, at: int = 0) -> float:
        """What a move from `x` is large or small against. A range may be far too wide for that."""
        return min(float(self.width[at]), max(abs(x), 1))

    def is_same(self, x: float, other: float) -> bool:
        share = 1e-3 if self.is_sampled else 1e-7
        return abs(x - other) <= (self.steps[0] / 2 or share * self.size_at(x))

    def only(self, kept: Sequence[int]) -> "Box":
        at = list(kept)
        return replace(self, low=self.low[at], high=self.high[at], steps=self.steps[at])

    def _multiples(self, at: int) -> range:
        low, high = self.low[at] / self.steps[at], self.high[at] / self.steps[at]
        return range(math.ceil(low - 1e-9), math.floor(high + 1e-9) + 1)

    @property
    def counts(self) -> list[float]:
        """How many values each unknown can take."""
        ranges = (self._multiples(at) if step else None for at, step in enumerate(self.steps))
        return [math.inf if each is None else max(each.stop - each.start, 0) for each in ranges]

    def values(self, at: int) -> list[float]:
        return [multiple / round(1 / self.steps[at]) for multiple in self._multiples(at)]

    def snap(self, point: Point) -> Point:
        """The nearest point that keeps to the steps."""
        snapped = list(point)
        for at in np.flatnonzero(self.steps).tolist():
            multiples, parts = self._multiples(at), round(1 / self.steps[at])
            snapped[at] = min(max(round(point[at] * parts), multiples[0]), multiples[-1]) / parts
        return tuple(snapped)

    def neighbours(self, point: Point, share: float, diagonally: bool) -> Iterator[Point]:
        """A share of the box away, or one step at least, in each unknown or each two of them."""
        moves = list(np.diag(np.maximum(self.width * share, self.steps)))
        if diagonally and len(point) <= 2 * _FEW_UNKNOWNS:
            moves += [a + side * b for a, b in combinations(moves, 2) for side in (1, -1)]
        for move in (side * move for move in moves for side in (1, -1)):
            yield self.snap(tuple(np.clip(point + move, self.low, self.high).tolist()))

    def point(self, shares: Array) -> Point:
        return tuple(np.clip(self.low + self.width * shares, self.low, self.high).tolist())

    def line(self, count: int) -> list[float]:
        if self.counts[0] <= _MOST_LISTED:
            return self.values(0)
        low, high = float(self.low[0]), float(self.high[0])
        inner = (float(f"{x:.15g}") for x in np.linspace(low, high, count)[1:-1])
        return [self.snap((x,))[0] for x in (low, *inner, high)]

    def scattered(self, count: int) -> list[Point]:
        from scipy.stats import qmc

        return [*map(self.point, qmc.Halton(len(self.low), scramble=False).random(count + 1)[1:])]


def finite(values: Array | float) -> Array:
    """`never` as a number beyond all others."""
    return np.asarray(np.clip(values, -_HUGE, _HUGE))


def brackets(gaps: dict[float, float]) -> list[tuple[float, float]]:
    """Where scanned values cross 0. A run of zeros counts once."""
    xs = sorted(gaps)
    crossings = [(a, b) for a, b in pairwise(xs) if np.sign(gaps[a]) * np.sign(gaps[b]) < 0]
    zeros = [x for at, x in enumerate(xs) if gaps[x] == 0 and (not at or gaps[xs[at - 1]] != 0)]
    return sorted([*crossings, *((x, x) for x in zeros)])


def root(gap: Callable[[float], float], bracket: tuple[float, float], tolerance: float) -> float:
    if bracket[0] == bracket[1]:
        return bracket[0]
    found = optimize.brentq(
        lambda x: finite(gap(x)), *bracket, xtol=tolerance, maxiter=500, disp=False
    )
    return float(found)


def lowest(score: Callable[[float], float], low: float, high: float, tolerance: float) -> float:
    found = optimize.minimize_scalar(
        lambda x: float(finite(score(float(x)))),
        bounds=(low, high),
        method="bounded",
        options={"xatol": tolerance},
    )
    return float(found.x)


def edge(holds: Callable[[float], bool], inside: float, outside: float, tolerance: float) -> float:
    """The last value at which a condition holds, on the way from `inside` to `outside`."""
    last = inside

    def side(x: float) -> float:
        nonlocal last
        if not holds(x):
            return 1.0
        last = x
        return -1.0

    optimize.bisect(side, inside, outside, xtol=tolerance, maxiter=200, disp=False)
    return last


def least_squares(gaps: Callable[[Point], Array], start: Point, box: Box) -> tuple[Point, Array]:
    """The best point near `start`, and the slopes there for a step across the whole box."""

    def residuals(x: Array) -> Array:
        return finite(gaps(tuple(x.tolist())))

    def secants(x: Array) -> Array:
        columns = []
        for at, step in enumerate(np.diag(box.width * _SECANT)):
            above, below = np.minimum(x + step, box.high), np.maximum(x - step, box.low)
            columns.append((residuals(above) - residuals(below)) / (above - below)[at])
        return np.array(columns).T

    margin = box.width * _SECANT
    found = optimize.least_squares(
        residuals,
        np.clip(start, box.low + margin, box.high - margin),
        secants if box.is_sampled else "3-point",
        (box.low, box.high),
        x_scale=box.width,
        xtol=box.precision,
        ftol=box.precision,
        gtol=None,
        max_nfev=60 if box.is_sampled else 400,
    )
    return tuple(found.x.tolist()), found.jac * box.width


@dataclass(frozen=True)
class Trial:
    """A point's cost, and by how much it breaks each constraint: below 0 it has room to spare.

    `holds` says which are kept. An equality may be kept within some slack, or broken either way.
    """

    cost: float
    excess: Array
    holds: tuple[bool, ...]
    runs: bool = True

    @property
    def is_allowed(self) -> bool:
        return self.runs and all(self.holds)

    @property
    def shortfall(self) -> float:
        broken = np.logical_not(self.holds)
        return float(abs(self.excess[broken]).sum()) if self.runs else math.inf

    @property
    def rank(self) -> tuple[bool, float, float]:
        return not self.is_allowed, self.shortfall, self.cost


def _cost_if_allowed(trial: Trial) -> float:
    return trial.cost if trial.is_allowed else _HUGE


class Minimiser:
    """Its answer is the best point that it has tried, so that is known to keep the constraints.

    If it `restores`, each descent ends with Newton steps back on to the equalities.
    """

    def __init__(self, attempt: Callable[[Point], Trial], box: Box, equalities: Array) -> None:
        self._attempt = attempt
        self.box = box
        self.equalities = equalities.astype(bool)
        self.restores = False
        self.trials: dict[Point, Trial] = {}

    def trial(self, point: Point) -> Trial:
        point = self.box.snap(point)
        if point not in self.trials:
            self.trials[point] = self._attempt(point)
        return self.trials[point]

    @property
    def best(self) -> Point:
        return min(self.trials, key=lambda point: self.trials[point].rank)

    def search(self, start: Point, is_near: bool) -> Point:
        """If the answer `is_near` the start, the rest of a box of several unknowns is spared."""
        size = len(self.box.low)
        if size == 1 and (self.box.steps[0] or not self.equalities.any()):
            self._along_line()
        else:
            for point in [start] if is_near else [start, *self.box.scattered(16 * size)]:
                self.trial(point)
            self._descend(self.best)
        self._round()
        return self.best

    def _round(self) -> None:
        for digits in (6, 10):
            rounded = np.array([float(f"{x:.{digits}g}") for x in self.best])
            self.trial(tuple(np.clip(rounded, self.box.low, self.box.high).tolist()))

    def rather_than(self, point: Point) -> Point:
        """The best point that has been tried, if it is clearly better than this one."""
        old, best = self.trial(point), self.best
        costs = [t.cost for t in self.trials.values() if math.isfinite(t.cost)] or [0.0]
        margin = 2e-3 * float(np.ptp(costs)) if self.box.is_sampled else 1e-12 * abs(old.cost)
        if not old.is_allowed or not math.isfinite(old.cost):
            return best if self.trials[best].rank < old.rank else point
        sizes = [self.box.size_at(x, at) for at, x in enumerate(point)]
        is_apart = (abs(np.subtract(best, point)) / sizes).max() > 1e-4
        if self.box.steps.any():
            is_apart, margin = True, 0.0
        return best if is_apart and self.trials[best].cost < old.cost - margin else point

    def comb(self) -> None:
        """For one unknown: a fine scan, each constraint's edges, and the dips between them."""
        scanned = self.box.line(self.box.fine)
        trials = [self.trial((x,)) for x in scanned]
        self._find_edges()
        dips = []
        for at, trial in enumerate(trials):
            near = slice(max(at - 1, 0), at + 2)
            ranks = [other.rank for other in trials[near]]
            if trial.rank == min(ranks) < max(ranks) and trial.runs:
                dips.append((trial.cost, trial.is_allowed, scanned[near][0], scanned[near][-1]))
        for _, is_allowed, low, high in sorted(dips)[:_MOST_DIPS]:
            (best,) = self.best
            is_known = low <= best <= high and self.trials[best,].is_allowed
            if is_allowed and not (is_known and self.box.is_sampled):
                inside = [x for (x,), t in self.trials.items() if low <= x <= high and t.is_allowed]
                self._lowest(_cost_if_allowed, min(inside), max(inside))
            elif not (is_allowed or self.equalities.any() or self.box.is_sampled):
                self._lowest(lambda trial: trial.shortfall, low, high)
        self._find_edges()
        self._round()

    def _find_edges(self) -> None:
        """Two constraints may leave a window that is far narrower than a step of the scan."""

        def holds(at: int, x: float) -> bool:
            trial = self.trial((x,))
            return (*trial.holds, trial.runs)[at]

        for at in range(len(self.equalities) + 1):
            for (one,), (other,) in pairwise(sorted(self.trials)):
                outside, inside = sorted((one, other), key=partial(holds, at))
                is_edge = holds(at, inside) and not holds(at, outside)
                if is_edge and other - one > 4 * self.box.tolerance and self._may_gain(one, other):
                    edge(partial(holds, at), inside, outside, self.box.tolerance)

    def _may_gain(self, one: float, other: float) -> bool:
        best, low, high = (
            self.trials[self.best],
            *sorted(self.trials[x,].cost for x in (one, other)),
        )
        return not (best.is_allowed and math.isfinite(high) and 2 * low - high > best.cost)

    def improve(self, point: Point) -> tuple[Point, bool]:
        """For several unknowns: a point that no neighbour clearly beats, and whether that is so."""
        box = self.box
        if not box.is_sampled and len(point) <= _FEW_UNKNOWNS:
            others = sorted(box.scattered(16 * len(point)), key=lambda p: self.trial(p).rank)
            far = [p for p in others if (abs(np.subtract(p, point)) / box.width).max() > 0.25]
            for other in far[:2]:
                self._descend(other)
            self._round()
        for _ in range(_MOST_ROUNDS):
            point = self.rather_than(point)
            for share in (0.1, 0.01) if box.is_sampled else (0.1, 0.01, 0.001):
                for neighbour in box.neighbours(point, share, True):
                    self.trial(neighbour)
            if self.rather_than(point) == point:
                return point, True
            self._descend(self.best)
            self._round()
        return self.rather_than(point), False

    def _along_line(self) -> None:
        def is_allowed(x: float) -> bool:
            return self.trial((x,)).is_allowed

        xs = self.box.line(_SCAN)
        if not any([*map(is_allowed, xs)]):
            self._refine(lambda trial: trial.shortfall)
            xs = sorted({*xs, *self.best})
        for pair in pairwise(xs):
            outside, inside = sorted(pair, key=is_allowed)
            if is_allowed(inside) and not is_allowed(outside):
                edge(is_allowed, inside, outside, self.box.tolerance)
        (best,), reach = self.best, 4 * self.box.tolerance
        beside = [trial for (x,), trial in self.trials.items() if abs(x - best) <= reach]
        # A best point that touches a constraint is as good as it gets.
        if all(trial.is_allowed for trial in beside):
            self._refine(_cost_if_allowed)

    def _refine(self, score: Callable[[Trial], float]) -> None:
        """Look within one step of the scan from the best point, on its allowed side."""
        (x,), step = self.best, float(self.box.width[0]) / (_SCAN - 1)
        near = [
            other
            for (other,), trial in self.trials.items()
            if abs(other - x) <= step * 1.001 and trial.is_allowed == self.trials[x,].is_allowed
        ]
        self._lowest(score, min(near), max(near))

    def _lowest(self, score: Callable[[Trial], float], low: float, high: float) -> None:
        if low < high:
            lowest(lambda x: score(self.trial((x,))), low, high, self.box.tolerance)

    def _descend(self, start: Point) -> None:
        box, size = self.box, len(self.box.low)
        costs = [trial.cost for trial in self.trials.values() if math.isfinite(trial.cost)]
        scale = float(np.ptp(costs or [0])) or abs(sum(costs)) or 1.0

        def cost(shares: Array) -> float:
            return float(finite(self.trial(box.point(shares)).cost)) / scale

        def signed(shares: Array) -> Array:
            return finite(self.trial(box.point(shares)).excess)

        limits = optimize.NonlinearConstraint(signed, np.where(self.equalities, 0, -np.inf), 0)
        radius = {"initial_tr_radius": 0.2, "final_tr_radius": max(box.precision, 1e-5)}
        methods: dict[str, dict[str, float]] = {"COBYQA": {**radius, "maxfev": 150 * size}}
        if not box.is_sampled:
            methods["SLSQP"] = {"ftol": 1e-15, "maxiter": 200}
        shares = (np.array(start) - box.low) / box.width
        for method, options in methods.items():
            with warnings.catch_warnings():
                # It would advise splitting the equalities from the rest, which it does itself.
                warnings.simplefilter("ignore", optimize.OptimizeWarning)
                shares = optimize.minimize(
                    cost,
                    shares,
                    method=method,
                    jac="3-point" if method == "SLSQP" else None,
                    bounds=[(0, 1)] * size,
                    constraints=[limits] if self.equalities.size else [],
                    options=options,
                ).x
            self._step_back(box.point(shares))
        if self.restores and self.equalities.any():
            self._restore(signed, shares)

    def _restore(self, signed: Callable[[Array], Array], shares: Array) -> None:
        for _ in range(_MOST_ROUNDS):
            trial = self.trial(self.box.point(shares))
            if trial.is_allowed or not trial.runs:
                return
            off = self.equalities | np.logical_not(trial.holds)
            steps = np.diag(np.where(shares < 0.5, _SECANT, -_SECANT) / 10)
            slopes = np.array([(signed(shares + s) - signed(shares))[off] / s.sum() for s in steps])
            shares = np.clip(shares - np.linalg.pinv(slopes.T) @ signed(shares)[off], 0, 1)
        self.trial(self.box.point(shares))

    def _step_back(self, end: Point) -> None:
        """A solver may stop a hair beyond a constraint, so find the last allowed point before."""
        if not self.trial(end).is_allowed and self.trials[self.best].is_allowed:
            inside, way = np.array(self.best), np.subtract(end, self.best)

            def is_allowed(share: float) -> bool:
                return self.trial(tuple((inside + share * way).tolist())).is_allowed

            if not is_allowed(1.0):
                edge(is_allowed, 0.0, 1.0, self.box.precision)
