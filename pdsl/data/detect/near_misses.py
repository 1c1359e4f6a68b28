"""Rows that `select` leaves out, though they may have the label that it asks for."""

import numpy as np

from pdsl.data.account import Account, rows_named
from pdsl.data.cells.lexicon import key_of
from pdsl.data.cells.matching import spellings
from pdsl.data.cells.words import Cell, fold, listed, quoted
from pdsl.data.formats.columns import Mask
from pdsl.data.formats.table import Column
from pdsl.ir.nodes import Label, label_text
from pdsl.patterns import regex

_DITTO = regex(
    r"(?:[- ]*(?:[\"'“”„‟«»〃′]+|,,|//|\|\|)[- ]*)?"
    r"|(?:ditt?o|dett?o|dto|idem|desgl|same|as above|то же|同上)\.?|do\.|id\.|s\. ?o\."
)
_RAISED = regex(r"[⁰¹²³⁴-⁹⁾†‡]+$")
_JOINTS = regex(r"(?<=[^\W\d])(?:[-. ']+(?=[^\W\d])|\.$)")
_PLAIN = str.maketrans("øłđı", "oldi")
_SPELT_OUT = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "å": "aa", "ø": "oe", "æ": "ae"})


def doubt_near_misses(
    column: Column, wanted: Label, equal: Mask, otherwise_kept: Mask, account: Account
) -> None:
    """`equal` are the rows with the wanted label."""
    table, cells = account.table, column.sample

    def rows_with(distinct: list[bool]) -> Mask:
        if not any(distinct):
            return np.zeros(len(table), bool)
        return np.isin(column.numbering, np.flatnonzero(distinct)) & ~equal

    own, bare = _outlines([fold(wanted)]), _outlines(_unmarked(wanted)[:2])
    missed = rows_with(
        [bool(own & _outlines(_unmarked(c)) or bare & _outlines([fold(c)])) for c in cells]
    )
    unsaid = rows_with([_is_ditto(cell) for cell in cells]) | (column.blank & ~equal)
    if unsaid.any():
        above = np.maximum.accumulate(np.where(unsaid, 0, np.arange(len(table))))
        missed |= unsaid & (equal | missed)[above]
    rows = np.flatnonzero(missed & otherwise_kept)
    if rows.size:
        texts = [cell for cell in column.cells.take(rows).encoded[0].tolist() if cell != ""]
        state = f"has {listed(texts, 3)}" if texts else "is blank"
        state += " or a blank" if texts and column.blank[rows].any() else ""
        account.doubt(
            "W502",
            f"{table.name}: column {column.title} {state} in {rows_named(table.lines[rows])}, "
            f"which may stand for {quoted(wanted)}, and `select` leaves that out",
            f"If it does, write {quoted(wanted)} in each such row. If not, say why with "
            "`# accept W502: the reason`.",
        )


def _is_ditto(cell: Cell) -> bool:
    return isinstance(cell, str) and _DITTO.fullmatch(fold(cell[:20])) is not None


def _unmarked(cell: Cell) -> list[str]:
    """As written, without a footnote mark, and without a code before the name."""
    return spellings(fold(_RAISED.sub("", label_text(cell))))[:3]


def _outlines(texts: list[str]) -> set[str]:
    """Folded texts without their accents, and without what stands between their words."""
    forms = {text.translate(letters) for text in texts for letters in (_PLAIN, _SPELT_OUT)}
    return {_JOINTS.sub("", key_of(form)) for form in forms}
