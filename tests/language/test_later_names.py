"""Names that a file gained later give way to those of a file that extends it."""

import pytest

import pdsl
from tests.running import close, errors, figures, run, warnings

FUND = """# added later: costs, dear
param costs = 1%
param gross = 5%
let net = gross - costs
scenario dear:
    set costs = 3%
"""


@pytest.fixture(autouse=True)
def fund(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "fund.pen").write_text(FUND, encoding="utf-8")


def test_each_file_keeps_its_own_meaning():
    text = 'extends "fund.pen"\nparam costs = 40\nlet mine = 2 * costs'
    assert warnings(text) == ["W211"]
    close([figures(text, name) for name in ("net", "mine", "fund_costs")], [0.04, 80, 0.01])
    close([figures(text, name, scenario="dear") for name in ("net", "mine")], [0.02, 80])


def test_a_file_in_between_means_the_older_name(tmp_path):
    (tmp_path / "ours.pen").write_text('extends "fund.pen"\nset costs = 2%', encoding="utf-8")
    close(figures('extends "ours.pen"\nparam costs = 40', "net"), 0.03)


def test_it_holds_in_a_part(tmp_path):
    text = 'extends "fund.pen"\nparam costs = 40\nlet mine = costs + net'
    (tmp_path / "ours.pen").write_text(text, encoding="utf-8")
    close(figures('use "ours.pen" as p with costs = 7\nlet x = p.mine', "x"), 7.04)


def test_a_scenario_gives_way():
    text = 'extends "fund.pen"\nscenario dear:\n    set gross = 9%'
    close([figures(text, "net", scenario=name) for name in ("dear", "fund_dear")], [0.08, 0.02])


@pytest.mark.parametrize(
    "lines", ["param gross = 2%", 'param costs = 4\nuse "fund.pen" as p sharing "fund.pen"']
)
def test_other_clashes_are_still_errors(lines):
    assert "E202" in [fault.code for fault in errors(f'extends "fund.pen"\n{lines}')]


def test_an_extension_of_the_ladder_keeps_its_own_threshold():
    text = """extends "dutch_ladder.pen"
set initial_funding = 120%
param no_indexation_below = 130%
let frozen = if funding < no_indexation_below then 1 else 0"""
    results = run(text, paths=2, show=["frozen", "indexation"])
    assert results.series("frozen").statistics["mean"][0] == 1
    close(results.series("indexation").statistics["mean"][0], 0.02)  # The paper's table: prices.


@pytest.mark.parametrize(
    ("model", "lines"),
    [
        ("tyel", "let pensions_npv_without_ageing = 1"),
        ("aaron_rule", "let least_contribution_funded = 1\nlet least_contribution_unfunded = 1"),
        ("mortality_backtest", "let backtest_last_year = 1\nlet rates_from_1900 = 1"),
        ("mortality_backtest", "scenario from_1900:\n    let one = 1"),
    ],
)
def test_extensions_of_the_first_release_have_no_errors(model, lines):
    found = pdsl.loads(f'extends "{model}.pen"\n{lines}').check()
    assert {each.code for each in found} == {"W211"}
