"""Rows and columns that may be another table, a pivot table's summaries, or a missing label.

Each remedy is followed, and must give the right figures without a doubt.
"""

import re
import statistics

import pytest

from pdsl.data import Files
from tests.data.samples import workbook
from tests.data.support import SEX, dim, doubts, refusal, request

AGES, YEARS = dim("age", 60, 61, 62, 63), dim("year", 2025, 2026, 2027)
GROUPS = {"Nord": {"Meier": 1013, "Huber": 2307}, "Ost": {"Lang": 4110, "Kurz": 7541, "Roth": 3339}}
MEMBERS = GROUPS["Nord"] | GROUPS["Ost"]


def lines(text):
    return text.replace(" / ", "\n") + "\n"


def offered(remedy):
    """The first `labels` and the first `range` that a remedy gives."""
    entries = re.search(r"labels = \{(.*?)\}", remedy)
    labels = dict(re.findall(r'"(.*?)": "?([^",]*)"?', entries[1])) if entries else {}
    cells = re.search(r'range = "(.*?)"', remedy)
    return {k: float(v) if v.isdecimal() else v for k, v in labels.items()}, cells and cells[1]


def only_doubt(answer, code):
    (note,) = answer.provenance.notes
    assert note.code == code, note.message
    return note


def pivot(summary, *, above=True, total="Végösszeg"):
    rows = []
    for group, members in GROUPS.items():
        head = [f"{group},{summary(members.values()):.0f}"]
        rows += head * above + [f"{n},{x}" for n, x in members.items()] + head * (not above)
    rows += [f"{total},{summary(MEMBERS.values()):.0f}"] * bool(total)
    return "\n".join(["id,x", *rows])


@pytest.mark.parametrize("above", [True, False])
def test_averages_of_groups_and_of_all_are_left_out(folder, above):
    listing = folder.listing(pivot(statistics.mean, above=above), value="id")
    assert listing.labels == tuple(MEMBERS)
    assert all(name in only_doubt(listing, "N522").message for name in [*GROUPS, "Végösszeg"])


@pytest.mark.parametrize(
    "text",
    [
        pivot(max),
        pivot(min),
        pivot(len),
        pivot(statistics.mean, total=""),
        *(
            "id,x\n" + "".join(f"{n},{x}\n" for n, x in [*MEMBERS.items(), ("Σύνολο", last)])
            for last in (7541, 1013, 5)
        ),
        "id,x\nOgółem,3662\n" + "".join(f"{n},{x}\n" for n, x in MEMBERS.items()),
    ],
    ids=range(8),
)
def test_summaries_that_may_be_members(folder, text):
    listing = folder.listing(text, value="id")
    labels, _ = offered(listing.provenance.notes[0].remedy)
    if "N522" not in doubts(listing):
        first = next(iter(labels))
        assert first in only_doubt(listing, "W503").message
        kept = folder.listing(text, value="id", labels={first: first})
        assert (kept.labels, doubts(kept)) == (listing.labels, {})
        listing = folder.listing(text, value="id", labels=labels)
        assert doubts(listing) == {}
    assert listing.labels == tuple(MEMBERS)


@pytest.mark.parametrize(
    "text",
    [
        "id,x / Land,1080 / Nord,330 / Meier,100 / Huber,230 / Ost,750 / Lang,750 / Stadt,743 / "
        "West,743 / Kurz,410 / Roth,333 / Razem,1823",
        "id,n,x / Nord,2,165 / Meier,1,100 / Huber,1,230 / Ost,3,497.67 / Lang,1,750 / "
        "Kurz,1,410 / Roth,1,333 / 総計,5,364.6",
        "group,id,x / Nord,Meier,100 / ,Huber,230 / Nord Ergebnis,,165 / Ost,Lang,750 / "
        ",Kurz,410 / ,Roth,333 / Ost Ergebnis,,497.67 / Gesamtergebnis,,364.6",
        "id,x,seen / Nord,165,ok / Meier,100,ok / Huber,230,ok / Ost,497.67,ok / Lang,750,ok / "
        "Kurz,410,ok / Roth,333,ok / Celkem,364.6,ok",
    ],
    ids=["three levels", "counts and averages", "in tabular form", "with remarks"],
)
def test_other_forms_of_pivot_table(folder, text):
    assert folder.labels(lines(text), value="id") == tuple(MEMBERS)


def test_a_pivot_table_whose_rows_are_numbered(folder):
    assert len(Files().rows(folder.save(pivot(statistics.mean)), request()).labels) == 5


