"""db_valuation.pen against a calculation made exit by exit, and on the censuses of users."""

import subprocess
import sys
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdsl
from pdsl.cli import main
from tests.library import scheme_by_hand as by_hand
from tests.library.scheme_by_hand import Plan
from tests.library.scheme_runs import CENSUS, census, figure, run, warnings

ROOT = Path(__file__).parents[2]
PENSIONER = "1,pensioner,male,1951-01-25,,,18000,\n"


@pytest.mark.parametrize(
    "plan",
    [Plan(), Plan(True, normal_age=66.5, earliest_age=58, increase_cap=0.02, revaluation_cap=0.01)],
    ids=["final pay", "career average"],
)
def test_every_figure_exit_by_exit(tmp_path, plan):
    file = census(tmp_path, CENSUS.format(earned=9000 if plan.career_average else ""))
    results = run(file, set=plan.settings())
    members = list(by_hand.read_census(file, plan).values())
    values = [by_hand.value(member, plan) for member in members]

    def agrees(name, expected, within=1e-10):
        assert_allclose(figure(results, name), expected, rtol=within, atol=1e-7, err_msg=name)

    for name in "liability", "service_cost", "entry_age":
        agrees(f"member_{name}", [each[name] for each in values])
    for name in "liability", "service_cost", "normal_cost":
        agrees(name, sum(each[name] for each in values))
    agrees("entry_age_liability", sum(each["entry_age"] for each in values))
    agrees("group_liability", by_hand.by_status(members, values, "liability"))
    groups = by_hand.by_status(members, values, "cash_flow")
    agrees("cash_flow", groups.T)

    flows, middles = groups.sum(axis=0), np.arange(121) + 0.5
    liability = by_hand.present_value(flows)
    agrees("duration", by_hand.present_value(flows * middles) / liability)
    assert flows @ (1 + figure(results, "equivalent_rate")) ** -middles == pytest.approx(liability)
    agrees("pv01", by_hand.present_value(flows, lambda k: by_hand.spot(k) - 1e-4) - liability, 2e-3)

    def lower(term):
        return by_hand.spot(term) - 1e-4

    rises = [by_hand.present_value(v["cash_flow"], lower) - v["liability"] for v in values]
    agrees("member_pv01", rises, 3e-3)

    def lower_at_ten(term):
        return by_hand.spot(term) - by_hand.line(term, {5: 0, 10: 1e-4, 20: 0})

    moved = [by_hand.present_value(g, lower_at_ten) - by_hand.present_value(g) for g in groups]
    assert_allclose(figure(results, "key_rate_pv01")[2], moved, rtol=1e-8)


def test_the_shipped_census_in_lanes_is_the_sum_of_its_members():
    results = pdsl.load("db_valuation.pen").run()
    members = by_hand.read_census(ROOT / "stdlib/data/db_census_2026.csv", Plan())
    expected = [by_hand.liability(member, Plan()) for member in [*members.values()][::100]]
    assert_allclose(figure(results, "member_liability")[::100], expected, rtol=1e-10)
    assert figure(results, "liability") == pytest.approx(figure(results, "member_liability").sum())
    assert warnings(results) == []


def test_entry_age_normal_is_zero_at_entry(tmp_path):
    rows = "".join(
        f"{born},active,male,{born}-03-09,2026-12-31,40000,,\n" for born in (1963, 1980, 2004)
    )
    results = run(census(tmp_path, rows))
    assert_allclose(figure(results, "member_entry_age"), 0, atol=1e-8)
    assert figure(results, "liability") == 0
    assert figure(results, "normal_cost") > 10_000


def test_a_level_pension_is_the_standard_table_s_annuity(tmp_path):
    flat = {"basis.quoted": "5%", "basis.inflation": 0, "basis.improvement": 0}
    results = run(census(tmp_path, "1,pensioner,female,1961-12-31,,,1,\n"), set=flat)
    # The annuity-due at 65 is 13.549790. Each year pays the mean of its two ends, in its middle.
    expected = (13.549790 + 12.549790 * 1.05) / 2 / 1.05**0.5
    assert figure(results, "liability") == pytest.approx(expected, abs=1e-6)


def test_a_workbook_with_initials_gives_the_same_liability(tmp_path):
    file = census(tmp_path, CENSUS.format(earned=""))
    table = pd.read_csv(file, parse_dates=["born", "joined", "spouse_born"])
    table["sex"], table["status"] = table.sex.str[0].str.upper(), table.status.str.title()
    table.to_excel(tmp_path / "census.xlsx", index=False)
    assert figure(run(tmp_path / "census.xlsx"), "liability") == figure(run(file), "liability")


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ("2,active,male,1980-01-01,2005-01-01,,,", "no salary"),
        ("2,active,male,1980-01-01,,30000,,", "no date of joining"),
        ("2,active,male,1980-01-01,1979-01-01,30000,,", "before being born"),
        ("2,deferred,male,1980-01-01,,30000,,", "no pension"),
        ("2,pensioner,male,1950-01-01,,,-5,", "negative"),
        ("2,pensioner,male,2050-01-01,,,5000,", "not yet born"),
        ("2,pensioner,male,1900-01-01,,,5000,", "older than the tables"),
        ("2,pensioner,male,1950-01-01,,,5000,2051-01-01", "a spouse is not yet born"),
        ("2,retired,male,1950-01-01,,,5000,", "retired"),
        ("1,pensioner,male,1950-01-01,,,5000,", "repeated"),
    ],
)
def test_a_member_who_cannot_be_valued_stops_the_run(tmp_path, row, said):
    with pytest.raises(pdsl.PdslError, match=said):
        run(census(tmp_path, f"{PENSIONER}{row}\n"), "db_census.pen")


