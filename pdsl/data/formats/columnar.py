"""Tables that come with their columns named and typed: Parquet files and DataFrames."""

import datetime
import hashlib
import io
import math
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np

from pdsl.data import limits
from pdsl.data.origin import Frame
from pdsl.data.table import Cell, Cells, Column, Table, cell_array
from pdsl.diagnostics import PdslError, counted, error
from pdsl.ir.nodes import label_text

_EXACT_INTEGERS = 10**15


def as_cell(value: object) -> Cell:
    if isinstance(value, str):
        return value.strip()
    if value is None:
        return ""
    if isinstance(value, Integral):
        return float(value) if abs(int(value)) < _EXACT_INTEGERS else str(value)
    if isinstance(value, Real | Decimal | np.bool_):
        number = float(value)
        return number if math.isfinite(number) else "" if math.isnan(number) else str(number)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return str(value)


def _cells(values: Any) -> Cells:
    """From a NumPy array in which None or NaN is a missing value."""
    if values.dtype.kind == "f" or (
        values.dtype.kind in "iu" and np.abs(values.astype(float)).max(initial=0) < _EXACT_INTEGERS
    ):
        numbers = values.astype(float)
        cells: Cells = numbers.astype(object)
        odd = ~np.isfinite(numbers)
        cells[odd] = cell_array([as_cell(number) for number in numbers[odd].tolist()])
        return cells
    return cell_array([as_cell(value) for value in values.tolist()])


def _table(name: str, named: list[tuple[Any, Cells]], kind: str) -> Table:
    if not named or not len(named[0][1]):
        raise error("E503", f"{name} has no rows of figures", remedy="Give it at least one row.")
    columns = []
    for position, (heading, cells) in enumerate(named):
        tiers = map(label_text, map(as_cell, heading if isinstance(heading, tuple) else [heading]))
        columns.append(Column(tuple(filter(None, tiers)), position, cells))
    count = len(columns[0].cells)
    return Table(name, columns, np.arange(1, count + 1), (kind, counted(count, "row")))


def read_frame(origin: Frame) -> tuple[Table, str]:
    """The table, and a hash of what it holds."""
    import pandas as pd

    frame = origin.frame.to_frame() if isinstance(origin.frame, pd.Series) else origin.frame
    if not isinstance(frame, pd.DataFrame):
        message = f"{origin.name} is a {type(frame).__name__}, and not a table"
        raise error("E503", message, remedy="Pass a pandas DataFrame or the name of a file.")
    limits.enforce(frame.size, limits.CELLS, origin.name, "cells")
    levels = [
        (name, frame.index.get_level_values(level))
        for level, name in enumerate(frame.index.names)
        if name not in frame.columns
        and (name is not None or not isinstance(frame.index, pd.RangeIndex))
    ]
    named = []
    for heading, series in [*levels, *frame.items()]:
        is_plain = isinstance(series.dtype, np.dtype) and series.dtype.kind in "fiu"
        values = (
            series.to_numpy() if is_plain else np.where(series.isna(), None, series.astype(object))
        )
        named.append((heading, _cells(values)))
    digest = hashlib.sha256()
    for heading, cells in named:
        digest.update(ascii((heading, cells.tolist())).encode("ascii"))
    return _table(origin.name, named, "a DataFrame"), digest.hexdigest()


def read_parquet(name: str, data: bytes) -> Table:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(data))
        about = file.metadata
        groups = [about.row_group(group) for group in range(about.num_row_groups)]
        limits.enforce(about.num_columns, limits.COLUMNS, name, "columns")
        rows = max(about.num_rows, sum(group.num_rows for group in groups))
        limits.enforce(rows * about.num_columns, limits.CELLS, name, "cells")
        unpacked = sum(group.total_byte_size for group in groups)
        limits.enforce(unpacked, limits.UNPACKED_BYTES, name, "bytes when unpacked")
        flat = [field for field in file.schema_arrow if not pa.types.is_nested(field.type)]
        texts = [field.name for field in flat]
        # As dictionaries, long texts that are repeated in every row are unpacked only once.
        file = pq.ParquetFile(io.BytesIO(data), read_dictionary=texts)
        stored = file.read(columns=texts, use_threads=False)
        stored.validate(full=True)
        named = [
            (None if heading.startswith("__index_level_") else heading, _arrow_cells(column))
            for heading, column in zip(stored.column_names, stored.columns, strict=True)
        ]
        named = _range_index(file.schema_arrow.pandas_metadata, stored.num_rows) + named
    except PdslError:
        raise
    except Exception as fault:  # A damaged file can fail anywhere in the library.
        raise damaged(name, "Parquet file", fault) from None
    return _table(name, named, "Parquet")


def _arrow_cells(column: Any) -> Cells:
    import pyarrow as pa

    parts = [cell_array([])]
    for chunk in column.chunks:
        if pa.types.is_dictionary(chunk.type):
            entries = cell_array([*map(as_cell, chunk.dictionary.to_pylist()), ""])
            parts.append(entries[[-1 if at is None else at for at in chunk.indices.to_pylist()]])
        elif pa.types.is_floating(chunk.type):
            parts.append(_cells(np.array(chunk.to_pylist(), float)))
        else:
            parts.append(cell_array([as_cell(value) for value in chunk.to_pylist()]))
    return np.concatenate(parts)


def _range_index(about: Any, rows: int) -> list[tuple[Any, Cells]]:
    """pandas stores an evenly spaced index, such as the years, as a description only."""
    return [
        (index["name"], _cells(index["start"] + index["step"] * np.arange(rows)))
        for index in (about or {}).get("index_columns", [])
        if isinstance(index, dict) and index.get("name")
    ]


def damaged(name: str, kind: str, fault: Exception) -> PdslError:
    detail = " ".join(str(fault).split())[:120] or type(fault).__name__
    message = f"{name} is not a readable {kind} ({detail})"
    return error("E503", message, remedy="Save or download the file again.")
