import math
from itertools import permutations

import pytest
from pytest import approx

from tests.analysis.asking import RUIN, SAVINGS, ask, column, figure, refusal, saved


def effects(text, measure="y", **options):
    reply = ask(text, "attribute", measure, **{"to": "s", **options})
    found = {effect.text: effect.value for effect in reply.result.effects}
    assert sum(found.values()) == approx(reply.result.total, rel=1e-12, abs=1e-12)
    return found


def test_two_effects_average_both_orders():
    reply = ask(SAVINGS, "attribute", "final", to="reform")
    deposit = (saved(12, 0.05) - saved(10, 0.05) + saved(12, 0.03) - saved(10, 0.03)) / 2
    assert figure(reply, "deposit", "effect") == approx(deposit)
    backwards = ask(SAVINGS, "attribute", "final", start="reform", to="base")
    assert figure(backwards, "deposit", "effect") == approx(-deposit)


def test_siblings_differ_only_where_they_disagree():
    text = """
param a = 1
param b = 1
param c = 1
param d = 1
measure y = a + 10 * b + 100 * c + 1000 * d
scenario parent:
    set d = 2
scenario r extends parent:
    set a = 2
    set b = 2
    set c = 5
scenario s extends parent:
    set b = 2
    set a = 4
    set d = d * 3
"""
    assert effects(text, start="r") == approx({"a": 2, "c": -400, "d": 4000})


def test_rules_drops_flows_and_cells_are_changes_and_declarations_come_along():
    text = """
time 2025..2026
dim k = p, q
param w[k] = [1, 2]
let a = 1
let b = 1
rule doubling: if true then a = 2
stock pot = 0
measure y = (a + b + pot + 100 * sum(w over k)) at 2026
scenario s:
    param lift = 1
    let lifted = b + 0 * lift
    param gift = 5
    drop doubling
    rule lifting: if true then b = b + 7 * lift
    flow gifts to pot = gift
    set w[q] = 3
    set w[p] = 4
    output lifted
"""
    expected = {"doubling": -1, "lifting": 7, "gifts": 5, "w[q]": 100, "w[p]": 300}
    assert effects(text) == approx(expected)
    assert figure(ask(text, "attribute", "y", to="s"), "w", "effect", k="q") == approx(100)


def test_a_dimension_comes_along_for_its_labels_and_a_year_has_its_column():
    text = """
time 2025..2026
param a[year] = [1, 1]
param b = 0
measure y = sum(a + b over year)
scenario s:
    dim basis = low, high
    param chosen: basis = high
    set b = if chosen == high then 1 else 0
    set a[2026] = 6
"""
    reply = ask(text, "attribute", "y", to="s")
    assert (figure(reply, "a", "effect", year=2026), figure(reply, "b", "effect")) == (5, 2)


def test_a_declaration_that_differs_is_a_change():
    text = "param a = 0\nmeasure y = a\n" + "".join(
        f"scenario {name}:\n    param extra = {value}\n    set a = extra\n"
        for name, value in (("r", 1), ("s", 3))
    )
    assert effects(text, start="r") == {"extra": 2}


def test_a_correlation_and_a_horizon_are_changes():
    text = """
time 2025..2026
paths 5000
random u ~ normal(0, 1)
random v ~ normal(0, 1)
measure y = expected(sum(u * v + 1 over year))
scenario s:
    time 2025..2028
    correlate u, v = 0.5
"""
    assert effects(text) == approx({"time": 2.5, "correlate u, v": 1.5}, abs=0.1)


def test_changes_that_cannot_run_apart_are_grouped():
    text = """
param bonds = 50%
param equities = 30%
param cash = 20%
param fee = 0
require abs(bonds + equities + cash - 1) < 1e-9 "the mix is whole"
measure y = 2 * bonds + 10 * equities - fee
scenario s:
    set bonds = 20%
    set cash = 10%
    set equities = 70%
    set fee = 1
"""
    assert effects(text) == approx({"bonds + cash + equities": 3.4, "fee": -1})
    assert "cannot run apart" in " ".join(str(ask(text, "attribute", "y", to="s")).split())


