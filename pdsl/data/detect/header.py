"""Which rows of a grid are the headings of its table."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Mapping, Sequence, Set
from itertools import pairwise
from math import inf

from pdsl.data.cells.numerals import is_figure, is_spreadsheet_error, numeral
from pdsl.data.cells.words import Cell, fold
from pdsl.data.formats.grid import Grid, Row
from pdsl.data.formats.table import names_in
from pdsl.ir.nodes import label_text
from pdsl.patterns import regex

_MARKED_NOTE = regex(
    r"\*|#(?: |$)|//|©|\(?[0-9]\) |[^\W\d][^:]{0,40}:$"
    r"|(?:sources?|notes?|updated|lähde|huom|källa|quelle|bron|copyright)(?:$|[:.!])"
)
_CAPTIONED = regex(r"[^\W\d][^:0-9]{0,40}: ")
_STARRED = regex(r"\*+[a-z]*[0-9]\w*")
_FLAG = regex(r"[bcdefnprsuz]{1,3}")
_MOST_TIERS = 8


def is_note(row: Row) -> bool:
    """Whether a row starts as a title's small print or a footnote does."""
    first, *others = row.values()
    text = fold(first[:60]) if isinstance(first, str) else ""
    # `Fund: A` may be a label, if there are figures beside it.
    is_caption = _CAPTIONED.match(text) and not any(map(is_figure, others))
    is_starred_label = _STARRED.fullmatch(text) and any(map(is_figure, others))
    return bool(is_caption or _MARKED_NOTE.match(text)) and not is_starred_label


def find_header(grid: Grid, wanted: Set[str]) -> range:
    """`wanted` are the folded headings that the request names."""
    rows = grid.top
    anchor = _row_with_most(rows, wanted)
    if anchor is None:
        anchor = _first_full_row(rows)
    left = min(min(row) for row in rows[anchor : anchor + 6] if row is rows[anchor] or len(row) > 1)
    first = last = anchor
    end = min(len(rows) - 2, anchor + _MOST_TIERS)
    while last < end and _continues_below(rows[first : last + 3], left, wanted):
        last += 1
    while first and last - first < _MOST_TIERS and not grid.follows_blank(first):
        above = rows[first - 1]
        tells_apart = len(above) > 1 and not is_note(above) and _repeats(rows[first : last + 1])
        is_tier = tells_apart or _names_columns(above, rows[first : last + 1], left, wanted)
        if not (is_tier or min(above) == min(rows[first]) > left):
            break
        first -= 1
    return range(first, last + 1)


def _names_columns(above: Row, header: list[Row], left: int, wanted: Set[str]) -> bool:
    """Whether a row has a wanted name that the headings lack, as it has above a row of units."""
    is_over_columns = min(above) > left and (len(above) > 1 or min(above) >= max(header[0]))
    return is_over_columns and bool(wanted & _names(above) - set().union(*map(_names, header)))


def _names(row: Row) -> set[str]:
    return {name for cell in row.values() for name in names_in(cell)}


def _row_with_most(rows: list[Row], wanted: Set[str]) -> int | None:
    least = 2 if sum(len(row) > 1 for row in rows) > 1 else 1
    scores = [len(wanted & _names(row)) if len(row) >= least else 0 for row in rows[:-1]]
    if not any(scores):
        return None
    best = max(range(len(scores)), key=lambda index: (scores[index], len(rows[index])))
    # Below figures, the word is a label in the table, and not its heading.
    start = _first_full_row(rows)
    is_below_figures = any(
        len(row) > 1 and not is_note(row) and any(map(numeral, list(row.values())[1:]))
        for row in rows[start + 1 : best]
        if min(row) <= min(rows[best])
    )
    is_labelled_figure = best > start and len(rows[best]) == 2 and _ends_in_number(rows[best])
    is_first_of_body = is_labelled_figure and not _ends_in_number(rows[start])
    return None if max(scores) == 1 and (is_below_figures or is_first_of_body) else best


def _ends_in_number(row: Row) -> bool:
    return numeral(row[max(row)]) is not None


