"""Saying where the figures are: `range`, `table`, `headings = false`, and steps."""

import numpy as np
import pytest

from pdsl.data import Files
from tests.data.samples import parquet, workbook
from tests.data.support import AGE, SEX, YEAR, dim, doubts, refusal, request

MONTH, QUARTER = dim("month", *range(1, 13)), dim("quarter", 1, 2, 3, 4)
STACKED = "Tables\n\nMales\nage,x\n99,1\n100,2\nSource: us\n\nFemales\nage,x\n99,3\n100,4\n"
BESIDE = "Males,,,Females,\nage,x,,age,x\n99,1,,100,4\n100,2,,99,3\n"
WIDE = "Males\n,99,100\n2025,1,2\n\nFemales\n,99,100\n2025,3,4\n"


@pytest.mark.parametrize("cells", ["D2:E4", "d2", "$E$4:$D$2", "D1:Z99", "D:E"])
def test_a_range_in_a_text_and_in_a_sheet(folder, cells):
    rows = [line.split(",") for line in BESIDE.split()]
    for content in (BESIDE, "sep=,\n" + BESIDE, workbook(Data=rows)):
        figures = folder.figures(content, AGE, range=cells)
        assert (figures.values.tolist(), doubts(figures)) == ([3, 4], {})
        assert sum(share.cells for share in figures.provenance.shares) == 14


def test_a_range_counts_rows_as_a_spreadsheet_does(folder):
    text = '"A title\nin two lines"\n\nage,x\n99,1\n100,2\n100,9\n'
    assert folder.values(text, AGE, range="A3:B5") == [1, 2]
    refusal("E517", folder.values, text, AGE, range="A:B:C")
    refusal("E503", folder.values, text, AGE, range="K1:L9")
    assert "W507" in doubts(folder.figures(parquet(x=[1]), range="A1"))


def test_a_scale_above_the_range_is_not_lost(folder):
    assert "W504" in doubts(folder.figures("In millions\nx\n5\n", range="A2"))


@pytest.mark.parametrize("text", [STACKED, BESIDE, WIDE], ids=["stacked", "beside", "wide"])
def test_a_table_by_its_position_or_title(folder, text):
    for table, expected in [(1, [1, 2]), ("Males", [1, 2]), (2, [3, 4]), ("females", [3, 4])]:
        figures = folder.figures(text, AGE, table=table)
        assert (figures.values.tolist(), doubts(figures)) == (expected, {})
    assert "Females" in refusal("E518", folder.values, text, AGE, table=3)
    refusal("E518", folder.values, text, AGE, table="Children")


def test_tables_with_the_same_headings_need_a_choice(folder):
    assert "table = 1" in refusal("E502", folder.values, STACKED, AGE)


def test_headings_that_come_again_start_a_table_if_one_is_asked_for(folder):
    assert folder.values("age,x\n99,1\n100,2\nage,x\n99,3\n100,4\n", AGE, table=2) == [3, 4]


def test_the_table_that_has_the_columns_is_read_with_a_doubt(folder):
    figures = folder.figures("age,a,b\n99,1,2\n100,1,2\n\nage,x\n99,3\n100,4\n", AGE)
    assert (figures.values.tolist(), [*doubts(figures)]) == ([3, 4], ["W502"])
    facts = folder.figures("Valued,2025-12-31\nRate,0.02\n\nyear,x\n2025,1\n2026,2\n", YEAR)
    assert (facts.values.tolist(), doubts(facts)) == ([1, 2], {})


def test_a_bare_block_counts_in_the_order_of_the_declaration(folder):
    text, bare = "0.1,0.2\n0.3,0.4\n", {"headings": False}
    assert folder.values(text, YEAR, SEX, **bare) == [[0.1, 0.2], [0.3, 0.4]]
    turned = folder.values(text, YEAR, SEX, declared=("sex", "year"), **bare)
    assert turned == [[0.1, 0.3], [0.2, 0.4]]
    for line in ("5\n7\n", "5;7\n", "Rates\n5;7\n"):
        assert folder.values(line, YEAR, **bare) == [5, 7]
    assert folder.values(text, range="B2:B2", **bare) == 0.4
    refusal("E505", folder.values, text, YEAR, **bare)
    refusal("E517", folder.values, text, YEAR, SEX, AGE, **bare)
    refusal("E517", folder.values, text, YEAR, value="a", **bare)


def test_a_bare_block_of_another_size(folder):
    assert "row 3" in doubts(folder.figures("5\n7\n9\n", YEAR, headings=False))["W502"]
    refusal("E501", folder.values, "5\n", YEAR, headings=False)
    refusal("E501", folder.values, "5\n\n7\n8\n", dim("a", 1, 2, 3), headings=False)


