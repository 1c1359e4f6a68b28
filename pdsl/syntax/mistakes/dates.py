"""Dates that are not written as 2026-06-30, and so are arithmetic."""

import re

from pdsl.diagnostics import Diagnostic, Source, Span
from pdsl.patterns import regex
from pdsl.syntax.tokens import Token

_YEAR = "(?:1[89]|2[0-2])[0-9]{2}"
_PART = "[0-3]?[0-9]"
_WRITTEN = regex(
    rf"(?P<early>{_YEAR})(?P<sign>[-/])(?P<month>{_PART})(?P=sign)(?P<day>{_PART})"
    rf"|(?P<one>{_PART})(?P<mark>[-/])(?P<other>{_PART})(?P=mark)(?P<late>{_YEAR}|[0-9]{{2}})"
)
_SHORT = regex(rf"(?P<year>{_YEAR})(?P<sign>[-/])(?P<rest>[0-9]{{2}})")


def doubtful_date(tokens: list[Token], source: Source) -> Diagnostic | None:
    for first, last in zip(tokens, tokens[4:], strict=False):
        if first.kind == last.kind == "NUMBER":
            written = _WRITTEN.fullmatch(source.text, first.start, last.end)
            if written and (dates := _readings(written)):
                return _warning(Span(source, first.start, last.end), dates)
    for before, first, last in zip(tokens, tokens[1:], tokens[3:], strict=False):
        if first.kind == last.kind == "NUMBER":
            short = _SHORT.fullmatch(source.text, first.start, last.end)
            if short and (dates := _short_readings(short, before.text == "at")):
                return _warning(Span(source, first.start, last.end), dates)
    return None


def _warning(span: Span, dates: list[str]) -> Diagnostic:
    verb = "a division" if "/" in span.text else "a subtraction"
    remedy = f"For a date, write {' or '.join(dates)}. For {verb}, add spaces."
    return Diagnostic("W115", f"`{span.text}` is read as {verb}, and not as a date", span, remedy)


def _short_readings(written: re.Match[str], follows_at: bool) -> list[str]:
    """What a month such as `2030-06` may stand for, or a scheme year such as `2025/26`."""
    year, rest = int(written["year"]), int(written["rest"])
    is_month = 1 <= rest <= 12 and (follows_at or rest < 10)
    is_year = rest == (year + 1) % 100 and (follows_at or rest > 12)
    return [f"{year}-{rest:02}-01"] * is_month + [f"{year} for the year that starts then"] * is_year


def _readings(written: re.Match[str]) -> list[str]:
    """The dates that it may stand for."""
    if year := written["early"]:
        orders = [(written["month"], written["day"])]
    else:
        year, one, other = written["late"], written["one"], written["other"]
        orders = [(other, one), (one, other)]
        if len(year) == 2:
            # `10/12/25` may well be arithmetic, but not with a 0 in front of a number.
            if not any(part.startswith("0") for part in (one, other, year)):
                return []
            year = "YYYY"
    numbers = dict.fromkeys((int(month), int(day)) for month, day in orders)
    return [f"{year}-{m:02}-{d:02}" for m, d in numbers if 1 <= m <= 12 and 1 <= d <= 31]
