import math
from statistics import NormalDist

import numpy as np
import pytest
from pytest import approx

import pdsl
from tests.analysis.asking import RUIN, SAVINGS, ask, codes, column, figure, refusal, saved

PLANE = "param x = 1 range -5..5\nparam y = 1 range -5..5\n"
NORMAL = NormalDist()


def answer(reply):
    return [unknown.value for unknown in reply.result.unknowns]


def test_it_finds_kunes_optimum_from_equation_20():
    reply = pdsl.load("aaron_rule.pen").solve("trial_share", minimise="trial_contribution")
    capital_share, saving = 0.3, 0.15
    equation_22 = (1 - math.sqrt(saving / capital_share)) / (1 - saving)
    assert figure(reply, "trial_share") == approx(equation_22, abs=1e-6)


def test_it_finds_alhos_two_constants_from_his_life_expectancies():
    model, names = pdsl.load("alho_mortality.pen"), ["female_decline", "male_decline"]
    target = "central(life_expectancy[{}]) at 2050 == {}"
    targets = [target.format("female", 85.6), target.format("male", 82.0)]
    reply = model.solve(names, target=targets, set=dict.fromkeys(names, 0), paths=16)
    # The model's own constants were fitted outside pdsl, and are rounded to six decimals.
    assert answer(reply) == approx([0.580962, 0.949169], abs=1e-5)
    assert not reply.result.is_sampled


def test_goal_seek_meets_a_closed_form():
    reply = ask(SAVINGS, "solve", "deposit", target="final == 500")
    assert saved(figure(reply, "deposit"), 0.05) == approx(500, rel=1e-13)
    assert figure(reply, "final") == approx(500)
    assert column(reply, "deposit", "se") == []


def test_the_lowest_buffer_is_feasible_and_at_the_boundary():
    reply = ask(RUIN, "solve", "buffer", minimise="buffer", subject_to="ruin <= 2.5%")
    losses = np.sort(pdsl.loads(RUIN).run(engine="reference").paths("loss"))
    assert 0 <= figure(reply, "buffer") - losses[-501] < 1e-6
    assert figure(reply, "ruin") == 0.025
    z = NORMAL.inv_cdf(0.975)
    error_of_a_quantile = 20 * math.sqrt(0.025 * 0.975 / 20_000) / NORMAL.pdf(z)
    assert figure(reply, "buffer", "se") == approx(error_of_a_quantile, rel=0.5)


@pytest.mark.parametrize("target", ["ruin == 2.5%", "percentile(final, 2.5%) == 0"])
def test_a_target_on_the_paths_is_met_as_nearly_as_they_allow(target):
    reply = ask(RUIN, "solve", "buffer", target=target, paths=9_999)
    assert figure(reply, "buffer") == approx(20 * NORMAL.inv_cdf(0.975), abs=2)


def test_a_figure_that_differs_between_paths_is_its_mean():
    reply = ask(RUIN, "solve", "buffer", target="final == 30")
    assert figure(reply, "buffer") == approx(30, abs=0.6)
    assert "N701" in codes(reply)


def test_an_unreachable_target_shows_both_ends():
    fault = refusal(SAVINGS, "solve", "deposit", target="final == 1 bn")
    assert fault.code == "E704"
    assert f"at 0, `final` is {saved(0, 0.05):.7g}" in fault.message
    assert f"at 100, `final` is {saved(100, 0.05):.7g}" in fault.message
    assert refusal(PLANE, "solve", "x", minimise="x", subject_to="x * x > 30").code == "E704"
    assert refusal(PLANE, "solve", ["x", "y"], target=["x + y == 20", "x == y"]).code == "E704"


@pytest.mark.parametrize(
    "target",
    [
        "floor(x) == 1.5",
        "1 / (x - 0.3) == 0",
        "1 bn + floor(x) == 1 bn + 0.5",
        "exp(9 * x) + floor(x) == 1.5 - 1",
    ],
)
def test_a_jump_is_no_solution(target):
    assert refusal(PLANE, "solve", "x", target=target).code in ("E705", "E601")


def test_other_answers_are_mentioned():
    reply = ask(PLANE, "solve", "x", target="x * x == 2")
    assert answer(reply) == approx([math.sqrt(2)])
    assert codes(reply) == ["W701"]
    (note,) = ask(PLANE, "solve", "x", target="floor(x) == 2").notes
    assert "from 2 to 3" in note.message
    assert codes(ask(PLANE, "solve", ["x", "y"], target="x + y == 3")) == ["W701"]


