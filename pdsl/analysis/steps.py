"""The lines of an explanation, and how they quote the model."""

import math
from dataclasses import field
from typing import Literal

from pdsl.analysis.cells import Cell
from pdsl.diagnostics import Span
from pdsl.ir.program import Declared, Role
from pdsl.semantics import Definition, RuleSymbol, Symbol
from pdsl.structs import dataclass
from pdsl.syntax import tree

Kind = Literal["value", "formula", "remark", "data"]


@dataclass(frozen=True)
class Step:
    """One line of an explanation, with the lines that explain it.

    A `value` is NaN if it is blank and infinite if it is `never`. `declared` is the name that it
    is displayed like. With a `role` it is that version of the name, in `cell`, and `text` stands
    before the name. `step` is its position in time, and `place` a source line or a data row.
    """

    kind: Kind
    text: str
    value: float = math.nan
    declared: Declared | None = None
    role: Role | None = None
    cell: Cell = field(default_factory=dict)
    step: int | None = None
    place: str = ""
    children: tuple["Step", ...] = ()


def one_line(span: Span) -> str:
    lines = (line if '"' in line else line.partition("#")[0] for line in span.text.split("\n"))
    return " ".join(" ".join(lines).split())


def place_of(span: Span) -> str:
    source = span.source
    return source.name if source.name.startswith("--") else f"{source.name}:{span.line}"


def distinct(steps: list[Step]) -> tuple[Step, ...]:
    first: dict[object, Step] = {}
    for step in steps:
        name = step.declared.name if step.declared else ""
        key = step.text, name, tuple(step.cell.values()), step.step, repr(step.value)
        first.setdefault(key, step)
    return tuple(first.values())


def formula_step(definition: Definition, symbol: Symbol) -> Step:
    """A declaration or a `set` as it is written, up to the end of its formula."""
    last = definition.where or definition.value
    span = definition.span
    if last is not None and last.span.source is span.source and symbol.declaration.description:
        closing = span.source.text[last.span.end : span.end].partition('"')[0]
        span = Span(span.source, span.start, last.span.end + len(closing))
    text = one_line(span)
    if definition.statement and not text.startswith("set "):
        text = f"{'with' if definition.is_with else 'set'} {text}"
    return Step("formula", text, place=place_of(span))


def rule_title(rule: RuleSymbol) -> str:
    kind = "ladder" if rule.is_ladder else "rule"
    return f"the {kind} {rule.name}" if rule.statement.name else f"the {kind}"


def case_text(rule: RuleSymbol, branch: tree.Branch) -> str:
    if branch.test is None:
        return "no earlier row matched"
    if rule.statement.on is None:
        return one_line(branch.test.span)
    return f"{one_line(rule.statement.on.span)} {branch.comparison} {one_line(branch.test.span)}"
