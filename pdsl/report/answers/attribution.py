"""What `pdsl attribute` has to say."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from pdsl.analysis.attribution import Attribution, Effect
from pdsl.analysis.steps import one_line, place_of
from pdsl.report.answers.shared import (
    SAMPLING,
    cell_block,
    document,
    in_words,
    level_style,
    single,
    style_like,
    to_error,
)
from pdsl.report.document import Bars, Column, Document, Grid, Item, Paragraph, Section
from pdsl.report.numbers import Number, Style
from pdsl.report.scales import captioned
from pdsl.report.table import Block
from pdsl.runtime.results import Run

_MOST_BARS = 20
_SHAPLEY = (
    "An effect is what a change adds, averaged over the orders in which the changes could be made "
    "(its Shapley value). So the effects add up to the total, and no order is favoured."
)


def describe_attribution(found: Attribution, run: Run) -> Document:
    start, end = map(Block.of, found.outcomes, found.ends)
    total = {"difference": found.total, "difference_se": found.total_se}
    end = replace(end, statistics={**end.statistics, **{k: np.array(v) for k, v in total.items()}})
    effects = [_block(found, effect) for effect in found.effects]
    return document(run, [start, end, *effects], partial(_sections, found, (start, end)))


def _block(found: Attribution, effect: Effect) -> Block:
    statistics = {"effect": effect.value}
    statistics |= {"effect_se": effect.se} if found.orders or found.is_sampled else {}
    name = effect.changes[0].name if effect.cell else effect.text
    return cell_block(found.outcomes[1].scenario, name, effect.cell, statistics)


def _sections(found: Attribution, ends: Sequence[Block]) -> Iterator[Section]:
    start, end = ends
    values = [effect.value for effect in found.effects]
    style = style_like(end, [*map(single, ends), max(map(abs, values))], 6)
    errors = [se for se in (found.total_se, *(e.se for e in found.effects)) if se > 0]
    has_errors = bool(errors) and max(errors) > 1e-9 * max(map(abs, values))
    style = to_error(style, max(errors)) if has_errors else style
    size, level = max(map(abs, values)), level_style(end, style)
    unit = "days" if end.is_date else end.unit

    def row(text: str, value: float, se: float, own: Style = style) -> list[str | Number]:
        cleaned = (0.0 if abs(figure) < 1e-12 * size else figure for figure in (value, se))
        return [text, *[*map(Number, cleaned, (own, style))][: 1 + has_errors]]

    rows = [
        row(start.scenario, single(start), single(start, "se"), level),
        *(row(f"  {effect.text}", effect.value, effect.se) for effect in found.effects),
        row("total change", found.total, found.total_se if found.is_sampled else math.nan),
        row(end.scenario, single(end), single(end, "se"), level),
    ]
    headings = ["", captioned(end.variable, style, unit), *["std error"] * has_errors]
    first, last = (in_words(level, single(block), block.unit) for block in ends)
    sentence = f"{end.variable} goes from {first} in {start.scenario} to {last} in {end.scenario}."
    labels = [effect.text for effect in found.effects[:_MOST_BARS]]
    bars = Bars("Effects", labels, {"effect": values[:_MOST_BARS]}, style, unit=unit)
    items: list[Item] = [Paragraph(sentence, "strong"), bars, Grid([*map(Column, headings)], rows)]
    yield Section("Analysis of change", [*items, *_remarks(found)])
    yield Section("The changes", [_changes(found)])


def _remarks(found: Attribution) -> Iterator[Paragraph]:
    for effect in found.effects:
        if effect.changes[1:]:
            names = " and ".join(change.text for change in effect.changes)
            yield Paragraph(f"{names} cannot run apart, so they are grouped: {effect.reason}.")
    if found.orders:
        text = f"The effects are estimated from {found.orders:,} random orders of the changes, and "
        yield Paragraph(text + "their standard errors come from that. --orders takes more.")
    yield Paragraph(f"{_SHAPLEY} {SAMPLING}" if found.is_sampled else _SHAPLEY, "quiet")


def _changes(found: Attribution) -> Grid:
    start, end = (outcome.scenario for outcome in found.outcomes)
    rows = [
        [scenario, one_line(statement.span), place_of(statement.span)]
        for effect in found.effects
        for change in effect.changes
        for scenario, side in ((start, change.before), (end, change.after))
        for _, statement in side
    ]
    return Grid([*map(Column, ("only in", "as written", "line"))], rows)
