"""Gathers the blocks of a workbook: one for each equation that it needs, and the workings."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from pdsl.diagnostics import Span
from pdsl.export.blocks import Block, Calculator, Nature
from pdsl.export.limits import MOST_CELLS, MOST_COLUMNS
from pdsl.export.subject import Subject, refusal, too_many
from pdsl.ir.graph import nodes_of
from pdsl.ir.nodes import Across, Axis, Dim, Draw, Expr, PathNumber, Ref, Shift
from pdsl.ir.program import Array, Loop, Quantity, Schedule
from pdsl.reference.evaluator import CENTRAL

_GIVEN = ("figures", "file")
_MOST_TEXTS = 1000


class Blocks:
    """The blocks so far, by key. Those in `pending` still have their bodies as they were written.

    An equation that only copies another shares its block.
    """

    def __init__(self, subject: Subject) -> None:
        self.subject = subject
        self.written = subject.lowered.written
        self.calculator = Calculator(
            subject.values, subject.seed, range(subject.path, subject.path + 1)
        )
        self.by_key: dict[str, Block] = {}
        self.pending: list[Block] = []
        self.draws: dict[object, Block] = {}
        self.loops: dict[str, tuple[Loop, ...]] = {}
        self.turns: dict[str, int] = {}
        self._cells = 0
        self._lists: dict[tuple[Dim, bool], Block] = {}
        self._shown: dict[str, Quantity] = {}
        self._copies: dict[str, str] = {}
        self._note_loops(subject.program.schedule, ())
        self._note_copies()
        self.masks = _masks([subject.program.quantities[name] for name in subject.program.inputs])

    def __iter__(self) -> Iterator[Block]:
        return iter(self.by_key.values())

    def _note_loops(self, schedule: Schedule, around: tuple[Loop, ...]) -> None:
        for item in schedule:
            if isinstance(item, Loop):
                self._note_loops(item.body, (*around, item))
            else:
                self.loops[item.name], self.turns[item.name] = around, len(self.turns)

    def _body(self, quantity: Quantity) -> Expr | None:
        body = quantity.body
        if isinstance(body, Across) and body.statistic == "central":
            return body.sample if self.subject.path == CENTRAL else body
        return body

    def _note_copies(self) -> None:
        """A helper gives way to what it copies, and a name takes over the helper that it copies."""
        copying = []
        for name, quantity in self.written.items():
            body = self._body(quantity)
            if isinstance(body, Ref) and body.indices == tuple(map(Shift, quantity.axes)):
                if quantity.origin.is_version or name in self.subject.program.declared:
                    copying.append((quantity, body.name))
                elif body.name != name:
                    self._copies[name] = body.name
        for quantity, name in copying:
            source = self.written[self._resolved(name)]
            is_free = not source.origin.is_version and source.name not in self._shown
            if is_free and source.owner == quantity.owner:
                self._copies[quantity.name], self._shown[source.name] = source.name, quantity

    def _resolved(self, name: str) -> str:
        while name in self._copies:
            name = self._copies[name]
        return name

    def is_copy(self, name: str) -> bool:
        """Whether it shares a block with another equation."""
        return name in self._copies or name in self._shown

    def is_fixed(self, name: str) -> bool:
        """Whether it is a table of the model's structure, which no input moves."""
        table = self.written.get(name)
        if table is None or table.body is not None:
            return False
        return table.role not in _GIVEN and name not in self.masks

    def of(self, name: str) -> Block:
        """The block of an equation, which is made when it is first asked for."""
        key = self._resolved(name)
        if key not in self.by_key:
            block = self._made(self.written[key])
            self.add(block)
            if block.body:
                self.pending.append(block)
        return self.by_key[key]

    def _made(self, quantity: Quantity) -> Block:
        name, body = quantity.name, self._body(quantity)
        nature: Nature = "requirement" if quantity.role == "check" else "formula"
        if body is None:
            nature = "fixed" if self.is_fixed(name) else "input"
        elif isinstance(body, Across):
            nature, body = "statistic", None
        elif _is_figure(quantity):
            nature, body = "input", None
        shown = self._shown.get(name, quantity)
        block = Block(name, quantity.axes, self.subject.values[name], nature, shown.span, quantity)
        block.shown, block.body = shown, body
        block.is_pinned = nature == "input" and name in self.subject.lowered.pinned
        block.may_be_blank = name in self.masks.values()
        declared = self.subject.program.declared.get(quantity.owner)
        if declared and (shown.origin.is_version or quantity.role in _GIVEN):
            is_own = shown.role != "closing" and declared.labels is not None
            if is_own and declared.labels and can_be_texts(declared.labels):
                block.labels = declared.labels
                self.listing(declared.labels, quantity.span, by_label=True)
        return block

    def add(self, block: Block) -> None:
        self.make_room(block.axes, block.home, block.span)
        self._cells += block.values.size
        self.by_key[block.key] = block
        if block.width > MOST_COLUMNS:
            message = f"one name would have {block.width:,} columns, "
            message += f"and the limit is {MOST_COLUMNS:,}"
            owner = block.home.owner if block.home else ""
            raise refusal(self.subject.lowered, message, owner, block.span, block.axes)

    def make_room(self, axes: Sequence[Axis], home: Quantity | None, span: Span) -> None:
        """Refuse if a block over some axes would take the workbook past its limit."""
        size = int(np.prod([axis.dim.size for axis in axes], dtype=np.float64))
        if self._cells + size > MOST_CELLS:
            largest = max(self, key=lambda block: block.values.size, default=None)
            if largest and largest.values.size > size:
                axes, home, span = largest.axes, largest.home, largest.span
            message = too_many(self._cells + size)
            raise refusal(self.subject.lowered, message, home.owner if home else "", span, axes)

    def working(
        self, home: Quantity, what: str, span: Span, axes: Sequence[Axis], values: Array
    ) -> Block:
        """A further block that serves an equation."""
        key = f"#working{len(self.by_key)}"
        block = Block(key, tuple(axes), values, "formula", span, home, what=what)
        self.add(block)
        self.calculator.values[key] = values[..., np.newaxis]
        return block

    def listing(self, dim: Dim, span: Span, by_label: bool) -> Block:
        """The block that lists a dimension's labels, or else its positions."""
        if (dim, by_label) not in self._lists:
            is_numbers = by_label and dim.is_numeric
            values = np.array(dim.labels if is_numbers else range(dim.size), dtype=np.float64)
            what = dim.name if by_label else f"position in {dim.name}"
            key, axes = f"#list{len(self._lists)}", (Axis(dim.name, dim),)
            block = self._lists[dim, by_label] = Block(key, axes, values, "fixed", span, what=what)
            block.labels = dim if by_label and not is_numbers else None
            self.add(block)
        return self._lists[dim, by_label]

    def texts_of(self, dim: Dim) -> Block:
        return self._lists[dim, True]


def _masks(tables: Sequence[Quantity]) -> dict[str, str]:
    """For each table that says which cells of a file are filled, the table of their figures.

    One `read` makes both, in turn. Two parts may share its place in the text.
    """
    return {
        mask.name: file.name
        for file, mask in pairwise(tables)
        if (file.role, mask.role) == ("file", "helper")
        and (file.span, file.axes) == (mask.span, mask.axes)
    }


def _is_figure(quantity: Quantity) -> bool:
    """Whether it is an assumption that is written as a formula of figures, such as `1 / 60`."""
    reads = (isinstance(node, Ref | Draw | PathNumber) for node in nodes_of(quantity.body))
    return quantity.role in ("param", "input", "data") and not any(reads)


def can_be_texts(dim: Dim) -> bool:
    """Whether `MATCH` tells the labels apart. It ignores capitals, and knows wildcards."""
    if dim.is_numeric or dim.size > _MOST_TEXTS:
        return False
    texts = [str(label) for label in dim.labels]
    is_plain = all(
        text[:1].isalpha() and len(text) < 100 and all(c.isalnum() or c in "_- " for c in text)
        for text in texts
    )
    return is_plain and len({text.casefold() for text in texts}) == dim.size
