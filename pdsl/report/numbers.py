"""How numbers are displayed: scale, decimals and sign of the unit."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import field, replace
from decimal import ROUND_HALF_UP, Context, Decimal

import numpy as np
from numpy.typing import ArrayLike

from pdsl.ir.dates import iso_text
from pdsl.ir.nodes import label_text
from pdsl.report.table import NEVER, SPREADS, Block
from pdsl.structs import dataclass

_SCALES = {None: 1.0, "%": 1e-2, "bp": 1e-4, "k": 1e3, "mn": 1e6, "bn": 1e9}
_HALF_AWAY = Context(prec=60, rounding=ROUND_HALF_UP)
_MOST_DECIMALS = 8
_LARGEST_IN_FULL = 1e15
_RESIDUE = 1e-12


@dataclass(frozen=True)
class Style:
    """`display` is `%`, `bp`, `k`, `mn`, `bn` or None. `words` stand for 0, 1, 2 and so on.

    A value under `residue` is what rounding leaves of 0, and is not worth an exponent.
    """

    display: str | None = None
    decimals: int = 0
    grouped: bool = True
    is_probability: bool = False
    words: tuple[str, ...] = ()
    is_date: bool = False
    residue: float = field(default=0.0, compare=False)

    @property
    def scale(self) -> float:
        return _SCALES[self.display]

    @property
    def suffix(self) -> str:
        """The scale that `text` leaves to a heading."""
        return "" if self.display in (None, "%") else str(self.display)

    def caption(self, unit: str | None) -> str:
        """What the figures are in, such as "EUR bn"."""
        if unit and self.suffix and not unit.isalpha():
            return f"{self.suffix} {unit}"
        return " ".join(filter(None, (unit, self.suffix)))

    def text(self, value: float) -> str:
        if not math.isfinite(value):
            return NEVER if value > 0 else ""
        if self.words:
            return self.words[int(value)] if value in range(len(self.words)) else ""
        if self.is_date:
            return iso_text(value)
        scaled, decimals = value / self.scale + 0.0, self.decimals_for(value)
        if decimals is None:
            digits = f"{scaled:.3g}"
        else:
            digits = f"{_rounded(scaled, decimals):z{',' if self.grouped else ''}f}"
        return digits + ("%" if self.display == "%" else "")

    def full_text(self, value: float) -> str:
        """The figure with its scale, for a sentence: "886.4 bn"."""
        text = self.text(value)
        return f"{text} {self.suffix}" if self.suffix and math.isfinite(value) else text

    def decimals_for(self, value: float) -> int | None:
        """More than usual where rounding would show a 0, or a certainty, that is not there.

        None asks for an exponent.
        """
        size = abs(value / self.scale)
        if size >= _LARGEST_IN_FULL:
            return None
        if self.is_probability and 0.5 < value < 1 - 1e-9:
            size = (1 - value) / self.scale
        if size == 0 or round(size, self.decimals) != 0:
            return self.decimals
        decimals = -math.floor(math.log10(size) + 1e-6)
        if decimals <= max(self.decimals + 2, 5):
            return decimals
        return self.decimals if abs(value) < self.residue and not self.is_probability else None


@dataclass(frozen=True)
class Number:
    """A figure in a table. It stays a number, in full precision, in a workbook.

    It is shown `with_scale`, as in "886.4 bn", where no heading gives the scale.
    """

    value: float
    style: Style
    with_scale: bool = False

    def __str__(self) -> str:
        return (self.style.full_text if self.with_scale else self.style.text)(self.value)


def _rounded(number: float, decimals: int) -> Decimal:
    """As a spreadsheet rounds: to 15 digits first, and then halves away from zero."""
    return Decimal(f"{number:.15g}").quantize(Decimal(10) ** -decimals, context=_HALF_AWAY)


def style_for(values: ArrayLike, display: str | None = None, digits: int = 4) -> Style:
    """One style for figures that are read together, giving a typical one `digits` digits."""
    sizes = np.abs(np.ravel(np.asarray(values, dtype=np.float64)))
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    if not sizes.size:
        return Style(display)
    # Rounding noise around zero says nothing about the size of the rest.
    sizes = np.sort(sizes[sizes >= sizes.max() * 1e-9])
    typical = float(sizes[sizes.size // 2])
    if display is None and 1e7 <= typical < _LARGEST_IN_FULL * 1e3:
        display = "bn" if typical >= 1e9 else "mn"
    sizes = np.minimum(sizes, 1e300) / _SCALES[display]
    magnitude = math.floor(math.log10(sizes[sizes.size // 2]))
    most = max(digits - 1 - magnitude, 0)
    # A display says what size is ordinary, even where every figure is residue.
    residue = _RESIDUE * max(typical, max(_SCALES[display], 1e-2) if display else 0)
    if most > _MOST_DECIMALS + digits - 4:
        return Style(display, residue=residue)
    if display == "%" and magnitude >= -1:
        most = min(most, digits - 2)
    exact = (n for n in range(most) if np.allclose(np.round(sizes, n), sizes, rtol=1e-12, atol=0))
    # Calendar years are written without a separator.
    like_years = display is None and bool(np.all((sizes >= 1800) & (sizes <= 2400)))
    return Style(display, next(exact, most), grouped=not like_years, residue=residue)


def style_of(blocks: Sequence[Block], digits: int = 4) -> Style:
    """One style for a variable, in all its scenarios."""
    first = blocks[0]
    if first.labels is not None:
        return Style(words=tuple(map(label_text, first.labels.labels)))
    if all(block.is_date for block in blocks):
        return Style(is_date=True)
    if all(block.is_condition for block in blocks):
        return Style(words=("false", "true"))
    display = next((block.display for block in blocks if block.display), None)
    style = style_for(np.concatenate([*_levels(blocks)]), display, digits)
    if first.unit not in (None, "year"):
        style = replace(style, grouped=True)
    if not style.grouped and any(block.per_path for block in blocks):
        style = replace(style, decimals=1)
    return replace(style, is_probability=first.is_probability)


def _levels(blocks: Sequence[Block]) -> Iterable[ArrayLike]:
    """The statistics that tell the size of a variable, as against that of its error."""
    for block in blocks:
        names = [name for name in block.statistics if name not in ("se", "sd", "paths")]
        if "mean" in names and np.isfinite(block.statistics["mean"]).any():
            names = ["mean", *(["central"] if "central" in names else [])]
        yield from (np.ravel(block.statistics[name]) for name in names or block.statistics)


def statistic_style(style: Style, statistic: str) -> Style:
    """The style of one statistic of a variable that has `style`."""
    if statistic == "paths":
        return Style()
    if statistic in SPREADS and style.is_date:
        return Style(decimals=1)
    if statistic in SPREADS:
        return replace(style, is_probability=False, words=())
    return style
