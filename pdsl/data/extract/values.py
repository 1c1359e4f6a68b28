"""The cells that hold a request's values, as numbers."""

import math
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pdsl.data.account import Account
from pdsl.data.cells.conditions import truths
from pdsl.data.cells.dates import date_of, order_shown, written_date
from pdsl.data.cells.matching import Matcher
from pdsl.data.cells.numerals import (
    UNCALCULATED,
    is_missing,
    is_spreadsheet_error,
    numeral,
    without_mark,
)
from pdsl.data.cells.words import Cell, entry, fold, listed, quoted, written
from pdsl.data.extract.decimals import decimal_mark
from pdsl.data.extract.parts import Part
from pdsl.data.formats.columns import Mask
from pdsl.data.formats.table import Table
from pdsl.data.request import DateOrder
from pdsl.diagnostics import PdslError, counted
from pdsl.ir.dates import serial_of
from pdsl.ir.nodes import Dim, Label
from pdsl.ir.program import Array

BLANK = "blank"
"""An entry of `labels` that leads to this word makes a cell a missing one."""

_QUOTED_BLANK = f'"{BLANK}"'
_EARLY = 1_000
_MARK_NAMES = {".": "point", ",": "comma"}
_SERIAL_NUMBERS = range(3_000, 110_000)
"""From 1908 to 2201. A smaller number may be a year."""


class Spot(NamedTuple):
    part: Part
    position: int

    @property
    def cell(self) -> Cell:
        return self.part.used.cells[self.position]

    @property
    def place(self) -> str:
        return self.part.place(self.position)

    def fault(self, code: str, cause: str, remedy: str) -> PdslError:
        return self.part.fault(code, self.position, cause, remedy)


