"""The column that a name means. A name matches a whole heading, and anything looser is a doubt."""

from collections.abc import Sequence

from pdsl.data.account import Account
from pdsl.data.cells.matching import spellings
from pdsl.data.cells.terms import time_unit
from pdsl.data.cells.units import is_unit
from pdsl.data.cells.words import fold, phrase_pattern, quoted
from pdsl.data.detect.headings import without_day
from pdsl.data.formats.table import Column, Table
from pdsl.ir.nodes import Label


def named_column(table: Table, name: str, option: str, account: Account) -> Column | None:
    """The column with a name. If that is only part of its heading, the rest must be a unit."""
    column, folded = table.find(name), fold(name)
    if column and not any(folded in names for names in column.names[:2]):
        rest = next(fold(t) for t in column.tiers if folded in fold(t)).partition(folded)[2]
        is_term = option not in ("value", "select") and time_unit(rest.strip(" ()[],"))
        if not (is_term or is_unit(rest) or rest.startswith("\\")):
            message = f"{table.name}: column {column.title} is taken for {quoted(name)}"
            account.doubt("W501", message, how_to_confirm(option, column.heading))
    return column


def required_column(table: Table, name: str, option: str, account: Account) -> Column:
    return named_column(table, name, option, account) or table.require(name)


def how_to_confirm(option: str, heading: str) -> str:
    spelt = f'`{option} = "{heading}"`' if option != "select" else f'"{heading}" in `select`'
    return f"If that is right, write {spelt}. If not, name the right column."


def how_to_limit(cells: str, account: Account) -> str:
    """`table` counts within a range, so the two cannot stand together."""
    return f'`range = "{cells}"`' + (
        "" if account.request.table is None else " in place of `table`"
    )


def find_selectors(table: Table, account: Account) -> tuple[dict[Column, Label], list[str]]:
    """The columns that `select` names, and its names that are no column."""
    select = account.request.select
    found = {name: _selected_column(table, name, want, account) for name, want in select.items()}
    selectors = {column: select[name] for name, column in found.items() if column}
    return selectors, [name for name, column in found.items() if column is None]


def _selected_column(table: Table, name: str, wanted: Label, account: Account) -> Column | None:
    unheaded = (
        column
        for column in table.columns
        if not column.tiers and any(fold(wanted) in spellings(fold(c)) for c in column.sample)
    )
    return named_column(table, name, "select", account) or next(unheaded, None)


def heading_parts(column: Column) -> set[str]:
    """The tiers of a heading, and their parts between semicolons."""
    return {part.strip() for tier in column.tiers for part in [fold(tier), *fold(tier).split(";")]}


def is_made_of(heading: str, words: Sequence[Label]) -> bool:
    """Whether a heading says no more than these words, a unit and the day of the count."""
    return is_unit(phrase_pattern(map(fold, words)).sub("", without_day(fold(heading))))
