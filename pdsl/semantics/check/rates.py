"""The slips of a model by month or by quarter that takes a year's rate for a step's."""

import re
from collections.abc import Container, Iterator, Mapping
from typing import NamedTuple

from pdsl.diagnostics import Diagnostic
from pdsl.ir.graph import Quantities, nodes_of
from pdsl.ir.nodes import COMPARISONS, Const, Draw, Expr, Op, Reduce, Ref, Select, Shift
from pdsl.ir.program import Clock, Quantity
from pdsl.semantics.check.units import Unit
from pdsl.semantics.findings import Findings

_DEEPEST = 1500
"""How many nodes a value is followed through. Past that, nothing is said."""


class _Pace(NamedTuple):
    """How a value goes with the length of a step.

    It `is_yearly` if some term of it is an amount for each year. `steps` counts its factors of
    `dt`, of which a flow has one. It `is_aware` if its author has allowed for the step somehow.
    Even so, a plain figure may have been added to it as it stands: that one is `left_out`.
    """

    is_yearly: bool = False
    steps: int = 0
    is_aware: bool = False
    left_out: Expr | None = None


def warn_of_yearly_rates(
    quantities: Quantities,
    units: Mapping[str, Unit],
    stated: Container[str],
    clock: Clock,
    findings: Findings,
) -> None:
    """It takes the equations as they were lowered, with their marks for `dt`.

    The names in `stated` have a unit that the model gives them. The other `units` are inferred.
    """
    if step := clock.period_name:
        paces = _Paces(quantities, units, stated, clock)
        for quantity in quantities.values():
            findings.add(_slips(quantity, paces, step), quantity.origin.part)


def _slips(quantity: Quantity, paces: "_Paces", step: str) -> Iterator[Diagnostic]:
    if (body := quantity.body) is None:
        return
    text = body.span.text
    if quantity.role == "rate":
        unit, pace = paces.units.get(quantity.name), paces.of(body)
        is_idle = isinstance(body, Const) and body.value == 0
        is_converted = (pace.is_aware and pace.left_out is None) or paces.is_times_step(body)
        if not (is_idle or is_converted or (unit and unit.exponent(step) < 0)):
            remedy = _conversion(body, paces, step)
            remedy += f"\nFor one that is a {step}'s already, declare it with the unit `1/{step}`."
            message = f"`compound` grows by `{text}` in every {step}, and not once a year"
            yield Diagnostic("W307", message, body.span, remedy)
    elif quantity.role == "entering" and paces.of(body).steps > 0:
        message = f"`entering` is added once a year, and `{text}` is the amount of one {step}"
        count = paces.clock.steps_per_year
        remedy = "Give the year's entrants: leave out `dt`, "
        remedy += f"or add up the {step}s with `{count} * moving_mean({text}, {count})`."
        yield Diagnostic("W310", message, body.span, remedy)
    elif quantity.role == "flow" and paces.of(body).is_yearly:
        unit = paces.units.get(quantity.name)
        if not (quantity.owner in paces.stated and unit and unit.exponent("year") < 0):
            message = f"the flow `{quantity.owner}` moves a year's amount in every {step}"
            remedy = "Multiply the yearly amount by `dt`."
            if quantity.owner not in paces.stated:
                remedy += " If the stock is itself a yearly amount, declare it with that unit."
            yield Diagnostic("W309", message, quantity.span, remedy)


def _conversion(rate: Expr, paces: "_Paces", step: str) -> str:
    """How to make a step's rate of a year's."""
    whole = f"write `compound((1 + {bracketed(rate.span.text)}) ^ dt - 1)`."
    if left_out := paces.of(rate).left_out:
        text = left_out.span.text
        alone = f"write `((1 + {bracketed(text)}) ^ dt - 1)` in its place."
        return f"If all of it is a yearly rate, {whole} If only `{text}` is, {alone}"
    if _is_drawn_each_step(rate, paces.quantities):
        # The power would keep the mean, but a year of such draws would hold far too little risk.
        return (
            f"Its source is drawn anew in every {step}, so give that a {step}'s figures, "
            "as in `normal(mean * dt, sd * sqrt(dt))`."
        )
    return f"For a yearly rate, {whole}"


def _is_drawn_each_step(value: Expr, quantities: Quantities) -> bool:
    seen: set[Expr] = set()
    pending: list[Expr | None] = [value]
    while pending:
        if (node := pending.pop()) is None or node in seen:
            continue
        seen.add(node)
        if isinstance(node, Draw) and node.date.axes:
            return True
        # What a stock or a condition owes to chance does not make the rate a draw.
        if isinstance(node, Ref):
            read = quantities.get(node.name)
            pending += [read.body] if read and read.role not in ("stock", "closing") else []
        else:
            pending += (node.then, node.otherwise) if isinstance(node, Select) else node.children()
    return False


def bracketed(text: str) -> str:
    """A formula's text, fit to stand inside another."""
    return text if re.fullmatch(r"[\w.%]+", text) else f"({text})"


