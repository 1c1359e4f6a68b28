"""Doubts about cells that are out of line with their column."""

from collections.abc import Sequence

import numpy as np

from pdsl.data.account import Account, rows_named
from pdsl.data.cells.words import entry, fold, quoted
from pdsl.data.extract.parts import Part
from pdsl.data.extract.values import Spot, far_above
from pdsl.data.formats.columns import Mask
from pdsl.data.formats.grid import LITERAL_PER_CENT, STRUCK, Sheet
from pdsl.data.formats.table import Table
from pdsl.ir.nodes import label_text
from pdsl.ir.program import Array

_SENTINELS = (-99, -999, -9999, -99999, -999999, -99.9, -99.99, -999.9, -999.99)
_BLANK = '"blank"'


def doubt_conditions(table: Table, parts: Sequence[Part], account: Account) -> None:
    """TRUE or FALSE among numbers is often what a formula gives when its IF lacks a branch."""
    for part in parts if table.separator is None else ():
        if not np.isnan(part.used.cells.plain(".")).any():
            continue
        for word, worth in [("FALSE", "0"), ("TRUE", "1")]:
            found = part.used.cells.equal_to(word)
            if found.any() and word.lower() not in account.used_labels:
                spot = Spot(part, int(found.argmax()))
                account.doubt(
                    "W506",
                    f"{spot.place}: `{word}` stands among numbers, and is read as {worth}",
                    f"Correct the cell. If a figure is missing, write {entry(word, _BLANK)}. "
                    f"If it does count as {worth}, confirm with {entry(word, worth)}.",
                )
                return


def doubt_formats(
    sheet: Sheet, parts: Sequence[Part], values: Sequence[Array], account: Account
) -> set[str]:
    """Compare the cells' number formats, and return the symbols that they show."""
    formats = [sheet.symbols(part.column.position) for part in parts]
    if not any(formats):
        return set()
    shown: dict[str, str] = {}
    per_cent, unformatted = [], []
    for part, numbers, by_line in zip(parts, values, formats, strict=True):
        lines = part.table.lines[part.rows].tolist()
        symbols, given = np.array([by_line.get(n, "") for n in lines], str), ~np.isnan(numbers)
        for symbol in np.unique(symbols[given]).tolist():
            shown.setdefault(symbol, part.place(int((given & (symbols == symbol)).argmax())))
        per_cent.append(symbols == "%")
        unformatted.append((symbols == "") & ~np.isnan(part.used.cells.plain(".")))
    shown.pop("", None)
    if STRUCK in shown:
        message = f"{shown.pop(STRUCK)}: the cell has been struck through, but its figure is read"
        account.doubt(
            "W506", message, "If it no longer counts, delete it. If it does, clear the line."
        )
    if LITERAL_PER_CENT in shown:
        message = (
            f"{shown.pop(LITERAL_PER_CENT)}: the cell's format adds a % to the figure, "
            "so what shows as 5% is read as 5"
        )
        account.doubt("N521", message, f"Divide `{account.request.name}` by 100 where it is used.")
    if "%" in shown and (odd := far_above(parts, values, per_cent, unformatted)):
        message = f"{odd.place}: {quoted(odd.cell)} stands among cells formatted as %, and is not"
        account.doubt("W506", message, "If it is a percentage, type it again with its % sign.")
    elif "%" in shown and (odd := _hundredfold(parts, values, per_cent)):
        message = f"{odd.place}: {quoted(odd.cell)} is far above the other cells formatted as %, "
        message += "where 1 is 100%"
        remedy = "Type it again with its % sign. If it is right, write `# accept W506: the reason`."
        account.doubt("W506", message, remedy)
    elif len(shown) > 1:
        first, second, *_ = shown
        message = f"{shown[second]}: the cell is formatted as {second}, and others as {first}"
        account.doubt("W506", message, "Check that all the figures are in one unit.")
    return set(shown)


def _hundredfold(
    parts: Sequence[Part], values: Sequence[Array], per_cent: Sequence[Mask]
) -> Spot | None:
    """A 6 that was pasted among 5% and 7%, and took their format. 100% is often meant."""
    sizes = [np.where(mask, np.abs(v), np.nan) for v, mask in zip(values, per_cent, strict=True)]
    most = max(size[size < 1].max(initial=0) for size in sizes)
    for part, size in zip(parts, sizes, strict=True) if most else ():
        if (found := np.flatnonzero(size > max(1, 10 * most))).size:
            return Spot(part, int(found[0]))
    return None


def doubt_merged(
    table: Table, sheet: Sheet, parts: Sequence[Part], values: Sequence[Array], account: Account
) -> None:
    by_position = {p.column.position: (p, v) for p, v in zip(parts, values, strict=True)}
    for area in sheet.merged if not account.request.value_labels else ():
        if area.left not in by_position:
            continue
        part, numbers = by_position[area.left]
        lines = table.lines[part.rows]
        covered = np.flatnonzero((lines >= area.top) & (lines <= area.bottom) & ~np.isnan(numbers))
        if covered.size > 1 or (covered.size and area.right in by_position.keys() - {area.left}):
            account.doubt(
                "W506",
                f"{part.place(int(covered[0]))}: the cell is merged, and its figure is read "
                f"for each cell that it covers ({rows_named(lines[covered])})",
                "That suits a rate, but not a sum. Unmerge the cells, and give each its figure.",
            )
            return


def doubt_sentinels(parts: Sequence[Part], values: Sequence[Array], account: Account) -> None:
    """`-999` among figures that are otherwise not negative is a code for a missing one."""
    if not any((numbers <= max(_SENTINELS)).any() for numbers in values):
        return
    negative = [np.flatnonzero(numbers < 0) for numbers in values]
    found = {
        n for numbers, at in zip(values, negative, strict=True) for n in numbers[at][:99].tolist()
    }
    unsettled = [number for number in found if fold(number) not in account.used_labels]
    if unsettled and found <= set(_SENTINELS):
        places = (np.flatnonzero(numbers == max(unsettled)) for numbers in values)
        part, at = next(pair for pair in zip(parts, places, strict=True) if pair[1].size)
        text = label_text(max(unsettled))
        account.doubt(
            "W506",
            f"{part.place(int(at[0]))}: `{text}` is read as a figure, but may mark a missing one",
            f"If it does, write {entry(text, _BLANK)}. If not, write {entry(text, text)}.",
        )
