"""Which rows of a table count, and the labels that they leave unsaid."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from pdsl.data.cells.matching import spellings
from pdsl.data.cells.numerals import numeral
from pdsl.data.cells.words import fold, listed, quoted
from pdsl.data.table import Cell, Column, Mask, Table
from pdsl.diagnostics import counted, did_you_mean, error
from pdsl.ir.nodes import Label, label_text


def carried_down(
    table: Table, column: Column, keys: Collection[Column], remarks: list[str]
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
    if not any(starts.size == 1 or len(key.distinct) < len(key.cells) for key in inner):
        return column
    remarks.append(f"labels in column {column.title} carried down over blank cells")
    above = np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank))))
    return replace(column, cells=column.cells[above])


def selected_rows(
    table: Table, selectors: dict[Column, Label], keys: Collection[Column], remarks: list[str]
) -> Mask:
    """`keys` are the other columns of labels, which show whether the table is in blocks."""
    kept = np.ones(len(table.lines), dtype=bool)
    earlier: list[str] = []
    for selector, wanted in selectors.items():
        column = carried_down(table, selector, [*selectors, *keys], remarks)
        chosen = _equal_cells(column, wanted)[column.numbering] & kept
        if not chosen.any():
            present = [cell for cell in dict.fromkeys(column.cells[kept].tolist()) if cell != ""]
            among = f" among the rows where {' and '.join(earlier)}" if earlier else ""
            spelt = map(label_text, present[:1000]) if isinstance(wanted, str) else ()
            raise error(
                "E510",
                f"{table.name} has no {quoted(wanted)} in column {column.title}{among}\n"
                f"it has {listed(present, 12) or 'only blanks'}",
                remedy=did_you_mean(label_text(wanted), spelt, "Select one of these."),
            )
        kept = chosen
        earlier.append(f"{column.title} is {quoted(wanted)}")
    if earlier:
        remarks.append(f"{counted(int(kept.sum()), 'row')} where {' and '.join(earlier)}")
    return kept


def _equal_cells(column: Column, wanted: Label) -> Mask:
    """Which distinct cells are the wanted one. Another spelling counts if none is spelt alike."""
    folded = fold(wanted)

    def is_spelt_otherwise(cell: Cell) -> bool:
        texts = spellings(fold(cell)) + ([fold(column.codes[cell])] if cell in column.codes else [])
        return folded in texts or any(_same_number(text, wanted) for text in texts)

    for is_equal in (
        lambda cell: (
            fold(cell) == folded if isinstance(wanted, str) else _same_number(cell, wanted)
        ),
        is_spelt_otherwise,
    ):
        equal = np.fromiter(map(is_equal, column.distinct), bool, len(column.distinct))
        if equal.any():
            break
    return equal


def _same_number(cell: Cell, wanted: Label) -> bool:
    number, other = numeral(cell), numeral(wanted)
    if number is None or other is None or other.with_point is None:
        return False
    # A computed value, such as 14% * 100, may be off in its last digits.
    text = label_text(other.with_point)
    return any(isinstance(worth, float) and label_text(worth) == text for worth in number[:2])
