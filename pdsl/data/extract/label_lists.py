"""A dimension's labels, taken from a column or from the numbers of the rows."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pdsl.data.account import LABEL, USED, Account, rows_named
from pdsl.data.cells.numerals import is_spreadsheet_error, numeral
from pdsl.data.cells.words import entry, fold, is_total, keep, leave_out, listed, quoted, shape_of
from pdsl.data.detect.header import is_note
from pdsl.data.detect.names import find_selectors, named_column, required_column
from pdsl.data.detect.rows import carried_down, selected_rows
from pdsl.data.detect.sums import figures_of, is_total_row, rows_sum_up
from pdsl.data.detect.totals import Totals
from pdsl.data.extract.leftovers import (
    another_table,
    doubt_column_numbers,
    doubt_hidden_rows,
    doubt_note,
    unsettled_breaks,
)
from pdsl.data.extract.placement import Listing
from pdsl.data.formats.columns import (
    Cells,
    Coded,
    Indices,
    LabelList,
    Mask,
    are_distinct,
    counting,
    rows_of,
)
from pdsl.data.formats.grid import letters_of
from pdsl.data.formats.table import Column, Table
from pdsl.data.request import Request
from pdsl.diagnostics import counted, did_you_mean, error
from pdsl.ir.nodes import Label, label_text
from pdsl.ir.program import Array
from pdsl.patterns import regex

# A leading zero, any letter, or more digits than a float holds mark an identifier.
_IDENTIFIER = r"^0[0-9]|[^0-9.,-]|[0-9]{16}"
_DECIMAL_COMMA = regex(r"-?[0-9]+,(?:[0-9]{1,2}|[0-9]{4,})")
_LAST_ROWS = 30
_FAR_BELOW = 1_000


def read_labels(table: Table, account: Account) -> tuple[Sequence[Label], Column]:
    """The distinct labels in the file's order, and their column."""
    request = account.request
    selectors = _selectors(table, account)
    source = _label_column(table, selectors, account)
    account.assign([source], USED)
    rows = rows_of(selected_rows(table, selectors, [source], account))
    is_list = _ends_in_a_sum(table, source)
    column = source if is_list else carried_down(table, source, table.columns, account)
    cells, numbering = column.cells.at(rows).encoded
    settled = frozenset(map(fold, request.labels))
    totals = Totals(table, source, rows, cells, numbering, settled, account)
    is_out = totals.find()
    _check_labels(totals, is_out)
    if request.labels:
        cells, is_out = _renamed(cells, is_out, account)
    if is_out.any():
        account.leave_rows(rows[is_out[numbering]], "a total")
        named = [cell or "without a label" for cell in cells.take(np.flatnonzero(is_out)).tolist()]
        account.remarks.append(f"totals left out: {listed(named, 3)}")
    if is_out.all():
        raise error(
            "E501",
            f"{table.name} has no labels in column {column.title}",
            remedy="A dimension needs at least one label.",
        )
    labels, places = _typed(cells.at(rows_of(~is_out)), request)
    positions = places
    if len(cells) < len(table) or is_out.any():
        by_cell, positions = np.full(len(cells), -1, np.intp), np.full(len(table), -1, np.intp)
        by_cell[~is_out] = places
        positions[rows] = by_cell[numbering]
    # Rows that `select` left out may have these labels too, and must then be matched.
    if not selectors or len(column.cells.encoded[0]) == len(table):
        Listing(labels, positions).keep(table, source)
    kind = "text" if isinstance(labels[0], str) else "numeric"
    account.remarks.append(f"{counted(len(labels), f'{kind} label')} from column {column.title}")
    _doubt_breaks(table, source, rows, account, has_labels=True)
    _doubt_surroundings(table, source, rows, account)
    return labels, source


def _ends_in_a_sum(table: Table, key: Column) -> bool:
    """Whether the only blank label is that of a last row which adds up the others."""
    if not key.blank[-1] or key.blank[:-1].any():
        return False
    figures = [column for column in table.columns if column is not key and column.holds_numbers]
    rows = np.arange(len(table))
    return bool(figures) and rows_sum_up(figures, rows[-1:], rows[:-1], [])


