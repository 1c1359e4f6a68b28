"""Cells that say yes or no."""

from collections.abc import Iterable

from pdsl.data.cells.words import fold
from pdsl.ir.nodes import Label

# Excel saves TRUE and FALSE in the language of the one who saves.
_YES = "true wahr waar tosi sant sann sand vrai verdadero verdadeiro vero prawda pravda igaz истина"
_NO = (
    "false falsch onwaar epätosi falskt usann falsk faux falso fałsz nepravda hamis ложь"
    " no n nein nee nej nei ei non não nie нет"
)
_TRUTHS = dict.fromkeys(f"{_YES} yes y ja kyllä oui sí sì si sim tak да".split(), 1.0)
_TRUTHS |= dict.fromkeys(_NO.split(), 0.0)
_LETTERS = {"t": 1.0, "f": 0.0}


def truths(cells: Iterable[Label]) -> dict[Label, float]:
    """1 or 0 for each of the cells that is a condition. Without a `T`, `F` may be a sex."""
    texts = {cell: fold(cell) for cell in cells if isinstance(cell, str)}
    known = _TRUTHS | _LETTERS if "t" in texts.values() else _TRUTHS
    return {cell: known[text] for cell, text in texts.items() if text in known}
