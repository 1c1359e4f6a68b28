"""What the XML of an .xlsx workbook says and calamine does not pass on.

calamine gives an error, or a formula without a result, as an empty cell, and joins a raised
footnote mark or a struck-out figure to the rest of its cell. So the XML is first rewritten to say
these things in plain text.
"""

import io
import posixpath
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property, lru_cache
from typing import Any

from pdsl.data import limits
from pdsl.data.cells.numerals import UNCALCULATED
from pdsl.data.cells.units import CURRENCY, units_in
from pdsl.data.formats.grid import LITERAL_PER_CENT, STRUCK, Area, area_of, letters_of, position_of
from pdsl.patterns import regex

ROWS_IN_A_SHEET = 1_048_576

_NEVER_CALCULATED = regex(rb"""fullCalcOnLoad=["'](?:1|true)""")
_RAISED = regex(rb"(vertAlign val=.superscript.(?:[^<]|<(?!(?:\w+:)?t[ >]))*+<[^>]*>)([^<]*)")
_RICH_TEXT = regex(rb"<(?:\w+:)?(si|is)>.*?</(?:\w+:)?\1>", re.DOTALL)
_RUN = regex(rb"<(?:\w+:)?r>.*?</(?:\w+:)?r>", re.DOTALL)
_STRIKE = regex(rb"""<(?:\w+:)?strike(?! val=["'](?:0|false))[ />]""")
_RAISE = str.maketrans("0123456789()", "⁰¹²³⁴⁵⁶⁷⁸⁹⁽⁾")
_ADDRESS = regex(rb"""\br=["']([A-Z]+[0-9]+)""")
_FAR = regex(rb"""r=["'](?:[A-Z]{3}|[A-Z]++(?:[2-9]|1[0-9])[0-9]{4})""")
_HIDDEN = regex(rb"hidden=.(?:1|true)")
_ARRAY = regex(rb"""t=["'](?:array|dataTable)""")
_REFERENCE = regex(rb"""\bref=["']([A-Z0-9:]+)""")
_STORED = regex(rb"<(?:\w+:)?v(?: [^>]*)?>([^<]+)|<(?:\w+:)?is>")
_QUOTED_PER_CENT = regex(r'"[^"]*%[^"]*"|\\%')
_LETTERS = bytes(range(65, 91))
_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}


def as_mark(raised: str) -> str:
    """Raised digits as a footnote mark. Other raised text stays as it is."""
    is_mark = re.fullmatch(r"[ (]*[0-9][0-9, )]*", raised)
    return raised.replace(",", "").replace(" ", "").translate(_RAISE) if is_mark else raised


def _as_seen(xml: bytes) -> bytes:
    """With footnote marks raised, and without what is struck out beside its correction."""

    def corrected(text: re.Match[bytes]) -> bytes:
        rest = _RUN.sub(lambda run: b"" if _STRIKE.search(run[0]) else run[0], text[0])
        return rest if re.search(rb">\s*[^<\s]", rest) else text[0]

    if b"strike" in xml and _STRIKE.search(xml):
        xml = _RICH_TEXT.sub(corrected, xml)
    if b"superscript" in xml:
        xml = _RAISED.sub(lambda run: run[1] + as_mark(run[2].decode()).encode(), xml)
    return xml


def _symbol(number_format: str) -> str:
    if _QUOTED_PER_CENT.search(number_format):
        return LITERAL_PER_CENT
    shown = re.sub(r"\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].", r"\1", number_format)
    literals = re.findall(r'"([^"]*)"|\\(.)|([^!-~]|\$)', shown.split(";")[0])
    words = "".join(map("".join, literals)).strip()
    # A comma after the digits divides what is shown, and then the words are true of that alone.
    is_divided = re.search(r"[0#],+(?![0#,])", shown) is not None
    symbol = "" if "%" in shown else symbol_in(words, is_divided=is_divided)
    return symbol or symbol_in(shown, is_divided=True)


@lru_cache(maxsize=256)
def symbol_in(words: str, *, is_divided: bool) -> str:
    """The scale, the % or the currency that a number format adds to a figure."""
    if not words:
        return ""
    if not is_divided and units_in(f"({words})").scales:
        return f"({words})"
    found = re.search(f"%|{CURRENCY}", words)
    return found[0] if found else ""


