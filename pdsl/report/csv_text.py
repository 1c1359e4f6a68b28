"""Tables as CSV."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TextIO

from pdsl.patterns import regex
from pdsl.report.table import Row

_CONTROL = regex(r"[\x00-\x1f\x7f-\x9f]")
_SIGNED_NUMBER = regex(r"[+-]([\d.,]+([eE][+-]?\d+)? ?%?)?")
# Where lists are separated by semicolons, Excel starts a new cell at each one.
_FORMULA_START = regex(r'(^|;)(?=[\s"]*[=+\-@])')


def inert(text: str) -> str:
    """A text that neither a spreadsheet nor a terminal will act on."""
    if _SIGNED_NUMBER.fullmatch(text):
        return text
    text = _FORMULA_START.sub(r"\1'", text)
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode("ascii"), text)


def write_csv(
    columns: Sequence[str], rows: Iterable[Row], stream: TextIO, line_end: str = "\n"
) -> None:
    """The texts in `rows` must be `inert` already: that is done once a label, not once a row."""
    writer = csv.writer(stream, lineterminator=line_end)
    writer.writerow(map(inert, columns))
    writer.writerows(rows)


def save_csv(columns: Sequence[str], rows: Iterable[Row], path: Path) -> None:
    # Without the byte-order mark, Excel reads the file in the local code page.
    with path.open("w", encoding="utf-8-sig", errors="backslashreplace", newline="") as stream:
        write_csv(columns, rows, stream, "\r\n")
