"""The places in a file that may state the unit of the figures that are read."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pdsl.data.cells.factors import POWERS, USUAL_POWERS, heads_units, power_stated, scale_beside
from pdsl.data.cells.numerals import is_missing, numeral
from pdsl.data.cells.units import Scale, Units, units_in
from pdsl.data.cells.words import Cell, fold
from pdsl.data.detect.layout import Layout
from pdsl.data.extract.parts import Part
from pdsl.data.formats.columns import Indices
from pdsl.data.formats.table import Column, Note, Table
from pdsl.ir.nodes import label_text

_LONGEST_STATEMENT = 200
"""A longer text is prose, in which `5 million` is an amount and not the unit."""
_AMOUNT = r"(?<![\w.,'£$€])(?!10*(?:[ ,.']000)+\b)[1-9][0-9.,]*(?: ?%| [^\W\d]+(?: cent)?)?"
_LONGEST_PROSE = 5_000
_MOST_LONE = 50
_MOST_UNITS = 12
_MOST_WORDS = 8
_SAMPLE = 200
_SEARCHED_WHOLE = 20_000


class Statement(NamedTuple):
    """`column` is the one that makes it, if its cells may also be read as figures.

    A title or a note `is_general`: it may speak of other figures.
    """

    place: str
    text: str
    units: Units
    column: Column | None = None
    is_general: bool = False


class UnitColumn(NamedTuple):
    """The distinct cells of a column in the rows that are read, with the unit that each states."""

    column: Column
    units: dict[Cell, Units]
    is_numeric: bool = False

    @property
    def is_mixed(self) -> bool:
        return len({(u.powers, u.per_cent, u.currencies) for u in self.units.values()}) > 1


def statements_about(
    table: Table, layout: Layout, parts: Sequence[Part], names: Iterable[str]
) -> list[Statement]:
    """A heading that is one of the model's own `names` tells the model nothing new."""
    known = {"", *map(fold, names)}
    own = [*_headings(table, layout, parts), *_lone_rows(table, parts[0])]
    general = [(table.name, table.sheet.title)] if table.sheet else []
    general += _notes(table, [*table.notes, *table.outside])
    found = (
        Statement(place, text, units_in(text), is_general=texts is general)
        for texts in (own, general)
        for place, text in texts
        if fold(text) not in known
    )
    return [statement for statement in found if statement.units.says_any]


def wordings(table: Table, layout: Layout, parts: Sequence[Part]) -> dict[str, Column]:
    """What the headings say besides their labels, each with the first column that says it."""
    found: dict[str, Column] = {}
    for column in (part.column for part in parts):
        wording = fold(column.heading)
        # A heading that is a label, such as the path 1000, states no scale.
        for matcher, text in zip(layout.across, layout.series[column], strict=True):
            label = fold(text)
            if matcher.dim.is_numeric and label.partition(" ")[0].isdigit():
                label = label.partition(" ")[0]
            wording = wording.replace(label, "", 1)
        found.setdefault("" if _is_one_sex(table, column) else wording.strip(), column)
    return found


def _is_one_sex(table: Table, column: Column) -> bool:
    """Beside `q (F)`, the `(M)` of `q (M)` is no million."""
    heading = fold(column.heading)
    others = (fold(other.heading) for other in table.columns)
    return heading.endswith(("(m)", "(k)")) and any(
        other[:-2] == heading[:-2] and other != heading for other in others
    )


def _headings(table: Table, layout: Layout, parts: Sequence[Part]) -> Iterator[tuple[str, str]]:
    place = f"{table.name}, in a heading"
    for wording, column in wordings(table, layout, parts).items():
        if wording and not layout.across:
            yield place, column.heading
        elif wording and units_in(wording).says_any:
            # The label in `65 per cent` makes no amount.
            yield place, column.heading if units_in(column.heading).says_any else wording
        if column.unit:
            yield f"{table.name}, the unit of {column.title}", column.unit
    # The corner of a table often has the unit of all its figures.
    for column in layout.down.values():
        if layout.across or (_names_a_unit(column.heading) and units_in(column.heading).is_all):
            yield place, column.heading
    for column in layout.unused:
        if column.blank[parts[0].rows[:_SAMPLE]].all() and _names_a_unit(column.heading):
            yield place, column.heading


def _lone_rows(table: Table, part: Part) -> Iterator[tuple[str, str]]:
    """A unit may have a row to itself, below the headings or above a block."""
    first, own = table.columns[0], part.column
    is_unread = np.ones(min(len(table), _SEARCHED_WHOLE), bool)
    is_unread[part.rows[: np.searchsorted(part.rows, len(is_unread))]] = False
    unread = np.flatnonzero(is_unread)
    if not unread.size:
        return
    worded = unread[
        ~own.cells.take(unread).with_digits() | (unread < 2) | (unread >= len(table) - 2)
    ]
    for row in worded[:_MOST_LONE].tolist():
        label, cell = label_text(first.cells[row]), label_text(own.cells[row])
        place = f"{table.name}, row {table.lines[row]}"
        if cell == "":
            is_alone = all(column.blank[row] for column in table.columns[1:])
            is_label = table.subheadings is not None and table.subheadings[row]
            if _names_a_unit(label) or (is_alone and not is_label and not numeral(label)):
                yield place, label[:_LONGEST_STATEMENT]
        elif power := scale_beside(label, cell):
            yield place, f"{label} 10^{power}"
        elif not numeral(cell) and _names_a_unit(cell):
            yield place, cell


