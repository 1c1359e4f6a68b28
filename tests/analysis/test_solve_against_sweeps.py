"""`solve` on generated problems, against a dense sweep of the same formulas in NumPy."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import pdsl
from tests.analysis.asking import ask

GRID = np.linspace(0, 10, 200_001)
NAMES = {"abs": abs, "exp": np.exp, "floor": np.floor, "max": np.maximum}
SHAPES = [
    "{size} * x / 5",
    "{size} * (x - {at})^2 / 10",
    "{size} * abs(x - {at}) / 3",
    "{size} * exp(-(x - {at})^2 * 3)",
    "{size} * max(x - {at}, 0)",
    "{size} * (x - {at}) * (x - 2.3) * (x - 7.9) / 30",
    "{size} * floor(x / 3 + {at}) / 4",
]
places = st.integers(1, 999).map(lambda n: n / 100 + 0.00137)
sizes = st.integers(-30, 30).filter(bool).map(lambda n: n / 10)
terms = st.builds(
    lambda shape, size, at: shape.format(size=f"({size})", at=at),
    st.sampled_from(SHAPES),
    sizes,
    places,
)
# The slope keeps a curve from lying flat, where rounding would decide.
curves = st.lists(terms, min_size=1, max_size=3).map(lambda some: " + ".join([*some, "x / 71"]))
offsets = st.sampled_from([0, 1000, 10**6])
quickly = settings(deadline=None, max_examples=25, derandomize=True)


def swept(formula, x=GRID):
    return eval(formula.replace("^", "**"), {**NAMES, "x": x})


def solved(own, **goal):
    try:
        return ask(f"param x = {own} range 0..10", "solve", "x", **goal).result.unknowns[0].value
    except pdsl.PdslError as fault:
        if fault.diagnostics[0].code not in ("E704", "E705"):
            raise
        return None


def roots(curve, level):
    gaps = swept(curve) - level
    return GRID[:-1][(gaps[:-1] * gaps[1:] <= 0) & (abs(np.diff(gaps)) < 0.005)]


@quickly
@given(curves, places, places, offsets)
def test_a_target_is_met_at_the_nearest_root(curve, through, own, offset):
    level = float(swept(curve, through))
    x = solved(own, target=f"{offset} + {curve} == {offset + level!r}")
    assert swept(curve, x) == approx(level, abs=1e-6)
    assert abs(x - own) <= abs(roots(curve, level) - own).min(initial=10) + 1e-3


@quickly
@given(curves, curves, places, st.sampled_from(["<=", ">=", "=="]), offsets)
def test_no_value_of_a_sweep_is_better(cost, curve, through, sign, offset):
    level = float(swept(curve, through))
    x = solved(5, minimise=cost, subject_to=f"{offset} + {curve} {sign} {offset + level!r}")
    gap, gaps = swept(curve, x) - level, swept(curve) - level
    assert {"<=": gap, ">=": -gap, "==": abs(gap)}[sign] < 1e-5
    allowed = {"<=": GRID[gaps <= 0], ">=": GRID[gaps >= 0], "==": roots(curve, level)}[sign]
    assert swept(cost, x) <= swept(cost, allowed).min(initial=np.inf) + 2e-3


@quickly
@given(curves, curves, sizes)
def test_no_whole_number_is_better(cost, curve, level):
    x = solved(5, maximise=cost, subject_to=f"{curve} <= {level + 1e-5}", whole="x")
    whole = np.arange(11.0)
    allowed = whole[swept(curve, whole) <= level + 1e-5]
    if allowed.size:
        assert x in allowed
        assert swept(cost, x) == approx(swept(cost, allowed).max())
    else:
        assert x is None
