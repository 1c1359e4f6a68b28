"""Workbooks: .xlsx, .xls and .ods. calamine reads their values."""

import io
import os
import threading
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from math import isfinite
from pathlib import Path
from typing import Any

import numpy as np

from pdsl.data import limits
from pdsl.data.cells.words import quoted
from pdsl.data.formats.columns import Cells, Coded, as_cell
from pdsl.data.formats.grid import Area, Grid, Sheet
from pdsl.data.formats.xlsx import Package
from pdsl.data.sources import damaged
from pdsl.diagnostics import PdslError, error

_MUTING = threading.Lock()

_Rows = tuple[Sequence[int], int, Sequence[Sequence[Any]]]
"""The numbers of the rows, the position of their first column, and their values."""


@contextmanager
def _muted() -> Iterator[None]:
    """On a damaged .xls file the library prints its panic, straight to the standard error."""
    with _MUTING, ExitStack() as undo:
        with suppress(OSError):  # A process may have no standard error.
            saved = os.dup(2)
            undo.callback(os.close, saved)
            undo.callback(os.dup2, saved, 2)
            os.dup2(undo.enter_context(Path(os.devnull).open("wb")).fileno(), 2)
        yield


class Workbook:
    """`visible` lists the titles of the sheets that are not hidden."""

    def __init__(self, name: str, data: bytes) -> None:
        self.name = name
        self._package: Package | None = None
        self._ods: bytes | None = None
        self._is_old = not data.startswith(b"PK")
        self._grids: dict[str, Grid] = {}
        with self._guarded():
            import python_calamine as calamine

            if not self._is_old:
                self._inspect(zipfile.ZipFile(io.BytesIO(data)))
            self._open = calamine.CalamineWorkbook.from_filelike
            self._book = self._open(io.BytesIO(data))
            sheets = [
                sheet
                for sheet in self._book.sheets_metadata
                if sheet.typ == calamine.SheetTypeEnum.WorkSheet
            ]
            self.titles = [sheet.name for sheet in sheets]
            self.visible = [
                s.name for s in sheets if s.visible == calamine.SheetVisibleEnum.Visible
            ]

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            with _muted() if self._is_old else nullcontext():
                yield
        except (PdslError, KeyboardInterrupt, SystemExit):
            raise
        except BaseException as fault:  # A damaged file can make the library panic.
            if "password" in str(fault).lower():
                remedy = "Save a copy without the password."
                raise error("E503", f"{self.name} has a password", remedy=remedy) from None
            raise damaged(self.name, "workbook", fault) from None

    def _inspect(self, archive: zipfile.ZipFile) -> None:
        parts = archive.infolist()
        unpacked = sum(part.file_size for part in parts)
        limits.enforce(unpacked, limits.UNPACKED_BYTES, self.name, "bytes when unpacked")
        if {part.compress_type for part in parts} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
            raise ValueError("it is packed in a way that spreadsheets do not use")
        if any(part.filename.lower().endswith("workbook.xml") for part in parts):
            self._package = Package(self.name, archive)
        elif "content.xml" in archive.namelist():
            self._ods = archive.read("content.xml")
        else:
            message = f"{self.name} is a zip archive, but not a workbook (.xlsx or .ods)"
            raise error("E503", message, remedy="Unpack it, or save it as .xlsx or as CSV.")

    def grid(self, title: str) -> Grid:
        if title not in self._grids:
            with self._guarded():
                self._grids[title] = self._read(title)
        return self._grids[title]

    def _read(self, title: str) -> Grid:
        if self._package is None:
            sheet = self._book.get_sheet_by_name(title)
            rows = self._rows(sheet)
            if self._ods is None:
                merged = [
                    Area(top + 1, left, bottom + 1, right)
                    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ()
                ]
                return self._grid(rows, Sheet(title, merged, hides_errors=True))
            from pdsl.data.formats.ods import OdsSheet

            ods = OdsSheet(self._ods, title, max(rows[0], default=0))
            about = Sheet(title, ods.merged, ods.hidden_rows, ods.symbols)
            return self._grid(rows, about, ods.marks)
        xml = self._package.sheet(title)
        packed = self._package.with_only(title, xml.xml)
        if xml.area() > limits.WORKBOOK_CELLS:
            rows = self._sparse_rows(packed, title)
        else:
            rows = self._rows(self._open(packed).get_sheet_by_name(title))
        about = Sheet(title, list(xml.merged()), xml.hidden_rows, xml.symbols)
        return self._grid(rows, about, xml.uncalculated)

    def _rows(self, sheet: Any) -> _Rows:
        size = sheet.height * sheet.width
        limits.enforce(size, limits.WORKBOOK_CELLS, self.name, "cells in a sheet")
        top, left = sheet.start or (0, 0)
        rows = sheet.to_python(skip_empty_area=True)
        return range(top + 1, top + 1 + len(rows)), left, rows

    def _sparse_rows(self, packed: io.BytesIO, title: str) -> _Rows:
        """A sheet with a few cells far from the rest, where calamine would hold all between."""
        import openpyxl

        with warnings.catch_warnings():
            # These are about styles and extensions, which hold no figures.
            warnings.simplefilter("ignore")
            sheet = openpyxl.load_workbook(packed, read_only=True, data_only=True)[title]
            # The size that a sheet states for itself is often wrong.
            sheet.reset_dimensions()
            numbers, rows, width = [], [], 0
            for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
                if row:
                    numbers.append(number)
                    rows.append(row)
                    width = max(width, len(row))
                    size = width * len(rows)
                    limits.enforce(size, limits.WORKBOOK_CELLS, self.name, "cells in a sheet")
        return numbers, 0, [[*row, *[""] * (width - len(row))] for row in rows]

    def _grid(self, rows: _Rows, sheet: Sheet, marks: Sequence[tuple[Area, str]] = ()) -> Grid:
        numbers, left, values = rows
        lines = np.array(numbers, np.intp)
        columns = dict(enumerate(map(list, zip(*values, strict=True)), left))
        limits.enforce(len(columns), limits.COLUMNS, self.name, "columns")
        for area, mark in marks:
            start, stop = np.searchsorted(lines, [area.top, area.bottom + 1])
            for position in range(max(area.left, left), min(area.right + 1, left + len(columns))):
                columns[position][start:stop] = [mark] * (stop - start)
        title = f"sheet {quoted(sheet.title)}"
        cells = {position: _cells(column) for position, column in columns.items()}
        lengths = np.full(len(lines), left + len(cells))
        grid = Grid(f"{self.name}, {title}", (title,), cells, lines, lines, lengths, sheet=sheet)
        return grid.without_blank_rows()


def _cells(values: list[Any]) -> Cells:
    return Coded.of([v if type(v) is float and isfinite(v) else as_cell(v) for v in values])
