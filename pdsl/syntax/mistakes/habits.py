"""What people bring from spreadsheets, word processors and other languages."""

import unicodedata
from collections.abc import Container
from itertools import pairwise

from pdsl.diagnostics import Diagnostic, Source, Span
from pdsl.patterns import regex
from pdsl.syntax.mistakes.scene import Scene, quoted
from pdsl.syntax.tables import END
from pdsl.syntax.tokens import Token

_SPREADSHEET_CALLS = {
    "if": "Write `if A then B else C`, as in `if funding < 105% then 0 else inflation`.",
    "ifs": "Write `if A then B else if C then D else E`.",
    "iferror": "Test for the cause instead, as in `if members == 0 then 0 else cost / members`.",
    "and": "Put `and` between the conditions, as in `age >= 18 and age < 65`.",
    "or": "Put `or` between the conditions, as in `age < 18 or age >= 65`.",
    "not": "Write it in lower case, as in `not retired`.",
}
_SPELLED = {
    "!=": ("<>", "≠", "/=", "~="),
    "<=": ("≤", "⩽", "≦", "=<"),
    ">=": ("≥", "⩾", "≧", "=>"),
    "==": ("===",),
    "=": (":=",),
    "^": ("**", "ˆ"),
    "*": ("×", "·", "⋅", "∙", "∗", "•"),
    "/": ("÷", "∕", "⁄"),
    "and": ("&&", "&", "∧"),
    "or": ("||", "|", "∨"),
    "not": ("!", "¬"),
    "..": ("...", "…"),
    "sqrt(x)": ("√",),
    "~": ("∼", "˜"),
}
_OUR_SPELLING = {theirs: ours for ours, others in _SPELLED.items() for theirs in others}
_RAISED = regex("⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_CELL = regex(r"(\w+!)?\$?[A-Z]{1,3}\$?[0-9]+(:\$?[A-Z]{1,3}\$?[0-9]+)?(?!\w)")
_LONGEST_CELL = 60


def leading_equals(scene: Scene) -> Diagnostic | None:
    if scene.token.kind != "=" or (scene.stuck.index and scene.previous.kind != "="):
        return None
    if scene.goal == "setting" and not scene.stuck.index:
        return None
    remedy = "Remove it."
    if scene.goal == "statement" and not scene.stuck.index:
        remedy = "Give it a name, as in `let funding = assets / liabilities`."
    return scene.fault("E116", "a formula does not start with `=`, as it does in a cell", remedy)


def spreadsheet_call(
    tokens: list[Token], source: Source, declared: Container[str] = ()
) -> Diagnostic | None:
    """`IF(…)` and its like, among tokens that the parser took for a call."""
    for word, bracket in pairwise(tokens):
        is_call = bracket.kind == "(" and word.role == "NAME" and word.text not in declared
        if is_call and word.text.lower() in _SPREADSHEET_CALLS and not word.text.islower():
            return _spreadsheet_function(word, source)
    return None


def spreadsheet_logic(scene: Scene) -> Diagnostic | None:
    if found := spreadsheet_call(scene.taken, scene.source):
        return found
    if scene.token.kind in ("and", "or") and scene.at(1).kind == "(" and scene.wants_value:
        return _spreadsheet_function(scene.token, scene.source)
    for index in scene.open_brackets[-1:] if scene.token.text in (",", ";") else ():
        if index and scene.tokens[index - 1].kind == "if" and scene.tokens[index].kind == "(":
            return _spreadsheet_function(scene.tokens[index - 1], scene.source)
    return None


def _spreadsheet_function(word: Token, source: Source) -> Diagnostic:
    message = f"`{word.text}(...)` is a spreadsheet's way of writing this"
    span = Span(source, word.start, word.end)
    return Diagnostic("E116", message, span, _SPREADSHEET_CALLS[word.text.lower()])


def cell_reference(scene: Scene) -> Diagnostic | None:
    if scene.token.text not in ("$", ":", "!"):
        return None
    for first in (scene.previous, scene.token):
        cell = _CELL.match(scene.source.text, first.start, first.start + _LONGEST_CELL)
        if first.kind != END and cell and cell.end() > scene.token.end:
            return Diagnostic(
                "E116",
                f"`{cell[0]}` is a cell reference, and a model has names instead of cells",
                Span(scene.source, *cell.span()),
                "Name the figure, as in `param rate = 4%`, and use the name. For a table, "
                'write `data wage[year] = read("book.xlsx")`.',
            )
    return None


def foreign_sign(scene: Scene) -> Diagnostic | None:
    token = scene.token
    if token.kind not in ("STRAY", "FOREIGN"):
        return None
    message, remedy = _about_sign(scene, token.text)
    return scene.fault("E115", message, remedy)


def _about_sign(scene: Scene, sign: str) -> tuple[str, str]:
    unknown = f"{quoted(scene.token)} is not part of the language"
    text, start = scene.source.text, scene.token.start
    if raised := _RAISED.match(text, start):
        power = unicodedata.normalize("NFKC", raised[0]).replace("−", "-")
        return unknown, f"Write `^{power}` instead."
    if sign == "·" and scene.previous.kind == scene.at(1).kind == "NUMBER":
        return unknown, "Write `.` for a decimal point, or `*` to multiply."
    if sign == "|" and scene.wants_value:
        return unknown, "For a number without its sign, write `abs(x)`."
    if sign == "‰":
        return unknown, "Write the figure as a percentage: 5‰ is `0.5%`."
    if ours := _OUR_SPELLING.get(sign):
        return unknown, f"Write `{ours}` instead."
    if sign in ("//", "/*"):
        remedy = "A comment starts with `#`."
        if sign == "//" and scene.follows_value:
            remedy += " To divide and round down, write `floor(a / b)`."
        return f"`{sign}` does not start a comment", remedy
    if sign in ("+=", "-=", "*="):
        return unknown, f"Write it out, as in `premium = premium {sign[0]} (…)`."
    if sign == ";":
        if scene.open_brackets or (scene.accepts(",") and scene.at(1).kind != END):
            return "`;` does not separate values here", "Use a comma, as in `max(0, 3.5%)`."
        return "a statement does not end with `;`", "Remove it. Each statement has its own line."
    if sign == "\\":
        return unknown, "To go on in the next line, just indent that line. To divide, write `/`."
    if sign == ".":
        return (
            "this full stop belongs to no number or name",
            "A number has digits after its point (`5.0`), a part's name has no spaces "
            "(`prices.value`), and a range has two stops (`1..5`).",
        )
    return _about_character(sign[0], unknown)


def _about_character(character: str, unknown: str) -> tuple[str, str]:
    name = unicodedata.name(character, "").lower()
    label = f"U+{ord(character):04X}" + (f", {name}" if name else "")
    category = unicodedata.category(character)
    if character == "−" or category == "Pd":
        return f"`{character}` is a typographic dash ({label})", "Type the keyboard's minus, `-`."
    if category[0] in "CZM":
        remedy = "Delete it, or type the line again. It often comes with pasted text."
        return f"there is an invisible character here ({label})", remedy
    plain = unicodedata.normalize("NFKC", character)
    if plain != character and plain.isascii() and len(plain) == 1 and category != "No":
        return f"{unknown} ({label})", f"Write `{plain}` instead."
    if category in ("No", "Sm"):
        return unknown, "Write what it stands for with digits, functions and `+ - * / ^`."
    return unknown, "Remove it. A name has only letters, digits and `_`, and starts with no digit."
