"""Doubts about the figures that were read, above all about their scale and currency."""

from collections.abc import Sequence, Set

from pdsl.data.account import Account
from pdsl.data.cells.units import Units, period_in, units_in
from pdsl.data.cells.words import listed, quoted
from pdsl.data.detect.layout import Layout
from pdsl.data.extract.outliers import (
    doubt_conditions,
    doubt_formats,
    doubt_merged,
    doubt_sentinels,
)
from pdsl.data.extract.parts import Part
from pdsl.data.extract.statements import (
    Statement,
    UnitColumn,
    statements_about,
    unit_columns,
    wordings,
)
from pdsl.data.extract.values import ValueReader
from pdsl.data.formats.table import Column, Table
from pdsl.data.request import Request
from pdsl.ir.nodes import label_text

_NAME_ENDINGS = {3: ["thousands", "per_mille"], 4: ["1e4", "bp"], 6: ["millions"], 9: ["billions"]}
_POWERS_OF_SIGNS = {"%": 2, "‰": 3}


def doubt_figures(
    table: Table, layout: Layout, parts: Sequence[Part], reader: ValueReader, account: Account
) -> None:
    request = account.request
    if table.sheet:
        doubt_merged(table, table.sheet, parts, reader.values, account)
    if request.value_labels or request.kind != "number" or reader.is_condition:
        return
    read = [part for part in parts if part.rows.size]
    if not read:
        return
    doubt_conditions(table, parts, account)
    shown = doubt_formats(table.sheet, parts, reader.values, account) if table.sheet else set()
    names = [request.name, *(dim.name for dim in request.dims)]
    statements = statements_about(table, layout, read, names)
    _doubt_unlike_headings(table, layout, read, account)
    _doubt_period(table, read[0].column, account)
    for found in unit_columns(table, layout, read[0].rows):
        if found.is_mixed:
            _doubt_mixed(table, found, account)
            continue
        cell, units = next(iter(found.units.items()))
        place = table.place(int(read[0].rows[0]), found.column)
        column = found.column if found.is_numeric else None
        statements.append(Statement(place, label_text(cell), units, column))
    for symbol, spot in reader.symbols.items():
        if symbol not in _POWERS_OF_SIGNS:
            statements.append(Statement(spot.place, str(spot.cell), units_in(symbol)))
    place = f"{read[0].place(0)}, by its format"
    statements += [Statement(place, each, units_in(each)) for each in sorted(shown - {"%"})]
    if statements:
        symbols = shown | reader.symbols.keys()
        _doubt_per_cent(table, statements, symbols, account)
        _doubt_scale(statements, symbols, account)
        _doubt_currency(statements, account)
    doubt_sentinels(parts, reader.values, account)


def _declared(request: Request) -> list[tuple[str, Units]]:
    """A name such as `return_pct`, or a unit such as `kEUR`, shows that the scale is known."""
    return [(text, units_in(text)) for text in (request.name, request.unit) if text]


def _doubt_per_cent(
    table: Table, statements: list[Statement], symbols: Set[str], account: Account
) -> None:
    name = account.request.name
    stated = next((each for each in statements if each.units.per_cent), None)
    if stated is None or not symbols.isdisjoint(_POWERS_OF_SIGNS):
        return
    # `value = "return_pct"` spells it out in the model too.
    value = account.request.value or ""
    is_spelt = value.isidentifier() and "_" in value and units_in(value).per_cent
    if not (is_spelt or any(units.per_cent for _, units in _declared(account.request))):
        remedy = f"If they are per cent, divide `{name}` by 100 where it is used. "
        remedy += f"A name such as `{name}_pct` confirms it."
        if table.sheet and table.sheet.hides_errors:
            remedy += "\nBut cells that show a % sign are fractions already: save them as .xlsx."
        account.doubt(
            "N521",
            f"{stated.place}: {quoted(stated.text)} says per cent, "
            "but the figures are read as they stand, so 5 is 500%",
            remedy,
        )


