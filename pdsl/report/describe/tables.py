"""Results as tables of selected years and cells."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby

from pdsl.ir.nodes import label_text
from pdsl.ir.program import Clock
from pdsl.report.describe.selection import (
    MOST_FANS,
    Slice,
    axis_name,
    axis_texts,
    cell_count,
    chosen_cells,
    chosen_labels,
    chosen_steps,
    cross_dims,
    has_fan,
)
from pdsl.report.document import Column, Grid
from pdsl.report.numbers import Number, Style, statistic_style, style_of
from pdsl.report.scales import captioned, date_text
from pdsl.report.table import Block
from pdsl.runtime.results import DEFAULT_PERCENTILES
from pdsl.structs import dataclass

Variable = Sequence[Block]
"""One variable, in each scenario that reports it."""

Figures = Mapping[str, Number]
"""A column's figures by the text of their row."""

_HEADINGS = {"p50": "median", "se": "std error"}
_MOST_CELLS = 6
_EXACT_DIGITS = 6


@dataclass(frozen=True)
class Layout:
    """`in_depth` names the variables that also get their central path and tails.

    `most_rows` limits the dates of a table, and `most_labels` the labels of a dimension.
    """

    most_rows: int
    most_labels: int
    several_scenarios: bool
    in_depth: frozenset[str] = frozenset()


def statistics_shown(block: Block, in_depth: bool) -> list[str]:
    percentiles = block.percentiles
    if block.is_probability or not block.per_path:
        wanted = ["mean", "se"]
    elif in_depth and tuple(percentiles) == DEFAULT_PERCENTILES:
        wanted = ["central", "mean", "p1", "p5", "p50", "p95", "p99"]
    elif in_depth:
        wanted = ["central", "mean", *percentiles.values()]
    elif tuple(percentiles) == DEFAULT_PERCENTILES:
        wanted = ["mean", "p5", "p50", "p95"]
    else:
        wanted = ["mean", *percentiles.values()]
    return [name for name in [*wanted, "paths"] if name in block.statistics]


def series_grid(variables: Sequence[Variable], layout: Layout) -> tuple[Grid, bool]:
    """Variables that share a first axis, side by side, and whether anything is left out."""
    rows, partial = _rows([block for variable in variables for block in variable], layout)
    columns: list[tuple[Column, Figures]] = []
    for variable in variables:
        cells = chosen_cells(variable[0], 2 if layout.several_scenarios else _MOST_CELLS)
        partial |= len(cells) < cell_count(variable[0])
        make = _scenario_columns if layout.several_scenarios else _statistic_columns
        columns += make(variable, cells, rows, variable[0].variable in layout.in_depth)
    grid = Grid(
        [Column(axis_name(variables[0][0])), *(column for column, _ in columns)],
        [[row, *(figures.get(row, "") for _, figures in columns)] for row in rows],
    )
    return grid, partial


def means_grid(variables: Sequence[Variable], layout: Layout) -> Grid:
    """A row for each variable, with its mean at the dates across."""
    blocks = [variable[0] for variable in variables]
    dates, _ = _rows(blocks, layout)
    rows: list[list[str | Number]] = []
    for block in blocks:
        style = style_of([block])
        figures = _figures(Slice(block, ()), "mean", dates, style)
        rows.append([captioned(block.variable, style, block.unit), *figures.values()])
    group = "mean" if any("se" in block.statistics for block in blocks) else ""
    return Grid([Column(axis_name(blocks[0])), *(Column(date, group) for date in dates)], rows)


def laid_flat(grid: Grid) -> list[Grid]:
    """Turn a table on its side: one table for each group of columns, with the years across."""
    labels, *figures = zip(*grid.rows, strict=True)
    groups = groupby(zip(grid.columns[1:], figures, strict=True), lambda pair: pair[0].group)
    return [
        Grid(
            [Column(grid.columns[0].heading), *(Column(str(label), group) for label in labels)],
            [[column.heading, *row] for column, row in members],
        )
        for group, members in groups
    ]


def _rows(blocks: Sequence[Block], layout: Layout) -> tuple[list[str], bool]:
    clocks = [block.clock for block in blocks if block.clock]
    if not clocks:
        texts = axis_texts(blocks[0])
        chosen = chosen_labels(blocks[0].dims[0], layout.most_labels)
        return [texts[position] for position in chosen], len(chosen) < len(texts)
    first, last = min(clocks, key=lambda c: c.start), max(clocks, key=lambda c: c.end)
    clock = Clock.spanning(first.start, last.end, first.steps_per_year)
    if not clock.period_name:  # Each scenario's years may start in a month of its own.
        clock = Clock(first.first_year, max(each.last_year for each in clocks), dated=True)
    steps = chosen_steps(clock, layout.most_rows)
    return [date_text(clock, step) for step in steps], len(steps) < clock.steps


