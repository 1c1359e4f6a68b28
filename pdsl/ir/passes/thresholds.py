"""Makes the comparisons, `floor`s, `ceil`s and indices that users write forgive binary rounding.

Two numbers count as equal if they differ by at most `tolerance` of one of them. Where one side is
cheaper than the other, as a threshold that is the same on every path is, that side is moved by its
tolerance beforehand, and the comparison itself stays a plain one.
"""

import math
from dataclasses import replace

from pdsl.ir.graph import Quantities, groups_of, nodes_of, rewrite, spread
from pdsl.ir.nodes import (
    COMPARISONS,
    DATE_FUNCTIONS,
    Argsort,
    Const,
    Draw,
    Expr,
    Fault,
    Op,
    PathNumber,
    Position,
    Reduce,
    Ref,
    Select,
    Shift,
    uses_unknown,
)
from pdsl.ir.program import Quantity

RELATIVE = 2.0**-44
CAP = 2.0**-10
INDEX_TOLERANCE = 1e-11
"""An index is forgiven this much too, since one near 0 is often the difference of larger ones."""

_MOST_CELLS = 1_000_000
_MIRRORED = {"lt": "gt", "le": "ge", "gt": "lt", "ge": "le", "eq": "eq", "ne": "ne"}
_KEEP_WHOLE = frozenset({"add", "sub", "mul", "min", "max", "neg", "abs"})
_MAKE_WHOLE = frozenset(
    {*COMPARISONS, "not", "floor", "ceil", "snap", "poisson_quantile", "binomial_quantile"}
)


def tolerance(value: float) -> float:
    return min(abs(value) * RELATIVE, CAP)


def snapped(value: float) -> float:
    """The whole number that a value is but for rounding, or else the value."""
    if not math.isfinite(value):
        return value
    whole = float(math.floor(value + 0.5))
    return whole if abs(value - whole) <= max(tolerance(value), INDEX_TOLERANCE) else value


def forgive_rounding(quantities: Quantities) -> Quantities:
    users = {
        name
        for name, quantity in quantities.items()
        if any(isinstance(node, Op) and node.forgiving for node in nodes_of(quantity.body))
    }
    if not users:
        return quantities

    def has_fractions(quantity: Quantity, found: set[str]) -> bool:
        return not (_is_whole(quantity.body, found, {}) if quantity.body else quantity.is_whole)

    fractional, result = spread(quantities, has_fractions), dict(quantities)
    for group in groups_of(quantities):
        for name in sorted(users.intersection(group)):
            quantity = quantities[name]
            assert quantity.body is not None
            forgiver = _Forgiver(quantity, frozenset(group), fractional, result)
            result[name] = replace(quantity, body=rewrite(quantity.body, forgiver.change))
    return result


def _is_whole(node: Expr, fractional: set[str], known: dict[Expr, bool]) -> bool:
    """Whether a value is sure to be a whole number, and so has no rounding in it."""
    if node not in known:
        parts: tuple[Expr, ...] = ()
        is_whole = True
        match node:
            case Const():
                is_whole = node.value.is_integer()
            case Ref():
                is_whole = node.name not in fractional
            case Op() if node.name in DATE_FUNCTIONS:
                parts = node.operands[:1]
            case Op():
                is_whole = node.name in _MAKE_WHOLE or node.name in _KEEP_WHOLE
                parts = node.operands if node.name in _KEEP_WHOLE else ()
            case Select():
                parts = node.then, node.otherwise
            case Reduce():
                parts = (node.body,)
            case _:
                is_whole = isinstance(node, Position | PathNumber | Argsort | Fault)
        known[node] = is_whole and all(_is_whole(part, fractional, known) for part in parts)
    return known[node]


