"""The statistics that measures take across paths: what to ask of the paths, and the result."""

from collections.abc import Mapping, Sequence

import numpy as np

from pdsl.diagnostics import Diagnostic
from pdsl.ir.nodes import Across, Axis, Ref, Shift
from pdsl.ir.program import Array, Program, Quantity, Values
from pdsl.runtime.statistics import Summary, Want


def statistic_of(quantity: Quantity) -> Across:
    assert isinstance(quantity.body, Across)
    return quantity.body


def _axes(ref: Ref) -> list[Axis]:
    return [index.axis for index in ref.indices if isinstance(index, Shift)]


def row_of(ref: Ref, cell: Mapping[Axis, int]) -> int:
    row = 0
    for axis in _axes(ref):
        row = row * axis.dim.size + cell[axis]
    return row


def _laid_out(values: Array, own: Sequence[Axis], axes: Sequence[Axis]) -> Array:
    """Values over their `own` axes, spread over `axes`, which include them."""
    shaped = values.reshape([axis.dim.size for axis in own])
    shaped = shaped.transpose([own.index(axis) for axis in axes if axis in own])
    shaped = shaped.reshape([axis.dim.size if axis in own else 1 for axis in axes])
    return np.broadcast_to(shaped, [axis.dim.size for axis in axes])


def _sample_first(quantity: Quantity) -> list[Axis]:
    """The sample's axes, then those along which only the level differs."""
    own = _axes(statistic_of(quantity).sample)
    return [*own, *(axis for axis in quantity.axes if axis not in own)]


def wants_of(
    quantity: Quantity, program: Program, rows: Mapping[str, range], values: Values
) -> list[Want]:
    across = statistic_of(quantity)
    if across.statistic == "central":
        return []
    own, levels = rows[across.sample.name], None
    if isinstance(across.level, Ref):
        levels = _laid_out(values[across.level.name], _axes(across.level), _sample_first(quantity))
        levels = levels.reshape(len(own), -1)
    want = Want(
        own,
        spread=across.statistic == "sd",
        quantiles=levels if across.statistic == "percentile" else None,
        tails=levels if across.statistic == "tail_mean" else None,
        never=program.quantities[across.sample.name].may_be_never,
    )
    is_filtered = across.chosen is not None and across.chosen.name in rows
    return [want, Want(rows[across.chosen.name])] if across.chosen and is_filtered else [want]


def value_of(
    quantity: Quantity, summaries: Sequence[Summary], centrals: Values, paths: int
) -> Array:
    """It is poison wherever a path that counts has a fault."""
    across = statistic_of(quantity)
    own = _axes(across.sample)
    if across.statistic == "central":
        return _laid_out(centrals[across.sample.name], own, quantity.axes).copy()
    summary, *chosen = summaries
    expected: Array | int = paths
    if across.chosen and chosen:
        counts = np.where(chosen[0].count == paths, np.round(chosen[0].mean * paths), np.nan)
        expected = _laid_out(counts, _axes(across.chosen), own).reshape(-1)
    figures = {
        "mean": summary.mean,
        "sd": summary.sd,
        "percentile": summary.quantiles,
        "tail_mean": summary.tails,
    }[across.statistic].reshape(len(summary.count), -1)
    figures = np.where((summary.count == expected)[:, np.newaxis], figures, np.nan)
    return in_own_cells(figures, quantity).copy()


def in_own_cells(figures: Array, quantity: Quantity) -> Array:
    """From a figure for each row of the sample and each level, to the statistic's shape."""
    return _laid_out(figures, _sample_first(quantity), quantity.axes)


def why_empty(across: Across, chosen: int) -> Diagnostic:
    """The reason for a statistic that has no value, though none of its paths has a fault."""
    if chosen == 0:
        remedy = "Guard it: `if probability(C) > 0 then expected(x where C) else 0`."
        return Diagnostic("E605", "the `where` holds on no path", across.span, remedy)
    if chosen == 1 and across.statistic == "sd":
        return Diagnostic("E605", "one path has no standard deviation", across.span)
    message = "it is `never` on some paths, or too large, so it has no standard deviation"
    return Diagnostic("E606", message, across.span, "Leave those paths out with `where`.")
