"""Follows poison back to where it arose, and says so in the model's words."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from pdsl.diagnostics import Diagnostic, Related, Span
from pdsl.ir import search
from pdsl.ir.members.axes import member_axis
from pdsl.ir.nodes import (
    Across,
    Argsort,
    Axis,
    Expr,
    Fault,
    Op,
    Reduce,
    Ref,
    Root,
    Select,
    label_text,
)
from pdsl.ir.program import Program, Quantity
from pdsl.ir.wording import number_text, part_trail, where_text
from pdsl.reference.evaluator import CENTRAL
from pdsl.reference.replay import Cell, Replay
from pdsl.structs import dataclass

_GUARD = "Guard it with `if … then … else …`: only the branch that is taken counts."


@dataclass(frozen=True)
class Site:
    """`within` names the cells of the reductions through which it was read."""

    quantity: Quantity
    cell: Cell
    read_at: Span | None = None
    within: str = ""


StatisticFault = Callable[[Site], "Replay | Diagnostic"]
"""For a statistic that is poison: the path on which its sample is, or else the reason."""


def first_fault(
    replay: Replay, quantities: Iterable[Quantity], of_statistic: StatisticFault | None = None
) -> Diagnostic | None:
    """The cause of the earliest poison in the checked ones among some quantities.

    Along a long dimension it is the earliest of the lowest faulty member.
    """
    checked = [quantity for quantity in quantities if quantity.checked]
    replay.work_out(quantity.name for quantity in checked)
    sites = [site for quantity in checked if (site := first_poison(replay, quantity))]
    if not sites:
        return None
    if lowest := min(filter(None, map(_member_number, sites)), default=0):
        sites = [
            site
            for site in sites
            if _member_number(site) == lowest
            or (site.quantity.role == "check" and not _member_number(site))
        ]
    # A broken range or `require` is the likelier cause, so it comes first within a step.
    earliest = min(
        sites,
        key=lambda site: (
            site.cell[site.quantity.axes[0]] if site.quantity.timed else -1,
            site.quantity.role != "check",
            not _is_broken_check(replay, site),
        ),
    )
    return fault_at(replay, earliest, of_statistic)


def _is_broken_check(replay: Replay, site: Site) -> bool:
    """Whether the site is a check that fails itself, and does not merely read another's fault."""
    body = site.quantity.body
    if site.quantity.role != "check" or body is None:
        return False
    cause = _cause(replay.turned_to(site.quantity, site.cell), body, site.cell)
    return isinstance(cause, Diagnostic)


def first_poison(replay: Replay, quantity: Quantity) -> Site | None:
    poison = np.isnan(replay.values(quantity.name))
    if not poison.any():
        return None
    member = member_axis(quantity.axes)
    order = sorted(range(poison.ndim), key=lambda at: quantity.axes[at] is not member)
    poison, held = poison.transpose(order), replay.held(quantity)
    cell = zip(order, np.unravel_index(poison.argmax(), poison.shape), strict=True)
    return Site(quantity, {quantity.axes[at]: held[at][position] for at, position in cell})


def _member_number(site: Site) -> int:
    """From 1, or 0 if the site belongs to no member."""
    member = member_axis(site.quantity.axes)
    return site.cell[member] + 1 if member else 0


def fault_at(replay: Replay, site: Site, of_statistic: StatisticFault | None = None) -> Diagnostic:
    """The error names the last checked quantity on the way back, whose formula holds the cause."""
    blamed, on_path = site, site.quantity.per_path
    entered_at, within = None, ""
    while True:
        found: Site | Diagnostic
        body, replay = site.quantity.body, replay.turned_to(site.quantity, site.cell)
        if isinstance(body, Across) and of_statistic is not None:
            if isinstance(cause := of_statistic(site), Diagnostic):
                found = cause
            else:
                replay, on_path = cause, True
                found = _cause(replay, body.sample, site.cell)
        else:
            assert body is not None, "a blank cell of a table is read through a guard"
            found = _cause(replay, body, site.cell)
        if isinstance(found, Diagnostic):
            if found.code == "E611" and found.span and entered_at:
                blank = Related(found.span, "this leaves it blank")
                message = found.message + within
                found = replace(found, message=message, span=entered_at, related=(blank,))
            found = _placed(found, blamed, replay, on_path)
            trail = part_trail(replay.program.parts, blamed.quantity.origin.part)
            return replace(found, related=found.related + trail)
        if found.quantity.owner != site.quantity.owner or entered_at is None:
            entered_at = found.read_at
        site, within = found, found.within + within
        if site.quantity.checked:
            blamed, on_path, within = site, site.quantity.per_path, ""


