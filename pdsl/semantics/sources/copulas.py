"""`correlate`: the Gaussian copula that joins the draws of several sources."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from pdsl.diagnostics import Related, Span, error
from pdsl.ir.graph import components
from pdsl.ir.nodes import Expr
from pdsl.ir.program import Origin
from pdsl.semantics import limits
from pdsl.semantics.emit.builder import Builder
from pdsl.semantics.emit.context import Context
from pdsl.semantics.findings import AlreadyReported, Findings
from pdsl.semantics.resolve import terms
from pdsl.semantics.resolve.model import Correlation
from pdsl.semantics.resolve.symbols import (
    LabelSymbol,
    Member,
    Symbol,
    Undeclared,
    Unreadable,
    noun_for,
)
from pdsl.semantics.sources.correlation import Coefficient, Matrix, Structure, check_even, factor_of
from pdsl.semantics.sources.streams import draw

Pairs = Mapping[tuple[Symbol, Symbol], Correlation]
"""The line in force for each pair of sources, which is in the order of their names."""


class Pattern(NamedTuple):
    """What joined sources must share, besides their dimensions."""

    once: bool
    structures: tuple[Structure, ...]


def joined_normal(source: Symbol) -> str:
    """The key of the equation that holds a joined source's normal draw."""
    return f"{source.name}#joined"


def groups_of(lines: Iterable[Correlation], findings: Findings) -> list[Pairs]:
    """The pairs of each group of sources that `correlate` lines tie together."""
    pairs: dict[tuple[Symbol, Symbol], Correlation] = {}
    for line in sorted(lines, key=lambda line: line.layer.rank):
        with findings.catching(line.scope.name):
            for pair in combinations(_sources(line), 2):
                _check_once(pair, line, pairs.get(pair))
                pairs[pair] = line
    neighbours: dict[str, list[str]] = {}
    for one, other in pairs:
        neighbours.setdefault(one.name, []).append(other.name)
        neighbours.setdefault(other.name, []).append(one.name)
    return [
        {pair: line for pair, line in pairs.items() if pair[0].name in group}
        for group in components(neighbours)
    ]


def _sources(line: Correlation) -> list[Symbol]:
    span = line.statement.span
    what = "sources in one `correlate`"
    limits.refuse_above(limits.SOURCES_IN_A_LINE, len(line.sources), what, span)
    sources: list[Symbol] = []
    for name in line.sources:
        source = name.meaning
        if isinstance(source, Unreadable):
            raise AlreadyReported
        if isinstance(source, LabelSymbol) or not isinstance(source, Member):
            raise Undeclared(line.scope).error(name.text, name.span)
        values = [each.value for each in source.definitions] if isinstance(source, Symbol) else []
        if not isinstance(source, Symbol) or not any(isinstance(v, terms.Draws) for v in values):
            message = (
                f"only random sources can be correlated, and `{name.text}` is {noun_for(source)}"
            )
            raise error("E404", message, name.span, "Name the source that it is worked out from.")
        if source in sources:
            raise error("E404", f"`{name.text}` is named twice", name.span)
        sources.append(source)
    if len(sources) < 2:
        raise error("E404", "`correlate` needs two sources", span)
    return sorted(sources, key=lambda source: source.name)


def _check_once(
    pair: tuple[Symbol, Symbol], line: Correlation, earlier: Correlation | None
) -> None:
    if earlier and not line.layer.covers(earlier.layer):
        is_repeated = line.layer is not earlier.layer and line.statement == earlier.statement
        if not is_repeated:
            message = f"`{pair[0].name}` and `{pair[1].name}` are correlated twice"
            first = Related(earlier.statement.span, "here too")
            raise error("E203", message, line.statement.span, "Keep one of them.", first)


def join(pairs: Pairs, pattern_of: Callable[[Symbol], Pattern], root: Context) -> None:
    """Make the `joined_normal` of each source in a group."""
    equations, lines = root.equations, list(pairs.values())
    span = lines[-1].statement.span
    build = Builder(span)
    sources = sorted({source for pair in pairs for source in pair}, key=lambda each: each.name)
    what = "sources that are correlated together"
    limits.refuse_above(limits.SOURCES_IN_A_GROUP, len(sources), what, span)
    dims, patterns = root.dimensions.cells(sources[0]), {each: pattern_of(each) for each in sources}
    context = root.start(lines[0].scope, Origin(part=lines[0].scope.name), dims)
    rhos: list[Expr] = []
    for pair, line in pairs.items():
        _check_alike(pair, patterns, line.statement.span, context)
        rhos.append(root.start(line.scope, context.origin, dims).number(line.value))
        for structure in patterns[pair[0]].structures:
            check_even(rhos[-1], structure, "the correlation between the sources", context)
    axes = equations.in_order(axis for rho in rhos for axis in rho.axes)
    matrix = np.tile(np.eye(len(sources)), (*(axis.dim.size for axis in axes), 1, 1))
    for pair, rho in zip(pairs, rhos, strict=True):
        row, column = map(sources.index, pair)
        value = root.constants.array(rho, axes, "a correlation between sources")
        matrix[..., row, column] = matrix[..., column, row] = value
    factor = factor_of(matrix, span)
    normals = []
    for row, source in enumerate(sources):
        origin = Origin(owner=source.name, part=source.scope.name)
        step = None if patterns[source].once else equations.now
        normal = build.op("normal_quantile", draw(source.name, step, dims, equations, build))
        normals.append(equations.read(equations.helper(origin, "independent", normal), span))
        total = build.expr(0)
        for column, normal in enumerate(normals):
            weight = equations.table(origin, "loading", axes, factor[..., row, column], span)
            term = build.mul(equations.read(weight, span), normal)
            total = context.shallow(build.add(total, term)) if column else term
        own_axes = [equations.axis(dim) for dim in root.dimensions.cells(source)]
        equations.define(joined_normal(source), own_axes, total, span, origin)


def _check_alike(
    pair: tuple[Symbol, Symbol], patterns: Mapping[Symbol, Pattern], span: Span, context: Context
) -> None:
    def differ(aspect: str) -> str:
        names = f"`{pair[0].name}` and `{pair[1].name}`"
        return f"{names} differ in their {aspect}, so their draws cannot be paired"

    remedy = "Make them alike, or make them cells of one source with `correlated {…}`."
    one, other = (patterns[source] for source in pair)
    cells = [set(context.dimensions.cells(source)) for source in pair]
    same = _same_structures(one.structures, other.structures, Builder(span))
    for aspect, is_alike in (
        ("dimensions", cells[0] == cells[1]),
        ("`once`", one.once == other.once),
        ("`correlated`", same is not None),
    ):
        if not is_alike:
            raise error("E404", differ(aspect), span, remedy)
    for holds in same or ():
        context.check(
            holds, Builder(span).fault("E404", differ("`correlated`{where}"), remedy=remedy)
        )


def _same_structures(
    ones: Sequence[Structure], others: Sequence[Structure], build: Builder
) -> list[Expr] | None:
    """The conditions under which two sources' cells are correlated alike, or None if never."""
    by_dim = {other.dim: other for other in others}
    conditions = []
    for one in ones:
        match one, by_dim.get(one.dim):
            case Coefficient(value=mine, fades=fades), Coefficient() as other if (
                fades == other.fades
            ):
                conditions.append(build.op("eq", mine, other.value))
            case Matrix(values=values), Matrix() as other if np.array_equal(values, other.values):
                pass
            case _:
                return None
    return conditions if len(ones) == len(others) else None
