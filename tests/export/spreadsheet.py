"""Recalculates workbooks in LibreOffice, and reads them by their defined names."""

import graphlib
import os
import re
import shutil
import subprocess
import zipfile

import openpyxl
import pytest
from openpyxl.formula import Tokenizer
from openpyxl.utils import range_boundaries
from python_calamine import CalamineWorkbook

OFFICE = shutil.which("soffice") or shutil.which("libreoffice")
needs_office = pytest.mark.skipif(
    not OFFICE and not os.environ.get("CI"), reason="LibreOffice is not installed"
)


def edited(source, target, changes=None):
    """A copy without its saved results. A change is a value, or one for each cell's place."""
    book = openpyxl.load_workbook(source)
    for name, change in (changes or {}).items():
        cells = cells_of(book, name)
        for at, value in change.items() if isinstance(change, dict) else [(0, change)]:
            cells[at].value = value
    book.save(target)
    return target


def unsaved(source, target):
    """The file as pdsl wrote it, but for the results that are saved with its formulas."""
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb"</f><v>[^<]*</v>", b"</f>", old.read(name)))
    return target


def place_of(names, name):
    """The sheet and the area of one of a model's names, which may have got a `_`."""
    ((sheet, area),) = names.get(name, names.get(f"{name}_")).destinations
    return sheet, area


def cells_of(book, name):
    sheet, area = place_of(book.defined_names, name)
    left, top, right, bottom = range_boundaries(area)
    return [cell for row in book[sheet].iter_rows(top, bottom, left, right) for cell in row]


def recalculate(files, folder):
    """One start of LibreOffice for them all. The results have the same names, in `folder`."""
    assert OFFICE, "LibreOffice is not installed"
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [OFFICE, profile, "--headless", "--convert-to", "xlsx", "--outdir", str(folder)]
    subprocess.run([*command, *map(str, files)], check=True, capture_output=True, timeout=500)


class Results:
    """The values in a workbook. An error and an empty cell are both read as an empty text."""

    def __init__(self, file):
        book = CalamineWorkbook.from_path(file)
        self.sheets = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in book.sheet_names
        }
        names = openpyxl.load_workbook(file, read_only=True)
        self.names = dict(names.defined_names)
        names.close()

    def __getitem__(self, name):
        sheet, area = place_of(self.names, name)
        left, top, right, bottom = range_boundaries(area)
        rows = self.sheets[sheet][top - 1 : bottom]
        rows += [[]] * (bottom - top + 1 - len(rows))
        return [(row + [""] * right)[left - 1 : right] for row in rows]

    def column(self, name):
        return [value for row in self[name] for value in row]

    def rests_on_pasted(self, name):
        """Whether the note beside a single value, or above a column, says so."""
        sheet, area = place_of(self.names, name)
        left, top, _, _ = range_boundaries(area)
        rows = self.sheets[sheet]
        note = rows[top - 1][3] if rows[2][0] == "name" else rows[5][left - 1]
        return "pasted" in note.lower()

    @property
    def status(self):
        return self.sheets["Checks"][1][0]

    @property
    def verdicts(self):
        return {row[0]: row[9] for row in self.sheets["Checks"][15:]}

    @property
    def alarms(self):
        return [row for row in self.sheets["Checks"][15:] if not row[9] or "CHECK" in row[9]]


def check_formulas(file):
    """Excel's limits hold, and no cell refers to itself, even in a branch that is not taken."""
    book, reads = openpyxl.load_workbook(file), {}
    for sheet in book:
        for cell in (cell for row in sheet.iter_rows() for cell in row if cell.data_type == "f"):
            text = getattr(cell.value, "text", cell.value)
            assert len(text) <= 8192
            depth, read = 0, reads.setdefault((sheet.title, cell.row, cell.column), [])
            for token in Tokenizer(text).items:
                depth += {"OPEN": 1, "CLOSE": -1}[token.subtype] if token.type == "FUNC" else 0
                assert depth <= 64
                if token.subtype == "RANGE":
                    name = book.defined_names.get(token.value)
                    where, _, area = (name.value if name else token.value).rpartition("!")
                    if area != "2^1000":
                        left, top, right, bottom = range_boundaries(area)
                        title = where.strip("'") or sheet.title
                        rows, columns = range(top, bottom + 1), range(left, right + 1)
                        read += [(title, row, column) for row in rows for column in columns]
    graphlib.TopologicalSorter(reads).prepare()
