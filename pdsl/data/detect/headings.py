"""Dimensions that run across the headings: `65`, `Male` or `Females 12 Population 31 Dec`."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import permutations

from pdsl.data.cells.dates import period, written_date
from pdsl.data.cells.matching import Kind, Matcher, spellings
from pdsl.data.cells.spans import SPAN_OF_YEARS
from pdsl.data.cells.words import Cell, fold, phrase_pattern
from pdsl.data.formats.table import Column
from pdsl.ir.nodes import Label
from pdsl.patterns import regex

Series = dict[Column, tuple[Cell, ...]]
"""Columns that hold one quantity, each with the texts that give its labels."""

# The months in which statistics offices count the population.
_MONTHS = "jan|january|jun|june|jul|july|dec|december"
_DAY = (
    rf"[0-3]?[0-9]\.? (?:{_MONTHS})\b|\b(?:{_MONTHS}) [0-3]?[0-9]\b"
    r"|[0-3]?[0-9]\.[01]?[0-9]\."
)
_NUMBER = regex(rf"(?<![0-9.,])(?:(?P<day>{_DAY})|[0-9]+[.,][0-9]+|{SPAN_OF_YEARS})\*?(?![^\W_])")
# `100 - 2025` is the ages from 100 in the year 2025.
_OPEN_BEFORE_YEAR = regex(r"\b([0-9]{1,3}) ?-(?= (?:19|20|21)[0-9]{2}\b)")
_SLOT = "\0"
_MOST_NUMBERS = 5
_MOST_LABELS = 5_000


def series_across(columns: Sequence[Column], matchers: Sequence[Matcher]) -> dict[str, Series]:
    """The columns whose headings name a cell of each dimension, by what else the heading says."""
    texts = [matcher for matcher in matchers if not matcher.dim.is_numeric]
    numeric = [matcher for matcher in matchers if matcher.dim.is_numeric]
    patterns = [
        phrase_pattern([*matcher.renamed, *map(fold, matcher.dim.labels[:_MOST_LABELS])])
        for matcher in texts
    ]
    found: dict[str, Series] = defaultdict(dict)
    by_wording: dict[str, list[tuple[Column, list[str], list[str]]]] = defaultdict(list)
    endings = Counter(fold(column.heading).lstrip("0123456789+- ") for column in columns)
    for column in columns:
        # `100 Males` beside `99 Males` is no code with its name, as `100 Kuopio` would be.
        name = spellings(fold(column.heading))[2:3]
        is_fused = numeric and name and endings[name[0]] > 1
        if not is_fused and _names_a_cell(matchers, column.heading):
            found[""][column] = (column.heading,) * len(matchers)
            continue
        tiers, labels = list(map(fold, column.tiers)), []
        if not texts and (tier := _whole_tier(tiers, numeric)) is not None:
            wording = " ".join(other for other in tiers if other is not tier)
            found[wording][column] = (tier,) * len(matchers)
            continue
        for matcher, pattern in zip(texts, patterns, strict=True):
            labels += _take_label(tiers, matcher, pattern)
        if len(labels) == len(texts):
            wording, numbers = _take_numbers(" | ".join(tiers).replace(_SLOT, ""))
            by_wording[wording].append((column, labels, numbers))
    for wording, members in by_wording.items():
        _drop_joining_dashes([numbers for _, _, numbers in members])
        slots = _assign_slots([numbers for _, _, numbers in members], numeric)
        for column, labels, numbers in members if slots is not None else ():
            chosen = [numbers[slot] for slot in slots or ()]
            by_matcher = dict(zip(texts + numeric, labels + chosen, strict=True))
            others = ["" if slot in (slots or ()) else text for slot, text in enumerate(numbers)]
            found[_reword(wording, others)][column] = tuple(by_matcher[m] for m in matchers)
    return dict(found)


def _whole_tier(tiers: list[str], matchers: Sequence[Matcher]) -> str | None:
    """The one tier that is a date, a period or the like, where the others hold no number."""
    numbered = [tier for tier in tiers if re.search("[0-9]", tier)]
    if len(tiers) < 2 or len(numbered) != 1 or re.fullmatch(SPAN_OF_YEARS, numbered[0]):
        return None
    is_date = written_date(numbered[0]) or period(numbered[0], bare_months=True)
    return numbered[0] if is_date and _names_a_cell(matchers, numbered[0]) else None


def in_sequence(columns: Sequence[Column], matcher: Matcher) -> Series:
    """The columns whose headings are labels when read together, as `3 Mo` and `1 Yr` are."""
    numbered = [column for column in columns if re.search("[0-9]", column.heading)]
    matches = matcher.match_all([column.heading for column in numbered])
    labels = [match.label for match in matches if match.label is not None]
    if len(set(labels)) < len(labels):
        return {}
    return {
        column: (column.heading,)
        for column, match in zip(numbered, matches, strict=True)
        if match.label is not None or match.kind is Kind.BAND
    }


def with_strays(series: Series, columns: Sequence[Column]) -> Series:
    """Among plain numbers, `2026e` is one more label, which `fill` must not pass over."""
    if not any(column.heading.isdecimal() for column in series):
        return series
    present = {"", *map(_leading_digits, series)}
    return {
        column: series.get(column, (column.heading,))
        for column in columns
        if column in series or _leading_digits(column) not in present
    }


def _leading_digits(column: Column) -> str:
    return re.split(r"\D", column.heading, maxsplit=1)[0]


def _names_a_cell(matchers: Sequence[Matcher], heading: str) -> bool:
    """Whether the whole heading is one dimension's label, or two at once, as `2025M01` is."""
    matches = [matcher.match(heading) for matcher in matchers]
    fit = all(m.label is not None or m.kind in (Kind.BAND, Kind.UNCLEAR_DATE) for m in matches)
    is_period = all(matcher.dim.is_numeric for matcher in matchers)
    labels = {match.label for match in matches}
    return fit and (len(matches) == 1 or (is_period and len(labels) == len(matches)))


