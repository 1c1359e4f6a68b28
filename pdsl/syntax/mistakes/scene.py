"""The place where the parser got stuck, as the detectors see it."""

from functools import cached_property

from pdsl.diagnostics import Diagnostic, Source, Span
from pdsl.structs import dataclass
from pdsl.syntax.driver import Stuck
from pdsl.syntax.tables import END, Goal
from pdsl.syntax.tokens import CLOSER_OF, CLOSERS, Token
from pdsl.syntax.words import EXAMPLES

_LONGEST_QUOTATION = 40
_ROW_EXAMPLE = "< 120%: indexation = 0"


@dataclass
class Scene:
    goal: Goal
    tokens: list[Token]
    stuck: Stuck
    source: Source

    def at(self, offset: int) -> Token:
        """A token counted from the one that does not fit. Beyond either end it is of kind END."""
        index = self.stuck.index + offset
        if 0 <= index < len(self.tokens):
            return self.tokens[index]
        end = self.tokens[-1].end if self.tokens and index >= 0 else 0
        return Token(END, "", end, end)

    @property
    def token(self) -> Token:
        return self.at(0)

    @property
    def previous(self) -> Token:
        return self.at(-1)

    @property
    def taken(self) -> list[Token]:
        """The tokens that did fit. Each has its `role`."""
        return self.tokens[: self.stuck.index]

    @property
    def keyword(self) -> str:
        """The statement's first word, if that much made sense."""
        return self.tokens[0].role if self.goal == "statement" and self.stuck.index else ""

    @cached_property
    def open_brackets(self) -> list[int]:
        """The indices of the brackets that are open here, the innermost last."""
        indices = []
        for index, token in enumerate(self.taken):
            if token.kind in CLOSER_OF:
                indices.append(index)
            elif token.kind in CLOSERS:
                indices.pop()
        return indices

    @property
    def wants_value(self) -> bool:
        return self.accepts("NUMBER") and self.accepts("if")

    @property
    def follows_value(self) -> bool:
        return self.accepts("or")

    @property
    def example(self) -> str:
        """A remedy that shows a statement of the same kind."""
        if self.goal == "row":
            return f"A ladder's row looks like `{_ROW_EXAMPLE}`."
        if self.goal == "setting":
            return "Write NAME=VALUE, as in `inflation=3%` or `growth ~ normal(2%, 1%)`."
        if self.keyword:
            return f"For example: `{EXAMPLES[self.keyword]}`"
        return "Write a formula, such as `assets / liabilities < 105%`."

    def accepts(self, terminal: str) -> bool:
        return self.stuck.accepts(terminal)

    def span(self, first: Token, last: Token | None = None) -> Span:
        return Span(self.source, first.start, (last or first).end)

    def fault(self, code: str, message: str, remedy: str, token: Token | None = None) -> Diagnostic:
        return Diagnostic(code, message, self.span(token or self.token), remedy)


def shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_QUOTATION else f"{text[:_LONGEST_QUOTATION]}..."


def quoted(token: Token) -> str:
    return f"`{shortened(token.text)}`"
