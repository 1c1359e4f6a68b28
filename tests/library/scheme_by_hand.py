"""The library's defined-benefit scheme in plain Python, member by member and exit by exit.

The models carry expected pensions from year to year. This lists every way in which a career can
end, and every year in which the member can die, and adds up what each of them pays.
"""

import csv
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from math import exp, floor, log, sqrt
from typing import NamedTuple

import numpy as np

CAUSES = "withdrawal", "ill_health", "retirement"
INDEPENDENT = {
    "withdrawal": {25: 0.12, 40: 0.05, 55: 0.02, 60: 0},
    "ill_health": {30: 0.0005, 50: 0.003, 65: 0.015},
    "retirement": {54: 0, 55: 0.02, 60: 0.08, 64: 0.15},
}
CURVE = {1: 0.03, 5: 0.033, 10: 0.037, 20: 0.041, 30: 0.041, 50: 0.038}
INFLATION, YEARS = 0.025, 121


def line(x, points):
    return float(np.interp(x, list(points), list(points.values())))


def between(table, age):
    whole = floor(age)
    return table(min(whole, 120)) * (whole + 1 - age) + table(min(whole + 1, 120)) * (age - whole)


@cache
def death_rate(age, sex, year):
    hazard = 0.00022 + 2.7e-6 * 1.124**age * 0.124 / log(1.124)
    improved = (1 - line(age, {85: 0.0125, 110: 0})) ** (min(max(year, 2000), 2150) - 2026)
    return 1 if age == 120 else 1 - exp(-hazard * improved * (1.4 if sex == "male" else 1))


@cache
def exit_rate(age, cause):
    forces = {each: -log(1 - line(age, INDEPENDENT[each])) for each in CAUSES}
    total = sum(forces.values())
    return (1 - exp(-total)) * forces[cause] / total


@cache
def pay_rise(age):
    return between(lambda x: 1.025 * 1.0075 * (1 + line(x, {25: 0.025, 55: 0})), age)


def spot(term):
    return line(term, CURVE)


def discount(term, curve=spot):
    return sqrt((1 + curve(term)) ** -term * (1 + curve(term + 1)) ** -(term + 1))


def present_value(flows, curve=spot):
    return sum(amount * discount(term, curve) for term, amount in enumerate(flows))


def years_between(start, end):
    return end.year - start.year + (end.month - start.month) / 12 + (end.day - start.day) / 365


@dataclass
class Plan:
    """`inflation` gives each year's rise in prices, where that is not the basis's."""

    career_average: bool = False
    normal_age: float = 65
    earliest_age: float = 55
    increase_cap: float = 0.05
    revaluation_cap: float = 0.05
    inflation: dict = field(default_factory=dict)

    def settings(self):
        given = {name: value for name, value in vars(self).items() if name != "inflation"}
        return {f"plan.{name}": str(value).lower() for name, value in given.items()}

    def rise(self, term, in_payment):
        cap = self.increase_cap if in_payment else self.revaluation_cap
        return 1 + min(max(self.inflation.get(term, INFLATION), 0), cap)

    def pay_rise(self, term, age):
        return pay_rise(age) * (1 + self.inflation.get(term, INFLATION)) / (1 + INFLATION)


@dataclass
class Member:
    status: str
    sex: str
    age: float
    served: float = 0
    salary: float = 0
    pension: float = 0
    married: float = 0
    spouse_age: float = 0
    year: int = 2027


def read_census(file, plan, day=date(2026, 12, 31)):
    def years(text):
        return years_between(date.fromisoformat(text), day)

    lines = file.read_text(encoding="utf-8").splitlines()
    members = {}
    for row in csv.DictReader(line for line in lines if not line.startswith("Synthetic")):
        member = Member(row["status"], row["sex"], years(row["born"]), year=day.year + 1)
        member.pension = float(row["pension"] or 0)
        if member.status == "active":
            member.served, member.salary = years(row["joined"]), float(row["salary"])
            if not (plan.career_average and member.pension):
                member.pension = member.salary * member.served / 60
        if row["spouse_born"]:
            member.married, member.spouse_age = 1, years(row["spouse_born"])
        else:
            member.married = 0 if member.status == "pensioner" else 0.8
            member.spouse_age = member.age + (-3 if member.sex == "male" else 3)
        members[row["id"]] = member
    return members


def life(age, sex, year):
    """The chances of being alive at the start of each year."""
    alive = [1.0]
    for term in range(YEARS):
        q = between(lambda x, term=term: death_rate(x, sex, year + term), age + term)
        alive.append(alive[-1] * (1 - q))
    return np.array(alive)


