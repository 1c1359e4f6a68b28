"""Titles, axes and table widths, in whatever they are drawn."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import groupby
from typing import TypeVar

import numpy as np

from pdsl.ir.program import Array, Clock
from pdsl.report.document import Chart, Curves, Grid
from pdsl.report.numbers import Style

T = TypeVar("T")


def captioned(name: str, style: Style, unit: str | None) -> str:
    caption = style.caption(unit)
    return f"{name} ({caption})" if caption else name


def chart_title(chart: Chart) -> str:
    return captioned(chart.title, chart.style, chart.unit)


def finite_range(arrays: Iterable[Array], pad: bool = True) -> tuple[float, float] | None:
    """The lowest and highest number. With `pad` they are moved apart if they all but coincide."""
    values = np.concatenate([np.empty(0), *map(np.ravel, arrays)])
    values = np.clip(values[np.isfinite(values)], -1e300, 1e300)
    if not values.size:
        return None
    low, high = float(values.min()), float(values.max())
    if pad and high - low <= max(1e-9 * abs(high), 1e-290):
        margin = abs(high) / 10 if abs(high) > 1e-280 else 1.0
        return (low - margin if low else 0.0), high + margin
    return low, high


def round_step(least: float, fine: bool = False) -> float:
    """The smallest round number that is at least `least`."""
    power = 10.0 ** math.floor(math.log10(least))
    factors = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10) if fine else (1, 2, 5, 10)
    return next(factor * power for factor in factors if factor * power >= least * (1 - 1e-9))


def tick_style(style: Style, step: float) -> Style:
    """A style with just the decimals that ticks `step` apart need."""
    scaled = step / style.scale
    exact = (n for n in range(12) if math.isclose(round(scaled, n), scaled, rel_tol=1e-6))
    return replace(style, decimals=next(exact, 0), is_probability=False, words=(), residue=0.0)


def date_text(clock: Clock, step: int) -> str:
    period = {4: f" Q{clock.period(step)}", 12: f"-{clock.period(step):02}"}
    return f"{clock.year(step)}{period.get(clock.steps_per_year, '')}"


def x_ticks(chart: Curves, low: float, high: float, most: float) -> dict[float, str]:
    """Round places between `low` and `high`, with their labels."""
    least, per_year = (high - low) / most, chart.steps_per_year
    step = round_step(least)
    if per_year > 1 or all(np.all(line.x == np.round(line.x)) for line in chart.lines):
        months = (n / 12 for n in (1, 3, 6) if n * per_year >= 12 and n / 12 >= least)
        step = next(months, max(step, 1.0))
    numbers = range(math.ceil(low / step - 1e-6), math.floor(high / step + 1e-6) + 1)
    places = [number * step for number in numbers]
    if per_year > 1 and step < 1:
        return {x: date_text(Clock(steps_per_year=per_year), round(x * per_year)) for x in places}
    return {x: tick_style(chart.x_style, step).full_text(x) for x in places}


def split_columns(
    groups: Iterable[Sequence[T]], width: Callable[[T], int], room: int
) -> list[list[T]]:
    """Fill each part of a table with whole groups. Divide a group only if it fits in no part."""
    parts: list[list[T]] = [[]]
    for group in groups:
        for number, column in enumerate(group):
            coming = [column] if number else group
            if parts[-1] and sum(map(width, [*parts[-1], *coming])) > room:
                parts.append([])
            parts[-1].append(column)
    return parts


def grid_parts(grid: Grid, widest: int) -> list[list[int]]:
    """The columns of each part of a table that is too wide for a sheet of paper.

    A column without a word in it, such as absent descriptions, is dropped.
    """
    widths = [column_width(grid, index) for index in range(len(grid.columns))]
    used = [i for i in range(len(widths)) if grid.is_numeric(i) or any(row[i] for row in grid.rows)]
    keys, rest = [i for i in used if i < grid.keys], [i for i in used if i >= grid.keys]
    room = widest - sum(widths[index] for index in keys)
    groups = [list(run) for _, run in groupby(rest, lambda i: grid.columns[i].group or i)]
    parts = ([*keys, *part] for part in split_columns(groups, widths.__getitem__, room))
    return list(filter(None, parts))


def column_width(grid: Grid, index: int, longest: int = 24) -> int:
    """The characters that a column needs, with its padding. Headings and sentences may wrap."""
    cells = [str(row[index]) for row in grid.rows]
    return 2 + min(max(map(len, [*re.split("[ _]", grid.columns[index].heading), *cells])), longest)