def _placed(cause: Diagnostic, site: Site, replay: Replay, on_path: bool) -> Diagnostic:
    quantity = site.quantity
    where = where_text(replay.program, quantity, site.cell)
    if on_path:
        path = "the central path" if replay.path == CENTRAL else f"path {replay.path + 1}"
        where += f" on {path}"
    if quantity.role == "check" and "{where}" in cause.message:
        return replace(cause, message=cause.message.replace("{where}", where, 1))
    related = cause.related
    span = quantity.span
    if cause.span and (cause.span.source, cause.span.line) != (span.source, span.line):
        related += (Related(span, f"{_subject(replay.program, quantity)} is declared here"),)
    subject = _subject(replay.program, quantity)
    message = f"{subject} cannot be worked out{where}: {cause.message}"
    return replace(cause, message=message, related=related)


def _subject(program: Program, quantity: Quantity) -> str:
    return f"`{quantity.owner}`" if quantity.owner in program.declared else "this line"


def _cause(replay: Replay, node: Expr, cell: Cell) -> Site | Diagnostic:
    """For a node that is poison: the poisoned cell that it reads, or what it does wrong itself."""

    def is_poison(part: Expr) -> bool:
        return math.isnan(replay.value(part, cell))

    if isinstance(node, Fault):
        return _stated(replay, node, cell)
    if isinstance(node, Select):
        if is_poison(node.condition):
            return _cause(replay, node.condition, cell)
        taken = node.then if replay.value(node.condition, cell) else node.otherwise
        return _cause(replay, taken, cell)
    if isinstance(node, Reduce):
        return _in_reduction(replay, node, cell)
    is_binder = isinstance(node, Root | Argsort)
    for child in node.children()[is_binder:]:
        if is_poison(child):
            return _cause(replay, child, cell)
    if isinstance(node, Root):
        return _in_root(replay, node, cell)
    if isinstance(node, Argsort):
        return _in_order(replay, node, cell)
    if isinstance(node, Ref):
        return _in_read(replay, node, cell)
    assert isinstance(node, Op)
    return _in_operation(node, [replay.value(operand, cell) for operand in node.operands])


def _stated(replay: Replay, fault: Fault, cell: Cell) -> Diagnostic:
    def text(value: Expr) -> str:
        return number_text(replay.value(value, cell), fault.of_dates)

    message = "".join(part if isinstance(part, str) else text(part) for part in fault.message)
    related = tuple(
        Related(witness.span, witness.text.replace("{}", text(witness.value)))
        for witness in fault.witnesses
        if replay.value(witness.condition, cell) == 1
    )
    return Diagnostic(fault.code, message, fault.span, fault.remedy, related)


def _in_reduction(replay: Replay, node: Reduce, cell: Cell) -> Site | Diagnostic:
    chosen = np.ones(node.axis.dim.size)
    if node.where is not None:
        chosen = replay.along(node.where, cell, node.axis)
    poison = np.isnan(chosen) | (np.isnan(replay.along(node.body, cell, node.axis)) & (chosen != 0))
    if poison.any():
        position = int(poison.argmax())
        part = node.where if node.where and math.isnan(chosen[position]) else node.body
        return _cause_along(replay, part, cell, node.axis, position)
    if node.operation in ("sum", "product"):
        return Diagnostic("E603", "the result is too large for any number", node.span)
    return Diagnostic("E605", "the `where` leaves no cell to take it from", node.span, _GUARD)


def _cause_along(
    replay: Replay, node: Expr, cell: Cell, axis: Axis, position: int
) -> Site | Diagnostic:
    dim = axis.dim
    label = label_text(dim.labels[position])
    at = replay.program.clock.date_text(position) if dim.is_time else f"{dim.name} {label}"
    return _noted(_cause(replay, node, {**cell, axis: position}), at)


