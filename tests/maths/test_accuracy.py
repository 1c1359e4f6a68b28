"""The elementary functions and the normal distribution, against mpmath."""

import math
from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest

from tests.maths.compiled import compiled


def evenly(low, high, count=1000):
    return np.random.default_rng(1).uniform(low, high, count)


def worst_ulps(results, truths):
    return max(
        abs(mp.mpf(result) - truth) / math.ulp(float(truth))
        for result, truth in zip(results, truths, strict=True)
    )


@pytest.fixture(autouse=True)
def forty_digits():
    with mp.workdps(40):
        yield


POSITIVE = np.concatenate(
    [
        2 ** evenly(-1074, 1024),
        2 ** evenly(-1074, -1020, 100),
        evenly(0.5, 2),
        1 + evenly(-0.02, 0.02),
        [5e-324, 2.0**-1022, 1 - 2.0**-53, 1 + 2.0**-52, np.finfo(float).max],
    ]
)
EXPONENTS = np.concatenate([evenly(-746, 709.78), evenly(-1, 1), evenly(-709, -707), [709.7827]])


@pytest.mark.parametrize(
    "name, truth, x, ulps",
    [
        ("exp", mp.exp, EXPONENTS, 1),
        ("exp", mp.exp, evenly(-708, 709.78), 0.52),
        ("ln", mp.log, POSITIVE, 1),
        ("log10", mp.log10, POSITIVE, 0.52),
        ("ln_gamma", mp.loggamma, np.concatenate([evenly(0, 3), evenly(0, 15)]), 8),
        ("ln_gamma", mp.loggamma, POSITIVE[POSITIVE < 1e305], 8),
        ("ln_gamma", mp.loggamma, 2 + evenly(-1e-9, 1e-9, 100), 2),
        ("normal_cdf", mp.ncdf, np.concatenate([evenly(-39, 9), evenly(-3, 3)]), 6),
    ],
)
def test_error_in_units_of_the_last_place(name, truth, x, ulps):
    assert worst_ulps(compiled(name)(x), map(truth, x)) < ulps


def test_powers_are_almost_correctly_rounded_up_to_the_largest_results():
    exponents = evenly(-708, 709, len(POSITIVE))[::-1] / np.log(POSITIVE)
    truths = map(mp.power, POSITIVE, exponents)
    assert worst_ulps(compiled("pow")(POSITIVE, exponents), truths) < 0.55


def test_normal_quantile_in_every_piece_and_both_tails():
    joins = np.outer(2.0 ** np.arange(-14, -1), 1 + np.arange(16) / 16).ravel()
    tails = np.concatenate([joins, np.nextafter(joins, 0), 2 ** evenly(-53, -1)])
    u = np.concatenate([tails, 1 - tails, 2 ** evenly(-1074, -53, 300), [0.5 - 2.0**-54]])
    results = compiled("normal_quantile")(u)
    truths = (x - (mp.ncdf(x) - p) / mp.npdf(x) for x, p in zip(results, u, strict=True))
    assert worst_ulps(results, truths) < 4


def test_a_power_that_fits_a_double_is_exact():
    cases = [(2.0, n) for n in range(-1074, 1024)]
    cases += [(base / 4, n) for base in range(-60, 61) if base for n in range(-8, 40)]
    exact = [(x, n, Fraction(x) ** n) for x, n in cases]
    bases, exponents, truths = zip(
        *(case for case in exact if float(case[2]) == case[2]), strict=True
    )
    assert list(compiled("pow")(bases, exponents)) == list(truths)


def test_everyday_values_are_exact():
    power, roots = compiled("pow"), np.arange(1, 2000) / 8
    assert np.array_equal(power(roots**2, 0.5), roots)
    assert np.array_equal(power(POSITIVE, 1), POSITIVE)
    assert (power(POSITIVE, 0) == 1).all()
    assert (power(1, POSITIVE) == 1).all()
    assert list(power(10, range(-22, 23))) == [float(f"1e{n}") for n in range(-22, 23)]
    decades = range(-307, 309)
    assert list(compiled("log10")([float(f"1e{n}") for n in decades])) == list(decades)
    assert compiled("exp")(0) == 1
    assert compiled("ln")(1) == 0
    assert list(compiled("ln_gamma")([1, 2])) == [0, 0]
    assert compiled("normal_cdf")(0) == 0.5
    assert compiled("normal_quantile")(0.5) == 0
