"""Dates as unknowns, as varied names and as measures."""

from datetime import date

import pytest

from tests.analysis.asking import ask, column, figure, refusal

MEMBER = """
param valuation = 2026-06-30 range 2026-01-01..2030-01-01
param born = 1961-03-15
param pension_age = 66 range 60..70
dim tranche = old, new
param joined[tranche] = [2026-06-10, 2026-06-20] range 2026-05-30..2026-06-20
measure age = years_between(born, valuation)
measure retires = add_months(born, 12 * pension_age)
measure served = valuation - joined[new]
scenario later:
    set pension_age = 67
"""


def test_a_date_is_solved_for_within_its_range():
    reply = ask(MEMBER, "solve", "valuation", target="age == 67")
    assert figure(reply, "valuation") == "2028-03-15"
    assert "2026-01-01 to 2030-01-01 by day" in str(reply)


def test_the_first_day_that_is_enough():
    # The year from the 66th birthday has 366 days, so half of it has gone after 183.
    reply = ask(MEMBER, "solve", "valuation", minimise="valuation", subject_to="age >= 66.499")
    assert figure(reply, "valuation") == "2027-09-14"


def test_a_cell_of_dates_is_solved_for():
    assert (
        figure(ask(MEMBER, "solve", "joined[new]", target="served == 29"), "joined") == "2026-06-01"
    )


@pytest.mark.parametrize(
    "ends", [("1950-01-01", "1970-01-01"), (date(1950, 1, 1), date(1970, 1, 1))]
)
def test_the_ends_may_be_dates(ends):
    reply = ask(MEMBER, "solve", "born", target="retires == 2028-03-17", between=ends)
    assert figure(reply, "born") == "1962-03-17"
    assert "retires is 2028-03-17." in str(reply)


def test_a_year_is_no_end_for_a_date():
    fault = refusal(MEMBER, "solve", "born", target="age == 67", between=(1950, 1970))
    assert (fault.code, "is a date" in fault.message) == ("E701", True)


def test_a_date_out_of_reach_shows_dates():
    fault = refusal(MEMBER, "solve", "pension_age", target="retires == 2040-03-15")
    assert "at 70, `retires` is 2031-03-15" in fault.message


def test_a_grid_of_dates_has_each_whole_day_once():
    reply = ask(MEMBER, "sweep", "joined[new]=2026-06-01..2026-06-04:7", measure="served")
    assert column(reply, "served") == [29, 28, 27, 26]
    assert figure(reply, "served", **{"joined[new]": "2026-06-02"}) == 28


def test_sensitivity_shows_dates_and_a_swing_in_days():
    reply = ask(MEMBER, "sensitivity", "retires", vary="born=1960-01-01..1962-01-01")
    found = [figure(reply, "born", each) for each in ("low", "high", "swing", "range_low")]
    assert found == ["2026-01-01", "2028-01-01", 730, "1960-01-01"]
    assert "retires is 2027-03-15" in str(reply)
    assert "46," not in str(reply) + str(
        ask(MEMBER, "sensitivity", "retires", vary="pension_age=+1")
    )


def test_attribute_shows_dates_and_effects_in_days():
    reply = ask(MEMBER, "attribute", "retires", to="later")
    assert figure(reply, "pension_age", "effect") == 366
    assert "from 2027-03-15 in base to 2028-03-15 in later" in str(reply)
