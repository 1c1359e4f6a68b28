"""Terms: formulas in which every name and call is tied to what it means.

A mistake becomes an `Invalid` term or an `Undeclared` name, and is reported only if the formula
is used. So a definition that a `set` replaces draws no errors, and the editor still knows it.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Literal, TypeAlias, assert_never

from pdsl.diagnostics import PdslError, Span
from pdsl.semantics.findings import AlreadyReported
from pdsl.semantics.resolve.signatures import Signature
from pdsl.structs import dataclass

if TYPE_CHECKING:
    from pdsl.semantics.resolve.symbols import DimensionSymbol, FunctionSymbol, Meaning, Parameter


@dataclass(frozen=True, eq=False, repr=False)
class Node:
    span: Span


@dataclass(frozen=True, eq=False, repr=False)
class Number(Node):
    """A number as it is written, with its sign."""

    value: float


@dataclass(frozen=True, eq=False, repr=False)
class Date(Node):
    """A date as it is written. Its value is its serial number."""

    value: float


@dataclass(frozen=True, eq=False, repr=False)
class Text(Node):
    value: str


@dataclass(frozen=True, eq=False, repr=False)
class Name(Node):
    """Where a label is expected, `text` may be one, whatever else the name means."""

    text: str
    meaning: Meaning


@dataclass(frozen=True, eq=False, repr=False)
class DimensionName(Node):
    """A name where a dimension must stand. `year`, `quarter` and `month` have no symbols.

    There are several if only parts declare it, and they must then have the same labels.
    """

    text: str
    symbols: tuple[DimensionSymbol, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Invalid(Node):
    """A term with a mistake. `fault` is None if that has been reported."""

    fault: PdslError | None = None

    def error(self) -> PdslError | AlreadyReported:
        return self.fault or AlreadyReported()


Dimension: TypeAlias = DimensionName | Invalid


@dataclass(frozen=True, eq=False, repr=False)
class Subscript(Node):
    """One index. With `age = …`, `dimension` is what `age` means where it is written."""

    value: Term
    name: str | None = None
    name_span: Span | None = None
    dimension: DimensionSymbol | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Indexed(Node):
    name: Name
    subscripts: tuple[Subscript, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Unary(Node):
    operator: Literal["-", "+", "not"]
    operand: Term


@dataclass(frozen=True, eq=False, repr=False)
class Chain(Node):
    """Operators of one precedence, flat."""

    operands: tuple[Term, ...]
    operators: tuple[str, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Conditional(Node):
    branches: tuple[tuple[Term, Term], ...]
    otherwise: Term


@dataclass(frozen=True, eq=False, repr=False)
class At(Node):
    value: Term
    when: Term


@dataclass(frozen=True, eq=False, repr=False)
class Table(Node):
    """A list, or with `keys` a map."""

    items: tuple[Term, ...]
    keys: tuple[Term, ...] | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Over(Node):
    """`over age`, or `over a in age`. It is also the meaning of that `a`, its `alias`."""

    dimension: Dimension
    alias: str | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Unknown(Node):
    """The meaning of the `x` in `root(A == B, x in LO..HI)`."""

    name: str


@dataclass(frozen=True, eq=False, repr=False)
class FunctionCall(Node):
    function: FunctionSymbol
    arguments: Mapping[Parameter, Term]


@dataclass(frozen=True, eq=False, repr=False)
class BuiltInCall(Node):
    """`arguments` are by parameter. `names` says where each that is given by name is named."""

    signature: Signature
    arguments: Mapping[str, Term]
    names: Mapping[str, Span]
    over: tuple[Over, ...] = ()
    where: Term | None = None
    unknown: Unknown | None = None

    @property
    def name(self) -> str:
        return self.signature.name


@dataclass(frozen=True, eq=False, repr=False)
class Draws(Node):
    """What follows `~`."""

    distribution: BuiltInCall | Invalid
    once: bool = False
    correlated: tuple[tuple[Dimension, Term], ...] = ()


Term: TypeAlias = (
    Number
    | Date
    | Text
    | Name
    | DimensionName
    | Invalid
    | Indexed
    | Unary
    | Chain
    | Conditional
    | At
    | Table
    | FunctionCall
    | BuiltInCall
)


def parts_of(term: Term | Draws) -> tuple[Term, ...]:
    """The terms directly inside one."""
    match term:
        case Number() | Date() | Text() | Name() | DimensionName() | Invalid():
            return ()
        case Indexed():
            return (term.name, *(subscript.value for subscript in term.subscripts))
        case Unary():
            return (term.operand,)
        case Chain():
            return term.operands
        case Conditional():
            return (*(part for branch in term.branches for part in branch), term.otherwise)
        case At():
            return term.value, term.when
        case Table():
            return (*(term.keys or ()), *term.items)
        case FunctionCall():
            return tuple(term.arguments.values())
        case BuiltInCall():
            clauses = (*(over.dimension for over in term.over), *filter(None, [term.where]))
            return (*term.arguments.values(), *clauses)
        case Draws():
            return (term.distribution, *(part for entry in term.correlated for part in entry))
        case _:
            assert_never(term)


def walk(*roots: Term | Draws | None, into_functions: bool = False) -> Iterator[Term | Draws]:
    """Some terms and all inside them. The body of a function that they call comes once."""
    entered: set[FunctionSymbol] = set()
    pending = [root for root in reversed(roots) if root is not None]
    while pending:
        yield (term := pending.pop())
        pending += reversed(parts_of(term))
        if into_functions and isinstance(term, FunctionCall) and term.function not in entered:
            entered.add(term.function)
            pending.append(term.function.body)


def meanings_in(*roots: Term | Draws | None) -> Iterator[Meaning]:
    """What the names in some terms mean, with those in the functions that they call."""
    return (term.meaning for term in walk(*roots, into_functions=True) if isinstance(term, Name))


def literal(term: Term | Draws | None) -> float | None:
    return term.value if isinstance(term, Number) else None
