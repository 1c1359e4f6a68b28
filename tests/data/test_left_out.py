"""Nothing that may belong to a reading is passed over or filled in silence, and remedies work."""

import re

import pytest

from tests.data.samples import EXPORT, XTBML, workbook
from tests.data.support import YEAR, dim, doubts, refusal

AGES, DURATIONS = dim("age", 60, 61), dim("duration", 1, 2, 3)
SELECT = "Select\nAge,1,2\n60,0.001,0.002\n61,0.002,0.003\n"
ULTIMATE = "Ultimate\nAge,q\n62,0.009\n63,0.01\n"


def offered_range(answer):
    (note,) = answer.provenance.notes
    return re.search('range = "(.*?)"', note.remedy)[1]


@pytest.mark.parametrize(
    ("above", "last"),
    [
        (["Eva Roos", "Tom Kok"], "Liesbeth Maria van den Oever"),
        (["Roos", "Kok"], "Pensioenfonds voor de kleine bouw B.V."),
        (["11 Eva Roos", "12 Tom Kok"], "13 Lies-Marie van den Oever"),
    ],
)
def test_a_last_member_with_a_long_name_and_no_figure(folder, above, last):
    text = f"id;pension\n{above[0]};100\n{above[1]};250\n{last};\n"
    found = folder.listing(text, value="id")
    assert last in doubts(found)["W502"]
    settled = folder.listing(text, value="id", range=offered_range(found))
    assert (list(settled.labels), doubts(settled)) == (above, {})


@pytest.mark.parametrize(
    ("first", "note"),
    [
        ("Eva Roos", "All of these amounts are provisional."),
        ("Eva Roos", "Taken from the register in 2025"),
        ("A-1", "Taken from the register of the fund"),
    ],
)
def test_a_footnote_is_no_member(folder, first, note):
    text = f"id;pension\n{first};100\n{first * 2};250\n{note};\n"
    found = folder.listing(text, value="id")
    assert (len(found.labels), doubts(found)) == (2, {})


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (f"{SELECT}\n{ULTIMATE}", {"table": 1}),
        (f"{ULTIMATE}\n{SELECT}", {"table": "Select", "fill": "step"}),
        (f"{SELECT}\n{ULTIMATE}", {"range": "A2:C4"}),
        (
            "Age,1,2,,Age,Ultimate\n60,0.001,0.002,,62,0.009\n61,0.002,0.003,,63,0.01\n",
            {"table": 1},
        ),
    ],
)
def test_fill_does_not_pass_over_an_ultimate_table(folder, text, options):
    options = {"fill": "hold"} | options
    assert "carries duration 2" in doubts(folder.figures(text, AGES, DURATIONS, **options))["W502"]
    assert doubts(folder.figures(text, AGES, dim("duration", 1, 2), **options)) == {}


@pytest.mark.parametrize("text", [EXPORT, XTBML], ids=["CSV", "XTbML"])
def test_nor_over_that_of_the_society_of_actuaries(folder, text):
    dims = dim("age", 99), dim("duration", 1, 2, 3, 4)
    assert "`Ultimate`" in doubts(folder.figures(text, *dims, table="Select", fill="hold"))["W502"]
    older = folder.figures(text, dim("age", 99, 100, 101), table="Ultimate", fill="hold")
    assert "W502" not in doubts(older)


def test_nor_over_a_sheet_of_ultimate_rates(folder):
    book = workbook(
        Select=[["Age", 1, 2], [60, 1, 2], [61, 2, 3]], Ultimate=[["Age", "q"], [62, 9]]
    )
    figures = folder.figures(book, AGES, DURATIONS, sheet="Select", fill="hold")
    assert "`Ultimate`" in doubts(figures)["W502"]


def test_a_table_of_the_same_kind_is_no_ultimate_table(folder):
    text = f"{SELECT}\n{SELECT.replace('Select', 'Smokers')}"
    assert doubts(folder.figures(text, AGES, DURATIONS, table=1, fill="hold")) == {}