def test_never_lies_beyond_every_year():
    reply = ask(
        SAVINGS, "solve", "deposit", minimise="deposit", subject_to="first_year(fund > 500) <= 2035"
    )
    assert saved(*answer(reply), 0.05) == approx(500)


def test_an_end_at_which_the_model_fails_is_passed_over():
    text = "param x = 1 range 0..9\nmeasure y = 1 / x"
    for goal in ({"target": "y == 0.25"}, {"minimise": "y + x / 16"}, {"target": "x * y * x == 4"}):
        reply = ask(text, "solve", "x", **goal)
        assert answer(reply) == approx([4], abs=1e-6)
        assert codes(reply) == ["W702"]
    assert answer(ask(text, "solve", "x", target="y == 100")) == approx([0.01])


@pytest.mark.parametrize(
    ("goal", "expected"),
    [
        ({"minimise": "(x - 2)^2 + (y + x)^2"}, [2, -2]),
        ({"minimise": "(1 - x)^2 + 100 * (y - x^2 - 1)^2"}, [1, 2]),
        ({"maximise": "x + y", "subject_to": "x^2 + y^2 <= 8"}, [2, 2]),
        ({"minimise": "x^2 + y^2", "subject_to": "x + 2 * y == 5"}, [1, 2]),
        ({"minimise": "x + 2 * y", "subject_to": ["0 <= x <= 1 and x + y >= 3"]}, [1, 2]),
        ({"target": ["x * y == 6", "x - y == 1"]}, [3, 2]),
    ],
)
def test_two_unknowns(goal, expected):
    assert answer(ask(PLANE, "solve", ["x", "y"], **goal)) == approx(expected, abs=1e-5)


def test_two_unknowns_under_a_simulated_constraint():
    goal = {"minimise": "buffer + 800 / spread", "subject_to": "ruin <= 2.275%"}
    reply = ask(RUIN, "solve", ["buffer", "spread"], **goal, paths=3200)
    assert figure(reply, "ruin") <= 0.02275
    # The buffer is two spreads, so the cost is least, 80, at a spread of 20.
    buffer, spread = answer(reply)
    assert buffer + 800 / spread == approx(80, rel=0.04)


def test_calibration_is_least_squares():
    observed = [1.0, 2.9, 5.2, 6.8]
    text = f"{PLANE}time 2025..2028\ndata seen[year] = {observed}"
    reply = ask(text, "solve", ["x", "y"], target="x * t + y == seen")
    assert answer(reply) == approx(np.polyfit(range(4), observed, 1))
    assert not reply.result.is_met
    assert "least-squares" in str(reply)


def test_an_array_is_solved_cell_by_cell():
    text = "dim sex = female, male\nparam c[sex] = 1 range 0..9\ndata goal[sex] = [4, 9]"
    reply = ask(text, "solve", "c", target="c^2 == goal")
    assert [figure(reply, "c", sex=sex) for sex in ("female", "male")] == approx([2, 3])
    reply = ask(text, "solve", "c[male]", target="sum(c over sex) == 5", between=(2, "8"))
    assert figure(reply, "c", sex="male") == approx(4)


@pytest.mark.parametrize(
    ("name", "goal", "code"),
    [
        ("deposit", {"target": "fund == 500"}, "E703"),
        ("deposit", {"target": "final"}, "E701"),
        ("deposit", {"target": "final < 500"}, "E701"),
        ("deposit", {"target": "finale == 500"}, "E201"),
        ("deposit", {"target": "rate == 4%"}, "E706"),
        ("deposit", {}, "E701"),
        ("fund", {"target": "final == 500"}, "E702"),
    ],
)
def test_a_wrong_goal_is_refused(name, goal, code):
    assert refusal(SAVINGS, "solve", name, **goal).code == code


LINE = "param x = 0.2 range -5..5\nmeasure enough = x >= 3"


@pytest.mark.parametrize(
    ("target", "root"),
    [
        ("(x - 1.234)^2 == 0", 1.234),
        ("(x - 1.01) * (x - 1.02) == 0", 1.01),
        ("1 / (x - 0.3) == 1", 1.3),
    ],
    ids=["touching", "between two scanned values", "beyond a pole"],
)
def test_a_root_that_a_scan_would_miss(target, root):
    assert figure(ask(LINE, "solve", "x", target=target), "x") == approx(root)