def member_rows(table: Table, account: Account) -> Indices:
    """The rows that are members: those that are selected, without the totals."""
    rows = rows_of(selected_rows(table, _selectors(table, account), [], account))
    numbers = Coded.of_numbers(np.arange(1.0, len(rows) + 1))
    key = "totals", rows.tobytes() if len(rows) < len(table) else None
    if key not in table.memory:
        own = Account(table, account.request)
        found = Totals(table, None, rows, numbers, counting(len(rows)), frozenset(), own).find()
        table.memory[key] = found, own.notes
    is_out, notes = table.memory[key]
    for note in notes:
        account.doubt(note.code, note.message, note.remedy)
    account.leave_rows(rows[is_out], "a total")
    if is_out.all():
        raise error("E501", f"{table.name} has no row but totals", remedy="Give it at least one.")
    members: Indices = rows[~is_out]
    return members


def number_rows(table: Table, account: Account) -> Sequence[Label]:
    rows = member_rows(table, account)
    account.assign(table.columns, LABEL)
    account.remarks.append(f"{counted(len(rows), 'row')} numbered from 1")
    _doubt_breaks(table, table.columns[0], rows, account, has_labels=False)
    _doubt_surroundings(table, table.columns[0], rows, account)
    if table.headings and all(map(numeral, table.headings)):
        message = f"{table.name}: the first row is taken for headings, but holds only figures"
        account.doubt("W501", message, "If it is a member, add `headings = false`.")
    return LabelList(np.arange(1.0, len(rows) + 1))


def with_row_numbers(table: Table, request: Request) -> tuple[Table, Request]:
    """The table with a column for the dimension that numbers its rows."""
    dim = next(dim for dim in request.dims if dim.name == request.by_row)
    columns = {name: want for name, want in request.select.items() if table.called(name)}
    rows = member_rows(table, Account(table, replace(request, select=columns)))
    if len(rows) != dim.size:
        raise error(
            "E501",
            f"{table.name} has {counted(len(rows), 'row')}, but `{dim.name}` has {dim.size:,}",
            remedy="Rows without identifiers match only by their order. Read them from one "
            "file, with one `select`.",
        )
    heading = f"the number of the row for {dim.name}"
    key = heading, rows.tobytes() if len(rows) < len(table) else None
    if key not in table.memory:
        positions = np.full(len(table), -1, np.intp)
        positions[rows] = counting(len(rows))
        numbers = Coded.of_numbers(np.where(positions < 0, np.nan, positions + 1))
        column = Column((heading,), -1, numbers, holds_labels=True, is_derived=True)
        table.memory[key] = replace(table, columns=[column, *table.columns], memory={})
        Listing(dim.listed, positions).keep(table.memory[key], column)
    return table.memory[key], replace(request, columns={**request.columns, dim.name: heading})


def _selectors(table: Table, account: Account) -> dict[Column, Label]:
    selectors, elsewhere = find_selectors(table, account)
    for name in elsewhere:
        table.require(name)
    account.assign(selectors, LABEL)
    return selectors


def _label_column(table: Table, selectors: dict[Column, Label], account: Account) -> Column:
    request = account.request
    if (name := request.value or request.columns.get(request.name)) is not None:
        return required_column(table, name, "value", account)
    if column := named_column(table, request.name, "value", account):
        return column
    free = [column for column in table.columns if column not in selectors]
    if len(free) != 1:
        guess = did_you_mean(request.name, table.headings)
        remedy = f'{guess} Name the column of labels with `value = "Heading"`.'
        raise table.no_column(f"`{request.name}`", remedy.strip())
    if free[0].tiers and request.range is None:
        account.doubt(
            "W501",
            f"{table.name}: there is no column `{request.name}`, so column {free[0].title} is read",
            f'If that is its heading, write `value = "{free[0].heading}"`. If it is the first '
            "label, add `headings = false`.",
        )
    return free[0]


