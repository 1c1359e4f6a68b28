"""db_gain_loss.pen against valuations made a change at a time, and in a year without surprises."""

from collections import Counter
from dataclasses import replace
from datetime import date
from itertools import product

import pytest

from tests.library import scheme_by_hand as by_hand
from tests.library.scheme_by_hand import Plan
from tests.library.scheme_runs import CENSUS, census, figure, run, warnings

SOURCES = [
    *("interest", "accrual", "payments", "deaths", "exits", "pay_rises", "increases", "spouses"),
    *("corrections", "entrants", "new_basis", "assets"),
]
MORE = """\
leaver,active,male,1990-04-04,2015-03-01,36000,,
misdated,deferred,male,1975-01-01,,,2000,
"""
CLOSING = """\
young,active,female,2000-02-29,2023-09-01,35000,,1999-01-01
last_year,pensioner,female,1962-05-20,2010-01-01,,13100,1958-11-02
late,active,male,1959-03-03,1990-07-01,62000,,
new,active,male,1986-12-31,2026-12-31,40500,,
left,deferred,female,1980-06-06,2005-01-01,,3330,
overdue,pensioner,male,1960-10-10,,,5300,1962-02-02
wed,pensioner,male,1951-01-25,,,18700,
leaver,deferred,male,1990-04-04,,,7500,
misdated,deferred,male,1965-01-01,,,2080,
of_middle,pensioner,female,1977-01-30,,,14000,
entrant,active,female,1999-09-09,2027-03-01,29000,,
"""
NEW_CURVE = {1: 0.033, 5: 0.036, 10: 0.039, 20: 0.042, 30: 0.042, 50: 0.039}


def forward(term):
    return ((1 + by_hand.spot(term + 1)) ** (term + 1) / 1.03) ** (1 / term) - 1 if term else 0


def sources(results, name):
    return dict(zip(SOURCES, figure(results, name), strict=True))


def first_year(member, plan, cause=None):
    """The year of a member who leaves service in it by this cause, or who does not."""
    return next(by_hand.story(member, plan, 0 if cause else 99, cause, lambda term: term <= 0))


def changes_of(member, closing, plan):
    """What an opening member adds to each source. `closing` is None after a death."""
    change, other = Counter(), "female" if member.sex == "male" else "male"
    past, accruing = (by_hand.cash_flows(member, plan, lambda k, y=y: k == y)[0] for y in (-1, 0))
    change["accrual"], change["payments"] = by_hand.present_value(accruing), -(past + accruing)[0]
    expected = by_hand.present_value((past + accruing)[1:], forward)
    change["interest"] = expected - by_hand.present_value(past) - sum(change.values())
    if closing is None:
        change["deaths"] = -expected
        return change

    married = member.married * by_hand.life(member.spouse_age, other, 2027)[1]
    older = replace(
        member, age=member.age + 1, spouse_age=member.spouse_age + 1, married=married, year=2028
    )

    def worth(status, pension):
        return by_hand.liability(replace(older, status=status, pension=pension), plan, forward)

    chances = Counter()
    for chance, term, cause in by_hand.careers(member, plan):
        chances[cause if term == 0 else None] += chance
    ends = [(chance, first_year(member, plan, cause)) for cause, chance in chances.items()]
    if_alive = sum(chance * worth(end.status, end.pension) for chance, end in ends)
    change["deaths"] = if_alive - expected
    actual, unmoved = by_hand.liability(closing, plan, forward), first_year(member, plan)
    if closing.age != pytest.approx(older.age):
        change["corrections"] = actual - if_alive
        return change
    stays = member.status == closing.status == unmoved.status
    before = worth(closing.status, unmoved.pension if stays else closing.pension)
    after = worth(closing.status, closing.pension)
    change["exits"], change["spouses"] = before - if_alive, actual - after
    change["pay_rises" if member.status == "active" else "increases"] = after - before
    return change


def test_every_source_one_change_at_a_time(tmp_path):
    files = census(tmp_path, CENSUS.format(earned="") + MORE), census(tmp_path, CLOSING, "next.csv")
    plan = Plan()
    opening = by_hand.read_census(files[0], plan)
    closing = by_hand.read_census(files[1], plan, date(2027, 12, 31))
    expected = Counter()
    for name, member in opening.items():
        expected.update(changes_of(member, closing.get(name), plan))
    expected["deaths"] += by_hand.liability(closing["of_middle"], plan, forward)
    expected["entrants"] = by_hand.liability(closing["entrant"], plan, forward)
    for member in closing.values():
        on_new = by_hand.liability(member, plan, lambda term: by_hand.line(term, NEW_CURVE))
        expected["new_basis"] += on_new - by_hand.liability(member, plan, forward)
    assert all(abs(expected[source]) > 100 for source in SOURCES[:-1])

    accounts = {"opening_assets": 2e6, "closing_assets": 2.2e6, "contributions": 9e4}
    settings = accounts | {"benefits_paid": 7e4, "closing.basis.quoted": list(NEW_CURVE.values())}
    results = run(files[0], "db_gain_loss.pen", files[1], set=settings)
    assert sources(results, "on_liability") == pytest.approx({"assets": 0, **expected}, abs=1e-6)
    on_assets = sources(results, "on_assets")
    assert on_assets["interest"] == pytest.approx(60_000 + 20_000 * (1.03**0.5 - 1))
    assert on_assets["assets"] == pytest.approx(180_000 - on_assets["interest"])
    moved = figure(results, "closing_surplus") - figure(results, "opening_surplus")
    assert figure(results, "gain").sum() == pytest.approx(moved)


