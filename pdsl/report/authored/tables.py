"""The tables of a report. What differs between their figures decides the rows and the columns."""

import math
from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from pdsl.diagnostics import error
from pdsl.ir.nodes import label_text
from pdsl.report.authored.entries import Entry, by_formula, style_among
from pdsl.report.describe.basis import as_assumed, assumption_blocks
from pdsl.report.describe.selection import chosen_steps, has_fan, in_words
from pdsl.report.describe.tables import statistics_shown
from pdsl.report.document import Column, Grid, Item, Paragraph
from pdsl.report.numbers import Number, statistic_style
from pdsl.report.scales import captioned, date_text
from pdsl.report.table import Block
from pdsl.runtime.results import Outcome
from pdsl.syntax.template import Placeholder

MOST_FIGURES = 2_000
_MOST_DATES, _MOST_COLUMNS = 7, 12
_FORMULA, _SCENARIO, _STATISTIC, _DATE = "#formula", "#scenario", "#statistic", "#date"

_Key = dict[str, str]
"""What tells one figure from the others: its formula, scenario, labels, statistic and date."""


def table_of(placeholder: Placeholder, entries: Sequence[Entry]) -> list[Item]:
    _check_size(placeholder, entries)
    groups = by_formula(entries)
    clocks = {entry.block.clock for entry in entries if entry.block.clock}
    shown = {date_text(c, step) for c in clocks for step in chosen_steps(c, _MOST_DATES)}
    figures = [figure for group in groups for figure in _figures(group, shown)]
    dims = list(dict.fromkeys(dim.name for entry in entries for dim in entry.block.dims))
    texts = {
        facet: list(dict.fromkeys(key.get(facet, "") for key, _ in figures))
        for facet in (_FORMULA, _SCENARIO, *dims, _STATISTIC, _DATE)
    }
    _put_in_order(texts, entries, by_date=not placeholder.dates)
    varying = [facet for facet, found in texts.items() if len(found) > 1]
    choices = (_DATE, _SCENARIO, *[_FORMULA] * bool(dims), _STATISTIC, *dims[:0:-1])
    across = next((f for f in choices if f in varying and len(texts[f]) <= _MOST_COLUMNS), None)
    down = [facet for facet in varying if facet != across] or [_FORMULA]
    places = {facet: {text: at for at, text in enumerate(texts[facet])} for facet in down}
    figures.sort(key=lambda figure: [places[facet][figure[0].get(facet, "")] for facet in down])
    rows: dict[tuple[str, ...], dict[str, Number]] = {}
    for key, number in figures:
        row = tuple(key.get(facet, "") for facet in down)
        rows.setdefault(row, {})[key.get(across or "", "")] = number
    headings = texts[across] if across else [""]
    group = in_words(across) if across in dims else ""
    grid = Grid(
        [
            *(Column(in_words(facet) if facet in dims else "") for facet in down),
            *(Column(heading or "Value" * bool(across), group) for heading in headings),
        ],
        [
            [*labels, *(row.get(heading, "") for heading in headings)]
            for labels, row in zip(_without_repeats(list(rows)), rows.values(), strict=True)
        ],
        len(down),
    )
    shared = {f: found[0] for f, found in texts.items() if f not in (*varying, *down) and found[0]}
    return [*_title(placeholder, shared, groups[0]), grid, *_sampling(groups)]


def _check_size(placeholder: Placeholder, entries: Sequence[Entry]) -> None:
    cells = (math.prod(dim.size for dim in entry.block.dims) for entry in entries)
    if (count := sum(cells)) > MOST_FIGURES:
        message = f"this table would have {count:,} cells, and a report's takes {MOST_FIGURES:,}"
        remedy = "Show a total or some of the cells. For every figure, add `--out results.xlsx`."
        raise error("E809", message, placeholder.span, remedy)


def _put_in_order(texts: dict[str, list[str]], entries: Sequence[Entry], by_date: bool) -> None:
    """Scenarios may differ in their dates and their numbered labels, which must still rise."""
    if by_date:
        texts[_DATE].sort()
    dims = [dim for entry in entries for dim in entry.block.dims if dim.is_numeric]
    for name in {dim.name for dim in dims}:
        own = {dim.labels for dim in dims if dim.name == name}
        if len(own) > 1:
            numbers = {label_text(label): float(label) for labels in own for label in labels}
            texts[name].sort(key=lambda text: numbers.get(text, math.inf))


