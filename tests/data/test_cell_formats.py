"""What a sheet shows by its formats: merged cells, struck-out figures, and a stray 600%."""

import io
import zipfile

import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font

from tests.data.samples import ods, workbook
from tests.data.support import YEAR, dim, doubts

YEARS = dim("year", 2025, 2026, 2027)
COVERED = "<table:covered-table-cell/>"
STYLES = (
    '<office:automatic-styles><style:style style:name="old"><style:text-properties '
    'style:text-line-through-style="solid"/></style:style><style:style style:name="up">'
    '<style:text-properties style:text-position="super 58%"/></style:style>'
    "</office:automatic-styles>"
)


def cell(text, more=""):
    kind = f'"float" office:value="{text}"' if isinstance(text, int) else '"string"'
    tag = f"table:table-cell office:value-type={kind} {more}"
    return f"<{tag}><text:p>{text}</text:p></table:table-cell>"


def styled_ods(last):
    plain = ods(cell("year") + cell("x"), cell(2025) + cell(490), cell(2026) + last)
    source, saved = zipfile.ZipFile(io.BytesIO(plain)), io.BytesIO()
    with zipfile.ZipFile(saved, "w") as archive:
        for name in source.namelist():
            text = source.read(name).decode()
            archive.writestr(name, text.replace("<office:body>", f"{STYLES}<office:body>"))
    return saved.getvalue()


def styled_xlsx(last, font=None):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in [["year", "x"], [2025, 490], [2026, last]]:
        book.active.append(row)
    book.active["B3"].font = font or Font()
    book.save(saved)
    return saved.getvalue()


def test_merged_cells_of_an_open_document(folder):
    down = ods(
        cell("year") + cell("x"),
        cell(2025) + cell(1, 'table:number-rows-spanned="2" table:number-columns-spanned="1"'),
        cell(2026) + COVERED,
        cell(2027) + cell(5),
    )
    across = ods(
        cell("a") + cell(2025) + cell(2026) + cell(2027),
        cell("b") + cell(1, 'table:number-columns-spanned="2"') + COVERED + cell(5),
    )
    for content in (down, across):
        figures = folder.figures(content, YEARS, fill="linear")
        assert figures.values.tolist() == [1, 1, 5]
        assert "merged" in doubts(figures)["W506"]


def test_a_figure_that_is_struck_out_beside_its_correction(folder):
    for content in (
        styled_xlsx(CellRichText(TextBlock(InlineFont(strike=True), "480"), "495")),
        styled_xlsx(CellRichText(TextBlock(InlineFont(strike=False), "4"), "95")),
        styled_ods(cell('<text:span text:style-name="old">480</text:span> 495')),
    ):
        figures = folder.figures(content, YEAR)
        assert (figures.values.tolist(), doubts(figures)) == ([490, 495], {})


@pytest.mark.parametrize(
    ("make", "said"),
    [
        (lambda: styled_xlsx(495, Font(strike=True)), "struck through"),
        (lambda: styled_ods(cell(495, 'table:style-name="old"')), "struck through"),
        (lambda: styled_ods(cell('495<text:span text:style-name="up">1</text:span>')), "495¹"),
    ],
)
def test_a_cell_that_is_struck_out_or_marked_is_a_doubt(folder, make, said):
    figures = folder.figures(make(), YEAR)
    assert figures.values.tolist() == [490, 495]
    assert said in doubts(figures)["W506"]


@pytest.mark.parametrize(
    ("figures", "is_odd"),
    [([0.05, 6, 0.07], True), ([0.02, 0.03, 1], False), ([0.95, 1.2, 1.4], False)],
)
def test_a_number_that_took_the_format_of_per_cent(folder, figures, is_odd):
    rows = [["year", "x"], *zip([2025, 2026, 2027], figures, strict=True)]
    content = workbook(S=rows, formats=dict.fromkeys(["B2", "B3", "B4"], "0%"))
    assert ("row 3" in doubts(folder.figures(content, YEARS)).get("W506", "")) == is_odd
