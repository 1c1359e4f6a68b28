"""The long table: every number of a command, in full precision."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import field
from functools import cached_property
from itertools import chain, product
from typing import TYPE_CHECKING

import numpy as np

from pdsl.ir.dates import iso_text
from pdsl.ir.nodes import Dim, Label
from pdsl.ir.program import Array, Clock
from pdsl.runtime.results import Outcome, Series
from pdsl.structs import dataclass

if TYPE_CHECKING:
    import pandas as pd

Cell = str | int | float | None
Row = tuple[Cell, ...]
Spelling = Callable[[str], str]

NEVER = "never"
SPREADS = ("se", "sd", "paths", "difference", "difference_se")
"""The statistics that are no level of their variable. Those of a date are days."""
_FIRST_STATISTICS = ("mean", "central", "se", "sd")


class DateText(str):
    """A date in a table. It is the text 2026-06-30, and in a workbook a date cell."""

    serial: float

    def __new__(cls, serial: float) -> DateText:
        text = super().__new__(cls, iso_text(serial))
        text.serial = serial
        return text


@dataclass(frozen=True, eq=False)
class Block:
    """One variable of one scenario.

    Each statistic has the steps first if there is a `clock`, then `dims`. NaN is an empty cell
    and infinity is `never`. `settings` become columns, such as the varied names of a sweep.
    With `labels`, the values are positions in that dimension. If it `is_date`, they are
    serial numbers. `by_year_of` is the model's own clock, if its steps are reported by year.
    The other fields only steer how the numbers are displayed.
    """

    scenario: str
    variable: str
    statistics: Mapping[str, Array]
    dims: tuple[Dim, ...] = ()
    clock: Clock | None = None
    settings: Mapping[str, Label] = field(default_factory=dict)
    labels: Dim | None = None
    display: str | None = None
    unit: str | None = None
    description: str = ""
    role: str = ""
    is_probability: bool = False
    is_condition: bool = False
    is_date: bool = False
    by_year_of: Clock | None = None

    @staticmethod
    def of(outcome: Outcome, series: Series) -> Block:
        declared, clock = series.declared, outcome.program.clock
        statistics = dict(series.statistics)
        if series.timed and not clock.dated:
            statistics = {name: values[0] for name, values in statistics.items()}
        is_share = declared.is_probability or (declared.is_condition and series.per_path)
        dims, own_clock = declared.dims, clock if series.timed and clock.dated else None
        if by_step := declared.by_year_of:
            declared, dims, own_clock = by_step, by_step.dims, clock.yearly()
        return Block(
            outcome.scenario,
            declared.name,
            statistics,
            dims,
            own_clock,
            labels=declared.labels,
            display=series.display or ("%" if is_share or declared.written_as_percent else None),
            unit=None if declared.unit == "1" else declared.unit,
            description=declared.description,
            role=declared.role,
            is_probability=is_share,
            is_condition=declared.is_condition and not series.per_path,
            is_date=declared.kind == "date",
            by_year_of=clock if by_step else None,
        )

    @property
    def per_path(self) -> bool:
        return "sd" in self.statistics

    @property
    def shape(self) -> tuple[int, ...]:
        return (*([self.clock.steps] if self.clock else []), *(dim.size for dim in self.dims))

    @property
    def percentiles(self) -> dict[float, str]:
        """The name of each percentile's statistic, by its percentage, lowest first."""
        names = (name for name in self.statistics if re.fullmatch(r"p[\d.]+(e-\d+)?", name))
        return dict(sorted((float(name[1:]), name) for name in names))

    @property
    def statistic_names(self) -> list[str]:
        ordered = [*_FIRST_STATISTICS, *self.percentiles.values(), *self.statistics]
        return [name for name in dict.fromkeys(ordered) if name in self.statistics]

    def values(self, statistic: str) -> Array:
        """A statistic in the block's shape. Of labels, what names no label is left empty."""
        values = np.asarray(self.statistics[statistic], dtype=np.float64).reshape(self.shape)
        if self.labels is None or statistic in ("central", "paths"):
            return values
        if statistic in ("se", "sd"):
            return np.full(self.shape, np.nan)
        # Halfway between the first and the third label is not the second.
        if statistic == "mean" and self.per_path:
            values = np.where(np.reshape(self.statistics["sd"], self.shape) == 0, values, np.nan)
        return np.where(values == np.round(values), values, np.nan)

    def cells(self, statistic: str, spell: Spelling = str) -> list[Cell]:
        labels = None if statistic == "paths" else self.labels
        is_date = self.is_date and statistic not in SPREADS
        return cells_of(self.values(statistic), labels, spell, is_date)


