"""How much each path adds to the error of a statistic: its influence function.

To first order, the error of any statistic here is the mean of these influences. So they can be
added up by groups of paths, however few paths of a tail fall in each group.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pdsl.ir.engine import Sampler
from pdsl.ir.nodes import NEVER, Statistic
from pdsl.ir.program import Array
from pdsl.runtime.pools import Pool
from pdsl.runtime.statistics import Summary, Want, collect, summarise
from pdsl.structs import dataclass

GROUPS = 128
FEWEST_IN_TAIL = 5
"""With fewer paths beyond its level, a percentile or a tail mean has no standard error."""

_VALUES_AT_A_TIME = 1_000_000


@dataclass(frozen=True)
class Influence:
    """Of one statistic. Each array is shaped (rows, levels), or spreads to that.

    The influence of x is `weight * (f(x) - mean)`. By the statistic, f(x) is x, the square of
    its distance from `pivot`, whether it is at most `pivot`, or how far it falls short of that.
    """

    statistic: Statistic
    rows: range
    pivot: Array
    mean: Array
    weight: Array

    def on(self, values: Array) -> Array:
        """From (rows, paths) to (rows, levels, paths), before the weight. Blanks have none."""
        x, pivot = values[:, np.newaxis], self.pivot[..., np.newaxis]
        if self.statistic == "percentile":
            found = (x <= pivot).astype(np.float64)
        elif self.statistic == "tail_mean":
            found = np.minimum(x - pivot, 0)
        else:
            found = (x - pivot) ** 2 if self.statistic == "sd" else x
        return np.where(np.isfinite(x), found - self.mean[..., np.newaxis], 0)


def influences_of(
    sampler: Sampler, wanted: Sequence[tuple[Statistic, Want, bool]], paths: range, pool: Pool
) -> list[Influence]:
    """Each statistic comes with its `Want`, and with whether some paths may be left out."""
    counts = [np.full(len(want.rows), float(len(paths))) for _, want, _ in wanted]
    if any(kind == "percentile" and is_filtered for kind, _, is_filtered in wanted):
        bare = [Want(want.rows) for _, want, _ in wanted]
        counts = [summary.count for summary in summarise(sampler, bare, paths, pool)]
    wants = [
        replace(want, spread=True, quantiles=_levels(want, count))
        for (_, want, _), count in zip(wanted, counts, strict=True)
    ]
    summaries = summarise(sampler, wants, paths, pool)
    return [
        _influence(kind, want, summary)
        for (kind, _, _), want, summary in zip(wanted, wants, summaries, strict=True)
    ]


def _levels(want: Want, count: Array) -> Array | None:
    """A tail's own level. Or a percentile's, then a narrow and a wide window round it."""
    if want.quantiles is None:
        return want.tails
    level, count = want.quantiles, np.maximum(count, 1)[:, np.newaxis]
    narrow = 2 * np.sqrt(level * (1 - level) / count)
    # The bandwidth of Hall and Sheather (1988), for 95% confidence.
    from statistics import NormalDist

    z = np.vectorize(NormalDist().inv_cdf)(np.clip(level, 1e-12, 1 - 1e-12))
    wide = (1.96**2 * 1.5 * np.exp(-z * z) / (2 * np.pi) / (2 * z * z + 1) / count) ** (1 / 3)
    room = 0.8 * np.minimum(level, 1 - level)
    narrow, wide = np.minimum(narrow, room), np.minimum(wide, room)
    return np.hstack([level, level - narrow, level + narrow, level - wide, level + wide])


def _influence(statistic: Statistic, want: Want, summary: Summary) -> Influence:
    count, mean, sd = (a[:, np.newaxis] for a in (summary.count, summary.mean, summary.sd))
    pivot, weight, beyond = mean, np.ones_like(mean), np.where(count > 1, np.inf, 0)
    if statistic == "sd":
        mean, weight = sd * sd, 1 / (2 * sd)
    elif want.tails is not None:
        pivot, level = summary.quantiles, want.tails
        mean, weight, beyond = level * (summary.tails - pivot), 1 / level, count * level
    elif want.quantiles is not None:
        mean, *levels = np.hsplit(want.quantiles, 5)
        pivot, *values = np.hsplit(summary.quantiles, 5)
        narrow, wide = ((values[n + 1] - values[n]) / (levels[n + 1] - levels[n]) for n in (0, 2))
        # The wide window is steadier, but it blurs a value that repeats, and a jump.
        is_rough = (narrow == 0) | (values[0] == pivot) | (values[1] == pivot)
        weight = -np.where(is_rough | (values[3] == NEVER), narrow, wide)
        weight = np.where(values[1] == NEVER, np.nan, weight)
        pivot = np.where(values[1] == pivot, np.nextafter(pivot, -np.inf), pivot)
        beyond = count * np.minimum(mean, 1 - mean)
    weight = np.where(beyond < FEWEST_IN_TAIL - 1e-9, np.nan, weight / count)
    return Influence(statistic, want.rows, pivot, mean, np.where(sd == 0, 0, weight))


def by_group(
    sampler: Sampler, influences: Sequence[Influence], paths: range, pool: Pool
) -> list[Array]:
    """The weighted sums over each group of paths, shaped (GROUPS, rows, levels).

    The paths are dealt out in turn, and each group adds up its own in their order. So the sums
    depend neither on the threads nor on how many paths are held at a time.
    """
    rows = [row for influence in influences for row in influence.rows]
    ends = np.cumsum([len(influence.rows) for influence in influences])[:-1]
    sums = [np.zeros((*influence.weight.shape, GROUPS)) for influence in influences]
    size = max(_VALUES_AT_A_TIME // sum(each.size for each in sums), 1) * GROUPS
    for start in range(0, len(paths), size):
        values = collect(sampler, rows, paths[start : start + size], pool)
        values = np.pad(values, [(0, 0), (0, -values.shape[1] % GROUPS)], constant_values=np.nan)
        for influence, own, total in zip(influences, np.split(values, ends), sums, strict=True):
            turns = influence.on(own).reshape(*total.shape[:2], -1, GROUPS)
            turns[:, :, 0] += total
            turns.sum(axis=2, out=total)
    return [
        np.where(influence.weight == 0, 0, np.moveaxis(total, -1, 0) * influence.weight)
        for influence, total in zip(influences, sums, strict=True)
    ]
