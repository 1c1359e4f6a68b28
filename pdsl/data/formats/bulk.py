"""Long columns of texts, which Arrow parses and converts. Only a large file loads this.

Arrow's own conversions to and from NumPy import pandas, which takes as long as the reading. So
arrays are passed by their buffers.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import accumulate
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from pdsl.data.cells.words import Cell
from pdsl.data.formats.columns import PLAIN, Cells, Indices, Mask, are_distinct, counting
from pdsl.ir.program import Array

_THREADS = 4
_FEW = 500


def _to_numpy(chunked: Any, dtype: Any) -> Any:
    return np.concatenate([np.empty(0, dtype), *map(np.from_dlpack, chunked.chunks)], dtype=dtype)


def _mask(chunked: Any) -> Mask:
    mask: Mask = _to_numpy(chunked.cast(pa.uint8()), np.uint8).view(bool)
    return mask


def _as_numbers(chunked: Any, mark: str) -> Array:
    """Arrow lets go of the interpreter, so the chunks are converted side by side."""
    numbers = np.empty(len(chunked))

    def convert(chunk: Any, end: int) -> None:
        pointed = pc.replace_substring(chunk, ",", ".") if mark == "," else chunk
        numbers[end - len(chunk) : end] = np.from_dlpack(pointed.cast(pa.float64()))

    ends = accumulate(map(len, chunked.chunks))
    with ThreadPoolExecutor(_THREADS) as pool:
        list((pool.map if len(numbers) > 100_000 else map)(convert, chunked.chunks, ends))
    return numbers


def _ends(chunk: Any) -> Any:
    """Where each of a chunk's texts starts in its buffer, and where the last ends."""
    return np.frombuffer(chunk.buffers()[1], np.int32, len(chunk) + 1, 4 * chunk.offset)


def _texts(cells: Sequence[str]) -> Any:
    encoded = [cell.encode("utf-8", "replace") for cell in cells]
    ends = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    return pa.StringArray.from_buffers(
        len(cells), pa.py_buffer(ends), pa.py_buffer(b"".join(encoded))
    )


class Texts(Cells):
    """A chunked array of Arrow strings, without nulls."""

    def __init__(self, array: Any) -> None:
        self._array = array

    @classmethod
    def empty(cls, count: int) -> "Texts":
        return cls(pa.chunked_array([_texts([""])])).take(np.zeros(count, np.intp))

    def between(self, before: Sequence[str], after: Sequence[str]) -> "Texts":
        return Texts(pa.chunked_array([_texts(before), *self._array.chunks, _texts(after)]))

    def __len__(self) -> int:
        return len(self._array)

    def __getitem__(self, row: int) -> Cell:
        text: str = self._array[int(row)].as_py()
        return text

    def tolist(self) -> list[Cell]:
        cells: list[Cell] = self._array.to_pylist()
        return cells

    def take(self, rows: Indices) -> "Texts":
        if not len(rows):
            return Texts(self._array[:0])
        first, end = int(rows[0]), int(rows[-1]) + 1
        if end - first == len(rows) and (rows[1:] > rows[:-1]).all():
            part = Texts(self._array[first:end])
            if "blank" in vars(self):
                part.blank = self.blank[first:end]
            return part
        if len(rows) < _FEW:  # Arrow would first join all the chunks.
            return Texts(pa.chunked_array([_texts([str(self[row]) for row in rows])]))
        first = int(rows.min())
        array = self._array[first : int(rows.max()) + 1]
        offsets = pa.py_buffer((rows - first).astype(np.int64))
        return Texts(array.take(pa.Array.from_buffers(pa.int64(), len(rows), [None, offsets])))

    def matching(self, pattern: str) -> Mask:
        return _mask(pc.match_substring_regex(self._array, pattern)) & ~self.blank

    def _stores(self, signs: str) -> bool:
        """Whether any cell has any of these ASCII signs. The bytes show that soonest."""
        for chunk in filter(len, self._array.chunks):
            ends = _ends(chunk)
            data = bytes(memoryview(chunk.buffers()[2] or b"")[ends[0] : ends[-1]])
            if any(sign in data for sign in signs.encode()):
                return True
        return False

    def with_digits(self) -> Mask:
        # Most identifiers end in one, and only the rest need be searched.
        last = (
            np.frombuffer(chunk.buffers()[2] or b" ", np.uint8).take(_ends(chunk)[1:] - 1)
            for chunk in filter(len, self._array.chunks)
        )
        found: Mask = np.concatenate([np.empty(0, np.uint8), *last]) - ord("0") < 10
        found &= ~self.blank
        rest = np.flatnonzero(~found)
        found[rest] = self.take(rest).matching("[0-9]")
        return found

    def starting(self, text: str) -> Mask:
        return _mask(pc.starts_with(self._array, text))

    def holding(self, signs: str) -> Mask:
        return super().holding(signs) if self._stores(signs) else np.zeros(len(self), bool)

    def is_ascii(self) -> bool:
        return bool(pc.all(pc.string_is_ascii(self._array)).as_py())

    def equal_to(self, text: str) -> Mask:
        return _mask(pc.equal(self._array, _texts([text])[0]))

    def _blank(self) -> Mask:
        ends = map(_ends, filter(len, self._array.chunks))
        return np.concatenate([np.empty(0, bool), *(each[1:] == each[:-1] for each in ends)])

    def _plain(self, mark: str) -> Array:
        if not self.blank.any() and (mark == "." or not self._stores(". ")):
            with suppress(pa.ArrowInvalid):
                # A cast that fails is slow, so a few cells go first.
                _as_numbers(self._array[:1000], mark)
                return _as_numbers(self._array, mark)
        rows = np.flatnonzero(self.matching(PLAIN[mark]))
        array = self.take(rows)._array
        for space in " \u00a0" if mark == "," else "":
            array = pc.replace_substring(array, space, "")
        numbers = np.full(len(self), np.nan)
        numbers[rows] = _as_numbers(array, mark)
        return numbers

    def _encode(self) -> tuple[Cells, Indices]:
        if len(self) < 2 or self._is_evidently_distinct():
            return self, counting(len(self))
        chunks = self._array.dictionary_encode().chunks
        numbering = _to_numpy(pa.chunked_array([chunk.indices for chunk in chunks]), np.intp)
        distinct = chunks[-1].dictionary
        return self if len(distinct) == len(self) else Texts(
            pa.chunked_array([distinct])
        ), numbering

    def _is_evidently_distinct(self) -> bool:
        """Identifiers are often numbers or in order, and then need not be hashed."""
        start = self.take(np.arange(min(len(self), 1000)))
        if are_distinct(start.plain(".")):
            return are_distinct(self.plain("."))
        arrays = (start._array, self._array)
        return all(pc.all(pc.less(array[:-1], array[1:])).as_py() for array in arrays)


def parse(data: memoryview, separator: str, width: int, *, padded: bool) -> list[Texts] | None:
    """The columns of lines that all have `width` cells, or else None."""
    names = [str(position) for position in range(width)]
    try:
        table = csv.read_csv(
            pa.BufferReader(pa.py_buffer(data)),
            csv.ReadOptions(column_names=names, block_size=1 << 21),
            csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    return [Texts(pc.utf8_trim_whitespace(each) if padded else each) for each in table.columns]
