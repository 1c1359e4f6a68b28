"""What `pdsl test` says: published figures beside ours, known gaps, and a tally of each kind."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence

from pdsl.diagnostics import Span, counted
from pdsl.report.document import Column, Grid, Section
from pdsl.report.numbers import Number, style_for
from pdsl.runtime.results import Verdict
from pdsl.semantics import BASE

Verdicts = Mapping[str, Sequence[Verdict]]
"""The verdicts of each scenario."""

_HEADINGS = {"published": "Published figures", "gap": "Known gaps"}
RESULTS = {"failed": "FAILS", "gap": "gap", "met": "met", "closed": "closed", "skipped": "skipped"}
"""The word for each status, the worst first."""


def comparison_sections(by_scenario: Verdicts) -> Iterator[Section]:
    """A row for each marked `expect` line. One that several scenarios inherit shows its worst."""
    for standing, heading in _HEADINGS.items():
        lines: dict[Span, list[tuple[str, Verdict]]] = defaultdict(list)
        for scenario, verdicts in by_scenario.items():
            for verdict in verdicts:
                if verdict.expectation.standing == standing and verdict.status != "skipped":
                    lines[verdict.expectation.span].append((scenario, verdict))
        if lines:
            columns = [*map(Column, ("", "published", "ours", "gap", ""))]
            yield Section(heading, [Grid(columns, [*map(_row, lines.values())])])


def _row(checked: list[tuple[str, Verdict]]) -> list[str | Number]:
    def badness(pair: tuple[str, Verdict]) -> tuple[int, float]:
        verdict = pair[1]
        distance = verdict.comparison.distance if verdict.comparison else 0.0
        return -list(RESULTS).index(verdict.status), distance

    scenario, verdict = max(checked, key=badness)
    expectation, comparison = verdict.expectation, verdict.comparison
    label = expectation.description or " ".join(expectation.span.text.split())
    notes = [] if scenario == BASE else [scenario]
    figures: list[str | Number] = ["", "", ""]
    if comparison:
        cells = sum(each.comparison.cells for _, each in checked if each.comparison)
        notes += [comparison.place] if comparison.place else []
        notes = [f"worst of {cells:,}:", *notes] if cells > 1 else notes
        figures = _figures(comparison.theirs, comparison.ours, verdict)
    return [f"{label} ({' '.join(notes)})" if notes else label, *figures, RESULTS[verdict.status]]


def _figures(theirs: float, ours: float, verdict: Verdict) -> list[str | Number]:
    style = style_for([theirs, ours], verdict.expectation.display)
    published, own = (Number(value, style, with_scale=True) for value in (theirs, ours))
    if verdict.expectation.relation != "==":
        return [f"{verdict.expectation.relation} {published}", own, ""]
    if math.isinf(ours) or math.isinf(theirs):
        return [published, own, ""]
    gap = round((ours - theirs) / style.scale, style.decimals) * style.scale + 0.0
    return [published, own, Number(gap, style, with_scale=True)]


def remark_on(verdict: Verdict) -> str:
    """A check's description, and our figure if it is held against an outside one."""
    description, comparison = verdict.expectation.description, verdict.comparison
    if comparison is None:
        return description
    theirs, ours, _ = _figures(comparison.theirs, comparison.ours, verdict)
    figures = f"published {theirs}, ours {ours} {comparison.place}".strip()
    return f"{description}: {figures}" if description else figures


def tally(by_scenario: Verdicts) -> str:
    """Such as "6 of 6 published figures met, 1 known gap and 4 of 4 own checks met"."""
    verdicts = [verdict for each in by_scenario.values() for verdict in each]
    scenarios = f"in {counted(len(by_scenario), 'scenario')}"
    if not verdicts:
        return f"it runs, and has no `expect` line to check, {scenarios}"
    statuses = Counter(verdict.status for verdict in verdicts)
    made = [verdict for verdict in verdicts if verdict.status != "skipped"]

    def met(standing: str, noun: str) -> str:
        own = [verdict.status for verdict in made if verdict.expectation.standing == standing]
        return f"{own.count('met')} of {counted(len(own), noun)} met" if own else ""

    is_marked = any(verdict.expectation.standing != "own" for verdict in verdicts)
    broken = sum(v.status == "failed" and v.expectation.standing == "gap" for v in made)
    others = [
        (statuses["gap"], counted(statuses["gap"], "known gap")),
        (statuses["closed"], f"{counted(statuses['closed'], 'gap')} closed"),
        (broken, f"{counted(broken, 'gap')} not worked out"),
    ]
    parts = [
        met("published", "published figure"),
        *(text for count, text in others if count),
        met("own", "own check" if is_marked else "expectation"),
        f"{statuses['skipped']} skipped" if statuses["skipped"] else "",
    ]
    return f"{', '.join(filter(None, parts))} {scenarios}"
