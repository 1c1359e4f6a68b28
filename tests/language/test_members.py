"""Member files, `warn`, shared assumptions and `hide`."""

from pathlib import Path

import openpyxl
import pytest

import pdsl
from tests.running import close, errors, figures, run, warnings
from tests.test_manual import call

FILES = {
    "old.csv": "id;scheme;pay;married\nA1;main;1.000,5;yes\nA2;main;200;no\nA3;other;300;no\n",
    "new.csv": "pay,married,key\n7,TRUE,A2\n,FALSE,A4\n9,TRUE,A5\n",
    "same_ids.csv": "id,pay\nA1,1\nA2,2\n",
    "apart.csv": "id,pay\nB1,1\n",
    "no_key.csv": "scheme,pay\nmain,5\nother,6\nmain,5\n",
    "basis.pen": "param growth = 3%\nlet factor = 1 + growth\nrequire growth < 1\n"
    "if growth > 10% then factor = 1.1",
    "engine.pen": 'extends "basis.pen"\nparam years = 1\nmeasure final = factor ^ years',
    "payroll.pen": 'dim member = rows("no_key.csv")\ndata pay[member] = read()\n'
    "measure total = sum(pay over member)",
}
CENSUS = """dim member = read("old.csv", value = "id", select = {"scheme": "main"}, decimal = ",")
data pay[member] = read(fill = "blank")
data married[member] = read()
measure total = sum(pay over member where married)
"""
NEW = 'read("new.csv", value = "key")'


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text, encoding="utf-8")


def codes(text, **options):
    return [fault.code for fault in errors(text, **options)]


def test_a_read_takes_the_file_and_the_options_of_its_dimension():
    assert figures(CENSUS, "pay") == [1000.5, 200]
    assert warnings(CENSUS) == []


def test_a_read_follows_its_dimension():
    assert figures(f"{CENSUS}set member = {NEW}", "total") == 16
    assert figures(CENSUS, "total", set=[f"member={NEW}"]) == 16
    assert warnings(CENSUS, set=[f"member={NEW}"]) == []
    assert figures(f"{CENSUS}dim later = {NEW}\nset member = later", "total") == 16
    plain = 'dim member = read("apart.csv", value = "id")\ndata pay[member] = read()\n'
    for name in ("member", "apart.csv"):
        results = pdsl.loads(plain).run(data={name: "same_ids.csv"}, show="pay", engine="reference")
        assert results.series("pay").statistics["mean"].tolist() == [1, 2]


def test_each_part_reads_its_own_file_though_the_labels_are_the_same():
    text = f"""{CENSUS.replace("member", "staff")}
dim twins = read("same_ids.csv", value = "id")
use "payroll.pen" as a with member = staff
use "payroll.pen" as b with member = twins
use "payroll.pen" as c
use "payroll.pen" as d with member = rows("no_key.csv", select = {{"scheme": "main"}})
"""
    assert [figures(text, f"{part}.total") for part in "abcd"] == [1200.5, 3, 16, 10]


def census(text, name="c.csv", options=""):
    Path(name).write_text(text, encoding="utf-8")
    return f'dim {name[0]} = read("{name}", value = "id"{options})\n'


@pytest.mark.parametrize(
    ("heading", "options"), [("age", ""), ("value", ""), ("age", ', range = "A1"')]
)
def test_a_missing_column_is_not_replaced_by_another(heading, options):
    text = census(f"id,{heading}\nA1,30\nA2,40\n", options=options)
    assert codes(text + "data pay[c] = read()") == ["E504"]
    assert figures(text + f'data pay[c] = read(value = "{heading}")', "pay") == [30, 40]


def test_columns_by_year_must_bear_the_name_too():
    text = "time 2025..2026\n" + census("id,pay 2025,pay 2026\nA1,5,6\nA2,7,8\n")
    assert figures(text + "data pay[year, c] = read()", "pay") == [[5, 7], [6, 8]]
    assert codes(text + "data bonus[year, c] = read()") == ["E504"]


