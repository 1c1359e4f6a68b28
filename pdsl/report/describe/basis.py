"""What a run rests on. The page and the workbook add it to any command's results."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from pdsl.diagnostics import Diagnostic, Span
from pdsl.ir.program import Array, Declared, Program
from pdsl.report.checks import RESULTS, remark_on
from pdsl.report.describe.rules import quoted
from pdsl.report.describe.selection import chosen_steps, without_repeats
from pdsl.report.describe.tables import laid_flat
from pdsl.report.document import Column, Document, Grid, Item, Paragraph, Section, StockFlows
from pdsl.report.numbers import Number, style_for, style_of
from pdsl.report.record import package_versions, text_hash
from pdsl.report.scales import captioned, date_text
from pdsl.report.table import Block, label_cells
from pdsl.runtime.results import Outcome, RollForward, Run

_AS_TYPED_DIGITS = 8
_MOST_CELLS_SPELT = 4
_ROLL_FORWARD_ROWS = 8


def sections_in_full(document: Document) -> list[Section]:
    """A document for a page or for Word. An author chooses what else a report shows."""
    sections, run = document.in_full(), document.run
    if run and not document.is_authored:
        sections += [*stock_sections(run, _ROLL_FORWARD_ROWS), *assumption_sections(run)]
        sections += [*expectation_sections(run), *provenance_sections(run)]
    return sections


def distinct_outcomes(run: Run) -> list[Outcome]:
    """The first outcome of each scenario, since a sweep has many."""
    first: dict[str, Outcome] = {}
    for outcome in run.outcomes:
        first.setdefault(outcome.scenario, outcome)
    return list(first.values())


def assumption_blocks(outcome: Outcome) -> list[Block]:
    """A part's inputs are left out: the model that uses the part works them out."""
    return [
        without_repeats([Block.of(outcome, series)])[0]
        for name, series in outcome.assumptions.items()
        if not (series.declared.role == "input" and "." in name)
    ]


def assumption_sections(run: Run) -> Iterator[Section]:
    outcomes = distinct_outcomes(run)
    if not outcomes:
        return
    first = outcomes[0]
    blocks = assumption_blocks(first)
    rows: list[list[str | Number]] = [
        [block.variable, *_value_and_unit(block, first), block.description]
        for block in blocks
        if not block.shape
    ]
    items: list[Item] = []
    if rows:
        items.append(Grid([*map(Column, ("name", "value", "unit", "description"))], rows))
    items += _text_grid(
        ("table", "values", "description"),
        [[b.variable, _outline(b, first), b.description] for b in blocks if b.shape],
    )
    items += _text_grid(
        ("random source", "as written", "description"),
        [
            [name, quoted(_in_force(declared)), declared.description]
            for name, declared in first.program.declared.items()
            # A part's source that the host supplies is listed as the host's.
            if declared.role == "random" and ("." not in name or "~" in _in_force(declared).text)
        ],
    )
    if items:
        yield Section(f"Assumptions of {first.scenario}" if outcomes[1:] else "Assumptions", items)
    changes = [row for outcome in outcomes[1:] for row in _changes(first.program, outcome.program)]
    if changes:
        grid = _text_grid(("scenario", "name", "as written"), changes)
        yield Section(f"Where the other scenarios differ from {first.scenario}", grid)


def _in_force(declared: Declared) -> Span:
    return declared.set_at[-1] if declared.set_at else declared.span


