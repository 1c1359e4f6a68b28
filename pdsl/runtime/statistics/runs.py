"""Simulate paths, and keep or summarise them."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from pdsl.ir.engine import Sampler
from pdsl.ir.nodes import NEVER
from pdsl.ir.program import Array
from pdsl.runtime.pools import Pool
from pdsl.runtime.statistics.brackets import Findings, Indices, Targets
from pdsl.runtime.statistics.records import Progress, Summary, Want
from pdsl.runtime.statistics.survey import chosen_rows, surveying
from pdsl.runtime.statistics.sweeps import find, restrict
from pdsl.structs import dataclass

_SQUARES_SAFELY = 2.0**450
_RESCALE = 2.0**600


def collect(
    sampler: Sampler,
    rows: Sequence[int] | range,
    paths: range,
    pool: Pool,
    progress: Progress | None = None,
) -> Array:
    """The values of some rows, shaped (len(rows), len(paths)). Raises `FaultyPath`."""
    kept = np.empty((len(rows), len(paths)))
    with surveying(sampler, paths, pool, progress) as survey:

        def take(chunk: range, values: Array) -> None:
            kept[:, survey.columns(chunk)] = values

        survey.run(partial(chosen_rows, np.array(rows, np.int64)), survey.short_chunks(), take)
    return kept


def summarise(
    sampler: Sampler,
    wants: Sequence[Want],
    paths: range,
    pool: Pool,
    progress: Progress | None = None,
) -> list[Summary]:
    """A summary for each want. `paths.start` is a multiple of `LANES`. Raises `FaultyPath`."""
    if not paths:
        return [_empty(want) for want in wants]
    sizes = [len(want.rows) for want in wants]
    asked = np.array([row for want in wants for row in want.rows], np.int64)
    if len(asked) and not 0 <= asked.min() <= asked.max() < sampler.rows:
        raise ValueError("a wanted row is not among the sampler's")
    rows, place = np.unique(asked, return_inverse=True)
    spread = np.repeat(np.array([want.spread for want in wants], bool), sizes)
    never = np.repeat(np.array([want.never for want in wants], bool), sizes)
    targets, order = _targets(wants, place)

    def find_scaled(factor: float, rows: Indices, targets: Targets) -> Findings:
        with surveying(_Scaled(sampler, factor), paths, pool, None) as survey:
            return find(survey, rows, targets, True)

    with np.errstate(all="ignore"):
        with surveying(sampler, paths, pool, progress) as survey:
            moments, figures, _ = find(survey, rows, targets, bool(spread.any()))
        count, low, high = moments.size[place], moments.low[place], moments.high[place]
        mean, sd = moments.centre[place], moments.sd()[place]
        never &= high == NEVER

        # Rows whose sums could overflow or vanish are simulated again, scaled by a power of two.
        varies = (low < high) & ~never
        huge = varies & (np.maximum(-low, high) > _SQUARES_SAFELY)
        tiny = varies & spread & (high - low < 1 / _SQUARES_SAFELY)
        for odd, factor in (huge, 1 / _RESCALE), (tiny, _RESCALE):
            if odd.any():
                some, where = np.unique(asked[odd], return_inverse=True)
                scaled = find_scaled(factor, some, targets.only(slice(0))).moments
                sd[odd] = scaled.sd()[where] / factor
                mean[odd] = np.where(huge[odd], scaled.centre[where] / factor, mean[odd])
        overflowed = ~np.isfinite(figures) & (moments.size[targets.row] > 0)
        if overflowed.any():
            again = find_scaled(1 / _RESCALE, *restrict(rows, targets.only(overflowed)))
            figures[overflowed] = again.figures * _RESCALE

    # Adding zero turns -0 into 0. Which of the two a sort puts first is a matter of chance.
    mean = np.where(never, NEVER, mean) + 0.0
    sd = np.where(spread & ~never, sd, np.nan)
    return _by_want(wants, count, mean, sd, figures[np.argsort(order)] + 0.0)


def _levels(want: Want) -> list[Array]:
    """Of the quantiles and of the tails, each shaped (rows, k)."""
    given = (np.empty(0) if levels is None else levels for levels in (want.quantiles, want.tails))
    return [np.broadcast_to(levels, (len(want.rows), np.shape(levels)[-1])) for levels in given]


def _targets(wants: Sequence[Want], place: Indices) -> tuple[Targets, Indices]:
    """The targets by row, and where each stands among the wants' levels."""
    parts = [Targets(place[:0], np.empty(0), np.empty(0, bool), np.empty(0, bool))]
    for want in wants:
        own, place = place[: len(want.rows)], place[len(want.rows) :]
        for is_tail, levels in zip((False, True), _levels(want), strict=True):
            flags = np.full(levels.size, is_tail), np.full(levels.size, want.never)
            parts.append(Targets(own.repeat(levels.shape[1]), levels.reshape(-1), *flags))
    targets = Targets(*map(np.concatenate, zip(*parts, strict=True)))
    if not ((targets.level >= 0) & (targets.level <= 1)).all():
        raise ValueError("a level is not between 0 and 1")
    order = np.argsort(targets.row, kind="stable")
    return targets.only(order), order


def _by_want(
    wants: Sequence[Want], count: Array, mean: Array, sd: Array, figures: Array
) -> list[Summary]:
    summaries, own = [], slice(0, 0)
    for want in wants:
        own, ranked = slice(own.stop, own.stop + len(want.rows)), []
        for levels in _levels(want):
            ranked.append(figures[: levels.size].reshape(levels.shape))
            figures = figures[levels.size :]
        summaries.append(Summary(count[own], mean[own], sd[own], *ranked))
    return summaries


def _empty(want: Want) -> Summary:
    size = len(want.rows)
    shapes = (size,), (size,), *(levels.shape for levels in _levels(want))
    return Summary(np.zeros(size), *(np.full(shape, np.nan) for shape in shapes))


@dataclass(frozen=True)
class _Scaled:
    sampler: Sampler
    factor: float

    @property
    def rows(self) -> int:
        return self.sampler.rows

    def fill(self, first: int, count: int, out: Array) -> int | None:
        fault = self.sampler.fill(first, count, out)
        with np.errstate(all="ignore"):
            out[:, :count] *= self.factor
        return fault

    def central(self) -> tuple[Array, bool]:
        values, sound = self.sampler.central()
        return values * self.factor, sound
