"""Dates and periods as people save them. A date's number is Excel's serial number."""

import datetime
from collections.abc import Iterable
from typing import NamedTuple

from pdsl.data.cells.words import fold
from pdsl.data.request import DateOrder
from pdsl.ir.dates import EPOCH
from pdsl.ir.nodes import Label
from pdsl.patterns import regex

# English, German, Dutch, the Nordic languages, French, Spanish, Italian and Portuguese.
_MONTH_NAMES = (
    "january januar jänner januari tammikuu janvier enero gennaio janeiro",
    "february februar februari helmikuu février febrero febbraio fevereiro",
    "march märz mrz maart mrt mars marts maaliskuu marzo março",
    "april huhtikuu avril abril aprile",
    "may mai mei maj toukokuu mayo maggio maio",
    "june juni kesäkuu juin junio giugno junho",
    "july juli heinäkuu juillet julio luglio julho",
    "august augustus augusti elokuu août agosto",
    "september syyskuu septembre septiembre settembre setembro",
    "october oktober lokakuu octobre octubre ottobre outubro",
    "november marraskuu novembre noviembre novembro",
    "december dezember desember joulukuu décembre diciembre dicembre dezembro",
)
_WORD = r"[^\W\d]{3,12}"
_TIME = regex(
    r"(?:,? |t|:)[0-9]{1,2}[:.][0-9]{2}(?:[:.][0-9]{2}(?:[.,][0-9]+)?)?(?: ?[ap]m)?"
    r"(?: ?(?:z|utc|[-+][0-9]{2}(?::?[0-9]{2})?))?$"
)
_WEEKDAY = regex(r"^(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?,? ")
_DAY = r"(?P<day>[0-9]{1,2})(?:st|nd|rd|th|er)?"
_YEAR = r"(?P<year>[0-9]{4}|[0-9]{2})"
_DATES = tuple(
    map(
        regex,
        (
            r"(?P<year>[0-9]{4})(?P<mark>[-./] ?)(?P<month>[0-9]{1,2})(?P=mark)"
            r"(?P<day>[0-9]{1,2})\.?",
            r"(?P<year>[12][0-9]{3})(?P<month>0[1-9]|1[0-2])(?P<day>[0-3][0-9])",
            r"(?P<year>[0-9]{4})[年년] ?(?P<month>[0-9]{1,2})[月월] ?(?P<day>[0-9]{1,2})[日일]",
            rf"(?P<day>[0-9]{{1,2}})(?P<mark>[-./] ?)(?P<either>[0-9]{{1,2}})(?P=mark){_YEAR}\.?",
            rf"{_DAY}[-./ ]{{0,2}}(?:de |of )?(?P<month>{_WORD})[-./, ]{{0,2}}(?:de )?{_YEAR}",
            rf"(?P<month>{_WORD})[-./ ]{{1,2}}{_DAY}[-/, ]{{1,2}}{_YEAR}",
            rf"(?P<year>[0-9]{{4}})[-/ ](?P<month>{_WORD})[-/ ]{_DAY}",
        ),
    )
)
_QUARTER = r"(?:q|k|kv|kw0?|t) ?(?P<quarter>[1-4])"
_PERIODS = tuple(
    map(
        regex,
        (
            r"(?P<year>[0-9]{4})[ -]?mm?(?P<month>[0-9]{1,2})",
            rf"(?P<year>[0-9]{{4}})[ /-]?{_QUARTER}",
            rf"{_QUARTER}[ /-]?(?P<year>[0-9]{{4}})",
            r"(?P<quarter>[1-4]) ?[qt][ /-]?(?P<year>[0-9]{4})",
            rf"(?P<year>[0-9]{{4}})[ /-](?P<month>{_WORD})\.?",
            rf"(?P<month>{_WORD})\.?[ /-]?(?P<year>[0-9]{{4}})",
        ),
    )
)
_BARE_MONTHS = (
    regex(r"(?P<year>[12][0-9]{3})[-/]?(?P<month>0[1-9]|1[0-2])"),
    regex(r"(?P<month>0?[1-9]|1[0-2])[-./](?P<year>[12][0-9]{3})"),
)


class WrittenDate(NamedTuple):
    """With `is_open`, the text does not say which of `day` and `month` is which."""

    year: int
    month: int
    day: int
    is_open: bool = False
    has_century: bool = True

    def in_order(self, order: DateOrder | None) -> datetime.date | None:
        """None if there is no such day."""
        is_swapped = self.is_open and order == "mdy"
        month, day = (self.day, self.month) if is_swapped else (self.month, self.day)
        try:
            return datetime.date(self.year, month, day)
        except ValueError:
            return None

    @property
    def proves(self) -> DateOrder | None:
        if not self.is_open or (self.day > 12) == (self.month > 12):
            return None
        return "dmy" if self.day > 12 else "mdy"

    @property
    def is_ambiguous(self) -> bool:
        return self.is_open and self.day != self.month and max(self.day, self.month) <= 12


class Period(NamedTuple):
    """`month` is None for a whole quarter."""

    year: int
    quarter: int
    month: int | None


def date_of(number: float) -> datetime.date:
    return EPOCH + datetime.timedelta(days=int(number))


def month_number(word: str) -> int | None:
    """The month whose name is, or starts with, this folded word."""
    word = word.rstrip(".").replace("kuuta", "kuu")
    months = [
        month
        for month, names in enumerate(_MONTH_NAMES, 1)
        if len(word) >= 3 and f" {word}" in f" {names}"
    ]
    # `mar` is March, though the Finnish November starts so too.
    return months[0] if len(months) == 1 or word == "mar" else None


def _month(text: str) -> int | None:
    return int(text) if text.isdecimal() else month_number(text)


def written_date(cell: Label) -> WrittenDate | None:
    """The day that a cell names. A time of day after it is dropped."""
    text = fold(cell)[:80]
    if len(text) < 6 or text.isalpha():
        return None
    text = _WEEKDAY.sub("", text)
    for candidate in dict.fromkeys([text, _TIME.sub("", text)]):
        for pattern in _DATES:
            if found := pattern.fullmatch(candidate):
                parts = found.groupdict()
                month = _month(parts.get("month") or parts["either"])
                if month is not None:
                    year, day = parts["year"], int(parts["day"])
                    return WrittenDate(int(year), month, day, "either" in parts, len(year) == 4)
    return None


def order_shown(cells: Iterable[Label]) -> tuple[DateOrder, Label] | None:
    """The order of day and month that some cell proves, and that cell."""
    for cell in cells:
        if (date := written_date(cell)) and date.proves:
            return date.proves, cell
    return None


def period(text: str, *, bare_months: bool) -> Period | None:
    """A month or a quarter of a year, as in `2025m03` or `q1 2025`.

    `2011-12` is a month only with `bare_months`, since it may be a financial year.
    """
    for pattern in (*_PERIODS, *(_BARE_MONTHS if bare_months else ())):
        if found := pattern.fullmatch(text):
            parts = found.groupdict()
            if "quarter" in parts:
                return Period(int(parts["year"]), int(parts["quarter"]), None)
            month = _month(parts["month"])
            if month and month <= 12:
                return Period(int(parts["year"]), (month + 2) // 3, month)
    return None
