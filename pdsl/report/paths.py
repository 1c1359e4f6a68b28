"""The values of single paths, as a table that `scenarios("file")` can read again."""

import datetime
import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from pathlib import Path

import numpy as np

from pdsl.diagnostics import error
from pdsl.ir.dates import serial_of
from pdsl.ir.program import Array, Clock, Declared
from pdsl.report.csv_text import inert, save_csv
from pdsl.report.destination import check_place, replacing
from pdsl.report.table import Row, Spelling, cells_of, free_names, label_cells

PathColumn = tuple[Declared, bool, Array, Array | None]
"""A name, whether it is timed, its values (paths, [steps], *dims) and its central path."""

_ROWS_AT_A_TIME = 200_000


def check_paths_destination(path: Path, inputs: Iterable[Path]) -> None:
    check_place(path, (".csv", ".parquet", ".xlsx"), inputs)


def save_paths(path: Path, clock: Clock, columns: Sequence[PathColumn]) -> None:
    """A row for each path, date and cell. A name that lacks a dimension is repeated along it."""
    check_paths_destination(path, ())
    table, extension = _PathTable(clock, columns), path.suffix.lower()
    with replacing(path) as draft:
        if extension == ".csv":
            save_csv(table.headings, table.rows(inert), draft)
        elif extension == ".parquet":
            table.save_parquet(draft)
        else:
            _save_sheet(table, draft, path)


class _PathTable:
    def __init__(self, clock: Clock, columns: Sequence[PathColumn]) -> None:
        self.columns = columns
        self.dims = list({dim.name: dim for column in columns for dim in column[0].dims}.values())
        self.paths = max(len(values) for _, _, values, _ in columns)
        self.has_central = any(central is not None for *_, central in columns)
        dated = clock.dated and any(timed for _, timed, _, _ in columns)
        date_names = ["year", *filter(None, [clock.period_name])] if dated else []
        self.dates = [
            (clock.year(step), clock.period(step))[: len(date_names)]
            for step in range(clock.steps if dated else 1)
        ]
        self.shape = (len(self.dates), *(dim.size for dim in self.dims))
        names = [*(dim.name for dim in self.dims), *(column[0].name for column in columns)]
        self.headings = free_names(["path", *date_names, *names], ())

    def __len__(self) -> int:
        return (self.paths + self.has_central) * math.prod(self.shape)

    def batches(self) -> Iterator[tuple[Sequence[int | str], list[Array]]]:
        """Some paths' names, with each column's values for them in the order of the rows."""
        size = max(1, _ROWS_AT_A_TIME // math.prod(self.shape))
        for start in range(0, self.paths, size):
            stop = min(start + size, self.paths)
            yield (
                range(start + 1, stop + 1),
                [
                    self._spread(column, _rows(column[2], start, stop), stop - start)
                    for column in self.columns
                ],
            )
        if self.has_central:
            yield ["central"], [self._spread(c, _central(c)[None], 1) for c in self.columns]

    def _spread(self, column: PathColumn, values: Array, paths: int) -> Array:
        declared, timed, _, _ = column
        own = [dim.name for dim in declared.dims]
        values = values if timed else values[:, None]
        order = [2 + own.index(dim.name) for dim in self.dims if dim.name in own]
        lacking = [2 + i for i, dim in enumerate(self.dims) if dim.name not in own]
        aligned = np.expand_dims(values.transpose(0, 1, *order), lacking)
        return np.broadcast_to(aligned, (paths, *self.shape)).ravel()

    def keys(self, spell: Spelling) -> list[Row]:
        return [date + cell for date, cell in product(self.dates, label_cells(self.dims, spell))]

    def rows(self, spell: Spelling = str) -> Iterator[Row]:
        keys = self.keys(spell)
        for names, arrays in self.batches():
            cells = (
                cells_of(values, column[0].labels, spell, column[0].kind == "date")
                for values, column in zip(arrays, self.columns, strict=True)
            )
            for (name, key), ends in zip(
                product(names, keys), zip(*cells, strict=True), strict=True
            ):
                yield (name, *key, *ends)

    def save_parquet(self, path: Path) -> None:
        import pyarrow as pa
        from pyarrow import parquet

        keys = [pa.array(cells) for cells in zip(*self.keys(str), strict=True)]
        each = math.prod(self.shape)
        batches = []
        for names, arrays in self.batches():
            path_names = pa.array([str(name) for name in names] if self.has_central else names)
            fields = [path_names.take(np.repeat(np.arange(len(names)), each))]
            fields += [key.take(np.tile(np.arange(each), len(names))) for key in keys]
            for values, (declared, *_) in zip(arrays, self.columns, strict=True):
                field = pa.array(values, mask=np.isnan(values))
                if declared.labels:
                    field = pa.array(declared.labels.labels).take(field.cast(pa.int64()))
                elif declared.kind == "date":
                    days = np.floor(values) - serial_of(datetime.date(1970, 1, 1))
                    missing = ~np.isfinite(days)
                    whole = np.where(missing, 0, days).astype(np.int32)
                    field = pa.array(whole, pa.date32(), mask=missing)
                fields.append(field)
            batches.append(pa.record_batch(fields, names=self.headings))
        with path.open("wb") as stream:
            parquet.write_table(pa.Table.from_batches(batches), stream)


def _rows(values: Array, start: int, stop: int) -> Array:
    """What is the same on every path may come as a single path."""
    return values if len(values) == 1 else values[start:stop]


def _central(column: PathColumn) -> Array:
    """Without a central path of its own, a name has the values that all its paths share."""
    _, _, values, central = column
    if central is not None:
        return np.asarray(central)
    return np.where((values == values[0]).all(axis=0), values[0], np.nan)


def _save_sheet(table: _PathTable, draft: Path, path: Path) -> None:
    from pdsl.report.workbook.book import MOST_ROWS, open_book

    if len(table) >= MOST_ROWS:
        message = f"the paths need {len(table):,} rows, and a sheet of `{path}` has {MOST_ROWS:,}"
        raise error("E806", message, None, "Write a .csv or .parquet file, or use fewer paths.")
    with open_book(draft) as book:
        book.sheet("Paths").listing(table.headings, table.rows())
