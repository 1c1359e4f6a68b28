"""Runs the LALR tables over one statement's tokens, building the tree without recursion."""

from collections.abc import Sequence
from typing import Any

from pdsl.diagnostics import Source, Span
from pdsl.syntax import expressions, statements
from pdsl.syntax.limits import DEEPEST_NESTING, too_deep
from pdsl.syntax.tables import END, Goal, tables
from pdsl.syntax.tokens import CLOSER_OF, CLOSERS, Token

_BUILDERS = expressions.BUILDERS | statements.BUILDERS
_STARTS_VALUE = frozenset({"NAME", "DOTTED_NAME", "NUMBER", "DATE", "(", "not", "if"})


class Stuck(Exception):
    """The token at `index` cannot follow those before it. Past the last one, more was needed."""

    def __init__(self, goal: Goal, taken: Sequence[Token]) -> None:
        self.index = len(taken)
        # LALR may reduce before it sees a fault, which hides what else could have come. So the
        # tokens that did fit are gone through again.
        self._states = [tables()["first_states"][goal]]
        for token in taken:
            _advance(self._states, token.role)

    def accepts(self, terminal: str) -> bool:
        """Whether this terminal could have stood there."""
        return _advance(self._states.copy(), terminal)


def _advance(states: list[int], terminal: str) -> bool:
    moves, rules = tables()["moves"], tables()["rules"]
    while (move := moves[states[-1]].get(terminal)) is not None:
        if move >= 0:
            states.append(move)
            return True
        symbol, length, _ = rules[~move]
        del states[len(states) - length :]
        states.append(moves[states[-1]][symbol])
        if terminal == END and states[-1] in tables()["last_states"].values():
            return True
    return False


def build(goal: Goal, tokens: Sequence[Token], source: Source) -> Any:
    """The tree of these tokens. Raises `Stuck`, or `PdslError` for a fault that a builder finds."""
    moves, rules = tables()["moves"], tables()["rules"]
    last_state = tables()["last_states"][goal]
    states = [tables()["first_states"][goal]]
    values: list[Any] = []
    starts: list[int] = []
    depths: list[int] = []
    end = brackets = 0
    for index in range(len(tokens) + 1):
        role = _role(tokens, index, moves[states[-1]])
        while (move := moves[states[-1]].get(role)) is not None and move < 0:
            symbol, length, builder = rules[~move]
            if not builder:
                states[-1] = moves[states[-2]][symbol]
            elif not length:
                states.append(moves[states[-1]][symbol])
                values.append([])
                starts.append(end)
                depths.append(0)
            else:
                start, built = starts[-length], _spliced(values[-length:])
                depth = max(depths[-length:]) + (builder in expressions.NESTING)
                if depth > DEEPEST_NESTING:
                    raise too_deep(Span(source, start, end))
                if builder != "_":
                    built = _BUILDERS[builder](Span(source, start, end), built)
                states[-length:] = [moves[states[-length - 1]][symbol]]
                values[-length:], starts[-length:], depths[-length:] = [built], [start], [depth]
            if states[-1] == last_state and role == END:
                return values[0]
        if move is None:
            break
        token = tokens[index]
        token.role = role
        brackets += (role in CLOSER_OF) - (role in CLOSERS)
        if brackets > DEEPEST_NESTING:
            raise too_deep(Span(source, token.start, token.end))
        states.append(move)
        values.append(token)
        starts.append(token.start)
        depths.append(0)
        end = token.end
    raise Stuck(goal, tokens[:index])


def _spliced(values: list[Any]) -> Any:
    # Growing the first list in place keeps a long repetition linear.
    parts = values[0] if type(values[0]) is list else values[:1]
    for value in values[1:]:
        if type(value) is list:
            parts += value
        else:
            parts.append(value)
    return parts


def _role(tokens: Sequence[Token], index: int, possible: dict[str, int]) -> str:
    if index == len(tokens):
        return END
    token = tokens[index]
    if token.kind == "else" and index + 1 < len(tokens) and tokens[index + 1].kind == "if":
        return "CHAINED_ELSE"
    if token.kind != "NAME" or token.text not in possible or not token.text.islower():
        return token.kind
    if "NAME" not in possible or _value_follows(token, tokens[index + 1 : index + 3]):
        return token.text
    return "NAME"


def _value_follows(word: Token, following: Sequence[Token]) -> bool:
    """Tells the keyword of `expect always x > 0` from the name in `expect always > 0`."""
    if len(following) < 2:
        return bool(following) and following[0].kind in _STARTS_VALUE
    first, second = following
    if first.kind in ("-", "+"):
        return word.end < first.start and first.end == second.start
    return first.kind in _STARTS_VALUE or first.kind == "STRING"
