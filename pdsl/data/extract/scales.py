"""Doubts about the figures that were read: their unit, and cells that are out of line."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from pdsl.data.account import Account, rows_named
from pdsl.data.cells.units import currencies_in, is_unit, per_cent_in, scale_in
from pdsl.data.cells.words import entry, fold, listed, quoted
from pdsl.data.detect.layout import Layout
from pdsl.data.extract.parts import Part
from pdsl.data.extract.values import ValueReader, far_above
from pdsl.data.formats.grid import Sheet
from pdsl.data.formats.table import Table
from pdsl.data.formats.xlsx import LITERAL_PER_CENT
from pdsl.ir.nodes import label_text
from pdsl.ir.program import Array

_LONGEST_STATEMENT = 200
"""A longer text is prose, in which `5 million` is an amount and not the unit."""
_AMOUNT = re.compile(
    r"(?<![\w.,'£$€])(?!10*(?:[ ,.']000)+\b)[1-9][0-9.,]*(?: ?%| [^\W\d]+(?: cent)?)?"
)
_LONGEST_PROSE = 5_000
_MOST_LONE = 50
_MOST_UNITS = 12
_SENTINELS = (-99, -999, -9999, -99999, -999999, -99.9, -99.99, -999.9, -999.99)


def doubt_figures(
    table: Table, layout: Layout, parts: Sequence[Part], reader: ValueReader, account: Account
) -> None:
    request = account.request
    if table.sheet:
        _doubt_merged(table, table.sheet, parts, reader.values, account)
    if request.value_labels or request.kind != "number" or reader.is_condition or not parts:
        return
    symbols = set(reader.symbols)
    if table.sheet:
        symbols |= _doubt_formats(table.sheet, parts, reader.values, account)
    statements = list(_statements(table, layout, parts))
    statements += [(spot.place, str(spot.cell)) for spot in reader.symbols.values()]
    statements += [
        (f"{parts[0].place(0)}, by its format", s) for s in symbols - set(reader.symbols)
    ]
    _doubt_scale(statements, symbols, account)
    _doubt_currency(statements, account)
    _doubt_mixed_units(table, layout, parts[0], account)
    _doubt_sentinels(parts, reader.values, account)


def _statements(table: Table, layout: Layout, parts: Sequence[Part]) -> Iterator[tuple[str, str]]:
    """The places and the texts that may state the unit of the figures."""
    for column in dict.fromkeys(part.column for part in (parts[0], parts[-1])):
        heading = column.heading
        for label in layout.series[column]:
            heading = fold(heading).replace(fold(label), "") if heading != "" else ""
        # A heading that is a label, such as the path 1000, states no scale.
        if not layout.across or scale_in(heading) or per_cent_in(heading):
            yield f"{table.name}, in a heading", column.heading
        yield f"{table.name}, the unit of {column.title}", column.unit
    for column in layout.down.values() if layout.across else ():
        yield f"{table.name}, in a heading", column.heading
    for column in [*layout.selectors, *layout.unused]:
        cells = column.cells.take(parts[0].rows[:200]).encoded[0].tolist()
        if len(cells) == 1 and isinstance(cells[0], str) and not column.holds_numbers:
            yield f"{table.name}, column {column.title}", cells[0][:_LONGEST_STATEMENT]
        if cells == [""] and _names_a_unit(column.heading):
            yield f"{table.name}, in a heading", column.heading
    # A unit may have a row to itself, below the headings or above a block.
    first = table.columns[0].cells
    for row in np.flatnonzero(parts[0].column.blank & ~table.columns[0].blank)[
        :_MOST_LONE
    ].tolist():
        if isinstance(cell := first[row], str) and _names_a_unit(cell):
            yield f"{table.name}, row {table.lines[row]}", cell
    if table.sheet:
        yield table.name, table.sheet.title
    for note in table.notes:
        cells = list(note.cells.values())
        # `Unit` beside 1000 is a statement, and a row of figures is not.
        text = " ".join(label_text(c) for c in cells if isinstance(c, str) or len(cells) == 2)
        place = f"{table.name}, row {note.line}" if note.line else table.name
        if len(text) <= _LONGEST_STATEMENT:
            yield place, text
        else:
            sentences = re.split(r"(?<=[.;]) (?=[A-Z])", text[:_LONGEST_PROSE])
            yield from ((place, _AMOUNT.sub("…", sentence)) for sentence in sentences)


def _doubt_scale(statements: list[tuple[str, str]], symbols: set[str], account: Account) -> None:
    request = account.request
    # A name such as `return_pct`, or a unit such as `kEUR`, shows that the scale is known.
    own = [request.name, request.unit or "", *[request.value] * _is_name(request.value)]
    known = " ".join(filter(None, own))
    for place, text in statements:
        if per_cent_in(text) and "%" not in symbols and not per_cent_in(known):
            account.doubt(
                "N521",
                f"{place}: {quoted(text)} says per cent, but the figures are read as they stand, "
                "so 5 is 500%",
                f"If they are per cent, divide `{request.name}` by 100 where it is used.",
            )
            return
        if (scale := scale_in(text)) and scale not in symbols and not scale_in(known):
            account.doubt(
                "W504",
                f"{place}: {quoted(text)} states a scale ({quoted(scale)}), "
                "but the figures are read as they stand",
                f"Scale `{request.name}` where it is used. A name that says the scale, as "
                "`wages_thousands` or `deaths_per_mille` does, confirms it.",
            )
            return


def _is_name(value: str | None) -> bool:
    return value is not None and value.isidentifier() and "_" in value


def _doubt_currency(statements: list[tuple[str, str]], account: Account) -> None:
    request = account.request
    declared = currencies_in(request.unit or "")
    for place, text in statements if declared else ():
        if (stated := currencies_in(text)) and not stated & declared:
            message = f"{place}: {quoted(text)} is not in {request.unit}, as `{request.name}` is"
            remedy = "Declare the file's currency as the unit, and convert in a formula."
            account.doubt("W504", message, remedy)
            return


def _doubt_mixed_units(table: Table, layout: Layout, part: Part, account: Account) -> None:
    """A column that is not read may give each row's currency or scale."""
    for column in layout.unused:
        first = column.first_filled[:3]
        if column.holds_numbers or not any(_names_a_unit(str(cell)) for cell in first):
            continue
        units = [cell for cell in column.cells.at(part.rows).encoded[0].head(99) if cell != ""]
        if 1 < len(units) <= _MOST_UNITS:
            account.doubt(
                "W504",
                f"{table.name}: column {column.title} gives the rows different units "
                f"({listed(units, 4)}), but the figures are read as they stand",
                "Convert the figures to one unit, or read that column and convert in a formula.",
            )


