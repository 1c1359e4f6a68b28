"""The placeholders of a report's template: what stands between `{{` and `}}`."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Literal, NamedTuple, cast

from pdsl.diagnostics import Diagnostic, PdslError, Source, Span, did_you_mean, error
from pdsl.patterns import regex
from pdsl.structs import dataclass
from pdsl.syntax import tree
from pdsl.syntax.limits import MOST_MISTAKES
from pdsl.syntax.parser import Parser
from pdsl.syntax.tokens import ARITHMETIC, CLOSER_OF, CLOSERS, COMPARISONS, Token, scan

Kind = Literal["figure", "chart", "table", "assumptions"]

_SCALES = ("%", "bp", "k", "mn", "bn")
_JOINING = frozenset({*ARITHMETIC, *COMPARISONS, ",", "and", "or", "at", "in", "then", "else"})
_END_OF_REACH = regex(r"\n[ \t]*\n|\{\{|\Z")


class Formula(NamedTuple):
    node: tree.Expression
    display: str | None = None


@dataclass(frozen=True, eq=False)
class Placeholder:
    """A table is shown at its `dates`, if it has any. A frontier's last formula is its x axis."""

    span: Span
    kind: Kind
    formulas: tuple[Formula, ...] = ()
    dates: tuple[tree.Expression, ...] = ()
    is_frontier: bool = False
    scenarios: tuple[tree.Name, ...] = ()
    caption: str = ""


@dataclass(frozen=True)
class Template:
    source: Source
    placeholders: tuple[Placeholder, ...]
    warnings: tuple[Diagnostic, ...]


def parse_template(source: Source) -> Template:
    """It raises the mistakes of all the placeholders together."""
    placeholders, faults, warnings = [], list[Diagnostic](), list[Diagnostic]()
    start = source.text.find("{{")
    while start >= 0 and len(faults) < MOST_MISTAKES:
        end = start + 2
        try:
            tokens, end = _tokens_after(start, source)
            placeholders.append(_Reader(Span(source, start, end), warnings).placeholder(tokens))
        except PdslError as fault:
            faults += fault.diagnostics
        start = source.text.find("{{", end)
    if faults:
        raise PdslError(*faults)
    return Template(source, tuple(placeholders), tuple(warnings))


def _tokens_after(start: int, source: Source) -> tuple[list[Token], int]:
    """A placeholder's tokens, and its end. A formula may have braces of its own."""
    inside, reach = start + 2, _END_OF_REACH.search(source.text, start + 2)
    assert reach is not None
    found = scan(source.text[inside : reach.start()])
    tokens = [replace(each, start=each.start + inside, end=each.end + inside) for each in found]
    depth = 0
    for at, (token, following) in enumerate(pairwise(tokens)):
        if depth == 0 and token.kind == following.kind == "}" and token.end == following.start:
            return [each for each in tokens[:at] if each.kind != "COMMENT"], following.end
        depth += (token.kind == "{") - (token.kind == "}")
    remedy = r"End it with `}}`. For the braces themselves, write `\{\{`."
    raise error("E808", "this placeholder is not closed", Span(source, start, inside), remedy)


def _outside_brackets(tokens: list[Token]) -> Iterator[int]:
    depth = 0
    for at, token in enumerate(tokens):
        depth -= token.kind in CLOSERS
        if depth == 0:
            yield at
        depth += token.kind in CLOSER_OF


def _split(tokens: list[Token], word: str) -> list[list[Token]]:
    """The parts between a word that follows a value. Elsewhere the same word is a name."""
    cuts = [
        at
        for at in _outside_brackets(tokens)
        if at and tokens[at].text == word and tokens[at - 1].text not in _JOINING
    ]
    return [tokens[a + 1 : b] for a, b in pairwise([-1, *cuts, len(tokens)])]


