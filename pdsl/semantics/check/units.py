"""Infers units and checks that they match. What has no known unit fits anywhere."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

from pdsl.diagnostics import Diagnostic, Related, Span
from pdsl.ir.graph import Quantities, groups_of
from pdsl.ir.nodes import (
    COMPARISONS,
    DATE_FUNCTIONS,
    Across,
    Axis,
    Const,
    Expr,
    Op,
    Reduce,
    Ref,
    Root,
    Select,
    Unknown,
)
from pdsl.ir.program import Quantity
from pdsl.semantics.check.kinds import Kinds
from pdsl.semantics.findings import Findings
from pdsl.semantics.resolve.symbols import Symbol
from pdsl.structs import dataclass

_STEP = "#dt"
"""`dt` counts as a year beside a rate per year, and as a pure number beside one without unit."""

_REMEDY = "Nothing is converted for you. Multiply by what converts it, or correct the unit."
_PER_STEP = {"year": "dt", "quarter": "4 * dt", "month": "12 * dt"}


@dataclass(frozen=True)
class Unit:
    """A product of symbols, each with its power."""

    powers: frozenset[tuple[str, Fraction]] = frozenset()

    @staticmethod
    def of(factors: Iterable[tuple[str, Fraction | int]]) -> "Unit":
        total: dict[str, Fraction] = {}
        for symbol, power in factors:
            total[symbol] = total.get(symbol, Fraction()) + power
        return Unit(frozenset((symbol, power) for symbol, power in total.items() if power))

    def times(self, other: "Unit") -> "Unit":
        return Unit.of([*self.powers, *other.powers])

    def power(self, exponent: Fraction | int) -> "Unit":
        return Unit.of((symbol, power * exponent) for symbol, power in self.powers)

    def exponent(self, symbol: str) -> Fraction:
        """The power of a symbol. A step cancels a year."""
        return dict(self.readings()[0].powers).get(symbol, Fraction())

    def readings(self) -> "list[Unit]":
        as_years = Unit.of(("year" if s == _STEP else s, power) for s, power in self.powers)
        without = Unit.of((s, power) for s, power in self.powers if s != _STEP)
        return sorted([without, as_years], key=lambda unit: len(unit.powers))

    def shared_with(self, other: "Unit") -> "Unit | None":
        if self == other:
            return self
        return next((unit for unit in self.readings() if unit in other.readings()), None)

    def __str__(self) -> str:
        def spelled(symbol: str, power: Fraction) -> str:
            return symbol if power == 1 else f"{symbol}^{float(power):g}"

        powers = sorted(self.readings()[0].powers)
        above = "*".join(spelled(symbol, power) for symbol, power in powers if power > 0)
        return "/".join([above or "1", *(spelled(s, -power) for s, power in powers if power < 0)])

    @property
    def words(self) -> str:
        return "a pure number" if str(self) == "1" else f"in {self}"


PURE = Unit()
_MARKED = {"pure": PURE, "step": Unit.of([(_STEP, 1)])}


@dataclass(frozen=True)
class Stated:
    """A unit that the model states for a name, at `span`, as that of `of`."""

    unit: Unit
    span: Span
    of: str


def stated_units(symbols: Sequence[Symbol], kinds: Kinds) -> Mapping[str, Stated]:
    """The units that are declared. A flow without one has that of its stock."""
    by_owner: dict[str, Stated] = {}
    for symbol in symbols:
        unit = symbol.declaration.unit
        if unit is not None and symbol.label_dimension is None and kinds[symbol] != "date":
            by_owner[symbol.name] = Stated(Unit.of(unit.factors), unit.span, symbol.name)
    for stock in symbols:
        for flow in (*stock.outflows, *stock.inflows) if stock.name in by_owner else ():
            by_owner.setdefault(flow.name, by_owner[stock.name])
    return by_owner


def check_units(
    by_owner: Mapping[str, Stated], quantities: Quantities, findings: Findings
) -> Mapping[str, Unit]:
    """Report the units that do not match, and return those of the quantities that have one."""
    stated = {
        name: by_owner[quantity.owner]
        for name, quantity in quantities.items()
        if quantity.owner in by_owner and quantity.origin.is_version
    }
    return _UnitChecker(quantities, stated, findings).check()


class _UnitChecker:
    def __init__(
        self, quantities: Quantities, stated: Mapping[str, Stated], findings: Findings
    ) -> None:
        self.quantities = quantities
        self.stated = stated
        self.findings = findings
        self.units: dict[str, Unit] = {name: each.unit for name, each in stated.items()}
        self._known: dict[Expr, Unit | None] = {}
        self._unknowns: dict[Axis, Unit | None] = {}
        self._faults: list[Diagnostic] = []

    def check(self) -> dict[str, Unit]:
        quantities = self.quantities
        reported: set[int] = set()
        for group in groups_of(quantities) if self.stated else ():
            members = [quantities[name] for name in group]
            # In a recurrence, a unit is found in one round and reaches the others in the next.
            while any([self._infer(member) for member in members]):  # noqa: C419
                pass
            for member in sorted(members, key=lambda member: member.role == "check"):
                self._infer(member)
                for fault in self._faults:
                    # One line that is wrong may be lowered into several equations.
                    place = hash(fault.span and (fault.span.source, fault.span.line))
                    if place not in reported:
                        self.findings.add([fault], member.origin.part)
                    reported.add(place)
        return self.units

    def _infer(self, quantity: Quantity) -> bool:
        """Work out a quantity's unit and faults, and say whether that gave it its first unit."""
        self._known, self._faults = {}, []
        unit = self._unit(quantity.body) if quantity.body else None
        stated = self.stated.get(quantity.name)
        if unit and stated and quantity.body and not unit.shared_with(stated.unit):
            subject = "it" if stated.of == quantity.owner else f"its stock `{stated.of}`"
            message = f"`{quantity.owner}` comes out {unit.words}, "
            message += f"and {subject} is declared {stated.unit.words}"
            span = quantity.span if quantity.role == "stock" else quantity.body.span
            related = [Related(stated.span, "the unit is declared here")] * (
                stated.span.line != span.line or stated.span.source is not span.source
            )
            remedy = _REMEDY
            for period, factor in _PER_STEP.items() if quantity.role == "flow" else ():
                if unit.times(Unit.of([(period, 1)])) == stated.unit:
                    remedy = f"A flow is one step's amount. Multiply a {period}'s by `{factor}`."
            self._faults.append(Diagnostic("E401", message, span, remedy, tuple(related)))
        if unit is None or quantity.name in self.units or self._faults:
            return False
        self.units[quantity.name] = unit
        return True

    def _unit(self, node: Expr) -> Unit | None:
        if node not in self._known:
            if isinstance(node, Root):
                self._unknowns[node.axis] = self._matched(node, node.low, node.high, "compare")
            unit = self._work_out(node, [self._unit(child) for child in node.children()])
            self._known[node] = _MARKED[node.unit] if node.unit else unit
        return self._known[node]

    def _work_out(self, node: Expr, parts: list[Unit | None]) -> Unit | None:
        match node:
            case Ref():
                return self.units.get(node.name)
            case Select():
                return self._matched(node, node.then, node.otherwise, "choose between")
            case Reduce() if node.operation == "product":
                return PURE if parts[0] == PURE else None
            case Reduce() | Across():
                return parts[0]
            case Root() | Unknown():
                return self._unknowns.get(node.axis)
            case Op():
                return self._operation(node, parts)
        return None

    def _operation(self, node: Op, parts: list[Unit | None]) -> Unit | None:
        first, last = parts[0], parts[-1]
        verbs = {"add": "add", "sub": "subtract", "min": "compare", "max": "compare"}
        if node.name in verbs:
            return self._matched(node, node.operands[0], node.operands[1], verbs[node.name])
        if node.name in COMPARISONS:
            self._matched(node, node.operands[0], node.operands[1], "compare")
            return None
        is_switch = [isinstance(part, Op) and part.name in COMPARISONS for part in node.operands]
        if node.name == "mul" and any(is_switch):
            return last if is_switch[0] else first
        if node.name in ("neg", "abs", "floor", "ceil", "snap", *DATE_FUNCTIONS) or first is None:
            return first
        match node.name, node.operands[-1]:
            case "mul", _:
                return last and first.times(last)
            case "div", _:
                return last and first.times(last.power(-1))
            case "sqrt", _:
                return first.power(Fraction(1, 2))
            case "pow", Const(value=exponent) if abs(exponent) < 100:
                return first.power(Fraction(exponent).limit_denominator(100))
            case "poisson_quantile" | "binomial_quantile" | "gamma_quantile", _:
                return None
        return PURE if first == PURE else None

    def _matched(self, node: Expr, left: Expr, right: Expr, verb: str) -> Unit | None:
        one, other = self._unit(left), self._unit(right)
        if one is None or other is None:
            return one or other
        if (shared := one.shared_with(other)) is None:
            sides = [
                f"`{side.span.text}` is {unit.words}"
                if len(side.span.text) < 40 and side.span != node.span
                else f"one side is {unit.words}"
                for side, unit in ((left, one), (right, other))
            ]
            message = f"cannot {verb} values of different units: {sides[0]}, and {sides[1]}"
            self._faults.append(Diagnostic("E401", message, node.span, _REMEDY))
        return shared
