"""What each kind of request gets from a file."""

from collections.abc import Hashable
from dataclasses import replace
from pathlib import Path
from weakref import WeakKeyDictionary

from pdsl.data.account import Account, tally
from pdsl.data.cells.words import fold
from pdsl.data.detect.bare import bare_layout
from pdsl.data.detect.layout import find_layout
from pdsl.data.detect.names import find_selectors
from pdsl.data.documents import Document, Found, Trial, load
from pdsl.data.extract.figures import Reading
from pdsl.data.formats.decoding import refuse_doubtful
from pdsl.data.formats.table import Table
from pdsl.data.options import check_options, doubt_idle_options
from pdsl.data.request import Figures, Labels, Provenance, Request, ScenarioSet
from pdsl.data.sources import DataSource, Frame
from pdsl.diagnostics import error
from pdsl.ir.program import Array
from pdsl.structs import dataclass


class Shelf:
    """The files and frames that have been opened."""

    def __init__(self) -> None:
        self._documents: dict[Path, tuple[Hashable, Document]] = {}
        self._frames: WeakKeyDictionary[Frame, tuple[Table, str]] = WeakKeyDictionary()

    def find(
        self, source: DataSource, version: Hashable, request: Request, trial: Trial
    ) -> tuple[Found, str]:
        """The table that a request means, and the hash of its file."""
        if isinstance(source, Frame):
            from pdsl.data.formats.typed import read_frame

            if source not in self._frames:
                self._frames[source] = read_frame(source)
            table, digest = self._frames[source]
            return Found(table), digest
        if source not in self._documents or self._documents[source][0] != version:
            self._documents[source] = version, load(source)
        document = self._documents[source][1]
        return document.find(request, trial), document.sha256


@dataclass
class Question:
    """A request, put to one version of a file."""

    shelf: Shelf
    source: DataSource
    version: Hashable
    request: Request

    def figures(self) -> Figures:
        request = self.request
        check_options(request)
        table, account = self._open(self._has_layout)
        if not request.headings:
            table, layout = bare_layout(table, request, account)
        else:
            if request.by_row:
                from pdsl.data.extract.label_lists import with_row_numbers

                table, request = with_row_numbers(table, request)
            layout = find_layout(table, request, account)
        reading = Reading(table, request, layout, account)
        provenance = self._provenance(account)
        return Figures(_read_only(reading.values), provenance, reading.place, reading.is_condition)

    def labels(self) -> Labels:
        from pdsl.data.extract.label_lists import read_labels

        check_options(self.request, has_values=False)
        table, account = self._open(read_labels)
        labels, column = read_labels(table, account)
        if self._found.is_guesswork:
            refuse_doubtful(table.name, labels)
        return Labels(labels, self._provenance(account), column.heading or None)

    def rows(self) -> Labels:
        from pdsl.data.extract.label_lists import number_rows

        check_options(self.request, has_values=False)
        table, account = self._open(self._has_selectors)
        return Labels(number_rows(table, account), self._provenance(account))

    def scenario_set(self) -> ScenarioSet:
        from pdsl.data.extract.scenarios import read_paths

        check_options(self.request)
        if self.request.fill:
            message = "a file of scenarios cannot be filled"
            raise error("E517", message, remedy="Remove `fill`, and give every path every value.")
        table, account = self._open(self._has_layout)
        values, central = read_paths(table, account)
        return ScenarioSet(_read_only(values), _read_only(central), self._provenance(account))

    def _has_layout(self, table: Table, account: Account) -> None:
        request = self.request
        if request.headings:
            dims = tuple(dim for dim in request.dims if dim.name != request.by_row)
            find_layout(table, replace(request, dims=dims), account)

    def _has_selectors(self, table: Table, account: Account) -> None:
        for name in find_selectors(table, account)[1]:
            table.require(name)

    def _open(self, trial: Trial) -> tuple[Table, Account]:
        found = self.shelf.find(self.source, self.version, self.request, trial)
        self._found, self._digest = found
        table = self._found.table
        if not self.request.headings and "headings" not in self._found.takes:
            message = f"{table.name} names its columns itself, so `headings = false` cannot hold"
            raise error("E517", message, remedy="Remove the option.")
        return table, Account(table, self.request, self._found.simpler_tables)

    def _provenance(self, account: Account) -> Provenance:
        table, found = account.table, self._found
        account.used_labels.update(fold(each.text) for each in table.breaks)
        doubt_idle_options(account, found.takes)
        if found.passed_over:
            account.doubt(
                "W502",
                f"{table.name} holds several tables, and {found.passed_over} is left out",
                'Say which is meant with `table = 1` or `table = "Title"`.',
            )
        shares = account.shares()
        summary = "; ".join(dict.fromkeys([*table.remarks, *account.remarks]))
        summary += f"\ncells: {tally(shares)}"
        file = self.source.name if isinstance(self.source, Frame) else str(self.source)
        return Provenance(
            self.request.name,
            file,
            self._digest,
            summary,
            tuple(account.notes),
            shares,
            columns=account.used_columns(),
            unless_read=tuple(account.unless_read),
        )


def _read_only(values: Array) -> Array:
    values.setflags(write=False)
    return values
