"""The cells of a column, held as arrays and not as an object for each."""

import datetime
import math
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import cached_property, lru_cache
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pdsl.data.cells.words import Cell
from pdsl.ir.nodes import Label
from pdsl.ir.program import Array

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

EXACT_INTEGERS = 10**15
PLAIN = {
    ".": r"^[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,4})?$",
    ",": "^-?(?:[1-9][0-9]{0,2}(?:[ \u00a0][0-9]{3})+|[0-9]+)(?:,[0-9]+)?$",
}
"""Numbers as a program writes them, with each decimal mark."""


@lru_cache(maxsize=1)
def _long_count(count: int) -> Indices:
    numbers = np.arange(count)
    numbers.setflags(write=False)
    return numbers


def counting(count: int) -> Indices:
    """0, 1, 2 and so on. The many readers of a long table share one array."""
    return _long_count(count) if count > 100_000 else np.arange(count)


def rows_of(mask: Mask) -> Indices:
    return counting(len(mask)) if mask.all() else np.flatnonzero(mask)


class Cells(ABC):
    """An empty cell is the text "". Patterns must suit both Python's `re` and RE2."""

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def __getitem__(self, row: int) -> Cell: ...

    @abstractmethod
    def tolist(self) -> list[Cell]: ...

    @abstractmethod
    def take(self, rows: Indices) -> "Cells": ...

    @abstractmethod
    def matching(self, pattern: str) -> Mask:
        """Which cells are texts in which the pattern is found."""

    def holding(self, signs: str) -> Mask:
        """Which cells are texts with any of these ASCII signs."""
        return self.matching(f"[{signs}]")

    def with_digits(self) -> Mask:
        """Which cells are numbers, or texts with a digit."""
        return self.matching("[0-9]") | ~np.isnan(self.plain("."))

    def starting(self, text: str) -> Mask:
        return self.matching(f"^{re.escape(text)}")

    def is_ascii(self) -> bool:
        return not self.matching(r"[^\x00-\x7f]").any()

    def equal_to(self, text: str) -> Mask:
        return self.matching(f"^{re.escape(text)}$")

    @abstractmethod
    def _blank(self) -> Mask: ...

    @abstractmethod
    def _plain(self, mark: str) -> Array: ...

    @abstractmethod
    def _encode(self) -> tuple["Cells", Indices]: ...

    @cached_property
    def blank(self) -> Mask:
        return self._blank()

    @cached_property
    def encoded(self) -> tuple["Cells", Indices]:
        """The distinct cells in the order of their first use, and each cell's place among them."""
        return self._encode()

    @cached_property
    def _numbers(self) -> dict[str, Array]:
        return {}

    def plain(self, mark: str) -> Array:
        """The numbers that are stored as such or written plainly, and NaN for other cells."""
        if mark not in self._numbers:
            numbers = self._plain(mark)
            if np.isinf(numbers).any():
                numbers = np.where(np.isinf(numbers), np.nan, numbers)
            numbers.setflags(write=False)
            self._numbers[mark] = numbers
        return self._numbers[mark]

    def at(self, rows: Indices) -> "Cells":
        """As `take`, for rising rows. All of them keep what has been worked out."""
        return self if len(rows) == len(self) else self.take(rows)

    def head(self, count: int) -> list[Cell]:
        return self.take(np.arange(min(count, len(self)))).tolist()


