"""Where in a table a request's dimensions and values are."""

import re
from collections.abc import Sequence, Set
from dataclasses import field

from pdsl.data.account import LABEL, USED, Account
from pdsl.data.cells.conditions import truths
from pdsl.data.cells.dates import written_date
from pdsl.data.cells.matching import Matcher
from pdsl.data.cells.numerals import is_spreadsheet_error, numeral
from pdsl.data.cells.terms import term_of
from pdsl.data.cells.words import fold, listed, mentions_total, phrase_pattern, quoted
from pdsl.data.detect.beside import are_equal, fit_of, is_run, rival_key, true_key
from pdsl.data.detect.headings import (
    Series,
    in_sequence,
    says,
    series_across,
    with_strays,
)
from pdsl.data.detect.names import (
    find_selectors,
    heading_parts,
    how_to_confirm,
    is_made_of,
    required_column,
)
from pdsl.data.detect.sums import column_sums_up
from pdsl.data.formats.grid import letters_of
from pdsl.data.formats.table import Column, Table
from pdsl.data.request import Request
from pdsl.diagnostics import PdslError, did_you_mean, error
from pdsl.ir.nodes import Label
from pdsl.structs import dataclass


@dataclass(frozen=True)
class Layout:
    """`down` are the dimensions with a column, and `across` those that the headings label.

    `series` has the columns of values, `selectors` the columns that `select` names with the
    value it asks for, and `unused` the rest. Of these, the `unexplained` hold figures and stand
    among the series or after it, without being a total or another quantity. The `sums` would be
    unexplained, had their figures not shown them to be totals.
    """

    down: dict[Matcher, Column]
    across: list[Matcher]
    series: Series
    selectors: dict[Column, Label] = field(default_factory=dict)
    unused: list[Column] = field(default_factory=list)
    unexplained: list[Column] = field(default_factory=list)
    sums: list[Column] = field(default_factory=list)

    def report(self, account: Account) -> None:
        account.assign([*self.down.values(), *self.selectors], LABEL)
        account.assign(self.series, USED)
        remarks = account.remarks
        remarks += [
            f"`{m.dim.name}` from column {c.title}" for m, c in self.down.items() if c.position >= 0
        ]
        first, *others = self.series
        if not self.across:
            remarks.append(f"values from column {first.title}")
            return
        names = " and ".join(f"`{matcher.dim.name}`" for matcher in self.across)
        ends = f"{first.title} to {others[-1].title}" if others else first.title
        remarks.append(f"{names} across the {'headings' if first.tiers else 'columns'} {ends}")
        totals = [column for column in self.unused if mentions_total(fold(column.heading))]
        totals = ([] if mentions_total(fold(first.heading)) else totals) + self.sums
        rest = [c.heading for c in self.unused if c.tiers and c not in totals]
        account.leave_columns(totals, "a total")
        account.leave_columns(self.unexplained, "not understood")
        remarks += [f"totals left out: {listed([c.heading for c in totals], 3)}"] if totals else []
        remarks += [f"columns not used: {listed(rest, 3)}"] if rest else []


def find_layout(table: Table, request: Request, account: Account) -> Layout:
    return _Search(table, request, account).layout()


