"""Builders for the grammar's statement rules."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from pdsl.diagnostics import Related, Span, error
from pdsl.syntax import tree
from pdsl.syntax.expressions import reserved_word
from pdsl.syntax.limits import HIGHEST_UNIT_POWER
from pdsl.syntax.parts import (
    Builder,
    Parts,
    after,
    every,
    nodes,
    place,
    spelling,
    unquoted,
    with_role,
)
from pdsl.syntax.tokens import Token
from pdsl.syntax.words import RESERVED


class Row(NamedTuple):
    """A ladder's row. Only the last may end with a description, which is the ladder's."""

    branch: tree.Branch
    descriptions: list[Token]


def _description(span: Span, texts: list[Token], earlier: str = "") -> str:
    if len(texts) + bool(earlier) > 1:
        where = place(texts[-1], span)
        raise error("E121", "this is a second description", where, "Keep one, or join the two.")
    return unquoted(texts[0]) if texts else earlier


def _statement(span: Span, parts: Parts) -> tuple[tree.Statement, ...]:
    built = parts[0] if isinstance(parts[0], tuple) else (parts[0],)
    if len(parts) == 1:
        return built
    return tuple(
        replace(s, description=_description(span, parts[1:], s.description)) for s in built
    )


def _dimensions(parts: Parts) -> tuple[tree.Name, ...]:
    return next(iter(every(parts, tuple)), ())


def _declaration(span: Span, parts: Parts) -> tree.Declaration:
    return tree.Declaration(
        span,
        keyword=parts[0].text,
        name=parts[1],
        value=after(parts, "=") or after(parts, "~"),
        dimensions=_dimensions(parts),
        unit=after(parts, ":"),
        range=after(parts, "range"),
        where=after(parts, "where"),
        out_of=after(parts, "from"),
        into=after(parts, "to"),
    )


def _draws(span: Span, parts: Parts) -> tree.Draws:
    return tree.Draws(span, parts[0], bool(with_role(parts, "once")), after(parts, "correlated"))


def _unit(span: Span, parts: Parts) -> tree.Unit:
    factors = list(parts[0].factors)
    for sign, unit in zip(parts[1::2], parts[2::2], strict=True):
        factors += [(name, power if sign.text == "*" else -power) for name, power in unit.factors]
    return tree.Unit(span, tuple(factors))


def _unit_factor(span: Span, parts: Parts) -> tree.Unit:
    base = parts[0]
    if base.role == "NUMBER" and base.text != "1":
        remedy = "Nothing is converted. Put the scale in the value, or use a symbol such as `kEUR`."
        raise error("E122", "the only number in a unit is 1", place(base, span), remedy)
    if base.role == "(":
        factors = parts[1].factors
    else:
        factors = () if base.role == "NUMBER" else ((spelling(base), 1),)
    if with_role(parts, "^"):
        power = float(parts[-1].text) * (-1 if with_role(parts, "-") else 1)
        if not power.is_integer() or any(abs(power * p) > HIGHEST_UNIT_POWER for _, p in factors):
            message = f"a unit's power must be a whole number, at most {HIGHEST_UNIT_POWER}"
            raise error("E122", message, span, "Write it as in `m^2` or `year^-1`.")
        factors = tuple((symbol, int(power) * inner) for symbol, inner in factors)
    return tree.Unit(span, factors)


def _dimension(span: Span, parts: Parts) -> tree.Dimension:
    name, *labels = nodes(parts)
    if isinstance(interval := labels[0], tree.Interval):
        whole = Span(span.source, interval.span.start, span.end)
        return tree.Dimension(span, name, replace(interval, span=whole, step=after(parts, "step")))
    for label in every(labels, tree.Name) if len(labels) > 1 else ():
        if label.text in RESERVED:
            raise reserved_word(label.span)
    return tree.Dimension(span, name, tuple(labels))


def _output(span: Span, parts: Parts) -> tuple[tree.Output, ...]:
    groups, names, by_year = [], [], bool(with_role(parts, "by"))
    for previous, part in pairwise(parts):
        if isinstance(part, tree.Name):
            names.append(part)
        elif isinstance(previous, Token) and previous.role == "as":
            groups.append(tree.Output(span, tuple(names), part.text, by_year))
            names = []
    return (*groups, tree.Output(span, tuple(names), None, by_year)) if names else tuple(groups)


def _expect(span: Span, parts: Parts) -> tree.Expect:
    always = bool(with_role(parts, "always"))
    within, where, mark = (after(parts, word) for word in ("within", "where", "as"))
    return tree.Expect(span, nodes(parts)[0], within, always, where, mark.text if mark else "own")


def _use(span: Span, parts: Parts) -> tree.Use:
    file, *shared = every(parts, tree.Text)
    settings = every(parts, tree.Set)
    return tree.Use(span, file, after(parts, "as"), _dimensions(parts), settings, tuple(shared))


def _branch(span: Span, parts: Parts) -> tree.Branch:
    return tree.Branch(span, after(parts, "if"), every(parts, tree.Assignment))


def _rule(span: Span, parts: Parts) -> tree.Rule:
    description = _description(span, with_role(parts, "STRING"))
    return tree.Rule(span, after(parts, "rule"), every(parts, tree.Branch), description=description)


def _row(span: Span, parts: Parts) -> Row:
    comparison, threshold = (None, None) if parts[0].role == "else" else (parts[0].text, parts[1])
    branch = tree.Branch(span, threshold, every(parts, tree.Assignment), comparison)
    return Row(branch, with_role(parts, "STRING"))


def _ladder(span: Span, parts: Parts) -> tree.Rule:
    rows: list[Row] = parts[-1].content
    for row, following in pairwise(rows):
        if row.branch.test is None:
            raise error(
                "E123",
                "this row can never be taken, because it comes after `else`",
                following.branch.span,
                "Make `else` the ladder's last row.",
                Related(row.branch.span, "this row takes all that is left"),
            )
        if row.descriptions:
            remedy = "Describe the ladder before its `:`, and explain a row in a `#` comment."
            where = place(row.descriptions[0], span)
            raise error("E121", "a row cannot have a description of its own", where, remedy)
    texts = with_role(parts, "STRING") + [text for row in rows for text in row.descriptions]
    branches = tuple(row.branch for row in rows)
    return tree.Rule(span, parts[1], branches, parts[3], description=_description(span, texts))


def _scenario(span: Span, parts: Parts) -> tree.Scenario:
    name, *parents = nodes(parts)
    body = tuple(s for block in with_role(parts, "STATEMENTS") for s in block.content)
    description = _description(span, with_role(parts, "STRING"))
    return tree.Scenario(span, name, tuple(parents), body, description=description)


BUILDERS: dict[str, Builder] = {
    "statement": _statement,
    "declaration": _declaration,
    "dimensions": lambda span, parts: nodes(parts),
    "interval": lambda span, parts: tree.Interval(span, parts[0], parts[2]),
    "draws": _draws,
    "unit": _unit,
    "unit_factor": _unit_factor,
    "title": lambda span, parts: tree.Title(span, parts[1].value),
    "time": lambda span, parts: tree.Time(span, parts[1].low, parts[1].high, after(parts, "step")),
    "run_setting": lambda span, parts: tree.Setting(span, parts[0].text, parts[1]),
    "dimension": _dimension,
    "function": lambda span, parts: tree.Function(span, parts[1], nodes(parts[2:-1]), parts[-1]),
    "parameter": lambda span, parts: tree.Parameter(span, parts[0], _dimensions(parts)),
    "output": _output,
    "require": lambda span, parts: tree.Require(span, parts[1], parts[0].text == "warn"),
    "hide": lambda span, parts: tree.Hide(span, nodes(parts)),
    "expect": _expect,
    "advance": lambda span, parts: tree.Advance(span, *nodes(parts)),
    "correlate": lambda span, parts: tree.Correlate(span, nodes(parts[:-1]), parts[-1]),
    "extends": lambda span, parts: tree.Extends(span, parts[1]),
    "use": _use,
    "set": lambda span, parts: replace(parts[1], span=span),
    "setting": lambda span, parts: tree.Set(span, *nodes(parts)),
    "drop": lambda span, parts: tree.Drop(span, nodes(parts)),
    "rule": _rule,
    "branch": _branch,
    "assignment": lambda span, parts: tree.Assignment(span, parts[0], parts[2]),
    "ladder": _ladder,
    "row": _row,
    "scenario": _scenario,
}