def _first_full_row(rows: list[Row]) -> int:
    """The first row that reaches as far to the right as the figures do."""
    if rows and is_note(rows[0]) and _starts_with_headings(rows):
        return 0
    plain = [(index, row) for index, row in enumerate(rows) if not is_note(row)]
    wide = [row for _, row in plain if len(row) > 1]
    if len(wide) < 2 and not any(_ends_in_number(row) for row in wide):
        # In a single column, the heading is the last text above the numbers.
        numbers = (index for index, row in plain if index and _ends_in_number(row))
        first_number = next(numbers, 0)
        if first_number and all(_ends_in_number(row) for i, row in plain if i > first_number):
            return first_number - 1
        return plain[0][0] if plain else 0
    with_figures = [row for row in wide if any(map(is_figure, row.values()))] or wide
    edge = Counter(max(row) for row in with_figures).most_common(1)[0][0]
    first = next(index for index, row in plain if max(row) >= edge and (len(row) > 1 or min(row)))
    # Eurostat gives each figure's flags a column of their own, which has no heading.
    flag = rows[first][max(rows[first])]
    if _FLAG.fullmatch(str(flag)) and is_figure(rows[first].get(edge - 1, "")):
        return next((i for i, row in plain if i < first and max(row) == edge - 1 > min(row)), first)
    return first


def _starts_with_headings(rows: list[Row]) -> bool:
    """Whether a first row such as `Source,Age,Pay` names the columns of the figures below it."""
    cells = list(rows[0].values())
    if min(len(rows), len(cells)) < 3 or not str(cells[0]).isalpha() or any(map(is_figure, cells)):
        return False
    # Years or ages in even steps below it are the headings.
    numbers = [number.with_point or 0 for number in map(numeral, rows[1].values()) if number]
    if {later - earlier for earlier, later in pairwise(numbers)} in ({1}, {5}, {10}):
        return False
    return all(
        row.keys() <= rows[0].keys() and any(map(is_figure, row.values())) for row in rows[1:3]
    )


def _continues_below(rows: list[Row], left: int, wanted: Set[str]) -> bool:
    """Whether the last but one of these rows is one more tier of the headings above it."""
    *header, row, below = rows
    if all(map(is_spreadsheet_error, row.values())):
        return False
    if left in row:
        names_stub = bool(names_in(row[left]) & wanted)
        return names_stub and (_repeats(header) or len(row) < len(header[-1]))
    headed = set().union(*header)
    is_spanned = any(position > min(headed) for position in row.keys() - headed)
    is_only_column = left not in headed and len(headed | row.keys()) == 1
    are_units = not any(map(is_figure, row.values())) and any(
        is_figure(below.get(position, "")) for position in row
    )
    return is_spanned or is_only_column or are_units or _repeats(header)


def _repeats(rows: list[Row]) -> bool:
    headings = [tiers for tiers in headings_of(rows).values() if tiers]
    return len(set(headings)) < len(headings)


def _over_blocks(row: Row, below: Row) -> Row:
    """A tier that is centred over blocks of repeated headings, moved to where each block starts."""
    uses = Counter(below.values())
    repeated = next((cell for cell in below.values() if uses[cell] > 1), None)
    starts = [position for position, cell in below.items() if cell == repeated]
    stubs = {position: cell for position, cell in row.items() if starts and position < starts[0]}
    others = [position for position in row if position not in stubs]
    blocks = [bisect_right(starts, position) - 1 for position in others]
    if not starts or blocks != list(range(len(starts))):
        return row
    return stubs | {start: row[position] for start, position in zip(starts, others, strict=True)}


def headings_of(
    rows: list[Row], merged: Sequence[Mapping[int, int]] = ()
) -> dict[int, tuple[str, ...]]:
    """The tiers of each column's heading. A cell spans the blanks to its right, as if merged.

    `merged` gives, for each row, the last position of each cell that really is merged.
    """
    tiers: dict[int, list[str]] = {position: [] for position in sorted(set().union(*rows))}
    is_short = len(rows) > 1 and len(rows[-1]) < len(rows[-2]) and max(rows[-1]) < max(tiers)
    if is_short and min(rows[-1]) <= min(tiers):
        # The last row names the columns of labels. Above it stand the names of the tiers.
        *rows, stub = rows
        named = {position: (label_text(cell),) for position, cell in stub.items()}
        return headings_of(rows, merged) | named
    boundaries: set[int] = set()
    for depth, row in enumerate(rows):
        below = set().union(*rows[depth + 1 :])
        ends = merged[depth] if merged else {}
        if below and not ends:
            row = _over_blocks(row, rows[-1])
        spanning: Cell = ""
        end = inf
        for position, heading in tiers.items():
            if position in row or position in boundaries or position not in below or position > end:
                spanning, end = row.get(position, ""), ends.get(position, inf)
            if spanning != "":
                heading.append(" ".join(label_text(spanning).split()))
            if position not in below:
                spanning = ""
        boundaries |= row.keys()
    return {position: tuple(heading) for position, heading in tiers.items()}
