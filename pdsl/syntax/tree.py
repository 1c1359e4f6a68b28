"""The syntax tree. Two nodes are equal if they say the same, wherever they stand."""

from __future__ import annotations

import datetime
from collections.abc import Iterator
from dataclasses import field, fields
from typing import Literal

from pdsl.diagnostics import Acceptance, Diagnostic, Source, Span
from pdsl.structs import dataclass


@dataclass(frozen=True, eq=False, repr=False)
class Node:
    """All nodes share these methods, since generating them for each class slows every start."""

    span: Span = field(compare=False)

    def _content(self) -> dict[str, object]:
        return {part.name: getattr(self, part.name) for part in fields(self) if part.compare}

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and other._content() == self._content()

    def __hash__(self) -> int:
        return hash(tuple(self._content().values()))

    def __repr__(self) -> str:
        content = ", ".join(f"{name}={value!r}" for name, value in self._content().items())
        return f"{type(self).__name__}({content})"


# Expressions. Brackets leave no node, but the span of an enclosing node covers them.


@dataclass(frozen=True, eq=False, repr=False)
class Number(Node):
    """Never negative: a sign is a `Unary`. The suffix is already applied."""

    value: float


@dataclass(frozen=True, eq=False, repr=False)
class Date(Node):
    value: datetime.date


@dataclass(frozen=True, eq=False, repr=False)
class Text(Node):
    value: str


@dataclass(frozen=True, eq=False, repr=False)
class Name(Node):
    """A name in NFC, perhaps dotted (`life.q`). Also `t`, `dt`, `year`, `true`, `never`…"""

    text: str


@dataclass(frozen=True, eq=False, repr=False)
class Unary(Node):
    operator: Literal["-", "+", "not"]
    operand: Expression


