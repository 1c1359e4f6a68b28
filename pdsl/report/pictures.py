"""Charts as matplotlib figures, PNG and SVG. No window is opened and no backend is chosen."""

import io
import re
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, zip_longest

import matplotlib.style
from matplotlib.figure import Figure

from pdsl.diagnostics import error, printable
from pdsl.report.document import Bars, Chart, Curves, Document, Pyramid
from pdsl.report.drawing import draw
from pdsl.report.palette import GRID, INK
from pdsl.report.scales import chart_title

_MOST_IN_OVERVIEW = 6
_DOTS_PER_INCH = 150
_LOOK = {
    # A `$` in a label is a currency, not the start of a formula.
    "text.parse_math": False,
    "text.color": INK,
    "font.size": 9.5,
    "axes.axisbelow": True,
    "axes.edgecolor": "#8793a0",
    "axes.labelcolor": INK,
    "axes.spines.left": False,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "grid.color": GRID,
    "legend.borderaxespad": 0.3,
    "legend.borderpad": 0.0,
    "legend.columnspacing": 1.4,
    "legend.frameon": False,
    "legend.handletextpad": 0.5,
    "xtick.color": "#8793a0",
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "ytick.left": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "pdsl",
}


@contextmanager
def _look(salt: str = "pdsl") -> Iterator[None]:
    """Our settings in place of the user's own, for as long as we draw."""
    with (
        matplotlib.style.context(["default", {**_LOOK, "svg.hashsalt": salt}]),
        warnings.catch_warnings(),
    ):
        # An SVG keeps its text as text, so the reader's fonts supply what ours lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def _height(chart: Chart) -> float:
    if isinstance(chart, Bars):
        return min(1.0 + 0.36 * len(chart.labels), 12)
    if isinstance(chart, Curves) and len(chart.lines) == 1 and not chart.is_scatter:
        return 2.8 if chart.bands or chart.x_label else 2.4
    return 4.4 if isinstance(chart, Pyramid) else 3.5


def overview(document: Document) -> Figure:
    """The first chart of each section, and then the further ones while there is room."""
    by_section = [[i for i in s.items if isinstance(i, Chart)] for s in document.in_full()]
    charts = [chart for chart in chain(*zip_longest(*by_section)) if chart]
    if not charts:
        remedy = "A chart needs an output by year or by a dimension. Try .html or .xlsx instead."
        raise error("E807", "these results have nothing to draw in a chart", None, remedy)
    subtitle, shown = document.subtitle, charts[:_MOST_IN_OVERVIEW]
    if len(shown) < len(charts):
        subtitle += f" (the first {len(shown)} of {len(charts)} charts)"
    columns = 1 if len(shown) < 4 else 2
    heights = [max(map(_height, shown[i : i + columns])) for i in range(0, len(shown), columns)]
    title, subtitle = _wrapped(document.title, 65 * columns), _wrapped(subtitle, 100 * columns)
    title_height = 0.15 + 0.26 * (title.count("\n") + 1)
    head = title_height + 0.1 + 0.18 * (subtitle.count("\n") + 1)
    width, height = (8.0 if columns == 1 else 15.0), sum(heights) + head
    with _look():
        figure = Figure((width, height))
        figure.set_layout_engine("constrained", rect=(0, 0, 1, 1 - head / height), h_pad=0.1)
        figure.text(0.1 / width, 1 - 0.12 / height, title, size=14, weight="bold", va="top")
        figure.text(0.1 / width, 1 - title_height / height, subtitle, va="top")
        cells = figure.add_gridspec(len(heights), columns, height_ratios=heights)
        for number, chart in enumerate(shown):
            axes = figure.add_subplot(cells[number])
            draw(chart, axes)
            legend = axes.get_legend()
            pad = 6 + (legend.get_window_extent().height * 72 / figure.dpi + 3 if legend else 0)
            heading = _wrapped(chart_title(chart), 70)
            axes.set_title(heading, loc="left", weight="bold", size=11, pad=pad)
    return figure


def _wrapped(text: str, width: int) -> str:
    return textwrap.fill(printable(text), width, max_lines=3)


def encode(figure: Figure, kind: str, salt: str = "pdsl") -> bytes:
    """The figure as `png` or `svg`, the same from run to run."""
    buffer = io.BytesIO()
    metadata = dict.fromkeys(("Date", "Creator", "Format", "Type") if kind == "svg" else ())
    with _look(salt):
        figure.savefig(buffer, format=kind, dpi=_DOTS_PER_INCH, metadata=metadata)
    return buffer.getvalue()


def picture(chart: Chart, kind: str, salt: str = "pdsl") -> bytes:
    """One chart without its title, as `png` or `svg`."""
    with _look():
        figure = Figure((8.6, _height(chart)), layout="constrained")
        draw(chart, figure.add_subplot())
    return encode(figure, kind, salt)


def inline_svg(chart: Chart, number: int) -> str:
    """An `svg` element whose identifiers differ from those of any other `number`."""
    svg = picture(chart, "svg", str(number)).decode("utf-8")
    return re.sub(r'<g id="[^"]*"', "<g", svg[svg.index("<svg") :])
