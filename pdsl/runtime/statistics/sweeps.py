"""Finds moments and targets in as many sweeps over the paths as memory and luck require."""

import numpy as np

from pdsl.runtime.statistics import few
from pdsl.runtime.statistics.brackets import Findings, Indices, Targets
from pdsl.runtime.statistics.moments import Moments
from pdsl.runtime.statistics.schedule import FEW_PATHS
from pdsl.runtime.statistics.survey import Survey

MOST_VALUES = 48_000_000
"""What one sweep may keep. Rows that do not fit get the same paths simulated again."""

CAUTION = 5.0
"""In standard deviations: a bracket loses its quantile in about one stage in a million."""


def find(survey: Survey, rows: Indices, targets: Targets, spread: bool) -> Findings:
    """Nothing is missed in the end. `rows` rise, and `targets.row` counts within them."""
    caution = CAUTION
    found = _try(survey, rows, targets, spread, caution)
    # With enough caution a bracket holds every value, so this ends.
    while len(missed := np.flatnonzero(found.missed)):
        caution *= 8
        again = _try(survey, *restrict(rows, targets.only(missed)), False, caution)
        found.figures[missed], found.missed[missed] = again.figures, again.missed
    return found


def restrict(rows: Indices, targets: Targets) -> tuple[Indices, Targets]:
    """Only the rows that have targets."""
    used, place = np.unique(targets.row, return_inverse=True)
    return rows[used], targets._replace(row=place)


def _try(survey: Survey, rows: Indices, targets: Targets, spread: bool, caution: float) -> Findings:
    total = len(survey.paths)
    if total <= FEW_PATHS:
        room = np.where(np.bincount(targets.row, minlength=len(rows)), total, 0)
    else:
        from pdsl.runtime.statistics import many

        room = many.room_needed(len(rows), targets, total, caution)
    groups = _groups(room)
    survey.sweeps = max(survey.sweeps, len(groups))
    parts = []
    for group in groups:
        own = targets.only((group.start <= targets.row) & (targets.row < group.stop))
        own = own._replace(row=own.row - group.start)
        if total <= FEW_PATHS:
            parts.append(few.sweep(survey, rows[group], own, spread))
        else:
            parts.append(many.sweep(survey, rows[group], own, caution))
    moments, figures, missed = zip(*parts, strict=True)
    whole = Moments(*map(np.concatenate, zip(*moments, strict=True)))
    return Findings(whole, np.concatenate(figures), np.concatenate(missed))


def _groups(room: Indices) -> list[slice]:
    """The fewest runs of rows that fit in memory, of about equal size. There is at least one."""
    needed = int(room.sum())
    count = max(-(-needed // MOST_VALUES), 1)
    inner = np.searchsorted(room.cumsum(), np.arange(1, count) * (needed / count), side="right")
    edges = [0, *sorted(set(inner.tolist()) - {0}), len(room)]
    return list(map(slice, edges, edges[1:]))
