"""A remedy, followed as it is written, gives the model that its author meant."""

import math
import re
from pathlib import Path
from statistics import NormalDist

import pytest

from tests.running import close, errors, figures, run, warnings
from tests.test_manual import call

TIME = "time 2025..2027\n"
AGES = "dim age = 60..62\nparam q[age] = [1, 2, 4]\n"
BANDS = 'dim band = "under 30", "30 plus"\n'


def offered(text, **options):
    """What the first error's remedy has between backticks."""
    return re.findall("`([^`]+)`", errors(text, **options)[0].remedy)


@pytest.fixture
def parts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {
        "double": "input rate\nparam base = 2\nlet y = base * rate",
        "outer": 'use "double.pen" as inner\nlet y = inner.y',
        "basis": "param inflation = 2",
        "holder": 'use "basis.pen" as inner\nlet y = inner.inflation',
    }.items():
        Path(f"{name}.pen").write_text(text, encoding="utf-8")


@pytest.mark.parametrize(
    ("formula", "which", "values", "meant"),
    [
        ("floor(x, m)", 0, {"x": 7.8, "m": 0.5}, 7.5),
        ("ceil(x, m)", 0, {"x": 7.3, "m": 0.5}, 7.5),
        ("round(x, m)", 0, {"x": 7.3, "m": 0.5}, 7.5),
        ("ln(x, b)", 0, {"x": 8, "b": 2}, 3),
        ("log(x)", 0, {"x": 100}, 2),
        ("log(x, b)", 2, {"x": 8, "b": 2}, 3),
        ("log2(x)", 0, {"x": 8}, 3),
        ("log1p(x)", 0, {"x": 0.5}, math.log1p(0.5)),
        ("expm1(x)", 0, {"x": 0.5}, math.expm1(0.5)),
        ("normal_cdf(x, mean, sd)", 0, {"x": 3, "mean": 1, "sd": 2}, NormalDist(1, 2).cdf(3)),
        ("NORMDIST(x, mean, sd, true)", 0, {"x": 1, "mean": 1, "sd": 2}, 0.5),
        ("norminv(p, mean, sd)", 0, {"p": 0.9, "mean": 1, "sd": 2}, NormalDist(1, 2).inv_cdf(0.9)),
        ("normal_quantile(p, mean, sd)", 0, {"p": 0.5, "mean": 1, "sd": 2}, 1),
        ("sum(a, b, c)", 1, {"a": 1, "b": 2, "c": 4}, 7),
        ("mean(a, b)", 1, {"a": 1, "b": 2}, 1.5),
        ("a // b", 1, {"a": 7, "b": 2}, 3),
        ("x mod n", 2, {"x": 7, "n": 2}, 1),
        ("|x|", 0, {"x": -7}, 7),
        ("5‰", 0, {}, 0.005),
    ],
)
def test_a_formula_from_elsewhere_keeps_its_meaning(formula, which, values, meant):
    head = "".join(f"param {name} = {value}\n" for name, value in values.items()) + "let y = "
    close(figures(head + offered(head + formula)[which], "y"), meant)


def test_a_third_argument_of_prev_is_a_lag():
    head = TIME + "param n = 2\nparam first = 9\nlet x = t\nlet y = "
    assert figures(head + offered(head + "prev(x, first, n)")[1], "y") == [9, 9, 0]


def test_a_model_s_own_function_is_not_taken_for_a_distribution():
    assert offered("function gamma(a) = a\nlet y = gamma(1, 2)") == ["gamma(a)"]


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("normal(mean = 0, variance = 4)", "`sqrt` of a variance"),
        ("gamma(shape = 2, rate = 4)", "1 divided by a rate"),
        ("lognormal(mean = 1, sigma = 0.1)", "`lognormal(mu = …, sigma = …)`"),
        ("student_t(df = 5, mean = 0, sd = 1)", "`sd * sqrt((df - 2) / df)`"),
    ],
)
def test_another_parameter_of_a_distribution_is_converted(source, words):
    assert words in errors(f"{TIME}random r ~ {source}")[0].remedy


@pytest.mark.parametrize(("raised", "meant"), [("²", 100), ("⁶", 1e6), ("⁻³", 1e-3), ("¹²", 1e12)])
def test_a_raised_figure_is_a_power(raised, meant):
    close(figures("let y = 10" + offered(f"let y = 10{raised}")[0], "y"), meant)


def test_a_raised_point_may_be_a_decimal_point():
    close(figures(f"let y = 2{offered('let y = 2·5')[0]}5", "y"), 2.5)


@pytest.mark.parametrize("formula", ["1½", "5 ± 1", "5‰"])
def test_a_sign_with_a_meaning_is_not_to_be_removed(formula):
    assert "Remove" not in errors(f"let y = {formula}")[0].remedy


