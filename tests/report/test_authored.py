"""`--report`: every expected figure follows from the model's text by hand."""

import json
from pathlib import Path

import docx
import numpy as np
import pytest

import pdsl
from pdsl.report.document import Bars, Curves, Grid, HeatMap, Histogram, Paragraph, Prose
from pdsl.report.pictures import picture
from tests.test_manual import ROOT, call, write

MODEL = """
time 2025..2028
paths 400
dim plan = a, b
dim age = 60..69
dim mix = 0..100 step 50
param rate = 25% "Yearly interest"
param opened = 2020-02-29
stock fund: EUR = 1000 "The fund"
flow interest to fund = rate * fund
param owed[plan]: EUR = {a: 12 mn, b: 33.3 mn} "Owed"
let q[age] = age / 1000 + t / 100
random u ~ uniform(0, 10)
let gain[mix] = mix * 2
let risk[mix] = mix ^ 2
let gap = 1 where year > 2025
scenario flat:
    set rate = 0
"""


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def report(template, model=MODEL, **options):
    write("t.md", template)
    return pdsl.loads(model).run(report="t.md", engine="reference", **options)


def items(template, kind, **options):
    sections = report(template, **options).document.sections()
    return [item for section in sections for item in section.items if isinstance(item, kind)]


def cells(grid):
    return [[c.heading for c in grid.columns], *([str(cell) for cell in row] for row in grid.rows)]


@pytest.mark.parametrize(
    ("placeholder", "text"),
    [
        ("rate", "25%"),
        ("fund at 2026", "1,250"),
        ("fund at 2026 in flat", "1,000"),
        ("fund at 2026 as k", "1.25 k"),
        ("sum(owed over plan)", "45.3 mn"),
        ("(owed[a] / owed[b]) as %", "36.0%"),
        ("first_year(fund > 1500)", "2027"),
        ("first_year(fund > 1500) in flat", "never"),
        ("add_months(opened, 12)", "2021-02-28"),
        ("interpolate(2, {1: 1, 3: 2})", "1.5"),
        ("round(fund at 2028, -2)", "2,000"),
        ("1 / 60 as %", "1.67%"),
        ("rate > 0", "true"),
        ("rate\n  * 2 as %", "50%"),
    ],
)
def test_a_figure_in_a_sentence(placeholder, text):
    (prose,) = items(f"It is **{{{{{placeholder}}}}}**.", Prose)
    assert [(w.text, w.is_bold) for w in prose.words if w.text][1] == (text, True)


def test_the_command_line_reaches_every_scenario_and_the_subtitle():
    template = "{{ interest at 2025 }} {{ fund at 2028 in flat }}"
    results = report(template, set={"fund": 2000})
    assert "500 2,000" in str(results)
    assert "fund=2000" in results.document.subtitle
    assert "1,000" in str(report("{{ fund at 2028 }}", scenario="flat"))


def test_words_of_the_template_are_still_names():
    model = "param table = 2\nparam chart = 3\nparam against = 4"
    assert "2 6 7" in str(report("{{ table }} {{ chart * table }} {{ chart + against }}", model))


def test_a_mean_is_taken_with_a_note():
    results = report("{{ u at 2025 }}")
    assert [note.code for note in results.notes] == ["N701"]
    assert not report("{{ expected(u at 2025) }}").notes


def test_tables():
    template = (
        "{{ table fund at 2026, 2027 in base, flat }}\n{{ table owed as mn, owed + owed as k }}"
    )
    dated, by_plan = items(template, Grid)
    assert cells(dated) == [
        ["", "2026", "2027"],
        ["Base", "1,250.0", "1,562.5"],
        ["Flat", "1,000.0", "1,000.0"],
    ]
    assert cells(by_plan) == [
        ["Plan", "Owed (EUR mn)", "owed + owed (EUR k)"],
        ["a", "12.0", "24,000"],
        ["b", "33.3", "66,600"],
    ]
    title, note, *_ = (paragraph.text for paragraph in items(template, Paragraph))
    assert (title, note) == ("The fund (EUR)", "A stock is shown at the start of the year.")


def test_a_table_s_dates_hold_for_each_formula_that_has_none():
    (shared,) = items("{{ table fund, interest at 2026 }}", Grid)
    (own,) = items("{{ table fund at 2025, interest at 2026 }}", Grid)
    assert [row[-1].value for row in shared.rows] == [1250, 312.5]
    assert [row[-1].value for row in own.rows] == [1000, 312.5]


def test_formulas_with_one_description_keep_their_own_figures():
    model = 'param a = 1 "Fund"\nparam b = 2 "Fund"\nrandom u ~ normal(0, 1) "Gain"\n'
    model += 'let v = u + 100 "Gain"\npaths 50'
    template = "{{ table a, b }}\n{{ chart u, v }}"
    grid, histogram = items(template, Grid | Histogram, model=model)
    assert cells(grid)[1:] == [["Fund: a", "1"], ["Fund: b", "2"]]
    assert list(histogram.shares) == ["Gain: u", "Gain: v"]


