import numpy as np
import pytest

from pdsl import kernels
from pdsl.ir.nodes import COMPARISONS, Axis, Fault, PathNumber, Reduce
from pdsl.kernels import loader
from tests.kernels.building import (
    SPAN,
    assert_engines_agree,
    axis_of,
    expr,
    fixed,
    op,
    ref,
    sample,
    select,
    stage_of,
)

CASE = axis_of("case", 4)
CELL = axis_of("cell", 3)
GIVEN = {"given": np.array([0.0, -0.0, np.nan, 1.0]), "table": np.array([5.0, 6.0, 7.0])}
TABLES = {"given": (CASE,), "table": (CELL,)}
X = ref("x", CASE)
ON_PATHS = pytest.mark.parametrize("per_path", [False, True])


def values_of(bodies, per_path):
    equations = {
        "x": ((CASE,), op("div", 1, ref("given", CASE))),
        "own": ((CELL,), ref("table", CELL)),
    }
    equations |= {f"y{at}": ((CASE,), body) for at, body in enumerate(bodies)}
    stage = stage_of(equations, list(equations)[2:], TABLES, ["table"], per_path)
    values, _ = assert_engines_agree(stage, GIVEN)
    return values.reshape(len(bodies), 4, -1)


@ON_PATHS
def test_nothing_absorbs_poison(per_path):
    two_sided = (*COMPARISONS, "min", "max", "div", "mul")
    only_first = select(op("eq", CELL, 0), X, 1)
    bodies = [
        *(op(name, *sides) for name in two_sided for sides in ((X, 2), (fixed(0), X))),
        op("not", X),
        op("exp", X),
        select(X, 1, 2),
        select(op("lt", X, 5), 1, 2),
        ref("table", X),
        ref("own", X),
        *(Reduce(SPAN, name, CELL, only_first) for name in ("min", "max", "sum", "product")),
        Reduce(SPAN, "sum", CELL, expr(1), op("lt", only_first, 5)),
    ]
    values = values_of(bodies, per_path)
    assert np.isnan(values[:, :3]).all()
    assert np.isfinite(values[:, 3]).all()


@ON_PATHS
def test_overflow_and_missing_cells_are_poison(per_path):
    indices = (-1, 3, 0.5, 1e18, -1e300)
    inner = Axis("inner", CELL.dim)
    bodies = [
        op("lt", op("mul", 1e200, 1e200), 0),
        op("div", 1, op("add", 1.7e308, 1.7e308)),
        op("min", Fault(SPAN, "E600", ()), 0),
        *(op("max", ref(name, op("mul", X, i)), 0) for name in ("table", "own") for i in indices),
        *(
            Reduce(SPAN, "max", inner, ref(name, (inner, offset)))
            for name in ("table", "own")
            for offset in (-1, 1, 2, -(10**12))
        ),
        Reduce(SPAN, "min", CELL, expr(1), fixed(0)),
    ]
    assert np.isnan(values_of(bodies, per_path)).all()


@ON_PATHS
def test_what_is_left_out_may_hold_poison(per_path):
    bodies = [
        select(op("lt", CASE, 3), 1, X),
        select(op("lt", ref("own", 0), 0), X, 1),
        Reduce(SPAN, "product", CELL, X, op("lt", ref("own", CELL), 0)),
    ]
    assert (values_of(bodies, per_path) == 1).all()


def test_the_lowest_faulty_path_is_named_and_spare_lanes_do_not_count():
    path = PathNumber(SPAN)
    pole = op("div", 1, op("mul", op("sub", path, 37), op("sub", path, 41)))
    equations = {"pole": ((), pole), "shown": ((), path)}
    stage = stage_of(equations, ["shown"], checked=["pole"], per_path=True)
    sampler = kernels.prepare(stage).sampler({}, 1)
    assert sample(sampler, 16, 100)[1] == 37
    assert sample(sampler, 16, 22)[1] == 37
    assert sample(sampler, 16, 21)[1] is None
    assert sample(sampler, 48, 100)[1] is None
    assert sampler.central()[1]


def test_a_fault_on_the_central_path_alone():
    body = op("div", 1, op("add", PathNumber(SPAN), 1))
    sampler = kernels.prepare(stage_of({"x": ((), body)}, None, None, ["x"], True)).sampler({}, 1)
    assert not sampler.central()[1]
    assert sample(sampler, 0, 16)[1] is None


@pytest.mark.parametrize(
    "reader",
    [
        op("add", X, 1),
        op("abs", X),
        op("max", op("mul", X, 0), 1),
        select(fixed(0), op("add", X, 1), 1),
    ],
)
def test_a_checked_quantity_faults_whatever_reads_it(reader):
    equations = {"x": ((CASE,), ref("given", CASE)), "y": ((CASE,), reader)}
    routine = kernels.prepare(stage_of(equations, ["y"], TABLES, ["x", "y"]))
    assert not routine.evaluate({"given": np.array([1, 2, np.inf, 3])})[1]
    assert routine.evaluate({"given": np.array([1, 2, 0, 3])})[1]


@pytest.mark.parametrize("in_one_instruction", [False, True])
def test_either_way_of_gathering_checks_every_index(in_one_instruction, monkeypatch, tmp_path):
    monkeypatch.setenv("PDSL_CACHE", str(tmp_path))
    monkeypatch.setattr("pdsl.kernels.dialect.gathers_quickly", lambda: in_one_instruction)
    monkeypatch.setattr(loader, "_remembered", loader.Entry)
    halves = op("mul", op("sub", PathNumber(SPAN), 20), -0.5)
    equations = {
        "own": ((CELL, CASE), op("add", op("mul", CELL, 10), CASE)),
        "y": ((CASE,), op("add", ref("table", halves), ref("own", halves, CASE))),
    }
    values, _ = assert_engines_agree(stage_of(equations, ["y"], TABLES, (), True), GIVEN)
    np.testing.assert_array_equal(values[1, :7], [28, np.nan, 17, np.nan, 6, np.nan, np.nan])