@dataclass(frozen=True)
class _Search:
    table: Table
    request: Request
    account: Account

    def layout(self) -> Layout:
        table, request = self.table, self.request
        matchers = [Matcher(dim, request) for dim in request.dims]
        selectors, elsewhere = find_selectors(table, self.account)
        down = self._dimension_columns(matchers, selectors)
        across = [matcher for matcher in matchers if matcher not in down]
        taken = {*down.values(), *selectors}
        free = [column for column in table.columns if column not in taken]
        for name in elsewhere:
            free = self._selected_by_heading(free, name, bool(across))
        explained: set[Column] = set()
        if across:
            series, explained = self._wide_series(free, across)
            self._doubt_idle_names(across)
        elif elsewhere and request.value is not None:
            series = {self._selected_values(free, request.value): ()}
        else:
            series = {self._value_column(free, bool(elsewhere)): ()}
        down = {m: self._own_labels(m, key, series, taken) for m, key in down.items()}
        taken = {*down.values(), *selectors, *series}
        unused = [column for column in table.columns if column not in taken]
        others = [column for column in free if column not in taken and column not in explained]
        strays = _strays(others, series, across)
        sums = [column for column in strays if column_sums_up(column, list(series))]
        unexplained = [column for column in strays if column not in sums]
        return Layout(down, across, series, selectors, unused, unexplained, sums)

    def _doubt(self, cause: str, remedy: str) -> None:
        self.account.doubt("W501", f"{self.table.name}: {cause}", remedy)

    def _dimension_columns(
        self, matchers: list[Matcher], selectors: dict[Column, Label]
    ) -> dict[Matcher, Column]:
        table, down, across = self.table, {}, []
        for matcher in matchers:
            name = self.request.columns.get(matcher.dim.name, matcher.dim.name)
            called = table.called(name)
            if _are_keys_side_by_side(table, called, name):
                down[matcher] = called[0]
            # `Age`, merged over the ages, names a dimension that runs across.
            elif sum(len(column.tiers) > 1 for column in called) > 1:
                across.append(matcher)
            elif called:
                down[matcher] = required_column(table, name, matcher.dim.name, self.account)
        down |= self._periods(matchers, down)
        is_named = bool(down)
        for column in table.columns:
            if column.tiers or column in selectors or (is_named and column.counts_rows):
                continue
            fits = {m: fit_of(m, column) for m in matchers if m not in down}
            if any(fit for m, fit in fits.items() if m not in across):
                fits = {m: fit for m, fit in fits.items() if m not in across}
            if any(fits.values()) and column not in down.values():
                matcher = max(fits, key=fits.__getitem__)
                down[matcher] = column
                self._doubt_unheaded(matcher, column)
        return down

    def _periods(
        self, matchers: list[Matcher], down: dict[Matcher, Column]
    ) -> dict[Matcher, Column]:
        """One column of periods or dates gives both the year and its month or quarter."""
        years = [matcher for matcher in matchers if matcher.dim.name == "year"]
        parts = [matcher for matcher in matchers if matcher.dim.name in ("month", "quarter")]
        both = [*years, *parts]
        if not years or not parts or all(matcher in down for matcher in both):
            return {}
        columns = [down[matcher] for matcher in both if matcher in down]
        if not columns and not {matcher.dim.name for matcher in both} & self.request.columns.keys():
            columns = [column for column in self.table.columns if _holds_periods(column, both)]
        if len(columns) != 1 or not _holds_periods(columns[0], both):
            return {}
        return dict.fromkeys(both, columns[0])

    def _doubt_idle_names(self, across: list[Matcher]) -> None:
        for name in (matcher.dim.name for matcher in across):
            heading = self.request.columns.get(name)
            if heading and not any(says(each, heading) for each in self.table.headings):
                self.account.doubt(
                    "W507",
                    f"{self.table.name} has no column {quoted(heading)}, "
                    f"and `{name}` is read from the headings",
                    f"Check that this is the right file, or remove the option `{name}`.",
                )

    def _doubt_unheaded(self, matcher: Matcher, column: Column) -> None:
        name = matcher.dim.name
        if name in self.request.columns:
            cause = f"there is no column {quoted(self.request.columns[name])}"
            remedy = f"Name the right column, or remove the option `{name}`."
            self._doubt(f"{cause}, and column {column.title} is taken for `{name}`", remedy)
        elif matcher.dim.is_numeric:
            rival = true_key(
                self.table.columns, matcher, column, self.request.value or self.request.name
            )
            starts_apart = matcher.dim.labels[0] != column.cells.plain(".")[0]
            if rival or (column.counts_rows and starts_apart):
                cause = f"column {column.title} is taken for `{name}`, but may only number the rows"
                cause += f", and column {rival.title} may be meant" if rival else ""
                remedy = f"Give the column of `{name}` that heading"
                if rival and rival.tiers:
                    remedy += f', or name it: `{name} = "{rival.heading}"`'
                self._doubt(cause, f"{remedy}.")

    def _own_labels(
        self, matcher: Matcher, key: Column, series: Series, keys: Set[Column]
    ) -> Column:
        """The values may stand in another table, beside this one and with labels of its own."""
        columns, name, values = list(self.table.columns), matcher.dim.name, next(iter(series))
        heading = self.request.columns.get(name, name)
        copies = self.table.called(heading)
        if len(copies) > 1 and key in copies:
            first, *others = (
                next((c for c in reversed(copies) if c.position < each.position), key)
                for each in series
            )
            is_shared = all(other is first or are_equal(other, first) for other in set(others))
            return first if is_shared else self.table.require(heading)
        # A range with both its ends says that these columns are one table.
        is_bounded = ":" in (self.request.range or "")
        own = rival_key(columns, matcher, key, values, is_listed=name in self.request.listed)
        if own and own not in keys and not is_bounded:
            left, right = (letters_of(each.position) for each in (columns[0], columns[-1]))
            self._doubt(
                f"{values.title} is read by column {key.title}, "
                f"but column {own.title} stands nearer to it",
                f'If that starts another table, write `{name} = "{own.heading}"`. '
                f'If they are one table, confirm with `range = "{left}:{right}"`.',
            )
        return key

    def _selected_by_heading(self, free: list[Column], name: str, is_wide: bool) -> list[Column]:
        """In a wide file, what `select` asks for is part of the headings."""
        wanted = fold(self.request.select[name])
        exact = [column for column in free if not is_wide and fold(column.heading) == wanted]
        found = exact or [column for column in free if wanted in heading_parts(column)]
        if found:
            return found
        found = [column for column in free if says(column.heading, wanted)]
        if not found:
            guess = did_you_mean(name, self.table.headings) or did_you_mean(
                wanted, self.table.headings
            )
            cause = f"{quoted(name)}, and no heading says {quoted(self.request.select[name])}"
            raise self.table.no_column(cause, guess)
        # Words are a label if other headings have other words in their place.
        before, _, after = fold(found[0].heading).partition(wanted)
        others = [fold(column.heading) for column in self.table.columns if column not in found]
        if not any(other.startswith(before) and other.endswith(after) for other in others):
            cause = f"column {found[0].title} is taken for {quoted(self.request.select[name])}"
            self._doubt(cause, "If that is right, select by the whole heading.")
        return found

    def _selected_values(self, selected: list[Column], value: str) -> Column:
        """The column of values among those that `select` chose by their headings."""
        named = [column for column in self.table.called(value) if column in selected]
        named = named or [column for column in selected if says(column.heading, value)]
        headings = [column.heading for column in named or selected]
        if len(named) > 1:
            raise self._which_values(headings)
        if not named:
            remedy = f"`select` leaves {listed(headings)}. Name one of these."
            raise self.table.no_column(f"{quoted(value)} among those selected", remedy)
        words = [value, *self.request.select.values()]
        if fold(value) not in heading_parts(named[0]) and not is_made_of(named[0].heading, words):
            cause = f"column {named[0].title} is taken for {quoted(value)}"
            self._doubt(cause, how_to_confirm("value", named[0].heading))
        return named[0]

    def _value_column(self, free: list[Column], is_selected: bool) -> Column:
        table, request = self.table, self.request
        if request.value is not None:
            return required_column(table, request.value, "value", self.account)
        named = table.find(request.name)
        is_strict = request.shares_file and not is_selected
        if is_strict and not named:
            remedy = did_you_mean(request.name, table.headings)
            remedy += ' If it has another heading, name that: `value = "Heading"`.'
            raise table.no_column(quoted(request.name), remedy.strip())
        if named and (named in free or not free or is_strict):
            return required_column(table, request.name, "value", self.account)
        left = [column for column in free if column.tiers and not column.holds_labels] or free
        others = left
        if len(left) > 1 and request.value_labels is None:
            left = [column for column in left if self._may_hold_values(column)] or left
        if len(left) > 1 and (plain := table.find("value")) in left:
            left = [plain]
        if not left:
            raise table.no_column(f"left for the values of `{request.name}`", "Add the column.")
        if len(left) > 1:
            raise self._which_values([column.heading for column in left])
        (column,) = left
        is_pointed_at = len(others) == 1 and (request.range or request.table or is_selected)
        names = {"", "value", "obs value", fold((request.value_labels or request).name)}
        if not (is_pointed_at or fold(column.heading) in names) or self._is_first_figure(column):
            self._doubt_only(column, [other.heading for other in others if other is not column])
        return column

    def _is_first_figure(self, column: Column) -> bool:
        return bool(numeral(column.heading)) and not self.request.select

    def _doubt_only(self, column: Column, passed_over: list[str]) -> None:
        cause = f"there is no column `{self.request.name}`, so column {column.title} is read"
        cause += f", and not {listed(passed_over, 4)}" if passed_over else ""
        remedy = how_to_confirm("value", column.heading)
        if self._is_first_figure(column):
            remedy += "\nIf the first row holds figures too, add `headings = false`."
        self._doubt(cause, remedy)

    def _may_hold_values(self, column: Column) -> bool:
        """An empty column counts, since it may be the very one that should hold the figures."""
        cells = column.first_filled
        if not cells or any(map(is_spreadsheet_error, cells)):
            return True
        if self.request.kind == "date":
            return any(map(written_date, cells))
        return bool(truths(cells)) if self.request.kind == "condition" else column.holds_numbers

    def _which_values(self, choices: Sequence[str]) -> PdslError:
        name = self.request.name
        guess = did_you_mean(name, choices)
        likeliest = next((choice for choice in choices if f"`{choice}`" in guess), choices[0])
        return error(
            "E505",
            f"{self.table.name} has no column `{name}`, and several could hold it: "
            + listed(choices),
            remedy=f'{guess} Say which with `value = "{quoted(likeliest)[1:-1]}"`.'.strip(),
        )

    def _wide_series(self, free: list[Column], across: list[Matcher]) -> tuple[Series, set[Column]]:
        """The columns of values, and those that belong to other quantities."""
        table, request = self.table, self.request
        headed = [column for column in free if column.tiers]
        found = series_across(headed, across)
        wanted = fold(request.name if request.value is None else request.value)
        if len(across) == 1 and across[0].dim.is_numeric:
            run = in_sequence(headed, across[0])
            if len(run) > max(map(len, found.values()), default=0) and wanted not in found:
                found = {"": found.get("", {}) | run}
            if "" in found:
                found[""] = with_strays({c: found[""][c] for c in free if c in found[""]}, free)
        fitting = {
            wording: series
            for wording, series in found.items()
            if all(m.hits([texts[i] for texts in series.values()]) for i, m in enumerate(across))
        }
        choices = fitting or {
            wording: s for wording, s in found.items() if not wording or len(s) > 1
        }
        if not choices:
            raise self._no_dimension(headed, across)
        named = [wording for wording in choices if wording == wanted]
        named = named or [w for w in choices if wanted in heading_parts(next(iter(choices[w])))]
        # One heading such as `q(x+3)` does not outweigh a row of plain labels.
        rivals = [w for w, s in choices.items() if len(s) > 1 or len(choices.get("", ())) < 2]
        loose = rivals if request.value is None else choices
        named = named or [w for w in loose if phrase_pattern([wanted]).search(w)]
        if request.value is not None and not named:
            if table.find(request.value):
                raise self._no_dimension(headed, across)
            table.require(request.value)
        candidates = named or ([""] if "" in choices else list(choices))
        if len(candidates) > 1:
            raise self._which_values(candidates)
        series = choices[candidates[0]]
        self._doubt_wording(candidates[0], next(iter(series)), wanted, across)
        # Another quantity has the same labels, or some of them, or more.
        own = set(series.values())
        others = [s for s in found.values() if own >= set(s.values()) or own <= set(s.values())]
        return series, {column for each in others for column in each}

    def _doubt_wording(
        self, wording: str, first: Column, wanted: str, across: list[Matcher]
    ) -> None:
        """The words that the headings have besides their labels should be the name, or a title."""
        dims = [self.request.columns.get(m.dim.name, m.dim.name) for m in across]
        words = [wanted, *self.request.select.values(), *dims]
        is_title = len(first.tiers) > 1 and self.request.value is None
        if wanted in heading_parts(first) or is_title or is_made_of(wording, words):
            return
        if term_of(fold(first.heading)):
            return
        if self.request.shares_file and not phrase_pattern([wanted]).search(wording):
            remedy = f'If those such as {first.title} are meant, write `value = "{wording}"`.'
            raise self.table.no_column(quoted(wanted), remedy)
        cause = f"headings such as {first.title} are taken for {quoted(wanted)}"
        self._doubt(cause, how_to_confirm("value", wording))

    def _no_dimension(self, headed: list[Column], across: list[Matcher]) -> PdslError:
        lost = [matcher for matcher in across if not series_across(headed, [matcher])] or across
        likely = [
            (fit_of(matcher, column), matcher, column) for matcher in lost for column in headed[:8]
        ]
        # Row numbers suit a dimension of ages only by chance.
        fit, matcher, column = max(
            likely,
            key=lambda entry: (entry[0] > 0, _is_other_run(entry[2]), entry[0]),
            default=(0, lost[0], None),
        )
        name = matcher.dim.name
        if name in self.request.columns:
            self.table.require(self.request.columns[name])
        heading = quoted(column.heading)[1:-1] if column and fit else "Heading"
        remedy = f'Name its column with `{name} = "{heading}"`.'
        if not fit and not matcher.dim.is_numeric:
            remedy += (
                f"\nIf the headings stand for its labels ({listed(matcher.dim.labels, 4)}), "
                'say how: `labels = {"Heading": label}`.'
            )
        return self.table.no_column(f"for the dimension `{name}`", remedy)


