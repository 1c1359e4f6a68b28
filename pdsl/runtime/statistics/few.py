"""A sweep over few paths: keep every value of the rows that have targets, and sort them."""

from functools import partial

import numpy as np

from pdsl.ir.program import Array
from pdsl.runtime.statistics.brackets import Brackets, Findings, Indices, Targets
from pdsl.runtime.statistics.feed import Feed
from pdsl.runtime.statistics.moments import Moments, block_moments, combine
from pdsl.runtime.statistics.survey import Survey


def sweep(survey: Survey, rows: Indices, targets: Targets, spread: bool) -> Findings:
    """`targets.row` counts within `rows`."""
    ranked, place = np.unique(targets.row, return_inverse=True)
    total = len(survey.paths)
    values = np.empty((len(ranked), total))
    parts: list[Moments] = []

    def take(chunk: range, result: tuple[Moments, Array]) -> None:
        parts.append(result[0])
        values[:, survey.columns(chunk)] = result[1]

    survey.run(partial(_digest, rows, ranked, spread), survey.short_chunks(), take)
    moments = combine(parts)
    counts = moments.size[ranked].astype(np.int64)

    def sort_some(some: slice) -> None:
        batch = values[some]
        if counts[some].min() < total:
            np.copyto(batch, np.inf, where=~np.isfinite(batch))
        batch.sort(axis=1)

    survey.sort(values.size, len(values), sort_some)
    brackets = Brackets.unbounded(targets, values.reshape(-1))
    brackets.through = counts[place]
    brackets.begin = place * total
    brackets.end = brackets.begin + brackets.through
    return brackets.findings(moments)


def _digest(
    rows: Indices, ranked: Indices, spread: bool, feed: Feed, chunk: range
) -> tuple[Moments, Array]:
    (values,) = feed.spans(chunk)
    kept = values[rows[ranked], : len(chunk)]
    with np.errstate(all="ignore"):
        return block_moments(values if len(rows) == len(values) else values[rows], spread), kept
