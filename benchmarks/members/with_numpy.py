"""The two valuations in NumPy, member by member and month by month, as fast as we can write them.

They work in chunks that fit the processor's cache, and look a rate up only as often as it changes.
"""

from pathlib import Path

import numpy as np
from pyarrow import compute, csv

from benchmarks.peers.inputs import Array


def pensions(file: Path) -> float:
    table = csv.read_csv(file)
    is_male = compute.equal(table["sex"], "male").to_numpy()
    months, older, pension = (table[name].to_numpy() for name in table.column_names[2:])
    ages = np.arange(161)
    mortality = np.minimum(0.8, np.array([[1], [1.35]]) * 0.00002 * np.exp(ages / 10))
    # By sex and by age in months, so that the next month's rate is the next cell.
    survival = [((1 - mortality * 0.9875**year) ** (1 / 12)).repeat(12) for year in range(50)]
    row, payments = 12 * len(ages), np.zeros(600)
    for start in range(0, len(months), 16_384):
        some = slice(start, start + 16_384)
        own = is_male[some] * row + months[some]
        partner = ~is_male[some] * row + months[some] + 12 * older[some]
        # In order of age, those who have retired are a slice.
        order = np.argsort(months[some])
        own, partner, amounts = own[order], partner[order], pension[some][order]
        retired_from = months[some][order].searchsorted(67 * 12 - np.arange(600))
        living, partner_due, rates = np.ones(len(own)), 0.6 * amounts, np.empty(len(own))
        for step, first in enumerate(retired_from):
            widowed = partner_due.sum() - living @ partner_due
            payments[step] += living[first:] @ amounts[first:] + widowed
            month = survival[step // 12][step:]
            living *= month.take(own, out=rates, mode="clip")
            partner_due *= month.take(partner, out=rates, mode="clip")
    steps = np.arange(600)
    return float(payments / 12 @ (1.015 ** (steps // 12) / 1.03 ** (steps / 12)))


def assurances(file: Path) -> float:
    """One pass serves, as the profit is linear in the premium."""
    table = csv.read_csv(file)
    ages, terms, covers = (table[name].to_numpy() for name in table.column_names[1:])
    times = np.arange(252).reshape(21, 12) / 12
    discount = 1.025**-times
    costs = discount * (250 * (times == 0) + 4 * 1.02**times)
    weights = np.stack([discount, costs], axis=1)
    mortality = 0.00002 * np.exp(np.arange(91) / 11) * (0.6 + 0.1 * np.arange(5))[:, np.newaxis]
    dying = 1 - (1 - mortality) ** (1 / 12)
    staying = (1 - np.maximum(0.12 - 0.03 * np.arange(21), 0.03)) ** (1 / 12)
    value = 0.0
    for start in range(0, len(ages), 8192):
        age, term, cover = (column[start : start + 8192] for column in (ages, terms, covers))
        running = np.ones((13, len(age)))
        annuity, benefits, first_year = np.zeros((3, len(age)))
        for year in range(21):
            deaths = dying[min(year, 4), year:].take(age)
            kept = (1 - deaths) * staying[year]
            np.multiply(running[12], year < term, out=running[0])
            for month in range(12):
                np.multiply(running[month], kept, out=running[month + 1])
            present, cost = weights[year] @ running[:12]
            first_year = present if year == 0 else first_year
            annuity += present
            benefits += deaths * present
            value -= cost.sum()
        benefits *= cover
        premium: Array = np.floor(140 * benefits / annuity + 0.5) / 100
        value += premium @ (annuity - 0.8 * first_year) - benefits.sum()
    return float(value)
