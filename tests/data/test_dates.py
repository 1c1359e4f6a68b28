"""Dates, conditions, data for each step, and members without identifiers."""

import datetime
import io

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

from pdsl.data import Files, Frame
from tests.data.samples import parquet
from tests.data.support import YEAR, dim, refusal, request

DAYS = [
    datetime.date(*day)
    for day in [(1960, 4, 5), (1972, 2, 29), (1999, 12, 31), (1904, 3, 1), (2100, 2, 28)]
]
SERIALS = [(day - datetime.date(1899, 12, 30)).days for day in DAYS]
MEMBER = dim("id", *range(len(DAYS)))
MONTH = dim("month", *range(1, 13))


def born(*cells):
    return "id;x\n" + "".join(f"{number};{cell}\n" for number, cell in enumerate(cells))


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d",
        "%Y-%m-%d 00:00:00",
        "%Y-%m-%dT23:59:59.5+02:00",
        "%Y/%m/%d",
        "%Y%m%d",
        "%d.%m.%Y",
        "%d.%m.%Y 0.00",
        "%d/%m/%Y",
        "%m/%d/%Y 12:00 AM",
        "%d-%b-%Y",
        "%d%b%Y",
        "%d %B %Y",
        "%A, %B %d, %Y",
    ],
)
def test_dates_in_text(folder, form):
    assert folder.values(born(*(d.strftime(form) for d in DAYS)), MEMBER, kind="date") == SERIALS


@pytest.mark.parametrize("from_1904", [False, True])
def test_dates_in_a_workbook(folder, from_1904):
    saved = io.BytesIO()
    options = {"date_1904": from_1904, "default_date_format": "mm/dd/yy"}
    with xlsxwriter.Workbook(saved, options) as book:
        sheet = book.add_worksheet()
        sheet.write_column("A1", ["id", *MEMBER.labels])
        sheet.write_column("B1", ["x", *DAYS])
    assert folder.values(saved.getvalue(), MEMBER, kind="date") == SERIALS
    refusal("E506", folder.values, saved.getvalue(), MEMBER)


def test_dates_in_typed_columns(folder):
    frame = pd.DataFrame({"id": MEMBER.labels, "x": pd.to_datetime(DAYS)})
    zoned = frame.assign(x=frame.x.dt.tz_localize("Asia/Tokyo"))
    for content in (
        parquet(id=MEMBER.labels, x=DAYS),
        frame.to_parquet(),
        zoned.to_parquet(),
        Frame("f", frame),
        Frame("f", zoned),
    ):
        assert folder.values(content, MEMBER, kind="date") == SERIALS
        refusal("E506", folder.values, content, MEMBER)


def test_days_before_the_first_serial_number_count_backwards(folder):
    assert folder.values("x\n1899-12-28\n", kind="date") == -2


def test_an_unclear_date_is_refused(folder):
    two, text = dim("id", 0, 1), born("04/05/1960", "02/02/1972")
    assert "`04/05/1960`" in refusal("E519", folder.values, text, two, kind="date")
    assert folder.values(text, two, kind="date", dates="mdy")[0] == SERIALS[0]
    refusal("E519", folder.values, born("15.4.60", "1.1.61"), two, kind="date", dates="dmy")
    refusal("E506", folder.values, born("29.2.1961", "1.1.1961"), two, kind="date")
    refusal("E506", folder.values, born("1960", "1961"), two, kind="date")


@pytest.mark.parametrize("cells", [("TRUE", "false"), ("Yes", "no"), ("WAHR", "FALSCH")])
def test_conditions(folder, cells):
    figures = folder.figures(born(*cells, ""), dim("id", 0, 1, 2), fill="blank")
    assert figures.is_condition
    np.testing.assert_array_equal(figures.values, [1, 0, np.nan])
    assert not folder.figures(born(1, 0), dim("id", 0, 1)).is_condition


def test_steps_outside_the_window_are_not_asked_for(folder):
    text = "period,x\n2025M11,1\n2025M12,2\n2026M01,3\n"
    options = {"columns": {"year": "period"}, "window": (10, 12)}
    values = folder.figures(text, YEAR, MONTH, **options).values.ravel()
    assert values[10:13].tolist() == [1, 2, 3]
    assert np.isnan(values).sum() == 21
    refusal("E501", folder.values, text, YEAR, MONTH, **options | {"window": (10, 13)})


def test_rows_stand_for_members_without_identifiers(folder):
    path = folder.save("sex,pension\nmale,5\nmale,5\nfemale,7\nTotal,17\n")
    rows = Files().rows(path, request(name="member"))
    assert (rows.labels, rows.column) == ((1, 2, 3), None)
    assert folder.values(path, dim("member", 1, 2, 3), name="pension", by_row="member") == [5, 5, 7]
    assert Files().labels(path, request(name="Sex")).column == "sex"
