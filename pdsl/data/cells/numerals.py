"""Numbers as people write them, with either decimal mark."""

import math
import re
from functools import lru_cache
from typing import NamedTuple

from pdsl.data.cells.units import CURRENCY, SIGNS, is_unit
from pdsl.data.cells.words import Cell, fold
from pdsl.patterns import regex

MISSING = frozenset(
    ["", "…", ":", "na", "n/a", "n.a.", "nan", "null", *("." * dots for dots in range(1, 8))]
)

UNCALCULATED = "#UNCALCULATED!"
"""Stands for a formula whose result the workbook does not hold. The formula's cell follows it."""

_SPREADSHEET_ERROR = regex(
    rf"{UNCALCULATED}\w*|#[¡¿]?[^\W\d][\w/ ]*[!?]|#N/[ADB]|#NV|#PUUTTUU|#+|Err:5[0-9][0-9]"
)
_PLAIN_SIGNS = str.maketrans(
    dict.fromkeys("‐‑‒–—−", "-")
    | dict.fromkeys("\u00a0\u202f\u2009\u2007'’", " ")
    | dict(zip("０１２３４５６７８９．，％－", "0123456789.,%-", strict=True))
    | dict.fromkeys("\ufeff\u200b\u200e\u200f", "")
)
_NUMERAL = regex(
    rf"(?P<sign>[-+]?) ?(?P<before>{CURRENCY}|) ?(?P<late_sign>-?)"
    r"(?P<digits>[0-9.,]+(?: [0-9.,]+)*)(?:[eE](?P<exponent>[-+]?[0-9]{1,4}))?"
    rf" ?(?P<after>[%‰]|{CURRENCY}|)"
)
_DIGITS = frozenset("0123456789０１２３４５６７８９")
_SHIFTS = {"%": 2, "‰": 3}
_LONGEST = 400
_FOOTNOTE_MARK = regex(
    r"(.*[0-9%.:]) ?(\*{1,4}|[†‡]|⁽?[⁰¹²³⁴-⁹]+[⁾)]?|\([a-z*]\)|\[\w{1,8}\]|(?<= )[1-9]\))"
)
_FLAG = regex(r"(.*[0-9:]) ?(@?[bcdefimnprsuvzCN]{1,4})")


def _digits_pattern(decimal: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?:(?:[{group}][0-9]{{3}})+|(?: [0-9]{{3}})+)"
    if group == ",":
        grouped += "|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"  # India groups by lakhs and crores.
    return regex(rf"(?:{grouped}|[0-9]+)(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+")


_WITH_POINT = _digits_pattern(".", ",")
_WITH_COMMA = _digits_pattern(",", ".")


class Numeral(NamedTuple):
    """What a text is worth with a decimal point and with a decimal comma, and its % or €."""

    with_point: float | None
    with_comma: float | None
    symbol: str = ""

    def worth(self, decimal: str) -> float | None:
        return self.with_point if decimal == "." else self.with_comma

    @property
    def proves(self) -> str:
        """The decimal mark, if only one makes a number of the text."""
        return "," if self.with_point is None else "." if self.with_comma is None else ""

    @property
    def is_ambiguous(self) -> bool:
        return not self.proves and self.with_point != self.with_comma


@lru_cache(maxsize=4096)
def numeral(cell: Cell) -> Numeral | None:
    if not isinstance(cell, str):
        return Numeral(cell, cell)
    if len(cell) > _LONGEST or _DIGITS.isdisjoint(cell):
        return None
    # Most cells are settled without the patterns, which take long to compile.
    whole, dot, fraction = cell.partition(".")
    if len(cell) < 20 and cell.isascii() and (whole + fraction).isdigit() and len(fraction) != 3:
        return Numeral(float(cell), None if dot else float(cell))
    if cell[0].isalpha() and not cell.startswith(SIGNS):
        return None
    text = cell.translate(_PLAIN_SIGNS).strip()
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    # Turkish puts the % first, and `1 200,-` is a round sum.
    if text.lstrip("-").startswith("%"):
        text = text.replace("%", "", 1) + "%"
    if text[:1].isalnum() and (",-" in text or ".-" in text):
        text = re.sub(r"(?<=[0-9])([.,])--?(?![0-9])", r"\g<1>00", text)
    # Ledgers put the minus last. Without decimals, `100-` is the ages from 100.
    if text.endswith("-") and re.search(r"[.,][0-9]{2,}-$", text):
        text = "-" + text[:-1]
    match = _NUMERAL.fullmatch(text)
    if match is None:
        return None
    sign, before, late_sign, digits, exponent, after = match.groups()
    if (sign and late_sign) or (before and after):
        return None
    # Moving the exponent, unlike dividing by 100, gives the very number that `5.7%` is in a model.
    power = int(exponent or 0) - _SHIFTS.get(after, 0)
    digits_only = digits.replace(" ", "")
    point = comma = None
    if _WITH_POINT.fullmatch(digits):
        point = float(f"{sign}{late_sign}{digits_only.replace(',', '')}e{power}")
    if _WITH_COMMA.fullmatch(digits):
        comma = float(f"{sign}{late_sign}{digits_only.replace('.', '').replace(',', '.')}e{power}")
    if (point is None and comma is None) or math.isinf(point or 0) or math.isinf(comma or 0):
        return None
    return Numeral(point, comma, before or after)


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in MISSING


def is_figure(cell: Cell) -> bool:
    """A number, or a sign that stands for a missing one. `1000 EUR` is more likely a unit."""
    if (number := numeral(cell)) is None:
        return cell != "" and is_missing(cell)
    return not (number.symbol[:1].isalpha() and is_unit(fold(cell)))


def without_mark(cell: Cell, *, flags: bool) -> Cell:
    """A figure without its footnote mark. Letters count only as `flags`: `5 m` may be millions."""
    if not isinstance(cell, str) or len(cell) > _LONGEST or cell[-1:] in _DIGITS or cell.isalpha():
        return cell
    marked = _FOOTNOTE_MARK.fullmatch(cell) or (_FLAG.fullmatch(cell) if flags else None)
    return marked[1] if marked and is_figure(marked[1]) else cell


def is_spreadsheet_error(cell: Cell) -> bool:
    return isinstance(cell, str) and _SPREADSHEET_ERROR.fullmatch(cell) is not None
