"""The logarithm of the gamma function."""

from math import inf, nan

from pdsl.kernels.maths.beta import HALF_LN_TWO_PI, STIRLING_FROM, stirling_error
from pdsl.kernels.maths.coefficients import LN_GAMMA
from pdsl.kernels.maths.control import patch, shared
from pdsl.kernels.maths.elementary import ln, ln_of_one_plus
from pdsl.kernels.maths.lanes import Lanes, polynomial, where


@shared
def ln_gamma(x: Lanes) -> Lanes:
    """For x above 0. A small x moves by whole steps to near 2, as Γ(x + 1) = x Γ(x)."""
    large = x.at_least(STIRLING_FROM)
    stirling = (large - 0.5) * (ln(large) - 1) + (stirling_error(large) + (HALF_LN_TWO_PI - 0.5))

    def moved() -> Lanes:
        # From 1.3 on, a step up would cancel more digits than the polynomial loses.
        nearest = where((x > 1.3) & (x < 2), 2, (x + 0.5).floor())
        z = x - nearest
        near_two = z * polynomial(z, LN_GAMMA)
        product = x.like(1)
        for step in range(2, STIRLING_FROM):
            product *= where(nearest > step, z + step, 1)
        from_below = near_two - ln_of_one_plus(z)
        steps = ln(where(nearest < 1, x, product))
        return where(nearest < 2, from_below - steps, near_two + steps)

    return where((x > 0) & (x < inf), patch(stirling, x < STIRLING_FROM, moved), nan)
