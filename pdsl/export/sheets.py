"""Writes the workbook: a sheet that introduces it, the checks, and the sheets of blocks."""

import math
import textwrap
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from pdsl.diagnostics import Diagnostic
from pdsl.export.blocks import Block, Omitted
from pdsl.export.cells import FormulaSheet, Looks, value_of
from pdsl.export.checks import ALL_WELL, STATUS, Checks
from pdsl.export.formulas import Writer
from pdsl.export.gathering import Blocks
from pdsl.export.headings import Heading
from pdsl.export.layout import NAME_ROW, Layout, Page
from pdsl.ir.graph import nodes_of
from pdsl.ir.nodes import NEVER, Const, label_text
from pdsl.reference.evaluator import CENTRAL
from pdsl.report.workbook.book import open_book
from pdsl.version import __version__

_WIDTH, _NARROW = 27, 14
_MOST_LINES = 9
_LOOKS = {
    "input": "input",
    "draw": "input",
    "fixed": "fixed",
    "statistic": "pasted",
    "pasted": "pasted",
    "root": "pasted",
}
_KEY = (
    ("input", "An input. Change it, and the formulas follow."),
    ("formula", "A formula. A grey #N/A is a blank, or a working that the model does not use."),
    ("pasted", "Pasted from pdsl, or built into the layout. Its heading says what it cannot do."),
    ("label", "A year or a label. The model's steps and dimensions are fixed."),
)
_LISTED = (("name", 34), ("value", 20), ("unit", 12), ("description", 44), ("in the model", 60))
_ROWS: tuple[tuple[str, str, Callable[[Heading], str], float], ...] = (
    ("in the model", "line", lambda heading: heading.line, 0.9),
    ("place", "small", lambda heading: heading.place, 1.25),
    ("description", "wrapped", lambda heading: heading.description, 0.95),
    ("note", "caveat", lambda heading: heading.caveat, 1.2),
    ("unit", "small", lambda heading: heading.unit, 1.25),
)
"""The rows above the names: the caption, look and text of each, and how densely it is set."""


def write_workbook(
    path: Path, blocks: Blocks, basis: Sequence[tuple[str, str]], notes: Sequence[Diagnostic]
) -> None:
    """`basis` holds further lines for the first sheet, such as the files that were read."""
    with open_book(path) as book:
        about, checks_name, values = map(book.reserve, ("About", "Checks", "pdsl values"))
        layout, looks = Layout(blocks, book.reserve), Looks(book)
        status = f"={checks_name}!{STATUS}"
        checks = Checks(layout, f"'{values}'!")
        _introduce(FormulaSheet(looks, about), layout, status, basis, notes)
        checks.write(FormulaSheet(looks, checks_name))
        for page in layout.pages:
            _PageWriter(FormulaSheet(looks, page.name), layout, page).write(status)
        checks.write_values(FormulaSheet(looks, values))
        for block, spot in layout.spots.items():
            if spot.name:
                book.workbook.define_name(spot.name, f"={layout.where(block)}")
        nodes = (node for block in blocks for node in nodes_of(block.body))
        if any(isinstance(node, Const) and node.value == NEVER for node in nodes):
            book.workbook.define_name(layout.never, "=2^1000")


def _start(sheet: FormulaSheet, title: str, status: str) -> None:
    sheet.line(title, "title")
    sheet.formula(0, status, ALL_WELL, "quiet")
    sheet.alarm_in(1, 0, 1, 0)
    sheet.row += 1


def _facts(blocks: Blocks) -> Iterator[tuple[str, str]]:
    subject = blocks.subject
    program, sample = subject.program, subject.sample
    yield "Scenario", program.scenario
    if program.is_stochastic:
        central = "The central path, on which every random source takes its mean"
        numbered = f"Path {subject.path + 1}, with the seed {subject.seed}"
        yield "Path", central if subject.path == CENTRAL else numbered
    if any(block.nature == "statistic" for block in blocks):
        yield "Statistics", f"Pasted from {subject.paths:,} paths, with the seed {subject.seed}"
    if sample:
        chosen = ", ".join(map(label_text, sample.dim.labels))
        yield f"Chosen of {sample.dim.name}", chosen
        yield "Totals", f"Of these {sample.dim.size:,} only, not of all {sample.out_of:,}"
    if subject.left_out:
        yield "Left out", f"{', '.join(subject.left_out)}: these need all the members"


