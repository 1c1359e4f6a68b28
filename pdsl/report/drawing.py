"""Draws each kind of chart on matplotlib axes."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, MaxNLocator

from pdsl.diagnostics import printable
from pdsl.ir.program import Array
from pdsl.report.document import Bars, Chart, Curves, HeatMap, Histogram, Pyramid
from pdsl.report.numbers import Style
from pdsl.report.palette import BAND_COLOURS, CENTRAL_COLOUR, INK, LINE_COLOURS
from pdsl.report.scales import tick_style, x_ticks

_MOST_MARKED_POINTS = 12
_MOST_HEAT_LABELS = 12
_LONGEST_LABEL = 60
_FAN_COLOURS = (CENTRAL_COLOUR, LINE_COLOURS[0], LINE_COLOURS[2], LINE_COLOURS[3])
_DASHES = ("-", "-", "--", "-.", ":")

Legend = list[tuple[Artist, str]]


def draw(chart: Chart, axes: Axes) -> None:
    match chart:
        case Curves():
            legend = _curves(chart, axes)
        case Pyramid():
            legend = _pyramid(chart, axes)
        case Bars():
            legend = _bars(chart, axes)
        case HeatMap():
            legend = _heat_map(chart, axes)
        case Histogram():
            legend = _histogram(chart, axes)
    if len(legend) > 1:
        _legend(legend, axes)


def _label(text: str) -> str:
    text = printable(text)
    return text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"


def _legend(legend: Legend, axes: Axes) -> None:
    """Above the plot, where it hides nothing, in as many columns as fit."""
    labels = [_label(label) for _, label in legend]
    inches = 1.1 * axes.get_position().width * axes.figure.bbox.width / axes.figure.dpi
    widths = [0.5 + 0.065 * len(label) for label in labels]
    columns = len(labels) if sum(widths) <= inches else max(1, int(inches / max(widths)))
    handles = [artist for artist, _ in legend]
    axes.legend(handles, labels, loc="lower left", bbox_to_anchor=(0, 1), ncols=columns)


def _ticks(
    axis: Axis, style: Style, whole: bool = False, signed: bool = True, with_scale: bool = False
) -> None:
    steps = [1, 2, 5, 10] if whole else [1, 2, 2.5, 5, 10]
    axis.set_major_locator(MaxNLocator(nbins=7, steps=steps, integer=whole))

    def text(value: float, _: int) -> str:
        places = axis.get_majorticklocs()
        step = float(places[1] - places[0]) if len(places) > 1 else 1.0
        ticks = tick_style(style, step)
        value = 0.0 if abs(value) < step * 1e-6 else value if signed else abs(value)
        return ticks.full_text(value) if with_scale else ticks.text(value)

    axis.set_major_formatter(FuncFormatter(text))


def _drawable(values: Array) -> Array:
    """`never` is a gap, like a blank."""
    return np.where(np.abs(values) < 1e300, values, np.nan)


def _curves(chart: Curves, axes: Axes) -> Legend:
    bands: Legend = []
    for band, colour in zip(chart.bands[::-1], BAND_COLOURS[::-1], strict=False):
        colour = colour if len(chart.bands) > 1 else BAND_COLOURS[-2]
        area = axes.fill_between(band.x, _drawable(band.low), _drawable(band.high), lw=0, fc=colour)
        area.set_zorder(1 - len(bands) / 10)
        bands.append((area, band.label))
    lines: Legend = []
    for number, line in enumerate(chart.lines):
        colour, dashes = LINE_COLOURS[number % len(LINE_COLOURS)], _DASHES[number % len(_DASHES)]
        if len(chart.bands) > 1 or (chart.bands and len(chart.lines) > 1):
            colour = _FAN_COLOURS[number % len(_FAN_COLOURS)]
        if line.yardstick:
            colour, dashes = INK, ":"
        y = _drawable(line.y)
        (drawn,) = axes.plot(
            line.x,
            y,
            color=colour,
            linestyle=("-.", "--")[number % 2] if line.secondary else dashes,
            linewidth=1.2 if line.secondary else 2,
            marker="o" if np.isfinite(y).sum() <= _MOST_MARKED_POINTS else "",
            markersize=0 if line.secondary else 3.5,
            zorder=3.5 if line.secondary else 3,
            clip_on=False,
        )
        lines.append((drawn, line.label))
    if chart.y_range:
        axes.update_datalim([(0, y) for y in chart.y_range], updatex=False)
    if chart.is_scatter:
        axes.update_datalim([(mark.x, mark.y) for mark in chart.marks])
        axes.margins(x=0.06, y=0.1)
        _ticks(axes.xaxis, chart.x_style, with_scale=True)  # The title has only the other scale.
    else:
        axes.margins(x=0)
        ticks = x_ticks(chart, *axes.get_xlim(), most=11)
        axes.set_xticks(list(ticks), list(ticks.values()))
    _mark(chart, axes)
    _include_zero(axes)
    _ticks(axes.yaxis, chart.style)
    axes.set_xlabel(printable(chart.x_label))
    axes.grid(axis="y")
    return lines + bands


def _mark(chart: Curves, axes: Axes) -> None:
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    for mark in chart.marks:
        axes.plot(mark.x, mark.y, "o", color=CENTRAL_COLOUR, mec="white", ms=7, zorder=4)
        share = (mark.x - left) / (right - left)
        above = mark.y < top - (top - bottom) / 8
        axes.annotate(
            printable(mark.label),
            (mark.x, mark.y),
            xytext=(0, 9 if above else -10),
            textcoords="offset points",
            ha="left" if share < 0.12 else "right" if share > 0.88 else "center",
            va="bottom" if above else "top",
            color=INK,
            fontweight="bold",
            bbox={"boxstyle": "round,pad=0.25", "fc": "white", "ec": "none", "alpha": 0.85},
        )


def _include_zero(axes: Axes) -> None:
    """Start at zero where that costs little room, and show where a path crosses it."""
    low, high = axes.dataLim.intervaly
    if 0 <= low <= high / 3 and np.isfinite(high):
        axes.set_ylim(bottom=0)
    elif low < 0 < high:
        axes.axhline(0, color=INK, linewidth=0.7, zorder=2)


def _pyramid(chart: Pyramid, axes: Axes) -> Legend:
    height = float(chart.ages[1] - chart.ages[0])
    edges = np.append(chart.ages, chart.ages[-1] + height)
    legend: Legend = []

    def stairs(values: Array, **look: object) -> Artist:
        return axes.stairs(values, edges, orientation="horizontal", **look)  # type: ignore[arg-type]

    for side, sign in enumerate((-1, 1)):
        bars = stairs(sign * chart.values[:, side], fill=True, color=BAND_COLOURS[-1])
        legend = [(bars, chart.label)]
        if chart.spread:
            label, low, high = chart.spread
            lowest = sign * low[:, side]
            look = {"fill": True, "color": LINE_COLOURS[0], "alpha": 0.25, "linewidth": 0}
            legend.append((stairs(sign * high[:, side], baseline=lowest, **look), label))
        if chart.outline:
            label, values = chart.outline
            line = stairs(sign * values[:, side], baseline=None, color=CENTRAL_COLOUR, lw=1.3)
            legend.append((line, label))
        name, align = _label(chart.sides[side]), ("left", "right")[side]
        place = (0.01, 0.99)[side]
        axes.text(place, 0.98, name, transform=axes.transAxes, ha=align, va="top", weight="bold")
    reach = float(np.abs(axes.dataLim.intervalx).max()) * 1.05 or 1.0
    axes.set(xlim=(-reach, reach), ylim=(edges[0], edges[-1]), ylabel=_label(chart.age_name))
    axes.axvline(0, color="white", linewidth=1)
    _ticks(axes.xaxis, chart.style, signed=False)
    _ticks(axes.yaxis, Style(grouped=False), whole=True)
    axes.grid(axis="x")
    return legend


def _bars(chart: Bars, axes: Axes) -> Legend:
    legend: Legend = []
    rows = np.arange(len(chart.labels))
    lengths = np.nan_to_num(_drawable(np.array([*chart.values.values()])) - chart.origin)
    # Bars that point the same way share their row, so that neither hides the other.
    shared = np.maximum((lengths >= 0).sum(axis=0), (lengths < 0).sum(axis=0)) > 1
    thickness = np.where(shared, 0.84 / len(lengths), 0.62)
    for side, (name, numbers) in enumerate(chart.values.items()):
        places = rows + shared * thickness * (side - (len(lengths) - 1) / 2)
        colour = LINE_COLOURS[side % len(LINE_COLOURS)]
        bars = axes.barh(places, lengths[side], thickness, left=chart.origin, color=colour)
        axes.bar_label(bars, [chart.style.text(value) for value in numbers], padding=3, size=8.5)
        legend += [(bar, name) for bar in bars[:1]]
    axes.use_sticky_edges = False
    axes.margins(x=0.12)
    axes.axvline(chart.origin, color=INK, linewidth=0.8)
    axes.set_yticks(rows, [_label(label) for label in chart.labels])
    axes.invert_yaxis()
    axes.spines["bottom"].set_visible(False)
    _ticks(axes.xaxis, chart.style)
    axes.grid(axis="x")
    return legend


def _histogram(chart: Histogram, axes: Axes) -> Legend:
    legend: Legend = []
    for number, (label, shares) in enumerate(chart.shares.items()):
        colour = LINE_COLOURS[number % len(LINE_COLOURS)]
        if len(chart.shares) == 1:
            axes.stairs(shares, chart.edges, fill=True, color=BAND_COLOURS[-1])
        legend.append((axes.stairs(shares, chart.edges, color=colour, linewidth=1.5), label))
    axes.margins(x=0, y=0.1 * (1 + len(chart.marks)))
    for number, (label, value) in enumerate(chart.marks.items()):
        if chart.edges[0] <= value <= chart.edges[-1]:
            height, place = 0.97 - 0.08 * number, axes.get_xaxis_transform()
            axes.axvline(value, ymax=height, color=CENTRAL_COLOUR, linewidth=1.2)
            spot = (value, height)
            axes.annotate(printable(label), spot, (4, 0), place, "offset points", va="top")
    _ticks(axes.xaxis, chart.style, whole=chart.edges[1] - chart.edges[0] >= 1)
    _ticks(axes.yaxis, Style("%"))
    axes.set_ylabel("Share of the paths")
    axes.grid(axis="y")
    return legend


def _heat_map(chart: HeatMap, axes: Axes) -> Legend:
    values = np.ma.masked_invalid(chart.values)
    mesh = axes.pcolormesh(values, cmap="Blues")
    _cell_labels(axes.xaxis, chart.columns)
    _cell_labels(axes.yaxis, chart.rows)
    axes.set(xlabel=_label(chart.column_name), ylabel=_label(chart.row_name))
    axes.invert_yaxis()
    if max(values.shape) > _MOST_HEAT_LABELS:
        _ticks(axes.figure.colorbar(mesh, ax=axes).ax.yaxis, chart.style)
        return []
    dark = np.ma.filled(values > values.min() + 0.6 * (values.max() - values.min()), False)
    for (row, column), value in np.ndenumerate(chart.values):
        colour = "white" if dark[row, column] else INK
        text = chart.style.text(value)
        axes.text(column + 0.5, row + 0.5, text, ha="center", va="center", color=colour)
    return []


def _cell_labels(axis: Axis, labels: Sequence[str]) -> None:
    stride = -(-len(labels) // _MOST_HEAT_LABELS)
    axis.set_ticks(np.arange(0, len(labels), stride) + 0.5, list(map(_label, labels[::stride])))