class ValueReader:
    """`values` has an array for each part, with NaN for a missing value.

    `symbols` has a cell for each %, ‰ or currency that the figures carry.
    """

    def __init__(self, table: Table, parts: Sequence[Part], account: Account) -> None:
        self._table, self._parts, self._account = table, parts, account
        self._request = request = account.request
        self._signs = self._entries_for_values()
        self._marked: list[Spot] = []
        self.symbols: dict[str, Spot] = {}
        self.is_condition = False
        if request.value_labels:
            self.values = self._labels(request.value_labels)
        elif request.kind == "date":
            self.values = self._dates()
        elif (worth := self._truths()) or request.kind == "condition":
            self.is_condition = True
            self.values = self._each(lambda cell, spot: self._condition(worth, cell, spot))
        else:
            self.values = self._numbers()

    def _entries_for_values(self) -> dict[str, float]:
        """The entries of `labels` that give a number or a blank, unless a label has used them."""
        entries: dict[str, Label] = {fold(t): label for t, label in self._request.labels.items()}
        return {
            text: math.nan if isinstance(label, str) else label
            for text, label in entries.items()
            if (label == BLANK or not isinstance(label, str))
            and not (text in self._account.used_labels and numeral(text))
        }

    def _each(self, read: Callable[[Cell, Spot], float]) -> list[Array]:
        """Reads each distinct cell once."""
        found = []
        for part in self._parts:
            cells, numbering = part.used.cells.encoded
            # Cells are numbered as they first appear, so the running maximum finds each.
            is_early = numbering[:_EARLY].max(initial=-1) == len(cells) - 1
            highest = np.maximum.accumulate(numbering[:_EARLY] if is_early else numbering)
            firsts = np.searchsorted(highest, np.arange(len(cells)))
            spots = (Spot(part, first) for first in firsts.tolist())
            worth = [self._settled(*pair, read) for pair in zip(cells.tolist(), spots, strict=True)]
            found.append(np.array(worth, float)[numbering])
        return found

    def _settled(self, cell: Cell, spot: Spot, read: Callable[[Cell, Spot], float]) -> float:
        if self._signs and fold(cell) in self._signs and not self._request.value_labels:
            worth = self._signs[fold(cell)]
            self._account.used_labels.add(fold(cell))
            meaning = "missing" if math.isnan(worth) else written(worth)
            self._account.remarks.append(f"{quoted(cell)} read as {meaning}")
            return worth
        if isinstance(cell, str) and cell.startswith(UNCALCULATED):
            where = cell.removeprefix(UNCALCULATED) or "this cell"
            cause = f"the workbook holds the formula in {where}, but not its result"
            raise spot.fault("E514", cause, "Open the workbook in Excel and save it.")
        return read(cell, spot)

    def _unread(self, cell: Cell, spot: Spot, kind: str, remedy: str, code: str = "E506") -> float:
        """A cell that is not what was asked for must be a missing one."""
        if is_missing(without_mark(cell, flags=self._table.has_flags)):
            return math.nan
        if is_spreadsheet_error(cell):
            cause = f"the cell holds the spreadsheet error {quoted(cell)}"
            raise spot.fault("E514", cause, "Mend the formula and save the file again.")
        raise spot.fault(code, f"{quoted(cell)} is not {kind}", remedy)

    def _numbers(self) -> list[Array]:
        mark, witness = decimal_mark(self._table, self._parts, self._account)

        def read(cell: Cell, spot: Spot) -> float:
            return self._number(cell, spot, mark, witness)

        found, bare = [], []
        signs = [n.worth(mark) for n in map(numeral, self._signs) if n and not n.symbol]
        for part in self._parts:
            plain = part.used.cells.plain(mark)
            rest = np.isnan(plain) & ~part.used.blank
            if signs:
                rest |= np.isin(plain, np.array(signs, float))
            numbers, is_bare = plain.copy() if rest.any() else plain, ~rest
            for cell, positions in part.distinct(rest):
                cell = self._as_in_labels(cell, mark)
                numbers[positions] = self._settled(cell, Spot(part, int(positions[0])), read)
                is_bare[positions] = bool((number := numeral(cell)) and not number.symbol)
            found.append(numbers)
            bare.append(is_bare)
        if mark == ",":
            self._account.remarks.append("decimal commas")
        self._check_symbols(found, bare)
        self._doubt_marks()
        return found

    def _as_in_labels(self, cell: Cell, mark: str) -> Cell:
        """`-999.0` is the `-999` of an entry of `labels`."""
        number = numeral(cell) if self._signs else None
        for text in self._signs if number else ():
            if number and (other := numeral(text)) and other.worth(mark) == number.worth(mark):
                return text
        return cell

    def _number(self, cell: Cell, spot: Spot, mark: str, witness: str) -> float:
        number = numeral(cell)
        if number is None and (number := numeral(without_mark(cell, flags=self._table.has_flags))):
            self._marked.append(spot)
        if number is None:
            if cell in ("TRUE", "FALSE") and self._table.separator is None:
                return float(cell == "TRUE")
            return self._unread(cell, spot, "a number", self._how_to_mend(cell, spot))
        worth = number.worth(mark)
        if worth is None:
            cause = (
                f"{quoted(cell)} is no number with a decimal {_MARK_NAMES[mark]}, "
                f"which {witness} calls for"
            )
            raise spot.fault("E507", cause, "Use one decimal mark throughout.")
        if number.symbol:
            self.symbols.setdefault(number.symbol, spot)
        return worth

    def _how_to_mend(self, cell: Cell, spot: Spot) -> str:
        declared = f"`data {self._request.name}[...]"
        if written_date(cell) and sum(bool(numeral(c)) for c in spot.part.column.first_filled) > 1:
            return "Excel may have made a date of the figure. Type it again, as a number."
        if written_date(cell):
            return f"For a column of dates, write {declared}: date = read(...)`."
        if re.search(r"\d", str(cell)):
            return "Write the figure in full, without words or marks: `5k` as 5000, `5 pct` as 5%."
        remedy = "Correct the cell. If it stands for "
        if not fold(cell).strip("-"):
            remedy += f"nothing, write {entry(cell, '0')}, and if for "
        remedy += f"a missing figure, write {entry(cell, _QUOTED_BLANK)}."
        if not spot.part.column.holds_numbers:
            remedy += "\nFor a column of labels, name their dimension: "
            remedy += f"{declared}: dimension = read(...)`."
        return remedy

    def _check_symbols(self, found: list[Array], bare: list[Mask]) -> None:
        if not self.symbols:
            return
        example, *unlike = self.symbols.values()
        if self.symbols.keys() & {"%", "‰"}:
            self._account.remarks.append("percentages read as fractions")
            # 0.05 beside 5 % is the same kind of number, but a bare 5 has lost its sign.
            for part, numbers, is_bare in zip(self._parts, found, bare, strict=True):
                lost = np.flatnonzero(is_bare & (np.abs(numbers) >= 1))
                unlike += [Spot(part, int(position)) for position in lost[:1]]
            if not unlike and (
                odd := far_above(self._parts, found, [~each for each in bare], bare)
            ):
                message = (
                    f"{odd.place}: {quoted(odd.cell)} has no % sign, and is far above the rest"
                )
                self._account.doubt("W506", message, "If it is a percentage, give it its sign.")
        if unlike:
            cause = f"{quoted(unlike[0].cell)} is not written in the same unit as "
            remedy = "Write all the figures in the same way."
            raise unlike[0].fault("E507", cause + quoted(example.cell), remedy)

    def _doubt_marks(self) -> None:
        if not self._marked:
            return
        spot, flags = self._marked[0], self._table.has_flags
        figure = quoted(without_mark(spot.cell, flags=flags))
        more = f", and so for {counted(len(self._marked) - 1, 'other')}" if self._marked[1:] else ""
        self._account.doubt(
            "N523" if flags else "W506",
            f"{spot.place}: {quoted(spot.cell)} is read as {figure}, "
            f"without its {'flag' if flags else 'footnote mark'}{more}",
            "See what the file says of the mark. It may mean an estimate, or a break.",
        )

    def _truths(self) -> dict[Cell, float]:
        """The worth of the cells that say yes or no, if the figures are of that kind."""
        firsts = [cell for part in self._parts[:5] for cell in part.column.first_filled[:20]]
        firsts = [cell for cell in firsts if fold(cell) not in self._signs]
        if any(map(numeral, firsts)) and self._request.kind != "condition":
            return {}
        return truths(cell for part in self._parts for cell in part.column.sample)

    def _condition(self, worth: dict[Cell, float], cell: Cell, spot: Spot) -> float:
        if cell in worth:
            return worth[cell]
        if (number := numeral(cell)) and number.with_point in (0, 1) and not number.symbol:
            return float(number.with_point == 1)
        remedy = f"Write TRUE or FALSE, or yes or no, or say which it is: {entry(cell, '1')}."
        return self._unread(cell, spot, "a condition", remedy)

    def _dates(self) -> list[Array]:
        order = self._request.dates
        if order is None:
            shown = order_shown(cell for part in self._parts for cell in part.column.distinct)
            order = shown[0] if shown else None
            if shown:
                first = "day" if order == "dmy" else "month"
                self._account.remarks.append(f"the {first} first, as {quoted(shown[1])} shows")
        serials: list[Spot] = []
        found = self._each(lambda cell, spot: self._date(cell, spot, order, serials))
        self._doubt_half_converted()
        for spot in serials[:1]:
            date = date_of(float(spot.cell))
            self._account.doubt(
                "W506",
                f"{spot.place}: {quoted(spot.cell)} is read as Excel's number for {date}",
                "If that is right, format the column as dates in Excel, and save it again.",
            )
        return found

    def _doubt_half_converted(self) -> None:
        """Excel, set to the other order, swaps what dates it can and leaves the rest as text."""
        for part in self._parts if self._table.sheet else ():
            days = [day for day in map(written_date, part.column.sample) if day]
            texts = [day for day in days if day.is_open]
            cells = [day for day in days if not day.is_open]
            if texts and cells and all(d.proves for d in texts) and all(d.day <= 12 for d in cells):
                self._account.doubt(
                    "W506",
                    f"{self._table.name}, column {part.column.title}: days above 12 are texts "
                    "and the rest are dates, so Excel may have swapped their days and months",
                    "Check them against the source. Import the column with its order given.",
                )

    def _date(self, cell: Cell, spot: Spot, order: DateOrder | None, serials: list[Spot]) -> float:
        day = written_date(cell)
        if day is None:
            if re.fullmatch(r"[0-9]{4,6}(?:\.0*)?", str(cell)) and float(cell) in _SERIAL_NUMBERS:
                serials.append(spot)
                return float(cell)
            return self._unread(cell, spot, "a date", "Write it as in 1960-04-15.")
        if not day.has_century:
            cause = f"{quoted(cell)} has a year of two digits, which could be in either century"
            raise spot.fault("E519", cause, "Save the dates with four digits, as in 1960-04-15.")
        if day.is_ambiguous and order is None:
            raise spot.fault("E519", *unclear_order(cell))
        date = day.in_order(order)
        if date is None:
            how = f' in the order "{order}"' if day.is_open and order else ""
            remedy = "Correct the cell. Every date must have the day and the month in one order."
            raise spot.fault("E506", f"{quoted(cell)} is not a date{how}", remedy)
        return serial_of(date)

    def _labels(self, dim: Dim) -> list[Array]:
        matcher = Matcher(dim, self._request)

        def read(cell: Cell, spot: Spot) -> float:
            self._account.used_labels.add(fold(cell))
            label = matcher.match(cell).label
            if label is not None and label in dim.positions:
                return dim.positions[label] if isinstance(label, str) else label
            if self._request.labels and math.isnan(self._signs.get(fold(cell), 0)):
                return math.nan
            remedy = "" if is_missing(cell) else matcher.remedy(cell)
            kind = f"a label of `{dim.name}`: {listed(dim.labels)}"
            return self._unread(cell, spot, kind, remedy, "E508")

        return self._each(read)


def far_above(
    parts: Sequence[Part], values: Sequence[Array], usual: Sequence[Mask], others: Sequence[Mask]
) -> Spot | None:
    """One of the `others` that dwarfs the `usual` figures, as 0.5 does 0.4% and 0.6%."""
    sizes = [np.nan_to_num(np.abs(numbers)) for numbers in values]
    most = max(size[mask].max(initial=0) for size, mask in zip(sizes, usual, strict=True))
    for part, size, mask in zip(parts, sizes, others, strict=True):
        if (found := np.flatnonzero(mask & (size > min(10 * most or 1, np.nextafter(1, 0))))).size:
            return Spot(part, int(found[0]))
    return None


def unclear_order(cell: Cell) -> tuple[str, str]:
    """The cause and the remedy for a date such as `04/05/1960`."""
    return (
        f"{quoted(cell)} may have the day or the month first, and no other date tells",
        'Add `dates = "dmy"` if the day is first, or `dates = "mdy"` if the month is.',
    )
