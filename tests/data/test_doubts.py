"""Whatever is left out or assumed without proof is said, and a tidy file stays quiet."""

import datetime
import io

import numpy as np
import pytest
import xlsxwriter

from pdsl.data import Files
from tests.data import samples
from tests.data.samples import DIMS, LABELS, workbook
from tests.data.support import AGE, SEX, YEAR, dim, doubts, refusal, request

IDS = dim("id", "A", "B")
DURATION = dim("duration", 1, 2, 3)


@pytest.mark.parametrize("layout", samples.TEXTS)
def test_every_cell_has_one_role(folder, layout):
    text = samples.TEXTS[layout]
    shares = folder.figures(text, *DIMS, labels=LABELS).provenance.shares
    cells = {"long": 36, "wide": 20, "fused": 26, "blocks": 38, "tiers": 17}
    # The title of the last falls into 13 words, at the spaces that part its columns.
    assert sum(share.cells for share in shares) == cells.get(layout, 13 + 30)
    assert [share.cells for share in shares if share.role == "used"] == [8]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("year,x\n2024,0\n2025,1\n2026,2\nTotal,3\n", {}),
        ("year,x\n2025,1\n2026,2\nRazem,3\n", {}),
        ("year,x\n2025,1\n2026,2\n,3\n", {}),
        ("Year,value,source\n2025,1.000,a\n2026,2.000,b\n", {}),
        ("Year,X (EUR),y (%)\n2025,1,5\n2026,2,6\n", {"unit": "EUR"}),
        ("Made with 4% interest\nyear;x;y\n2025;1,000;2,5\n2026;2,000;1\n", {}),
        ("year,w_pct\n2025,1\n2026,2\n", {"value": "w_pct"}),
        ("year,Wage (1000 EUR)\n2025,1\n2026,2\n", {"name": "wage", "unit": "kEUR"}),
        ("area,2025,2026,Ogółem\nA,1,2,3\n", {}),
    ],
)
def test_what_is_proved_stays_quiet(folder, text, options):
    figures = folder.figures(text, YEAR, **options)
    assert (figures.values.tolist(), doubts(figures)) == ([1, 2], {})


@pytest.mark.parametrize(
    ("code", "said", "text", "options"),
    [
        ("W501", "`Ålder`", "year;Ålder;Pension\n2025;1;5 st\n2026;2;6 st\n", {}),
        ("W501", "`x (spouse)`", "year,x (spouse)\n2025,1\n2026,2\n", {}),
        ("W501", "`Vuosi`", ",x\n2025,1\n2026,2\n", {"columns": {"year": "Vuosi"}}),
        ("W501", "`Non smoker`", "year,Non smoker,Smokers\n2025,1,8\n2026,2,9\n",
         {"select": {"Status": "Smoker"}}),
        ("W502", "`Prognos`", "year,x\n2025,1\n2026,2\nPrognos,7\n", {}),
        ("W502", "`Därefter`", "a,2025,2026,Därefter\nb,1,2,7\n", {}),
        ("W502", "row 5", "year,x\n2025,1\n2026,2\n\nage,y\n5,6\n", {}),
        ("W504", "1 000", "Väestö, 1 000 henkeä\nyear;x\n2025;1\n2026;2\n", {}),
        ("W504", "тыс", "year;x, тыс. руб.\n2025;1\n2026;2\n", {}),
        ("W504", "1000 EUR", "year,x\n,1000 EUR\n2025,1\n2026,2\n", {}),
        ("W504", "‰", "year,x (‰)\n2025,1\n2026,2\n", {}),
        ("W504", "MIO_EUR", "unit,year,x\nMIO_EUR,2025,1\nMIO_EUR,2026,2\n", {}),
        ("W504", "Tsd", "year,x\n2025,1\n2026,2\n\nEinheit: Tsd.\n", {}),
        ("W504", "`$1`", "year,x\n2025,$1\n2026,$2\n", {"unit": "EUR/year"}),
        ("W504", "`SEK`", "year,x,valuta\n2025,1,EUR\n2026,2,SEK\n", {}),
        ("N521", "Prozent", "Angaben in Prozent\nyear,x\n2025,1\n2026,2\n", {}),
        ("W505", "`1,000`", "year;x\n2025;1,000\n2026;2,000\n", {}),
        ("W505", "`1.000`", 'year,y,x\n2025,"1,2",1.000\n2026,3,2.000\n', {}),
        ("W506", "`2*`", "year,x\n2025,1\n2026,2*\n", {}),
        ("W507", "`sheet`", "year,x\n2025,1\n2026,2\n", {"sheet": "Data"}),
        ("W507", "`Vuosi`", "a,2025,2026\nb,1,2\n", {"columns": {"year": "Vuosi"}}),
        ("W507", "`encoding`", "year,x,ä\n2025,1,\n2026,2,\n", {"encoding": "cp1250"}),
        ("W507", "`dates`", "year,x\n2025,1\n2026,2\n", {"dates": "dmy"}),
        ("W507", "`Totl`", "year,x\n2025,1\n2026,2\n", {"labels": {"Totl": "total"}}),
    ],
)  # fmt: skip
def test_what_is_assumed_is_said(folder, code, said, text, options):
    figures = folder.figures(text, YEAR, **options)
    assert figures.values.tolist() == [1, 2]
    assert said in doubts(figures)[code]


