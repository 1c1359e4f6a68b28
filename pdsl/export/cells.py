"""Writes single cells in the workbook's few looks. Users' text is only ever written as text."""

import math
from typing import Any

from pdsl.diagnostics import printable
from pdsl.export.blocks import Block
from pdsl.ir.nodes import Label
from pdsl.report.palette import BAND_COLOURS, LINE_COLOURS
from pdsl.report.workbook.book import Book, Exact, Sheet

_INDENTED = {"align": "left", "indent": 1}
_WRAPPED = {**_INDENTED, "text_wrap": True}
_QUIET = "#5a6672"
_HEADING = {"bold": True, "bg_color": BAND_COLOURS[1]}
LOOKS: dict[str, dict[str, object]] = {
    "plain": {},
    "title": {"bold": True, "font_size": 15, "font_color": LINE_COLOURS[0]},
    "strong": {"bold": True},
    "quiet": {"font_color": _QUIET},
    "wrapped": _WRAPPED,
    "indented": _INDENTED,
    "small": {**_WRAPPED, "font_size": 9, "font_color": _QUIET},
    "line": {**_WRAPPED, "font_size": 9, "font_name": "Consolas", "bg_color": "#f4f6f8"},
    "caveat": {**_WRAPPED, "font_size": 9, "bold": True, "font_color": "#a84300"},
    "heading": {**_HEADING, **_WRAPPED},
    "right heading": {**_HEADING, "text_wrap": True, "align": "right"},
    "label": {"bg_color": BAND_COLOURS[0], **_INDENTED},
    "right label": {"bg_color": BAND_COLOURS[0], "align": "right"},
    "formula": {"align": "right"},
    "input": {"align": "right", "font_color": "#0000ff", "bg_color": "#fffbe0"},
    "pasted": {"align": "right", "italic": True, "bg_color": "#fcd9b8"},
    "fixed": {"align": "right", "font_color": _QUIET},
}
ALARM = "CHECK"
"""How a status or a verdict starts that calls for action."""

Value = float | str | None


def value_of(block: Block, number: float) -> Value:
    """What a cell of a block shows for one of pdsl's values."""
    if math.isnan(number):
        return None
    return block.labels.labels[int(number)] if block.labels else number


class Looks:
    def __init__(self, book: Book) -> None:
        self.book = book
        self.alarm = book.workbook.add_format({"font_color": "#ffffff", "bg_color": "#b3261e"})
        self.faint = book.workbook.add_format({"font_color": "#b8c0c8"})
        self._made: dict[tuple[str, str, bool], Any] = {}

    def of(self, look: str, code: str = "General", has_edge: bool = False) -> Any:
        if (look, code, has_edge) not in self._made:
            edge = {"left": 1, "left_color": BAND_COLOURS[2]} if has_edge else {}
            properties = {"valign": "top", **LOOKS[look], **edge, "num_format": code}
            self._made[look, code, has_edge] = self.book.workbook.add_format(properties)
        return self._made[look, code, has_edge]


class FormulaSheet(Sheet):
    """A sheet that holds formulas too. Its rows are still written from the top down."""

    def __init__(self, looks: Looks, name: str) -> None:
        super().__init__(looks.book, looks.book.workbook.add_worksheet(name))
        self.looks = looks

    def write(self, column: int, value: Label | None, look: Any = "plain", width: int = 1) -> None:
        """`look` is a format or the name of one. A text may stretch over several columns."""
        look = self.looks.of(look) if isinstance(look, str) else look
        if width > 1:
            self.worksheet.merge_range(self.row, column, self.row, column + width - 1, "", look)
        if isinstance(value, str) or value is None:
            lines = (value or "").split("\n")
            self._text(column, "\n".join(map(printable, lines)), look)
        else:
            self.worksheet.write_number(self.row, column, Exact(value), look)

    def formula(
        self, column: int, text: str, result: Value, look: Any = "plain", is_array: bool = False
    ) -> None:
        """A formula with its result, which shows until the workbook is first calculated."""
        look = self.looks.of(look) if isinstance(look, str) else look
        saved = "#N/A" if result is None else result
        if is_array:
            self.worksheet.write_array_formula(
                self.row, column, self.row, column, text, look, saved
            )
        else:
            self.worksheet.write_formula(self.row, column, text, look, saved)

    def alarm_in(self, top: int, left: int, bottom: int, right: int) -> None:
        rule = {"type": "text", "criteria": "begins with", "value": ALARM}
        self.worksheet.conditional_format(
            top, left, bottom, right, {**rule, "format": self.looks.alarm}
        )
