"""The habits of statistics offices' tables, with made-up figures."""

import pytest

from tests.data.support import AGE, SEX, YEAR, dim, refusal

BANDS = dim("age", 0, 5, 10)
YEARS = dim("year", 2025, 2026, 2027)
PLURALS = {"Males": "male", "Females": "female"}
CUBE = """CHARSET="ANSI";;
STUB="Vuosi";STUB[en]="Year";
HEADING="Sukupuoli","Tiedot";HEADING[en]="Sex","Information";
CONTVARIABLE="Tiedot";CONTVARIABLE[en]="Information";
VALUES("Vuosi")="2025";VALUES[en]("Year")="2025";
VALUES("Sukupuoli")="Miehet","Naiset";VALUES[en]("Sex")="Males","Females";
VALUES("Tiedot")="Luku";VALUES[en]("Information")="Persons";
CODES("Sukupuoli")="1","2";
DATA=20 10;"""


@pytest.mark.parametrize("year", ["2026¹", "2026²⁾", "2026 1)", "2026 2026"])
def test_a_marked_year_is_read_and_not_filled(folder, year):
    long, wide = f"year,x\n2025,1\n{year},5\n2027,3\n", f"a,2025,{year},2027\nb,1,5,3\n"
    for text in (long, wide):
        assert folder.values(text, YEARS, fill="linear") == [1, 5, 3]


@pytest.mark.parametrize("year", ["2026e", "2026 (forecast)", "2O26"])
def test_fill_does_not_pass_over_an_odd_heading(folder, year):
    text = f"a,2025,{year},2027\nb,1,5,3\n"
    assert year in refusal("E508", folder.values, text, YEARS, fill="linear")
    assert folder.values(text, YEARS, labels={year: 2026.0}) == [1, 5, 3]


def test_fill_passes_over_other_quantities_of_the_same_years(folder):
    text = "a,2025,2027,2025 change,2027 change\nb,1,3,9,9\n"
    assert folder.values(text, YEARS, fill="linear") == [1, 2, 3]


@pytest.mark.parametrize("first", ["-4", "- 4", "Under 5", "Y_LT5", "From 0 to 4 years"])
def test_the_youngest_band(folder, first):
    assert folder.values(f"age,x\n{first},1\n5,2\n10,3\n", BANDS, fill="linear") == [1, 2, 3]


def test_other_dimensions_have_negative_labels(folder):
    assert folder.values("lag,x\n-4,0\n4,8\n", dim("lag", 0, 1), fill="linear") == [4, 5]


def test_infants_are_not_the_first_five_years(folder):
    text = "age,x\n0,1\n1-4,9\n5-9,2\n10+,3\n"
    assert "row 3" in refusal("E509", folder.values, text, BANDS)
    assert folder.values(text, dim("age", 0, 1, 5, 10)) == [1, 9, 2, 3]
    assert folder.values(text, BANDS, labels={"1-4": "total"}) == [1, 2, 3]


@pytest.mark.parametrize("gap", ["\n", "Second table\n"])
def test_a_second_table_is_not_read_under_the_headings_of_the_first(folder, gap):
    text = f"year,99,100\n2025,1,2\n{gap}year,100,99\n2026,4,3\n"
    assert "2 tables" in refusal("E518", folder.values, text, YEAR, AGE)
    assert folder.values(text, dim("year", 2026), AGE, table=2) == [[3, 4]]


def test_a_starred_last_row_is_no_footnote(folder):
    assert folder.labels("id,x\na1,1\n*a2,2\n", value="id") == ("a1", "*a2")


def test_select_finds_a_number_in_headings_but_not_in_a_date_or_band(folder):
    text = "Year,30 People 31 Dec,31 People 31 Dec,15 - 64 People 31 Dec\n2025,1,2,9\n2026,3,4,9\n"
    assert folder.values(text, YEAR, select={"Age": 31.0}) == [2, 4]
    refusal("E504", folder.values, text, YEAR, select={"Age": 15.0})


def test_the_oldest_age_before_a_year(folder):
    text = "Area,99 2025 N,99 2026 N,100 - 2025 N,100 - 2026 N\nA,1,3,2,4\n"
    assert folder.values(text, YEAR, AGE) == [[1, 2], [3, 4]]


def test_life_tables_side_by_side(folder):
    text = "Males,,,,Females,,\nage,qx,lx,,age,qx,lx\n99,3,9,,99,1,8\n100,4,7,,100,2,6\n"
    assert folder.values(text, SEX, AGE, value="qx", labels=PLURALS) == [[1, 2], [3, 4]]
    assert folder.values(text, AGE, value="qx", select={"Sex": "Females"}) == [1, 2]
    refusal("E504", folder.values, text, AGE, value="Males qx", select={"Sex": "Females"})


def test_eurostat_packs_its_labels(folder):
    text = "age,geo\\TIME_PERIOD\t2025 \t2026 \nY99,FI\t1 \t3 \nY100,FI\t2 \t4 \nY99,SE\t: \t5 p\n"
    assert folder.values(text, YEAR, AGE, select={"geo": "FI"}) == [[1, 2], [3, 4]]


@pytest.mark.parametrize("labels", [PLURALS, {"1": "male", "2": "female"}])
def test_the_one_year_of_a_cube_is_not_its_values(folder, labels):
    assert folder.values(CUBE, SEX, labels=labels) == [10, 20]


@pytest.mark.parametrize("code_page", ["cp850", "mac-roman"])
def test_a_finnish_total_shows_the_code_page(folder, code_page):
    text = "year;x\n2025;1\n2027;3\nYhteensä;4\n".encode(code_page)
    assert folder.values(text, YEARS, fill="linear") == [1, 2, 3]


def test_a_summing_row_is_no_path(folder):
    text = "Nr,2025,2026\n1,1,2\n2,3,4\n{},4,6\n"
    assert folder.paths(text.format("Total"), YEAR).values.tolist() == [[1, 2], [3, 4]]
    assert folder.paths(text.format("central"), YEAR).central.tolist() == [4, 6]
    assert folder.paths(text.format("Razem"), YEAR).values.tolist() == [[1, 2], [3, 4]]
    mean = "Nr,2025,2026\n1,1,2\n2,3,4\nMittel,2,3\n"
    assert "row 4, column `Nr`" in refusal("E516", folder.paths, mean, YEAR)
