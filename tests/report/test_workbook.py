"""The workbook, read back with another library than the one that wrote it."""

import zipfile

import numpy as np
import openpyxl
import pytest

from pdsl.ir.nodes import Dim
from pdsl.ir.program import Clock
from pdsl.report import describe_run, save, workbook
from tests.report.built import (
    SEX,
    awkward_documents,
    csv_rows,
    document_of,
    every_item_document,
    fund_outcome,
    run_of,
    series,
)

AWKWARD = awkward_documents()
TWO_YEARS = Clock(2025, 2026, 1, dated=True)


@pytest.fixture
def saved(tmp_path):
    def read_back(document):
        save(document, tmp_path / "a.xlsx")
        return openpyxl.load_workbook(tmp_path / "a.xlsx")

    return read_back


def as_read(rows):
    def cell(text):
        try:
            return float(text)
        except ValueError:
            return text or None

    return [tuple(map(cell, row)) for row in rows]


def texts(sheet):
    return " ".join(str(cell) for row in sheet.values for cell in row if cell is not None)


def test_the_sheets_of_a_run(saved):
    book = saved(describe_run(run_of(fund_outcome())))
    assert book.sheetnames == [
        *("Summary", "fund", "pensions", "ruin", "Roll-forward fund"),
        *("Assumptions", "Checks and files", "All results"),
    ]
    assert "fund (EUR bn) The central path peaks at 886.4 bn in 2063" in texts(book["Summary"])
    assert "growth 0.035 Wages" in texts(book["Assumptions"])
    peak = next(row[2] for row in book["fund"].rows if row[0].value == 2063)
    assert (peak.value, peak.number_format) == (886.4e9, '#,##0.0,,," bn"')
    years = [row for row in book["Roll-forward fund"].values if isinstance(row[0], int)]
    assert [row[0] for row in years] == list(range(2025, 2076))
    for _, opening, income, pensions, closing in years:
        assert opening + income - pensions == pytest.approx(closing)


def test_a_chart_is_native_and_points_at_its_figures(saved):
    sheet = saved(describe_run(run_of(fund_outcome())))["fund"]
    (chart,) = sheet._charts
    statistics = fund_outcome().series["fund"].statistics
    assert {line.tx.v for line in chart.series} == {"central", "p5", "p25", "p50", "p75", "p95"}
    for line in chart.series:
        cells = sheet[line.val.numRef.f.split("!")[1].replace("$", "")]
        assert [cell.value for (cell,) in cells] == statistics[line.tx.v].tolist()


@pytest.mark.parametrize("name", AWKWARD)
def test_the_workbook_equals_the_csv(saved, name):
    assert list(saved(AWKWARD[name])["All results"].values) == as_read(csv_rows(AWKWARD[name]))


def test_cells_go_across_and_years_down(saved):
    document = document_of(series("x", [[1, 2], [3, 4]], True, dims=(SEX,)), clock=TWO_YEARS)
    assert list(saved(document)["x"].values)[-5:] == [
        ("scenario", "base", "base"),
        ("sex", "female", "male"),
        ("year", "mean", "mean"),
        (2025, 1, 2),
        (2026, 3, 4),
    ]


def test_scenarios_of_different_lengths_line_up_by_year(saved):
    rows = {row[0]: row[1:3] for row in saved(AWKWARD["unlike scenarios"])["fund"].values}
    assert rows[2025] == (None, 272e9)
    assert (rows[2030][0], rows[2031][0], rows[2032][0]) == (1, 2, None)


def test_the_other_commands_items(saved):
    book = saved(every_item_document())
    assert list(book["final"].values)[-3:] == [("rate", "mean"), (0.25, 25), (0.5, 50)]
    assert "rate 3 12" in texts(book["Summary"])
    assert len(book["Summary"]._charts) == 1


def test_sheet_names_are_legal_and_distinct(saved):
    names = ["fund", "Fund", "summary", "History", "a" * 40, "a" * 41, "x[1]/'y'"]
    book = saved(document_of(*(series(name, [1, 2], True) for name in names), clock=TWO_YEARS))
    assert book.sheetnames[1:8] == [
        *("fund", "Fund 2", "summary 2", "History 2", "a" * 31, "a" * 29 + " 2", "x_1___y_")
    ]


def test_text_stays_text(saved, tmp_path):
    labels = ("=1+1", "{=A1}", "https://example.org", "<r><t>x</t></r>", "Sheet!A1", "007")
    result = series("x", np.ones((2, 6)), True, dims=(Dim("d", labels),), description="=NOW()")
    book = saved(document_of(result, clock=TWO_YEARS, title="=2+2"))
    cells = [cell for sheet in book for row in sheet.rows for cell in row]
    assert {*labels, "=2+2", "=NOW()"} <= {c.value.strip() for c in cells if c.data_type == "s"}
    assert not [cell for cell in cells if cell.data_type == "f" or cell.hyperlink]
    with zipfile.ZipFile(tmp_path / "a.xlsx") as archive:
        assert b"Sheet!A1" not in archive.read("xl/charts/chart1.xml")


def test_excels_limits_are_met_out_loud(saved, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 6_001)
    monkeypatch.setattr(workbook.outputs, "MOST_COLUMNS", 4_000)
    monkeypatch.setattr(workbook.members, "MOST_ROWS", 4_000)
    members = Dim("member", tuple(map(float, range(4_000))))
    document = document_of(series("x", np.ones((2, 4_000)), True, dims=(members,)), clock=TWO_YEARS)
    book = saved(document)
    assert "x is too large for a sheet of its own" in texts(book["Summary"])
    assert "they fill 2 sheets" in texts(book["Summary"])
    first, second = (list(book[name].values) for name in ("All results", "All results 2"))
    assert len(first) == 6_001
    assert first + second[1:] == as_read(csv_rows(document))
