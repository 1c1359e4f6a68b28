import pytest
from pytest import approx

from tests.analysis.asking import ask, column, figure

MEMBERS = """
dim member = "007", "12", "7", "1.50"
param pension[member] = [1200, 900, 50, 3] range 0..9000
param chosen: member = "7"
measure total = sum(pension over member)
measure own = pension[chosen]
scenario s:
    set pension[007] = 1300
"""


@pytest.mark.parametrize(
    ("typed", "value"), [("007", 1200), ('"007"', 1200), ("12", 900), ("7", 50), ("1.50", 3)]
)
def test_a_label_that_looks_like_a_number_names_its_own_cell(typed, value):
    cell, label = f"pension[{typed}]", typed.strip('"')
    assert ask(MEMBERS, "explain", cell).result.value == value
    reply = ask(MEMBERS, "solve", cell, target="total == 3153")
    assert reply.result.unknowns[0].before == value
    assert figure(reply, "pension", member=label) == approx(value + 1000)
    reply = ask(MEMBERS, "sensitivity", "total", vary=cell)
    assert figure(reply, "pension", "low", member=label) == 2153 - value


def test_such_labels_are_swept_and_attributed():
    assert column(ask(MEMBERS, "sweep", "chosen=007,7,12", measure="own"), "own") == [1200, 50, 900]
    reply = ask(MEMBERS, "attribute", "total", to="s")
    assert figure(reply, "pension", "effect", member="007") == 100


def test_indices_come_in_the_declared_order():
    text = "time 2025..2026\ndim k = p, q\nparam x[k, year] = [[1, 2], [3, 4]]"
    assert ask(text, "explain", "x[q, 2025]").result.value == 3
    assert ask(text, "explain", "x[p]", year=2026).result.value == 2
