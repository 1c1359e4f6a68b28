"""`fill`: values for the cells that a file leaves out."""

from collections.abc import Collection, Mapping

import numpy as np

from pdsl.data.request import Fill
from pdsl.ir.program import Array


def fill_gaps(values: Array, axes: Mapping[int, Array], fill: Collection[Fill]) -> None:
    """Fill in place along each of `axes`, in their order: all lines first, then all ends."""
    for method in ("linear", "hold"):
        for axis, keys in axes.items() if method in fill else ():
            _fill_along(np.moveaxis(values, axis, -1), keys, method)


def _fill_along(values: Array, keys: Array, method: str) -> None:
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
