"""Kuné's closed forms against numerical searches, and his economy against its steady states."""

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

import pdsl

PENSION_RATIO, PROGRESS, POPULATION_GROWTH = 0.7, 0.02, 0.005
WORKING, RETIRED = np.arange(16, 65), np.arange(65, 80)


def pensioner_ratio(rate):
    return np.exp(-rate * RETIRED).sum() / np.exp(-rate * WORKING).sum()


PAY_AS_YOU_GO = PENSION_RATIO * pensioner_ratio(POPULATION_GROWTH)


def saving_rate(share, sigma):
    return sigma / (1 - (1 - sigma) * share)


def equation_20(share, mu=0.3, sigma=0.15):
    return PAY_AS_YOU_GO - share / (1 - mu) * (mu - saving_rate(share, sigma))


def economy(**settings):
    """A function that gives the mean of a reported name."""
    results = pdsl.load("aaron_rule.pen").run(set=settings)
    return lambda name: results.series(name).statistics["mean"]


@pytest.mark.parametrize(
    ("mu", "sigma"), [(0.3, 0.15), (0.4, 0.05), (0.3, 0.29), (0.3, 0.3), (0.25, 0.4)]
)
def test_the_optimum_is_the_least_of_equation_20_in_each_regime(mu, sigma):
    figure = economy(capital_share=mu, saving_propensity=sigma, trial_share=0.2)
    least = minimize_scalar(equation_20, bounds=(0, 1), args=(mu, sigma), options={"xatol": 1e-10})
    assert figure("optimal_fund_share") == pytest.approx(least.x, abs=1e-6)
    assert figure("least_contribution") == pytest.approx(least.fun, abs=1e-9)
    assert figure("trial_contribution") == pytest.approx(equation_20(0.2, mu, sigma))
    assert saving_rate(figure("golden_rule_share"), sigma) == pytest.approx(mu)
    assert (figure("funded_pension") == 0) == (sigma >= mu)


def test_the_funded_pension_is_what_the_funded_contributions_buy():
    figure = economy()
    funded, interest = figure("funded_pension"), figure("optimal_interest")
    assert interest == pytest.approx(0.3 * 0.025 / np.sqrt(0.3 * 0.15))
    unfunded_rate = (PENSION_RATIO - funded) * pensioner_ratio(POPULATION_GROWTH)
    funded_rate = figure("least_contribution") - unfunded_rate
    paid_in = funded_rate * np.exp((PROGRESS - interest) * WORKING).sum()
    assert paid_in == pytest.approx(funded * np.exp((PROGRESS - interest) * RETIRED).sum())


@pytest.mark.parametrize(("rate", "start"), [(0.15, 0.25), (0.15, 0.9), (0.17, 0.3), (0.25, 0)])
def test_the_fund_share_settles_on_the_larger_root(rate, start):
    root = brentq(lambda share: equation_20(share) - rate, 0.35, 0.99)
    shares = economy(contribution_rate=rate, initial_fund_share=start)("fund_share")
    assert shares[0] == pytest.approx(start)
    assert shares[-1] == pytest.approx(root, abs=1e-5)


def test_the_smaller_root_parts_growth_from_ruin():
    root = brentq(lambda share: equation_20(share) - 0.15, 0, 0.34)
    assert np.all(np.diff(economy(initial_fund_share=root + 1e-4)("fund_share")) > 0)
    shares = economy(initial_fund_share=root - 1e-3)("fund_share")
    assert shares.min() == shares[-1] == 0


def test_the_first_centuries_follow_equations_1_to_11():
    capital = (saving_rate(0.3, 0.15) / 0.025) ** (1 / 0.7)
    fund, shares = 0.3 * capital, []
    for year in range(300):
        shares.append(fund / capital)
        product = capital**0.3 * np.exp(0.025 * year) ** 0.7
        fund_saving = product * (0.7 * (0.15 - PAY_AS_YOU_GO) + 0.3 * shares[-1])
        fund += fund_saving
        capital += fund_saving + 0.15 * (product - fund_saving)
    np.testing.assert_allclose(economy()("fund_share")[:300], shares, rtol=1e-11)


def test_the_least_contribution_splits_as_equation_14():
    figure = economy()
    at_interest = pensioner_ratio(figure("optimal_interest") - PROGRESS)
    unfunded = figure("unfunded_pension") * pensioner_ratio(POPULATION_GROWTH)
    funded = figure("funded_pension") * at_interest
    assert figure("least_contribution_funded") == pytest.approx(funded)
    assert figure("least_contribution_unfunded") == pytest.approx(unfunded)


def test_the_golden_funded_pension_is_the_limit_of_the_general_formula():
    share = (1 - 0.15 / 0.3) / (1 - 0.15) - 1e-6
    interest = 0.3 * 0.025 / saving_rate(share, 0.15)
    saved = pensioner_ratio(POPULATION_GROWTH) - pensioner_ratio(interest - PROGRESS)
    expected = (PAY_AS_YOU_GO - equation_20(share)) / saved
    results = pdsl.load("aaron_golden_rule.pen").run()
    ours = results.series("golden_funded_pension").statistics["mean"]
    assert ours == pytest.approx(expected, rel=1e-4)


def test_without_household_saving_the_fund_comes_to_own_all_capital():
    figure = economy(saving_propensity=0)
    assert figure("golden_rule_share") == 1
    assert figure("fund_share")[-1] == pytest.approx(1)
    assert figure("least_contribution") == pytest.approx(PAY_AS_YOU_GO - 0.3 / 0.7)
    assert np.isnan(figure("optimal_interest"))


@pytest.mark.parametrize(
    ("pension_ratio", "warnings"),
    [(0.16, ["the least contribution"]), (0.17, ["the pay-as-you-go pension"]), (0.57, [])],
)
def test_an_optimum_that_the_paper_rules_out_draws_a_warning(pension_ratio, warnings):
    notes = pdsl.load("aaron_rule.pen").run(set={"pension_ratio": pension_ratio}).notes
    assert [note.message.split(" is negative")[0] for note in notes] == warnings
