"""What the editor says of a name: on hover, beside a completion, and in the outline."""

import re
from collections.abc import Iterable, Iterator

from lsprotocol.types import DocumentSymbol, SymbolKind

from pdsl.diagnostics import Span
from pdsl.ir.program import Declared
from pdsl.lsp.positions import Positions
from pdsl.lsp.project import Analysis
from pdsl.report.describe.rules import quoted
from pdsl.semantics import (
    BUILT_INS,
    DimensionSymbol,
    FunctionSymbol,
    LabelSymbol,
    Parameter,
    Referent,
    RuleSymbol,
    Scope,
    Symbol,
    terms,
)
from pdsl.syntax import tree
from pdsl.syntax.tokens import scan

_KINDS = {
    tree.Dimension: SymbolKind.Enum,
    tree.Function: SymbolKind.Function,
    tree.Rule: SymbolKind.Event,
    tree.Use: SymbolKind.Module,
    tree.Scenario: SymbolKind.Namespace,
}


def hover_at(analysis: Analysis, offset: int) -> tuple[Span, str] | None:
    """The name at a place, and Markdown on it."""
    span, names = analysis.name_at(offset), analysis.names
    if span in names.links:
        assert span is not None
        thing, scenario = names.things[next(iter(names.links[span]))]
        declared = None
        if isinstance(thing, Symbol | RuleSymbol):
            declared = analysis.lowered(scenario).declared.get(thing.name)
        heading, description = summary(thing, span.text, declared)
        return span, _markdown(heading, *map(escaped, [description, *_details(thing, declared)]))
    # A statement that does not parse yet still has its built-in names explained.
    tokens = scan(analysis.source.text)
    for token, following in zip(tokens, [*tokens[1:], None], strict=False):
        if token.start <= offset <= token.end and token.kind == "NAME":
            span = Span(analysis.source, token.start, token.end)
            is_call = following is not None and following.kind == "("
            forms = [s for s in BUILT_INS.get(token.text, ()) if (s.position != "value") == is_call]
            if forms:
                return span, "\n\n".join(_markdown(form.text, form.help) for form in forms)
    return None


def summary(thing: Referent, name: str, declared: Declared | None = None) -> tuple[str, str]:
    """A line in the model's own language, and the description."""
    match thing:
        case Symbol(declaration=line):
            dims = [dimension.text for dimension in line.dimensions]
            unit = line.unit.span.text if line.unit else None
            if declared:
                dims = [*(["year"] if "year" in dims else []), *(d.name for d in declared.dims)]
                unit = declared.unit or unit
            shape = (f"[{', '.join(dims)}]" if dims else "") + (f": {unit}" if unit else "")
            return f"{line.keyword} {thing.name}{shape}", line.description
        case RuleSymbol():
            keyword = "ladder" if thing.is_ladder else "rule"
            return f"{keyword} {thing.name}", thing.statement.description
        case DimensionSymbol(statement=line):
            return _without_description(line), line.description
        case FunctionSymbol(statement=line):
            arguments = ", ".join(quoted(parameter.span) for parameter in line.parameters)
            return f"function {line.name.text}({arguments})", line.description
        case Scope(use=tree.Use() as line):
            return _without_description(line), line.description
        case tree.Scenario():
            return f"scenario {thing.name.text}", thing.description
        case LabelSymbol():
            return name, f"A label of {thing.dimension.statement.name.text}."
        case Parameter():
            return name, f"An argument of {thing.function_name}."
        case terms.Over():
            return name, "An index."
        case terms.Unknown():
            return name, "The unknown of a root."
    return name, "The line that declares it has a mistake."


def _without_description(line: tree.Statement) -> str:
    tokens = scan(line.span.text)
    end = line.span.start + tokens[-1].start if line.description else line.span.end
    return quoted(Span(line.span.source, line.span.start, end))


def _details(thing: Referent, declared: Declared | None) -> Iterator[str]:
    if isinstance(thing, Symbol):
        line = thing.declaration
        if line.value and not isinstance(line.value, tree.Broken):
            yield f"Declared as: {quoted(line.value.span)}"
        if line.range:
            yield f"Range: {quoted(line.range.span)}"
        yield from (f"Then: {quoted(span)}" for span in (declared.set_at if declared else ()))
        if thing.rules:
            lines = (rule.statement.name for rule in thing.rules)
            yield f"Overridden by: {', '.join(name.text if name else 'a rule' for name in lines)}"


def escaped(text: str) -> str:
    """A model's text stays text in Markdown, where it could become a link or a picture."""
    return re.sub(r"[\\`*_{}\[\]()<>#+!|~&:@-]", r"\\\g<0>", text)


def _markdown(code: str, *paragraphs: str) -> str:
    # The code is one line that starts with a word, so it cannot close its own fence.
    return "\n\n".join([f"```pen\n{code}\n```", *filter(None, paragraphs)])


def outline(statements: Iterable[tree.Statement], positions: Positions) -> list[DocumentSymbol]:
    symbols = []
    for line in statements:
        if isinstance(name := getattr(line, "name", None), tree.Name):
            keyword = getattr(line, "keyword", "")
            is_given = keyword in ("param", "input", "data")
            symbol = DocumentSymbol(
                name=name.text,
                kind=_KINDS.get(
                    type(line), SymbolKind.Constant if is_given else SymbolKind.Variable
                ),
                range=positions.range(line.span),
                selection_range=positions.range(name.span),
                detail=": ".join(filter(None, (keyword, line.description))),
                children=outline(getattr(line, "body", ()), positions)
                if isinstance(line, tree.Scenario)
                else None,
            )
            symbols.append(symbol)
    return symbols
