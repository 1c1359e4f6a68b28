"""Keywords that are misspelt, misplaced or missing, and the message of last resort."""

from pdsl.diagnostics import Diagnostic, Related
from pdsl.syntax.expressions import reserved_word
from pdsl.syntax.limits import LONGEST_NAME
from pdsl.syntax.mistakes.scene import Scene, quoted
from pdsl.syntax.tables import END
from pdsl.syntax.tokens import ARITHMETIC, Token
from pdsl.syntax.words import CLAUSE_WORDS, NAMING_WORDS, OPERATOR_WORDS, SCALES

_HOMES = {
    "range": "`range` goes at the end of a `param`, `data` or `input`.",
    "where": "`where` goes on a `let`, `measure`, `set` or `expect`, or inside a "
    "function's brackets. Elsewhere, write `if C then A else B`.",
    "over": "`over` goes inside a function's brackets, as in `sum(people over age)`.",
    "in": "`in` names an index, as in `over a in age`. To test a value, write `1 <= x <= 5`.",
    "within": "`within` follows the `==` of an `expect`, as in `expect x == 10 within 0.5`.",
    "once": "`once` follows the distribution of a `random`.",
    "correlated": "`correlated` follows the distribution of a `random`.",
    "step": "`step` follows the range of a `time` or a `dim`.",
    "from": "`from` goes before a flow's `=`, as in `flow pensions from assets = 35 mn`.",
    "to": "`to` goes before a flow's `=`, as in `flow premiums to assets = 35 mn`.",
    "as": "To choose how it is shown, add a line such as `output funding as %`.",
    "not": "Put it in brackets, as in `2 * (not retired)`. For `is not`, write `!=`.",
}
_SIGNS = ("=", "~", ":", "..", ",", ")", "]", "}")
_MOST_OPTIONS = 4


def long_name(scene: Scene) -> Diagnostic | None:
    if scene.token.kind != "LONG_NAME":
        return None
    message = f"this name is longer than {LONGEST_NAME} characters"
    return scene.fault("E104", message, "Shorten it, and say the rest in a description.")


def reserved_name(scene: Scene) -> Diagnostic | None:
    token = scene.token
    declares = scene.previous.role in NAMING_WORDS | {"as"} or scene.keyword == "function"
    if token.kind in OPERATOR_WORDS and declares and scene.accepts("NAME"):
        is_unnamed_rule = scene.keyword == "rule" and scene.at(1).kind not in (":", "STRING")
        if not scene.wants_value and not is_unnamed_rule:
            return reserved_word(scene.span(token)).diagnostics[0]
    return None


def misspelt_keyword(scene: Scene) -> Diagnostic | None:
    # A misspelt `if` or `not` passes for a name, and the fault shows one token later.
    token, previous = scene.token, scene.previous
    lower = previous.text.lower()
    if previous.role == "NAME" and lower in ("if", "not", "always") and previous.text != lower:
        return _misspelt(scene, previous, lower)
    if token.kind != "NAME" or scene.at(1).kind == "=" or token.text in _HOMES:
        return None
    possible = [word for word in sorted(CLAUSE_WORDS | OPERATOR_WORDS) if scene.accepts(word)]
    if token.text.lower() in ("elif", "elseif") and "else" in possible:
        return _misspelt(scene, token, "else if")
    possible += ["extends"] if scene.accepts("extends") else []
    from difflib import get_close_matches

    nearest = get_close_matches(token.text.lower()[:100], possible, n=1, cutoff=0.75)
    return _misspelt(scene, token, nearest[0]) if nearest else None


def _misspelt(scene: Scene, token: Token, word: str) -> Diagnostic:
    remedy = f"Did you mean `{word}`?"
    if token.text.lower() == word:
        remedy = f"Keywords are in lower case: `{word}`."
    return scene.fault("E110", f"{quoted(token)} is not a keyword", remedy, token)


def conditional(scene: Scene) -> Diagnostic | None:
    token = scene.token
    if scene.accepts("then"):
        remedy = "Write it as in `if funding < 105% then ...`."
        if token.kind not in (END, ":", ",", "else"):
            remedy = f"Put `then` before {quoted(token)}, if the condition ends there."
        return _about_if(scene, "this `if` has no `then`", remedy, "then")
    ends = token.kind in (END, ")", "]", "}", ",", "STRING", "where") or token.text == "range"
    if ends and scene.accepts("else") and not scene.accepts(END):
        remedy = "A formula needs a value either way: write `if A then B else C`."
        return _about_if(scene, "this `if` has no `else`", remedy, "else")
    if token.kind == "else" and scene.follows_value and scene.accepts(END):
        remedy = "Each `if` has one `else`. For further cases, write `else if C then ...`."
        return scene.fault("E110", "this `else` has no `if` of its own", remedy)
    if scene.previous.kind in ("then", "else") and scene.accepts("NAME") and not scene.wants_value:
        message = f"a rule sets a quantity after {quoted(scene.previous)}"
        return scene.fault("E110", message, scene.example)
    return None


