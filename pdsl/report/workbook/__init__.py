"""A document as an Excel workbook."""

import math
from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path

from pdsl.report.describe.basis import (
    alarms,
    assumption_blocks,
    assumption_sections,
    distinct_outcomes,
    expectation_sections,
    provenance_sections,
    roll_forward_grid,
)
from pdsl.report.describe.selection import by_variable
from pdsl.report.document import Document, Paragraph, Section
from pdsl.report.table import Block, LongTable
from pdsl.report.workbook.book import MOST_ROWS, Book, open_book
from pdsl.report.workbook.members import MemberSheet, member_groups, write_breaches
from pdsl.report.workbook.outputs import OutputSheet
from pdsl.report.workbook.sections import write_sections
from pdsl.runtime.results import Run

_LARGEST_ASSUMPTION = 20_000


def save_workbook(document: Document, path: Path) -> None:
    with open_book(path) as book:
        for name in ("Summary", "Assumptions", "Assumption tables", "Checks and files"):
            book.reserve(name)
        parts = math.ceil(len(document.table) / (MOST_ROWS - 1)) or 1
        table_names = [book.reserve("All results") for _ in range(parts)]
        summary = book.sheet("Summary")
        run = document.run
        notes = write_breaches(book, distinct_outcomes(run)) if run else []
        read = {reading.name.rpartition(".")[2] for reading in run.readings} if run else set()
        notes += _write_outputs(book, document.table, read)
        if parts > 1:
            notes.append(f"The results have more rows than a sheet, so they fill {parts} sheets.")
        warnings = [Paragraph(note, "bad") for note in notes]
        if run:
            warnings += alarms(run)
            _write_roll_forwards(book, run)
            _write_assumptions(book, run)
            checks = [*expectation_sections(run), *provenance_sections(run)]
            _titled_sheet(book, "Checks and files", checks)
        summary.line(document.title, "title")
        summary.line(document.subtitle, "quiet")
        for warning in warnings:
            summary.line(warning.text, warning.tone)
        write_sections(summary, document.sections())
        rows = document.table.rows()
        for name in table_names:
            book.sheet(name).listing(document.table.columns, islice(rows, MOST_ROWS - 1))


def _write_outputs(book: Book, table: LongTable, read: set[str]) -> list[str]:
    """Put each variable that is more than one row on a sheet, and name any that is on none."""
    notes, variables, placed = [], by_variable(table.blocks), set[Block]()
    for name, group in member_groups(variables, read).items():
        members = MemberSheet(name, group)
        if members.fits:
            members.write(book.sheet(book.reserve(f"By {name}")))
            placed.update(variable[0] for variable in group)
    for variable in variables:
        first = variable[0]
        if first in placed or not (first.shape or first.settings):
            continue
        output = OutputSheet(variable)
        if output.fits:
            output.write(book.sheet(book.reserve(first.variable)))
        else:
            notes.append(f"{first.variable} is too large for a sheet of its own: see All results.")
    return notes


def _write_roll_forwards(book: Book, run: Run) -> None:
    outcomes = distinct_outcomes(run)
    by_stock: dict[str, list[Section]] = {}
    for outcome in outcomes:
        for roll in outcome.roll_forwards:
            section = Section(f"Scenario {outcome.scenario}", [roll_forward_grid(outcome, roll)])
            by_stock.setdefault(roll.stock.name, []).append(section)
    for stock, sections in by_stock.items():
        _titled_sheet(book, book.reserve(f"Roll-forward {stock}"), sections)


def _write_assumptions(book: Book, run: Run) -> None:
    sections = list(assumption_sections(run))
    if not sections:
        return
    blocks = assumption_blocks(run.outcomes[0])
    tables = _within_limits([block for block in blocks if block.shape])
    if left_out := [b.variable for b in blocks if b.shape and b not in tables]:
        note = f"Too large to copy into Assumption tables: {', '.join(left_out)}."
        sections.append(Section("", [Paragraph(note, "quiet")]))
    _titled_sheet(book, "Assumptions", sections)
    if tables:
        table = LongTable(tables)
        book.sheet("Assumption tables").listing(table.columns, table.rows())


def _within_limits(blocks: Iterable[Block]) -> list[Block]:
    kept: list[Block] = []
    for block in blocks:
        if (
            math.prod(block.shape) <= _LARGEST_ASSUMPTION
            and len(LongTable([*kept, block])) < MOST_ROWS
        ):
            kept.append(block)
    return kept


def _titled_sheet(book: Book, name: str, sections: Sequence[Section]) -> None:
    sheet = book.sheet(name)
    sheet.line(name, "title")
    write_sections(sheet, sections)
