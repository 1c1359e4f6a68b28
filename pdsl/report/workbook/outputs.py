"""A sheet for one variable, with the years down the rows and a chart beside them."""

import math
from collections.abc import Sequence
from itertools import product

from pdsl.diagnostics import printable
from pdsl.ir.program import Array
from pdsl.report.describe.selection import chosen_cells
from pdsl.report.describe.tables import Variable
from pdsl.report.numbers import Number, Style, statistic_style, style_of
from pdsl.report.palette import CENTRAL_COLOUR, GRID, LINE_COLOURS
from pdsl.report.scales import captioned, finite_range, tick_style
from pdsl.report.table import Block, Row, label_cell, label_cells
from pdsl.report.workbook.book import MOST_COLUMNS, MOST_ROWS, Sheet, number_format
from pdsl.structs import dataclass

_MOST_LINES = 8
_CHART_ROWS = 18
_MOST_CHARTED_ROWS = 4_000
_FAN = {"p5": "#9dbfe0", "p25": "#5b93c7", "p50": LINE_COLOURS[0], "p75": "#5b93c7"}
_FAN |= {"p95": _FAN["p5"], "central": CENTRAL_COLOUR}


@dataclass(frozen=True)
class _Heading:
    scenario: str
    statistic: str
    cell: Row