@pytest.mark.parametrize(
    "figures", ["25 25 45 45 56", "700 700 1000 1000 1300 2900 3000 3000", "1 0 1 1 0 1 1 0"]
)
def test_ties_make_no_pivot_table(folder, figures):
    names = ["Aho", "Berg", "Cruz Diaz", "Ek", "Falk", "Gran", "Holm", "Ilves"]
    rows = "".join(f"{n},{x}\n" for n, x in zip(names, figures.split(), strict=False))
    assert doubts(folder.listing("id,x\n" + rows, value="id")) == {}


@pytest.mark.parametrize(
    "between", ["Naiset,", "/ Tabela 2,", "Table B: women,", "/ age,x", "Kvinnor, / age,x"]
)
def test_ages_that_carry_on_in_another_block(folder, between):
    text = lines(f"age,x / 60,1 / 61,2 / {between} / 62,3 / 63,4").replace("/ ", "\n")
    for content in (text, workbook(S=[row.split(",") for row in text.splitlines()])):
        labels, cells = offered(only_doubt(folder.figures(content, AGES), "W502").remedy)
        together = folder.figures(content, AGES, labels=labels)
        assert (together.values.tolist(), doubts(together)) == ([1, 2, 3, 4], {})
        first = folder.figures(content, AGES, range=cells, fill="hold")
        assert (first.values.tolist(), doubts(first)) == ([1, 2, 2, 2], {})


@pytest.mark.parametrize(
    "text",
    [
        "age,x / 60,1 / 61,2 / age,x / 62,3 / 63,4",
        "Rates / age,x / 60,1 / 61,2 /  / Rates / age,x / 62,3 / 63,4",
        "age,x / 60,1 / 61,2 /  / 62,3 / 63,4",
        "age,x / 60,1 / 61,2 / # checked / 62,3 / 63,4",
        "age,x / Ages, / 60,1 / 61,2 / 62,3 / 63,4",
    ],
)
def test_a_new_page_is_no_new_table(folder, text):
    figures = folder.figures(lines(text), AGES)
    assert (figures.values.tolist(), doubts(figures)) == ([1, 2, 3, 4], {})


@pytest.mark.parametrize(
    ("between", "code"), [(" / Pensioners / id,x", "W502"), ("Pensioners,", "W503")]
)
def test_a_title_between_two_censuses_is_no_member(folder, between, code):
    text = lines(f"Actives / id,x / A1,100 / A2,210 / {between} / B1,330 / B2,470")
    labels, _ = offered(only_doubt(folder.listing(text, value="id"), code).remedy)
    listing = folder.listing(text, value="id", labels=labels)
    assert (listing.labels, doubts(listing)) == (("A1", "A2", "B1", "B2"), {})
    figures = folder.figures(text, dim("id", *listing.labels), labels=labels)
    assert (figures.values.tolist(), doubts(figures)) == ([100, 210, 330, 470], {})


@pytest.mark.parametrize("rows", ["Aho,1 / Berg, / Cruz,3", "A-1,1 / A-2, / A-3,3"])
def test_a_member_without_its_figure_is_no_title(folder, rows):
    assert doubts(folder.listing(lines(f"id,x / {rows}"), value="id")) == {}


def test_other_headings_without_a_blank_row(folder):
    text, ages = lines("age,x / 60,1 / 61,2 / term,rate / 1,7 / 2,8"), dim("age", 59, 60, 61)
    assert "another table" in only_doubt(folder.figures(text, dim("age", 60, 61)), "W502").message
    assert "A1:B3" in refusal("E508", folder.values, text, ages, fill="linear hold")
    assert folder.values(text, ages, fill="linear hold", table=1) == [1, 1, 2]
    assert folder.values(text, dim("term", 1, 2), name="rate", table=2) == [7, 8]
    census = lines("id,x / A1,100 / A2,210 / year,rate / 2025,0.02")
    assert "row 4" in only_doubt(folder.listing(census, value="id"), "W502").message
    assert folder.labels(census, value="id", table=1) == ("A1", "A2")


@pytest.mark.parametrize(
    ("text", "rival", "own"),
    [
        ("age,q,Vek,x / 60,1,61,5 / 61,2,62,6 / 62,3,63,7 / 63,4,64,8", "Vek", [5, 5, 6, 7]),
        ("age,q,Kor,x / 60,1,1,5 / 61,2,2,6 / 62,3,, / 63,4,,", "Kor", [6, 6, 6, 6]),
        ("Vek,x,age,q / 61,5,60,1 / 62,6,61,2 / 63,7,62,3 / 64,8,63,4", "Vek", [5, 5, 6, 7]),
        ("age,q,x,y / 60,1,5,61 / 61,2,6,62 / 62,3,7,63 / 63,4,8,64", "y", [5, 5, 6, 7]),
    ],
)
def test_a_table_beside_another_without_a_gap(folder, text, rival, own):
    text = lines(text)
    note = only_doubt(folder.figures(text, AGES, fill="hold"), "W501")
    assert f'age = "{rival}"' in note.remedy
    assert folder.values(text, AGES, fill="hold", columns={"age": rival}) == own
    assert not doubts(folder.figures(text, AGES, fill="hold", range=offered(note.remedy)[1]))


