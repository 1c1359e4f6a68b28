"""Edits of a model that mostly still parse, so that they reach the checker."""

import re

from pdsl.semantics import BUILT_INS

_TOKEN = re.compile(r'"[^"\n]*"|[\w.]*\w%?|[<>=!]=|\s+|.')
_VALUES = ["0", "1", "-1", "0.5", "2", "1e308", "never", "year", "t", "dt", "true", '"a"', "[1, 2]"]
_KEYWORDS = ["param", "input", "data", "let", "stock", "flow", "measure", "set"]
_SIGNS = ["+", "-", "*", "/", "^", "<", "==", ">=", "and", "or", "at"]


def mutated(text, chance):
    lines = text.split("\n")
    at = chance.randrange(len(lines))
    tokens = _TOKEN.findall(lines[at])
    way = chance.random()
    if way < 0.1 or not tokens:
        lines[at : at + 1] = chance.choice([[], [lines[at]] * 2, [lines[at], chance.choice(lines)]])
        return "\n".join(lines)
    place = chance.randrange(len(tokens))
    token, words = tokens[place], re.findall(r"[^\W\d][\w.]*", text) or ["x"]
    value = chance.choice([chance.choice(words), chance.choice(words), chance.choice(_VALUES)])
    if token in _KEYWORDS:
        tokens[place] = chance.choice(_KEYWORDS)
    elif token in _SIGNS:
        tokens[place] = chance.choice(_SIGNS)
    elif tokens[place + 1 : place + 2] == ["("]:
        tokens[place] = chance.choice(list(BUILT_INS))
    elif token[0].isalnum() or token[0] == '"':
        function = chance.choice(list(BUILT_INS))
        tokens[place] = chance.choice(
            [
                *[value] * 4,
                f"{token}[{value}]",
                f"{token}[{chance.choice(words)} = {value}]",
                f"{function}({token})",
                f"{function}({token}, {value})",
                f"{function}({token} over {chance.choice(words)})",
                f"{token} where {value} > 0",
            ]
        )
    else:
        return mutated(text, chance) if way < 0.95 else text
    lines[at] = "".join(tokens)
    return "\n".join(lines)