def test_a_small_root_in_a_wide_range():
    reply = ask("param x = 1 range 0..1e12", "solve", "x", target="1 / (1 + x) == 0.3")
    assert figure(reply, "x") == approx(7 / 3, rel=1e-12)


@pytest.mark.parametrize(
    ("target", "code"),
    [
        ("exp(x / 2) + 100 * (x > 5) == 50", "E705"),
        ("exp(-x / 2) == 0", "E704"),
        ("(x - 11)^2 + 1e-6 == 0", "E704"),
    ],
)
def test_a_near_miss_is_no_answer(target, code):
    assert refusal("param x = 1 range 0..1000", "solve", "x", target=target).code == code


@pytest.mark.parametrize(
    ("condition", "least"), [("x > 2 or x <= -1", -1), ("not (x < 2)", 2), ("enough", 3)]
)
def test_any_condition_is_a_constraint(condition, least):
    reply = ask(LINE, "solve", "x", minimise="x^2", subject_to=condition)
    assert figure(reply, "x") == approx(least)


@pytest.mark.parametrize(
    ("condition", "code"), [("ruin", "E701"), ("not (final < 0)", "E701"), ("not true", "E704")]
)
def test_a_constraint_must_be_settled_and_possible(condition, code):
    goal = {"minimise": "buffer", "subject_to": condition}
    assert refusal(RUIN, "solve", "buffer", **goal, paths=64).code == code


NOISY = PLANE + "paths 2000\nrandom z ~ normal(0, 1)\n"


@pytest.mark.parametrize(
    ("names", "constraint", "expected"),
    [
        ("x", "1 bn + x == 1 bn + 0.5", [0.5]),
        ("x", "x * x == 7", [-math.sqrt(7)]),
        ("x", "x * x == 7 and x >= 0", [math.sqrt(7)]),
        ("x", "floor(x) == 2", [2]),
        ("x", "1.01 <= x <= 1.02", [1.01]),
        ("x", "abs(x - 1.035) <= 0.025 or x > 4", [1.01]),
        ("x", "expected(1 mn + x + z / 1000) == 1_000_002", [2]),
        ("xy", "1 bn + x - y * y == 1 bn + 0.5", [0.5, 0]),
        ("xy", "expected(1 mn + x - y * y + z / 1000) == 1_000_002", [2, 0]),
    ],
)
def test_a_constraint_is_kept_however_large_its_sides(names, constraint, expected):
    reply = ask(NOISY, "solve", list(names), minimise="x", subject_to=constraint)
    assert answer(reply)[0] == approx(expected[0], abs=1e-3)
    assert answer(reply) == approx(expected, abs=0.05)


def test_large_sides_hide_no_miss():
    goal = {"minimise": "x", "subject_to": "expected(1 mn + x + y + z) == 1_000_100"}
    assert refusal(NOISY, "solve", "x", **goal).code == "E704"
    assert refusal(NOISY, "solve", ["x", "y"], **goal).code == "E704"
    targets = ["1 bn + x + y == 1 bn + 11", "x == y"]
    assert refusal(PLANE, "solve", ["x", "y"], target=targets).code == "E704"


def test_noise_that_no_unknown_moves_widens_no_tolerance():
    reply = ask(NOISY, "solve", "x", minimise="x", subject_to="expected(x + 50 * z) == 0")
    assert figure(reply, "expected(x + 50 * z)") == approx(0, abs=0.01)


@pytest.mark.parametrize("goal", ["target", "subject_to"])
def test_the_least_that_never_runs_out(goal):
    text = "time 2025..2060\nparam c = 2 range 0..20\nstock fund = 100\nflow net to fund = c - 8"
    given = {goal: "first_year(fund < 0) == never", "minimise": None if goal == "target" else "c"}
    (c,) = answer(ask(text, "solve", "c", **given))
    assert 0 <= c - (8 - 100 / 35) < 2e-6


@pytest.mark.parametrize(
    ("target", "between", "root"),
    [
        ("(x + 0.01) * (x - 1.2) == 0", (), -0.01),
        ("(x - 0.3) * (x - 0.31) * (x - 3) == 0", (), 0.3),
        ("(x - 1) * (x - 4) == 0", (0.5, 5), 1),
        ("floor(x) == 2", (), 2),
        ("floor(x) == 0", (), 0.2),
        ("floor(x) == -2", (), -1.000001),
    ],
)
def test_the_root_is_the_nearest_to_the_models_own_value(target, between, root):
    reply = ask(LINE, "solve", "x", target=target, between=between)
    assert answer(reply) == approx([root], abs=1e-9)
    assert "W701" in codes(reply)


