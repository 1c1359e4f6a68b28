"""Rivals to a column of labels: the labels of a table beside it, or beside the rows' numbers."""

from collections.abc import Sequence

import numpy as np

from pdsl.data.cells.matching import Matcher
from pdsl.data.cells.numerals import numeral
from pdsl.data.cells.words import fold, mentions_age, shape_of
from pdsl.data.detect.headings import says
from pdsl.data.formats.table import Column

_MOST_COMPARED = 2_000
_MOST_SEARCHED = 20_000
_MOST_OF_IT = 0.6


def rival_key(
    columns: Sequence[Column], matcher: Matcher, key: Column, values: Column, *, is_listed: bool
) -> Column | None:
    """A column of labels that stands nearer to the values than their `key` does.

    A dimension that `is_listed` took its labels from a file.
    """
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
        if (is_apart or is_named) and (not is_numeric or is_run(own)):
            fit = fit_of(matcher, own)
            is_rival = (is_numeric and has_room) or (is_apart and (fit > 0 or is_named))
            is_rival |= fit > fit_of(matcher, key)
        elif not (has_room and own.tiers) or len(own.cells) > _MOST_SEARCHED:
            continue
        elif is_numeric and (matcher.is_age or not is_listed):
            is_rival = _ends_early(key, own, values, 2) or _has_labels(matcher, key, own)
        else:
            is_rival = _ends_early(key, own, values, 3) or _is_reordered(key, own)
        if is_rival and not are_equal(own, key):
            return own
    # A select table gives the ages of its ultimate rates in a last column, to their right.
    own = columns[-1]
    is_last = start + 1 < end == len(columns) - 2 and not (key.is_derived or numeral(own.heading))
    if is_last and is_numeric and matcher.is_age and _has_labels(matcher, key, own):
        return None if are_equal(own, key) else own
    return None


def _ends_early(key: Column, own: Column, values: Column, fewest: int) -> bool:
    """Whether a run of numbers, or of identifiers, ends with the values, above the key's last."""
    if not fewest <= _length(own) == _length(values) < _length(key):
        return False
    shapes = {shape_of(cell) for cell in (*key.cells.head(fewest), *own.cells.head(fewest))}
    are_identifiers = len(shapes) == 1 and {"a", "0"} <= set(shapes.pop())
    return is_run(own) or (are_identifiers and len(own.distinct) > _length(own))


def _length(column: Column) -> int:
    """The rows down to the last that is not blank."""
    return len(column.blank) - int(column.blank[::-1].argmin())


def _has_labels(matcher: Matcher, key: Column, own: Column) -> bool:
    """Whether a run of numbers is headed as ages, or suits the dimension nearly as the key does."""
    if not is_run(own):
        return False
    if matcher.is_age and mentions_age(fold(own.heading)):
        return True
    numbers_rows = own.position < key.position and own.cells.plain(".")[0] == 1
    return not numbers_rows and fit_of(matcher, own) > _MOST_OF_IT * fit_of(matcher, key)


def _is_reordered(key: Column, own: Column) -> bool:
    """Whether a column has the key's labels in another order, and does not pair off spouses."""
    if own.cells[0] not in key.distinct or len(key.distinct) < len(key.cells):
        return False
    partner = dict(zip(key.distinct, own.cells.tolist(), strict=True))
    return set(partner.values()) == partner.keys() and any(
        partner[other] != label for label, other in partner.items()
    )


def true_key(
    columns: Sequence[Column], matcher: Matcher, unheaded: Column, value: str
) -> Column | None:
    """The column of labels, if the one without a heading may only number the rows."""
    others = [c for c in columns if c is not unheaded and not numeral(c.heading)]
    rivals = [c for c in others if c.tiers and is_run(c) and fit_of(matcher, c)]
    rivals = rivals if unheaded.counts_rows else []
    # Labels in words or in uneven steps are told by their place, between numbers and figures.
    for column in others[:-1][:1]:
        is_next = column.position == unheaded.position + 1 and fold(value) not in column.names[2]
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


def are_alike(column: Column, other: Column) -> bool:
    """Whether two columns' figures are of one size."""
    sizes = []
    for each in (column, other):
        figures = np.abs(each.figures((each.proof_of_mark or ["."])[0]))
        figures = figures[figures > 0]
        sizes.append(np.log10(figures).mean() if figures.size else np.nan)
    return bool(abs(sizes[0] - sizes[1]) < 1)
