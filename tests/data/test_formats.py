"""Workbooks, Parquet, PC-Axis and DataFrames."""

import datetime
import io
import zipfile

import pandas as pd
import pytest
import xlsxwriter

from pdsl.data import Frame
from pdsl.diagnostics import PdslError
from tests.data import samples
from tests.data.samples import DIMS, HEADINGS, LABELS, PC_AXIS, PEOPLE, ROWS, parquet, workbook
from tests.data.support import AGE, SEX, YEAR, dim, refusal


def test_a_table_anywhere_in_a_sheet(folder):
    rows = [["People"], [], HEADINGS, (*ROWS[0], None, "checked"), *ROWS[1:], [], ["Source: us"]]
    figures = folder.figures(workbook(Data=rows, corner=(4, 3)), *DIMS)
    assert figures.values.tolist() == PEOPLE
    assert figures.place((0, 0, 0)) == "f.csv, sheet `Data`, row 7, column `people`"


def test_merged_headings(folder):
    rows = [
        ["Year", "Female", None, "Male", None],
        [None, 99, "100+", 99, "100+"],
        [2025, 1234.5, 950, 611, 402],
        [datetime.date(2026, 12, 31), 1300, "987", "640,25", 415],
    ]
    assert folder.values(workbook(merged=["A1:A2", "B1:C1", "D1:E1"], Data=rows), *DIMS) == PEOPLE


def test_a_percent_cell_is_its_fraction(folder):
    rows = [["year", "x"], [2025, 0.057], [2026, "5.7 %"]]
    assert folder.values(workbook(formats={"B2": "0.0%"}, Data=rows), YEAR) == [0.057, 0.057]


def test_the_sheet_is_named_or_is_the_only_one_that_fits(folder):
    low, high = ([["year", "x"], [2025, value], [2026, value]] for value in (1, 2))
    notes = [["About"], ["Made up for", "a test"]]
    assert folder.values(workbook(Notes=notes, Low=low, Empty=[]), YEAR) == [1, 1]
    both = workbook(Low=low[:2], High=high)
    assert folder.values(both, YEAR, sheet="high") == [2, 2]
    assert "`Low`, `High`" in refusal("E513", folder.values, both, YEAR)
    assert "`High`?" in refusal("E513", folder.values, both, YEAR, sheet="Hihg")


@pytest.mark.parametrize("cell", ["=1+1", "#DIV/0!", "#N/A"])
def test_a_cell_without_a_result_is_not_filled_over(folder, cell):
    book = workbook(Data=[["year", "x"], [2025, 1], [2026, cell]])
    assert "row 3, column `x`" in refusal("E514", folder.values, book, YEAR, fill="hold")


def test_a_formula_gives_its_stored_result_but_not_a_placeholder(folder):
    def with_result(*result):
        saved = io.BytesIO()
        with xlsxwriter.Workbook(saved) as book:
            sheet = book.add_worksheet()
            sheet.write("A1", "x")
            sheet.write_formula("A2", "=1+1", None, *result)
        return saved.getvalue()

    assert folder.values(with_result(2)) == 2
    refusal("E514", folder.values, with_result())


def test_parquet(folder):
    assert folder.values(samples.long_parquet(), *DIMS) == PEOPLE
    assert "row 2" in refusal("E501", folder.values, parquet(year=[2025, 2026], x=[1, None]), YEAR)
    refusal("E506", folder.values, parquet(year=[2025, 2026], x=[1, float("inf")]), YEAR)
    assert folder.labels(parquet(x=[2**60, 2**60 + 1])) == (str(2**60), str(2**60 + 1))
    assert folder.labels(parquet(x=[1, float("inf")])) == ("1", "inf")
    indexed = pd.DataFrame({"x": [1, 2]}, pd.RangeIndex(2025, 2027, name="year"))
    assert folder.values(indexed.to_parquet(), YEAR) == [1, 2]


def test_frames(folder):
    long = pd.DataFrame(ROWS, columns=HEADINGS)
    series = long.set_index(["year", "sex", "age"])["people"]
    shuffled = long.iloc[::-1].astype({"sex": "category", "age": "Int64"})
    for frame in (long, shuffled, series, series.unstack("age"), series.unstack(["sex", "age"])):
        assert folder.values(Frame("people", frame), *DIMS) == PEOPLE
    gap = Frame("gap", pd.DataFrame({"x": pd.array([1, None], "Int64")}, [2025, 2026]))
    assert "year 2026" in refusal("E501", folder.values, gap, YEAR)
    hashes = {
        folder.figures(Frame("f", pd.DataFrame({"x": [n]}))).provenance.sha256 for n in (1, 2)
    }
    assert len(hashes) == 2
    refusal("E503", folder.values, Frame("f", [1, 2]))


