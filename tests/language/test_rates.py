"""Warnings about rates: a yearly one in a shorter step, and a power that reprices the past."""

import re
from pathlib import Path

import numpy as np
import pytest

from tests.running import close, errors, figures, run, warnings

MONTHS = (
    "time 2025..2027 step month\nparam rate = 2%\nparam pay: EUR/year = 1200\nstock pot: EUR = 0\n"
)
PEOPLE = (
    MONTHS
    + "dim age = 0..1\nstock n[age] = 10\nflow deaths from n = 1% * n * dt\n"
    + "advance n along age entering "
)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (MONTHS + "let y = compound(rate)", ["W307"]),
        (MONTHS + "param r: 1/year = 2%\nlet y = compound(r)", ["W307"]),
        (
            MONTHS + "flow f to pot = pay * dt\nlet y = compound(if pot > 5 then rate else 0)",
            ["W307"],
        ),
        (MONTHS + "let y = compound((1 + rate) ^ dt - 1)", []),
        (MONTHS + "let m = rate / 12\nlet y = compound(m)", []),
        (MONTHS + "param r: 1/month = 0.2%\nlet y = compound(r)", []),
        (MONTHS + "let rise = month == 12\nlet y = compound(if rise then rate else 0)", []),
        (MONTHS + 'use "finance.pen"\nlet y = compound(step_rate(rate))', []),
        (MONTHS + "let y = compound(rate + 1% * dt)", ["W307"]),
        (MONTHS + "let y = compound((1 + rate) ^ dt - 1 - 0.5%)", ["W307"]),
        (MONTHS + "param fee: 1/month = 0.1%\nlet y = compound(rate * dt - fee)", []),
        (MONTHS + "let y = compound(rate * dt - (if year == 2026 then 3% else 0))", []),
        (MONTHS + 'use "ar1.pen" as p with level = rate\nlet y = compound(p.value)', ["W307"]),
        (MONTHS + 'use "ar1.pen" as p with level = rate * dt\nlet y = compound(p.value)', []),
        (MONTHS + 'use "vasicek.pen" as p\nlet y = compound(p.rate)', ["W307"]),
        (MONTHS + 'use "vasicek.pen" as p\nlet y = compound(p.rate * dt)', []),
        (MONTHS + 'use "vasicek.pen" as p\nlet y = compound(p.bond_return)', []),
        (MONTHS + "stock bare = 0\nflow f to bare = pay", ["W309"]),
        (MONTHS + "stock bare = 0\nflow f to bare = pay * compound(rate * dt)", ["W309"]),
        (MONTHS + "stock bare = 0\nflow f to bare = pay * dt", []),
        (MONTHS + "let due = if month == 12 then pay else 0\nflow f to pot = 20% * due", []),
        (MONTHS + "flow f to pot = 20% * pay", ["W309"]),
        (MONTHS + "let due = rate * pay\nflow f to pot = 5% * pot * dt + due", ["W309"]),
        (MONTHS + "flow f to pot = 20% * pay * dt", []),
        (MONTHS + "flow f to pot = 20% * pay / 12", []),
        (MONTHS + "flow f to pot = if month == 12 then 20% * pay else 0", []),
        (MONTHS + "stock rights: EUR/year = 0\nflow f to rights = 2% * pay", []),
        (PEOPLE + "120 * dt", ["W310"]),
        (PEOPLE + "sum(deaths over age)", ["W310"]),
        (PEOPLE + "sum(deaths over age) / dt", []),
        (PEOPLE + "12 * sum(deaths over age)", []),
        (PEOPLE + "10% * sum(n over age)", []),
        ("time 2025..2027\nlet y = compound(2%)", []),
    ],
)
def test_a_year_s_figure_in_a_month_draws_a_warning(text, expected):
    assert warnings(text) == expected


