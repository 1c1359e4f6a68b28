import math

import pytest

from pdsl.semantics import limits
from tests.running import close, errors, figures


@pytest.mark.parametrize("engine", ["reference", "kernel"])
def test_formulas_have_their_textbook_values(engine):
    expected = {
        "-3^2": -9,
        "2^2^3": 256,
        "1.04^-10": 1 / 1.04**10,
        "7 - 2 - 1": 4,
        "8 / 4 / 2": 1,
        "2 mn + 50 bp * 1 k": 2_000_005,
        "(115% == 1.15) + (1 < 2 <= 2) + (3 > 2 > 2)": 2,
        "true or 1 / 0 > 0": 1,
        "false and ln(0) > 0": 0,
        "not 1 > 2": 1,
        "if false then sqrt(-1) else if true then 4 else 1 / 0": 4,
        "round(1.5) + round(-2.5, 0) * 10": -28,
        "round(1.005, 2)": 1.01,
        "round(2.675, 2)": 2.68,
        "round(1250, -2)": 1300,
        "round(0.44, 0 + 1)": 0.4,
        "mod(-3, 2) + 10 * mod(3, -2)": -9,
        "floor(-1.5) + 10 * ceil(-1.5)": -12,
        "clamp(5, 0, 2) + min(3, 1, 2) + max(-1, -2)": 2,
        "exp(1) + ln(2) + log10(1000)": math.e + math.log(2) + 3,
        "normal_cdf(1)": (1 + math.erf(1 / math.sqrt(2))) / 2,
        "normal_quantile(97.5%)": 1.959963984540054,
        "interpolate(3, {0: 0, 2: 10, 6: 30})": 15,
        "interpolate(-1, {0: 1, 2: 10}) + interpolate(9, {0: 1, 2: 10})": 11,
    }
    text = f"dim case = 1..{len(expected)}\nlet x[case] = [{', '.join(expected)}]"
    close(figures(text, "x", engine=engine), list(expected.values()))


@pytest.mark.parametrize(
    "formula",
    ["min(1 / 0, 5)", "1 / 0 > 3", "1 / (1 / 0)", "exp(-1 / 0)", "0 * (1 / 0)", "(1 / 0) ^ 0"],
)
def test_a_fault_is_never_absorbed(formula):
    (fault,) = errors(f"let unreported = {formula}")
    assert fault.code == "E601"


def test_keywords_and_function_names_are_free_to_be_names():
    text = "let stock = 2\nlet max = 3\nlet τ = max(stock, max) * stock"
    assert figures(text, "τ") == 6


def test_a_sum_of_three_thousand_terms_runs():
    text = "time 1..2\nlet x = " + " + ".join(f"{n} * year" for n in range(3000))
    assert figures(text, "x") == [2999 * 1500, 2999 * 3000]


def test_a_chain_of_two_thousand_quantities_runs():
    lines = ["let x0 = 0", *(f"let x{n + 1} = x{n} + 1" for n in range(2000))]
    assert figures("\n".join(lines), "x2000") == 2000


def test_an_argument_is_read_in_the_step_and_cell_of_its_use():
    text = """
time 2025..2027
dim age = 1..3
function change(x) = x - prev(x, 0)
function share(x) = x / sum(x over age)
function older(x) = if age == 3 then 0 else x[age + 1]
let a = change(t * t)
let b[age] = share(2 * age)
let c[age] = older(10 * age + t)
"""
    assert figures(text, "a") == [0, 1, 3]
    close(figures(text, "b")[0], [1 / 6, 2 / 6, 3 / 6])
    assert figures(text, "c")[1] == [21, 31, 0]


def test_nested_calls_do_not_grow_exponentially():
    text = "function twice(x) = x + x\nlet y = " + "twice(" * 40 + "1" + ")" * 40
    assert figures(text, "y") == 2**40


def test_functions_that_expand_without_end_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "EXPANDED_TERMS", 10_000)
    lines = [f"function f{n + 1}(x) = f{n}(x) + f{n}(x + 1)" for n in range(40)]
    (fault,) = errors("\n".join(["function f0(x) = x", *lines, "let y = f40(1)"]))
    assert (fault.code, fault.span.text) == ("E902", "f40(1)")
