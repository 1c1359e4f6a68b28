import math

import pytest
from pytest import approx

import pdsl
from tests.analysis.asking import SAVINGS, ask, codes, column, figure, refusal, saved

ISHIGAMI = f"""
param x1 = 0 range -{math.pi}..{math.pi}
param x2 = 0 range -{math.pi}..{math.pi}
param x3 = 0 range -{math.pi}..{math.pi}
dim k = 0..12
data factorial[k] = {[float((-1) ** k * math.factorial(2 * k + 1)) for k in range(13)]}
function sine(x) = sum(x^(2 * k + 1) / factorial over k)
measure y = sine(x1) + 7 * sine(x2)^2 + 0.1 * x3^4 * sine(x1)
"""


def test_the_tornado_holds_the_measure_at_each_end():
    reply = ask(SAVINGS, "sensitivity", "final")
    assert [each.dial.text for each in reply.result.influences] == ["deposit", "rate"]
    assert figure(reply, "final") == approx(saved(10, 0.05))
    assert figure(reply, "deposit", "high") == approx(saved(100, 0.05))
    assert figure(reply, "rate", "low") == approx(saved(10, 0.01))
    assert figure(reply, "rate", "swing") == approx(saved(10, 0.1) - saved(10, 0.01))


def test_vary_chooses_names_and_ranges():
    reply = ask(SAVINGS, "sensitivity", "final", vary={"rate": (0.04, "6%")}, set={"deposit": 0})
    assert column(reply, "deposit", "low") == []
    assert figure(reply, "rate", "high") == approx(saved(0, 0.06))


def test_a_param_that_follows_another_goes_on_following_it():
    text = """
dim sex = female, male
param a = 1 range 0..2
param b = 2 * a range 0..9
param c[sex] = [1, 2] range 0..5
measure y = b + sum(c over sex)
"""
    reply = ask(text, "sensitivity", "y")
    assert figure(reply, "a", "high") == 7
    assert column(reply, "c", "high") == [9, 8]
    assert codes(reply) == ["N703"]


def test_an_end_at_which_the_model_fails_is_left_empty():
    reply = ask("param x = 1 range 0..2\nmeasure y = 1 / x", "sensitivity", "y")
    assert (figure(reply, "x", "low"), figure(reply, "x", "high")) == (None, 0.5)
    assert codes(reply) == ["W702"]
    assert "0.5" in str(reply)


def test_sobol_indices_match_the_ishigami_functions():
    a, b, pi = 7, 0.1, math.pi
    first, second = (1 + b * pi**4 / 5) ** 2 / 2, a**2 / 8
    together = b**2 * pi**8 * (1 / 18 - 1 / 50)
    known = {"x1": (first, first + together), "x2": (second, second), "x3": (0, together)}
    reply = ask(ISHIGAMI, "sensitivity", "y", sobol=True, samples=1024)
    for name, variances in known.items():
        for order, variance in zip(("first_order", "total_order"), variances, strict=True):
            share = variance / (first + second + together)
            assert figure(reply, name, order) == approx(share, abs=0.03)
            assert (
                figure(reply, name, f"{order}_low") < share < figure(reply, name, f"{order}_high")
            )


def test_one_name_explains_everything_and_none_is_refused():
    reply = ask(SAVINGS, "sensitivity", "final", vary="deposit", sobol=True, samples=64)
    assert figure(reply, "deposit", "total_order") == approx(1, abs=0.1)
    assert refusal("param x = 1\nmeasure y = x", "sensitivity", "y").code == "E702"
    assert refusal(SAVINGS, "sensitivity", "fund").code == "E703"


def test_the_guard_ranges_of_a_library_part_are_not_varied_unasked():
    text = 'use "makeham.pen" as law\nparam load = 1 range 1..2\nmeasure m = load * law.q[65]'
    reply = pdsl.loads(text).sensitivity("m", engine="reference")
    assert [influence.dial.text for influence in reply.result.influences] == ["load"]
    assert "`law.a`" in reply.notes[0].message


def test_the_widest_bar_comes_first_for_each_measure():
    text = "".join(f"param {name} = 1 range 0..2\n" for name in "abc")
    found = ask(text, "sensitivity", ["2 * a - 3 * b + c", "2 * a + b + 3 * c"]).result
    orders = ["".join(each.dial.text for each in own.influences) for own in (found, *found.others)]
    assert orders == ["bac", "cab"]


def test_several_measures_and_bumps_make_one_table():
    vary = ["rate=+-25 bp", "rate=+1%", "deposit=*90%..*110%", "deposit=-2"]
    reply = ask(SAVINGS, "sensitivity", ["final", "income at 2025"], vary=vary)
    expected = {
        ("rate", "+-25 bp"): [(10, 0.0475), (10, 0.0525)],
        ("rate", "+1%"): [(10, 0.05), (10, 0.06)],
        ("deposit", "*90%..*110%"): [(9, 0.05), (11, 0.05)],
        ("deposit", "-2"): [(8, 0.05), (10, 0.05)],
    }
    for (name, bump), ends in expected.items():
        for end, (deposit, rate) in zip(("low", "high"), ends, strict=True):
            final = figure(reply, name, end, bump=bump, measure="final")
            income = figure(reply, name, end, bump=bump, measure="income at 2025")
            assert (final, income) == approx((saved(deposit, rate), 100 * rate + deposit))
    (row,) = [line.split() for line in str(reply).splitlines() if line.startswith("rate + 25 bp")]
    assert float(row[5]) == approx(saved(10, 0.0525) - saved(10, 0.05), abs=0.05)
    assert codes(reply) == []


@pytest.mark.parametrize(
    ("vary", "high"), [("curve=+-1%", 0.17), ("curve[2]=+1%", 0.15), ("curve=*2", 0.28)]
)
def test_a_bump_moves_a_whole_curve_from_where_it_is_set(vary, high):
    text = "dim term = 1..3\nparam curve[term] = [1%, 2%, 4%]"
    given = {"vary": vary, "set": {"curve": "2 * curve"}}
    (influence,) = ask(text, "sensitivity", "sum(curve over term)", **given).result.influences
    assert influence.results[1] == approx(high)


def test_a_doubtful_bump_is_questioned():
    assert codes(ask(SAVINGS, "sensitivity", "final", vary="deposit=+-10%")) == ["W706"]
    assert codes(ask(SAVINGS, "sensitivity", "final", vary="rate=+5%")) == []
    assert codes(ask(SAVINGS, "sensitivity", "final", vary="rate=+6%")) == ["W702"]
    for vary, code in (("rate=3%", "E701"), ("rate=+-x", "E701"), ("rate=+-0", "E702")):
        assert refusal(SAVINGS, "sensitivity", "final", vary=vary).code == code


def test_a_date_is_not_bumped():
    text = "param start = 2026-01-01\nmeasure late = start > 2026-06-30"
    assert refusal(text, "sensitivity", "late", vary="start=*1.1").code == "E701"
