import math
import pickle

import numpy as np
import pytest
from pytest import approx

import pdsl
from pdsl.analysis import pairing
from tests.analysis.asking import RUIN, SAVINGS, ask, codes, column, figure, refusal, saved

FUND = """
time 2025..2029
paths 3000
dim pot = small, large
param size[pot] = {small: 1, large: 5}
param spread = 10%
random r ~ normal(3%, spread)
stock fund[pot] = size
flow income to fund = r * fund
let gain = r where r > 0
measure loss = probability(r < 0)
measure upside = expected(r where r > 0)
output fund, gain
scenario wild:
    set spread = 20%
"""


def paired_error(one, other):
    return (one - other).std(axis=0, ddof=1) / math.sqrt(len(one))


def test_a_difference_that_nothing_random_touches_has_no_error():
    reply = ask(SAVINGS, "compare")
    assert figure(reply, "final", "difference") == approx(saved(12, 0.03) - saved(10, 0.05))
    assert column(reply, "fund", "difference_se") == [0] * 11
    assert column(reply, "final", "difference", scenario="base") == []


@pytest.mark.parametrize("engine", ["reference", "kernel"])
def test_errors_are_those_of_the_differences_path_by_path(engine):
    found = ask(FUND, "compare", engine=engine).result.differences["wild"]
    run = pdsl.loads(FUND).run(["base", "wild"], engine="reference")
    base, wild = (run.paths("fund", scenario) for scenario in ("base", "wild"))
    assert found["fund"].value == approx((wild - base).mean(axis=0), abs=1e-12)
    assert found["fund"].se == approx(paired_error(wild, base), abs=1e-12)
    base, wild = (run.paths("r", scenario) for scenario in ("base", "wild"))
    assert found["loss"].se == approx(paired_error(1.0 * (wild < 0), 1.0 * (base < 0)))

    def linearised(r):
        chosen = r > 0
        return chosen * (r - r.mean(axis=0, where=chosen)) / chosen.mean(axis=0)

    for name in ("upside", "gain"):
        assert found[name].se == approx(paired_error(linearised(wild), linearised(base)))


def test_the_paired_sampler_can_travel_to_a_cluster(monkeypatch):
    expected = ask(FUND, "compare").result.differences["wild"]["fund"].se
    summarise = pairing.summarise
    monkeypatch.setattr(
        pairing,
        "summarise",
        lambda sampler, *rest: summarise(pickle.loads(pickle.dumps(sampler)), *rest),
    )
    assert (ask(FUND, "compare").result.differences["wild"]["fund"].se == expected).all()


def test_a_percentile_has_an_error_unless_too_few_paths_lie_beyond_it():
    text = RUIN + "measure tail = percentile(loss, 90%)\nscenario wide:\n    set spread = 30"
    # The difference is 10 times the normal's 90th percentile, whose error has a closed form.
    known = 10 * math.sqrt(0.9 * 0.1 / 20_000) / 0.175498
    assert figure(ask(text, "compare"), "tail", "difference_se") == approx(known, rel=0.2)
    few = ask(text, "compare", paths=40)
    assert figure(few, "tail", "difference_se") is None
    assert "N702" in codes(few)


@pytest.mark.parametrize(
    ("change", "variance"),
    [
        ("seed 2", 2 / 20_000),
        ("paths 5000", 1 / 5000 - 1 / 20_000),
        ("set loss = 0", 1 / 20_000),
    ],
)
def test_draws_that_are_not_shared_keep_their_error(change, variance):
    reply = ask(f"{RUIN}scenario other:\n    {change}", "compare")
    assert figure(reply, "final", "difference_se") == approx(20 * math.sqrt(variance), rel=0.05)


def test_only_the_years_and_labels_of_both_are_compared():
    text = """
time 2025..2026
param top = 1
dim age = 0..top
let x[age] = 10 * t + age + top
output x
scenario longer:
    time 2024..2027
    set top = 2
"""
    reply = ask(text, "compare")
    assert column(reply, "x", "difference", age=1) == [None, 11, 11, None]
    assert column(reply, "x", "difference", age=2) == [None] * 4
    assert "difference" in str(reply)


@pytest.mark.parametrize(("first", "second", "sign"), [("1", "1 + t", 1), ("1 + t", "1", -1)])
def test_a_measure_may_move_in_one_scenario_only(first, second, sign):
    text = f"time 2025..2027\nlet x = {first}\nmeasure m = x\nscenario s:\n    set x = {second}"
    reply = ask(text, "compare")
    assert column(reply, "m", "difference") == [0, sign, 2 * sign]
    assert "difference" in str(reply)


def test_never_has_no_difference():
    text = SAVINGS + "measure rich = first_year(fund > 280)"
    reply = ask(text, "compare")
    assert column(reply, "rich") == [2035, "never"]
    assert column(reply, "rich", "difference") == [None]
    assert np.isnan(reply.result.differences["reform"]["rich"].se)


def test_base_alone_is_refused():
    assert refusal(RUIN, "compare").code == "E707"