def _introduce(
    sheet: FormulaSheet,
    layout: Layout,
    status: str,
    basis: Sequence[tuple[str, str]],
    notes: Sequence[Diagnostic],
) -> None:
    subject = layout.blocks.subject
    sheet.worksheet.set_column(0, 0, 32)
    sheet.worksheet.set_column(1, 1, 100)
    sheet.worksheet.hide_gridlines(2)
    _start(sheet, subject.program.title, status)
    contents = [
        (page.name, textwrap.shorten("; ".join(_titles(layout, page)), 300, placeholder=" …"))
        for page in layout.pages
    ]
    said = [(note.code, note.message) for note in notes]
    facts = [*_facts(layout.blocks), *basis, ("Written by", f"pdsl {__version__}"), *said]
    for title, lines in (("What this is", facts), ("Key", _KEY), ("Sheets", contents)):
        sheet.row += 1
        sheet.line(title, "section")
        for name, text in lines:
            sheet.worksheet.set_row(sheet.row, 15 * _lines(text, 105))
            if lines is _KEY:
                sheet.write(0, 2025 if name == "label" else 123, name)
            else:
                sheet.write(0, name, "strong")
            sheet.write(1, text, "wrapped")
            sheet.row += 1


def _titles(layout: Layout, page: Page) -> list[str]:
    """What a sheet holds, without the workings if it has anything else."""
    titles = [layout.headings[block].title for block in page.blocks]
    return [title for title in titles if title in layout.blocks.subject.program.declared] or titles


def _lines(text: str, letters: float) -> int:
    wrapped = (textwrap.wrap(line, max(int(letters), 1)) for line in text.split("\n"))
    return min(max(sum(map(len, wrapped)), 1), _MOST_LINES)