def test_a_condition_that_cannot_be_read_is_one_error():
    assert codes(CENSUS + 'set member = read("same_ids.csv", value = "id")') == ["E504"]


def test_a_read_inherits_the_labels_that_it_has_a_use_for():
    rows = "id,code,pay\n1,M,1\n2,F,-\n3,F,7\n"
    text = census(rows, options=', labels = {"1": 101, "M": male, "F": female, "-": 0}')
    text += 'dim sex = male, female\ndata s[c]: sex = read(value = "code")\ndata pay[c] = read()\n'
    assert figures(text, "pay") == [1, 0, 7]
    assert figures(text + "let x = sum(c * pay over c where s == male)", "x") == 101


def test_a_list_picks_members_from_their_file():
    assert figures(CENSUS + "set member = [A2]", "pay") == [200]
    assert figures(f"{CENSUS}set member = {NEW}", "pay", set=["member=[A5, A2]"]) == [9, 7]
    assert codes(FILES["payroll.pen"] + "\nset member = [2, 1, 3]") == ["E220"]


def test_a_new_file_for_one_column_keeps_the_options_and_warns():
    Path("other.csv").write_text("id;scheme;pay\nA2;main;1.500\nA1;main;7\nA1;x;9\n", "utf-8")
    assert figures(CENSUS, "pay", data={"pay": "other.csv"}) == [7, 1500]
    assert warnings(CENSUS, data={"pay": "other.csv"}) == ["W202"]


def test_a_new_file_that_reaches_a_second_list_draws_a_warning():
    text = 'use "payroll.pen" as a\nuse "payroll.pen" as b'
    assert warnings(text, data={"a.member": "apart.csv"}) == ["W210"]
    assert warnings(text, data={"no_key.csv": "apart.csv"}) == []
    assert figures(text, "b.total", set=['a.member=rows("apart.csv")']) == 16


def test_a_part_s_list_that_its_host_replaces_is_no_second_list():
    text = 'extends "payroll.pen"\nuse "payroll.pen" as again'
    assert warnings(text, data={"member": "apart.csv"}) == []
    assert figures(text, "again.total", data={"member": "apart.csv"}) == 1


@pytest.mark.parametrize(
    ("one", "other", "there", "back", "said"),
    [
        ("7 8", "A1 8", [0, 2], [0, 2], []),
        ("007 010", "7 10", [0, 0], [0, 0], ["W209"] * 4),
        ("x1 X2", "X2 X1", [0, 1], [2, 0], ["W209"] * 4),
        ("7 8", "007 7", [2, 0], [0, 1], []),
    ],
)
def test_identifiers_join_by_their_spelling(one, other, there, back, said):
    text = census("id,x\n{},1\n{},2\n".format(*one.split()), "c.csv")
    text += census("id,y\n{},1\n{},2\n".format(*other.split()), "d.csv")
    text += "data x[c] = read()\nlet back[d] = if known(x[d]) then x[d] else 0\n"
    text += "data y[d] = read()\nlet there[c] = if known(y[c]) then y[c] else 0\n"
    assert (figures(text, "there"), figures(text, "back")) == (there, back)
    assert warnings(text) == said


def test_a_list_keeps_its_labels_when_the_dimension_is_set():
    text = "dim who = a, b, c\nparam x[who] = [1, 2, 3]\nscenario s:\n    set who = "
    assert figures(text + "[c, a]", "x", scenario="s") == [3, 1]
    assert codes(text + "[c, a, d]", scenario="s") == ["E306"]
    assert codes(text + "4", scenario="s") == ["E210"]


def test_two_settings_of_a_dimension_must_agree():
    text = "dim who = a, b\nscenario one:\n    set who = [a]\nscenario two:\n    set who = [b]\n"
    assert codes(text + "scenario s extends one, two", scenario="s") == ["E204"]
    assert codes("dim who = a, b\nset who = [a]\nset who = [b]") == ["E203"]


