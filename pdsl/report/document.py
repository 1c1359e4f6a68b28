"""What a command has to say, apart from any format.

A command puts every number in the long table, which is all that CSV, JSON and Parquet hold. For
readers it adds sections made of the items below, each of which the terminal, the page, Word and the
workbook can show. All texts are plain: the renderers escape them. Charts take numbers in their
natural scale, with a `Style` that says how they are displayed.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import field
from typing import Literal

from pdsl.ir.program import Array
from pdsl.report.numbers import Number, Style
from pdsl.report.table import LongTable
from pdsl.runtime.results import Run
from pdsl.structs import dataclass

Tone = Literal["plain", "strong", "quiet", "bad"]


@dataclass(frozen=True)
class Paragraph:
    """Advice on the command line is `terminal_only`."""

    text: str
    tone: Tone = "plain"
    terminal_only: bool = False


@dataclass(frozen=True)
class Words:
    """A stretch of an author's text that has one look."""

    text: str
    is_bold: bool = False
    is_italic: bool = False
    is_code: bool = False
    link: str = ""


@dataclass(frozen=True)
class Prose:
    """A paragraph or a minor heading of an author's text."""

    words: Sequence[Words]
    kind: Literal["paragraph", "heading", "quote", "code"] = "paragraph"

    def as_paragraphs(self, lead: str = "") -> list[Paragraph]:
        lines = (lead + "".join(each.text for each in self.words)).split("\n")
        return [Paragraph(line, "strong" if self.kind == "heading" else "plain") for line in lines]


@dataclass(frozen=True)
class Listing:
    """A list whose entries are numbered from `first`, or have bullets if that is None."""

    entries: Sequence[Sequence[Item]]
    first: int | None = None

    def marked(self) -> Iterator[tuple[str, Sequence[Item]]]:
        for at, entry in enumerate(self.entries):
            yield "•" if self.first is None else f"{self.first + at}.", entry

    def flattened(self) -> Iterator[Item]:
        for marker, entry in self.marked():
            for at, item in enumerate(entry):
                lead = "" if at else f"{marker.replace('•', '-')} "
                yield from item.as_paragraphs(lead) if isinstance(item, Prose) else [item]


@dataclass(frozen=True)
class Column:
    """Neighbours of one `group` share it as a heading above their own."""

    heading: str
    group: str = ""


@dataclass(frozen=True)
class Grid:
    """A table. One that is too wide is split, and its first `keys` columns are repeated."""

    columns: Sequence[Column]
    rows: Sequence[Sequence[str | Number]]
    keys: int = 1

    def is_numeric(self, column: int) -> bool:
        return any(isinstance(row[column], Number) for row in self.rows)


@dataclass(frozen=True)
class Tree:
    """`note` is an aside, such as the place in the model."""

    text: str
    children: Sequence[Tree] = ()
    note: str = ""


@dataclass(frozen=True)
class Line:
    """A `secondary` line is drawn more lightly, and the terminal omits it from a fan.

    A `yardstick` is another quantity, which a fan is measured against.
    """

    label: str
    x: Array
    y: Array
    secondary: bool = False
    yardstick: bool = False


@dataclass(frozen=True)
class Band:
    label: str
    x: Array
    low: Array
    high: Array


@dataclass(frozen=True)
class Mark:
    label: str
    x: float
    y: float


@dataclass(frozen=True)
class Curves:
    """Lines, over bands if it is a fan. The widest band comes first.

    With `steps_per_year` above 1, x is in years and its ticks are quarters or months. A picture's
    y axis covers `y_range` too, so that charts which are compared can share a scale. If it
    `is_scatter`, x is a result too, and may go back and forth.
    """

    title: str
    lines: Sequence[Line]
    style: Style
    bands: Sequence[Band] = ()
    marks: Sequence[Mark] = ()
    unit: str | None = None
    x_label: str = ""
    x_style: Style = field(default_factory=lambda: Style(grouped=False))
    steps_per_year: int = 1
    y_range: tuple[float, float] | None = None
    is_scatter: bool = False

    def as_grid(self) -> Grid:
        """A scatter's points: those of its lines, or else its marks."""
        points = [
            (line.label, x, y) for line in self.lines for x, y in zip(line.x, line.y, strict=True)
        ] or [(mark.label, mark.x, mark.y) for mark in self.marks]
        return Grid(
            [Column(""), Column(self.x_label), Column(self.title)],
            [
                [at, Number(x, self.x_style, True), Number(y, self.style, True)]
                for at, x, y in points
            ],
        )


