"""Donorov's model in plain NumPy, a cohort at a time, sharing only its data with the .pen file."""

import csv
from pathlib import Path

import numpy as np
from scipy.stats import lognorm

DATA = Path(__file__).parents[2] / "stdlib" / "data"
YEARS = np.arange(2010, 2051)
SEXES = ("female", "male")
# By pension age: the retiree's balance ratio, the life-expectancy factor, the annuity factor.
FACTORS = {55: (4.79, 23.43, 12.34), 60: (4.79, 19.24, 11.62), 65: (6.28, 15.03, 8.75)}


def rows(name):
    with (DATA / f"mongolia_{name}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


POPULATION = {(row["sex"], int(row["year"])): row for row in rows("population")}


def band(sex, lowest_age, year):
    dates = range(2010, 2101, 5)
    return 1000 * np.interp(
        year, dates, [float(POPULATION[sex, d][str(lowest_age)]) for d in dates]
    )


def membership(born):
    return (np.sign(born - 1960) + 1) / 2


def hazards(sex, ages, year):
    period = max(2010, (year - 1) // 5 * 5)
    bands = np.arange(50, 91, 5)
    knots = [np.log(band(sex, b, period) / band(sex, b + 5, period + 5)) / 5 for b in bands]
    return np.interp(ages + 0.5, bands + 5, knots)


HAZARD = {sex: np.array([hazards(sex, np.arange(151), y) for y in YEARS]) for sex in SEXES}


def annuity(sex, age, k, interest):
    """Equation 7 on the table of year k. Nobody is paid beyond 110."""
    alive = np.exp(-np.cumsum(HAZARD[sex][k, age:110]))
    return alive @ (1 + interest) ** -np.arange(1.0, len(alive) + 1) + 11 / 24


def project(
    rate=0.14,
    ages=(55, 60),
    salary=198_100,
    growth=0.06,
    own_annuity=False,
    own_expectancy=False,
    transition=False,
):
    """Yearly series from 2010, under the names of the .pen model."""
    pension_age = dict(zip(SEXES, ages, strict=True))
    index = (1 + growth) ** (YEARS - 2010.0)
    wage = 326_800 * index / (1 + growth)
    contribution = 12 * salary * index * rate * 0.90 * 0.98
    actives = sum(
        band(sex, age // 5 * 5, YEARS) / 5 * membership(YEARS - age)
        for sex, x in pension_age.items()
        for age in range(20, x)
    )
    retirees = {
        sex: (band(sex, x - 5, YEARS) + band(sex, x, YEARS)) / 10 * membership(YEARS - x)
        for sex, x in pension_age.items()
    }
    leaving = sum((0.683 + FACTORS[x][0]) * retirees[sex] for sex, x in pension_age.items())

    def last_years_balance(interest):
        f = [2_632_000.0]
        for k in range(1, len(YEARS)):
            kept = f[-1] * (actives[k - 1] - leaving[k])
            paid = contribution[k] * (actives[k - 1] + actives[k]) / 2
            f.append((1 + interest) * (kept + paid) / actives[k])
        return np.array([f[0], *f[:-1]])

    notional, idle, funded = (last_years_balance(r) for r in (growth, 0, 0.04))
    totals = np.zeros((5, len(YEARS)))
    series, reserve = {}, np.zeros(len(YEARS))
    for sex, x in pension_age.items():
        ratio, expectancy, factor = FACTORS[x]
        if own_annuity:
            factor = np.array([annuity(sex, x, k, 0.04) for k in range(len(YEARS))])
        expectancy = np.full(len(YEARS), expectancy)
        if own_expectancy:
            expectancy = np.array([annuity(sex, x, k, 0) + 1 / 24 for k in range(len(YEARS))])
        minimum = (0.20 + 0.005 * (x - 27 - 15)) * wage
        pension = ratio * notional / (12 * expectancy)
        funded_pension = ratio * funded / (12 * factor)
        series[f"pensioners_{sex}"] = np.zeros(len(YEARS))
        for j in range(len(YEARS)):
            ahead = np.arange(j, len(YEARS))
            hazard = HAZARD[sex][ahead, x + ahead - j]
            alive = retirees[sex][j] * np.exp(hazard / 2 - np.cumsum(hazard))
            share, paid = floored(pension[j], minimum[j:])
            own = ratio * idle[j] / (12 * expectancy[j])
            for row, each in enumerate((paid, pension[j], own, funded_pension[j], share)):
                totals[row, j:] += alive * each
            series[f"pensioners_{sex}"][j:] += alive
            for k in ahead[1:] if transition else []:
                opening = retirees[sex][j] * np.exp(-hazard[: k - j].sum())
                reserve[k] += opening * 12 * pension[j] * annuity(sex, x + k - j, k, 0.04)
        if sex == "female":
            series["replacement_with_minimum"] = floored(pension, minimum)[1] / wage
            series["replacement_without_minimum"] = pension / wage
            series["funded_replacement"] = funded_pension / wage

    if transition:
        series["transition_cost"] = notional * np.array([actives[0], *actives[:-1]]) + reserve
    with_minimum, without_minimum, contributors, funded_payout, on_minimum = totals
    everyone = series["pensioners_female"] + series["pensioners_male"]
    deficit = with_minimum - contributors
    with np.errstate(invalid="ignore"):
        return series | {
            "all_pensioners": everyone,
            "payout_with_minimum": with_minimum,
            "payout_without_minimum": without_minimum,
            "contributors_fund": contributors,
            "funded_payout": funded_payout,
            "share_on_minimum": on_minimum / everyone,
            "deficit": deficit,
            "minimum_effect": (with_minimum - without_minimum) / deficit,
            "financing_effect": (without_minimum - contributors) / deficit,
            "monthly_deficit_to_gdp": deficit / (8252e9 * index),
            "deficit_to_gdp": 12 * deficit / (8252e9 * index),
        }


def floored(mean, floor):
    """The share of lognormal pensions under the floor, and the mean once they are raised to it."""
    spread = 1 + 0.786**2
    sigma = np.sqrt(np.log(spread))
    share = lognorm.cdf(floor, sigma, scale=mean / np.sqrt(spread))
    return share, floor * share + mean * lognorm.sf(floor, sigma, scale=mean * np.sqrt(spread))
