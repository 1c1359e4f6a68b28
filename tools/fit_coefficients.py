"""Writes the polynomial coefficients of pdsl/kernels/maths: `python tools/fit_coefficients.py`.

Each polynomial interpolates its function at Chebyshev points, worked out to 50 digits.
"""

from collections.abc import Callable
from pathlib import Path

import mpmath as mp

FOLDER = Path(__file__).resolve().parents[1] / "pdsl" / "kernels" / "maths"
NOTICE = "Written by tools/fit_coefficients.py"

ROW_BITS = 4
TERMS = 8
OCTAVES = 12

Function = Callable[[mp.mpf], mp.mpf]


def fit(function: Function, low: float, high: float, terms: int) -> list[float]:
    """The coefficients, with the constant first."""
    points = [
        (mp.mpf(low) + high + (mp.mpf(high) - low) * mp.cospi(mp.mpf(2 * i + 1) / (2 * terms))) / 2
        for i in range(terms)
    ]
    scale = max(abs(point) for point in points)
    powers = mp.matrix([[(point / scale) ** n for n in range(terms)] for point in points])
    solution = mp.lu_solve(powers, [function(point) for point in points])
    return [float(solution[n] / scale**n) for n in range(terms)]


def distance_of_tail(ln_tail: mp.mpf) -> mp.mpf:
    return mp.findroot(lambda x: mp.log(mp.ncdf(-x)) - ln_tail, mp.sqrt(-2 * ln_tail))


def ln_remainder(square: mp.mpf) -> mp.mpf:
    s = mp.sqrt(square)
    return (2 * mp.atanh(s) / s - 2) / square


def normal_centre(square: mp.mpf) -> mp.mpf:
    return (mp.ncdf(mp.sqrt(square)) - 0.5) / mp.sqrt(square)


def normal_tail(z: mp.mpf) -> mp.mpf:
    x = 4 * (1 + z) / (1 - z)
    return mp.ncdf(-x) * mp.exp(x * x / 2) * (x + 4)


def far_quantile(z: mp.mpf) -> mp.mpf:
    radius = mp.exp(z + 2.5)
    return radius - distance_of_tail(-radius * radius / 2)


def ln_gamma_near_two(z: mp.mpf) -> mp.mpf:
    return mp.loggamma(2 + z) / z


POLYNOMIALS: dict[str, tuple[str, Function, float, float, int]] = {
    "LN": ("(2 atanh(s) / s - 2) / s^2, in s^2", ln_remainder, 0, 0.02995, 7),
    "NORMAL_CENTRE": ("(cdf(x) - 1/2) / x, in x^2", normal_centre, 0, 0.5625, 10),
    "NORMAL_TAIL": (
        "cdf(-x) exp(x^2 / 2) (x + 4), in (x - 4) / (x + 4)",
        normal_tail,
        -0.685,
        0.82,
        22,
    ),
    "FAR_QUANTILE": ("r + quantile(exp(-r^2 / 2)), in ln(r) - 2.5", far_quantile, -1.06, 1.16, 20),
    "LN_GAMMA": ("ln(gamma(2 + z)) / z, in z", ln_gamma_near_two, -0.7, 0.5, 24),
}


def coefficients_source() -> str:
    lines = [f'"""Polynomials, with the constant first. {NOTICE}."""']
    for name, (meaning, function, low, high, terms) in POLYNOMIALS.items():
        numbers = [f"    {number!r}," for number in fit(function, low, high, terms)]
        lines += ["", f"# {meaning}", f"{name} = (", *numbers, ")"]
    return "\n".join(lines) + "\n"


def quantile_piece(start: float, length: float) -> list[float]:
    def ratio(offset: mp.mpf) -> mp.mpf:
        return distance_of_tail(mp.log(start + offset)) / (0.5 - start - offset)

    return fit(ratio, 0, length, TERMS)


def table_source() -> str:
    lines = [
        f'"""The normal quantile in pieces. {NOTICE}.',
        "",
        "Each doubling of p, from LEAST to 1/2, is cut into 2^ROW_BITS equal pieces. On each,",
        "quantile(p) / (p - 1/2) is a polynomial in the distance of p from the piece's start.",
        '"""',
        "",
        f"LEAST = 2.0**-{OCTAVES + 1}",
        f"ROW_BITS = {ROW_BITS}",
        f"TERMS = {TERMS}",
        'PIECES = """',
    ]
    for octave in range(-OCTAVES - 1, -1):
        length = 2.0 ** (octave - ROW_BITS)
        for piece in range(2**ROW_BITS):
            numbers = [repr(n) for n in quantile_piece(2.0**octave + piece * length, length)]
            lines += [" ".join(numbers[start : start + 4]) for start in range(0, TERMS, 4)]
    return "\n".join([*lines, '"""\n'])


if __name__ == "__main__":
    mp.mp.dps = 50
    for file, source in (("coefficients", coefficients_source), ("normal_table", table_source)):
        (FOLDER / f"{file}.py").write_text(source(), encoding="utf-8", newline="\n")
