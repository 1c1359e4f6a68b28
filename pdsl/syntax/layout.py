"""Where statements begin and end, by lines, brackets and indentation."""

from pdsl.structs import dataclass
from pdsl.syntax.tokens import ARITHMETIC, CLOSER_OF, CLOSERS, COMPARISONS, Token
from pdsl.syntax.words import STATEMENT_WORDS

_JOINING = ARITHMETIC | COMPARISONS | {"and", "or", "then", "else", "where", ","}


@dataclass
class Line:
    """A line of text, with the further lines that its brackets hold together."""

    tokens: list[Token]
    indent: int
    leaves_bracket_open: bool = False

    @property
    def starts_statement(self) -> bool:
        return self.tokens[0].text in STATEMENT_WORDS

    @property
    def starts_row(self) -> bool:
        if self.tokens[0].kind == "else":
            return any(token.kind == ":" for token in self.tokens[1:2])
        return self.tokens[0].kind in COMPARISONS and first_outside(self.tokens, ":") is not None


def first_outside(tokens: list[Token], *kinds: str) -> int | None:
    """The index of the first token of these kinds that is in no bracket."""
    depth = 0
    for index, token in enumerate(tokens):
        if depth <= 0 and token.kind in kinds:
            return index
        depth += (token.kind in CLOSER_OF) - (token.kind in CLOSERS)
    return None


def lines_of(tokens: list[Token]) -> list[Line]:
    """Group tokens, without comments, into lines. A bracket that never closes joins none."""
    closer_of = _closers(tokens)
    lines: list[Line] = []
    held_until = -1
    for index, token in enumerate(tokens):
        if token.indent is not None and index > held_until:
            lines.append(Line([], token.indent))
        lines[-1].tokens.append(token)
        if token.kind in CLOSER_OF:
            held_until = max(held_until, closer_of.get(index, -1))
            lines[-1].leaves_bracket_open |= index not in closer_of
    return lines


def _closers(tokens: list[Token]) -> dict[int, int]:
    closer_of: dict[int, int] = {}
    unclosed: list[int] = []
    for index, token in enumerate(tokens):
        if token.kind in CLOSER_OF:
            unclosed.append(index)
        elif unclosed and token.kind in CLOSERS:
            closer_of[unclosed.pop()] = index
        elif unclosed and token.indent is not None and surely_starts_statement(tokens, index):
            unclosed.clear()
    return closer_of


def surely_starts_statement(tokens: list[Token], index: int) -> bool:
    """True of two words that cannot follow each other in a formula, such as `let x`."""
    return (
        tokens[index].kind == "NAME"
        and tokens[index].text in STATEMENT_WORDS
        and index + 1 < len(tokens)
        and tokens[index + 1].kind in ("NAME", "DOTTED_NAME", "NUMBER", "DATE", "STRING")
        and tokens[index + 1].indent is None
    )


def extent(lines: list[Line], first: int, *, rows: bool) -> int:
    """The index after the last line of the statement, or ladder row, that starts at `first`.

    It takes in lines that were plainly meant to belong, so that one mistake draws one message.
    """
    head = lines[first]
    in_bracket = head.leaves_bracket_open
    for index in range(first + 1, len(lines)):
        line = lines[index]
        if rows and line.starts_row:
            return index
        if line.indent <= head.indent:
            dangling = in_bracket or lines[index - 1].tokens[-1].kind in _JOINING | {"="}
            continues = line.tokens[0].kind in _JOINING and not rows
            if not continues and (not dangling or _stands_alone(line, in_bracket)):
                return index
        in_bracket |= line.leaves_bracket_open
    return len(lines)


def _stands_alone(line: Line, in_bracket: bool) -> bool:
    """Whether a line that follows an unfinished one is a statement of its own."""
    if line.tokens[0].kind == "if":
        return first_outside(line.tokens, "=") is not None
    defines = not in_bracket and first_outside(line.tokens, "=", "~") is not None
    return line.starts_statement or (defines and [t.kind for t in line.tokens[1:2]] != ["="])


def unindented(lines: list[Line]) -> Line | None:
    """The first line that `extent` took in although it is not indented as a continuation."""
    is_rule = lines[0].tokens[0].text in ("if", "rule")
    for line in lines[1:]:
        if line.indent <= lines[0].indent and not (is_rule and line.tokens[0].kind == "else"):
            return line
    return None


def lines_before_next_statement(lines: list[Line], tokens: list[Token], stuck_at: int) -> int:
    """In lines that did not parse as one statement, how many precede the next. 0 if none does."""
    index = len(lines[0].tokens)
    for count, line in enumerate(lines[1:], 1):
        if index == stuck_at and line.starts_statement:
            return count
        if index >= stuck_at - 1 and surely_starts_statement(tokens, index):
            return count
        index += len(line.tokens)
    return 0


def block_keyword(lines: list[Line]) -> str | None:
    """`scenario` or `ladder` if the lines are such a block, even under a misspelt keyword."""
    first = lines[0].tokens
    if first[0].text in ("scenario", "ladder"):
        return first[0].text
    if len(lines) > 1 and first[-1].kind == ":" and not lines[0].starts_statement:
        if lines[1].starts_row:
            return "ladder"
        return "scenario" if lines[1].starts_statement else None
    return None


def heading_length(lines: list[Line]) -> int:
    """How many lines of a scenario or a ladder come before its block."""
    is_ladder = block_keyword(lines) == "ladder"
    for count, line in enumerate(lines):
        if is_ladder:
            starts_block = line.starts_row
        else:
            lists_parents = [t.kind for t in line.tokens[1:2]] != ["STRING"]
            starts_block = line.starts_statement and not (
                line.tokens[0].text == "extends" and lists_parents
            )
        if count and starts_block:
            return count
        if first_outside(line.tokens, ":") is not None:
            return count + 1
    return len(lines)
