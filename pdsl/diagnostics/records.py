"""The one record of a fault that the terminal, the editor and Python all use."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from pdsl.diagnostics.source import Span
from pdsl.structs import dataclass


@dataclass(frozen=True)
class Related:
    """A second place that belongs to a diagnostic."""

    span: Span
    message: str


@dataclass(frozen=True)
class Acceptance:
    """A `# accept` comment: it silences one code on the `statement`."""

    code: str
    reason: str
    statement: Span


@dataclass(frozen=True)
class Diagnostic:
    """An error (code E…), a warning (W…) or a note (N…). docs/errors/ explains each code.

    A warning that `is_fatal` counts as an error, as under `--strict`. One that the model accepts
    has that `acceptance`, and is listed in reports instead of being shown.
    """

    code: str
    message: str
    span: Span | None = None
    remedy: str = ""
    related: tuple[Related, ...] = ()
    is_fatal: bool = False
    acceptance: Acceptance | None = None

    @property
    def severity(self) -> str:
        letter = "E" if self.is_fatal else self.code[0]
        return {"E": "error", "W": "warning", "N": "note"}[letter]

    @property
    def is_error(self) -> bool:
        return self.severity == "error"


class PdslError(Exception):
    """A fault in a model, its data or its run. It carries all that was found."""

    def __init__(self, *diagnostics: Diagnostic) -> None:
        super().__init__(*diagnostics)
        self.diagnostics = diagnostics

    def __str__(self) -> str:
        from pdsl.diagnostics.render import render

        return "\n\n".join(render(diagnostic) for diagnostic in self.diagnostics)


def error(
    code: str, message: str, span: Span | None = None, remedy: str = "", *related: Related
) -> PdslError:
    return PdslError(Diagnostic(code, message, span, remedy, related))


def sort_out(
    diagnostics: Iterable[Diagnostic], acceptances: Sequence[Acceptance]
) -> tuple[tuple[Diagnostic, ...], tuple[Diagnostic, ...]]:
    """The diagnostics that stand, and those that are accepted at one of the places they name."""
    standing, accepted = [], []
    for found in diagnostics:
        places = [*filter(None, [found.span]), *(related.span for related in found.related)]
        fitting = (a for a in acceptances if a.code == found.code)
        if acceptance := next((a for a in fitting if any(map(a.statement.holds, places))), None):
            accepted.append(replace(found, acceptance=acceptance))
        else:
            standing.append(found)
    return tuple(standing), tuple(accepted)


def refuse_warnings(diagnostics: Iterable[Diagnostic]) -> None:
    """Raise the warnings among some diagnostics as errors, if there are any."""
    warnings = dict.fromkeys(found for found in diagnostics if found.severity == "warning")
    if warnings:
        raise PdslError(*(replace(found, is_fatal=True) for found in warnings))


def did_you_mean(name: str, known: Iterable[str], otherwise: str = "") -> str:
    """A remedy that offers the nearest spelling."""
    from difflib import get_close_matches

    by_folded = {candidate.casefold(): candidate for candidate in sorted(known)}
    nearest = get_close_matches(name.casefold()[:100], by_folded, n=1)
    return f"Did you mean `{by_folded[nearest[0]]}`?" if nearest else otherwise


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
