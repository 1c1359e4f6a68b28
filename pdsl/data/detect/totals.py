"""The totals in a list of members: which rows are left out, and which stay in doubt."""

import re
from collections.abc import Iterable
from dataclasses import field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pdsl.data.account import Account, rows_named
from pdsl.data.cells.numerals import is_figure
from pdsl.data.cells.words import (
    SUMMARIES,
    fold,
    is_total,
    keep,
    leave_out,
    listed,
    mentions_total,
    quoted,
    shape_of,
)
from pdsl.data.detect.sums import agrees, figures_of
from pdsl.data.formats.columns import Cells, Indices, Mask
from pdsl.data.formats.table import Column, Table
from pdsl.ir.nodes import label_text
from pdsl.ir.program import Array
from pdsl.structs import dataclass

_PRINTED = 5e-3
"""How far a total may be from the sum of figures that were rounded for print."""
_UNLIKELY = 4e-3
_PROVED = {"sum": 0.3, "average": 1e-5, "count": 1e-5}
"""Below these chances of an accident, an outline is a doubt, and its heads are left out."""
_STRONG = 2
_SAMPLE = 20
_MOST_SUSPECTS = 500
_MOST_SEARCHED = 20_000
"""In a longer list, a total is looked for at the ends and among the labels without digits."""
_TOTAL_HINT = (
    r"(?i)tot|sum|yht|sss|samt|i alt|kaikki|all|both|molemmat|average|mean|count|keskiarvo|го|гд"
)
"""A quick first sieve for the words that `mentions_total` and `SUMMARIES` know."""
_ALSO_NAMES = frozenset(["all", "both", "sum", "summa", "sss"])


class _Proof(NamedTuple):
    """That a row sums up others. Below a `weight` of `_STRONG`, chance could explain it.

    It `is_whole` if every figure in the row is a sum or an average, and `is_local` if those are
    of its neighbours only.
    """

    weight: int
    is_whole: bool
    is_local: bool = False


