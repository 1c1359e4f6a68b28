"""Tables that come with their columns named and typed: Parquet files and DataFrames."""

import hashlib
import io
import json
import re
from typing import Any

import numpy as np

from pdsl.data import limits
from pdsl.data.formats.columns import EXACT_INTEGERS, Cells, Coded, as_cell
from pdsl.data.formats.table import Column, Table
from pdsl.data.sources import Frame, damaged
from pdsl.diagnostics import PdslError, counted, error
from pdsl.ir.nodes import label_text


def _numbers(values: Any) -> Cells:
    """From a NumPy array of numbers. An integer too long for a float is an identifier."""
    if values.dtype.kind == "f" or np.abs(values.astype(float)).max(initial=0) < EXACT_INTEGERS:
        return Coded.of_numbers(values.astype(float))
    return Coded.of([as_cell(value) for value in values.tolist()])


def _repeated(entries: list[Any], codes: Any) -> Cells:
    """From distinct values and each cell's position among them, which is -1 if it is empty."""
    return Coded.of([*map(as_cell, entries), ""]).take(np.asarray(codes, np.intp))


def _table(name: str, named: list[tuple[Any, Cells]], kind: str) -> Table:
    if not named or not len(named[0][1]):
        raise error("E503", f"{name} has no rows of figures", remedy="Give it at least one row.")
    columns = []
    for position, (heading, cells) in enumerate(named):
        tiers = map(label_text, map(as_cell, heading if isinstance(heading, tuple) else [heading]))
        columns.append(Column(tuple(filter(None, tiers)), position, cells))
    count = len(columns[0].cells)
    return Table(name, columns, np.arange(1, count + 1), (kind, counted(count, "row")))


def read_frame(source: Frame) -> tuple[Table, str]:
    """The table, and a hash of what it holds."""
    import pandas as pd

    frame = source.frame.to_frame() if isinstance(source.frame, pd.Series) else source.frame
    if not isinstance(frame, pd.DataFrame):
        message = f"{source.name} is a {type(frame).__name__}, and not a table"
        raise error("E503", message, remedy="Pass a pandas DataFrame or the name of a file.")
    limits.enforce(frame.size, limits.CELLS, source.name, "cells")
    levels = [
        (name, frame.index.get_level_values(level))
        for level, name in enumerate(frame.index.names)
        if name not in frame.columns
        and (name is not None or not isinstance(frame.index, pd.RangeIndex))
    ]
    named = [(heading, _series_cells(series)) for heading, series in [*levels, *frame.items()]]
    digest = hashlib.sha256()
    for heading, cells in named:
        digest.update(ascii((heading, cells.tolist())).encode("ascii"))
    return _table(source.name, named, "a DataFrame"), digest.hexdigest()


def _series_cells(series: Any) -> Cells:
    import pandas as pd

    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "fiu":
        return _numbers(series.to_numpy())
    if series.dtype == object:
        return Coded.of([as_cell(value) for value in np.where(series.isna(), None, series)])
    codes, entries = pd.factorize(series)
    if isinstance(series.dtype, pd.PeriodDtype):
        # As `2025-03`, a month could be taken for a financial year.
        return _repeated([re.sub(r"^(\d+)-(\d\d)$", r"\1M\2", str(e)) for e in entries], codes)
    return _repeated(list(entries), codes)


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
            (None if field.name.startswith("__index_level_") else field.name, _cells(field, column))
            for field, column in zip(stored.schema, stored.columns, strict=True)
        ]
        named = _range_index(file.schema_arrow.pandas_metadata, stored.num_rows) + named
    except PdslError:
        raise
    except Exception as fault:  # A damaged file can fail anywhere in the library.
        raise damaged(name, "Parquet file", fault) from None
    return _table(name, named, "Parquet")


def _cells(field: Any, column: Any) -> Cells:
    import pyarrow as pa

    array = column.combine_chunks()
    if frequency := _period_frequency(field):
        import pandas as pd

        ordinals = getattr(array, "storage", array).fill_null(pd.NaT.value).to_numpy()
        return _series_cells(pd.PeriodIndex.from_ordinals(ordinals, freq=frequency))
    if isinstance(array, pa.ExtensionArray):
        return Coded.of([as_cell(value) for value in array.to_pylist()])
    if pa.types.is_floating(array.type) or (
        pa.types.is_integer(array.type) and not array.null_count
    ):
        return _numbers(array.to_numpy(zero_copy_only=False))
    if not pa.types.is_dictionary(array.type):
        array = array.dictionary_encode()
    return _repeated(array.dictionary.to_pylist(), array.indices.cast("int64").fill_null(-1))


def _period_frequency(field: Any) -> str | None:
    """pandas stores a period as its count since 1970, and says so beside the column."""
    about = field.metadata or {}
    if about.get(b"ARROW:extension:name") == b"pandas.period":
        return str(json.loads(about[b"ARROW:extension:metadata"])["freq"])
    return getattr(field.type, "freq", None)


def _range_index(about: Any, rows: int) -> list[tuple[Any, Cells]]:
    """pandas stores an evenly spaced index, such as the years, as a description only."""
    return [
        (index["name"], _numbers(index["start"] + index["step"] * np.arange(rows)))
        for index in (about or {}).get("index_columns", [])
        if isinstance(index, dict) and index.get("name")
    ]
