"""A report in its author's words: a Markdown template with its placeholders filled in."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import PurePath

from pdsl.analysis.reporting import Plan, Request
from pdsl.ir.program import Array
from pdsl.report.authored.charts import chart_of
from pdsl.report.authored.entries import Entry, entry_of, figure_in, told_apart
from pdsl.report.authored.markdown import read_markdown
from pdsl.report.authored.tables import assumptions_table, table_of
from pdsl.report.describe import timing_notes
from pdsl.report.document import Document, Item, Paragraph, Section
from pdsl.report.numbers import Number
from pdsl.report.record import text_hash
from pdsl.runtime.results import Outcome, Run
from pdsl.syntax.template import Placeholder
from pdsl.version import __version__


def describe_report(
    plain: Document, plan: Plan, run: Run, paths_of: Callable[[Request], Array]
) -> Document:
    """A run's document, with the author's sections in place of its own."""
    outcomes, source = {each.scenario: each for each in run.outcomes}, plan.template.source

    def fill(placeholder: Placeholder) -> Number | Sequence[Item]:
        if placeholder.kind == "assumptions":
            shown = [outcomes[name] for name in plan.scenarios_of(placeholder)]
            return assumptions_table(placeholder, shown)
        entries = [entry_of(r, plan, outcomes[r.scenario]) for r in plan.requests(placeholder)]
        if placeholder.kind == "figure":
            return figure_in(entries[0])
        entries, notes = told_apart(entries), _timing(entries, outcomes)
        if placeholder.kind == "table":
            return [*table_of(placeholder, entries), *notes]
        return [*chart_of(placeholder, entries, paths_of), *notes]

    title, sections = read_markdown(plan.template, fill)
    sections.append(Section("", [_origin(run)]))
    template = {"name": source.name, "text": source.text, "scenarios": list(plan.given)}
    return replace(
        plain,
        title=title or plain.title,
        sections=lambda: sections,
        full_sections=None,
        arguments={"template": template},
        is_authored=True,
    )


def _timing(entries: Sequence[Entry], outcomes: Mapping[str, Outcome]) -> list[Paragraph]:
    """What span of time the figures are of. A note names its scenarios, unless it holds for all."""
    holds_in: dict[str, dict[str, None]] = {}
    for entry in entries:
        block, program = entry.block, outcomes[entry.request.scenario].program
        notes = [note.text for note in timing_notes([block])]
        if (step := entry.request.short_step(program)) and not block.by_year_of:
            notes.append(f"A flow is the amount of one {step}.")
        if block.role == "stock" and entry.request.date:
            notes.append(
                f"A stock is shown at the start of the {program.clock.period_name or 'year'}."
            )
        if entry.names_a_year and (step := program.clock.period_name):
            notes.append(f"A year's figure is that of its first {step} alone.")
        for note in notes:
            holds_in.setdefault(note, {})[block.scenario] = None
    count = len({entry.block.scenario for entry in entries})
    return [
        Paragraph(note if len(names) == count else f"{', '.join(names)}: {note}", "quiet")
        for note, names in holds_in.items()
    ]


def _origin(run: Run) -> Paragraph:
    """Enough for a reader to tell which files the figures came from. It names no folders."""
    files = {source.name: text_hash(source.text) for source in run.sources}
    files |= {reading.file: reading.sha256 for reading in run.readings}
    listed = ", ".join(f"{PurePath(name).name} ({digest[:8]})" for name, digest in files.items())
    text = f"Worked out by pdsl {__version__} from these files, each with the start of its SHA-256:"
    return Paragraph(f"{text} {listed}.", "quiet")
