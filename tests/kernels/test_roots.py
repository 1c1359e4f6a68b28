"""`Root` in both engines, against closed forms and SciPy."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

from pdsl import kernels, reference
from pdsl.ir.graph import nodes_of
from pdsl.ir.nodes import Reduce, Root, uses_unknown
from pdsl.ir.verifier import verify
from pdsl.reference.faults import first_fault
from pdsl.reference.replay import Replay
from tests.kernels.building import (
    SPAN,
    after_first,
    assert_engines_agree,
    axis_of,
    draw,
    op,
    program_of,
    ref,
    root,
    sample,
    select,
    stage_of,
)

YEAR = axis_of("year", 8, is_time=True)
TERM = axis_of("term", 20)
ON_PATHS = pytest.mark.parametrize("per_path", [False, True])


def less(left, right):
    return op("sub", left, right)


def cube(x):
    return op("mul", x, op("mul", x, x))


def values_of(bodies, per_path):
    equations = {f"y{at:02}": ((), body) for at, body in enumerate(bodies)}
    values, _ = assert_engines_agree(stage_of(equations, per_path=per_path), tolerance=1e-15)
    return values.reshape(len(bodies), -1)[:, 0]


@ON_PATHS
def test_roots_have_full_precision(per_path):
    cases = [
        (root(lambda x: less(x, 0.1), 0, 1), 0.1),
        (root(lambda x: less(x, 1e-200), -1e300, 1e300), 1e-200),
        (root(lambda x: less(op("mul", x, x), 2), 5, 0), math.sqrt(2)),
        (root(lambda x: less(op("exp", x), 1e100), -700, 700), math.log(1e100)),
        (root(lambda x: cube(less(x, 3)), 0, 10), 3),
        (root(lambda x: less(x, 4), 4, 4), 4),
        (root(lambda x: less(x, 4), 0, 4), 4),
        (root(lambda x: op("mul", x, 7), -1, 2), 0),
        (root(lambda x: select(op("le", x, 1), less(x, 1), 5), 0, 7), 1),
    ]
    bodies, expected = zip(*cases, strict=True)
    np.testing.assert_allclose(values_of(bodies, per_path), expected, rtol=2.3e-16)


@ON_PATHS
def test_rounding_noise_is_no_jump(per_path):
    def noisy(x):
        return less(less(op("add", x, 1e6), 1e6), 0.3)

    found = values_of([root(noisy, 0.2999, 5), root(noisy, -1e9, 1e9)], per_path)
    np.testing.assert_allclose(found, 0.3, atol=2e-10)


NO_ROOTS = [
    (lambda x: op("add", op("mul", x, x), 1), -1, 2, "is 2 at x = -1, and 5 at x = 2"),
    (lambda x: op("div", 1, less(op("mul", x, x), 2)), 0, 2, "at x = 1.41421356237 the left"),
    (lambda x: less(op("floor", x), 2.5), 0, 1e12, "at x = 3 the left side less the right jumps"),
    (lambda x: select(op("lt", x, 0), -1, 1), -1, 2, "jumps from -1 to 1"),
    (lambda x: less(op("add", x, op("floor", x)), 1.5), 0, 9, "never equal"),
    (lambda x: op("ln", x), 0, 2, "the logarithm of 0 (at x = 0)"),
    (lambda x: op("div", 1, x), -1, 1, "divides by zero (at x = 0)"),
    (lambda x: x, op("sqrt", -1), 1, "the square root of -1"),
]


@ON_PATHS
def test_no_root_is_poison(per_path):
    assert np.isnan(values_of([root(*case[:3]) for case in NO_ROOTS], per_path)).all()


@pytest.mark.parametrize("body, low, high, words", NO_ROOTS)
def test_no_root_is_worded(body, low, high, words):
    program = program_of({"y": ((), root(body, low, high))})
    fault = first_fault(Replay(program, {}), program.quantities.values())
    assert words in fault.message


def annuity(rate):
    discount = op("pow", op("add", 1, rate), op("neg", op("add", TERM, 1)))
    return Reduce(SPAN, "sum", TERM, op("mul", ref("cash", TERM), discount))


def test_a_yield_in_a_recurrence_on_paths():
    price = after_first(YEAR, 90, op("add", 80, op("mul", 100, ref("rate", (YEAR, -1)))))
    equations = {
        "cash": ((TERM,), op("add", 5, op("mul", 6, draw("u", 0, TERM)))),
        "rate": ((YEAR,), root(lambda x: less(annuity(x), price), -0.5, 1)),
    }
    values, _ = assert_engines_agree(stage_of(equations, per_path=True), tolerance=1e-13)
    for cash, rates in zip(values[:20].T, values[20:].T, strict=True):
        for rate, cost in zip(rates, [90, *(80 + 100 * rates)], strict=False):

            def gap(x, cash=cash, cost=cost):
                return (cash / (1 + x) ** np.arange(1, 21)).sum() - cost

            assert rate == pytest.approx(brentq(gap, -0.5, 1, xtol=1e-17), abs=1e-15)


def test_a_smooth_root_takes_a_third_of_the_trials_of_bisection():
    body = root(lambda x: less(annuity(x), 100), 0, 0.2)
    program = program_of({"y": ((), body)}, {"cash": ((TERM,), np.full(20, 8))})
    halvings = math.log2(0.2 / math.ulp(0.05))
    assert Replay(program, program.inputs).search(body, {}).trials < halvings / 3


@pytest.mark.parametrize("engine", [kernels, reference])
def test_a_path_does_not_depend_on_its_neighbours(engine):
    target = op("mul", cube(cube(draw("u"))), 1000)
    equations = {"target": ((), target), "y": ((), root(lambda x: less(cube(x), target), 0, 10))}
    routine = engine.prepare(stage_of(equations, per_path=True))
    (targets, together), _ = sample(routine.sampler({}, 1), 0, 32)
    cell = axis_of("cell", 32)
    body = root(lambda x: less(cube(x), ref("target", cell)), 0, 10)
    alone = kernels.prepare(stage_of({"y": ((cell,), body)}, tables={"target": (cell,)}))
    assert list(alone.evaluate({"target": targets})[0]["y"]) == list(together)


@ON_PATHS
def test_a_root_may_hold_a_root_and_a_computed_index(per_path):
    def fourth(x):
        return less(root(lambda y: less(op("mul", y, y), x), 0, 10, "y"), 3)

    def between(x):
        below, above = (ref("table", op("add", op("floor", x), n)) for n in (0, 1))
        share = less(x, op("floor", x))
        return less(op("add", below, op("mul", share, less(above, below))), 30.5)

    equations = {"a": ((), root(fourth, 0, 50)), "b": ((), root(between, 0, 18))}
    stage = stage_of(equations, tables={"table": (TERM,)}, per_path=per_path)
    values, _ = assert_engines_agree(stage, {"table": np.arange(20.0) ** 2})
    np.testing.assert_allclose(values.reshape(2, -1)[:, 0], [9, 5.5], 1e-15)


def test_only_what_is_free_of_the_unknown_is_hoisted():
    def body(x):
        return less(op("mul", op("exp", x), op("exp", YEAR)), draw("u", YEAR))

    program = program_of({"y": ((YEAR,), root(body, -50, 50))})
    verify(program)
    (hoisted,) = (q for q in program.quantities.values() if not q.per_path)
    assert hoisted.axes == (YEAR,) and not uses_unknown(hoisted.body)
    assert not any(isinstance(node, Root) for node in nodes_of(hoisted.body))
