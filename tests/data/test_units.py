"""No scale or currency is passed over in silence, in any language and wherever it stands."""

import subprocess
import sys
from pathlib import Path

import pytest

from pdsl.data.cells.units import units_in
from tests.data.samples import ods, parquet, workbook
from tests.data.support import YEAR, dim, doubts, refusal

FIGURES = "year,x\n2025,1\n2026,2\n"
OTHER = "age,y\n60,5\n61,6\n"

SCALES = {
    3: "ezer Ft|eFt|χιλ. ευρώ|ΣΕ ΧΙΛΙΑΔΕΣ|Nüfus (bin kişi)|Bin TL|tūkst. EUR|tukst. eiro|tuh. eurot"
    "|v tisících|w tysiącach|хил. лв.|тис. грн|単位：千円|단위: 천명|tkr|TEUR|k€|mii persoane"
    "|ribu jiwa|þús. kr.|£000s|ezrelék|Oran (binde)|o/oo|‰|tuhansina euroina"
    "|Rate (v.T.)|P_THAB|assetsThousands|in units of 1,000|Multiplied by 1000|per 1,000 members"
    "|Population over 65 thousands|Aged 15 to 64 thousands",
    4: "人口(万人)|bps|Spread BP",
    5: "Rs lakh|人口10万対|per 100,000|1,00,000",
    6: "millió forint|M Ft|εκατ. €|milyon TL|百万円|(백만원)|Mkr|MSEK|EURm|£m|$MM|10⁶|ล้านบาท"
    "|AssetsInMillions|AssetsMEUR|CLV10_MNAC|Assets (m)|Umsatz Mill.|Table 3 Millions",
    7: "₹ crore|Rs Cr",
    8: "亿元|억원",
    9: "Md€|Mrd. EUR|mld|mdkr|mia. kr.|млрд руб.|miles de millones|$B|tỷ đồng",
}


@pytest.mark.parametrize("power", SCALES)
def test_the_words_for_a_scale(power):
    found = {text: units_in(text).powers for text in SCALES[power].split("|")}
    assert found == dict.fromkeys(found, frozenset([power]))


def test_the_words_for_per_cent_and_currencies():
    texts = "yüzde|százalék|τοις εκατό|v. H.|2025 %|in %1)|v procentech|百分比|відсотків"
    texts += "|Rate p.c.|ReturnPct|PC_GDP|Table 2 Per cent|1 Per cent of GDP|Rate 15-64 %"
    assert [text for text in texts.split("|") if not units_in(text).per_cent] == []
    money = {"in Swedish kronor": "SEK", "Nyugdíj (forint)": "HUF", "σε ευρώ": "EUR", "₺": "TRY"}
    assert {text: " ".join(units_in(text).currencies) for text in money} == money


def test_words_that_only_look_like_a_unit():
    texts = (
        "Age bin|Bin 3|Miller|Millésime|Pension (min)|Pension (real)|95th percentile|Faiz oranı"
        "|Bron: CBS|Alfa Kft.|EFT|tisk|人口(千葉県)|만 나이|인천|미만|조건|Mia Berg|posto di lavoro"
        "|4% interest|%4 faiz|Frankfurt|Euro area population|ils sont|2015=100|1000 scenarios"
        "|At 2.3 percent interest|3 per cent interest|Rechnungszins 1,75 Prozent|Shock +50 bp"
        "|Life table, radix 100,000|l(0) = 100000|Of 100,000 born alive|Scheme with 1,000 members"
        "|A fund of 2.5 bn|BP Pension Fund|PC World|P.C. Jones|GDP p.c.|qx (m)|401(k) balance"
    )
    assert [text for text in texts.split("|") if units_in(text).says_any] == []
    assert not any(units_in(text).scales for text in ("kr/md", "EUR/m", "Sex M, EUR"))


