"""What an exported workbook holds, as far as that shows without a spreadsheet program."""

from pathlib import Path

import openpyxl
import pytest

import pdsl
from pdsl.cli import main
from tests.export.spreadsheet import Results, cells_of

FUND = """
time 2025..2028
param rate = 5% "The yearly return"
stock fund: EUR = 100 "The fund"
flow interest to fund = fund * rate
flow pension from fund = 10
rule cut: if fund < 92 then pension = 8
"""
SCHEME = """
dim member = read("members.csv", value = "id")
data pay[member] = read()
let total = sum(pay over member)
let share[member] = pay / total
let double[member] = 2 * pay
let middle = median(pay over member)
let is_c[member] = member == "C"
require total == 70
"""


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("members.csv").write_text("id,pay\nA,10\nB,20\nC,40\n", encoding="utf-8")


def exported(text, **options):
    done = pdsl.loads(text).export("model.xlsx", engine="reference", **options)
    return done, openpyxl.load_workbook(done.file)


def formulas(book, name):
    return [cell.value for cell in cells_of(book, name)]


def above(book, name):
    first = cells_of(book, name)[0]
    return [first.parent.cell(row, first.column).value for row in range(3, first.row)]


def code_of(text, **options):
    with pytest.raises(pdsl.PdslError) as caught:
        exported(text, **options)
    assert not Path("model.xlsx").exists()
    return caught.value.diagnostics[0]


def test_a_fund_is_laid_out_as_a_modeller_would():
    _, book = exported(FUND)
    assert formulas(book, "rate") == [0.05]
    assert formulas(book, "fund") == ["=fund_opening", "=F9", "=F10", "=F11"]
    assert formulas(book, "interest") == [f"=B{row}*rate" for row in range(9, 13)]
    assert formulas(book, "fund_closing")[0] == "=B9+C9-E9"
    assert book["Projection"]["D9"].value == "=IF(B9<92,1,0)"
    assert formulas(book, "pension")[0] == "=IF(D9=1,8,pension_before_rules)"
    line, place, description, _, unit, name = above(book, "fund")
    assert (line, place) == ("stock fund: EUR = 100", "model.pen:4")
    assert (description, unit, name) == ("The fund", "EUR", "fund")


def test_results_are_saved_with_the_formulas():
    done, _ = exported(FUND)
    assert Results(done.file).column("fund") == pytest.approx([100, 95, 89.75, 86.2375])


def test_text_stays_text():
    text = 'model "=1+1"\ndim d = "=2+2", "a*", "{=3}"\nparam x[d] = [1, 2, 3] "=4+4"\n'
    _, book = exported(text + 'param pick: d = "a*" "@SUM(1)"\nlet y = x[pick] "http://a.invalid"')
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    typed = {"=1+1", "=2+2", "{=3}", "=4+4", "@SUM(1)", "http://a.invalid"}
    assert {cell.value for cell in cells if cell.data_type == "s"} >= typed
    assert not any(cell.hyperlink for cell in cells)


def test_a_total_over_chosen_members_says_so():
    done, book = exported(SCHEME, members=["C", "A"])
    saved = Results(done.file)
    assert saved.column("total") == [50]
    assert saved.column("share") == [0.2, 0.8]
    assert saved.column("is_c") == [0, 1]
    assert "Of the 2 chosen only, not all 3." in above(book, "share")
    assert "Of the 2 chosen only, not all 3." not in above(book, "double")
    assert [note.code for note in done.notes] == ["W864"]
    assert "middle" not in book.defined_names


def test_each_copy_of_a_part_has_its_own_blanks():
    Path("gaps.csv").write_text("k,x\n1,5\n2,\n", encoding="utf-8")
    part = 'dim k = 1..2\ndata x[k] = read("gaps.csv", fill = "blank")'
    Path("part.pen").write_text(part, encoding="utf-8")
    _, book = exported('dim k = 1..2\nuse "part.pen" as one\nuse "part.pen" as two')
    for name in ("one.x", "two.x"):
        given = f"'Data by k'!{cells_of(book, f'{name}_given')[1].coordinate}"
        assert formulas(book, name)[1] == f'=IF({given}<>"",{given},NA())'


def test_a_dimension_whose_cells_read_each_other_is_not_offered_as_members():
    text = "dim a = 1..1000\ndim b = 1..600\nlet x[a, b] = if a == 1 then b else x[a - 1, b]"
    assert "--member" not in code_of(text).remedy


def test_only_takes_what_a_name_rests_on():
    _, book = exported(SCHEME, only="double")
    assert set(book.defined_names) == {"double", "pay"}


@pytest.mark.parametrize(
    ("text", "options", "code"),
    [
        (SCHEME, {"members": "D"}, "E863"),
        (FUND, {"members": "A"}, "E863"),
        ("dim a = 1..3\ndim b = 1..4\nlet x[a, b] = a * b", {"members": 1}, "E863"),
        (SCHEME, {"members": "A", "only": "middle"}, "E864"),
        (SCHEME, {"members": "A", "strict": True}, "W864"),
        (FUND, {"path": 1}, "E865"),
        (FUND, {"only": "fnd"}, "E866"),
        (FUND, {"data": {"rte": "members.csv"}}, "E216"),
        (FUND + "let x = 1 / (fund - 100)", {}, "E601"),
        ("dim a = 1..1000\ndim b = a\nlet x[a] = sum(min(a, b) over b)", {}, "E862"),
        ("time 1..2\ndim a = 1..20_000\nlet x[a] = a * t", {}, "E862"),
    ],
)
def test_refusals(text, options, code):
    assert code_of(text, **options).code == code


def test_a_whole_scheme_is_refused_with_the_way_to_narrow_it(capsys):
    assert main(["export", "db_valuation.pen", "--out", "model.xlsx"]) == 1
    assert "--member M0001" in capsys.readouterr().err


def test_a_data_file_is_never_overwritten():
    book = openpyxl.Workbook()
    for row in (["year", "x"], [2025, 1]):
        book.active.append(row)
    book.save("data.xlsx")
    before = Path("data.xlsx").read_bytes()
    with pytest.raises(pdsl.PdslError, match="E803"):
        pdsl.loads('time 2025..2025\ndata x[year] = read("data.xlsx")').export("data.xlsx")
    assert Path("data.xlsx").read_bytes() == before
