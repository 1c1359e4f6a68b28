"""What `pdsl sweep` has to say."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from pdsl.analysis.cells import cell_text
from pdsl.analysis.dials import Dial, Value
from pdsl.analysis.sweeping import Sweep
from pdsl.ir.nodes import Dim, Label
from pdsl.ir.program import Array
from pdsl.report.answers.shared import dial_style, document
from pdsl.report.describe import timing_notes
from pdsl.report.describe.selection import chosen_labels
from pdsl.report.document import (
    Bars,
    Chart,
    Column,
    Curves,
    Document,
    Grid,
    HeatMap,
    Item,
    Line,
    Paragraph,
    Section,
)
from pdsl.report.numbers import Number, Style, style_of
from pdsl.report.scales import captioned, date_text
from pdsl.report.table import Block
from pdsl.runtime.results import Run
from pdsl.structs import dataclass
from pdsl.syntax import tree

_MOST_CELLS = 4


@dataclass(frozen=True, eq=False)
class _Result:
    """One number at every point."""

    title: str
    values: Array
    errors: Array | None
    style: Style
    unit: str | None


def describe_sweep(sweep: Sweep, run: Run) -> Document:
    settings = [
        {dial.text: _label(value) for dial, value in zip(sweep.dials, point, strict=True)}
        for point in sweep.points
    ]
    blocks = [
        replace(Block.of(outcome, series), settings=setting)
        for outcomes in sweep.outcomes.values()
        for outcome, setting in zip(outcomes, settings, strict=True)
        for series in outcome.series.values()
    ]
    sections = partial(_sections, sweep, blocks)
    return document(run, blocks, partial(sections, False), partial(sections, True))


def _label(value: Value) -> Label:
    return value.span.text if isinstance(value, tree.Node) else value


def _sections(sweep: Sweep, blocks: Sequence[Block], in_full: bool) -> Iterator[Section]:
    for scenario in sweep.outcomes:
        own = [block for block in blocks if block.scenario == scenario]
        results = list(_results(own, len(sweep.points)))
        items: list[Item] = []
        if results:
            moving = [r for r in results if len(np.unique(r.values)) > 1] or results
            for result in moving[: 12 if in_full else 1 if len(sweep.dials) == 1 else 3]:
                items += _charts(sweep, result, 40 if in_full else 11)
            if in_full or len(sweep.dials) != 2:
                items += _grid(sweep, moving[: 12 if in_full else 4], 200 if in_full else 21)
            if fixed := [result.title for result in results if result not in moving]:
                items.append(Paragraph(f"The same at every point: {', '.join(fixed)}."))
        else:
            items.append(Paragraph("No single figure is reported. Name one with --measure."))
        yield Section(f"Scenario {scenario}" if len(sweep.outcomes) > 1 else "", items)
    notes = timing_notes(blocks)
    if any("se" in block.statistics for block in blocks):
        notes.append(
            Paragraph("The figures are means, and every point has the same draws.", "quiet")
        )
    advice = 'For another figure, add --measure "FORMULA". For all, add --out results.xlsx.'
    yield Section("", [*notes, Paragraph(advice, "quiet", terminal_only=True)])


def _results(blocks: Sequence[Block], points: int) -> Iterator[_Result]:
    """The single figures first, and then each series in its last step."""
    by_name: dict[str, list[Block]] = {}
    for block in blocks:
        by_name.setdefault(block.variable, []).append(block)
    for variable in sorted(
        by_name.values(), key=lambda v: (bool(v[0].shape), v[0].role != "measure")
    ):
        first = variable[0]
        if len(variable) != points or any(b.shape != first.shape for b in variable):
            continue
        cells = list(product(*(range(dim.size) for dim in first.dims)))
        for cell in cells if len(cells) <= _MOST_CELLS else ():
            labels = {dim.name: dim.labels[at] for dim, at in zip(first.dims, cell, strict=True)}
            title, index = cell_text(first.variable, labels), cell
            if first.clock:
                title += f" in {date_text(first.clock, first.clock.steps - 1)}"
                index = (-1, *cell)
            values = np.array([block.values("mean")[index] for block in variable])
            has_errors = all("se" in block.statistics for block in variable)
            errors = np.array([b.values("se")[index] for b in variable]) if has_errors else None
            flat = replace(first, statistics={"mean": values})
            yield _Result(
                title, values, errors, style_of([flat], 4 if has_errors else 5), first.unit
            )


def _numbers(values: Sequence[Value]) -> list[float] | None:
    numbers = [value for value in values if not isinstance(value, tree.Node)]
    return numbers if len(numbers) == len(values) else None


def _cells(dial: Dial, values: Sequence[Value]) -> list[str]:
    style = dial_style(dial, _numbers(values) or [])
    texts = [style.full_text(v) for v in _numbers(values) or ()]
    return texts if len(set(texts)) == len(values) else [*map(dial.value_text, values)]


def _evenly(count: int, most: int) -> list[int]:
    return chosen_labels(Dim("", tuple(map(float, range(count)))), most)


def _charts(sweep: Sweep, result: _Result, most: int) -> list[Chart]:
    texts = list(map(_cells, sweep.dials, sweep.values))
    if len(texts) == 2:
        rows, columns = _evenly(len(texts[0]), most + 10), _evenly(len(texts[1]), most)
        return [
            HeatMap(
                result.title,
                sweep.dials[0].text,
                [texts[0][at] for at in rows],
                sweep.dials[1].text,
                [texts[1][at] for at in columns],
                result.values.reshape(len(texts[0]), -1)[np.ix_(rows, columns)],
                result.style,
                result.unit,
            )
        ]
    if len(texts) > 2 or result.style.words or not np.isfinite(result.values).any():
        return []
    dial, numbers = sweep.dials[0], _numbers(sweep.values[0])
    if numbers is None or len(numbers) < 3:
        values = {result.title: result.values.tolist()}
        return [Bars(result.title, texts[0], values, result.style, unit=result.unit)]
    order = np.argsort(numbers)
    line = Line(result.title, np.array(numbers)[order], result.values[order])
    x_style = dial_style(dial, numbers)
    return [
        Curves(
            result.title, [line], result.style, unit=result.unit, x_label=dial.text, x_style=x_style
        )
    ]


def _grid(sweep: Sweep, results: Sequence[_Result], most_rows: int) -> list[Item]:
    points = list(product(*map(_cells, sweep.dials, sweep.values)))
    columns, figures = [Column(dial.text) for dial in sweep.dials], []
    for result in results:
        title = captioned(result.title, result.style, result.unit)
        figures.append((result.values, result.style))
        if result.errors is None:
            columns.append(Column(title))
        else:
            columns += [Column("mean", title), Column("std error", title)]
            figures.append((result.errors, replace(result.style, is_probability=False)))
    chosen = _evenly(len(points), most_rows)
    rows: list[list[str | Number]] = [
        [*points[at], *(Number(float(values[at]), style) for values, style in figures)]
        for at in chosen
    ]
    note = Paragraph(f"The table shows {len(chosen)} of the {len(points):,} points.", "quiet")
    return [Grid(columns, rows, len(sweep.dials)), *[note] * (len(chosen) < len(points))]
