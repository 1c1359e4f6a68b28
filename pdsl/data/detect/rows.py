"""Which rows of a table count, and the labels that they leave unsaid."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from pdsl.data.account import Account
from pdsl.data.cells.conditions import truths
from pdsl.data.cells.dates import order_shown, written_date
from pdsl.data.cells.matching import spellings
from pdsl.data.cells.numerals import numeral
from pdsl.data.cells.words import Cell, fold, listed, quoted
from pdsl.data.formats.columns import Mask
from pdsl.data.formats.table import Column, Table
from pdsl.data.request import Request
from pdsl.diagnostics import counted, did_you_mean, error
from pdsl.ir.nodes import Label, label_text


def carried_down(
    table: Table, column: Column, keys: Collection[Column], account: Account
) -> Column:
    """The column with each label repeated down its block, if the table is laid out in blocks.

    Elsewhere, as in a list of members, a blank is a missing label and stays one.
    """
    blank = column.blank
    if not blank.any() or blank[0]:
        return column
    inner = [key for key in keys if key.position > column.position]
    outer = [other for other in table.columns if other.position < column.position]
    if not all(other.blank[blank].all() for other in outer):
        return column
    # A block's label is not written twice running, unless an outer block starts there.
    starts = np.flatnonzero(~blank)
    again = starts[1:][column.numbering[starts[1:]] == column.numbering[starts[:-1]]]
    if again.size and (not outer or outer[-1].blank[again].any()):
        return column
    if not any(starts.size == 1 or len(key.cells.encoded[0]) < len(table) for key in inner):
        return column
    account.remarks.append(f"labels in column {column.title} carried down over blank cells")
    above = np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank))))
    return replace(column, cells=column.cells.take(above))


def selected_rows(
    table: Table, selectors: dict[Column, Label], keys: Collection[Column], account: Account
) -> Mask:
    """`keys` are the other columns of labels, which show whether the table is in blocks."""
    kept = np.ones(len(table), bool) if table.subheadings is None else ~table.subheadings
    in_table = kept
    earlier: list[str] = []
    met: list[tuple[Column, Label, Mask]] = []
    for selector, wanted in selectors.items():
        column = carried_down(table, selector, [*selectors, *keys], account)
        equal = _equal_cells(column, wanted, account.request)[column.numbering]
        if not (equal & kept).any():
            present = column.cells.take(np.flatnonzero(kept & ~column.blank)).encoded[0].tolist()
            among = f" among the rows where {' and '.join(earlier)}" if earlier else ""
            spelt = map(label_text, present[:1000]) if isinstance(wanted, str) else ()
            raise error(
                "E510",
                f"{table.name} has no {quoted(wanted)} in column {column.title}{among}\n"
                f"it has {listed(present, 12) or 'only blanks'}",
                remedy=did_you_mean(label_text(wanted), spelt, "Select one of these."),
            )
        met.append((column, wanted, equal))
        account.leave_rows(np.flatnonzero(kept & ~equal), "not selected")
        kept = kept & equal
        earlier.append(f"{column.title} is {quoted(wanted)}")
    for column, wanted, equal in met:
        from pdsl.data.detect.near_misses import doubt_near_misses

        others = [rows for other, _, rows in met if other is not column]
        doubt_near_misses(column, wanted, equal, np.all([in_table, *others], axis=0), account)
    if earlier:
        account.remarks.append(f"{counted(int(kept.sum()), 'row')} where {' and '.join(earlier)}")
    return kept


def _equal_cells(column: Column, wanted: Label, request: Request) -> Mask:
    """Which distinct cells are the wanted one. Another spelling counts if none is spelt alike."""
    folded, cells = fold(wanted), column.distinct
    mark = request.decimal or (column.proof_of_mark or [None])[0]
    truth = truths([wanted]).get(wanted)
    day = written_date(wanted)

    def is_spelt_alike(cell: Cell) -> bool:
        return fold(cell) == folded if isinstance(wanted, str) else _is(cell, wanted, mark)

    def is_spelt_otherwise(cell: Cell) -> bool:
        texts = spellings(fold(cell)) + ([fold(column.codes[cell])] if cell in column.codes else [])
        return folded in texts or any(_is(text, wanted, mark) for text in texts)

    equal = list(map(is_spelt_alike, cells))
    if not any(equal):
        equal = list(map(is_spelt_otherwise, cells))
    if not any(equal) and truth is not None:
        worth = truths(cells)
        equal = [worth.get(cell) == truth for cell in cells]
    if not any(equal) and day and not day.is_ambiguous:
        order = request.dates or (order_shown(cells) or [None])[0]
        equal = [
            bool(date and (order or not date.is_ambiguous))
            and date is not None
            and date.in_order(order) == day.in_order(day.proves)
            for date in map(written_date, cells)
        ]
    return np.array(equal, bool)


def _is(cell: Cell, wanted: Label, mark: str | None) -> bool:
    """Whether a cell is the wanted number. With a known `mark`, it has only one reading."""
    number, other = numeral(cell), numeral(wanted)
    if number is None or other is None or other.with_point is None:
        return False
    readings = [number.worth(mark)] if mark and number.is_ambiguous else number[:2]
    # A computed value, such as 14% * 100, may be off in its last digits.
    text = label_text(other.with_point)
    return any(isinstance(worth, float) and label_text(worth) == text for worth in readings)