def test_other_runs_of_numbers_in_a_tidy_table(folder):
    rows = "".join(f"{a},{a * a},{a - 40},{2085 - a},{a / 10}\n" for a in range(60, 64))
    assert doubts(folder.figures("age,pay,service,born,x\n" + rows, AGES)) == {}


@pytest.mark.parametrize(
    ("text", "dimension"),
    [
        ("year,x / 20251,1 / 2026,5 / 2027,3", YEARS),
        ("year,x / 2025,1 / 20261,5 / 2027,3", YEARS),
        ("year,x / 2025,1 / 2026,5 / 202712,3", YEARS),
        ("a,2025,20262,2027 / b,1,5,3", YEARS),
        ("age,x / 60,1 / 611,5 / 62,3", dim("age", 60, 61, 62)),
    ],
)
def test_a_footnotes_digit_fused_to_a_label(folder, text, dimension):
    said = refusal("E508", folder.values, lines(text), dimension, fill="linear hold")
    figures = folder.figures(lines(text), dimension, labels=offered(said)[0])
    assert (figures.values.tolist(), doubts(figures)) == ([1, 5, 3], {})


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("year,x / 2025,1 / 2062,5 / 2027,3", "`2062`"),
        ("year,x / 2025,1 / 20301,5", "`20301`"),
        ("a,Lähtö,2026,2027 / b,1,5,3", "`Lähtö`"),
        ("a,2025,2026,Total thereafter / b,1,5,4", "`Total thereafter`"),
        ("year,x / 2025,1 / 2026,5 / Total thereafter,3", "`Total thereafter`"),
        ("year,x / 2025,1 / 2026,5 /  / Senare:,3", "`Senare:`"),
        ("year,x / 2025,1 / 46022,5 / 2027,3", "`46022`"),
        ("year,x,prognos / 2025,1, / 2026,5,5 / 2027,,3", "`prognos`"),
        ("year,x,year.1,x.1 / 2025,1,2027,3 / 2026,5,2028,4", "`year.1`"),
    ],
)
def test_what_may_be_the_label_that_fill_supplies(folder, text, said):
    figures = folder.figures(lines(text), YEARS, fill="linear hold")
    assert said in only_doubt(figures, "W502").message


def test_a_column_of_another_size_where_a_label_is_missing(folder):
    text = lines("a,2025,2026,Lives / b,0.1,0.2,5000")
    assert "`Lives`" in only_doubt(folder.figures(text, YEARS, fill="hold"), "W502").message
    assert "`Lives`" in refusal("E508", folder.values, text, YEARS, fill="step")


@pytest.mark.parametrize("terms", ["1 2 30", "1 5 10 20 50", "10 1 5", "1 2 31"])
def test_labels_far_apart_are_no_slips(folder, terms):
    text = "term,x\n" + "".join(f"{term},{term}\n" for term in terms.split())
    figures = folder.figures(text, dim("term", 1, 2, 3, 4), fill="linear")
    assert (figures.values.tolist(), doubts(figures)) == (pytest.approx([1, 2, 3, 4]), {})


@pytest.mark.parametrize("years", ["25 26 27", "45657 46022 46387"])
def test_fill_does_not_run_from_what_are_no_years(folder, years):
    text = "year,x\n" + "".join(f"{year},1\n" for year in years.split())
    assert "is no year" in refusal("E508", folder.values, text, YEARS, fill="hold")


@pytest.mark.parametrize(
    "text",
    [
        "year,x,y / 2025,1,7 / 2026,5,8 / 2027,,9",
        "a,pay 2025,pay 2026,tax 2025,tax 2026 / b,1,5,2,6",
        "a,2025,2026,Razem / b,1,5,6 / c,0,0,0",
    ],
)
def test_other_quantities_and_totals_leave_fill_quiet(folder, text):
    select, name = ({"a": "b"}, "pay") if text.startswith("a") else ({}, "x")
    figures = folder.figures(lines(text), YEARS, fill="hold", select=select, name=name)
    assert (figures.values.tolist(), doubts(figures).keys() - {"N522"}) == ([1, 5, 5], set())


