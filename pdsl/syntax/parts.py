"""What a grammar rule hands to its builder: tokens and finished nodes, in their order."""

import unicodedata
from collections.abc import Callable
from typing import Any, TypeVar

from pdsl.diagnostics import Span
from pdsl.syntax.tokens import Token

Parts = list[Any]
Builder = Callable[[Span, Parts], object]
T = TypeVar("T")


def nodes(parts: Parts) -> tuple[Any, ...]:
    return tuple(part for part in parts if not isinstance(part, Token))


def every(parts: Parts, kind: type[T]) -> tuple[T, ...]:
    return tuple(part for part in parts if isinstance(part, kind))


def with_role(parts: Parts, role: str) -> list[Token]:
    return [token for token in every(parts, Token) if token.role == role]


def after(parts: Parts, role: str) -> Any:
    """The part that follows a keyword or a sign, or None if that is absent."""
    for index, part in enumerate(parts):
        if isinstance(part, Token) and part.role == role:
            return parts[index + 1]
    return None


def place(token: Token, within: Span) -> Span:
    return Span(within.source, token.start, token.end)


def spelling(token: Token) -> str:
    # The micro sign of a keyboard and the Greek letter look the same, so they are the same.
    return unicodedata.normalize("NFC", token.text).replace("\u00b5", "\u03bc")


def unquoted(token: Token) -> str:
    """A text's content. Non-breaking spaces look like ordinary ones, so they become them."""
    return (
        token.text[1:-1]
        .replace('""', '"')
        .translate(dict.fromkeys(map(ord, "\xa0\u2007\u202f"), " "))
    )