def careers(member, plan):
    """Each way in which service can end, as its chance, its year and its cause."""
    if member.status != "active":
        yield 1, -1, member.status
        return
    chance = 1
    for term in range(YEARS):
        span = min(max(plan.normal_age - member.age - term, 0), 1)
        rates = [span * between(lambda x, c=c: exit_rate(x, c), member.age + term) for c in CAUSES]
        for cause, rate in zip(CAUSES, rates, strict=True):
            yield chance * rate, term, cause
        chance *= 1 - sum(rates)
        if span < 1:
            yield chance, term, "normal"
            return


class Year(NamedTuple):
    """The pension paid, the mean pension held and the pay drawn; then the position at its end."""

    paid: float
    held: float
    drawn: float
    status: str
    pension: float
    salary: float


def story(member, plan, last_year, cause, counts):
    """Each year of a member who lives. `counts` picks the years of service. The past is -1."""
    pension, pay = member.pension * counts(-1), member.salary
    state = member.status
    for term in range(YEARS):
        age, opening = member.age + term, pension
        span = min(max(plan.normal_age - age, 0), 1)
        paid_for, worked = float(state == "pensioner"), 0
        if state == "active":
            exits = term == last_year and cause != "normal"
            worked = span / 2 if exits else span
            pension += counts(term) * pay * worked / 60
            if exits and cause == "ill_health":
                pension += counts(term) * pay * 0.5 * (plan.normal_age - age - worked) / 60
                state, paid_for = "pensioner", 1 - worked
            elif exits and cause == "retirement" and age + worked >= plan.earliest_age:
                pension *= between(lambda x: 0.96 ** (plan.normal_age - x), age + worked)
                state, paid_for = "pensioner", 1 - worked
            elif exits:
                state = "deferred"
        if state != "pensioner" and span < 1:
            state, paid_for = "pensioner", 1 - span
        during = pension * paid_for, (opening + pension) / 2, pay * worked * counts(term)
        follows_pay = state == "active" and not plan.career_average
        rise = plan.pay_rise(term, age) if state == "active" else 1
        pension *= rise if follows_pay else plan.rise(term, state == "pensioner")
        pay *= rise
        yield Year(*during, state, pension, pay if state == "active" else 0)


def cash_flows(member, plan, counts):
    """The expected benefits by year, and the expected pay."""
    alive = life(member.age, member.sex, member.year)
    other = "female" if member.sex == "male" else "male"
    spouse = member.married * life(member.spouse_age, other, member.year)
    dying, living = -np.diff(alive), (alive[:-1] + alive[1:]) / 2
    index = np.cumprod([1] + [plan.rise(term, True) for term in range(YEARS - 1)])
    # What a spouse's pension of 1 pays, by the year of the member's death and the year of payment.
    share_of_year = np.triu(np.ones((YEARS, YEARS))) - np.eye(YEARS) / 2
    widowed = share_of_year * np.outer(1 / index, index * (spouse[:-1] + spouse[1:]) / 2)
    flows, pay = np.zeros(YEARS), np.zeros(YEARS)
    for chance, last_year, cause in careers(member, plan):
        years = story(member, plan, last_year, cause, counts)
        paid, held, drawn = np.array([year[:3] for year in years]).T
        flows += chance * (living * paid + dying * 3 * drawn)
        pay += chance * living * drawn
        flows += chance * (dying * 0.5 * held) @ widowed
    return flows, pay


def liability(member, plan, curve=spot):
    return present_value(cash_flows(member, plan, lambda term: term < 0)[0], curve)


def value(member, plan):
    past, _ = cash_flows(member, plan, lambda term: term < 0)
    coming, first_pay = cash_flows(member, plan, lambda term: term == 0)
    everything, pay = cash_flows(member, plan, lambda _: True)
    normal_rate = 0
    if member.status == "active" and member.age - member.served < plan.normal_age:
        entrant = Member(
            "active",
            member.sex,
            member.age - member.served,
            salary=1,
            married=member.married,
            spouse_age=max(member.spouse_age - member.served, 0),
            year=member.year - round(member.served),
        )
        benefits, career_pay = cash_flows(entrant, plan, lambda _: True)
        normal_rate = present_value(benefits) / present_value(career_pay)
    return {
        "cash_flow": past,
        "liability": present_value(past),
        "service_cost": present_value(coming),
        "normal_cost": normal_rate * present_value(first_pay),
        "entry_age": present_value(everything) - normal_rate * present_value(pay),
    }


def by_status(members, values, name):
    totals = defaultdict(float)
    for member, each in zip(members, values, strict=True):
        totals[member.status] = totals[member.status] + each[name]
    return np.array([totals[status] for status in ("active", "deferred", "pensioner")])
