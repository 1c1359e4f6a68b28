"""Numbers as other countries and programs write them."""

import re
from collections.abc import Iterator

from pdsl.diagnostics import Diagnostic, Source, Span
from pdsl.patterns import regex
from pdsl.syntax.mistakes.scene import Scene, quoted, shortened
from pdsl.syntax.tokens import CLOSER_OF, CLOSERS, Token
from pdsl.syntax.words import SCALES

_WRITTEN = regex(
    r"([0-9]+(?:[.,][0-9]+|(?:[^\S\n]|['’])[0-9]{3}(?![0-9]))+)( ?(?:%|(?:bp|k|mn|bn)\b))?"
)
_GROUPED = regex(r"([1-9][0-9]{0,2}(\D)[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)[.,]([0-9]+))?")
_LEADING_ZERO = regex("0[0-9]")
_NEARBY = 100
_SCALE_WORDS = {
    "%": ("pct", "percent", "pc"),
    "bp": ("bps",),
    "k": ("thousand", "thousands"),
    "mn": ("m", "mm", "mln", "mio", "mil", "million", "millions"),
    "bn": ("b", "bln", "mrd", "billion", "billions"),
}
_SCALE_OF = {word: scale for scale, words in _SCALE_WORDS.items() for word in (scale, *words)}


def separator(scene: Scene) -> Diagnostic | None:
    """`3,5%`, `1,000,000` or `1 000`, where it stopped the parser."""
    place = scene.token.start
    if scene.accepts(":") and scene.open_brackets:
        # In `{a: 3,5%}` the `5%` passes for the next key, and the fault shows only after it.
        place = scene.at(-2 if scene.previous.role in SCALES else -1).start
    numbers = {token.start for token in scene.taken[-_NEARBY:] if token.kind == "NUMBER"}
    for written in _WRITTEN.finditer(scene.source.text, max(0, place - _NEARBY), place + _NEARBY):
        if written.start() < place < written.end(1) and written.start() in numbers:
            message, remedy = _about_separators(written[1], written[2] or "")
            return Diagnostic("E113", message, Span(scene.source, *written.span()), remedy)
    return None


def _about_separators(text: str, suffix: str) -> tuple[str, str]:
    shown, with_point = f"`{shortened(text)}{suffix}`", text.replace(",", ".") + suffix
    if grouped := _GROUPED.fullmatch(text):
        mended = grouped[1].replace(grouped[2], "_") + (f".{grouped[3]}" if grouped[3] else "")
        mended += suffix
        if grouped[2] == "," and text.count(",") == 1 and not grouped[3]:
            remedy = f"Write `{mended}` for thousands, or `{with_point}` for decimals."
            return f"{shown} has a comma in it, which a number cannot have", remedy
        return f"the thousands of {shown} are not grouped with `_`", f"Write `{mended}`."
    if text.replace(",", "", 1).isdigit():
        return f"{shown} has a decimal comma", f"Use a point: `{with_point}`."
    if dotted := re.fullmatch(r"([0-3]?[0-9])\.([01]?[0-9])\.([0-9]{4})", text):
        day, month, year = map(int, dotted.groups())
        return f"{shown} is not how a date is written", f"Write `{year}-{month:02}-{day:02}`."
    return f"{shown} is not a number", "Use `.` for decimals and `_` for thousands: `1_234.5`."