@pytest.mark.parametrize(
    ("text", "value"),
    [("a,Ult,1,2 / b,6,2,3", None), ("a,Rok 1,Rok 2,Po 2 latach / b,2,3,6", "rok")],
)
def test_ultimate_rates_in_other_places_and_words(folder, text, value):
    figures = folder.figures(lines(text), dim("duration", 1, 2, 3), fill="hold", value=value)
    assert "duration 3" in only_doubt(figures, "W502").message


def test_a_heading_left_over_where_a_label_is_blank(folder):
    figures = folder.figures(lines("a,Miehet,female / b,1,2"), SEX, fill="blank")
    assert "`Miehet`" in only_doubt(figures, "W502").message


@pytest.mark.parametrize(
    ("text", "rival"),
    [
        (",,x / 1,0,5 / 2,1,6 / 3,2,7", "column 2"),
        (",Věk,x / 1,0 let,5 / 2,1 rok,6 / 3,2 roky,7", "`Věk`"),
        (",Ikä,x / 1,0-4,5 / 2,5-9,6 / 3,10-14,7", "`Ikä`"),
        (",Termijn,x / 1,1,5 / 2,5,6 / 3,10,7", "`Termijn`"),
    ],
)
def test_row_numbers_beside_labels_of_any_kind(folder, text, rival):
    assert rival in doubts(folder.figures(lines(text), dim("age", 1, 2, 3)))["W501"]


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("Aho,101 / Berg,230 / Cruz,77 / Dahl,412 / Razem,820 / Średnia,205", "`Razem`, `Średnia`"),
        ("佐藤,100 / 鈴木,200 / 高橋,300 / 総計,600", "`総計`"),
        ("Tunnus,Eläke / A1,100 / A2,250", "`Tunnus`"),
        ("Aho,100 / Berg,250 /  / Rente,0.02", "row 5"),
    ],
)
def test_rows_at_the_ends_that_may_be_no_members(folder, rows, said):
    (note,) = folder.listing(lines(f"id,x / {rows}"), value="id").provenance.notes
    assert (note.code[0], said in note.message) == ("W", True)


def test_a_wider_table_right_below(folder):
    text = lines("age,x / 60,1 / 61,2 / term,rate,spread / 1,7,0 / 2,8,0")
    figures = folder.figures(text, dim("age", 60, 61))
    assert (figures.values.tolist(), [*doubts(figures)]) == ([1, 2], ["W502"])


def test_members_in_another_order_beside_the_first(folder):
    ids, text = dim("id", *"ABCD"), "id,pay,nr,x / A,9,{},1 / B,8,{},2 / C,7,{},3 / D,9,{},4"
    assert "`nr`" in only_doubt(folder.figures(lines(text.format(*"BCDA")), ids), "W501").message
    assert doubts(folder.figures(lines(text.format(*"BADC")), ids)) == {}


@pytest.mark.parametrize(
    ("text", "dims", "options"),
    [
        ("id,pay,service,x / 1,60,2,1 / 2,62,3,2 / 3,50,4,3", [dim("id", 1, 2, 3)],
         {"listed": frozenset(["id"])}),
        ("a,n,b,x / 1,7,2,1 / 2,7,3,2 / 3,7,4,3", [dim("a", 1, 2, 3), dim("b", 2, 3, 4)],
         {"fill": "blank"}),
        ("year,x / 0,1 / 2026,2", [YEARS], {"fill": "step"}),
        ("year,x / 2025,1 /  / Päivitetty:,20250301", [YEARS], {"fill": "hold"}),
        ("a,year,60,61 / f,2024,1000,1100", [AGES], {"fill": "hold"}),
    ],
)  # fmt: skip
def test_what_only_looks_like_a_rival_stays_quiet(folder, text, dims, options):
    assert doubts(folder.figures(lines(text), *dims, **options)) == {}


def test_a_shorter_census_beside_another(folder):
    text = lines("id,pay,nr,x / A1,9,P7,1 / A2,8,P3,2 / A3,7,P9,3 / A4,9,,")
    figures = folder.figures(text, dim("id", "A1", "A2", "A3", "A4"), fill="blank")
    assert "`nr`" in only_doubt(figures, "W501").message


def test_a_long_title_can_be_confirmed(folder):
    title = "Kuolemanvaaraluvut naisille koko maassa vuosien keskiarvona laskettuna ja tasoitettuna"
    text = lines(f"age,x / 60,1 / 61,2 / {title}, / 62,3 / 63,4")
    labels, _ = offered(only_doubt(folder.figures(text, AGES), "W502").remedy)
    assert doubts(folder.figures(text, AGES, labels=labels)) == {}