class OutputSheet:
    """Down go the settings and the dates, or the cells if there are no dates; across, the rest."""

    def __init__(self, variable: Variable) -> None:
        self.variable = variable
        first = self.first = variable[0]
        self.style = style_of(variable)
        self.settings = list(dict.fromkeys(name for block in variable for name in block.settings))
        self.across = first.dims if first.clock else ()
        clock = first.clock
        down = ["year", clock.period_name] if clock else [dim.name for dim in first.dims]
        self.key_names = [*self.settings, *filter(None, down)]
        self.statistics = list(
            dict.fromkeys((b.scenario, name) for b in variable for name in b.statistic_names)
        )
        self.keys = list(dict.fromkeys(key for block in variable for key in self._keys(block)))
        if clock and not self.settings:
            self.keys.sort()

    @property
    def fits(self) -> bool:
        columns = len(self.statistics) * math.prod(dim.size for dim in self.across)
        spare = _CHART_ROWS + len(self.across) + 10
        return len(self.key_names) + columns <= MOST_COLUMNS and len(self.keys) + spare <= MOST_ROWS

    def _keys(self, block: Block) -> list[Row]:
        settings = tuple(label_cell(block.settings.get(name, "")) for name in self.settings)
        if clock := block.clock:
            dates = ((clock.year(step), clock.period(step)) for step in range(clock.steps))
            return [settings + (date if clock.period_name else date[:1]) for date in dates]
        return [settings + cell for cell in label_cells(block.dims)]

    def write(self, sheet: Sheet) -> None:
        first = self.first
        headings = [
            _Heading(scenario, statistic, cell)
            for (scenario, statistic), cell in product(self.statistics, label_cells(self.across))
        ]
        sheet.line(captioned(first.variable, Style(), first.unit), "title")
        opening = "Opening values." if first.role == "stock" else ""
        sheet.line(". ".join(filter(None, (first.description.rstrip("."), opening))), "quiet")
        lines = self._charted(headings)
        # A wide table would push the chart out of sight, so it goes above.
        sheet.row += 1 + (_CHART_ROWS if lines else 0)
        self._write_headings(sheet, headings)
        top = sheet.row
        self._write_figures(sheet)
        sheet.worksheet.freeze_panes(0 if lines else top, len(self.key_names))
        if lines:
            self._add_chart(sheet, lines, top)

    def _write_headings(self, sheet: Sheet, headings: Sequence[_Heading]) -> None:
        left, widest = len(self.key_names), self._widest_figure()
        levels: list[tuple[str, Row]] = [("scenario", tuple(h.scenario for h in headings))]
        levels += [
            (dim.name, tuple(heading.cell[i] for heading in headings))
            for i, dim in enumerate(self.across)
        ]
        levels.append(("", tuple(heading.statistic for heading in headings)))
        for name, cells in levels:
            for column, text in enumerate([*[""] * (left - 1), name] if name else self.key_names):
                sheet.put(column, text, "heading")
                sheet.widen(column, len(text))
            for column, cell in enumerate(cells, left):
                sheet.put(column, cell, "right heading")
                sheet.widen(column, max(len(str(cell)), widest))
            sheet.row += 1

    def _widest_figure(self) -> int:
        arrays = (values for block in self.variable for values in block.statistics.values())
        ends = map(self.style.full_text, finite_range(arrays, pad=False) or ())
        return max(map(len, [*self.style.words, *ends]), default=0)

    def _write_figures(self, sheet: Sheet) -> None:
        width = math.prod(dim.size for dim in self.across)
        figures: dict[tuple[Row, str, str], Array] = {}
        for block in self.variable:
            keys = self._keys(block)
            for name in block.statistics:
                rows = zip(keys, block.values(name).reshape(-1, width), strict=True)
                figures |= {(key, block.scenario, name): row for key, row in rows}
        styles = {name: statistic_style(self.style, name) for _, name in self.statistics}
        for key in self.keys:
            for column, cell in enumerate(key):
                sheet.put(column, cell, "left")
                sheet.widen(column, len(str(cell)))
            for group, (scenario, name) in enumerate(self.statistics):
                row = figures.get((key, scenario, name))
                values = [] if row is None else row.tolist()
                for column, value in enumerate(values, len(key) + group * width):
                    sheet.put(column, Number(value, styles[name]))
            sheet.row += 1

    def _charted(self, headings: Sequence[_Heading]) -> list[tuple[int, str, str]]:
        """The column, name and colour of each line."""
        first = self.first
        is_curve = not self.settings if first.clock else len(self.key_names) == 1
        if self.style.words or not is_curve or not 1 < len(self.keys) <= _MOST_CHARTED_ROWS:
            return []
        columns = list(enumerate(headings, len(self.key_names)))
        if len(self.variable) == 1 and not self.across and first.per_path:
            colours = {} if first.is_probability else _FAN
            if fan := [
                (i, h.statistic, colours[h.statistic]) for i, h in columns if h.statistic in colours
            ]:
                return fan
        cells: list[Row] = [()]
        if self.across:
            cells = [
                tuple(label_cell(dim.labels[i]) for dim, i in zip(self.across, cell, strict=True))
                for cell in chosen_cells(first, max(1, 6 // len(self.variable)))
            ]
        statistic = first.statistic_names[0]
        shown = [(i, h) for i, h in columns if h.statistic == statistic and h.cell in cells]
        return [
            (column, ", ".join(map(str, (heading.scenario, *heading.cell, statistic))), colour)
            for (column, heading), colour in zip(shown[:_MOST_LINES], LINE_COLOURS, strict=False)
        ]

    def _axis_style(self) -> Style:
        extent = finite_range(block.values(block.statistic_names[0]) for block in self.variable)
        low, high = extent or (0.0, 1.0)
        return tick_style(self.style, 10.0 ** math.floor(math.log10((high - low) / 10)))

    def _add_chart(self, sheet: Sheet, lines: Sequence[tuple[int, str, str]], top: int) -> None:
        name, bottom = sheet.worksheet.name, sheet.row - 1
        is_line = not isinstance(self.keys[0][0], str)
        chart = sheet.book.workbook.add_chart({"type": "line" if is_line else "column"})
        for column, label, colour in lines:
            width = 2.5 if label == "central" or len(lines) == 1 else 1.5
            chart.add_series(
                {
                    "name": chart_text(label),
                    "categories": [name, top, 0, bottom, 0],
                    "values": [name, top, column, bottom, column],
                    "line": {"color": colour, "width": width},
                    "fill": {"color": colour},
                }
            )
        stride = 5 * math.ceil(len(self.keys) / 60) if len(self.keys) > 15 else 1
        if self.first.clock and self.first.clock.period_name:
            per_year = self.first.clock.steps_per_year
            stride = per_year * math.ceil(len(self.keys) / per_year / 12)
        chart.set_title({"none": True})
        chart.set_x_axis(
            {"label_position": "low", "interval_unit": stride, "interval_tick": stride}
        )
        chart.set_y_axis(
            {
                "num_format": number_format(self._axis_style()),
                "line": {"none": True},
                "major_gridlines": {"visible": True, "line": {"color": GRID}},
            }
        )
        chart.set_legend({"position": "right"})
        chart.set_size({"width": 820, "height": _CHART_ROWS * 20 - 10})
        sheet.worksheet.insert_chart(2, len(self.key_names), chart, {"y_offset": 10})


def chart_text(text: str) -> str:
    """XlsxWriter takes a name such as `Sheet!A1` for a reference, which a space after it is not."""
    return printable(text).replace("!", "! ")
