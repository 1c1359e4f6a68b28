"""The habits of statistics offices' tables, with made-up figures."""

import pytest

from tests.data.samples import EXPORT, XTBML
from tests.data.support import AGE, SEX, YEAR, dim, doubts, refusal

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


@pytest.mark.parametrize(
    "ages",
    [
        "unter 1 Jahr;1-Jährige;2-Jährige;3 Jahre und mehr",
        "Moins de 1 an;1 an;2 ans;3 ans ou plus",
        "0 lat;1 rok;2 lata;3 lata i więcej",
        "0歳;1歳;2歳;3歳以上",
        "Menos de 1 año;1 año;2 años;3 y más años",
        "0;1;2;3 vagy több",
        "0–1;1–2;2–3;3 and over",
        "0 bis unter 1;1 bis unter 2;2 bis unter 3;3 und älter",
    ],
)
def test_ages_in_any_language_are_read_from_their_sequence(folder, ages):
    long = ";x\n" + "".join(f"{age};{at + 5}\n" for at, age in enumerate(ages.split(";")))
    for text in (long, f"a;{ages}\nb;5;6;7;8\n"):
        figures = folder.figures(text, dim("age", 0, 1, 2, 3))
        assert (figures.values.tolist(), doubts(figures)) == ([5, 6, 7, 8], {})
        refusal("E509", folder.values, text, dim("age", 0, 1, 2, 3, 4))


def test_ages_in_any_language_among_subtotals(folder):
    text = "age;x\n0 години;1\n1 година;3\n2 години;5\n0 - 2 години;9\n3 години;5\n"
    assert folder.values(text, dim("age", 0, 1, 2, 3)) == [1, 3, 5, 5]


def test_bands_in_any_language(folder):
    text = "age;x\nponiżej 5 lat;1\nod 5 do 9 lat;2\n10 lat i więcej;3\n"
    assert folder.values(text, BANDS) == [1, 2, 3]


def test_a_sequence_of_other_things_is_a_doubt(folder):
    figures = folder.figures("term;x\n1 kw.;1\n2 kw.;2\n3 kw.;3\n", dim("term", 1, 2, 3))
    assert "`1 kw.`" in doubts(figures)["W509"]


@pytest.mark.parametrize("first", ["≤ 20", "<= 20", "20 and under", "20 oder jünger"])
def test_the_first_age_of_an_improvement_scale(folder, first):
    text = f"Age,x\n{first},1\n21,2\n22,3\n"
    assert folder.values(text, dim("age", 20, 21)) == [1, 2]
    assert first in refusal("E509", folder.values, text, dim("age", 19, 20, 21))
    assert folder.values(text, dim("age", 19, 20, 21), fill="hold") == [1, 1, 2]


def test_tenors_are_years_unless_the_dimension_is_in_months(folder):
    text = "Date,3 Mo,6 Mo,1 Yr,2 Yr\n06/30/2031,1,2,3,4\n"
    figures = folder.figures(text, dim("term", 0.25, 1, 2), select={"Date": "2031-06-30"})
    assert (figures.values.tolist(), doubts(figures)) == ([1, 3, 4], {})
    assert folder.values(text, dim("months", 3, 24)) == [1, 4]
    assert "W509" in doubts(folder.figures(text, dim("term", 3, 6, 12)))
    assert folder.values("term,x\n6M,1\n1Y,2\n10Y,3\n", dim("term", 0.5, 10)) == [1, 3]


def test_flags_are_read_only_where_the_format_has_them(folder):
    text = "age,geo\\TIME_PERIOD\t2025 \t2026 \t2027\nY99,FI\t1 bp\t: c\t3 \n"
    figures = folder.figures(text, YEARS, fill="linear")
    assert (figures.values.tolist(), [*doubts(figures)]) == ([1, 2, 3], ["N523"])
    refusal("E506", folder.values, "a;x\nb;5 m\n")


@pytest.mark.parametrize(
    "text",
    [
        '" "," ","2025"\n"Males"\n" ","99",1\n" ","100",2\n"Females"\n" ","99",3\n" ","100",4\n',
        "age,2025\nMales,\n99,1\n100,2\nFemales,\n99,3\n100,4\n",
    ],
)
def test_labels_in_rows_of_their_own(folder, text):
    figures = folder.figures(text, dim("year", 2025), SEX, AGE, labels=PLURALS)
    assert (figures.values.tolist(), doubts(figures)) == ([[[3, 4], [1, 2]]], {})


def test_a_heading_that_is_centred_over_its_columns(folder):
    text = ",,Males,,,Females,\nage,lx,qx,ex,lx,qx,ex\n99,1,0,0,3,0,0\n100,2,0,0,4,0,0\n"
    assert folder.values(text, SEX, AGE, value="lx", labels=PLURALS) == [[3, 4], [1, 2]]


def test_days_of_the_count_under_a_common_tier(folder):
    text = ";Stichtag;Stichtag\n;31.12.2025;31.12.2026\n99;1;3\n100;2;4\n__________\n© Amt\n"
    assert folder.values(text, YEAR, AGE) == [[1, 2], [3, 4]]


@pytest.mark.parametrize("text", [EXPORT, XTBML], ids=["CSV", "XTbML"])
def test_select_and_ultimate_tables(folder, text):
    for table in (1, "Select"):
        select = folder.figures(text, AGE, dim("duration", 1, 2), table=table)
        assert (select.values.tolist(), doubts(select)) == ([[0.1, 0.2], [0.3, 0.4]], {})
    for table, codes in [(2, ["W504"]), ("Ultimate", ["W504"]), (None, ["W504", "W502"])]:
        ultimate = folder.figures(text, AGE, table=table)
        assert (ultimate.values.tolist(), [*doubts(ultimate)]) == ([0.5, 0.6], codes)


def test_damaged_xtbml_is_refused(folder):
    refusal("E503", folder.values, XTBML[:-9], AGE)
    refusal("E503", folder.values, XTBML.replace('<AxisDef id="Duration"/>', ""), AGE)


def test_pc_axis_keywords_with_points_and_units(folder):
    text = CUBE.replace("DATA=", 'LAST.UPDATED="20270101";UNITS[en]("Persons")="1000";DATA=')
    figures = folder.figures(text, SEX, labels=PLURALS, value="Persons")
    assert (figures.values.tolist(), [*doubts(figures)]) == ([10, 20], ["W504"])
