"""`fill`: values for the cells that a file leaves out."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from pdsl.data.formats.columns import Mask
from pdsl.data.request import Fill
from pdsl.ir.program import Array


class Line(NamedTuple):
    """An axis along which to fill.

    A step from each of the `keys` goes no further than its `reach`. A label that covers all
    below it, as `≤ 20` does, has the position `open_below`.
    """

    keys: Array
    reach: Array
    open_below: int = -1


def fill_gaps(
    values: Array, present: Mask, lines: Mapping[int, Line], fill: Collection[Fill]
) -> set[int]:
    """Fill in place along each of the axes, in their order: all between first, then all ends.

    A step passes only over cells that are not `present` in the file, even as empty ones.
    Returns the axes along which something was filled.
    """
    used, gaps = set(), np.count_nonzero(np.isnan(values))
    for method in ("linear", "step", "hold"):
        for axis, line in lines.items() if method in fill else ():
            along = np.moveaxis(values, axis, -1)
            if method == "step":
                _step(along, np.moveaxis(present, axis, -1), line)
            else:
                _between_or_beyond(along, line.keys, method)
            if (left := np.count_nonzero(np.isnan(values))) < gaps:
                used.add(axis)
                gaps = left
    return used


def _step(values: Array, present: Mask, line: Line) -> None:
    below = np.maximum.accumulate(np.where(present, np.arange(len(line.keys)), -1), axis=-1)
    below[..., : max(line.open_below, 0)] = line.open_below
    gaps = ~present & (below >= 0) & (line.keys <= line.reach[below])
    *others, _ = np.nonzero(gaps)
    values[gaps] = values[(*others, below[gaps])]
    present |= gaps


def _between_or_beyond(values: Array, keys: Array, method: str) -> None:
    missing = np.isnan(values)
    size = len(keys)
    steps = np.arange(size)
    below = np.maximum.accumulate(np.where(missing, -1, steps), axis=-1)
    above = np.minimum.accumulate(np.where(missing, size, steps)[..., ::-1], axis=-1)[..., ::-1]
    has_below, has_above = below >= 0, above < size
    gaps = missing & (has_below & has_above if method == "linear" else has_below != has_above)
    *line, at = np.nonzero(gaps)
    low, high = below[gaps], above[gaps]
    if method == "hold":
        values[gaps] = values[(*line, np.where(low >= 0, low, high))]
        return
    start, end = values[(*line, low)], values[(*line, high)]
    with np.errstate(all="ignore"):
        between = start + (end - start) * ((keys[at] - keys[low]) / (keys[high] - keys[low]))
    values[gaps] = np.where(np.isfinite(between), between, np.nan)