class _PageWriter:
    def __init__(self, sheet: FormulaSheet, layout: Layout, page: Page) -> None:
        self.sheet = sheet
        self.layout = layout
        self.page = page
        self.writers = {block: Writer(layout, block) for block in page.blocks if block.body}

    def write(self, status: str) -> None:
        sheet, page, sample = self.sheet, self.page, self.layout.blocks.subject.sample
        chosen = f" ({sample.dim.name}: {sample.dim.size:,} of {sample.out_of:,})" if sample else ""
        _start(sheet, page.title + chosen, status)
        if page.is_list:
            self._list()
        else:
            self._headings()
            for row in range(max(block.height for block in page.blocks)):
                for column, (_, labels) in enumerate(page.margins):
                    sheet.write(column, labels[row], "label")
                for block in page.blocks:
                    if row < block.height:
                        self._cells(block, row)
                sheet.row += 1
        for block in page.blocks:
            self._finish(block)

    def _list(self) -> None:
        sheet, headings = self.sheet, [self.layout.headings[block] for block in self.page.blocks]
        for column, (caption, width) in enumerate((*_LISTED, ("place", 30))):
            sheet.worksheet.set_column(column, column, width)
            sheet.write(column, caption, "right heading" if column == 1 else "heading")
        sheet.worksheet.freeze_panes(self.page.top, 0)
        for block, heading in zip(self.page.blocks, headings, strict=True):
            sheet.row += 1
            text = " ".join(filter(None, (heading.caveat, heading.description)))
            lines = max(_lines(heading.title, 34), _lines(text, 44), _lines(heading.place, 36))
            sheet.worksheet.set_row(sheet.row, max(15 * lines, 12 * _lines(heading.line, 58) + 3))
            sheet.write(0, heading.title, "wrapped")
            self._cells(block, 0)
            sheet.write(2, heading.unit, "small")
            sheet.write(3, text, "caveat" if heading.caveat else "wrapped")
            sheet.write(4, heading.line, "line")
            sheet.write(5, heading.place, "small")

    def _headings(self) -> None:
        sheet, page, layout = self.sheet, self.page, self.layout
        margin = max(len(page.margins), 1)
        sheet.worksheet.set_column(0, margin - 1, 12)
        sheet.worksheet.freeze_panes(page.top, margin)
        room = {}
        for block in page.blocks:
            left = layout.spots[block].left
            digits = math.log10(max(np.nan_to_num(abs(block.values) % NEVER).max(), 1))
            width = max(_NARROW, _WIDTH / block.width, min(digits * 4 / 3 + 4, 30))
            # Workings are grouped, so that a reader can fold them away.
            is_working = block.nature == "formula" and not layout.spots[block].name
            outline = {"level": int(is_working)}
            sheet.worksheet.set_column(left, left + block.width - 1, width, None, outline)
            room[block] = width * min(block.width, 6)
        for caption, look, text_of, letters in _ROWS:
            texts = {block: text_of(layout.headings[block]) for block in page.blocks}
            lines = max(_lines(text, room[block] * letters) for block, text in texts.items())
            height = (15 if look == "wrapped" else 12) * lines + 2
            sheet.worksheet.set_row(sheet.row, height, None, {"hidden": not any(texts.values())})
            sheet.write(0, caption, "small")
            for block, text in texts.items():
                edged = sheet.looks.of(look, has_edge=True)
                sheet.write(layout.spots[block].left, text, edged, min(block.width, 6))
            sheet.row += 1
        assert sheet.row == NAME_ROW
        self._names(room)
        for level in range(page.top - NAME_ROW - 1):
            for block in page.blocks:
                for axis in block.column_axes[level : level + 1]:
                    for column in range(block.width):
                        label = axis.dim.labels[block.cell(0, column)[axis]]
                        edged = sheet.looks.of("right label", has_edge=column == 0)
                        sheet.write(layout.spots[block].left + column, label, edged)
            sheet.row += 1

    def _names(self, room: dict[Block, float]) -> None:
        sheet, titles = self.sheet, {}
        for block in self.page.blocks:
            across = ", ".join(axis.dim.name for axis in block.column_axes)
            titles[block] = self.layout.headings[block].title + (f" [{across}]" if across else "")
        lines = max(_lines(title, room[block] * 0.95) for block, title in titles.items())
        sheet.worksheet.set_row(sheet.row, 15 * lines + 2)
        for column, (caption, _) in enumerate(self.page.margins):
            sheet.write(column, caption, "heading")
        for block, title in titles.items():
            look = sheet.looks.of(
                "heading" if block.column_axes else "right heading", has_edge=True
            )
            sheet.write(self.layout.spots[block].left, title, look, block.width)
        sheet.row += 1

    def _cells(self, block: Block, row: int) -> None:
        sheet, left, writer = self.sheet, self.layout.spots[block].left, self.writers.get(block)
        name = "pasted" if block.is_pinned else _LOOKS.get(block.nature, "formula")
        code = self.layout.headings[block].number_format
        first, other = (sheet.looks.of(name, code, has_edge) for has_edge in (True, False))
        omits = isinstance(getattr(block.body, "otherwise", None), Omitted)
        for column, number in enumerate(block.grid[row].tolist()):
            look, value = other if column else first, value_of(block, number)
            if writer:
                saved = "" if value is None and omits else value
                sheet.formula(left + column, writer.formula(row, column), saved, look)
            elif value is None and block.nature != "input":
                sheet.formula(left + column, "=NA()", None, look)
            else:
                sheet.write(left + column, value, look)

    def _finish(self, block: Block) -> None:
        spot, worksheet = self.layout.spots[block], self.sheet.worksheet
        corners = spot.top, spot.left, spot.top + block.height - 1, spot.left + block.width - 1
        is_checked = block.shown is not None and block.shown.checked
        if block.nature != "input" and not is_checked and np.isnan(block.values).any():
            worksheet.conditional_format(
                *corners, {"type": "errors", "format": self.sheet.looks.faint}
            )
        if block.nature == "input" and block.labels:
            labels = self.layout.spots[self.layout.blocks.texts_of(block.labels)].name
            worksheet.data_validation(*corners, {"validate": "list", "source": f"={labels}"})