def test_many_changes_are_sampled_with_their_error():
    names = [f"x{n}" for n in range(12)]
    text = "".join(f"param {name} = 0\n" for name in names)
    text += f"measure y = 30 * x0 * x1 * x2 + {' + '.join(names)}\nscenario s:\n"
    text += "".join(f"    set {name} = 1\n" for name in names)
    reply = ask(text, "attribute", "y", to="s")
    assert reply.result.orders == 64
    assert math.fsum(effects(text).values()) == approx(42)
    assert abs(figure(reply, "x0", "effect") - 11) < 4 * figure(reply, "x0", "effect_se") < 8
    assert (figure(reply, "x9", "effect"), figure(reply, "x9", "effect_se")) == (1, 0)


def test_effects_on_the_paths_have_a_paired_error():
    text = RUIN + "scenario s:\n    set buffer = 11\n    set spread = 30"
    reply = ask(text, "attribute", "final", to="s")
    assert column(reply, "buffer", "effect_se") == approx([0], abs=1e-9)
    assert figure(reply, "spread", "effect_se") == approx(10 / math.sqrt(20_000), rel=0.5)


@pytest.mark.parametrize(
    ("measure", "to", "code"),
    [
        ("final", "base", "E707"),
        ("final", "reforms", "E208"),
        ("fund", "reform", "E703"),
        ("first_year(fund > 1 bn)", "reform", "E708"),
    ],
)
def test_a_wrong_question_is_refused(measure, to, code):
    assert refusal(SAVINGS, "attribute", measure, to=to).code == code


@pytest.mark.parametrize(("start", "to", "sign"), [("one", "two", 1), ("two", "one", -1)])
def test_a_rule_that_both_scenarios_write_stays_above_an_inherited_one(start, to, sign):
    text = """
let z = 1
scenario raised:
    rule up: if true then z = z + 10
scenario one extends raised:
    rule twice: if true then z = z * 2
scenario two:
    rule twice: if true then z = z * 2
    set z = 5
"""
    reply = ask(text, "attribute", "z", start=start, to=to)
    assert [figure(reply, name, "effect") for name in ("up", "z")] == [-20 * sign, 8 * sign]


def test_effects_are_the_mean_over_every_order():
    def y(a, b, c, d):
        return a * b * c * d + max(a, 2 * b) * c

    text = "".join(f"param {name} = 1\n" for name in "abcd")
    text += "measure y = a * b * c * d + max(a, 2 * b) * c\nscenario s:\n"
    new = {"a": 7, "b": 2, "c": 3, "d": 5}
    text += "".join(f"    set {name} = {value}\n" for name, value in new.items())
    expected = dict.fromkeys(new, 0)
    for order in permutations(new):
        values = dict.fromkeys(new, 1)
        for name in order:
            before, values[name] = y(**values), new[name]
            expected[name] += (y(**values) - before) / 24
    assert effects(text) == approx(expected)


REPEATED = """
let z = 10
param c = 0
param d = 0
measure y = z + c + d
scenario p:
    {}
scenario q:
    set d = 2
scenario old extends p:
    {both}
scenario new extends q:
    {both}
    set c = 1
scenario older extends old:
    rule less: if true then z = z - 1
"""


@pytest.mark.parametrize(
    ("inherited", "both", "own"),
    [
        ("rule double: if true then z = z * 2", "rule cap: if z > 15 then z = 15", {"double": -5}),
        ("rule double: if true then z = z * 2", "if z > 15 then z = 15", {"double": -5}),
        ("set z = 20", "rule cap: if z > 15 then z = 15", {"z": -5}),
    ],
)
def test_what_both_scenarios_say_lies_on_either_parent(inherited, both, own):
    text, expected = REPEATED.format(inherited, both=both), {"c": 1, "d": 2, **own}
    assert effects(text, start="old", to="new") == approx(expected)
    assert effects(text, start="new", to="old") == approx({n: -x for n, x in expected.items()})
    assert effects(text, start="older", to="new") == approx({**expected, "less": 1})


def test_the_order_of_two_rules_is_a_change():
    double, more = "rule double: if true then z = z * 2", "rule more: if true then z = z + 1"
    text = f"""
let z = 10
param c = 0
measure y = z + c
scenario p:
    {double}
scenario r extends p:
    {more}
scenario q:
    {more}
scenario s extends q:
    {double}
    set c = 5
"""
    assert effects(text, start="r") == approx({"c": 5, "double + more": 1})
