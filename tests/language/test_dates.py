"""Dates, against Python's `datetime`, and time that starts in any month."""

import calendar
import datetime
import json
import random
from datetime import date
from pathlib import Path

import pytest
from openpyxl import load_workbook

import pdsl
from pdsl.diagnostics import Source
from pdsl.syntax import format_source
from tests.running import close, errors, figures, paths, run, warnings
from tests.test_manual import call

APRIL = "time 2025-04-01..2027-02-15 step month\n"
STEPS = [date(2025 + (3 + n) // 12, (3 + n) % 12 + 1, 1) for n in range(23)]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, text):
    Path(name).write_text(text, encoding="utf-8")


def serial(day):
    return (day - date(1899, 12, 30)).days


def add_months(day, months):
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


def whole(start, end, length):
    count = (end.year - start.year + 1) * 12 // length
    while add_months(start, count * length) > end:
        count -= 1
    return count


def years_between(start, end):
    years = whole(start, end, 12)
    last, coming = add_months(start, 12 * years), add_months(start, 12 * years + 12)
    return years + (end - last) / (coming - last)


@pytest.mark.parametrize("engine", ["reference", "kernel"])
def test_every_day_of_four_centuries_has_its_year_month_and_day(engine):
    text = """
dim n = 0..146_100
let d[n] = 1799-12-30 + n
let y[n] = 10_000 * year_of(d) + 100 * month_of(d) + day_of(d)
require date(year_of(d), month_of(d), day_of(d)) == d
"""
    days = (date(1799, 12, 30) + datetime.timedelta(n) for n in range(146_101))
    assert figures(text, "y", engine=engine) == [
        10_000 * d.year + 100 * d.month + d.day for d in days
    ]


@pytest.mark.parametrize("engine", ["reference", "kernel"])
def test_months_and_years_between_dates_at_month_ends_and_leap_days(engine):
    rng = random.Random(2)

    def some_date():
        year, month = (
            rng.choice([1899, 1900, 1960, 1961, 2000, 2024, 2026, 2100]),
            rng.choice([1, 2, 2, 3, 6, 12]),
        )
        last = calendar.monthrange(year, month)[1]
        return date(year, month, rng.choice([1, 15, 28, last, last]))

    pairs = [(some_date(), some_date(), rng.randint(-30, 800)) for _ in range(400)]
    starts, ends, months = (", ".join(map(str, column)) for column in zip(*pairs, strict=True))
    results = run(
        f"dim k = 1..400\ndata a[k] = [{starts}]\ndata b[k] = [{ends}]\ndata n[k] = [{months}]\n"
        "measure later[k] = add_months(a, n)\nmeasure months[k] = months_between(a, b)\n"
        "measure years[k] = years_between(a, b)\nmeasure days[k] = b - a",
        engine=engine,
    )
    got = {
        name: series.statistics["mean"].tolist()
        for name, series in results.outcome().series.items()
    }
    assert got["later"] == [serial(add_months(a, n)) for a, _, n in pairs]
    assert got["months"] == [whole(a, b, 1) for a, b, _ in pairs]
    assert got["days"] == [(b - a).days for a, b, _ in pairs]
    close(got["years"], [years_between(a, b) for a, b, _ in pairs])


DATES = "param a = 2026-06-30\nparam b = 1961-03-15\ndim k = 1..2\n"


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("a + 1", date(2026, 7, 1)),
        ("30 + a - 31", date(2026, 6, 29)),
        ("a + (a - a)", date(2026, 6, 30)),
        ("min(a, b)", date(1961, 3, 15)),
        ("max(a + k over k)", date(2026, 7, 2)),
        ("clamp(a, b, 2000-02-29)", date(2000, 2, 29)),
        ("if a > b then date(2024, 2, 29) else never", date(2024, 2, 29)),
        ("later(b)", date(1961, 3, 16)),
    ],
)
def test_a_date_stays_a_date(formula, expected):
    series = run(f"{DATES}function later(d) = d + 1\nmeasure y = {formula}").series("y")
    assert (series.declared.kind, series.statistics["mean"]) == ("date", serial(expected))


