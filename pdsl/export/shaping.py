"""Reshapes equations into what one cell's formula can say.

The terms of a sum, a draw, a root and a part of a long formula each get a block of their own.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from pdsl.export.blocks import (
    Block,
    Lookup,
    Omitted,
    Rank,
    Settled,
    are_close,
)
from pdsl.export.gathering import Blocks, can_be_texts
from pdsl.export.subject import Subject
from pdsl.ir.graph import names_read, nodes_of, rewrite
from pdsl.ir.nodes import (
    COMPARISONS,
    DATE_FUNCTIONS,
    NEVER,
    Argsort,
    Axis,
    Computed,
    Const,
    Dim,
    Draw,
    Expr,
    Fault,
    Index,
    Op,
    PathNumber,
    Position,
    Reduce,
    Ref,
    Root,
    Select,
    Shift,
    Unknown,
)
from pdsl.ir.program import Array
from pdsl.semantics import substituted

# Excel takes 8,192 characters and 64 functions within each other. A reader takes fewer.
_LONGEST = 2400
_DEEPEST = 40
_DIGITS = 11.0
_REPEATS = {"student_quantile": 5, "pow_of_zero": 2, "month_count": 2, "date": 2}
_EXCEL_DATES = (367, 2_958_465)
"""From 1901 to 9999. Excel has no dates before 1900, and takes that for a leap year."""
_KEEP_WHOLE = ("add", "sub", "mul", "min", "max", "neg", "abs")
_MAKE_WHOLE = (*COMPARISONS, "floor", "ceil", "snap")


def blocks_of(subject: Subject) -> Blocks:
    blocks = Blocks(subject)
    for name in subject.names:
        blocks.of(name)
    while blocks.pending:
        block = blocks.pending.pop()
        assert block.body is not None
        _Shaper(blocks, block).fill(block, block.body)
    return blocks


def _read(block: Block, like: Expr) -> Ref:
    return Ref(like.span, block.key, tuple(map(Shift, block.axes)))


def _largest(values: Array) -> float:
    sizes = abs(values[np.isfinite(values)])
    return float(sizes[sizes < NEVER].max(initial=0.0))


class _Shaper:
    """It reshapes one equation. Values always come from the nodes as they were written."""

    def __init__(self, blocks: Blocks, block: Block) -> None:
        assert block.home is not None
        self.blocks = blocks
        self.home = block.home
        self.calculator = blocks.calculator
        self._done: dict[Expr, Expr] = {}
        self._sizes: dict[Expr, tuple[int, int]] = {}
        self._settled: dict[tuple[Expr, bool], bool] = {}
        self._ties: set[Expr] = set()
        self._scales: dict[Expr, float] = {}

    def fill(self, block: Block, node: Expr) -> None:
        block.body = self.shaped(node)
        block.allowed = 1e-12 * max(self._scale(node), _largest(block.values))
        if not (block.shown and block.shown.origin.is_version):
            block.has_tie = not self._ties.isdisjoint(nodes_of(node))

    def _scale(self, node: Expr) -> float:
        """The size of what a value is the difference of, which bounds its rounding."""
        if node not in self._scales:
            parts: tuple[Expr, ...] = ()
            if isinstance(node, Select):
                parts = node.then, node.otherwise
            elif isinstance(node, Op) and node.name in ("neg", "abs", "min", "max"):
                parts = node.operands
            scale = max(map(self._scale, parts), default=0.0)
            if isinstance(node, Op) and node.name in ("add", "sub"):
                scale = max(max(self._scale(p), _largest(self._values(p))) for p in node.operands)
            elif isinstance(node, Reduce) and node.operation == "sum":
                scale = _largest(self._values(node.body))
            self._scales[node] = scale
        return self._scales[node]

    def _axes(self, node: Expr, last: Axis | None = None) -> list[Axis]:
        """The axes of a working. Inside a recurrence it has a cell for each turn."""
        axes, loops = set(node.axes), self.blocks.loops
        for loop in loops.get(self.home.name, ()):
            if any(loop in loops.get(name, ()) for name in names_read(node)):
                axes.add(loop.axes[self.home.name])
        own = [axis for axis in self.home.axes if axis in axes and axis is not last]
        others = sorted(axes - {*own, last}, key=lambda axis: axis.name)
        return [*own, *others, *([last] if last else [])]

    def _values(self, node: Expr, axes: Sequence[Axis] | None = None) -> Array:
        return self.calculator.over(node, tuple(node.axes) if axes is None else axes)

    def _pasted(self, what: str, node: Expr, last: Axis | None = None) -> Block:
        axes = self._axes(node, last)
        self.blocks.make_room(axes, self.home, node.span)
        return self.blocks.working(self.home, what, node.span, axes, self._values(node, axes))

    def _working(self, what: str, node: Expr, last: Axis | None = None) -> Ref:
        block = self._pasted(what, node, last)
        self.fill(block, node)
        return _read(block, node)

    def shaped(self, node: Expr) -> Expr:
        if node not in self._done:
            new = self._shape(node)
            while self._is_too_long(new) and self._cut_one(node):
                new = self._shape(node)
            self._done[node] = new
        return self._done[node]

    def _size(self, node: Expr) -> tuple[int, int]:
        """At most how many characters a formula has, and how many functions within each other."""
        if node not in self._sizes:
            sizes = [self._size(child) for child in node.children()]
            times = _REPEATS.get(node.name, 1) if isinstance(node, Op) else 1
            own = 25 if isinstance(node, Const | Op | Select) else 70
            is_sign = isinstance(node, Op) and node.name in ("add", "sub", "mul", "div")
            depth = max((depth for _, depth in sizes), default=0) + (not is_sign) + (times > 1) * 4
            self._sizes[node] = own + times * sum(length for length, _ in sizes), depth
        return self._sizes[node]

    def _is_too_long(self, node: Expr) -> bool:
        length, depth = self._size(node)
        return length > _LONGEST or depth > _DEEPEST

    def _cut_one(self, node: Expr) -> bool:
        """Move the longest of a node's nearest parts into a block, if it has any."""
        parts, pending = [], list(node.children())
        while pending:
            part = pending.pop()
            if part not in self._done:
                pending += part.children()
            elif self._done[part].children():
                parts.append(part)
        if not parts:
            return False
        is_deep = max(self._size(self._done[part])[1] for part in parts) >= _DEEPEST - 5
        longest = max(parts, key=lambda part: self._size(self._done[part])[is_deep])
        self._done[longest] = self._working("working", longest)
        return True

    def _shape(self, node: Expr) -> Expr:
        match node:
            case Ref():
                return self._reference(node)
            case Op():
                return self._operation(node)
            case Select():
                return self._choice(node)
            case Reduce():
                return self._reduction(node)
            case Position():
                return self._position(node)
            case PathNumber():
                return Const(node.span, float(self.blocks.subject.path))
            case Draw():
                return self._draw("uniform draw", node)
            case Root():
                return self._root(node)
            case Argsort():
                return self._order(node)
        assert isinstance(node, Const | Fault)
        return node

    # What the place of a cell decides

    def _is_settled(self, node: Expr, with_tables: bool) -> bool:
        if (node, with_tables) not in self._settled:
            may_be = isinstance(node, Const | Position | PathNumber | Op | Select | Fault) or (
                with_tables and isinstance(node, Ref) and self.blocks.is_fixed(node.name)
            )
            self._settled[node, with_tables] = may_be and all(
                self._is_settled(child, with_tables) for child in node.children()
            )
        return self._settled[node, with_tables]

    def _settle(self, node: Expr) -> Settled:
        axes = tuple(node.axes)
        return Settled(node.span, axes, self._values(node, axes))

    def _choice(self, node: Select) -> Expr:
        """A test of the year or of a label stays visible. One of the place only picks a formula."""
        if self._is_settled(node.condition, with_tables=False):
            test: Expr = (settled := self._settle(node.condition))
            if (settled.values == 1).all() or (settled.values == 0).all():
                return self.shaped(node.then if settled.values.any() else node.otherwise)
        else:
            test = self.shaped(node.condition)
        return Select(node.span, test, self.shaped(node.then), self.shaped(node.otherwise))

    def _position(self, node: Position) -> Expr:
        is_text = can_be_texts(node.axis.dim)
        listed = self.blocks.listing(node.axis.dim, node.span, by_label=is_text)
        own = Ref(node.span, listed.key, (Shift(node.axis),))
        return Lookup(node.span, own, listed.key) if is_text else own

    # Reading cells

    def _direct(self, node: Ref) -> Ref:
        """A read past any helper that only picks cells, as a function's argument may."""
        helper = self.blocks.written.get(node.name)
        if helper is None or helper.origin.is_version or not isinstance(helper.body, Ref):
            return node
        if helper.name in names_read(helper.body) or self.blocks.is_copy(helper.name):
            return node
        # By way of new axes, since an index may use the very axes that are being replaced.
        body: Expr = helper.body
        fresh = [Axis(axis.name, axis.dim) for axis in helper.axes]
        for axis, index in zip(
            (*helper.axes, *fresh), (*map(Shift, fresh), *node.indices), strict=True
        ):
            body = substituted(body, axis, index)
        assert isinstance(body, Ref)
        return self._direct(body)

    def _reference(self, node: Ref) -> Expr:
        node = self._direct(node)
        if node.name in self.blocks.masks:
            cell = self._cell(replace(node, name=self.blocks.masks[node.name]))
            return Op(node.span, "filled", (cell,))
        table = self.blocks.written.get(node.name)
        if table and table.role == "file" and any(map(_is_path, nodes_of(node))):
            return self._draw("this path's figures", node)
        cell = self._cell(node)
        labels = self.blocks.by_key[cell.name].labels
        return Lookup(node.span, cell, self.blocks.texts_of(labels).key) if labels else cell

    def _cell(self, node: Ref) -> Ref:
        block = self.blocks.of(node.name)
        pairs = zip(node.indices, block.axes, strict=True)
        return Ref(node.span, block.key, tuple(self._index(i, axis.dim) for i, axis in pairs))

    def _index(self, index: Index, dim: Dim) -> Index:
        """A computed index is looked up, since `INDEX` would take 2.5 for 2, and 0 for all."""
        if isinstance(index, Shift):
            return index
        position, span = index.position, index.position.span
        if self._is_settled(position, with_tables=True):
            return Computed(self._settle(position))
        match position:
            case Op(name="sub", operands=(Op(name="snap") as label, Const(value=first))):
                if dim.spacing == 1 and first == dim.labels[0]:
                    listed = self.blocks.listing(dim, span, by_label=True)
                    return Computed(Lookup(span, self.shaped(label), listed.key))
        found = self.shaped(position)
        if isinstance(found, Lookup) and self.blocks.by_key[found.among].height == dim.size:
            return Computed(found)
        return Computed(Lookup(span, found, self.blocks.listing(dim, span, by_label=False).key))

    def _draw(self, what: str, node: Expr) -> Ref:
        """One set of draws is one input, however many equations take it."""
        axes = self._axes(node)
        self.blocks.make_room(axes, self.home, node.span)
        streams = tuple(part.stream for part in nodes_of(node) if isinstance(part, Draw))
        values = self._values(node, axes)
        key = streams or names_read(node), values.shape, values.tobytes()
        if key not in self.blocks.draws:
            self.blocks.draws[key] = self.blocks.working(self.home, what, node.span, axes, values)
            self.blocks.draws[key].nature = "draw"
        return Ref(node.span, self.blocks.draws[key].key, tuple(map(Shift, axes)))

    # Operations

    def _operation(self, node: Op) -> Expr:
        name, span = node.name, node.span
        if name == "normal_quantile" and isinstance(node.operands[0], Draw):
            return self._draw("standard normal draw", node)
        if name == "poisson_quantile":
            block = self._pasted("Poisson draw", node)
            block.nature = "pasted"
            return _read(block, node)
        if name in DATE_FUNCTIONS:
            return self._date_function(node)
        operands = tuple(map(self.shaped, node.operands))
        if name == "pow":
            base, power = (self._values(part, tuple(node.axes)) for part in node.operands)
            if ((base == 0) & (power == 0)).any():
                name = "pow_of_zero"  # Excel has no value for 0^0.
        if not node.forgiving:
            if name == "floor" and are_close(x := self._values(node.operands[0]), x.round()).any():
                self._ties.add(node)
            return Op(span, name, operands)
        if name in COMPARISONS:
            return self._comparison(node, *operands)
        (value,) = node.operands
        if name == "snap":
            rounded = Op(span, "round", (*operands, Const(span, _DIGITS - 1)))
            return operands[0] if self._is_whole(value) else rounded
        if self._is_whole(value) and not self._rests_on(value, ("mul", "div")):
            return Op(span, name, operands)
        axes = tuple(node.axes)
        plain = getattr(np, name)(np.round(self._values(value, axes), int(_DIGITS)))
        is_same = np.array_equal(plain, self._values(node, axes), equal_nan=True)
        if is_same and not self._may_cancel(node):
            return Op(span, name, (Op(span, "round", (*operands, Const(span, _DIGITS))),))
        margin = Op(span, "tolerance", operands)
        return Op(span, name, (Op(span, "add" if name == "floor" else "sub", (*operands, margin)),))

    def _date_function(self, node: Op) -> Expr:
        """Excel's own, unless a date is beyond it. Then the days are counted."""
        counted, *arguments = node.operands
        dates = {"date": [counted], "add_months": [counted, arguments[0]]}.get(node.name, arguments)
        first, last = _EXCEL_DATES
        if any(
            ((days := self._values(date)) < first).any() or (days > last).any() for date in dates
        ):
            return self.shaped(counted)
        return Op(node.span, node.name, tuple(map(self.shaped, arguments)))

    def _rests_on(self, node: Expr, names: tuple[str, ...]) -> bool:
        """Whether a value comes by way of some operations, since the last rounding or stock."""
        pending, seen = [node], set()
        while pending:
            if (part := pending.pop()) in seen:
                continue
            seen.add(part)
            match part:
                case Op() if part.name in names:
                    return True
                case Op() if part.name not in (*_MAKE_WHOLE, *DATE_FUNCTIONS):
                    pending += part.operands
                case Select():
                    pending += part.then, part.otherwise
                case Reduce():
                    pending.append(part.body)
                case Ref() if (read := self.blocks.written.get(part.name)) and read.body:
                    pending += [read.body] * (read.role != "stock")
        return False

    def _may_cancel(self, node: Op) -> bool:
        """A difference such as 100.5% - 1 is off by more than the 15 digits that Excel forgives."""
        sides = node.operands
        return not all(map(self._is_whole, sides)) and any(
            self._rests_on(s, ("sub",)) for s in sides
        )

    def _comparison(self, node: Op, left: Expr, right: Expr) -> Expr:
        """A plain one, unless the forgiving of rounding decides it, or may after a change."""
        name, span, axes = node.name, node.span, tuple(node.axes)
        is_tie = are_close(*(self._values(side, axes) for side in node.operands)).any()
        is_zero = any(isinstance(side, Const) and side.value == 0 for side in node.operands)
        if not is_tie and (is_zero or not self._may_cancel(node)):
            return Op(span, name, (left, right))
        gap, margin = Op(span, "sub", (left, right)), Op(span, "tolerance", (right,))
        if name in ("eq", "ne"):
            return Op(span, "le" if name == "eq" else "gt", (Op(span, "abs", (gap,)), margin))
        return Op(span, name, (gap, margin if name in ("le", "gt") else Op(span, "neg", (margin,))))

    def _is_whole(self, node: Expr) -> bool:
        """Whether it only adds and multiplies what holds whole numbers."""
        if isinstance(node, Select):
            return self._is_whole(node.then) and self._is_whole(node.otherwise)
        if isinstance(node, Op) and node.name not in (*_MAKE_WHOLE, *DATE_FUNCTIONS):
            is_small = node.depth < 12
            return is_small and node.name in _KEEP_WHOLE and all(map(self._is_whole, node.operands))
        return not (self._values(node) % 1 > 0).any()

    # Along a dimension

    def _direction(self, node: Expr, axis: Axis) -> str | None:
        """Which way the cells run that a plain read takes along an axis, if they are a range."""
        if not isinstance(node, Ref):
            return None
        node = self._direct(node)
        if node.name in self.blocks.masks or any(map(_is_path, nodes_of(node))):
            return None
        block, found = self.blocks.of(node.name), []
        for index, own in zip(node.indices, block.axes, strict=True):
            if index == Shift(axis):
                found.append("down" if own is block.row_axis else block.strides[own] == 1)
            elif isinstance(index, Shift):
                if index.axis is axis:
                    return None
            elif axis in index.position.axes or not self._is_settled(index.position, True):
                return None
        if block.labels or len(found) != 1 or not found[0]:
            return None
        return "down" if found[0] == "down" else "across"

    def _reduction(self, node: Reduce) -> Expr:
        span, axis, body = node.span, node.axis, node.body
        if node.where is not None:
            chosen = Select(span, node.where, body, Omitted(span, "", ()))
            terms = self._working("terms", chosen, axis)
            return Reduce(span, node.operation, axis, terms, terms)
        if axis not in body.axes and node.operation == "sum":
            count = Const(span, float(axis.dim.size))
            is_one = isinstance(body, Const) and body.value == 1
            return count if is_one else Op(span, "mul", (count, self.shaped(body)))
        factors = list(_factors(body)) if node.operation == "sum" else [body]
        ways = {self._direction(factor, axis) for factor in factors}
        if len(ways) == 1 and None not in ways and len(factors) < 10:
            return Reduce(span, node.operation, axis, Op(span, "each", self._cells(factors)))
        return Reduce(span, node.operation, axis, self._working("terms", body, axis))

    def _cells(self, reads: Iterable[Expr]) -> tuple[Expr, ...]:
        return tuple(self._cell(self._direct(read)) for read in reads if isinstance(read, Ref))

    def _order(self, node: Argsort) -> Expr:
        keys = self._working("keys to sort by", node.body, node.axis)
        block = self.blocks.by_key[keys.name]
        order = block.values.argsort(axis=-1, kind="stable").argsort(axis=-1, kind="stable")
        values = np.where(np.isnan(block.values).any(axis=-1, keepdims=True), np.nan, order)
        ranks = self.blocks.working(self.home, "ranks, from 0", node.span, block.axes, values)
        ranks.body = Rank(node.span, node.axis, keys)
        return Argsort(node.span, node.axis, _read(ranks, node), self.shaped(node.place))

    def _root(self, node: Root) -> Expr:
        """The root is pasted, and its equation is worked out at that value."""
        block = self._pasted(f"root {node.axis.name}", node)
        block.nature = "root"
        root, span = _read(block, node), node.span

        def at(value: Expr) -> Expr:
            def put(part: Expr, _: Expr) -> Expr:
                return value if isinstance(part, Unknown) and part.axis is node.axis else part

            return rewrite(node.body, put)

        residual = self.blocks.by_key[self._working("its equation, as a gap", at(root)).name]
        size = Op(span, "max", (Op(span, "abs", (root,)), Const(span, 1e-3)))
        beside = at(Op(span, "add", (root, Op(span, "mul", (size, Const(span, 1e-9))))))
        moved = _largest(self._values(beside, residual.axes) - residual.values)
        residual.nature = "residual"
        residual.allowed = max(residual.allowed, moved, 2 * _largest(residual.values))
        return root


def _is_path(node: Expr) -> bool:
    return isinstance(node, PathNumber)


def _factors(node: Expr) -> Iterable[Expr]:
    if isinstance(node, Op) and node.name == "mul" and node.depth < 10:
        for operand in node.operands:
            yield from _factors(operand)
    else:
        yield node
