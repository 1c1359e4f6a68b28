"""CSV, TSV, and columns lined up with spaces, as in the Human Mortality Database."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

from pdsl.data import limits
from pdsl.data.cells.numerals import numeral
from pdsl.data.formats.decoding import Text
from pdsl.data.formats.grid import Grid
from pdsl.diagnostics import Related, Source, Span, error

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_DECLARED = re.compile(r'"?sep=([^\w\n"])"?[,;\t]*\n', re.IGNORECASE)
_AFTER_QUOTES = r'(?<=[^"{0}\s]")[ ]+(?=[{0}]|$)'
_SAMPLE_LINES = 200


def read_delimited(name: str, decoded: Text) -> Grid:
    text = decoded.text
    if re.match(r'(?i)\s*(?:<(?:!doctype|\?xml|html|head|table)|[\[{]\s*[\[{"])', text[:1000]):
        message = f"{name} is a web page, XML or JSON, and not a table"
        raise error("E503", message, remedy="Download or save the table as CSV or as .xlsx.")
    declared = _DECLARED.match(text)
    separator = declared[1] if declared else _likeliest_separator(text)
    cells = text.count("\n") + (text.count(separator) if separator.strip(" ") else 0)
    limits.enforce(cells, limits.CELLS, name, "cells")
    source = Source(name, text)
    rows = _rows(source, separator, skip=1 if declared else 0)
    layout = f"separated by {_SEPARATORS.get(separator, f'`{separator}`')}"
    layout = {"": "in one column", " ": "separated by spaces"}.get(separator, layout)
    remarks = (f"{decoded.encoding} text {layout}",)
    return Grid(name, rows, remarks, separator, partial(_locate, source, separator))


def _rows(source: Source, separator: str, skip: int) -> Iterator[tuple[int, list[str]]]:
    text = source.text
    if '"' not in text:
        padded = re.search(r"[^\S\n]" if separator != "\t" else r"[^\S\n\t]", text)
        for number, line in enumerate(text.split("\n")[skip:], skip + 1):
            cells = line.split(None if separator == " " else separator or "\n", limits.COLUMNS)
            yield number, [cell.strip() for cell in cells] if padded else cells
        return
    text = (
        re.sub(_AFTER_QUOTES.format(re.escape(separator)), "", text, flags=re.M)
        if separator.strip(" ") and '" ' in text
        else text
    )
    lines = text.split("\n")[skip:]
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
            cells = _loosely_quoted(source, number, lines[done : reader.line_num], separator)
        done = reader.line_num
        yield number, [_unwrapped(cell) for cell in cells] if '="' in lines[done - 1] else cells


def _loosely_quoted(source: Source, number: int, lines: list[str], separator: str) -> list[str]:
    """A line such as `"Wages" by year`. A quote that is never closed would swallow rows."""
    if len(lines) == 1 and lines[0].count('"') % 2 == 0:
        with suppress(csv.Error):
            cells = next(csv.reader(lines, delimiter=separator or "\0", skipinitialspace=True))
            return [cell.strip() for cell in cells]
    raise error(
        "E511",
        f"{source.name}, row {number}: a quoted cell does not end where it should",
        None,
        'Close the quote. Inside a quoted cell, write a quotation mark twice: "".',
        Related(_locate(source, "", number, 0), "the row is here"),
    )


def _unwrapped(cell: str) -> str:
    """`="007"` is how an export keeps Excel from making a number of an identifier."""
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def _likeliest_separator(text: str) -> str:
    """The separator that gives the most rows of one length. "" means a single column."""
    lines = [line[:5000] for line in text[:500_000].split("\n") if line.strip()][:_SAMPLE_LINES]
    scores = {separator: _regularity(lines, separator) for separator in _SEPARATORS}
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
    for line in lines:
        quoted = re.sub(r'"[^"]*"', lambda cell: "0" if numeral(cell[0][1:-1]) else "x", line)
        cells = quoted.split(None if separator == " " else separator)
        if len(cells) > 1:
            rows[len(cells)] += 1
            numbers[len(cells)] += sum(numeral(cell.strip()) is not None for cell in cells[:8])
    return max(((rows[size] + numbers[size], numbers[size]) for size in rows), default=(0, 0))


def _locate(source: Source, separator: str, line: int, position: int) -> Span:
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
