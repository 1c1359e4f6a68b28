"""db_projection.pen against a path followed member by member, and its identities."""

from dataclasses import replace
from math import exp

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pdsl
from tests.library import scheme_by_hand as by_hand
from tests.library.scheme_by_hand import Member, Plan
from tests.library.scheme_runs import CENSUS, census, figure, run, warnings

YEARS = 8
SHORT = f"""\
extends "db_projection.pen"
time 2027..{2026 + YEARS}
set intake = {list(range(1, YEARS))}
paths 1
"""
NAMES = [
    *("projected_liability", "projected_cost", "benefits", "contributions", "assets", "funding"),
    *("inflation", "shift", "asset_return", "equity_shock", "payroll"),
]


def project(folder, plan, **settings):
    """The members, the valuation's liability, and one path."""
    file = census(folder, CENSUS.format(earned=9000 if plan.career_average else ""))
    (folder / "short.pen").write_text(SHORT, encoding="utf-8")
    results = run(file, folder / "short.pen", set=plan.settings() | settings, show=NAMES)
    members = list(by_hand.read_census(file, plan).values())
    return members, figure(results, "liability")[0], {name: figure(results, name) for name in NAMES}


def price(start, years, shift):
    ends = [(1 + by_hand.spot(term)) ** -term for term in (start, start + years)]
    return ends[1] / ends[0] * exp(-shift * years)


def revalue(members, plan, path, step):
    """The liability, the service cost, the benefits and the pay of one year, from the beginning."""
    lives = [(0, member) for member in members]
    for start in range(1, step + 1):
        pay = 40_000 * 1.0325**start * np.prod((1 + path["inflation"][:start]) / 1.025)
        for sex, spouse_age in ("female", 33), ("male", 27):
            entrant = Member("active", sex, 30, 0, pay / 2, 0, 0.8, spouse_age, 2027 + start)
            lives.append((start, entrant))
    ends = np.array([price(step, term, path["shift"][step]) for term in range(122)])
    middles, totals = np.sqrt(ends[:-1] * ends[1:]), np.zeros(4)
    for start, member in lives:
        now = step - start
        so_far = replace(plan, inflation=dict(enumerate(path["inflation"][start:step])))
        past, _ = by_hand.cash_flows(member, so_far, lambda term, now=now: term < now)
        coming, pay = by_hand.cash_flows(member, so_far, lambda term, now=now: term == now)
        values = [flows[now:] @ middles[: 121 - now] for flows in (past, coming)]
        totals += [*values, past[now] + coming[now], pay[now]]
    return totals


@pytest.mark.parametrize(
    ("plan", "within"),
    [(Plan(), 1e-10), (Plan(career_average=True), 1e-10), (Plan(increase_cap=0.025), 1e-3)],
    ids=["final pay", "career average", "two caps"],
)
def test_a_path_member_by_member(tmp_path, plan, within):
    members, liability, path = project(tmp_path, plan, entrants=1, inflation_sd="5%")
    assert path["inflation"][:-1].min() < 0 or path["inflation"][:-1].max() > 0.05
    assert path["projected_liability"][0] == pytest.approx(liability, rel=1e-12)
    names = "projected_liability", "projected_cost", "benefits", "payroll"
    for step in 1, YEARS - 1:
        ours = [path[name][step] for name in names]
        assert_allclose(ours, revalue(members, plan, path, step), rtol=within)


def test_the_fund_follows_its_policy_and_conserves_money(tmp_path):
    _, liability, path = project(
        tmp_path, Plan(), entrants=0, holiday_above="103%", equity_sd="40%"
    )
    assets, kinds = 0.95 * liability, set()
    for step in range(YEARS - 1):
        assert path["assets"][step] == pytest.approx(assets, rel=1e-12)
        shift, deficit = path["shift"][step], path["projected_liability"][step] - assets
        cash = 1 / price(step, 1, shift)
        paid_in = path["projected_cost"][step] * cash**0.5 + max(deficit, 0) / 8
        is_holiday = assets > 1.03 * path["projected_liability"][step]
        kinds.add("holiday" if is_holiday else "deficit" if deficit > 0 else "normal")
        equities = (cash + 0.035) * exp(0.4 * path["equity_shock"][step] - 0.08)
        bonds = price(step + 1, 19, path["shift"][step + 1]) / price(step, 20, shift)
        growth = 0.4 * equities + 0.6 * bonds
        assets = (
            assets * growth + (paid_in * (not is_holiday) - path["benefits"][step]) * growth**0.5
        )
    assert {"holiday", "deficit"} <= kinds


def test_a_full_fund_stays_full_when_all_goes_as_expected(tmp_path):
    calm = dict.fromkeys(["inflation_sd", "rate_sd", "equity_sd", "equity_premium"], 0)
    _, _, path = project(tmp_path, Plan(revaluation_cap=0.01), opening_funding=1, **calm)
    assert_allclose(path["funding"], 1, rtol=1e-12)
    assert path["assets"][-1] > 3 * path["assets"][0]


def run_short(folder, row, **settings):
    (folder / "short.pen").write_text(SHORT, encoding="utf-8")
    return run(census(folder, row), folder / "short.pen", set=settings)


def test_a_method_that_values_other_benefits_is_refused(tmp_path):
    row = "1,active,male,1980-01-01,2005-01-01,50000,,\n"
    with pytest.raises(pdsl.PdslError, match="does not open at the valuation"):
        run_short(tmp_path, row, **{"method.benefits.pay_rise": "2.5%"})


def test_a_scheme_with_no_liability_yet_and_the_library_s_entrants(tmp_path):
    results = run_short(tmp_path, "1,active,male,1980-01-01,2026-12-31,50000,,\n")
    assert np.isnan(figure(results, "funding")[0])
    assert figure(results, "chance_of_deficit")[0] == 0
    assert any("set `entrants`" in each for each in warnings(results))
