"""Amortisation and asset smoothing against a ledger that is kept layer by layer."""

import numpy as np
import pytest

from tests.running import errors, run

STEPS = {"2026..2035": 1, "2026..2035 step quarter": 4, "2026-04-01..2032-03-31 step month": 12}
each_step = pytest.mark.parametrize(("time", "steps"), STEPS.items())


def host(time, part, settings, more=""):
    text = f"""time {time}
random x ~ normal(100, 30)
random cash ~ normal(0, 5)
{more}
use "{part}.pen" as part with {settings}"""
    return run(text, paths=1)


def ledger(deficits, steps, timing, growth):
    """Each layer is a list of its payments to come, and its balance is their value."""

    def value(payments, rate):
        return sum(p * (1 + rate) ** -((n + timing) / steps) for n, p in enumerate(payments))

    def spread(balance, years, rate):
        shape = [(1 + growth) ** (n // steps) for n in range(years * steps)]
        return [balance * each / value(shape, rate) for each in shape]

    rate, layers = 0.06, [spread(40, 2, 0.06)]
    for step, deficit in enumerate(deficits):
        if step % steps == 0:
            owed = [(value(layer, rate), len(layer) // steps) for layer in layers]
            owed.append((deficit - sum(each for each, _ in owed), 5 if step == 0 else 3))
            rate = 0.06 if step / steps < 2.5 else 0.04
            layers = [spread(balance, years, rate) for balance, years in owed]
        yield sum(layer[0] for layer in layers), sum(value(layer, rate) for layer in layers)
        layers = [layer[1:] for layer in layers if len(layer) > 1]


@each_step
@pytest.mark.parametrize(("timing", "growth"), [(0, 0), (0.5, 0.04), (1, 0.03)])
def test_layers_agree_with_a_ledger(time, steps, timing, growth):
    settings = f"""deficit = x, interest = if t < 2.5 then 6% else 4%, timing = {timing},
        growth = {growth}, period = if t == 0 then 5 else 3,
        earlier_layers = if years_left == 2 then 40 else 0"""
    results = host(time, "amortisation", settings, "dim years_left = 5, 4, 1, 2, 3")
    payments, owed = zip(*ledger(results.paths("x")[0], steps, timing, growth), strict=True)
    np.testing.assert_allclose(results.paths("part.payment")[0], payments, atol=1e-9)
    np.testing.assert_allclose(results.paths("part.outstanding")[0], owed, atol=1e-9)


@each_step
def test_a_deficit_that_is_paid_as_planned_ends_on_time(time, steps):
    more = """stock debt = 1000
flow charged to debt = (1.05^dt - 1) * debt
flow paid from debt = part.payment"""
    results = host(time, "amortisation", "deficit = debt, interest = 5%, period = 4", more)
    level = 1000 * (1.05 ** (1 / steps) - 1) / (1 - 1.05**-4)
    paid = results.paths("paid")[0]
    np.testing.assert_allclose(paid, level * (np.arange(len(paid)) < 4 * steps), atol=1e-9)
    np.testing.assert_allclose(results.paths("part.new_layer")[0, 1:], 0, atol=1e-9)


@each_step
@pytest.mark.parametrize("timing", [0.5, 1])
def test_smoothing_agrees_with_a_list_of_gains(time, steps, timing):
    settings = f"""market_value = x, cash_flow = cash, expected_return = 6%, period = 4,
        timing = {timing}, corridor = 15%,
        earlier_gains = if years_ago <= 2 then 5 * years_ago else 0"""
    results = host(time, "asset_smoothing", settings, "dim years_ago = 4, 3, 2, 1")
    market, cash = results.paths("x")[0], results.paths("cash")[0]

    def gain(start, end):
        flows = sum(cash[n] * 1.06 ** ((end - n - timing) / steps) for n in range(start, end))
        return market[end] - market[start] * 1.06 ** ((end - start) / steps) - flows

    deferred = []
    for step in range(len(market)):
        years = step // steps
        gains = [0, 10, 5, *(gain(n * steps, (n + 1) * steps) for n in range(years))]
        deferred.append(np.dot(gains[-3:], [0.25, 0.5, 0.75]) + gain(years * steps, step))
    expected = np.clip(market - deferred, 0.85 * market, 1.15 * market)
    assert 0 < np.isclose(expected, market - deferred).mean() < 1
    np.testing.assert_allclose(results.paths("part.value")[0], expected)


@pytest.mark.parametrize(
    ("part", "settings", "dim", "said"),
    [
        ("amortisation", "period = 2.5", "", "whole number of years"),
        ("amortisation", "period = 41", "", "within `years_left`"),
        ("amortisation", "period = 3", "dim years_left = 0..5", "must count from 1"),
        ("asset_smoothing", "period = 16", "", "within `years_ago`"),
        ("asset_smoothing", "period = 3", "dim years_ago = 0..5", "must count from 1"),
    ],
)
def test_a_period_that_does_not_fit_is_refused(part, settings, dim, said):
    inputs = {
        "amortisation": "deficit = 1, interest = 5%",
        "asset_smoothing": "market_value = 1, cash_flow = 0, expected_return = 5%",
    }
    text = f'time 1..3\n{dim}\nuse "{part}.pen" as part with {inputs[part]}, {settings}'
    assert said in errors(text)[0].message
