"""The terminal's tables, charts, diagnostics and progress."""

import io
import re
import threading

import numpy as np
import pytest

from pdsl.diagnostics import Diagnostic, render
from pdsl.ir.nodes import Dim
from pdsl.ir.program import Clock
from pdsl.report import describe_run, show
from pdsl.report.console import print_diagnostics, progress_bar
from pdsl.report.terminal.screen import Screen
from tests.report.built import (
    SEX,
    SPAN,
    awkward_documents,
    document_of,
    every_item_document,
    fund_outcome,
    outcome,
    people,
    run_of,
    series,
    shown,
    uncertain,
)

FUND = describe_run(run_of(fund_outcome(), set=("growth=3%",)))
AWKWARD = awkward_documents()


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.has_bar = threading.Event()

    def isatty(self):
        return True

    def write(self, text):
        written = super().write(text)
        if "40%" in text:
            self.has_bar.set()
        return written


@pytest.fixture
def terminal(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("NO_COLOR", raising=False)
    return Terminal()


def words(text):
    return [line.split() for line in text.splitlines()]


def test_a_run_fits_two_screens_and_says_what_matters():
    text = shown(FUND)
    assert "base; years 2025 to 2075; 10,000 paths, seed 1; with growth=3%" in text
    assert "The central path peaks at 886.4 bn in 2063." in text
    assert ["2025", *["272.0"] * 7] in [line[:8] for line in words(text)]
    assert ["risk", "1.95%", "0.14%"] in words(text)
    assert ["first_ruin", "never"] in words(text)
    assert re.search(r"stop +if fund < 0 then pensions = 0 +12.5% +50.0%", text)
    assert len(text.splitlines()) < 80


def test_a_path_that_only_rises_has_no_peak():
    t = np.arange(51.0)
    text = shown(document_of(uncertain("x", 100 + t, t, timed=True)))
    assert "The central path goes from 100.0 in 2025 to 150.0 in 2075." in text


def test_a_slight_rise_before_a_long_fall_is_no_peak():
    t = np.arange(51.0)
    text = shown(document_of(uncertain("x", np.minimum(100 + t, 102 - t), t, timed=True)))
    assert "The central path goes from 100.0 in 2025 to 52.0 in 2075." in text


def test_a_curve_is_drawn_where_its_axis_says():
    step = np.where(np.arange(51) < 25, 0.0, 80.0)
    lines = shown(document_of(series("x", step, timed=True))).splitlines()
    top, bottom = (next(line for line in lines if f"{y} ┤" in line) for y in (80, " 0"))
    year = next(line for line in lines if "2050" in line).index("2050") + 2
    assert abs(top.index("●") - year) <= 1
    assert abs(bottom.rindex("●") - year) <= 2


def test_scenarios_stand_side_by_side():
    text = shown(describe_run(run_of(fund_outcome(), fund_outcome("low", size=0.5))))
    assert "● base   ○ low" in text
    assert ["2025", *["272.0", "136.0"] * 3] in words(text)


def test_many_scenarios_go_down_the_rows():
    text = shown(describe_run(run_of(*(fund_outcome(f"s{n}", size=n) for n in range(1, 7)))))
    assert ["year", "2025", "2030", "2040", "2050", "2060", "2070", "2075"] in words(text)
    assert ["s6", "1,632"] in [line[:2] for line in words(text)]


def test_a_monthly_chart_is_marked_in_months():
    assert ["2025-01", "2025-07", "2026-01"] in [w[:3] for w in words(shown(AWKWARD["monthly"]))]


def test_an_assumption_that_never_moves_is_shown_once():
    fixed, moving = np.full(51, 0.5), np.arange(51)
    results = [series("a", fixed, True, role="param"), series("b", moving, True, role="param")]
    text = shown(document_of(*results))
    assert ["a", "0.5"] in words(text)
    assert ["2075", "50"] in words(text)


def test_an_array_that_never_moves_goes_down_the_page():
    text = shown(document_of(series("price", [[16, np.nan]] * 51, True, dims=(SEX,))))
    assert ["female", "16"] in words(text)
    assert ["2075", "16"] not in words(text)


def test_what_moves_in_one_scenario_keeps_its_years_in_all():
    still = outcome(series("x", np.full(51, 7), True, role="param"))
    moving = outcome(series("x", np.arange(51), True, role="param"), scenario="rising")
    assert ["2075", "7", "50"] in words(shown(describe_run(run_of(still, moving))))


def test_the_table_has_the_central_path_that_the_chart_draws():
    central = np.arange(102.0).reshape(51, 2)
    lines = words(shown(document_of(uncertain("x", central, central, timed=True, dims=(SEX,)))))
    assert ["year", "central", "mean"] in [line[:3] for line in lines]
    assert ["2075", "100.0", "110.0"] in [line[:3] for line in lines]


def test_scenarios_are_described_by_the_means_that_their_chart_draws():
    t = np.arange(51.0)
    fixed = outcome(series("x", 100 + t, True))
    risky = outcome(uncertain("x", 100 + t, t, timed=True), scenario="risky")
    text = shown(describe_run(run_of(fixed, risky)))
    assert "risky: The mean goes from 100.0 in 2025 to 155.0 in 2075." in text
    assert text.count("years 2025 to 2075") == 1


@pytest.mark.parametrize(
    ("values", "said", "is_drawn"),
    [
        (100 + np.arange(51.0) / 4, {}, True),
        (np.full(51, 90), {"role": "param"}, True),
        (np.where(np.arange(51) < 9, 100, np.nan), {}, True),
        (100 + np.arange(51.0), {"unit": "SEK"}, False),
        (100 + np.arange(51.0), {"role": "flow"}, False),
        (100 * np.arange(51.0), {}, False),
        (np.full(51, 1), {}, False),
    ],
)
def test_a_fan_is_drawn_with_a_fixed_series_of_its_kind_and_size(values, said, is_drawn):
    t = np.arange(51.0)
    fund = uncertain("fund", 100 + t, t, timed=True, unit="EUR")
    target = series("target", values, True, **{"unit": "EUR", **said})
    for results in ((fund, target), (target, fund)):
        assert ("○ target" in shown(document_of(*results))) == is_drawn


def test_many_outputs_shrink_to_their_means_unless_they_were_asked_for():
    t = np.arange(51.0)
    many = outcome(*(uncertain(f"x{n}", 100 + t, t, timed=True) for n in range(12)))
    text = shown(describe_run(run_of(many, show=("x11",))))
    means = ["100.0", "105.5", "116.5", "127.5", "138.5", "149.5", "155.0"]
    assert ["x10", *means] in words(text)
    assert ["x11", *means] not in words(text)
    assert "x11" in text
    assert len(text.splitlines()) < 80


def test_a_large_array_shows_some_cells_and_how_to_get_the_rest():
    text = shown(document_of(people()))
    assert ["2025", *(f"{v:,.0f}" for v in people().statistics["mean"][0, ::50].ravel())] in words(
        text
    )
    assert "For every figure, add --out results.xlsx." in text


def test_a_one_step_model_shows_six_digits_and_no_dates():
    text = shown(document_of(series("annuity", 13.54979), clock=Clock()))
    assert ["annuity", "13.5498"] in words(text)
    assert "year" not in text
    assert "seed" not in text


@pytest.mark.parametrize("columns", [40, 61, 80])
def test_a_wide_table_is_split_and_no_number_is_cut(columns, terminal, monkeypatch):
    monkeypatch.setenv("COLUMNS", str(columns))
    results = [series(f"x{n}", np.full(51, 1_234_560 + n), True, role="flow") for n in range(20)]
    show(document_of(*results), "table", terminal)
    text = re.sub(r"\x1b\[[\d;]*m", "", terminal.getvalue())
    assert max(map(len, text.splitlines())) <= columns
    for n in range(1, 20):
        assert text.count(f" {1_234_560 + n:,}") == 7


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_results_fit_80_columns(name):
    lines = shown(AWKWARD[name]).splitlines()
    assert 0 < max(map(len, lines)) <= 80
    assert not re.search(r"\b(nan|inf)\b| $", "\n".join(lines), re.MULTILINE)


def test_the_other_commands_items():
    text = shown(every_item_document())
    assert re.search(r"rate +3.0 +12.0 +█+│▒+", text)
    assert ["1%", "1.0", "2.0"] in words(text)
    assert "total = 3\n├─ part = 1  fund.pen:3\n│  └─ leaf\n└─ rest = 2\n" in text


def test_only_a_terminal_gets_colour(terminal, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    show(FUND, "table", terminal)
    assert "\x1b[" in terminal.getvalue()
    assert "\x1b" not in shown(FUND)


@pytest.mark.parametrize("encoding", ["ascii", "cp1252", "cp437"])
def test_another_code_page_gets_ascii(encoding):
    stream = io.TextIOWrapper(io.BytesIO(), encoding=encoding)
    for document in (describe_run(run_of(fund_outcome(title="κ"))), every_item_document()):
        show(document, "table", stream)
    stream.flush()
    assert stream.buffer.getvalue().isascii()
    assert stream.buffer.getvalue().startswith(rb"\u03ba")


def test_text_from_a_model_is_neither_markup_nor_a_control_code(terminal):
    label = Dim("d", ("[red]:smile:[/x]", "\x1b[2J"))
    show(document_of(series("x", [1, 2], dims=(label,)), title="[/b]\x07"), "table", terminal)
    assert "[red]:smile:[/x]" in terminal.getvalue()
    assert r"[/b]\x07" in terminal.getvalue()
    assert "\x1b[2J" not in terminal.getvalue()


def test_diagnostics_are_coloured_only_on_a_terminal(terminal):
    fault = Diagnostic("E201", "`[bold]` is unknown " * 9, SPAN, "Declare it.")
    pipe = io.StringIO()
    print_diagnostics([fault, fault], pipe)
    print_diagnostics([fault, fault], terminal)
    assert pipe.getvalue() == f"{render(fault)}\n\n{render(fault)}\n"
    assert "\x1b[1;31merror E201" in terminal.getvalue()
    assert re.sub(r"\x1b\[[\d;]*m", "", terminal.getvalue()) == pipe.getvalue()


def test_progress_shows_only_in_a_long_run_on_a_terminal(terminal):
    pipe = io.StringIO()
    for stream, delay in ((pipe, 0), (terminal, 600)):
        with progress_bar(stream, delay) as advance:
            advance("quick", 0.4)
        assert stream.getvalue() == ""
    with progress_bar(terminal, 0) as advance:
        advance("[slow]", 0.4)
        assert terminal.has_bar.wait(30)
    assert "[slow]" in terminal.getvalue()
    assert "\x1b[?25h" in terminal.getvalue(), "the cursor is given back"


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("", [""]),
        ("one two three four", ["one two", "three", "four"]),
        ("a abcdefghijklmnop q", ["a", "abcdefg", "hijklmn", "op q"]),
        ("年金 基金の残高", ["年金", "基金の", "残高"]),
    ],
)
def test_lines_break_between_words_and_by_the_width_of_characters(text, lines):
    wrapped = Screen(io.StringIO()).wrap(text, 7)
    assert ["".join(piece for piece, _ in line) for line in wrapped] == lines


def test_a_wrapped_line_keeps_its_styles():
    first, second = Screen(io.StringIO()).wrap([("one two ", ""), ("a b c", "dim")], 9)
    assert first == [("one two ", ""), ("a", "dim")]
    assert [piece for piece in second if piece[0]] == [("b c", "dim")]
