"""Sheets with a row for each member: their outputs, and the cells in which a `warn` fails."""

from collections.abc import Container, Iterator, Sequence
from itertools import islice

import numpy as np

from pdsl.diagnostics import Span
from pdsl.ir.breaches import Breach
from pdsl.ir.members.axes import LONG
from pdsl.ir.nodes import NEVER, Dim, Label
from pdsl.ir.program import Array
from pdsl.report.describe.tables import Variable
from pdsl.report.numbers import Number, Style, statistic_style, style_of
from pdsl.report.scales import captioned, finite_range
from pdsl.report.table import Block, Row, cells_of, label_cell
from pdsl.report.workbook.book import MOST_COLUMNS, MOST_ROWS, Book, Sheet
from pdsl.runtime.results import Outcome
from pdsl.structs import dataclass

_HEADING_ROWS = 8


@dataclass(frozen=True)
class _Column:
    """`headings` are the scenario, the step, the statistic and the variable."""

    headings: tuple[str, str, str, str]
    dim: Dim
    values: Array
    style: Style


def member_groups(variables: Sequence[Variable], read: Container[str]) -> dict[str, list[Variable]]:
    """The variables that share a member dimension: one that is long, or is `read` from a file."""
    groups: dict[str, list[Variable]] = {}
    for variable in variables:
        first = variable[0]
        if len(first.dims) == 1 and not first.settings:
            (dim,) = first.dims
            # A few series in time are better seen on a sheet of their own, with its chart.
            if dim.size >= LONG or (dim.name in read and not any(map(_moves, variable))):
                groups.setdefault(dim.name, []).append(variable)
    return {name: group for name, group in groups.items() if group[1:] or _is_wide(group[0])}


def _is_wide(variable: Variable) -> bool:
    """Whether a sheet of its own would have the members across."""
    return variable[0].clock is not None and variable[0].dims[0].size >= LONG


def _moves(block: Block) -> bool:
    by_step = map(block.values, block.statistics) if block.clock else ()
    return not all(
        np.array_equal(values, np.broadcast_to(values[0], values.shape), equal_nan=True)
        for values in by_step
    )


class MemberSheet:
    """Down go the members of any scenario. One that a scenario lacks is empty in its columns."""

    def __init__(self, name: str, variables: Sequence[Variable]) -> None:
        self.name = name
        columns = [column for variable in variables for column in _columns(variable)]
        titles = list(dict.fromkeys(column.headings[-1] for column in columns))
        self.columns = sorted(columns, key=lambda column: titles.index(column.headings[-1]))
        dims = dict.fromkeys(column.dim for column in self.columns)
        self.labels: list[Label] = list(dict.fromkeys(label for d in dims for label in d.labels))

    @property
    def fits(self) -> bool:
        return len(self.columns) < MOST_COLUMNS and len(self.labels) + _HEADING_ROWS <= MOST_ROWS

    def write(self, sheet: Sheet) -> None:
        columns = self.columns
        for level, title in enumerate(("scenario", "step", "statistic", self.name)):
            texts = [column.headings[level] for column in columns]
            if level == 3 or len(set(texts)) > 1:
                for at, text in enumerate([title, *texts]):
                    sheet.put(at, text, "right heading" if at else "heading")
                    sheet.widen(at, len(text) + 3)
                sheet.row += 1
        for at, column in enumerate(columns, 1):
            ends = map(column.style.full_text, finite_range([column.values], pad=False) or ())
            sheet.widen(at, max(map(len, [*column.style.words, *ends]), default=0))
        top = sheet.row
        for label in self.labels:
            sheet.put(0, label_cell(label), "left")
            sheet.widen(0, len(str(label)))
            for at, column in enumerate(columns, 1):
                if (position := column.dim.positions.get(label)) is not None:
                    sheet.put(at, Number(float(column.values[position]), column.style))
            sheet.row += 1
        sheet.worksheet.freeze_panes(top, 1)
        sheet.worksheet.autofilter(top - 1, 0, sheet.row - 1, len(columns))


def _columns(variable: Variable) -> Iterator[_Column]:
    style = style_of(variable)
    for block in variable:
        title, (dim,) = captioned(block.variable, Style(), block.unit), block.dims
        clock = block.clock if _moves(block) else None
        for statistic in block.statistic_names:
            by_step = block.values(statistic).reshape(-1, dim.size)
            for step, values in enumerate(by_step if clock else by_step[:1]):
                headings = block.scenario, clock.date_text(step) if clock else "", statistic, title
                yield _Column(headings, dim, values, statistic_style(style, statistic))


def write_breaches(book: Book, outcomes: Sequence[Outcome]) -> list[str]:
    """Write a sheet for each `warn` that fails in some cells, and return a sentence on each."""
    found: dict[tuple[Span | None, str, tuple[str, ...]], list[Breach]] = {}
    for breach in (each for outcome in outcomes for each in outcome.breaches if each.axes):
        part = breach.program.quantities[breach.caution.holds].origin.part
        key = breach.caution.warning.span, part, tuple(breach.headings)
        found.setdefault(key, []).append(breach)
    notes = []
    for number, ((span, part, headings), breaches) in enumerate(found.items(), 1):
        assert span is not None
        name, message = book.reserve(f"Warning {number}"), breaches[0].caution.warning.message
        sheet, count = book.sheet(name), sum(len(breach.cells) for breach in breaches)
        sheet.line(message, "title")
        place = f"{span.source.name}:{span.line}" + (f", in the part {part}" if part else "")
        sheet.line(f"Where this is false: {' '.join(span.text.split())} ({place})", "quiet")
        room = MOST_ROWS - _HEADING_ROWS
        sheet.listing(("scenario", *headings), islice(_breach_rows(breaches), room))
        listed = (
            f"all {count:,} cells" if count <= room else f"the first {room:,} of {count:,} cells"
        )
        notes.append(
            f"Warning: {message}. The sheet {name} lists {'the cell' if count == 1 else listed}."
        )
    return notes


def _breach_rows(breaches: Sequence[Breach]) -> Iterator[Row]:
    for breach in breaches:
        for labels, figures in breach.rows():
            values = np.where(np.equal(figures, NEVER), np.inf, figures)
            shown = cells_of(values, is_date=breach.caution.of_dates)
            yield (breach.program.scenario, *map(label_cell, labels), *shown)
