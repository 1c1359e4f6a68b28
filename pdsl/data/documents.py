"""A file's bytes, the format that they are in, and the table in it that a request means."""

import hashlib
import threading
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar, cast

from pdsl.data import limits
from pdsl.data.account import Account, rows_named
from pdsl.data.cells.words import fold, listed, quoted
from pdsl.data.detect.bare import bare_table
from pdsl.data.detect.body import table_under
from pdsl.data.detect.header import find_header
from pdsl.data.detect.outside import notes_outside
from pdsl.data.detect.tables import (
    Part,
    chosen_table,
    side_by_side,
    simpler_tables,
    stacked,
    which_table,
    within,
)
from pdsl.data.formats.decoding import decode, evident_encoding, known_encoding, likeliest_code_page
from pdsl.data.formats.delimited import read_delimited
from pdsl.data.formats.grid import Grid
from pdsl.data.formats.pcaxis import Cube, declared_code_page, is_pcaxis
from pdsl.data.formats.table import Table
from pdsl.data.formats.xtbml import CORNER, exported_tables, is_xtbml, read_xtbml
from pdsl.data.request import Request, Share
from pdsl.data.sources import unreadable
from pdsl.diagnostics import PdslError, did_you_mean, error
from pdsl.ir.nodes import Label
from pdsl.structs import dataclass

if TYPE_CHECKING:
    from pdsl.data.formats.workbook import Workbook

_WORKBOOKS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
"""How a zip archive and a compound file start."""

_OTHER_FORMATS = {b"\x1f\x8b": "a compressed file", b"%PDF-": "a PDF document"}
_LARGE = 1_000_000
_NOT_THERE = "E503", "E504"
_Kept = TypeVar("_Kept")

Trial = Callable[[Table, Account], object]
"""Looks for a request's columns in a table, and raises an error if it cannot find them."""


@dataclass(frozen=True)
class Found:
    """`takes` names the options that can have an effect on a table of this kind.

    `passed_over` says where the file has other tables, if nobody chose among them.
    `is_guesswork` says that nothing bears out the code page in which the text was read.
    `simpler_tables` finds the titles of other tables that lack one of this table's dimensions.
    """

    table: Table
    takes: frozenset[str] = frozenset()
    passed_over: str = ""
    is_guesswork: bool = False
    simpler_tables: Callable[[], list[str]] = list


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
        self._hash = hashlib.sha256()
        # Hashing lets go of the interpreter, so a large file's runs beside its parsing.
        self._hasher = threading.Thread(target=self._hash.update, args=[data])
        (self._hasher.start if len(data) > _LARGE else self._hasher.run)()
        self._kept: dict[Hashable, object] = {}
        for signature, kind in _OTHER_FORMATS.items():
            if data.startswith(signature):
                remedy = "Save the table as CSV, or as an .xlsx workbook."
                raise error("E503", f"{name} is {kind}, which cannot be read", remedy=remedy)

    @property
    def sha256(self) -> str:
        if self._hasher.is_alive():
            self._hasher.join()
        return self._hash.hexdigest()

    def _once(self, key: Hashable, make: Callable[[], _Kept]) -> _Kept:
        if key not in self._kept:
            self._kept[key] = make()
        return cast(_Kept, self._kept[key])

    @cached_property
    def _evident_encoding(self) -> str | None:
        return evident_encoding(self._data)

    def find(self, request: Request, trial: Trial) -> Found:
        if self._data.startswith(b"PAR1") and b"\0" in self._data:
            from pdsl.data.formats.typed import read_parquet

            return Found(self._once("parquet", partial(read_parquet, self.name, self._data)))
        if self._data.startswith(_WORKBOOKS):
            from pdsl.data.formats.workbook import Workbook

            book = self._once("workbook", partial(Workbook, self.name, self._data))
            sheet = self._sheet(book, request, trial)
            found = self._in_grid(book.grid(sheet), request, trial)
            # Other sheets are not opened, so only their names can tell.
            others = [title for title in book.visible if title != sheet and "ultim" in fold(title)]
            in_sheet = found.simpler_tables
            return replace(
                found, takes=found.takes | {"sheet"}, simpler_tables=lambda: in_sheet() + others
            )
        encoding, is_known = self._encoding(request)
        parsed = self._once(encoding, partial(self._parse, encoding))
        if isinstance(parsed, Cube):
            language = parsed.language(set(map(fold, _headings_named(request))))
            found = Found(self._once((encoding, language), partial(parsed.table, language)))
        elif isinstance(parsed, Grid):
            found = self._in_grid(parsed, request, trial)
        else:
            found = _among_titled(self.name, parsed, request)
        is_overruled = "utf" in encoding and "utf" not in (request.encoding or "utf").lower()
        takes = (
            found.takes if is_overruled and not self._data.isascii() else found.takes | {"encoding"}
        )
        return replace(found, takes=takes, is_guesswork=not is_known)

    def _parse(self, encoding: str) -> Grid | Cube | list[tuple[str, Table]]:
        decoded = decode(self.name, self._data, encoding)
        if is_pcaxis(self.name, decoded.head):
            return Cube(self.name, decoded)
        if is_xtbml(decoded.head):
            return read_xtbml(self.name, decoded.text)
        return read_delimited(decoded)

    def _sheet(self, book: "Workbook", request: Request, trial: Trial) -> str:
        """The sheet that is asked for, or named as the data is, or the only one that fits."""
        titles, sheet = book.titles, request.sheet
        if sheet is not None:
            for title in titles:
                if title == sheet or (sheet not in titles and fold(title) == fold(sheet)):
                    return title
            message = f"{self.name} has no sheet {quoted(sheet)}\nits sheets are {listed(titles)}"
            raise error("E513", message, remedy=did_you_mean(sheet, titles, "Name one of these."))

        def fits(title: str) -> bool:
            def table() -> Table:
                return self._in_grid(book.grid(title), request, trial).table

            return _fit(table, request, trial) > 0

        named = [t for t in book.visible if fold(t) == fold(request.name) and len(book.grid(t))]
        choices = named or list(islice((t for t in book.visible if len(book.grid(t))), 2))
        if not choices:
            raise error("E503", f"{self.name} is empty", remedy="Put the table in a sheet.")
        if len(choices) > 1:
            choices = list(islice(filter(fits, book.visible), 2)) or choices
        if len(choices) > 1:
            message = f"{self.name} has several sheets: {listed(book.visible)}"
            raise error("E513", message, remedy=f'Say which with `sheet = "{choices[0]}"`.')
        return choices[0]

    def _in_grid(self, grid: Grid, request: Request, trial: Trial) -> Found:
        if not len(grid):
            raise error("E503", f"{grid.name} is empty", remedy="Put the table in it.")
        takes = frozenset(["range", "table", "headings"])
        whole = self._once((grid, None), lambda: Part(grid, {}))
        if request.range is not None:
            whole = self._once((grid, request.range), partial(within, grid, request.range))
        elif _takes_export(request) and (
            titled := self._once(grid, partial(exported_tables, grid))
        ):
            return _among_titled(grid.name, titled, request)

        def found(part: Part, passed_over: str = "") -> Found:
            table, others = (
                self._table(grid, whole, part, request),
                partial(simpler_tables, grid, part),
            )
            return Found(table, takes, passed_over, simpler_tables=others)

        parts = self._once(whole, partial(stacked, whole.grid))
        if request.table is not None:
            parts = self._once((whole, "all"), lambda: [p for s in parts for p in side_by_side(s)])
            chosen = parts[chosen_table(grid.name, request.table, [part.titles for part in parts])]
            return found(chosen)
        # Headings that are merely printed again do not start another table.
        if not request.headings or all(part.headings == parts[0].headings for part in parts):
            return found(whole)
        fits = [_fit(partial(self._table, grid, whole, p, request), request, trial) for p in parts]
        fitting = [part for part, fit in zip(parts, fits, strict=True) if fit == max(fits) > 0]
        if len(fitting) != 1:
            starts = rows_named([part.grid.lines[0] for part in fitting or parts])
            how_many = "several have" if fitting else "none has"
            cause = f"{grid.name} has tables from {starts}, and {how_many} the columns"
            raise which_table(cause, [part.titles for part in parts])
        others = [part.grid.lines[0] for part in parts if part is not fitting[0]]
        return found(fitting[0], f"what starts in {rows_named(others)}")

    def _table(self, grid: Grid, whole: Part, part: Part, request: Request) -> Table:
        """The table in a `part` of the `whole` range that is read of a grid."""
        wanted = set(map(fold, _headings_named(request)))
        header = find_header(part.grid, wanted) if request.headings else None

        def make() -> Table:
            table = bare_table(part.grid) if header is None else table_under(part.grid, header)
            sizes = [int(each.filled.sum()) for each in (grid, whole.grid, part.grid)]
            shares = (
                *table.surroundings,
                Share("left out: another table", sizes[1] - sizes[2], "the rest of the file"),
                Share("left out: outside `range`", sizes[0] - sizes[1], "the rest of the file"),
            )
            return replace(table, surroundings=shares, outside=notes_outside(grid, part.grid))

        return self._once((part, header), make)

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
        words = tuple(word for word in _words_of(request) if not str(word).isascii())
        return self._once(("words", words), partial(likeliest_code_page, self._data, words))


