"""Select tables, improvement scales and the mortality fits against separate calculations."""

import numpy as np
import pytest
from scipy import optimize, special

from tests.running import errors, run, warnings


def value(results, name):
    return np.squeeze(results.paths(name)[0])


def select(durations, selected_at=62):
    return f"""dim age = 55..100
dim issue_age = 60..70
dim duration = {durations}
use "select_life_table.pen" as life with interest = 4%, selected_at = {selected_at},
    select = issue_age / 10_000 + (duration - first(duration)) / 1000,
    ultimate = if age == 100 then 1 else age / 1000"""


@pytest.mark.parametrize("durations", ["1..3", "0..2"])
def test_a_select_annuity_is_the_sum_of_its_payments(durations):
    rates = [0.0062, 0.0072, 0.0082, *(np.arange(65, 100) / 1000)]
    alive = np.cumprod([1, *(1 - np.array(rates))])
    annuity = value(run(select(durations)), "life.annuity_due")[62 - 55]
    assert annuity == pytest.approx(alive @ 1.04 ** -np.arange(len(alive)), rel=1e-12)


def improvement(calendar="2010..2030", scale="(calendar - 2018) / 500 + age / 10_000"):
    return f"""dim age = 98..100
dim calendar = {calendar}
data rates[age] = [0.3, 0.99, 1]
use "mortality_improvement.pen" as part with base = rates, base_year = 2014, scale = {scale}"""


def test_a_scale_applies_year_by_year_in_both_directions():
    expected = np.ones((3, 21))
    for row, (age, base) in enumerate([(98, 0.3), (99, 0.99)]):
        for year in range(2010, 2031):
            kept = {y: 1 - (y - 2018) / 500 - age / 10_000 for y in range(2011, 2031)}
            later = np.prod([kept[y] for y in range(2015, year + 1)])
            earlier = np.prod([kept[y] for y in range(year + 1, 2015)])
            expected[row, year - 2010] = min(base * later / earlier, 1)
    np.testing.assert_allclose(value(run(improvement()), "part.table"), expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (select("2..4"), "start at 0 or 1"),
        (select("1, 2, 5"), "steps of 1"),
        (select("1..3", 59), "one of the issue ages"),
        (improvement("2015..2030"), "include the base year"),
        (improvement("2014..2030 step 2"), "steps of 1"),
        (improvement(scale="1.5"), "a fraction"),
    ],
)
def test_a_table_that_does_not_fit_is_refused(text, said):
    assert said in errors(text)[0].message


AGES = np.arange(60, 68)
EXPOSURE = np.outer(np.linspace(9000, 2000, 8), np.linspace(1, 1.5, 10))
A, B = -4.5 + 0.1 * (AGES - 60), np.array([5, 4, 4, 3, 2, 2, 1, -1]) / 20
K = np.array([3, 2.7, 1.6, 1.2, 0, 0.3, -1, -2, -2.5, -3.3])


def fit(part, deaths, exposure=EXPOSURE, more=""):
    return f"""{more}
dim age = 60..67
dim past = 2001..2010
data died[past, age] = {deaths.T.tolist()}
data lived[age, past] = {exposure.tolist()}
use "{part}_fit.pen" as fit with deaths = died, exposure = lived"""


def test_lee_carter_recovers_known_parameters_in_a_monthly_model():
    deaths = EXPOSURE * np.exp(A[:, None] + np.outer(B, K))
    results = run(fit("lee_carter", deaths, more="time 1..1 step month"))
    sigma = np.diff(K).std(ddof=1)
    known = {"a": A, "b": B, "k": K, "drift": -0.7, "sigma": sigma, "drift_sd": sigma / 3}
    for name, expected in (known | {"last_k": -3.3, "deviance": 0}).items():
        np.testing.assert_allclose(value(results, f"fit.{name}")[-1], expected, atol=1e-9)


