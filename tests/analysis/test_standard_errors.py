import math
from statistics import NormalDist

import numpy as np
import pytest
from pytest import approx

import pdsl
from pdsl.api.questions import repeat
from pdsl.runtime import influence, replicates
from pdsl.runtime.results import Options
from tests.analysis.asking import ask, figure

NORMAL = NormalDist()
Q = NORMAL.inv_cdf(0.05)
TAIL = -NORMAL.pdf(Q) / 0.05
TAIL_VARIANCE = (1 + Q * TAIL - TAIL**2 + 0.95 * (TAIL - Q) ** 2) / 0.05
DRAWS = "param spread = 1\nrandom z ~ normal(0, spread)\nrandom u ~ uniform(0, 1)\n"
WIDER = "scenario wide:\n    set spread = 3\n"

# A formula, its true value, and n times its variance in large samples.
KNOWN = [
    ("percentile(z, 5%)", Q, 0.05 * 0.95 / NORMAL.pdf(Q) ** 2),
    ("percentile(u, 50% where z > 0)", 0.5, 0.5),
    ("tail_mean(z, 5%)", TAIL, TAIL_VARIANCE),
    ("stdev(z)", 1, 0.5),
    ("expected(z) - expected(z + u)", -0.5, 1 / 12),
    ("probability(u < 0.1) / probability(u < 0.5)", 0.2, 0.2 * 0.8 / 0.5),
    ("expected(z where z <= percentile(z, 5%))", TAIL, TAIL_VARIANCE),
    ("probability(z > expected(z))", 0.5, 0.25 - 1 / (2 * math.pi)),
    ("u - expected(z + u)", 0, 1),
]
MODEL = DRAWS + "".join(f"measure m{at} = {text}\n" for at, (text, _, _) in enumerate(KNOWN))


def statistics(text, **options):
    series = pdsl.loads(text).run(**{"engine": "reference", **options}).outcome().series
    return {name: each.statistics for name, each in series.items()}


def test_errors_are_those_of_theory():
    found = statistics(MODEL, paths=20_000)
    errors = [found[f"m{at}"]["se"] for at in range(len(KNOWN))]
    assert errors == approx([math.sqrt(variance / 20_000) for *_, variance in KNOWN], rel=0.2)


def test_two_errors_cover_the_truth_as_often_as_they_should():
    """Of 95% intervals, 86% or fewer of 60 cover once in 100 times, and of all nine far less."""
    model, truths = pdsl.loads(MODEL), np.array([truth for _, truth, _ in KNOWN])
    scores = []
    for seed in range(60):
        series = model.run(engine="reference", paths=1000, seed=seed).outcome().series.values()
        means, errors = (np.array([s.statistics[key] for s in series]) for key in ("mean", "se"))
        scores.append((means - truths) / errors)
    covered = abs(np.array(scores)) < 1.96
    assert covered.mean(axis=0).min() > 0.85
    assert 0.92 < covered.mean() < 0.98


def test_the_error_of_a_difference_covers_the_truth():
    text = DRAWS + "measure a = percentile(z, 5%)\nmeasure b = tail_mean(z, 5%)\n" + WIDER
    model, scores = pdsl.loads(text), []
    for seed in range(40):
        found = model.compare(engine="reference", paths=1000, seed=seed).result.differences["wide"]
        scores += [(found[n].value - 2 * x) / found[n].se for n, x in (("a", Q), ("b", TAIL))]
    assert np.std(scores) == approx(1, abs=0.25)


def test_differences_have_the_errors_of_theory():
    reply = ask(MODEL + WIDER, "compare", paths=20_000)
    for at in (0, 2, 3, 6):
        known = 2 * math.sqrt(KNOWN[at][2] / 20_000)
        assert figure(reply, f"m{at}", "difference_se") == approx(known, rel=0.2)
    assert figure(reply, "m5", "difference_se") == 0


def test_a_thin_tail_has_its_error_in_every_question():
    z = NORMAL.inv_cdf(0.005)
    tail = -NORMAL.pdf(z) / 0.005
    known = math.sqrt((1 + z * tail - tail**2 + 0.995 * (tail - z) ** 2) / 0.005 / 20_000)
    text, formula = "paths 20_000\n" + DRAWS + WIDER, "tail_mean(z, 0.5%)"
    se = figure(ask(text, "sensitivity", formula, vary="spread=1..2"), formula, "se")
    assert se == approx(known, rel=0.3)
    effect_se = figure(ask(text, "attribute", formula, to="wide"), "spread", "effect_se")
    assert effect_se == approx(2 * se)


