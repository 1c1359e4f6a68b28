"""The Gregorian calendar in the IR's exact arithmetic, so that dates work in every engine.

A date is Excel's serial number. A month is counted as 12 * year + month - 1. Inside these
formulas a year starts in March, which puts the leap day at its end.
"""

from typing import NamedTuple

from pdsl.ir.nodes import Expr, uses_unknown
from pdsl.semantics.emit.builder import Builder, Operand
from pdsl.semantics.emit.context import Context

_DAYS_TO_EPOCH = 693_899
"""From 1 March of the year 0 to 30 December 1899."""


class DateParts(NamedTuple):
    month: Expr
    day: Expr
    date: Expr


class Calendar:
    """Date arithmetic for one call. What is worked out from one date alone is stored once."""

    def __init__(self, build: Builder, context: Context) -> None:
        self._build = build
        self._context = context

    def parts(self, date: Expr) -> DateParts:
        """The month that holds a date, and the day of that month."""
        build = self._build
        days = self._kept(build.add(build.forgiving("floor", date), _DAYS_TO_EPOCH))
        # By the mean length of a year, this is the right year or the one after it.
        year = self._quotient(build.mul(build.add(days, 2), 400), 146_097)
        year = self._kept(build.sub(year, build.op("gt", self._days_before(year), days)))
        into_year = build.sub(days, self._days_before(year))
        month = self._quotient(build.add(build.mul(into_year, 5), 2), 153)
        day = build.add(build.sub(into_year, self._days_into_year(month)), 1)
        month = self._kept(build.add(build.add(build.mul(year, 12), month), 2))
        return DateParts(
            self.named("month_count", month, date),
            self.named("day_of", self._kept(day), date),
            date,
        )

    def named(self, function: str, value: Expr, *arguments: Operand) -> Expr:
        """A value, marked as what one of the `DATE_FUNCTIONS` gives."""
        return self._build.forgiving(function, value, *arguments)

    def year(self, month: Expr) -> Expr:
        return self._quotient(month, 12)

    def first_day(self, month: Expr) -> Expr:
        build = self._build
        from_march = build.sub(month, 2)
        year = self._quotient(from_march, 12)
        into_year = self._days_into_year(build.sub(from_march, build.mul(year, 12)))
        return build.sub(build.add(self._days_before(year), into_year), _DAYS_TO_EPOCH)

    def months_after(self, start: DateParts, months: Expr) -> Expr:
        """The date some months later. A day that the month lacks becomes its last."""
        build = self._build
        month = self._kept(build.add(start.month, months))
        same_day = build.add(self.first_day(month), start.day)
        date = build.sub(build.op("min", same_day, self.first_day(build.add(month, 1))), 1)
        return self.named("add_months", date, start.date, months)

    def whole_months(self, start: DateParts, end: Expr) -> Expr:
        """The most months that can be added to a date without passing another."""
        build = self._build
        months = build.sub(self.parts(end).month, start.month)
        is_early = build.op("gt", self.months_after(start, months), build.forgiving("floor", end))
        return self._kept(build.sub(months, is_early))

    def _quotient(self, value: Operand, divisor: float) -> Expr:
        return self._build.op("floor", self._build.div(value, divisor))

    def _days_before(self, year: Expr) -> Expr:
        build = self._build
        leap_days = build.sub(self._quotient(year, 4), self._quotient(year, 100))
        return build.add(build.mul(year, 365), build.add(leap_days, self._quotient(year, 400)))

    def _days_into_year(self, month: Expr) -> Expr:
        """From March on, every five months have 153 days, in the pattern 31, 30, 31, 30, 31."""
        return self._quotient(self._build.add(self._build.mul(month, 153), 2), 5)

    def _kept(self, value: Expr) -> Expr:
        return value if uses_unknown(value) else self._context.stored("date", value, "piece")