def _doubt_scale(statements: list[Statement], symbols: Set[str], account: Account) -> None:
    request = account.request
    declared = [(text, units) for text, units in _declared(request) if units.scales]
    known = {power for _, units in declared for power in units.powers}
    known |= {power for sign, power in _POWERS_OF_SIGNS.items() if sign in symbols}
    scaled = [each for each in statements if each.units.scales]
    # What is said of these very figures outweighs a title, and of several titles one may be right.
    firm = [each for each in scaled if not each.column]
    own = [each for each in firm if not each.is_general]
    if own or any(each.units.powers & known for each in firm):
        firm = own
    doubted = [each for each in firm if not each.units.powers & known]
    columns = [each for each in scaled if each.column and not each.units.powers & known]
    for each in doubted[:1] or columns:
        _doubt_stated(each, declared[0][0] if declared else None, account)
    plain = next((each for each in statements if each.units.currencies), None)
    if declared and plain and not scaled:
        account.doubt(
            "W504",
            f"{plain.place}: {quoted(plain.text)} states no scale, but `{declared[0][0]}` does, "
            "and the figures are read as they stand",
            "Declare the unit that the file has, and scale the figures in a formula.",
        )


def _doubt_stated(statement: Statement, declared: str | None, account: Account) -> None:
    name, scale = account.request.name, statement.units.scales[0]
    power = min(scale.powers)
    stem = "x" if declared == name else name
    names = " or ".join(f"`{stem}_{end}`" for end in _NAME_ENDINGS.get(power, [f"1e{power}"]))
    verb = "may state" if statement.column else "states"
    message = f"{statement.place}: {quoted(statement.text)} {verb} a scale ({quoted(scale.words)})"
    message += f" other than that of `{declared}`, and" if declared else ", but"
    remedy = f"Scale `{name}` where it is used. A name that says the scale, as {names} does, "
    remedy += "confirms it."
    if statement.column:
        remedy += " If the column is no scale, write `# accept W504: the reason`."
    message += " the figures are read as they stand"
    account.doubt("W504", message, remedy, unless_read=statement.column)


def _doubt_currency(statements: list[Statement], account: Account) -> None:
    request = account.request
    stated = [each for each in statements if each.units.currencies]
    declared = units_in(request.unit).currencies if request.unit and stated else None
    for each in stated:
        if declared and not each.units.currencies & declared:
            message = f"{each.place}: {quoted(each.text)} is not in {request.unit}, "
            remedy = "Declare the file's currency as the unit, and convert in a formula."
            account.doubt("W504", f"{message}as `{request.name}` is", remedy)
            return


def _doubt_unlike_headings(
    table: Table, layout: Layout, parts: Sequence[Part], account: Account
) -> None:
    found = wordings(table, layout, parts) if parts[1:] else {}
    # Words over the first column alone are meant for all.
    if list(found)[1:] == [""]:
        return
    by_scale = {units_in(wording).powers: column for wording, column in found.items()}
    if len(by_scale) > 1:
        first, second, *_ = by_scale.values()
        account.doubt(
            "W504",
            f"{table.name}: the columns {first.title} and {second.title} have different scales, "
            "but the figures are read as they stand",
            "Convert the figures to one unit.",
        )


def _doubt_period(table: Table, column: Column, account: Account) -> None:
    request = account.request
    declared = period_in(request.unit or "")
    stated = period_in(f"{column.heading} {column.unit}") if declared else None
    if stated and stated != declared:
        account.doubt(
            "W504",
            f"{table.name}, in a heading: {column.title} is by the {stated}, "
            f"but `{request.name}` is in {request.unit}",
            "Declare the unit that the file has, and convert in a formula.",
        )


def _doubt_mixed(table: Table, found: UnitColumn, account: Account) -> None:
    account.doubt(
        "W504",
        f"{table.name}: column {found.column.title} gives the rows different "
        f"{'scales' if found.is_numeric else 'units'} ({listed(found.units, 4)}), "
        "but the figures are read as they stand",
        "Convert the figures to one unit, or read that column too and convert in a formula.",
        unless_read=found.column,
    )