def unit_or_scale(scene: Scene) -> Diagnostic | None:
    """`5 million`, `100 EUR`, `€100`, `x%` or `: %`."""
    token, after_number = scene.token, scene.previous.kind == "NUMBER" and scene.accepts("mn")
    if scene.accepts("CURRENCY"):
        if token.kind != "%":
            return None
        remedy = "Leave it out, and put `%` after the figure. To show it so, write `output x as %`."
        return scene.fault("E122", "`%` is not a unit: `5%` is the pure number 0.05", remedy)
    scale = _SCALE_OF.get(token.text.lower())
    if after_number and scale:
        remedy = f"Write `{scene.previous.text} {scale}`. The suffixes are %, bp, k, mn and bn."
        if len(token.text) == 1:
            remedy += f" To multiply by {quoted(token)}, put `*` between."
        return scene.fault("E113", f"{quoted(token)} is not a suffix for numbers", remedy)
    if token.text in SCALES and scene.follows_value:
        remedy = f"Multiply instead, as in `x * 1{'' if token.kind == '%' else ' '}{token.text}`."
        if token.kind == "%":
            remedy += " For a remainder, write `mod(x, n)`."
        return scene.fault("E113", f"{quoted(token)} can follow only a plain number", remedy)
    is_code = len(token.text) == 3 and token.text.isupper() and token.text.isalpha()
    is_amount = (after_number or scene.previous.role in SCALES) and is_code
    if (token.kind == "CURRENCY" and (scene.wants_value or scene.follows_value)) or (
        is_amount and token.text not in ("AND", "NOT")
    ):
        remedy = f"It goes after the name, as in `param salary: {token.text} = 40 k`."
        return scene.fault("E122", "a unit cannot stand in a formula", remedy)
    return None


def doubtful_comma(tokens: list[Token], source: Source) -> Diagnostic | None:
    """The gravest comma between digits that parsed as two values but may be meant as one."""
    doubts = [
        doubt
        for commas, is_list in _comma_groups(tokens)
        for doubt in _doubts(tokens, commas, is_list, source)
    ]
    return min(doubts, key=lambda doubt: not doubt.is_error, default=None)


def _comma_groups(tokens: list[Token]) -> Iterator[tuple[list[int], bool]]:
    """The commas of each call and list. Indices are left out: their number is checked."""
    groups: list[tuple[int, list[int]]] = [(-1, [])]
    for index, token in enumerate(tokens):
        if token.kind == ",":
            groups[-1][1].append(index)
        elif token.kind in CLOSER_OF:
            groups.append((index, []))
        elif token.kind in CLOSERS:
            opener, commas = groups.pop()
            is_named = opener > 0 and tokens[opener - 1].role in ("NAME", "DOTTED_NAME")
            if token.kind != "]" or not is_named:
                yield commas, token.kind == "]"
    yield groups[0][1], True


def _doubts(
    tokens: list[Token], commas: list[int], is_list: bool, source: Source
) -> Iterator[Diagnostic]:
    others_are_spaced = any(
        tokens[index + 1].indent is None and tokens[index].end < tokens[index + 1].start
        for index in commas
        if tokens[index + 1].kind not in CLOSERS
    )
    for index in commas:
        left, comma, right = tokens[index - 1 : index + 2]
        is_tight = left.end == comma.start and comma.end == right.start
        if not (is_tight and left.kind == right.kind == "NUMBER" and left.text.isdigit()):
            continue
        suffixes = [token for token in tokens[index + 2 : index + 3] if token.role in SCALES]
        if _LEADING_ZERO.match(right.text) and not _LEADING_ZERO.match(left.text):
            code = "E113"
        elif right.text.isdigit() and suffixes:
            code = "E113" if is_list or others_are_spaced else "W113"
        elif right.text.isdigit() and others_are_spaced:
            code = "W113"
        else:
            continue
        span = Span(source, left.start, [right, *suffixes][-1].end)
        first, second = shortened(left.text), shortened(source.text[right.start : span.end])
        one = f"`{first}.{second}`"
        if _GROUPED.fullmatch(f"{left.text},{right.text}"):
            one = f"`{first}_{second}`" + ("" if "." in second else f" or {one}")
        verb = "would be" if code == "E113" else "is"
        message = f"`{first},{second}` {verb} read as two values, `{first}` and `{second}`"
        remedy = f"For one number, write {one}. For two, put a space after the comma."
        yield Diagnostic(code, message, span, remedy)