def _figures(group: Sequence[Entry], shown: set[str]) -> Iterator[tuple[_Key, Number]]:
    """A series gives those of the `shown` dates that it has."""
    style = style_among(group)
    for entry in group:
        block, date = entry.block, entry.request.date
        own = {_FORMULA: captioned(block.variable, style, block.unit), _SCENARIO: block.scenario}
        dates: dict[tuple[int, ...], str] = {(): date.span.text if date else ""}
        if clock := block.clock:
            steps = range(clock.steps)
            dates = {(step,): text for step in steps if (text := date_text(clock, step)) in shown}
        for cell in product(*(range(dim.size) for dim in block.dims)):
            places = zip(block.dims, cell, strict=True)
            labels = {dim.name: label_text(dim.labels[at]) for dim, at in places}
            for (name, words), (step, when) in product(_statistics(block).items(), dates.items()):
                value = float(block.values(name)[(*step, *cell)])
                key = own | labels | {_STATISTIC: words, _DATE: when}
                yield key, Number(value, statistic_style(style, name))


def _statistics(block: Block) -> dict[str, str]:
    """The statistics that a table shows, and the words for each."""
    if not has_fan(block):
        return {"mean": ""}
    words = {name: f"{percent:g}% percentile" for percent, name in block.percentiles.items()}
    words |= {"mean": "Mean", "p50": "Median", "paths": "Paths with a value"}
    return {name: words[name] for name in statistics_shown(block, in_depth=False)}


def _without_repeats(rows: Sequence[tuple[str, ...]]) -> Iterator[list[str]]:
    for row, above in zip(rows, [(), *rows], strict=False):
        yield ["" if row[:at] == above[:at] else text for at, text in enumerate(row, 1)]


def _title(placeholder: Placeholder, shared: _Key, first: Sequence[Entry]) -> list[Paragraph]:
    """What all the figures share. A caption still gets their unit and their date."""
    if placeholder.caption or not placeholder.scenarios:
        shared.pop(_SCENARIO, None)
    if caption := placeholder.caption:
        is_one = shared.pop(_FORMULA, None)
        caption = captioned(caption, style_among(first), first[0].block.unit) if is_one else caption
    title = ", ".join(filter(None, [caption, *shared.values()]))
    return [Paragraph(title, "strong")] if title else []


def _sampling(groups: Sequence[Sequence[Entry]]) -> list[Paragraph]:
    """How far the single estimates may be off. The spread of a fan's paths is in the table."""
    notes = []
    for group in groups:
        blocks = [e.block for e in group if "se" in e.block.statistics and not has_fan(e.block)]
        errors = np.concatenate([[0.0], *(block.values("se").ravel() for block in blocks)])
        if largest := float(np.nanmax(np.where(np.isinf(errors), np.nan, errors))):
            style = statistic_style(style_among(group), "se")
            lead = f"{blocks[0].variable}: sampling" if len(groups) > 1 else "Sampling"
            text = f"{lead} leaves a standard error of up to {style.full_text(largest)}."
            notes.append(Paragraph(text, "quiet"))
    return notes


def assumptions_table(placeholder: Placeholder, outcomes: Sequence[Outcome]) -> list[Item]:
    """The params, each under its description, with a column for each scenario."""
    rows: dict[str, dict[str, str | Number]] = {}
    headings: dict[str, str] = {}
    for outcome in outcomes:
        for block in assumption_blocks(outcome):
            if block.role in ("param", "input"):
                headings.setdefault(block.variable, block.description or in_words(block.variable))
                rows.setdefault(block.variable, {})[outcome.scenario] = as_assumed(block, outcome)
    names = [outcome.scenario for outcome in outcomes]
    is_named = bool(names[1:] or placeholder.scenarios)
    grid = Grid(
        [Column("Assumption"), *(Column(in_words(n) if is_named else "Value") for n in names)],
        [[headings[key], *(row.get(name, "") for name in names)] for key, row in rows.items()],
    )
    return [*[Paragraph(placeholder.caption, "strong")] * bool(placeholder.caption), grid]