def test_row_numbers_are_no_ages_in_silence(folder):
    text = ",x,q\n1,0,5\n2,1,6\n3,2,7\n"
    assert "`x`" in doubts(folder.figures(text, dim("age", 1, 2), name="q"))["W501"]
    assert not doubts(folder.figures(",q\n0,5\n1,6\n", dim("age", 0, 1), name="q"))


def test_a_table_beside_another_has_its_own_labels(folder):
    text = "Age,Adult,,{},Child\n18,4,,0,6\n19,5,,1,7\n20,6,,,\n"
    ages = dim("age", 0, 1)
    assert folder.values(text.format("Age"), ages, value="Child") == [6, 7]
    held = folder.figures(text.format("Ikä"), ages, value="Child", fill="hold")
    assert "`Ikä`" in doubts(held)["W501"]
    close = text.format("Child age").replace(",,", ",")
    assert "`Child age`" in doubts(folder.figures(close, ages, value="Child", fill="hold"))["W501"]
    unlike = "female,,,male,\nage,q,,age,q\n99,1,,100,2\n100,3,,99,4\n"
    refusal("E505", folder.values, unlike, AGE, SEX, value="q")


def test_fill_does_not_stand_in_for_a_column_that_was_not_understood(folder):
    text, age = "age,1,2,Slutlig\n99,0.1,0.2,0.5\n", dim("age", 99)
    assert "`Slutlig`" in refusal("E508", folder.values, text, age, DURATION, fill="hold")
    assert folder.values(text, age, DURATION, labels={"Slutlig": 3.0}) == [[0.1, 0.2, 0.5]]
    held = folder.figures(text, age, DURATION, labels={"Slutlig": "total"}, fill="hold")
    assert (held.values.tolist(), doubts(held)) == ([[0.1, 0.2, 0.2]], {})


@pytest.mark.parametrize("text", ["a,1,2,Ult\nb,1,2,3\n", "duration,x\n1,1\n2,2\nUlt,3\n"])
def test_what_adds_up_by_chance_is_not_filled_over_in_silence(folder, text):
    assert "`Ult`" in doubts(folder.figures(text, DURATION, fill="hold"))["N522"]


def test_terms_in_another_unit_are_not_another_quantity(folder):
    text, terms = "a,1 мес,6 мес,1 yr,2 yr\nb,1,2,3,4\n", dim("term", 0.5, 1, 2)
    assert folder.values(text, terms, fill="hold") == [2, 3, 4]
    unknown = text.replace("мес", "кварт")
    assert "`6 кварт`" in refusal("E508", folder.values, unknown, terms, fill="hold")


def test_no_line_is_drawn_between_members(folder):
    text, options = "id,x\n1,100\n2,\n3,900\n", {"fill": "linear", "columns": {"a": "id"}}
    said = refusal("E501", folder.values, text, dim("a", 1, 2, 3), listed=frozenset("a"), **options)
    assert "between members" in said
    unclear = folder.figures(
        text.replace("id", "a"), dim("a", 1, 2, 3), listed=frozenset("a"), fill="linear"
    )
    assert "`a`" in doubts(unclear)["W508"]
    assert "W507" in doubts(folder.figures("id,x\nA,1\nB,2\n", IDS, fill="hold"))


def test_a_code_for_a_missing_figure(folder):
    text = "year,x\n2025,10\n2026,-999.0\n"
    assert "`-999`" in doubts(folder.figures(text, YEAR))["W506"]
    for meaning, last in [("blank", 10), (0.0, 0), (-999.0, -999)]:
        figures = folder.figures(text, YEAR, labels={"-999": meaning}, fill="hold")
        assert (figures.values.tolist(), doubts(figures)) == ([10, last], {})


def test_an_entry_for_a_label_leaves_the_figures_alone(folder):
    assert folder.values("age,x\n1,2\n2,1\n", AGE, labels={"1": 99.0, "2": 100.0}) == [2, 1]


@pytest.mark.parametrize("cell", ["12 kg", "ca. 12", "n.b."])
def test_no_remedy_turns_a_figure_into_nothing(folder, cell):
    assert ": 0}" not in refusal("E506", folder.values, f"year;x\n2025;1\n2026;{cell}\n", YEAR)