@pytest.mark.parametrize(
    ("text", "code"),
    [
        *(
            (f"let y = {formula}", "E406")
            for formula in ("a + b", "2 * a", "1 - a", "-a", "a / 365")
        ),
        *(
            (f"let y = {formula}", "E406")
            for formula in ("a > 2020", "max(a, 0)", "sum(a + k over k)")
        ),
        ("let y = year_of(2026)", "E406"),
        ("param n: year = 65\nlet y = a + n", "E406"),
        ("param n[k]: months = 6\nlet y[k] = n[k] + 1 + a", "E406"),
        ("time 2025..2026\nlet y = step_date + dt", "E406"),
        ("let y = a - years_between(a, b)", "E406"),
        ("let y = if a > b then a else 0", "E406"),
        ("let y = a\nif true then y = 0", "E406"),
        ("set a = 2027", "E406"),
        ("param y[k] = [2026-06-30, 5]", "E406"),
        ("param y = 2026-06-30 range 2000..2030-01-01", "E406"),
        ("let y = 0\nladder l on a:\n    < 2030: y = 1", "E406"),
        ("time 1..2\nstock s = 0\nflow y to s = a", "E406"),
        ("let y = if a then 1 else 0", "E402"),
        ("let y = 1961-02-29", "E124"),
        ("let y = 2026-30-06", "E124"),
        ("let y = 30.06.2026", "E113"),
        ("let y = date(1961, 2, 29)", "E612"),
        ("let y = date(61, 3, 15)", "E612"),
        ("let y = add_months(a, 0.5)", "E612"),
        ("param y = 2026-06-30 range 2000-01-01..2020-01-01", "E607"),
    ],
)
def test_what_is_not_done_with_dates(text, code):
    assert [fault.code for fault in errors(DATES + text)] == [code]


@pytest.mark.parametrize(
    "written", ["30/06/2026", "6/30/2026", "30-06-2026", "2026/06/30", "2026-6-30", "01/02/26"]
)
def test_a_date_in_another_form_draws_a_warning(written):
    assert warnings(f"param y = {written}") == ["W115"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("let y = 2026 - 06 - 30", 1990),
        ("let y = 1000-50-25", 925),
        ("let y = 2000-10-10.5", 1979.5),
        ("let y = 1/12/25", 1 / 300),
        ("let step = 3\nfunction date(x) = x\nlet y = date(step)", 3),
        ("param y: date = 5", 5),
        ("dim kind = step, jump\nlet y = (if true then step else jump) == first(kind)", 1),
    ],
)
def test_what_was_no_date_still_is_none(text, expected):
    assert (figures(text, "y"), warnings(text)) == (pytest.approx(expected), [])


@pytest.mark.parametrize("when", ["2026-03", "2026-12", "2025/26", "2025-26"])
def test_a_month_or_a_scheme_year_that_is_read_as_arithmetic_draws_a_warning(when):
    assert warnings(f"time 2025..2027 step month\nlet y = t at {when}") == ["W115"]


@pytest.mark.parametrize("written", ["2025-04-06..2027-04-05", "2025-03-31..2027-03-31"])
def test_the_advice_on_a_start_within_a_month_keeps_the_model_s_length(written):
    (fault,) = errors(f"time {written}")
    assert "`2025-04-01..2027-03-31`" in fault.remedy


def test_a_comparison_gives_the_difference_of_two_dates_in_days():
    write("m.pen", "param d = 2026-01-01\noutput d\nscenario late:\n    set d = 2026-03-01")
    said = call("compare m.pen base late")[1]
    assert ["late", "2026-03-01", "59"] in [line.split() for line in said.splitlines()]


def test_formatting_leaves_dates_whole():
    tidy = format_source(
        Source("", "time 2026-07-01 .. 2056-06-30\nlet y=2026-06-30-1\noutput y by year")
    )
    assert tidy == "time 2026-07-01..2056-06-30\nlet y = 2026-06-30 - 1\noutput y by year\n"


def test_dates_are_set_read_and_shown_as_dates():
    write("born.csv", "id;born\nann;29.2.1972\nbob;\n")
    write(
        "m.pen",
        'dim member = read("born.csv", value = "id")\nparam valuation = 2026-06-30\n'
        'data born[member]: date = read("born.csv", member = "id", fill = "blank")\n'
        "let birthday[member] = add_months(born, 12 * 65) where known(born)\n"
        "require valuation > 2000-01-01\noutput valuation, birthday",
    )
    status, said = call(
        "run m.pen --set valuation=2027-01-31 --out r.xlsx --out r.json --out r.csv"
    )
    assert status == 0 and "2027-01-31" in said and "2037-02-28" in said
    assert "base,birthday,,ann,mean,2037-02-28" in Path("r.csv").read_text(encoding="utf-8-sig")
    assert json.loads(Path("r.json").read_text(encoding="utf-8"))["rows"][0][-1] == "2027-01-31"
    assert call("verify r.json")[0] == 0
    for sheet in ("Summary", "All results"):
        cells = [cell for row in load_workbook("r.xlsx")[sheet].values for cell in row]
        assert datetime.datetime(2037, 2, 28) in cells
    assert "born[ann] = 1972-02-29" in call("explain m.pen birthday[ann]")[1]
    assert "1999-05-06" in call("run m.pen --set valuation=1999-05-06")[1]
    results = pdsl.load("m.pen").run(set={"valuation": date(2030, 1, 2)})
    assert results.series("valuation").statistics["mean"] == serial(date(2030, 1, 2))


