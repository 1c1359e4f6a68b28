"""A file's bytes, the format that they are in, and the tables that have been read from them."""

import hashlib
from collections.abc import Iterator
from functools import cached_property, partial
from pathlib import Path

from pdsl.data import limits
from pdsl.data.cells.words import fold, quoted
from pdsl.data.detect.body import table_under
from pdsl.data.detect.header import find_header
from pdsl.data.detect.layout import find_layout
from pdsl.data.formats.columnar import read_parquet
from pdsl.data.formats.decoding import decode, evident_encoding, known_encoding, likeliest_code_page
from pdsl.data.formats.delimited import read_delimited
from pdsl.data.formats.grid import Grid
from pdsl.data.formats.pcaxis import Cube, declared_code_page, is_pcaxis
from pdsl.data.formats.workbook import Workbook
from pdsl.data.origin import unreadable
from pdsl.data.request import Request
from pdsl.data.table import Table
from pdsl.diagnostics import PdslError, error
from pdsl.ir.nodes import Label

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old Excel workbook (.xls), or one with a password",
    b"\x1f\x8b": "a compressed file",
    b"%PDF-": "a PDF document",
}


def load(path: Path) -> "Document":
    try:
        with path.open("rb") as stream:
            # The size is read again from the bytes, since some files misstate theirs.
            data = stream.read(min(path.stat().st_size, limits.FILE_BYTES) + 1)
    except OSError as fault:
        raise unreadable(path, fault) from None
    limits.enforce(len(data), limits.FILE_BYTES, path.name, "bytes")
    return Document(path.name, data)


class Document:
    """The format is told by the content, since exports often have the wrong extension."""

    def __init__(self, name: str, data: bytes) -> None:
        self.name, self._data = name, data
        self.sha256 = hashlib.sha256(data).hexdigest()
        self._parsed: dict[str, Grid | Cube] = {}
        self._tables: dict[tuple[str, range | str], Table] = {}
        self._is_workbook = data.startswith(b"PK\x03\x04")
        self._is_parquet = data.startswith(b"PAR1") and b"\0" in data
        for signature, kind in _OTHER_FORMATS.items():
            if data.startswith(signature):
                remedy = "Save the table as CSV, or as an .xlsx workbook without a password."
                raise error("E503", f"{name} is {kind}, which cannot be read", remedy=remedy)

    @cached_property
    def _workbook(self) -> Workbook:
        return Workbook(self.name, self._data)

    @cached_property
    def _parquet(self) -> Table:
        return read_parquet(self.name, self._data)

    @cached_property
    def _evident_encoding(self) -> str | None:
        return evident_encoding(self._data)

    def table(self, request: Request) -> Table:
        if self._is_parquet:
            return self._parquet
        if self._is_workbook:
            fits = partial(self._has_columns_of, request)
            return self._table_in(self._workbook.choose(request.sheet, request.name, fits), request)
        return self._table_in(self._encoding(request)[0], request)

    def _has_columns_of(self, request: Request, sheet: str) -> bool:
        """A sheet with some other fault still counts, so that the fault cannot choose the sheet."""
        try:
            find_layout(self._table_in(sheet, request), request)
        except PdslError as fault:
            return fault.diagnostics[0].code not in ("E503", "E504")
        return True

    def _table_in(self, part: str, request: Request) -> Table:
        """`part` is the title of a sheet, or the encoding of a text."""
        if part not in self._parsed:
            self._parsed[part] = self._parse(part)
        parsed = self._parsed[part]
        wanted = set(map(fold, _headings_named(request)))
        if isinstance(parsed, Cube):
            language = parsed.language(wanted)
            if (part, language) not in self._tables:
                self._tables[part, language] = parsed.table(language)
            return self._tables[part, language]
        if not len(parsed):
            raise error("E503", f"{parsed.name} is empty", remedy="Put the table in it.")
        header = find_header(parsed, wanted)
        if (part, header) not in self._tables:
            self._tables[part, header] = table_under(parsed, header)
        return self._tables[part, header]

    def is_guesswork(self, request: Request) -> bool:
        """Whether nothing bears out the code page in which the text was read."""
        return not (self._is_workbook or self._is_parquet or self._encoding(request)[1])

    def _parse(self, part: str) -> Grid | Cube:
        if self._is_workbook:
            return self._workbook.grid(part)
        decoded = decode(self.name, self._data, part)
        if is_pcaxis(self.name, decoded.text):
            return Cube(self.name, decoded)
        return read_delimited(self.name, decoded)

    def _encoding(self, request: Request) -> tuple[str, bool]:
        evident = self._evident_encoding
        if request.encoding is not None:
            named = known_encoding(request.encoding)
            if named is None:
                remedy = 'Common ones are "utf-8", "utf-16", "cp1252" and "cp1250".'
                raise error("E517", f"{quoted(request.encoding)} is no encoding", remedy=remedy)
            # A file that was saved again in Unicode says so itself.
            return evident or named, True
        if encoding := evident or declared_code_page(self._data):
            return encoding, True
        return likeliest_code_page(self._data, _words_of(request))


def _headings_named(request: Request) -> list[str]:
    dims = [request.columns.get(dim.name, dim.name) for dim in request.dims]
    return [request.value or request.name, *dims, *request.columns.values(), *request.select]


def _words_of(request: Request) -> Iterator[Label]:
    yield from [*_headings_named(request), *request.select.values(), *request.labels]
    for dim in filter(None, [*request.dims, request.value_labels]):
        yield from dim.labels
