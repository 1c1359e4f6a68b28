"""The Dutch solidarity contract and the UK collective scheme, worked out cohort by cohort."""

from math import exp, log

import numpy as np
import pytest
from python_calamine import CalamineWorkbook
from scipy.optimize import brentq

from pdsl.folders import shipped
from tests.running import errors, run

AGES = range(25, 111)
ALIVE = {25: 1.0}
for x in AGES[:-1]:
    ALIVE[x + 1] = ALIVE[x] * exp(-0.00022 - 5e-6 * 1.124**x * 0.124 / log(1.124))


def solidarity_fund(sheets, path, years):
    """Each member has an account, and inherits from those of the same age who die."""
    phi, psi = sheets["7_Renteparameter_phi_N"], sheets["8_Renteparameter_Psi_N"]

    def curve(year):
        state = [sheets[f"{n}_Toestandsvariabele_{n}"][path, year] for n in (1, 2, 3)]
        return [1, *np.exp(phi[:, year] + psi @ state)]

    def annuity(age, prices):
        return sum(ALIVE[x] / ALIVE[age] * prices[x - age] for x in range(max(age, 67), 111))

    heads = {x: 1000 * ALIVE[x] for x in AGES}
    account = {x: 0.014 * 30_000 * (min(x, 67) - 25) * annuity(x, curve(0)) for x in AGES}
    reserve = sum(heads[x] * account[x] for x in AGES) * 0.005 / 0.995
    exposure = {x: np.interp(x, [40, 68], [1, 0.35]) for x in AGES}
    base, paid = 30_000, {}
    for year in range(years):
        now, then = curve(year), curve(year + 1)
        opening_reserve = reserve
        own = {x: account[x] / annuity(x, now) for x in range(67, 111)}
        falls = {x: max(paid.get(x - 1, 0) - own[x], 0) for x in own}
        needed = sum(heads[x] * falls[x] for x in own)
        top_up = min(needed, 0.25 * reserve)
        paid = {x: own[x] + (falls[x] * top_up / needed if needed else 0) for x in own}
        reserve -= top_up
        for x in AGES:
            account[x] += -own[x] if x in own else 0.98 * 0.22 * base
            reserve += 0 if x in own else 0.02 * 0.22 * base * heads[x]

        cash, shares = 1 / now[1] - 1, sheets["4_Aandelenrendement"][path, year]
        promised, fund = {}, reserve * (1 + cash + 0.35 * (shares - cash) - 0.002)
        for x in AGES[:-1]:
            bonds = ALIVE[x + 1] / ALIVE[x] * annuity(x + 1, then) / (annuity(x, now) - (x in own))
            extra = np.interp(x, [35, 68], [0, 1]) * (bonds - 1 - cash)
            promised[x] = account[x] * (1 + cash + extra)
            growth = 1 + cash + 0.8 * extra + exposure[x] * (shares - cash) - 0.002
            fund += heads[x] * account[x] * growth
        excess = fund - reserve * (1 + cash) - sum(heads[x] * promised[x] for x in promised)
        levy = 0.05 * max(excess, 0)
        claims = 0.35 * reserve + sum(heads[x] * account[x] * exposure[x] for x in promised)
        rate = (excess - levy) / claims
        reserve = min(reserve * (1 + cash + 0.35 * rate) + levy, 0.01 * fund)
        grown = {x: promised[x] + rate * exposure[x] * account[x] for x in promised}
        scale = (fund - reserve) / sum(heads[x] * grown[x] for x in grown)
        account = {25: 0} | {x + 1: scale * grown[x] * heads[x] / heads[x + 1] for x in grown}
        base *= 1.005 * (1 + sheets["6_Prijsinflatie_NL"][path, year])
        yield (
            [*paid.values(), opening_reserve],
            [top_up < needed, 0 < top_up == needed, scale > 1.0001],
        )


