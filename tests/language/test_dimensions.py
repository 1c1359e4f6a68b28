import math

import numpy as np
import pytest

from tests.running import close, errors, figures

GRID = """
dim age = 60..62
dim sex = female, male
param n[age, sex] = [[1, 2], [3, 4], [5, 6]]
"""


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("sum(n over age, sex)", 21),
        ("sum(n over sex, age where age > 60 and sex == male)", 10),
        ("product(n[sex = female] over age)", 15),
        ("mean(n over age, sex where n > 2)", 4.5),
        ("min(n over age, sex where age == 62)", 5),
        ("max(n over sex, age where n < 4)", 3),
        ("any(n > 5 over age, sex) + 2 * all(n > 1 over age, sex)", 1),
        ("all(n > 9 over age, sex where false)", 1),
        ("sum(1 over age)", 3),
        ("sum(1 / (n - 1) over age, sex where n == 2)", 1),
        ('n[61, male] + n[sex = "female", age = last(age)]', 9),
        ("n[first(age) + 1, if 1 < 2 then female else male]", 3),
        (
            "interpolate(60.25, n[sex = male] over age) + interpolate(99, n[sex = male] over age)",
            8.5,
        ),
    ],
)
def test_reductions_and_indices(formula, expected):
    close(figures(f"{GRID}let y = {formula}", "y"), expected)


def test_arrays_line_up_by_name():
    text = GRID + "param w[sex] = {male: 10, female: 100}\nlet y[sex, age] = n * w"
    assert figures(text, "y") == [[100, 300, 500], [20, 40, 60]]


@pytest.mark.parametrize("engine", ["reference", "kernel"])
def test_recursions_along_a_dimension(engine):
    text = """
dim age = 0..4
dim way = 1..8
param gap = 2
let up[age] = if age == 0 then 1 else 2 * up[age - 1]
let down[age] = if age == 4 then 1 else 1 + down[age + 1]
let skip[age] = if age < gap then 1 else 1 + skip[age - gap]
let leap[age] = if age + gap > 4 then 1 else 1 + leap[age + gap]
let below[age] = 1 + sum(below[a] over a in age where a < age)
let above[age] = 1 + sum(above[a] over a in age where a > age)
let radix[age] = if age == last(age) then 7 else radix[last(age)] - age
let scan[age] = cumprod(age + 1 over age)
let y[way, age] = [up, down, skip, leap, below, above, radix, scan]
"""
    assert figures(text, "y", engine=engine) == [
        [1, 2, 4, 8, 16],
        [5, 4, 3, 2, 1],
        [1, 1, 2, 2, 3],
        [3, 2, 2, 1, 1],
        [1, 2, 4, 8, 16],
        [16, 8, 4, 2, 1],
        [7, 6, 5, 4, 7],
        [1, 2, 6, 24, 120],
    ]


@pytest.mark.parametrize("engine", ["reference", "kernel"])
def test_a_recursion_that_goes_both_ways_is_a_fault_and_no_number(engine):
    text = "time 1..2\ndim age = 0..2\nlet x[age] = if age != 1 then 1 else x[age + 2 * year - 3]"
    assert [fault.code for fault in errors(text, engine=engine)] == ["E310"]


def test_prev_follows_a_cohort():
    text = "time 1..3\ndim age = 0..2\nlet x[age] = if age == 0 then year else prev(x[age - 1], 0)"
    assert figures(text, "x") == [[1, 0, 0], [2, 1, 0], [3, 2, 1]]


def test_uneven_and_stepped_labels():
    text = """
dim term = 1, 2, 5, 10
dim band = 15..25 step 5
param rate[term] = [1, 2, 3, 4]
param size[band] = [7, 8, 9]
let y = rate[2 + 3] + 10 * interpolate(7, rate over term) + 100 * size[10 + 10]
"""
    close(figures(text, "y"), 3 + 34 + 800)
    for index in ("rate[1 + 2]", "size[15 + 1]"):
        assert [fault.code for fault in errors(f"{text}let z = {index}")] == ["E604"]


