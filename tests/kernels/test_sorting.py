"""`Argsort` in both engines, against SciPy and Python's own sort."""

import numpy as np
import pytest
from scipy.stats import rankdata

from pdsl import kernels
from pdsl.kernels import splitting
from pdsl.reference.faults import first_fault
from pdsl.reference.replay import Replay
from tests.kernels.building import (
    argsort,
    assert_engines_agree,
    axis_of,
    draw,
    op,
    program_of,
    ref,
    stage_of,
)

YEAR = axis_of("year", 3, is_time=True)
SEX = axis_of("sex", 2)


def ranks(member, key):
    axes = (YEAR, member, SEX)
    return {
        "key": (axes, key),
        "order": (axes, argsort(member.dim, lambda j: ref("key", YEAR, j, SEX), member)),
        "rank": (axes, argsort(member.dim, lambda j: ref("order", YEAR, j, SEX), member)),
    }


@pytest.mark.parametrize("size", [1, 2, 7, 64, 101])
def test_ranks_on_paths_break_ties_by_position(size):
    member = axis_of("member", size)
    key = op("floor", op("mul", 9, draw("u", YEAR, op("add", member, op("mul", SEX, 1000)))))
    values, _ = assert_engines_agree(stage_of(ranks(member, key), ["key", "rank"], per_path=True))
    keys, found = values.reshape(2, 3, size, 2, -1)
    assert (found + 1 == rankdata(keys, "ordinal", axis=1)).all()


@pytest.mark.parametrize("weight", [splitting.MAX_WEIGHT, 5])
def test_one_sort_serves_a_whole_dimension(weight, monkeypatch):
    """A sort for each member would not end."""
    monkeypatch.setattr(splitting, "MAX_WEIGHT", weight)
    member = axis_of("member", 50_000)
    pay = np.random.default_rng(1).integers(-999, 999, (3, 50_000, 2)) / 4
    axes = (YEAR, member, SEX)
    stage = stage_of(ranks(member, ref("pay", *axes)), ["rank"], {"pay": axes})
    values, _ = assert_engines_agree(stage, {"pay": pay})
    assert (values + 1 == rankdata(pay, "ordinal", axis=1).ravel()).all()


def test_steps_can_be_sorted_and_a_place_may_differ_between_paths():
    place = op("floor", op("mul", 3, draw("place")))
    equations = {
        "x": ((YEAR, SEX), draw("x", YEAR, SEX)),
        "order": ((YEAR, SEX), argsort(YEAR.dim, lambda j: ref("x", j, SEX), YEAR)),
        "place": ((), place),
        "chosen": ((), ref("x", argsort(YEAR.dim, lambda j: ref("x", j, 0), place), 0)),
    }
    values, _ = assert_engines_agree(stage_of(equations, per_path=True))
    for column in values.T:
        x = column[:6].reshape(3, 2)
        assert list(column[6:12:2]) == sorted(range(3), key=lambda step: x[step, 0])
        assert column[13] == sorted(x[:, 0])[int(column[12])]


def test_poison_spoils_its_own_line_only():
    body = argsort(SEX.dim, lambda j: op("div", 1, op("sub", op("add", YEAR, j), 3)), SEX)
    values, _ = kernels.prepare(stage_of({"order": ((YEAR, SEX), body)})).evaluate({})
    np.testing.assert_array_equal(values["order"], [[1, 0], [1, 0], [np.nan, np.nan]])


@pytest.mark.parametrize(
    "key, place, words",
    [
        (lambda j: op("div", 1, op("sub", j, 1)), 0, "(at sex 1)"),
        (lambda j: j, 2, "no place 3 among the 2 cells of `sex`"),
    ],
)
def test_faults_are_worded(key, place, words):
    program = program_of({"y": ((), argsort(SEX.dim, key, place))})
    assert words in first_fault(Replay(program, {}), program.quantities.values()).message
