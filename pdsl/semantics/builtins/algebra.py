"""Linear equations and least squares, as recurrences that any engine runs on any path."""

from pdsl.diagnostics import error
from pdsl.ir.nodes import Argsort, Axis, Computed, Dim, Expr, Index, Reduce, Shift
from pdsl.semantics.builtins.registry import built_in
from pdsl.semantics.check.dimensions import alike, listed
from pdsl.semantics.emit.context import Context
from pdsl.semantics.emit.folds import require_one_dimension, weighted_fold
from pdsl.semantics.emit.workings import Table, Workings
from pdsl.semantics.resolve.signatures import Signature
from pdsl.semantics.resolve.terms import BuiltInCall

_SINGULAR = 2.0**-44
"""A pivot that is a smaller share of the terms which made it is taken for rounding error."""

_COLLINEAR = 1e-10
"""The least share of a regressor's length that those before it must leave unexplained."""


@built_in(
    Signature(
        "linear_solve",
        ("A", "b"),
        help="The x for which `sum(A * x over j)` is b, where A has [i, j] and b has [i].",
    )
)
def _linear_solve(call: BuiltInCall, context: Context) -> Expr:
    work = Workings(call.span, context, is_open=True)
    matrix, side = (work.inside.number(call.arguments[name]) for name in ("A", "b"))
    rows, columns = _square(call, work.dims_of(matrix), work.dims_of(side), context)
    row, column = work.opened[rows], work.opened[columns]
    here, k = Shift(context.axis(columns, call.span)), work.counter(rows.size)
    pivot, lower, upper = _factorised(work.filled("matrix", matrix, row, column), k, work)
    b, build = work.filled("side", side, row), work.build
    y, x = (work.table(name, {*b.shared, *pivot.shared}, k) for name in ("forward", "backward"))
    chosen = Computed(pivot[k])
    settled = work.beside(k, "before", lambda m: build.mul(lower[_free(m), chosen], y[m]))
    y.define(build.sub(b[chosen], settled))
    later = work.beside(k, "after", lambda m: build.mul(upper[k, _free(m)], x[m]))
    x.define(build.div(build.sub(y[k], later), upper[k, k]))
    return work.result(x[column], {column: here})


def _free(index: Index) -> Index:
    """An index without its promise, for a table that is complete when it is read."""
    return Computed(index.position) if isinstance(index, Computed) else index


def _square(
    call: BuiltInCall, of_matrix: list[Dim], of_side: list[Dim], context: Context
) -> tuple[Dim, Dim]:
    """The dimension of the equations, and that of the unknowns."""
    pairs = [
        (rows, columns)
        for rows in of_matrix
        for columns in of_matrix
        if rows in of_side and columns not in of_side and rows.size == columns.size
    ]
    pairs = [pair for pair in pairs if alike(*pair)] or pairs
    if len(pairs) > 1:
        # What the caller has a cell of is repeated over, and so is no equation.
        pairs = [pair for pair in pairs if pair[0] not in context.place.axes]
    if len(pairs) != 1:
        matrix, side = (call.arguments[name].span.text for name in ("A", "b"))
        raise error(
            "E218",
            f"`linear_solve` cannot tell the equations from the unknowns: `{matrix}` has "
            f"{listed(of_matrix)}, and `{side}` has {listed(of_side)}",
            call.span,
            "With `dim j = i`, write `let x[j] = linear_solve(A, b)` for `A[i, j]` and `b[i]`.",
        )
    return pairs[0]


def _factorised(a: Table, k: Axis, work: Workings) -> tuple[Table, Table, Table]:
    """Doolittle's LU with scaled partial pivoting: for each step its row, and both factors."""
    build, (row, column) = work.build, a.own
    free, left, lower = (work.table(name, a.shared, k, row) for name in ("free", "left", "lower"))
    pivot, upper = work.table("pivot", a.shared, k), work.table("upper", a.shared, k, column)
    other, rival = work.axis_like(column), work.axis_like(row)
    largest = Reduce(build.span, "max", other, build.op("abs", a[row, other]))
    scale = work.filled("scale", build.op("max", largest, 2.0**-1000), row)
    before, chosen = Shift(k, -1), Computed(pivot[k])
    is_left = build.all(free[before, row], build.op("ne", pivot[before], build.position(row)))
    free.define(build.any(build.is_first(k), is_left))

    def taken(m: Index, at: Axis | Index, along: Axis) -> Expr:
        return build.mul(lower[m, at], upper[m, along])

    left.define(build.sub(a[row, k], work.beside(k, "before", lambda m: taken(m, row, k))))
    merit = build.op("neg", build.div(build.op("abs", left[k, rival]), scale[rival]))
    pivot.define(Argsort(build.span, rival, build.select(free[k, rival], merit, 1), build.expr(0)))
    terms = work.beside(k, "before", lambda m: build.op("abs", taken(m, chosen, k)))
    is_sound = build.op("gt", build.op("abs", left[k, chosen]), build.mul(terms, _SINGULAR))
    singular = build.fault(
        "E640",
        "the matrix of `linear_solve` is singular, or too nearly so for its digits",
        remedy="Look for an equation that repeats others, or an unknown that is in none.",
    )
    lower.define(build.div(left[k, row], build.select(is_sound, left[k, chosen], singular)))
    rest = build.sub(
        a[chosen, column], work.beside(k, "before", lambda m: taken(m, chosen, column))
    )
    upper.define(build.select(is_sound, rest, singular))
    return pivot, lower, upper


