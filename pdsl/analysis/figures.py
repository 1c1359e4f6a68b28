"""The formulas that a question is about. Each joins the model as a measure."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from pdsl.analysis.study import OWN, Study
from pdsl.diagnostics import Diagnostic, PdslError, Source, error
from pdsl.ir.nodes import Dim, label_text
from pdsl.ir.program import Program
from pdsl.runtime.replicates import error_of, needs_replicates
from pdsl.runtime.results import Series
from pdsl.structs import dataclass
from pdsl.syntax import parse_expression, tree

_KEEPING_SCALE = (
    *("closing", "initial", "sum", "mean", "min", "max"),
    *("expected", "stdev", "percentile", "tail_mean", "central"),
)
Lower = Callable[[Sequence[tree.Statement]], Program]
"""Lowers the model with some more statements."""


@dataclass(frozen=True, eq=False)
class Figure:
    """`name` is that of its measure, and `labels` the dimension whose labels it holds, if any."""

    name: str
    node: tree.Expression
    dimensions: tuple[str, ...] = ()
    labels: str | None = None

    @property
    def text(self) -> str:
        return " ".join(self.node.span.text.split())

    @property
    def declaration(self) -> tree.Declaration:
        span = self.node.span
        dimensions = tuple(tree.Name(span, name) for name in self.dimensions)
        unit = tree.Unit(span, ((self.labels, 1),)) if self.labels else None
        name = tree.Name(span, self.name)
        return tree.Declaration(span, "measure", name, self.node, dimensions, unit)


def figure_of(node: tree.Expression, number: int = 0) -> Figure:
    option = node.span.source.name.removeprefix(OWN)
    return Figure(f"{OWN}{option}{' ' * number}", node)


def parse_figure(option: str, text: str, number: int = 0) -> Figure:
    return figure_of(parse_expression(Source(option, text)), number)


def declarations(figures: Sequence[Figure]) -> list[tree.Statement]:
    return [figure.declaration for figure in figures]


def with_dimensions(figures: Sequence[Figure], lower: Lower) -> list[Figure]:
    """An `expect` line takes whatever dimensions its formula has, so it is asked for them."""
    probes = [
        tree.Expect(f.node.span, tree.Chain(f.node.span, (f.node, f.node), ("==",)))
        for f in figures
    ]
    program = lower(probes)
    holds = {expectation.span: expectation.holds for expectation in program.expectations}
    axes = (program.quantities[holds[figure.node.span]].axes for figure in figures)
    return [
        replace(figure, dimensions=tuple(a.dim.name for a in own if not a.dim.is_time))
        for figure, own in zip(figures, axes, strict=True)
    ]


def shaped(figures: Sequence[Figure], lower: Lower) -> tuple[list[Figure], Program]:
    """The figures with the dimensions that they need, and the program that holds them."""
    try:
        return list(figures), lower(declarations(figures))
    except PdslError as fault:
        if not any(diagnostic.code == "E301" for diagnostic in fault.diagnostics):
            raise
    found = with_dimensions(figures, lower)
    return found, lower(declarations(found))


def with_labels(figure: Figure, program: Program) -> Figure:
    """A figure that holds labels, if the name that it is taken from does on every path alike."""
    like = program.declared.get(_subject(figure.node))
    if like is None or like.labels is None or program.quantities[like.name].per_path:
        return figure
    return replace(figure, labels=like.labels.name)


def require_single(figure: Figure, program: Program, otherwise: str = "") -> None:
    dims = [axis.dim for axis in program.quantities[figure.name].axes]
    if math.prod(dim.size for dim in dims) == 1:
        return
    names = ", ".join(dim.name for dim in dims)
    remedy = f"Pick one, as in `{_picked(figure, dims, program)}`, "
    remedy += f"or join them, as in `max({figure.text} over {names})`. {otherwise}"
    message = f"one number is needed here, and `{figure.text}` differs by {names}"
    raise error("E703", message, figure.node.span, remedy.strip())


def _picked(figure: Figure, dims: Sequence[Dim], program: Program) -> str:
    cell = ", ".join(f"{d.name} = {label_text(d.labels[0])}" for d in dims if not d.is_time)
    text = f"({figure.text})" if isinstance(figure.node, tree.Chain) else figure.text
    if cell:
        text = f"{text if isinstance(figure.node, tree.Name) else 'x'}[{cell}]"
    return f"{text} at {program.clock.last_year}" if dims[0].is_time else text


def note_means(study: Study, figures: Sequence[Figure], program: Program) -> None:
    for figure in figures:
        if program.quantities[figure.name].per_path:
            message = f"`{figure.text}` differs between paths, so its mean is taken"
            remedy = f"For another statistic, write for instance `percentile({figure.text}, 5%)`."
            if program.declared[figure.name].is_condition:
                remedy = "The mean of a condition is its probability."
            study.note(Diagnostic("N701", message, None, remedy))


def single_figure(study: Study, text: str, lower: Lower, number: int = 0) -> tuple[Figure, Program]:
    """What `--measure` names."""
    (figure,), program = shaped([parse_figure("--measure", text, number)], lower)
    require_single(figure, program)
    note_means(study, [figure], program)
    return figure, program


def mean_of(series: Series) -> float:
    return float(series.statistics["mean"].item())


def presented(figure: Figure, series: Series, program: Program) -> Series:
    """A figure's series under its own text, and displayed like the name that it is taken from."""
    declared = replace(series.declared, name=figure.text)
    like = program.declared.get(_subject(figure.node))
    if like is None:
        return replace(series, declared=declared)
    declared = replace(
        declared,
        written_as_percent=like.written_as_percent,
        description=like.description if isinstance(figure.node, tree.Name) else "",
    )
    return replace(series, declared=declared, display=program.outputs.get(like.name))


def _subject(node: tree.Expression) -> str:
    match node:
        case tree.Name():
            return node.text
        case tree.Indexed():
            return node.name.text
        case tree.At():
            return _subject(node.value)
        case tree.Call(arguments=(first, *_)) if node.function.text in _KEEPING_SCALE:
            return _subject(first.value)
    return ""


def measured(study: Study, figures: Sequence[Figure], program: Program) -> list[Series]:
    """The figures for a report: their means, with a standard error wherever they have one."""
    whole = study.sparingly(program, [figure.name for figure in figures])
    lacking = [s for s in whole if "se" not in s.statistics or needs_replicates(program, s.name)]
    errors = dict(zip((s.name for s in lacking), study.scatters(program, lacking), strict=True))
    found = []
    for figure, series in zip(figures, whole, strict=True):
        statistics = {"mean": series.statistics["mean"]}
        se = error_of(errors[figure.name]) if figure.name in errors else series.statistics["se"]
        if np.any(se != 0) or figure.name not in errors:
            statistics["se"] = se
        found.append(presented(figure, replace(series, statistics=statistics), program))
    return found
