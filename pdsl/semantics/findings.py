"""The diagnostics of one scenario, collected so that one run reports all that it can find."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from pdsl.diagnostics import Diagnostic, PdslError, Related, Span
from pdsl.ir.wording import part_trail

_OF_A_WHOLE_FILE = ("E205", "E503", "E512", "E515")
"""Faults that are told once, however many lines name the file."""


class AlreadyReported(Exception):
    """Something that is needed has an error of its own, so nothing more is said."""


class Findings:
    """A set of diagnostics.

    `failures` counts the errors, and also the work that was given up because of one.
    `parts` holds the `use` line of each part, which a diagnostic inside that part points to.
    """

    def __init__(self) -> None:
        self.parts: dict[str, Span] = {}
        self.failures = 0
        self._found: dict[tuple[str, Span | None, str], Diagnostic] = {}

    def copy(self) -> "Findings":
        twin = Findings()
        twin.parts, twin.failures, twin._found = self.parts, self.failures, dict(self._found)
        return twin

    def add(self, diagnostics: Iterable[Diagnostic], part: str = "", *related: Related) -> None:
        """`part` is the full name of the part in which they arose."""
        for diagnostic in diagnostics:
            self.failures += diagnostic.is_error
            trail = (*diagnostic.related, *related, *part_trail(self.parts, part))
            place = None if diagnostic.code in _OF_A_WHOLE_FILE else diagnostic.span
            key = diagnostic.code, place, diagnostic.message
            self._found.setdefault(key, replace(diagnostic, related=trail))

    @contextmanager
    def catching(self, part: str = "") -> Iterator[None]:
        """Report what the block raises, and go on after it."""
        try:
            yield
        except PdslError as fault:
            self.add(fault.diagnostics, part)
        except AlreadyReported:
            self.failures += 1

    def has_error_at(self, span: Span) -> bool:
        return any(found.is_error and found.span == span for found in self._found.values())

    def in_order(self) -> tuple[Diagnostic, ...]:
        def place(diagnostic: Diagnostic) -> tuple[str, int]:
            span = diagnostic.span
            return (span.source.name, span.start) if span else ("", 0)

        return tuple(sorted(self._found.values(), key=place))
