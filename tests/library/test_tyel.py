"""The TyEL model against the paper's equations, written out again in NumPy."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import shapiro

import pdsl

DATA = Path(__file__).parents[2] / "stdlib" / "data"
YEARS = np.arange(2025, 2076)
PEOPLE = pd.read_csv(DATA / "finland_projection.csv", index_col="year")
DEPENDENCY = PEOPLE["age_65_plus"] / PEOPLE["age_25_64"]
ECONOMY = 1.035 ** (YEARS - 2024)
BENEFITS = 36.2e9 * ECONOMY * DEPENDENCY[YEARS].to_numpy() / DEPENDENCY[2024]
PAST = pd.read_csv(DATA / "finland_returns.csv")["return_pct"].to_numpy() / 100
HISTORY = PAST - PAST.mean() + 0.057


def year_end_funds(returns, steered=False):
    fund, level, funds = np.full(len(returns), 272e9), 1, []
    for earned, economy, benefits in zip(returns.T, ECONOMY, BENEFITS, strict=True):
        if steered:
            level = level * np.select([fund < 4 * benefits, fund > 10 * benefits], [1.02, 0.98], 1)
        fund = fund * (1 + earned) + (27.5e9 * level + 4.7e9 - 0.4e9) * economy - benefits
        funds.append(fund)
    return np.transpose(funds)


def within_a_hundred_euros(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=100)


@pytest.fixture(scope="module")
def base():
    return pdsl.load("tyel.pen").run()


def test_the_central_path_earns_the_mean_return(base):
    expected = year_end_funds(np.full((1, len(YEARS)), 0.057))[0]
    within_a_hundred_euros(base.series("year_end_fund").statistics["central"], expected)


def test_pensions_are_discounted_from_the_end_of_each_year(base):
    expected = BENEFITS @ 1.06 ** -(YEARS - 2024.0)
    within_a_hundred_euros(base.series("pensions_npv").statistics["mean"], expected)


def test_returns_are_drawn_from_the_shifted_history(base):
    drawn = np.unique(base.paths("investment_return"))
    np.testing.assert_allclose(drawn, np.unique(HISTORY), atol=1e-14)


@pytest.mark.parametrize("scenario", ["base", "steered"])
def test_every_path_follows_equation_1(scenario):
    results = pdsl.load("tyel.pen").run(scenario, paths=100, engine="reference")
    expected = year_end_funds(results.paths("investment_return"), scenario == "steered")
    within_a_hundred_euros(results.paths("year_end_fund"), expected)


def test_the_ruin_curve_agrees_with_a_simulation_on_other_draws(base):
    returns = np.random.default_rng(1).choice(HISTORY, (100_000, len(YEARS)))
    expected = (year_end_funds(returns) < 0).mean(axis=0)
    error = np.sqrt(expected * (1 - expected) * (1 / 10_000 + 1 / 100_000))
    ours = base.series("ruin_probability").statistics["mean"]
    # The first ruins are single paths, which a normal error does not describe.
    assert np.all(np.abs(ours - expected) <= 4 * error + 2 / 10_000)


def test_the_papers_present_value_is_the_sum_without_ageing(base):
    expected = 36.2e9 * ECONOMY @ 1.06 ** -(YEARS - 2024.0)
    ours = base.series("pensions_npv_without_ageing").statistics["mean"]
    within_a_hundred_euros(ours, expected)
    assert round(expected / 1e9) == 1055


@pytest.mark.parametrize(("arrival_age", "integration"), [(30, 1), (55, 0.6)])
def test_immigrants_pay_in_and_then_draw_pensions(arrival_age, integration):
    by_age = pd.read_csv(DATA / "finland_projection_by_age.csv", index_col="year")
    workers, pensioners = np.zeros((2, len(YEARS)))
    for first_year in YEARS[1:]:
        alive = 10_000 * integration
        for age, year in enumerate(range(first_year, 2076), arrival_age + 1):
            if age > 100:
                break
            if age > 65:
                alive *= min(1, by_age.at[year, str(age)] / by_age.at[year - 1, str(age - 1)])
            (workers if age < 65 else pensioners)[year - 2025] += alive
    more_workers = 1 + workers / PEOPLE["age_25_64"][YEARS].to_numpy()
    more_pensioners = 1 + pensioners / PEOPLE["age_65_plus"][YEARS].to_numpy()
    net_income = 31.8e9 * ECONOMY * more_workers - BENEFITS * more_pensioners
    expected = 272e9 * 1.057**51 + net_income @ 1.057 ** (2075.0 - YEARS)
    settings = {"arrival_age": arrival_age, "integration": integration}
    model = pdsl.load("tyel_discussion.pen")
    results = model.run("higher_immigration", set=settings, paths=1, engine="reference")
    within_a_hundred_euros(results.series("year_end_fund").statistics["central"][-1], expected)


@pytest.mark.parametrize("returns", [PAST, np.random.default_rng(2).normal(0.05, 0.1, 21)])
def test_the_tests_on_returns_agree_with_scipy(returns):
    model = pdsl.load("tyel_returns.pen")
    results = model.run(set={"past_return": returns.tolist()}, engine="reference")
    deviation = returns - returns.mean()
    expected = [*shapiro(returns), deviation[1:] @ deviation[:-1] / (deviation @ deviation)]
    names = ["shapiro_wilk", "p_value", "autocorrelation"]
    ours = [results.series(name).statistics["mean"] for name in names]
    np.testing.assert_allclose(ours, expected, atol=1e-6)
