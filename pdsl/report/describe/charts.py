"""Which chart suits a result."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pdsl.ir.nodes import label_text
from pdsl.ir.program import Array
from pdsl.report.describe.selection import (
    MOST_FANS,
    Slice,
    axis_name,
    axis_numbers,
    axis_texts,
    cell_count,
    chosen_cells,
    has_fan,
)
from pdsl.report.describe.tables import Variable
from pdsl.report.document import Band, Bars, Chart, Curves, Line, Mark, Pyramid
from pdsl.report.numbers import Style, style_for, style_of
from pdsl.report.scales import finite_range
from pdsl.report.table import Block

_MOST_LINES = 8
_MOST_BARS = 20
_FEWEST_AGES = 4
_LEAST_PEAK = 0.05
_NORMAL_975 = 1.959964


def charts_of(variable: Variable) -> Iterator[Chart]:
    """The charts of a variable, the most telling one first. They are made as they are asked for."""
    first, style = variable[0], style_of(variable)
    if not first.shape or style.words or not np.isfinite(first.values("mean")).any():
        return
    blocks = variable[:MOST_FANS]
    if len(variable) > 1 and cell_count(first) <= 2 and is_curve(first):
        yield from (_comparison(variable, cell, style) for cell in chosen_cells(first, 2))
        if len(variable) * cell_count(first) > MOST_FANS:
            return
        blocks = list(filter(has_fan, variable))
    for block in blocks:
        scenario = block.scenario if len(variable) > 1 else ""
        if by_age := pyramid(block, style, scenario):
            yield by_age
        elif not is_curve(block):
            yield from _bars(block, style, scenario)
        elif "se" in block.statistics and cell_count(block) <= MOST_FANS:
            for cell in chosen_cells(block, MOST_FANS):
                shared = _shared_range(variable, cell) if scenario else None
                yield replace(fan(Slice(block, cell), style, scenario), y_range=shared)
        else:
            yield _lines(block, style, scenario)


def with_yardstick(chart: Chart, variable: Variable, variables: Sequence[Variable]) -> Chart:
    """Add to a fan a fixed output of the same kind and size: the next, or else an earlier one."""
    block = variable[0]
    is_amount = block.unit or block.display not in (None, "%")
    is_fan = len(variable) == 1 and has_fan(block) and not block.dims
    if not (isinstance(chart, Curves) and is_fan and is_amount):
        return chart
    edges = [edge for band in chart.bands for edge in (band.low, band.high)]
    place, x = [each[0] for each in variables].index(block), _x(block)
    for other, *rest in (*variables[place + 1 :], *reversed(variables[:place])):
        is_fixed = "se" not in other.statistics and other.clock in (block.clock, None)
        if is_fixed and not rest and _kind(other) == _kind(block):
            y = np.broadcast_to(other.values("mean"), x.shape)
            if _fits(y, edges):
                line = Line(other.variable, x, y, yardstick=True)
                return replace(chart, lines=[*chart.lines, line])
    return chart


def _kind(block: Block) -> object:
    return block.dims, block.unit, block.display, block.role == "flow"


def _fits(values: Array, edges: Sequence[Array]) -> bool:
    """Whether a line meets a fan, and leaves it at least half of the chart's height."""
    line, spread = finite_range([values], pad=False), finite_range(edges, pad=False)
    if not (line and spread) or line[1] < spread[0] or line[0] > spread[1]:
        return False
    return max(*line, *spread) - min(*line, *spread) <= 2 * (spread[1] - spread[0])


def is_curve(block: Block) -> bool:
    return block.shape[0] > 1 and axis_numbers(block) is not None


def _title(*parts: str) -> str:
    return ", ".join(filter(None, parts))


def _x(block: Block) -> Array:
    numbers = axis_numbers(block)
    assert numbers is not None
    return numbers


def curves(block: Block, title: str, lines: Sequence[Line], style: Style) -> Curves:
    if block.clock:
        per_year = block.clock.steps_per_year
        return Curves(title, lines, style, unit=block.unit, steps_per_year=per_year)
    x_style = Style(decimals=style_for(_x(block)).decimals, grouped=False)
    return Curves(title, lines, style, unit=block.unit, x_label=axis_name(block), x_style=x_style)


def _shared_range(variable: Variable, cell: tuple[int, ...]) -> tuple[float, float] | None:
    edges = (
        Slice(block, cell).values(name)
        for block in variable
        for _, *names in _spreads(block)
        for name in names
    )
    return finite_range(edges, pad=False)


def fan(part: Slice, style: Style, scenario: str = "") -> Curves:
    """Percentile bands with the central path, or an estimate with its sampling error."""
    block, x, mean = part.block, _x(part.block), part.values("mean")
    title = _title(block.variable, part.label, scenario)
    if not has_fan(block):
        margin = _NORMAL_975 * part.values("se")
        low, high = mean - margin, mean + margin
        if block.is_probability:
            low, high = np.clip(low, 0, 1), np.clip(high, 0, 1)
        line = Line("probability" if block.is_probability else "mean", x, mean)
        band = Band("sampling error (95%)", x, low, high)
        return replace(curves(block, title, [line], style), bands=[band])
    central = part.values("central") if "central" in block.statistics else mean * np.nan
    has_central = bool(np.isfinite(central).any())
    lines = [Line("central path", x, central)] if has_central else []
    lines.append(Line("mean", x, mean, secondary=has_central))
    bands = [
        Band(label, x, part.values(low), part.values(high)) for label, low, high in _spreads(block)
    ]
    marks = []
    if block.clock and (top := _peak(central)) is not None:
        label = _dated(block, central, top, style)
        marks.append(Mark(label, float(x[top]), float(central[top])))
    return replace(curves(block, title, lines, style), bands=bands, marks=marks)


