"""Text to tokens. Nothing is refused here: what the language lacks becomes a STRAY token."""

import re
import unicodedata
from functools import cache
from typing import Any

from pdsl.structs import dataclass
from pdsl.syntax.limits import LONGEST_NAME
from pdsl.syntax.tables import tables
from pdsl.syntax.words import OPERATOR_WORDS

TAB_WIDTH = 4
CLOSER_OF = {"(": ")", "[": "]", "{": "}"}
CLOSERS = frozenset(CLOSER_OF.values())
COMPARISONS = frozenset({"<", "<=", ">", ">=", "==", "!="})
ARITHMETIC = frozenset({"+", "-", "*", "/", "^"})

# Read whole, so that `0...5` is not taken for `0 .. .5`, and so that a message can quote them.
_FOREIGN_SIGNS = r"\.{3,}|<>|=>|=<|===|:=|\*\*|&&|\|\||//|/\*|[-+*/]=|~="


@dataclass
class Token:
    """`kind` is a terminal of the grammar, or the text of a sign or a reserved operator word.

    `role` is the terminal that the parser took it for: a NAME may turn out to be a keyword.
    `indent` is None unless the token is the first on its line. A block carries its `content`.
    """

    kind: str
    text: str
    start: int
    end: int
    indent: int | None = None
    role: str = ""
    content: Any = None


def scan(text: str) -> list[Token]:
    """All the tokens of a text, comments among them."""
    tokens = []
    line_start: int | None = 0
    for match in _pattern().finditer(_as_ascii(text)):
        kind = match.lastgroup or ""
        start, end = match.span()
        if kind == "NEWLINE":
            line_start = end
            continue
        word = text[start:end]
        if kind == "SIGN" or word in OPERATOR_WORDS:
            kind = word
        elif kind == "NAME" and not word.isidentifier():
            kind = "STRAY"
        elif len(word) > LONGEST_NAME and kind in ("NAME", "DOTTED_NAME"):
            kind = "LONG_NAME"
        token = Token(kind, word, start, end)
        if line_start is not None:
            token.indent = len(text[line_start:start].expandtabs(TAB_WIDTH))
            # A stray character can end a comment, and is then the first code on its line.
            line_start = line_start if kind == "COMMENT" else None
        tokens.append(token)
    return tokens


@cache
def _pattern() -> re.Pattern[str]:
    patterns = tables()["patterns"]
    signs = sorted(tables()["signs"], key=len, reverse=True)
    kinds = {
        "NEWLINE": r"\n",
        "DATE": rf"(?:{patterns['DATE']})(?![0-9_]|[.eE][0-9]| *(?:%|(?:bp|k|mn|bn)\b))",
        **{kind: patterns[kind] for kind in ("DOTTED_NAME", "NAME", "NUMBER", "COMMENT")},
        "STRING": f'{patterns["STRING"]}(?!")',
        "OPEN_STRING": r'"[^\n]*',
        "CURRENCY": patterns["CURRENCY"],
        "FOREIGN": _FOREIGN_SIGNS,
        "SIGN": "|".join(map(re.escape, signs)),
        "STRAY": r"[^ \t\r]",
    }
    return re.compile("|".join(f"(?P<{kind}>{pattern})" for kind, pattern in kinds.items()))


def _as_ascii(text: str) -> str:
    """The text with each other character replaced by an ASCII one of its class."""
    if text.isascii():
        return text
    return text.translate({ord(c): _stand_in(c) for c in set(text) if not c.isascii()})


def _stand_in(character: str) -> str:
    category = unicodedata.category(character)
    if category[0] in "LMN" and f"a{character}".isidentifier():
        return "a"
    # Some editors break the line at these, so that a comment would hide what looks like code.
    if character in "\x85\u2028\u2029":
        return "\v"
    return {"Zs": " ", "Sc": "$"}.get(category, "?")