def test_scenarios_with_other_dates_and_labels_share_a_table_in_order():
    model = "time 2024..2025\nparam low = 61\ndim age = low..62\nlet n[age] = age\nlet y = t\n"
    model += "scenario long:\n    time 2020..2030\n    set low = 60"
    template = "{{ table y in base, long }}\n{{ table n in base, long }}"
    dated, by_age = items(template, Grid, model=model)
    years, base, long = (row[1:] for row in cells(dated))
    assert years == sorted(years)
    assert {y: t for y, t in zip(years, base, strict=True) if t} == {"2024": "0", "2025": "1"}
    assert long == [str(int(year) - 2020) for year in years]
    assert cells(by_age)[1:] == [["60", "", "60"], ["61", "61", "61"], ["62", "62", "62"]]
    assert "; long: years 2020 to 2030" in report(template, model).document.subtitle


def test_a_label_is_shown_as_its_text():
    model = "dim sex = female, male\ndim life = x, y\nparam of[life]: sex = [male, female]"
    assert "is female." in str(report("It is {{ of[y] }}.", model))
    (grid,) = items("{{ table of }}", Grid, model=model)
    assert cells(grid)[1:] == [["x", "male"], ["y", "female"]]


def test_a_steady_flow_is_named_as_a_month_s_too():
    model = "time 2025..2026 step month\nstock s = 0\nflow f to s = 1200 * dt\n"
    model += "scenario yearly:\n    time 2025..2026"
    notes = items("{{ table f in base, yearly }}", Paragraph, model=model)
    assert notes[0].text == "Base: A flow is the amount of one month."
    assert [note.code for note in report("{{ 2 * f at 2026 }}", model).notes] == ["N809"]
    clear = report("{{ f at 2026-03-01 }} {{ sum(f over year where year == 2026) }}", model)
    assert "100 1,200" in str(clear)
    assert not clear.notes


def test_assumptions_stand_under_their_descriptions():
    (grid,) = items("{{ assumptions in base, flat }}", Grid)
    assert ["Yearly interest", "25%", "0%"] in cells(grid)
    assert cells(*items("{{ assumptions in flat }}", Grid))[0] == ["Assumption", "Flat"]


def test_a_chart_takes_its_form_from_its_figures():
    formulas = ["fund in base, flat", "u, rate * 4 + 0 * t", "q", "owed", "gain against risk"]
    template = "\n".join(f"{{{{ chart {formula} }}}}" for formula in formulas)
    lines, fan, heat, bars, frontier = items(template, Curves | HeatMap | Bars)
    assert lines.title == "The fund"
    assert [line.y.tolist() for line in lines.lines] == [[1000, 1250, 1562.5, 1953.125], [1000] * 4]
    assert len(fan.bands) == 2
    assert fan.lines[-1].y.tolist() == [1] * 4
    assert heat.values[heat.rows.index("62"), heat.columns.index("2028")] == pytest.approx(0.092)
    assert dict(zip(bars.labels, bars.values["value"], strict=True)) == {"a": 12e6, "b": 33.3e6}
    (line,) = frontier.lines
    assert (line.x.tolist(), line.y.tolist()) == ([0, 2500, 10000], [0, 100, 200])


def test_a_frontier_s_ticks_carry_their_scale():
    (chart,) = items("{{ chart gain against risk as k }}", Curves)
    assert b"10 k" in picture(chart, "svg")


def test_the_longest_dimension_runs_along_a_chart():
    (chart,) = items("{{ chart owed / 1 mn * age }}", Curves)
    assert {line.label: line.y[0] for line in chart.lines} == {"a": 720, "b": pytest.approx(1998)}


def test_a_histogram_counts_the_paths_and_says_what_it_leaves_out():
    template = "{{ chart first_year(u > 5) }}"
    (chart,) = items(template, Histogram)
    above = report(template).paths("u") > 5
    firsts = [2025 + row.argmax() for row in above if row.any()]
    assert chart.edges.tolist() == [2024.5, 2025.5, 2026.5, 2027.5, 2028.5]
    expected = [firsts.count(year) / 400 for year in range(2025, 2029)]
    assert np.allclose(*chart.shares.values(), expected)
    note = items(template, Paragraph)[0].text
    assert float(note.split("%")[0]) == pytest.approx(100 - len(firsts) / 4, abs=0.051)


def test_a_month_s_flow_is_named_as_one():
    model = "time 2025..2026 step month\nstock s = 0\nflow f to s = 1"
    assert "amount of one month" in str(report("{{ chart f * 1, f }}", model + " + t"))
    for template in ("{{ table f at 2026 }}", "{{ table s at 2025, f at 2026 }}"):
        assert "that of its first month alone" in str(report(template, model))