def _figures(part: Slice, statistic: str, rows: Sequence[str], style: Style) -> Figures:
    values = dict(zip(axis_texts(part.block), part.values(statistic).tolist(), strict=True))
    style = statistic_style(style, statistic)
    return {row: Number(values[row], style) for row in rows if row in values}


def _statistic_columns(
    variable: Variable, cells: Sequence[tuple[int, ...]], rows: Sequence[str], in_depth: bool
) -> Iterator[tuple[Column, Figures]]:
    block, style = variable[0], style_of(variable)
    statistics = statistics_shown(block, in_depth and len(cells) == 1)
    if len(cells) > 2:
        statistics = ["mean"]
    if in_depth and 1 < cell_count(block) <= MOST_FANS and has_fan(block):
        statistics = [name for name in ["central", *statistics] if name in block.statistics]
    title = captioned(block.variable, style, block.unit)
    for cell in cells:
        part = Slice(block, cell)
        for statistic in statistics:
            if len(statistics) > 1:
                group = ", ".join(filter(None, (title, part.label)))
                column = Column(_heading(block, statistic), group)
            elif cell:
                column = _cell_column(part, f"{title}, mean" if block.per_path else title)
            elif caption := style.caption(block.unit):
                column = Column(caption, block.variable)
            else:
                column = Column(block.variable)
            yield column, _figures(part, statistic, rows, style)


def _cell_column(part: Slice, title: str) -> Column:
    """A single dimension is named once, above all its labels."""
    dim, *others = cross_dims(part.block)
    if others:
        return Column(part.label, title)
    return Column(label_text(dim.labels[part.cell[0]]), f"{title} by {dim.name}")


def _scenario_columns(
    variable: Variable, cells: Sequence[tuple[int, ...]], rows: Sequence[str], in_depth: bool
) -> Iterator[tuple[Column, Figures]]:
    style = style_of(variable)
    richest = max(variable, key=lambda block: len(block.statistics))
    statistics = ["mean"]
    if in_depth and len(cells) == 1:
        statistics = statistics_shown(richest, in_depth=False)
    title = captioned(richest.variable, style, richest.unit)
    for cell in cells:
        for statistic in statistics:
            named = _heading(richest, statistic) if "se" in richest.statistics else ""
            group = ", ".join(filter(None, (title, Slice(richest, cell).label, named)))
            for block in variable:
                known = statistic in block.statistics
                figures = _figures(Slice(block, cell), statistic, rows, style) if known else {}
                yield Column(block.scenario, group), figures


def _heading(block: Block, statistic: str) -> str:
    if statistic == "mean" and block.is_probability:
        return "probability"
    if statistic == "mean" and not block.per_path:
        return "value"  # A percentile across the paths is no mean.
    return _HEADINGS.get(statistic, statistic)


def single_figures_grid(variables: Sequence[Variable], layout: Layout, described: bool) -> Grid:
    """Variables that are one number each, or one distribution, down the rows."""
    blocks = [block for variable in variables for block in variable]
    spread = any(block.per_path for block in blocks)
    statistics = list(dict.fromkeys(name for block in blocks for name in _single_statistics(block)))
    described = described and any(block.description for block in blocks)
    rows: list[list[str | Number]] = []
    for variable in variables:
        style = _single_style(variable)
        for number, block in enumerate(variable):
            row: list[str | Number] = [
                "" if number else captioned(block.variable, style, block.unit)
            ]
            row += [block.scenario] if layout.several_scenarios else []
            row += [
                Number(float(block.values(name)), statistic_style(style, name))
                if name in _single_statistics(block)
                else ""
                for name in statistics
            ]
            rows.append([*row, *(["" if number else block.description] if described else [])])
    keys = ["", *(["scenario"] if layout.several_scenarios else [])]
    headings = [
        "value" if name == "mean" and not spread else _HEADINGS.get(name, name)
        for name in statistics
    ]
    return Grid([*map(Column, [*keys, *headings, *([""] if described else [])])], rows, len(keys))


def _single_statistics(block: Block) -> list[str]:
    shown = statistics_shown(block, in_depth=False)[1:]
    central = ["central"] if block.per_path and not block.is_probability else []
    names = dict.fromkeys(["mean", "se", *central, *shown])
    return [name for name in names if name in block.statistics]


def _single_style(variable: Variable) -> Style:
    """Digits that sampling error would swamp are left out."""
    if any("se" in block.statistics for block in variable):
        style = style_of(variable)
        return replace(style, decimals=2) if style.is_probability else style
    return style_of(variable, _EXACT_DIGITS)
