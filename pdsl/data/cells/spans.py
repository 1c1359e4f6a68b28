"""Ages and bands in words: `65 years`, `15-19`, `100+`, `≤ 20`."""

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

_FROM = r"from|ab|vanaf|dès|[aà] partir de|desde|dal?|od|från|fra|от"
_UP_TO = r"bis|jusqu'(?:à|en)|hasta|fino al?|até|t/m|tot en met"
_STARTS = regex(rf"(?:{_FROM}) [0-9]")
_SPAN = regex(rf"(?:(?:aged?|year|ikä|from|[xy]) ?)?{SPAN_OF_YEARS}")
_AT_LEAST = regex(rf"(?:>=|≥|y ge) ?({_WHOLE}){_YEARS}")
_ABOVE = regex(rf"(?:>|after|later than|nach|après|después de|dopo(?: il)?) ?({_WHOLE}){_YEARS}")
_AT_MOST = regex(
    rf"(?:<=|=<|≤|up to|at most|{_UP_TO}) ?({_WHOLE}){_YEARS}"
    rf"|({_WHOLE}){_YEARS} (?:and|or|&) (?:under|below|less|younger|earlier|before)"
)
_UNDER = regex(
    r"(?:<|under|below|less than|younger than|before|unter|vor|moins de|avant|menos de|antes de"
    rf"|meno di|jonger dan|alle|y lt) ?({_WHOLE}){_YEARS}"
)
_ABOVE_AND_UP_TO = regex(
    rf"[(\]]({_WHOLE})(?:\.0)? ?[,;] ?({_WHOLE})(?:\.0)?\]"
    rf"|({_WHOLE}) ?< ?[^\W\d]+ ?(?:<=|≤) ?({_WHOLE})"
    r"|(?:>|over|above|more than|über|mehr als|plus de|más de|oltre|meer dan|yli|över)"
    rf" ?({_WHOLE})(?!.*(?:<(?!=)|under|unter|less|moins|menos|alle))[^0-9]+({_WHOLE})[^0-9]*"
)
"""A band that leaves its first number out: `(20, 25]` or `over 20 up to 25`."""
_INCLUSIVE = regex(
    rf"(?:{_FROM}|{_UP_TO}) [0-9]"
    r"|.* (?:[aeiouy]|et|ou|en|of|und|oder|och|eller|og|ja|tai|lub|és|ve|и|или) [^0-9]+$"
    r"|.*(?:以上|以下|以降|이상|이하)$"
)
"""A bound that includes its number: `ab 1957`, or a conjunction as in `20 ans et moins`."""
_DIGITS = regex(r"[0-9]{1,9}")
_WORD = regex("[\u3040-\ud7ff]|[^ 0-9]+")


class Years(NamedTuple):
    """Whole years from `low` to `high`, both included. An open end is infinite."""

    low: float
    high: float


class Span(NamedTuple):
    """A label's `years`. If it `may_be_strict`, words that are not known may exclude its number."""

    years: Years
    may_be_strict: bool = False


def span_of(text: str) -> Years | None:
    if found := _SPAN.fullmatch(text):
        low = float(found["low"])
        high = found["high"] or found["low"]
        # `1956-61` ends in 1961.
        if len(found["low"]) == 4 and len(high) == 2 and int(high) > low % 100 + 1:
            high = found["low"][:2] + high
        return Years(low, inf if found["open"] else float(high))
    if found := _ABOVE_AND_UP_TO.fullmatch(text):
        above, up_to = map(float, filter(None, found.groups()))
        return Years(above + 1, up_to) if above < up_to else None
    if found := _AT_LEAST.fullmatch(text):
        return Years(float(found[1]), inf)
    if found := _ABOVE.fullmatch(text):
        return Years(float(found[1]) + 1, inf)
    if found := _AT_MOST.fullmatch(text):
        return Years(-inf, float(found[1] or found[2]))
    if found := _UNDER.fullmatch(text):
        return Years(-inf, float(found[1]) - 1)
    return None


