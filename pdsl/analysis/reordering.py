"""Differences in a percentile whose standard error is too small.

That error counts the paths that change sides of the percentile. It is right if many do, or if the
paths keep their order. If only a few do, it is most often too small.
"""

import numpy as np

from pdsl.ir.nodes import Across
from pdsl.ir.program import Array
from pdsl.runtime.across import wants_of
from pdsl.runtime.replicates import statistics_behind
from pdsl.runtime.simulation import Simulation
from pdsl.runtime.statistics import collect

_ENOUGH_CROSSINGS = 8
_MOST_PATHS = 4096
_MOST_VALUES = 1_000_000


def rests_on_few_paths(name: str, one: Simulation, other: Simulation) -> bool:
    """Whether so few paths change sides of some percentile that a name reads."""
    if one.seed != other.seed or one.paths != other.paths:
        return False
    for statistic in statistics_behind(one.program, name) & statistics_behind(other.program, name):
        mine, theirs = _first_paths(statistic, one), _first_paths(statistic, other)
        if mine and theirs and np.array_equal(mine[1], theirs[1]):
            values, levels = mine
            # A path's move in rank grows with the number of paths.
            crossings = _rank_moves(values, theirs[0], levels) * len(one.paths) / values.shape[1]
            if ((crossings > 0) & (crossings < _ENOUGH_CROSSINGS)).any():
                return True
    return False


def _first_paths(statistic: str, run: Simulation) -> tuple[Array, Array] | None:
    """For a percentile: the values by row and path, and the levels of each row."""
    quantity = run.program.quantities[statistic]
    if not isinstance(quantity.body, Across) or quantity.body.statistic != "percentile":
        return None
    sampler, rows = run.rows[sample := quantity.body.sample.name]
    levels = wants_of(quantity, run.program, {sample: rows}, run.values)[0].quantiles
    assert levels is not None
    paths = run.paths[: min(_MOST_PATHS, max(_MOST_VALUES // len(rows), 1))]
    return collect(sampler, rows, paths, run.pool), levels


def _rank_moves(one: Array, other: Array, levels: Array) -> Array:
    """How many places the paths round each level move, on average. As many cross that level."""
    ranks = np.argsort(np.argsort(other, kind="stable"), kind="stable")
    places = np.arange(one.shape[1])
    moves = abs(np.take_along_axis(ranks, np.argsort(one, kind="stable"), axis=1) - places)
    counts = np.maximum((~np.isnan(one)).sum(axis=1, keepdims=True), 1)
    found = []
    for level in levels.T[..., np.newaxis]:
        reach = np.maximum(counts * np.minimum(level, 1 - level) / 2, 8)
        is_near = abs(places - level * counts) <= reach
        found.append((moves * is_near).sum(axis=1) / np.maximum(is_near.sum(axis=1), 1))
    return np.array(found)
