"""Rivals to a column of labels: the labels of a table beside it, or beside the rows' numbers."""

from collections.abc import Sequence

import numpy as np

from pdsl.data.cells.matching import Matcher
from pdsl.data.cells.numerals import numeral
from pdsl.data.cells.words import fold, mentions_age
from pdsl.data.detect.headings import says
from pdsl.data.formats.table import Column

_MOST_COMPARED = 2_000
_MOST_SEARCHED = 20_000
_MOST_OF_IT = 0.6


def rival_key(
    columns: Sequence[Column], matcher: Matcher, key: Column, values: Column
) -> Column | None:
    """A column of labels that stands nearer to the values than their `key` does."""
    start, end = columns.index(key), columns.index(values)
    is_numeric = matcher.dim.is_numeric
    for at in range(start + 1 if start < end else 0, end) if not key.is_derived else ():
        own = columns[at]
        if numeral(own.heading):
            continue
        # Each of two tables has a column of figures besides its labels.
        has_room = at > start + 1 if start < end else start + 1 < len(columns)
        is_apart = start < end and own.position - columns[at - 1].position > 1
        is_named = start < end and says(own.heading, matcher.dim.name)
        if (is_apart or is_named) and (is_run(own) or not is_numeric):
            fit = fit_of(matcher, own)
            is_rival = (is_numeric and has_room) or (is_apart and (fit > 0 or is_named))
            is_rival |= fit > fit_of(matcher, key)
        else:
            is_rival = has_room and _has_own_labels(matcher, key, own, values)
        if is_rival and not are_equal(own, key):
            return own
    # A select table gives the ages of its ultimate rates in a last column, to their right.
    is_last = start + 1 < end == len(columns) - 2 and is_numeric and not key.is_derived
    if is_last and not numeral((own := columns[-1]).heading) and _has_most(matcher, key, own):
        return None if are_equal(own, key) else own
    return None


def true_key(
    columns: Sequence[Column], matcher: Matcher, unheaded: Column, value: str | None
) -> Column | None:
    """The column of labels, if the one without a heading may only number the rows."""
    others = [c for c in columns if c is not unheaded and not numeral(c.heading)]
    rivals = [c for c in others if c.tiers and is_run(c) and fit_of(matcher, c)]
    rivals = rivals if unheaded.counts_rows else []
    # Labels in words or in uneven steps are told by their place, between numbers and figures.
    for column in others[:-1][:1]:
        is_next = column.position == unheaded.position + 1 and column.heading != value
        if is_next and _are_labels(matcher, column):
            rivals += [column] if unheaded.counts_rows or fit_of(matcher, column) else []
    return next((column for column in rivals if not are_equal(column, unheaded)), None)


def _are_labels(matcher: Matcher, column: Column) -> bool:
    """Whether a column has bands, or whole numbers that rise, some of them the dimension's."""
    matches = matcher.match_all(column.sample)
    keys = [match.years.high if match.years else match.label for match in matches]
    numbers = np.array([key for key in keys if isinstance(key, float)])
    if len(numbers) < max(len(keys) - 1, 2) or (np.diff(numbers) <= 0).any():
        return False
    are_whole = (numbers == numbers.round()).all()
    return any(match.years for match in matches) or bool(are_whole and fit_of(matcher, column))


def _has_own_labels(matcher: Matcher, key: Column, own: Column, values: Column) -> bool:
    """Whether a run of numbers ends early with the values, or a column has the key's labels."""
    if _is_short_run(own):
        if 1 + (not matcher.dim.is_numeric) < _length(own) == _length(values) < _length(key):
            return True
        if matcher.is_age and mentions_age(fold(own.heading)):
            return True
        if own.position < key.position and own.cells.plain(".")[0] == 1:
            return False
    return _has_most(matcher, key, own)


def _has_most(matcher: Matcher, key: Column, own: Column) -> bool:
    if matcher.dim.is_numeric:
        may_have = _is_short_run(own)
    else:
        labels = matcher.dim.positions if len(own.cells) <= _MOST_SEARCHED else {}
        may_have = bool(labels) and all(cell in labels for cell in own.first_filled[:5] or [""])
    return may_have and fit_of(matcher, own) > _MOST_OF_IT * fit_of(matcher, key)


def _is_short_run(column: Column) -> bool:
    return len(column.cells) <= _MOST_SEARCHED and bool(column.tiers) and is_run(column)


def _length(column: Column) -> int:
    """The rows down to the last that is not blank."""
    return len(column.blank) - int(column.blank[::-1].argmin())


def fit_of(matcher: Matcher, column: Column) -> float:
    """The share of a dimension's labels that a column has."""
    return matcher.hits(column.sample) / min(matcher.dim.size, _MOST_COMPARED)


def are_equal(column: Column, other: Column) -> bool:
    return column.cells.tolist() == other.cells.tolist()


def is_run(column: Column) -> bool:
    """Whether a column holds whole numbers in even steps, as a column of ages does."""
    numbers = column.cells.plain(".")
    numbers = numbers[~np.isnan(numbers)]
    numbers = numbers[:-1] if len(numbers) > 3 else numbers
    steps = set(np.diff(numbers[:_MOST_COMPARED]).tolist())
    return len(steps) == 1 and 0 not in steps and bool((numbers % 1 == 0).all())
