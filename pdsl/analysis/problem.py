"""A goal, its unknowns and their box, as functions that a search can call."""

import math
import operator
from collections.abc import Mapping, Sequence
from dataclasses import field, replace
from functools import partial
from itertools import islice

import numpy as np

from pdsl.analysis.dials import Dial, Dialled
from pdsl.analysis.figures import Figure
from pdsl.analysis.goals import Goal
from pdsl.analysis.searches import Box, Point, Trial
from pdsl.diagnostics import Diagnostic, PdslError, error
from pdsl.ir.dates import iso_text
from pdsl.ir.program import Array, Program
from pdsl.runtime.results import Series
from pdsl.structs import dataclass

_HOLDS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_USUAL_RUNS = 80


@dataclass
class Problem:
    """It runs all the paths, or with `paths` one batch of them.

    `faults` holds the points at which the model fails, which a search passes over. `held` fixes
    some of the dials, by their positions, and a point and the box leave those out.
    """

    dialled: Dialled
    goal: Goal
    figures: Sequence[Figure]
    box: Box
    paths: range | None = None
    held: Mapping[int, float] = field(default_factory=dict)
    tried: dict[Point, list[Series]] = field(default_factory=dict)
    faults: dict[Point, PdslError] = field(default_factory=dict)

    def on(self, batch: range) -> "Problem":
        return replace(self, paths=batch, tried={}, faults={})

    def holding(self, held: Mapping[int, float]) -> "Problem":
        box = self.box.only([at for at in range(len(self.box.low)) if at not in held])
        return replace(self, box=box, held=held, tried={}, faults={})

    @property
    def dials(self) -> list[Dial]:
        return [dial for at, dial in enumerate(self.dialled.dials) if at not in self.held]

    @property
    def equalities(self) -> Array:
        return np.array([relation.sign == "==" for relation in self.goal.relations])

    def in_full(self, point: Point) -> Point:
        free = iter(self.box.snap(point))
        count = len(self.dialled.dials)
        return tuple(self.held[at] if at in self.held else next(free) for at in range(count))

    def point_text(self, point: Point) -> str:
        return self.dialled.point_text(self.in_full(point))

    def note(self, diagnostic: Diagnostic) -> None:
        """A search on a batch, or within another search, has nothing to say."""
        if self.paths is None and not self.held:
            self.dialled.study.note(diagnostic)

    def runs(self, point: Point) -> bool:
        point = self.box.snap(point)
        if point not in self.faults:
            try:
                self.series(point)
            except PdslError as fault:
                self.faults[point] = fault
        return point not in self.faults

    @property
    def first_fault(self) -> list[Diagnostic]:
        faults = (d for fault in self.faults.values() for d in fault.diagnostics if d.is_error)
        return list(islice(faults, 1))

    def program(self, point: Point) -> Program:
        return self.dialled.program(self.in_full(point))

    def series(self, point: Point) -> list[Series]:
        point = self.box.snap(point)
        if point not in self.tried:
            study = self.dialled.study
            if self.paths is None:
                # How many runs a search takes is not known beforehand.
                share = len(self.tried) / (len(self.tried) + _USUAL_RUNS * len(self.dialled.dials))
                study.progress(f"Trying {self.point_text(point)}", share)
            with self.dialled.naming(self.in_full(point)):
                names = [figure.name for figure in self.figures]
                run = partial(study.series, paths=self.paths) if self.paths else study.sparingly
                self.tried[point] = run(self.program(point), names)
        return self.tried[point]

    def sides(self, point: Point) -> list[tuple[Array, Array]]:
        """The two sides of each relation, cell for cell."""
        series = self.series(point)
        self._require_same_cells(point)
        return [
            _lined_up(series[2 * at], series[2 * at + 1]) for at in range(len(self.goal.relations))
        ]

    def _require_same_cells(self, point: Point) -> None:
        first = next(iter(self.tried))
        pairs = zip(self.figures, self.series(point), self.tried[first], strict=True)
        for figure, one, other in pairs:
            if one.statistics["mean"].shape != other.statistics["mean"].shape:
                message = f"`{figure.text}` has other cells with {self.point_text(point)} "
                message += f"than with {self.point_text(first)}, so the goal itself changes"
                remedy = "Ask about one number, such as a `sum` or a `max` over the cells. "
                remedy += "Or give the name that shapes them a value with `--set`."
                raise error("E709", message, figure.node.span, remedy)

    def gaps(self, point: Point) -> Array:
        """Left less right, in every cell of every relation. `never` equals itself."""
        parts = [
            np.subtract(left, right, out=np.zeros(left.shape), where=left != right)
            for left, right in self.sides(point)
        ]
        return np.concatenate([np.empty(0), *parts])

    def scales(self, point: Point) -> Array:
        """The size of each gap's sides, against which it is large or small."""
        point = (
            point if self.runs(point) else next(filter(self.runs, self.box.scattered(16)), point)
        )
        sides = self.sides(point)
        joined = np.concatenate([np.empty(0), *(abs(right) for _, right in sides)])
        if not joined.all():
            # A target of 0 has no size, so the gap at two points stands in.
            points = [point, *filter(self.runs, self.box.scattered(2)[1:])]
            joined = np.where(joined, joined, np.max([abs(self.gaps(p)) for p in points], axis=0))
        return np.where(np.isfinite(joined) & (joined > 0), joined, 1.0)

    def holds(self, point: Point, slack: Array | float) -> Array:
        """For each gap. Only an equality has `slack`."""
        is_near = abs(self.gaps(point)) <= slack
        parts, start = [], 0
        for relation, (left, right) in zip(self.goal.relations, self.sides(point), strict=True):
            own = is_near[start : (start := start + left.size)]
            parts.append(own if relation.sign == "==" else _HOLDS[relation.sign](left, right))
        return np.concatenate([is_near[:0], *parts])

    def trial(self, point: Point, scales: Array, slack: Array | float) -> Trial:
        signs = [relation.sign for relation in self.goal.relations]
        if not self.runs(point):
            return Trial(math.inf, np.full(len(signs), math.inf), (False,) * len(signs), False)
        cost = float(self.series(point)[-1].statistics["mean"].item())
        directions = np.array([-1.0 if sign[0] == ">" else 1.0 for sign in signs])
        excess, holds = directions * self.gaps(point) / scales, self.holds(point, slack).tolist()
        return Trial(-cost if self.goal.is_maximised else cost, excess, tuple(holds))

    def value_text(self, point: Point, at: int) -> str:
        """One of the figures, for a message."""
        series = self.series(point)[at]
        value = float(series.statistics["mean"].item())
        if math.isinf(value):
            return "never"
        if series.declared.kind == "date":
            return iso_text(value)
        relation = self.goal.relations[at // 2]
        is_percent = series.declared.is_probability or relation.right.text.endswith("%")
        if is_percent:
            return f"{100 * value:.6g}%"
        return f"{value:,.0f}" if 1e6 <= abs(value) < 1e18 else f"{value:.7g}"


def _lined_up(left: Series, right: Series) -> tuple[Array, Array]:
    """Arrays line up by the names of their dimensions."""
    axes = [[*(["year"] * s.timed), *(dim.name for dim in s.declared.dims)] for s in (left, right)]
    every = list(dict.fromkeys(axes[0] + axes[1]))
    spread = []
    for series, own in zip((left, right), axes, strict=True):
        values = series.statistics["mean"].transpose([own.index(a) for a in every if a in own])
        spread.append(np.expand_dims(values, [at for at, a in enumerate(every) if a not in own]))
    one, other = np.broadcast_arrays(*spread)
    return one.reshape(-1), other.reshape(-1)
