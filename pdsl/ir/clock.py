"""The clock: which steps a model has, and where they lie in the calendar."""

from __future__ import annotations

from pdsl.ir.dates import first_days, iso_text, month_of
from pdsl.structs import dataclass


@dataclass(frozen=True)
class Clock:
    """A model without a `time` line has one step and is not `dated`.

    The last step holds `last_month` of `last_year`, the year in which that step starts. Where a
    month is one number, as `start` is, it is counted as 12 * year + month - 1.
    """

    first_year: int = 0
    last_year: int = 0
    steps_per_year: int = 1
    dated: bool = False
    first_month: int = 1
    last_month: int = 12

    @staticmethod
    def spanning(start: int, end: int, steps_per_year: int) -> Clock:
        """The clock whose first step starts with one month, and whose last holds another."""
        length = 12 // steps_per_year
        year, month = divmod(start + (end - start) // length * length, 12)
        return Clock(
            start // 12, year, steps_per_year, True, start % 12 + 1, min(month + length, 12)
        )

    @property
    def months_per_step(self) -> int:
        return 12 // self.steps_per_year

    @property
    def start(self) -> int:
        return 12 * self.first_year + self.first_month - 1

    @property
    def end(self) -> int:
        """The month in which the last step starts."""
        return self.month_count(self.steps - 1)

    @property
    def steps(self) -> int:
        return (12 * self.last_year + self.last_month - 1 - self.start) // self.months_per_step + 1

    @property
    def period_name(self) -> str | None:
        return {4: "quarter", 12: "month"}.get(self.steps_per_year)

    @property
    def has_calendar_years(self) -> bool:
        return self.first_month == 1 and self.steps % self.steps_per_year == 0

    @property
    def extent(self) -> str:
        """Such as "from 2025 to 2075", with dates unless it is whole calendar years."""
        if self.has_calendar_years:
            return f"from {self.first_year} to {self.last_year}"
        first, after = first_days([self.start, self.month_count(self.steps)])
        return f"from {iso_text(first)} to {iso_text(after - 1)}"

    def month_count(self, step: int) -> int:
        return self.start + step * self.months_per_step

    def year(self, step: int) -> int:
        return self.month_count(step) // 12

    def period(self, step: int) -> int:
        """The month or the quarter of the calendar in which a step starts, from 1."""
        return self.month_count(step) % 12 // self.months_per_step + 1

    def first_step_in(self, months: range) -> int | None:
        """The first step that starts in some months, if any does."""
        step = max(-((self.start - months.start) // self.months_per_step), 0)
        return step if step < self.steps and self.month_count(step) in months else None

    def step_holding(self, serial: float) -> int | None:
        step = (month_of(serial) - self.start) // self.months_per_step
        return step if 0 <= step < self.steps else None

    def is_in_step_with(self, other: Clock) -> bool:
        """Whether their steps are the same ones, where both run."""
        is_alike = (self.steps_per_year, self.dated) == (other.steps_per_year, other.dated)
        return is_alike and (self.start - other.start) % self.months_per_step == 0

    def yearly(self) -> Clock:
        """The clock with a step for each of the model's years."""
        return Clock.spanning(self.start, self.end, 1)

    def date_text(self, step: int) -> str:
        period = f" {self.period_name} {self.period(step)}" if self.period_name else ""
        return f"{self.year(step)}{period}"
