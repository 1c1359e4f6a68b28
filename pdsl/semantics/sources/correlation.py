"""Correlation between the cells of a source, one dimension at a time.

Correlations that multiply have a Cholesky factor that is the product of the dimensions' own.
For `ar1` and for a constant that factor is a recurrence, so the work is linear in the cells.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np

from pdsl.diagnostics import Span, error
from pdsl.ir.nodes import Axis, Computed, Dim, Expr, Reduce, Shift
from pdsl.ir.program import Array
from pdsl.semantics import limits
from pdsl.semantics.check.dimensions import alike, listed
from pdsl.semantics.emit.builder import Builder, substituted
from pdsl.semantics.emit.context import Context
from pdsl.semantics.emit.folds import running
from pdsl.semantics.emit.tables import items_of
from pdsl.semantics.emit.values import is_invalid
from pdsl.semantics.findings import AlreadyReported
from pdsl.semantics.resolve import terms
from pdsl.semantics.resolve.terms import Term
from pdsl.structs import dataclass

_ROUNDING = 1e-10


@dataclass(frozen=True)
class Coefficient:
    """One correlation between all the cells of a dimension, or with `fades` between neighbours."""

    dim: Dim
    value: Expr
    fades: bool

    @property
    def span(self) -> Span:
        return self.value.span


@dataclass(frozen=True)
class Matrix:
    """A correlation matrix for a dimension, in each cell of some `outer` axes."""

    dim: Dim
    values: Array
    outer: tuple[Axis, ...]
    span: Span


Structure = Coefficient | Matrix
"""How the cells along one dimension are correlated."""


def structures_of(
    draws: terms.Draws, dims: Sequence[Dim], context: Context
) -> tuple[Structure, ...]:
    """What `correlated` says, in the order of the source's dimensions."""
    given: dict[Dim, Term] = {}
    for name, term in draws.correlated:
        dim = context.dimensions.named(name)
        if dim not in dims or dim in given:
            message = f"`correlated` names each dimension once, and the source has {listed(dims)}"
            raise error("E404", message, name.span)
        given[dim] = term
    if draws.once:
        context = context.at(Builder(draws.span).first_step())
    structures = tuple(_structure(dim, given[dim], dims, context) for dim in dims if dim in given)
    for one, other in permutations(structures, 2):
        check_even(one, other, f"the correlation along `{one.dim.name}`", context)
    return structures


def _structure(dim: Dim, term: Term, dims: Sequence[Dim], context: Context) -> Structure:
    equations, axis = context.equations, context.equations.axis(dim)
    if isinstance(term, terms.BuiltInCall) and term.signature.position == "correlation":
        return _coefficient(context.number(term.arguments["correlation"]), True, dim, context)
    if isinstance(term, terms.Table) and term.keys is None:
        return Matrix(dim, _written_matrix(term, dim, context), (), term.span)
    value = replace(context, place=replace(context.place, opens=equations.axis)).number(term)
    if is_invalid(value):
        raise AlreadyReported
    axes = equations.in_order(value.axes)
    foreign = [each for each in axes if each.dim not in dims]
    if axis not in axes and not foreign:
        return _coefficient(value, False, dim, context)
    if axis not in axes or len(foreign) != 1 or not alike(foreign[0].dim, dim):
        message = f"a correlation matrix for `{dim.name}` needs `{dim.name}` and a twin of it"
        remedy = f"Write `dim other = {dim.name}` and `param corr[{dim.name}, other] = …`."
        raise error("E404", message, term.span, remedy)
    what = "rows of a correlation matrix"
    limits.refuse_above(limits.CORRELATION_MATRIX, dim.size, what, term.span)
    outer = tuple(each for each in axes if each not in (axis, *foreign))
    values = context.constants.array(value, [*outer, axis, *foreign], "a correlation matrix")
    return Matrix(dim, values, outer, term.span)


def _coefficient(rho: Expr, fades: bool, dim: Dim, context: Context) -> Coefficient:
    build, lowest = Builder(rho.span), -1 if fades else -1 / max(1, dim.size - 1)
    if context.equations.axis(dim) in rho.axes:
        raise error("E404", f"the correlation along `{dim.name}` cannot differ by it", rho.span)
    fault = build.fault(
        "E614",
        "a correlation of ",
        rho,
        f" between the cells of `{dim.name}` is impossible{{where}}",
        remedy=f"It must lie between {lowest:.4g} and 1.",
    )
    context.check(build.between(rho, build.value(lowest), 1), fault)
    return Coefficient(dim, rho, fades)


def _written_matrix(table: terms.Table, dim: Dim, context: Context) -> Array:
    rows = []
    for row in items_of(table, (dim,), context):
        if not isinstance(row, terms.Table) or row.keys is not None:
            message = f"a correlation matrix for `{dim.name}` has {dim.size} rows of {dim.size}"
            raise error("E306", message, table.span)
        rows.append([context.constant(c, "a correlation") for c in items_of(row, (dim,), context)])
    return np.array(rows)