@dataclass(frozen=True, eq=False, repr=False)
class Chain(Node):
    """Operators of one precedence, flat, so that a long sum is not a deep tree.

    They are all `or`, all `and`, comparisons, `+ -`, `* /`, or a single `^`.
    """

    operands: tuple[Expression, ...]
    operators: tuple[str, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Conditional(Node):
    """`if A then B else if C then D else E`, flat."""

    branches: tuple[tuple[Expression, Expression], ...]
    otherwise: Expression


@dataclass(frozen=True, eq=False, repr=False)
class At(Node):
    value: Expression
    year: Expression


@dataclass(frozen=True, eq=False, repr=False)
class Over(Node):
    """`age`, or `a in age`."""

    dimension: Name
    alias: Name | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Argument(Node):
    """`[name =] value [over DIMS] [where C]`. An index has neither `over` nor `where`."""

    value: Expression
    name: Name | None = None
    over: tuple[Over, ...] = ()
    where: Expression | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Unknown(Node):
    """`x in LO..HI`, in a call."""

    name: Name
    range: Interval


@dataclass(frozen=True, eq=False, repr=False)
class Call(Node):
    function: Name
    arguments: tuple[Argument, ...]
    unknowns: tuple[Unknown, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Indexed(Node):
    name: Name
    indices: tuple[Argument, ...]


@dataclass(frozen=True, eq=False, repr=False)
class ListOf(Node):
    items: tuple[Expression, ...]


@dataclass(frozen=True, eq=False, repr=False)
class MapOf(Node):
    entries: tuple[tuple[Expression, Expression], ...]


@dataclass(frozen=True, eq=False, repr=False)
class Draws(Node):
    """What follows `~`."""

    distribution: Call
    once: bool = False
    correlated: MapOf | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Broken(Node):
    """Stands for a value that did not parse, so that its name draws no further errors."""


Expression = (
    Number
    | Date
    | Text
    | Name
    | Unary
    | Chain
    | Conditional
    | At
    | Call
    | Indexed
    | ListOf
    | MapOf
    | Broken
)


@dataclass(frozen=True, eq=False, repr=False)
class Unit(Node):
    """Symbols with their powers, as written. `: 1` has none."""

    factors: tuple[tuple[str, int], ...]

    @property
    def lone_symbol(self) -> str | None:
        """A unit of one plain word may be the name of a dimension."""
        return self.factors[0][0] if len(self.factors) == 1 and self.factors[0][1] == 1 else None


@dataclass(frozen=True, eq=False, repr=False)
class Interval(Node):
    """`LO..HI`, with `step N` in a dimension."""

    low: Expression
    high: Expression
    step: Expression | None = None


# Statements


@dataclass(frozen=True, eq=False, repr=False)
class Described(Node):
    """What every statement has."""

    description: str = field(default="", kw_only=True)


@dataclass(frozen=True, eq=False, repr=False)
class Title(Described):
    text: str


@dataclass(frozen=True, eq=False, repr=False)
class Time(Described):
    first: Expression
    last: Expression
    step: Name | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Setting(Described):
    keyword: Literal["paths", "seed"]
    value: Expression


@dataclass(frozen=True, eq=False, repr=False)
class Dimension(Described):
    """`labels` is a range, or a list: labels, one dimension's name, or one `read(…)`."""

    name: Name
    labels: Interval | tuple[Expression, ...]


Keyword = Literal["param", "input", "data", "let", "stock", "flow", "random", "measure"]


@dataclass(frozen=True, eq=False, repr=False)
class Declaration(Described):
    """`value` is None for an input and `Draws` for a source. `dimensions` may hold `year`."""

    keyword: Keyword
    name: Name
    value: Expression | Draws | None
    dimensions: tuple[Name, ...] = ()
    unit: Unit | None = None
    range: Interval | None = None
    where: Expression | None = None
    out_of: Name | None = None
    into: Name | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Parameter(Node):
    name: Name
    dimensions: tuple[Name, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Function(Described):
    name: Name
    parameters: tuple[Parameter, ...]
    body: Expression


@dataclass(frozen=True, eq=False, repr=False)
class Output(Described):
    """`display` (`%`, `k`, `mn`, `bn` or `bp`) holds for all the names of the line."""

    names: tuple[Name, ...]
    display: str | None = None
    by_year: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class Hide(Described):
    """What is kept out of the results: names, parts, and all that some files report."""

    items: tuple[Name | Text, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Require(Described):
    """A `require`, or a `warn` if the run `goes_on`."""

    condition: Expression
    goes_on: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class Expect(Described):
    condition: Expression
    within: Expression | None = None
    always: bool = False
    where: Expression | None = None
    standing: Literal["own", "published", "gap"] = "own"


@dataclass(frozen=True, eq=False, repr=False)
class Assignment(Node):
    target: Name | Indexed
    value: Expression


@dataclass(frozen=True, eq=False, repr=False)
class Branch(Node):
    """A branch of a rule or a row of a ladder. `test` is None for a last `else`.

    In a ladder, `test` is the threshold and `comparison` is `<` or `<=`.
    """

    test: Expression | None
    assignments: tuple[Assignment, ...]
    comparison: str | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Rule(Described):
    """A rule, or a ladder if it is `on` something."""

    name: Name | None
    branches: tuple[Branch, ...]
    on: Expression | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Set(Described):
    """One from the command line is in no file, and so carries the `doubts` about its own text."""

    target: Name | Indexed
    value: Expression | Draws
    where: Expression | None = None
    doubts: tuple[Diagnostic, ...] = field(default=(), compare=False)


@dataclass(frozen=True, eq=False, repr=False)
class Drop(Described):
    names: tuple[Name, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Extends(Described):
    file: Text


@dataclass(frozen=True, eq=False, repr=False)
class Use(Described):
    """Each `with x = E` or `with x ~ D` is a `Set`."""

    file: Text
    name: Name | None = None
    dimensions: tuple[Name, ...] = ()
    settings: tuple[Set, ...] = ()
    sharing: tuple[Text, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Advance(Described):
    stock: Name
    dimension: Name
    entering: Expression | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Correlate(Described):
    names: tuple[Name, ...]
    value: Expression


@dataclass(frozen=True, eq=False, repr=False)
class Scenario(Described):
    name: Name
    parents: tuple[Name, ...]
    body: tuple[Statement, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Unreadable(Described):
    """A statement that did not parse, with the name that it seemed to declare."""

    name: Name | None = None


Statement = (
    Title
    | Time
    | Setting
    | Dimension
    | Declaration
    | Function
    | Output
    | Hide
    | Require
    | Expect
    | Rule
    | Set
    | Drop
    | Extends
    | Use
    | Advance
    | Correlate
    | Scenario
    | Unreadable
)


@dataclass(frozen=True)
class File:
    source: Source
    statements: tuple[Statement, ...]
    diagnostics: tuple[Diagnostic, ...] = ()
    acceptances: tuple[Acceptance, ...] = ()


def walk(root: Node) -> Iterator[Node]:
    """A node and all that is inside it."""
    pending: list[object] = [root]
    while pending:
        item = pending.pop()
        if isinstance(item, tuple):
            pending.extend(reversed(item))
        elif isinstance(item, Node):
            yield item
            pending.extend(getattr(item, part.name) for part in reversed(fields(item)))


def literal(node: Expression | Draws | None) -> float | None:
    """The value of a number as it is written, perhaps with a sign."""
    if isinstance(node, Unary) and node.operator != "not":
        value = literal(node.operand)
        return value and (-value if node.operator == "-" else value)
    return node.value if isinstance(node, Number) else None


def target_name(target: Name | Indexed) -> Name:
    return target.name if isinstance(target, Indexed) else target