def _take_label(tiers: list[str], matcher: Matcher, pattern: re.Pattern[str]) -> list[str]:
    """Remove a label from a heading: a whole tier, such as `091 Helsinki`, or words in one."""
    for depth, tier in enumerate(tiers):
        if len(tiers) > 1 and matcher.match(tier).label is not None:
            return [tiers.pop(depth)]
        if label := pattern.search(tier):
            tiers[depth] = f"{tier[: label.start()]}|{tier[label.end() :]}"
            return [label[0]]
    return []


def _take_numbers(text: str) -> tuple[str, list[str]]:
    numbers: list[str] = []

    def take(number: re.Match[str]) -> str:
        if number["day"]:
            return number[0]
        numbers.append(number[0])
        return _SLOT

    return _NUMBER.sub(take, _OPEN_BEFORE_YEAR.sub(r"\1-|", text)), numbers


def says(heading: str, wanted: Label) -> bool:
    """Whether a heading holds these words or this number. `31 Dec` and `15-64` hold no age."""
    text, words = fold(heading), fold(wanted)
    if not words.isdecimal():
        return phrase_pattern([words]).search(text) is not None
    numbers = _take_numbers(text)[1]
    found = (re.fullmatch(SPAN_OF_YEARS, number.rstrip("*")) for number in numbers)
    return any(each and not each["high"] and float(each["low"]) == float(words) for each in found)


def without_day(folded: str) -> str:
    """`population 31 dec` is the population."""
    return re.sub(_DAY, "", folded)


def _drop_joining_dashes(numbers: list[list[str]]) -> None:
    """If every age is followed by a dash, as in `12 - Males`, it does not mean "and over"."""
    for slot in range(len(numbers[0])):
        if len({row[slot] for row in numbers}) > 1 and all(row[slot][-1] == "-" for row in numbers):
            for row in numbers:
                row[slot] = row[slot].rstrip(" -")


def _reword(wording: str, numbers: list[str]) -> str:
    parts = zip(wording.split(_SLOT), [*numbers, ""], strict=True)
    words = "".join(part + number for part, number in parts).replace("|", " ").split()
    return " ".join(word for word in words if word.strip(",;:-/()*"))


def _assign_slots(numbers: list[list[str]], matchers: list[Matcher]) -> tuple[int, ...] | None:
    """Which number in the headings belongs to each dimension, if one way fits best."""
    count = len(numbers[0])
    if not matchers:
        return ()
    if not len(matchers) <= count <= _MOST_NUMBERS:
        return None
    slots = [{row[slot] for row in numbers} for slot in range(count)]
    fits = [[matcher.hits(list(texts)) for texts in slots] for matcher in matchers]
    ranked = sorted(
        (sum(fit[slot] for fit, slot in zip(fits, order, strict=True)), order)
        for order in permutations(range(count), len(matchers))
    )
    return None if len(ranked) > 1 and ranked[-1][0] == ranked[-2][0] else ranked[-1][1]
