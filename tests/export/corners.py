"""Cases for LibreOffice in which Excel differs from the language, or a check must speak."""

import math
from datetime import date
from pathlib import Path

import pytest

import pdsl
from pdsl.export.checks import ALL_WELL
from tests.export.spreadsheet import check_formulas


def close(values):
    return pytest.approx(values, rel=1e-9)


def arithmetic(bench):
    long = " + ".join(f"exp(two / {n})" for n in range(1, 400))
    deep = " else ".join(f"if two == {n} then {n * n}" for n in range(90, 0, -1))
    slow = " + ".join(["zero"] * 12)
    model = pdsl.loads(f"""
param two = 2
param tenth = 0.1
param zero = 0
let minus = -two^2
let minus_first = -two^2 * 3
let tower = two^3^2
let inverse = two^-1
let nested = 1 - (two - 3) / (two / 4)
let nothing = zero^zero
let counted = (two > 1) + (two < 1) + (two == 2)
let tie = if 1 + tenth * 2e-13 > 1 then 1 else 0
let third = if tenth * 3 == 0.3 then 1 else 0
let down = floor(tenth * 2.9 * 100)
let up = ceil(-two - tenth)
let tiny = floor(-tenth^14)
let left_over = mod(-7, two)
let tied = mod(0.3 * (two + {slow}), tenth * (two + {slow}))
let guarded = zero != 0 and 1 / zero > 1
let long = {long}
let deep = {deep} else 0
let r = two + 1
let R = two + 2
let q1 = two + 3
let tax2024 = two + 4
""")
    exported = bench.export(model)
    check_formulas(exported.file)
    book = bench.add(exported)
    yield
    expected = {
        "minus": -4,
        "minus_first": -12,
        "tower": 512,
        "inverse": 0.5,
        "nested": 3,
        "nothing": 1,
        "counted": 2,
        "tie": 0,
        "third": 1,
        "down": 29,
        "up": -2,
        "tiny": -1,
        "left_over": 1,
        "tied": 0,
        "guarded": 0,
        "long": math.fsum(math.exp(2 / n) for n in range(1, 400)),
        "deep": 4,
        "r_": 3,
        "R__": 4,
        "q1_": 5,
        "tax2024_": 6,
    }
    done = book()
    assert {name: done.column(name)[0] for name in expected} == close(expected)
    assert done.status == ALL_WELL


MEMBERS = """
dim sex = female, male
dim age = 60..63
dim member = read("members.csv", value = "id")
data sex_of[member]: sex = read(value = "sex")
data born[member]: date = read()
data bonus[member] = read(fill = "blank")
param today = 2025-06-30
param factor[age, sex] = [[20, 18], [19, 17], [18, 16], [17, 15]]
let age_now[member] = floor(years_between(born, today))
let other[member]: sex = if sex_of == male then female else male
let worth[member] = factor[age_now, sex_of] + (if known(bonus) then bonus else 0)
let spouse_worth[member] = factor[age_now, other]
let top = max(worth over member where sex_of == male)
let middle = median(worth over member)
param ahead = 1
let reserve[age] = if age == 63 then 1 else 1 + reserve[age + ahead] / 2
"""


def members(bench):
    rows = "id,sex,born,bonus\nA,male,1965-06-30,\nB,female,1964-07-01,5\n=1+1,male,1962-01-01,1\n"
    Path("members.csv").write_text(rows, encoding="utf-8")
    exported = bench.export(pdsl.loads(MEMBERS))
    check_formulas(exported.file)
    before = bench.add(exported)
    changes = {
        "sex_of": {0: "female"},
        "born": {1: date(1963, 1, 1)},
        "bonus_given": {0: 9, 2: None},
    }
    after = bench.add(exported, changes | {"factor": {7: 14}})
    wrong = bench.add(exported, {"born": {0: date(1966, 1, 1)}, "sex_of": {1: "femal"}})
    yield
    assert before().status == ALL_WELL
    assert before().column("worth") == [18, 25, 16]
    assert before().column("other") == ["female", "male", "female"]
    assert before().column("reserve") == [1.875, 1.75, 1.5, 1]
    book = after()
    assert book.status.startswith("Inputs have been changed")
    assert book.column("worth") == [29, 23, 14]
    assert book.column("spouse_worth") == [18, 16, 17]
    assert book.column("top") + book.column("middle") == [14, 23]
    # An age just below the table must not be read as another.
    assert wrong().column("worth") == ["", "", 16]
    assert "an input is not valid" in wrong().status
    assert "a formula gives an error" in wrong().status


