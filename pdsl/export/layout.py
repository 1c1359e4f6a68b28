"""Puts each block on a sheet, and gives it a name that Excel accepts."""

import re
from collections.abc import Callable
from dataclasses import field

from xlsxwriter.utility import xl_col_to_name

from pdsl.export.blocks import Block
from pdsl.export.gathering import Blocks
from pdsl.export.headings import Headings
from pdsl.export.limits import MOST_COLUMNS
from pdsl.ir.nodes import Dim, Label
from pdsl.ir.program import Clock
from pdsl.patterns import regex
from pdsl.structs import dataclass

LIST_TOP = 3
"""The first row of a sheet of single values."""
NAME_ROW = 7
"""On other sheets the headings end with this row, and then come the labels of the columns."""

_WIDEST_SHARED = 30
_LONGEST_NAME = 250
_LIKE_A_CELL = regex(r"[a-z]{1,3}\d+|(r\d*)?(c\d*)?|true|false", re.IGNORECASE)
_STARTS_LIKE_A_CELL = regex(r"r\d+c\d|_xl|\W|\d", re.IGNORECASE)
_FAMILIES = ("Assumptions", "Data", "Draws", "", "Requirements", "Fixed")


@dataclass(eq=False)
class Page:
    """A sheet. It lists single values, or has its blocks side by side.

    `margins` are the columns on the left that label the rows, each with its heading.
    """

    title: str
    is_list: bool
    margins: list[tuple[str, tuple[Label, ...]]]
    blocks: list[Block] = field(default_factory=list)
    name: str = ""
    top: int = LIST_TOP

    @property
    def prefix(self) -> str:
        is_plain = self.name.isascii() and self.name.isalpha() and len(self.name) > 5
        return f"{self.name}!" if is_plain else f"'{self.name}'!"


@dataclass(frozen=True)
class Spot:
    """Where a block's first cell is, counted from 0, and the block's defined name."""

    page: Page
    top: int
    left: int
    name: str | None


def address(row: int, column: int, row_mark: str = "$", column_mark: str = "$") -> str:
    return f"{column_mark}{xl_col_to_name(column)}{row_mark}{row + 1}"


def area(top: int, left: int, block: Block) -> str:
    first, last = address(top, left), address(top + block.height - 1, left + block.width - 1)
    return first if first == last else f"{first}:{last}"


class Layout:
    """`reserve` turns the title of a sheet into a name that no other sheet has."""

    def __init__(self, blocks: Blocks, reserve: Callable[[str], str]) -> None:
        self.blocks = blocks
        self.headings = Headings(blocks).of_all()
        self.pages: list[Page] = []
        self.spots: dict[Block, Spot] = {}
        self._taken = {"print_area", "print_titles", "criteria", "extract", "database"}
        # The model's own names choose first.
        declared = blocks.subject.program.declared
        self._names = {
            block: self.free_name(name)
            for block in sorted(blocks, key=lambda b: self.headings[b].name not in declared)
            if (name := self.headings[block].name)
        }
        self.never = self.free_name("never")
        self._fill_pages()
        for page in self.pages:
            page.name = reserve(page.title)
            self._place(page)

    def free_name(self, wanted: str) -> str:
        name = re.sub(r"[^\w.]", "_", wanted)[:_LONGEST_NAME]
        name = f"n_{name}" if _STARTS_LIKE_A_CELL.match(name) else name
        while _LIKE_A_CELL.fullmatch(name) or name.casefold() in self._taken:
            name += "_"
        self._taken.add(name.casefold())
        return name

    def where(self, block: Block) -> str:
        """All of a block, as any sheet would refer to it."""
        spot = self.spots[block]
        return spot.page.prefix + area(spot.top, spot.left, block)

    def _fill_pages(self) -> None:
        def order(block: Block) -> tuple[object, ...]:
            return _FAMILIES.index(_family(block)), self.headings[block].order

        clock = self.blocks.subject.program.clock
        pages: dict[tuple[str, Dim | None], Page] = {}
        widths: dict[Page, int] = {}
        for block in sorted(self.blocks, key=order):
            title = _title(block)
            rows = block.row_axis.dim if block.row_axis and title != "Labels" else None
            page = pages.get((title, rows))
            if page is None or (block.axes and widths[page] + block.width > MOST_COLUMNS):
                page = pages[title, rows] = Page(title, not block.axes, _margins(rows, clock))
                self.pages.append(page)
            page.blocks.append(block)
            widths[page] = widths.get(page, 0) + block.width

        def rank(page: Page) -> tuple[int, bool, bool]:
            family = _family(page.blocks[0])
            return _FAMILIES.index(family), page.title != "Projection", not page.is_list

        self.pages.sort(key=rank)

    def _place(self, page: Page) -> None:
        if not page.is_list:
            page.top = NAME_ROW + 1 + max(len(block.column_axes) for block in page.blocks)
        left = max(len(page.margins), 1)
        for at, block in enumerate(page.blocks):
            top = page.top + at if page.is_list else page.top
            self.spots[block] = Spot(page, top, left, self._names.get(block))
            left += 0 if page.is_list else block.width


def _family(block: Block) -> str:
    if block.nature == "input":
        return "Data" if block.home and block.home.role == "file" else "Assumptions"
    return {"draw": "Draws", "requirement": "Requirements", "fixed": "Fixed"}.get(block.nature, "")


def _title(block: Block) -> str:
    family = _family(block)
    if block.row_axis is None:
        return family or "Single values"
    if family == "Fixed" and not block.column_axes:
        return "Labels"
    if block.width > _WIDEST_SHARED and block.home and block.home.owner:
        return f"{family} {block.home.owner}".strip()
    if block.row_axis.dim.is_time and not (family or block.column_axes):
        return "Projection"
    dims = ", ".join(axis.dim.name for axis in (block.row_axis, *block.column_axes))
    return f"{family} by {dims}" if family else f"By {dims}"


def _margins(rows: Dim | None, clock: Clock) -> list[tuple[str, tuple[Label, ...]]]:
    if rows is None:
        return []
    if not (rows.is_time and clock.period_name and rows.size == clock.steps):
        return [(rows.name, rows.labels)]
    steps = range(clock.steps)
    years, periods = (tuple(map(float, map(part, steps))) for part in (clock.year, clock.period))
    return [("year", years), (clock.period_name, periods)]
