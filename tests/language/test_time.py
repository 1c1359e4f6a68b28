import math

import numpy as np
import pytest

import pdsl
from tests.running import close, errors, figures, run

SERIES = "time 2030..2034\ndata x[year] = [4, 1, 7, 9, 2]\n"


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("prev(x, 0)", [0, 4, 1, 7, 9]),
        ("prev(prev(x, -1), -2)", [-2, -1, 4, 1, 7]),
        ("lag(x, 3, -1)", [-1, -1, -1, 4, 1]),
        ("lag(x, 0, -1)", [4, 1, 7, 9, 2]),
        ("lag(x, 99, 5)", [5] * 5),
        ("next(x, 0)", [1, 7, 9, 2, 0]),
        ("x + next(y, 0)", [23, 19, 18, 11, 2]),
        ("initial(x + t)", [4] * 5),
        ("compound(x)", [1, 5, 10, 80, 800]),
        ("compound(y)", [1, 2, 6, 42, 1806]),
        ("cumulative(x)", [4, 5, 12, 21, 23]),
        ("cumsum(x over year where x > 2)", [4, 4, 11, 20, 20]),
        ("prev(cumulative(x), 0)", [0, 4, 5, 12, 21]),
        ("if year > 2032 then cumulative(x) else 0", [0, 0, 0, 21, 23]),
        ("moving_mean(x, 2)", [4, 2.5, 4, 8, 5.5]),
        ("prev(moving_mean(x, 2), 0)", [0, 4, 2.5, 4, 8]),
        ("ever(x > 6)", [0, 0, 1, 1, 1]),
        ("held(x > 3, 2)", [0, 0, 0, 1, 0]),
        ("x at 2032 + x[2033] + x[year = last(year)]", [18] * 5),
        ("if t == 0 then 0 else x at (year - 1)", [0, 4, 1, 7, 9]),
        ("sum(x at s over s in year where s >= year)", [23, 19, 18, 11, 2]),
        ("if t == 0 then 0 else prev(1 / (x - 2), 0)", [0, 0.5, -1, 0.2, 1 / 7]),
        ("if t < 4 then cumulative(1 / (x - 2)) else 0", [0.5, -0.5, -0.3, 1 / 7 - 0.3, 0]),
    ],
)
def test_history(formula, expected):
    close(figures(f"{SERIES}let y = {formula}", "y"), expected)


def test_a_lag_may_differ_by_cell_and_break_a_cycle():
    text = SERIES + "dim k = 1..2\nlet y[k] = lag(y, k, 0) + 1"
    assert np.transpose(figures(text, "y")).tolist() == [[1, 2, 3, 4, 5], [1, 1, 2, 2, 3]]


def test_a_stock_shows_its_opening_value_and_flows_move_between_stocks():
    text = """
time 2025..2027
stock fund = 2 * pension * 20
stock paid = 0
let pension = 5
flow interest to fund = 10% * fund
flow payment from fund to paid = pension
let end = closing(fund)
"""
    close(figures(text, "fund"), [200, 215, 231.5])
    close(figures(text, "end"), [215, 231.5, 249.65])
    assert figures(text, "paid") == [0, 5, 10]


def test_a_stock_may_follow_its_own_first_value():
    text = """
time 2025..2027
stock fund = 100
let start = initial(fund)
flow gain to fund = start / 10
measure doubled = 2 * start
"""
    assert figures(text, "fund") == [100, 110, 120]
    assert figures(text, "doubled") == 200


def test_months():
    text = """
time 2025..2026 step month
data rate[year] = [12%, 24%]
stock fund = 1
flow interest to fund = rate * dt * fund
let clock = year + month / 100 + t
measure new_year = fund at 2026
measure steps = sum(1 over year)
"""
    close(figures(text, "fund")[14], 1.01**12 * 1.02**2)
    close(figures(text, "clock")[14], 2026.03 + 14 / 12)
    close(figures(text, "new_year"), 1.01**12)
    assert figures(text, "steps") == 24


def test_never_sorts_last_and_takes_no_arithmetic():
    text = SERIES + "measure hit = first_year(x > 99)\nmeasure late = hit > 3000 and hit == never\n"
    assert figures(text, "hit") == math.inf
    assert figures(text, "late") == 1
    by_level = "dim k = 8..9\nmeasure m = mean(first_year(x > k) over k)"
    assert figures(text + by_level, "m") == math.inf
    assert [fault.code for fault in errors(text + "measure gap = hit - 2030")] == ["E606"]


@pytest.mark.parametrize(
    "lines",
    [
        "let a = prev(b, 0)\nlet b = next(a, 0)",
        "let a = prev(1, a)",
        "let a = cumulative(a)",
        "let a = moving_mean(a, 2)",
        "let a = initial(a)",
        "let a = a at 2031",
        "stock a = b\nlet b = a",
        "stock a = 1\nflow f to a = closing(a)",
    ],
)
def test_only_what_belongs_to_another_step_breaks_a_cycle(lines):
    assert [fault.code for fault in errors(SERIES + lines)] == ["E310"]


@pytest.mark.parametrize(
    "formula", ["next(r, 0)", "r at 2032", "sum(r over year)", "first_year(r > 0)"]
)
def test_only_a_measure_looks_ahead_along_a_path(formula):
    text = SERIES + "paths 5\nrandom r ~ normal(0, 1)\n"
    assert [fault.code for fault in errors(f"{text}let y = {formula}")] == ["E311"]
    assert run(f"{text}measure y = {formula}").series("y").per_path


@pytest.mark.parametrize(
    ("formula", "warns"),
    [("(1 + x) ^ t", True), ("(1 + x) ^ k", True), ("1.02 ^ t", False), ("(1 + x) ^ dt", False)],
)
def test_repricing_the_past_draws_a_warning(formula, warns):
    notes = pdsl.loads(f"{SERIES}let k = year - 2030\nlet y = {formula}").check()
    assert [note.code for note in notes] == ["W301"] * warns


def test_entrants_may_be_counted_from_the_stocks_own_first_step():
    text = "time 2025..2027\ndim age = 60..61\nstock s[age] = 1\n"
    text += "advance s along age entering initial(sum(s over age))"
    assert figures(text, "s") == [[1, 1], [2, 2], [2, 4]]