def _text_grid(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> list[Grid]:
    return [Grid([*map(Column, headings)], rows)] if rows else []


def _mean_note(block: Block, outcome: Outcome) -> str:
    """A rule or a `set` can make an assumption differ between paths."""
    quantity = outcome.program.quantities.get(block.variable)
    return " (mean of all paths)" if quantity and quantity.per_path else ""


def _value_and_unit(block: Block, outcome: Outcome) -> tuple[Number, str]:
    style = style_of([block], _AS_TYPED_DIGITS)
    unit = (block.unit or "") + _mean_note(block, outcome)
    return Number(float(block.values("mean")), style, with_scale=True), unit.strip()


def as_assumed(block: Block, outcome: Outcome) -> str:
    """An assumption as it was typed, with its unit."""
    if block.shape:
        return _outline(block, outcome)
    return " ".join(map(str, _value_and_unit(block, outcome))).strip()


def _outline(block: Block, outcome: Outcome) -> str:
    """A table of assumptions in a few words."""
    values, style = block.values("mean"), style_of([block])
    if not block.clock and values.size <= _MOST_CELLS_SPELT:
        style = style_of([block], _AS_TYPED_DIGITS)
        cells = zip(label_cells(block.dims), values.ravel().tolist(), strict=True)
        text = "; ".join(f"{', '.join(map(str, key))}: {style.full_text(v)}" for key, v in cells)
    else:
        axes = [block.clock.period_name or "year"] if block.clock else []
        text = f"{values.size:,} values by {', '.join([*axes, *(dim.name for dim in block.dims)])}"
        known = values[np.isfinite(values)]
        if known.size and not style.words:
            low, high = style.full_text(known.min()), style.full_text(known.max())
            text += f", all {low}" if np.ptp(known) == 0 else f", between {low} and {high}"
    return text + (f" {block.unit}" if block.unit else "") + _mean_note(block, outcome)


def _changes(first: Program, other: Program) -> Iterator[list[str]]:
    for name, declared in other.declared.items():
        before = first.declared.get(name)
        earlier = [str(span) for span in before.set_at] if before else []
        if before and [str(span) for span in declared.set_at] != earlier:
            spans = [span for span in declared.set_at if str(span) not in earlier]
            for span in spans or [_in_force(declared)]:
                yield [other.scenario, name, quoted(span)]
        elif not before and declared.role not in ("rule", "ladder"):
            yield [other.scenario, name, quoted(declared.span)]
    for having, lacking, what in ((other, first, "added rule"), (first, other, "without rule")):
        places = {str(rule.span) for rule in lacking.rules}
        for rule in having.rules:
            if str(rule.span) not in places:
                yield [other.scenario, what, quoted(rule.span)]


def flow_diagram(program: Program) -> list[StockFlows]:
    source = {flow: stock.name for stock in program.stocks for flow in stock.outflows}
    target = {flow: stock.name for stock in program.stocks for flow in stock.inflows}
    diagram = []
    for stock in program.stocks:
        declared = program.declared[stock.name]
        by = declared.dims and f"by {', '.join(dim.name for dim in declared.dims)}"
        moves = stock.advances and f"advances along {stock.advances}"
        note = "; ".join(part for part in (declared.unit, by, moves) if part)
        inflows = [(flow, source.get(flow, "")) for flow in stock.inflows]
        outflows = [(flow, target.get(flow, "")) for flow in stock.outflows]
        diagram.append(StockFlows(stock.name, note, inflows, outflows))
    return diagram


def roll_forward_grid(outcome: Outcome, roll: RollForward, most_rows: int | None = None) -> Grid:
    program, name = outcome.program, roll.stock.name
    clock = program.clock
    amounts: dict[str, Array] = {
        "opening": roll.opening,
        **{f"plus {flow}": values for flow, values in roll.inflows.items()},
        **{f"less {flow}": values for flow, values in roll.outflows.items()},
        "closing": roll.closing,
    }
    if roll.stock.advances and not np.allclose(roll.opening[1:], roll.closing[:-1], 1e-9, 0):
        # Without it, a closing balance would not lead to the next opening one.
        entering = roll.opening[1:] - roll.closing[:-1]
        noise = np.abs(entering) <= 1e-12 * np.abs(roll.opening[1:])
        amounts["then entering"] = np.append(np.where(noise, 0.0, entering), np.nan)
    style = style_for(roll.opening, program.outputs.get(name))
    style = replace(style, grouped=True) if roll.opening.any() else style_for(roll.closing)
    title = captioned(name, style, program.declared[name].unit)
    title += ", all cells" if program.declared[name].dims else ""
    title += ", mean of all paths" if outcome.paths > 1 else ""
    steps = chosen_steps(clock, most_rows) if most_rows else range(clock.steps)
    return Grid(
        [Column(clock.period_name or "year"), *(Column(heading, title) for heading in amounts)],
        [
            [
                date_text(clock, step) if clock.dated else "",
                *(Number(float(np.ravel(values)[step]), style) for values in amounts.values()),
            ]
            for step in steps
        ],
    )


def stock_sections(run: Run, most_rows: int) -> Iterator[Section]:
    for outcome in run.outcomes[:1]:
        items: list[Item] = [
            *flow_diagram(outcome.program),
            *(
                grid
                for roll in outcome.roll_forwards
                for grid in laid_flat(roll_forward_grid(outcome, roll, most_rows))
            ),
        ]
        if items:
            scenario = f" of {outcome.scenario}" if len(run.outcomes) > 1 else ""
            yield Section(f"Stocks and flows{scenario}", items)


def _in_a_line(diagnostic: Diagnostic) -> str:
    return diagnostic.message.replace("\n", "; ").replace("`", "")


def alarms(run: Run) -> list[Paragraph]:
    """A failed check belongs at the top too, where nobody can miss it."""
    verdicts = [verdict for outcome in distinct_outcomes(run) for verdict in outcome.verdicts]
    failed = sum(verdict.failure is not None for verdict in verdicts)
    text = f"Checks that the model makes of itself and that fail: {failed} of {len(verdicts)}."
    return [Paragraph(text, "bad")] if failed else []


def expectation_sections(run: Run) -> Iterator[Section]:
    verdicts = [(o.scenario, verdict) for o in distinct_outcomes(run) for verdict in o.verdicts]
    if not verdicts:
        return
    gaps = sum(verdict.status == "gap" for _, verdict in verdicts)
    headline = alarms(run) or [Paragraph("No check that the model makes of itself fails.")]
    if all(verdict.status == "met" for _, verdict in verdicts):
        headline = [Paragraph("Every check that the model makes of itself holds.")]
    if gaps:
        headline.append(Paragraph(f"Known gaps to published figures: {gaps}."))
    verdicts.sort(key=lambda pair: list(RESULTS).index(pair[1].status))
    rows = [
        [
            "holds" if verdict.status == "met" else RESULTS[verdict.status],
            scenario,
            quoted(verdict.expectation.span),
            _in_a_line(verdict.failure) if verdict.failure else remark_on(verdict),
        ]
        for scenario, verdict in verdicts
    ]
    yield Section("Checks", [*headline, *_text_grid(("result", "scenario", "check", "note"), rows)])


def _account_grid(run: Run) -> list[Grid]:
    """What every cell of each data file was taken for."""
    rows = dict.fromkeys(
        (read.name, PurePath(read.file).name, f"{share.cells:,}", share.role, share.where)
        for read in run.readings
        for share in read.shares
    )
    plain = [[cell.replace("`", "") for cell in row] for row in rows]
    return _text_grid(("data", "file", "cells", "role", "where"), plain)


def provenance_sections(run: Run) -> Iterator[Section]:
    notes = dict.fromkeys(
        f"{note.severity.capitalize()} {note.code}: {_in_a_line(note)}"
        for outcome in run.outcomes
        for note in (*outcome.program.notes, *outcome.notes)
    )
    notes |= dict.fromkeys(
        f"Accepted {note.code}: {_in_a_line(note)} The model's reason: {note.acceptance.reason}"
        for note in run.accepted
        if note.acceptance
    )
    files = [(source.name, "model", text_hash(source.text)) for source in run.sources]
    files += [
        (read.file, f"{read.name}: {''.join(read.summary.splitlines()[:1])}", read.sha256)
        for read in run.readings
    ]
    # A report is handed on, so it names no folders. The record has them.
    rows = [
        [PurePath(name).name, what.replace("`", ""), digest[:12]]
        for name, what, digest in dict.fromkeys(files)
    ]
    versions = ", ".join(f"{name} {version}" for name, version in package_versions().items())
    yield Section(
        "Files and versions",
        [
            *map(Paragraph, notes),
            *_text_grid(("file", "read as", "SHA-256 begins"), rows),
            *_account_grid(run),
            Paragraph(f"Worked out with {versions}.", "quiet"),
        ],
    )
