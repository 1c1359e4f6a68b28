"""A document in the terminal."""

from collections.abc import Iterable, Iterator
from typing import TextIO

from pdsl.report.document import (
    Bars,
    Curves,
    Document,
    Grid,
    HeatMap,
    Histogram,
    Item,
    Listing,
    Paragraph,
    Prose,
    Pyramid,
    Section,
    StockFlows,
    Tree,
)
from pdsl.report.terminal.charts import bars_lines, curves_lines, heat_lines
from pdsl.report.terminal.grids import grid_lines
from pdsl.report.terminal.screen import Line, Screen

_TONES = {"plain": "", "strong": "bold", "quiet": "dim", "bad": "bold red"}


def print_document(document: Document, stream: TextIO) -> None:
    screen = Screen(stream)
    screen.print(_document_lines(document, screen))


def print_sections(sections: Iterable[Section], stream: TextIO) -> None:
    """Print sections that have no document round them, each with a blank line after it."""
    screen = Screen(stream)
    screen.print(line for each in sections for line in [*_section_lines(each, screen), []])


def _document_lines(document: Document, screen: Screen) -> Iterator[Line]:
    yield from screen.wrap(document.title, style="bold")
    if document.subtitle:
        yield from screen.wrap(document.subtitle)
    for section in document.sections():
        yield []
        yield from _section_lines(section, screen)


def _section_lines(section: Section, screen: Screen) -> Iterator[Line]:
    if section.heading:
        yield from screen.wrap(section.heading, style="bold cyan")
    for number, item in enumerate(section.items):
        if number and not isinstance(item, Paragraph):
            yield []
        yield from _item_lines(item, screen)


def _lines_of(items: Iterable[Item], screen: Screen) -> Iterator[Line]:
    return (line for item in items for line in _item_lines(item, screen))


def _item_lines(item: Item, screen: Screen) -> Iterable[Line]:
    match item:
        case Paragraph():
            return screen.wrap(item.text, style=_TONES[item.tone])
        case Prose():
            return _lines_of(item.as_paragraphs(), screen)
        case Listing():
            return _lines_of(item.flattened(), screen)
        case Curves(is_scatter=True):
            return grid_lines(item.as_grid(), screen)
        case Grid():
            return grid_lines(item, screen)
        case Tree():
            return _tree_lines(item, screen)
        case StockFlows():
            return _tree_lines(item.as_tree(), screen)
        case Curves():
            return curves_lines(item, screen)
        case Pyramid() | Histogram():
            return curves_lines(item.as_curves(), screen)
        case Bars():
            return bars_lines(item, screen)
        case HeatMap():
            return heat_lines(item, screen)


def _tree_lines(tree: Tree, screen: Screen, lead: str = "", indent: str = "") -> Iterator[Line]:
    glyphs = screen.glyphs
    text = [(screen.safe(tree.text), "")]
    if tree.note:
        text.append((f"  {screen.safe(tree.note)}", "dim"))
    onward = indent + (f"{glyphs.axis} " if tree.children else "  ")
    for number, line in enumerate(screen.wrap(text, max(screen.width - len(onward), 30))):
        yield [(onward if number else lead, "dim"), *line]
    for number, child in enumerate(tree.children, 1):
        last = number == len(tree.children)
        fork = f"{glyphs.corner if last else glyphs.branch}{glyphs.rule} "
        below = "   " if last else f"{glyphs.axis}  "
        yield from _tree_lines(child, screen, indent + fork, indent + below)