@dataclass(frozen=True, eq=False)
class LongTable:
    blocks: Sequence[Block]

    @cached_property
    def _periods(self) -> list[str]:
        names = (block.clock.period_name for block in self.blocks if block.clock)
        return list(dict.fromkeys(filter(None, names)))

    @cached_property
    def _dimensions(self) -> list[str]:
        return list(dict.fromkeys(dim.name for block in self.blocks for dim in block.dims))

    @cached_property
    def _settings(self) -> list[str]:
        return list(dict.fromkeys(name for block in self.blocks for name in block.settings))

    @cached_property
    def columns(self) -> list[str]:
        first, last = ["scenario", "variable", "year", *self._periods], ["statistic", "value"]
        return [*first, *free_names([*self._dimensions, *self._settings], first + last), *last]

    def __len__(self) -> int:
        return sum(math.prod(block.shape) * len(block.statistics) for block in self.blocks)

    def rows(self, spell: Spelling = str) -> Iterator[Row]:
        """The rows, with each text passed through `spell` and None in the empty cells."""
        return chain.from_iterable(self._rows_of(block, spell) for block in self.blocks)

    def _rows_of(self, block: Block, spell: Spelling) -> Iterator[Row]:
        head = (spell(block.scenario), spell(block.variable))
        settings = tuple(
            label_cell(block.settings[name], spell) if name in block.settings else None
            for name in self._settings
        )
        own = [dim.name for dim in block.dims]
        places = [own.index(name) if name in own else None for name in self._dimensions]
        keys = [
            (*(None if place is None else cell[place] for place in places), *settings)
            for cell in label_cells(block.dims, spell)
        ]
        names = block.statistic_names
        values = zip(*(block.cells(name, spell) for name in names), strict=True)
        spelt = [spell(name) for name in names]
        for date in self._dates(block.clock):
            for key in keys:
                start = head + date + key
                for end in zip(spelt, next(values), strict=True):
                    yield start + end

    def _dates(self, clock: Clock | None) -> list[Row]:
        if clock is None:
            return [(None,) * (1 + len(self._periods))]
        own = [name == clock.period_name for name in self._periods]
        return [
            (clock.year(step), *(clock.period(step) if is_own else None for is_own in own))
            for step in range(clock.steps)
        ]

    def to_frame(self) -> pd.DataFrame:
        """The table for pandas. `value` is always a number, and infinity for `never`.

        If any value is `never`, a label or a date, a last column `value_text` spells it.
        """
        import pandas as pd

        *keys, values = list(zip(*self.rows(), strict=True)) or [()] * len(self.columns)
        frame = pd.DataFrame(dict(zip(self.columns, map(key_array, keys), strict=False)))
        texts = [str(value) if isinstance(value, str) else None for value in values]
        numbers = list(map(_as_number, values))
        frame["value"] = np.array(numbers, dtype=np.float64)
        if any(texts):
            frame[free_names(["value_text"], self.columns)[0]] = pd.array(texts, dtype="string")
        return frame


def _as_number(cell: Cell) -> float | None:
    if isinstance(cell, DateText):
        return cell.serial
    if isinstance(cell, str):
        return math.inf if cell == NEVER else None
    return cell


def key_array(cells: Sequence[Cell]) -> object:
    """A pandas column of labels, in which whole numbers stay whole beside empty cells."""
    import pandas as pd

    kinds = set(map(type, cells))
    dtype = "string" if str in kinds else "Float64" if float in kinds else "Int64"
    return pd.array(cells, dtype=dtype)


def free_names(wanted: Iterable[str], taken: Collection[str]) -> list[str]:
    """Column names, with `_` added to any that is in use."""
    names: list[str] = []
    for name in wanted:
        while name in taken or name in names:
            name += "_"
        names.append(name)
    return names


def label_cell(label: Label, spell: Spelling = str) -> Cell:
    if isinstance(label, str):
        return spell(label)
    number = float(label)
    return int(number) if number.is_integer() and abs(number) < 1e16 else number


def label_cells(dims: Iterable[Dim], spell: Spelling = str) -> list[Row]:
    """The labels of every cell, in the order of an array's elements."""
    return list(product(*([label_cell(label, spell) for label in dim.labels] for dim in dims)))


def cells_of(
    values: Array, labels: Dim | None = None, spell: Spelling = str, is_date: bool = False
) -> list[Cell]:
    flat = np.ravel(values) + 0.0  # Adding zero turns -0.0 into 0.0.
    cells: list[Cell] = flat.tolist()
    if labels is not None:
        named = {float(i): label_cell(label, spell) for i, label in enumerate(labels.labels)}
        return [named.get(position) for position in flat.tolist()]
    if is_date:
        cells = [DateText(serial) for serial in flat.tolist()]
    for index in np.flatnonzero(~np.isfinite(flat)).tolist():
        cells[index] = NEVER if flat[index] > 0 else None
    return cells