def _noted(found: Site | Diagnostic, at: str) -> Site | Diagnostic:
    if isinstance(found, Site):
        return replace(found, within=f"{found.within} (at {at})")
    return replace(found, message=f"{found.message} (at {at})")


def _in_order(replay: Replay, node: Argsort, cell: Cell) -> Site | Diagnostic:
    poison = np.isnan(replay.along(node.body, cell, node.axis))
    if poison.any():
        return _cause_along(replay, node.body, cell, node.axis, int(poison.argmax()))
    place, dim = number_text(replay.value(node.place, cell) + 1), node.axis.dim
    message = f"there is no place {place} among the {dim.size:,} cells of `{dim.name}`"
    return Diagnostic("E604", message, node.span, _GUARD)


def _in_root(replay: Replay, node: Root, cell: Cell) -> Site | Diagnostic:
    ended, name = replay.search(node, cell), node.axis.name
    if ended.phase == search.POISONED:
        found = _cause(replay, node.body, {**cell, node.axis: ended.trial})
        if isinstance(found, Diagnostic):
            remedy = f"Keep the range of `{name}` to where the formula has a value."
            found = replace(found, remedy=remedy) if found.remedy == _GUARD else found
        return _noted(found, f"{name} = {number_text(ended.trial)}")
    (left, at_left), (right, at_right) = (
        map(number_text, end) for end in sorted([(ended.a, ended.fa), (ended.b, ended.fb)])
    )
    if ended.phase == search.SAME_SIGN:
        message = (
            f"`root` finds no change of sign: the left side less the right is {at_left} at "
            f"{name} = {left}, and {at_right} at {name} = {right}"
        )
        remedy = "Give a range that holds one solution: the sides must cross between its ends."
    else:
        message = (
            f"the sides of `root` are never equal: at {name} = {ended.trial + 0.0:.12g} the left "
            f"side less the right jumps from {at_left} to {at_right}"
        )
        remedy = "Take rounding and steps out of the equation, or give a range without the jump."
    return Diagnostic("E602", message, node.span, remedy)


def _in_read(replay: Replay, ref: Ref, cell: Cell) -> Site | Diagnostic:
    target = replay.program.quantities[ref.name]
    positions = replay.positions(ref, cell)
    for axis, position in zip(target.axes, positions, strict=True):
        dim = axis.dim
        if not (position.is_integer() and 0 <= position < dim.size):
            first, last = dim.labels[0], dim.labels[-1]
            label = float(first) + position * dim.spacing if dim.spacing else position
            steps = f" in steps of {dim.spacing:g}" if dim.spacing not in (None, 1) else ""
            return Diagnostic(
                "E604",
                f"there is no {dim.name} {number_text(label)}: `{dim.name}` runs from "
                f"{label_text(first)} to {label_text(last)}{steps}",
                ref.span,
                _GUARD,
            )
    return Site(target, dict(zip(target.axes, map(int, positions), strict=True)), ref.span)


def _in_operation(node: Op, operands: list[float]) -> Diagnostic:
    first, last = operands[0], operands[-1]
    shown = number_text(first)
    code = "E602"
    if node.name == "div" and last == 0:
        divisor = node.operands[1].span
        code, message = "E601", "it divides by zero"
        if divisor != node.span and len(divisor.text) < 60:
            message += f", as `{divisor.text}` is 0"
    elif node.name == "sqrt":
        message = f"it takes the square root of {shown}"
    elif node.name in ("ln", "log10"):
        message = f"it takes the logarithm of {shown}"
    elif node.name == "ln_gamma" and first <= 0:
        message = f"`ln_gamma` needs a number above 0, and gets {shown}"
    elif node.name == "pow" and (first == 0 or (first < 0 and not last.is_integer())):
        message = f"it raises {shown} to the power {number_text(last)}"
    elif node.name == "normal_quantile":
        message = f"`normal_quantile` needs a probability above 0 and below 1, and gets {shown}"
    else:
        values = " and ".join(map(number_text, operands))
        remedy = "Look for a rate that compounds out of hand, or a percentage without its `%`."
        return Diagnostic("E603", f"the result from {values} is too large", node.span, remedy)
    return Diagnostic(code, message, node.span, _GUARD)
