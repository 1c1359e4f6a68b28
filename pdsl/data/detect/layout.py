"""Where in a table a request's dimensions and values are."""

from collections.abc import Sequence
from dataclasses import dataclass

from pdsl.data.cells.matching import Matcher, spellings
from pdsl.data.cells.numerals import is_missing, numeral
from pdsl.data.cells.words import fold, listed, mentions_total, phrase_pattern, quoted
from pdsl.data.detect.headings import Series, hits, says, series_across, with_strays
from pdsl.data.request import Request
from pdsl.data.table import Column, Table
from pdsl.diagnostics import PdslError, did_you_mean, error
from pdsl.ir.nodes import Label

_SAMPLE = 2_000


@dataclass(frozen=True)
class Layout:
    """`down` are the dimensions with a column, and `across` those that the headings label.

    `series` has the columns of values, `selectors` the columns that `select` names with the
    value it asks for, and `unused` the rest.
    """

    down: dict[Matcher, Column]
    across: list[Matcher]
    series: Series
    selectors: dict[Column, Label]
    unused: list[Column]

    def describe(self) -> list[str]:
        parts = [f"`{m.dim.name}` from column {column.title}" for m, column in self.down.items()]
        first, *others = self.series
        if not self.across:
            return [*parts, f"values from column {first.title}"]
        names = " and ".join(f"`{matcher.dim.name}`" for matcher in self.across)
        ends = f"{first.title} to {others[-1].title}" if others else first.title
        parts.append(f"{names} across the headings {ends}")
        totals = [c.heading for c in self.unused if mentions_total(fold(c.heading))]
        rest = [c.heading for c in self.unused if c.tiers and not mentions_total(fold(c.heading))]
        parts += [f"totals left out: {listed(totals, 3)}"] if totals else []
        return parts + ([f"columns not used: {listed(rest, 3)}"] if rest else [])


def find_selectors(table: Table, request: Request) -> tuple[dict[Column, Label], list[str]]:
    """The columns that `select` names, and its names that are no column."""
    found = {name: _selected_column(table, name, want) for name, want in request.select.items()}
    selectors = {column: request.select[name] for name, column in found.items() if column}
    return selectors, [name for name, column in found.items() if column is None]


def _selected_column(table: Table, name: str, wanted: Label) -> Column | None:
    unheaded = (
        column
        for column in table.columns
        if not column.tiers
        and any(fold(wanted) in spellings(fold(cell)) for cell in column.distinct[:_SAMPLE])
    )
    return table.find(name) or next(unheaded, None)


def find_layout(table: Table, request: Request) -> Layout:
    matchers = [Matcher(dim, request) for dim in request.dims]
    selectors, elsewhere = find_selectors(table, request)
    down = _dimension_columns(table, request, matchers)
    across = [matcher for matcher in matchers if matcher not in down]
    taken = {*down.values(), *selectors}
    free = [column for column in table.columns if column not in taken]
    for name in elsewhere:
        # In a wide file, what `select` asks for is part of the headings.
        wanted = request.select[name]
        exact = [column for column in free if not across and fold(column.heading) == fold(wanted)]
        free = exact or [column for column in free if says(column.heading, wanted)]
        if not free:
            table.require(name)
    if across:
        series = _wide_series(table, request, free, across)
    elif elsewhere and request.value is not None:
        series = {_selected_values(table, request, free, request.value): ()}
    else:
        series = {_value_column(table, request, free): ()}
    unused = [column for column in table.columns if column not in taken and column not in series]
    return Layout(down, across, series, selectors, unused)


def _dimension_columns(
    table: Table, request: Request, matchers: list[Matcher]
) -> dict[Matcher, Column]:
    down = {}
    for matcher in matchers:
        name = request.columns.get(matcher.dim.name, matcher.dim.name)
        # `Age`, merged over the ages, names a dimension that runs across.
        called = table.called(name)
        is_spanning = sum(len(column.tiers) > 1 for column in called) > 1
        if _are_copies(called, name):
            down[matcher] = called[0]
        elif not is_spanning and (column := table.find(name)):
            down[matcher] = column
    years = next((column for matcher, column in down.items() if matcher.dim.name == "year"), None)
    for matcher in matchers:
        is_part_of_year = matcher not in down and matcher.dim.name in ("month", "quarter")
        if is_part_of_year and years and hits(matcher, years.distinct[:_SAMPLE]):
            down[matcher] = years
    named = bool(down)
    for column in table.columns:
        if not column.tiers and not (named and _counts_rows(column)):
            fits = {m: _fit(m, column) for m in matchers if m not in down}
            if any(fits.values()):
                down[max(fits, key=fits.__getitem__)] = column
    return down