def _names_a_unit(text: str) -> bool:
    return is_unit(fold(text)) and bool(currencies_in(text) or scale_in(text) or per_cent_in(text))


def _doubt_formats(
    sheet: Sheet, parts: Sequence[Part], values: Sequence[Array], account: Account
) -> set[str]:
    """Compare the cells' number formats, and return the symbols that they show."""
    formats = [sheet.symbols(part.column.position) for part in parts]
    if not any(formats):
        return set()
    shown: dict[str, str] = {}
    per_cent, unformatted = [], []
    for part, numbers, by_line in zip(parts, values, formats, strict=True):
        lines = part.table.lines[part.rows].tolist()
        symbols, given = np.array([by_line.get(n, "") for n in lines], str), ~np.isnan(numbers)
        for symbol in np.unique(symbols[given]).tolist():
            shown.setdefault(symbol, part.place(int((given & (symbols == symbol)).argmax())))
        per_cent.append(symbols == "%")
        unformatted.append((symbols == "") & ~np.isnan(part.used.cells.plain(".")))
    shown.pop("", None)
    if LITERAL_PER_CENT in shown:
        message = (
            f"{shown.pop(LITERAL_PER_CENT)}: the cell's format adds a % to the figure, "
            "so what shows as 5% is read as 5"
        )
        account.doubt("N521", message, f"Divide `{account.request.name}` by 100 where it is used.")
    if "%" in shown and (odd := far_above(parts, values, per_cent, unformatted)):
        message = f"{odd.place}: {quoted(odd.cell)} stands among cells formatted as %, and is not"
        account.doubt("W506", message, "If it is a percentage, type it again with its % sign.")
    elif len(shown) > 1:
        first, second, *_ = shown
        message = f"{shown[second]}: the cell is formatted as {second}, and others as {first}"
        account.doubt("W506", message, "Check that all the figures are in one unit.")
    return set(shown)


def _doubt_merged(
    table: Table, sheet: Sheet, parts: Sequence[Part], values: Sequence[Array], account: Account
) -> None:
    by_position = {p.column.position: (p, v) for p, v in zip(parts, values, strict=True)}
    for area in sheet.merged if not account.request.value_labels else ():
        if area.left not in by_position:
            continue
        part, numbers = by_position[area.left]
        lines = table.lines[part.rows]
        covered = np.flatnonzero((lines >= area.top) & (lines <= area.bottom) & ~np.isnan(numbers))
        if covered.size > 1 or (covered.size and area.right in by_position.keys() - {area.left}):
            account.doubt(
                "W506",
                f"{part.place(int(covered[0]))}: the cell is merged, and its figure is read "
                f"for each cell that it covers ({rows_named(lines[covered])})",
                "That suits a rate, but not a sum. Unmerge the cells, and give each its figure.",
            )
            return


def _doubt_sentinels(parts: Sequence[Part], values: Sequence[Array], account: Account) -> None:
    """`-999` among figures that are otherwise not negative is a code for a missing one."""
    if not any((numbers <= max(_SENTINELS)).any() for numbers in values):
        return
    negative = [np.flatnonzero(numbers < 0) for numbers in values]
    found = {
        n for numbers, at in zip(values, negative, strict=True) for n in numbers[at][:99].tolist()
    }
    if (
        len(found) == 1
        and found <= set(_SENTINELS)
        and not account.used_labels & set(map(fold, found))
    ):
        part, at = next(pair for pair in zip(parts, negative, strict=True) if pair[1].size)
        text = label_text(found.pop())
        account.doubt(
            "W506",
            f"{part.place(int(at[0]))}: `{text}` is read as a figure, but may mark a missing one",
            f"""If it does, write {entry(text, '"blank"')}. If not, write {entry(text, text)}.""",
        )