def _spreads(block: Block) -> list[tuple[str, str, str]]:
    """Pairs of percentiles, the widest first. The far tails would flatten all the rest."""
    ordered = list(block.percentiles.items())
    pairs = list(zip(ordered[: len(ordered) // 2], reversed(ordered), strict=False))[-2:]
    return [(f"{a:g}% to {b:g}% of paths", low, high) for (a, low), (b, high) in pairs]


def _peak(values: Array) -> int | None:
    """The position of the highest value, if the path rises to it and falls from it."""
    if not np.isfinite(values).all():
        return None
    top = int(np.argmax(values))
    # A slight rise before a long fall would hide the fall from the reader.
    margin = max(1e-9 * abs(values[top]), _LEAST_PEAK * float(np.ptp(values)))
    return top if values[top] - margin > max(values[0], values[-1]) else None


def course(block: Block, style: Style, statistic: str) -> str:
    """A sentence on where the mean or the central path goes, if there is one and it moves."""
    if not block.clock or block.dims or not has_fan(block) or statistic not in block.statistics:
        return ""
    values = block.values(statistic)
    subject = "The mean" if statistic == "mean" else "The central path"
    # The highest of many means may be sampling noise, so only the central path has a peak.
    if statistic == "central" and (top := _peak(values)) is not None:
        return f"{subject} peaks at {_dated(block, values, top, style)}."
    if not np.isfinite(values[[0, -1]]).all():
        return ""
    if style.text(values[0]) == style.text(values[-1]):
        return ""
    start, end = (_dated(block, values, step, style) for step in (0, -1))
    return f"{subject} goes from {start} to {end}."


def _dated(block: Block, values: Array, step: int, style: Style) -> str:
    date = axis_texts(block)[step]
    return f"{style.full_text(values[step])} in {'year ' if len(date) < 4 else ''}{date}"


def _averaged(block: Block) -> str:
    return "mean" if has_fan(block) else ""


def _selected(shown: int, total: int, what: str) -> str:
    return f"{shown} of {total:,} {what}" if shown < total else ""


def _comparison(variable: Variable, cell: tuple[int, ...], style: Style) -> Curves:
    first, shown = variable[0], variable[:_MOST_LINES]
    lines = [Line(b.scenario, _x(b), Slice(b, cell).values("mean")) for b in shown]
    averaged = max(map(_averaged, variable))
    selected = _selected(len(shown), len(variable), "scenarios")
    title = _title(first.variable, Slice(first, cell).label, averaged, selected)
    return curves(first, title, lines, style)


def _lines(block: Block, style: Style, scenario: str) -> Curves:
    parts = [Slice(block, cell) for cell in chosen_cells(block, _MOST_LINES - 2)]
    lines = [Line(part.label or block.variable, _x(block), part.values("mean")) for part in parts]
    selected = _selected(len(parts), cell_count(block), "cells")
    return curves(block, _title(block.variable, scenario, _averaged(block), selected), lines, style)


def _bars(block: Block, style: Style, scenario: str) -> Iterator[Bars]:
    if block.clock or block.shape[0] > _MOST_BARS or len(block.dims) > 1:
        return
    title = _title(block.variable, scenario, _averaged(block))
    values = {block.variable: block.values("mean").tolist()}
    yield Bars(title, axis_texts(block), values, style, unit=block.unit)


def pyramid(block: Block, style: Style, scenario: str) -> Pyramid | None:
    """For an amount by age and a dimension of two labels: the last date against the first."""
    if len(block.dims) != 2 or block.display == "%":
        return None
    sides, ages = sorted(block.dims, key=lambda dim: dim.size)
    if sides.size != 2 or ages.size < _FEWEST_AGES or not ages.spacing:
        return None

    def at(step: int, statistic: str) -> Array:
        values = block.values(statistic)[step] if block.clock else block.values(statistic)
        return values if block.dims[0] is ages else values.T

    means = block.values("mean")
    is_amount = block.role == "stock" or (block.unit and "/" not in block.unit)
    if not is_amount or not np.isfinite(means).all() or (means < 0).any():
        return None
    dates = axis_texts(block) if block.clock else [""]
    spreads = _spreads(block)
    return Pyramid(
        _title(block.variable, scenario),
        ages.name,
        np.array(ages.labels, dtype=np.float64),
        (label_text(sides.labels[0]), label_text(sides.labels[1])),
        at(-1, "mean"),
        _title(dates[-1], _averaged(block)),
        style,
        block.unit,
        (dates[0], at(0, "mean")) if len(dates) > 1 else None,
        (spreads[0][0], at(-1, spreads[0][1]), at(-1, spreads[0][2])) if spreads else None,
    )
