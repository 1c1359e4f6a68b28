"""Sheets as people save them: with subtotals, with other tables beside them, and with scales."""

from pathlib import Path

import pytest

from tests.data.samples import workbook
from tests.data.support import YEAR, dim, doubts, refusal

AGES = dim("age", 60, 61)
FIGURES = "year,x\n2025,1\n2026,2\n"
PROSE = "The figures come from the register of the scheme, which has 1.5 million members. " * 3
OLD_WORKBOOK = Path(__file__).with_name("wages.xls").read_bytes()
"""The years 2025 and 2026, with 1.5 and 2.5 in column `x`. Written with xlwt."""


def census(rows):
    return "id,x\n" + "".join(f"{row}\n" for row in rows.split("; "))


@pytest.mark.parametrize(
    "rows",
    [
        "Nord,300; Meier,100; Huber,200; Ost,750; Kurz,750; Gesamtergebnis,1050",
        "Meier,100; Huber,200; 2024 Ergebnis,300; Kurz,750; 2025 Ergebnis,750; Razem,1050",
        "Total,1050; Nord,300; Meier,100; Huber,200; Ost,750; Kurz,750",
    ],
)
def test_subtotals_that_add_up_to_the_total_are_left_out(folder, rows):
    listing = folder.listing(census(rows), value="id")
    assert listing.labels == ("Meier", "Huber", "Kurz")
    assert "N522" in doubts(listing)


@pytest.mark.parametrize(
    ("rows", "named"),
    [
        ("1,100; 2,250; 3,300; 9999,650", "9999"),
        ("1,100; 2,250; 3,300; 3 members,650", "3 members"),
        ("101,100; 102,200; Razem 2025,300", "Razem 2025"),
        ("Anna,100; Bert,250; Carl,310; Gemiddelde,220", "Gemiddelde"),
        ("North,105; South,212; East,333; Ogółem,651", "Ogółem"),
        ("North,300; Anna,100; Bert,200; South,751; Carl,350; Dora,401", "South"),
        ("North,105; South,212; of which city,50; East,333; Total,650", "700"),
    ],
)
def test_a_row_that_may_count_others_again(folder, rows, named):
    assert named in doubts(folder.listing(census(rows), value="id"))["W503"]


@pytest.mark.parametrize(
    "rows",
    [
        "1,1; 2,1; 3,2; 4,1; 5,1; 6,2; 7,4",
        "A7,100; A8,200; A9,300; A10,600",
        "North,1; South,2; East,6; Total,3",
    ],
)
def test_sums_by_chance_and_averages_stay_quiet(folder, rows):
    listing = folder.listing(census(rows), value="id")
    assert (len(listing.labels), doubts(listing)) == (rows.count(";") + ("Total" not in rows), {})


def test_one_average_by_chance_among_several_columns_stays_quiet(folder):
    text = "id,age,children,x\nAnna,40,2,1700\nBertil,45,1,1900\nCarl,52,0,3700\nEva,70,1,2200\n"
    assert doubts(folder.listing(text, value="id")) == {}


def test_a_last_member_without_a_figure_is_not_lost_as_a_note(folder):
    assert "`A3`" in doubts(folder.listing("id,x\nA1,1\nA2,2\n\nA3,\n", value="id"))["W502"]


def test_a_row_that_numbers_the_columns(folder):
    text = "id,age,x\n1,2,3\n101,60,100\n102,61,200\n"
    assert "number the columns" in doubts(folder.listing(text, value="id"))["W502"]
    for meaning, labels in [("total", (101, 102)), (1.0, (1, 101, 102))]:
        listing = folder.listing(text, value="id", labels={"1": meaning})
        assert (listing.labels, doubts(listing)) == (labels, {})
    table, ages = "age,lx,x\n1,2,3\n60,100,0.1\n61,90,0.2\n", dim("age", 59, 60)
    assert "W502" in doubts(folder.figures(table, ages, fill="linear hold"))
    assert folder.values(table, ages, fill="linear hold", labels={"1": "total"}) == [0.1, 0.1]


@pytest.mark.parametrize("heading", ["Age", "age2", "duration"])
def test_another_table_right_below(folder, heading):
    text, ages = f"age,x\n60,0.1\n61,0.2\n{heading},lapse\n62,5\n", dim("age", 60, 61, 62)
    assert "row 4" in (message := doubts(folder.figures(text, ages))["W502"])
    assert "another table" in message
    assert folder.values(text.replace("0.2\n", "0.2\n\n"), AGES, table=1) == [0.1, 0.2]


