"""A text file reads the same however it was saved."""

import pytest

from tests.data.samples import DIMS, LABELS, LONG, PEOPLE, TEXTS, WIDE
from tests.data.support import YEAR, dim, refusal


@pytest.mark.parametrize("layout", TEXTS)
@pytest.mark.parametrize(
    ("encoding", "ending"),
    [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-16-be", "\r")],
)
def test_every_layout_gives_the_same_figures(folder, layout, encoding, ending):
    saved = TEXTS[layout].replace("\n", ending).encode(encoding)
    assert folder.values(saved, *DIMS, labels=LABELS) == PEOPLE


RESAVED = {
    "semicolons": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs": lambda text: text.replace(",", "\t"),
    "bars": lambda text: text.replace(",", "|"),
    "declared separator": lambda text: "sep=~\n" + text.replace(",", "~"),
    "capitals": str.upper,
    "spaces": lambda text: text.replace(",", " ,\u00a0"),
    "quotes": lambda text: '"' + text.replace(",", '" , "').replace("\n", '"\n"')[:-1],
    "trailing separators": lambda text: text.replace("\n", ",\n"),
    "margin": lambda text: "".join(f",{line}\n" for line in text.split()),
    "blank rows": lambda text: text.replace("\n", "\n,,,\n\n"),
    "titles": lambda text: f'People, by year, sex and age\n"Draft" figures\nUnit:,persons\n{text}',
    "footnotes": lambda text: f"{text}Source: the census, 2024\n* Preliminary\nsee also page 7\n",
    "comments": lambda text: "# made up\n" + text.replace("\n", "\n# checked\n", 2),
    "headings again": lambda text: text.replace("\n", "\n" + text.split()[0] + "\n", 3),
    "total": lambda text: f"{text}Total,,,99999\n",
    "row numbers": lambda text: "".join(
        f"{number or ''},{line}\n" for number, line in enumerate(text.split())
    ),
}


@pytest.mark.parametrize("change", RESAVED)
@pytest.mark.parametrize("text", [LONG, WIDE], ids=["long", "wide"])
def test_a_change_of_form_changes_no_figure(folder, text, change):
    assert folder.values(RESAVED[change](text), *DIMS) == PEOPLE


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["1 234,5", "1\u00a0300"], [1234.5, 1300]),
        (["1.234,5", "1.300"], [1234.5, 1300]),
        (["1,234.5", "1,300"], [1234.5, 1300]),
        (["1.300", "2.5"], [1.3, 2.5]),
        (["1.300", "0.250"], [1.3, 0.25]),
        (["1.300", "1.000.000"], [1300, 1e6]),
        (["1,025", "1,030"], [1.025, 1.03]),
        (["5,7 %", "0,05"], [0.057, 0.05]),
        (["105%", "2,5 ‰"], None),
        (["−3,5", "(12)"], [-3.5, -12]),
        (["1'234.5", "1E-03"], [1234.5, 0.001]),
        (["1 200 €", "-€5"], [1200, -5]),
        (["182 000 kr", "１２．５ kr"], [182000, 12.5]),
        (["1.300", "7"], None),
        (["1.5", "2,5"], None),
        (["5,7 %", "6"], None),
        (["€5", "$5"], None),
    ],
)
def test_numbers_among_semicolons(folder, cells, numbers):
    text = "year;x\n2025;{}\n2026;{}\n".format(*cells)
    if numbers:
        assert folder.values(text, YEAR) == numbers
    else:
        refusal("E507", folder.values, text, YEAR)


def test_an_ambiguous_number_is_settled_by_the_option_or_by_another_column(folder):
    lone = "year;x\n2025;1.300\n2026;7\n"
    message = refusal("E507", folder.values, lone, YEAR)
    assert "row 2, column `x`" in message
    assert 'decimal = ","' in message
    assert folder.values(lone, YEAR, decimal=",") == [1300, 7]
    assert folder.values(lone, YEAR, decimal=".") == [1.3, 7]
    assert folder.values("year;x;y\n2025;1.300;2,5\n2026;7;1\n", YEAR) == [1300, 7]
    assert folder.values(lone.replace(";", ","), YEAR) == [1.3, 7]
    refusal("E507", folder.values, 'year,x\n2025,"1,300"\n2026,7\n', YEAR)


@pytest.mark.parametrize("cell", ["inf", "1e999", "1_000", "12 34", "1-2", "0x10", "-", "5 kg"])
def test_text_is_never_taken_for_a_number(folder, cell):
    text = f"year;x\n2025;1\n2026;{cell}\n"
    assert "f.csv:3:6" in refusal("E506", folder.values, text, YEAR, fill="hold")


def test_a_sign_can_be_declared_a_number(folder):
    assert folder.values("year,x\n2025,-\n2026,3\n", YEAR, labels={"-": 0.0}) == [0, 3]


@pytest.mark.parametrize(
    "text",
    [
        "year,x\n2025,1,5\n2026,2\n",
        "year,x\n2025,1,5\n2026,2,5\n",
        "year,x,,\n2025,1,5,\n2026,2,,\n",
        "year,x,note\n2025,1,5,\n2026,2,\n",
        "year,y,x\n2025,1\n2026,2,3\n",
        'year,x\n2025,"1\n2026,2\n',
    ],
)
def test_a_ragged_row_is_refused(folder, text):
    assert "row 2" in refusal("E511", folder.values, text, YEAR, fill="hold")


def test_rows_are_counted_as_an_editor_counts_them(folder):
    text = 'Title\n\nyear,note,x\n2025,"two\nlines",1\n2026,,2\n'
    assert folder.figures(text, YEAR).place((1,)) == "f.csv, row 6, column `x`"


@pytest.mark.parametrize(
    ("heading", "code_page"),
    [("Ikä", "cp1252"), ("Нас", "cp1251"), ("Věk", "cp1250"), ("Ikä", "cp850")],
)
def test_the_models_own_words_settle_the_code_page(folder, heading, code_page):
    saved = f"{heading};x\n1;2,5\n".encode(code_page)
    assert folder.values(saved, dim("age", 1), columns={"age": heading}) == [2.5]


def test_labels_do_not_rest_on_a_guessed_code_page(folder):
    assert folder.labels("x\nÄänekoski\nTurku\n".encode("cp1252")) == ("Äänekoski", "Turku")
    czech = "x\nPlzeň\nBrno\n".encode("cp1250")
    assert "encoding" in refusal("E512", folder.labels, czech)
    assert folder.labels(czech, encoding="windows-1250") == ("Plzeň", "Brno")
    assert "row 2" in refusal("E512", folder.labels, czech, encoding="utf-8")


@pytest.mark.parametrize("encoding", ["klingon", "base64", "unicode_escape", "a\0"])
def test_an_unknown_encoding_is_refused(folder, encoding):
    refusal("E517", folder.values, "x\n1\n", encoding=encoding)


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"year,x\n",
        b"\xd0\xcf\x11\xe0abc",
        b"PK\x03\x04abc",
        b"PAR1\0",
        b"<html><p>",
        b"a\0b\1cd",
    ],
)
def test_what_is_no_table_is_refused(folder, content):
    refusal("E503", folder.values, content, YEAR)
