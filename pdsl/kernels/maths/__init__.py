"""The mathematical functions of the kernels, emitted as LLVM IR.

They call no library and fuse no operations, so that every processor and every width gives the same
bits. A vector's width is a power of two, from 2.
"""

from collections.abc import Callable, Sequence

from llvmlite import ir

from pdsl.kernels.maths import continuous, counts, elementary, gamma, normal, philox
from pdsl.kernels.maths.lanes import DOUBLE as DOUBLE
from pdsl.kernels.maths.lanes import Lanes

_FUNCTIONS: dict[str, Callable[..., Lanes]] = {
    "exp": elementary.exp,
    "ln": elementary.ln,
    "log10": elementary.log10,
    "ln_gamma": gamma.ln_gamma,
    "pow": elementary.power,
    "normal_cdf": normal.normal_cdf,
    "normal_quantile": normal.normal_quantile,
    "student_quantile": continuous.student_quantile,
    "gamma_quantile": continuous.gamma_quantile,
    "poisson_quantile": counts.poisson_quantile,
    "binomial_quantile": counts.binomial_quantile,
}


def emit_operation(builder: ir.IRBuilder, name: str, operands: Sequence[ir.Value]) -> ir.Value:
    """An operation that is not exact, on doubles or on vectors of one width.

    The result is not finite wherever the reference engine gives poison.
    """
    return _FUNCTIONS[name](*(Lanes(builder, operand) for operand in operands)).value


def emit_uniform(
    builder: ir.IRBuilder,
    key: ir.Value,
    first_path: ir.Value,
    date: ir.Value,
    cell: ir.Value,
    width: int,
) -> ir.Value:
    """A `Draw` on `width` paths from `first_path`, which is a multiple of the width.

    It is written out in place, so that the keys of its rounds are worked out before the loops.
    """
    operands = (Lanes(builder, operand) for operand in (key, first_path, date, cell))
    return philox.uniform(width, *operands).value