@pytest.mark.parametrize(
    ("head", "target", "name"),
    [
        ("param x = 2\n", "x", "x"),
        ("stock s = 0\nflow x to s = 2\n", "x", "x"),
        ('use "double.pen" as p with rate = 1\n', "p.base", "p.y"),
    ],
)
def test_a_set_for_some_years_keeps_the_others(parts, head, target, name):
    (form,) = offered(f"{TIME}{head}set {target} = 7 where year == 2026")
    formula = form.replace("…", "year == 2026", 1).replace("…", "7")
    assert figures(f"{TIME}{head}set {target} = {formula}", name) == [2, 7, 2]


@pytest.mark.parametrize(
    "text",
    [
        "param a = 3\nlet y = if a == 1 or 2 then 1 else 0",
        "dim sex = f, m, u\nlet y[sex] = if sex == f or m then 1 else 0",
    ],
)
def test_half_a_comparison_is_written_in_full(text):
    assert offered(text) == ["x == 1 or x == 2"]


def test_a_number_as_a_condition_holds_unless_it_is_zero():
    text = "param a = -1\nlet y = if {} then 1 else 0"
    assert figures(text.format(offered(text.format("a"))[0]), "y") == 1


def test_a_label_is_offered_in_quotes():
    assert figures(f"{BANDS}let y[band] = {offered(BANDS + 'let y[band] = band * 2')[0]}", "y") == [
        1,
        0,
    ]
    text = (
        BANDS + 'random u ~ uniform(0, 1)\nlet b: band = if u < 2 then "under 30" else "30 plus"\n'
    )
    assert figures(f"{text}measure y = {offered(text + 'output b')[1]}", "y", paths=4) == 1


def test_an_inner_index_is_put_to_use():
    text = AGES.replace("q[", "x[") + "let y[age] = sum({} over i in age where i < age)"
    assert figures(text.format(offered(text.format("x"))[0]), "y") == [0, 1, 3]


def test_a_part_is_repeated_for_a_dimension_that_it_lacks(parts):
    text = AGES + 'use "double.pen" {} with rate = q'
    assert figures(text.format(offered(text.format("as p"))[0]), "p.y") == [2, 4, 8]


def test_a_flow_gets_a_dimension_through_its_stock():
    text = TIME + AGES + "stock s{} = 0\nflow f to s = q"
    assert "its stocks" in errors(text.format(""))[0].remedy
    assert figures(text.format(offered(text.format(""))[0]), "s")[1] == [1, 2, 4]


def test_an_input_of_an_inner_part_is_given_from_outside(parts):
    text = 'use "outer.pen" as p '
    assert figures(text + offered(text)[0].replace("…", "3"), "p.y") == 6


def test_an_inner_part_is_made_to_follow_from_outside(parts):
    text = 'extends "basis.pen"\nset inflation = 3\nuse "holder.pen" as p '
    (warning,) = run(text).notes
    mended = text + re.findall("`([^`]+)`", warning.remedy)[0]
    assert (figures(mended, "p.y"), warnings(mended)) == (3, [])


@pytest.mark.parametrize(
    ("rate", "expected"),
    [
        ("4% * 0.25", []),
        ("0.25 * r", []),
        ("quarterly", []),
        ("1.04^0.25 - 1", []),
        ("(1 + r)^0.25 - 1", []),
        ("(1 + r)^0.25 - 1 - 0.5%", ["W307"]),
        ("25% * r", ["W307"]),
        ("0.25", ["W307"]),
        ("0.25 * r + 0.75 * 2%", ["W307"]),
    ],
)
def test_a_quarter_s_rate_may_be_written_with_a_decimal(rate, expected):
    text = "time 2025..2026 step {}\nparam r = 4%\nlet quarterly = r * 0.25\nlet y = compound({})"
    assert warnings(text.format("quarter", rate)) == expected
    assert warnings(text.format("month", rate)) == ["W307"]


def test_a_dash_between_two_ages_is_a_range():
    text = "dim age = {}\nlet y = sum(1 over age)"
    assert figures(text.format(offered(text.format("18-65"))[0]), "y") == 48


def test_only_a_flow_is_switched_off_with_zero():
    assert offered("param factor = 1.05\ndrop factor") == ["set factor = …"]
    text = TIME + "stock s = 1\nflow f to s = 1\n"
    assert figures(text + offered(text + "drop f")[0], "s") == [1, 1, 1]


def test_a_year_has_no_separator_where_its_mean_is_never(parts):
    text = TIME + "random u ~ uniform(0, 1)\nmeasure y = first_year(u > 70%)\noutput y"
    Path("model.pen").write_text(text, encoding="utf-8")
    _, said = call("run model.pen --engine reference --paths 100")
    assert re.search(r"y +never +never +2025", said)
