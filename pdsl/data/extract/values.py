"""The cells that hold a request's values, as numbers."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from pdsl.data.cells.conditions import truths
from pdsl.data.cells.dates import order_shown, serial, written_date
from pdsl.data.cells.matching import Matcher
from pdsl.data.cells.numerals import Numeral, is_missing, numeral
from pdsl.data.cells.words import fold, listed, quoted, written
from pdsl.data.request import Request
from pdsl.data.table import Cell, Table
from pdsl.diagnostics import PdslError
from pdsl.ir.nodes import Dim
from pdsl.ir.program import Array

UNCALCULATED = "#UNCALCULATED!"
"""Stands for a formula whose result the workbook does not hold."""

PERCENTAGES = "percentages read as fractions"
_COMMAS = "decimal commas"
_SPREADSHEET_ERROR = re.compile(r"#[^\W\d][\w/ ]*[!?]|#N/A|#PUUTTUU|#+")
_NOT_PLAIN = re.compile(r"[^0-9.eE+\-|]")
_PERHAPS_GROUPED = re.compile(r"\|[-+]?[1-9][0-9]{0,2}\.[0-9]{3}[|eE]")
_WITH_COMMAS = re.compile(
    r"(?:-?(?:[1-9][0-9]{0,2}(?:[ \u00a0][0-9]{3})++|[0-9]{1,30}+)(?:,[0-9]++)?\|)*+"
)
_COMMA_PROVED = re.compile(r",(?![0-9]{3}\|)")
_MARK_NAMES = {".": "point", ",": "comma"}

Fault = Callable[[str, int, str, str], PdslError]
"""Makes an error from a code, the position of a cell, a cause and a remedy."""


def plain_numbers(cells: list[Cell], points_are_decimal: Callable[[], bool]) -> Array | None:
    """The quick way, for cells that are all as a program would write them. NaN where empty."""
    kinds = set(map(type, cells))
    if kinds == {str}:
        joined = f"|{'|'.join(cells)}|"  # type: ignore[arg-type]
        if _NOT_PLAIN.search(joined):
            return None
        if _PERHAPS_GROUPED.search(joined) and not points_are_decimal():
            return None
        if "||" in joined:
            cells = [cell or math.nan for cell in cells]
    elif str in kinds:
        return None
    try:
        numbers = np.fromiter(map(float, cells), np.float64, len(cells))
    except ValueError:
        return None
    return None if np.isinf(numbers).any() else numbers


def _marks_proved(table: Table) -> frozenset[str]:
    """The decimal marks that the numbers anywhere in a table bear out."""
    marks: set[str] = set()
    for column in table.columns:
        text = "|".join(cell for cell in column.cells.tolist() if isinstance(cell, str))
        possible = {"."} if "." in text else set()
        if "," in text or re.search(r"\.[0-9]{3}\.", text):
            possible = {".", ","}
        for cell in column.distinct if possible - marks else ():
            if (number := numeral(cell)) and number.proves:
                marks.add(number.proves)
                if possible <= marks:
                    break
    return frozenset(marks)


@dataclass(frozen=True)
class ValueReader:
    table: Table
    request: Request
    cells: list[Cell]
    fault: Fault
    remarks: list[str]

    def read(self) -> Array:
        """NaN stands for a missing value."""
        if self.request.value_labels:
            return self._labels(self.request.value_labels)
        if self.request.kind == "date":
            return self._dates()
        if self.is_condition:
            worth = truths(set(self.cells))
            return self._spread({cell: worth.get(cell, math.nan) for cell in set(self.cells)})
        if self.request.decimal != ",":
            plain = plain_numbers(self.cells, lambda: self._mark_in_file(".") == ".")
            if plain is not None:
                return plain
        if self.request.decimal != "." and (plain := self._with_commas()) is not None:
            self.remarks.append(_COMMAS)
            return plain
        numerals = {cell: numeral(cell) for cell in dict.fromkeys(self.cells)}
        worth = {cell: self._other(cell) for cell, number in numerals.items() if number is None}
        numbers = {cell: number for cell, number in numerals.items() if number}
        self._check_symbols(numbers)
        return self._spread(worth | self._numbers(numbers))

    @property
    def is_condition(self) -> bool:
        if self.request.value_labels or not truths(self.cells[:100]):
            return False
        cells = {cell for cell in set(self.cells) if not is_missing(cell)}
        return len(truths(cells)) == len(cells)

    def _dates(self) -> Array:
        cells = list(dict.fromkeys(self.cells))
        shown = order_shown(cells)
        order = self.request.dates or (shown[0] if shown else None)
        worth = dict.fromkeys(cells, math.nan)
        for cell in cells:
            if is_missing(cell):
                continue
            written, remedy = written_date(cell), "Write it as in 1960-04-15."
            if written and not written.has_century:
                raise self._fault("E519", cell, f"{quoted(cell)} has no century", remedy)
            if written and written.is_ambiguous and order is None:
                cause = f"{quoted(cell)} may have the day or the month first"
                raise self._fault("E519", cell, cause, 'Add `dates = "dmy"` or `dates = "mdy"`.')
            date = written.in_order(order) if written else None
            if date is None:
                raise self._fault("E506", cell, f"{quoted(cell)} is not a date", remedy)
            worth[cell] = serial(date)
        return self._spread(worth)

    def _with_commas(self) -> Array | None:
        """The quick way for cells such as `1 234,5`."""
        if set(map(type, self.cells)) != {str}:
            return None
        joined = "|".join(map(str, self.cells)) + "|"
        if not (_WITH_COMMAS.fullmatch(joined) and _COMMA_PROVED.search(joined)):
            return None
        plain = joined.replace(" ", "").replace("\u00a0", "").replace(",", ".").split("|")[:-1]
        return plain_numbers([*plain], lambda: True) if len(plain) == len(self.cells) else None

    def _spread(self, worth: dict[Cell, float]) -> Array:
        return np.fromiter(map(worth.__getitem__, self.cells), np.float64, len(self.cells))

    def _fault(self, code: str, cell: Cell, cause: str, remedy: str) -> PdslError:
        return self.fault(code, self.cells.index(cell), cause, remedy)

    def _mark_in_file(self, seen: str) -> str | None:
        if self.request.decimal:
            return self.request.decimal
        proved = _marks_proved(self.table)
        if len(proved) == 1:
            return next(iter(proved))
        return seen if seen in self.table.presumed_decimals else None

    def _numbers(self, numbers: dict[Cell, Numeral]) -> dict[Cell, float]:
        proof = next((cell for cell, number in numbers.items() if number.proves), None)
        mark = self.request.decimal or (None if proof is None else numbers[proof].proves)
        doubtful = {
            "," if "," in str(cell) else ".": cell
            for cell, number in reversed(numbers.items())
            if number.is_ambiguous
        }
        if mark is None and doubtful:
            marks = {self._mark_in_file(seen) for seen in doubtful}
            if len(marks) > 1 or None in marks:
                cell = min(doubtful.values(), key=self.cells.index)
                raise self._ambiguous(cell, numbers[cell])
            mark = marks.pop()
        mark = mark or "."
        worth = {}
        for cell, number in numbers.items():
            value = number.worth(mark)
            if value is None:
                witness = "`decimal`" if self.request.decimal else quoted(proof or "")
                cause = (
                    f"{quoted(cell)} is no number with a decimal {_MARK_NAMES[mark]}, "
                    f"which {witness} calls for"
                )
                raise self._fault("E507", cell, cause, "Use one decimal mark throughout.")
            worth[cell] = value
        if mark == ",":
            self.remarks.append(_COMMAS)
        return worth

    def _ambiguous(self, cell: Cell, number: Numeral) -> PdslError:
        point, comma = f"{number.with_point:.15g}", f"{number.with_comma:.15g}"
        return self._fault(
            "E507",
            cell,
            f"{quoted(cell)} could be {point} or {comma}, and the rest of the file does not tell",
            f'Add `decimal = ","` if it is {comma}, or `decimal = "."` if it is {point}.',
        )

    def _check_symbols(self, numbers: dict[Cell, Numeral]) -> None:
        marked = {number.symbol: cell for cell, number in numbers.items() if number.symbol}
        if not marked:
            return
        example, *unlike = marked.values()
        if marked.keys() & {"%", "‰"}:
            self.remarks.append(PERCENTAGES)
            # 0.05 beside 5 % is the same kind of number, but a bare 5 has lost its sign.
            unlike += [
                cell
                for cell, number in numbers.items()
                if not number.symbol and abs(number.with_point or number.with_comma or 0) >= 1
            ]
        if unlike:
            cause = f"{quoted(unlike[0])} is not written in the same unit as {quoted(example)}"
            raise self._fault("E507", unlike[0], cause, "Write all the figures in the same way.")

    def _other(self, cell: Cell) -> float:
        for text, label in self.request.labels.items():
            if not isinstance(label, str) and fold(text) == fold(cell):
                self.remarks.append(f"{quoted(cell)} read as {written(label)}")
                return label
        if is_missing(cell):
            return math.nan
        self._refuse_spreadsheet_errors([cell])
        remedy = (
            "Correct the cell, or leave it empty if the figure is missing. If it stands for a "
            f'number, say which: `labels = {{"{quoted(cell)[1:-1]}": 0}}`.'
        )
        if not any(map(numeral, self.cells[:100])):
            remedy += (
                "\nFor a column of labels, name their dimension: "
                f"`data {self.request.name}[...]: dimension = read(...)`."
            )
        raise self._fault("E506", cell, f"{quoted(cell)} is not a number", remedy)

    def _refuse_spreadsheet_errors(self, cells: Iterable[Cell]) -> None:
        for cell in cells:
            if cell == UNCALCULATED:
                cause = "the workbook holds this formula but not its result"
                raise self._fault("E514", cell, cause, "Open the workbook in Excel and save it.")
            if is_spreadsheet_error(cell):
                cause = f"the cell holds the spreadsheet error {quoted(cell)}"
                raise self._fault("E514", cell, cause, "Mend the formula and save the file again.")

    def _labels(self, dim: Dim) -> Array:
        matcher = Matcher(dim, self.request)
        worth: dict[Cell, float] = {}
        for cell in dict.fromkeys(self.cells):
            label = matcher.match(cell).label
            if label is not None and label in dim.positions:
                worth[cell] = dim.positions[label] if isinstance(label, str) else label
            elif is_missing(cell):
                worth[cell] = math.nan
            else:
                self._refuse_spreadsheet_errors([cell])
                cause = f"{quoted(cell)} is not a label of `{dim.name}`: {listed(dim.labels)}"
                raise self._fault("E508", cell, cause, matcher.remedy(cell))
        return self._spread(worth)


def is_spreadsheet_error(cell: Cell) -> bool:
    return isinstance(cell, str) and _SPREADSHEET_ERROR.fullmatch(cell) is not None