def test_attribute_crosses_two_censuses():
    text = f"{CENSUS}param rate = 1\nmeasure cost = rate * total\n"
    text += f"scenario next:\n    set member = {NEW}\n    set rate = 3\n"
    Path("m.pen").write_text(text, encoding="utf-8")
    status, said = call(
        "attribute m.pen --measure cost --to next --engine reference --out effects.csv"
    )
    assert status == 0, said
    effects = Path("effects.csv").read_text(encoding="utf-8-sig")
    assert ",-1969" in effects  # (16 - 1000.5) at the mean of the two rates
    assert ",1016.5" in effects


def test_known_is_false_for_a_label_that_is_absent():
    text = f"""{CENSUS}dim later = {NEW}
dim strangers = read("apart.csv", value = "id")
data then_paid[later] = read(value = "pay", fill = "blank")
dim age = 1..3
dim band = 1, 2.5
param q[age] = 1
param by_band[band] = 1
let stayed[later] = known(pay[later])
let joined[strangers] = if known(pay[strangers]) then pay[strangers] else -1
let has[age] = known(q[age + 1]) + 2 * known(by_band[age]) + 4 * known(q[age / 2])
let named = known(pay["A9"]) or known(q[7]) or known(then_paid["A4"])
"""
    assert figures(text, "stayed") == [1, 0, 0]
    assert figures(text, "joined") == [-1]
    assert figures(text, "has") == [3, 5, 0]
    assert figures(text, "named") == 0


@pytest.mark.parametrize("engine", ["reference", "kernel"])
@pytest.mark.parametrize("word", ["warn", "require"])
def test_a_check_counts_every_failing_cell_and_names_twenty(word, engine):
    text = f"dim member = 1..1500\nlet pay[member] = 2 * member\n{word} 0 < pay <= 2000"
    (said,) = run(text, engine=engine).notes if word == "warn" else errors(text, engine=engine)
    assert "500 of 1,500 cells of [member]: 1001 (2002), 1002 (2004)," in said.message
    assert said.message.endswith("1020 (2040), and 480 more")
    assert ("To list them all" in said.remedy) == (word == "require")


def test_a_warning_says_when_and_skips_blanks():
    def said(text):
        return run("time 2025..2028\npaths 50\ndim k = 1..3\n" + text).notes[0].message

    assert said("warn k * t < 4").endswith("2 of 3 cells of [k]: 2 in 2027, 3 in 2027")
    assert said("warn t < 2").endswith("2 of 4 steps: 2027 (2), 2028 (3)")
    assert said("let x[k] = k where k > 1\nwarn x > 2").endswith("1 of 3 cells of [k]: 2 (2)")
    assert said("random u ~ uniform(0, 1)\nwarn u + 0.5 - k < 0").endswith(
        "on some paths or all: 1"
    )
    assert warnings("param x = 1\n# accept W601: known\nwarn x > 1") == []
    assert codes("param x = 1\nwarn x > 1", strict=True) == ["W601"]


@pytest.mark.parametrize("command", ["check m.pen", "test m.pen", "compare m.pen next same"])
def test_each_scenario_with_a_list_of_its_own_is_named(command):
    text = f'{CENSUS}param idle = 1\nwarn pay < 8 "high"\nscenario same:\n    set idle = 2\n'
    Path("m.pen").write_text(f"{text}scenario next:\n    set member = {NEW}", encoding="utf-8")
    said = call(command + " --engine reference" * (command != "check m.pen"))[1]
    assert said.count("warning W601") == 2
    assert "W601: in the scenario `next`, high\n  it fails in 1 of 3 cells of [member]: A5" in said


def test_the_workbook_has_a_row_for_each_member_and_lists_every_warning():
    text = f'time 2025..2026\n{CENSUS}warn pay < 8 "high"\noutput pay, married\n'
    Path("m.pen").write_text(f"{text}scenario next:\n    set member = {NEW}", encoding="utf-8")
    status, said = call("run m.pen --scenario base --scenario next --engine reference --out m.xlsx")
    assert status == 0, said
    book = openpyxl.load_workbook("m.xlsx")
    assert "pay" not in book.sheetnames
    assert list(book["By member"].values) == [
        ("scenario", "base", "next", "base", "next"),
        ("member", "pay", "pay", "married", "married"),
        ("A1", 1000.5, None, "true", None),
        ("A2", 200, 7, "false", "true"),
        ("A4", None, None, None, "false"),
        ("A5", None, 9, None, "true"),
    ]
    assert list(book["Warning 1"].values)[2:] == [
        ("scenario", "member", "pay"),
        ("base", "A1", 1000.5),
        ("base", "A2", 200),
        ("next", "A5", 9),
    ]


