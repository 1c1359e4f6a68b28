"""Errors, warnings and notes, with their places."""

from pdsl.diagnostics.records import (
    Acceptance,
    Diagnostic,
    PdslError,
    Related,
    counted,
    did_you_mean,
    error,
    refuse_warnings,
    sort_out,
)
from pdsl.diagnostics.render import printable, render
from pdsl.diagnostics.source import Source, Span

__all__ = [
    "Acceptance",
    "Diagnostic",
    "PdslError",
    "Related",
    "Source",
    "Span",
    "counted",
    "did_you_mean",
    "error",
    "printable",
    "refuse_warnings",
    "render",
    "sort_out",
]
