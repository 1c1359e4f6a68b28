"""A lowered model: its equations, their order, and what is to be reported."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import field
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from pdsl.diagnostics import Acceptance, Diagnostic, Span
from pdsl.ir.clock import Clock as Clock
from pdsl.ir.nodes import Axis, Dim, Expr
from pdsl.structs import dataclass

Array = NDArray[np.float64]
Values = Mapping[str, Array]
"""Arrays by quantity name, each in C order with the quantity's shape."""

Kind = Literal["number", "condition", "label", "date"]
"""What a value stands for. A condition is 1 or 0, a label a position, and a date a serial."""

DeclaredRole = Literal[
    "param", "input", "data", "let", "stock", "flow", "random", "measure", "rule", "ladder"
]
"""A name that the user declared, with every `set` and rule applied."""

VersionRole = Literal[
    "replaced",  # a definition that a `set` builds on
    "definition",  # the value after every `set`, before any rule
    "ruled",  # the value after one layer of rules
    "closing",  # a stock after the step's flows
]
"""Another version of a declared name."""

HelperRole = Literal[
    "check",  # poison where a range, a `require` or the like is broken
    "figures",  # a table of figures that are written in the model
    "file",  # a table of figures from a data file
    "calendar",  # the table of `year`
    "elapsed",  # that of `t` or `step`
    "period",  # that of `month` or `quarter`
    "date",  # that of `step_date`
    "rate",  # what `compound` grows by
    "entering",  # who joins a stock that advances
    "piece",  # a piece of a formula, cut out because it is long or costly
    "running",  # a recurrence that a formula asks for, such as `cumulative`
    "correlation",  # a recurrence that correlates draws
    "probability",  # the mean of a condition across the paths
    "method",  # the outcome of a sort, an elimination or the like
    "helper",
]

Role = DeclaredRole | VersionRole | HelperRole
_HELPER_ROLES = frozenset(get_args(HelperRole))


@dataclass(frozen=True)
class Origin:
    """Why a quantity exists.

    `owner` is the declared name that it serves, if any, and `part` the part that it lies in.
    What is `in_measure` is worked out after the projection, and may read its whole path.
    """

    role: Role = "helper"
    owner: str = ""
    part: str = ""
    in_measure: bool = False

    @property
    def is_version(self) -> bool:
        """Whether it holds its owner's own value, at some stage."""
        return self.role not in _HELPER_ROLES

    def with_role(self, role: Role) -> Origin:
        return Origin(role, self.owner, self.part, self.in_measure)


@dataclass(frozen=True, eq=False)
class Quantity:
    """One equation, or a table from `Program.inputs` if it has no body.

    The time axis comes first, and is absent if the value is the same in every step. A `checked`
    quantity stops the run if it holds poison. A name that the compiler made is only a key:
    `origin` says what the quantity is. A table `is_whole` if it can only hold whole numbers.
    """

    name: str
    axes: tuple[Axis, ...]
    body: Expr | None
    span: Span
    origin: Origin = Origin()
    checked: bool = False
    per_path: bool = False
    may_be_never: bool = False
    is_whole: bool = False

    @property
    def role(self) -> Role:
        return self.origin.role

    @property
    def owner(self) -> str:
        return self.origin.owner

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.dim.size for axis in self.axes)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def timed(self) -> bool:
        return bool(self.axes) and self.axes[0].dim.is_time


@dataclass(frozen=True, eq=False)
class Loop:
    """A recurrence: `body` runs once for each position of `dim`.

    `axes` gives, for each quantity inside, its axis that the loop fixes. A quantity in `body`
    is worked out in all the cells that no enclosing loop fixes, in any order.
    """

    dim: Dim
    descending: bool
    axes: Mapping[str, Axis]
    body: Schedule


Schedule = tuple[Quantity | Loop, ...]


def quantities_in(schedule: Schedule) -> Iterator[Quantity]:
    for item in schedule:
        if isinstance(item, Loop):
            yield from quantities_in(item.body)
        else:
            yield item


