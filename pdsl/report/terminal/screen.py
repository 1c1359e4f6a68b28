"""What the terminal can show: its width, its characters, and lines in colour."""

import re
from collections.abc import Iterable, Iterator
from itertools import groupby, pairwise
from operator import itemgetter
from typing import TextIO

from rich.cells import cell_len, chop_cells

from pdsl.diagnostics import printable
from pdsl.report.console import encodable, open_console
from pdsl.structs import dataclass

_NARROWEST = 40
_WIDEST = 120
_PIPE_WIDTH = 80

Line = list[tuple[str, str]]
"""Pieces of text, each with a style of rich's. Its own `Text` would slow down a short run."""


@dataclass(frozen=True)
class Glyphs:
    rule: str = "─"
    axis: str = "│"
    tick: str = "┤"
    corner: str = "└"
    foot: str = "┬"
    branch: str = "├"
    shades: str = "░▒▓"
    points: str = "●○×+◆□*#"
    bars: str = "█▒"
    halves: str = "▄▀"


_ASCII = Glyphs("-", "|", "+", "+", "+", "+", ".:%", "*ox+@=#&", "#=", "**")


class Screen:
    """A terminal, or a pipe, which gets 80 columns and no colour."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._console = open_console(stream) if stream.isatty() else None
        width = self._console.width if self._console else _PIPE_WIDTH
        self.width = min(max(width, _NARROWEST), _WIDEST)
        self.glyphs = Glyphs() if (stream.encoding or "utf").lower().startswith("utf") else _ASCII

    def safe(self, text: str) -> str:
        return encodable(printable(text), self._stream)

    def wrap(self, text: str | Line, width: int | None = None, style: str = "") -> list[Line]:
        """Lines of a text. A `Line` must be `safe` already."""
        line = [(self.safe(text), style)] if isinstance(text, str) else text
        whole = _plain(line)
        starts = [0, *_breaks(whole, max(width or self.width, 2)), len(whole)]
        return [_stripped(_cut(line, start, stop)) for start, stop in pairwise(starts)]

    def print(self, lines: Iterable[Line]) -> None:
        if self._console is None:
            self._stream.write("".join(f"{_plain(line).rstrip()}\n" for line in lines))
            return
        from rich.text import Text

        runs = (groupby(_stripped(line), itemgetter(1)) for line in lines)
        texts = (Text.assemble(*((_plain(run), style) for style, run in each)) for each in runs)
        self._console.print(Text("\n").join(texts), soft_wrap=True)


def spaces(count: int) -> Line:
    return [(" " * count, "")]


def width_of(line: Line) -> int:
    return cell_len(_plain(line))


def padded(line: Line, width: int, right: bool = False) -> Line:
    room = spaces(width - width_of(line))
    return room + line if right else line + room


def _plain(line: Iterable[tuple[str, str]]) -> str:
    return "".join(map(itemgetter(0), line))


def _cut(line: Line, start: int, stop: int) -> Line:
    pieces = []
    for text, style in line:
        pieces.append((text[max(start, 0) : max(stop, 0)], style))
        start, stop = start - len(text), stop - len(text)
    return pieces


def _stripped(line: Line) -> Line:
    return _cut(line, 0, len(_plain(line).rstrip()))


def _breaks(text: str, width: int) -> Iterator[int]:
    """Where lines start: before a word that does not fit, and within one that fits no line."""
    used = 0
    for word in re.finditer(r"\s*\S+\s*", text):
        start, needed = word.start(), cell_len(word[0].rstrip())
        if start and used + needed > width:
            used = 0
            yield start
        for piece in chop_cells(word[0].rstrip(), width)[:-1] if needed > width else ():
            start += len(piece)
            yield start
        used += cell_len(text[start : word.end()])
