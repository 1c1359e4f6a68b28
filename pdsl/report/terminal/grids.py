"""Tables as lines. Words may wrap and a table may be split, but a number is never cut."""

from collections.abc import Iterator, Sequence
from itertools import groupby, zip_longest

from rich.cells import cell_len

from pdsl.report.document import Grid
from pdsl.report.scales import split_columns
from pdsl.report.terminal.screen import Line, Screen, padded, spaces
from pdsl.structs import dataclass

_GAP = 2
_WIDEST_TITLE = 40
_WIDEST_PHRASE = 14
_NARROWEST_TEXT = 16


@dataclass
class _Laid:
    heading: str
    group: str
    cells: list[str]
    numeric: bool
    width: int


def grid_lines(grid: Grid, screen: Screen) -> Iterator[Line]:
    columns = [_measure(grid, index, screen) for index in range(len(grid.columns))]
    keys, rest = columns[: grid.keys], columns[grid.keys :]
    if not any(column.group for column in columns):
        _squeeze(columns, screen.width)
    _squeeze(keys, max(screen.width - _span(rest) - _GAP, screen.width * 9 // 20))
    for number, part in enumerate(_split(rest, screen.width - _span(keys) - _GAP)):
        if number:
            yield []
        yield from _part_lines([*keys, *part], screen)


def _measure(grid: Grid, index: int, screen: Screen) -> _Laid:
    column = grid.columns[index]
    heading = screen.safe(column.heading)
    cells = [screen.safe(str(row[index])) for row in grid.rows]
    numeric = grid.is_numeric(index)
    words = [min(cell_len(word), _WIDEST_TITLE, screen.width // 2) for word in heading.split()]
    phrases = [cell_len(part) for part in heading.split(", ") if cell_len(part) <= _WIDEST_PHRASE]
    width = max([1, *phrases, *words, *map(cell_len, cells)])
    return _Laid(heading, screen.safe(column.group), cells, numeric, width)


def _span(columns: Sequence[_Laid]) -> int:
    return sum(column.width + _GAP for column in columns) - _GAP


def _squeeze(columns: Sequence[_Laid], room: int) -> None:
    """Narrow the widest columns of words until the table fits, as far as they stay legible."""
    texts = [column for column in columns if not column.numeric]
    for column in texts:
        column.width = min(column.width, room)
    while texts and _span(columns) > room:
        widest = max(texts, key=lambda column: column.width)
        # Sentences give way before names, which cannot be wrapped well.
        wrappable = [column for column in texts if column.width > _longest_word(column)]
        widest = max(wrappable, key=lambda column: column.width, default=widest)
        if widest.width <= max(_NARROWEST_TEXT, 0 if wrappable else room // 2):
            return
        widest.width -= 1


def _longest_word(column: _Laid) -> int:
    words = (word for cell in column.cells for word in cell.split())
    return max([_NARROWEST_TEXT, *map(cell_len, words)])


def _groups(columns: Sequence[_Laid]) -> list[list[_Laid]]:
    return [list(group) for _, group in groupby(columns, lambda c: c.group or id(c))]


def _split(columns: Sequence[_Laid], room: int) -> list[list[_Laid]]:
    groups = _groups(columns)
    for group in groups:
        _widen_to_title(group, room - _span(group))
    parts = split_columns(groups, lambda column: column.width + _GAP, room + _GAP)
    for part in parts:
        for group in _groups(part):
            _widen_to_title(group, room - _span(part))
    return parts


def _widen_to_title(group: Sequence[_Laid], spare: int) -> None:
    lacking = min(cell_len(group[0].group), _WIDEST_TITLE) - _span(group)
    group[0].width += max(0, min(lacking, spare))


def _part_lines(columns: Sequence[_Laid], screen: Screen) -> Iterator[Line]:
    groups = _groups(columns)
    if any(column.group for column in columns):
        titles = [_fit(g[0].group, _span(g), len(g) == 1, screen, "bold") for g in groups]
        yield from _beside(titles, [_span(group) for group in groups], from_below=True)
    widths = [column.width for column in columns]
    if any(column.heading for column in columns):
        headings = [_heading_lines(column, screen) for column in columns]
        yield from _beside(headings, widths, from_below=True)
        yield [((" " * _GAP).join(screen.glyphs.rule * _span(g) for g in groups), "dim")]
    for row in zip(*(column.cells for column in columns), strict=True):
        cells = zip(row, columns, strict=True)
        yield from _beside([_fit(cell, c.width, c.numeric, screen) for cell, c in cells], widths)


def _heading_lines(column: _Laid, screen: Screen) -> list[Line]:
    """A heading such as "age 65, male" breaks between its labels."""
    whole, style = column.heading, "" if column.group else "bold"
    parts = [whole] if cell_len(whole) <= column.width else whole.split(", ")
    return [line for p in parts for line in _fit(p, column.width, column.numeric, screen, style)]


def _fit(text: str, width: int, right: bool, screen: Screen, style: str = "") -> list[Line]:
    whole = [(text, style)]
    lines = [whole] if cell_len(text) <= width else screen.wrap(whole, width)
    return [padded(line, width, right) for line in lines]


def _beside(
    cells: Sequence[list[Line]], widths: Sequence[int], from_below: bool = False
) -> list[Line]:
    order, lines = -1 if from_below else 1, []
    for parts in zip_longest(*(cell[::order] for cell in cells)):
        line: Line = []
        for part, width in zip(parts, widths, strict=True):
            line += (part or spaces(width)) + spaces(_GAP)
        lines.append(line)
    return lines[::order]
