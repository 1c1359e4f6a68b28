"""Ages, bands and terms in words: `65 years`, `15-19`, `100+`, `≤ 20`, `3 Mo`."""

from collections import Counter
from collections.abc import Mapping
from itertools import pairwise
from math import inf
from typing import NamedTuple

from pdsl.patterns import regex

_YEARS = (
    r"(?: ?-?(?:years? old|years?|yrs?|y|vuotiaat|vuotta|v\.?|år|jahre?|jährige|jaar|ans?"
    r"|a[ñn]os?|ann[oi]))?"
)
_UPWARDS = (
    r" ?(?:\+|-(?!\w| [0-9])|plus|w\b|(?:and|or|&) (?:over|older|above|more|up|later)|ja yli"
    r"|tai (?:yli|enemmän)|(?:och|eller) (?:äldre|mer)|und (?:älter|mehr)|of ouder|y m[aá]s)"
)
_WHOLE = r"[0-9]{1,9}"
SPAN_OF_YEARS = (
    rf"(?P<low>{_WHOLE}){_YEARS}"
    rf"(?: ?(?:-|to|\.\.) ?(?P<high>{_WHOLE}){_YEARS}|(?P<open>{_UPWARDS}){_YEARS})?"
)
"""`65`, `65 years`, `15-19` or `100+`, in a folded text."""

_SPAN = regex(rf"(?:(?:aged?|year|ikä|from|[xy]) ?)?{SPAN_OF_YEARS}")
_AT_LEAST = regex(rf"(?:>=|≥|y ge) ?({_WHOLE}){_YEARS}")
_ABOVE = regex(rf"> ?({_WHOLE}){_YEARS}")
_AT_MOST = regex(
    rf"(?:<=|=<|≤|up to) ?({_WHOLE}){_YEARS}"
    rf"|({_WHOLE}){_YEARS} (?:and|or|&) (?:under|below|less|younger|earlier|before)"
)
_UNDER = regex(rf"(?:<|under|unter|less than|before|alle|y lt) ?({_WHOLE}){_YEARS}")
_TERM = regex(
    r"([0-9]{1,4}(?:\.[0-9]+)?)[ -]?(?:(m|mos?|mon|mths?|months?|kk|monate?|mois|mes|meses|mnd|mån)"
    r"|(w|wks?|weeks?)|y|yrs?|years?|v|jahre?|ans?|años?|jaar)\.?"
)
_DIGITS = regex(r"[0-9]{1,9}")


class Years(NamedTuple):
    """Whole years from `low` to `high`, both included. An open end is infinite."""

    low: float
    high: float


def span_of(text: str) -> Years | None:
    if found := _SPAN.fullmatch(text):
        low = float(found["low"])
        high = found["high"] or found["low"]
        # `1956-61` ends in 1961.
        if len(found["low"]) == 4 and len(high) == 2 and int(high) > low % 100 + 1:
            high = found["low"][:2] + high
        return Years(low, inf if found["open"] else float(high))
    if found := _AT_LEAST.fullmatch(text):
        return Years(float(found[1]), inf)
    if found := _ABOVE.fullmatch(text):
        return Years(float(found[1]) + 1, inf)
    if found := _AT_MOST.fullmatch(text):
        return Years(-inf, float(found[1] or found[2]))
    if found := _UNDER.fullmatch(text):
        return Years(-inf, float(found[1]) - 1)
    return None


def term_of(text: str) -> tuple[float, bool] | None:
    """The months in a term such as `3 mo` or `10y`, and whether it is written in months."""
    found = _TERM.fullmatch(text)
    if not found:
        return None
    return float(found[1]) * (1 if found[2] else 12 / 52 if found[3] else 12), bool(found[2])


def spans_in_sequence(texts: Mapping[int, str], *, has_open_ends: bool) -> dict[int, Years]:
    """What labels in any language mean, judged by the sequence of their numbers.

    In `moins de 1 an`, `1 an`, `2 ans`, `3 ans ou plus`, the numbers rise evenly. The first label
    repeats the second's number, and so ends below it. The last has words of its own,
    and so is open above. Those two readings need `has_open_ends`, as a list of ages does.
    """
    numbers = {key: list(map(float, _DIGITS.findall(text))) for key, text in texts.items()}
    keys = [key for key, found in numbers.items() if 1 <= len(found) <= 2]
    if len(keys) < 3:
        return {}
    spans = {}
    if has_open_ends and numbers[keys[0]] == numbers[keys[1]][:1]:
        under = keys.pop(0)
        spans[under] = Years(-inf, numbers[under][0] - 1)
    if numbers[keys[0]] > numbers[keys[-1]]:
        keys.reverse()
    wordings = {key: _DIGITS.sub("", texts[key]) for key in keys}
    uses = Counter(wordings.values())
    is_rising = all(numbers[a][0] < numbers[b][0] for a, b in pairwise(keys))
    if not is_rising:
        # Single years that follow each other without a gap may be shuffled, or among subtotals.
        singles = sorted((k for k in keys if not numbers[k][1:]), key=lambda k: uses[wordings[k]])
        by_number = {numbers[key][0]: key for key in singles}
        keys = [by_number[number] for number in sorted(by_number)]
    steps = [numbers[later][0] - numbers[earlier][0] for earlier, later in pairwise(keys)]
    if not is_rising and not (has_open_ends and len(steps) > 2 and set(steps) == {1}):
        return {}
    are_worded = len(set(steps)) == 1 and uses.most_common(1)[0][0] != ""
    is_exclusive = False
    for key, step in zip(keys, [*steps, None], strict=True):
        low, *high = numbers[key]
        is_own = has_open_ends and uses[wordings[key]] == 1
        if high and step is None and high[0] > low:
            spans[key] = Years(low, high[0] - is_exclusive)
        elif high and step and low + step - high[0] in (0, 1):
            is_exclusive = low + step == high[0]
            spans[key] = Years(low, low + step - 1)
        elif high:
            continue
        elif is_own and step is None:
            spans[key] = Years(low, inf)
        elif are_worded:
            spans[key] = Years(low, low)
        elif is_own and key == keys[0] and step == 1:
            spans[key] = Years(-inf, low)
    return spans