def test_advance_keeps_the_last_cell_and_waits_for_the_end_of_the_year():
    text = """
time 2025..2026 step quarter
dim age = 0..2
stock people[age] = [1, 10, 100]
flow arrivals to people = 1
advance people along age entering quarter * 1000
"""
    assert figures(text, "people")[3:6] == [[4, 13, 103], [4000, 5, 118], [4001, 6, 119]]


def test_a_stock_advances_along_two_dimensions_at_once():
    text = """
time 1..2
dim age = 0..1
dim service = 0..1
stock n[age, service] = [[1, 2], [4, 8]]
advance n along age entering 100 * (service == 0)
advance n along service
"""
    assert figures(text, "n")[1] == [[100, 0], [0, 15]]


def test_blank_cells():
    text = (
        GRID + "let y[age] = 1 / (age - 60) where age > 60\n"
        "let z[age] = known(y) + known(n[sex = male])\n"
    )
    np.testing.assert_array_equal(figures(text, "y"), [math.nan, 1, 0.5])
    assert figures(text, "z") == [1, 2, 2]
    np.testing.assert_array_equal(figures(text, "y", set=["y = 2 * y"]), [math.nan, 2, 1])
    np.testing.assert_array_equal(figures(text + "if true then y = y + 1", "y"), [math.nan, 2, 1.5])
    assert figures(text, "y", set=["y = if known(y) then y else 9"]) == [9, 1, 0.5]
    assert figures(text, "y", set=["y[60] = 3"]) == [3, 1, 0.5]
    assert [fault.code for fault in errors(text + "let w = y[60] > 0")] == ["E611"]
    assert [fault.code for fault in errors(text, set=["y = 1 / (age - 61) where age > 60"])] == [
        "E601"
    ]


def test_labels_as_values_and_dimensions_that_share_labels():
    text = """
dim asset = shares, bonds, cash
dim risky = bonds, shares
dim other = asset
dim fund = a, b
param r[asset] = [3, 2, 1]
data holds[fund]: asset = [cash, shares]
let x[fund] = r[holds] + 10 * (holds == cash)
let y[risky] = r[risky]
let z = sum(r * r[other] over asset, other where asset != other)
"""
    assert figures(text, "x") == [11, 3]
    assert figures(text, "y") == [2, 3]
    assert figures(text, "z") == 22


def test_a_dimension_may_be_built_from_a_param():
    text = "param top = 3\ndim age = 1..top\nlet y = sum(age over age)"
    assert figures(text, "y", set={"top": 10}) == 55


def test_read_takes_expressions_in_select_and_may_stand_in_a_formula(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = "pct,kind,year,paid\n14,net,2025,100\n14,net,2026,..\n19,net,2025,300\n19,net,2026,400\n"
    (tmp_path / "t.csv").write_text(rows, encoding="utf-8")
    text = """
time 2025..2026
dim basis = gross, net
param rate = 14%
param kind: basis = net
data paid[year] = read("t.csv", select = {"pct": 100 * rate, "kind": kind}, fill = "blank") / 10
"""
    np.testing.assert_array_equal(figures(text, "paid"), [10, math.nan])
    assert figures(text, "paid", set={"rate": "19%"}) == [30, 40]


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("let x[age] = if age == 3 then 1 else y[older]\nlet y[age] = 2 * x", [8, 4, 2, 1]),
        (
            "let x[age] = if age == 3 then 1 else sum(x[a] over a in age where a >= older)",
            [4, 2, 1, 1],
        ),
        ("let x[age] = if age >= 2 then 1 else 2 * x[2]", [2, 2, 1, 1]),
        ("let x[age] = if age <= 2 then age else 2 * x[2]", [0, 1, 2, 4]),
        ("param back = -1\nlet x[age] = if age == 0 then 1 else 2 * x[age + back]", [1, 2, 4, 8]),
        ("let x[age] = if age == 3 then 1 else x[min(age + x[3], 3)] + 1", [4, 3, 2, 1]),
    ],
)
def test_a_recursion_finds_its_direction_from_its_indices(lines, expected):
    text = f"dim age = 0..3\nlet older[age] = min(age + 1, 3)\n{lines}"
    assert figures(text, "x") == expected