AGES = """
time 2025..2040
dim age = 60..70
dim half = 0.5, 1, 1.5, 2
param retire = 67 range 55..70
param stop = 2030 range 2025..2040
param top = 3 range 2..900
param part = 1 range 0..2
param rate = 2% range 1%..9%
param saving = 0 range 0..50
param table[age] = 2 * age
param share[half] = 10 * half
dim count = 1..top
let grown = 100 + t
measure pension = table[max(retire, 60)]
"""


@pytest.mark.parametrize(
    ("name", "enough", "least"),
    [
        ("retire", "pension >= 123", 62),
        ("stop", "grown at stop > 106.5", 2032),
        ("top", "sum(count over count) >= 100_000", 447),
        ("part", "share[part] >= 12", 1.5),
        ("rate", "table[60 + 100 * rate] >= 127", 0.04),
    ],
)
def test_an_index_moves_from_label_to_label(name, enough, least):
    assert answer(ask(AGES, "solve", name, minimise=name, subject_to=enough)) == [least]


def test_whole_numbers_meet_a_target_or_jump_across_it():
    assert answer(ask(AGES, "solve", "retire", target="pension == 126")) == [63]
    assert answer(ask(AGES, "solve", "saving", target="saving^2 == 49", whole="saving")) == [7]
    fault = refusal(AGES, "solve", "retire", target="pension == 125")
    assert fault.code == "E705"
    assert "at 62, `pension` is 124; at 63, `pension` is 126" in fault.message
    goal = {"target": "saving == 2", "whole": "saving"}
    assert refusal(AGES, "solve", "saving", **goal, between=(1.2, 1.8)).code == "E702"
    assert refusal(AGES, "solve", "retire", **goal).code == "E701"


def test_whole_numbers_beside_other_unknowns():
    names = ["retire", "saving"]
    goal = {"minimise": "(retire - 60)^2 + 3 * saving", "subject_to": "pension + saving >= 130.5"}
    assert answer(ask(AGES, "solve", names, **goal)) == approx([63, 4.5])
    assert answer(ask(AGES, "solve", names, **goal, whole="saving")) == [63, 5]
    targets = ["pension + saving == 130.5", "pension - saving == 125.5"]
    assert answer(ask(AGES, "solve", names, target=targets)) == approx([64, 2.5])


def test_too_many_whole_numbers_are_searched_with_a_warning():
    goal = {"minimise": "(x - 123.4)^2 + (y - x - 7)^2", "between": (0, 1000)}
    reply = ask(PLANE.replace(" range -5..5", ""), "solve", ["x", "y"], **goal, whole=["x", "y"])
    assert (answer(reply), codes(reply)) == ([123, 130], ["W704"])


def test_a_goal_whose_cells_change_with_an_unknown_is_refused():
    text = "param top = 3 range 2..9\nparam k = 1 range 0..9\ndim a = 1..floor(top)"
    fault = refusal(text + "\nlet y[a] = k * a", "solve", ["top", "k"], target="y == 2 * a")
    assert (fault.code, "top = " in fault.message) == ("E709", True)


def test_the_lower_of_two_valleys():
    valleys = "min(((x - 1)^2 + (y - 1)^2) / 10, (x + 3)^2 + (y + 3)^2 - 0.2)"
    assert answer(ask(PLANE, "solve", ["x", "y"], minimise=valleys)) == approx([-3, -3], abs=1e-4)


def test_a_whole_number_under_a_simulated_constraint():
    goal = {"minimise": "buffer", "subject_to": "ruin <= 2.5%", "whole": "buffer"}
    reply = ask(RUIN, "solve", "buffer", **goal, paths=1000)
    losses = np.sort(pdsl.loads(RUIN).run(engine="reference", paths=1000).paths("loss"))
    assert answer(reply) == [math.ceil(losses[-26])]
    assert (figure(reply, "buffer", "se"), codes(reply)) == (None, ["N702"])


def test_an_equality_that_is_jumped_across_has_a_remedy_that_works():
    text = "param pay = 5 range 0..2000\nmeasure banded = 100 * floor(pay / 100)"
    fault = refusal(text, "solve", "pay", minimise="pay", subject_to="banded == 1050")
    assert "`>=`" in fault.remedy
    reply = ask(text, "solve", "pay", minimise="pay", subject_to="banded >= 1050")
    assert figure(reply, "pay") == pytest.approx(1100)
