"""The search for a `Root`, one trial at a time. Both engines take these very steps.

The method is from Chandrupatla (1997), "A new hybrid quadratic/bisection algorithm for finding the
zero of a nonlinear function without using derivatives". It goes on until the ends of the bracket
are neighbouring numbers. The formulas work on NumPy's arrays and on the kernels' lanes alike, and
a search that has ended stays as it is, so none depends on another beside it.
"""

from collections.abc import Callable
from math import inf, nan
from typing import Any, NamedTuple

AT_LOW, AT_HIGH, NARROWING, PROBING, FOUND, POISONED, SAME_SIGN, JUMP = map(float, range(8))
"""The phases of a search. It has ended from `FOUND` on."""

_MOST_TRIALS = 5000
"""Bisection alone closes any bracket in about 2,000."""

_ULP = 2.0**-52
_NARROWEST = 2.0**-1000

# A closed bracket holds a root, and no jump or pole, if what is left of the difference is tiny
# beside its size at both limits, or small beside its change over a short stretch nearby.
_TINY = 2.0**-40
_SMALL = 2.0**-16
_STRETCH = 2.0**-14

Where = Callable[[Any, Any, Any], Any]


class Search(NamedTuple):
    """The bracket runs between `a`, the newer end, and `b`, where the body is `fa` and `fb`.

    `trial` is where the body is wanted next. At the end it is the root, or the place of the fault.
    """

    phase: Any
    trial: Any
    trials: Any
    low: Any
    high: Any
    scale: Any
    a: Any
    fa: Any
    b: Any
    fb: Any


def begun(low: Any, high: Any, where: Where) -> Search:
    sound = (abs(low) < inf) & (abs(high) < inf)
    low, high = where(high < low, high, low), where(high < low, low, high)
    zero = where(sound, 0.0, 0.0)
    return Search(where(sound, AT_LOW, POISONED), low, zero, low, high, zero, low, zero, low, zero)


def is_busy(search: Search) -> Any:
    return search.phase < FOUND


def root_of(search: Search, where: Where) -> Any:
    return where(_is(search.phase, FOUND), search.trial, nan)


def advanced(search: Search, value: Any, where: Where) -> Search:
    """The search once the body is known to have this `value` at its `trial`."""
    x, phase = search.trial, search.phase
    started = search._replace(phase=phase + 1, trial=search.high, fa=value, fb=value)
    after = _either(phase < AT_HIGH, started, _narrowed(search, value, where), where)
    after = _either(phase < PROBING, after, _probed(search, value, where), where)
    is_poison = ~(abs(value) < inf)
    ends = is_poison | ((abs(value) <= 0) & (phase < PROBING))
    after = after._replace(
        phase=where(ends, where(is_poison, POISONED, FOUND), after.phase),
        trial=where(ends, x, after.trial),
        trials=search.trials + 1,
    )
    return _either(is_busy(search), after, search, where)


def _is(phase: Any, wanted: float) -> Any:
    return (phase >= wanted) & (phase <= wanted)


def _either(condition: Any, then: Search, otherwise: Search, where: Where) -> Search:
    pairs = zip(then, otherwise, strict=True)
    return Search(*(one if one is other else where(condition, one, other) for one, other in pairs))


def _narrowed(search: Search, fa: Any, where: Where) -> Search:
    a, is_first = search.trial, search.phase < NARROWING
    crossed = (fa > 0) ^ (search.fa > 0)
    b, fb = where(crossed, search.a, search.b), where(crossed, search.fa, search.fb)
    c, fc = where(crossed, search.b, search.a), where(crossed, search.fb, search.fa)
    left, right, middle = where(a < b, a, b), where(a < b, b, a), 0.5 * a + 0.5 * b

    # Inverse quadratic interpolation, where the three points show that it is safe.
    along, up = (a - b) / (c - b), (fa - fb) / (fc - fb)
    is_safe = (up * up < along) & ((1 - up) * (1 - up) < 1 - along)
    share = fa / (fb - fa) * (fc / (fb - fc))
    guess = a + (share * (b - a) + (c - a) * (fa / (fc - fa)) * (fb / (fc - fb)))
    least, most = left + _ULP * abs(left), right - _ULP * abs(right)
    guess = where(guess < least, least, where(guess > most, most, guess))
    trial = where(is_safe & (left < guess) & (guess < right), guess, middle)

    miss = where(abs(fa) < abs(fb), abs(fa), abs(fb))
    scale = where(is_first, miss, search.scale)
    is_open = (left < middle) & (middle < right) & (right - left > _NARROWEST)
    is_tiny = miss <= _TINY * scale
    closing = where(is_tiny, _better(a, fa, b, fb, where), _probe(search, left, right, where))
    phase = where(is_open, NARROWING, where(is_tiny, FOUND, PROBING))
    phase = where(is_first & ~crossed, SAME_SIGN, where(search.trials > _MOST_TRIALS, JUMP, phase))
    trial = where(is_open, trial, closing)
    return search._replace(phase=phase, trial=trial, scale=scale, a=a, fa=fa, b=b, fb=fb)


def _better(a: Any, fa: Any, b: Any, fb: Any, where: Where) -> Any:
    return where(abs(fa) < abs(fb), a, b)


def _probe(search: Search, left: Any, right: Any, where: Where) -> Any:
    """A point a short stretch outside the bracket, on the side that has more room."""
    low, high = search.low, search.high
    unit = where(high - low < 1, high - low, 1.0)
    stretch = _STRETCH * where(abs(left) > unit, abs(left), unit)
    above, below = right + stretch, left - stretch
    above, below = where(above < high, above, high), where(below > low, below, low)
    return where(high - right > left - low, above, below)


def _probed(search: Search, value: Any, where: Where) -> Search:
    a, fa, b, fb = search.a, search.fa, search.b, search.fb
    nearer = where((search.trial > a) ^ (a > b), fb, fa)
    is_root = abs(nearer) <= _SMALL * abs(value - nearer)
    return search._replace(phase=where(is_root, FOUND, JUMP), trial=_better(a, fa, b, fb, where))
