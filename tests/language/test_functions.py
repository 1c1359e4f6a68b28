"""How a function's arguments meet its `over`."""

from pathlib import Path

import pytest

from tests.running import close, errors, figures, run, warnings

LIVES = "dim age = 63..66\nparam l[age] = [8, 4, 2, 1]\n"
FROM = LIVES + "function lives_from(x) = sum(l over age where age >= x)\n"
TAILS = [15, 7, 3, 1]
CASH = "time 2025..2027\ndata cash[year] = [10, 20, 40]\n"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (FROM + "let y[age] = lives_from(age)", TAILS),
        (FROM + "let start[age] = max(age, 65)\nlet y[age] = lives_from(start)", [3, 3, 3, 1]),
        (FROM + "function g(z) = lives_from(z + 1)\nlet y[age] = g(age)", [7, 3, 1, 0]),
        (FROM + "let y = sum(lives_from(age) over age)", sum(TAILS)),
        (FROM + "let y[age] = 1\nif lives_from(age) < 5 then y = 0", [1, 1, 0, 0]),
        (FROM + "measure y[age] = expected(lives_from(age))", TAILS),
        (
            LIVES + "function past(a, b) = a >= b\n"
            "function f(x) = sum(l over age where past(age, x))\nlet y[age] = f(age)",
            TAILS,
        ),
        (
            LIVES + "function total(v) = sum(v over age)\n"
            "function f(x) = total(if age >= x then l else 0)\nlet y[age] = f(age)",
            TAILS,
        ),
        (
            LIVES + "function centre(w) = sum(age * w over age) / sum(w over age)\n"
            "function f(w) = sum(w over age where age >= centre(w))\nlet y[age] = f(l)",
            [7] * 4,
        ),
        (
            LIVES + "function f(v[age], x) = sum(v / x over age)\nlet y[age] = f(l, l)",
            [15 / 8, 15 / 4, 15 / 2, 15],
        ),
        (
            LIVES + "function f(v[age], x) = if x == 63 then 0 else v[x - 1] - v\n"
            "let y[age] = f(l + age, age)",
            [0, 3, 1, 0],
        ),
        (LIVES + "param one = 1\nfunction f(v[age]) = sum(v over age) + v[64]\nlet y = f(one)", 5),
        (
            LIVES + "dim sex = f, m\nparam n[sex, age] = [[1, 2, 3, 4], [5, 6, 7, 8]]\n"
            "function g(v[age, sex]) = v[64, m]\nlet y = g(n)",
            6,
        ),
        (
            LIVES + "function above(v[age], x) = if x == 66 then 1 else v[x + 1]\n"
            "let y[age] = above(2 * y, age)",
            [8, 4, 2, 1],
        ),
        (
            CASH + "function f(c[year], y) = sum(c / 2 ^ (year - y) over year where year >= y)\n"
            "let y = f(cash, year)",
            [30, 40, 40],
        ),
        (
            CASH + "function f(c[year], r) = sum(c / compound(r) over year)\nlet y = f(cash, t)",
            [70, 30, 10 + 20 / 3 + 40 / 9],
        ),
        (
            CASH + "function f(c[year], r) = c[2025] * compound(r)\nlet y = f(cash, t)",
            [10, 10, 20],
        ),
        (
            CASH + "function f(z) = sum(cash over year where year >= z)\nlet y = prev(f(year), 0)",
            [0, 70, 60],
        ),
        (
            "time 2025..2025 step quarter\nfunction f(s) = t at s\n"
            "measure y = sum(f(k) over k in year)",
            1.5,
        ),
        (
            "time 1..3\nfunction grown() = 2 * prev(y, 1)\nlet y = grown()\nset y = y + 1",
            [3, 5, 9],
        ),
        ("function capped() = min(y, 2)\nlet y = 5\nif y > 0 then y = capped()", 2),
    ],
)
def test_a_call_gives_what_its_function_means(text, expected):
    close(figures(text, "y"), expected)
    assert warnings(text) == []


def test_a_false_requirement_is_named_before_one_that_only_reads_the_fault():
    text = 'param x = -1\nlet y = sqrt(x)\nrequire y < 5\nrequire x >= 0 "x is a variance"'
    assert "x is a variance" in errors(text)[0].message


def test_a_false_requirement_fails():
    (fault,) = errors(FROM + "require lives_from(age) > 2")
    assert "for age 66" in fault.message


def test_a_part_s_function_knows_a_dimension_that_is_bound_to_another(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("part.pen").write_text(FROM + "let tail[age] = lives_from(age)", encoding="utf-8")
    text = 'dim old = 64..66\nuse "part.pen" as p with age = old\nlet y[old] = p.lives_from(old)'
    assert figures(text, "y") == figures(text, "p.tail") == TAILS[1:]


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("sum(l * (age - x) over age)", [11, -4, -19, -34]),
        ("sum(l over age where 12 * age >= 12 * x)", TAILS),
        ("sum(l / l[x] over age)", [4] * 4),
        ("sum(l * max(age, x) over age)", [956] * 4),
        ("sum(l over age where older > x)", [15] * 4),
    ],
)
def test_a_doubt_draws_a_warning_only_where_it_changes_the_result(body, expected):
    text = LIVES + f"let older[age] = age + 1\nfunction f(x) = {body}\n"
    close(figures(text + "let y[age] = f(age)", "y"), expected)
    assert warnings(text + "let y[age] = f(age)") == ["W205"]
    assert warnings(text + "param p = 64\nlet y[age] = f(p)") == []


def test_a_doubt_in_time_waits_to_see_whether_the_argument_moves():
    text = CASH + "function f(z) = sum(cash * (year - z) over year)\n"
    assert warnings(text + "let start = year\nlet y = f(start)") == ["W205"]
    assert warnings(text + "let start = 2025\nlet y = f(start)") == []


def test_an_argument_with_nowhere_to_stay_follows_with_a_warning():
    text = FROM + "param start[age] = [63, 65, 65, 70]\nlet y = lives_from(start)"
    assert (figures(text, "y"), warnings(text)) == (10, ["W205"])


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("function f(v[age], x) = sum(v * x over age)\nlet y = f(l, l)", "E301"),
        ("function f(v[age], x) = x[64]\nlet y = f(l, l)", "E302"),
        ("function f(v[agee]) = sum(v over age)\nlet y = f(l)", "E201"),
    ],
)
def test_a_declared_function_is_held_to_its_declaration(text, code):
    assert [fault.code for fault in errors(LIVES + text)] == [code]


def test_a_model_s_function_wins_over_the_library_s():
    text = 'use "finance.pen"\nfunction annuity_immediate(a, b) = 7\n'
    results = run(text + "measure own = annuity_immediate(0, 3)\nmeasure due = annuity_due(0, 3)")
    assert [results.series(name).statistics["mean"] for name in ("own", "due")] == [7, 3]
