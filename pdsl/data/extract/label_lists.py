"""A dimension's labels, taken from a column."""

import re
import unicodedata

import numpy as np

from pdsl.data.cells.words import SUMMARIES, fold, is_total, listed, mentions_total, quoted
from pdsl.data.detect.layout import find_selectors
from pdsl.data.detect.rows import carried_down, selected_rows
from pdsl.data.extract.figures import Account, is_total_row
from pdsl.data.extract.values import is_spreadsheet_error, plain_numbers
from pdsl.data.request import Request
from pdsl.data.table import Cell, Cells, Column, Table
from pdsl.diagnostics import counted, did_you_mean, error
from pdsl.ir.nodes import Label, label_text

# A leading zero, any letter, or more digits than a float holds mark an identifier.
_IDENTIFIER = re.compile(r"\|0[0-9]|[^0-9.,|-]|[0-9]{16}")
_DECIMAL_COMMA = re.compile(r"-?[0-9]+,(?:[0-9]{1,2}|[0-9]{4,})")


def read_labels(
    table: Table, request: Request, account: Account
) -> tuple[tuple[Label, ...], Column]:
    remarks = account.remarks
    selectors, elsewhere = find_selectors(table, request)
    for name in elsewhere:
        table.require(name)
    column = _label_column(table, request, selectors)
    kept = selected_rows(table, selectors, [column], remarks)
    column = carried_down(table, column, table.columns, remarks)
    for row in np.flatnonzero(kept & column.blank).tolist():
        if not is_total_row(table, row):
            cause = f"the row has no `{request.name}`"
            raise table.fault("E508", row, column, cause, "Write the label, or remove the row.")
        remarks.append(f"the total in row {table.lines[row]} left out")
    cells = column.distinct if kept.all() else list(dict.fromkeys(column.cells[kept].tolist()))
    renamed = {fold(text): label for text, label in request.labels.items()}
    # Most identifiers end in a digit, and need no closer look.
    words = [c for c in cells if isinstance(c, str) and (" " in c or not c[-1:].isdigit())]
    for word in words:
        if fold(word) not in renamed:
            _check_label(table, column, word)
    if renamed:
        cells = list(dict.fromkeys(renamed.get(fold(cell), cell) for cell in cells))
        words = [cell for cell in cells if isinstance(cell, str)]
    totals = [word for word in words if is_total(fold(word))]
    if totals:
        remarks.append(f"totals left out: {listed(totals, 3)}")
    left_out = {"", *totals}
    labels = _typed([cell for cell in cells if cell not in left_out], request)
    if not labels:
        message = f"{table.name} has no labels in column {column.title}"
        raise error("E501", message, remedy="A dimension needs at least one label.")
    kind = "text" if isinstance(labels[0], str) else "numeric"
    remarks.append(f"{counted(len(labels), f'{kind} label')} from column {column.title}")
    return labels, column


def row_numbers(table: Table, request: Request, account: Account) -> Cells:
    kept = selected_rows(table, find_selectors(table, request)[0], [], account.remarks)
    kept[-1] &= not is_total_row(table, len(kept) - 1)
    numbers: Cells = np.cumsum(kept, dtype=float).astype(object)
    numbers[~kept] = "total"
    return numbers


def _check_label(table: Table, column: Column, word: str) -> None:
    text = fold(word)
    if is_spreadsheet_error(word):
        code, cause = "E514", f"the cell holds the spreadsheet error {quoted(word)}"
        remedy = "Mend the formula and save the file again."
    elif text in SUMMARIES or (mentions_total(text) and not is_total(text)):
        code, cause = "E508", f"{quoted(word)} could be a label, or a row that sums up the others"
        entry = f'`labels = {{"{quoted(word)[1:-1]}": '
        remedy = f'Leave it out with {entry}"total"}}`, or keep it with {entry}"{word}"}}`.'
    else:
        return
    raise table.fault(code, int((column.cells == word).argmax()), column, cause, remedy)


def _label_column(table: Table, request: Request, selectors: dict[Column, Label]) -> Column:
    if (name := request.value or request.columns.get(request.name)) is not None:
        return table.require(name)
    free = [column for column in table.columns if column not in selectors]
    column = table.find(request.name) or (free[0] if len(free) == 1 else None)
    if column is None:
        guess = did_you_mean(request.name, table.headings)
        remedy = f'{guess} Name the column of labels with `value = "Heading"`.'
        raise table.no_column(f"`{request.name}`", remedy.strip())
    return column


def _typed(cells: list[Cell], request: Request) -> tuple[Label, ...]:
    if not any(isinstance(cell, str) for cell in cells):
        return tuple(cells)
    texts = [unicodedata.normalize("NFC", label_text(cell)) for cell in cells]
    joined = "|" + "|".join(texts)
    if not _IDENTIFIER.search(joined):
        plain: list[Cell] = [*texts]
        if "," in joined:
            plain = [t.replace(",", ".") if _DECIMAL_COMMA.fullmatch(t) else t for t in texts]
        numbers = plain_numbers(plain, lambda: request.decimal != "," or "." not in joined)
        if numbers is not None and len(np.unique(numbers)) == len(set(texts)):
            return tuple(dict.fromkeys(numbers.tolist()))
    return tuple(dict.fromkeys(texts))
