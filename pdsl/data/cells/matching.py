"""Which label of a dimension a file's text stands for."""

import re
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from enum import Enum, auto
from functools import cached_property
from math import inf, isfinite
from typing import NamedTuple

from pdsl.data.cells.dates import month_number, order_shown, period, written_date
from pdsl.data.cells.numerals import numeral
from pdsl.data.cells.spans import Years, is_start, span_of, spans_in_sequence
from pdsl.data.cells.terms import Term, term_of, time_unit_in, unit_of_labels
from pdsl.data.cells.words import (
    Cell,
    entry,
    fold,
    is_total,
    mentions_age,
    mentions_total,
    written,
)
from pdsl.data.request import DateOrder, Request
from pdsl.ir.nodes import Dim, Label
from pdsl.patterns import regex

_UP_TO = regex(r"- ?([0-9].*)")
_CODE_AND_NUMBER = regex(r"0{0,2}([0-9]{1,4})-? (\1(?: ?[-+])?)")
_FOOTNOTE_MARK = regex(r" ?(?:\*{1,4}|\([a-z*]\)|\[\w{1,8}\]| [1-9]\))$")
_CODE_AND_NAME = regex(r"([a-z]{0,4}[0-9][0-9a-z.]*|sss) (?:- )?([^\W\d].*)")
_PART_OF_YEAR = {
    "month": regex(r"m(0?[1-9]|1[0-2])"),
    "quarter": regex(r"[qkt]([1-4])"),
}
_WHOLE_YEAR = regex(r"([0-9]{4})(?:jj00)?")
_UNKNOWN = frozenset(["unknown", "unk", "not stated", "tuntematon", "okänd", "onbekend"])
CALENDAR = range(1800, 2400)
"""The numbers that pass for years."""
_TRUTHS = {"true": "1", "false": "0"}


class Kind(Enum):
    LABEL = auto()
    OPEN_ENDED = auto()
    """`100+`: the label and all above it."""
    UP_TO = auto()
    """`≤ 20`: the label and all below it."""
    BAND = auto()
    """A span of years that is not one cell of the dimension."""
    TOTAL = auto()
    BLANK = auto()
    STRANGE = auto()
    """Text that is no label of the dimension."""
    SET_ASIDE = auto()
    """A row for the cases in which the label is not known."""
    UNCLEAR_DATE = auto()


class Match(NamedTuple):
    """`label` may be a number outside the dimension. It is None if the text names no cell.

    `years` are those that a band covers. `is_presumed` marks a meaning that the text alone
    does not give, and `remedy` may say how to settle it.
    """

    kind: Kind
    label: Label | None = None
    years: Years | None = None
    is_presumed: bool = False
    remedy: str = ""


def spellings(folded: str) -> list[str]:
    """`091 helsinki` also goes by `helsinki` and `091`, `2025*` by `2025`, and TRUE by 1."""
    if folded.isalpha() or folded.isdecimal():
        return [folded, _TRUTHS.get(folded, folded)]
    bare = _FOOTNOTE_MARK.sub("", folded)
    both = _CODE_AND_NAME.fullmatch(bare)
    return [folded, bare, both[2], both[1]] if both else [folded, bare]