class _Forgiver:
    """It rewrites one equation. `loop` holds those that are worked out together with it."""

    def __init__(
        self, reader: Quantity, loop: frozenset[str], fractional: set[str], quantities: Quantities
    ) -> None:
        self.reader = reader
        self.loop = loop
        self.fractional = fractional
        self.quantities = quantities
        self._whole: dict[Expr, bool] = {}
        self._count = 0

    def change(self, node: Expr, old: Expr) -> Expr:
        if not (isinstance(node, Op) and node.forgiving):
            return node
        if node.name in COMPARISONS:
            return self._comparison(node)
        value = node.operands[0]
        if node.name in DATE_FUNCTIONS:
            return value
        if node.name == "snap":
            return self._snapped(value)
        if self._is_whole(value):
            return value
        if self._is_fraction(value):
            return Op(node.span, node.name, (value,))
        sign = "add" if node.name == "floor" else "sub"
        return Op(node.span, node.name, (self._moved(value, sign),))

    def _is_whole(self, node: Expr) -> bool:
        return _is_whole(node, self.fractional, self._whole)

    def _is_fraction(self, node: Expr) -> bool:
        """Such as months over 12, which is whole or too far from it to be forgiven."""
        match node:
            case Op(name="div", operands=(above, Const(value=below))):
                return below.is_integer() and abs(below) < 0.5 / CAP and self._is_whole(above)
        return False

    def _comparison(self, node: Op) -> Expr:
        name, (value, threshold), span = node.name, node.operands, node.span
        if self._cost(value) < self._cost(threshold):
            name, value, threshold = _MIRRORED[name], threshold, value
        is_equality = name in ("eq", "ne")
        # A written number is always moved, so that editing it never changes the kernel.
        if self._is_whole(value) and (is_equality or not isinstance(threshold, Const)):
            if isinstance(threshold, Const):
                whole = float(round(threshold.value))
                is_near = abs(threshold.value - whole) <= tolerance(whole)
                threshold = replace(threshold, value=whole) if is_near else threshold
                return replace(node, name=name, operands=(value, threshold))
            if self._is_whole(threshold):
                return node
        signs = ("sub", "add") if is_equality else ("sub",) if name in ("lt", "ge") else ("add",)
        if self._cost(value) == self._cost(threshold):
            sizes = (Op(span, "abs", (side,)) for side in (value, threshold))
            most = _tolerance_of(Op(span, "max", tuple(sizes)))
            value = Op(span, "sub", (value, threshold))
            ends = [most if sign == "add" else Op(span, "neg", (most,)) for sign in signs]
        else:
            ends = [self._ahead(self._moved(threshold, sign), value) for sign in signs]
        if is_equality:
            ends = [Op(span, "min", (Op(span, "max", (value, ends[0])), ends[1]))]
        return replace(node, name=name, operands=(value, ends[0]))

    def _moved(self, value: Expr, sign: str) -> Expr:
        """A value plus or less its tolerance."""
        if isinstance(value, Const):
            shift = tolerance(value.value)
            return Const(value.span, value.value + (shift if sign == "add" else -shift))
        return Op(value.span, sign, (value, _tolerance_of(Op(value.span, "abs", (value,)))))

    def _snapped(self, value: Expr) -> Expr:
        span = value.span
        if self._is_whole(value):
            return value
        if isinstance(value, Const):
            return replace(value, value=snapped(value.value))
        if isinstance(value, Op) and value.name in ("add", "sub", "min", "max"):
            left, right = value.operands
            if value.name in ("min", "max") or self._is_whole(left) or self._is_whole(right):
                sides = (
                    self._ahead(self._snapped(left), right),
                    self._ahead(self._snapped(right), left),
                )
                return Op(span, value.name, sides)
        whole = Op(span, "floor", (Op(span, "add", (value, Const(span, 0.5, fixed=True))),))
        least = Const(span, INDEX_TOLERANCE, fixed=True)
        allowed = Op(span, "max", (_tolerance_of(Op(span, "abs", (value,))), least))
        is_near = Op(span, "le", (Op(span, "abs", (Op(span, "sub", (value, whole)),)), allowed))
        return Select(span, is_near, whole, value)

    def _cost(self, node: Expr) -> tuple[bool, int, bool]:
        """How often a value has to be worked out: on every path, and in how many cells."""
        per_path = any(
            isinstance(part, Draw | PathNumber)
            or (isinstance(part, Ref) and self.quantities[part.name].per_path)
            for part in nodes_of(node)
        )
        cells = math.prod(axis.dim.size for axis in node.axes if not axis.dim.is_time)
        return per_path or uses_unknown(node), min(cells, 2), not isinstance(node, Const)

    def _ahead(self, node: Expr, beside: Expr) -> Expr:
        """A value from an equation of its own, if that spares work on each path or in each cell."""
        cost, reads = self._cost(node), (part for part in nodes_of(node) if isinstance(part, Ref))
        if (
            isinstance(node, Const | Ref)
            or cost[0]
            or cost[:2] >= self._cost(beside)[:2]
            or math.prod(axis.dim.size for axis in node.axes) > _MOST_CELLS
            or any(read.name in self.loop for read in reads)
            or not node.axes <= set(self.reader.axes)
        ):
            return node
        axes = tuple(axis for axis in self.reader.axes if axis in node.axes)
        self._count += 1
        name, origin = f"{self.reader.name}#edge{self._count}", self.reader.origin
        self.quantities[name] = Quantity(name, axes, node, node.span, origin.with_role("piece"))
        self.fractional.add(name)
        return Ref(node.span, name, tuple(map(Shift, axes)))


def _tolerance_of(size: Expr) -> Expr:
    span = size.span
    scaled = Op(span, "mul", (size, Const(span, RELATIVE, fixed=True)))
    return Op(span, "min", (scaled, Const(span, CAP, fixed=True)))