FUND = """
time 2025..2028
param oldest = 62
dim age = 60..oldest
param rate = 5% range 0%..10%
param price = 90
param spread = 10%
random gain ~ normal(rate, spread)
stock fund = 100
flow income to fund = fund * gain
let heads = sum(1 over age)
let yield = root(price * (1 + i)^2 == 100, i in 0%..100%)
measure risk = probability(fund < 100)
measure rich = first_year(fund > 1000)
"""


def alarms(bench):
    exported = bench.export(pdsl.loads(FUND), path=2)
    assert (exported.pasted, exported.pinned) == (("yield", "risk"), ("oldest",))
    before = bench.add(exported)
    draws = {"gain_standard_normal_draw": {0: 1, 1: -1, 2: 0}, "spread": 0.2}
    drawn = bench.add(exported, draws)
    fixed = bench.add(exported, {"oldest": 63, "price": 80, "rate": 0.11})
    overwritten = bench.add(exported, {"income": {1: 7}})
    yield
    assert before().status == ALL_WELL
    assert before().column("yield") == close([math.sqrt(100 / 90) - 1])
    assert before().column("rich") == close([2.0**1000])
    assert drawn().column("fund") == close([100, 125, 125 * 0.85, 125 * 0.85 * 1.05])
    assert [row[0] for row in drawn().alarms] == ["risk"]
    assert "pasted values may be out of date" in drawn().status
    verdicts = fixed().verdicts
    assert verdicts["oldest"] == "CHECK: the workbook does NOT follow this change"
    assert verdicts["yield, its equation, as a gap"] == "CHECK: the root no longer solves it"
    assert verdicts["rate, requirement"] == "CHECK: broken"
    assert "does NOT follow" in fixed().status
    book = overwritten()
    assert "cells differ from pdsl's" in book.status
    (row,) = (row for row in book.alarms if row[0] == "income")
    assert row[7:9] == close([7, before().column("income")[1]])


def methods(bench):
    model = pdsl.loads("""
time 2025-07-01..2026-06-30 step quarter
dim k = 1..4
dim twin = k
dim band = 0, 10, 25
param x[k] = [3, 1, 3, 2]
param by_band[band] = [1, 2, 4]
param back = 2
param df = 4.5
random heavy ~ student_t(df, 0, 1)
random skewed ~ gamma(2, 3)
random deaths ~ binomial(50, 10%)
random events ~ poisson(3)
random level ~ lognormal(1, 20%)
let echo = lag(echo, back, 1) + step
let since = if step_date >= 2026-01-01 then quarter else 0
let banded[k] = lookup(x * 9, by_band over band) + interpolate(x * 9, by_band over band)
let high = percentile(x over k, 75%)
let chained = product(x over k where x > 5)
""")
    exported = bench.export(model, path=4)
    check_formulas(exported.file)
    before, after = bench.add(exported), bench.add(exported, {"x": {1: 6}})
    yield
    assert (before().status, before().alarms) == (ALL_WELL, [])
    assert before().column("echo") == [1, 2, 3, 5]
    assert before().column("since") == [0, 0, 1, 2]
    assert before().column("chained") + after().column("chained") == [1, 6]
    assert after().column("banded") == close([8, 8, 8, 2 + 2 + 2 * 8 / 15])
    assert after().column("high") == close([3.75])


def after_a_change(bench):
    """What was far from a threshold or a month's end when it was exported, and is not now."""
    model = pdsl.loads("""
param funding = 120%
param born = 1961-03-15
param today = 2025-06-30
param leap = 2024
param old = 1850-01-31
let surplus = funding - 1
let indexes = surplus >= 0.5%
let steps = floor(surplus * 200)
let age = years_between(born, today)
let months = months_between(born, today)
let due = add_months(born, 12) - born
let parts = 10_000 * year_of(born) + 100 * month_of(born) + day_of(born)
let march = date(leap, 3, 1) - date(leap, 2, 1)
let old_days = add_months(old, 1) - old
""")
    exported = bench.export(model)
    check_formulas(exported.file)
    changes = {
        "funding": 1.005,
        "born": date(1960, 2, 29),
        "today": date(2023, 2, 28),
        "leap": 2100,
    }
    before, after = bench.add(exported), bench.add(exported, changes)
    yield
    names = ("indexes", "steps", "age", "months", "due", "parts", "march", "old_days")
    assert before().status == ALL_WELL
    for book, expected in (
        (before(), [1, 40, 64 + 107 / 365, 771, 365, 19610315, 29, 28]),
        (after(), [1, 1, 63, 756, 365, 19600229, 28, 28]),
    ):
        assert [book.column(name)[0] for name in names] == close(expected)
    assert sum(name.startswith("age") for name in before().verdicts) == 2


CASES = [arithmetic, members, alarms, methods, after_a_change]