@pytest.mark.parametrize("career_average", [False, True])
def test_experience_equal_to_the_basis_gives_no_gain_or_loss(tmp_path, career_average):
    """Every chance is a quarter, and there is a member for each way in which the year can go."""
    plan, spouse = Plan(career_average, revaluation_cap=0.02), "1970-09-13"
    kinds = {
        "active": f"1968-05-17,2001-02-03,50000,{20000 if career_average else ''}",
        "deferred": "1962-04-20,,,6000",
        "pensioner": "1955-11-30,,,15000",
    }
    ways = list(product(kinds, (None, *by_hand.CAUSES), range(4), range(4)))
    rows = [f"{at},{way[0]},male,{kinds[way[0]]},{spouse}\n" for at, way in enumerate(ways)]
    opening = census(tmp_path, "".join(rows))
    members, rows, paid = by_hand.read_census(opening, plan), [], 0
    for at, (status, cause, own_fate, spouse_fate) in enumerate(ways):
        year = first_year(members[str(at)], plan, cause)
        dies, spouse_dies = own_fate == 0, spouse_fate == 0
        paid += year.paid * (1 - dies / 2) + dies * 3 * year.drawn
        paid += dies * year.held / 4 * (1 - spouse_dies / 2)
        if not dies:
            born, joined, *_ = kinds[status].split(",")
            pension = "" if year.status == "active" and not career_average else year.pension
            row = f"{at},{year.status},male,{born},{joined},{year.salary},{pension},"
            rows.append(row + ("" if spouse_dies else spouse))
        elif not spouse_dies:
            rows.append(f"{at + 1000},pensioner,female,{spouse},,,{year.held / 2 * 1.025},")
    closing = census(tmp_path, "\n".join(rows), "next.csv")

    basis = {"basis.q": "25%", "basis.exit_rate": "25%", "basis.married": 0} | plan.settings()
    settings = basis | {f"closing.{name}": value for name, value in basis.items()}
    settings |= {
        "closing.basis.spot": "forward",
        "opening_assets": "liability",
        "contributions": "service_cost * 1.03^0.5",
        "benefits_paid": paid,
        "closing_assets": f"(liability + service_cost) * 1.03 - {paid * 1.03**0.5}",
    }
    results = run(opening, "db_gain_loss.pen", closing, set=settings)
    gains = sources(results, "gain")
    # The service cost is valued at the year's start, and its contribution is paid in mid-year.
    assert gains.pop("interest") + gains.pop("accrual") == pytest.approx(0, abs=1e-6)
    assert gains == pytest.approx(dict.fromkeys(gains, 0), abs=1e-6)
    assert figure(results, "closing_liability") > 1e6
    assert [each for each in warnings(results) if "`closing.basis.spot` is set" not in each] == []


def test_renumbered_members_and_another_scheme_s_accounts_are_doubted(tmp_path):
    rows = [f"{at},pensioner,male,1955-01-01,,,9000,\n" for at in range(13)]
    files = census(tmp_path, "".join(rows[:6])), census(tmp_path, "".join(rows[6:]), "next.csv")
    missing, new, paid, assets = warnings(run(files[0], "db_gain_loss.pen", files[1]))
    assert "missing from the closing census" in missing
    assert "more new pensioners than deaths" in new
    assert "`benefits_paid`" in paid
    assert "`opening_assets`" in assets


def test_a_leap_day_and_settings_that_are_forgotten(tmp_path):
    """The closing curve and the contributions are left at the library's."""
    files = [
        census(tmp_path, f"1,pensioner,male,1955-01-01,,,{pension},\n", f"{pension}.csv")
        for pension in (8000, 8200)
    ]
    accounts = {"opening_assets": 1e5, "closing_assets": 1e5, "benefits_paid": 8000}
    settings = accounts | {"valuation_date": "2028-02-29", "basis.quoted": [0.05] * 6}
    results = run(files[0], "db_gain_loss.pen", files[1], set=settings)
    assert sources(results, "gain")["increases"] == pytest.approx(0, abs=1e-6)
    curve, implied = warnings(results)
    assert "closing.basis.quoted" in curve
    assert "the accounts imply a return" in implied
