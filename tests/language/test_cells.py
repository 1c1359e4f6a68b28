"""A `set` of one cell or year, and the labels that lists keep."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pdsl
from tests.running import close, errors, figures, paths, warnings

CUT = """
time 2025..2028
dim group = old, young
let pension[group] = prev(pension, 100) * 2
if year == 2026 then pension = pension / 4
"""
MARKETS = """
time 1..2
paths 20_000
dim asset = bonds, equities, property
random r[asset] ~ normal(0, 1) correlated {asset: 0.8}
"""


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, text):
    Path(name).write_text(text, encoding="utf-8")


def test_the_other_cells_still_read_final_values():
    assert figures(CUT + "set pension[young] = 0", "pension") == [
        [x, 0] for x in (200, 100, 200, 400)
    ]
    later = figures(CUT + "set pension[year = 2027] = 7", "pension")
    assert later == [[x, x] for x in (200, 100, 7, 14)]


def test_a_balancing_cell_follows_through_several_layers():
    text = "dim k = a, b, c\nparam mix[k] = {a: 0.5, b: 0.25, c: 1 - mix[a] - mix[b]}\n"
    text += "set mix[a] = mix[a] / 4"
    assert figures(text, "mix", set={"mix[b]": 0.5}) == [0.125, 0.5, 0.375]


def test_explain_shows_the_formula_that_a_cell_kept():
    root = pdsl.loads(CUT + "set pension[young] = 0").explain("pension[old]", year=2028).result.root
    assert root.value == 400
    assert root.children[0].text == "let pension[group] = prev(pension, 100) * 2"


@pytest.mark.parametrize("step", ["quarter", "month"])
def test_a_set_of_one_year_covers_its_steps_and_no_more(step):
    per_year = {"quarter": 4, "month": 12}[step]
    text = f"time 2025..2027 step {step}\nlet x = 1\nset x[year = 2026] = 5"
    assert figures(text, "x") == [1] * per_year + [5] * per_year + [1] * per_year


def test_a_yearly_file_is_repeated_within_each_year():
    write("w.csv", "year,w\n2025,1\n2026,2\n")
    text = 'time 2025..2026 step quarter\ndata w[year] = read("w.csv")'
    assert figures(text, "w") == [1, 1, 1, 1, 2, 2, 2, 2]


def test_a_cell_with_another_distribution_keeps_its_draws_and_its_correlations():
    before = paths(MARKETS, "r")
    close(paths(MARKETS + "set r[equities] ~ normal(0, 2)", "r"), before * [1, 2, 1])
    later = paths(MARKETS + "set r[year = 2] ~ normal(1, 1)", "r")
    close(later, before + np.array([0, 1])[:, np.newaxis])
    assert warnings(MARKETS + "set r[equities] ~ normal(0, 2)") == []


def test_a_cell_of_a_joined_source_stays_joined():
    text = (
        MARKETS + "random s[asset] ~ normal(0, 1) correlated {asset: 0.8}\ncorrelate r, s = 0.5\n"
    )
    close(paths(text + "set s[bonds] ~ normal(0, 3)", "s"), paths(text, "s") * [3, 1, 1])


def test_a_cell_that_builds_on_its_draw_gets_fresh_noise():
    before = paths(MARKETS, "r")[:, 0, 1]
    noise = paths(MARKETS + "set r[equities] ~ normal(r, 1)", "r")[:, 0, 1] - before
    assert noise.std() == pytest.approx(1, abs=0.02)
    assert np.corrcoef(noise, before)[0, 1] == pytest.approx(0, abs=0.03)


SEXES = "paths 20_000\ndim sex = f, m\ndim age = 1..2\nparam phi[sex] = {}\n"
FADING = "random {0}[age, sex] ~ normal(0, 1) correlated {{age: ar1(phi){1}}}\n"


@pytest.mark.parametrize("others", ["", ", sex: 0"])
def test_a_correlation_that_differs_by_cell_is_honoured(others):
    z = paths(SEXES.format([0.9, 0.3]) + FADING.format("z", others), "z")
    assert (z[:, 0] * z[:, 1]).mean(axis=0) == pytest.approx([0.9, 0.3], abs=0.03)


def test_correlations_that_cannot_both_hold_are_refused():
    mixed = FADING.format("z", ", sex: 0.8")
    assert [fault.code for fault in errors(SEXES.format([0.9, 0.3]) + mixed)] == ["E614"]
    assert warnings(SEXES.format([0.9, 0.9]) + mixed) == []
    joined = FADING.format("y", ", sex: 0.8") + "correlate y, z = if sex == f then 0.1 else 0.5"
    assert [fault.code for fault in errors(SEXES.format([0.9, 0.9]) + mixed + joined)] == ["E614"]


def test_joined_sources_are_compared_by_their_correlations_and_not_by_their_spelling():
    write("p.pen", "dim k = 1..2\ninput phi\nrandom z[k] ~ normal(0, 1) correlated {k: phi}")
    text = (
        'use "p.pen" as a with phi = 0.9\nuse "p.pen" as b with phi = {}\ncorrelate a.z, b.z = 0.5'
    )
    assert [fault.code for fault in errors(text.format(0.1))] == ["E404"]
    assert warnings(text.format(0.9)) == []


def test_a_part_s_list_keeps_its_labels():
    write("p.pen", "dim sex = female, male\nparam factor[sex] = [16, 14]")
    text = 'dim sex = {}\nuse "p.pen" as p'
    assert figures(text.format("Male, Female"), "p.factor") == [14, 16]
    assert warnings(text.format("men, women")) == ["W304"]
    assert [fault.code for fault in errors(text.format("male, other"))] == ["E306"]


def test_a_list_keeps_its_labels_when_a_layer_moves_them():
    text = "param low = 60\nparam high = 62\ndim age = low..high\nparam q[age] = [1, 2, 3]"
    assert figures(text, "q", set={"low": 61}) == [2, 3]
    assert [fault.code for fault in errors(text, set={"low": 61, "high": 63})] == ["E306"]
    assert figures(text, "q", set={"low": 61, "high": 63, "q": [4, 5, 6]}) == [4, 5, 6]


def test_a_list_keeps_its_members_when_their_file_is_replaced():
    write("old.csv", "id\nann\nbob\n")
    write("new.csv", "id\nbob\nann\n")
    text = 'dim member = read("old.csv", value = "id")\nparam share[member] = [1, 2]'
    assert figures(text, "share", data={"member": "new.csv"}) == [2, 1]


def test_a_list_keeps_its_years_beside_another_parent():
    text = "time 1..3\nparam w[year] = 0\nscenario a:\n    time {}\n"
    text += "scenario b:\n    set w = [1, 2, 3]\nscenario both extends a, b"
    assert figures(text.format("2..3"), "w", scenario="both") == [2, 3]
    assert [fault.code for fault in errors(text.format("2..4"), scenario="both")] == ["E306"]


TWINS = "dim now = 1..2\ndim then_ = now\nparam move[now, then_] = 0"
FRAME = pd.DataFrame([[1, 2], [3, 4]], index=[1, 2], columns=[1, 2])


def test_a_data_frame_is_aligned_by_the_names_of_its_axes():
    named = FRAME.rename_axis(index="now", columns="then_")
    for frame in (named, named.T, named.stack(), named.T.stack(), named.rename_axis(columns=None)):
        assert figures(TWINS, "move", set={"move": frame}) == [[1, 2], [3, 4]]


def test_a_data_frame_without_names_is_aligned_by_its_labels_or_refused():
    assert [fault.code for fault in errors(TWINS, set={"move": FRAME})] == ["E306"]
    frame = FRAME.set_axis(["f", "m"], axis="columns")
    for each in (frame, frame.T):
        text = "dim age = 1..2\ndim sex = f, m\ninput n[age, sex]"
        assert figures(text, "n", set={"n": each}) == [[1, 2], [3, 4]]