@dataclass(frozen=True)
class Bars:
    """Horizontal bars from `origin`, a row for each label.

    `values` has one entry for plain bars, or two, such as "low" and "high", for a tornado.
    """

    title: str
    labels: Sequence[str]
    values: Mapping[str, Sequence[float]]
    style: Style
    origin: float = 0.0
    unit: str | None = None

    def as_grid(self) -> Grid:
        rows = zip(self.labels, *self.values.values(), strict=True)
        return Grid(
            [Column(""), *map(Column, self.values)],
            [[label, *(Number(value, self.style) for value in values)] for label, *values in rows],
        )


@dataclass(frozen=True)
class HeatMap:
    """`values` has a row for each of `rows`, and a column for each of `columns`."""

    title: str
    row_name: str
    rows: Sequence[str]
    column_name: str
    columns: Sequence[str]
    values: Array
    style: Style
    unit: str | None = None

    def as_grid(self) -> Grid:
        rows = zip(self.rows, self.values.tolist(), strict=True)
        return Grid(
            [Column(self.row_name), *(Column(label, self.column_name) for label in self.columns)],
            [[label, *(Number(value, self.style) for value in values)] for label, values in rows],
        )


@dataclass(frozen=True)
class Pyramid:
    """Two `sides` by age. Each array has a row for each age and a column for each side.

    `values` are the bars, `spread` an interval round them and `outline` another date.
    """

    title: str
    age_name: str
    ages: Array
    sides: tuple[str, str]
    values: Array
    label: str
    style: Style
    unit: str | None = None
    outline: tuple[str, Array] | None = None
    spread: tuple[str, Array, Array] | None = None

    def as_curves(self) -> Curves:
        lines = [Line(side, self.ages, self.values[:, i]) for i, side in enumerate(self.sides)]
        title = f"{self.title}, {self.label}"
        return Curves(title, lines, self.style, unit=self.unit, x_label=self.age_name)


@dataclass(frozen=True)
class Histogram:
    """The `shares` of the paths between each two `edges`, by series. `marks` label some values."""

    title: str
    edges: Array
    shares: Mapping[str, Array]
    style: Style
    marks: Mapping[str, float]
    unit: str | None = None

    def as_curves(self) -> Curves:
        middles = (self.edges[1:] + self.edges[:-1]) / 2
        lines = [Line(label, middles, shares) for label, shares in self.shares.items()]
        title = f"{self.title}, share of the paths"
        return Curves(title, lines, Style("%", 1), x_label=self.unit or "", x_style=self.style)


Chart = Curves | Bars | HeatMap | Pyramid | Histogram


@dataclass(frozen=True)
class StockFlows:
    """One stock of a diagram. Each flow is its name and the stock at its other end, or ""."""

    stock: str
    note: str
    inflows: Sequence[tuple[str, str]]
    outflows: Sequence[tuple[str, str]]

    def as_tree(self) -> Tree:
        flows = [Tree(f"+ {name}", (), other and f"from {other}") for name, other in self.inflows]
        flows += [Tree(f"- {name}", (), other and f"to {other}") for name, other in self.outflows]
        return Tree(self.stock, flows, self.note)


Item = Paragraph | Prose | Listing | Grid | Tree | StockFlows | Chart


@dataclass(frozen=True)
class Section:
    """The heading may be empty."""

    heading: str
    items: Sequence[Item]


Sections = Callable[[], Iterable[Section]]


@dataclass(frozen=True)
class Document:
    """The sections are functions, so that a format that does not show them pays nothing.

    `sections` should fit a screen or two. The page and the pictures take `full_sections` if
    there are any. `run` gives the record its inputs, and the page and the workbook their
    assumptions. `arguments` are what the record needs, beyond the run's options, to repeat the
    `command`; they must be fit for JSON. One that `is_authored` shows only its own sections.
    """

    title: str
    table: LongTable
    sections: Sections
    run: Run | None = None
    subtitle: str = ""
    full_sections: Sections | None = None
    command: str = "run"
    arguments: Mapping[str, object] = field(default_factory=dict)
    is_authored: bool = False

    def in_full(self) -> list[Section]:
        return list((self.full_sections or self.sections)())