def _are_copies(columns: list[Column], name: str) -> bool:
    """Tables that stand side by side each have the same column of labels."""
    return len(columns) > 1 and all(
        fold(column.tiers[-1]) == fold(name) and (column.cells == columns[0].cells).all()
        for column in columns
    )


def _fit(matcher: Matcher, column: Column) -> float:
    return hits(matcher, column.distinct[:_SAMPLE]) / min(matcher.dim.size, _SAMPLE)


def _counts_rows(column: Column) -> bool:
    """Whether this is the running number that pandas and R put in front of a table."""
    texts = [fold(cell) for cell in column.cells[:_SAMPLE]]
    return any(texts == [str(i + start) for i in range(len(texts))] for start in (0, 1))


def _selected_values(table: Table, request: Request, selected: list[Column], value: str) -> Column:
    """The column of values among those that `select` chose by their headings."""
    named = [column for column in table.called(value) if column in selected]
    named = named or [column for column in selected if says(column.heading, value)]
    headings = [column.heading for column in named or selected]
    if len(named) > 1:
        raise _which_values(table, request, headings)
    if not named:
        remedy = f"`select` leaves {listed(headings)}. Name one of these."
        raise table.no_column(f"{quoted(value)} among those selected", remedy)
    return named[0]


def _value_column(table: Table, request: Request, free: list[Column]) -> Column:
    if request.value is not None:
        return table.require(request.value)
    named = table.find(request.name)
    if named and (named in free or not free):
        return named
    left = [column for column in free if column.tiers and not column.holds_labels] or free
    if len(left) > 1 and request.value_labels is None:
        left = [column for column in left if _holds_numbers(column)] or left
    if len(left) > 1 and (plain := table.find("value")) in left:
        return plain
    if not left:
        raise table.no_column(f"left for the values of `{request.name}`", "Add the column.")
    if len(left) > 1:
        raise _which_values(table, request, [column.heading for column in left])
    return left[0]


def _holds_numbers(column: Column) -> bool:
    """An empty column counts, since it may be the very one that should hold the figures."""
    sample = [cell for cell in column.distinct[:_SAMPLE] if not is_missing(cell)]
    return not sample or any(numeral(cell) or str(cell).startswith("#") for cell in sample)


def _which_values(table: Table, request: Request, choices: Sequence[str]) -> PdslError:
    guess = did_you_mean(request.name, choices)
    return error(
        "E505",
        f"{table.name} has no column `{request.name}`, and several could hold it: "
        + listed(choices),
        remedy=f'{guess} Say which with `value = "{quoted(choices[0])[1:-1]}"`.'.strip(),
    )


def _wide_series(
    table: Table, request: Request, free: list[Column], across: list[Matcher]
) -> Series:
    found = series_across([column for column in free if column.tiers], across)
    if "" in found and len(across) == 1 and across[0].dim.is_numeric:
        found[""] = with_strays(found[""], free)
    fitting = {
        wording: series
        for wording, series in found.items()
        if all(hits(m, [texts[i] for texts in series.values()]) for i, m in enumerate(across))
    }
    choices = fitting or {wording: s for wording, s in found.items() if not wording or len(s) > 1}
    if not choices:
        raise _no_dimension(table, request, free, across)
    wanted = fold(request.name if request.value is None else request.value)
    if wanted in choices:
        return choices[wanted]
    named = [wording for wording in choices if phrase_pattern([wanted]).search(wording)]
    if request.value is not None and not named:
        if table.find(request.value):
            raise _no_dimension(table, request, free, across)
        table.require(request.value)
    if not named and "" in choices:
        return choices[""]
    if len(named or choices) > 1:
        raise _which_values(table, request, named or list(choices))
    return choices[(named or list(choices))[0]]


def _no_dimension(
    table: Table, request: Request, free: list[Column], across: list[Matcher]
) -> PdslError:
    headed = [column for column in free if column.tiers]
    lost = [matcher for matcher in across if not series_across(headed, [matcher])] or across
    likely = [(_fit(matcher, column), matcher, column) for matcher in lost for column in headed[:8]]
    fit, matcher, column = max(likely, key=lambda entry: entry[0], default=(0, lost[0], None))
    name = matcher.dim.name
    if name in request.columns:
        table.require(request.columns[name])
    heading = quoted(column.heading)[1:-1] if column and fit else "Heading"
    remedy = f'Name its column with `{name} = "{heading}"`.'
    if not fit and not matcher.dim.is_numeric:
        remedy += (
            f"\nIf the headings stand for its labels ({listed(matcher.dim.labels, 4)}), "
            'say how: `labels = {"Heading": label}`.'
        )
    return table.no_column(f"for the dimension `{name}`", remedy)