class Package:
    """The parts of the zip archive."""

    def __init__(self, name: str, archive: zipfile.ZipFile) -> None:
        self.name, self._archive = name, archive
        self._names = {part.lower(): part for part in archive.namelist()}
        book = next(part for part in self._names if part.endswith("workbook.xml"))
        folder, file = posixpath.split(book)
        self._has_placeholders = bool(_NEVER_CALCULATED.search(self._read(book)))
        links = self._tree(posixpath.join(folder, "_rels", f"{file}.rels"))
        targets = {
            link.get("Id"): posixpath.normpath(posixpath.join(folder, link.get("Target")))
            for link in links
        }
        self._sheets: dict[str, str] = {}
        for sheet in self._tree(book).iterfind("{*}sheets/{*}sheet"):
            link = next(value for key, value in sheet.items() if key.endswith("}id"))
            self._sheets[sheet.get("name")] = targets[link].lstrip("/").lower()
        self._styles = posixpath.join(folder, "styles.xml")

    def _read(self, part: str) -> bytes:
        about = self._archive.getinfo(self._names[part])
        with self._archive.open(about) as stream:
            data = stream.read(about.file_size)
        if b"<!DOCTYPE" in data[:2000]:
            raise ValueError("it defines entities, which Excel never does")
        return data

    def _tree(self, part: str) -> Any:
        from defusedxml import ElementTree  # type: ignore[import-untyped]

        return ElementTree.fromstring(self._read(part))

    @cached_property
    def _shared(self) -> dict[str, bytes]:
        """The parts that every sheet needs."""
        needed = ("workbook.xml", ".rels", "styles.xml", "sharedstrings.xml", "types].xml")
        return {part: _as_seen(self._read(part)) for part in self._names if part.endswith(needed)}

    @cached_property
    def _symbols(self) -> dict[bytes, str]:
        """The % or the currency that each style shows, if it shows one."""
        if self._styles not in self._names:
            return {}
        styles = self._tree(self._styles)
        formats = _BUILT_IN_FORMATS | {
            each.get("numFmtId"): each.get("formatCode", "")
            for each in styles.iterfind("{*}numFmts/{*}numFmt")
        }
        struck = {
            str(number)
            for number, font in enumerate(styles.iterfind("{*}fonts/{*}font"))
            if any(each.get("val") not in ("0", "false") for each in font.iterfind("{*}strike"))
        }
        symbols = (
            STRUCK
            if style.get("fontId") in struck
            else _symbol(formats.get(style.get("numFmtId"), ""))
            for style in styles.iterfind("{*}cellXfs/{*}xf")
        )
        return {b"%d" % number: symbol for number, symbol in enumerate(symbols) if symbol}

    def sheet(self, title: str) -> "SheetXml":
        xml = self._read(self._sheets[title])
        return SheetXml(self.name, xml, self._symbols, self._has_placeholders)

    def with_only(self, title: str, xml: bytes) -> io.BytesIO:
        """An archive with the shared parts, and with `xml` for one sheet."""
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            for part, data in (self._shared | {self._sheets[title]: xml}).items():
                archive.writestr(self._names[part], data)
        packed.seek(0)
        return packed


class SheetXml:
    """`uncalculated` lists the areas of array formulas that have no results."""

    def __init__(
        self, name: str, xml: bytes, symbols: Mapping[bytes, str], has_placeholders: bool
    ) -> None:
        self._symbols, self._has_placeholders = symbols, has_placeholders
        prefix = re.search(rb"<(\w+:|)sheetData", xml)
        self._tag = b"<" + (prefix[1] if prefix else b"")
        self.uncalculated: list[tuple[Area, str]] = []
        cells = xml.count(self._tag + b"c ") + xml.count(self._tag + b"c>")
        limits.enforce(cells, limits.WORKBOOK_CELLS, name, "cells in a sheet")
        rows = re.findall(self._tag + rb"""row (?:[^>]* )?r=["']([0-9]+)([^>]*)""", xml)
        self.last_row = max((int(number[:20]) for number, _ in rows), default=0)
        limits.enforce(self.last_row, ROWS_IN_A_SHEET, name, "rows in a sheet")
        self.hidden_rows = [
            int(number) for number, rest in rows if b"hidden" in rest and _HIDDEN.search(rest)
        ]
        xml = _as_seen(xml).replace(b' t="e"', b' t="str"').replace(b" t='e'", b" t='str'")
        if self._tag + b"f" in xml:
            formula = rb"c( [^>]*+|)(?<!/)>\s*+(%bf[ >/].*?)</(?:\w+:)?c>" % self._tag
            xml = re.sub(self._tag + formula, self._with_result, xml, flags=re.DOTALL)
        self.xml = xml

    def _with_result(self, cell: re.Match[bytes]) -> bytes:
        attributes, content = cell.groups()
        stored = _STORED.search(content)
        # A program that writes formulas stores 0, and asks Excel to calculate on opening.
        if not (
            self._has_placeholders and stored[1] == b"0" if stored else b"str" not in attributes
        ):
            return cell[0]
        address = _ADDRESS.search(attributes)
        text = UNCALCULATED + (address[1].decode() if address else "")
        reference = _REFERENCE.search(content) if _ARRAY.search(content) else None
        if reference and (area := area_of(reference[1].decode())):
            self.uncalculated.append((area, text))
        tag, end = self._tag, b"</" + self._tag[1:]
        place = b' r="%b"' % address[1] if address else b""
        return b'%bc%b t="str">%bv>%b%bv>%bc>' % (tag, place, tag, text.encode(), end, end)

    def area(self) -> int:
        """The cells in the rectangle around the values, or 0 if it lies within A1:ZZ19999."""
        if not _FAR.search(self.xml):
            return 0
        found = re.findall(self._tag + rb"""c (?:[^>]* )??r=["'](\w+)[^>]*+(?<!/)>""", self.xml)
        columns = {address.rstrip(b"0123456789") for address in found}
        rows = [int(each[:20] or 0) for each in {a.lstrip(_LETTERS) for a in found}] or [0]
        width = max((position_of(letters[:9].decode()) for letters in columns), default=0) + 1
        return width * (max(rows) - min(rows) + 1)

    def merged(self) -> Iterator[Area]:
        for reference in re.findall(self._tag + rb"""mergeCell ref=["']([A-Z0-9:]+)""", self.xml):
            if area := area_of(reference.decode()):
                yield area

    @cached_property
    def _formatted(self) -> dict[bytes, list[tuple[bytes, bytes]]]:
        by_column = defaultdict(list)
        styles = b"|".join(self._symbols)
        cell = rb"""c (?=[^>]*?\bs=["'](%b)["'])[^>]*?\br=["']([A-Z]+)([0-9]{1,7})""" % styles
        for style, letters, row in re.findall(self._tag + cell, self.xml) if styles else ():
            by_column[letters].append((row, style))
        return by_column

    def symbols(self, position: int) -> dict[int, str]:
        cells = self._formatted.get(letters_of(position).encode(), ())
        return {int(row): self._symbols[style] for row, style in cells}
