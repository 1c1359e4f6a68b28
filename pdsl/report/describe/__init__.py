"""What `pdsl run` has to say."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

from pdsl.diagnostics import counted
from pdsl.ir.program import Clock
from pdsl.report.describe.charts import charts_of, course, with_yardstick
from pdsl.report.describe.rules import rule_sections
from pdsl.report.describe.selection import (
    by_variable,
    cell_count,
    has_fan,
    in_words,
    without_repeats,
    without_unchanged,
)
from pdsl.report.describe.summary import summary_grids
from pdsl.report.describe.tables import (
    Layout,
    Variable,
    laid_flat,
    series_grid,
    single_figures_grid,
)
from pdsl.report.document import Chart, Curves, Document, Item, Paragraph, Section
from pdsl.report.numbers import style_of
from pdsl.report.table import Block, LongTable
from pdsl.runtime.results import Outcome, Run

_SCREEN_ROWS, _SCREEN_LABELS = 8, 12
_PAGE_ROWS, _PAGE_LABELS = 12, 16
_MOST_SCENARIOS_ACROSS = 4
_LONGEST_HEADING = 90
_GLOSSARY = (
    "Each path is one possible future, drawn at random under the model's assumptions. The mean "
    "is the average of all paths. The central path is the one future in which every random "
    "source takes its average value.",
    "p5 is the value that 5% of the paths fall below, and likewise for the other percentiles. "
    "The bands of a chart join these values date by date: a single path wanders in and out.",
    "The standard error is how far a figure may be off because only so many paths were drawn. "
    "It says nothing of whether the assumptions are right.",
)


def describe_run(run: Run) -> Document:
    table = LongTable([Block.of(o, series) for o in run.outcomes for series in o.series.values()])
    return Document(
        title_of(run),
        table,
        partial(_summary, run, table),
        run,
        subtitle_of(run),
        partial(_in_full, run, table),
    )


def title_of(run: Run) -> str:
    return run.outcomes[0].program.title or run.sources[0].name


def subtitle_of(run: Run) -> str:
    """The scenarios, years, paths and seed, and what the command line changed."""
    names = list(dict.fromkeys(outcome.scenario for outcome in run.outcomes))
    parts = [f"Scenario{'s' if len(names) > 1 else ''} {', '.join(names)}"]
    extents = [_extent(outcome) for outcome in run.outcomes]
    if len({years for years, _ in extents}) == 1:
        parts += dict.fromkeys(filter(None, chain(*extents)))
    else:
        parts += dict.fromkeys(
            f"{outcome.scenario}: {', '.join(filter(None, extent))}"
            for outcome, extent in zip(run.outcomes, extents, strict=True)
            if any(extent)
        )
    changes = [*run.options.set, *(f"{name} from {file}" for name, file in run.data.items())]
    return "; ".join([*parts, *([f"with {', '.join(changes)}"] if changes else [])])


def _extent(outcome: Outcome) -> tuple[str, str]:
    clock, years, paths = outcome.program.clock, "", ""
    if clock.dated:
        step = f" by {clock.period_name}" if clock.period_name else ""
        extent = clock.extent.removeprefix("from ")
        years = f"{'years ' * clock.has_calendar_years}{extent}{step}"
    if outcome.paths > 1 or outcome.program.is_stochastic:
        plural = "s" if outcome.paths > 1 else ""
        paths = f"{outcome.paths:,} path{plural}, seed {outcome.seed}"
    return years, paths


def _variables(table: LongTable) -> list[Variable]:
    return [without_repeats(variable) for variable in by_variable(table.blocks)]


def _summary(run: Run, table: LongTable) -> Iterator[Section]:
    variables = _variables(table)
    series = [variable for variable in variables if variable[0].shape]
    layout = Layout(_SCREEN_ROWS, _SCREEN_LABELS, len(run.outcomes) > 1)
    featured = set(run.options.show)
    yield from _introduction(run, variables)
    for number, (variable, chart) in enumerate(_main_charts(series)):
        yield Section("", [with_yardstick(chart, variable, variables), *_comment(variable)])
        featured.add(variable[0].variable)
        if number == 0 and (cell_count(variable[0]) == 1 or not layout.several_scenarios):
            layout = replace(layout, in_depth=frozenset([variable[0].variable]))
    if grids := summary_grids(series, layout, featured):
        notes = timing_notes(table.blocks)
        if any(selected for _, selected in grids):
            advice = "This is a selection. For every figure, add --out results.xlsx."
            notes.append(Paragraph(advice, "quiet", terminal_only=True))
        tables = [grid for grid, _ in grids]
        if len(run.outcomes) > _MOST_SCENARIOS_ACROSS:
            tables = [part for grid in tables for part in laid_flat(grid)]
        yield Section("", [*tables, *notes])
    yield from _single_figures(variables, layout, described=False)
    yield from rule_sections(run.outcomes)


def _main_charts(series: Sequence[Variable]) -> Iterator[tuple[Variable, Chart]]:
    """The first uncertain output, or else the first output, and the first probability."""
    levels = [variable for variable in series if not variable[0].is_probability]
    levels.sort(key=lambda v: (not v[0].clock, not has_fan(v[0]), min(cell_count(v[0]), 3)))
    probabilities = [variable for variable in series if variable[0].is_probability]
    for candidates in (levels, probabilities):
        charts = ((v, chart) for v in candidates for chart in charts_of(v))
        if found := next(charts, None):
            variable, chart = found
            # The sampling error is too fine for characters; the table gives it.
            if isinstance(chart, Curves) and not has_fan(variable[0]):
                chart = replace(chart, bands=())
            yield variable, chart


def _in_full(run: Run, table: LongTable) -> Iterator[Section]:
    variables = _variables(table)
    names = frozenset(block.variable for block in table.blocks)
    layout = Layout(_PAGE_ROWS, _PAGE_LABELS, len(run.outcomes) > 1, names)
    yield from _introduction(run, variables)
    yield from _single_figures(variables, layout, described=True)
    series = [without_unchanged(variable) for variable in variables if variable[0].shape]
    charts = _charts_once(series, list(map(without_unchanged, variables)))
    for variable, whole, own in zip(
        series, (v for v in variables if v[0].shape), charts, strict=True
    ):
        first, same = variable[0], [block.scenario for block in whole if block not in variable]
        several = replace(
            layout, several_scenarios=len(variable) > 1 or (layout.several_scenarios and not same)
        )
        grid, _ = series_grid([variable], several)
        is_thin = len(variable) == 1 and len(grid.columns) <= 3 < len(grid.rows)
        flat = len(variable) > _MOST_SCENARIOS_ACROSS or (is_thin and bool(first.clock))
        items = [*(_comment(variable) if own else []), *own, *(laid_flat(grid) if flat else [grid])]
        items += timing_notes(variable)
        if same:
            items.append(Paragraph(f"The same as {first.scenario} in: {', '.join(same)}.", "quiet"))
        if len(first.description) > _LONGEST_HEADING:
            yield Section(in_words(first.variable), [Paragraph(first.description), *items])
        else:
            yield Section(_heading(first, variables), items)
    yield from rule_sections(run.outcomes)
    if any(block.per_path for block in table.blocks):
        yield Section("How to read the figures", [*map(Paragraph, _GLOSSARY)])


def _heading(block: Block, variables: Sequence[Variable]) -> str:
    """A description, unless it is another's too."""
    rivals = {each[0].variable for each in variables if each[0].description == block.description}
    return block.description if block.description and len(rivals) == 1 else in_words(block.variable)


