"""Numbers that state a scale: the 3 under `UNIT_MULT`, or the 1000 beside `Unit`."""

import re

from pdsl.data.cells.numerals import numeral
from pdsl.data.cells.words import Cell, fold

POWERS = {10.0**power: abs(power) for power in (-6, -5, -4, -3, 0, *range(3, 13))}
"""The factors that may be a scale. 10 and 100 are too often something else."""

USUAL_POWERS = frozenset([0, 3, 6, 9, 12])

# SDMX, the OECD and Statistics Canada give the exponent under these headings.
_STANDARD = ("unit mult", "unitmult", "powercode", "power code", "scalar id")
_SCALE = "mult|e?s[ck]al|échelle|expon|power|poten[sz]|puissance|множ|mno[żz]|kerroin|szorz"
_MEASURE = "unit|unidad|einheit|enhe[dt]|eenheid|yksikkö|jedno|единиц|単位|单位|단위"
_UNIT = f"{_MEASURE}|per$|fa[ck]t|code"


def heads_units(heading: Cell) -> bool:
    """`Unit of measure` or `Maßeinheit`, but not `Business unit`."""
    return bool(re.match(f"{_SCALE}|{_MEASURE}|masseinheit|curr|uom", fold(heading)))


def power_stated(heading: Cell, number: float) -> int | None:
    """The power of ten that a number states, if its heading says that it is a scale."""
    if number not in POWERS and number not in range(-12, 13):
        return None
    text = fold(heading)
    if text.startswith(_STANDARD) and abs(number) <= 12:
        return abs(int(number))
    words = [word for word in re.split(r"[\W\d]+", text) if len(word) > 2 or not word.isascii()]
    if not words or not all(re.match(f"{_SCALE}|{_UNIT}", word) for word in words):
        return None
    if number in USUAL_POWERS and any(re.match(_SCALE, word) for word in words):
        return int(number)
    return POWERS.get(number)


def scale_beside(heading: Cell, cell: Cell) -> int | None:
    """As `power_stated`, for a cell that may have either decimal mark."""
    number = numeral(cell)
    readings = (worth for worth in (number[:2] if number else ()) if isinstance(worth, float))
    return max(filter(None, (power_stated(heading, worth) for worth in readings)), default=None)