@pytest.mark.parametrize(
    ("template", "code"),
    [
        ("{{ rate", "E808"),
        ("{{ }}", "E808"),
        ("see {{ chart fund }}", "E808"),
        ("{{ rate as percent }}", "E808"),
        ("{{ table fund, 2026 }}", "E808"),
        ("{{ table fund against q }}", "E808"),
        ("{{ rate + }}", "E110"),
        ("{{ rat }}", "E201"),
        ("{{ rate in flatt }}", "E208"),
        ("{{ fund at 2040 }}", "E303"),
        ("{{ fund }}", "E703"),
        ("{{ 1 / rate in flat }}", "E601"),
        ("{{ fund at 2025 as % }}", "E809"),
        ("{{ chart fund, rate }}", "E809"),
        ("{{ chart opened, 1 }}", "E809"),
        ("{{ chart gain against q }}", "E809"),
        ("[a]({{ rate }})", "E809"),
    ],
)
def test_a_mistake_names_the_template_s_line(template, code):
    with pytest.raises(pdsl.PdslError) as caught:
        report("# Title\n\n" + template)
    (fault,) = caught.value.diagnostics
    assert (fault.code, fault.span.source.name, fault.span.line) == (code, "t.md", 3)


def test_a_figure_of_several_scenarios_is_not_guessed():
    with pytest.raises(pdsl.PdslError, match="E703"):
        report("{{ rate }}", scenario=["base", "flat"])


def test_text_stays_text_in_the_page_and_in_word():
    template = (
        "# A <b>\n<script>x</script> [a](javascript:x) \\{\\{ \x1b\n\n1. one\n   - {{ rate }}\n"
    )
    template += '\n{{ chart fund "<img src=x>" }}\n\n| a | b |\n|---|---|\n| c | {{ rate }} |'
    results = report(template)
    page = results.to_html()
    assert not any(tag in page for tag in ("<script", "<b>", "<img", 'href="javascript', "\x1b"))
    assert "<li><p>25%</p></li>" in page
    results.save("r.docx")
    file = docx.Document("r.docx")
    texts = [paragraph.text for paragraph in file.paragraphs]
    assert texts[0] == "A <b>"
    assert {"<script>x</script> [a](javascript:x) {{ \\x1b", "1.\tone", "•\t25%"} <= set(texts)
    assert [cell.text for cell in file.tables[0].rows[1].cells] == ["c", "25%"]
    assert len(file.inline_shapes) == 1


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_template_is_read_however_it_was_saved(encoding):
    Path("t.md").write_bytes("# Ränta\r\n\r\n€ {{ rate }}\r\n{{ chart fund }}\r\n".encode(encoding))
    shown = str(pdsl.loads(MODEL).run(report="t.md", engine="reference"))
    assert "Ränta" in shown
    assert "€ 25%" in shown


def test_a_failed_check_is_announced():
    assert "that fail: 1 of 1" in report("Fine.", "param x = 1\nexpect x == 2").to_html()


def test_the_record_holds_the_template_and_its_figures_are_verified():
    write("m.pen", MODEL)
    write("t.md", "{{ fund at 2026 * 2 in flat }}")
    command = "run m.pen --report t.md --engine reference --out r.json --out r.xlsx"
    assert call(command + " --export-paths p.csv")[0] == 0
    Path("t.md").unlink()
    assert "MATCHES" in call("verify r.json")[1]
    record = json.loads(Path("r.json").read_text(encoding="utf-8"))
    (row,) = (row for row in record["rows"] if row[1] == "fund at 2026 * 2")
    assert (row[0], row[-1]) == ("flat", 2000)
    row[-1] = 2001
    write("r.json", json.dumps(record))
    assert call("verify r.json")[0] == 1


@pytest.mark.parametrize("template", sorted(ROOT.glob("stdlib/*.md")), ids=lambda path: path.name)
def test_the_library_s_templates_run_without_a_note(template):
    model = template.name.replace("_board.md", ".pen")
    results = pdsl.load(model).run(report=template.name, paths=2000)
    assert not [note for note in results.notes if note.span and note.span.source.path == template]
    assert "{{" not in str(results)


def test_the_default_page_says_nothing_twice():
    model = """
time 2025..2030
paths 50
random r ~ normal(0, 1)
let fund: EUR = 10 + r "What we hold"
let other: EUR = 10 + 2 * r
let target: EUR = 10 + t / 10 "What we need"
param level = 1
let moved = level * t
output fund, other, target, moved
scenario up:
    set level = 2
"""
    results = pdsl.loads(model).run(["base", "up"], engine="reference")
    sections = {section.heading: section.items for section in results.document.in_full()}
    drawn = {
        heading: [[line.label for line in item.lines] for item in own if isinstance(item, Curves)]
        for heading, own in sections.items()
    }
    assert drawn["What we hold"] == [["central path", "mean", "target"]]
    assert drawn["Other"] == [["central path", "mean"]]
    assert drawn["What we need"] == []
    assert drawn["Moved"] == [["base", "up"]]
    said = [item.text for item in sections["What we hold"] if isinstance(item, Paragraph)]
    assert said == ["The same as base in: up."]
