"""The expressions of the IR.

A program is a system of equations over named axes, and time is one of the axes. An expression
gives one float64 for one position on each axis that it uses, on one path.

A fault is a value: whatever is not finite is *poison*. An operation on poison gives poison,
even where IEEE arithmetic would absorb it (`1 / inf`, `min(inf, 1)`, `nan < 1`). Only the branch
that a `Select` does not take, and the cells that a `Reduce` leaves out, can hold it unseen.
Poison stops a run when it reaches a checked quantity. Conditions are 1, 0 or poison.

Nodes compare by identity and are shared freely, so walk them as a graph, not as a tree.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import field
from functools import cached_property
from typing import Literal

from pdsl.diagnostics import Span
from pdsl.structs import dataclass

NEVER = 2.0**1000
"""`never`, inside the engines. It is finite, so it is no poison and sorts after every year."""

Label = str | float


@dataclass(frozen=True, eq=False)
class Dim:
    """A dimension. Its labels are all numbers or all texts.

    Those of a file stay in its arrays, as `listed`, until all the `labels` are asked for.
    """

    name: str
    listed: Sequence[Label]
    is_time: bool = False

    @cached_property
    def labels(self) -> tuple[Label, ...]:
        return tuple(self.listed)

    @cached_property
    def size(self) -> int:
        return len(self.listed)

    @cached_property
    def is_numeric(self) -> bool:
        return not isinstance(self.listed[0], str)

    @cached_property
    def positions(self) -> dict[Label, int]:
        return {label: position for position, label in enumerate(self.labels)}

    @cached_property
    def spacing(self) -> float | None:
        """The step between the labels, if they are whole numbers that rise evenly."""
        if not self.is_numeric:
            return None
        first = float(self.labels[0])
        step = float(self.labels[1]) - first if self.size > 1 else 1.0
        even = all(label == first + i * step for i, label in enumerate(self.labels))
        return step if even and step > 0 and first.is_integer() and step.is_integer() else None

    def __repr__(self) -> str:
        return f"Dim({self.name}, {self.size})"


def label_text(label: Label) -> str:
    return label if isinstance(label, str) else f"{label:.15g}"


def label_literal(label: Label) -> str:
    """A label as a formula may hold it, whatever its spelling and the model's names."""
    return '"' + label.replace('"', '""') + '"' if isinstance(label, str) else label_text(label)


@dataclass(frozen=True, eq=False)
class Axis:
    """A variable that runs over the positions of a dimension, from 0."""

    name: str
    dim: Dim


@dataclass(frozen=True, eq=False, repr=False)
class Expr:
    """`axes` are the axes that the value uses; `depth` is the height of the node.

    `unit` marks what the check of units cannot infer: a pure number, or the length of a step.
    """

    span: Span = field(repr=False)
    unit: Literal["pure", "step"] | None = field(default=None, kw_only=True, repr=False)
    axes: frozenset[Axis] = field(init=False, repr=False)
    depth: int = field(init=False, repr=False)

    def __post_init__(self) -> None:
        children = self.children()
        axes = self._own_axes().union(*(child.axes for child in children))
        object.__setattr__(self, "axes", axes - {self.axis} if isinstance(self, Binder) else axes)
        object.__setattr__(self, "depth", 1 + max((child.depth for child in children), default=0))

    def children(self) -> tuple[Expr, ...]:
        return ()

    def _own_axes(self) -> frozenset[Axis]:
        return frozenset()


@dataclass(frozen=True, eq=False, repr=False)
class Const(Expr):
    """A finite number. Unless it is `fixed`, kernels take it as an argument."""

    value: float
    fixed: bool = False
    is_condition: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class Position(Expr):
    axis: Axis

    def _own_axes(self) -> frozenset[Axis]:
        return frozenset({self.axis})


@dataclass(frozen=True, eq=False, repr=False)
class PathNumber(Expr):
    """The path's position from 0, or -1 on the central path."""


@dataclass(frozen=True)
class Shift:
    """The index `axis + offset`. The axis runs over the indexed dimension or one of its size."""

    axis: Axis
    offset: int = 0


Order = Literal["before", "not after", "after"]


@dataclass(frozen=True)
class Computed:
    """An index given as a position. It may differ between paths.

    `order` promises where it lies from the reader's own position, whenever the value is used.
    """

    position: Expr
    order: Order | None = None


Index = Shift | Computed


@dataclass(frozen=True, eq=False, repr=False)
class Ref(Expr):
    """A cell of a quantity, with an index for each of its axes.

    Poison if an index is poison, is not whole or lies outside its dimension.
    """

    name: str
    indices: tuple[Index, ...]

    def children(self) -> tuple[Expr, ...]:
        return tuple(index.position for index in self.indices if isinstance(index, Computed))

    def _own_axes(self) -> frozenset[Axis]:
        return frozenset(index.axis for index in self.indices if isinstance(index, Shift))


COMPARISONS = {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}

DATE_FUNCTIONS = ("year_of", "month_of", "day_of", "month_count", "add_months", "date")
"""Each only names the arithmetic in its first operand. The others are the function's arguments."""

EXACT_OPERATIONS = {
    **dict.fromkeys(("add", "sub", "mul", "div", "min", "max", *COMPARISONS), 2),
    **dict.fromkeys(("neg", "abs", "sqrt", "floor", "ceil", "not"), 1),
}
"""Operations, with their number of operands, that give the same bits in every engine."""