def test_bare_scenarios(folder):
    text = "0.1,0.2,0.9\n0.3,0.4,0.9\n"
    found = folder.paths(text, YEAR, headings=False)
    assert (found.values.tolist(), doubts(found)) == ([[0.1, 0.2], [0.3, 0.4]], {})
    steps = folder.paths(text, YEAR, QUARTER, headings=False, window=(3, 5)).values
    assert steps.reshape(2, 8)[:, 3:6].tolist() == [[0.1, 0.2, 0.9], [0.3, 0.4, 0.9]]
    assert "headings = false" in refusal("E501", folder.paths, text, YEAR)
    assert "W501" in doubts(folder.paths("2025,2026,2027\n" + text, YEAR, headings=False))


def test_bare_members(folder):
    path, files = folder.save("5\n7\n"), Files()
    assert files.rows(path, request(headings=False)).labels == (1, 2)
    assert "headings = false" in files.rows(path, request()).provenance.notes[0].remedy


def test_a_step_holds_until_the_next_label(folder):
    born = dim("born", *range(1953, 1960))
    text = "born,x\n{},1\n1955-1957,2\n1958,3\n"
    for first in ("1953", "1950", "≤ 1954", "before 1955"):
        assert folder.values(text.format(first), born, fill="step") == [1, 1, 2, 2, 2, 3, 3]
    assert "born 1953" in refusal("E501", folder.values, text.format(1954), born, fill="step")
    assert folder.values(text.format(1954), born, fill="step hold")[0] == 1
    refusal("E517", folder.values, text.format(1953), born, fill="step linear")


def test_a_step_passes_neither_the_end_of_a_band_nor_an_empty_cell(folder):
    ages = dim("age", 0, 1, 2, 3)
    assert "age 3" in refusal("E501", folder.values, "age,x\n0-2,1\n", ages, fill="step")
    assert "row 3" in refusal("E501", folder.values, "age,x\n0,1\n2,\n", ages, fill="step")


def test_steps_in_other_words(folder):
    born = dim("born", 1950, 1956, 1961, 1970)
    for bands in (("bis 1955", "1956 - 1961", "ab 1962"), ("≤ 1955", "1956-61", "1962-")):
        text = "born,x\n{},1\n{},2\n{},3\n".format(*bands)
        assert folder.values(text, born, fill="step") == [1, 2, 2, 3]


def test_bands_that_overlap_are_no_steps(folder):
    refusal("E509", folder.values, "age,x\n20-29,1\n25-39,2\n", dim("age", 22, 23), fill="step")


def test_each_line_has_its_own_steps(folder):
    text = "sex,age,x\nfemale,0,1\nfemale,2,2\nmale,0,3\nmale,1,4\n"
    assert folder.values(text, SEX, dim("age", 0, 1, 2), fill="step") == [[1, 1, 2], [3, 4, 4]]


@pytest.mark.parametrize(
    "text",
    [
        "year,month,x\n2025,12,1\n2026,1,2\n",
        "year,month,x\n2025,Dec,1\n2026,tammikuu,2\n",
        "when,x\n2025-12-31,1\n2026-01-31,2\n",
        "when,x\n12/31/2025,1\n01/02/2026,2\n",
        "when,x\n202512,1\n202601,2\n",
        "when,x\n12.2025,1\n01.2026,2\n",
        "when,x\nDec 2025,1\nJan 2026,2\n",
        "when,x\n2025-11,n.b.\n2025-12,1\n2026-01,2\n",
        "a,2025M12,2026M01\nb,1,2\n",
        "year,Jan,Dec\n2025,,1\n2026,2,\n",
        ",2025,2026\n,Dec,Jan\nb,1,2\n",
    ],
)
def test_months(folder, text):
    assert folder.figures(text, YEAR, MONTH, window=(11, 12)).values.ravel()[11:13].tolist() == [
        1,
        2,
    ]


@pytest.mark.parametrize(
    "cells", [("2025Q4", "2026Q1"), ("Q4 2025", "Q1 2026"), ("2025K4", "2026K1")]
)
def test_quarters(folder, cells):
    values = folder.figures("a,x\n{},1\n{},2\n".format(*cells), YEAR, QUARTER, window=(3, 4)).values
    assert values.ravel()[3:5].tolist() == [1, 2]


def test_gaps_between_steps_are_filled_along_time(folder):
    text = "period,x\n2024Q4,0\n2026Q4,8\n"
    values = folder.values(text, YEAR, QUARTER, window=(1, 7), fill="linear")
    np.testing.assert_array_equal(values, [[np.nan, 2, 3, 4], [5, 6, 7, 8]])


def test_the_month_of_an_unclear_date_is_refused(folder):
    text, options = "when,x\n01/02/2025,1\n", {"window": (1, 1)}
    refusal("E519", folder.values, text, YEAR, MONTH, **options)
    assert folder.values(text, YEAR, MONTH, dates="dmy", **options)[0][1] == 1
