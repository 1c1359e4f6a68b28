"""A gross change to any parameter of a paper's model fails one of the model's `expect` lines."""

from pathlib import Path

import pytest

import pdsl
from pdsl.runtime.results import Options
from pdsl.syntax import parse, read_source, tree

LIBRARY = Path(__file__).parents[2] / "stdlib"
# Each model, with the parameters that are left alone and why.
MODELS = {
    "tyel": {},
    "tyel_longevity": {},
    "tyel_discussion": {},
    "aaron_rule": {},
    "dutch_alm": {},
    "dutch_ladder": {},
    "dutch_panels": {"target_funding": "it only dates `first_on_target`, outside `glide_path`"},
    "asset_mixes": {},
    "alho_mortality": {},
    "finland_population": {},
    "finland_fan": {},
    "mortality_backtest": {},
    "mortality_estimates": {},
    "mongolia_ndc": {"compare_with_paper": "it switches the checks off"},
    "mongolia_reform": {},
}
# Halving a year or an age makes no sense, and some ranges are too narrow for it.
SPECIAL = {
    "backtest_first_year": "1965",
    "backtest_last_year": "2000",
    "backtest_longest_lead": None,
    "base_period": "8",
    "oldest": "oldest - 10",
    "correlation": "if asset == other_asset then 1 else 0",
    "fitted_factors": "false",
    "no_indexation_below": "95%",
    "cut_indexation_below": "120%",
    "price_indexation_below": "150%",
    "backservice_paid_below": "105%",
    "full_cost_price_below": "120%",
    "part_cost_price_below": "170%",
}


def gross_change(parameter):
    """Half of the value, or the middle of the range's upper half if the value is 0."""
    name = parameter.name.span.text
    if name in SPECIAL:
        return SPECIAL[name]
    if parameter.range is None:
        return f"{name} / 2"
    low, high = parameter.range.span.text.split("..")
    return f"if {name} == 0 then ({high}) / 2 else max({name} / 2, {low})"


def parameters(statements, scenario=None):
    for statement in statements:
        if isinstance(statement, tree.Declaration) and statement.keyword == "param":
            yield statement, scenario
        elif isinstance(statement, tree.Scenario) and statement.name.span.text != "published":
            yield from parameters(statement.body, statement.name.span.text)


def changes():
    for model, left_alone in MODELS.items():
        statements = parse(read_source(LIBRARY / f"{model}.pen", model)).statements
        for parameter, scenario in parameters(statements):
            name, change = parameter.name.span.text, gross_change(parameter)
            if change and name not in left_alone:
                yield pytest.param(model, scenario, name, change, id=f"{model}-{name}")


def is_noticed(model, scenario, settings):
    model = pdsl.load(f"{model}.pen")
    for each in [scenario] if scenario else model.scenarios:
        verdicts = model.prepare([each], Options(set=settings)).test()[each]
        if any(verdict.failure for verdict in verdicts):
            return True
    return False


@pytest.mark.parametrize(("model", "scenario", "name", "change"), list(changes()))
def test_a_gross_change_fails_a_check(model, scenario, name, change):
    assert is_noticed(model, scenario, (f"{name}={change}",))


@pytest.mark.parametrize(
    ("model", "setting"),
    [
        ("alho_mortality", "sex_correlation=-0.9"),
        ("finland_population", "share_of_boys=95%"),
        ("finland_population", "final_sd=0.3"),
        ("tyel_longevity", "survival_ratio=1"),
        ("tyel_longevity", "mean_return=4%"),
        ("dutch_ladder", "initial_funding=110%"),
    ],
)
def test_a_wrecked_model_fails_a_check(model, setting):
    assert is_noticed(model, None, (setting,))
