"""`# accept W301: the reason`, the comment that silences a warning on one statement."""

import re
from collections.abc import Iterator, Sequence

from pdsl.diagnostics import Acceptance, Diagnostic, Source, Span
from pdsl.patterns import regex
from pdsl.syntax import tree
from pdsl.syntax.tokens import Token

_CODE = r"[EWN]\d{3}"
_ACCEPT = regex(rf"#\s*accept\s+({_CODE}(?:\s*,\s*{_CODE})*)\b\s*(?::(.*))?", re.IGNORECASE)
_REMEDY = "Write it on the statement or on the line above, as in `# accept W301: the reason`."


def acceptances_in(
    source: Source, tokens: Sequence[Token], statements: Sequence[tree.Statement]
) -> tuple[list[Acceptance], list[Diagnostic]]:
    """The comments that accept something, and a warning for each that only seems to."""
    acceptances, warnings = [], []
    for at, token in enumerate(tokens):
        if token.kind != "COMMENT" or not (match := _ACCEPT.match(token.text)):
            continue
        codes, reason = re.findall(_CODE, match[1].upper()), (match[2] or "").strip()
        place = _statement_at(_code_beside(tokens, at, source), statements)
        if not reason:
            problem = "it gives no reason"
        elif any(code.startswith("E") for code in codes):
            problem = "only warnings and notes can be accepted"
        elif place is None:
            problem = "no statement follows it"
        else:
            acceptances += [Acceptance(code, reason, place) for code in codes]
            continue
        comment = Span(source, token.start, token.end)
        warnings.append(Diagnostic("W114", f"this accepts nothing, as {problem}", comment, _REMEDY))
    return acceptances, warnings


def _code_beside(tokens: Sequence[Token], at: int, source: Source) -> int:
    """The offset of the code that a comment ends, or else stands directly above, or -1."""
    if tokens[at].indent is None:
        return tokens[at - 1].start
    for above, below in zip(tokens[at:], tokens[at + 1 :], strict=False):
        if source.text.count("\n", above.end, below.start) > 1:
            break
        if below.kind != "COMMENT":
            return below.start
    return -1


def _statement_at(offset: int, statements: Sequence[tree.Statement]) -> Span | None:
    """The innermost statement that holds a place."""

    def holding(candidates: Sequence[tree.Statement]) -> Iterator[Span]:
        for statement in candidates:
            if statement.span.start <= offset < statement.span.end:
                yield from holding(statement.body) if isinstance(statement, tree.Scenario) else ()
                yield statement.span

    return next(holding(statements), None)
