"""Slips with `t`: taking it for a calendar year, and raising a rate that moves to its power."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from pdsl.diagnostics import Diagnostic
from pdsl.ir.graph import Quantities, nodes_of
from pdsl.ir.nodes import COMPARISONS, Const, Draw, Expr, Op, Position, Ref, Shift
from pdsl.ir.program import Clock, Quantity, Values
from pdsl.semantics.check.rates import bracketed
from pdsl.semantics.findings import Findings

_CLOCKS = ("calendar", "elapsed")
_YEARS = (1000, 3000)
"""A number in this range is taken for a calendar year, if `t` never reaches it."""


class _Line(NamedTuple):
    """A value as `slope * t + offset`. It is `calendar` if it comes from `year`.

    That moves once a year, and so does one that `is_floored`.
    """

    slope: float
    low: float
    high: float
    calendar: bool = False
    is_floored: bool = False


def warn_of_elapsed_time(
    quantities: Quantities, inputs: Values, clock: Clock, findings: Findings
) -> None:
    """It takes equations that have lost their idle time, and so show what moves."""
    if not clock.dated:
        return
    checker = _Checker(quantities, inputs, clock)
    for quantity in quantities.values():
        for node in nodes_of(quantity.body):
            if isinstance(node, Op) and node.name == "pow":
                findings.add(checker.repricing(node, quantity), quantity.origin.part)
            elif isinstance(node, Op) and node.name in (*COMPARISONS, "sub"):
                findings.add(checker.against_a_year(node), quantity.origin.part)


class _Checker:
    def __init__(self, quantities: Quantities, inputs: Values, clock: Clock) -> None:
        self.quantities = quantities
        self.inputs = inputs
        self.clock = clock

    def against_a_year(self, node: Op) -> Iterator[Diagnostic]:
        line = self._line(Op(node.span, "sub", node.operands), 0)
        if line is not None and abs(line.slope) == 1 and not line.calendar:
            first, last = sorted((-line.low / line.slope, -line.high / line.slope))
            if (
                max(_YEARS[0], self.clock.steps / self.clock.steps_per_year) <= first
                and last <= _YEARS[1]
            ):
                message = f"`t` counts the years from 0, and here it is set against {first:.0f}, "
                message += "which looks like a calendar year"
                yield Diagnostic("W303", message, node.span, "Write `year` in place of `t`.")

    def repricing(self, power: Op, owner: Quantity) -> Iterator[Diagnostic]:
        """`(1 + rate) ^ t` is right for a spot rate, and for one that only moves with an age."""
        base, exponent = power.operands
        line = self._line(exponent, 0)
        if line is None or not line.slope:
            return
        # It counts the years gone by, and not an age or the years still to come.
        ends = sorted((line.low / line.slope, line.high / line.slope))
        if ends[0] < -1 or (ends[1] > 1 and not line.calendar):
            return
        moves = self._movers(base)
        is_discount = (line.slope < 0) != self._is_reciprocal(base) or self._is_divisor(
            power, owner, 0
        )
        if not moves or (is_discount and "draw" not in moves):
            return
        rate = self._rate(base.span.text, line)
        message = f"`{base.span.text}` moves in time, so this power reprices all the earlier years"
        remedy = f"To apply each step's own rate, write `compound({rate})`."
        if any(ends):
            remedy += " It is 1 in the first step, so multiply it by the value that you want there."
        at, given = power.span, exponent.span
        if given.source is not at.source or not at.start <= given.start < at.end:
            remedy += " Write it in place of the function's call, with the call's own rate."
        yield Diagnostic("W301", message, power.span, remedy)

    def _rate(self, base: str, line: _Line) -> str:
        """What `compound` must grow by to equal the power, as long as its base stays the same."""
        step, count = self.clock.period_name, self.clock.steps_per_year
        is_smooth = step and not (line.calendar or line.is_floored)
        slope = f"{line.slope:g}"
        if is_smooth:
            slope = {"1": "dt", "-1": "-dt", f"{count}": "1"}.get(slope, f"({slope} * dt)")
        rate = f"{bracketed(base)} ^ {slope} - 1"
        if slope == "1":
            added = re.fullmatch(r"1\s*\+\s*(.+)", base, re.DOTALL)
            rate = added[1] if added else f"{bracketed(base)} - 1"
        if step and not is_smooth:
            is_last = f"{step} == {count}" if line.calendar else f"mod(step + 1, {count}) == 0"
            return f"if {is_last} then {rate} else 0"
        return rate

    def _behind(self, node: Expr) -> Expr:
        """The formula of a name that is read in its own step."""
        seen = set()
        while isinstance(node, Ref) and node.name not in seen:
            seen.add(node.name)
            node = self.quantities[node.name].body or node
        return node

    def _line(self, node: Expr, depth: int) -> _Line | None:
        node = self._behind(node)
        if isinstance(node, Const):
            return _Line(0, node.value, node.value)
        if isinstance(node, Ref) and (table := self.quantities[node.name]).body is None:
            values = self.inputs[node.name]
            if not table.timed:
                return _Line(0, float(values.min()), float(values.max()))
            if table.role not in _CLOCKS or not isinstance(node.indices[0], Shift):
                return None
            if table.role == "calendar":
                return _Line(1, values[0], values[0], calendar=True)
            return _Line(
                round(values[-1] / max(len(values) - 1, 1) * self.clock.steps_per_year), 0, 0
            )
        if not isinstance(node, Op) or depth > 8:
            return None
        lines = [self._line(part, depth + 1) for part in node.operands]
        match node.name, *lines:
            case "floor", _Line() as one:
                return one._replace(is_floored=True) if abs(one.slope) == 1 else None
            case "neg", _Line() as one:
                return _scaled(one, -1)
            case "add" | "sub", _Line() as one, _Line() as other:
                other = _scaled(other, -1) if node.name == "sub" else other
                low, high = one.low + other.low, one.high + other.high
                marks = one.calendar or other.calendar, one.is_floored or other.is_floored
                return _Line(one.slope + other.slope, low, high, *marks)
            case "div", _Line() as one, _Line(slope=0) as other if 0 != other.low == other.high:
                return _scaled(one, 1 / other.low)
            case "mul", _Line() as one, _Line() as other:
                one, other = (other, one) if other.slope else (one, other)
                return (
                    _scaled(one, other.low) if not other.slope and other.low == other.high else None
                )
        return None

    def _movers(self, root: Expr) -> set[str]:
        """What makes a value differ between steps, other than an index or arithmetic on `t`."""
        found: set[str] = set()
        seen: set[Expr] = set()
        pending = [root]
        while pending:
            if (node := pending.pop()) in seen:
                continue
            seen.add(node)
            if isinstance(node, Draw):
                found |= {"draw"} if node.date.axes else set()
            elif isinstance(node, Ref):
                read = self.quantities[node.name]
                if not (read.timed and isinstance(node.indices[0], Shift)):
                    continue
                if read.body is not None:
                    pending.append(read.body)
                elif read.role in ("figures", "file"):
                    found.add("draw" if node.children() else "table")
            elif isinstance(node, Op) and node.name in COMPARISONS and self._asks_the_clock(node):
                found.add("date")
            else:
                pending += node.children()
        return found

    def _asks_the_clock(self, comparison: Op) -> bool:
        """Whether it compares the bare time, and not an age or a duration worked out from it."""
        sides = map(self._behind, comparison.operands)
        return any(
            (
                isinstance(side, Ref)
                and self.quantities[side.name].role in (*_CLOCKS, "period", "date")
            )
            or (isinstance(side, Position) and side.axis.dim.is_time)
            for side in sides
        )

    def _is_reciprocal(self, base: Expr) -> bool:
        formula = self._behind(base)
        return (
            isinstance(formula, Op)
            and formula.name == "div"
            and isinstance(formula.operands[0], Const)
        )

    def _is_divisor(self, value: Expr, owner: Quantity, depth: int) -> bool:
        """Whether a value is only ever divided by, in its own formula or under its name."""
        if value is not owner.body:
            users = [node for node in nodes_of(owner.body) if value in node.children()]
            return all(
                isinstance(u, Op) and u.name == "div" and u.operands[1] is value for u in users
            )
        reads = [
            (node, reader)
            for reader in self.quantities.values()
            for node in nodes_of(reader.body)
            if isinstance(node, Ref) and node.name == owner.name
        ]
        return (
            bool(reads) and depth < 3 and all(self._is_divisor(*read, depth + 1) for read in reads)
        )


def _scaled(line: _Line, factor: float) -> _Line:
    low, high = sorted((line.low * factor, line.high * factor))
    return line._replace(slope=line.slope * factor, low=low, high=high)
