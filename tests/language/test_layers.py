from pathlib import Path

import numpy as np
import pytest

import pdsl
from tests.running import close, errors, figures, paths, run


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda name, text: Path(f"{name}.pen").write_text(text, encoding="utf-8")


def test_a_set_reads_the_earlier_definition_whole_and_without_rules():
    text = """
time 1..3
let n = prev(n, 0) + 1
if n > 5 then n = 5
scenario doubled:
    set n = 2 * n
"""
    assert figures(text, "n", scenario="doubled") == [2, 4, 5]
    assert figures(text, "n", scenario="doubled", set=["n = n + 0.5"]) == [2.5, 4.5, 5]


def test_cells_and_years_are_set_alone():
    text = "time 2025..2026\ndim k = a, b\nparam x[k] = [1, 2]\nset x[a] = x[b]\nset x[b] = x[a]"
    assert figures(text, "x", set=["x[year = 2026, k = b] = 9"]) == [[2, 1], [2, 9]]
    assert [fault.code for fault in errors(text + "\nset x[a] = 0")] == ["E203"]


def test_a_set_stock_opens_anew_and_a_set_param_may_move():
    text = "time 1..2\nparam rate = 1\nstock fund = 10\nflow gain to fund = rate"
    assert figures(text, "fund", set=["fund = fund * 2", "rate = 5 + t"]) == [20, 25]


SCENARIOS = """
param a = 1
param b = 1
scenario root:
    set a = a + 1
scenario left extends root:
    set a = a * 10
scenario right extends root:
    set b = 5
scenario twin:
    set b = 5
scenario rival:
    set b = 6
scenario diamond extends left, right, twin
scenario clash extends right, rival
scenario settled extends right, rival:
    set b = 7
let y = a + b
"""


def test_parents_apply_together_and_a_shared_ancestor_once():
    assert figures(SCENARIOS, "y", scenario="diamond") == 25
    assert figures(SCENARIOS, "y", scenario="settled") == 9
    assert [fault.code for fault in errors(SCENARIOS, scenario="clash")] == ["E204"]


def test_an_extension_inherits_all_but_plain_expectations(files):
    files(
        "base",
        "time 1..2\npaths 7\nparam x = 1\noutput x\nexpect x == 1\n"
        "expect always x > 0\nscenario high:\n    set x = x * 10\n    expect x == 10",
    )
    model = pdsl.loads('extends "base.pen"\nset x = 2\nexpect x == 2')
    assert model.run("high").series("x").statistics["mean"].tolist() == [20, 20]
    checked = {name: [v.expectation.span.text for v in each] for name, each in model.test().items()}
    assert checked == {
        "base": ["expect always x > 0", "expect x == 2"],
        "high": ["expect always x > 0"],
    }


PART = """
dim age = 0..1
input q[age]
param scale = 1
random noise ~ uniform(0, 1)
let total = scale * sum(q over age)
rule cap: if total > 50 then total = 50
"""


def test_a_part_is_copied_for_each_cell_with_the_host_s_dimensions(files):
    files("part", PART)
    text = """
dim age = 0..2
dim sex = female, male
param scale = 100
param rate[sex, age] = [[1, 2, 3], [10, 20, 30]]
use "part.pen" as life[sex] with q = rate * scale / 100
let cell = life.q[2, male]
"""
    assert figures(text, "life.total") == [6, 50]
    assert figures(text, "cell") == 30
    assert figures(text + "drop life.cap\nset life.scale = [2, 3]", "life.total") == [12, 180]
    assert figures(text + "if life.total > 40 then life.total = life.total + 1", "life.total") == [
        6,
        51,
    ]
    noise = paths(text, "life.noise", paths=50)
    assert not np.isin(noise[:, 0], noise[:, 1]).any()


def test_a_part_s_dimension_may_be_bound_to_another(files):
    files("part", PART)
    text = """
dim age = 0..9
dim mother_age = 20..22
use "part.pen" as births with age = mother_age, q = mother_age / 10
let one = births.q[age = 21] + births.q[mother_age = 22]
"""
    close(figures(text, "births.total"), 6.3)
    close(figures(text, "one"), 4.3)


def test_parts_nest(files):
    files("part", PART)
    files("middle", 'input level\nuse "part.pen" as inner with q = level')
    text = 'dim fund = a, b\nuse "middle.pen" as m[fund] with level = {a: 1, b: 4}'
    assert figures(text, "m.inner.total") == [2, 8]


@pytest.mark.parametrize("formula", ["nothing", "1 / 0"])
def test_an_error_in_a_part_points_to_both_files(files, formula):
    files("part", f"let x = {formula}")
    (fault,) = errors('use "part.pen" as p')
    assert [span.source.name for span in (fault.span, fault.related[-1].span)] == [
        "part.pen",
        "model.pen",
    ]


def test_a_part_starts_when_its_host_does(files):
    files("part", "time 2020..2030")
    assert [fault.code for fault in errors('time 2021..2030\nuse "part.pen" as p')] == ["E308"]


def test_use_without_a_name_brings_only_functions_which_see_nothing_of_the_host(files):
    files("tools", "param hidden = 1\nfunction double(x) = 2 * x\nfunction peek(x) = x * rate")
    text = 'use "tools.pen"\nparam rate = 3\n'
    assert figures(text + "let y = double(rate)", "y") == 6
    assert [fault.code for fault in errors(text + "let y = hidden + peek(1)")] == ["E201"] * 2


def test_files_that_use_each_other_are_an_error(files):
    files("one", 'use "two.pen" as two')
    files("two", 'extends "one.pen"')
    assert [fault.code for fault in errors('extends "one.pen"')] == ["E206"]


def test_measures_are_always_reported_and_stocks_if_nothing_is():
    text = "stock s = 1\nlet x = 2\nmeasure m = 3\n"
    assert list(run(text, show="x").outcome().series) == ["s", "m", "x"]
    assert list(run(text + "output x").outcome().series) == ["x", "m"]


@pytest.mark.parametrize(
    "line",
    ['use "rates.pen" as q with f = [160, 140]', 'use "rates.pen" as q\nset q.f = [160, 140]'],
)
def test_a_list_for_a_part_keeps_the_part_s_order_when_a_dimension_comes_later(files, line):
    files("rates", "dim sex = female, male\nparam f[sex] = [16, 14]")
    files("middle", line + "\nlet m = q.f[male]")
    assert figures('dim sex = male, female\nuse "middle.pen" as p', "p.m") == 140
    assert figures('extends "middle.pen"\ndim sex = male, female', "m") == 140


def test_a_scenario_s_list_keeps_its_years_when_an_extension_moves_the_time(files):
    files("first", "time 2025..2027\ndata f[year] = 0\nscenario u:\n    set f = [10, 20, 30]")
    assert figures('extends "first.pen"\ntime 2026..2027', "f", scenario="u") == [20, 30]
    faults = errors('extends "first.pen"\ntime 2026..2028', scenario="u")
    assert [fault.code for fault in faults] == ["E306"]
