"""What `pdsl compare` has to say."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from pdsl.analysis.comparison import Comparison
from pdsl.report.answers.shared import document, single, style_like, to_error
from pdsl.report.describe import timing_notes
from pdsl.report.describe.charts import charts_of
from pdsl.report.describe.selection import (
    Slice,
    axis_name,
    axis_texts,
    by_variable,
    cell_count,
    chosen_cells,
    chosen_labels,
    chosen_steps,
)
from pdsl.report.document import Column, Curves, Document, Grid, Item, Paragraph, Section
from pdsl.report.numbers import Number, Style, style_of
from pdsl.report.scales import captioned
from pdsl.report.table import Block
from pdsl.runtime.results import Run

_HEADINGS = {"difference": "difference", "difference_se": "std error"}
_ON_SCREEN = 4
_PAIRED = (
    "A difference is the scenario's mean less that of base. Its standard error is taken on the "
    "same draws, so it is usually smaller than those of the two means suggest. A difference of "
    "less than twice its standard error may be chance."
)


def describe_comparison(comparison: Comparison, run: Run) -> Document:
    blocks = list(_blocks(comparison))
    return document(
        run, blocks, partial(_sections, run, blocks, False), partial(_sections, run, blocks, True)
    )


def _blocks(comparison: Comparison) -> Iterator[Block]:
    for outcome in comparison.outcomes:
        for name, series in outcome.series.items():
            block = Block.of(outcome, series)
            found = comparison.differences.get(outcome.scenario, {}).get(name)
            if found is None:
                yield block
                continue
            added = {"difference": found.value, "difference_se": found.se}
            if found.timed == series.timed:
                yield replace(block, statistics={**block.statistics, **added})
            else:
                yield block
                yield replace(block, statistics=added, clock=outcome.program.clock)


def _sections(run: Run, blocks: Sequence[Block], in_full: bool) -> Iterator[Section]:
    described = [o for o in run.outcomes[1:] if o.program.description]
    items: list[Item] = [Paragraph(f"{o.scenario}: {o.program.description}") for o in described]
    if not blocks:
        items.append(Paragraph("The model reports nothing. Add an `output` line, or use --show."))
    if items:
        yield Section("", items)
    variables = by_variable(blocks)
    if singles := [variable for variable in variables if not variable[0].shape]:
        yield Section("Single figures", [_singles(singles)])
    series = [variable for variable in variables if variable[0].shape]
    changed = [v for v in series if len(v) == 1 or not all(map(_is_unchanged, v[1:]))]
    shown = changed if in_full else changed[:_ON_SCREEN]
    for number, variable in enumerate(shown):
        has_means = all("mean" in block.statistics for block in variable)
        charts = [c for c in charts_of(variable) if isinstance(c, Curves)] if has_means else []
        heading = variable[0].description or variable[0].variable
        shown_charts = charts if in_full else charts[: number == 0]
        yield Section(heading, [*shown_charts, *_grids(variable, 12 if in_full else 7)])
    notes = timing_notes(block for variable in shown for block in variable)
    if same := [variable[0].variable for variable in series if variable not in changed]:
        notes.append(Paragraph(f"The same in every scenario: {', '.join(same)}."))
    if any(_has_error(block) for block in blocks):
        notes.append(Paragraph(_PAIRED, "quiet"))
    if changed:
        hidden = ", ".join(variable[0].variable for variable in changed[len(shown) :])
        advice = f"For {f'{hidden} and ' * bool(hidden)}every figure, add --out results.xlsx."
        notes.append(Paragraph(advice, "quiet", terminal_only=True))
    if notes:
        yield Section("", notes)


def _is_unchanged(block: Block) -> bool:
    return all(key in block.statistics and not block.statistics[key].any() for key in _HEADINGS)


def _has_error(block: Block) -> bool:
    if "difference_se" not in block.statistics:
        return False
    # What rounding leaves of an error that is really 0 is not worth a column.
    return bool((block.values("difference_se") > 1e-12 * abs(block.values("difference"))).any())


def _difference_style(style: Style) -> Style:
    return replace(style, is_probability=False, words=(), grouped=True, is_date=False)


def _singles(variables: Sequence[Sequence[Block]]) -> Grid:
    statistics = [*_HEADINGS][: 1 + any(_has_error(b) for v in variables for b in v)]
    rows: list[list[str | Number]] = []
    for variable in variables:
        errors = [single(block, "difference_se") for block in variable if _has_error(block)]
        level = style_of(variable, 6)
        style = to_error(level, min(errors, default=0))
        # A year that is whole stays so, beside an error with decimals.
        level = style if level.grouped or level.decimals else level
        for number, block in enumerate(variable):
            figures = [single(block, statistic) for statistic in statistics]
            figures[1:] = [se if _has_error(block) else se * 0 for se in figures[1:]]
            rows.append(
                [
                    "" if number else captioned(block.variable, style, block.unit),
                    block.scenario,
                    Number(single(block), level),
                    *(Number(figure, _difference_style(style)) for figure in figures),
                ]
            )
    headings = ["", "scenario", "value", *(_HEADINGS[statistic] for statistic in statistics)]
    return Grid([*map(Column, headings)], rows, keys=2)


def _grids(variable: Sequence[Block], most_rows: int) -> Iterator[Grid]:
    longest = max(variable, key=lambda block: block.shape[0])
    if longest.clock:
        positions = chosen_steps(longest.clock, most_rows)
    else:
        positions = chosen_labels(longest.dims[0], most_rows + 4)
    texts = axis_texts(longest)
    rows = [texts[at] for at in positions]
    with_means = [block for block in variable if "mean" in block.statistics]
    style = (
        style_of(with_means) if with_means else style_like(longest, longest.values("difference"))
    )
    for cell in chosen_cells(longest, 2 if cell_count(longest) > 4 else 4):
        columns: list[tuple[Column, list[str | Number]]] = []
        title = captioned(longest.variable, style, longest.unit)
        title = ", ".join(filter(None, (title, Slice(longest, cell).label)))
        for block in variable:
            part, headings = Slice(block, cell), {"mean": block.scenario, **_HEADINGS}
            for statistic in list(headings)[: 2 + _has_error(block)]:
                if statistic in block.statistics:
                    own = style if statistic == "mean" else _fine(style, part)
                    values = dict(zip(axis_texts(block), part.values(statistic), strict=True))
                    figures: list[str | Number] = [
                        Number(float(values.get(row, np.nan)), own) for row in rows
                    ]
                    columns.append((Column(headings[statistic], title), figures))
        yield Grid(
            [Column(axis_name(longest)), *(column for column, _ in columns)],
            list(zip(rows, *(figures for _, figures in columns), strict=True)),
        )


def _fine(style: Style, part: Slice) -> Style:
    """A difference may need more decimals than the figures that it lies between."""
    errors = part.values("difference_se")
    largest = float(errors[np.isfinite(errors)].max(initial=0)) if _has_error(part.block) else 0
    decimals = max(style.decimals, to_error(style, largest).decimals)
    return replace(_difference_style(style), decimals=decimals)
