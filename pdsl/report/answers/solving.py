"""What `pdsl solve` has to say."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from pdsl.analysis.figures import Figure
from pdsl.analysis.solving import Solution, Unknown
from pdsl.report.answers.shared import (
    SAMPLING,
    cell_block,
    dial_style,
    document,
    in_words,
    to_error,
    with_error,
)
from pdsl.report.describe import describe_run
from pdsl.report.document import Column, Document, Grid, Item, Paragraph, Section
from pdsl.report.numbers import Number, Style, style_for
from pdsl.report.scales import captioned
from pdsl.report.table import Block
from pdsl.runtime.results import Run
from pdsl.syntax.tree import Date, literal


def describe_solution(solution: Solution, run: Run) -> Document:
    outcome = solution.outcome
    reached = [Block.of(outcome, series) for series in solution.reached]
    results = [Block.of(outcome, series) for series in outcome.series.values()]
    taken = {
        *outcome.series,
        *(text for u in solution.unknowns for text in (u.dial.text, u.dial.name)),
    }
    figures = {
        block.variable: block
        for figure, block in zip(solution.goal.figures, reached, strict=True)
        if not _is_number(figure) and block.variable not in taken
    }
    blocks = [*_solved(solution), *figures.values(), *results]
    summary = partial(_sections, solution, reached)

    def in_full() -> Iterator[Section]:
        yield from summary()
        if results:
            yield Section("The model's results at the answer", [])
            yield from describe_run(run).in_full()

    return document(run, blocks, summary, in_full)


def _is_number(figure: Figure) -> bool:
    is_date = isinstance(figure.node, Date)
    return is_date or literal(figure.node) is not None or figure.text == "never"


def _solved(solution: Solution) -> Iterator[Block]:
    for unknown in solution.unknowns:
        dial, statistics = unknown.dial, {"mean": unknown.value}
        statistics |= {"se": unknown.se} if solution.is_sampled else {}
        block = cell_block(solution.outcome.scenario, dial.name, dial.cell, statistics)
        display = "%" if dial.declared.written_as_percent else None
        yield replace(block, display=display, unit=dial.declared.unit, is_date=dial.is_date)


def _style(unknown: Unknown) -> Style:
    return to_error(dial_style(unknown.dial, unknown.value, 7), unknown.se)


def _sections(solution: Solution, reached: Sequence[Block]) -> Iterator[Section]:
    goal = solution.goal
    conditions = " and ".join(relation.text for relation in goal.relations)
    question = f"Target: {conditions}"
    if goal.objective:
        question = f"{'Maximise' if goal.is_maximised else 'Minimise'} {goal.objective.text}"
        question += f", subject to {conditions}" if conditions else ""
    answers = [
        Paragraph(f"{u.dial.text} = {in_words(_style(u), u.value, u.dial.declared.unit)}", "strong")
        for u in solution.unknowns
    ]
    yield Section(question, [*answers[: len(answers) == 1], _unknowns(solution)])
    held = [relation.left for relation in goal.relations if relation.is_condition]
    items: list[Item] = [
        Paragraph(f"{block.variable} is {'true' if figure in held else with_error(block)}.")
        for figure, block in zip(goal.figures, reached, strict=True)
        if not _is_number(figure)
        and not block.shape
        and all(block.variable != unknown.dial.text for unknown in solution.unknowns)
    ]
    items = list(dict.fromkeys(items))
    if not goal.objective and (not solution.is_met or len(solution.gaps) > len(goal.relations)):
        items.append(_fit(solution))
    items += [
        Paragraph(f"{unknown.dial.text} lies at an end of the range that was searched.", "bad")
        for unknown in solution.unknowns
        if unknown.is_at_end
    ]
    effort = f"The search ran the model {solution.runs:,} times"
    effort += f", always on the same draws. {SAMPLING}" if solution.is_sampled else "."
    yield Section("What is reached", [*items, Paragraph(effort, "quiet")])


def _fit(solution: Solution) -> Paragraph:
    gaps, count = np.array(solution.gaps), len(solution.gaps)
    if solution.is_met:
        return Paragraph(f"All {count:,} equations are met.")
    typical, largest = math.sqrt((gaps**2).mean()), float(abs(gaps).max())
    style = style_for([typical, largest])
    text = f"This is the least-squares fit to {count:,} equations, which cannot all be met. "
    text += f"The sides differ by {style.full_text(typical)} (root mean square), "
    return Paragraph(f"{text}and by {style.full_text(largest)} at most.", "strong")


def _unknowns(solution: Solution) -> Grid:
    rows: list[list[str | Number]] = []
    for unknown in solution.unknowns:
        dial, style = unknown.dial, _style(unknown)
        ends = dial_style(dial, [unknown.low, unknown.high])
        before = replace(style, decimals=style_for(unknown.before, style.display, 7).decimals)
        step = "day" if dial.is_date else dial.value_text(float(f"{unknown.step:.4g}"))
        rows.append(
            [
                captioned(dial.text, style, dial.declared.unit),
                Number(unknown.value, style),
                *[Number(unknown.se, style)] * solution.is_sampled,
                Number(unknown.before, before),
                f"{ends.full_text(unknown.low)} to {ends.full_text(unknown.high)}"
                + (f" by {step}" if unknown.step else ""),
            ]
        )
    headings = ["", "answer", *["std error"] * solution.is_sampled, "in the model", "searched"]
    return Grid([*map(Column, headings)], rows)