@pytest.mark.parametrize(
    "text",
    ["Age,1,2,All\n60,1,2,5\n", "Age,duration,x\n60,1,1\n60,2,2\n60,All,5\n"],
    ids=["wide", "long"],
)
def test_all_after_the_durations_is_no_total_unless_it_adds_up(folder, text):
    dims = dim("age", 60), DURATIONS
    assert "`All`" in doubts(folder.figures(text, *dims, fill="hold"))["W502"]
    named = folder.figures(text, *dims, fill="hold", labels={"All": 3.0})
    assert (named.values.tolist(), doubts(named)) == ([[1, 2, 5]], {})
    assert doubts(folder.figures(text.replace("5", "3"), *dims, fill="hold")) == {}


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("1,0.1,0.2\n2,0.3,0.4\n", {}),
        ("2025,2026\n0.1,0.2\n0.3,0.4\n", {}),
        ("1,2,3\n0.1,0.2,0.9\n0.3,0.4,0.9\n", {}),
        ("0,2025,2026\n1,0.1,0.2\n2,0.3,0.4\n", {}),
        ("9,2025,2026\n1,0.1,0.2\n2,0.3,0.4\n", {}),
        ("0,12,24\n1,0.1,0.2\n2,0.3,0.4\n", {}),
        ("Returns,,,\n,,,\n,1,0.1,0.2\n,2,0.3,0.4\n", {}),
        ("7,7,7\n1,0.1,0.2\n2,0.3,0.4\n7,7,7\n", {"range": "A2:C3"}),
    ],
)
def test_the_remedy_for_labels_in_a_bare_block_cuts_off_only_them(folder, text, options):
    cells = offered_range(folder.paths(text, YEAR, headings=False, **options))
    paths = folder.paths(text, YEAR, headings=False, range=cells)
    assert (paths.values.tolist(), doubts(paths)) == ([[0.1, 0.2], [0.3, 0.4]], {})


@pytest.mark.parametrize(("name", "heading"), [("member", "Vers.-Nr."), ("k", "Policy no.")])
def test_no_line_is_drawn_between_declared_members(folder, name, heading):
    text, members = f"{heading},x\n1,100\n2,\n3,900\n", dim(name, 1, 2, 3)
    options = {"columns": {name: heading}}
    assert "between members" in refusal(
        "E501", folder.values, text, members, fill="linear", **options
    )
    assert "linear" not in refusal("E501", folder.values, text, members, **options)


def test_members_are_filled_along_their_own_terms(folder):
    text = "member,1,2,3\n1,1,1,1\n2,10,,30\n3,1,1,1\n"
    figures = folder.figures(text, dim("member", 1, 2, 3), dim("term", 1, 2, 3), fill="linear")
    assert (figures.values[1].tolist(), doubts(figures)) == ([10, 20, 30], {})


@pytest.mark.parametrize(
    ("text", "labels", "is_doubted"),
    [
        ("k,x\n1,1\n2,\n3,3\n", (1, 2, 3), True),
        ("k,x\n10,1\n20,\n30,3\n", (10, 20, 30), True),
        ("k,name,x\n2001,Eva,1\n2002,Tom,\n2003,Els,3\n", (2001, 2002, 2003), True),
        ("Nr,x\n2001,1\n2002,\n2003,3\n", (2001, 2002, 2003), True),
        ("k,x\n2001,1\n2002,\n2003,3\n", (2001, 2002, 2003), False),
        ("Policy year,x\n1,1\n2,\n3,3\n", (1, 2, 3), False),
        ("k,x\n1,1\n3,3\n5,5\n", (1, 2, 3), False),
        ("k,x\n0.5,1\n1.5,3\n", (0.5, 1, 1.5), False),
    ],
)
def test_a_line_is_doubted_unless_the_labels_are_a_measure(folder, text, labels, is_doubted):
    columns = {"k": text.partition(",")[0]}
    figures = folder.figures(text, dim("k", *labels), fill="linear", columns=columns)
    assert (figures.values.tolist(), list(doubts(figures))) == ([1, 2, 3], ["W508"] * is_doubted)


