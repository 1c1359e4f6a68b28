"""The parts of a grid: the cells that `range` names, and tables that share a sheet or a file."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

import numpy as np

from pdsl.data import limits
from pdsl.data.cells.dates import written_date
from pdsl.data.cells.numerals import is_figure, numeral
from pdsl.data.cells.words import fold, mentions_total, phrase_pattern, quoted
from pdsl.data.detect.blocks import other_headings
from pdsl.data.detect.header import is_note
from pdsl.data.formats.grid import Grid, Row, area_of
from pdsl.diagnostics import PdslError, counted, error
from pdsl.structs import dataclass

_MOST_CANDIDATES = 1_000
_TIERS = 3


@dataclass(frozen=True, eq=False)
class Part:
    """A table, not yet parted into headings and figures. `headings` is the row that starts it."""

    grid: Grid
    headings: Row

    @property
    def titles(self) -> list[str]:
        """The texts above its first figures."""
        titles: list[str] = []
        for row in self.grid.top:
            if any(map(numeral, row.values())):
                break
            titles += map(str, row.values())
        return titles or [f"from row {self.grid.lines[0]}"]


def within(grid: Grid, cells: str) -> Part:
    columns = re.fullmatch(r"\$?([A-Za-z]+):\$?([A-Za-z]+)", cells)
    area = area_of(f"{columns[1]}1:{columns[2]}{limits.CELLS}" if columns else cells)
    if area is None:
        remedy = 'Write it as in `range = "B5:F100"`, or `range = "B5"` for all from that corner.'
        raise error("E517", f"{quoted(cells)} is no range of cells", remedy=remedy)
    is_corner = ":" not in cells
    inside = (grid.records >= area.top) & (is_corner | (grid.records <= area.bottom))
    part = grid.cut(np.flatnonzero(inside), area.left, limits.COLUMNS if is_corner else area.right)
    if not len(part):
        message = f"{grid.name} has nothing in the range {quoted(cells)}"
        raise error("E503", message, remedy="Check the range, and the sheet.")
    return Part(part, {})


def stacked(grid: Grid) -> list[Part]:
    """The tables that stand one below another. Each starts after a gap, or with headings.

    Other headings that follow without a gap, over as many columns, may be a mere remark. Their
    part is given the headings of the one before, and so is read with it unless `table` chooses.
    """
    is_break = (np.diff(grid.records) > 1) | (grid.filled[:-1] == 1)
    position, corner = next(iter(next((row for row in grid.top if len(row) > 1), {0: 0.0}).items()))
    if isinstance(corner, str):
        is_break |= grid.columns[position].equal_to(corner)[1:]
    attached = [at for at in other_headings(grid) if not is_break[at - 1]]
    is_break[[at - 1 for at in attached]] = True
    after_break = np.flatnonzero(is_break) + 1
    candidates = [0, *after_break[grid.filled[after_break] > 1][:_MOST_CANDIDATES].tolist()]
    needed = sorted({at + ahead for at in candidates for ahead in range(_TIERS + 1)})
    needed = [at for at in needed if at < len(grid)] if candidates[1:] else []
    rows = dict(zip(needed, grid.rows(needed), strict=True))
    found: dict[int, Row] = {}
    last = -1
    for at in candidates:
        for tier in range(at, at + _TIERS):
            if tier + 1 not in rows or tier <= last:
                break
            earlier = next(reversed(found.values()), None)
            if _heads(rows[tier], rows[tier + 1], earlier):
                is_narrower_or_wider = max(earlier or [0]) != max(rows[tier]) == max(rows[tier + 1])
                goes_on = at in attached and not is_narrower_or_wider
                found[at], last = earlier if earlier and goes_on else rows[tier], tier
                break
            if not _is_words(rows[tier]) or grid.follows_blank(tier + 1):
                break
    if len(found) < 2:
        return [Part(grid, {})]
    starts = sorted({0, *(_with_titles(grid, at) for at in list(found)[1:])})
    return [
        Part(grid.cut(np.arange(start, end)), headings)
        for (start, end), headings in zip(
            pairwise([*starts, len(grid)]), found.values(), strict=False
        )
    ]


def _is_words(row: Row) -> bool:
    return not any(map(numeral, row.values()))


def _heads(row: Row, below: Row, earlier: Row | None) -> bool:
    """Whether a row holds the headings of the figures in the next."""
    over_figures = [row.get(at, "") for at, cell in below.items() if numeral(cell)]
    if len(row) < max(len(below) - 1, 2) or not over_figures or is_note(row) or is_note(below):
        return False
    corner, *others = ({min(below): ""} | row).values()
    if _is_words(row):
        # `Valuation date, 2025-12-31` above `Rate, 2%` starts a list of facts.
        words = [cell for cell in over_figures if not (is_figure(cell) or written_date(cell))]
        return any(fold(cell).strip("- ") for cell in words)
    if numeral(corner) or mentions_total(fold(corner)):
        return False
    if earlier is not None and row == earlier:
        return True
    # Ages or years across: whole numbers in even steps.
    numbers = np.array([n.with_point for n in map(numeral, others) if n], float)
    steps = set(np.diff(numbers).tolist())
    is_even = len(steps) <= 1 and steps <= {-1, 1, 5, 10} and (numbers % 1 == 0).all()
    is_other_kind = corner == "" or numeral(below[min(below)]) is not None
    if earlier is None:
        return bool(is_even and (steps or is_other_kind))
    return bool(is_even and (is_other_kind or corner == next(iter(earlier.values()))))


def _with_titles(grid: Grid, row: int) -> int:
    """Where a table's titles start. Texts right below the table before it are that one's notes."""
    start = row
    while grid.filled[start - 1] == 1 and _is_words(grid.row(start - 1)) and start > 1:
        start -= 1
    return next((at for at in range(start, row + 1) if grid.follows_blank(at)), start)


def side_by_side(part: Part) -> Iterator[Part]:
    """The tables that empty columns part. Each has labels and figures of its own."""
    grid = part.grid
    rows = grid.filled > 1
    in_use = {at for at, cells in grid.columns.items() if not cells.blank[rows].all()}
    groups = [list(run) for used, run in groupby(grid.columns, in_use.__contains__) if used]
    if len(groups) < 2 or min(map(len, groups)) < 2:
        yield part
        return
    lefts = [0, *(group[0] for group in groups[1:]), limits.COLUMNS + 1]
    for left, following in pairwise(lefts):
        yield Part(grid.cut(np.arange(len(grid)), left, following - 1), {})


def simpler_tables(grid: Grid, own: Part) -> list[str]:
    """The titles of the tables outside a part that have fewer columns, or fewer with a number."""

    def size(part: Part) -> tuple[int, int]:
        headings = next((row for row in part.grid.top if len(row) > 1), {})
        return sum(numeral(cell) is not None for cell in headings.values()), len(headings)

    def is_apart(part: Part) -> bool:
        shares_rows = np.intersect1d(part.grid.records, own.grid.records).size
        return not (shares_rows and part.grid.columns.keys() & own.grid.columns.keys())

    parts = [part for each in stacked(grid) for part in side_by_side(each)]
    return [p.titles[0] for p in parts if len(p.grid) and is_apart(p) and size(p) < size(own)]


def chosen_table(name: str, wanted: int | str, titles: Sequence[Sequence[str]]) -> int:
    """The position of the table that `table` names, by its number or by words of its title."""
    if isinstance(wanted, int):
        found = [wanted - 1] if 1 <= wanted <= len(titles) else []
    else:
        folded = [list(map(fold, each)) for each in titles]
        pattern = phrase_pattern([fold(wanted)])
        found = [at for at, each in enumerate(folded) if fold(wanted) in each] or [
            at for at, each in enumerate(folded) if any(map(pattern.search, each))
        ]
    if len(found) == 1:
        return found[0]
    how_many = "several tables" if found else "no table"
    raise which_table(f"{name} has {how_many} {quoted(wanted)}", titles)


def which_table(cause: str, titles: Sequence[Sequence[str]]) -> PdslError:
    shown = [f"{at}: {quoted(', '.join(each[:3]))}" for at, each in enumerate(titles[:8], 1)]
    message = f"{cause}\nit holds {counted(len(titles), 'table')}: {'; '.join(shown)}"
    remedy = 'Say which with `table = 1` or `table = "Title"`, or give its cells with `range`.'
    return error("E518", message, remedy=remedy)
