"""A document's sections on a sheet."""

from collections.abc import Iterable
from itertools import zip_longest

from pdsl.report.document import (
    Bars,
    Curves,
    Grid,
    HeatMap,
    Item,
    Listing,
    Paragraph,
    Prose,
    Section,
    StockFlows,
    Tree,
)
from pdsl.report.palette import BAND_COLOURS, LINE_COLOURS
from pdsl.report.scales import chart_title
from pdsl.report.workbook.book import Sheet, number_format


def write_sections(sheet: Sheet, sections: Iterable[Section]) -> None:
    sheet.worksheet.hide_gridlines(2)
    for section in sections:
        sheet.row += 1
        if section.heading:
            sheet.line(section.heading, "section")
        start = sheet.row
        for item, following in zip_longest(section.items, section.items[1:]):
            if sheet.row > start and not isinstance(item, Paragraph):
                sheet.row += 1
            _write_item(sheet, item)
            is_comment = isinstance(following, Paragraph) and following.tone == "strong"
            if isinstance(item, Curves) and is_comment:
                # Without its chart, a comment would not say what it is about.
                sheet.line(chart_title(item), "strong")


def _write_item(sheet: Sheet, item: Item) -> None:
    """Curves, pyramids and histograms are left out: each variable's own sheet has its chart."""
    match item:
        case Paragraph() if not item.terminal_only:
            sheet.line(item.text, item.tone)
        case Prose() | Listing():
            for each in item.as_paragraphs() if isinstance(item, Prose) else item.flattened():
                _write_item(sheet, each)
        case Grid():
            sheet.grid(item)
        case Tree():
            _write_tree(sheet, item)
        case StockFlows():
            _write_tree(sheet, item.as_tree())
        case Bars():
            _write_bars(sheet, item)
        case HeatMap():
            sheet.line(chart_title(item), "strong")
            sheet.grid(item.as_grid())
            cells = (sheet.row - len(item.rows), 1, sheet.row - 1, len(item.columns))
            shading = {"min_color": "#ffffff", "max_color": BAND_COLOURS[-1]}
            sheet.worksheet.conditional_format(*cells, {"type": "2_color_scale", **shading})


def _write_tree(sheet: Sheet, tree: Tree, depth: int = 0) -> None:
    sheet.line("    " * depth + tree.text + (f"  ({tree.note})" if tree.note else ""))
    for child in tree.children:
        _write_tree(sheet, child, depth + 1)


def _write_bars(sheet: Sheet, bars: Bars) -> None:
    sheet.line(chart_title(bars), "strong")
    head, name = sheet.row, sheet.worksheet.name
    sheet.grid(bars.as_grid())
    if not bars.labels:
        return
    chart = sheet.book.workbook.add_chart({"type": "bar"})
    for column, colour in zip(range(1, len(bars.values) + 1), LINE_COLOURS, strict=False):
        chart.add_series(
            {
                "name": [name, head, column],
                "categories": [name, head + 1, 0, sheet.row - 1, 0],
                "values": [name, head + 1, column, sheet.row - 1, column],
                "fill": {"color": colour},
                "gap": 50,
            }
        )
    rows = len(bars.labels) + 7
    chart.set_title({"none": True})
    chart.set_x_axis({"num_format": number_format(bars.style), "crossing": bars.origin})
    chart.set_y_axis({"reverse": True, "label_position": "low"})
    chart.set_size({"width": 640, "height": rows * 20})
    sheet.worksheet.insert_chart(sheet.row + 1, 0, chart)
    sheet.row += rows + 1
