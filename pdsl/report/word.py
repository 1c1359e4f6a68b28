"""A document as a Word file."""

import io
from collections.abc import Iterable, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.opc.constants import RELATIONSHIP_TYPE
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Cm, Pt, RGBColor

from pdsl.diagnostics import printable
from pdsl.report.describe.basis import alarms, sections_in_full
from pdsl.report.document import (
    Chart,
    Document,
    Grid,
    Item,
    Listing,
    Paragraph,
    Prose,
    StockFlows,
    Tree,
    Words,
)
from pdsl.report.palette import GRID, INK, LINE_COLOURS
from pdsl.report.pictures import picture
from pdsl.report.scales import chart_title, column_width, grid_parts

_PAGE, _MARGIN, _INDENT = (21.0, 29.7), 2.2, 0.65
"""In centimetres."""
_TEXT_WIDTH = _PAGE[0] - 2 * _MARGIN
_WIDEST_TABLE = 96
_ACCENT, _QUIET, _BAD = LINE_COLOURS[0], "#5a6672", "#8c1d18"
_STYLES = {  # The size, colour, boldness, and points before and after.
    "Normal": (10.5, INK, False, 0, 7),
    "Title": (22, _ACCENT, True, 0, 4),
    "Heading 1": (14, _ACCENT, True, 16, 5),
    "Heading 2": (11.5, _ACCENT, True, 10, 3),
    "Caption": (10, INK, True, 9, 3),
    "Note": (8.5, _QUIET, False, 3, 8),
    "Alarm": (10.5, _BAD, True, 6, 8),
    "Table Text": (9.5, INK, False, 1.5, 1.5),
}
_STYLE_OF = {
    **{"plain": "Normal", "strong": "Caption", "quiet": "Note", "bad": "Alarm"},
    **{"paragraph": "Normal", "heading": "Heading 2", "quote": "Quote", "code": "Normal"},
}


def save_word(document: Document, path: Path) -> None:
    file = _blank_file()
    properties = file.core_properties
    properties.title, properties.author, properties.comments = (
        printable(document.title)[:255],
        "",
        "",
    )
    file.add_paragraph(printable(document.title), "Title")
    file.add_paragraph(printable(document.subtitle), "Note")
    _write(file, alarms(document.run) if document.run else ())
    for section in sections_in_full(document):
        if section.heading:
            file.add_paragraph(printable(section.heading), "Heading 1")
        _write(file, section.items)
    with path.open("wb") as stream:
        file.save(stream)


def _element(name: str, **attributes: str) -> Any:
    return OxmlElement(name, {qn(f"w:{key}"): value for key, value in attributes.items()})


def _blank_file() -> Any:
    file: Any = docx.Document()
    page = file.sections[0]
    page.page_width, page.page_height = map(Cm, _PAGE)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Cm(_MARGIN)
    for name, (size, colour, is_bold, before, after) in _STYLES.items():
        is_new = name not in file.styles
        style = (
            file.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH) if is_new else file.styles[name]
        )
        font, spacing = style.font, style.paragraph_format
        font.name, font.size, font.bold = "Calibri", Pt(size), is_bold
        font.color.rgb = RGBColor.from_string(colour[1:])
        spacing.space_before, spacing.space_after, spacing.line_spacing = (
            Pt(before),
            Pt(after),
            1.08,
        )
    file.styles["Caption"].paragraph_format.keep_with_next = True
    footer = page.footer.paragraphs[0]
    footer.style, footer.alignment = "Note", WD_ALIGN_PARAGRAPH.RIGHT
    footer._p.append(_element("w:fldSimple", instr="PAGE"))
    return file


