"""The rows and columns that a reading does not use, and the reason for each."""

import re

import numpy as np

from pdsl.data.account import Account, rows_named
from pdsl.data.cells.matching import Kind, Match
from pdsl.data.cells.numerals import numeral
from pdsl.data.cells.words import Cell, entry, fold, leave_out, listed, mentions_age, quoted
from pdsl.data.detect.headings import says
from pdsl.data.detect.layout import Layout
from pdsl.data.detect.names import how_to_limit
from pdsl.data.detect.sums import column_sums_up, rows_sum_up
from pdsl.data.extract.placement import Placement
from pdsl.data.formats.columns import Indices
from pdsl.data.formats.table import Break, Column, Note, Table
from pdsl.diagnostics import PdslError, error
from pdsl.ir.nodes import label_text
from pdsl.structs import dataclass

_MOST_PROOFS = 20
_UNREAD = Kind.STRANGE, Kind.SET_ASIDE


@dataclass(frozen=True)
class Leftovers:
    """`rows` are those of the table that the placements number."""

    table: Table
    layout: Layout
    placements: list[Placement]
    rows: Indices
    account: Account

    @property
    def columns(self) -> list[Column]:
        return list(self.layout.series)

    def place(self, placement: Placement, index: int) -> str:
        at = placement.first_use(index)
        if placement.column:
            return self.table.place(int(self.rows[at]), placement.column)
        return f"{self.table.name}, column {self.columns[at].title}"

    def fault(
        self, code: str, placement: Placement, index: int, cause: str, remedy: str
    ) -> PdslError:
        if placement.column:
            row = int(self.rows[placement.first_use(index)])
            return self.table.fault(code, row, placement.column, cause, remedy)
        return error(code, f"{self.place(placement, index)}: {cause}", None, remedy)

    def find_totals(self) -> None:
        """A text that is no label is harmless if its figures are a total, or if it has none."""
        for placement in self.placements:
            strange = placement.of_kind(Kind.STRANGE)
            for index in strange if len(strange) <= _MOST_PROOFS else ():
                # A slip such as `2O26` may equal the sum of two others by chance.
                is_slip = re.search("[0-9]", fold(placement.cells[index]))
                if not placement.dim.is_numeric or (
                    is_slip and not self.break_at(placement, index)
                ):
                    continue
                if not self._has_figures(placement, index):
                    placement.odd[index] = Match(Kind.BLANK)
                elif self.sums_up(placement, index):
                    placement.odd[index] = Match(Kind.TOTAL, is_presumed=True)

    def doubt_sums(self, placement: Placement) -> None:
        """Where a label is missing, what merely adds up may be that label by chance."""
        proved = [at for at in placement.of_kind(Kind.TOTAL) if placement.odd[at].is_presumed]
        texts = [placement.cells[at] for at in proved]
        texts += [column.heading for column in self.layout.sums if placement.column is None]
        for text in texts[:1]:
            self.account.doubt(
                "N522",
                f"{self.table.name}: {quoted(text)} sums up the others and is left out, "
                f"though `{placement.dim.name}` has gaps",
                how_to_name(text),
            )

    def _has_figures(self, placement: Placement, index: int) -> bool:
        uses = placement.uses_of([index])
        if placement.column is None:
            return not all(self.columns[at].blank.all() for at in uses)
        return not all(column.blank[self.rows[uses]].all() for column in self.columns)

    def sums_up(self, placement: Placement, index: int) -> bool:
        own = placement.uses_of([index])
        plain = np.flatnonzero(~np.isnan(placement.keys))
        for others in (plain, [*plain, *set(placement.of_kind(Kind.BAND, *_UNREAD)) - {index}]):
            uses, columns = placement.uses_of(others), self.columns
            if placement.column is None:
                if len(own) == 1 and column_sums_up(columns[own[0]], [columns[at] for at in uses]):
                    return True
                continue
            keys = [
                p.column for p in self.placements if p.column and p.column is not placement.column
            ]
            if rows_sum_up(columns, self.rows[own], self.rows[uses], keys):
                return True
        return False

    def report(self) -> None:
        for placement in self.placements:
            if not placement.is_own:
                self._leave_out(placement)
                self._doubt_labels(placement)
                self._doubt_meanings(placement)
        self._doubt_breaks()
        if unexplained := self.layout.unexplained:
            first, name = unexplained[0], self.layout.across[0].dim.name
            self.account.doubt(
                "W502",
                f"{self.table.name}: column {first.title} holds figures, but is no `{name}`, "
                f"and is left out{' with others' if unexplained[1:] else ''}",
                how_to_place(self.table, first),
            )
        if not any(placement.is_own for placement in self.placements):
            self._doubt_notes()
            self._doubt_first_row()

    def _leave_out(self, placement: Placement) -> None:
        account, name = self.account, placement.dim.name
        anchors = bool(account.request.fill - {"blank"}) and not placement.by_position
        is_out = np.isnan(placement.keys) if anchors else ~placement.inside
        if placement.inside.all():
            return
        totals = placement.of_kind(Kind.TOTAL)
        unread = placement.of_kind(*_UNREAD) if placement.dim.is_numeric else []
        reasons = {
            "a total": totals,
            "not understood": unread,
            f"outside `{name}`": np.flatnonzero(is_out).tolist(),
        }
        for reason, indices in reversed(reasons.items()):
            if placement.column is None:
                account.leave_columns(
                    (self.columns[at] for at in placement.uses_of(indices)), reason
                )
        for reason, indices in reasons.items():
            if placement.column:
                account.leave_rows(self.rows[placement.uses_of(indices)], reason)
        if totals:
            account.remarks.append(f"totals left out: {self._listed(placement, totals, 3)}")
        explained = placement.of_kind(Kind.TOTAL, Kind.BLANK)
        outside = np.setdiff1d(np.flatnonzero(is_out), explained, assume_unique=True)
        if outside.size:
            texts = self._listed(placement, outside.tolist(), 3)
            account.remarks.append(f"left out as outside `{name}`: {texts}")

    def _listed(self, placement: Placement, indices: list[int], most: int) -> str:
        shown = listed([placement.cells[index] for index in indices[:most]])
        return f"{shown} and {len(indices) - most:,} more" if len(indices) > most else shown

    def break_at(self, placement: Placement, index: int) -> Break | None:
        """The title or the headings that a text among the labels belongs to."""
        if placement.column is None or not self.table.breaks:
            return None
        line = self.table.lines[self.rows[placement.first_use(index)]]
        return next((each for each in self.table.breaks if each.line == line), None)

    def _doubt_breaks(self) -> None:
        """Numbers that carry on below a title or headings may be those of another table."""
        down = [p for p in self.placements if p.column and not p.by_position]
        if not (down and self.table.breaks):
            return
        is_anchor = bool(self.account.request.fill - {"blank"})
        is_used = np.all(
            [(~np.isnan(p.keys) if is_anchor else p.inside)[p.numbering] for p in down], axis=0
        )
        lines = self.table.lines[self.rows[is_used]]
        unread = [self.break_at(p, at) for p in down for at in p.of_kind(*_UNREAD)[:_MOST_PROOFS]]
        for each in unsettled_breaks(self.table, self.account):
            at = int(np.searchsorted(lines, each.line))
            is_amid = 0 < at < len(lines) and lines[at] != each.line
            # Where labels come again, another column tells the blocks apart. So does `Year 2026`.
            firsts = [
                label_text(float(p.keys[used[at]]))
                for p in (down if is_amid else ())
                if (used := p.numbering[is_used])[:at].max() < used[at:].min()
            ]
            is_named = len(down) > 1 and any(says(label_text(each.text), key) for key in firsts)
            if each in unread or (firsts and not is_named):
                self.account.doubt("W502", *another_table(self.table, each))
                return

    def _doubt_labels(self, placement: Placement) -> None:
        """Ages that are lost, and texts among numbers whose meaning is not known."""
        name, keys = placement.dim.name, placement.keys
        if not placement.dim.is_numeric:
            return
        unread = placement.of_kind(*_UNREAD)
        names = fold(f"{name} {placement.column.heading if placement.column else ''}")
        if mentions_age(names) or (placement.of_kind(Kind.OPEN_ENDED) and name != "year"):
            lowest, highest = placement.label_keys.min(), placement.label_keys.max()
            lost = keys > highest
            if placement.dim.spacing:
                lost |= (keys > lowest) & ~placement.inside
            for index in placement.of_kind(Kind.BAND):
                years = placement.odd[index].years
                is_subtotal = years and ((keys >= years.low) & (keys <= years.high)).any()
                lost[index] = years is not None and years.low > highest and not is_subtotal
            lost[placement.of_kind(Kind.SET_ASIDE)] = True
            unread = placement.of_kind(Kind.STRANGE)
            if lost.any():
                ages = self._listed(placement, np.flatnonzero(lost).tolist(), 4)
                self.account.doubt(
                    "N520",
                    f"{self.table.name} has ages that `{name}` does not, "
                    f"and they are left out: {ages}",
                    "They are not added to any other age. Extend the dimension to keep them.",
                )
        if unread := [index for index in unread if not self.break_at(placement, index)]:
            cell = placement.cells[unread[0]]
            others = f", as are {self._listed(placement, unread[1:], 3)}" if unread[1:] else ""
            self.account.doubt(
                "W502",
                f"{self.place(placement, unread[0])}: {quoted(cell)} is no `{name}` and no total "
                f"of the others, and is left out{others}",
                how_to_name(*(placement.cells[index] for index in unread)),
            )

    def _doubt_meanings(self, placement: Placement) -> None:
        def meaning(index: int) -> str:
            return f"{quoted(placement.cells[index])} read as {placement.keys[index]:.15g}"

        self.account.remarks += map(meaning, placement.of_kind(Kind.OPEN_ENDED, Kind.UP_TO))
        presumed = [
            index
            for index, match in placement.odd.items()
            if match.is_presumed and match.kind is not Kind.TOTAL
        ]
        for index in presumed[:1]:
            cell, key = placement.cells[index], label_text(float(placement.keys[index]))
            self.account.doubt(
                "W509",
                f"{self.place(placement, index)}: {quoted(cell)} is taken for "
                f"{placement.dim.name} {key}{', and others likewise' if presumed[1:] else ''}",
                placement.odd[index].remedy
                or f"Check the unit. Give each label its number, as in {entry(cell, key)}.",
            )

    def _doubt_first_row(self) -> None:
        is_anchor = bool(self.account.request.fill - {"blank"})
        down = [p for p in self.placements if p.column and self.rows.size and self.rows[0] == 0]
        is_headed = self.account.request.headings
        if down and is_headed and all(is_anchor or p.inside[p.numbering[0]] for p in down):
            doubt_column_numbers(self.table, self.account)

    def _doubt_notes(self) -> None:
        """A row that was taken for a title or a note, though it has a label and a figure."""
        down = [(p.matcher, p.column) for p in self.placements if p.column]
        for note in self.table.notes if down else ():
            if any(numeral(note.cells.get(c.position, "")) for c in self.columns) and all(
                matcher.match(note.cells.get(column.position, "")).label in matcher.dim.positions
                for matcher, column in down
            ):
                doubt_note(self.table, note, self.account)