def chosen(folder, wanted, other):
    text = f"fund;id\n{wanted};1\n{other};2\nWest;3\n{other};4\n"
    return doubts(folder.listing(text, value="id", select={"fund": wanted}))


@pytest.mark.parametrize(
    ("wanted", "other"),
    [
        ("Oost", "Oost*"),
        ("Oost¹", "Oost"),
        ("Köln", "Koln"),
        ("Köln", "Koeln"),
        ("St. Gallen", "St-Gallen"),
        ("2025", "2025*"),
    ],
)
def test_select_names_near_misses(folder, wanted, other):
    assert f"`{other}` in rows 3, 5," in chosen(folder, wanted, other)["W502"]


@pytest.mark.parametrize("mark", ["〃", '""""', "-„-", "dito", "Idem", "''"])
def test_select_names_ditto_marks_below_its_label(folder, mark):
    assert " in row 3," in chosen(folder, "Oost", mark)["W502"]


@pytest.mark.parametrize(
    ("wanted", "other"),
    [("A", "A+"), ("Plan (a)", "Plan (b)"), ("1.1", "11"), ("65", "65 and over"), ("CA", "ID")],
)
def test_other_labels_are_no_near_misses(folder, wanted, other):
    assert chosen(folder, wanted, other) == {}


def test_a_near_miss_that_another_selector_leaves_out_is_harmless(folder):
    text, select = "fund,sex,id\nOost,f,1\nOost*,m,2\n", {"fund": "Oost", "sex": "f"}
    assert doubts(folder.listing(text, value="id", select=select)) == {}


@pytest.mark.parametrize(
    "text",
    [
        "Title\n;;Count;Rate\nage;Period;number;years\n60;2025;7;1\n61;2025;8;2\n",
        ";Topic;A;B;Rate;C\nage;Period;;;years;number\n60;2025;7;7;1;9\n61;2025;8;8;2;9\n",
        ";Topic;A;Rate;C\nage;Period;number;;years\n60;2025;7;1;9\n61;2025;8;2;9\n",
        ";Base table;;Rate\nage;Males;Females;\n60;7;8;1\n61;7;8;2\n",
    ],
)
def test_a_name_may_stand_above_the_row_of_headings(folder, text):
    assert folder.values(text, AGES, value="Rate") == [1, 2]


def test_flags_in_columns_of_their_own(folder):
    text = (
        "Unit of measure,,Number,,\n,,,,\nTIME,2025,,2026,\nGEO (Labels),,,,\n"
        "Malta,1,,2,p\nItaly,3,e,4,bp\n"
    )
    options = {"columns": {"geo": "GEO (Labels)"}}
    assert folder.values(text, dim("geo", "Malta", "Italy"), YEAR, **options) == [[1, 2], [3, 4]]


def test_a_row_of_errors_is_no_part_of_the_headings(folder):
    text = "years:,0.5,1\n,#VALUE!,#VALUE!\n2025-01-02,5,6\n2025-01-03,7,8\n"
    assert folder.values(text, dim("term", 0.5, 1), select={"years:": "2025-01-03"}) == [7, 8]


@pytest.mark.parametrize(
    "periods",
    ["2025,2026,2025 Q1,2025 Q2,2025 JAN", "2025JJ00,2026JJ00,2025KW01,2025KW02,2025MM01"],
)
def test_of_mixed_periods_the_models_own_are_read(folder, periods):
    text = "year,x\n" + "".join(f"{p},{n}\n" for n, p in enumerate(periods.split(","), 1))
    year = dim("year", 2025)
    for dims, values in [
        ((YEAR,), [1, 2]),
        ((year, dim("quarter", 1, 2)), [[3, 4]]),
        ((year, dim("month", 1)), [[5]]),
    ]:
        figures = folder.figures(text, *dims)
        assert (figures.values.tolist(), doubts(figures)) == (values, {})


def test_a_first_quarter_does_not_stand_for_a_year_that_the_series_lacks(folder):
    refusal("E501", folder.values, "year,x\n2025,1\n2025 Q1,2\n2026 Q1,3\n", YEAR)
