"""Lines up the parts of neighbouring statements of one kind."""

from collections.abc import Iterator
from dataclasses import field
from typing import NamedTuple

from pdsl.structs import dataclass

WIDTH = 100


class _Column(NamedTuple):
    gap: int
    """The gap before it, which shrinks to 1 where the line would be too long."""
    most_padding: int


_COLUMNS = {
    "threshold": _Column(1, 1),
    "route": _Column(1, 20),
    "value": _Column(1, 24),
    "description": _Column(4, 40),
    "comment": _Column(2, 40),
}


@dataclass
class Cells:
    """A line being put together: `text` so far, and the `parts` to come, by column.

    `kind` is None for a line that lines up with no other, and empty for a comment alone.
    """

    text: str
    starts_run: bool
    kind: str | None = ""
    parts: dict[str, str] = field(default_factory=dict)

    @property
    def rest_width(self) -> int:
        return sum(len(part) + 1 for part in self.parts.values()) - 1


def aligned(lines: list[Cells]) -> list[str]:
    for line in lines:
        line.text += line.parts.pop("head" if "head" in line.parts else "comment")
    for run in _runs(lines):
        for name, column in _COLUMNS.items():
            for group in _groups([line for line in run if name in line.parts], name):
                left = max(len(line.text) for line in group)
                room = WIDTH - left - max(line.rest_width for line in group)
                start = left + max(1, min(column.gap, room))
                for line in group:
                    line.text = line.text.ljust(start) + line.parts.pop(name)
    return [line.text for line in lines]


def _runs(lines: list[Cells]) -> Iterator[list[Cells]]:
    run: list[Cells] = []
    for line in lines:
        if run and (line.starts_run or (line.kind != "" and not _alike(run[-1], line))):
            yield run
            run = []
        if line.kind != "":
            run.append(line)
    yield run


def _alike(above: Cells, below: Cells) -> bool:
    def likeness(line: Cells) -> tuple[object, ...]:
        indent = len(line.text) - len(line.text.lstrip())
        return line.kind, indent, line.parts.get("value", "").startswith("~")

    return above.kind is not None and likeness(above) == likeness(below)


def _groups(lines: list[Cells], name: str) -> Iterator[list[Cells]]:
    """Cut a run wherever lining up would make a line too long, or a gap too wide."""
    group: list[Cells] = []
    shortest, longest, rest = WIDTH, 0, 0
    for line in lines:
        width = len(line.text)
        shortest, longest = min(shortest, width), max(longest, width)
        rest = max(rest, line.rest_width)
        too_wide = longest - shortest > _COLUMNS[name].most_padding or longest + 1 + rest > WIDTH
        if group and too_wide:
            yield group
            group, shortest, longest, rest = [], width, width, line.rest_width
        group.append(line)
    if group:
        yield group
