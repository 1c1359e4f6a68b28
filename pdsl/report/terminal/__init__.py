"""A document in the terminal."""

from collections.abc import Iterable, Iterator
from typing import TextIO

from rich.console import Console
from rich.text import Text

from pdsl.report.console import open_console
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
from pdsl.report.terminal.screen import Screen

_TONES = {"plain": "", "strong": "bold", "quiet": "dim", "bad": "bold red"}


def print_document(document: Document, stream: TextIO) -> None:
    console = open_console(stream)
    _print(list(_document_lines(document, Screen(console, stream))), console, stream)


def print_sections(sections: Iterable[Section], stream: TextIO) -> None:
    """Print sections that have no document round them, each with a blank line after it."""
    console = open_console(stream)
    screen = Screen(console, stream)
    lines = [line for each in sections for line in (*_section_lines(each, screen), Text())]
    _print(lines, console, stream)


def _print(lines: list[Text], console: Console, stream: TextIO) -> None:
    for line in lines:
        line.rstrip()
    if console.is_terminal:
        console.print(Text("\n").join(lines), soft_wrap=True)
    else:
        stream.writelines(f"{line.plain}\n" for line in lines)


def _document_lines(document: Document, screen: Screen) -> Iterator[Text]:
    yield from screen.wrap(document.title, style="bold")
    if document.subtitle:
        yield from screen.wrap(document.subtitle)
    for section in document.sections():
        yield Text()
        yield from _section_lines(section, screen)


def _section_lines(section: Section, screen: Screen) -> Iterator[Text]:
    if section.heading:
        yield from screen.wrap(section.heading, style="bold cyan")
    for number, item in enumerate(section.items):
        if number and not isinstance(item, Paragraph):
            yield Text()
        yield from _item_lines(item, screen)


def _lines_of(items: Iterable[Item], screen: Screen) -> Iterator[Text]:
    return (line for item in items for line in _item_lines(item, screen))


def _item_lines(item: Item, screen: Screen) -> Iterable[Text]:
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


def _tree_lines(tree: Tree, screen: Screen, lead: str = "", indent: str = "") -> Iterator[Text]:
    glyphs = screen.glyphs
    text = Text(screen.safe(tree.text))
    if tree.note:
        text.append(f"  {screen.safe(tree.note)}", "dim")
    onward = indent + (f"{glyphs.axis} " if tree.children else "  ")
    for number, line in enumerate(screen.wrap(text, max(screen.width - len(onward), 30))):
        yield Text.assemble((onward if number else lead, "dim"), line)
    for number, child in enumerate(tree.children, 1):
        last = number == len(tree.children)
        fork = f"{glyphs.corner if last else glyphs.branch}{glyphs.rule} "
        below = "   " if last else f"{glyphs.axis}  "
        yield from _tree_lines(child, screen, indent + fork, indent + below)
