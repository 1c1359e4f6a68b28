"""A template's Markdown as the sections of a document. Raw HTML in it stays text."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

from markdown_it import MarkdownIt
from markdown_it.tree import SyntaxTreeNode

from pdsl.diagnostics import Diagnostic, PdslError, error
from pdsl.patterns import regex
from pdsl.report.document import Column, Grid, Item, Listing, Prose, Section, Words
from pdsl.report.numbers import Number
from pdsl.syntax.template import Placeholder, Template

Fill = Callable[[Placeholder], Number | Sequence[Item]]

# A placeholder's number stands in for it, between characters that Markdown takes for letters.
_OPEN, _CLOSE = "\ue000", "\ue001"
_STAND_IN = regex(f"{_OPEN}([0-9]+){_CLOSE}")


def read_markdown(template: Template, fill: Fill) -> tuple[str, list[Section]]:
    """The title, if the text opens with one, and the sections under the next level of headings."""
    reader = _Reader(template, fill)
    parser = MarkdownIt("commonmark", {"html": False}).enable("table")
    nodes = list(SyntaxTreeNode(parser.parse(reader.text)).children)
    title = reader.plain(nodes.pop(0)) if nodes and nodes[0].tag == "h1" else ""
    top = min((node.tag for node in nodes if node.type == "heading"), default="")
    sections: list[tuple[str, list[Item]]] = [("", [])]
    for node in nodes:
        if node.type == "heading" and node.tag == top:
            sections.append((reader.plain(node), []))
        else:
            sections[-1][1].extend(reader.items(node))
    reader.check_all_shown()
    return title, [Section(*section) for section in sections if any(section)]


class _Reader:
    def __init__(self, template: Template, fill: Fill) -> None:
        self.placeholders = template.placeholders
        self.filled, faults = [], list[Diagnostic]()
        for placeholder in self.placeholders:
            try:
                self.filled.append(fill(placeholder))
            except PdslError as fault:
                faults += fault.diagnostics
        if faults:
            raise PdslError(*faults)
        self.shown: set[int] = set()
        text, parts, done = template.source.text.replace(_OPEN, "\ufffd"), [], 0
        for number, placeholder in enumerate(self.placeholders):
            gap = "" if placeholder.kind == "figure" else "\n\n"
            parts += [text[done : placeholder.span.start], f"{gap}{_OPEN}{number}{_CLOSE}{gap}"]
            done = placeholder.span.end
        self.text = "".join([*parts, text[done:]])

    def check_all_shown(self) -> None:
        for number, placeholder in enumerate(self.placeholders):
            if number not in self.shown:
                message = "the report would not show this placeholder"
                remedy = "Move it out of the address, the code or the surplus cell that it is in."
                raise error("E809", message, placeholder.span, remedy)

    def items(self, node: SyntaxTreeNode) -> Iterator[Item]:
        match node.type:
            case "paragraph" | "heading":
                filled = self._alone(node)
                if filled is None or isinstance(filled, Number):
                    words = list(self._words(node.children, Words("")))
                    yield Prose(words, "heading" if node.type == "heading" else "paragraph")
                else:
                    yield from filled
            case "bullet_list" | "ordered_list":
                first = int(node.attrs.get("start", 1)) if node.type == "ordered_list" else None
                yield Listing([self._all(each) for each in node.children], first)
            case "blockquote":
                for item in self._all(node):
                    yield replace(item, kind="quote") if isinstance(item, Prose) else item
            case "fence" | "code_block":
                yield Prose([Words(self._text(node.content.rstrip("\n")), is_code=True)], "code")
            case "table":
                head, *body = (row.children for part in node.children for row in part.children)
                rows = [[self._cell(cell) for cell in row] for row in body]
                yield Grid([Column(self.plain(cell)) for cell in head], rows)

    def _all(self, node: SyntaxTreeNode) -> list[Item]:
        return [item for child in node.children for item in self.items(child)]

    def _alone(self, node: SyntaxTreeNode) -> Number | Sequence[Item] | None:
        """What a placeholder gives, if it is all that a paragraph or a cell holds."""
        found = _STAND_IN.fullmatch("".join(child.content for child in node.children))
        if not found or int(found[1]) >= len(self.filled):
            return None
        self.shown.add(int(found[1]))
        return self.filled[int(found[1])]

    def _cell(self, cell: SyntaxTreeNode) -> str | Number:
        filled = self._alone(cell)
        return filled if isinstance(filled, Number) else self.plain(cell)

    def plain(self, node: SyntaxTreeNode) -> str:
        return "".join(each.text for each in self._words(node.children, Words("")))

    def _words(self, nodes: Iterable[SyntaxTreeNode], look: Words) -> Iterator[Words]:
        for node in nodes:
            match node.type:
                case "text" | "code_inline":
                    yield replace(look, text=self._text(node.content), is_code=node.type != "text")
                case "softbreak" | "hardbreak":
                    yield replace(look, text=" " if node.type == "softbreak" else "\n")
                case "strong":
                    yield from self._words(node.children, replace(look, is_bold=True))
                case "em":
                    yield from self._words(node.children, replace(look, is_italic=True))
                case "link":
                    yield from self._words(
                        node.children, replace(look, link=str(node.attrs["href"]))
                    )
                case _:  # A picture is its description, since a report fetches nothing.
                    yield from self._words(node.children, look)

    def _text(self, text: str) -> str:
        def figure(found: re.Match[str]) -> str:
            number = int(found[1])
            if number >= len(self.filled) or not isinstance(self.filled[number], Number):
                return found[0]
            self.shown.add(number)
            return str(self.filled[number])

        return _STAND_IN.sub(figure, text)