def test_a_record_that_names_no_method_has_its_errors_from_batches():
    model = pdsl.loads(DRAWS + "measure m = stdev(z)\n" + WIDER)
    again = repeat(model, "compare", {}, ["wide"], Options(paths=320, engine="reference"))
    batches = model.run(paths=320, engine="reference").paths("z").reshape(20, 16)
    expected = 2 * batches.std(axis=1, ddof=1).std(ddof=1) / math.sqrt(20)
    assert figure(again, "m", "difference_se") == approx(expected)


def test_errors_depend_on_neither_threads_nor_memory(monkeypatch):
    def errors(**options):
        return [each["se"].item() for each in statistics(MODEL, paths=1301, **options).values()]

    expected = errors(threads=1)
    assert errors(threads=3) == expected
    assert errors(engine="kernel") == approx(expected, rel=1e-6)
    monkeypatch.setattr(influence, "_VALUES_AT_A_TIME", 1000)
    assert errors(threads=1) == expected


def test_a_long_run_takes_its_errors_from_its_first_paths(monkeypatch):
    monkeypatch.setattr(replicates, "_ENOUGH_PATHS", 4096)
    found = statistics(DRAWS + "measure m = stdev(z)", paths=20_000)
    assert found["m"]["se"] == approx(math.sqrt(0.5 / 20_000), rel=0.2)


def test_a_statistic_of_many_cells_within_another():
    text = "time 2025..2064\nrandom z ~ normal(0, 1)\n"
    text += "measure m = expected(z where z <= percentile(z, 5%))"
    errors = statistics(text, paths=4096)["m"]["se"]
    assert errors.mean() == approx(math.sqrt(TAIL_VARIANCE / 4096), rel=0.12)


def test_each_year_and_level_has_its_own_error():
    text = """
time 2025..2026
dim level = 0.1, 0.5
random u ~ uniform(0, 1 + 9 * t)
measure m[level] = percentile(u, level)
"""
    expected = np.outer([1, 10], [0.3, 0.5]) / 100
    assert statistics(text, paths=10_000)["m"]["se"] == approx(expected, rel=0.2)


@pytest.mark.parametrize("more", ["", " and probability(u < 2) > 0"])
def test_the_year_in_which_a_curve_crosses_a_line(more):
    text = "time 2000..2199\nrandom u ~ uniform(0, 1) once\n"
    text += f"measure m = first_year(probability(u < t / 200) > 50%{more})"
    # It is 200 times the median of u.
    assert statistics(text, paths=400)["m"]["se"] == approx(200 * 0.5 / 20, rel=0.35)


@pytest.mark.parametrize(
    ("formula", "error"),
    [
        ("percentile(z, 0.1%)", math.nan),
        ("percentile(z, 100%)", math.nan),
        ("tail_mean(z, 0.1%)", math.nan),
        ("percentile(if u < 0.5 then 1 else never, 90%)", math.nan),
        ("percentile(max(z, 0), 10%)", 0),
        ("stdev(0 * z)", 0),
    ],
)
def test_an_error_that_the_paths_cannot_tell_is_empty(formula, error):
    found = statistics(f"{DRAWS}measure m = {formula}", paths=1000)["m"]["se"]
    assert found == approx(error, nan_ok=True)


@pytest.mark.parametrize(
    ("formula", "is_noted"),
    [("z + e / 200", True), ("z + e / 2", False), ("z", False), ("2 * z + 1", False)],
)
def test_an_error_that_rests_on_few_paths_is_noted(formula, is_noted):
    # With noise of size k, about 0.08 k of the paths change sides of the 5th percentile.
    text = "random z ~ normal(0, 1)\nrandom e ~ normal(0, 1)\nlet x = z + 0 * e\n"
    text += f"measure low = percentile(x, 5%)\nscenario other:\n    set x = {formula} + 0 * e\n"
    notes = ask(text, "compare", paths=2000).notes
    assert any("may be too small" in note.message for note in notes) == is_noted
