"""The functions of dates, and the values that tell the step."""

from pdsl.ir.nodes import Expr
from pdsl.semantics.builtins.registry import built_in
from pdsl.semantics.emit.builder import Builder
from pdsl.semantics.emit.calendar import Calendar
from pdsl.semantics.emit.context import Context
from pdsl.semantics.resolve.signatures import Signature
from pdsl.semantics.resolve.terms import BuiltInCall

_YEARS = (1000, 9999)


@built_in(
    Signature("step", position="value", is_clock=True, help="The number of the step, from 0."),
)
def _step(call: BuiltInCall, context: Context) -> Expr:
    return context.equations.calendar("step", context.step, call.span)


@built_in(
    Signature(
        "step_date",
        position="value",
        gives="date",
        is_clock=True,
        help="The first day of the step.",
    ),
)
def _step_date(call: BuiltInCall, context: Context) -> Expr:
    context.dimensions.require_time(call.span)
    return context.equations.calendar("step_date", context.step, call.span)


@built_in(
    Signature(
        "date",
        ("y", "m", "d"),
        usage="2026, 6, 30",
        gives="date",
        help="The date of a year, a month and a day.",
    )
)
def _date(call: BuiltInCall, context: Context) -> Expr:
    build = Builder(call.span)
    calendar = Calendar(build, context)
    year, month, day = (build.forgiving("snap", context.number(call.arguments[p])) for p in "ymd")
    counted = build.add(build.mul(year, 12), build.sub(month, 1))
    date = build.add(calendar.first_day(counted), build.sub(day, 1))
    date = calendar.named("date", date, year, month, day)
    too_late = calendar.first_day(build.add(counted, 1))
    exists = build.all(
        *map(build.is_whole, (year, month, day)),
        build.between(year, *_YEARS),
        build.between(month, 1, 12),
        build.op("ge", day, 1),
        build.op("lt", date, calendar.named("date", too_late, year, build.add(month, 1), 1)),
    )
    fault = build.fault(
        "E612",
        *("there is no date with the year ", year, ", the month ", month, " and the day ", day),
        remedy="Write the year in four digits. For a month's last day, write "
        "`add_months(date(y, m, 1), 1) - 1`.",
    )
    return build.select(exists, date, fault)


@built_in(
    Signature("year_of", ("date",), keeps_scale=True, help="The calendar year of a date."),
    Signature("month_of", ("date",), help="The month of a date, from 1 to 12."),
    Signature("day_of", ("date",), help="The day of the month, from 1."),
)
def _part_of(call: BuiltInCall, context: Context) -> Expr:
    build = Builder(call.span)
    calendar = Calendar(build, context)
    month, day, date = calendar.parts(context.date(call.arguments["date"]))
    if call.name == "day_of":
        return day
    year = calendar.year(month)
    part = year if call.name == "year_of" else build.add(build.sub(month, build.mul(year, 12)), 1)
    return calendar.named(call.name, part, date)


@built_in(
    Signature(
        "add_months",
        ("date", "months"),
        gives="date",
        keeps_scale=True,
        help="The date some months later, as EDATE. A day that the month lacks becomes its last.",
    )
)
def _add_months(call: BuiltInCall, context: Context) -> Expr:
    build = Builder(call.span)
    calendar = Calendar(build, context)
    start = calendar.parts(context.date(call.arguments["date"]))
    months = build.forgiving("snap", context.number(call.arguments["months"]))
    fault = build.fault(
        "E612",
        "`add_months` needs a whole number of months, and gets ",
        months,
        remedy="Make it whole with `round`, `floor` or `ceil`, as the scheme's rules say.",
    )
    return build.select(build.is_whole(months), calendar.months_after(start, months), fault)


@built_in(
    Signature(
        "months_between",
        ("start", "end"),
        subtracts=True,
        help="The most months that can be added to `start` without passing `end`.",
    ),
    Signature(
        "years_between",
        ("start", "end"),
        subtracts=True,
        help="The whole years from `start` to `end`, plus the share of the next that has passed.",
    ),
)
def _between(call: BuiltInCall, context: Context) -> Expr:
    build = Builder(call.span)
    calendar = Calendar(build, context)
    start, end = (
        calendar.parts(context.date(call.arguments["start"])),
        context.date(call.arguments["end"]),
    )
    months = calendar.whole_months(start, end)
    if call.name == "months_between":
        return months
    years = calendar.year(months)
    last, coming = (
        calendar.months_after(start, build.mul(build.add(years, n), 12)) for n in (0, 1)
    )
    return build.add(years, build.div(build.sub(end, last), build.sub(coming, last)))