def check_even(one: Structure | Expr, other: Structure, what: str, context: Context) -> None:
    """Correlations multiply only if none differs along a dimension that another one mixes."""
    axis, span = context.equations.axis(other.dim), one.span
    build = Builder(span)
    if isinstance(one, Matrix):
        along = one.outer.index(axis) if axis in one.outer else None
        if along is None or not np.ptp(one.values, axis=along).any():
            return
        is_even = build.expr(False)
    else:
        value = one.value if isinstance(one, Coefficient) else one
        if axis not in value.axes:
            return
        is_even = build.op("eq", value, substituted(value, axis, Computed(build.expr(0))))
    if isinstance(other, Matrix):
        is_idle = build.expr(bool((other.values == np.eye(other.dim.size)).all()))
    else:
        is_idle = build.op("eq", other.value, 0)
    name = other.dim.name
    fault = build.fault(
        "E614",
        f"{what} differs by `{name}`{{where}}, and the cells of `{name}` are correlated too: "
        "the two cannot both hold",
        remedy=f"Use one figure for every `{name}`, or leave `{name}` out of `correlated`.",
    )
    context.check(build.any(is_even, is_idle), fault)


def correlate_cells(normal: Expr, structures: Sequence[Structure], context: Context) -> Expr:
    """Independent standard normal draws, made to have some correlations."""
    for structure in structures:
        axis = context.equations.axis(structure.dim)
        if isinstance(structure, Matrix):
            normal = _by_matrix(normal, axis, structure, context)
        else:
            normal = (_by_ar1 if structure.fades else _by_constant)(
                normal, axis, structure.value, context
            )
    return normal


def _by_ar1(normal: Expr, axis: Axis, rho: Expr, context: Context) -> Expr:
    build = Builder(rho.span)
    fresh = context.stored("fresh", build.op("sqrt", build.sub(1, build.mul(rho, rho))))
    own = context.stored("normal", normal)

    def step(before: Expr) -> Expr:
        return build.add(build.mul(rho, before), build.mul(fresh, own))

    return context.equations.read(running("ar1", axis, own, step, context, "correlation"), rho.span)


def _by_constant(normal: Expr, axis: Axis, rho: Expr, context: Context) -> Expr:
    """Each cell is its own draw times a weight, plus a running sum of those before it."""
    equations, build = context.equations, Builder(rho.span)
    count, rest = build.position(axis), build.sub(1, rho)
    before = build.add(1, build.mul(build.sub(count, 1), rho))
    variance = build.div(build.mul(rest, build.add(1, build.mul(count, rho))), before)
    is_first = build.is_first(axis)
    weight = context.stored(
        "weight", build.select(is_first, 1, build.op("sqrt", build.op("max", variance, 0)))
    )
    later = build.select(
        build.op("gt", weight, 0), build.div(build.mul(rho, rest), build.mul(before, weight)), 0
    )
    passed_on = context.stored("passed_on", build.select(is_first, rho, later))
    own = context.stored("normal", normal)
    term = build.mul(passed_on, own)
    total = running(
        "shared", axis, term, lambda so_far: build.add(so_far, term), context, "correlation"
    )
    shared = equations.read(total, rho.span, {axis: Shift(axis, -1)})
    return build.select(is_first, own, build.add(shared, build.mul(weight, own)))


def _by_matrix(normal: Expr, axis: Axis, matrix: Matrix, context: Context) -> Expr:
    equations, span, build = context.equations, matrix.span, Builder(matrix.span)
    column = equations.fresh_axis(f"other_{axis.name}", axis.dim)
    axes = [*matrix.outer, axis, column]
    factor = equations.table(context.origin, "factor", axes, factor_of(matrix.values, span), span)
    independent = equations.read(
        context.helper("normal", normal, axis), span, {axis: Shift(column)}
    )
    term = build.mul(equations.read(factor, span), independent)
    is_below = build.op("le", build.position(column), build.position(axis))
    return Reduce(span, "sum", column, term, is_below)


def factor_of(matrix: Array, span: Span) -> Array:
    """The lower Cholesky factor of each matrix. Unlike NumPy's, it takes a correlation of 1."""
    problem, remedy = None, "Check the figures."
    factor = np.zeros_like(matrix)
    if np.abs(matrix).max() > 1 + _ROUNDING:
        problem = "every figure must lie between -1 and 1"
        remedy = "Check whether a figure lacks its `%`, or is a covariance."
    elif not np.allclose(matrix, matrix.swapaxes(-1, -2), rtol=0, atol=_ROUNDING):
        problem = "the matrix is not symmetric"
    elif not np.allclose(np.diagonal(matrix, axis1=-2, axis2=-1), 1, rtol=0, atol=_ROUNDING):
        problem = "the diagonal of the matrix is not 1 throughout"
    else:
        for at in range(matrix.shape[-1]):
            known = (factor[..., at:, :at] * factor[..., at : at + 1, :at]).sum(axis=-1)
            left = matrix[..., at:, at] - known
            pivot = left[..., :1]
            root = np.sqrt(np.maximum(pivot, _ROUNDING))
            factor[..., at:, at] = np.where(pivot > _ROUNDING, left / root, 0)
        if not np.allclose(factor @ factor.swapaxes(-1, -2), matrix, rtol=0, atol=1e-7):
            problem = "they contradict each other (the matrix is not positive semi-definite)"
            remedy += " If A follows both B and C closely, B and C cannot be far apart."
    if problem:
        raise error("E614", f"these correlations are impossible: {problem}", span, remedy)
    return factor