def _write(file: Any, items: Iterable[Item], depth: int = 0, marker: str = "") -> None:
    """Items that stand `depth` lists deep. The first of them gets the `marker`."""
    for item in items:
        match item:
            case Paragraph() if item.terminal_only:
                pass
            case Paragraph():
                if item.tone == "quiet":  # A note stays on the page of what it is about.
                    file.paragraphs[-1].paragraph_format.keep_with_next = True
                file.add_paragraph(printable(item.text), _STYLE_OF[item.tone])
            case Prose():
                _prose(file, item, depth, marker)
            case Listing():
                for sign, own in item.marked():
                    _write(file, own, depth + 1, sign)
            case Grid():
                for columns in grid_parts(item, _WIDEST_TABLE):
                    _table(file, item, columns)
            case StockFlows():
                _write(file, [item.as_tree()], depth)
            case Tree():
                text = item.text + f" ({item.note})" * bool(item.note)
                _prose(file, Prose([Words(text)]), depth, "")
                _write(file, item.children, depth + 1)
            case _:
                _chart(file, item)
        marker = ""


def _prose(file: Any, prose: Prose, depth: int, marker: str) -> None:
    paragraph = file.add_paragraph(f"{marker}\t" * bool(marker), _STYLE_OF[prose.kind])
    if depth:
        layout = paragraph.paragraph_format
        layout.left_indent, layout.space_after = Cm(_INDENT * depth), Pt(3)
        layout.first_line_indent = Cm(-_INDENT * bool(marker))
    for words in prose.words:
        run = paragraph.add_run("\n".join(map(printable, words.text.split("\n"))))
        run.bold, run.italic = words.is_bold or None, words.is_italic or None
        if words.is_code:
            run.font.name = "Consolas"
        if words.link:
            run.underline, link = True, _element("w:hyperlink")
            target = file.part.relate_to(words.link, RELATIONSHIP_TYPE.HYPERLINK, is_external=True)
            link.set(qn("r:id"), target)
            link.append(run._r)
            paragraph._p.append(link)


def _chart(file: Any, chart: Chart) -> None:
    title = printable(chart_title(chart))
    file.add_paragraph(title, "Caption")
    shape = file.add_picture(io.BytesIO(picture(chart, "png")), Cm(_TEXT_WIDTH))
    shape._inline.docPr.set("descr", title)


def _table(file: Any, grid: Grid, columns: Sequence[int]) -> None:
    groups = [grid.columns[at].group for at in columns]
    head = [groups] * any(groups) + [[grid.columns[at].heading for at in columns]]
    head = [row for row in head if any(row)]
    rows = [*head, *([str(row[at]) for at in columns] for row in grid.rows)]
    widths = [column_width(grid, at, longest=48) for at in columns]
    headings = (min(len(grid.columns[at].heading) + 1, 16) for at in columns)
    roomy = list(map(max, widths, headings))
    widths = roomy if sum(roomy) <= _WIDEST_TABLE else widths
    unit = min(_TEXT_WIDTH / sum(widths), 0.26)
    table = file.add_table(0, len(columns))
    table.autofit, style = False, file.styles["Table Text"]
    for column, width in zip(table.columns, widths, strict=True):
        column.width = Cm(unit * width)
    for number, texts in enumerate(rows):
        row, is_head = table.add_row(), number < len(head)
        row._tr.get_or_add_trPr().append(_element("w:tblHeader" if is_head else "w:cantSplit"))
        cells = row.cells
        for cell, text, at in zip(cells, texts, columns, strict=True):
            paragraph = cell.paragraphs[0]
            paragraph._p.style = style.style_id
            paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT if grid.is_numeric(at) else None
            paragraph.paragraph_format.keep_with_next = number < min(len(rows) - 1, 12)
            if texts is not groups:
                paragraph.add_run(printable(text)).bold = is_head or None
                _underline(cell, _ACCENT if is_head else GRID)
        if texts is groups:
            _span_groups(cells, groups)
    file.add_paragraph(style="Table Text")


def _underline(cell: Any, colour: str) -> None:
    borders = _element("w:tcBorders")
    borders.append(_element("w:bottom", val="single", sz="6", color=colour[1:]))
    cell._tc.get_or_add_tcPr().append(borders)


def _span_groups(cells: Sequence[Any], groups: Sequence[str]) -> None:
    for group, members in groupby(range(len(groups)), groups.__getitem__):
        places = list(members)
        paragraph = cells[places[0]].merge(cells[places[-1]]).paragraphs[0]
        paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER
        paragraph.add_run(printable(group)).bold = True