def _check_labels(totals: Totals, is_out: Mask) -> None:
    """Refuse blanks and errors, and words for a total that the figures do not bear out."""
    table, column, cells = totals.table, totals.key, totals.labels
    assert column

    def rows_of(at: int) -> list[int]:
        rows: list[int] = totals.rows[totals.numbering == at].tolist()
        return rows

    for at in np.flatnonzero(cells.blank & ~is_out).tolist():
        for row in rows_of(at):
            if not is_total_row(table, row) and not _is_beyond_the_end(table, column, row):
                cause = f"the row has no `{totals.account.request.name}`"
                remedy = "Write the label, or remove the row. If the row belongs to another table, "
                remedy += f"say where this one is with {table.by_range}."
                raise table.fault("E508", row, column, cause, remedy)
        is_out[at] = True
    for at in np.flatnonzero(cells.holding("#")).tolist():
        if is_spreadsheet_error(cells[at]) and fold(cells[at]) not in totals.settled:
            cause = f"the cell holds the spreadsheet error {quoted(cells[at])}"
            remedy = "Mend the formula and save the file again."
            raise table.fault("E514", rows_of(at)[0], column, cause, remedy)
    for at in totals.worded:
        if not is_out[at]:
            word = cells[at]
            cause = f"{quoted(word)} could be a label, or a row that sums up the others"
            kept = entry(word, f'"{word}"')
            remedy = f"Leave it out with {leave_out(word)}, or keep it with {kept}."
            raise table.fault("E508", rows_of(at)[0], column, cause, remedy)


def _is_beyond_the_end(table: Table, column: Column, row: int) -> bool:
    """Whether a row belongs only to a longer table, beside this one and an empty column."""
    by_position = {each.position: each for each in table.columns}
    for step in (-1, 1):
        position = column.position
        while (position := position + step) in by_position:
            if not by_position[position].blank[row]:
                return False
    return bool(column.blank[row:].all())


def _renamed(cells: Cells, is_out: Mask, account: Account) -> tuple[Cells, Mask]:
    """An entry that leads to a word for a total leaves its label out, unless it is that word."""
    entries = {fold(text): label for text, label in account.request.labels.items()}
    texts, is_out = cells.tolist(), is_out.copy()
    for at, text in enumerate(map(fold, texts)):
        if text in entries:
            account.used_labels.add(text)
            label = entries[text]
            is_out[at] = is_total(fold(label)) and (fold(label) != text or label == "total")
            texts[at] = texts[at] if is_out[at] else label
    return Coded.of(texts), is_out


def _typed(cells: Cells, request: Request) -> tuple[Sequence[Label], Indices]:
    """The labels, as numbers if all are plain numbers, and each cell's position among them."""
    numbers = _as_numbers(cells, request)
    if numbers is not None and are_distinct(numbers):
        return LabelList(numbers), counting(len(cells))
    if not isinstance(cells, Coded) and cells.is_ascii():
        return LabelList(cells), counting(len(cells))
    texts = [unicodedata.normalize("NFC", label_text(cell)) for cell in cells.tolist()]
    # `labels` may lead two texts to one number, but `1.1` and `1.10` are two identifiers.
    if numbers is not None and len(set(texts)) == len(set(numbers.tolist())):
        distinct, places = Coded.of_numbers(numbers).encoded
    else:
        distinct, places = Coded.of(texts).encoded
    return tuple(distinct.tolist()), places


def _as_numbers(cells: Cells, request: Request) -> Array | None:
    if any(re.search(_IDENTIFIER, cell) for cell in cells.head(5) if isinstance(cell, str)):
        return None
    numbers = cells.plain(".")
    is_whole = (numbers < 1e15) & (numbers > -1e15) & ~cells.starting("0") & ~cells.holding("eE+.")
    if cells.at(rows_of(~is_whole)).matching(_IDENTIFIER).any():
        return None
    if request.decimal == "," and cells.matching(r"^-?[1-9][0-9]{0,2}\.[0-9]{3}$").any():
        return None
    rest = np.flatnonzero(np.isnan(numbers))
    if rest.size:
        if not all(_DECIMAL_COMMA.fullmatch(str(cell)) for cell in cells.take(rest).tolist()):
            return None
        numbers = np.where(np.isnan(numbers), cells.plain(","), numbers)
    return numbers


