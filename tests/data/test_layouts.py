"""Finding the dimensions and the values."""

import csv
from pathlib import Path

import pytest

from tests.data.samples import BLOCKS, DIMS, FUSED, LABELS, LONG, MORTALITY_DATABASE, WIDE
from tests.data.support import AGE, SEX, YEAR, dim, refusal

LIBRARY = Path(__file__).parents[2] / "stdlib" / "data"
MEMBERS = "id,name,sex,age,pension\n007,Aalto,female,66,1200\n012,Berg,Male,65,900\n"


def test_the_values_are_named_or_are_what_is_left(folder):
    text = "Year,Wage (EUR),price_index,source\n2025,1,3,a\n2026,2,4,b\n"
    assert folder.values(text, YEAR, name="wage") == [1, 2]
    assert folder.values(text, YEAR, value="Price index") == [3, 4]
    assert "`Wage (EUR)`, `price_index`" in refusal("E505", folder.values, text, YEAR)
    assert "`price_index`?" in refusal("E504", folder.values, text, YEAR, value="price_indx")
    assert folder.values("year,w,source\n2025,1,a\n2026,2,b\n", YEAR) == [1, 2]
    refusal("E505", folder.values, "year,x,x\n2025,1,2\n2026,3,4\n", YEAR)


def test_a_dimension_without_a_column_is_offered_the_likely_one(folder):
    assert 'year = "Vuosi"' in refusal("E504", folder.values, "Vuosi,x\n2025,1\n2026,2\n", YEAR)
    refusal("E504", folder.values, "2025,1\n2026,2\n", YEAR, AGE)


def test_a_matrix_has_its_first_dimension_down_the_rows(folder):
    start, end = dim("start", "well", "ill"), dim("end", "well", "ill")
    for corner in ("", "start", "start\\end"):
        text = f"{corner},ill,well\nwell,1,9\nill,7,3\n"
        assert folder.values(text, start, end) == [[9, 1], [3, 7]]


def test_fused_headings_may_hold_several_quantities(folder):
    text = "year,Deaths 99,Deaths 100+,People 99,People 100+\n2025,1,2,3,4\n2026,5,6,7,8\n"
    assert folder.values(text, YEAR, AGE, name="deaths") == [[1, 2], [5, 6]]
    assert folder.values(text, YEAR, AGE, value="People") == [[3, 4], [7, 8]]
    assert "`deaths`, `people`" in refusal("E505", folder.values, text, YEAR, AGE)


def test_select_reaches_into_fused_headings(folder):
    assert folder.values(FUSED, YEAR, AGE, select={"Sex": "Males"}) == [[611, 402], [640.25, 415]]
    refusal("E505", folder.values, FUSED, YEAR, AGE)


def test_the_day_of_the_count_is_no_age(folder):
    text = "Year,Total People 31 Dec,30 People 31 Dec,32 People 31 Dec\n2025,9,4,5\n"
    message = refusal("E501", folder.values, text, dim("year", 2025), dim("age", 30, 31, 32))
    assert "age 31" in message


def test_two_numeric_dimensions_in_the_headings(folder):
    text = "sex,2025 99,2025 100 -,2026 99,2026 100 -\nmale,1,2,3,4\n"
    assert folder.values(text, dim("sex", "male"), AGE, YEAR) == [[[1, 3], [2, 4]]]


def test_tiers_with_names_as_pandas_writes_them(folder):
    text = "sex,male,male,female,female\nage,99,100,99,100\nyear,,,,\n2025,1,2,3,4\n"
    assert folder.values(text, dim("year", 2025), SEX, AGE) == [[[3, 4], [1, 2]]]


def test_a_row_of_units_belongs_to_the_headings(folder):
    assert folder.values("year,wage,x\n,EUR,persons\n2025,1,2\n2026,3,4\n", YEAR) == [2, 4]


def test_a_label_may_stand_alone_above_its_block(folder):
    text = "sex,age,x\nmale,,\n,99,1\n,100,2\nfemale,,\n,99,3\n,100,4\n"
    assert folder.values(text, SEX, AGE) == [[3, 4], [1, 2]]


