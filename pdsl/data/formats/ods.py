"""What the XML of an .ods workbook says and calamine does not pass on.

Each cell has the text that it shows, and so tells of an error, a condition or a number format.
The XML also has the merged cells, and the text that is raised or struck through.
"""

import html
import re
from collections import defaultdict
from collections.abc import Iterator

from pdsl.data.cells.conditions import truths
from pdsl.data.cells.numerals import is_spreadsheet_error, numeral
from pdsl.data.formats.grid import LITERAL_PER_CENT, STRUCK, Area
from pdsl.data.formats.xlsx import as_mark, symbol_in

_TELLING = rb'value-type="(?:error|percentage|currency)"|value-type="float"[^<>]*+><text:p>'
_TELLING += rb"(?![-0-9., ]*+</text:p>)|-spanned="
_LONGEST_SHOWN = 60


def _tags(xml: bytes, names: bytes) -> Iterator[tuple[bytes, bytes]]:
    """The attributes of each of these elements, and all that follows up to the next."""
    pieces = re.split(rb"<table:(?:%b)(?=[ />])([^<>]*+)>" % names, xml)
    return zip(pieces[1::2], pieces[2::2], strict=True)


def _attribute(attributes: bytes, name: bytes) -> str:
    found = re.search(rb':%b="([^"]*)' % name, attributes)
    return html.unescape(found[1].decode(errors="replace")) if found else ""


def _count(attributes: bytes, name: bytes) -> int:
    count = _attribute(attributes, name) if name in attributes else ""
    return int(count[:9]) if count.isascii() and count.isdigit() else 1


def _styles(content: bytes, having: bytes) -> set[str]:
    """The names of the styles that have a property."""
    styles = content.partition(b"<office:body")[0].split(b"<style:style")[1:]
    return {_attribute(style, b"name") for style in styles if re.search(having, style)} - {""}


class OdsSheet:
    """`marks` are texts that take the place of cells. Rows below `last_line` are not looked at."""

    def __init__(self, content: bytes, title: str, last_line: int) -> None:
        self.marks: list[tuple[Area, str]] = []
        self.hidden_rows: list[int] = []
        self.merged: list[Area] = []
        self._struck = _styles(content, rb'text-line-through-style="(?!none)')
        self._raised = _styles(content, rb'text-position="(?:super|[1-9])')
        self._shown: list[tuple[Area, str]] = []
        sheets = _tags(content, b"table")
        xml = next((xml for about, xml in sheets if _attribute(about, b"name") == title), b"")
        styled = (b'"%b"' % re.escape(name.encode()) for name in self._struck | self._raised)
        is_telling = re.compile(b"|".join([_TELLING, *styled])).search
        line = 1
        for about, row in _tags(xml, b"table-row"):
            lines = range(line, min(line + _count(about, b"number-rows-repeated"), last_line + 1))
            if b'visibility="collapse' in about or b'visibility="filter' in about:
                self.hidden_rows += lines
            if lines and is_telling(row):
                self._read_row(row, lines)
            line = max(lines.stop, line)
        self._by_left: dict[int, list[tuple[Area, str]]] = defaultdict(list)
        for area, symbol in self._shown:
            self._by_left[area.left if area.left == area.right else -1].append((area, symbol))

    def _read_row(self, row: bytes, lines: range) -> None:
        position = 0
        for about, content in _tags(row, b"table-cell|covered-table-cell"):
            left, position = position, position + _count(about, b"number-columns-repeated")
            area = Area(lines[0], left, lines[-1], position - 1)
            if b"-spanned" in about:
                down = _count(about, b"number-rows-spanned") - 1
                across = _count(about, b"number-columns-spanned") - 1
                if down > 0 or across > 0:
                    self.merged.append(Area(area.top, left, area.top + down, left + across))
            if b"<text:span" in content and b'value-type="string"' in about:
                self._read_spans(area, content)
            if self._struck and _attribute(about, b"style-name") in self._struck:
                self._shown.append((area, STRUCK))
            elif b'value-type="error"' in about:
                text = _text(content)
                self.marks.append((area, text if is_spreadsheet_error(text) else "#ERROR!"))
            elif b'value-type="percentage"' in about:
                self._shown.append((area, "%"))
            elif b'value-type="currency"' in about or b'value-type="float"' in about:
                self._read_number(area, _attribute(about, b"value"), _text(content))

    def _read_spans(self, area: Area, content: bytes) -> None:
        def seen(span: re.Match[bytes]) -> bytes:
            style = _attribute(span[1], b"style-name")
            if style in self._raised:
                return as_mark(span[2].decode(errors="replace")).encode()
            return b"" if style in self._struck else span[0]

        changed = re.sub(rb"<text:span([^<>]*+)>((?:[^<]|<text:s/>)*+)</text:span>", seen, content)
        if changed != content and (text := _text(changed, len(changed))):
            self.marks.append((area, text))

    def _read_number(self, area: Area, value: str, shown: str) -> None:
        if not shown.strip("-0123456789., "):
            return
        if value in ("0", "1") and truths([shown]):
            self.marks.append((area, "TRUE" if value == "1" else "FALSE"))
            return
        digits = re.search(r"[0-9](?:[0-9.,'\s]*[0-9])?", shown)
        figure, stored = numeral(digits[0] if digits else ""), numeral(value.lstrip("-"))
        worth = (stored.with_point or 0) if stored else 0
        # A format may divide what is shown, and then its words are true of that alone.
        is_divided = figure is not None and all(
            abs((each or 0) - worth) > 0.5 for each in (figure.with_point, figure.with_comma)
        )
        words = shown.replace(digits[0], " ").strip("-() ") if digits else ""
        symbol = LITERAL_PER_CENT if "%" in words else symbol_in(words, is_divided=is_divided)
        # A 0 shows the same whether it is divided or not.
        if symbol and worth:
            self._shown.append((area, symbol))

    def symbols(self, position: int) -> dict[int, str]:
        return {
            line: symbol
            for area, symbol in [*self._by_left.get(position, ()), *self._by_left.get(-1, ())]
            if area.left <= position <= area.right
            for line in range(area.top, area.bottom + 1)
        }


def _text(content: bytes, longest: int = _LONGEST_SHOWN) -> str:
    """The cell's own paragraph, which comes after those of a comment."""
    own = content.rpartition(b"</office:annotation>")[2][: 1000 + longest]
    own = own.replace(b"<text:s/>", b" ").replace(b"</text:p>", b" ")
    text = re.sub(rb"<[^<>]*+>?", b"", own).decode(errors="replace")
    return html.unescape(text).strip()[:longest]
