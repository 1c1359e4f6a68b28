"""How headings and labels are compared, and how they are quoted in messages."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from itertools import islice

from pdsl.ir.nodes import Label, label_text
from pdsl.patterns import regex

Cell = Label
"""A text without surrounding spaces, or a finite number that the format stores as one."""

_PLAIN_SIGNS = str.maketrans(
    dict.fromkeys("‐‑‒–—−", "-")
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\u00ad", "")
    | {"_": " ", "’": "'"}
)
_TOTAL_WORDS = (
    r"(?:grand |sub-? ?)?totals?|totalt|totaal|totale|yhteensä|yht\.?|sss|summa|summe"
    r"|(?<!lump )(?<!lump-)sum(?! insured| assured| at risk)"
    r"|insgesamt|gesamt|i alt|kaikki|all ages|both sexes|molemmat sukupuolet|всего|итого|бүгд"
)
_TOTAL = regex(rf"(?<!\w)(?:{_TOTAL_WORDS})(?!\w)|^(?:all|both)$")
_BARE_TOTAL = regex(rf"(?:sss )?(?:{_TOTAL_WORDS}|all|both)(?: ?:| \(.*\))?")
_AGE_WORD = regex(
    r"\b(?:[aâ]ges?|ikä\w*|ålder|alder|alter\w*|leeftijd|edad|età|idade|wiek|věk|нас|возраст)\b"
    r"|年齢|年龄"
)
# Left to normalisation, the footnote mark of `2026¹` would become one more digit.
_RAISED_MARK = regex(r"(?<=[0-9+]) ?[⁰¹²³⁴-⁹]+[⁾)]?")
SUMMARIES = frozenset(["average", "mean", "count", "keskiarvo"])
_LONGEST_QUOTE = 60
_LONGEST_KEY = 200
_MOST_ENTRIES = 12


def fold(label: Label) -> str:
    """A text without the differences that a reader would not count: case, spacing and dashes."""
    text = label_text(label)
    if text.isascii():
        text = text.lower().replace("_", " ")
    else:
        text = unicodedata.normalize("NFKC", _RAISED_MARK.sub("*", text))
        text = text.casefold().translate(_PLAIN_SIGNS)
    # A leading apostrophe is how a spreadsheet is told that a cell is text.
    return " ".join(text.lstrip("'").split())


def is_total(folded: str) -> bool:
    return _BARE_TOTAL.fullmatch(folded) is not None


def mentions_total(folded: str) -> bool:
    return _TOTAL.search(folded) is not None


def mentions_age(folded: str) -> bool:
    return _AGE_WORD.search(folded) is not None


def shape_of(label: Label) -> str:
    """How a label is built: `A-17` and `BC-204` are both `a-0`."""
    return re.sub(r"[^\W\d]+(?: [^\W\d]+)*", "a", re.sub(r"\d+", "0", fold(label)))


def phrase_pattern(phrases: Iterable[str]) -> re.Pattern[str]:
    """Finds any of the phrases as whole words, the longest first. `non-smoker` is one word."""
    choices = "|".join(map(re.escape, sorted(filter(None, phrases), key=len, reverse=True)))
    return re.compile(rf"(?<!\w)(?<![^\W\d]-)(?:{choices or '(?!)'})(?!\w)")


def quoted(label: Label) -> str:
    text = " ".join(label_text(label).split())
    return f"`{text[:_LONGEST_QUOTE]}...`" if len(text) > _LONGEST_QUOTE else f"`{text}`"


def listed(labels: Collection[Label], most: int = 8) -> str:
    shown = ", ".join(map(quoted, islice(labels, most)))
    return f"{shown} and {len(labels) - most:,} more" if len(labels) > most else shown


def entry(cell: Cell, target: str) -> str:
    """The `labels` option that gives a cell a meaning, for a remedy."""
    return f"`labels = {{{_as_key(cell)}: {target}}}`"


def leave_out(*cells: Cell) -> str:
    entries = [f'{_as_key(cell)}: "total"' for cell in cells[:_MOST_ENTRIES]]
    return f"`labels = {{{', '.join(entries)}{', ...' if cells[_MOST_ENTRIES:] else ''}}}`"


def keep(cell: Cell) -> str:
    """The entry that leads a label to itself."""
    is_text = not re.fullmatch(r"[1-9][0-9]{0,14}", label_text(cell)) and isinstance(cell, str)
    return entry(cell, _as_key(cell) if is_text else label_text(cell))


def _as_key(cell: Cell) -> str:
    text = " ".join(label_text(cell).split())
    return f'"{text[:_LONGEST_KEY]}..."' if len(text) > _LONGEST_KEY else f'"{text}"'


def written(label: Label) -> str:
    """A label as it is typed in a model."""
    return (
        f'"{label}"' if isinstance(label, str) and not label.isidentifier() else label_text(label)
    )
