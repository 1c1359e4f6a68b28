"""A document as one HTML page, with no script and nothing to fetch."""

import html
from collections.abc import Iterator, Sequence
from importlib import resources
from itertools import count, groupby

from pdsl.diagnostics import printable
from pdsl.report.describe.basis import alarms, sections_in_full
from pdsl.report.document import (
    Document,
    Grid,
    Item,
    Listing,
    Paragraph,
    Prose,
    Section,
    StockFlows,
    Tree,
    Words,
)
from pdsl.report.pictures import inline_svg
from pdsl.report.scales import chart_title, grid_parts

_WIDEST_TABLE = 106
_TAGS = {"paragraph": "p", "heading": "h3", "quote": "blockquote", "code": "pre"}
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


def render_page(document: Document) -> str:
    sections, run = sections_in_full(document), document.run
    style = resources.files("pdsl.report").joinpath("page.css").read_text(encoding="utf-8")
    charts = count()
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            '<link rel="icon" href="data:,">',
            f"<title>{_text(document.title)}</title>\n<style>\n{style}</style>\n</head>\n<body>",
            f"<header>\n<h1>{_text(document.title)}</h1>\n<p>{_text(document.subtitle)}</p>",
            "</header>",
            _contents(sections),
            "<main>",
            *map(_paragraph, alarms(run) if run else ()),
            *(_section(section, number, charts) for number, section in enumerate(sections)),
            "</main>\n</body>\n</html>\n",
        ]
    )


def _text(text: str) -> str:
    return html.escape(printable(text))


def _contents(sections: Sequence[Section]) -> str:
    links = (
        f'<a href="#s{number}">{_text(section.heading)}</a>'
        for number, section in enumerate(sections)
        if section.heading
    )
    return f'<nav aria-label="Contents">{"".join(links)}</nav>'


def _section(section: Section, number: int, charts: Iterator[int]) -> str:
    heading = f"<h2>{_text(section.heading)}</h2>\n" if section.heading else ""
    items = "\n".join(_item(item, charts) for item in section.items)
    return f'<section id="s{number}">\n{heading}{items}\n</section>'


def _item(item: Item, charts: Iterator[int]) -> str:
    match item:
        case Paragraph():
            return "" if item.terminal_only else _paragraph(item)
        case Prose():
            return f"<{_TAGS[item.kind]}>{''.join(map(_words, item.words))}</{_TAGS[item.kind]}>"
        case Listing():
            entries = ("".join(_item(each, charts) for each in entry) for entry in item.entries)
            inner = "\n".join(f"<li>{entry}</li>" for entry in entries)
            return (
                f"<ul>{inner}</ul>"
                if item.first is None
                else f'<ol start="{item.first}">{inner}</ol>'
            )
        case Grid():
            return "\n".join(_table(item, columns) for columns in grid_parts(item, _WIDEST_TABLE))
        case Tree():
            return f'<ul class="tree">{_branch(item)}</ul>'
        case StockFlows():
            return _stock(item)
        case _:
            title, svg = _text(chart_title(item)), inline_svg(item, next(charts))
            picture = f'<div role="img" aria-label="{title}">{svg}</div>'
            return f"<figure><figcaption>{title}</figcaption>{picture}</figure>"


def _paragraph(paragraph: Paragraph) -> str:
    return f'<p class="{paragraph.tone}">{_text(paragraph.text)}</p>'


def _words(words: Words) -> str:
    text = "<br>".join(map(_text, words.text.split("\n")))
    for tag, is_on in (("code", words.is_code), ("em", words.is_italic), ("strong", words.is_bold)):
        text = f"<{tag}>{text}</{tag}>" if is_on else text
    return f'<a href="{_text(words.link)}">{text}</a>' if words.link else text


def _heading(text: str) -> str:
    return _text(text).replace("_", "_<wbr>")


def _table(grid: Grid, columns: Sequence[int]) -> str:
    kinds = {i: ' class="number"' if grid.is_numeric(i) else "" for i in columns}
    head = ""
    if any(grid.columns[index].group for index in columns):
        groups = groupby(grid.columns[index].group for index in columns)
        spans = (
            f'<th colspan="{len(list(members))}"{" scope=colgroup" if group else ""}>'
            f"{_heading(group)}</th>"
            for group, members in groups
        )
        head = f'<tr class="groups">{"".join(spans)}</tr>'
    headings = "".join(f"<th{kinds[i]}>{_heading(grid.columns[i].heading)}</th>" for i in columns)
    rows = "\n".join(
        f"<tr>{''.join(f'<td{kinds[i]}>{_text(str(row[i]))}</td>' for i in columns)}</tr>"
        for row in grid.rows
    )
    table = f"<thead>{head}<tr>{headings}</tr></thead>\n<tbody>\n{rows}\n</tbody>"
    return f'<div class="table"><table>\n{table}</table></div>'


def _branch(tree: Tree) -> str:
    children = f"<ul>{''.join(map(_branch, tree.children))}</ul>" if tree.children else ""
    return f"<li>{_text(tree.text)} <small>{_text(tree.note)}</small>{children}</li>"


def _stock(stock: StockFlows) -> str:
    def arrows(flows: Sequence[tuple[str, str]], direction: str) -> str:
        return "".join(
            f"<li>{_text(name)}{other and f' <small>{direction} {_text(other)}</small>'}</li>"
            for name, other in flows
        )

    return (
        f'<div class="stock"><ul aria-label="Inflows">{arrows(stock.inflows, "from")}</ul>'
        f"<div><b>{_text(stock.stock)}</b><small>{_text(stock.note)}</small></div>"
        f'<ul aria-label="Outflows">{arrows(stock.outflows, "to")}</ul></div>'
    )
