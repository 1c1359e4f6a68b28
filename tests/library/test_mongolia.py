"""The Mongolian model against an independent calculation, and against the paper's tables."""

from collections import defaultdict

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import lognorm

import pdsl
from pdsl.runtime.results import Options
from tests.library.mongolia_numpy import YEARS, project, rows
from tests.running import errors, run

MODEL = 'extends "mongolia_ndc.pen"\n'
REFORM = 'extends "mongolia_reform.pen"\n'
SALARIES = {"reported": 198_100, "earned": 326_800}
SCENARIOS = {
    (14, 55, "reported"): "published",
    (14, 55, "earned"): "earned",
    (19, 55, "reported"): "rate_19",
    (19, 55, "earned"): "rate_19_earned",
    (14, 60, "reported"): "age_60",
    (14, 60, "earned"): "age_60_earned",
    (19, 60, "reported"): "age_60_rate_19",
    (19, 60, "earned"): "age_60_rate_19_earned",
    (14, 65, "reported"): "age_65",
    (14, 65, "earned"): "age_65_earned",
    (19, 65, "reported"): "age_65_rate_19",
    (19, 65, "earned"): "age_65_rate_19_earned",
}
PAYOUTS = {
    "payout_with_min": "payout_with_minimum",
    "payout_no_min": "payout_without_minimum",
    "contributors_fund": "contributors_fund",
    "payment": "funded_payout",
}
GAPS = ("ndc_gap", "funded_gap", "people_gap")


@pytest.fixture(scope="module")
def cases():
    return pdsl.load("mongolia_ndc.pen").run(SCENARIOS.values(), show=[*GAPS, "pensioners"])


def values(results, name, scenario=None):
    return results.series(name, scenario).statistics["mean"]


def assert_agrees(results, expected, scenario=None):
    by_sex = np.column_stack([expected.pop("pensioners_female"), expected.pop("pensioners_male")])
    np.testing.assert_allclose(values(results, "pensioners", scenario), by_sex, rtol=1e-10)
    for name, figures in expected.items():
        if "replacement" in name:
            # There is no rate until the first women retire.
            figures = np.where(by_sex[:, 0] > 0, figures, np.nan)
        actual = values(results, name, scenario)
        np.testing.assert_allclose(actual, figures, rtol=1e-10, err_msg=name)


@pytest.mark.parametrize(("case", "scenario"), SCENARIOS.items(), ids=SCENARIOS.values())
def test_each_published_case_agrees_with_numpy(cases, case, scenario):
    rate, age, salary = case
    assert_agrees(cases, project(rate / 100, (age, max(age, 60)), SALARIES[salary]), scenario)


@pytest.mark.parametrize("scenario", ["base", "rate_19"])
def test_values_that_the_paper_never_tried_can_be_set(scenario):
    settings = {
        "contribution_rate": "16.5%",
        "salary": 250_000,
        "pension_age": "{female: 60, male: 65}",
        "salary_growth": "3%",
        "gdp_growth": "3%",
    }
    results = run(MODEL, scenario, set=settings, show="pensioners")
    assert_agrees(results, project(0.165, (60, 65), 250_000, growth=0.03))


def test_the_annuity_of_equation_7_agrees_with_numpy():
    assert_agrees(run(MODEL, "own_annuity", show="pensioners"), project(own_annuity=True))


def payout_gaps(cases):
    gaps = []
    for row in rows("published_ndc") + rows("published_funded"):
        scenario = SCENARIOS[int(row["contribution_pct"]), int(row["npa_female"]), row["salary"]]
        for column in PAYOUTS.keys() & row.keys():
            ours = values(cases, PAYOUTS[column], scenario)[int(row["year"]) - YEARS[0]]
            gaps.append(abs(ours / 1e6 / float(row[column]) - 1))
    assert len(gaps) == 3 * 56 + 84
    return np.array(gaps)


def test_payouts_are_as_near_the_paper_as_the_manual_says(cases):
    gaps = payout_gaps(cases)
    assert np.median(gaps) < 0.01
    assert gaps.max() < 0.069


def test_without_the_fitted_factors_they_are_as_far_off_as_the_manual_says():
    gaps = payout_gaps(run(REFORM, SCENARIOS.values(), set={"fitted_factors": "false"}))
    assert np.median(gaps) == pytest.approx(0.043, abs=0.0005)
    assert gaps.max() == pytest.approx(0.24, abs=0.005)


