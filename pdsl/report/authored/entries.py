"""The results of a placeholder's formulas, with the words and the style that show them."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pdsl.analysis.reporting import Plan, Request
from pdsl.diagnostics import error
from pdsl.ir.program import Program
from pdsl.report.describe.selection import in_words
from pdsl.report.numbers import Number, Style, style_of
from pdsl.report.table import Block
from pdsl.runtime.results import Outcome
from pdsl.structs import dataclass
from pdsl.syntax import tree

_STATISTICS = {"central": "central path", "expected": "mean", "closing": "closing"}
_DIGITS, _SHORT_DIGITS = 4, 5


@dataclass(frozen=True)
class Entry:
    """The `block` has the formula's heading for its name."""

    request: Request
    block: Block

    @property
    def written(self) -> str:
        return " ".join(self.request.formula.node.span.text.split())

    @property
    def names_a_year(self) -> bool:
        dated = (node for node in tree.walk(self.request.node) if isinstance(node, tree.At))
        return any(not isinstance(node.year, tree.Date) for node in dated)


def entry_of(request: Request, plan: Plan, outcome: Outcome) -> Entry:
    block, (node, display) = Block.of(outcome, plan.series(request, outcome)), request.formula
    if display and (block.is_date or (display in ("%", "bp") and block.unit)):
        what = "a date" if block.is_date else f"in {block.unit}"
        message = f"`{request.text}` is {what}, so it cannot be shown as `{display}`"
        raise error("E809", message, node.span, f"Leave `as {display}` out.")
    named = outcome.program.declared.get(node.text) if isinstance(node, tree.Name) else None
    block = replace(
        block,
        variable=_heading(node, outcome.program),
        scenario=in_words(block.scenario),
        display=display or block.display,
        role=named.role if named else block.role,
    )
    return Entry(request, _longest_first(block))


def told_apart(entries: Sequence[Entry]) -> list[Entry]:
    """Where two formulas have the same heading, each gets its own text as well."""
    texts: dict[str, set[str]] = {}
    for entry in entries:
        texts.setdefault(entry.block.variable, set()).add(entry.written)
    return [
        replace(each, block=replace(each.block, variable=f"{each.block.variable}: {each.written}"))
        if len(texts[each.block.variable]) > 1
        else each
        for each in entries
    ]


def _longest_first(block: Block) -> Block:
    """A formula's dimensions have no order. The longest runs down a table, and along a chart."""
    order = sorted(range(len(block.dims)), key=lambda at: -block.dims[at].size)
    axes = [0, *(at + 1 for at in order)] if block.clock else order
    turned = {k: np.reshape(v, block.shape).transpose(axes) for k, v in block.statistics.items()}
    return replace(block, dims=tuple(block.dims[at] for at in order), statistics=turned)


def _heading(node: tree.Expression, program: Program) -> str:
    """A formula in words, as far as the model's descriptions reach."""
    match node:
        case tree.Name() if declared := program.declared.get(node.text):
            return declared.description or in_words(node.text)
        case tree.At():
            return f"{_heading(node.value, program)}, {node.year.span.text}"
        case tree.Indexed():
            cell = (index.span.text.replace(" = ", " ").strip('"') for index in node.indices)
            return ", ".join([_heading(node.name, program), *cell])
        case tree.Call(arguments=(only,)) if node.function.text in _STATISTICS and not only.where:
            return f"{_heading(only.value, program)}, {_STATISTICS[node.function.text]}"
        case tree.Call(function=tree.Name(text="percentile"), arguments=(value, level)) if not (
            value.where or value.over or value.name
        ):
            return f"{_heading(value.value, program)}, {level.value.span.text} percentile"
    return " ".join(node.span.text.split())


def style_among(entries: Sequence[Entry]) -> Style:
    """One style for them all. A short figure is shown in full, and any other rounded."""
    blocks = [entry.block for entry in entries]
    is_sampled = any("se" in block.statistics for block in blocks)
    whole = style_of(blocks, _SHORT_DIGITS)
    if not is_sampled and whole == style_of(blocks, _SHORT_DIGITS + 1):
        return whole
    is_share = whole.display == "%" and any((abs(b.values("mean")) >= 0.1).any() for b in blocks)
    return style_of(blocks, _DIGITS - (is_sampled or is_share))


def by_formula(entries: Sequence[Entry]) -> list[list[Entry]]:
    grouped: dict[int, list[Entry]] = {}
    for entry in entries:
        grouped.setdefault(id(entry.request.formula), []).append(entry)
    return list(grouped.values())


def figure_in(entry: Entry) -> Number:
    value = float(entry.block.values("mean").item())
    if math.isnan(value):
        message = f"`{entry.request.text}` has no value, so the sentence would have a gap"
        remedy = "Give it one with `if`, or show it in a table."
        raise error("E809", message, entry.request.node.span, remedy)
    return Number(value, style_among([entry]), with_scale=True)
