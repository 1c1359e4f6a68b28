"""The charts of a report. Each takes its form from its figures."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from pdsl.analysis.reporting import Request
from pdsl.diagnostics import PdslError, error
from pdsl.ir.nodes import label_text
from pdsl.ir.program import Array
from pdsl.report.authored.entries import Entry, by_formula, style_among
from pdsl.report.describe.charts import curves, fan, is_curve, pyramid
from pdsl.report.describe.selection import (
    Slice,
    axis_name,
    axis_numbers,
    axis_texts,
    cell_count,
    cross_dims,
    has_fan,
    in_words,
)
from pdsl.report.document import (
    Bars,
    Chart,
    Curves,
    HeatMap,
    Histogram,
    Item,
    Line,
    Mark,
    Paragraph,
)
from pdsl.report.numbers import Style, style_for
from pdsl.report.scales import captioned, round_step
from pdsl.report.table import Block
from pdsl.syntax.template import Placeholder

_MOST_LINES, _MOST_BARS, _MOST_MARKS = 8, 40, 8
_BINS = 40
_TAIL = 0.5
"""The percentage at each end that a histogram may leave out, lest a few paths flatten the rest."""


def chart_of(
    placeholder: Placeholder, entries: Sequence[Entry], paths_of: Callable[[Request], Array]
) -> list[Item]:
    blocks, notes = [entry.block for entry in entries], list[Paragraph]()
    if any(block.labels or block.is_condition for block in blocks):
        raise _refusal(placeholder, "a chart needs numbers", "Show these in a table.")
    is_spread = not placeholder.is_frontier and all(has_fan(b) and not b.shape for b in blocks)
    drawn = [paths_of(e.request) if is_spread else e.block.values("mean") for e in entries]
    if not any(np.isfinite(values).any() for values in drawn):
        raise _refusal(placeholder, "there is no number here to draw", "Show it in a table.")
    chart: Chart
    if placeholder.is_frontier:
        chart = _frontier(placeholder, *by_formula(entries))
    elif _differ_in_units(blocks):
        raise _refusal(placeholder, "these differ in their units", "Give each a chart of its own.")
    elif is_spread:
        chart, notes = _histogram(entries, drawn)
    else:
        chart = _plain(placeholder, entries, style_among(entries))
    shows_spread = is_spread or (isinstance(chart, Curves) and chart.bands)
    if not shows_spread and any(map(has_fan, blocks)):
        notes.append(Paragraph("The figures are means over the paths.", "quiet"))
    return [replace(chart, title=placeholder.caption or _title(entries, placeholder)), *notes]


def _differ_in_units(blocks: Sequence[Block]) -> bool:
    """A plain number goes with anything but a date."""
    units = {(block.unit, block.display == "%") for block in blocks if block.unit or block.display}
    return len(units) > 1 or len({block.is_date for block in blocks}) > 1


def _refusal(placeholder: Placeholder, message: str, remedy: str) -> PdslError:
    return error("E809", message, placeholder.span, remedy)


def _title(entries: Sequence[Entry], placeholder: Placeholder) -> str:
    """The formulas, and the scenario if just one is named."""
    headings = dict.fromkeys(entry.block.variable for entry in entries)
    title = next(iter(headings)) if placeholder.is_frontier else "; ".join(headings)
    return title + f", {entries[0].block.scenario}" * (len(placeholder.scenarios) == 1)


def _own(entry: Entry, entries: Sequence[Entry]) -> list[str]:
    """The words that tell an entry from the others."""
    several = len({each.block.scenario for each in entries}) > 1
    block = entry.block
    return [block.variable] * (len(by_formula(entries)) > 1) + [block.scenario] * several


def _label(*parts: str) -> str:
    return ", ".join(filter(None, parts))


def _slices(block: Block) -> list[Slice]:
    return [Slice(block, cell) for cell in product(*(range(d.size) for d in cross_dims(block)))]


def _plain(placeholder: Placeholder, entries: Sequence[Entry], style: Style) -> Chart:
    blocks = [entry.block for entry in entries]
    first = max(blocks, key=lambda block: bool(block.shape))
    if len(blocks) == 1 and (by_age := pyramid(first, style, "")):
        return by_age
    lines = sum(map(cell_count, blocks))
    if first.shape and is_curve(first) and lines <= _MOST_LINES:
        return _lines(placeholder, entries, first, style)
    if len(blocks) == 1 and len(first.shape) == 2:
        return _heat_map(first, style)
    if not any(b.clock for b in blocks) and sum(math.prod(b.shape) for b in blocks) <= _MOST_BARS:
        return _bars(entries, style)
    remedy = "Show a total, pick some cells, or give each formula a chart of its own."
    raise _refusal(placeholder, "these are too many figures for one chart", remedy)


def _lines(
    placeholder: Placeholder, entries: Sequence[Entry], first: Block, style: Style
) -> Curves:
    """A single figure beside them is a level line. One uncertain series becomes a fan."""
    along, lines = axis_numbers(first), []
    assert along is not None
    for entry in entries:
        block, own = entry.block, _own(entry, entries)
        if not block.shape:
            lines.append(Line(_label(*own), along, np.full(along.shape, block.values("mean"))))
        elif (x := axis_numbers(block)) is not None and _axis(block) == _axis(first):
            lines += [Line(_label(*own, s.label), x, s.values("mean")) for s in _slices(block)]
        else:
            message = f"these run along `{axis_name(first)}` and along `{axis_name(block)}`"
            raise _refusal(placeholder, message, "Give each a chart of its own.")
    sampled = [entry.block for entry in entries if "se" in entry.block.statistics]
    if sampled == [entries[0].block] == [first] and cell_count(first) == 1:
        chart = fan(_slices(first)[0], style)
        others = [replace(line, yardstick=len(lines) == 2) for line in lines[1:]]
        chart = replace(chart, lines=[*chart.lines, *others])
    else:
        chart = curves(first, "", lines, style)
    return replace(chart, title="", x_label=in_words(chart.x_label))


def _axis(block: Block) -> tuple[bool, str]:
    return block.clock is not None, axis_name(block)


def _heat_map(block: Block, style: Style) -> HeatMap:
    """Time runs across."""
    (dim,) = cross_dims(block)
    axes = [(axis_name(block), axis_texts(block)), (dim.name, list(map(label_text, dim.labels)))]
    values = block.values("mean")
    (down, rows), (across, columns) = axes[::-1] if block.clock else axes
    values = values.T if block.clock else values
    return HeatMap("", in_words(down), rows, in_words(across), columns, values, style, block.unit)


def _bars(entries: Sequence[Entry], style: Style) -> Bars:
    labels, values = [], []
    for entry in entries:
        block = entry.block
        cells = product(*(map(label_text, dim.labels) for dim in block.dims))
        labels += [_label(*cell, *_own(entry, entries)) for cell in cells]
        values += block.values("mean").ravel().tolist()
    return Bars("", labels, {"value": values}, style, unit=entries[0].block.unit)


def _histogram(
    entries: Sequence[Entry], paths: Sequence[Array]
) -> tuple[Histogram, list[Paragraph]]:
    finite = [values[np.isfinite(values)] for values in paths]
    pooled = np.concatenate(finite)
    low, high = np.percentile(pooled, [_TAIL, 100 - _TAIL])
    width = round_step(max(high - low, 1e-9 * abs(high), 1e-300) / _BINS, fine=True)
    if is_whole := bool(np.all(pooled == np.round(pooled))):
        width = math.ceil(width)
    start, end = math.floor(low / width), math.floor(high / width) + 1
    edges = np.arange(start, end + 1) * width - 0.5 * is_whole
    shares = {
        _label(*_own(entry, entries)): np.histogram(kept, edges)[0] / len(values)
        for entry, kept, values in zip(entries, finite, paths, strict=True)
    }
    block, style, marks = entries[0].block, style_among(entries), {}
    if is_whole and not block.is_date:
        style = style_for(pooled, block.display)
    if len(entries) == 1:
        for name, words in (("p5", "5%"), ("p50", "median"), ("p95", "95%")):
            if name in block.statistics:
                marks[f"{words}: {style.text(float(block.values(name)))}"] = float(
                    block.values(name)
                )
    outside, percent = max(1 - float(each.sum()) for each in shares.values()), Style("%", 1)
    note = (
        f"{'Up to ' * (len(entries) > 1)}{percent.text(outside)} of the paths lie outside the chart"
    )
    note += ", or have no value." if len(pooled) < sum(map(len, paths)) else "."
    chart = Histogram("", edges, shares, style, marks, block.unit)
    return chart, [Paragraph(note, "quiet")] * (outside > 1e-9)


def _frontier(placeholder: Placeholder, ups: Sequence[Entry], acrosses: Sequence[Entry]) -> Curves:
    """Points along the first axis of both formulas, or else one for each scenario."""
    lines, marks = [], []
    for up, across in zip(ups, acrosses, strict=True):
        y, x = up.block, across.block
        if (y.dims, y.clock) != (x.dims, x.clock):
            remedy = "Give both the same dimensions, as by picking a cell or a year of one."
            raise _refusal(placeholder, "these two do not pair off point by point", remedy)
        if not y.shape:
            marks.append(Mark(y.scenario, float(x.values("mean")), float(y.values("mean"))))
            continue
        for part in _slices(y):
            places = Slice(x, part.cell).values("mean"), part.values("mean")
            lines.append(Line(_label(*_own(up, ups), part.label), *places))
    if len(lines) > _MOST_LINES:
        remedy = "Pick some of the cells, or fewer scenarios."
        raise _refusal(placeholder, "these are too many lines for one chart", remedy)
    if len(lines) == 1:
        texts = axis_texts(y)
        lead = f"{axis_name(y)} " if y.dims and y.dims[0].is_numeric else ""
        for at in range(len(texts)) if len(texts) <= _MOST_MARKS else (0, -1):
            marks.append(Mark(lead + texts[at], float(lines[0].x[at]), float(lines[0].y[at])))
    x_style = style_among(acrosses)
    return Curves(
        "",
        lines,
        style_among(ups),
        marks=[mark for mark in marks if math.isfinite(mark.x + mark.y)],
        unit=y.unit,
        x_label=captioned(x.variable, replace(x_style, display=None), x.unit),
        x_style=x_style,
        is_scatter=True,
    )