def with_column(heading, first, second=None, separator=","):
    rows = [
        ("year", "x", heading),
        (2025, 1, first),
        (2026, 2, first if second is None else second),
    ]
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize(
    ("said", "text", "options"),
    [
        ("column `UNIT_MULT`", with_column("UNIT_MULT", 3), {}),
        ("10^6", with_column("Multiplicateur d'unité", 6), {}),
        ("different scales", with_column("UNIT_MULT", 0, 3), {}),
        ("column `Szorzó`", with_column("Szorzó", 1000), {}),
        ("10^3", with_column("Kerroin", "1.000", separator=";"), {}),
        ("10^5", with_column("per", 100000), {}),
        ("`1000 EUR`", with_column("a", "1000 EUR"), {}),
        ("`thousands`", with_column("a", "thousands", ""), {}),
        ("different units", with_column("a", "Tonnes", "Thousand tonnes"), {}),
        ("other than that of `kEUR`", "In EUR million\n" + FIGURES, {"unit": "kEUR"}),
        ("`x (mn)`", "In thousands\n" + FIGURES.replace("x", "x (mn)"), {"unit": "kEUR"}),
        ("`million`", "In million\n" + with_column("premium", 1000), {"unit": "kEUR"}),
        ("states no scale", FIGURES.replace("x", "x (EUR)"), {"unit": "kEUR"}),
        ("not in EUR", FIGURES.replace("x", "x (dollars)"), {"unit": "EUR"}),
        ("not in TRY", FIGURES.replace("x", "x (€)"), {"unit": "TRY"}),
        ("by the month", FIGURES.replace("x", "x (EUR/month)"), {"unit": "EUR/year"}),
        ("`2025 Thousands`", "a,2025,2026\n,Thousands,\nb,1,2\n", {}),
        ("different scales", "a,2025,2026\n,EUR,kEUR\nb,1,2\n", {"unit": "kEUR"}),
        ("row 3", "year,x\n2025,1\nFrom here on in thousands,\n2026,2\n", {}),
        ("row 2", "year,x\nUnit,1000\n2025,1\n2026,2\n", {}),
        ("`Mrd €`", FIGURES.replace("year", "Mrd €"), {"columns": {"year": "Mrd €"}}),
        ("`Assets_mEUR`", FIGURES.replace("x", "Assets_mEUR"), {"value": "Assets_mEUR"}),
        ("different units", with_column("unit", "BP", "PC"), {}),
        ("different units", with_column("a", "EUR", "USD"), {}),
        ("`Mio`", with_column("a", "Mio"), {}),
        ("`je 100`", "je 100 Einwohner\n" + FIGURES, {}),
        ("tkr", 'MATRIX="a";STUB="year";VALUES("year")="2025","2026";TITLE="tkr";DATA=1 2;', {}),
        ("`UNIT_MULT 10^3`", with_column("UNIT_MULT", 3), {"range": "A:B"}),
        ("`Scale: 10^6`", "Scale:,6\n\n" + FIGURES, {}),
        ("row 5", FIGURES + "\n1,Figures in thousands\nUpdated,2025\n", {"range": "A1:B3"}),
        ("row 5", f"{FIGURES}\nIn thousands\n\n{OTHER}", {"table": 1}),
        ("row 5", FIGURES + "\nIn thousands\n", {"range": "A1:B3"}),
        ("row 6", FIGURES + "2027,3\n\nIn thousands\n", {"range": "A1:B3"}),
        ("row 1", "Unit:,1000\n\n" + FIGURES, {"range": "A3"}),
        ("row 1", "year,x (mn)\n2024,0\n2025,1\n2026,2\n", {"range": "B3:B4", "headings": False}),
        ("row 2", "year,x,,\n2025,1,,in millions\n2026,2,,\n", {"range": "A1:B3"}),
        ("row 9", f"{FIGURES}\n{OTHER}\nAll in thousands\n", {"table": 1}),
        ("row 5", f"{FIGURES}\nNote: in thousands\n\nAges\n{OTHER}", {"table": 1}),
        ("row 1", f"In thousands\n{OTHER}\n{FIGURES}", {"table": 2}),
        ("row 1", f"In thousands\nAges\n{OTHER}\nYears\n{FIGURES}", {"table": "Years"}),
    ],
)
def test_a_scale_is_told_with_its_place(folder, said, text, options):
    figures = folder.figures(text, YEAR, **options)
    assert figures.values.tolist() == [1, 2]
    assert said in doubts(figures)["W504"]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (with_column("UNIT_MULT", 0), {}),
        (with_column("DECIMALS", 3), {}),
        (with_column("index", 100), {}),
        (with_column("pay scale", 3), {}),
        (with_column("units", 3, 6), {}),
        (with_column("state", "MN", "TX"), {}),
        (with_column("remark", "", "paid 5 million"), {}),
        (with_column("factor", "1.000"), {}),
        (with_column("benefit", 1000, 1200), {}),
        (with_column("fees", "$1200"), {"unit": "EUR"}),
        ("year,q (M),q (F)\n2025,1,3\n2026,2,4\n", {"value": "q (M)"}),
        ("a,2025,2026\n,Thousands,\nb,1,2\n", {"name": "x_thousands"}),
        (with_column("name", "Mia", "Frank"), {}),
        (with_column("name", "Mill", "Smith"), {}),
        (with_column("employer", "BP", "Shell"), {}),
        (with_column("employer", "BP"), {}),
        (with_column("province", "MI", "PC"), {}),
        (with_column("check", "OK", "NOK"), {}),
        (with_column("flag", "bp", ""), {}),
        (with_column("UNIT_MULT", 6), {"value": "x", "name": "x_millions"}),
        ("Milliers d'euros\n" + FIGURES, {"unit": "kEUR"}),
        (f"Ages, thousands\n{OTHER}\nYears\n{FIGURES}", {"table": 2}),
        (f"{FIGURES}\nAges, thousands\n{OTHER}", {"table": 1}),
        (f"Ages\n{OTHER}Note: in thousands\n\n{FIGURES}", {"range": "A7"}),
        ("year,x,,age,y (thousands)\n2025,1,,60,5\n2026,2,,61,6\n", {"range": "A:B"}),
    ],
)
def test_what_is_no_scale_of_these_figures_stays_quiet(folder, text, options):
    figures = folder.figures(text, YEAR, **options)
    assert (figures.values.tolist(), doubts(figures)) == ([1, 2], {})