def _doubt_breaks(
    table: Table, key: Column, rows: Indices, account: Account, *, has_labels: bool
) -> None:
    """Members may go on below other headings, and a title among them passes for one."""
    breaks = unsettled_breaks(table, account)
    lines, titles = table.lines[rows] if breaks else rows[:0], []
    for each in breaks:
        at = int(np.searchsorted(lines, each.line))
        if each.has_headings and 0 < at < len(lines):
            account.doubt("W502", *another_table(table, each))
            return
        if at + 1 < len(lines) and lines[at] == each.line:
            titles.append((each, at, shape_of(key.cells[rows[at + 1]])))
    # A member may lack its one figure. A title stands out, or heads every group from the first.
    is_grouped = len(titles) > 1 and titles[0][1] == 0 and len(rows) > 2 * len(titles)
    unlike = [
        each
        for each, _, below in titles
        if (shape_of(each.text) != below if "0" in below else is_grouped or table.columns[2:])
        or each.follows_blank
    ]
    if unlike:
        texts, place = [each.text for each in unlike], rows_named([each.line for each in unlike])
        remedy = f"Leave titles out with {leave_out(*texts)}, or confirm with {keep(texts[0])}."
        account.doubt(
            "W503",
            f"{table.name}, {place}: {listed(texts, 4)} {'are' if texts[1:] else 'is'} kept, "
            "but a row without figures may be the title of those below it",
            remedy if has_labels else "Remove such titles, or give the members identifiers.",
        )


def _doubt_surroundings(table: Table, key: Column, rows: Indices, account: Account) -> None:
    """Nothing else shows that a member is missing, so a note that may be one is a doubt."""
    doubt_hidden_rows(table, rows, account)
    if rows[0] == 0:
        doubt_column_numbers(table, account)
    _doubt_last_rows(table, key, rows, account)
    figures = [column.position for column in table.columns if column.holds_numbers]
    for note in table.notes if account.request.range is None else ():
        first = note.cells.get(key.position)
        has_figure = any(numeral(note.cells.get(at, "")) for at in figures if at != key.position)
        is_label = first is not None and not is_note(note.cells) and _may_be_label(first, key, rows)
        is_full = len(note.cells) >= len(table.columns)
        shape = shape_of(first or "")
        follows_on = note.is_attached or ("0" in shape and shape == shape_of(key.cells[rows[-1]]))
        is_like_a_row = (is_full or is_label) if has_figure else (is_label and follows_on)
        if first is not None and not note.is_title and is_like_a_row:
            doubt_note(table, note, account)
            return


def _may_be_label(text: Label, key: Column, rows: Indices) -> bool:
    """Whether a text is short, or else no sentence and made of words and numbers as a label is."""

    def build(label: Label) -> str:
        return re.sub("a[^0]*", "a", shape_of(label)).strip("'\"(")

    words = label_text(text).split()
    if len(words) <= 4:
        return True
    is_sentence = words[-1].islower() and re.fullmatch(r"\w{4,}[.!]", words[-1])
    return not is_sentence and build(text) in map(
        build, key.cells.take(rows[-_LAST_ROWS:]).tolist()
    )


def _doubt_last_rows(table: Table, key: Column, rows: Indices, account: Account) -> None:
    """A few rows below a gap, with figures of quite another size, may be rates or the like."""
    rows = rows[-_LAST_ROWS:]
    records = (table.lines if table.records is None else table.records)[rows]
    gaps = np.flatnonzero(np.diff(records) > np.diff(rows))
    if not gaps.size or account.request.range is not None:
        return
    start = int(gaps[-1]) + 1
    for column in table.columns:
        sizes = np.abs(next(figures_of(replace(column, cells=column.cells.take(rows)))))
        above, below = (part[part > 0] for part in np.split(sizes, [start]))
        if column is key or len(above) < 2 or not below.size:
            continue
        label = key.cells[rows[start]]
        is_settled = fold(label) in map(fold, account.request.labels)
        if below.max() * _FAR_BELOW < above.min() and not is_settled:
            end = f"{letters_of(table.columns[-1].position)}{records[start - 1]}"
            account.doubt(
                "W502",
                f"{table.place(int(rows[start]), column)}: the rows from here are read, but follow "
                "a gap and have far smaller figures, so they may be another table",
                f'If they are, end this one with `range = "A1:{end}"`. '
                f"If not, confirm with {keep(label)}.",
            )
            return