def test_the_clock_tells_the_steps_of_a_year_that_starts_in_april():
    for name, expected in {
        "step": range(23),
        "t": [n / 12 for n in range(23)],
        "step_date": map(serial, STEPS),
        "year": [day.year for day in STEPS],
        "month": [day.month for day in STEPS],
        "quarter": [(day.month + 2) // 3 for day in STEPS],
    }.items():
        assert figures(f"{APRIL}let y = {name}", "y") == list(expected)


@pytest.mark.parametrize(
    ("formula", "step"),
    [
        ("x at 2025", 0),
        ("x at 2026", 9),
        ("x at 2026-06-15", 14),
        ("x at 2027-02-28", 22),
        ("x at (2026-05-31 + 1)", 14),
        ("x at (first_year(x >= 0))", 0),
        ("x at (first_year(x >= 12))", 9),
        ("x[year = 2026, month = 6]", 14),
        ("x[month = 2 * 3, year = 2025 + 1]", 14),
        ("x[year = 2026, quarter = 3]", 15),
        ("x[year = 2026-06-15]", 14),
        ("x[month = 6] at 2026", 14),
    ],
)
def test_a_year_a_month_or_a_date_names_a_step(formula, step):
    assert figures(f"{APRIL}let x = step\nmeasure y = {formula}", "y") == step


@pytest.mark.parametrize(
    ("text", "code"),
    [
        (APRIL + "let y = t at 2025-03-31", "E303"),
        (APRIL + "let x = t\nlet y = x[year = 2025, month = 3]", "E303"),
        (APRIL + "let y = t at (2025-04-01 - 1)", "E604"),
        (APRIL + "let y = t at (2023 + 1)", "E604"),
        (APRIL + "let x = t\nlet y = x[year = 2026, month = 13]", "E303"),
        (APRIL + "measure y = sum(t over month)", "E305"),
        ("time 2025-04-15..2027-03-31", "E308"),
        ("time 2025..2027\nparam x[month] = 1", "E308"),
    ],
)
def test_a_step_that_is_not_there_is_an_error(text, code):
    assert [fault.code for fault in errors(text)] == [code]


@pytest.mark.parametrize("step", ["year", "quarter", "month"])
def test_a_stock_advances_when_the_model_s_year_ends(step):
    text = f"time 2025-05-01..2027-04-30 step {step}\ndim age = 0..1\n"
    text += "stock n[age] = [1, 0]\nadvance n along age"
    per_year = {"year": 1, "quarter": 4, "month": 12}[step]
    assert figures(text, "n") == [[1, 0]] * per_year + [[0, 1]] * per_year


def test_a_month_has_the_same_draws_whenever_the_model_starts():
    source = "random r ~ normal(0, 1)\npaths 16"
    whole = paths(f"time 2025..2027 step month\n{source}", "r")
    close(paths(APRIL + source, "r"), whole[:, 3:26])


def test_tables_files_and_sets_go_by_the_calendar():
    write("y.csv", "year,x\n2025,1\n2026,2\n2027,3\n")
    write(
        "m.csv",
        "year,month,x\n" + "".join(f"{d.year},{d.month},{n}\n" for n, d in enumerate(STEPS)),
    )
    by_year = [day.year - 2024 for day in STEPS]
    for line, expected in {
        "data x[year] = [1, 2, 3]": by_year,
        "data x[year] = [1, 1 + 1, 3]": by_year,
        'data x[year] = read("y.csv")': by_year,
        'data x[year, month] = read("m.csv")': list(range(23)),
        "param x[quarter] = [1, 2, 3, 4]": [(day.month + 2) // 3 for day in STEPS],
        "param x[quarter, year] = [1, 2, [3, 30, 300], 2 + 2]": [
            (day.month + 2) // 3 * (10 if day.year == 2026 and 7 <= day.month <= 9 else 1)
            for day in STEPS
        ],
        "let x = 0\nset x[year = 2025] = 1": [day.year == 2025 for day in STEPS],
        "let x = 0\nset x[month = 12] = 1": [day.month == 12 for day in STEPS],
        "let x = 0\nset x[year = 2026, month = 6] = 1": [n == 14 for n in range(23)],
        "let x = 0\nset x[year = 2026-06-15] = 1": [n == 14 for n in range(23)],
    }.items():
        assert figures(APRIL + line, "x") == expected, line


def test_a_file_of_paths_needs_only_the_model_s_own_months():
    rows = (
        f"{path},{d.year},{d.month},{path * n}\n" for path in (1, 2) for n, d in enumerate(STEPS)
    )
    write("s.csv", "path,year,month,r\n" + "".join(rows))
    drawn = paths(APRIL + 'paths 2\nrandom r ~ scenarios("s.csv")', "r")
    assert drawn.tolist() == [list(range(23)), list(range(0, 46, 2))]


@pytest.mark.parametrize("engine", ["reference", "kernel"])
def test_by_year_sums_a_flow_on_each_path_and_takes_the_first_step_of_the_rest(engine):
    text = APRIL + "paths 50\nrandom r ~ normal(0, 1)\nstock fund = 0\nflow gain to fund = r\n"
    text += "measure risk = probability(fund < 0)\noutput fund, gain, risk by year"
    results = run(text, engine=engine)
    gain, fund = results.paths("gain"), results.paths("fund")
    for name, yearly in (
        ("gain", [gain[:, :12].sum(1), gain[:, 12:].sum(1)]),
        ("fund", fund[:, ::12].T),
    ):
        statistics = results.series(name).statistics
        close(statistics["mean"], [year.mean() for year in yearly])
        close(statistics["sd"], [year.std(ddof=1) for year in yearly])
    close(results.series("risk").statistics["mean"], (fund[:, ::12] < 0).mean(0))
    table = results.to_frame()
    assert set(table.variable) == {"fund", "gain", "risk"}
    assert list(table[(table.variable == "gain") & (table.statistic == "mean")].year) == [
        2025,
        2026,
    ]


def test_the_terminal_says_what_a_row_holds():
    text = (
        APRIL
        + "param p = 100\nstock s = 0\nflow f to s = p\nlet paid = f + t\n"
        + "scenario more:\n    set p = 110\n"
    )
    write("m.pen", text + "output f, paid by year")
    for command in ("run m.pen", "compare m.pen more", "sweep m.pen --vary p=1,2"):
        said = " ".join(call(command)[1].split())
        for note in (
            "sum of the year's months",
            "only 11 months",
            "first month alone",
            "on 1 April",
        ):
            assert note in said, command
    write("m.pen", text + "output f")
    for command in ("run m.pen", "compare m.pen more", "sweep m.pen --vary p=1,2"):
        assert "A flow is the amount of one month" in call(command)[1], command


def test_scenarios_that_start_in_different_months_are_compared_month_by_month():
    text = (
        APRIL
        + "let x = step_date - 2025-01-01\noutput x\n"
        + "scenario s:\n    time 2025-06-01..2026-05-31 step month"
    )
    table = pdsl.loads(text).compare().to_frame()
    assert list(table[table.statistic == "difference"].value) == [0] * 12


@pytest.mark.parametrize(
    ("asked", "days"),
    [
        ("x", 90),
        ("x --year 2025", 90),
        ("x --year 2026", 365),
        ("x --month 2", 396),
        ("x --year 2026 --month 5", 485),
        ('"x at 2026-05-20"', 485),
    ],
)
def test_explain_finds_the_month_that_is_asked_for(asked, days):
    write("m.pen", APRIL + "let x = step_date - 2025-01-01")
    assert f" = {days}\n" in call(f"explain m.pen {asked}")[1]
    assert "E303" in call("explain m.pen x --year 2025 --month 3")[1]


@pytest.mark.parametrize(
    "lines",
    [
        "let days = max(born over member where chosen) - 1960-01-31",
        "let days = 1960-04-29 - min(born over member where chosen)",
        "let days = max(one, one) - 1960-01-31\nlet one = born[2]",
        "let days = 1960-04-29 - (if chosen[1] then one else never)\nlet one = born[1]",
        "time 2025..2025\nlet days = max(was, was) - 1960-01-31\n"
        "let was = prev(born[2] + days, born[2])",
    ],
)
def test_a_date_less_a_date_is_a_number_whatever_the_order_of_lines(lines):
    members = """
dim member = 1..3
let chosen[member] = member < 3
let born[member] = add_months(1960-01-31, member)
"""
    close(figures(lines + members, "days"), 60)
    close(figures(members + lines, "days"), 60)