def test_a_blank_in_a_list_is_not_taken_from_above(folder):
    text = "status,id,x\nactive,A,1\n,B,2\nretired,C,3\n"
    assert folder.labels(text, value="id", select={"status": "active"}) == ("A",)
    refusal("E501", folder.values, text, dim("id", "A", "B"), select={"status": "active"})
    assert "row 3" in refusal("E508", folder.values, "year,x\n2025,1\n,2\n", YEAR, fill="hold")


def test_select_takes_numbers_and_texts(folder):
    text = "area;rate;x\n091 Helsinki;14,0;1\n091 Helsinki;19;2\nSSS Whole country;14;3\n"
    for area in ("091 Helsinki", "helsinki", "091", 91.0):
        assert folder.values(text, select={"Area": area, "rate": 0.14 * 100}) == 1
    assert folder.values(text, select={"area": "Whole country"}) == 3
    message = refusal("E510", folder.values, text, select={"area": "Helsinki", "rate": 15.0})
    assert "`14,0`, `19`" in message
    refusal("E504", folder.values, text, select={"region": "Helsinki"})


def test_a_name_in_the_first_column_is_no_heading(folder):
    text = "name,value\ninflation,2%\ndiscount,4%\n"
    assert folder.values(text, name="inflation", select={"name": "inflation"}) == 0.02


def test_a_total_is_read_only_when_asked_for(folder):
    totals = [[1845.5, 1352], [1940.25, 1402]]
    assert folder.values(MORTALITY_DATABASE, YEAR, AGE, value="Total") == totals
    assert folder.values(BLOCKS, YEAR, AGE, select={"sex": "Total"}) == totals


def test_a_repeated_cell_names_both_rows_and_the_column_that_differs(folder):
    message = refusal("E502", folder.values, LONG, YEAR, AGE)
    assert all(part in message for part in ("row 4", "row 2", '{"sex": "female"}'))
    refusal("E502", folder.values, "year,x\n2025,1\n2026,2\n2026,2\n", YEAR)
    refusal("E502", folder.values, "year,99,100,100+\n2025,1,2,3\n2026,1,2,3\n", YEAR, AGE)
    refusal("E502", folder.values, "x\n1\n2\n")


def test_the_summary_accounts_for_all_that_was_left_out(folder):
    figures = folder.figures(BLOCKS, dim("year", 2025), SEX, dim("age", 99), labels=LABELS)
    for part in ("tabs", "totals left out: `Total`", "`year`: `2026`", "carried down", "notes"):
        assert part in figures.provenance.summary
    (note,) = figures.provenance.notes
    assert note.code == "N520"
    assert "`100 -`" in note.message
    assert not folder.figures(WIDE, *DIMS).provenance.notes


def test_members(folder):
    member = dim("member", *folder.labels(MEMBERS, value="id"))
    assert member.labels == ("007", "012")
    by_id = {"columns": {"member": "id"}}
    assert folder.values(MEMBERS, member, value="sex", value_labels=SEX, **by_id) == [0, 1]
    ages = dim("age", 65, 66)
    assert folder.values(MEMBERS, member, name="age", value_labels=ages, **by_id) == [66, 65]
    refusal("E508", folder.values, MEMBERS, member, name="age", value_labels=AGE, **by_id)
    refusal("E506", folder.values, MEMBERS, member, name="sex", **by_id)
    twice = MEMBERS + "007,Aalto,female,66,1200\n"
    assert "`007`" in refusal("E502", folder.values, twice, member, name="pension", **by_id)


@pytest.mark.parametrize(
    ("cells", "labels"),
    [
        (["3", "1", "3", "2.5"], (3, 1, 2.5)),
        (["0,5", "1"], (0.5, 1)),
        (["O\u03083"], ("Ö3",)),
        (["1", "B"], ("1", "B")),
        (["1E5", "2"], ("1E5", "2")),
        (["1.1", "1.10"], ("1.1", "1.10")),
        (["12345678901234567", "12345678901234568"], ("12345678901234567", "12345678901234568")),
        (["b", "Yhteensä", "a"], ("b", "a")),
    ],
)
def test_labels_from_a_column(folder, cells, labels):
    assert folder.labels("x;y\n" + "".join(f"{cell};1\n" for cell in cells)) == labels


