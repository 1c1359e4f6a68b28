"""CSV, TSV, and columns lined up with spaces, as in the Human Mortality Database."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from operator import itemgetter

import numpy as np

from pdsl.data import limits
from pdsl.data.cells.numerals import numeral
from pdsl.data.formats.columns import Indices
from pdsl.data.formats.decoding import Text
from pdsl.data.formats.grid import Grid
from pdsl.diagnostics import Related, Span, error
from pdsl.patterns import regex

_Numbered = tuple[int, int, list[str]]
"""A row's number in a spreadsheet, its line, and its cells."""

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_DECLARED = regex(r'"?sep=([^\w\n"])"?[,;\t]*\n', re.IGNORECASE)
_AFTER_QUOTES = r'(?<=[^"{0}\s]")[ ]+(?=[{0}]|$)'
_QUOTED = regex(r'"[^"]*"')
_NO_DECIMAL = regex(r"(?<![0-9]),|,(?![0-9]+(?:[^0-9,]|$))")
_SAMPLE_LINES = 200
_BULK = 300_000
"""The length of text from which loading Arrow pays."""


def read_delimited(text: Text) -> Grid:
    name, data = text.name, text.data
    if re.match(r'(?i)\s*(?:<(?:!doctype|\?xml|html|head|table)|[\[{]\s*[\[{"])', text.head[:1000]):
        message = f"{name} is a web page, XML or JSON, and not a table"
        raise error("E503", message, remedy="Download or save the table as CSV or as .xlsx.")
    declared = _DECLARED.match(text.head)
    separator = declared[1] if declared else _likeliest_separator(text.head)
    if len(data) > limits.CELLS:
        cells = data.count(b"\n") + (data.count(separator.encode()) if separator.strip(" ") else 0)
        limits.enforce(cells, limits.CELLS, name, "cells")
    skip = 1 if declared else 0
    grid = _in_bulk(text, separator, skip) if len(data) > _BULK else None
    if grid is None:
        grid = Grid.of_rows(name, _rows(text, text.text.split("\n")[skip:], separator, skip))
    layout = f"separated by {_SEPARATORS.get(separator, f'`{separator}`')}"
    layout = {"": "in one column", " ": "separated by spaces"}.get(separator, layout)
    remarks = (f"{text.encoding} text {layout}",)
    locate = partial(_locate, text, separator)
    return replace(grid, remarks=remarks, separator=separator, locate=locate)


def _in_bulk(file: Text, separator: str, skip: int) -> Grid | None:
    """A long text whose middle is regular: one row to a line, and all of one length.

    Arrow parses the middle. The two ends, which hold the titles and notes, are read as any text.
    """
    data = file.data
    start, end = 0, len(data)
    for _ in range(_SAMPLE_LINES):
        start, end = data.find(b"\n", start) + 1 or len(data), max(data.rfind(b"\n", 0, end), 0)
    end += 1
    if (
        start >= end
        or separator == " "
        or not separator.isascii()
        or data.count(b'"', 0, start) % 2
    ):
        return None
    view, has_quotes = memoryview(data)[start:end], data.find(b'"', start, end) >= 0
    if has_quotes and not _is_quoted_plainly(view, separator):
        return None
    from pdsl.data.formats import bulk

    head = list(_rows(file, data[:start].decode().split("\n")[skip:-1], separator, skip))
    width = max(max(len(cells) for _, cells in head[-2:]), 1)
    spaces = set(b" \t") - set(separator.encode())
    padded = not data.isascii() or any(data.find(space, start, end) >= 0 for space in spaces)
    middle = bulk.parse(view, separator or "\1", width, padded=padded)
    count = len(middle[0]) if middle else 0
    if not middle or (has_quotes and count != data.count(b"\n", start, end)):
        return None
    tail = _rows(file, data[end:].decode().split("\n"), separator, _SAMPLE_LINES + count)
    first, last = _numbered(head, 1), _numbered(tail, len(head) + count + 1)
    widest = max([width, *(len(cells) for _, _, cells in first + last)])
    limits.enforce(widest, limits.COLUMNS, file.name, "columns")
    limits.enforce(widest * count, limits.CELLS, file.name, "cells")
    middle += [bulk.Texts.empty(count) for _ in range(widest - width)]

    def at_ends(position: int) -> Iterator[list[str]]:
        for rows in (first, last):
            yield [cells[position] if position < len(cells) else "" for _, _, cells in rows]

    def joined(of_row: Callable[[_Numbered], int], start: int, step: int) -> Indices:
        """The middle's numbers go on from `start`."""
        size, start = len(first) + count + len(last), start - len(first) * step
        numbers = np.arange(start, start + size) if step else np.full(size, start)
        numbers[: len(first)] = [*map(of_row, first)]
        numbers[len(first) + count :] = [*map(of_row, last)]
        return numbers

    columns = {at: cells.between(*at_ends(at)) for at, cells in enumerate(middle)}
    records = joined(itemgetter(0), len(head) + 1, 1)
    lines = records
    if any(record != line for record, line, _ in first + last) or len(head) != _SAMPLE_LINES:
        lines = joined(itemgetter(1), _SAMPLE_LINES + 1, 1)
    lengths = joined(lambda row: len(row[2]), width, 0)
    return Grid(file.name, (), columns, lines, records, lengths).without_blank_rows()