class Coded(Cells):
    """Each cell is a number, or else NaN with a code for one of the `texts`.

    A number's code is that of the empty text, which comes first.
    """

    def __init__(self, numbers: Array, codes: Indices, texts: Sequence[str]) -> None:
        self._values, self._codes, self._texts = numbers, codes, texts

    @classmethod
    def of(cls, cells: Sequence[Cell]) -> "Coded":
        count, kinds = len(cells), set(map(type, cells))
        if str not in kinds:
            return cls.of_numbers(np.array(cells, float))
        texts = [cell for cell in dict.fromkeys(["", *cells]) if isinstance(cell, str)]
        code_of: dict[Cell, int] = {text: code for code, text in enumerate(texts)}
        if len(kinds) == 1:
            codes = np.fromiter(map(code_of.__getitem__, cells), np.intp, count)
            return cls(np.full(count, np.nan), codes, texts)
        codes = np.array([code_of.get(cell, 0) for cell in cells], np.intp)
        return cls(np.array([math.nan if c in code_of else c for c in cells], float), codes, texts)

    @classmethod
    def of_numbers(cls, numbers: Array) -> "Coded":
        """NaN is an empty cell, and an infinity is a text."""
        codes = np.isposinf(numbers) + 2 * np.isneginf(numbers).astype(np.intp)
        return cls(np.where(codes, np.nan, numbers), codes, ("", "inf", "-inf"))

    def __len__(self) -> int:
        return len(self._codes)

    def __getitem__(self, row: int) -> Cell:
        number = float(self._values[row])
        return self._texts[self._codes[row]] if math.isnan(number) else number

    def tolist(self) -> list[Cell]:
        cells: list[Cell] = self._values.tolist()
        rows = np.flatnonzero(np.isnan(self._values))
        for row, code in zip(rows.tolist(), self._codes[rows].tolist(), strict=True):
            cells[row] = self._texts[code]
        return cells

    def take(self, rows: Indices) -> "Coded":
        return Coded(self._values[rows], self._codes[rows], self._texts)

    def _used(self) -> list[int]:
        used: list[int] = np.flatnonzero(np.bincount(self._codes)).tolist()
        return used

    def matching(self, pattern: str) -> Mask:
        search, found = re.compile(pattern).search, np.zeros(len(self._texts), bool)
        found[[code for code in self._used() if code and search(self._texts[code])]] = True
        return found[self._codes]

    def _blank(self) -> Mask:
        blank: Mask = np.isnan(self._values) & (self._codes == 0)
        return blank

    def _plain(self, mark: str) -> Array:
        is_plain, worth = re.compile(PLAIN[mark]).match, np.full(len(self._texts), np.nan)
        codes = [code for code in self._used() if is_plain(self._texts[code])]
        texts = (self._texts[code] for code in codes)
        if mark == ",":
            texts = ("".join(text.split()).replace(",", ".") for text in texts)
        worth[codes] = list(map(float, texts))
        return np.where(self._codes, worth[self._codes], self._values)

    def _encode(self) -> tuple[Cells, Indices]:
        if are_distinct(self._values):
            return self, counting(len(self))
        keys, is_number = self._codes.copy(), ~np.isnan(self._values)
        numbers = np.unique(self._values[is_number], return_inverse=True)[1]
        keys[is_number] = len(self._texts) + numbers
        _, firsts, numbering = np.unique(keys, return_index=True, return_inverse=True)
        order = np.argsort(firsts)
        return self.at(firsts[order]), np.argsort(order)[numbering]


class LabelList(Sequence[Label]):
    """The labels in some cells. It equals their tuple, which is made only if it is gone through."""

    def __init__(self, cells: Cells | Array) -> None:
        self._cells = cells

    @cached_property
    def _all(self) -> tuple[Label, ...]:
        return tuple(self._cells.tolist())

    def __len__(self) -> int:
        return len(self._cells)

    def __iter__(self) -> Iterator[Label]:
        return iter(self._all)

    def __getitem__(self, at: Any) -> Any:
        rows = range(len(self))[at]
        if isinstance(rows, int):
            return self[rows : rows + 1][0]
        return tuple(self._cells.take(np.arange(rows.start, rows.stop, rows.step)).tolist())

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sequence) or len(other) != len(self):
            return False
        return other is self or self._all == tuple(other)

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, (self._all,)


def are_distinct(numbers: Array) -> bool:
    """Whether there is no NaN, and no number twice."""
    if (numbers[1:] > numbers[:-1]).all():
        return not np.isnan(numbers[:1]).any()
    ordered = np.sort(numbers)
    return bool((ordered[1:] > ordered[:-1]).all())


def as_cell(value: object) -> Cell:
    """A value from a typed format. A date becomes its ISO text, and a condition TRUE or FALSE."""
    if isinstance(value, str):
        return str(value).strip()
    if value is None:
        return ""
    if isinstance(value, bool | np.bool_):
        return str(value).upper()
    if isinstance(value, Integral):
        return float(value) if abs(int(value)) < EXACT_INTEGERS else str(value)
    if isinstance(value, Real | Decimal):
        number = float(value)
        return number if math.isfinite(number) else "" if math.isnan(number) else str(number)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return str(value)