OPERATIONS = {
    **EXACT_OPERATIONS,
    **dict.fromkeys(("exp", "ln", "log10", "ln_gamma", "normal_cdf", "normal_quantile"), 1),
    "pow": 2,
    "student_quantile": 2,  # probability, degrees of freedom
    "gamma_quantile": 2,  # probability, shape; the scale is 1
    "poisson_quantile": 2,  # probability, mean
    "binomial_quantile": 3,  # probability, trials, chance
}


@dataclass(frozen=True, eq=False, repr=False)
class Op(Expr):
    """An operation. A pass rewrites one that is `forgiving` of rounding, and engines ignore that.

    Until then there is also `snap`, which makes a whole number of what is one but for rounding,
    and there are the `DATE_FUNCTIONS`, which let a workbook call its own.
    """

    name: str
    operands: tuple[Expr, ...]
    forgiving: bool = False

    def children(self) -> tuple[Expr, ...]:
        return self.operands


@dataclass(frozen=True, eq=False, repr=False)
class Select(Expr):
    condition: Expr
    then: Expr
    otherwise: Expr

    def children(self) -> tuple[Expr, ...]:
        return self.condition, self.then, self.otherwise


Reduction = Literal["sum", "product", "min", "max"]


@dataclass(frozen=True, eq=False, repr=False)
class Reduce(Expr):
    """Folds the cells in rising order. Over no cells: 0, 1, poison and poison.

    Along a long dimension the kernels fold in a fixed tree instead (`pdsl.ir.members`).
    """

    operation: Reduction
    axis: Axis
    body: Expr
    where: Expr | None = None

    def children(self) -> tuple[Expr, ...]:
        return (self.body,) if self.where is None else (self.body, self.where)


UNKNOWN = Dim("unknown", (0.0,))
"""The dimension of the axis that a `Root` binds. No quantity has such an axis."""


@dataclass(frozen=True, eq=False, repr=False)
class Unknown(Expr):
    """The value that is being tried by the `Root` which binds `axis`."""

    axis: Axis

    def _own_axes(self) -> frozenset[Axis]:
        return frozenset({self.axis})


def uses_unknown(node: Expr) -> bool:
    """Whether it depends on a `Root` around it, so that it cannot be a quantity's body."""
    return any(axis.dim is UNKNOWN for axis in node.axes)


@dataclass(frozen=True, eq=False, repr=False)
class Root(Expr):
    """A value of the unknown, between `low` and `high`, at which `body` is 0.

    Poison if `body` has the same sign at both, is poison where it is tried, or changes its sign
    by a jump. `axis` has the dimension `UNKNOWN` and the unknown's name, and only `body` uses it.
    """

    axis: Axis
    body: Expr
    low: Expr
    high: Expr

    def children(self) -> tuple[Expr, ...]:
        return self.body, self.low, self.high


@dataclass(frozen=True, eq=False, repr=False)
class Argsort(Expr):
    """The position on `axis` of the cell whose `body` comes at `place`, from 0 for the lowest.

    Ties go by position. Poison if any cell is, or if `place` is no position of the dimension.
    Only `body` uses `axis`. One sort serves all the places along the axes that `body` lacks.
    """

    axis: Axis
    body: Expr
    place: Expr

    def children(self) -> tuple[Expr, ...]:
        return self.body, self.place


Binder = Reduce | Root | Argsort
"""The nodes that have an `axis` of their own, which is not among their `axes`."""


@dataclass(frozen=True, eq=False, repr=False)
class Draw(Expr):
    """A uniform number strictly between 0 and 1, fixed by the seed, the path and these three.

    `date` (below 2^32) and `cell` (below 2^53) are whole, never negative, and the same on
    every path. On the central path its value is of no account.
    """

    stream: str
    date: Expr
    cell: Expr

    def children(self) -> tuple[Expr, ...]:
        return self.date, self.cell


@dataclass(frozen=True)
class Witness:
    """A place that a fault's message names if `condition` holds. `{}` in `text` is `value`."""

    condition: Expr
    value: Expr
    span: Span
    text: str


@dataclass(frozen=True, eq=False, repr=False)
class Fault(Expr):
    """Poison with a reason. Engines ignore the fields, which only serve to word the error.

    The reason is the texts of `message` with the value of each expression among them.
    In a check, `{where}` stands for the date, the cell and the path.
    """

    code: str
    message: tuple[str | Expr, ...]
    remedy: str = ""
    witnesses: tuple[Witness, ...] = ()
    of_dates: bool = False


Statistic = Literal["mean", "sd", "percentile", "tail_mean", "central"]


@dataclass(frozen=True, eq=False, repr=False)
class Across(Expr):
    """A statistic over the paths. The runtime works it out, so no engine meets one.

    It is a quantity's whole body, and `sample` and `chosen` read that quantity's own cell.
    `sample` is poison on the paths that `chosen` leaves out.
    """

    statistic: Statistic
    sample: Ref
    chosen: Ref | None = None
    level: Expr | None = None

    def children(self) -> tuple[Expr, ...]:
        return tuple(part for part in (self.sample, self.chosen, self.level) if part is not None)
