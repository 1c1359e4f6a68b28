"""Smith-Wilson, Hull-White and the VAR(1) against their textbook formulas."""

import numpy as np
import pytest
from scipy import integrate

from pdsl import PdslError
from tests.running import errors, run

STEPS = {"": 1, "step quarter": 4, "step month": 12}


def value(results, name):
    return np.squeeze(results.paths(name)[0])


def test_smith_wilson_agrees_with_the_matrix_formula():
    u, rates = np.array([0.5, 1, 3, 10, 25]), np.array([-0.004, 0.002, 0.015, 0.024, 0.021])
    results = run(f"""dim maturity = 0.5, 1, 3, 10, 25
dim term = 0..150
data quoted[maturity] = {rates.tolist()}
use "smith_wilson.pen" as curve with observed = quoted, ultimate_forward = 3.3%, alpha = 0.12""")
    limit = np.log(1.033)

    def wilson(t):
        low, high = np.minimum.outer(t, u), np.maximum.outer(t, u)
        heart = 0.12 * low - np.exp(-0.12 * high) * np.sinh(0.12 * low)
        return np.exp(-limit * (low + high)) * heart

    zeta = np.linalg.solve(wilson(u), (1 + rates) ** -u - np.exp(-limit * u))

    def price(t):
        return np.exp(-limit * t) + wilson(t) @ zeta

    def force(t):
        return np.log(price(t) / price(t + 1e-5)) / 1e-5

    spot = value(results, "curve.spot")
    np.testing.assert_allclose(value(results, "curve.discount"), price(np.arange(151)), rtol=1e-10)
    np.testing.assert_allclose(spot[[1, 3, 10, 25]], rates[1:], atol=1e-13)
    assert spot[0] == pytest.approx(np.expm1(force(0)), abs=1e-8)
    assert value(results, "curve.forward")[149] == pytest.approx(0.033, abs=1e-8)
    gap = value(results, "curve.convergence_gap")
    assert gap == pytest.approx(abs(force(65) - limit), abs=1e-9)


@pytest.mark.parametrize(("rate", "said"), [("2.5", "a fraction"), ("20%", "raise `alpha`")])
def test_smith_wilson_refuses_what_gives_no_curve(rate, said):
    settings = f"observed = {rate}, ultimate_forward = 3%, alpha = 0.05"
    assert said in errors(f'use "smith_wilson.pen" as curve with {settings}')[0].message


HULL_WHITE = """time 1..3 {}
dim term = 1, 2, 5, 20
dim tenor = 1, 7
data today[term] = [1%, 2%, 3.5%, 3%]
use "hull_white.pen" as part with spot = today, speed = 0.2, volatility = 2%, fund_term = 7"""


def log_price_today(years):
    terms = np.array([0, 1, 2, 5, 20])
    return np.interp(years, terms, -terms * np.log1p([0, 0.01, 0.02, 0.035, 0.03]))


@pytest.mark.parametrize("step", STEPS)
def test_hull_white_reprices_the_curve_exactly_in_any_step(step):
    results = run(HULL_WHITE.format(step), paths=90)
    shocks = [results.paths("part.shock"), results.paths("part.path_shock")]
    terms = np.column_stack([np.ones(90), *shocks])

    def log_moments(amounts):
        """Of an amount whose logarithm is linear in the shocks: ln(mean), and var(ln)."""
        weights = np.linalg.lstsq(terms, np.log(amounts))[0]
        np.testing.assert_allclose(terms @ weights, np.log(amounts), atol=1e-11)
        variance = (weights[1:] ** 2).sum(axis=0)
        return weights[0] + variance / 2, variance

    times = np.arange(3 * STEPS[step]) / STEPS[step]
    deflator, bond = results.paths("part.deflator"), results.paths("part.bond_price")[..., 1]
    mean, variance = log_moments(deflator)
    np.testing.assert_allclose(mean, log_price_today(times), atol=1e-11)
    integral, _ = integrate.quad(lambda s: (0.1 * np.expm1(-0.2 * s)) ** 2, 0, times[-1])
    assert variance[-1] == pytest.approx(integral)
    mean, _ = log_moments(deflator * bond)
    np.testing.assert_allclose(mean, log_price_today(times + 7), atol=1e-11)
    _, variance = log_moments(bond)
    of_rate = 0.02**2 * -np.expm1(-0.4 * times) / 0.4
    np.testing.assert_allclose(variance, (np.expm1(-1.4) / 0.2) ** 2 * of_rate, atol=1e-12)
    excess = (1 + results.paths("part.bond_return")) / (1 + results.paths("part.cash_return"))
    np.testing.assert_allclose(log_moments(excess)[0], 0, atol=1e-11)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("1..3", "1..15", "lengthen `term`"),
        ("= today", "= today + t / 100", "cannot move in time"),
        ("1, 2, 5, 20", "20, 1, 2, 5", "rising numbers"),
    ],
)
def test_hull_white_refuses_a_curve_that_is_short_moving_or_unsorted(old, new, said):
    assert said in errors(HULL_WHITE.format("").replace(old, new), paths=2)[0].message


