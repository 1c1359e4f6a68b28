"""How many spaces go between two tokens of a line."""

from bisect import bisect_right
from itertools import pairwise

from pdsl.syntax import tree
from pdsl.syntax.parser import Parser
from pdsl.syntax.tokens import CLOSER_OF, CLOSERS, Token
from pdsl.syntax.words import SCALES

_NAMES = frozenset({"NAME", "DOTTED_NAME"})
ENDS_VALUE = _NAMES | CLOSERS | {"NUMBER", "DATE", "STRING", "CURRENCY", "once", *SCALES}
"""The roles after which a sign is a binary operator, and a text is a description."""


def gaps_before(parser: Parser, file: tree.File) -> dict[int, int]:
    """The gap before each token of a file without errors, by the token's offset."""
    code = [token for token in parser.tokens if token.kind != "COMMENT"]
    starts = [token.start for token in code]
    gaps = dict.fromkeys(starts, 0)
    is_sign = False
    for left, right in pairwise(code):
        if right.indent is None and not is_sign:
            gaps[right.start] = int(_is_spaced(left, right))
        is_sign = right.kind in ("-", "+") and left.role not in ENDS_VALUE

    def within(start: int, end: int) -> list[Token]:
        return code[bisect_right(starts, start - 1) : bisect_right(starts, end - 1)]

    def keep_gaps(tokens: list[Token], after: tuple[str, ...], least: int) -> None:
        for left, right in pairwise(tokens):
            if left.kind in after and right.indent is None and right.kind not in CLOSERS:
                gaps[right.start] = max(right.start - left.end, min(least, gaps[right.start]))

    table_end = 0
    for node in (node for statement in file.statements for node in tree.walk(statement)):
        span = node.span
        if isinstance(node, tree.Unit):
            gaps |= {token.start: 0 for token in within(span.start + 1, span.end)}
        elif isinstance(node, tree.ListOf | tree.MapOf) and span.start >= table_end:
            # A list that spans lines is a table, whose columns its author has lined up.
            table_end = span.end
            if "\n" in span.text:
                keep_gaps(within(span.start, span.end), (",", ":", "["), least=1)
    # Spacing the commas of a statement such as `max(0,5%)` would settle a doubt unseen.
    statement_starts = [*sorted(parser.levels), len(file.source.text)]
    for warning in (found.span for found in file.diagnostics if found.span):
        after = bisect_right(statement_starts, warning.start)
        keep_gaps(within(statement_starts[after - 1], statement_starts[after]), (",",), least=0)
    return gaps


def _is_spaced(left: Token, right: Token) -> bool:
    if left.kind in CLOSER_OF or right.kind in CLOSERS or right.kind in (",", ":"):
        return False
    if left.kind == "..":
        return right.text.startswith(".")
    if right.kind in ("..", "^") or left.kind == "^":
        return False
    if right.kind == "%":
        return left.kind != "NUMBER"
    return not (left.role in _NAMES and right.kind in ("(", "["))