@built_in(
    Signature(
        "regress",
        ("y", "x"),
        ("weight",),
        usage="y, x over past, weight = w",
        over="x",
        along=("y", "weight"),
        where=True,
        help="The coefficients of least squares, along the other dimension of x.",
    )
)
def _regress(call: BuiltInCall, context: Context) -> Expr:
    work = Workings(call.span, context, is_open=True)
    require_one_dimension(call)
    fold, weight = weighted_fold(call, work.inside)
    (axis,), build, observed = fold.axes, work.build, fold.inside.number(call.arguments["y"])
    repeated = work.dims_of(observed, weight, fold.where)
    terms = [dim for dim in work.dims_of(fold.body) if dim not in repeated]
    if len(terms) != 1:
        x, y = (call.arguments[name].span for name in ("x", "y"))
        raise error(
            "E218",
            f"`{x.text}` needs one dimension that `{y.text}` lacks, for the coefficients to run "
            f"along, and it has {listed(terms) if terms else 'none'}",
            x,
            "With `dim term = level, slope`, regress on `if term == level then 1 else x`.",
        )
    k = work.opened[terms[0]]
    here = Shift(context.axis(k.dim, call.span))

    def counted(value: Expr) -> Expr:
        return build.select(fold.where, value, 0) if fold.where else value

    fit = _LeastSquares(
        work.cells("design", counted(fold.body), axis, k),
        work.cells("weight", counted(weight), axis) if weight else None,
        work,
    )
    return work.result(fit.coefficients(work.cells("observed", counted(observed), axis)), {k: here})


class _LeastSquares:
    """QR by Gram and Schmidt's method, applied twice, which keeps Q orthogonal to the last digit.

    The columns of Q are not scaled, so R has ones on its diagonal and no root is taken.
    """

    def __init__(self, x: Table, weight: Table | None, work: Workings) -> None:
        self.work, self.weight, build = work, weight, work.build
        self.cell, self.k = cell, k = x.own
        self.shared = {*x.shared, *(weight.shared if weight else ())}
        self.q, once = (work.table(name, self.shared, k, cell) for name in ("q", "once"))
        self.length = work.table("length", self.shared, k)
        earlier = work.counter(k.dim.size)
        self.r = [work.table("r", self.shared, k, earlier) for _ in range(2)]
        before = Computed(build.position(earlier), "before")
        is_before = build.op("lt", build.position(earlier), build.position(k))
        design = work.filled("column", x[cell, k], k, cell)
        for r, source, target in zip(self.r, (design, once), (once, self.q), strict=True):
            r.define(build.select(is_before, self._share(before, source, k), 0))
            target.define(build.sub(source[k, cell], self._explained(r)))
        length, whole = self._product(self.q, k, self.q, k), self._product(design, k, design, k)
        collinear = build.fault(
            "E641",
            f"`regress` cannot tell the cells of `{k.dim.name}` apart: one is made of the others, "
            "or there are too few observations",
            remedy="Take out a term that repeats others, or give it more observations.",
        )
        is_sound = build.op("gt", length, build.mul(whole, _COLLINEAR**2))
        self.length.define(build.select(is_sound, length, collinear))

    def _explained(self, r: Table) -> Expr:
        k, build = self.k, self.work.build
        return self.work.beside(
            k, "before", lambda m: build.mul(r[k, _free(m)], self.q[m, self.cell])
        )

    def _product(self, one: Table, at: Axis | Index, other: Table, *where: Axis) -> Expr:
        """The inner product of two columns."""
        build, weight = self.work.build, self.weight

        def term(cell: Axis) -> Expr:
            product = build.mul(one[at, cell], other[(*where, cell)])
            return build.mul(weight[cell], product) if weight else product

        return self.work.total(self.cell, term)

    def _share(self, at: Axis | Index, other: Table, *where: Axis) -> Expr:
        """How many times a column of Q goes into another column."""
        return self.work.build.div(self._product(self.q, at, other, *where), self.length[at])

    def coefficients(self, y: Table) -> Expr:
        work, build, k, cell = self.work, self.work.build, self.k, self.cell
        first = work.filled("share", self._share(k, y), k)
        fitted = work.total(k, lambda m: build.mul(first[m], self.q[m, cell]))
        residual = work.filled("residual", build.sub(y[cell], fitted), cell)
        share = work.filled("share", build.add(first[k], self._share(k, residual)), k)
        beta, (one, other) = work.table("coefficient", share.shared, k), self.r
        later = work.beside(
            k,
            "after",
            lambda m: build.mul(build.add(one[_free(m), k], other[_free(m), k]), beta[m]),
        )
        return beta.define(build.sub(share[k], later))[k]