def test_a_file_that_was_written_for_another_step_draws_a_warning(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("p.pen").write_text("time 2025..2027\nstock s = 1\nflow f to s = 5% * s", encoding="utf-8")
    assert warnings('time 2025..2026 step month\nuse "p.pen" as p') == ["W308"]
    assert warnings('extends "p.pen"\ntime 2025..2026 step month') == ["W308"]
    assert warnings('time 2025..2026\nuse "p.pen" as p') == []


def test_the_library_s_conversions_make_a_year_of_their_steps():
    text = MONTHS + 'use "finance.pen"\nlet up = compound(step_rate(6%))\n'
    text += "let alive = compound(-step_decrement(30%))\nlet back = yearly_rate(step_rate(6%))"
    close([figures(text, name)[12] for name in ("up", "alive", "back")], [1.06, 0.7, 0.06])


CURVES = """
time 2025..2028{}
dim term = 0..5
data inflation[year] = [1%, 5%, 2%, 3%]
let spot[term] = 2% + 0.1% * term
random r ~ normal(4%, 1%)
param born = 1960
"""


@pytest.mark.parametrize(
    "formula",
    [
        "(1 + spot[floor(t)]) ^ -t",
        "(1 + interpolate(t, spot over term)) ^ t",
        "(1 + inflation) ^ -t",
        "100 / (1 + inflation) ^ t",
        "(1 / (1 + inflation)) ^ t",
        "(1 - spot[year - born - 65]) ^ (year - 2020)",
        "(1 - (if year - born < 66 then 2% else 1%)) ^ t",
        "(1 + r) ^ -(3 - t)",
        "(1 + r) ^ (2030 - year)",
        "(1 + initial(r)) ^ t",
    ],
)
def test_a_power_that_is_right_draws_no_warning(formula):
    assert warnings(CURVES.format("") + f"let y = {formula}") == []


@pytest.mark.parametrize("step", ["", " step month"])
@pytest.mark.parametrize(
    ("formula", "rate", "sign"),
    [
        ("(1 + inflation) ^ t", "inflation", 1),
        ("(1+inflation)^t", "inflation", 1),
        ("(1+r)^-t", "r", -1),
        ("(1 + r) ^ -t", "r", -1),
        ("(1 + stepped) ^ t", "stepped", 1),
    ],
)
def test_following_the_advice_on_a_power_compounds_each_step_s_own_rate(formula, rate, sign, step):
    model = CURVES.format(step) + "paths 4\nlet stepped = if year < 2027 then 1% else 3%\nlet y = "
    (warning,) = run(model + formula).notes
    assert warning.code == "W301"
    results = run(model + re.search("`(compound.*?)`", warning.remedy)[1])
    growth = (1 + results.paths(rate)) ** (sign / (12 if step else 1))
    close(results.paths("y")[:, 1:], np.cumprod(growth, axis=1)[:, :-1])
    assert results.notes == ()


def advice(text):
    """The first formula in the remedy of a model's only warning."""
    (warning,) = run(text).notes
    return re.search(r"`([^`]*\(.*?)`", warning.remedy)[1]


@pytest.mark.parametrize("step", ["year", "quarter", "month"])
@pytest.mark.parametrize(
    "power",
    [
        "(1+i)^t",
        "(1-i)^t",
        "(1+i-1%)^t",
        "(1+i)^(2*t)",
        "(1+i/12)^(t*12)",
        "(1+i*dt)^(t/dt)",
        "(1+i)^step",
        "(1+i)^floor(t)",
        "(1+i)^(year-2025)",
    ],
)
def test_the_advice_on_a_power_changes_nothing_while_the_rate_stays(power, step):
    model = f"time 2025-04-01..2029-03-31 step {step}\nlet i = if year < 2040 then 6% else 0\n"
    model += "let y = "
    mended = run(model + advice(model + power))
    close(mended.paths("y"), run(model + power).paths("y"))
    # Nothing says that the bare `i` is one step's rate, so W307 then asks for its unit.
    lacks_unit = power == "(1+i)^step" and step != "year"
    assert [note.code for note in mended.notes] == ["W307"] * lacks_unit


@pytest.mark.parametrize(("rate", "yearly"), [("rate+1%", 1.03), ("-rate", 0.98), ("2*rate", 1.04)])
def test_the_advice_on_a_yearly_rate_makes_a_year_of_twelve_months(rate, yearly):
    text = MONTHS + "let y = "
    close(figures(text + advice(f"{text}compound({rate})"), "y")[12], yearly)


def test_the_advice_on_a_yearly_source_keeps_a_year_s_risk():
    text = MONTHS + "paths 4000\nparam mean = 0\nparam sd = 10%\n"
    text += "let y = compound(r)\nrandom r ~ "
    mended = text + advice(text + "normal(mean, sd)")
    assert figures(mended, "y", "sd")[12] == pytest.approx(0.1, rel=0.05)


def test_the_advice_on_entrants_adds_up_the_year_s_months():
    text = "time 2025..2026 step month\ndim age = 0..1\nstock n[age] = 0\nstock queue = 999\n"
    text += "flow joining from queue = month\nadvance n along age entering "
    assert figures(text + advice(text + "joining"), "n")[12] == [sum(range(1, 13)), 0]


@pytest.mark.parametrize("step", ["year", "quarter", "month"])
@pytest.mark.parametrize(("period", "count"), [("quarter", 4), ("month", 12)])
def test_the_advice_on_a_flow_s_unit_pays_a_year_s_instalments(step, period, count):
    text = f"time 2025..2026 step {step}\nparam rent: EUR/{period} = 100\nstock pot: EUR = 0\n"
    text += "measure y = pot at 2026\nflow f to pot = rent"
    (fault,) = errors(text)
    close(figures(f"{text} * {fault.remedy.split('`')[1]}", "y"), 100 * count)
