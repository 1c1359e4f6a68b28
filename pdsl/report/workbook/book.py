"""Sheets and cells, within Excel's rules. A text is only ever written as a text."""

from __future__ import annotations

import io
import math
import re
import tempfile
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import Any

import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from pdsl.diagnostics import printable
from pdsl.report.document import Grid
from pdsl.report.numbers import Number, Style
from pdsl.report.palette import BAND_COLOURS, LINE_COLOURS
from pdsl.report.table import NEVER, Cell, DateText, Row

MOST_ROWS = 1_048_576
MOST_COLUMNS = 16_384
_LONGEST_NAME = 31
_LONGEST_TEXT = 32_767  # In UTF-16, where a character takes one or two units.
_PIECE = 16_000
_HIGHEST_ROW = 409
_WIDEST_SENTENCE = 32
_LINE_HEIGHT = 15
_FIRST_DATE, _LAST_DATE = 61, 2_958_465
"""Excel has true dates from 1 March 1900 to the end of 9999. Any other is written as a text."""
_SCALE_CODES = {"%": "%", "k": '," k"', "mn": ',," mn"', "bn": ',,," bn"'}
_LOOKS: dict[str, dict[str, object]] = {
    "plain": {},
    "strong": {"bold": True},
    "quiet": {"font_color": "#5a6672"},
    "bad": {"bold": True, "font_color": "#b3261e"},
    "title": {"bold": True, "font_size": 15, "font_color": LINE_COLOURS[0]},
    "section": {"bold": True, "font_size": 12, "font_color": LINE_COLOURS[0]},
    "heading": {"bold": True, "bg_color": BAND_COLOURS[0]},
    "right heading": {"bold": True, "bg_color": BAND_COLOURS[0], "align": "right"},
    "left": {"align": "left"},
    "right": {"align": "right"},
    "indented": {"indent": 1},
    "wrapped": {"text_wrap": True, "indent": 1},
    "first": {"text_wrap": True},
}


class Exact(float):
    """XlsxWriter formats a number to 16 digits, which is one too few to get it back."""

    def __format__(self, specification: str) -> str:
        return float.__repr__(self).removesuffix(".0").upper()


def number_format(style: Style, value: float | None = None) -> str:
    """Excel's code for a style. It scales what is displayed, never the cell's value."""
    if style.is_date:
        return "yyyy-mm-dd"
    decimals = style.decimals if value is None else style.decimals_for(value)
    if decimals is None:
        return "0.00E+00"
    # Excel cannot scale by ten thousand, so basis points are shown as percentages.
    display, decimals = ("%", decimals + 2) if style.display == "bp" else (style.display, decimals)
    digits = ("#,##0" if style.grouped else "0") + ("." + "0" * decimals if decimals else "")
    return digits + _SCALE_CODES.get(display or "", "")


class Book:
    def __init__(self, workbook: Any) -> None:
        self.workbook = workbook
        self._names = {"history"}  # Excel keeps this name for itself.
        self._formats: dict[tuple[str, str], Any] = {}
        self._long_texts: dict[str, int] = {}

    def reserve(self, wanted: str) -> str:
        """A legal sheet name that no other sheet has, in any case."""
        legal = re.sub(r"[\[\]:*?/\\']|[^\0-\uffff]", "_", printable(wanted)) or "_"
        name, number = legal[:_LONGEST_NAME], 1
        while name.casefold() in self._names:
            number += 1
            name = f"{legal[: _LONGEST_NAME - len(str(number)) - 1]} {number}"
        self._names.add(name.casefold())
        return name

    def sheet(self, name: str) -> Sheet:
        return Sheet(self, self.workbook.add_worksheet(name))

    def fitted(self, text: str) -> str:
        """XlsxWriter would cut a text that is too long for a cell, without a sign."""
        if len(text) <= _PIECE or len(text.encode("utf-16-le", "replace")) <= 2 * _LONGEST_TEXT:
            return text
        number = self._long_texts.setdefault(text, len(self._long_texts) + 1)
        return f"{text[:200]}… (cut here: see text {number} in {self._long_texts_name})"

    @cached_property
    def _long_texts_name(self) -> str:
        return self.reserve("Long texts")

    def write_long_texts(self) -> None:
        pieces = [
            (number, text[start : start + _PIECE])
            for text, number in self._long_texts.items()
            for start in range(0, len(text), _PIECE)
        ]
        if pieces:
            self.sheet(self._long_texts_name).listing(["text", "its pieces, in order"], pieces)

    def format(self, look: str, code: str = "General") -> Any:
        if (look, code) not in self._formats:
            self._formats[look, code] = self.workbook.add_format(
                {**_LOOKS[look], "valign": "top", "num_format": code}
            )
        return self._formats[look, code]


