"""Wenting's models against his equations, written out again in NumPy."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import norm

import pdsl
from tests.running import close, run

RETURNS = np.array([0.08, 0.05, 0.07])
RISKS = np.array([0.213, 0.073, 0.088])
CORRELATION = np.array([[1, 0.35, 0.1], [0.35, 1, 0.1], [0.1, 0.1, 1]])
COVARIANCE = np.outer(RISKS, RISKS) * CORRELATION
MIX = np.array([0.4, 0.5, 0.1])


@dataclass(frozen=True)
class Fund:
    funding: float = 1.4
    refund: float = 0.4
    rise: float = 0.0
    indexation: object = 0.03
    pensions: float = 35
    growth: tuple = (0.05, 0.04, 0.08)
    mix: tuple = tuple(MIX)
    simplified: bool = False
    bond_extra: float = 0.0
    risk_level: float = 1.0
    horizon: float = 1.0


def project(fund):
    """Funding and the risk of underfunding in years 0 to 20."""
    mix = np.array(fund.mix)
    mean, sd = mix @ RETURNS + mix[1] * fund.bond_extra, np.sqrt(mix @ COVARIANCE @ mix)
    liabilities, surplus = 1000, 1000 * (fund.funding - 1)
    flows = np.array([80, 80 * (1 - fund.refund), fund.pensions])
    for indexation in np.broadcast_to(fund.indexation, 21):
        cost, paid, pensions = flows
        base = liabilities if fund.simplified else liabilities + cost - pensions
        next_surplus = surplus * (1 + mean) + (mean - 0.04 - indexation) * base - (cost - paid)
        next_liabilities = liabilities * (1 + indexation) + cost - pensions + 0.04 * base
        margin = liabilities + surplus - fund.risk_level * liabilities
        change = next_liabilities + next_surplus - fund.risk_level * next_liabilities - margin
        spread = sd * (base + surplus) * np.sqrt(fund.horizon)
        yield 1 + surplus / liabilities, norm.cdf(0, margin + fund.horizon * change, spread)
        liabilities, surplus = next_liabilities, next_surplus
        flows = flows * (1 + np.array(fund.growth)) * (1 + indexation) * [1, 1 + fund.rise, 1]


def assert_follows(results, fund):
    funding, risk = np.transpose(list(project(fund)))
    close(results.series("funding").statistics["mean"], funding)
    close(results.series("underfunding_risk").statistics["mean"], risk)


FUNDS = {
    "base": Fund(),
    "refund_withdrawn": Fund(1.2, 0),
    "recovery_plan": Fund(1.2, -0.2, 0.01, 0.02),
    "steady_fund": Fund(1.3, 0, 0, 0.02, 40, (0.02, 0.02, 0.02), (0.4, 0.45, 0.15)),
    "simplified": Fund(simplified=True),
}


@pytest.mark.parametrize("scenario", FUNDS)
def test_each_scenario_follows_the_appendix(scenario):
    assert_follows(pdsl.load("dutch_alm.pen").run(scenario, engine="reference"), FUNDS[scenario])


def test_a_change_of_indexation_does_not_reprice_the_past():
    results = run('extends "dutch_alm.pen"\nif year >= 8 then indexation = 1%')
    assert_follows(results, replace(Fund(), indexation=np.where(np.arange(21) >= 8, 0.01, 0.03)))


def test_the_risk_of_underfunding_does_not_foresee_a_crash():
    calm = run('extends "dutch_alm.pen"').paths("underfunding_risk")[0]
    crash = run('extends "dutch_alm.pen"\nif year == 3 then realised_return = -20%')
    risk = crash.paths("underfunding_risk")[0]
    close(risk[:4], calm[:4])
    assert risk[4] > calm[4]


def test_without_volatility_the_risk_is_all_or_nothing():
    results = run('extends "dutch_alm.pen"\nset volatility = 0')
    in_deficit = results.paths("funding")[0, 1:] < 1
    close(results.paths("underfunding_risk")[0, :-1], in_deficit)


@pytest.mark.parametrize("scenario", FUNDS)
def test_each_share_of_equities_has_the_risk_of_a_fund_that_holds_it(scenario):
    results = pdsl.load("dutch_panels.pen").run(scenario, engine="reference")
    fund = FUNDS[scenario]
    assert_follows(results, fund)
    mixes = [(share, 1 - share - fund.mix[2], fund.mix[2]) for share in np.linspace(0, 0.8, 9)]
    expected = [[risk for _, risk in project(replace(fund, mix=mix))] for mix in mixes]
    close(results.series("risk_by_equities").statistics["mean"].T, expected)


def test_the_panels_other_inputs_move_the_return_and_the_risk():
    settings = {"extra_bond_return": "1%", "risk_funding": "105%", "risk_horizon": 3}
    results = run('extends "dutch_panels.pen"', set=settings)
    assert_follows(results, Fund(bond_extra=0.01, risk_level=1.05, horizon=3))


def test_the_glide_path_takes_as_long_as_it_is_given():
    results = run('extends "dutch_panels.pen"', "glide_path", set={"glide_years": 10})
    close(results.paths("funding")[0], np.minimum(1.05 + 0.015 * np.arange(21), 1.2))
    # Year 0 ends with liabilities of 1,116.8, and a surplus of 50 x 1.064 - 0.6% x 1,045.
    close(results.paths("glide_payment")[0, 0], 0.065 * 1116.8 - (53.2 - 6.27))


def steer(returns):
    """Funding, lost purchasing power and the sponsor's cost on one path of portfolio returns."""
    liabilities, surplus, pension_level = 1000, 400, 1
    fundings, losses, sponsor_cost = [], [], 0
    for year, earned in enumerate(returns):
        funding = 1 + surplus / liabilities
        indexation = [0, 0.01, 0.02, 0.03][np.digitize(funding, [1.05, 1.10, 1.25])]
        cost, pensions = 80 * (1.05 * 1.03) ** year, 35 * 1.08**year * pension_level
        offers = [cost + indexation * liabilities, cost, cost / 2, 0]
        paid = offers[np.digitize(funding, [1.15, 1.30, 1.40])] + max(0, -surplus)
        fundings.append(funding)
        losses.append(1 - pension_level / 1.02**year)
        sponsor_cost += paid / 1.04**year
        base = liabilities + cost - pensions
        surplus += (earned - 0.04 - indexation) * base + earned * surplus - cost + paid
        liabilities = 1.04 * base + indexation * liabilities
        pension_level *= 1 + indexation
    return fundings, losses, sponsor_cost


