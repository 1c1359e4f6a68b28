"""What a model asks of a file, and what it gets."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import field
from typing import Literal

from pdsl.diagnostics import Diagnostic, Span
from pdsl.ir.nodes import Dim, Label
from pdsl.ir.program import Array
from pdsl.structs import dataclass

Fill = Literal["linear", "hold", "step", "blank"]
DateOrder = Literal["dmy", "mdy"]


@dataclass(frozen=True)
class Request:
    """One `read(…)`, `rows(…)` or `scenarios(…)`.

    `name` and `unit` are as declared. `dims` may hold a dimension called `year`, whose labels
    are the model's calendar years. `columns` maps a dimension's name to its column's heading.
    With `value_labels`, the values are labels of that dimension: numeric labels come back as
    themselves, and texts as their positions. With `kind` "date", they come back as Excel's
    serial numbers.

    `listed` names the dimensions whose labels came from a file, and `by_row` the one whose
    labels are the numbers of the rows, as `Files.rows` gave them. `declared` names the
    dimensions in the declaration's order, if that differs from the order of `dims`. If it
    `shares_file` with other names, a column that is merely left over is not taken for its own.

    Data for each step has `year` followed by `month` or `quarter`, and a `window`: the first and
    the last step that is wanted, counted from 0 in the first year. Other steps come back as NaN.
    """

    name: str
    span: Span
    dims: tuple[Dim, ...] = ()
    value: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None
    select: Mapping[str, Label] = field(default_factory=dict)
    labels: Mapping[str, Label] = field(default_factory=dict)
    fill: frozenset[Fill] = frozenset()
    decimal: str | None = None
    encoding: str | None = None
    value_labels: Dim | None = None
    kind: Literal["number", "date", "condition"] = "number"
    dates: DateOrder | None = None
    window: tuple[int, int] | None = None
    by_row: str | None = None
    range: str | None = None
    table: int | str | None = None
    headings: bool = True
    unit: str | None = None
    listed: frozenset[str] = frozenset()
    declared: tuple[str, ...] = ()
    shares_file: bool = False

    @property
    def steps(self) -> tuple[Dim, Dim] | None:
        """The years and their months or quarters, if the request has both."""
        for year, part in zip(self.dims, self.dims[1:], strict=False):
            if year.name == "year" and part.name in ("month", "quarter"):
                return year, part
        return None


@dataclass(frozen=True)
class Share:
    """The cells of a file that have one role, such as "used" or "left out: a total"."""

    role: str
    cells: int
    where: str


@dataclass(frozen=True)
class Provenance:
    """A file as it was read.

    `summary` says what it was taken for, and in a second line counts its cells. `notes` are the
    doubts. The `shares` add up to the cells that are not empty, in the file or the sheet.
    `columns` names those of the values, and `unless_read` has the doubts that fall if the model
    also reads some other column, each with its name.
    """

    name: str
    file: str
    sha256: str
    summary: str
    notes: tuple[Diagnostic, ...] = ()
    shares: tuple[Share, ...] = ()
    columns: tuple[str, ...] = ()
    unless_read: tuple[tuple[Diagnostic, str], ...] = ()


@dataclass(frozen=True)
class Figures:
    """`values` has the request's dimensions, and NaN only where `fill = "blank"` left a gap.

    `place` words where a cell came from, such as "wages.csv, row 7, column wage".
    `is_condition` says that the cells were TRUE and FALSE, or yes and no.
    """

    values: Array
    provenance: Provenance
    place: Callable[[tuple[int, ...]], str]
    is_condition: bool = False


@dataclass(frozen=True)
class Labels:
    """`column` is the heading of the column that held the labels. Row numbers have none."""

    labels: Sequence[Label]
    provenance: Provenance
    column: str | None = None


@dataclass(frozen=True)
class ScenarioSet:
    """`values` has the file's paths first, then the request's dimensions.

    `central` is the path called `central` if the file has one, else the mean of its paths.
    """

    values: Array
    central: Array
    provenance: Provenance
