"""Sobol indices by SciPy, with confidence intervals that a seed repeats."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from pdsl.ir.program import Array
from pdsl.structs import dataclass

CONFIDENCE = 0.95
_RESAMPLES = 500


@dataclass(frozen=True)
class Index:
    """A share of the variance, with the ends of its confidence interval."""

    value: float
    low: float
    high: float


def sobol_indices(
    function: Callable[[Sequence[float]], float],
    ranges: Sequence[tuple[float, float]],
    samples: int,
    seed: int,
) -> tuple[list[Index], list[Index]]:
    """The first-order and the total indices of inputs that are uniform and independent."""
    from scipy import stats

    pages: list[Array] = []

    def evaluate(points: Array) -> Array:
        # The one output is given twice, since SciPy fails on one output of one input.
        pages.append(np.tile([function(point) for point in points.T.tolist()], (2, 1)))
        return pages[-1].copy()

    random = np.random.default_rng(seed)
    dists = [stats.uniform(low, high - low) for low, high in ranges]
    stats.sobol_indices(func=evaluate, n=samples, dists=dists, rng=random)
    f_a, f_b, f_ab = pages[0], pages[1], np.moveaxis(pages[2].reshape(2, samples, -1), -1, 0)

    def indices(rows: NDArray[np.int64]) -> Array:
        func = {"f_A": f_a[:, rows], "f_B": f_b[:, rows], "f_AB": f_ab[..., rows]}
        found = stats.sobol_indices(func=func, n=samples)
        return np.reshape([found.first_order, found.total_order], (2, 2, -1))[:, 0]

    # SciPy's own bootstrap takes no seed.
    resampled = [indices(random.integers(0, samples, samples)) for _ in range(_RESAMPLES)]
    low, high = np.quantile(resampled, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2], axis=0)
    first, total = np.stack([indices(np.arange(samples, dtype=np.int64)), low, high], -1).tolist()
    return [Index(*row) for row in first], [Index(*row) for row in total]
