"""Parses a file statement by statement, so that it finds every mistake and reports each once."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

from pdsl.diagnostics import Diagnostic, PdslError, Source, Span
from pdsl.syntax import layout, mistakes, tree
from pdsl.syntax.acceptances import acceptances_in
from pdsl.syntax.driver import Stuck, build
from pdsl.syntax.layout import Line
from pdsl.syntax.limits import DEEPEST_NESTING, LARGEST_FILE, MOST_MISTAKES, too_deep, too_large
from pdsl.syntax.remains import remains_of
from pdsl.syntax.statements import Row
from pdsl.syntax.tables import Goal
from pdsl.syntax.tokens import Token, scan


def parse(source: Source) -> tree.File:
    """The tree of a file. Its mistakes are in `diagnostics`: nothing is raised."""
    return Parser(source).file()


def parse_expression(source: Source) -> tree.Expression:
    expression: tree.Expression = Parser(source).fragment("expression")
    return expression


def parse_setting(source: Source) -> tree.Set:
    """What follows `set`, as in `--set`."""
    parser = Parser(source)
    setting: tree.Set = parser.fragment("setting")
    return replace(setting, doubts=tuple(parser.warnings))


class Parser:
    """One reading of a source, or of some `tokens` of it. The formatter also uses its `levels`."""

    def __init__(self, source: Source, tokens: list[Token] | None = None) -> None:
        self.source = source
        self.tokens: list[Token] = []
        self.levels: dict[int, int] = {}
        """The depth in blocks of each statement and row, by the offset at which it starts."""
        self._errors: list[Diagnostic] = []
        self.warnings: list[Diagnostic] = []
        self._gave_up = False
        if len(source.text) > LARGEST_FILE:
            self._errors += too_large(source.name).diagnostics
        else:
            self.tokens = scan(source.text) if tokens is None else tokens
        self._code = [token for token in self.tokens if token.kind != "COMMENT"]
        self._own_functions = {b.text for a, b in pairwise(self._code) if a.text == "function"}

    def file(self) -> tree.File:
        statements = self._statements(layout.lines_of(self._code), 0)
        acceptances, doubts = acceptances_in(self.source, self.tokens, statements)
        found = self._errors + self.warnings + doubts
        found.sort(key=lambda d: d.span.start if d.span else 0)
        return tree.File(self.source, tuple(statements), tuple(found), tuple(acceptances))

    def fragment(self, goal: Goal) -> Any:
        built = None if self._errors else self._attempt(goal, self._code)
        if self._errors:
            raise PdslError(*self._errors)
        return built

    def _statements(self, lines: list[Line], level: int) -> list[tree.Statement]:
        statements: list[tree.Statement] = []
        first = 0
        while first < len(lines) and self._may_go_on(lines[first]):
            own = lines[first : layout.extent(lines, first, rows=False)]
            self.levels[own[0].tokens[0].start] = level
            if layout.block_keyword(own):
                statements += self._block(own, level)
            else:
                own, built = self._statement(own + self._lost_rest(own, lines, first + len(own)))
                statements += built
            first += len(own)
        return statements

    def _lost_rest(self, own: list[Line], lines: list[Line], after: int) -> list[Line]:
        """The lines after a statement that are none themselves, but would complete it."""
        if after == len(lines) or lines[after].starts_statement:
            return []
        rest = lines[after : layout.extent(lines, after, rows=False)]
        try:
            build("statement", _tokens(own + rest), self.source)
        except (Stuck, PdslError):
            return []
        return rest

    def _statement(self, lines: list[Line]) -> tuple[list[Line], tuple[tree.Statement, ...]]:
        """The lines that turned out to be the statement's, and what they say."""
        tokens = _tokens(lines)
        try:
            built = self._build("statement", tokens)
        except Stuck as stuck:
            if count := layout.lines_before_next_statement(lines, tokens, stuck.index):
                return self._glued(lines[:count], lines[count])
            self._explain("statement", tokens, stuck)
        except PdslError as fault:
            self._errors += fault.diagnostics
        else:
            self._check_indentation(lines)
            return lines, built
        return lines, (remains_of(tokens, self.source),)

    def _glued(self, own: list[Line], stray: Line) -> tuple[list[Line], tuple[tree.Statement, ...]]:
        known = len(self._errors)
        result = self._statement(own)
        if len(self._errors) == known:
            message = "this line is indented, so it reads as part of the statement above"
            remedy = "Start it in the same column as that statement."
            if own[0].tokens[0].text in ("if", "rule") and stray.tokens[0].kind == "if":
                remedy += " For a further case of the same rule, write `else if`."
            self._report("E105", message, stray, remedy)
        return result

    def _check_indentation(self, lines: list[Line]) -> None:
        if line := layout.unindented(lines):
            message = "this line carries on the statement above, but is not indented"
            self._report(
                "E105", message, line, "Indent it further than the statement's first line."
            )

    def _block(self, lines: list[Line], level: int) -> tuple[tree.Statement, ...]:
        count = layout.heading_length(lines)
        heading, body = _tokens(lines[:count]), lines[count:]
        if level >= DEEPEST_NESTING:
            self._errors += too_deep(self._place(lines[0])).diagnostics
            return (remains_of(heading, self.source),)
        block = []
        if body:
            is_ladder = layout.block_keyword(lines) == "ladder"
            content = (self._rows if is_ladder else self._statements)(body, level + 1)
            kind, end = "ROWS" if is_ladder else "STATEMENTS", body[-1].tokens[-1].end
            block = [Token(kind, "", body[0].tokens[0].start, end, content=content)]
        built = self._attempt("statement", heading + block)
        if built is None or (block and not block[0].content):
            return (remains_of(heading, self.source),)
        self._check_indentation(lines[:count])
        outside = [line for line in body if line.starts_row and line.indent <= lines[0].indent]
        if outside and layout.block_keyword(lines) == "ladder":
            message = "this row is not indented under its ladder"
            self._report("E105", message, outside[0], "Indent each row further than `ladder`.")
        return tuple(built)

    def _rows(self, lines: list[Line], level: int) -> list[Row]:
        rows = []
        first = 0
        while first < len(lines) and self._may_go_on(lines[first]):
            own = lines[first : layout.extent(lines, first, rows=True)]
            self.levels[own[0].tokens[0].start] = level
            if row := self._attempt("row", _tokens(own)):
                self._check_indentation(own)
                rows.append(row)
            first += len(own)
        return rows

    def _attempt(self, goal: Goal, tokens: list[Token]) -> Any:
        try:
            return self._build(goal, tokens)
        except Stuck as stuck:
            self._explain(goal, tokens, stuck)
        except PdslError as fault:
            self._errors += fault.diagnostics
        return None

    def _build(self, goal: Goal, tokens: list[Token]) -> Any:
        """Parse, and then look for habits that parse but would not mean what was meant."""
        built = build(goal, tokens, self.source)
        doubt = mistakes.spreadsheet_call(tokens, self.source, self._own_functions)
        if doubt := doubt or mistakes.doubtful_comma(tokens, self.source):
            if doubt.is_error:
                raise PdslError(doubt)
            self.warnings.append(doubt)
        self.warnings += filter(None, [mistakes.doubtful_date(tokens, self.source)])
        return built

    def _explain(self, goal: Goal, tokens: list[Token], stuck: Stuck) -> None:
        from pdsl.syntax.mistakes.detectors import explain

        self._errors.append(explain(mistakes.Scene(goal, tokens, stuck, self.source)))

    def _may_go_on(self, line: Line) -> bool:
        if len(self._errors) >= MOST_MISTAKES and not self._gave_up:
            self._gave_up = True
            message = f"after {MOST_MISTAKES} mistakes, the rest of this file was not read"
            self._report("E106", message, line, "Check that it is a model, and not a data file.")
        return not self._gave_up

    def _report(self, code: str, message: str, line: Line, remedy: str) -> None:
        self._errors.append(Diagnostic(code, message, self._place(line), remedy))

    def _place(self, line: Line) -> Span:
        return Span(self.source, line.tokens[0].start, line.tokens[0].end)


def _tokens(lines: list[Line]) -> list[Token]:
    return [token for line in lines for token in line.tokens]