def spans_in_sequence(
    texts: Mapping[int, str], *, has_open_ends: bool, are_ages: bool
) -> dict[int, Span]:
    """What labels in any language mean, judged by the sequence of their numbers.

    In `moins de 1 an`, `1 an`, `2 ans`, `3 ans ou plus`, the numbers rise evenly. The first label
    repeats the second's number, and so ends below it. The last has words of its own,
    and so is open above. Those two readings need `has_open_ends`, as a list of ages does.
    """
    numbers = {key: list(map(float, _DIGITS.findall(text))) for key, text in texts.items()}
    keys = [key for key, found in numbers.items() if 1 <= len(found) <= 2]
    if len(keys) < 3:
        return {}
    if any(map(_ABOVE_AND_UP_TO.fullmatch, texts.values())):
        return _above_the_last(texts, numbers)
    spans = {}
    is_below_next = numbers[keys[0]] == numbers[keys[1]][:1]
    if has_open_ends and is_below_next and not _ABOVE.fullmatch(texts[keys[1]]):
        under = keys.pop(0)
        spans[under] = Span(Years(-inf, numbers[under][0] - 1))
    before, last = keys[-2:]
    is_repeat = len(keys) > 2 and numbers[last] == numbers[before] == numbers[last][:1]
    if has_open_ends and is_repeat and _is_longer(texts[last], texts[before]):
        spans[keys.pop()] = Span(Years(numbers[last][0] + 1, inf))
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
    usual = next(texts[key] for key in keys[1:] + keys if uses[wordings[key]] == max(uses.values()))
    is_exclusive = False
    for key, step in zip(keys, [*steps, None], strict=True):
        (low, *high), text = numbers[key], texts[key]
        is_own = has_open_ends and uses[wordings[key]] == 1
        is_unknown = is_own and not _INCLUSIVE.match(text)
        if high and step is None and high[0] > low:
            spans[key] = Span(Years(low, high[0] - is_exclusive))
        elif high and step and low + step - high[0] in (0, 1):
            is_exclusive = low + step == high[0]
            spans[key] = Span(Years(low, low + step - 1))
        elif high:
            continue
        elif is_own and step is None:
            # The last of a run of ages is `100 and over`, unless it starts as `over 100` does.
            below = spans.get(keys[-2])
            follows = len(set(steps)) == 1 or (below is not None and below.years.high + 1 == low)
            is_led = _lead(text) not in ("", _lead(usual))
            spans[key] = Span(
                Years(low, inf), is_unknown and (is_led or not (follows and are_ages))
            )
        elif are_worded and not (is_own and _is_longer(text, usual)):
            spans[key] = Span(Years(low, low))
        elif is_own and key == keys[0] and step == 1:
            spans[key] = Span(Years(-inf, low), is_unknown)
        elif are_worded:
            spans[key] = Span(Years(low, low), is_unknown)
    return spans


def _above_the_last(
    texts: Mapping[int, str], numbers: Mapping[int, list[float]]
) -> dict[int, Span]:
    """After `over 20 up to 25`, `over 25` leaves 25 out too."""
    bands = {key: text for key, text in texts.items() if _ABOVE_AND_UP_TO.fullmatch(text)}
    end, lead = max((numbers[key][-1], _lead(text)) for key, text in bands.items())
    above = (key for key, text in texts.items() if numbers[key] == [end] and _lead(text) == lead)
    return {key: Span(Years(end + 1, inf)) for key in above}


def is_start(text: str) -> bool:
    """Whether a label says that something holds from its number on, as `ab 25` does."""
    return _STARTS.match(text) is not None


def _lead(text: str) -> str:
    return _DIGITS.split(text)[0]


def _is_longer(text: str, usual: str) -> bool:
    """Whether a label has more words than the usual one, and not just another ending."""
    own, others = (_WORD.findall(each) for each in (text, usual))
    return len(own) > len(others)
