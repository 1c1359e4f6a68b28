"""Charts drawn with characters, so that they read without colour too."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from rich.cells import cell_len

from pdsl.ir.program import Array
from pdsl.report.document import Bars, Curves, HeatMap
from pdsl.report.numbers import Style
from pdsl.report.scales import chart_title, finite_range, round_step, tick_style, x_ticks
from pdsl.report.terminal.grids import grid_lines
from pdsl.report.terminal.screen import Line, Screen, padded, spaces, width_of

_FAN_ROWS = 16
_LINE_ROWS = 8
_MOST_BANDS = 2
_WIDEST_PLOT = 90
_COLOURS = ("bright_yellow", "cyan", "magenta", "green", "red", "blue")

Canvas = list[Line]


def curves_lines(chart: Curves, screen: Screen) -> Iterator[Line]:
    glyphs = screen.glyphs
    bands = chart.bands[-_MOST_BANDS:]
    lines = [line for line in chart.lines if not (bands and line.secondary)]
    left_out, lines = lines[len(glyphs.points) :], lines[: len(glyphs.points)]
    heights = [*(line.y for line in lines), *(e for b in bands for e in (b.low, b.high))]
    yield from screen.wrap(chart_title(chart), style="bold")
    extent = finite_range(heights)
    across = finite_range([*(line.x for line in lines), *(band.x for band in bands)])
    if extent is None or across is None:
        return
    levels, labels = _levels(*extent, _FAN_ROWS if bands else _LINE_ROWS, chart.style)
    margin = max(map(len, labels))
    xs = np.linspace(*across, min(screen.width - margin - 3, _WIDEST_PLOT))
    canvas: Canvas = [[(" ", "")] * len(xs) for _ in levels]
    legend = []
    for band, shade in zip(bands, glyphs.shades, strict=False):
        low, high = _rows(band.x, band.low, xs, levels), _rows(band.x, band.high, xs, levels)
        _paint(canvas, low, high, (shade, "blue"))
        legend.append((shade, "blue", band.label))
    is_fan = bool(bands) and sum(not line.yardstick for line in lines) == 1
    for number, line in reversed(list(enumerate(lines))):
        # A fan is tall beside its central path, so half blocks give that twice the detail.
        marks = glyphs.halves if is_fan and number == 0 else glyphs.points[number] * 2
        colour = _COLOURS[number % len(_COLOURS)]
        _trace(canvas, _rows(line.x, line.y, xs, levels), marks, colour)
        legend.insert(0, (marks[0], colour, line.label))
    for label, row in zip(labels[::-1], canvas[::-1], strict=True):
        axis = f"{label:>{margin}} {glyphs.tick if label else glyphs.axis}"
        yield [(axis, "dim"), *row]
    yield from _foot(chart, xs, margin + 1, screen)
    if len(legend) > 1:
        yield from _legend(legend, margin + 2, screen)
    if left_out:
        yield from screen.wrap(f"Lines not drawn: {len(left_out)}.", style="dim")


def _levels(low: float, high: float, rows: int, style: Style) -> tuple[Array, list[str]]:
    """The value of each row, from the bottom, with a round label on every other row."""
    low = 0.0 if 0 < low <= high / 5 else low
    step = round_step((high - low) / (rows / 2), fine=True) / 2
    first, last = round(low / step), round(high / step)
    levels = np.arange(first, max(last, first + 1) + 1, dtype=np.float64) * step
    ticks = tick_style(style, 2 * step)
    return levels, [ticks.text(v) if (first + i) % 2 == 0 else "" for i, v in enumerate(levels)]


def _rows(x: Array, y: Array, xs: Array, levels: Array) -> Array:
    """The height in rows in each column, or NaN where there is no value."""
    order = np.argsort(x)
    known = np.where(np.isfinite(y), y, np.nan)[order]
    values = np.interp(xs, x[order], known, left=np.nan, right=np.nan)
    # A value between two blanks would vanish in the interpolation.
    columns = np.rint(np.interp(x[order], xs, np.arange(len(xs)))).astype(int)
    values[columns] = np.where(np.isnan(values[columns]), known, values[columns])
    rows = (values - levels[0]) / (levels[1] - levels[0])
    return np.asarray(np.clip(rows, -0.4, len(levels) - 0.6))


def _paint(canvas: Canvas, low: Array, high: Array, ink: tuple[str, str]) -> None:
    for column in np.flatnonzero(np.isfinite(low + high)):
        for row in range(round(float(low[column])), round(float(high[column])) + 1):
            canvas[row][column] = ink


def _trace(canvas: Canvas, rows: Array, marks: str, colour: str) -> None:
    """`marks` are the characters for the lower and the upper half of a row."""
    for column in np.flatnonzero(np.isfinite(rows)):
        row = round(float(rows[column]))
        canvas[row][column] = (marks[int(rows[column] > row)], colour)


def _foot(chart: Curves, xs: Array, margin: int, screen: Screen) -> Iterator[Line]:
    glyphs = screen.glyphs
    axis, labels = [glyphs.rule] * len(xs), ""
    for place, label in x_ticks(chart, xs[0], xs[-1], len(xs) / 9).items():
        column = int(np.argmin(abs(xs - place)))
        start = min(margin + 1 + column - len(label) // 2, screen.width - len(label))
        if start > len(labels):
            axis[column], labels = glyphs.foot, labels.ljust(start) + label
    yield [(" " * margin + glyphs.corner + "".join(axis), "dim")]
    yield [(labels, "dim")]
    if chart.x_label:
        yield [(screen.safe(chart.x_label).center(len(xs) + 2 * margin)[: screen.width], "dim")]


def _legend(entries: Sequence[tuple[str, str, str]], margin: int, screen: Screen) -> Iterator[Line]:
    line: Line = []
    for glyph, colour, label in entries:
        entry = [(glyph, colour), (f" {screen.safe(label)}   ", "")]
        if line and margin + width_of(line + entry) - 3 > screen.width:
            yield spaces(margin) + line
            line = []
        line += entry
    yield spaces(margin) + line


def bars_lines(chart: Bars, screen: Screen) -> Iterator[Line]:
    yield from screen.wrap(chart_title(chart), style="bold")
    values = np.array(list(chart.values.values()), dtype=np.float64)
    low, high = finite_range([values, np.array([chart.origin])], pad=False) or (0.0, 0.0)
    names = [screen.safe(name) for name in chart.values]
    texts = [[chart.style.text(value) for value in side] for side in values.tolist()]
    widths = [max(map(cell_len, [name, *side])) for name, side in zip(names, texts, strict=True)]
    margin = min(max([1, *(cell_len(screen.safe(n)) for n in chart.labels)]), screen.width // 3)
    room = max(screen.width - margin - sum(widths) - 2 * len(widths) - 3, 10)

    def column(value: float) -> int:
        return round((value - low) / ((high - low) or 1) * (room - 1))

    def figures(cells: Sequence[str]) -> str:
        return "".join(f"  {cell:>{width}}" for cell, width in zip(cells, widths, strict=True))

    inks = list(zip(screen.glyphs.bars, ("cyan", "yellow"), strict=True))
    origin = column(chart.origin)
    if len(names) > 1:
        yield [(" " * margin + figures(names), "bold")]
    for row, label in enumerate(chart.labels):
        bar = [(" ", "")] * room
        # The longer bar goes first, so that a shorter one on the same side stays visible.
        for side in np.argsort(-abs(values[:, row] - chart.origin)):
            if math.isfinite(value := values[side, row]):
                start, stop = sorted((origin, column(value)))
                bar[start : stop + 1] = [inks[side % 2]] * (stop + 1 - start)
        bar[origin] = (screen.glyphs.axis, "dim")
        *earlier, last = screen.wrap(label, margin)
        yield from earlier
        yield [*padded(last, margin), (figures([side[row] for side in texts]) + "  ", ""), *bar]
    if len(names) > 1:
        yield from _legend([(*i, n) for i, n in zip(inks, names, strict=False)], margin + 2, screen)


def heat_lines(chart: HeatMap, screen: Screen) -> Iterator[Line]:
    """The figures themselves, since a terminal's shades cannot be read off a scale."""
    yield from screen.wrap(chart_title(chart), style="bold")
    yield from grid_lines(chart.as_grid(), screen)
