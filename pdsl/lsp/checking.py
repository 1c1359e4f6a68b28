"""The errors and warnings that an editor shows for an open file."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from pdsl.diagnostics import Diagnostic, PdslError, Related, Span
from pdsl.lsp.project import Analysis, Project, files_behind, inclusions
from pdsl.semantics import is_in_library
from pdsl.syntax import tree

_UNSUPPLIED = "E207"
_MENDED_BY_A_HOST = (_UNSUPPLIED, "E201", "E308")
"""A part takes its inputs, its years and perhaps its dimensions from the model that uses it."""


def findings_of(project: Project, analysis: Analysis) -> Iterator[Diagnostic]:
    """Each has a place. One that lies in another file is repeated at the line that leads there."""
    for found in _relevant(project, analysis):
        if found.span is None:
            yield replace(found, span=Span(analysis.source, 0, 0))
        elif found.span.source is analysis.source:
            yield found
        else:
            # An input without a value is the fault of the line that should supply it.
            if found.code != _UNSUPPLIED:
                yield found
            if found.is_error:
                yield _at_own_line(found, found.span, analysis)


def _relevant(project: Project, analysis: Analysis) -> list[Diagnostic]:
    found = analysis.diagnostics
    doubtful = [d for d in found if d.code in _MENDED_BY_A_HOST and _is_outside_parts(d)]
    if not doubtful:
        return list(found)
    hosts = [a for a in project.reaching([analysis.source]) if _has_as_part(a, analysis)]
    if hosts:
        confirmed = {(d.code, d.span) for host in hosts for d in host.diagnostics}
        excused = [
            d for d in doubtful if d.code == _UNSUPPLIED or (d.code, d.span) not in confirmed
        ]
    else:
        excused = [d for d in doubtful if d.code == _UNSUPPLIED and _looks_like_part(analysis)]
    return [diagnostic for diagnostic in found if diagnostic not in excused]


def _is_outside_parts(found: Diagnostic) -> bool:
    return found.code != _UNSUPPLIED or not found.related


def _has_as_part(host: Analysis, part: Analysis) -> bool:
    lines = {id(statement) for statement in part.model.file.statements}
    return any(
        id(layer.statements[0]) in lines
        for model in host.scopes.values()
        for scope in model.scopes()
        for layer in scope.layers
        if scope.host and layer.statements
    )


def _looks_like_part(analysis: Analysis) -> bool:
    """Before any model uses it: it leaves the years to a host."""
    statements = [s for file in analysis.model.lineage.files for s in file.statements]
    path = analysis.source.path
    is_dated = any(isinstance(statement, tree.Time) for statement in statements)
    return not is_dated or (path is not None and is_in_library(path))


def _at_own_line(found: Diagnostic, span: Span, analysis: Analysis) -> Diagnostic:
    own = [related.span for related in found.related if related.span.source is analysis.source]
    workspace = analysis.model.workspace
    for line in inclusions(analysis.model.file):
        with suppress(PdslError):
            files = files_behind(workspace.named_in(line.file), workspace)
            own += [line.span] if any(file.source is span.source for file in files) else []
    name = span.source.path.name if span.source.path else span.source.name
    return replace(
        found,
        message=f"in {name}, line {span.line}: {found.message}",
        span=own[0] if own else Span(analysis.source, 0, 0),
        related=(Related(span, found.message), *found.related),
    )