def test_many_members_go_down_the_sheet_and_the_years_across():
    text = "time 2025..2026\ndim member = 1..1000\nlet pay[member] = member + t\noutput pay"
    run(text).save("m.xlsx")
    rows = list(openpyxl.load_workbook("m.xlsx")["By member"].values)
    assert rows[:3] == [("step", "2025", "2026"), ("member", "pay", "pay"), (1, 1, 2)]
    assert rows[-1] == (1000, 1000, 1001)


def test_check_tests_the_data_without_a_run():
    def check(line):
        return [note.code for note in pdsl.loads(CENSUS + line).check()]

    assert check("warn pay < 500") == ["W601"]
    assert check("warn pay < 500  # accept W601: the director") == []
    assert check("warn total < 500") == []
    with pytest.raises(pdsl.PdslError, match=r"(?s)E608.*1 of 2 cells"):
        check("require pay < 500")


SHARED = 'extends "engine.pen"\nuse "engine.pen" as again sharing "basis.pen" with years = 2\n'


def test_a_shared_name_is_the_hosts_with_its_rules():
    close(figures(SHARED, "again.final", set=["growth=5%"]), 1.05**2)
    close(figures(SHARED, "again.final", set=["growth=50%"]), 1.1**2)
    close(figures(SHARED + "let x = again.growth", "x"), 0.03)
    assert warnings(SHARED, set=["growth=5%"]) == []


def test_a_set_in_a_file_that_both_have_applies_once():
    Path("engine.pen").write_text(FILES["engine.pen"] + "\nset growth = growth * 2", "utf-8")
    close(figures(SHARED, "again.final"), 1.06**2)
    assert codes(SHARED.replace('extends "engine', 'extends "basis')) == ["E219"]


@pytest.mark.parametrize("line", ["set again.growth = 1%", "if true then again.factor = 1"])
def test_a_shared_name_is_not_changed_through_the_part(line):
    assert codes(SHARED + line) == ["E219"]


def test_an_unchanged_copy_draws_a_warning():
    text = 'extends "engine.pen"\nuse "engine.pen" as again with years = 2\n'
    assert warnings(text, set=["growth=5%"]) == ["W207"]
    assert warnings(text, set=["years=5"]) == []
    assert warnings(text, set=["again.growth=5%"]) == []
    assert warnings(text, set=["growth=5%", "again.growth=5%"]) == []
    Path("m.pen").write_text(text, encoding="utf-8")
    said = call("sweep m.pen --vary growth=1%,2% --engine reference")[1]
    assert said.count("warning W207") == 1


def test_so_does_a_copy_in_a_part_beside_the_one_that_is_set():
    text = 'use "engine.pen" as now\nuse "engine.pen" as at_entry'
    (warning,) = run(text, set=["now.growth=5%"]).notes
    assert "`with growth = now.growth`" in warning.remedy
    mended = text + " with growth = now.growth"
    assert warnings(mended, set=["now.growth=5%"]) == []
    close(figures(mended, "at_entry.final", set=["now.growth=5%"]), 1.05)


@pytest.mark.parametrize(
    ("lines", "reported"),
    [
        ("", ["final", "own", "again.final"]),
        ("hide own, again", ["final"]),
        ('hide "engine.pen"', ["own", "again.final"]),
        ('hide "engine.pen", own\noutput growth', ["growth", "again.final"]),
    ],
)
def test_hide_keeps_names_out_of_the_results(lines, reported):
    text = f"{SHARED}measure own = final\n{lines}"
    assert list(pdsl.loads(text).run(engine="reference").run.outcomes[0].series) == reported
    assert figures(text, "own") == 1.03
