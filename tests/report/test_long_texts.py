"""What does not fit in one of Excel's cells or sheets."""

import openpyxl
import pytest

from pdsl.cli import main
from pdsl.report.document import Column, Grid
from pdsl.report.workbook.book import open_book


def texts_of(sheet):
    return [cell for row in sheet.values for cell in row if isinstance(cell, str)]


def whole_texts(book):
    texts = {}
    for number, piece in list(book["Long texts"].values)[1:]:
        texts[number] = texts.get(number, "") + piece
    return texts


@pytest.mark.parametrize("start", ["x" * 32_767, "😀" * 16_384], ids=["letters", "pairs"])
def test_long_texts_stay_whole_and_apart(start, tmp_path):
    with open_book(tmp_path / "a.xlsx") as book:
        book.sheet("A").listing(["label"], [(start + end,) for end in "aba"])
    read = openpyxl.load_workbook(tmp_path / "a.xlsx")
    _, first, second, third = texts_of(read["A"])
    assert first == third != second
    assert second.endswith("(cut here: see text 2 in Long texts)")
    assert whole_texts(read) == {1: start + "a", 2: start + "b"}


def test_a_text_that_just_fits_is_left_alone(tmp_path):
    with open_book(tmp_path / "a.xlsx") as book:
        book.sheet("A").line("x" * 32_767)
    (sheet,) = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert texts_of(sheet) == ["x" * 32_767]


def test_a_long_description_reaches_the_workbook(tmp_path):
    description = "word " * 8_000 + "end"
    model = tmp_path / "a.pen"
    model.write_text(f'param rate = 1% "{description}"\nmeasure m = rate\n', encoding="utf-8")
    assert main(["run", str(model), "--out", str(tmp_path / "a.xlsx")]) == 0
    read = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert description in whole_texts(read).values()
    assert all((row.height or 0) <= 409 for s in read for row in s.row_dimensions.values())


def test_a_table_wider_than_a_sheet_is_not_shown_in_part(tmp_path):
    with open_book(tmp_path / "a.xlsx") as book:
        book.sheet("A").grid(Grid([Column("x")] * 16_385, [["y"] * 16_385]))
    (sheet,) = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert texts_of(sheet) == ["A table is left out here, since it is larger than a sheet."]