@dataclass(frozen=True)
class Totals:
    """The search for totals among the labels of a list, or among its rows if it has no `key`.

    `labels` are the distinct labels of `rows`, and `numbering` gives each row's. Entries that
    are `settled` have been given a meaning by the user.
    """

    table: Table
    key: Column | None
    rows: Indices
    labels: Cells
    numbering: Indices
    settled: frozenset[str]
    account: Account
    _categories: dict[Column, bool] = field(default_factory=dict)

    def find(self) -> Mask:
        """Which labels are totals. Where the figures only suggest it, the label stays, in doubt."""
        count = len(self.labels)
        named = {at for at in self._hinted if is_total(fold(self.labels[at])) and self._is_open(at)}
        suspects = {at for at in self._suspects() if self._is_open(at)} | named
        found = np.zeros(count, bool)
        heads, summary = self._outline()
        if not summary:
            found[list(filter(self._is_open, heads))] = True
            self._left_out([at for at in heads if found[at] and at not in named])
        tried = sorted(suspects if summary else suspects.difference(heads))
        in_order = sorted(suspects)
        proofs = {at: self._proof(at, in_order, named) for at in tried}
        # If most of the odd labels are members, then some of those add up by chance.
        members = sum(proofs[at] is None and at not in named for at in self._odd & proofs.keys())
        for at, proof in proofs.items():
            if at in named:
                found[at] = self._named(at, proof)
            else:
                is_marked = not (proof and proof.is_local and 2 * members > len(self._odd))
                found[at] = self._unnamed(at, proof, is_doubted=at in heads, is_marked=is_marked)
        if summary:
            self._doubt_outline(heads, summary, found)
        self._doubt_subtotals(found)
        return found

    def _outline(self) -> tuple[list[int], str]:
        """The labels of a pivot table's groups and total, and what they may hold if unproved."""
        if not 3 < len(self.labels) <= _MOST_SEARCHED:
            return [], ""
        figures, owners = self._list()
        ends = [end for end in (len(owners) - 1, 0) if not self._is_plain(int(owners[end]))]
        if not (figures.size and ends):
            return [], ""
        from pdsl.data.detect.outlines import find_outline

        outline = find_outline(figures, ends)
        if outline is None:
            return [], ""
        heads = list(dict.fromkeys(owners[outline.heads].tolist()))
        is_grouped = outline.total is not None and len(outline.heads) > 1
        # A group's maximum is also a member's, so either of the two may be the head.
        if is_grouped and outline.chance < _PROVED.get(outline.summary, 0):
            return heads, ""
        # A pivot table seldom has another text in the row of its total.
        texts = [c for c in self.table.columns if c is self.key or not c.holds_numbers]
        is_census = sum(not column.blank[self.rows].any() for column in texts) > 1
        is_unlikely = outline.chance * (100 if is_census else 1) < _UNLIKELY
        return (heads, outline.summary) if is_unlikely else ([], "")

    def _doubt_outline(self, heads: list[int], summary: str, found: Mask) -> None:
        unlabelled = [at for at in heads if self.labels[at] == "" and not found[at]]
        found[unlabelled] = True
        self._left_out(unlabelled)
        doubted = [at for at in heads if not found[at] and self._is_open(at)]
        confirmed = {fold(label) for label in self.account.request.labels.values()} - {"total"}
        if doubted and not any(fold(self.labels[at]) in confirmed for at in heads):
            self._doubt_kept(doubted, f"may hold the {summary} of other rows")

    def _list(self) -> tuple[Array, Indices]:
        """The figures of a short list, and each row's label. Rows that share one are added up."""
        blank = self.labels.blank
        if np.count_nonzero(~blank[self.numbering]) > np.count_nonzero(~blank):
            return np.array(self._figures).T, np.arange(len(self.labels))
        return np.array(self._by_row).T, self.numbering

    def _is_plain(self, at: int) -> bool:
        """Whether a label is an identifier like its neighbour's. Rows go by their first text."""
        if self.key:
            return bool(self._has_digits[at]) and self._is_like_the_rest(at)
        names = next((c.cells for c in self.table.columns if not c.holds_numbers), None)
        return names is None or bool(names.take(self.rows[[at]]).with_digits()[0])

    def _doubt_subtotals(self, found: Mask) -> None:
        """Subtotals and `of which` rows that are kept make the rows add up to too much."""
        ends = [at for at in (len(found) - 1, 0) if found[at]]
        if not ends or self.settled or found.all():
            return
        at = max(ends, key=lambda end: sum(figures[end] for figures in self._figures))
        pairs = [(figures[at], figures[~found]) for figures in self._figures]
        # A total that is below one of its rows is an average.
        sums = [(total, kept.sum()) for total, kept in pairs if kept.min() < total >= kept.max()]
        # The last of several subtotals is no grand total.
        is_subtotal = any(agrees(f[found].sum(), f[~found].sum()) for f in self._figures)
        if (
            sums
            and not is_subtotal
            and all(added > total * (1 + _PRINTED) > 0 for total, added in sums)
        ):
            self.account.doubt(
                "W503",
                f"{self._place(at)}: the total is {sums[0][0]:,.10g}, but the rows that are kept "
                f"add up to {sums[0][1]:,.10g}, so some may be subtotals or parts of others",
                'Leave such rows out with `labels = {"Label": "total"}`, or remove them.',
            )

    def _is_open(self, at: int) -> bool:
        return fold(self.labels[at]) not in self.settled

    @cached_property
    def _has_digits(self) -> Mask:
        return self.labels.with_digits()

    @cached_property
    def _hinted(self) -> list[int]:
        """The labels that may hold a word for a total."""
        rest = np.flatnonzero(~self._has_digits)
        if len(self.labels) <= _MOST_SEARCHED:
            rest = np.arange(len(self.labels))
        hinted: list[int] = rest[self.labels.at(rest).matching(_TOTAL_HINT)].tolist()
        return hinted

    @cached_property
    def worded(self) -> list[int]:
        """The labels whose words suggest a total, as `Total pensions` and `Average` do."""
        texts = {at: fold(self.labels[at]) for at in self._hinted if self._is_open(at)}
        return [at for at, text in texts.items() if text in SUMMARIES or mentions_total(text)]

    @cached_property
    def _odd(self) -> set[int]:
        """The labels that are blank, or unlike most in having no digits or in their wording."""
        wordy = np.flatnonzero(~self._has_digits)
        blank = np.flatnonzero(self.labels.blank)
        is_minority = len(wordy) <= len(self.labels) / 2 or (
            wordy[0] > 1 and self._is_tail(wordy[0])
        )
        return {*(wordy if is_minority else blank).tolist(), *self.worded}

    def _is_tail(self, at: int) -> bool:
        """Whether a few labels without digits start here and end a list of labels with digits."""
        has_digits = self._has_digits
        return len(has_digits) - at < 6 and bool(
            has_digits[:at].all() and not has_digits[at:].any()
        )

    def _suspects(self) -> set[int]:
        last = len(self.labels) - 1
        suspects = set(
            self._odd if len(self._odd) <= _MOST_SUSPECTS else self.worded[:_MOST_SUSPECTS]
        )
        suspects |= {0, last} if last > 1 else set()
        if 5 < len(self.labels) <= _MOST_SEARCHED:
            for figures in self._figures:
                suspects.update(_subtotals(figures.tolist()))
                suspects.update(last - at for at in _subtotals(figures[::-1].tolist()))
            suspects.update(sorted(self._with_total_word(range(last)))[:_MOST_SUSPECTS])
        return suspects

    def _with_total_word(self, among: Iterable[int]) -> set[int]:
        """The labels in whose row another column says `Total`, where most rows do not."""
        found: set[int] = set()
        if len(self.labels) < len(self.rows):
            return found
        wanted = np.fromiter(among, np.intp)
        for column in self.table.columns:
            said = _saying_total(column, self.rows[wanted])
            if said and not self._is_category(column):
                found.update(wanted[said].tolist())
        return found

    def _is_category(self, column: Column) -> bool:
        """Whether a column's word for a total describes members, as a total disability does."""
        if column not in self._categories:
            said = _saying_total(column, self.rows[:_MOST_SEARCHED])
            tried = said[:_SAMPLE]
            is_usual = 2 * sum(at < _SAMPLE for at in said) > min(len(self.rows), _SAMPLE)
            totals = sum(self._bears_out(at, self._proof(at, said, set())) for at in tried)
            is_chance = len(tried) > 1 and 3 * totals < len(tried)
            self._categories[column] = is_usual or is_chance
            first = self.table.columns[0].cells.take(self.rows)
            if is_chance and not (is_usual or self.key or len(first.encoded[0]) == len(first)):
                self._doubt_kept(said, f"may sum up others, by column {column.title}")
        return self._categories[column]

    def _bears_out(self, at: int, proof: _Proof | None) -> bool:
        """Whether more than a word tells a row from the members."""
        is_proved = proof is not None and (proof.is_whole or proof.weight >= _STRONG)
        return is_proved or self._lacks_cells(at)

    @cached_property
    def _columns(self) -> list[Column]:
        others = (column for column in self.table.columns if column is not self.key)
        return [
            column for column in others if column.holds_numbers and not self._is_ruled_out(column)
        ]

    @cached_property
    def _by_row(self) -> list[Array]:
        return [figures[self.rows] for column in self._columns for figures in figures_of(column)]

    @cached_property
    def _figures(self) -> list[Array]:
        """For each column of numbers, each label's figure."""
        return [
            np.bincount(self.numbering, np.nan_to_num(figures), len(self.labels)).astype(float)
            for figures in self._by_row
        ]

    def _is_ruled_out(self, column: Column) -> bool:
        """Whether the ends of a long list show that no total is there, which saves reading it."""
        if len(self.labels) <= _MOST_SEARCHED or len(self.labels) < len(self.rows) or self._odd:
            return False
        sample = Column((), 0, column.cells.take(self.rows[np.r_[0:1000, -1]]))
        sizes = np.abs(np.nan_to_num(next(figures_of(sample))))
        return bool(max(sizes[0], sizes[-1]) <= sizes[1:-1].sum())

    def _proof(self, at: int, suspects: list[int], named: set[int]) -> _Proof | None:
        if not self._figures:
            return None
        count, place = len(self.labels), suspects.index(at)
        inner = [each for each in suspects if 0 < each < count - 1 or each in self._odd]
        before = max((each for each in inner if each < at), default=-1)
        after = min((each for each in inner if each > at), default=count)
        ordinary = np.setdiff1d(np.arange(count), [*inner, *named, at], assume_unique=True)
        runs = [ordinary, np.arange(before + 1, at), np.arange(at + 1, after)]
        if place in (0, len(suspects) - 1):
            runs.append(np.delete(np.arange(count), at))
        for run in runs:
            is_short = len(run) < (1 if (len(inner) > 2 or count == 2) and at in self._odd else 2)
            if is_short:
                continue
            with np.errstate(all="ignore"):
                sums = [f for f in self._figures if agrees(f[at], f[run].sum())]
                means = [
                    f for f in self._figures if np.ptp(f[run]) and agrees(f[at], f[run].mean())
                ]
            sums = [f for f in sums if np.count_nonzero(f[run]) >= min(len(run), 2)]
            is_local = run is runs[1] or run is runs[2]
            if sums:
                digits = max(len(re.sub(r"\D", "", label_text(f[at])).strip("0")) for f in sums)
                # One small count among several columns adds up by chance.
                is_chance = digits < 2 and len(sums) == 1 and sums[0][at] < 10
                if is_chance and at not in self._odd and sum(f[at] != 0 for f in self._figures) > 2:
                    continue
                weight = 2 * (digits > 2) + (len(run) > 2) + (len(sums) > 1)
                return _Proof(weight, self._is_whole(at, run), is_local)
            is_below = self._has_digits[:at].any() and not self._has_digits[at:].any()
            if means and at in self._odd and (is_below or at == count - 1):
                return _Proof(0, self._is_whole(at, run), is_local)
        if at == count - 1 > 2 and self._ends_in_summary:
            return _Proof(0, self._is_whole(at, np.arange(at)))
        return None

    def _is_whole(self, at: int, run: Indices) -> bool:
        """Whether no column has a figure in the row that the run's sum, mean or count is not."""
        explained = sum(
            not f[at] or np.isclose(f[at], [f[run].sum(), f[run].mean(), len(run)], _PRINTED).any()
            for f in self._figures
        )
        return bool(explained >= len(self._columns))

    @cached_property
    def _ends_in_summary(self) -> bool:
        """Whether half the last row's figures are the mean above them, or a rounded sum."""
        with np.errstate(all="ignore"):
            agree = [
                np.isclose(f[-1], f[:-1].sum(), _PRINTED, 0) or agrees(f[-1], f[:-1].mean())
                for f in self._figures
                if np.ptp(f[:-1]) and f[-1] and np.count_nonzero(f[:-1]) > 1
            ]
        return 2 * sum(map(bool, agree)) >= max(len(agree), 1)

    def _place(self, at: int) -> str:
        line = self.table.lines[self.rows[(self.numbering == at).argmax()]]
        return f"{self.table.name}, row {line}"

    def _named(self, at: int, proof: _Proof | None) -> bool:
        label = self.labels[at]
        is_amid = 0 < at < len(self.labels) - 1
        may_be_a_name = not self._has_digits.any() and (is_amid or not self._may_be_average(at))
        if proof is None and (fold(label) in _ALSO_NAMES or may_be_a_name):
            self.account.doubt(
                "W503",
                f"{self._place(at)}: {quoted(label)} is left out as a total, "
                "but its figures are not the sum of the others",
                f"Keep it with {keep(label)}, or confirm with {leave_out(label)}.",
            )
        return True

    def _may_be_average(self, at: int) -> bool:
        """Whether the row has no figure, or one within the others', as a weighted average is."""
        pairs = [(f[at], np.delete(f, at)) for f in self._figures if f[at] and len(f) > 1]
        return not pairs or any(rest.min() <= own <= rest.max() for own, rest in pairs)

    def _is_below_all(self, at: int) -> bool:
        """Whether the row's figures are too small for a sum or an average of those above."""
        own = [(f[at], f[self._has_digits].min()) for f in self._figures if f[at] not in (0, at)]
        return bool(own) and all(0 < figure < least for figure, least in own)

    def _is_share(self, at: int, whole: float) -> bool:
        """Whether a column needs the row's figure to add up to a whole."""
        return any(0 < f[at] < whole and abs(f.sum() - whole) < 1e-9 for f in self._figures)

    def _unnamed(self, at: int, proof: _Proof | None, *, is_doubted: bool, is_marked: bool) -> bool:
        """Unless the row `is_marked`, members have labels as odd as its own."""
        label, is_last = self.labels[at], at == len(self.labels) - 1
        is_said = bool(self._with_total_word([at]))
        if is_said and at not in self._odd and not self._bears_out(at, proof):
            is_name = self.key is None and _saying_total(self.table.columns[0], self.rows[[at]])
            if not is_name:
                if proof or is_last or not self.key:
                    self._doubt_kept([at], "stands in a row that speaks of a total")
                return False
        is_odd = at in self._odd or is_said or (self.key is None and self._lacks_cells(at))
        is_odd |= is_last and self._is_head_count(at)
        is_odd &= len(self.labels) > 2 or is_said or at in self.worded
        if proof and is_odd and (is_said or label == "" or at in self.worded):
            is_evident = at in self._odd or proof.weight >= _STRONG or self._lacks_cells(at)
            self._left_out([] if is_said and (is_evident or self._is_head_count(at)) else [at])
            return True
        # A share of a half is always the sum of the others.
        if self._is_share(at, 1) and not is_said and not (proof and proof.weight >= _STRONG):
            return False
        if proof and not is_marked and proof.weight <= _STRONG:
            proof = None
        if proof and is_marked and proof.weight >= _STRONG:
            if is_odd or (is_last and at > 2 and not self._has_digits[at]):
                self._left_out([at])
                return True
        elif proof and is_marked and is_odd and proof.is_whole and not self._is_share(at, 100):
            message = f"{self._subject([at])} left out for summing up other rows, "
            remedy = f"Confirm with {leave_out(label)}, or keep it with {keep(label)}."
            remedy = remedy if self.key else "If it is a member, give it all its cells."
            self.account.doubt("W503", message + "but that may be chance", remedy)
            return True
        if label == "" or at in self.worded:
            return False
        if self.key is None and is_said:
            message = f"{self._place(at)}: the row is left out, since it says that it is a total"
            self.account.doubt("W503", message, "If it is no total, reword it.")
            return True
        if is_doubted:
            return False
        if proof and (proof.weight >= _STRONG or not self._is_like_the_rest(at)):
            self._doubt_kept([at], "may sum up other rows, as the figures agree")
        elif is_said and is_last:
            self._doubt_kept([at], "stands in a row that speaks of a total")
        elif at > 1 and self._is_tail(at) and not self._is_below_all(at):
            self._doubt_kept([at], "is unlike the labels above it")
        elif at == 0 and is_odd and self._figures and not self._has_figures(int(self.rows[0])):
            self._doubt_kept([at], "may be one more row of headings")
        return False

    def _has_figures(self, row: int) -> bool:
        """Whether any column of numbers has a figure in the row, or a gap, and not a word."""
        cells = (column.cells[row] for column in self.table.columns if column.holds_numbers)
        return any(cell == "" or is_figure(cell) for cell in cells)

    def _doubt_kept(self, doubted: list[int], cause: str) -> None:
        labels = [self.labels[at] for at in doubted]
        remedy = (
            f"If it is a total, remove it, or end the table above it with {self.table.by_range}."
        )
        if self.key:
            remedy = f"Leave {'them' if labels[1:] else 'it'} out with {leave_out(*labels)}, "
            remedy += f"or confirm with {keep(labels[0])}."
        message = f"{self._subject(doubted)} kept, but {cause}"
        self.account.doubt("W503", message, remedy)

    def _subject(self, labels: list[int]) -> str:
        """`members.csv, row 7: `Razem` is`."""
        rows = self.rows[np.isin(self.numbering, labels)]
        names = [self.labels[at] for at in labels if self.key and self.labels[at] != ""]
        is_one = len(names or rows) == 1
        subject = listed(names, 4) or ("the row" if is_one else "the rows")
        place = f"{self.table.name}, {rows_named(self.table.lines[rows])}"
        return f"{place}: {subject} {'is' if is_one else 'are'}"

    def _left_out(self, labels: list[int]) -> None:
        """Note the totals that only their figures show."""
        if labels := [at for at in labels if not mentions_total(fold(self.labels[at]))]:
            first = self.labels[labels[0]]
            self.account.doubt(
                "N522",
                f"{self._subject(labels)} left out for summing up other rows",
                f"Keep a row that is no total as in {keep(first)}." if self.key and first else "",
            )

    def _lacks_cells(self, at: int) -> bool:
        """Whether a row is blank, or has a text, where every other row has something else."""
        row = self.rows[at]
        for column in self.table.columns:
            if column.blank[row] and column.blank[self.rows].sum() <= len(self.rows) / 3:
                return True
            sample = column.cells.take(self.rows[np.arange(len(self.rows)) != at][:50]).tolist()
            has_digits = [
                bool(re.search("[0-9]", label_text(c))) for c in (column.cells[row], *sample)
            ]
            if not has_digits[0] and all(has_digits[1:]):
                return True
        return False

    def _is_head_count(self, at: int) -> bool:
        """Whether an identifier is the count of the rows above it, and breaks their sequence."""
        before, own = self.labels.take(np.array([at - 1, at])).plain(".")
        return self.key is not None and own == at and abs(own - before) != 1

    def _is_like_the_rest(self, at: int) -> bool:
        """Whether a label belongs to the others' series, as `C` after `A` and `B` does."""
        if self._has_digits[at]:
            own, beside = self.labels[at], self.labels[at - 1 if at else 1]
            return shape_of(own) == shape_of(beside) and abs(len(fold(own)) - len(fold(beside))) < 2
        texts = [fold(each) for each in (self.labels[at], *self.labels.head(3))]
        # Codes have one length. So have most Japanese names, and the word for a total.
        are_codes = len(set(map(len, texts))) == 1 and "".join(texts).isascii()
        return are_codes or len({t.split(" ")[0] for t in texts}) == 1


def _saying_total(column: Column, rows: Indices) -> list[int]:
    """The positions, among these rows, of the cells that mention a total."""
    cells = column.cells.take(rows)
    hinted = np.flatnonzero(cells.matching(_TOTAL_HINT)).tolist()
    return [at for at in hinted if mentions_total(fold(cells[at]))]


def _subtotals(figures: list[float]) -> list[int]:
    """The rows that each sum up those since the one before, if such rows run to the end."""
    found, running, start = [], 0.0, 0
    for at, figure in enumerate(figures):
        if at - start > 1 and figure and abs(figure - running) <= 1e-9 * abs(figure):
            found.append(at)
            running, start = 0.0, at + 1
        else:
            running += figure
    return found if len(found) > 1 and start >= len(figures) - 1 else []
