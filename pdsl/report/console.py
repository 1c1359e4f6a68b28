"""What goes to standard error: diagnostics and progress. Only a terminal needs rich."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TextIO

from pdsl.diagnostics import Diagnostic, printable, render
from pdsl.diagnostics.render import layout

if TYPE_CHECKING:
    from rich.console import Console
    from rich.progress import Progress

_STYLES = {
    "place": "bold",
    "error": "bold red",
    "warning": "bold yellow",
    "note": "bold cyan",
    "gutter": "dim",
    "remedy": "green",
    "plain": "",
}


def open_console(stream: TextIO) -> Console:
    """A terminal's console, which takes no text for markup."""
    from rich.console import Console

    return Console(
        file=stream,
        force_terminal=True,
        force_jupyter=False,
        markup=False,
        emoji=False,
        highlight=False,
    )


def encodable(text: str, stream: TextIO) -> str:
    """Spell out the characters that the stream's encoding lacks."""
    encoding = stream.encoding or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def print_diagnostics(diagnostics: Iterable[Diagnostic], stream: TextIO) -> None:
    for number, diagnostic in enumerate(diagnostics):
        if number:
            stream.write("\n")
        if stream.isatty():
            _print_in_colour(diagnostic, stream)
        else:
            stream.write(encodable(render(diagnostic), stream) + "\n")
    stream.flush()


def _print_in_colour(diagnostic: Diagnostic, stream: TextIO) -> None:
    from rich.text import Text

    console = open_console(stream)
    for line in layout(diagnostic):
        parts = ((encodable(text, stream), _STYLES[part]) for text, part in line)
        console.print(Text.assemble(*parts), soft_wrap=True)


@contextmanager
def progress_bar(stream: TextIO, delay: float = 1.0) -> Iterator[Callable[[str, float], None]]:
    """Give a function to call, from any thread, with a label and the fraction that is done.

    A bar appears only on a terminal, after `delay` seconds, and leaves nothing behind.
    """
    if not stream.isatty():
        yield lambda label, fraction: None
        return
    bar = _Bar(stream)
    # A timer, since a long step such as compiling reports nothing until it ends.
    timer = threading.Timer(delay, bar.appear)
    timer.daemon = True
    timer.start()
    try:
        yield bar.update
    finally:
        timer.cancel()
        timer.join()
        bar.close()


class _Bar:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._latest = ("Working", 0.0)
        self._progress: Progress | None = None

    def update(self, label: str, fraction: float) -> None:
        self._latest = (label, fraction)
        if progress := self._progress:
            text = encodable(printable(label), self._stream)
            progress.update(progress.task_ids[0], description=text, completed=fraction)

    def appear(self) -> None:
        from rich import progress as bars

        progress = bars.Progress(
            bars.TextColumn("{task.description}", markup=False),
            bars.BarColumn(),
            bars.TaskProgressColumn(),
            bars.TimeElapsedColumn(),
            console=open_console(self._stream),
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        # A finished task would stop the clock, although another step may follow it.
        progress.add_task("", total=1 + 1e-9)
        self._progress = progress
        self.update(*self._latest)
        progress.start()

    def close(self) -> None:
        if self._progress:
            self._progress.stop()
