"""Arithmetic on LLVM values, written as ordinary formulas. It emits the same at every width."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from typing import Any

from llvmlite import ir

from pdsl.structs import dataclass

DOUBLE = ir.DoubleType()
I64 = ir.IntType(64)
I32 = ir.IntType(32)


def bits_of(number: float) -> int:
    return int(struct.unpack("<q", struct.pack("<d", number))[0])


def number_of(bits: int) -> float:
    return float(struct.unpack("<d", struct.pack("<q", bits))[0])


@dataclass(frozen=True, eq=False)
class Lanes:
    """A scalar or a vector of doubles, of 64-bit integers or of truth values.

    Only doubles compare, and every comparison with NaN is false. `>>` shifts zeros in.
    """

    builder: Any
    value: Any

    @property
    def width(self) -> int | None:
        """None for a scalar."""
        return self.value.type.count if isinstance(self.value.type, ir.VectorType) else None

    @property
    def element(self) -> Any:
        return self.value.type.element if self.width else self.value.type

    def wrap(self, value: Any) -> Lanes:
        return Lanes(self.builder, value)

    def shaped(self, element: Any) -> Any:
        return ir.VectorType(element, self.width) if self.width else element

    def like(self, other: Operand) -> Lanes:
        """A Python number or a scalar, in as many lanes as this."""
        if isinstance(other, Lanes):
            return other.spread(self.width) if self.width and not other.width else other
        scalar = ir.Constant(self.element, float(other) if self.element == DOUBLE else other)
        if not self.width:
            return self.wrap(scalar)
        vector = ir.FormattedConstant(self.value.type, "")
        vector.constant = f"splat ({scalar})"  # llvmlite would print the number once for each lane
        return self.wrap(vector)

    def _apply(self, instruction: str, other: Operand) -> Lanes:
        prefix = "f" if self.element == DOUBLE else ""
        emit = getattr(self.builder, prefix + instruction)
        return self.wrap(emit(self.value, self.like(other).value))

    def _compare(self, sign: str, other: Operand) -> Lanes:
        return self.wrap(self.builder.fcmp_ordered(sign, self.value, self.like(other).value))

    def _intrinsic(self, name: str) -> Lanes:
        module, kind = self.builder.module, self.value.type
        name = f"llvm.{name}.v{self.width}f64" if self.width else f"llvm.{name}.f64"
        function = module.globals.get(name) or ir.Function(
            module, ir.FunctionType(kind, [kind]), name
        )
        return self.wrap(self.builder.call(function, [self.value]))

    def __add__(self, other: Operand) -> Lanes:
        return self._apply("add", other)

    def __sub__(self, other: Operand) -> Lanes:
        return self._apply("sub", other)

    def __mul__(self, other: Operand) -> Lanes:
        return self._apply("mul", other)

    def __truediv__(self, other: Operand) -> Lanes:
        return self._apply("div", other)

    __radd__ = __add__
    __rmul__ = __mul__

    def __rsub__(self, other: float) -> Lanes:
        return self.like(other) - self

    def __rtruediv__(self, other: float) -> Lanes:
        return self.like(other) / self

    def __neg__(self) -> Lanes:
        return self.wrap(self.builder.fneg(self.value))

    def __abs__(self) -> Lanes:
        return self._intrinsic("fabs")

    def __and__(self, other: Operand) -> Lanes:
        return self._apply("and_", other)

    def __or__(self, other: Operand) -> Lanes:
        return self._apply("or_", other)

    def __xor__(self, other: Operand) -> Lanes:
        return self._apply("xor", other)

    def __invert__(self) -> Lanes:
        return self ^ -1

    def __lshift__(self, places: int) -> Lanes:
        return self._apply("shl", places)

    def __rshift__(self, places: int) -> Lanes:
        return self._apply("lshr", places)

    def __lt__(self, other: Operand) -> Lanes:
        return self._compare("<", other)

    def __le__(self, other: Operand) -> Lanes:
        return self._compare("<=", other)

    def __gt__(self, other: Operand) -> Lanes:
        return self._compare(">", other)

    def __ge__(self, other: Operand) -> Lanes:
        return self._compare(">=", other)

    def __bool__(self) -> bool:
        raise TypeError("the value is not known until the kernel runs")

    def equals(self, other: Operand) -> Lanes:
        return self._compare("==", other)

    def is_finite(self) -> Lanes:
        return abs(self) < float("inf")

    def sqrt(self) -> Lanes:
        return self._intrinsic("sqrt")

    def floor(self) -> Lanes:
        return self._intrinsic("floor")

    def at_least(self, bound: Operand) -> Lanes:
        """NaN gives the bound."""
        return where(self > bound, self, bound)

    def at_most(self, bound: Operand) -> Lanes:
        """NaN gives the bound."""
        return where(self < bound, self, bound)

    def bits(self) -> Lanes:
        return self.wrap(self.builder.bitcast(self.value, self.shaped(I64)))

    def as_double(self) -> Lanes:
        """The double that has these bits."""
        return self.wrap(self.builder.bitcast(self.value, self.shaped(DOUBLE)))

    def split(self) -> tuple[Lanes, Lanes]:
        """The leading 26 bits and the rest. The product of two leading parts is exact."""
        head = (self.bits() & -(1 << 27)).as_double()
        return head, self - head

    def lane(self, position: int | Lanes) -> Lanes:
        index = position.value if isinstance(position, Lanes) else I32(position)
        return self.wrap(self.builder.extract_element(self.value, index))

    def spread(self, width: int) -> Lanes:
        """A scalar in every lane."""
        empty = ir.Constant(ir.VectorType(self.element, 1), ir.Undefined)
        single = self.wrap(self.builder.insert_element(empty, self.value, I32(0)))
        return shuffle(single, single, [0] * width)


Operand = Lanes | float


def where(condition: Lanes, then: Operand, otherwise: Operand) -> Lanes:
    """A choice between doubles."""
    model = condition.wrap(ir.Constant(condition.shaped(DOUBLE), ir.Undefined))
    choices = model.like(then).value, model.like(otherwise).value
    return condition.wrap(condition.builder.select(condition.value, *choices))


def shuffle(first: Lanes, second: Lanes, positions: Sequence[int]) -> Lanes:
    """The lanes at these positions, counting on from the first vector into the second."""
    mask = ir.Constant(ir.VectorType(I32, len(positions)), list(positions))
    return first.wrap(first.builder.shuffle_vector(first.value, second.value, mask))


def polynomial(x: Lanes, coefficients: Sequence[Operand]) -> Lanes:
    """The constant comes first. Estrin's scheme, whose steps can overlap in the processor."""
    terms = [x.like(coefficient) for coefficient in coefficients]
    if len(terms) == 1:
        return terms[0]
    pairs = [low + high * x for low, high in zip(terms[::2], terms[1::2], strict=False)]
    terms = pairs + terms[2 * len(pairs) :]
    return terms[0] if len(terms) == 1 else polynomial(x * x, terms)


def add_exactly(large: Lanes, small: Lanes) -> tuple[Lanes, Lanes]:
    """The rounded sum and what the rounding lost. `large` is the larger in size, or zero."""
    total = large + small
    return total, (large - total) + small