def test_a_member_without_figures_is_no_footnote(folder):
    assert folder.labels("id,x\nA,1\nB,2\nC,\n\nSource: us\n", value="id") == ("A", "B", "C")
    refusal("E508", folder.labels, "id,x\nA,1\n,2\nC,3\n", value="id")


@pytest.mark.parametrize(
    ("file", "keys"),
    [
        ("finland_1998.csv", 2),
        ("finland_death_probability.csv", 2),
        ("finland_returns.csv", 1),
        ("mongolia_population.csv", 2),
        ("mongolia_published_ndc.csv", 5),
    ],
)
def test_the_librarys_files_read_as_the_csv_module_reads_them(folder, file, keys):
    headings, *_, row = csv.reader((LIBRARY / file).read_text(encoding="utf-8").splitlines())
    select = {
        heading: float(cell) if cell[0].isdigit() else cell
        for heading, cell in zip(headings[:keys], row, strict=False)
    }
    if headings[keys].isdigit():
        found = folder.values(LIBRARY / file, dim("age", *map(int, headings[keys:])), select=select)
        assert found == [float(cell) for cell in row[keys:]]
    else:
        assert folder.values(LIBRARY / file, value=headings[keys], select=select) == float(
            row[keys]
        )


@pytest.mark.parametrize(
    "text",
    [
        "Year,Age,\n,99,100\n2025,1,2\n2026,3,4\n",
        ",,A centred title\nyear,99,100\n2025,1,2\n2026,3,4\n",
        "x, by year\nyear,99,100\n2025,1,2\n2026,3,4\n",
        ",year,99,100\n,2025,1,2\nchecked,2026,3,4\n",
        "year,99 - people,100 - people\n2025,1,2\n2026,3,4\n",
        "year,q_99,q_100\n2025,1,2\n2026,3,4\nFigures are provisional, rounded, made up, and few\n",
    ],
)
def test_words_around_the_headings_take_no_figures_away(folder, text):
    assert folder.values(text, YEAR, AGE, fill="hold") == [[1, 2], [3, 4]]


def test_a_tier_may_hold_a_code_and_a_name(folder):
    text = ",091 Helsinki,,837 Tampere,\nyear,99,100,99,100\n2025,1,2,3,4\n"
    area = dim("area", "tampere", "helsinki")
    assert folder.values(text, dim("year", 2025), area, AGE) == [[[3, 4], [1, 2]]]


def test_the_first_and_last_members_are_kept(folder):
    assert folder.labels("title,id,sex\n,A,male\nDr,B,male\n,C,male\n", value="id") == tuple("ABC")
    assert folder.labels("x,y\nFund: A,1\nFund: B,2\n") == ("Fund: A", "Fund: B")
    assert folder.labels("x,y,z\nAl,male,1\nAnna Maria Berg,female,\n")[-1] == "Anna Maria Berg"


def test_a_row_that_may_sum_up_the_members_must_be_declared(folder):
    text = "x,pension\nA,1\nB,2\nTotal pensions,4\n"
    assert "row 4" in refusal("E508", folder.labels, text)
    assert folder.labels(text, labels={"Total pensions": "total"}) == ("A", "B")
    assert folder.labels(text, labels={"Total pensions": "Total pensions"})[2] == "Total pensions"


def test_notes_on_figures_that_are_easily_mistaken(folder):
    def notes(text, *dims):
        return [note.code for note in folder.figures(text, *dims).provenance.notes]

    assert notes("x (%)\n5.7\n") == ["N521"]
    assert notes("x (%)\n105%\n") == []
    assert notes("age,x\n15,1\n16,1\n20,1\n", dim("age", 15, 20)) == ["N520"]
    assert notes("year,x\n2025,1\n2026,1\n2027,1\n", YEAR) == []