def test_a_remark_between_the_rows_can_be_confirmed(folder):
    text = "year,x\n2025,1\nBreak,see note\n2026,2\n"
    figures = folder.figures(text, YEAR, labels={"Break": "total"})
    assert (figures.values.tolist(), doubts(figures)) == ([1, 2], {})


@pytest.mark.parametrize(
    ("text", "rival"),
    [
        ("age,q,,Alter,x\n60,.1,,20,.06\n61,.2,,21,.07\n", "Alter"),
        ("age,q,age f,x\n60,.1,61,.06\n61,.2,62,.07\n", "age f"),
    ],
)
def test_figures_of_a_table_beside_the_labels(folder, text, rival):
    assert f"`{rival}`" in doubts(folder.figures(text, AGES))["W501"]


def test_a_name_over_the_columns_of_a_square_matrix(folder):
    dims = dim("from", "a", "b"), dim("to", "a", "b")
    assert folder.values(",From,\n,a,b\na,1,2\nb,3,4\n", *dims) == [[1, 3], [2, 4]]


def test_a_remedy_does_not_offer_row_numbers_as_ages(folder):
    text = "No.,Alter,x\n1,0,0.5\n2,1,0.7\n3,2,0.6\n"
    assert 'age = "Alter"' in refusal("E504", folder.values, text, dim("age", 1, 2))


def test_an_age_between_single_years_is_noted(folder):
    assert "60.5" in doubts(folder.figures("age,x\n60,1\n60.5,9\n61,2\n", AGES))["N520"]


@pytest.mark.parametrize("name", ["grid", "number", "persons"])
def test_labels_that_may_be_a_measure_are_filled_with_a_warning(folder, name):
    text, listed = f"{name},x\n1,100\n2,\n3,900\n", frozenset([name])
    figures = folder.figures(text, dim(name, 1, 2, 3), listed=listed, fill="linear")
    assert (figures.values.tolist(), list(doubts(figures))) == ([100, 500, 900], ["W508"])


@pytest.mark.parametrize(
    "content",
    [
        f'"{PROSE}Amounts are in thousands of euros."\n{FIGURES}',
        f'{FIGURES}\n"Note: {PROSE}Rates are per 1,000."\n',
        f"Rates (×10⁻³)\n{FIGURES}",
        f"Rates (1e-3)\n{FIGURES}",
        f"Rates in o/oo\n{FIGURES}",
        "year,x,,in thousands\n2025,1,,\n2026,2,,\n",
        "year,x\nThousands,\n2025,1\n2026,2\n",
        workbook(S=[["Unit:", 1000], [], ["year", "x"], [2025, 1], [2026, 2]]),
        workbook(
            S=[["year", "x"], [2025, 1], [2026, 2]],
            formats=dict.fromkeys(["B2", "B3"], '0" million"'),
        ),
    ],
    ids=range(9),
)
def test_a_scale_is_noticed_wherever_it_stands(folder, content):
    figures = folder.figures(content, YEAR)
    assert (figures.values.tolist(), list(doubts(figures))) == ([1, 2], ["W504"])


def test_a_scale_in_the_heading_above_a_range(folder):
    text = FIGURES.replace("x", "x (thousands)")
    assert "W504" in doubts(folder.figures(text, YEAR, range="B2:B3", headings=False))


def test_what_only_looks_like_a_scale_stays_quiet(folder):
    shortened = workbook(
        S=[["year", "x"], [2025, 1000], [2026, 2000]],
        formats=dict.fromkeys(["B2", "B3"], '#,##0,"k"'),
    )
    for content in (f'"{PROSE}"\n{FIGURES}', shortened):
        assert doubts(folder.figures(content, YEAR)) == {}


def test_an_old_workbook(folder):
    assert folder.values(OLD_WORKBOOK, YEAR) == [1.5, 2.5]


def test_a_damaged_old_workbook_is_refused_without_the_panic(folder, capfd):
    refusal("E503", folder.values, OLD_WORKBOOK[:1457] + b"\xff" + OLD_WORKBOOK[1458:], YEAR)
    assert capfd.readouterr().err == ""