def test_select_reads_a_number_with_its_columns_mark(folder):
    text = "factor;x\n1,250;7\n2,5;8\n"
    assert folder.values(text, select={"factor": 1.25}) == 7
    refusal("E510", folder.values, text, select={"factor": 1250.0})


def test_select_says_that_it_leaves_out_blanks_below_its_label(folder):
    found = folder.listing("a,id\nN,1\n,2\nS,3\n", value="id", select={"a": "N"})
    assert "blank in row 3" in doubts(found)["W502"]


@pytest.mark.parametrize(
    ("rows", "labels", "code"),
    [
        ("A1;;100 A2;;200 Eindtotaal;;300", "A1 A2", "W503"),
        ("A1;;130 A2;;215 合計;;345", "A1 A2", "N522"),
        ("Všichni;;345 A1;;130 A2;;215", "A1 A2", "N522"),
        ("A1;Aho;130 A2;Aho;215 ;;345", "A1 A2", "N522"),
        ("K7Q2;10;31000 B4XM;12;45500 TRWD;22;52300 H9LC;5;28100", "K7Q2 B4XM TRWD H9LC", None),
        ("S500;;0,3 F100;;0,2 Gilts;;0,5", "S500 F100 Gilts", None),
        ("A1;0,4;130 A2;0,6;215 Razem;;345", "A1 A2", "N522"),
        ("A1;1;100 A2;0;200 Razem;;300", "A1 A2", "W503"),
        ("S500;;30 F100;;20 Gilts;;50", "S500 F100 Gilts", "W503"),
        ("101;a;1130 102;b;2275 999;Összesen;3405", (101, 102, 999), "W503"),
        ("Temporal;;10 Parcial;;20 Total;;50", "Temporal Parcial", "W503"),
        ("Male;;79 Female;;84 Total;;82", "Male Female", None),
        ("T1;;120 T2;;340 Legacy;;75", "T1 T2 Legacy", None),
        ("A1;a;100 A2;b;200 ;;300", "A1 A2", "N522"),
        ("A1;;100 A2;;200 A3;;600 Snitt;;300", "A1 A2 A3", "W503"),
        ("A1;;10 A2;;25 Północ;;35 B1;;7 B2;;9 Południe;;16 Razem;;51", "A1 A2 B1 B2", "N522"),
        ("Aho;;101 Berg;;230 Cruz;;76 Összesen;;407", "Aho Berg Cruz", "N522"),
        ("A1;;1.250,5 A2;;980 Celkem;;2.230,5", "A1 A2", "N522"),
        ("A1;;100 Eindtotaal;;100", "A1 Eindtotaal", "W503"),
        ("A1;;100 A2;;200 Antal;;2", "A1 A2 Antal", "W503"),
        ("A1;a;100 A2;b;200 2;Celkem;300", "A1 A2", "W503"),
        ("A1;a;100 A2;b;200 2;Total;300", "A1 A2", None),
        ("A1;;100 A2;;200 A3;;300", "A1 A2 A3", None),
        ("A;;100 B;;200 C;;300", "A B C", None),
        ("Aho;;100 Berg;;200 Razem;;300", "Aho Berg Razem", "W503"),
        ("A1;;101 A2;;230 A3;;76 Z9;;407", "A1 A2 A3 Z9", "W503"),
        ("A1;;1 A2;;2 A3;;4 Övriga;;9", "A1 A2 A3 Övriga", "W503"),
        ("EUR;;100 ALL;;50 USD;;25", "EUR USD", "W503"),
    ],
)
def test_a_total_among_members_is_proved_from_the_figures(folder, rows, labels, code):
    path, files = folder.save("id;name;x\n" + rows.replace(" ", "\n")), Files()
    found = files.labels(path, request(name="id"))
    labels = tuple(labels.split()) if isinstance(labels, str) else labels
    assert (found.labels, [*doubts(found)]) == (labels, [code] if code else [])
    figures = files.figures(path, request(dim("id", *found.labels)))
    assert (figures.values.shape, doubts(figures)) == ((len(found.labels),), {})


@pytest.mark.parametrize("columns", [1, 3])
def test_random_identifiers_lose_no_member_to_a_chance_sum(folder, columns):
    random = np.random.default_rng(columns)
    ids = dict.fromkeys(map("".join, random.choice(list("ABCDEFGHKLMNPQ23456789"), (1000, 5))))
    rows = (",".join([each, *map(str, random.integers(0, 41, columns))]) for each in ids)
    found = folder.listing("\n".join([",".join(["id", *"abc"[:columns]]), *rows]), name="id")
    assert (found.labels, doubts(found)) == (tuple(ids), {})