class Sheet:
    """Rows are written from the top down, and leave memory as they go. `row` is the next one."""

    def __init__(self, book: Book, worksheet: Any) -> None:
        self.book = book
        self.worksheet = worksheet
        self.row = 0
        self._widths: dict[int, int] = {}
        worksheet.set_landscape()
        worksheet.fit_to_pages(1, 0)

    def line(self, text: str, look: str = "plain") -> None:
        """A row of one text, which may run on over the next columns."""
        self._text(0, printable(text), self.book.format(look))
        self.row += 1

    def put(self, column: int, cell: Cell | Number, look: str = "plain") -> None:
        if isinstance(cell, Number):
            self._figure(column, cell)
        elif isinstance(cell, str):
            self._text(column, cell, self.book.format(look))
        elif cell is not None:
            self.worksheet.write_number(self.row, column, Exact(cell), self.book.format(look))

    def _text(self, column: int, text: str, look: Any) -> None:
        text = self.book.fitted(text)
        if not text:
            self.worksheet.write_blank(self.row, column, None, look)
        elif text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would take this for its own markup, and copy it unescaped.
            self.worksheet.write_string(self.row, column, text + " ", look)
        else:
            self.worksheet.write_string(self.row, column, text, look)

    def _figure(self, column: int, number: Number) -> None:
        value, style = number.value, number.style
        if (
            style.words
            or not math.isfinite(value)
            or (style.is_date and not _FIRST_DATE <= value <= _LAST_DATE)
        ):
            self._text(
                column, NEVER if value == math.inf else str(number), self.book.format("right")
            )
        else:
            look = self.book.format("plain", number_format(style, value))
            self.worksheet.write_number(self.row, column, Exact(value), look)

    def widen(self, column: int, characters: int) -> None:
        """Excel shows a number that does not fit as ####."""
        if characters > self._widths.get(column, 0):
            self._widths[column] = characters
            self.worksheet.set_column(column, column, min(max(characters, 8), 70) + 2)

    def grid(self, grid: Grid) -> None:
        if len(grid.columns) > MOST_COLUMNS or self.row + len(grid.rows) + 2 > MOST_ROWS:
            self.line("A table is left out here, since it is larger than a sheet.", "bad")
            return
        numeric = [grid.is_numeric(index) for index in range(len(grid.columns))]
        if any(column.group for column in grid.columns):
            self._group_titles(grid)
        for index, column in enumerate(grid.columns):
            self.put(index, column.heading, "right heading" if numeric[index] else "heading")
            self.widen(index, len(column.heading))
        self.row += 1
        for row in grid.rows:
            for index, cell in enumerate(row):
                self._grid_cell(index, cell, is_last=index == len(row) - 1)
            # Not every spreadsheet fits a row to its wrapped text on opening.
            texts = (cell for cell in row[:-1] if isinstance(cell, str))
            wrapped = (textwrap.wrap(t, _WIDEST_SENTENCE, break_long_words=False) for t in texts)
            if (lines := max(map(len, wrapped), default=1)) > 1:
                self.worksheet.set_row(self.row, min(_LINE_HEIGHT * lines, _HIGHEST_ROW))
            self.row += 1

    def _group_titles(self, grid: Grid) -> None:
        column = 0
        for title, members in groupby(column.group for column in grid.columns):
            span = len(list(members))
            for text in [printable(title), *[""] * (span - 1)]:
                self.put(column, text, "heading" if span > 1 else "right heading")
                self.widen(column, len(title) // span)
                column += 1
        self.row += 1

    def _grid_cell(self, column: int, cell: str | Number, is_last: bool) -> None:
        if isinstance(cell, Number):
            self._figure(column, cell)
            self.widen(column, len(cell.style.full_text(cell.value)))
        elif re.fullmatch("0|[1-9][0-9]{0,8}", cell):
            self.put(column, int(cell), "left")  # As a text, a year would be flagged by Excel.
        elif is_last:
            self.put(column, cell, "indented")  # It can run on, since nothing is beside it.
        else:
            self.put(column, cell, "wrapped" if column else "first")
            longest_word = max(map(len, cell.split(" ")))
            self.widen(column, max(min(len(cell), _WIDEST_SENTENCE), longest_word))

    def listing(self, headings: Sequence[str], rows: Iterable[Row]) -> None:
        """A plain table with a filter, ready for a pivot table."""
        top = self.row
        for column, heading in enumerate(headings):
            self.put(column, heading, "heading")
            self.widen(column, max(len(heading) + 3, 18 if column in (1, len(headings) - 1) else 0))
        self.row += 1
        for row in rows:
            for column, cell in enumerate(row):
                if isinstance(cell, DateText):
                    self._figure(column, Number(cell.serial, Style(is_date=True)))
                elif isinstance(cell, str):
                    self._text(column, cell, None)
                elif cell is not None:
                    self.worksheet.write_number(self.row, column, Exact(cell))
            self.row += 1
        self.worksheet.freeze_panes(top + 1, 0)
        self.worksheet.autofilter(top, 0, self.row - 1, len(headings) - 1)


@contextmanager
def open_book(path: Path) -> Iterator[Book]:
    with tempfile.TemporaryDirectory(prefix="pdsl-", ignore_cleanup_errors=True) as scratch:
        options = {"constant_memory": True, "tmpdir": scratch}
        # Zipped in memory, since a zip file that meets a full disk cannot be closed quietly.
        content = io.BytesIO()
        workbook = xlsxwriter.Workbook(content, options)
        book = Book(workbook)
        yield book
        book.write_long_texts()
        try:
            workbook.close()
        except FileCreateError as fault:
            raise fault.args[0] from None
    path.write_bytes(content.getbuffer())
