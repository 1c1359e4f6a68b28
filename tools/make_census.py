"""Writes two synthetic censuses, a year apart, for the db_ models. Nobody in them is a real person.

`python tools/make_census.py 1000 stdlib/data/db_census_2026.csv stdlib/data/db_census_2027.csv`
gives the shipped files. The year between them is meant to differ from the library's basis.
"""

import argparse
import csv
import math
import random
from collections.abc import Iterator
from dataclasses import astuple, dataclass, fields, replace
from datetime import date, timedelta
from itertools import count
from pathlib import Path

OPENING, CLOSING = date(2026, 12, 31), date(2027, 12, 31)
NORMAL_AGE, ACCRUAL, SPOUSE_SHARE = 65, 1 / 60, 0.5
INCREASE, MEAN_PAY_RISE, ENTRANTS = 0.032, 0.05, 0.025


@dataclass(frozen=True)
class Member:
    id: str
    status: str
    sex: str
    born: date
    joined: date | None = None
    salary: int | None = None
    pension: int | None = None
    spouse_born: date | None = None


def _before(day: date, years: float) -> date:
    return day - timedelta(days=round(years * 365.25))


def _years(start: date, end: date) -> float:
    return (end - start).days / 365.25


class Scheme:
    """Draws members, and what happens to them in a year."""

    def __init__(self, seed: int) -> None:
        self.draws = random.Random(seed)
        self.ids = (f"M{number:04}" for number in count(1))

    def member(self) -> Member:
        draws, kind = self.draws, self.draws.random()
        if kind < 0.4:
            age = draws.triangular(21, 64.9, 48)
            return self._active(OPENING, age, draws.triangular(0, age - 20, 0.3 * (age - 20)))
        if kind < 0.65:
            deferred = self._person("deferred", OPENING, draws.triangular(28, 64.9, 54))
            return replace(deferred, pension=round(draws.lognormvariate(8.2, 0.6)))
        retired = self._person("pensioner", OPENING, draws.triangular(56, 100, 68))
        return self._retired(retired, draws.lognormvariate(9.3, 0.6))

    def entrant(self) -> Member:
        return self._active(CLOSING, self.draws.uniform(22, 40), self.draws.random())

    def a_year_on(self, member: Member) -> Iterator[Member]:
        """The member, the spouse who draws a pension instead, or nobody."""
        draws, age = self.draws, _years(member.born, CLOSING)
        if member.spouse_born and self._dies(member.spouse_born):
            member = replace(member, spouse_born=None)
        if member.joined and member.salary:
            pension = ACCRUAL * member.salary * (_years(member.joined, OPENING) + 0.5)
        else:
            pension = member.pension or 0
        pension *= 1 + INCREASE
        if self._dies(member.born):
            if member.status != "pensioner":
                member = self._retired(member, pension)
            if born := member.spouse_born:
                sex, left = "male" if member.sex == "female" else "female", SPOUSE_SHARE * pension
                yield Member(next(self.ids), "pensioner", sex, born, pension=round(left))
        elif member.status != "pensioner" and age > NORMAL_AGE - 0.01:
            yield self._retired(member, pension)
        elif not member.salary:
            yield replace(member, pension=round(pension))
        elif draws.random() > 0.07:
            rise = draws.gauss(MEAN_PAY_RISE, 0.02)
            yield replace(member, salary=round(member.salary * (1 + rise)))
        elif age > 56:
            yield self._retired(member, pension * 0.96 ** (NORMAL_AGE - age + 0.5))
        else:
            yield replace(member, status="deferred", salary=None, pension=round(pension))

    def _person(self, status: str, day: date, age: float) -> Member:
        sex = self.draws.choice(["female", "male"])
        return Member(next(self.ids), status, sex, _before(day, age))

    def _active(self, day: date, age: float, service: float) -> Member:
        salary = round(self.draws.lognormvariate(10.3 + 0.01 * age, 0.3))
        return replace(
            self._person("active", day, age), joined=_before(day, service), salary=salary
        )

    def _retired(self, member: Member, pension: float) -> Member:
        """The scheme learns of a spouse when the pension starts."""
        gap = self.draws.gauss(3 if member.sex == "female" else -3, 3)
        spouse = _before(member.born, gap) if self.draws.random() < 0.65 else None
        return replace(
            member, status="pensioner", salary=None, pension=round(pension), spouse_born=spouse
        )

    def _dies(self, born: date) -> bool:
        return self.draws.random() < 0.0003 + 3.5e-6 * math.pow(1.124, _years(born, CLOSING))


def _write(file: Path, members: list[Member], day: date) -> None:
    with file.open("w", encoding="utf-8", newline="") as stream:
        rows = csv.writer(stream, lineterminator="\n")
        rows.writerow([f"Synthetic members at {day} drawn at random: not real people"])
        rows.writerow(field.name for field in fields(Member))
        rows.writerows(map(astuple, members))


def write_censuses(size: int, opening: Path, closing: Path | None = None, seed: int = 1) -> None:
    scheme = Scheme(seed)
    members = [scheme.member() for _ in range(size)]
    _write(opening, members, OPENING)
    if closing:
        later = [each for member in members for each in scheme.a_year_on(member)]
        _write(closing, later + [scheme.entrant() for _ in range(round(ENTRANTS * size))], CLOSING)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("members", type=int, help="how many members to draw")
    parser.add_argument("opening", type=Path, help="the CSV file to write")
    parser.add_argument("closing", type=Path, nargs="?", help="another, for a year later")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    if arguments.members < 1:
        parser.error("a scheme needs at least one member")
    write_censuses(arguments.members, arguments.opening, arguments.closing, arguments.seed)


if __name__ == "__main__":
    main()
