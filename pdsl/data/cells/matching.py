"""Which label of a dimension a file's text stands for."""

import re
from bisect import bisect_right
from difflib import get_close_matches
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

from pdsl.data.cells.numerals import numeral
from pdsl.data.cells.words import fold, is_total, mentions_age, mentions_total, quoted, written
from pdsl.data.request import Request
from pdsl.data.table import Cell
from pdsl.ir.nodes import Dim, Label

_YEARS = r"(?: ?-?(?:years? old|years?|yrs?|y|vuotiaat|vuotta|v\.?|år|jahre|jaar))?"
_UPWARDS = (
    r" ?(?:\+|-(?!\w| [0-9])|plus|w\b|(?:and|or|&) (?:over|older|above|more)|ja yli"
    r"|tai (?:yli|enemmän)|(?:och|eller) (?:äldre|mer)|und (?:älter|mehr)|of ouder|y m[aá]s)"
)
_WHOLE = r"[0-9]{1,9}"
SPAN_OF_YEARS = (
    rf"(?P<low>{_WHOLE}){_YEARS}"
    rf"(?: ?(?:-|to|\.\.) ?(?P<high>{_WHOLE}){_YEARS}|(?P<open>{_UPWARDS}){_YEARS})?"
)
"""`65`, `65 years`, `15-19` or `100+`, in a folded text."""

_AGE = re.compile(rf"(?:(?:aged?|year|ikä|from|[xy]) ?)?{SPAN_OF_YEARS}")
_AT_LEAST = re.compile(rf"(?:>=|≥|y ge) ?({_WHOLE}){_YEARS}")
_UNDER = re.compile(rf"(?:<|under|less than|alle|y lt) ?({_WHOLE}){_YEARS}")
_UP_TO = re.compile(rf"- ?({_WHOLE}){_YEARS}")
_CODE_AND_NUMBER = re.compile(r"0{0,2}([0-9]{1,4})-? (\1(?: ?[-+])?)")
_FOOTNOTE_MARK = re.compile(r" ?(?:\*{1,4}|\([a-z*]\)|\[\w{1,8}\]| [1-9]\))$")
_CODE_AND_NAME = re.compile(r"([a-z]{0,4}[0-9][0-9a-z.]*|sss) (?:- )?([^\W\d].*)")
_PERIOD = re.compile(
    r"(?P<year>[0-9]{4})(?:[ -]?m(?P<month>[0-9]{1,2})|[ -]?q(?P<quarter>[1-4])"
    r"|-(?P<iso_month>0[1-9]|1[0-2])(?P<day>-[0-3][0-9](?:[ t]00:00:00)?)?)"
)
_DAY_AND_YEAR = re.compile(r"[0-3]?[0-9][./][0-3]?[0-9][./]([0-9]{4})")
_UNKNOWN = frozenset(["unknown", "unk", "not stated", "tuntematon", "okänd", "onbekend"])


class Kind(Enum):
    LABEL = auto()
    OPEN_ENDED = auto()
    BAND = auto()
    """A span of years that is not one cell of the dimension."""
    TOTAL = auto()
    BLANK = auto()
    STRANGE = auto()
    """Text that is no label of the dimension."""
    SET_ASIDE = auto()


class Match(NamedTuple):
    """`label` may be a number outside the dimension. It is None if the text names no cell."""

    kind: Kind
    label: Label | None = None


def spellings(folded: str) -> list[str]:
    """`091 helsinki` also goes by `helsinki` and `091`, and `2025*` by `2025`."""
    bare = _FOOTNOTE_MARK.sub("", folded)
    both = _CODE_AND_NAME.fullmatch(bare)
    return [folded, bare, both[2], both[1]] if both else [folded, bare]


