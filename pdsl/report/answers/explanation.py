"""What `pdsl explain` has to say."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from pdsl.analysis.cells import YEAR, cell_text
from pdsl.analysis.explanation import Explanation
from pdsl.analysis.steps import Step
from pdsl.ir.dates import iso_text
from pdsl.ir.nodes import label_text
from pdsl.ir.program import Program
from pdsl.report.answers.shared import cell_block, document, in_words
from pdsl.report.document import Document, Item, Paragraph, Section, Tree
from pdsl.report.numbers import Style, style_for
from pdsl.report.scales import date_text
from pdsl.report.table import Block
from pdsl.runtime.results import Run

_LONGEST_FORMULA = 300


def describe_explanation(found: Explanation, run: Run) -> Document:
    made = document(run, _blocks(found), partial(_sections, found))
    if not found.differs_by_path:
        return made
    path = f"path {found.path:,}" if found.path else "the central path"
    paths = found.outcome.paths
    return replace(made, subtitle=made.subtitle.replace(f"{paths:,} path{'s' * (paths > 1)}", path))


def _every(step: Step) -> Iterator[Step]:
    yield step
    for child in step.children:
        yield from _every(child)


def _blocks(found: Explanation) -> Iterator[Block]:
    """The value has the statistic `mean`, and every name that it was traced to has `input`."""
    clock = found.outcome.program.clock
    blocks: dict[object, Block] = {}
    for step in _every(found.root):
        if step.declared is None or step.role in (None, "replaced", "definition", "ruled"):
            continue
        name = step.declared.name
        name = f"closing({name})" if step.role == "closing" else name
        cell, settings = step.cell, {}
        if step.step is not None:
            cell = {YEAR: clock.year(step.step), **cell}
            if clock.period_name:
                settings[clock.period_name] = float(clock.period(step.step))
        statistics = {"mean" if step is found.root else "input": step.value}
        block = cell_block(found.outcome.scenario, name, cell, statistics)
        block = replace(
            block,
            labels=step.declared.labels,
            settings=settings,
            is_date=step.declared.kind == "date",
        )
        blocks.setdefault((name, *step.cell.values(), step.step), block)
    yield from blocks.values()


def _sections(found: Explanation) -> Iterator[Section]:
    program, declared = found.outcome.program, found.root.declared
    items: list[Item] = [_tree(found.root, program, None)]
    if declared and declared.description:
        items.insert(0, Paragraph(f"{declared.name}: {declared.description}"))
    yield Section("", items)
    if found.onwards:
        heading = f"Onwards, through the {program.clock.period_name or 'year'}"
        yield Section(heading, [_tree(found.onwards, program, None)])
    advice = "To go further, add --depth N, or explain one of the names above."
    if found.differs_by_path and found.path is None:
        advice += " For a simulated path, add --path N."
    yield Section("", [Paragraph(advice, "quiet", terminal_only=True)])


def _tree(step: Step, program: Program, now: int | None, scale: str | None = None) -> Tree:
    """A date is given only where it changes. The lines of a roll-forward share a `scale`."""
    text = step.text[:_LONGEST_FORMULA] + "..." * (len(step.text) > _LONGEST_FORMULA)
    if step.declared and step.role:
        text += cell_text(step.declared.name, step.cell)
    if step.step is not None and step.step != now:
        now = step.step
        text += f" in {date_text(program.clock, now)}"
    if step.kind == "value":
        text += f" = {_value_text(step, program, scale)}"
    elif step.kind == "data":
        text = f"the file gives {_value_text(step, program, None)}"
    is_stock = step.role in ("stock", "closing")
    scale = _style(step, program, scale).display if is_stock else None
    return Tree(text, [_tree(child, program, now, scale) for child in step.children], step.place)


def _value_text(step: Step, program: Program, scale: str | None) -> str:
    declared = step.declared
    if declared is None or not math.isfinite(step.value):
        return in_words(_plain(step.value, None), step.value, None)
    if declared.labels:
        return label_text(declared.labels.labels[int(step.value)])
    if declared.kind == "date":
        return iso_text(step.value)
    if declared.is_condition and step.value in (0, 1):
        return str(bool(step.value)).lower()
    return in_words(_style(step, program, scale), step.value, declared.unit)


def _style(step: Step, program: Program, scale: str | None) -> Style:
    assert step.declared is not None
    is_percent = step.declared.written_as_percent or step.declared.is_probability
    display = scale or program.outputs.get(step.declared.name) or ("%" if is_percent else None)
    return _plain(step.value, display)


def _plain(value: float, display: str | None) -> Style:
    """Only a whole number can be a year, which has no separator."""
    style = style_for(value, display, 7)
    return replace(style, grouped=style.grouped or style.decimals > 0)