def test_the_solidarity_contract_agrees_with_personal_accounts():
    text = """extends "dutch_solidarity.pen"
set pension_age = 67
set first_reserve = 0.5%
set reserve_cap = 1%
set premium_levy = 2%
set hedge_ratio = 80%"""
    results = run(text, paths=2)
    book = CalamineWorkbook.from_path(shipped("stdlib") / "data" / "synthetic_scenarios.xlsx")
    sheets = {name: np.array(book.get_sheet_by_name(name).to_python()) for name in book.sheet_names}
    pensions, reserves = results.paths("pension"), results.paths("reserve")
    first_pensions = []
    for path in range(2):
        figures, events = map(np.array, zip(*solidarity_fund(sheets, path, 45), strict=True))
        assert events.any(axis=0).all(), "the reserve is short, is enough, and overflows"
        np.testing.assert_allclose(pensions[path, :, 67 - 25 :], figures[:, :-1], rtol=1e-9)
        np.testing.assert_allclose(reserves[path], figures[:, -1], rtol=1e-9)
        prices = np.prod(1 + sheets["6_Prijsinflatie_NL"][path, :39])
        first_pensions.append(figures[39, 0] / prices)
    for name, percent in [("bad", 5), ("normal", 50), ("good", 95)]:
        at_28 = results.series(f"{name}_weather").statistics["mean"].ravel()[0]
        assert at_28 == pytest.approx(np.percentile(first_pensions, percent))


def collective_scheme(returns, inflation):
    def cost(pensions, rise):
        ratio = (1 + rise) / 1.055
        return sum(
            1000 * pension * (1 + rise) * ALIVE[x] * ratio ** (x - age)
            for age, pension in pensions.items()
            for x in range(max(age, 67), 111)
        )

    pay = 32_000
    pensions = {x: pay / 80 * (min(x, 67) - 25) for x in AGES}
    assets = cost(pensions, 0.025)
    for earned, prices in zip(returns, inflation, strict=True):
        rise = brentq(lambda r, p=pensions, a=assets: cost(p, r) - a, -0.2, 0.2, xtol=1e-15)
        rise = min(max(rise, 0), 0.04)
        factor = (1 + rise) * assets / cost(pensions, rise)
        yield assets, rise, factor - 1, pensions[67] * factor / pay
        for x in AGES:
            pensions[x] *= factor
            assets += 1000 * ALIVE[x] * (0.09 * pay if x < 67 else -pensions[x])
        pensions = {25: 0} | {x + 1: pensions[x] + (x < 67) * pay / 80 for x in AGES[:-1]}
        assets *= 1 + earned
        pay *= 1.005 * (1 + prices)


def test_the_collective_scheme_agrees_with_a_valuation_of_each_cohort():
    text = """extends "uk_collective.pen"
time 2026..2045
set returns.value = if year == 2030 then -45% else if year == 2036 then 120% else returns.value"""
    results = run(text, paths=1)
    markets = results.paths("returns.value")[0], results.paths("inflation.value")[0]
    expected = np.array(list(collective_scheme(*markets))).T
    assert {0, 0.04} < set(expected[1]), "the floor and the cap both bite"
    names = ["assets", "increase", "adjustment", "replacement"]
    for name, figures in zip(names, expected, strict=True):
        np.testing.assert_allclose(results.paths(name)[0], figures, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize(
    ("model", "change", "said"),
    [
        ("dutch_solidarity", "time 2026..2027 step quarter", "whole years"),
        ("dutch_solidarity", f"set age = {list(range(5, 111))}", "must cover a whole life"),
        ("dutch_solidarity", "set entrants = 1000 + t", "cannot change in time"),
        ("uk_collective", "time 2026..2027 step quarter", "once a year"),
        ("uk_collective", "set lowest_increase = 5%", "above the cap"),
    ],
)
def test_a_model_refuses_what_it_cannot_value(model, change, said):
    text = f'extends "{model}.pen"\n{change}'
    assert said in errors(text, paths=1)[0].message


def test_a_scheme_without_entrants_is_closed_from_the_start():
    text = 'extends "uk_collective.pen"\ntime 2026..2028\nset entrants = 0\nlet new = members[25]'
    assert run(text, paths=1, show="new").series("new").statistics["mean"].tolist() == [1000, 0, 0]
