"""What holds for every operation: its domain, the poison rule and the same bits everywhere."""

import itertools

import numpy as np
import pytest

from pdsl.ir.nodes import EXACT_OPERATIONS, OPERATIONS
from pdsl.reference.operations import apply
from tests.maths.compiled import compiled

pytestmark = pytest.mark.filterwarnings("error")

EMITTED = [name for name in OPERATIONS if name not in EXACT_OPERATIONS]
AWKWARD = [np.nan, np.inf, -np.inf, 0, -0.0, 1, -1, 0.3, 0.9, 2, -2, 3, -3, 2.5, 710, -746]
AWKWARD += [1e-300, 1e-30, 1e30, 1e300, -1e300, 1 - 2.0**-53, 2.0**53 + 2]


def awkward_operands(name):
    return np.array(list(itertools.product(AWKWARD, repeat=OPERATIONS[name]))).T


@pytest.mark.parametrize(
    "name, operands, expected",
    [
        ("lt", (1, 2), 1),
        ("ge", (1, 2), 0),
        ("not", (0,), 1),
        ("div", (1, 0), np.nan),
        ("mul", (1e300, 1e300), np.nan),
        ("sqrt", (-1,), np.nan),
        ("exp", (710,), np.nan),
        ("exp", (-800,), 0),
        ("ln", (0,), np.nan),
        ("log10", (-1,), np.nan),
        ("ln_gamma", (0,), np.nan),
        ("ln_gamma", (-0.5,), np.nan),
        ("ln_gamma", (1e308,), np.nan),
        ("pow", (0, 0), 1),
        ("pow", (-2, 3), -8),
        ("pow", (-8, 1 / 3), np.nan),
        ("pow", (0, -1), np.nan),
        ("normal_quantile", (0,), np.nan),
        ("normal_quantile", (1,), np.nan),
        ("student_quantile", (0.5, 3), 0),
        ("student_quantile", (0.5, 0), np.nan),
        ("gamma_quantile", (0.3, 0), np.nan),
        ("poisson_quantile", (0.99, 0), 0),
        ("poisson_quantile", (0.3, -1), np.nan),
        ("binomial_quantile", (0.99, 0, 0.5), 0),
        ("binomial_quantile", (0.99, 7, 0), 0),
        ("binomial_quantile", (0.01, 7, 1), 7),
        ("binomial_quantile", (0.3, 2.5, 0.5), np.nan),
        ("binomial_quantile", (0.3, -1, 0.5), np.nan),
        ("binomial_quantile", (0.3, 7, 1.1), np.nan),
    ],
)
def test_the_edges_of_each_domain(name, operands, expected):
    np.testing.assert_array_equal(apply(name, *operands), np.float64(expected), strict=True)
    if name in EMITTED:
        result = compiled(name)(*operands)
        assert result == expected if np.isfinite(expected) else not np.isfinite(result)


@pytest.mark.parametrize("name", OPERATIONS)
def test_poison_is_never_absorbed(name):
    operands = awkward_operands(name)
    result = apply(name, *operands)
    assert np.isnan(result[~np.isfinite(operands).all(axis=0)]).all()
    assert not np.isinf(result).any()


@pytest.mark.parametrize("name", EMITTED)
def test_kernels_match_the_reference_on_awkward_operands(name):
    operands = awkward_operands(name)
    result = compiled(name)(*operands)
    result[~np.isfinite(result)] = np.nan
    np.testing.assert_allclose(result, apply(name, *operands), rtol=1e-11)


@pytest.mark.parametrize("name", EMITTED)
def test_the_bits_depend_on_neither_width_nor_neighbours_nor_processor(name):
    random = np.random.default_rng(3)
    u, size = random.random(5000), 10 ** random.uniform(-2, 5, 5000)
    second = np.floor(size) if name == "binomial_quantile" else size
    ordinary = np.array([u ** random.choice([1, 20], 5000), second, u[::-1]])[: OPERATIONS[name]]
    operands = random.permutation(np.hstack([ordinary, awkward_operands(name)]), axis=1)
    alone = compiled(name, 1)(*operands)
    sound = np.isfinite(alone)
    for together in (compiled(name)(*operands), compiled(name, 4, tuned=False)(*operands)):
        assert np.array_equal(np.isfinite(together), sound)
        assert together[sound].tobytes() == alone[sound].tobytes()


@pytest.mark.parametrize("name", EMITTED)
def test_the_code_calls_no_library(name):
    functions = compiled(name, 4, tuned=False).module.functions
    needed = {function.name.rsplit(".", 1)[0] for function in functions if function.is_declaration}
    assert needed <= {"llvm.fabs", "llvm.floor", "llvm.is.fpclass", "llvm.sqrt"}