def _is_other_run(column: Column) -> bool:
    """Whether a column is a run, and not the one that numbers the rows from 1."""
    return is_run(column) and not (column.counts_rows and column.cells.plain(".")[0] == 1)


def _holds_periods(column: Column, matchers: list[Matcher]) -> bool:
    """Whether a column's cells each give both a year and a part of it."""
    for cell in column.first_filled[:5]:
        year, part = (
            matcher.match(cell, None, "dmy").label for matcher in (matchers[0], matchers[-1])
        )
        swapped = matchers[-1].match(cell, None, "mdy").label
        if year is not None and (part or swapped) not in (None, year):
            return True
    return False


def _are_keys_side_by_side(table: Table, columns: list[Column], name: str) -> bool:
    """Tables that stand side by side each have a column of labels with the same heading."""
    if len(columns) < 2 or any(fold(column.tiers[-1]) != fold(name) for column in columns):
        return False
    positions = {column.position for column in table.columns}
    return all(c.position - 1 not in positions or are_equal(c, columns[0]) for c in columns[1:])


def _strays(others: list[Column], series: Series, across: list[Matcher]) -> list[Column]:
    """Columns of figures that may be one more label of a numeric dimension, as `Ultimate` is."""
    if not any(matcher.dim.is_numeric for matcher in across):
        return []
    start, keys = min(column.position for column in series), {m.dim.name for m in across}
    return [
        column
        for column in others
        if (column.position > start or re.search("[0-9]", column.heading))
        and column.holds_numbers
        and not (mentions_total(fold(column.heading)) or fold(column.heading) in keys)
        and not any(fold(column.heading) in matcher.renamed for matcher in across)
    ]
