"""What `pdsl sensitivity` has to say."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby

from pdsl.analysis.sensitivity import Influence, Sensitivity
from pdsl.analysis.sobol import CONFIDENCE, Index
from pdsl.analysis.variations import Variation
from pdsl.report.answers.shared import (
    cell_block,
    dial_style,
    document,
    level_style,
    single,
    style_like,
    to_error,
    with_error,
)
from pdsl.report.document import Bars, Column, Document, Grid, Paragraph, Section
from pdsl.report.numbers import Number, Style
from pdsl.report.scales import captioned
from pdsl.report.table import Block
from pdsl.runtime.results import Run

_MOST_BARS = 20
_SHARE = Style("%", 1)
_SOBOL = (
    "Every name is drawn evenly from its range, independently of the others. `Alone` is the share "
    "of the measure's variance that a name explains by itself (the first-order index). `In all` "
    "adds what it does together with others (the total index)."
)


def describe_sensitivity(found: Sensitivity, run: Run) -> Document:
    every = [(each, Block.of(each.outcome, each.measure)) for each in (found, *found.others)]
    blocks = []
    for own, measure in every:
        blocks.append(measure)
        for each in own.influences:
            settings = {"measure": measure.variable} if found.others else {}
            settings |= {"bump": each.variation.bump} if each.variation.bump else {}
            blocks += [replace(block, settings=settings) for block in _blocks(each, measure)]

    def sections(in_full: bool) -> Iterator[Section]:
        is_table = bool(found.others) or any(each.variation.bump for each in found.influences)
        if is_table:
            yield _table(every)
        for own, measure in every:
            named = f": {measure.variable}" if found.others else ""
            if in_full or not found.others:
                yield _tornado(own, measure, f"One at a time{named}", not is_table)
            if own.samples:
                yield _sobol(own, f"All together: Sobol indices{named}")

    return document(run, blocks, partial(sections, False), partial(sections, True))


def _table(every: Sequence[tuple[Sensitivity, Block]]) -> Section:
    """As in a valuation report: a row for each move, and each measure with its change."""
    first, columns = every[0][0], [Column("")]
    moves = [
        (variation, end, text)
        for variation in first.variations
        for end in (0, 1)
        if (text := _move_text(variation, end))
    ]
    labels = ["as the model stands", *(text for *_, text in moves)]
    rows: list[list[str | Number]] = [[label] for label in labels]
    for own, measure in every:
        centre, style = single(measure), _style(own, measure, 4 if single(measure, "se") > 0 else 6)
        level = level_style(measure, style)
        caption = captioned(measure.variable, style, measure.unit)
        columns += [Column("value", caption), Column(_in_days("change", measure), caption)]
        rows[0] += [Number(centre, level), ""]
        results = {id(each.variation): each.results for each in own.influences}
        for row, (variation, end, _) in zip(rows[1:], moves, strict=True):
            value = results[id(variation)][end]
            change = value - centre if math.isfinite(value - centre) else math.nan
            row += [Number(value, level), Number(change, replace(style, is_probability=False))]
    errors = [f"{m.variable} is {with_error(m)}." for _, m in every if single(m, "se") > 0]
    return Section("Sensitivities", [Grid(columns, rows), *(Paragraph(e, "quiet") for e in errors)])


def _move_text(variation: Variation, end: int) -> str:
    """Such as "discount - 0.25%". It is empty for the end at which a bump does nothing."""
    dial, amount = variation.dial, variation.amounts[end]
    if not variation.operator:
        return f"{dial.text} = {dial.value_text(amount)}"
    if variation.operator == "*":
        return f"{dial.text} * {100 * amount:.10g}%" if amount != 1 else ""
    size = variation.bump.lstrip("+-/± ")
    return f"{dial.text} {'-' if amount < 0 else '+'} {size}" if amount else ""


def _in_days(heading: str, measure: Block) -> str:
    return f"{heading} (days)" if measure.is_date else heading


def _blocks(influence: Influence, measure: Block) -> Iterator[Block]:
    """One, unless some of its statistics are dates."""
    dial = influence.dial
    dates = ("low", "high") * measure.is_date + ("range_low", "range_high") * dial.is_date
    for is_date, some in groupby(_statistics(influence).items(), lambda item: item[0] in dates):
        block = cell_block(measure.scenario, dial.name, dial.cell, dict(some))
        yield replace(block, is_date=is_date)


def _statistics(influence: Influence) -> dict[str, float]:
    names = ("low", "high", "swing", "range_low", "range_high")
    statistics = dict(
        zip(names, (*influence.results, influence.swing, *influence.ends), strict=True)
    )
    for name, index in _indices(influence).items():
        statistics |= {name: index.value, f"{name}_low": index.low, f"{name}_high": index.high}
    return statistics


def _indices(influence: Influence) -> dict[str, Index]:
    both = {"first_order": influence.first_order, "total_order": influence.total_order}
    return {name: index for name, index in both.items() if index}


def _style(found: Sensitivity, measure: Block, digits: int = 4) -> Style:
    shown = found.influences[:_MOST_BARS]
    results = (result for each in shown for result in each.results)
    style = style_like(measure, [single(measure), *results], digits)
    if 0 < (widest := shown[0].swing) < float("inf"):
        style = replace(style, decimals=max(style.decimals, to_error(style, widest).decimals))
    return style


def _tornado(found: Sensitivity, measure: Block, heading: str, with_figures: bool) -> Section:
    centre, shown, style = single(measure), found.influences[:_MOST_BARS], _style(found, measure)
    ends = {name: [each.results[at] for each in shown] for at, name in enumerate(("low", "high"))}
    labels = [each.text for each in shown]
    title = f"{measure.variable} at each end of a range"
    level = level_style(measure, style)
    tornado = [Bars(title, labels, ends, level, centre, measure.unit)] * (
        abs(centre) < float("inf")
    )
    if not with_figures:
        return Section(heading, tornado)
    rows: list[list[str | Number]] = [
        [
            each.dial.text,
            *map(dial_style(each.dial, each.ends).full_text, each.ends),
            *(Number(result, level) for result in each.results),
            Number(each.swing, replace(style, grouped=True)),
        ]
        for each in found.influences
    ]
    caption = captioned(measure.variable, style, measure.unit)
    columns = [Column(""), Column("low", "range"), Column("high", "range")]
    columns += [Column(h, caption) for h in ("at low", "at high", _in_days("swing", measure))]
    return Section(
        heading,
        [
            Paragraph(
                f"As the model stands, {measure.variable} is {with_error(measure)}.", "strong"
            ),
            *tornado,
            Grid(columns, rows),
        ],
    )


def _sobol(found: Sensitivity, heading: str) -> Section:
    indices = {each.dial.text: [*_indices(each).values()] for each in found.influences}
    order = sorted(indices, key=lambda text: -indices[text][1].value)
    rows: list[list[str | Number]] = [
        [
            text,
            *(
                Number(round(share, 6), _SHARE)
                for index in indices[text]
                for share in (index.value, index.low, index.high)
            ),
        ]
        for text in order
    ]
    columns = [Column(h, group) for group in ("alone", "in all") for h in ("index", "from", "to")]
    runs = found.samples * (len(order) + 2)
    note = f"`From` and `to` bound a {CONFIDENCE:.0%} confidence interval, from {runs:,} runs."
    return Section(
        heading,
        [Grid([Column(""), *columns], rows), Paragraph(f"{_SOBOL} {note}", "quiet")],
    )
