import math

import numpy as np
import pytest

import pdsl
from tests.running import close, errors, run

WALK = """
time 2025..2028
paths 1000
dim level = 0.1, 0.5
random r ~ normal(0, 1)
let x = cumulative(r)
"""


@pytest.mark.parametrize("engine", ["reference", "kernel"])
def test_statistics_are_numpy_s_on_the_same_paths(engine):
    measures = """
measure mean = expected(x)
measure sd = stdev(x at 2027)
measure low = probability(x < -1)
measure late = low at 2028
measure spread[level] = percentile(x, level)
measure tail = tail_mean(x, 5%)
measure given = expected(x where r > 0)
measure beyond = probability(x > percentile(x, 90%))
measure worst = expected(min(x over year))
measure when = first_year(probability(x < -1) > 20%)
output x
"""
    results = run(WALK + measures, engine=engine)
    x, r = results.paths("x"), results.paths("r")
    given = np.where(r > 0, x, np.nan)
    expected = {
        ("x", "mean"): x.mean(axis=0),
        ("x", "se"): x.std(axis=0, ddof=1) / math.sqrt(1000),
        ("x", "p5"): np.percentile(x, 5, axis=0),
        ("x", "central"): [0] * 4,
        ("mean", "se"): x.std(axis=0, ddof=1) / math.sqrt(1000),
        ("sd", "mean"): x[:, 2].std(ddof=1),
        ("low", "mean"): (x < -1).mean(axis=0),
        ("late", "se"): (x[:, 3] < -1).std(ddof=1) / math.sqrt(1000),
        ("spread", "mean"): np.quantile(x, [0.1, 0.5], axis=0).T,
        ("tail", "mean"): np.sort(x, axis=0)[:50].mean(axis=0),
        ("given", "mean"): np.nanmean(given, axis=0),
        ("given", "se"): np.nanstd(given, axis=0, ddof=1) / np.sqrt((r > 0).sum(axis=0)),
        ("beyond", "mean"): [0.1] * 4,
        ("worst", "mean"): x.min(axis=1).mean(),
        ("when", "mean"): 2025 + ((x < -1).mean(axis=0) > 0.2).argmax(),
    }
    for (name, statistic), value in expected.items():
        assert results.series(name).statistics[statistic].shape == np.shape(value)
        close(results.series(name).statistics[statistic], value)


def test_never_in_the_statistics_of_paths():
    results = run(WALK + "measure hit = first_year(x < -1)")
    figures, hit = results.series("hit").statistics, results.paths("hit")
    assert 0.3 < np.isinf(hit).mean() < 0.7
    assert [figures[name] for name in ("mean", "p75", "p5")] == [math.inf, math.inf, 2025]
    assert np.isnan([figures["sd"], figures["se"]]).all()


def test_what_is_blank_on_some_paths_says_how_many_count():
    results = run(WALK + "let gain = r where r > 0\noutput gain")
    r, figures = results.paths("r"), results.series("gain").statistics
    assert figures["paths"].tolist() == (r > 0).sum(axis=0).tolist()
    close(figures["mean"], np.nanmean(np.where(r > 0, r, np.nan), axis=0))


@pytest.mark.parametrize("engine", ["reference", "kernel"])
@pytest.mark.parametrize(
    "line",
    ["let y[level] = sqrt(3 - x + level)", "measure y[level] = expected(sqrt(3 - x + level))"],
)
def test_a_fault_names_the_quantity_the_year_the_cell_and_the_lowest_path(engine, line):
    broken = run(WALK).paths("x") > 3.1
    if line.startswith("let"):
        path, step = np.argwhere(broken)[0]
    else:
        step, path = np.argwhere(broken.T)[0]
    (fault,) = errors(WALK + line, engine=engine)
    assert (
        f"`y` cannot be worked out in {2025 + step} for level 0.1 on path {path + 1}:"
        in fault.message
    )


def test_a_fault_on_the_central_path_alone_blanks_it():
    results = run(WALK + "let y = 1 / r\noutput x")
    assert [note.code for note in results.notes] == ["N601"]
    assert np.isnan(results.series("x").statistics["central"]).all()


def test_an_expectation_covers_every_year_cell_and_path():
    lines = [
        "expect x < 99 + level",
        "expect x < 3 + level",
        "expect first_year(x > 99) == never within 1",
        "expect first_year(x > 99) == 2025 within 1",
        "expect 1 / (t - 1) < 5",
    ]
    verdicts = pdsl.loads(WALK + "\n".join(lines)).test()["base"]
    assert [verdict.failure is None for verdict in verdicts] == [True, False, True, False, False]
    path, step = np.argwhere(run(WALK).paths("x") >= 3.1)[0]
    assert f"in {2025 + step} for level 0.1 on path {path + 1}" in verdicts[1].failure.message
    assert "divides by zero" in verdicts[4].failure.message


@pytest.mark.parametrize("engine", ["reference", "kernel"])
def test_a_statistic_of_a_value_that_a_recurrence_keeps_from_its_first_step(engine):
    text = """
time 2025..2027
paths 100
random opening ~ normal(100, 10) once
stock fund = opening
let start = initial(fund)
let rich = initial(fund) > 100
flow drawn from fund = 4% * start * rich
measure typical = expected(start where rich) at 2027
"""
    results = run(text, engine=engine)
    opening = results.paths("opening")[:, 0]
    close(results.series("typical").statistics["mean"], opening[opening > 100].mean())


def test_the_reciprocal_of_a_mean_does_not_take_the_standard_error_of_the_reciprocals():
    results = run("paths 4000\nrandom x ~ uniform(0.001, 2)\nmeasure y = 2 / expected(x)")
    x, statistics = results.paths("x"), results.series("y").statistics
    by_the_delta_method = 2 * x.std(ddof=1) / x.mean() ** 2 / 4000**0.5
    assert statistics.get("se", by_the_delta_method) == pytest.approx(by_the_delta_method, rel=0.2)


def test_a_long_expectation_keeps_its_tolerance():
    for terms in range(36, 46):
        text = f"param a = 1\nexpect {' + '.join('a' * terms)} == {terms}.4 within "
        for tolerance, holds in (("1", True), ("0.1", False)):
            (verdict,) = pdsl.loads(text + tolerance).test()["base"]
            assert (verdict.failure is None) == holds