def _fit(find: Callable[[], Table], request: Request, trial: Trial) -> int:
    """2 if a table has the request's columns beyond doubt, 1 if it may have them, and else 0.

    A table with some other fault still counts, so that the fault cannot choose the table.
    """
    try:
        account = Account(find(), request)
        trial(account.table, account)
    except PdslError as fault:
        return 0 if (code := fault.diagnostics[0].code) in _NOT_THERE else 2 - (code == "E505")
    return 2 - any(note.code == "W501" for note in account.notes)


def _takes_export(request: Request) -> bool:
    """A request that names the corner of a Society of Actuaries' matrix reads it as any other."""
    named = {fold(heading) for heading in request.columns.values()}
    return request.headings and named.isdisjoint([CORNER, "row"])


def _among_titled(name: str, tables: Sequence[tuple[str, Table]], request: Request) -> Found:
    """One of the tables of a format that lists them, each with its axes."""
    titles, passed_over = [[title] for title, _ in tables], ""
    if request.table is not None:
        at = chosen_table(name, request.table, titles)
    elif len(tables) == 1:
        at = 0
    else:
        axes = len(request.dims) + len(request.select)
        fitting = [at for at, (_, table) in enumerate(tables) if len(table.columns) - 1 == axes]
        if len(fitting) != 1:
            raise which_table(f"{name} has several tables", titles)
        at, passed_over = fitting[0], "its other table"
    table = tables[at][1]
    simpler = [title for title, other in tables if len(other.columns) < len(table.columns)]
    return Found(table, frozenset(["table"]), passed_over, simpler_tables=simpler.copy)


def _headings_named(request: Request) -> list[str]:
    dims = [request.columns.get(dim.name, dim.name) for dim in request.dims]
    return [request.value or request.name, *dims, *request.columns.values(), *request.select]


def _words_of(request: Request) -> Iterator[Label]:
    yield from [*_headings_named(request), *request.select.values(), *request.labels]
    for dim in filter(None, [*request.dims, request.value_labels]):
        yield from dim.listed[:5_000]