def _about_if(scene: Scene, message: str, remedy: str, missing: str) -> Diagnostic:
    waiting: list[Token] = []
    for token in scene.taken:
        if token.kind == "if":
            waiting.append(token)
        elif token.kind == missing and waiting:
            waiting.pop()
    span, stop = scene.span(waiting[-1]), scene.span(scene.token)
    related = (Related(stop, f"`{missing}` was due by here"),) if stop.line != span.line else ()
    return Diagnostic("E110", message, span, remedy, related)


def misplaced_clause(scene: Scene) -> Diagnostic | None:
    token = scene.token
    if scene.previous.role == "STRING" and scene.accepts(END) and not scene.follows_value:
        message = "a description must be the last thing in its statement"
        if scene.at(-2).role not in ("model", "extends", "use") and not scene.accepts(":"):
            return scene.fault("E121", message, "Move it to the end.", scene.previous)
    if scene.keyword == "output" and token.kind in ("[", "(", "+", "-", "*", "/"):
        remedy = "Give the formula a name with `let`, and output that."
        return scene.fault("E110", "`output` takes only names", remedy)
    if scene.keyword == "input" and token.kind == "=":
        remedy = "Use `param` for a name that has a value of its own."
        return scene.fault("E110", "an `input` gets its value from a `with` or a `set`", remedy)
    if token.kind == "DOTTED_NAME" and scene.accepts("NAME") and not scene.accepts("DOTTED_NAME"):
        remedy = "Use `_` in a name of your own. To change a part's quantity, use `set`."
        return scene.fault("E110", "a new name cannot have a full stop in it", remedy)
    is_range = token.text == "to" and scene.accepts("..")
    if token.text in _HOMES and not is_range and (scene.follows_value or token.kind == "not"):
        return scene.fault("E110", f"{quoted(token)} cannot be used here", _HOMES[token.text])
    return None


def unexpected(scene: Scene) -> Diagnostic:
    token, previous, wanted = scene.token, scene.previous, _wanted(scene)
    if not token.text:
        if previous.kind == END:
            return scene.fault("E110", f"{wanted} is needed, but there is nothing", scene.example)
        message = f"{wanted} is missing after {quoted(previous)}"
        return scene.fault("E110", message, _remedy(scene), previous)
    if scene.accepts(END):
        message = f"the {scene.goal} is complete before this {quoted(token)}"
    else:
        message = f"{wanted} is needed here, not {quoted(token)}"
    return scene.fault("E110", message, _remedy(scene))


def _remedy(scene: Scene) -> str:
    kind = scene.token.kind
    if scene.open_brackets and scene.tokens[scene.open_brackets[-1]].kind == "{":
        return "A map pairs labels with values, as in `{female: 55, male: 60}`."
    if scene.accepts("CURRENCY") or (kind == ":" and scene.accepts("=")):
        return "A unit follows the name and its dimensions: `param wage[age]: EUR/year = 40 k`."
    if kind in ARITHMETIC and scene.accepts("once"):
        return "A source is just a distribution. Scale it or add to it in a `let`."
    if kind == "," and scene.follows_value:
        return "Several values go in a list, such as `[1, 2, 3]`, or in a function's brackets."
    return scene.example


def _wanted(scene: Scene) -> str:
    if scene.wants_value or (scene.accepts("NUMBER") and scene.accepts("STRING")):
        return "a value"
    if scene.accepts("CURRENCY"):
        return "a unit"
    if scene.accepts("NAME"):
        return "a distribution" if scene.previous.kind == "~" else "a name"
    if scene.previous.role == "as" and scene.keyword != "expect":
        options = [f"`{scale}`" for scale in SCALES]
    else:
        words = sorted(CLAUSE_WORDS | {"if", "else"})
        options = [f"`{sign}`" for sign in _SIGNS if scene.accepts(sign)]
        options = options[:1] if scene.accepts("=") or scene.accepts("~") else options
        options = options or [f"`{word}`" for word in words if scene.accepts(word)]
        options = options[:_MOST_OPTIONS] or [_other_need(scene)]
    *others, last = options
    return f"{', '.join(others)} or {last}" if others else last


def _other_need(scene: Scene) -> str:
    needs = {"STRING": "a text in double quotes", "NUMBER": "a number", "{": "`{`"}
    return next((need for kind, need in needs.items() if scene.accepts(kind)), "`(`")