def test_the_range_above_a_gap_counts_a_cell_with_a_line_break_as_one_row(folder):
    members = 'id,address,x\nA1,"1 High St\nLeeds",12000\nA2,"2 Low St\nYork",15500\nA3,Hull,9100\n'
    text = members + '\nB1,"a\nrate",0.02\nB2,rate,0.03\nB3,rate,0.05\n'
    (doubt,) = folder.listing(text, name="id").provenance.notes
    assert 'range = "A1:C4"' in doubt.remedy
    assert folder.labels(text, name="id", range="A1:C4") == ("A1", "A2", "A3")


def test_decimal_commas_do_not_pass_for_separators(folder):
    text = 'id;name;x\nA;"Aho";10,5\nB;"two\nlines";11,5\nC;Jo;12,5\nD;Jo;13,5\n'
    assert folder.values(text, dim("id", *"ABCD")) == [10.5, 11.5, 12.5, 13.5]


def test_the_user_has_the_last_word_on_a_total(folder):
    text = "id,x\nEUR,100\nALL,50\nRest,100\n"
    found = folder.listing(text, name="id", labels={"ALL": "ALL", "Rest": "total"})
    assert (found.labels, doubts(found)) == (("EUR", "ALL"), {})


def test_a_last_member_without_figures_is_no_note(folder):
    text = "id,x\nMember One,1\nMember Two,2\nMember Three B,\n"
    assert folder.labels(text, name="id")[-1] == "Member Three B"
    unlike = folder.listing("id,x\nAho,1\nBerg,2\nvan der Berg,\n", name="id")
    assert "`van der Berg`" in doubts(unlike)["W502"]


def test_a_wholly_empty_column_can_be_left_blank(folder):
    assert str(folder.values("id,x\nA,\nB,\n", IDS, fill="blank")) == "[nan, nan]"
    refusal("E501", folder.values, "id,x\n1,1\n2,2\n", IDS, fill="blank")


def test_cells_that_are_out_of_line_with_their_column(folder):
    rows = [["year", "x"], [2025, 0.05], [2026, 6]]
    for formats, code, said in [
        ({"B2": "0%"}, "W506", "`6`"),
        ({"B2": '0"%"', "B3": '0"%"'}, "N521", "format"),
        ({"B2": "[$€-x-euro2] 0", "B3": "[$£-809]0"}, "W506", "£"),
    ]:
        assert said in doubts(folder.figures(workbook(formats=formats, Data=rows), YEAR))[code]
    rows[0][1], rows[2][1] = "x (%)", 0.06
    assert not doubts(folder.figures(workbook(formats={"B2": "0%", "B3": "0%"}, Data=rows), YEAR))


def test_a_bare_figure_far_above_the_percentages(folder):
    assert "`0.5`" in doubts(folder.figures("year,x\n2025,0.4%\n2026,0.5\n", YEAR))["W506"]
    assert not doubts(folder.figures("year,x\n2025,4%\n2026,0.05\n", YEAR))


def test_dates_of_which_excel_has_converted_half(folder):
    rows = [["id", "x"], ["A", "15/04/1960"], ["B", datetime.date(1972, 3, 2)]]
    assert "swapped" in doubts(folder.figures(workbook(Data=rows), IDS, kind="date"))["W506"]
    assert "W507" in doubts(folder.figures(workbook(Data=[["x"], [1.5]]), decimal=","))


def test_a_merged_figure_holds_for_each_of_its_cells(folder):
    rows = [["age", "x"], [1, 0.1], [2], [3, 0.4]]
    figures = folder.figures(
        workbook(merged=["B2:B3"], Data=rows), dim("age", 1, 2, 3), fill="linear"
    )
    assert figures.values.tolist() == [0.1, 0.1, 0.4]
    assert "merged" in doubts(figures)["W506"]


def test_raised_footnote_marks_and_hidden_rows(folder):
    saved = io.BytesIO()
    with xlsxwriter.Workbook(saved) as book:
        sheet, raised = book.add_worksheet(), book.add_format({"font_script": 1})
        sheet.write_row("A1", ["year", "x"])
        sheet.write_row("A2", [2025, 480])
        sheet.write_rich_string("A3", "2026", raised, "2)")
        sheet.write_rich_string("B3", "495", raised, "1")
        sheet.set_row(1, options={"hidden": True})
    figures = folder.figures(saved.getvalue(), YEAR)
    assert figures.values.tolist() == [480, 495]
    hidden, marked = (note.message for note in figures.provenance.notes)
    assert ("row 2" in hidden, "`495¹`" in marked) == (True, True)


def test_a_label_left_over_where_one_is_missing(folder):
    figures = folder.figures("sex,x\nfemale,1\nMies,2\n", SEX, fill="blank")
    assert "`Mies`" in doubts(figures)["W502"]
