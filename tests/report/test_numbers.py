"""How figures are rounded, and which years are shown."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pdsl.ir.program import Clock
from pdsl.report.describe.selection import chosen_steps
from pdsl.report.numbers import Style, style_for
from pdsl.report.scales import date_text, tick_style


@pytest.mark.parametrize(
    ("values", "display", "texts"),
    [
        ([272e9, 886.44e9, 1572e9], "bn", ["272.0 bn", "886.4 bn", "1,572.0 bn"]),
        ([1.02249, 0.9333], "%", ["102.2%", "93.3%"]),
        ([0.0025], "bp", ["25 bp"]),
        ([1.2e9], None, ["1.2 bn"]),
        ([55, 60], None, ["55", "60"]),
        ([2060, math.inf, math.nan], None, ["2060", "never", ""]),
        ([0.00012346], None, ["0.0001235"]),
        ([100.5, 200, 0.003, -0.0, 3e-09], None, ["100.5", "200.0", "0.003", "0.0", "3e-09"]),
        ([1.5, 2.5, 0.3 - 0.1 - 0.2], None, ["1.5", "2.5", "0.0"]),
        ([2.5e9, -4e-7], None, ["2.5 bn", "0.0 bn"]),
        ([2e-16, -4e-17], "%", ["0%", "0%"]),
        ([1e-15, -4e-15], None, ["1e-15", "-4e-15"]),
    ],
)
def test_figures_read_as_an_actuary_would_write_them(values, display, texts):
    style = style_for(values, display)
    assert [style.full_text(value) for value in values] == texts


def test_the_ticks_of_a_chart_of_residue_show_how_small_it_is():
    assert tick_style(style_for([2e-16], "%"), 1e-16).text(2e-16) == "2e-14%"


def test_halves_round_as_in_a_spreadsheet():
    assert [Style(decimals=2).text(v) for v in (0.125, -0.125, 1.005)] == ["0.13", "-0.13", "1.01"]


def test_a_probability_is_not_rounded_to_certainty():
    style = Style("%", 1, is_probability=True)
    assert [style.text(p) for p in (0.9999, 1, 0.0001, 0)] == ["99.99%", "100.0%", "0.01%", "0.0%"]


@settings(derandomize=True, deadline=None, database=None, max_examples=300)
@given(
    st.lists(st.floats(-1e300, 1e300, allow_subnormal=False), min_size=1, max_size=5),
    st.sampled_from([None, "%", "bp", "k", "mn", "bn"]),
)
def test_a_displayed_figure_is_near_its_value_and_zero_only_if_that_is(values, display):
    style = style_for(values, display)
    for value in values:
        read = float(style.text(value).replace(",", "").removesuffix("%")) * style.scale
        is_residue = abs(value) < 1e-12 * max(
            *map(abs, values), max(style.scale, 0.01) * bool(display)
        )
        assert (read == 0) == (value == 0) or is_residue
        assert read == pytest.approx(value, rel=0.006, abs=0.51 * style.scale / 10**style.decimals)


@pytest.mark.parametrize(
    ("clock", "dates"),
    [
        (Clock(2025, 2075, 1, True), "2025 2030 2040 2050 2060 2070 2075"),
        (Clock(2025, 2028, 1, True), "2025 2026 2027 2028"),
        (Clock(1998, 2050, 1, True), "1998 2000 2010 2020 2030 2040 2050"),
        (Clock(2025, 2025, 12, True), "2025-01 2025-04 2025-07 2025-10 2025-12"),
        (Clock(2025, 2040, 4, True), "2025 Q1 2030 Q1 2035 Q1 2040 Q4"),
    ],
)
def test_the_first_last_and_round_dates_are_chosen(clock, dates):
    assert " ".join(date_text(clock, step) for step in chosen_steps(clock, 8)) == dates
