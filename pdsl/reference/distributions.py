"""The distribution functions of the IR and `ln_gamma`, from SciPy's special functions."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

Floats = NDArray[np.float64]

_TINIEST_SHAPE = 1e-20
"""Below this every gamma quantile underflows to 0."""


def _far_lower_gamma(shape: Floats, x: Floats) -> tuple[Floats, Floats]:
    """The logarithm of the lower tail and its slope, well below the mean of a large shape.

    SciPy cuts its series short there. This is Temme's expansion: NIST DLMF, section 8.12.
    """
    mu = (x - shape) / shape
    eta = mu * np.sqrt(np.polyval([2 / n for n in range(24, 1, -1)], -mu))
    series = 1 / mu - 1 / eta + (eta**-3 - mu**-3 - mu**-2 - 1 / (12 * mu)) / shape
    scale = np.sqrt(2 * np.pi * shape)
    ratio = special.erfcx(-eta * np.sqrt(shape / 2)) / 2 - series / scale
    return np.log(ratio) - shape * eta**2 / 2, shape / (x * scale * ratio)


def _is_far_lower(shape: Floats, x: Floats) -> Any:
    return (shape > 1e5) & (x < shape - 4 * np.sqrt(shape))


def _gamma_quantile(u: Floats, shape: Floats) -> Floats:
    x: Floats = np.where(shape < _TINIEST_SHAPE, 0, special.gammaincinv(shape, u))
    far = _is_far_lower(shape, x)
    for _ in range(5 if far.any() else 0):
        ln_tail, slope = _far_lower_gamma(shape[far], x[far])
        x[far] -= (ln_tail - np.log(u[far])) / slope
    return x


def _student_quantile(u: Floats, df: Floats) -> Floats:
    """SciPy's own inverse loses digits close to the median and gives up far out in the tails."""
    half, tail = df / 2, np.minimum(u, 1 - u)
    size = -special.stdtrit(df, tail)
    central = (tail > 0.25) & (size < np.sqrt(df)) & (df < 1e100)
    share = special.betaincinv(0.5, half[central], 1 - 2 * tail[central])
    size[central] = np.sqrt(df[central] * share / (1 - share))
    ln_power_law = -(np.log(tail) + np.log(df) + special.betaln(0.5, half)) / df
    size = np.where(ln_power_law > 20, np.sqrt(df) * np.exp(ln_power_law), size)
    return np.where(u == 0.5, 0, np.copysign(size, u - 0.5))


def _least_count(
    u: Floats, mean: Floats, variance: Floats, most: Floats, reaches: Callable[..., Any]
) -> Floats:
    """Bisects for the least count that `reaches` the probability, near the normal quantile."""
    w = special.ndtri(u)
    centre, margin = mean + w * np.sqrt(variance), w * w + 2
    short = np.maximum(np.floor(centre - margin), 0) - 1
    enough: Floats = np.minimum(np.ceil(centre + margin), most)
    while True:
        middle = np.floor(short + (enough - short) / 2)
        unknown = (short < middle) & (middle < enough)
        if not unknown.any():
            return enough
        reached = np.zeros_like(unknown)
        reached[unknown] = reaches(middle[unknown], unknown)
        short, enough = (
            np.where(unknown & ~reached, middle, short),
            np.where(reached, middle, enough),
        )


def _poisson_quantile(u: Floats, mean: Floats) -> Floats:
    def reaches(k: Floats, chosen: Any) -> Any:
        level, rate = u[chosen], mean[chosen]
        above = special.pdtrc(k, rate)
        far = _is_far_lower(k + 1, rate) & (rate > k / 2)
        if far.any():
            above[far] = np.exp(_far_lower_gamma(k[far] + 1, rate[far])[0])
        return np.where(level <= 0.5, special.pdtr(k, rate) >= level, above <= 1 - level)

    return _least_count(u, mean, mean, np.full_like(mean, np.inf), reaches)


def _binomial_quantile(u: Floats, trials: Floats, chance: Floats) -> Floats:
    def reaches(k: Floats, chosen: Any) -> Any:
        level, beta = u[chosen], (k + 1, trials[chosen] - k, chance[chosen])
        below, above = special.betaincc(*beta), special.betainc(*beta)
        return np.where(level <= 0.5, below >= level, above <= 1 - level)

    mean = trials * chance
    counts = _least_count(u, mean, mean * (1 - chance), trials, reaches)
    rare = (chance < 1e-50) & (mean > 0)  # Poisson to the bit, and beyond SciPy's beta function
    counts[rare] = _poisson_quantile(u[rare], mean[rare])
    return counts


_QUANTILES: dict[str, tuple[Callable[..., Any], Callable[..., Any]]] = {
    "normal_quantile": (special.ndtri, lambda: True),
    "student_quantile": (_student_quantile, lambda df: df > 0),
    "gamma_quantile": (_gamma_quantile, lambda shape: shape > 0),
    "poisson_quantile": (_poisson_quantile, lambda mean: mean >= 0),
    "binomial_quantile": (
        _binomial_quantile,
        lambda n, chance: (n >= 0) & (n == np.floor(n)) & (chance >= 0) & (chance <= 1),
    ),
}


def _ln_gamma(x: Floats) -> Floats:
    """SciPy loses digits beside the zeros at 1 and 2. There this is NIST DLMF, formula 5.7.3."""
    z = x - np.round(x)
    terms = [(-1) ** k * special.zetac(k) / k for k in range(20, 1, -1)]
    series = np.polyval([*terms, 1 - np.euler_gamma, 0], z) - np.where(x < 1.5, np.log1p(z), 0)
    is_near = (abs(x - 1.5) < 1) & (abs(z) < 0.25)
    return np.where(x > 0, np.where(is_near, series, special.gammaln(x)), np.nan)


def evaluate(name: str, operands: Sequence[Floats]) -> Floats:
    """The function, or NaN outside its domain."""
    if name == "normal_cdf":
        return np.asarray(special.ndtr(*operands))
    if name == "ln_gamma":
        return _ln_gamma(*operands)
    quantile, allows = _QUANTILES[name]
    u, *parameters = np.broadcast_arrays(*operands)
    valid = (u > 0) & (u < 1) & np.isfinite(parameters).all(axis=0) & allows(*parameters)
    result = np.full(u.shape, np.nan)
    result[valid] = quantile(u[valid], *(parameter[valid] for parameter in parameters))
    return result