class _Paces:
    def __init__(
        self,
        quantities: Quantities,
        units: Mapping[str, Unit],
        stated: Container[str],
        clock: Clock,
    ) -> None:
        self.stated = stated
        self.quantities = quantities
        self.units = units
        self.clock = clock
        self._known: dict[Expr, _Pace] = {}
        self._depth = 0

    def of(self, node: Expr) -> _Pace:
        if node not in self._known:
            self._known[node] = _Pace()  # What a recurrence meets of itself adds nothing.
            self._depth += 1
            self._known[node] = (
                self._work_out(node) if self._depth < _DEEPEST else _Pace(is_aware=True)
            )
            self._depth -= 1
        return self._known[node]

    def is_times_step(self, rate: Expr) -> bool:
        """Whether a whole rate is `r * 0.25` by quarter. In a sum, 0.25 may well be a weight."""
        for _ in self.quantities:
            read = self.quantities.get(rate.name) if isinstance(rate, Ref) else None
            if read is None or read.body is None:
                break
            rate = read.body
        is_product = isinstance(rate, Op) and rate.name == "mul"
        return is_product and any(map(self._is_step_length, rate.children()))

    def _is_step_length(self, node: Expr) -> bool:
        is_length = isinstance(node, Const) and node.value * self.clock.steps_per_year == 1
        return is_length and "%" not in node.span.text

    def _work_out(self, node: Expr) -> _Pace:
        match node:
            case Const():
                per_year = self.clock.steps_per_year
                if node.unit == "step":
                    return _Pace(steps=1, is_aware=True)
                is_count = node.value == per_year and not node.fixed
                return _Pace(steps=-is_count, is_aware=is_count)
            case Ref() if node.name in self.quantities:
                return self._read(self.quantities[node.name])
            case Select():
                if self._picks_steps(node.condition):
                    return _Pace(is_aware=True)
                return self._either(node.then, node.otherwise)
            case Reduce():
                is_over_time = node.axis.dim.is_time or not any(
                    isinstance(part, Ref) and Shift(node.axis) in part.indices
                    for part in nodes_of(node.body)
                )
                return (
                    _Pace(is_aware=self.of(node.body).is_aware)
                    if is_over_time
                    else self.of(node.body)
                )
            case Op(name="mul" | "div"):
                return self._product(node)
            case Op(name="add" | "sub"):
                pace = self._either(*node.operands)
                plain = next(filter(self._is_plain, node.operands), None) if pace.is_aware else None
                return pace._replace(left_out=pace.left_out or plain)
            case Op(name="min" | "max" | "neg" | "abs" | "floor" | "ceil"):
                return self._either(*node.operands)
            case Op(name="pow") if self._is_step_length(node.operands[1]):
                return _Pace(is_aware=True)
            case Op(name=name) if name in COMPARISONS:
                return _Pace(is_aware=self._picks_steps(node))
            case Op():
                return _Pace(is_aware=any(self.of(part).is_aware for part in node.operands))
        return _Pace()

    def _read(self, quantity: Quantity) -> _Pace:
        unit = self.units.get(quantity.name)
        per_year = unit.exponent("year") if unit else 0
        if quantity.role == "flow":
            return _Pace(steps=1, is_aware=True)
        is_level = quantity.role in ("stock", "closing", "running")
        pace = _Pace() if is_level or quantity.body is None else self.of(quantity.body)
        if unit is None:
            return pace
        is_by_step = unit.exponent(self.clock.period_name or "") < 0
        if per_year < 0 and pace.is_aware and quantity.owner not in self.stated:
            return pace  # `if month == 12 then pay else 0` has only the unit of a yearly amount.
        return _Pace(
            per_year < 0,
            pace.steps,
            (pace.is_aware and per_year >= 0) or per_year > 0 or is_by_step,
            None if is_by_step else pace.left_out,
        )

    def _is_plain(self, term: Expr) -> bool:
        """Whether a term is a figure that knows of no step. 0 and 1 are no rates."""
        if self.of(term).is_aware:
            return False
        if isinstance(term, Ref) and (read := self.quantities.get(term.name)):
            is_idle = isinstance(read.body, Const) and not self._is_plain(read.body)
            return read.role in ("param", "data", "input") and not is_idle
        return isinstance(term, Const) and abs(term.value) not in (0, 1)

    def _either(self, *parts: Expr) -> _Pace:
        paces = [self.of(part) for part in parts]
        steps = max(pace.steps for pace in paces)
        left_out = next((pace.left_out for pace in paces if pace.left_out), None)
        is_yearly, is_aware = any(p.is_yearly for p in paces), any(p.is_aware for p in paces)
        return _Pace(is_yearly, steps, is_aware, left_out)

    def _product(self, node: Op) -> _Pace:
        left, right = map(self.of, node.operands)
        is_aware = left.is_aware or right.is_aware
        if node.name == "div":
            is_yearly = left.is_yearly and not (right.is_aware or right.is_yearly)
            return _Pace(is_yearly, left.steps - max(right.steps, 0), is_aware)
        is_yearly = (left.is_yearly and not right.is_aware) or (
            right.is_yearly and not left.is_aware
        )
        return _Pace(is_yearly, left.steps + right.steps, is_aware)

    def _picks_steps(self, condition: Expr, depth: int = 0) -> bool:
        """Whether a condition singles out steps, as `month == 12` does."""
        for node in nodes_of(condition):
            if isinstance(node, Op) and node.name == "eq":
                reads = (
                    self.quantities.get(part.name)
                    for part in nodes_of(node)
                    if isinstance(part, Ref)
                )
                if any(read and read.role in ("period", "elapsed", "date") for read in reads):
                    return True
            elif isinstance(node, Ref) and depth < 3 and (read := self.quantities.get(node.name)):
                is_named_test = read.role in ("let", "rule", "helper", "piece") and read.body
                if is_named_test and read.body and self._picks_steps(read.body, depth + 1):
                    return True
        return False