def _charts_once(series: Sequence[Variable], variables: Sequence[Variable]) -> list[list[Chart]]:
    """Each series' charts. One that is a fan's yardstick is drawn there, and nowhere else."""
    free, charts = list(variables), []
    for variable in series:
        charts.append([with_yardstick(chart, variable, free) for chart in charts_of(variable)])
        lines = (line for chart in charts[-1] if isinstance(chart, Curves) for line in chart.lines)
        drawn = {line.label for line in lines if line.yardstick}
        free = [each for each in free if each[0].variable not in drawn]
    left = {each[0].variable for each in free}
    return [own * (each[0].variable in left) for each, own in zip(series, charts, strict=True)]


def _introduction(run: Run, variables: Sequence[Variable]) -> Iterator[Section]:
    items: list[Item] = [
        Paragraph(f"{outcome.scenario}: {outcome.program.description}")
        for outcome in run.outcomes
        if outcome.program.description
    ]
    if not variables:
        items.append(Paragraph("The model reports nothing. Add an `output` line, or use --show."))
    if items:
        yield Section("", items)


def _comment(variable: Variable) -> list[Paragraph]:
    if len(variable) > _MOST_SCENARIOS_ACROSS:
        return []
    # The sentence follows the line of the chart beside it, and scenarios are compared by means.
    style, statistic = style_of(variable), "mean" if len(variable) > 1 else "central"
    return [
        Paragraph(f"{block.scenario}: {sentence}" if len(variable) > 1 else sentence, "strong")
        for block in variable
        if (sentence := course(block, style, statistic))
    ]


def timing_notes(blocks: Iterable[Block]) -> list[Paragraph]:
    """What a row's figure is, where a date alone does not say."""
    notes = (note for block in blocks if block.clock for note in _timing(block, block.clock))
    return [Paragraph(note, "quiet") for note in dict.fromkeys(notes)]


def _timing(block: Block, clock: Clock) -> Iterator[str]:
    if own := block.by_year_of:
        step = own.period_name
        if block.role == "flow":
            yield f"By year, a flow is the sum of the year's {step}s."
            if left := own.steps % own.steps_per_year:
                yield f"The last year has only {counted(left, str(step))}."
        elif block.role != "stock":
            yield f"By year, {block.variable} is shown for the year's first {step} alone."
    elif block.role == "flow" and clock.period_name:
        yield f"A flow is the amount of one {clock.period_name}."
    if block.role == "stock":
        yield f"A stock is shown at the start of the {clock.period_name or 'year'}."
    if not clock.period_name and clock.first_month > 1:
        import calendar

        yield f"Each year starts on 1 {calendar.month_name[clock.first_month]} of the year named."


def _single_figures(
    variables: Sequence[Variable], layout: Layout, described: bool
) -> Iterator[Section]:
    singles = [variable for variable in variables if not variable[0].shape]
    spread = [variable for variable in singles if any(map(has_fan, variable))]
    plain = [variable for variable in singles if variable not in spread]
    if singles:
        measures = all(block.role == "measure" for block in chain(*singles))
        grids = [single_figures_grid(part, layout, described) for part in (plain, spread) if part]
        yield Section("Measures" if measures else "Results", grids)
