"""What the terminal can show: its width and its characters."""

from typing import TextIO

from rich.console import Console
from rich.text import Text

from pdsl.diagnostics import printable
from pdsl.report.console import encodable
from pdsl.structs import dataclass

_NARROWEST = 40
_WIDEST = 120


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
    def __init__(self, console: Console, stream: TextIO) -> None:
        self._console = console
        self._stream = stream
        self.width = min(max(console.width, _NARROWEST), _WIDEST)
        self.glyphs = Glyphs() if console.encoding.startswith("utf") else _ASCII

    def safe(self, text: str) -> str:
        return encodable(printable(text), self._stream)

    def wrap(self, text: str | Text, width: int | None = None, style: str = "") -> list[Text]:
        """Lines of a text. A `Text` must be `safe` already."""
        whole = Text(self.safe(text), style) if isinstance(text, str) else text
        lines = list(whole.wrap(self._console, max(width or self.width, 2), overflow="fold"))
        for line in lines:
            line.rstrip()
        return lines
