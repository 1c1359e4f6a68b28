"""decrements.pen and life_annuities.pen against closed forms and sums made payment by payment."""

from math import exp, floor, log

import pytest
from numpy.testing import assert_allclose

from tests.running import errors, figures, run

TABLE = """
dim age = 60..61
dim cause = leaving, death
param given[cause] = [{}]
use "decrements.pen" as table with rate = given, radix = 1000, {}
"""
COUPLE = """
dim age = 60..100
let men[age] = 1% * 1.1^(age - 60)
use "life_annuities.pen" as couple with q = men, other_q = men * 70%, {}
"""
ANNUITIES = "single", "other_single", "joint", "last_survivor", "reversionary", "guaranteed"


def test_independent_rates_compete_at_constant_forces():
    text = TABLE.format(
        "20%, 10%", "at_birthday = if age == 61 and cause == leaving then 25% else 0"
    )
    shares = [log(0.8) / log(0.72), log(0.9) / log(0.72)]
    assert_allclose(figures(text, "table.lives"), [1000, 720])
    assert_allclose(figures(text, "table.birthday_exits"), [[0, 0], [180, 0]])
    expected = [[lives * 0.28 * share for share in shares] for lives in (1000, 540)]
    assert_allclose(figures(text, "table.exits"), expected)


def test_dependent_rates_give_back_the_independent_ones():
    rates = ", ".join(str(0.28 * log(p) / log(0.72)) for p in (0.8, 0.9))
    text = TABLE.format(rates, "is_dependent = true")
    assert_allclose(figures(text, "table.independent"), [[0.2, 0.1]] * 2)
    assert_allclose(figures(text, "table.lives"), [1000, 720])


@pytest.mark.parametrize("is_dependent", ["true", "false"])
def test_without_exits_everyone_stays(is_dependent):
    assert (
        figures(TABLE.format("0, 0", f"is_dependent = {is_dependent}"), "table.lives") == [1000] * 2
    )


@pytest.mark.parametrize(
    ("rates", "setting", "said"),
    [
        ("100%, 0", "is_dependent = false", "at_birthday"),
        ("60%, 50%", "is_dependent = true", "at_birthday"),
        ("-1%, 0", "is_dependent = false", "negative"),
        ("1%, 1%", "at_birthday = 60%", "more than everyone"),
    ],
)
def test_impossible_rates_are_refused(rates, setting, said):
    assert said in errors(TABLE.format(rates, setting) + "output table.lives")[0].message


def living(age, weight):
    rates = [weight * 0.01 * 1.1 ** (min(x, 100) - 60) for x in range(60, floor(age) + 1)]
    return exp(sum(log(1 - q) for q in rates[:-1])) * (1 - age % 1 * rates[-1])


@pytest.mark.parametrize(("frequency", "in_arrears"), [(12, False), (4, True), (1, False)])
def test_annuities_payment_by_payment(frequency, in_arrears):
    expected = [0] * len(ANNUITIES)
    for payment in range(110 * frequency):
        wait = (payment + in_arrears) / frequency
        worth = 1.02 ** (payment // frequency) / 1.04**wait / frequency
        x, y = (living(age + wait, w) / living(age, w) for age, w in ((67.37, 1), (62.81, 0.7)))
        certain = payment < 10 * frequency
        chances = x, y, x * y, 1 - (1 - x) * (1 - y), (1 - x) * y, 1 if certain else x
        expected = [total + worth * chance for total, chance in zip(expected, chances, strict=True)]
    text = COUPLE.format(
        "age_now = 67.37, other_age = 62.81, interest = 4%, indexation = 2%, guarantee = 10, "
        f"frequency = {frequency}, in_arrears = {str(in_arrears).lower()}"
    )
    results = run(text, show=[f"couple.{name}" for name in ANNUITIES])
    ours = [results.series(f"couple.{name}").statistics["mean"].item() for name in ANNUITIES]
    assert_allclose(ours, expected, rtol=1e-11)


def test_a_monthly_annuity_at_a_whole_age_is_the_life_table_s():
    text = COUPLE.format("age_now = 65, interest = 3%")
    text += 'use "life_table.pen" as life with q = men, interest = 3%, frequency = 12\n'
    assert figures(text, "couple.single") == pytest.approx(figures(text, "life.annuity_due")[5])


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (COUPLE.format("age_now = 59.5"), "younger than"),
        (COUPLE.format("age_now = 65").replace("1.1^", "1^"), "150 years"),
    ],
)
def test_an_annuity_that_the_table_cannot_value_is_refused(text, said):
    assert said in errors(text + "output couple.single")[0].message
