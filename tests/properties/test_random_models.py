"""What must hold of every valid model. PDSL_EXAMPLES=500 searches further."""

import os

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

import pdsl
from pdsl.diagnostics import Source
from pdsl.ir.printer import print_program
from pdsl.syntax import format_source
from tests.properties.models import models
from tests.running import run


def searching(examples):
    return settings(
        max_examples=int(os.environ.get("PDSL_EXAMPLES", examples)),
        derandomize="PDSL_EXAMPLES" not in os.environ,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )


def statistics(results):
    return {
        (name, statistic): values
        for name, series in results.outcome().series.items()
        for statistic, values in series.statistics.items()
    }


@searching(25)
@given(st.data())
def test_the_engines_agree(folder, data):
    model = data.draw(models(folder))
    oracle = run(model.text(), model.scenario, "reference")
    compiled = run(model.text(), model.scenario, "kernel")
    expected, actual = statistics(oracle), statistics(compiled)
    assert actual.keys() == expected.keys()
    for key, values in expected.items():
        np.testing.assert_allclose(
            actual[key], values, 1e-9, 1e-9, err_msg=f"{key}\n{model.text()}"
        )
    for ours, theirs in zip(compiled.outcome().rules, oracle.outcome().rules, strict=True):
        assert ours.shares + ours.ever == pytest.approx(theirs.shares + theirs.ever)


@searching(30)
@given(st.data())
def test_the_order_of_lines_changes_no_bit(folder, data):
    model = data.draw(models(folder))
    shuffled = model.text(data.draw(st.permutations(model.statements)))
    expected = statistics(run(model.text(), model.scenario))
    actual = statistics(run(shuffled, model.scenario))
    assert actual.keys() == expected.keys()
    for key, values in expected.items():
        np.testing.assert_array_equal(actual[key], values, err_msg=f"{key}\n{shuffled}")


@searching(15)
@given(st.data())
def test_opening_and_flows_make_closing(folder, data):
    model = data.draw(models(folder))
    closings = [f"let end_{s}[age, sex] = closing({s})" for s in model.stocks]
    starts = [
        f"let all_{n}[age, sex] = {n}"
        for s, f in model.stocks.items()
        for n in (s, *f["to"], *f["from"])
    ]
    results = run(model.text([*model.statements, *closings, *starts]), model.scenario)
    for stock, flows in model.stocks.items():
        opening, closing = results.paths(f"all_{stock}"), results.paths(f"end_{stock}")
        balance = opening
        for way, sign in (("to", 1), ("from", -1)):
            for flow in sorted(flows[way]):
                balance = balance + sign * results.paths(f"all_{flow}")
        np.testing.assert_array_equal(closing, balance)
        if stock not in model.advancing:
            np.testing.assert_array_equal(opening[:, 1:], closing[:, :-1])


@searching(30)
@given(st.data())
def test_formatting_leaves_the_program_alone(folder, data):
    model = data.draw(models(folder))
    tidy = format_source(Source("model.pen", model.text()))
    before, after = (pdsl.loads(text).core.program("reform") for text in (model.text(), tidy))
    assert print_program(after) == print_program(before)
