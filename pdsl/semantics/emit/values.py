"""Values: what a term lowers to."""

from pdsl.diagnostics import Source, Span
from pdsl.ir.nodes import Dim, Expr, Fault
from pdsl.ir.program import Kind
from pdsl.structs import dataclass

_INVALID = "invalid"


@dataclass(frozen=True, eq=False)
class Value:
    """An expression of the IR with its kind. A label is a position in the dimension `labels`."""

    expr: Expr
    kind: Kind | None = "number"
    labels: Dim | None = None

    @property
    def dims(self) -> frozenset[Dim]:
        """The dimensions along which it differs."""
        return frozenset(axis.dim for axis in self.expr.axes)

    @property
    def span(self) -> Span:
        return self.expr.span

    def carrying(self, expr: Expr) -> "Value":
        """Another expression, of the same kind."""
        return self if expr is self.expr else Value(expr, self.kind, self.labels)


def label_value(position: Expr, dim: Dim) -> Value:
    return Value(position, "label", dim)


def invalid_at(span: Span) -> Expr:
    """What stands for a term whose error has been reported."""
    return Fault(span, _INVALID, ())


def is_invalid(node: Expr) -> bool:
    return isinstance(node, Fault) and node.code == _INVALID


INVALID = Value(invalid_at(Span(Source("", ""), 0, 0)), None)