def test_each_unlikely_member_is_named(tmp_path):
    doubts = {
        "a salary is 0": "active,male,1980-01-01,2005-01-01,0,,",
        "a pension is 0": "deferred,male,1980-01-01,,,0,",
        "joined after": "active,male,1980-01-01,2027-02-01,30000,,",
        "before the age of 15": "active,male,1980-01-01,1990-01-01,30000,,",
        "110 or older": "pensioner,male,1910-01-01,,,5000,",
        "paid for life": "pensioner,male,2008-01-01,,,5000,",
        "more than 35 years": "pensioner,male,1940-01-01,,,5000,1990-01-01",
        "is left out": "active,male,1980-01-01,2005-01-01,30000,5000,",
        "past the normal age": "active,male,1955-01-01,2005-01-01,30000,,",
    }
    rows = "".join(f"M{at},{row}\n" for at, row in enumerate(doubts.values()))
    said = warnings(run(census(tmp_path, rows)))
    assert len(said) == len(doubts)
    for at, doubt in enumerate(doubts):
        (message,) = (each for each in said if doubt in each)
        assert f"1 of 9 cells of [member]: M{at}" in message


def test_a_census_without_spouses_or_career_average_pensions_is_doubted(tmp_path):
    rows = "".join(f"{at},pensioner,male,1950-01-01,,,5000,\n" for at in range(20))
    file = census(tmp_path, rows + "20,active,male,1980-01-01,2005-01-01,30000,,\n")
    spouses, earned = warnings(run(file, set={"plan.career_average": "true"}))
    assert "no pensioner has a spouse" in spouses
    assert "no career-average `pension`" in earned


OWN_BASIS = """\
dim sex = female, male
dim age = 0..120
let spot[term] = 0%
let inflation = 0%
let pay_rise[age] = 0%
let q[age, sex, calendar] = if age >= 85 then 1 else 0
let exit_rate[age, cause] = 0
let married[status] = 0
let age_gap = 0
"""
OWN_METHOD = """\
extends "db_method.pen"
set benefits.pay_rise = basis.inflation
set at_entry.pay_rise = basis.inflation
"""


@pytest.mark.parametrize("part", ["plan", "basis", "method"])
def test_one_file_is_replaced_and_the_others_stay(tmp_path, monkeypatch, part):
    monkeypatch.chdir(tmp_path)
    file = census(tmp_path, "1,active,male,1976-12-31,1996-12-31,60000,,\n")
    assert main(["new", "ours.pen", "--from", "db_valuation"]) == 0
    model = Path("ours.pen").read_text(encoding="utf-8")
    model = model.replace(f'use "db_{part}.pen"', 'use "own.pen"')
    Path("ours.pen").write_text(model, encoding="utf-8")
    plan = (ROOT / "stdlib/db_plan.pen").read_text(encoding="utf-8").replace("1 / 60", "1 / 80")
    own = {"plan": plan, "basis": OWN_BASIS, "method": OWN_METHOD}[part]
    Path("own.pen").write_text(own, encoding="utf-8")

    def by_exits(plan):
        return by_hand.liability(by_hand.read_census(file, plan)["1"], plan)

    # The basis pays half of pay from 65 to 85 and a half. The method lets pay follow prices.
    expected = {
        "plan": by_exits(Plan()) * 60 / 80,
        "basis": 30_000 * 20.5,
        "method": by_exits(Plan(career_average=True)),
    }
    results = run(file, "ours.pen")
    assert figure(results, "liability") == pytest.approx(expected[part], rel=1e-10)
    assert warnings(results) == []


def test_another_date_moves_ages_service_and_mortality(tmp_path):
    file = census(tmp_path, CENSUS.format(earned=""))
    member = by_hand.read_census(file, Plan(), date(2029, 9, 30))["middle"]
    results = run(file, set={"valuation_date": "2029-09-30"})
    expected = by_hand.liability(member, Plan())
    assert figure(results, "member_liability")[1] == pytest.approx(expected, rel=1e-10)


def test_the_shipped_censuses_are_the_script_s(tmp_path):
    files = [tmp_path / f"db_census_{year}.csv" for year in (2026, 2027)]
    subprocess.run([sys.executable, ROOT / "tools/make_census.py", "1000", *files], check=True)
    for file in files:
        made = file.read_text(encoding="utf-8")
        assert made == (ROOT / "stdlib/data" / file.name).read_text(encoding="utf-8")
        assert made.startswith("Synthetic members")