def test_cells_that_carry_their_unit_need_no_scaling(folder):
    assert not doubts(folder.figures("year,x (per mille)\n2025,1‰\n2026,2‰\n", YEAR))
    assert not doubts(folder.figures("year;x\n2025;1 000 €\n2026;2 000 €\n", YEAR))


def test_a_label_before_per_cent_makes_no_amount(folder):
    assert "N521" in doubts(folder.figures("a,1 per cent,2 per cent\nb,5,6\n", dim("age", 1, 2)))


def test_per_cent_does_not_hide_a_scale(folder):
    assert set(doubts(folder.figures(f"Share, %\nIn thousands\n{FIGURES}", YEAR))) == {
        "N521",
        "W504",
    }


def _ods_row(*cells):
    kinds = {
        str: '"string" office:string-value',
        bool: '"boolean" office:boolean-value',
        int: '"float" office:value',
    }
    tags = (f'office:value-type={kinds[type(c)]}="{str(c).lower()}"' for c in cells)
    return "".join(f"<table:table-cell {tag}/>" for tag in tags)


@pytest.mark.parametrize("kind", ["xlsx", "ods", "parquet"])
def test_a_condition_among_numbers(folder, kind):
    rows = [["year", "x"], [2025, 7], [2026, False]]
    content = {
        "xlsx": lambda: workbook(S=rows),
        "ods": lambda: ods(*(_ods_row(*row) for row in rows)),
        "parquet": lambda: parquet(**{"2025": [7], "2026": [False]}),
    }[kind]()
    assert "`FALSE` stands among numbers" in doubts(folder.figures(content, YEAR))["W506"]
    for meaning, last in [(0.0, 0), ("blank", 7)]:
        figures = folder.figures(content, YEAR, labels={"FALSE": meaning}, fill="hold")
        assert (figures.values.tolist(), doubts(figures)) == ([7, last], {})


@pytest.mark.parametrize(
    ("kind", "value", "shown", "code"),
    [
        ("float", 1, "WAHR", "W506"),
        ("percentage", 0.02, "2%", "W506"),
        ("float", 2, "2%", "N521"),
        ("currency", 2, "$2.00", "W504"),
        ("float", 2, "2 Mio.", "W504"),
        ("float", 2000, "2 k", None),
    ],
)
def test_what_a_cell_of_an_open_document_shows(folder, kind, value, shown, code):
    cell = f'<table:table-cell office:value-type="{kind}" office:value="{value}">'
    cell += f"<text:p>{shown}</text:p></table:table-cell>"
    content = ods(_ods_row("year", "x"), _ods_row(2025, 7), _ods_row(2026) + cell)
    figures = folder.figures(content, YEAR, unit="EUR")
    assert (figures.values.tolist(), [*doubts(figures)]) == ([7, value], [code] if code else [])


@pytest.mark.parametrize(
    ("cell", "worth"),
    [
        ("%6,5", 0.065),
        ("1 200,–", 1200),
        ("1'200.-", 1200),
        ("12,34,567", 1234567),
        ("5 грн", 5),
        ("1.234,50-", -1234.5),
    ],
)
def test_figures_as_other_countries_write_them(folder, cell, worth):
    assert folder.values(f'a;x\nb;"{cell}"\n') == worth


def test_no_remedy_drops_a_scale(folder):
    assert "in full" in refusal("E506", folder.values, "year,x\n2025,900\n2026,2k\n", YEAR)


def test_a_plain_file_needs_no_table_of_words(folder):
    path = folder.save("id,sex,age,pension\nA,female,70,1200\nB,male,71,900\n")
    script = (
        "import sys, pathlib; from pdsl.data import Files, Request; from pdsl.ir.nodes import Dim;"
        "from pdsl.data.cells.lexicon import meanings;"
        "ask = Request('pension', None, (Dim('id', ('A', 'B')),), unit='EUR');"
        "Files().figures(pathlib.Path(sys.argv[1]), ask); print(meanings.cache_info().currsize)"
    )
    command, root = [sys.executable, "-c", script, str(path)], Path(__file__).parents[2]
    assert subprocess.run(command, capture_output=True, check=True, cwd=root).stdout.strip() == b"0"
