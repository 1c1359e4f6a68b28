"""The decimal mark of the figures that are read."""

import re
from collections.abc import Sequence

from pdsl.data.account import Account
from pdsl.data.cells.numerals import numeral
from pdsl.data.cells.words import quoted
from pdsl.data.extract.parts import Part
from pdsl.data.formats.columns import Indices
from pdsl.data.formats.table import Column, Table

_BY_SEPARATOR = {",": ".", ";": ",", " ": ".", "": "."}


def decimal_mark(table: Table, parts: Sequence[Part], account: Account) -> tuple[str, str]:
    """The mark, and what calls for it. Only the columns that are read can prove it."""
    if account.request.decimal:
        return account.request.decimal, "`decimal`"
    if proof := next(filter(None, (part.used.proof_of_mark for part in parts)), None):
        return proof[0], quoted(proof[1])
    doubtful = [(part, rows) for part in parts if (rows := _ambiguous_rows(part.used)).size]
    if not doubtful:
        return ".", "the format"
    if proof := next(filter(None, (part.column.proof_of_mark for part in parts)), None):
        return proof[0], quoted(proof[1])
    if table.decimal:
        return table.decimal, "the format"
    seen = {
        m for m in ".," for part, rows in doubtful if part.used.cells.take(rows).holding(m).any()
    }
    part, rows = doubtful[0]
    return _presumed(table, part, int(rows[0]), seen, account), "the rest of the file"


def _ambiguous_rows(column: Column) -> Indices:
    rows = column.ambiguous_rows()
    return rows if rows.size and numeral(column.cells[rows[0]]) else rows[:0]


def _presumed(table: Table, part: Part, row: int, seen: set[str], account: Account) -> str:
    """The separator and the other columns are grounds. Unless they are sure, there is a doubt."""
    cell = part.used.cells[row]
    number = numeral(cell)
    assert number
    usual = _BY_SEPARATOR.get(table.separator) if table.separator is not None else None
    shown = {
        column.proof_of_mark[0]: column
        for column in table.columns
        if _holds_amounts(column) and column.proof_of_mark
    }
    point, comma = f"{number.with_point:.15g}", f"{number.with_comma:.15g}"
    remedy = f'Add `decimal = ","` if it is {comma}, or `decimal = "."` if it is {point}.'
    if seen == {usual} and shown.keys() == {usual}:
        return next(iter(seen))
    if seen == {usual} and (table.separator == "," or len(shown) != 1):
        mark, ground = next(iter(seen)), "as is usual with this separator"
        # Among commas a point is all but certain, unless the column runs `980`, `1.250`.
        is_grouped = part.used.cells.matching("^[0-9]{3}$").any()
        if table.separator == "," and not shown and not is_grouped:
            return mark
    elif len(shown) == 1:
        ((mark, column),) = shown.items()
        ground = f"with the decimal mark of column {column.title}"
    else:
        cause = f"{quoted(cell)} could be {point} or {comma}, and its column does not tell"
        raise part.fault("E507", row, cause, remedy)
    worth = point if mark == "." else comma
    account.doubt("W505", f"{part.place(row)}: {quoted(cell)} is read as {worth}, {ground}", remedy)
    return mark


def _holds_amounts(column: Column) -> bool:
    """`03.1998` is a month, and shows no decimal mark."""
    cells = column.first_filled
    are_months = all(re.fullmatch(r"[01]?[0-9]\.(?:19|20)[0-9]{2}", str(cell)) for cell in cells)
    has_zeros = any(re.match("0[0-9]", str(cell)) for cell in cells)
    return column.holds_numbers and not are_months and not has_zeros