NAMES = np.array(["prices", "wages", "bonds"])
INTERCEPT = np.array([0.01, 0.005, 0.002])
SLOPE = np.array([[0.5, 0.1, 0], [0.4, 0.3, -0.2], [0.1, 0, 0.8]])
COVARIANCE = 1e-4 * np.array([[1, 0.6, -0.3], [0.6, 2, 0.1], [-0.3, 0.1, 0.5]])


def fit(history, order=(0, 1, 2)):
    return run(f"""dim series = {", ".join(NAMES[list(order)])}
dim other = series
dim past = 1..{len(history)}
data observed[past, series] = {history[:, order].tolist()}
use "var1_fit.pen" as fit with history = observed""")


def simulated(periods, slope=SLOPE):
    history = np.random.default_rng(1).multivariate_normal([0, 0, 0], COVARIANCE, periods)
    for n in range(1, periods):
        history[n] += INTERCEPT + slope @ history[n - 1]
    return history


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1)])
def test_the_var_fit_is_least_squares_and_recovers_its_parameters(order):
    history = simulated(400)
    results, history = fit(history, order), history[:, order]
    design = np.column_stack([np.ones(399), history[:-1]])
    weights = np.linalg.lstsq(design, history[1:])[0]
    residuals = history[1:] - design @ weights
    expected = {
        "intercept": weights[0],
        "slope": weights[1:].T,
        "covariance": residuals.T @ residuals / 395,
        "start": history[-1],
        "level": np.linalg.solve(np.eye(3) - weights[1:].T, weights[0]),
    }
    for name, figures in expected.items():
        np.testing.assert_allclose(value(results, f"fit.{name}"), figures, rtol=1e-9)
    variances = np.outer(np.diag(expected["covariance"]), np.diag(np.linalg.inv(design.T @ design)))
    miss = value(results, "fit.slope") - SLOPE[np.ix_(order, order)]
    assert (abs(miss) < 4 * np.sqrt(variances[:, 1:])).all()
    assert not results.notes


def test_the_var_fit_warns_of_an_explosion_and_refuses_a_short_history():
    (note,) = fit(simulated(60, 1.4 * SLOPE)).notes
    assert "may explode" in note.message
    with pytest.raises(PdslError, match="too short"):
        fit(simulated(5))


def var(step, period=1, order=(0, 1, 2)):
    both = np.ix_(order, order)
    return f"""time 1..3 {step}
dim series = {", ".join(NAMES[list(order)])}
dim other = series
data c[series] = {INTERCEPT[list(order)].tolist()}
data A[series, other] = {SLOPE[both].tolist()}
data S[series, other] = {COVARIANCE[both].tolist()}
use "var1.pen" as part with intercept = c, slope = A, covariance = S, start = 3%, period = {period}
"""


@pytest.mark.parametrize(
    ("step", "period", "order"),
    [("", 1, (0, 1, 2)), ("step quarter", 1, (2, 0, 1)), ("step month", 0.25, (1, 0, 2))],
)
def test_the_var_has_its_errors_once_in_each_period(step, period, order):
    held = round(period * STEPS[step])
    values = run(var(step, period, order), paths=2000).paths("part.value")[..., np.argsort(order)]
    np.testing.assert_array_equal(values, values[:, ::held].repeat(held, axis=1))
    values = np.concatenate([np.full((2000, 1, 3), 0.03), values[:, ::held]], axis=1)
    shocks = (values[:, 1:] - INTERCEPT - values[:, :-1] @ SLOPE.T).reshape(-1, 3)
    white = np.linalg.solve(np.linalg.cholesky(COVARIANCE), shocks.T)
    error = 1 / np.sqrt(len(shocks))
    np.testing.assert_allclose(white.mean(axis=1), 0, atol=4 * error)
    np.testing.assert_allclose(np.cov(white), np.eye(3), atol=4 * np.sqrt(2) * error)


def test_the_var_refuses_steps_that_are_longer_than_its_period():
    assert "whole number of the model's steps" in errors(var("", 0.25), paths=2)[0].message


def test_a_fit_warns_of_series_that_explode_in_opposite_directions():
    slope = np.array([[2.6, 2.0], [-0.6, -0.4]])
    assert max(np.linalg.eigvals(slope)) > 2
    history = [(np.linalg.matrix_power(slope, n) @ [1, 1]).tolist() for n in range(7)]
    text = f"""dim series = a, b
dim past = 1..7
data observed[past, series] = {history}
use "var1_fit.pen" as fit with history = observed
output fit.slope"""
    assert [note.code for note in run(text).notes] == ["W601"]