def _numbered(rows: Iterable[tuple[int, list[str]]], start: int) -> list[_Numbered]:
    return [(record, *row) for record, row in enumerate(rows, start) if any(row[1])]


def _is_quoted_plainly(data: memoryview, separator: str) -> bool:
    """Whether quotes stand only around whole cells, or doubled within them."""
    text = np.frombuffer(b"\n" + data, np.uint8)
    quotes = np.flatnonzero(text == ord('"'))
    outside = np.concatenate([text[quotes[::2] - 1], text[quotes[1::2] + 1]])
    return len(quotes) % 2 == 0 and bool(np.isin(outside, list(f'{separator}\n"'.encode())).all())


def _rows(
    file: Text, lines: list[str], separator: str, skip: int
) -> Iterator[tuple[int, list[str]]]:
    """The line and the cells of each row. `skip` lines of the file come before these."""
    text = "\n".join(lines)
    if '"' not in text:
        padded = re.search(r"[^\S\n]" if separator != "\t" else r"[^\S\n\t]", text)
        for number, line in enumerate(lines, skip + 1):
            cells = line.split(None if separator == " " else separator or "\n", limits.COLUMNS)
            yield number, [cell.strip() for cell in cells] if padded else cells
        return
    text = (
        re.sub(_AFTER_QUOTES.format(re.escape(separator)), "", text, flags=re.M)
        if separator.strip(" ") and '" ' in text
        else text
    )
    lines = text.split("\n")
    reader = csv.reader(
        (f"{line.strip() if separator == ' ' else line}\n" for line in lines),
        delimiter=separator or "\0",
        skipinitialspace=True,
        strict=True,
    )
    done = 0
    while True:
        number = done + skip + 1
        try:
            cells = [cell.strip() for cell in next(reader)]
        except StopIteration:
            return
        except csv.Error:
            cells = _loosely_quoted(file, number, lines[done : reader.line_num], separator)
        done = reader.line_num
        yield number, [_unwrapped(cell) for cell in cells] if '="' in lines[done - 1] else cells


def _loosely_quoted(file: Text, number: int, lines: list[str], separator: str) -> list[str]:
    """A line such as `"Wages" by year`. A quote that is never closed would swallow rows."""
    if len(lines) == 1 and lines[0].count('"') % 2 == 0:
        with suppress(csv.Error):
            cells = next(csv.reader(lines, delimiter=separator or "\0", skipinitialspace=True))
            return [cell.strip() for cell in cells]
    raise error(
        "E511",
        f"{file.name}, row {number}: a quoted cell does not end where it should",
        None,
        'Close the quote. Inside a quoted cell, write a quotation mark twice: "".',
        Related(_locate(file, "", number, 0), "the row is here"),
    )


def _unwrapped(cell: str) -> str:
    """`="007"` is how an export keeps Excel from making a number of an identifier."""
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def _likeliest_separator(text: str) -> str:
    """The separator that gives the most rows of one length. "" means a single column."""
    lines = [line[:5000] for line in text.split("\n", 2_000)[:2_000] if line.strip()][
        :_SAMPLE_LINES
    ]
    scores = {separator: _regularity(lines, separator) for separator in _SEPARATORS}
    with_commas = [line for line in lines if "," in line]
    decimals = sum(";" in line and not _NO_DECIMAL.search(line) for line in with_commas)
    if decimals > 0.9 * len(with_commas):
        del scores[","]
    best = max(scores, key=scores.__getitem__)
    numbers = sum(numeral(line.strip().strip('"')) is not None for line in lines)
    has_headings = any(
        best in line and (line is lines[0] or not numeral(line.strip())) for line in lines[:-1]
    )
    if numbers > len(lines) / 3 and not has_headings:
        return ""
    spaced = _regularity(lines, " ")
    if spaced[1] and spaced[0] > 2 * scores[best][0]:
        return " "
    separated = sum(best in line for line in lines)
    return best if scores[best][0] > 1 and (scores[best][1] or separated > len(lines) / 2) else ""


def _regularity(lines: list[str], separator: str) -> tuple[int, int]:
    """For the likeliest length of a row: its rows plus the numbers in them, and the numbers."""
    rows: Counter[int] = Counter()
    numbers: Counter[int] = Counter()
    for line in (line for line in lines if separator == " " or separator in line):
        quoted = _QUOTED.sub(lambda cell: "0" if numeral(cell[0][1:-1]) else "x", line)
        cells = quoted.split(None if separator == " " else separator)
        if len(cells) > 1:
            rows[len(cells)] += 1
            numbers[len(cells)] += sum(numeral(cell.strip()) is not None for cell in cells[:8])
    return max(((rows[size] + numbers[size], numbers[size]) for size in rows), default=(0, 0))


def _locate(file: Text, separator: str, line: int, position: int) -> Span:
    source = file.source
    start, text = source.line_starts[line - 1], source.line_text(line)
    if not separator:
        return Span(source, start, start + len(text))
    mark = re.escape(separator)
    pattern = r"(\S+)" if separator == " " else rf'(?:^|{mark})((?:"[^"]*"|[^{mark}])*)'
    cells = [cell.span(1) for cell in re.finditer(pattern, text)]
    if text.startswith(separator) and separator != " " and cells[0][1] > 0:
        cells.insert(0, (0, 0))
    first, last = cells[position] if 0 <= position < len(cells) else (0, len(text))
    return Span(source, start + first, start + last)
