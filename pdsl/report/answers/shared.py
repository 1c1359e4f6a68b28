"""What the answers have in common."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from pdsl.analysis.cells import YEAR, Cell
from pdsl.analysis.dials import Dial
from pdsl.ir.nodes import Dim
from pdsl.ir.program import Clock
from pdsl.report.describe import subtitle_of, title_of
from pdsl.report.document import Document, Sections
from pdsl.report.numbers import Style, style_for
from pdsl.report.table import Block, LongTable
from pdsl.runtime.results import Run

SAMPLING = (
    "The standard error is how far a figure may be off because only so many paths were drawn."
)


def document(
    run: Run, blocks: Iterable[Block], sections: Sections, in_full: Sections | None = None
) -> Document:
    return Document(title_of(run), LongTable([*blocks]), sections, run, subtitle_of(run), in_full)


def cell_block(scenario: str, name: str, cell: Cell, statistics: Mapping[str, float]) -> Block:
    """Single figures of a name, or of one cell of it."""
    dims = tuple(Dim(key, (label,)) for key, label in cell.items() if key != YEAR)
    clock = Clock(int(cell[YEAR]), int(cell[YEAR]), dated=True) if YEAR in cell else None
    arrays = {key: np.full((1,) * len(cell), value) for key, value in statistics.items()}
    return Block(scenario, name, arrays, dims, clock)


def dial_style(dial: Dial, values: ArrayLike, digits: int = 6) -> Style:
    if dial.is_date:
        return Style(is_date=True)
    return style_for(values, "%" if dial.declared.written_as_percent else None, digits)


def style_like(block: Block, values: ArrayLike, digits: int = 4) -> Style:
    """For figures in a block's unit that are not its own, such as differences."""
    return style_for(values, block.display, digits)


def level_style(block: Block, style: Style) -> Style:
    """For a block's own values, where `style` is that of their differences."""
    return Style(is_date=True) if block.is_date else style


def to_error(style: Style, se: float) -> Style:
    """Just the decimals that show two digits of a standard error."""
    if not (math.isfinite(se) and se > 0):
        return style
    return replace(style, decimals=min(max(1 - math.floor(math.log10(se / style.scale)), 0), 8))


def in_words(style: Style, value: float, unit: str | None) -> str:
    if not math.isfinite(value):
        return style.text(value) or "blank"
    return " ".join(filter(None, (style.full_text(value), unit)))


def single(block: Block, statistic: str = "mean") -> float:
    """NaN if the block lacks the statistic."""
    return float(block.values(statistic).item()) if statistic in block.statistics else math.nan


def with_error(block: Block) -> str:
    """Such as "2.50% (standard error 0.03%)"."""
    value, se = single(block), single(block, "se")
    style = to_error(style_like(block, value, 6), se if se > 1e-9 * abs(value) else 0)
    text = in_words(level_style(block, style), value, block.unit)
    spread = in_words(style, se, "days" if block.is_date else None)
    return f"{text} (standard error {spread})" if se > 0 else text