def test_the_ladder_steers_every_path_as_the_decision_table_says():
    results = pdsl.load("dutch_ladder.pen").run(paths=200, engine="reference")
    steered = [steer(returns) for returns in results.paths("asset_return") @ MIX]
    for column, name in enumerate(["funding", "lost_purchasing_power", "sponsor_cost"]):
        close(results.paths(name), [path[column] for path in steered])
    assert set(results.paths("contribution_policy").ravel()) == {1, 2, 3, 4, 5}
    assert set(results.paths("indexation_policy").ravel()) == {1, 2, 3, 4}


@pytest.mark.parametrize(
    ("funding", "rows"),
    [
        ("100%", (1, 1)),
        ("105%", (2, 2)),
        ("110%", (3, 2)),
        ("115%", (3, 3)),
        ("125%", (4, 3)),
        ("130%", (4, 4)),
        ("140%", (4, 5)),
    ],
)
def test_a_fund_that_opens_on_a_threshold_takes_the_stated_row(funding, rows):
    results = pdsl.load("dutch_ladder.pen").run(
        set={"initial_funding": funding}, paths=2, engine="reference"
    )
    ladders = ("indexation_policy", "contribution_policy")
    assert tuple(results.paths(name)[0, 0] for name in ladders) == rows


@pytest.fixture(scope="module")
def mixes():
    return pdsl.load("asset_mixes.pen").run(engine="reference")


# Returns and risks in per cent, then correlations: alternative, equities, bonds.
STUDIES = [
    ([12.1, 8.2, 7.6], [10.8, 18.4, 3.8], [0.8, -0.1, 0.2]),
    ([8.6, 13.2, 6.3], [12.7, 20.2, 11.2], [0.8, 0.5, 0.5]),
    ([9.0, 12.8, 9.4], [6.2, 15.9, 7.6], [0.5, 0.2, 0.2]),
    ([12.4, 12.8, 9.4], [6.2, 15.9, 7.6], [0.5, 0.2, 0.2]),
    ([14, 9, 8], [11, 16, 4], [0.3, 0, 0]),
    ([11, 9], [18, 16], [-0.3]),
]


def moments(study):
    returns, risks, correlations = map(np.array, STUDIES[study])
    upper = np.zeros((len(returns), len(returns)))
    upper[np.triu_indices(len(returns), 1)] = correlations
    return returns, (np.eye(len(returns)) + upper + upper.T) * np.outer(risks, risks)


@pytest.mark.parametrize("study", range(len(STUDIES)))
def test_the_curves_follow_the_covariance_matrices(mixes, study):
    returns, covariance = moments(study)
    size = len(returns)
    weights = np.array([[a] + [(1 - a) / (size - 1)] * (size - 1) for a in np.linspace(0, 1, 11)])
    close(mixes.series("curve_return").statistics["mean"][:, study], weights @ returns / 100)
    variances = np.einsum("wi,ij,wj->w", weights, covariance, weights)
    close(mixes.series("curve_risk").statistics["mean"][:, study], np.sqrt(variances) / 100)


def test_the_chance_of_a_deficit_is_normal(mixes):
    funding = np.linspace(1.05, 1.30, 6)

    def chance(mix, cut=0):
        sd = np.sqrt(mix @ COVARIANCE @ mix) - cut
        return norm.cdf(1.06, funding * (1 + mix @ RETURNS), funding * sd)

    by_equities = [chance(np.array([e, 0.9 - e, 0.1])) for e in np.linspace(0, 0.9, 10)]
    close(mixes.series("risk_by_equities").statistics["mean"], by_equities)
    by_volatility = [chance(MIX, points / 100) for points in range(4)]
    close(mixes.series("risk_by_volatility").statistics["mean"], by_volatility)


def least_risk(returns, covariance, target):
    goals = {"type": "eq", "fun": lambda mix: [mix.sum() - 1, mix @ returns - target][: len(mix)]}
    start = np.full(len(returns), 1 / len(returns))
    bounds = [(0, 1)] * len(returns)
    best = minimize(lambda w: w @ covariance @ w, start, bounds=bounds, constraints=goals, tol=1e-9)
    return np.sqrt(best.fun)


@pytest.mark.parametrize("study", range(len(STUDIES)))
def test_the_frontiers_are_what_an_optimiser_finds(study):
    results = pdsl.load("efficient_frontiers.pen").run(engine="reference")
    frontier = results.series("frontier_risk").statistics["mean"][:, study]
    all_returns, all_covariances = moments(study)
    for menu, first in enumerate([1, 0]):
        returns, covariance = all_returns[first:], all_covariances[first:, first:]
        targets = np.linspace(returns.min(), returns.max(), 21)
        risks = np.array([least_risk(returns, covariance, target) for target in targets])
        lowest = 20 - risks[::-1].argmin()
        assert np.isnan(frontier[:lowest, menu]).all()
        np.testing.assert_allclose(100 * frontier[lowest:, menu], risks[lowest:], rtol=1e-5)
