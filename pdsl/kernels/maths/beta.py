"""The tails of the beta distribution, which give those of four others.

A squared Student's t is a multiple of a beta's odds, and a binomial's tail is a beta's. The gamma
and the Poisson are the limits as one parameter grows, and at `ENDLESS` they are reached to the bit.
"""

from collections.abc import Sequence
from math import nan

from pdsl.kernels.maths.control import patch, repeat, shared
from pdsl.kernels.maths.elementary import exp, ln
from pdsl.kernels.maths.lanes import Lanes, polynomial, where
from pdsl.structs import dataclass

ENDLESS = 2.0**200
HALF_LN_TWO_PI = 0.9189385332046728

_STIRLING_SERIES = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360, 1 / 156)
STIRLING_FROM = 10
_MOST_TERMS = 10_000
_MOST_STEPS = 60


@shared
def stirling_error(a: Lanes) -> Lanes:
    """ln Γ(a) less Stirling's (a - 1/2) ln a - a + ln(2π) / 2."""
    is_small = a < STIRLING_FROM
    moved = where(is_small, a + STIRLING_FROM, a)
    inverse = 1 / moved
    series = inverse * polynomial(inverse * inverse, _STIRLING_SERIES)

    def moved_back() -> Lanes:
        product = a.like(1)
        for step in range(1, STIRLING_FROM):
            product *= (a + step) * inverse
        return series + ((a + 0.5) * ln(moved / a) - (ln(product) + STIRLING_FROM))

    return patch(series, is_small, moved_back)


@shared
def ln_peak(a: Lanes, b: Lanes) -> Lanes:
    """ln(x^a y^b / B(a, b)) at its highest, where x = a / (a + b) and y = 1 - x."""
    errors = (stirling_error(a + b) - stirling_error(b)) - stirling_error(a)
    return 0.5 * ln(a * (b / (a + b))) + errors - HALF_LN_TWO_PI


@shared
def _deviance(excess: Lanes, ratio: Lanes) -> Lanes:
    """excess - ln(ratio), where ratio = 1 + excess, without cancellation."""
    s = excess / (2 + excess)
    square = s * s
    series = s * (excess - square * polynomial(square, [2 / n for n in range(3, 21, 2)]))
    return patch(series, ~(abs(s) < 0.125), lambda: excess - ln(ratio))


@shared
def _continued_fraction(a: Lanes, b: Lanes, x: Lanes, gap: Lanes) -> Lanes:
    """x^a y^b / B(a, b) over the lower tail at x, for a gap = a y - b x above about -2.

    The fraction is that of DiDonato and Morris (1992), "Algorithm 708", summed by Steed's method.
    """

    def terms(m: Lanes, previous: Lanes) -> tuple[Lanes, Lanes, Lanes]:
        inverse = 1 / (a + (2 * m + 1))
        common = m * ((b - m) * x) * previous
        numerator = (a + (m - 1)) * ((a + b + (m - 1)) * x * previous) * common
        return numerator, m + common + (a + m) * inverse * (gap + 1 + m * (2 - x)), inverse

    def add_term(
        total: Lanes, change: Lanes, ratio: Lanes, m: Lanes, inverse: Lanes
    ) -> tuple[Lanes, Sequence[Lanes]]:
        numerator, denominator, inverse = terms(m, inverse)
        carried = numerator * ratio
        ratio = 1 / (denominator + carried)
        busy = abs(change) > 2.0**-53 * abs(total)
        change = where(busy, -carried * ratio * change, 0)
        return busy, (total + change, change, ratio, m + 1, inverse)

    inverse = 1 / (a + 1)
    leading = a * inverse * (gap + 1)
    numerator, denominator, inverse = terms(a.like(1), inverse)
    change = numerator / denominator
    start = leading + change, change, 1 / denominator, a.like(2), inverse
    return repeat(add_term, start, _MOST_TERMS)[0]


@dataclass(frozen=True)
class Tail:
    """The tail on the side of a point where the continued fraction converges quickly.

    `slope` is the derivative of `ln_size` by the logarithm of the odds x / y.
    """

    is_lower: Lanes
    ln_size: Lanes
    slope: Lanes


def tail_at(a: Lanes, b: Lanes, peak: Lanes, x: Lanes, y: Lanes, gap: Lanes) -> Tail:
    """`peak` is `ln_peak(a, b)`, y = 1 - x and gap = a y - b x. A NaN gap takes no time."""
    # A tiny parameter leaves so little in the other tail that it must be summed itself.
    is_lower = gap > where(a.at_most(b) < 0.1, 1, 2) * (x - y)
    fraction = _continued_fraction(
        where(is_lower, a, b),
        where(is_lower, b, a),
        where(is_lower, x, y),
        where(is_lower, gap, -gap),
    )
    fall = a * _deviance(-gap / a, (a + b) * x / a) + b * _deviance(gap / b, (a + b) * y / b)
    return Tail(is_lower, peak - fall - ln(fraction), where(is_lower, fraction, -fraction))


@shared
def odds_with_tails(
    a: Lanes, b: Lanes, peak: Lanes, ln_lower: Lanes, ln_upper: Lanes, guess: Lanes
) -> Lanes:
    """The odds x / y that cut off these two tails. A lane whose guess is NaN takes no time.

    The logarithm of a tail is concave in that of the odds, so Newton's method is safe from afar.
    Close by, Householder's method quadruples the digits with each step.
    """

    def improve(odds: Lanes, result: Lanes) -> tuple[Lanes, Sequence[Lanes]]:
        y = 1 / (1 + odds)
        x = odds * y
        gap = a * y - b * x
        tail = tail_at(a, b, peak, x, y, gap)
        newton = (where(tail.is_lower, ln_lower, ln_upper) - tail.ln_size) / tail.slope
        curvature = (a + b) * x * y
        second = newton * (gap - tail.slope)
        third = second * (second - newton * tail.slope) - newton * newton * curvature
        distance = abs(second) + abs(third).sqrt() + abs(newton)
        householder = newton * (1 + 0.5 * second) / (1 + second + third * (1 / 6))
        odds *= exp(where(distance < 1.5, householder, newton.at_least(-2).at_most(2)))
        busy = distance > 1e-3
        return busy, (where(busy, odds, nan), where(distance <= 1e-3, odds, result))

    return repeat(improve, (guess, guess.like(nan)), _MOST_STEPS)[1]