@dataclass(frozen=True)
class Declared:
    """What the user said of a name. Its values are in the quantity of the same name.

    `span` is the declaration and `set_at` each `set` that applies, lowest layer first.
    A quantity with `labels` holds positions in that dimension. `range` is given if both ends
    are constant. `sample` names the values on each path whose mean a `probability` or an
    `expected` is; it has the same axes, and is poison on the paths that are left out.
    `before_rules` names its value before any rule, if it has rules, and `known` the condition
    that it is not blank, if it may be. A name that is reported `by year` has a further entry, for
    a measure whose first dimension is the model's years: that one is the `by_year_of` it.
    `indexed_by` names the dimensions in the order of a full index, with `year` if it is declared.
    """

    name: str
    role: DeclaredRole
    dims: tuple[Dim, ...]
    span: Span
    description: str = ""
    unit: str | None = None
    labels: Dim | None = None
    range: tuple[float, float] | None = None
    kind: Kind = "number"
    is_probability: bool = False
    written_as_percent: bool = False
    set_at: tuple[Span, ...] = ()
    sample: str | None = None
    before_rules: str | None = None
    known: str | None = None
    by_year_of: Declared | None = None
    indexed_by: tuple[str, ...] = ()

    @property
    def is_condition(self) -> bool:
        return self.kind == "condition"


@dataclass(frozen=True)
class Stock:
    """`advances` names the dimension along which the stock moves after `closing`."""

    name: str
    closing: str
    inflows: tuple[str, ...]
    outflows: tuple[str, ...]
    advances: str | None = None


@dataclass(frozen=True)
class RuleRow:
    """A branch of a rule or a row of a ladder.

    `share` names the quantity that holds the share of a path's steps and cells in which the
    row is taken, and `ever` the one that is 1 if that is above 0.
    """

    span: Span
    targets: tuple[str, ...]
    share: str
    ever: str


@dataclass(frozen=True)
class Rule:
    """`row` names the quantity that holds the number of the row taken, or 0."""

    name: str | None
    span: Span
    is_ladder: bool
    description: str
    row: str
    rows: tuple[RuleRow, ...]


@dataclass(frozen=True)
class Expectation:
    """`holds` names a condition, `failures` its count of false cells, `sides` what it compares.

    With a `where`, `left_out` names the opposite condition and `chosen` the count of the cells
    that remain. Unless the `standing` is "own", the second side is an outside figure, which
    reports show in the scale `display`, with the `relation` and the `tolerance` that it is held to.
    """

    span: Span
    description: str
    holds: str
    failures: str
    sides: tuple[str, ...] = ()
    left_out: str | None = None
    chosen: str | None = None
    standing: Literal["own", "published", "gap"] = "own"
    relation: str = "=="
    tolerance: str | None = None
    display: str | None = None
    of_dates: bool = False

    @property
    def counts(self) -> tuple[str, ...]:
        """What a run must work out for the verdict."""
        return (self.failures, self.chosen) if self.chosen else (self.failures,)


@dataclass(frozen=True)
class Caution:
    """A warning that only a run can settle. It is given if the condition `holds` is ever false.

    `failures` names a value for each cell: the number of steps from its first failure to the end.
    If there are no cells, it is 1 in each failing step. The message `lists` them, with the values
    of the `sides` that are compared, by their texts. Otherwise its `{where}` is the first.
    """

    warning: Diagnostic
    holds: str
    failures: str
    lists: bool = False
    sides: tuple[tuple[str, str], ...] = ()
    of_dates: bool = False


@dataclass(frozen=True, eq=False)
class Program:
    """One scenario of a model, ready for an engine.

    `outputs` maps each reported name to its display (`%`, `k`, `mn`, `bn`, `bp` or None).
    `schedule` orders every quantity that has a body. `parts` holds the `use` line of each part.
    `dials` maps each name that is one plain number to its table, if changing the table is all
    that it takes to change the number. `notes` are the warnings and notes that stand, and
    `accepted` those that one of the `acceptances` has silenced. `requirements` list the cells
    that break a `require`, once it has stopped a run.
    """

    title: str
    scenario: str
    description: str
    clock: Clock
    paths: int
    seed: int
    quantities: Mapping[str, Quantity]
    inputs: Values
    schedule: Schedule
    declared: Mapping[str, Declared]
    outputs: Mapping[str, str | None]
    stocks: tuple[Stock, ...] = ()
    rules: tuple[Rule, ...] = ()
    expectations: tuple[Expectation, ...] = ()
    parts: Mapping[str, Span] = field(default_factory=dict)
    dials: Mapping[str, str] = field(default_factory=dict)
    cautions: tuple[Caution, ...] = ()
    requirements: tuple[Caution, ...] = ()
    notes: tuple[Diagnostic, ...] = ()
    accepted: tuple[Diagnostic, ...] = ()
    acceptances: tuple[Acceptance, ...] = ()

    @property
    def is_stochastic(self) -> bool:
        return any(quantity.per_path for quantity in self.quantities.values())
