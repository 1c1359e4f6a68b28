"""Dates that are not written as 2026-06-30, and so are arithmetic."""

import re

from pdsl.diagnostics import Diagnostic, Source, Span
from pdsl.syntax.tokens import Token

_YEAR = "(?:1[89]|2[0-2])[0-9]{2}"
_PART = "[0-3]?[0-9]"
_WRITTEN = re.compile(
    rf"(?P<early>{_YEAR})(?P<sign>[-/])(?P<month>{_PART})(?P=sign)(?P<day>{_PART})"
    rf"|(?P<one>{_PART})(?P<mark>[-/])(?P<other>{_PART})(?P=mark)(?P<late>{_YEAR}|[0-9]{{2}})"
)


def doubtful_date(tokens: list[Token], source: Source) -> Diagnostic | None:
    for first, last in zip(tokens, tokens[4:], strict=False):
        if first.kind == last.kind == "NUMBER":
            written = _WRITTEN.fullmatch(source.text, first.start, last.end)
            if written and (dates := _readings(written)):
                verb = "a division" if "/" in written[0] else "a subtraction"
                remedy = f"For a date, write {' or '.join(dates)}. For {verb}, add spaces."
                message = f"`{written[0]}` is read as {verb}, and not as a date"
                return Diagnostic("W115", message, Span(source, first.start, last.end), remedy)
    return None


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
