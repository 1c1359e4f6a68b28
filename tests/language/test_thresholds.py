"""Comparisons and their like treat two numbers as equal if only binary rounding parts them."""

import random
import re
from fractions import Fraction

import pytest

import pdsl
from pdsl.ir.printer import print_program
from tests.running import errors, figures, run

TRUE = [
    "{60%} + 30% + 10% == {100%}",
    "floor({1300} * 70%) == 910",
    "ceil({100} * 7%) == 7",
    "floor(-{100} * 7%) == -7",
    "mod({0.3}, 0.1) == 0",
    "mod(-{0.3}, 0.1) == 0",
    "mod({2e16} - 4, 2000) == 1996",
    "{0.1} + 0.2 <= {0.3} <= 0.1 + {0.2}",
    "not ({0.1} + 0.2 > 0.3 or 0.3 < {0.1} + 0.2 or {0.1} + 0.2 != {0.3})",
    "{1} + 1e-12 > {1}",
    "{2e13} + 1 > {2e13}",
    "{2e13} + 0.01 != 2e13",
    "floor({2.72e13} - 0.5) < 2.72e13",
    "{1e-20} > 0",
    "floor(-{1e-20}) == -1",
    "q[{0.1} * 3 * 10] == 30",
    "q[1 + {0.7} / 0.1 - 5] == 30",
    "clamp(5, {0.1} + 0.2, {0.3}) < 1",
]
PLACES = {
    "constants": "{}",
    "steps": "({} + 0 * t)",
    "paths": "({} + 0 * u)",
    "cells": "({} + 0 * k)",
}


@pytest.mark.parametrize("engine", ["reference", "kernel"])
@pytest.mark.parametrize("place", PLACES)
def test_what_a_person_would_call_true_is_true(place, engine):
    lines = [
        "time 1..2",
        "paths 20",
        "dim k = 1..3",
        "param q[k] = [10, 20, 30]",
        "random u ~ uniform(0, 1)",
    ]
    for condition in TRUE:
        text = re.sub(r"\{(.*?)\}", lambda m: PLACES[place].format(m[1]), condition)
        lines.append(f'require {text} "{condition}"')
    assert run("\n".join(lines), engine=engine).notes == ()


def test_months_add_up_to_whole_years_for_a_century():
    text = "time 2000..2100 step month\nstock service = 0\nflow accrual to service = dt\n"
    text += "let years = floor(service)\nlet is_due = mod(t / dt + 1, 3) == 0"
    assert figures(text, "years") == [step // 12 for step in range(1212)]
    assert figures(text, "is_due") == [step % 3 == 2 for step in range(1212)]


def test_exactly_one_of_the_three_holds_across_the_edge_of_the_tolerance():
    text = """
dim k = -600..600
param b = 1.1
let a[k] = b * (1 + k * 2 ^ -53)
let same[k] = b + 0 * k
require (a < b) + (a == b) + (a > b) == 1
require (a < same) + (a == same) + (a > same) == 1
require (a < b) == (b > a) and (a <= b) == (not a > b) and (a != b) == (not a == b)
measure equal = sum(a == b over k)
"""
    assert figures(text, "equal") == pytest.approx(2 * 512, abs=4)


def test_products_of_decimals_fall_where_exact_arithmetic_puts_them():
    rng = random.Random(1)
    amounts = [rng.randrange(1, 2000) * 50 for _ in range(300)]
    rates = [rng.randrange(1, 100) for _ in amounts]
    text = (
        f"dim k = 1..300\nparam a[k] = {amounts}\nparam r[k] = [{'%, '.join(map(str, rates))}%]\n"
    )
    exact = [amount * Fraction(rate, 100) for amount, rate in zip(amounts, rates, strict=True)]
    assert figures(text + "let y[k] = floor(a * r)", "y") == [x // 1 for x in exact]
    assert figures(text + "let y[k] = ceil(a * r)", "y") == [-(-x // 1) for x in exact]
    assert figures(text + "let y[k] = mod(a * r, 0.5)", "y") == [0] * 300


def test_ladders_ranges_counts_and_rules_forgive_too():
    assert figures("let y = 0\nladder l on 3.3 / 3:\n    < 110%: y = 1\n    else: y = 2", "y") == 2
    assert figures("param y = 0.1 + 0.2 range 0..0.3", "y") == 0.1 + 0.2
    assert figures("time 1..8\nlet y = lag(t, 0.7 / 0.1, -1)", "y") == [-1] * 7 + [0]
    assert figures("let y = 0\nif true then y = 0.3\nif true then y = 0.1 + 0.2", "y") == 0.3
    assert figures("dim k = 1..0.7 / 0.1\nlet y = last(k)", "y") == 7
    assert [fault.code for fault in errors("param y = 0.3 + 1e-12 range 0..0.3")] == ["E607"]


def test_a_threshold_that_all_paths_share_costs_them_one_comparison():
    text = "param limit = 0.3\nrandom u ~ uniform(0, 1)\nlet a = u < limit\nlet b = u >= 0.3"
    lines = print_program(pdsl.loads(text).core.program()).splitlines()
    assert "let a[step] = (u[step] < a#edge1)  (per_path, checked)" in lines
    assert f"let b[step] = (u[step] >= {0.3 - 0.3 * 2**-44})  (per_path, checked)" in lines
