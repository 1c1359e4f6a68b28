"""Whether a row or a column sums up others, proved from the figures in any language."""

from collections.abc import Iterator, Sequence

import numpy as np

from pdsl.data.cells.words import fold, is_total
from pdsl.data.formats.columns import Indices, Mask
from pdsl.data.formats.table import Column, Table
from pdsl.ir.program import Array

_ROUNDING = 2e-4


def agrees(figure: Array | float, expected: Array | float) -> Mask:
    return np.isclose(figure, expected, rtol=_ROUNDING, atol=0) & (figure != 0)


def figures_of(column: Column) -> Iterator[Array]:
    """A column's numbers, with each decimal mark that it leaves open."""
    if column.proof_of_mark:
        yield column.figures(column.proof_of_mark[0])
    else:
        yield from map(column.figures, ".," if column.ambiguous_rows().size else ".")


def is_total_row(table: Table, row: int) -> bool:
    return any(is_total(fold(column.cells[row])) for column in table.columns)


def column_sums_up(column: Column, others: Sequence[Column]) -> bool:
    """Whether a column is the sum or the mean of the others, in every row."""
    for mark in ".,":
        own, block = column.figures(mark), np.array([other.figures(mark) for other in others])
        given = ~np.isnan(own) & (own != 0)
        with np.errstate(all="ignore"):
            sums = np.nansum(block, axis=0)[given]
            for expected in (sums, sums / len(others)):
                if given.any() and len(others) > 1 and agrees(own[given], expected).all():
                    return True
    return False


def rows_sum_up(
    columns: Sequence[Column], rows: Indices, others: Indices, keys: Sequence[Column]
) -> bool:
    """Whether these rows add up to the others, at least within each block of the other `keys`."""
    blocks = np.zeros(len(columns[0].cells), np.intp)
    for key in keys:
        blocks = np.unique(blocks * len(blocks) + key.numbering, return_inverse=True)[1]
    verdicts = []
    for column in columns[:20]:
        for figures in figures_of(column):
            own, rest = (
                np.bincount(blocks[at], np.nan_to_num(figures[at]), blocks.max() + 1).astype(float)
                for at in (rows, others)
            )
            with np.errstate(all="ignore"):
                is_sum = agrees(own, rest)[own != 0].all() or agrees(own.sum(), rest.sum())
            if is_sum and own.any():
                verdicts.append(True)
                break
        else:
            verdicts += [False] if not column.blank[rows].all() else []
    return len(others) > 1 and bool(verdicts) and all(verdicts)
