"""What each kind of request gets from a file."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from pathlib import Path
from weakref import WeakKeyDictionary

from pdsl.data.cells.matching import applies
from pdsl.data.cells.words import quoted
from pdsl.data.documents import Document, load
from pdsl.data.extract.figures import Account, Reading
from pdsl.data.extract.label_lists import read_labels, row_numbers
from pdsl.data.extract.scenarios import read_paths
from pdsl.data.formats.columnar import read_frame
from pdsl.data.formats.decoding import refuse_doubtful
from pdsl.data.origin import Frame, Origin
from pdsl.data.request import Figures, Labels, Provenance, Request, ScenarioSet
from pdsl.data.table import Column, Table
from pdsl.diagnostics import did_you_mean, error
from pdsl.ir.program import Array


@dataclass(frozen=True)
class Opened:
    """A table as one request finds it."""

    table: Table
    file: str
    sha256: str
    is_guesswork: bool
    account: Account

    def provenance(self, request: Request) -> Provenance:
        summary = "; ".join(dict.fromkeys([*self.table.remarks, *self.account.remarks]))
        return Provenance(request.name, self.file, self.sha256, summary, tuple(self.account.notes))


class Shelf:
    """The files and frames that have been opened."""

    def __init__(self) -> None:
        self._documents: dict[Path, tuple[Hashable, Document]] = {}
        self._frames: WeakKeyDictionary[Frame, tuple[Table, str]] = WeakKeyDictionary()

    def open(self, origin: Origin, version: Hashable, request: Request) -> Opened:
        if request.decimal not in (None, ".", ","):
            message = f"{quoted(request.decimal or '')} is no decimal mark"
            raise error("E517", message, remedy='Write `decimal = ","` or `decimal = "."`.')
        if isinstance(origin, Frame):
            if origin not in self._frames:
                self._frames[origin] = read_frame(origin)
            table, digest = self._frames[origin]
            return Opened(table, origin.name, digest, False, Account())
        if origin not in self._documents or self._documents[origin][0] != version:
            self._documents[origin] = version, load(origin)
        document = self._documents[origin][1]
        table, is_guesswork = document.table(request), document.is_guesswork(request)
        return Opened(table, str(origin), document.sha256, is_guesswork, Account())


def figures(opened: Opened, request: Request) -> Figures:
    _check_options(request)
    table = opened.table
    if request.by_row:
        numbers = Column((request.by_row,), -1, row_numbers(table, request, Account()))
        columns = [c for c in table.columns if c not in table.called(request.by_row)]
        table = replace(table, columns=[numbers, *columns])
    reading = Reading(table, request, opened.account)
    provenance = opened.provenance(request)
    return Figures(_read_only(reading.values), provenance, reading.place, reading.is_condition)


def rows(opened: Opened, request: Request) -> Labels:
    numbers = row_numbers(opened.table, request, opened.account).tolist()
    return Labels(tuple(n for n in numbers if n != "total"), opened.provenance(request))


def labels(opened: Opened, request: Request) -> Labels:
    labels, column = read_labels(opened.table, request, opened.account)
    if opened.is_guesswork:
        refuse_doubtful(opened.table.name, labels)
    return Labels(labels, opened.provenance(request), column.heading)


def scenario_set(opened: Opened, request: Request) -> ScenarioSet:
    _check_options(request)
    if request.fill:
        message = "a file of scenarios cannot be filled"
        raise error("E517", message, remedy="Remove `fill`, and give every path every value.")
    values, central = read_paths(opened.table, request, opened.account)
    return ScenarioSet(_read_only(values), _read_only(central), opened.provenance(request))


def _check_options(request: Request) -> None:
    if request.value_labels and "linear" in request.fill:
        message = f"`{request.name}` holds labels, between which nothing can be interpolated"
        raise error("E517", message, remedy='Use `fill = "hold"` or `fill = "blank"`.')
    dims = list(filter(None, [*request.dims, request.value_labels]))
    for label in request.labels.values():
        if isinstance(label, str) and not any(applies(label, dim) for dim in dims):
            known = [each for dim in dims for each in dim.labels[:1000] if isinstance(each, str)]
            raise error(
                "E517",
                f"`labels` leads to {quoted(label)}, which no dimension of `{request.name}` has",
                remedy=did_you_mean(label, known, "Write the file's text first, then the label."),
            )


def _read_only(values: Array) -> Array:
    values.setflags(write=False)
    return values