def test_pc_axis_in_either_language(folder):
    assert folder.values(PC_AXIS, *DIMS, name="people", labels=LABELS) == PEOPLE
    finnish = {"columns": {"year": "Vuosi", "sex": "Sukupuoli", "age": "Ikä"}}
    by_code = {"1": "male", "2": "female"}
    assert folder.values(PC_AXIS, *DIMS, value="Väestö", labels=by_code, **finnish) == PEOPLE
    deaths = folder.figures(PC_AXIS, YEAR, AGE, select={"Sex": "Males", "Information": "Deaths"})
    assert deaths.values.tolist() == [[4, 0], [3, 2]]
    assert "nil" in deaths.provenance.summary
    refusal("E501", folder.values, PC_AXIS, YEAR, AGE, value="Deaths", select={"Sex": "Total"})


def test_pc_axis_with_too_few_figures_is_refused(folder):
    assert "24" in refusal("E503", folder.values, PC_AXIS[:-5], *DIMS)


def test_pc_axis_with_keys(folder):
    text = (
        'CHARSET="ANSI";STUB="sex";HEADING="age";VALUES("sex")="female","male";'
        'CODES("sex")="F","M";VALUES("age")="99","100";KEYS("sex")=CODES;DATA=\n"M",1 2;'
    )
    assert folder.values(text, SEX, AGE) == [[0, 0], [1, 2]]
    refusal("E503", folder.values, text.replace('"M",1', '"X",1'), SEX, dim("age", 99))


def test_rows_that_a_sheet_leaves_out_are_passed_over_up_to_its_last_row(folder):
    far = workbook(Data=[HEADINGS, *ROWS], corner=(1_000_000, 1))
    assert folder.figures(far, *DIMS).values.tolist() == PEOPLE
    beyond = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(far)) as whole, zipfile.ZipFile(beyond, "w") as archive:
        for part in whole.namelist():
            archive.writestr(part, whole.read(part).replace(b'<row r="1', b'<row r="1' + b"6" * 50))
    with pytest.raises(PdslError, match="rows in a sheet"):
        folder.figures(beyond.getvalue(), *DIMS)


def test_periods_of_pandas(folder):
    month = dim("month", *range(1, 13))
    years = pd.DataFrame({"year": pd.period_range("2025", "2026", freq="Y"), "x": [1, 2]})
    months = pd.DataFrame({"x": [1, 2]}, pd.period_range("2025-12", "2026-01", freq="M", name="a"))
    for save in (pd.DataFrame.to_parquet, lambda frame: Frame("f", frame)):
        assert folder.values(save(years), YEAR) == [1, 2]
        values = folder.figures(save(months), YEAR, month, window=(11, 12)).values
        assert values.ravel()[11:13].tolist() == [1, 2]


def rewritten(book, *changes):
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(book)) as whole, zipfile.ZipFile(packed, "w") as archive:
        for part in whole.namelist():
            data = whole.read(part)
            for old, new in changes:
                data = data.replace(old, new)
            archive.writestr(part, data)
    return packed.getvalue()


def test_a_strict_workbook_with_an_escaped_line_break(folder):
    book = rewritten(
        workbook(Data=[["year", "Wage_x000D_\nsum"], [2025, 1], [2026, 2]]),
        (b"schemas.openxmlformats.org/spreadsheetml/2006", b"purl.oclc.org/ooxml/spreadsheetml"),
        (b"schemas.openxmlformats.org/officeDocument/2006", b"purl.oclc.org/ooxml/officeDocument"),
        (b"_x005F_", b"_"),
    )
    assert folder.values(book, YEAR, value="Wage sum") == [1, 2]


def test_an_array_formula_without_results(folder):
    saved = io.BytesIO()
    with xlsxwriter.Workbook(saved) as book:
        sheet = book.add_worksheet()
        sheet.write_row("A1", ["year", "x"])
        sheet.write_column("A2", [2024, 2025, 2026])
        sheet.write_array_formula("B2:B4", "{=A2:A4*2}")
    assert "B2" in refusal("E514", folder.values, saved.getvalue(), YEAR)


def test_a_stray_cell_in_a_far_corner_of_a_sheet(folder):
    far = b'<row r="900000"><c r="ZZ900000" t="inlineStr"><is><t>Note: a</t></is></c></row>'
    book = rewritten(workbook(Data=[HEADINGS, *ROWS]), (b"</sheetData>", far + b"</sheetData>"))
    assert folder.values(book, *DIMS, name="people") == PEOPLE


def test_an_open_document_sheet(folder):
    text = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    number = '<table:table-cell office:value-type="float" office:value="{}"/>'
    fault = '<table:table-cell office:string-value="" calcext:value-type="error"/>'
    assert folder.values(samples.ods(text.format("x"), number.format(0.5))) == 0.5
    rows = [text.format("year") + text.format("x"), number.format(2025) * 2]
    faulty = samples.ods(*rows, number.format(2026) + fault)
    assert "row 3" in refusal("E514", folder.values, faulty, YEAR, fill="hold")