@dataclass
class _Reader:
    span: Span
    warnings: list[Diagnostic]

    def placeholder(self, tokens: list[Token]) -> Placeholder:
        kind = self._kind(tokens)
        tokens, caption = tokens[kind != "figure" :], ""
        is_compared = len(tokens) > 1 and tokens[-2].text in _JOINING
        if kind != "figure" and tokens and tokens[-1].kind == "STRING" and not is_compared:
            tokens, caption = tokens[:-1], cast(tree.Text, self._formula(tokens[-1:])).value
        if kind == "assumptions":
            if tokens and tokens[0].text != "in":
                remedy = "To show some of them, write `{{ table a, b }}`."
                raise self._mistake("`assumptions` takes only scenarios and a caption", remedy)
            return Placeholder(self.span, kind, scenarios=self._names(tokens), caption=caption)
        head = _split(tokens, "in")[0]
        sides = _split(head, "against")
        formulas = [self._formulas(side) for side in sides]
        found = Placeholder(
            self.span,
            kind,
            tuple(formula for side in formulas for formula in side),
            is_frontier=len(sides) > 1,
            scenarios=self._names(tokens[len(head) :]),
            caption=caption,
        )
        if found.is_frontier and (kind != "chart" or len(found.formulas) != 2):
            raise self._mistake("`against` joins two formulas", "Write `{{ chart a against b }}`.")
        if kind == "figure" and max(len(found.formulas), len(found.scenarios)) > 1:
            remedy = "Write a placeholder for each, or start it with `table`."
            raise self._mistake("a placeholder in a sentence holds one figure", remedy)
        return _with_dates(found) if kind == "table" else found

    def _kind(self, tokens: list[Token]) -> Kind:
        first, second, *_ = (*(token.text for token in tokens), "", "")
        starts_formula = second not in (*(_JOINING - {"-"}), "", "[", "as")
        if first != "assumptions" and not (first in ("chart", "table") and starts_formula):
            return "figure"
        text = self.span.source.text
        before, after = text[: self.span.start], text[self.span.end :]
        if before.rpartition("\n")[2].strip() or after.partition("\n")[0].strip():
            raise self._mistake(f"`{first}` needs a line of its own", "Move it out of the text.")
        return cast(Kind, first)

    def _formulas(self, tokens: list[Token]) -> list[Formula]:
        """As on an `output` line, an `as` also holds for the formulas before it that have none."""
        formulas, display = [], None
        for part in reversed(_split(tokens, ",")):
            formula, *scale = _split(part, "as")
            if scale:
                display = " ".join(token.text for token in part[len(formula) + 1 :])
                if display not in _SCALES:
                    remedy = did_you_mean(display, _SCALES, f"Write one of: {', '.join(_SCALES)}.")
                    raise self._mistake(f"a figure cannot be shown as `{display}`", remedy)
            formulas.append(Formula(self._formula(formula), display))
        return formulas[::-1]

    def _names(self, tokens: list[Token]) -> tuple[tree.Name, ...]:
        """The scenarios of an `in`, which is the first token."""
        names = [self._formula(part) for part in _split(tokens[1:], ",")] if tokens else []
        if not all(isinstance(name, tree.Name) for name in names):
            raise self._mistake("`in` takes the names of scenarios")
        return tuple(dict.fromkeys(cast(list[tree.Name], names)))

    def _formula(self, tokens: list[Token]) -> tree.Expression:
        if not tokens:
            raise self._mistake("a formula or a name is missing here")
        parser = Parser(self.span.source, tokens)
        node: tree.Expression = parser.fragment("expression")
        self.warnings += parser.warnings
        return node

    def _mistake(self, message: str, remedy: str = "") -> PdslError:
        form = 'The order is `{{ table a, b at 2030, 2040 as mn in base, other "Caption" }}`.'
        return error("E808", message, self.span, remedy or form)


def _with_dates(table: Placeholder) -> Placeholder:
    """`a, b at 2030, 2040` shows both formulas at both dates."""
    formulas, later = list(table.formulas), list[tree.Expression]()
    while len(formulas) > 1 and isinstance(formulas[-1].node, tree.Number | tree.Date):
        later.insert(0, formulas.pop().node)
    *others, (last, display) = formulas
    if isinstance(last, tree.At) and not any(isinstance(each.node, tree.At) for each in others):
        dated = (*others, Formula(last.value, display))
        return replace(table, formulas=dated, dates=(last.year, *later))
    if later:
        remedy = "Write one `at`, after the last formula, as in `table a, (b / c) at 2030, 2040`."
        raise error("E808", "this date belongs to no `at`", later[0].span, remedy)
    return table