def test_at_65_a_higher_contribution_raises_the_deficit_in_11_of_12_cells(cases):
    published = defaultdict(list)
    for row in rows("published_ndc"):
        if row["npa_female"] == "65":
            published[row["contribution_pct"]].append(float(row["deficit"]))
    ours = [
        [values(cases, "deficit", SCENARIOS[rate, 65, salary])[15::5] for salary in SALARIES]
        for rate in (19, 14)
    ]
    is_raised = np.greater(published["19"], published["14"])
    assert (is_raised.sum(), len(is_raised)) == (11, 12)
    assert np.greater(*ours).ravel().tolist() == is_raised.tolist()


def test_the_unfitted_factors_agree_with_numpy():
    results = run(REFORM, "unfitted", set={"inequality": 0.786}, show="pensioners")
    assert_agrees(results, project(own_annuity=True, own_expectancy=True))


def test_the_transition_cost_is_the_accounts_and_the_pensions_in_payment():
    expected = project(transition=True)["transition_cost"]
    np.testing.assert_allclose(values(run(REFORM), "transition_cost"), expected, rtol=1e-10)


def test_the_ceiling_takes_the_employees_share_of_the_salaries_above_it():
    spread = 1 + 0.786**2
    salaries = lognorm(np.sqrt(np.log(spread)), scale=198_100 / np.sqrt(spread))
    ceiling = 10 * 0.33 * 326_800
    lost = quad(salaries.sf, ceiling, 100 * ceiling)[0] / 2 / 198_100
    results = run(REFORM, "with_ceiling", set={"inequality": 0.786}, show="pensioners")
    assert_agrees(results, project(rate=0.14 * (1 - lost)))


def test_the_expect_lines_meet_every_published_cell(cases):
    def compared(name, *scenarios):
        return sum(np.isfinite(values(cases, name, each)).sum() for each in scenarios)

    assert compared("ndc_gap", *SCENARIOS.values()) == 10 * len(rows("published_ndc"))
    assert compared("funded_gap", *SCENARIOS.values()) == 2 * len(rows("published_funded"))
    assert compared("people_gap", "published", "age_65") == 4 * len(rows("published_pensioners"))


@pytest.mark.parametrize(("compare", "status"), [("true", "failed"), ("false", "skipped")])
def test_a_changed_model_fails_the_tables_unless_it_opts_out(compare, status):
    text = MODEL + f"set hazard = 2 * hazard\nset compare_with_paper = {compare}"
    job = pdsl.loads(text).prepare(["rate_19_earned"], Options(engine="reference"))
    statuses = {v.expectation.description: v.status for v in job.test()["rate_19_earned"]}
    for figure in ("Payout with the minimum, mn", "Funded payout, mn", "Pensioners"):
        assert statuses[figure] == status


def test_a_change_of_growth_leaves_the_past_alone():
    slower = run(MODEL + "set salary_growth = if year < 2030 then 6% else 2%", show="national_wage")
    before = YEARS <= 2030
    payout = values(slower, "payout_with_minimum")
    np.testing.assert_allclose(payout[before], project()["payout_with_minimum"][before], rtol=1e-10)
    assert values(slower, "national_wage")[-1] == pytest.approx(326_800 * 1.06**20 * 1.02**19)


def test_a_pension_age_that_moves_is_refused():
    (refusal,) = errors(MODEL + "set pension_age = if year < 2030 then 60 else 65")
    assert "never moves" in refusal.message


def test_a_pooled_account_without_leavers_is_a_savings_account():
    text = """
time 2020..2030
use "pooled_account.pen" as account with interest = 5%, first_balance = 1000, members = 50,
    contribution = 100, leavers = 0, retirees = 0, pension_age = 65, balance_ratio = 2,
    divisor = 20, pensioners = 0
"""
    pension = values(run(text, show="account.new_pension"), "account.new_pension")
    # By the start of 2030, the nine years from 2021 have each had a contribution and interest.
    balance = 1000 * 1.05**9 + 100 * 1.05 * (1.05**9 - 1) / 0.05
    assert pension[-1] == pytest.approx(2 * balance / 20)
