"""Excel workbooks. A merged cell reads as its first cell followed by blanks."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice, repeat
from typing import Any

from pdsl.data import limits
from pdsl.data.cells.words import fold, listed, quoted
from pdsl.data.extract.values import UNCALCULATED
from pdsl.data.formats.columnar import as_cell, damaged
from pdsl.data.formats.grid import Grid
from pdsl.data.table import Cell
from pdsl.diagnostics import PdslError, did_you_mean, error

_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_NEVER_CALCULATED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_ROWS_IN_A_SHEET = 1_048_576


class Workbook:
    def __init__(self, name: str, data: bytes) -> None:
        self._name, self._data = name, data
        with self._guarded():
            self._inspect()
            self._values = self._open(results=True)
            self._sheets: dict[str, Any] = {sheet.title: sheet for sheet in self._values.worksheets}
            self._in_use = [
                title
                for title, sheet in self._sheets.items()
                if sheet.sheet_state == "visible" and any(row for _, row in self._rows(sheet))
            ]

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                # These are about styles and extensions, which hold no figures.
                warnings.simplefilter("ignore")
                yield
        except PdslError:
            raise
        except Exception as fault:  # A damaged file can fail anywhere in the library.
            raise damaged(self._name, "Excel workbook", fault) from None

    def _inspect(self) -> None:
        self._has_formulas = self._has_placeholders = False
        with zipfile.ZipFile(io.BytesIO(self._data)) as archive:
            parts = archive.infolist()
            unpacked = sum(part.file_size for part in parts)
            limits.enforce(unpacked, limits.UNPACKED_BYTES, self._name, "bytes when unpacked")
            if not any(part.filename.endswith("workbook.xml") for part in parts):
                message = f"{self._name} is a zip archive, but not an Excel workbook (.xlsx)"
                raise error("E503", message, remedy="Unpack it, or save it as .xlsx or as CSV.")
            for part in parts:
                if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise ValueError("it is packed in a way that Excel does not use")
                with archive.open(part) as stream:
                    text = stream.read(part.file_size)
                cells = text.count(b"<c ") + text.count(b"<c>")
                limits.enforce(cells, limits.WORKBOOK_CELLS, self._name, "cells in a sheet")
                self._has_formulas |= bool(_FORMULA.search(text))
                self._has_placeholders |= bool(_NEVER_CALCULATED.search(text))

    def _open(self, *, results: bool) -> Any:
        import openpyxl

        stream = io.BytesIO(self._data)
        return openpyxl.load_workbook(stream, read_only=True, data_only=results, keep_links=False)

    def choose(self, sheet: str | None, declared: str, fits: Callable[[str], bool]) -> str:
        """The sheet that is asked for, or named as the data is, or the only one that fits."""
        titles = list(self._sheets)
        if sheet is not None:
            for title in titles:
                if title == sheet or (sheet not in titles and fold(title) == fold(sheet)):
                    return title
            message = f"{self._name} has no sheet {quoted(sheet)}\nits sheets are {listed(titles)}"
            raise error("E513", message, remedy=did_you_mean(sheet, titles, "Name one of these."))
        choices = [title for title in self._in_use if fold(title) == fold(declared)] or self._in_use
        if not choices:
            raise error("E503", f"{self._name} is empty", remedy="Put the table in a sheet.")
        if len(choices) > 1:
            choices = list(islice(filter(fits, choices), 2)) or choices
        if len(choices) > 1:
            message = f"{self._name} has several sheets: {listed(self._in_use)}"
            raise error("E513", message, remedy=f'Say which with `sheet = "{choices[0]}"`.')
        return choices[0]

    def grid(self, title: str) -> Grid:
        with self._guarded():
            formulas = self._open(results=False)[title] if self._has_formulas else None
            rows = self._rows(self._sheets[title], formulas)
            return Grid(f"{self._name}, sheet {quoted(title)}", rows, (f"sheet {quoted(title)}",))

    def _rows(self, sheet: Any, formulas: Any = None) -> Iterator[tuple[int, list[Cell]]]:
        # The size that a sheet states for itself is often wrong.
        sheet.reset_dimensions()
        if formulas:
            formulas.reset_dimensions()
        count = 0
        beside = formulas.iter_rows() if formulas else repeat(())
        for number, (row, typed) in enumerate(zip(sheet.iter_rows(), beside, strict=False), 1):
            # A sheet may leave out a million rows, and openpyxl yields every one of them.
            if not row and number <= _ROWS_IN_A_SHEET:
                continue
            count += len(row)
            limits.enforce(count, limits.WORKBOOK_CELLS, self._name, "cells in a sheet")
            limits.enforce(number, _ROWS_IN_A_SHEET, self._name, "rows in a sheet")
            cells = [as_cell(cell.value) for cell in row]
            for position, cell in enumerate(typed):
                if cell.data_type == "f" and self._lacks_result(row[position]):
                    cells[position] = UNCALCULATED
            while cells and cells[-1] == "":
                cells.pop()
            yield number, cells

    def _lacks_result(self, cell: Any) -> bool:
        if cell.value is None:
            return bool(cell.data_type != "str")
        # A program that writes formulas stores 0, and asks Excel to calculate on opening.
        return self._has_placeholders and cell.value == 0
