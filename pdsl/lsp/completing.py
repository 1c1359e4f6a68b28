"""What may be written at a place. It goes by the text, as the line seldom parses yet."""

import re
from collections.abc import Iterator

from lsprotocol.types import CompletionItem
from lsprotocol.types import CompletionItemKind as Kind

from pdsl.lsp.describing import summary
from pdsl.lsp.project import Analysis
from pdsl.semantics import BASE, BUILT_INS, DimensionSymbol, FunctionSymbol, Referent, Scope
from pdsl.syntax import KEYWORDS, RESERVED, tree
from pdsl.syntax.tokens import scan
from pdsl.syntax.words import EXAMPLES

_KINDS = {DimensionSymbol: Kind.Enum, FunctionSymbol: Kind.Function, Scope: Kind.Module}


def completions(analysis: Analysis, offset: int) -> list[CompletionItem]:
    source = analysis.source
    before = source.text[source.text.rfind("\n", 0, offset) + 1 : offset]
    if any(token.kind in ("COMMENT", "OPEN_STRING") for token in scan(before)):
        return []
    statement = _statement_at(analysis.model.file.statements, offset, before)
    scope = analysis.scopes[BASE]
    if isinstance(statement, tree.Scenario):
        scope = analysis.scopes.get(statement.name.text, scope)
    typed = re.split(r"[^\w.]|\.\.", before)[-1]
    if "." in typed:
        part = scope.find(typed.rpartition(".")[0])
        return list(_members(part)) if isinstance(part, Scope) else []
    if re.match(r"scenario\s.*\bextends\s", before):
        return [CompletionItem(name, kind=Kind.Class) for name in analysis.model.scenarios]
    items = [*_arguments(analysis, statement, offset), *_members(scope), *_labels(scope)]
    return [*items, *_built_ins(scope), *_keywords(before.strip() == typed)]


def _statement_at(
    statements: tuple[tree.Statement, ...], offset: int, before: str
) -> tree.Statement | None:
    """An indented line goes on with the statement above it."""
    earlier = [statement for statement in statements if statement.span.start <= offset]
    is_inside = earlier and (before[:1].isspace() or offset - len(before) <= earlier[-1].span.end)
    return earlier[-1] if is_inside else None


def _arguments(
    analysis: Analysis, statement: tree.Statement | None, offset: int
) -> Iterator[CompletionItem]:
    text = analysis.source.text[statement.span.start : offset] if statement else ""
    heading = re.match(r"function\s+\w+\s*\(([^)]*)\)", text)
    for name in re.findall(r"(\w+)\s*(?:\[[^]]*\]?)?", heading[1]) if heading else ():
        yield CompletionItem(name, kind=Kind.Variable, detail="argument")


def _members(scope: Scope) -> Iterator[CompletionItem]:
    functions = scope.library_functions | scope.functions
    things: list[tuple[str, Referent]] = [*scope.names.items(), *functions.items()]
    for name, thing in things:
        heading, description = summary(thing, name)
        kind = _KINDS.get(type(thing), Kind.Variable)
        yield CompletionItem(name, kind=kind, detail=heading, documentation=description or None)


def _labels(scope: Scope) -> Iterator[CompletionItem]:
    labels = {word: label for part in scope.scopes() for word, label in part.labels.items()}
    for word, label in (labels | scope.labels).items():
        is_bare = word.isidentifier() and word not in RESERVED
        written = word if is_bare else label.span.text
        detail = f"label of {label.dimension.statement.name.text}"
        yield CompletionItem(written, kind=Kind.EnumMember, detail=detail, filter_text=word)


def _built_ins(scope: Scope) -> Iterator[CompletionItem]:
    for name, (form, *_) in BUILT_INS.items():
        if form.position == "value":
            if name not in scope.names:
                yield CompletionItem(name, kind=Kind.Constant, documentation=form.help)
        elif name not in scope.functions:
            yield CompletionItem(
                name, kind=Kind.Function, detail=form.text, documentation=form.help
            )


def _keywords(starts_line: bool) -> Iterator[CompletionItem]:
    for word in KEYWORDS:
        if word not in BUILT_INS and (starts_line or word not in EXAMPLES or word == "if"):
            yield CompletionItem(word, kind=Kind.Keyword, detail=EXAMPLES.get(word))
