"""Quotes, brackets, equals signs, and signs that are missing."""

from pdsl.diagnostics import Diagnostic, Related
from pdsl.syntax.mistakes.scene import Scene, quoted, shortened
from pdsl.syntax.tables import END
from pdsl.syntax.tokens import CLOSER_OF, CLOSERS

_CURLY_QUOTES = frozenset("“”„‟«»″＂")
_SINGLE_QUOTES = frozenset("'‘’‚`´")
_VALUES = frozenset({"NAME", "DOTTED_NAME", "NUMBER", "DATE", "STRING", "(", "[", "{"})


def quotes(scene: Scene) -> Diagnostic | None:
    token = scene.token
    straight = 'Put the text between straight double quotes: `"like this"`.'
    if token.kind == "OPEN_STRING":
        if _CURLY_QUOTES & set(token.text):
            return scene.fault("E112", "this text ends with a curly quote", straight)
        remedy = 'End it with `"` on the same line. For a quote inside a text, write `""`.'
        return scene.fault("E112", "this text has no closing quote", remedy)
    if token.text in _CURLY_QUOTES:
        return scene.fault("E112", f"{quoted(token)} is a word processor's quote", straight)
    if token.text in _SINGLE_QUOTES:
        if scene.goal == "statement" and not scene.stuck.index:
            return scene.fault("E115", "`'` does not start a comment", "A comment starts with `#`.")
        return scene.fault("E112", "a text does not go in single quotes", straight)
    if (
        scene.previous.kind == "STRING"
        and scene.previous.end == token.start
        and token.kind == "NAME"
    ):
        remedy = 'For a quote inside a text, write it twice: `"the ""best"" estimate"`.'
        return scene.fault("E112", "the text ends at the quote before this word", remedy)
    return None


def brackets(scene: Scene) -> Diagnostic | None:
    token = scene.token
    if not scene.open_brackets:
        if token.kind not in CLOSERS or not (scene.follows_value or scene.accepts(END)):
            return None
        remedy = "Remove it, or add the opening bracket that it belongs to."
        return scene.fault("E111", f"this {quoted(token)} closes no bracket", remedy)
    opener = scene.tokens[scene.open_brackets[-1]]
    closer = CLOSER_OF[opener.kind]
    if token.kind in CLOSERS and token.kind != closer:
        return Diagnostic(
            "E111",
            f"this {quoted(token)} does not match the {quoted(opener)} that is open",
            scene.span(token),
            f"Close that one with `{closer}` first.",
            (Related(scene.span(opener), "it opens here"),),
        )
    rest = scene.tokens[scene.stuck.index :]
    closed_later = sum((t.kind in CLOSERS) - (t.kind in CLOSER_OF) for t in rest)
    if token.kind == END or (scene.accepts(closer) and closed_later < len(scene.open_brackets)):
        place = "where it should end" if token.kind == END else f"before {quoted(token)}"
        message = f"this {quoted(opener)} is never closed"
        return scene.fault("E111", message, f"Add `{closer}` {place}.", opener)
    return None


def equals(scene: Scene) -> Diagnostic | None:
    kind = scene.token.kind
    if kind == "=" and scene.accepts("~") and not scene.accepts("="):
        return scene.fault("E117", "a random source takes `~`, not `=`", scene.example)
    if kind == "~" and scene.accepts("="):
        remedy = "Declare it as a source, as in `random growth ~ normal(2%, 1%)`, and use its name."
        return scene.fault("E117", "only a random source is given with `~`", remedy)
    if kind == "==" and scene.accepts("="):
        return scene.fault("E117", "`==` compares, and a value is given with `=`", "Write `=`.")
    if kind != "=" or not scene.follows_value:
        return None
    if scene.at(-2).kind == "and" and scene.accepts(",") and scene.accepts(END):
        remedy = "Write `then a = 1, b = 2` to set both. To compare, write `==`."
        message = "changes are joined by a comma, not by `and`"
        return scene.fault("E117", message, remedy, scene.at(-2))
    if scene.at(-2).kind == "then" and scene.keyword not in ("if", "rule", ""):
        remedy = "Write only the value after `then`, as in `let x = if a then 1 else 0`."
        return scene.fault("E117", "inside a formula, `if` gives a value and sets nothing", remedy)
    return scene.fault("E117", "`=` gives a value, and does not compare", "To compare, write `==`.")


def missing_sign(scene: Scene) -> Diagnostic | None:
    token, previous = scene.token, scene.previous
    if (
        scene.accepts("..")
        and not scene.accepts(",")
        and token.text in ("", ":", ",", "to", "step")
    ):
        remedy = scene.example if scene.keyword == "time" else "Write it as in `range 0%..8%`."
        return scene.fault("E110", "a range needs both its ends, with `..` between", remedy)
    if scene.keyword == "dim" and token.text in (":", "to") and scene.accepts(".."):
        return scene.fault("E110", "a range has `..` between its ends", scene.example)
    if token.kind not in _VALUES:
        return None
    left, right = shortened(previous.text), shortened(token.text)
    if previous.role == token.kind == "NAME" and scene.accepts("=") and scene.at(1).kind == "=":
        message = "a name cannot have a space in it"
        span = scene.span(previous, token)
        return Diagnostic("E119", message, span, f"Write `{left}_{right}`.")
    may_list = scene.accepts(",")
    lists_labels = scene.keyword == "dim" and not scene.open_brackets
    if may_list and (lists_labels or not scene.follows_value or scene.at(1).kind in ("=", ":")):
        if token.kind in CLOSER_OF or scene.accepts("NAME"):
            return None
        return scene.fault("E119", f"a comma is missing before `{right}`", scene.example)
    if not scene.follows_value:
        return None
    if previous.kind == "NUMBER" and token.kind == "NAME" and previous.end == token.start:
        remedy = f"To multiply, write `{left} * {right}`. A name cannot start with a digit."
        message = f"`{left}{right}` is neither a number nor a name"
        return Diagnostic("E119", message, scene.span(previous, token), remedy)
    if token.kind == "[" and previous.kind in CLOSERS and not may_list:
        remedy = "Put all the indices after the name, in one pair of brackets: `q[65, male]`."
        return scene.fault("E110", "only a name can be indexed", remedy)
    if token.indent is not None and not scene.open_brackets and scene.at(1).kind == "=":
        message = "this line is indented, so it reads as part of the statement above"
        return scene.fault("E105", message, "Remove the indent, and start it with `let` or `set`.")
    what = "a comma or an operator" if may_list else "an operator"
    remedy = "Put `,` between two values." if may_list else "Put a sign such as `+` or `*` between."
    if previous.text == "%" or token.text.lower() == "mod":
        remedy += " For a remainder, write `mod(x, n)`."
    message = f"{what} is missing between `{left}` and `{right}`"
    return scene.fault("E119", message, f"{remedy} Multiplication always needs its `*`.")