class Matcher:
    def __init__(self, dim: Dim, request: Request) -> None:
        self.dim = dim
        self.is_age = mentions_age(fold(f"{dim.name} {request.columns.get(dim.name, '')}"))
        self._by_month = any(other.name == "month" for other in request.dims)
        self.renamed = {
            fold(text): label for text, label in request.labels.items() if applies(label, dim)
        }

    @cached_property
    def by_spelling(self) -> dict[str, Label | None]:
        """The text labels by their folded form, and None for a form that two of them share."""
        found: dict[str, Label | None] = {}
        for label in self.dim.labels:
            spelling = fold(label)
            found[spelling] = None if spelling in found else label
        return found

    @cached_property
    def _rising(self) -> list[float]:
        return sorted(map(float, self.dim.labels))

    def match(self, cell: Cell, code: str | None = None) -> Match:
        if cell == "":
            return Match(Kind.BLANK)
        if not self.renamed and cell in self.dim.positions:
            return Match(Kind.LABEL, cell)
        texts = spellings(fold(cell)) + ([fold(code)] if code else [])
        for text in texts:
            if text in self.renamed:
                label = self.renamed[text]
                is_label = not isinstance(label, str) or label in self.dim.positions
                return Match(Kind.LABEL, label) if is_label else Match(Kind.TOTAL)
        found = self._number(cell, texts) if self.dim.is_numeric else self._text(cell, texts)
        if found:
            return found
        if any(map(mentions_total, texts)):
            return Match(Kind.TOTAL)
        return Match(Kind.SET_ASIDE if _UNKNOWN.intersection(texts) else Kind.STRANGE)

    def _text(self, cell: Cell, texts: list[str]) -> Match | None:
        if cell in self.dim.positions:
            return Match(Kind.LABEL, cell)
        for text in texts:
            label = self.by_spelling.get(text) or self.by_spelling.get(text.replace(" - ", "-"))
            if label is not None:
                return Match(Kind.LABEL, label)
        return None

    def _number(self, cell: Cell, texts: list[str]) -> Match | None:
        bare = texts[1]
        if self.is_age and self._rising[0] >= 0 and (up_to := _UP_TO.fullmatch(bare)):
            return self._band(0.0, float(up_to[1]))
        if (self.is_age or self.dim.name == "year") and (both := _CODE_AND_NUMBER.fullmatch(bare)):
            cell = bare = both[2]
        if number := numeral(cell) or numeral(bare):
            readings = [worth for worth in number[:2] if isinstance(worth, float)]
            inside = [worth for worth in readings if worth in self.dim.positions]
            if len(set(inside)) > 1:
                return None
            return Match(Kind.LABEL, min(inside or readings, key=self._distance))
        if (part := self._part_of_date(bare)) is not None:
            return Match(Kind.LABEL, part)
        own_name = f"{fold(self.dim.name)} "
        if span := _AGE.fullmatch(bare.removeprefix(own_name)):
            low = float(span["low"])
            if span["high"]:
                return self._band(low, float(span["high"]))
            return Match(Kind.OPEN_ENDED if span["open"] else Kind.LABEL, low)
        if least := _AT_LEAST.fullmatch(bare):
            return Match(Kind.OPEN_ENDED, float(least[1]))
        if (under := _UNDER.fullmatch(bare)) and (self.is_age or under[1] == "1"):
            return self._band(0.0, float(under[1]) - 1)
        # The code of `091 Helsinki` is a label, but the 6 of `6 months` is not.
        if re.fullmatch(r"[0-9]{3,9}|0[0-9]", texts[-1]) and not mentions_total(bare):
            return Match(Kind.LABEL, float(texts[-1]))
        return None

    def _distance(self, number: float) -> float:
        """How far a number lies from the labels, which tells the year `2,020` from 2.02."""
        return max(self._rising[0] - number, number - self._rising[-1], 0)

    def _part_of_date(self, text: str) -> float | None:
        name = self.dim.name
        if name == "year" and (date := _DAY_AND_YEAR.fullmatch(text)):
            return float(date[1])
        if name == "quarter" and re.fullmatch(r"q[1-4]", text):
            return float(text[1])
        period = _PERIOD.fullmatch(text)
        # Without months in the model, `2011-12` is more likely a financial year.
        if not period or (period["iso_month"] and not period["day"] and not self._by_month):
            return None
        month = period["month"] or period["iso_month"]
        quarter = period["quarter"] or (int(month) + 2) // 3
        part = {"year": period["year"], "month": month, "quarter": quarter}.get(name)
        return None if part is None else float(part)

    def _band(self, low: float, high: float) -> Match:
        labels = self._rising
        following = bisect_right(labels, low)
        if low in self.dim.positions and following < len(labels):
            width = labels[following] - low
        else:
            width = self.dim.spacing or high - low + 1
        if high - low + 1 == width or (high - low == width > 1):
            return Match(Kind.LABEL, low)
        return Match(Kind.BAND)

    def nearest(self, cell: Cell, labels: list[Label]) -> Label | None:
        """The label of which a text could be a misspelling. Other digits make another label."""
        text = fold(cell)[:100]
        digits = re.findall(r"[1-9][0-9]*", text)
        alike = {
            fold(label): label
            for label in labels
            if re.findall(r"[1-9][0-9]*", fold(label)) == digits
        }
        # A prefix, as in `female` or `inactive`, makes another word too.
        words = [w for w in alike if not (w[2:].endswith(text) or text[2:].endswith(w))]
        close = get_close_matches(text, words, n=1, cutoff=0.7)
        return alike[close[0]] if close else None

    def remedy(self, cell: Cell, label: Label | None = None) -> str:
        if label is None:
            label = self.nearest(cell, list(self.dim.labels[:1000]))
        example = "..." if label is None else written(label)
        return (
            "Correct the file, or say which label it stands for: "
            f'`labels = {{"{quoted(cell)[1:-1]}": {example}}}`.'
        )


def applies(label: Label, dim: Dim) -> bool:
    """Whether an entry of `labels` that leads to this label concerns the dimension."""
    if isinstance(label, str):
        return label in dim.positions or is_total(fold(label))
    return dim.is_numeric