def test_lee_carter_maximises_the_likelihood_with_empty_cells():
    exposure = EXPOSURE.copy()
    exposure[7, :2] = 0, 5
    deaths = np.random.default_rng(1).poisson(exposure * np.exp(A[:, None] + np.outer(B, K)))
    assert deaths[7, 1] == 0

    def fitted(x):
        return exposure * np.exp(x[:8, None] + np.outer(x[8:16], x[16:]))

    def residuals(x):
        deviances = 2 * special.kl_div(deaths, fitted(x))
        signed = np.sign(deaths - fitted(x)) * np.sqrt(abs(deviances))
        return [*signed.ravel(), x[8:16].sum() - 1, x[16:].sum()]

    best = optimize.least_squares(residuals, [*A, *B, *K], "3-point", ftol=1e-15, xtol=1e-15)
    results = run(fit("lee_carter", deaths, exposure))
    ours = np.concatenate([value(results, f"fit.{name}") for name in "abk"])
    np.testing.assert_allclose(ours, best.x, atol=1e-6)
    assert value(results, "fit.deviance") == pytest.approx(2 * best.cost)
    hasty = fit("lee_carter", deaths, exposure, "dim iteration = 0..2")
    assert "has not settled" in errors(hasty)[0].message


def test_cairns_blake_dowd_recovers_known_parameters():
    level, slope = -4 + K / 10, 0.1 + np.sin(K) / 100
    q = special.expit(level + np.outer(AGES - 63.5, slope))
    results = run(fit("cairns_blake_dowd", EXPOSURE * q / (1 - q / 2)))
    changes = np.diff([level, slope])
    known = {"level": level, "slope": slope, "q": q, "correlation": np.corrcoef(changes)[0, 1]}
    for name, series, change in zip(["level", "slope"], [level, slope], changes, strict=True):
        known[f"last_{name}"] = series[-1]
        known[f"{name}_drift"], known[f"{name}_sigma"] = change.mean(), change.std(ddof=1)
    for name, expected in known.items():
        np.testing.assert_allclose(value(results, f"fit.{name}"), expected, atol=1e-10)


def test_cairns_blake_dowd_solves_the_likelihood_equations_with_few_deaths():
    exposure = EXPOSURE / 50
    exposure[7, 0] = 0
    deaths = np.random.default_rng(1).poisson(exposure * np.exp(A[:, None]))
    assert (deaths == 0).sum() > 5
    text = fit("cairns_blake_dowd", deaths, exposure)
    surplus = deaths - (exposure + deaths / 2) * value(run(text), "fit.q")
    np.testing.assert_allclose([surplus.sum(axis=0), AGES @ surplus], 0, atol=1e-9)
    assert warnings(text) == []


@pytest.mark.parametrize("part", ["lee_carter", "cairns_blake_dowd"])
def test_a_fit_refuses_impossible_data(part):
    deaths = EXPOSURE / 100
    assert "deaths" in errors(fit(part, deaths, EXPOSURE * (AGES > 60)[:, None]))[0].message
    assert "deaths" in errors(fit(part, deaths * (K != 0)))[0].message
    uneven = fit(part, deaths).replace("2001..2010", "2001..2019 step 2")
    assert "years in a row" in errors(uneven)[0].message


@pytest.mark.parametrize(("step", "steps"), [("", 1), ("step month", 12)])
def test_the_projection_has_its_yearly_moments_in_any_step(step, steps):
    text = f"""time 1..2 {step}
dim age = 90..90
use "cairns_blake_dowd.pen" as part with centre = 75, first_level = -3, first_slope = 0.1,
    level_drift = -0.02, slope_drift = 0.001, level_sigma = 0.03, slope_sigma = 0.002,
    correlation = 0.6"""
    results = run(text, paths=60)
    terms = np.column_stack([np.ones(60), *map(results.paths, ["part.shock", "part.slope_shock"])])
    weights = np.linalg.lstsq(terms, special.logit(results.paths("part.q")[:, steps, 0]))[0]
    assert weights[0] == pytest.approx(-3.02 + 15 * 0.101)
    assert weights[1:] @ weights[1:] == pytest.approx(0.03**2 * (1 + 1 + 2 * 0.6))
