"""`pdsl fmt`: tidies spacing and indentation, and keeps every token, comment and line break."""

from dataclasses import field

from pdsl.diagnostics import PdslError, Source
from pdsl.structs import dataclass
from pdsl.syntax.alignment import Cells, aligned
from pdsl.syntax.parser import Parser
from pdsl.syntax.spacing import ENDS_VALUE, gaps_before
from pdsl.syntax.tokens import CLOSER_OF, CLOSERS, Token
from pdsl.syntax.words import QUANTITY_WORDS

INDENT = 4
_MOST_BLANK_LINES = 2
_ALIGNED_STATEMENTS = QUANTITY_WORDS | {"dim", "set", "function"}


@dataclass
class _Line:
    """A line of the file that is not blank, and the indent that it is to get."""

    blanks_before: int
    old_indent: int
    shift: int
    """What turns the offset of a token in this line into its old column."""
    code: list[Token] = field(default_factory=list)
    comment: Token | None = None
    indent: int = 0
    is_whole_statement: bool = False


def format_source(source: Source) -> str:
    """The tidy text of a model. Raises `PdslError` if it has a syntax error."""
    parser = Parser(source)
    file = parser.file()
    if errors := [found for found in file.diagnostics if found.is_error]:
        raise PdslError(*errors)
    lines = _lines(parser.tokens, source)
    gaps = gaps_before(parser, file)
    statements: list[list[_Line]] = []
    for line in lines:
        if line.code and line.code[0].start in parser.levels:
            statements.append([line])
        elif line.code:
            statements[-1].append(line)
    for statement in statements:
        _indent(statement, parser.levels[statement[0].code[0].start] * INDENT, gaps)
    _indent_comments(lines)
    texts = aligned([_cells(line, gaps) for line in lines])
    _hang_comments(lines, texts)
    return "".join(
        "\n" * line.blanks_before + text + "\n" for line, text in zip(lines, texts, strict=True)
    )


def _lines(tokens: list[Token], source: Source) -> list[_Line]:
    lines: list[_Line] = []
    end = 0
    for token in tokens:
        if token.indent is not None:
            blanks = source.text.count("\n", end, token.start) - 1 if lines else 0
            shift = token.indent - token.start
            lines.append(_Line(min(blanks, _MOST_BLANK_LINES), token.indent, shift))
        if token.kind == "COMMENT":
            lines[-1].comment = token
        else:
            lines[-1].code.append(token)
        end = token.end
    return lines


def _indent(statement: list[_Line], base: int, gaps: dict[int, int]) -> None:
    """A further line stays under the token or bracket it was under, or goes to a tab stop."""
    first = statement[0]
    first.indent, first.is_whole_statement = base, len(statement) == 1
    moved: dict[int, int] = {}
    brackets: list[tuple[int, int] | None] = []
    for line in statement:
        offset = line.old_indent - first.old_indent
        least = 0 if line is first or line.code[0].kind in CLOSERS else INDENT
        if brackets and (opener := brackets[-1]) and line.old_indent > opener[0]:
            wanted = opener[1] + line.old_indent - opener[0]
        elif offset > INDENT and line.old_indent in moved:
            wanted = moved[line.old_indent]
        else:
            wanted = base - (-offset // INDENT) * INDENT
        line.indent = column = max(wanted, base + least)
        for token in line.code:
            column += gaps[token.start]
            moved[token.start + line.shift] = column
            if token.kind in CLOSER_OF:
                hangs = token is line.code[-1]
                brackets.append(None if hangs else (token.start + line.shift, column))
            elif token.kind in CLOSERS:
                brackets.pop()
            column += len(token.text)


def _indent_comments(lines: list[_Line]) -> None:
    """A comment goes with the line below it, unless it is indented to end the block above."""
    above = 0
    for line in lines:
        above = line.indent = line.indent if line.code else above
    old_below = below = 0
    for line in reversed(lines):
        if line.code:
            old_below, below = line.old_indent, line.indent
        else:
            line.indent = max(line.indent, below) if line.old_indent > old_below else below


def _hang_comments(lines: list[_Line], texts: list[str]) -> None:
    """Keep the further lines of a comment that began after a statement under its `#`."""
    old_column, column = -1, 0
    for number, line in enumerate(lines):
        if line.comment is None:
            old_column = -1
        elif line.code:
            old_column = line.comment.start + line.shift
            column = len(texts[number]) - len(line.comment.text.rstrip())
        elif line.old_indent == old_column and not line.blanks_before:
            texts[number] = " " * column + texts[number].lstrip()
        else:
            old_column = -1


def _cells(line: _Line, gaps: dict[int, int]) -> Cells:
    """Cut a line where it may line up with its neighbours."""
    cells = Cells(" " * line.indent, starts_run=line.blanks_before > 0)
    if line.comment:
        cells.parts["comment"] = line.comment.text.rstrip()
    if not line.code:
        return cells
    keyword = line.code[0].role
    is_row = line.is_whole_statement and keyword in ("<", "<=", "else")
    is_declaration = line.is_whole_statement and keyword in _ALIGNED_STATEMENTS
    cells.kind = "row" if is_row else keyword if is_declaration else None
    pieces: dict[str, list[str]] = {"head": []}
    column, depth = "head", 0
    for previous, token in zip([line.code[0], *line.code], line.code, strict=False):
        if depth == 0 and cells.kind and token is not previous:
            column = _column(previous, token, column, is_row, token is line.code[-1])
        pieces.setdefault(column, []).append(" " * gaps[token.start] + token.text)
        depth += (token.kind in CLOSER_OF) - (token.kind in CLOSERS)
    cells.parts |= {name: "".join(texts).lstrip(" ") for name, texts in pieces.items()}
    return cells


def _column(previous: Token, token: Token, current: str, is_row: bool, is_last: bool) -> str:
    if is_row:
        if current == "head" and previous.role in ("<", "<="):
            return "threshold"
        return "value" if previous.kind == ":" else current
    if current == "head" and token.role in ("from", "to"):
        return "route"
    if current != "value" and token.kind in ("=", "~"):
        return "value"
    is_description = is_last and token.kind == "STRING" and previous.role in ENDS_VALUE
    return "description" if is_description else current