def how_to_place(table: Table, column: Column) -> str:
    if not column.tiers:
        return f"Give it a heading, or end the table before it with {table.by_range}."
    return how_to_name(column.heading)


def how_to_name(cell: Cell, *others: Cell) -> str:
    confirmed = leave_out(cell, *others)
    return f"Say which label it is with {entry(cell, '...')}, or confirm with {confirmed}."


def unsettled_breaks(table: Table, account: Account) -> list[Break]:
    settled = set(map(fold, account.request.labels))
    return [each for each in table.breaks if fold(each.text) not in settled]


def another_table(table: Table, start: Break) -> tuple[str, str]:
    """The message and the remedy for rows that are read across a break."""
    otherwise = ", or choose with `table`" if start.has_headings else ""
    return (
        f"{table.name}, row {start.line}: {quoted(start.text)} may start another table, "
        "but the rows below are taken for part of this one",
        f'If it does, end this one with `range = "{start.before}"`{otherwise}. '
        f"If they belong together, confirm with {leave_out(start.text)}.",
    )


def doubt_note(table: Table, note: Note, account: Account) -> None:
    first = next(iter(note.cells.values()))
    kind = "title" if note.is_title else "note"
    account.doubt(
        "W502",
        f"{table.name}, row {note.line}: {quoted(first)} is left out as a {kind}, "
        "but may be a row of the table",
        "If it is one, complete or reword it. If not, say where the table is with "
        f"{how_to_limit(str(table.area), account)}.",
    )


def doubt_column_numbers(table: Table, account: Account) -> None:
    """Printed tables number their columns in a row below the headings."""
    if len(table.columns) < 3 or len(table) < 2 or "1" in map(fold, account.request.labels):
        return
    numbers = (column.cells.take(np.arange(1)).plain(".")[0] for column in table.columns)
    if all(number == at for at, number in enumerate(numbers, 1)) and fold(
        table.columns[0].cells[1]
    ) not in ("1", "2"):
        account.doubt(
            "W502",
            f"{table.name}, row {table.lines[0]}: the row is read, but may only number the columns",
            f"If it does, write {leave_out(1.0)}. If not, confirm with {entry(1.0, '1')}.",
        )


def doubt_hidden_rows(table: Table, rows: Indices, account: Account) -> None:
    hidden = np.intersect1d(table.lines[rows], table.sheet.hidden_rows) if table.sheet else rows[:0]
    if hidden.size:
        account.doubt(
            "W506",
            f"{table.name}: hidden or filtered rows are read too ({rows_named(hidden)})",
            "If they count, show them in the sheet. If not, delete them, or choose with `select`.",
        )