def _notes(table: Table, notes: Iterable[Note]) -> Iterator[tuple[str, str]]:
    for note in notes:
        cells = list(note.cells.values())
        # `Unit` beside 1000 is a statement, and a row of figures is not.
        text = " ".join(label_text(c) for c in cells if isinstance(c, str) or len(cells) == 2)
        if len(cells) == 2 and (power := scale_beside(*cells)):
            text = f"{label_text(cells[0])} 10^{power}"
        place = f"{table.name}, row {note.line}" if note.line else table.name
        if len(text) <= _LONGEST_STATEMENT:
            yield place, text
        else:
            sentences = re.split(r"(?<=[.;]) (?=[A-Z])", text[:_LONGEST_PROSE])
            yield from ((place, re.sub(_AMOUNT, "…", sentence)) for sentence in sentences)


def _names_a_unit(text: str) -> bool:
    if len(text) > _LONGEST_STATEMENT or text.count(" ") >= _MOST_WORDS or "://" in text:
        return False
    units = units_in(text)
    is_short = bool(units.scales) and len(text.split()) <= 3 and set(text).isdisjoint("23456789")
    return (units.says_any and units.is_all) or is_short


def unit_columns(table: Table, layout: Layout, rows: Indices) -> Iterator[UnitColumn]:
    """The columns that are not read, and give the rows their scale or currency."""
    sample = rows[:_SAMPLE]
    for column in [*layout.selectors, *layout.unused] if rows.size else ():
        found = _unit_column(table, column, sample)
        # A long column is searched only if its first rows have a unit.
        if found and len(sample) < len(rows) and (found.units or len(rows) <= _SEARCHED_WHOLE):
            found = _unit_column(table, column, rows)
        if found and found.units:
            yield found


def _unit_column(table: Table, column: Column, rows: Indices) -> UnitColumn | None:
    """None if the cells are too many or of the wrong kind. Without `units` if they state none."""
    distinct = column.cells.at(rows).encoded[0].head(_MOST_UNITS + 1)
    if len(distinct) > _MOST_UNITS:
        return None
    cells = [cell for cell in distinct if not is_missing(cell)]
    texts = [c for c in cells if isinstance(c, str) and not numeral(c)]
    if len(texts) < len(cells):
        return _numeric_column(table, column, cells)
    telling = texts if len(distinct) == 1 else list(filter(_names_a_unit, texts))
    if all(map(_may_be_a_name, telling)) and not (telling and _holds_units(column)):
        return UnitColumn(column, {})
    units: dict[Cell, Units] = {text: units_in(text[:_LONGEST_STATEMENT]) for text in texts}
    return UnitColumn(column, units if any(u.says_any for u in units.values()) else {})


def _may_be_a_name(text: str) -> bool:
    """`BP`, `Mill Lane` or `NOK`, or the `bp` that is two of Eurostat's flags."""
    words = text.replace(".", " ").split()
    if text != "bp" and not all(word.isalpha() and word[0].isupper() for word in words):
        return False
    units = units_in(text)
    is_spelt_out = any(len(scale.words) > 4 for scale in units.scales)
    is_spelt_out |= units.per_cent and len(text) > 4
    return not (is_spelt_out or (units.scales and units.currencies))


def _holds_units(column: Column) -> bool:
    """By its heading, or by most of its cells. `MN` and `KR` may still be places."""
    if heads_units(column.heading):
        return True
    texts = [label_text(cell) for cell in dict.fromkeys(column.first_filled)]
    named = [text for text in texts if _names_a_unit(text) and len(text) > 2]
    return 2 * len(named) > len(texts)


def _numeric_column(table: Table, column: Column, cells: list[Cell]) -> UnitColumn | None:
    """A column of nothing but 1000 is suspect under any heading, and one of 3 under some."""
    numbers = []
    for cell in cells:
        if (number := numeral(cell)) is None or number.symbol in ("%", "‰"):
            return None
        # `1.000` is a thousand only among semicolons.
        first, second = (",", ".") if table.separator == ";" else (".", ",")
        worth = number.worth(first)
        numbers.append(float((number.worth(second) or 0) if worth is None else worth))
    if set(numbers) <= {0, 1}:
        return UnitColumn(column, {})
    stated = [power_stated(column.heading, number) for number in numbers]
    if None in stated:
        stated = [POWERS.get(number) for number in numbers]
        is_striking = set(stated) <= USUAL_POWERS and min(numbers) >= 1 and len(table) > 1
        if not (is_striking and _has_only_factors(column)):
            return None
    powers = [power or 0 for power in stated]
    units = {
        cell: Units((Scale(f"10^{power}", frozenset([power])),) if power else ())
        for cell, power in zip(cells, powers, strict=True)
    }
    return UnitColumn(column, units if any(powers) else {}, is_numeric=True)


def _has_only_factors(column: Column) -> bool:
    """Whether the rows that are not read have nothing but scales in this column either."""
    numbers = map(numeral, dict.fromkeys(column.first_filled))
    return all(n and not POWERS.keys().isdisjoint([n.with_point, n.with_comma]) for n in numbers)