class Matcher:
    def __init__(self, dim: Dim, request: Request) -> None:
        self.dim, self._request = dim, request
        self._names = fold(f"{dim.name} {request.columns.get(dim.name, '')}")
        self.is_age = mentions_age(self._names)
        self._by_month = any(other.name in _PART_OF_YEAR for other in request.dims)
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

    def hits(self, cells: Sequence[Cell]) -> int:
        """How many of the dimension's labels the cells name."""
        return len({match.label for match in self.match_all(cells)} & self.dim.positions.keys())

    def unit_under(self, heading: str, *, is_wide: bool = False) -> str | None:
        """The unit of time of the numbers under a heading, if the dimension may have another."""
        name = self.dim.name
        if not self.dim.is_numeric or name in ("year", *_PART_OF_YEAR, fold(heading)):
            return None
        # In `Life expectancy (months), 65` the unit is that of the figures.
        if is_wide and self.is_age and not term_of(fold(heading)):
            return None
        unit = time_unit_in(heading, is_wide=is_wide)
        return None if unit and unit == (time_unit_in(name) or "year") else unit

    def match_all(
        self,
        cells: Sequence[Cell],
        codes: Mapping[Cell, str] | None = None,
        unit: str | None = None,
    ) -> list[Match]:
        """The distinct labels of a column or a row, in order. They explain each other.

        `unit` is the unit of time that their heading gives them.
        """
        order, mark = self._request.dates, self._request.decimal
        if self.dim.name in _PART_OF_YEAR and not order and (shown := order_shown(cells)):
            order = shown[0]
        if self.dim.is_numeric and not mark:
            marks = {number.proves for number in filter(None, map(numeral, cells))} - {""}
            mark = marks.pop() if len(marks) == 1 else None
        matches = [self.match(cell, (codes or {}).get(cell), order, mark) for cell in cells]
        for at in self._other_periods(cells):
            matches[at] = Match(Kind.BLANK)
        unread = {at for at, match in enumerate(matches) if match.kind in (Kind.STRANGE, Kind.BAND)}
        # `1957 után` has passed for a code with its name.
        is_worded = any(str(cell)[-1:].isalpha() for cell in (*cells[:1], *cells[-1:]))
        if not (self.dim.is_numeric and (unread or unit or is_worded)):
            return matches
        texts = {
            at: spellings(fold(cell))[1]
            for at, cell in enumerate(cells)
            if (matches[at].label is not None or at in unread) and fold(cell) not in self.renamed
        }
        terms = self._terms(texts, matches, unit)
        for at, match in (terms or self._sequence(cells, texts, matches, unread)).items():
            matches[at] = match
        return matches

    def _other_periods(self, cells: Sequence[Cell]) -> list[int]:
        """Where a series gives a year whole and in parts too, only the model's own steps count."""
        is_plain = all(not isinstance(cell, str) or cell.isdecimal() for cell in cells)
        if self.dim.name not in ("year", *_PART_OF_YEAR) or is_plain:
            return []
        found: dict[int, tuple[str, int]] = {}
        for at, text in enumerate(spellings(fold(cell))[1] for cell in cells):
            if whole := _WHOLE_YEAR.fullmatch(text):
                found[at] = "year", int(whole[1])
            elif len(text) > 5 and (part := period(text, bare_months=False)):
                found[at] = "month" if part.month else "quarter", part.year
        own = next((dim.name for dim in self._request.dims if dim.name in _PART_OF_YEAR), "year")
        years = {year for length, year in found.values() if length == own}
        others = [
            at
            for at, (length, _) in found.items()
            if length != own and fold(cells[at]) not in self.renamed
        ]
        return others if any(found[at][1] in years for at in others) else []

    def _terms(
        self, texts: Mapping[int, str], matches: list[Match], unit: str | None
    ) -> dict[int, Match]:
        """`3 Mo` is a quarter of a year, unless the dimension is evidently in months."""
        name, terms = self.dim.name, {}
        for at, text in texts.items() if name != "year" else ():
            ends = matches[at].years or [matches[at].label]
            number = next((n for n in ends if isinstance(n, float) and isfinite(n)), None)
            if term := term_of(text):
                terms[at] = term
            elif unit and number is not None:
                terms[at] = Term(number, unit)
            elif numeral(text):
                return {}
        # A `month` or a `Year` of 2025 is a date.
        if all(term.number in CALENDAR for term in terms.values()):
            return {}
        own, is_clear = time_unit_in(name), True
        if own in (None, "year") and all(term.unit == "year" for term in terms.values()):
            return {}
        units = {term.unit for term in terms.values()}
        # The name of `part_year`, with just the file's months 0 to 11, says no unit.
        if own and len(units) == 1 and {t.number for t in terms.values()} == set(self._rising):
            own, is_clear = min(units), own in units
        if not own:
            own, is_clear = unit_of_labels(set(self._rising), terms.values())
        other = next((term.unit for term in terms.values() if term.unit != "year"), "month")
        remedy = (
            f"The file has {min(units)}s. Say the dimension's unit in its name: `{name}_years` or "
            f'`{name}_{other}s`. If it has a column, name that too: `{name}_years = "Heading"`.'
        )
        found = {}
        for at, term in terms.items():
            match = Match(Kind.LABEL, term.within(own))
            if (years := matches[at].years) and term.unit == own:
                match = matches[at]
            elif years:
                start, stop = (Term(n, term.unit).within(own) for n in (years.low, years.high + 1))
                match = self._span(Years(start, stop - 1))
            found[at] = match._replace(is_presumed=not is_clear, remedy=remedy)
        return found

    def _sequence(
        self,
        cells: Sequence[Cell],
        texts: Mapping[int, str],
        matches: list[Match],
        unread: set[int],
    ) -> dict[int, Match]:
        found = {}
        is_year = self.dim.name == "year"
        is_open = self.is_age or "step" in self._request.fill
        for at, span in spans_in_sequence(
            texts, has_open_ends=is_open, are_ages=self.is_age
        ).items():
            is_strange, known = matches[at].kind is Kind.STRANGE, matches[at].years
            # `up to 25` stays a bound, however many labels are worded so.
            if known and known.low == -inf and span.years.low > -inf:
                continue
            # `2011-2012` is a financial year, and does not end where 2012 begins.
            if at in unread and not (is_year and re.search(r"[0-9]\D+[0-9]", texts[at])):
                is_presumed = is_strange and not (self.is_age or is_year)
                found[at] = self._span(span.years)._replace(is_presumed=is_presumed)
            is_coded = at not in unread and _CODE_AND_NAME.fullmatch(texts[at])
            # In a step table, unknown words may make every label the end of its band.
            may_be_end = "step" in self._request.fill and span.years.low == span.years.high
            may_be_end &= not (term_of(texts[at]) or is_start(texts[at]) or mentions_age(texts[at]))
            is_unclear = (span.may_be_strict and (is_strange or is_coded)) or (
                may_be_end and is_strange and self.is_age
            )
            if is_unclear and not span_of(texts[at]):
                remedy = _how_to_bound(cells[at], span.years)
                found[at] = found.get(at, matches[at])._replace(is_presumed=True, remedy=remedy)
        return found

    def match(
        self,
        cell: Cell,
        code: str | None = None,
        order: DateOrder | None = None,
        mark: str | None = None,
    ) -> Match:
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
        if self.dim.is_numeric:
            found = self._part_of_date(texts[1], order) or self._number(cell, texts, mark)
        else:
            found = self._text(cell, texts)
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

    def _number(self, cell: Cell, texts: list[str], mark: str | None) -> Match | None:
        bare = texts[1]
        up_to = _UP_TO.fullmatch(bare) if self.is_age and self._rising[0] >= 0 else None
        if up_to and (years := span_of(up_to[1])) and years.low == years.high:
            return self._band(Years(0.0, years.high))
        if (self.is_age or self.dim.name == "year") and (both := _CODE_AND_NUMBER.fullmatch(bare)):
            cell = bare = both[2]
        if (number := numeral(cell) or numeral(bare)) and not number.symbol[:1].isalpha():
            readings = [worth for worth in number[:2] if isinstance(worth, float)]
            if mark and number.is_ambiguous:
                return Match(Kind.LABEL, number.worth(mark))
            inside = [worth for worth in readings if worth in self.dim.positions]
            if len(set(inside)) > 1:
                return None
            return Match(Kind.LABEL, min(inside or readings, key=self._distance))
        if years := span_of(bare.removeprefix(f"{fold(self.dim.name)} ")):
            return self._span(years)
        # The code of `091 Helsinki` is a label, but the 6 of `6 months` is not.
        if re.fullmatch(r"[0-9]{3,9}|0[0-9]", texts[-1]) and not mentions_total(bare):
            term = term_of(bare)
            return None if term and term.unit != "year" else Match(Kind.LABEL, float(texts[-1]))
        return None

    def _distance(self, number: float) -> float:
        """How far a number lies from the labels, which tells the year `2,020` from 2.02."""
        return max(self._rising[0] - number, number - self._rising[-1], 0)

    def _part_of_date(self, text: str, order: DateOrder | None) -> Match | None:
        name = self.dim.name
        if name in _PART_OF_YEAR:
            if part := _PART_OF_YEAR[name].fullmatch(text):
                return Match(Kind.LABEL, float(part[1]))
            if name == "month" and (month := month_number(text)):
                return Match(Kind.LABEL, float(month))
        elif name != "year":
            return None
        elif text.endswith("jj00") and (whole := _WHOLE_YEAR.fullmatch(text)):
            return Match(Kind.LABEL, float(whole[1]))
        parts: dict[str, int | None] = {}
        if (day := written_date(text)) and day.has_century:
            if name != "year" and day.is_ambiguous and order is None:
                return Match(Kind.UNCLEAR_DATE)
            if date := day.in_order(day.proves if name == "year" else order or day.proves):
                parts = {"year": date.year, "month": date.month, "quarter": (date.month + 2) // 3}
        elif found := period(text, bare_months=self._by_month):
            parts = found._asdict()
        number = parts.get(name)
        return None if number is None else Match(Kind.LABEL, float(number))

    def _span(self, years: Years) -> Match:
        if years.high == inf:
            return Match(Kind.OPEN_ENDED, years.low, years)
        if years.low == years.high:
            return Match(Kind.LABEL, years.low)
        if years.low > -inf:
            return self._band(years)
        from_birth = self._band(Years(0.0, years.high))
        if (self.is_age or years.high == 0) and from_birth.kind is Kind.LABEL:
            return from_birth
        if self.dim.spacing == 1 and (
            years.high <= self._rising[0] or "hold" in self._request.fill
        ):
            return Match(Kind.UP_TO, years.high, years)
        return Match(Kind.BAND, None, years)

    def _band(self, years: Years) -> Match:
        (low, high), labels = years, self._rising
        following = bisect_right(labels, low)
        if low in self.dim.positions and following < len(labels):
            width = labels[following] - low
        else:
            width = self.dim.spacing or high - low + 1
        if high - low + 1 == width or (high - low == width > 1):
            return Match(Kind.LABEL, low, years)
        return Match(Kind.BAND, None, years)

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
        from difflib import get_close_matches

        close = get_close_matches(text, words, n=1, cutoff=0.7)
        return alike[close[0]] if close else None

    def remedy(self, cell: Cell, label: Label | None = None) -> str:
        if label is None:
            label = self.nearest(cell, list(self.dim.labels[:1000]))
        example = "..." if label is None else written(label)
        return f"Correct the file, or say which label it stands for: {entry(cell, example)}."


def _how_to_bound(cell: Cell, years: Years) -> str:
    low, high = years
    number = low if low > -inf else high
    signs = {inf: (">", ">="), -inf: ("<", "<=")}.get(high if high == inf else low)
    if signs is None:
        return f"Say which label it starts at, as in {entry(cell, f'{number:.0f}')}."
    strict, loose = (f"`{sign} {number:.0f}`" for sign in signs)
    return (
        f"Its words may leave {number:.0f} out. If they do, write {strict} in the file. If not, "
        f"write {loose} there, or confirm with {entry(cell, f'{number:.0f}')}."
    )


def applies(label: Label, dim: Dim) -> bool:
    """Whether an entry of `labels` that leads to this label concerns the dimension."""
    if isinstance(label, str):
        return is_total(fold(label)) or (not dim.is_numeric and label in dim.positions)
    return dim.is_numeric
