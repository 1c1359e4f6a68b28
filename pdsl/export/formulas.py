"""The formula of one cell, in Excel's words."""

from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

from pdsl.export.blocks import Block, Lookup, Omitted, Rank, Settled
from pdsl.export.layout import NAME_ROW, Layout, address
from pdsl.ir.dates import iso_text
from pdsl.ir.nodes import (
    NEVER,
    Argsort,
    Axis,
    Const,
    Expr,
    Fault,
    Op,
    Reduce,
    Ref,
    Select,
    Shift,
)

Cell = Mapping[Axis, int]

# How tightly a formula binds. A minus sign counts as a sum, since Excel reads -2^2 as 4.
_TEST, _SUM, _PRODUCT, _POWER, _ATOM = range(5)
_SIGNS = {
    "add": ("+", _SUM),
    "sub": ("-", _SUM),
    "mul": ("*", _PRODUCT),
    "div": ("/", _PRODUCT),
}
_TESTS = {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=", "ne": "<>"}
_FUNCTIONS = {
    "min": "MIN({0},{1})",
    "max": "MAX({0},{1})",
    "abs": "ABS({0})",
    "sqrt": "SQRT({0})",
    "floor": "INT({0})",
    "round": "ROUND({0},{1})",
    "exp": "EXP({0})",
    "ln": "LN({0})",
    "log10": "LOG10({0})",
    "ln_gamma": "GAMMALN({0})",
    "normal_cdf": "NORMSDIST({0})",
    "normal_quantile": "NORMSINV({0})",
    "gamma_quantile": "GAMMAINV({0},{1},1)",
    "binomial_quantile": "CRITBINOM({1},{2},{0})",
    "tolerance": "MIN(ABS({0})*2^(-44),2^(-10))",
    "year_of": "YEAR({0})",
    "month_of": "MONTH({0})",
    "day_of": "DAY({0})",
    "month_count": "(12*YEAR({0})+MONTH({0})-1)",
    "add_months": "EDATE({0},{1})",
    "date": "IF({0}<1901,NA(),DATE({0},{1},{2}))",  # DATE would take 1850 for 3750.
}
_WITH_ATOMS = {
    "ceil": "(-INT(-{0}))",
    "pow_of_zero": "IF({1}=0,1,{0}^{1})",
    # T.INV cuts the degrees of freedom to a whole number.
    "student_quantile": "IF({1}=INT({1}),_xlfn.T.INV({0},{1}),"
    "SIGN({0}-0.5)*SQRT({1}*(1/BETAINV(2*MIN({0},1-{0}),{1}/2,0.5)-1)))",
}
_LONGEST_NAME = 60


class Formula(NamedTuple):
    """With `is_logical` it gives TRUE or FALSE, which Excel does not take for 1 or 0."""

    text: str
    level: int = _ATOM
    is_logical: bool = False

    def number(self, level: int = _TEST) -> str:
        """Its text as a number, in brackets unless it binds at least as tightly as `level`."""
        if self.is_logical:
            return {"TRUE": "1", "FALSE": "0"}.get(self.text) or f"IF({self.text},1,0)"
        return self.text if self.level >= level else f"({self.text})"


_NO_VALUE = Formula("NA()")
_TRUE, _FALSE = Formula("TRUE", is_logical=True), Formula("FALSE", is_logical=True)


@cache
def _number(value: float, written: str) -> Formula:
    """A number as the model has it, where Excel reads that as the same number."""
    text = repr(abs(value)).removesuffix(".0").upper()
    digits = written.removesuffix("%").lstrip("-")
    if written.endswith("%") and digits.replace(".", "", 1).isdecimal() and digits.isascii():
        text = f"{digits}%" if float(digits) / 100 == abs(value) else text
    elif value.is_integer() and 61 <= value < 2_958_466 and written == iso_text(value):
        return Formula("DATE({},{},{})".format(*map(int, written.split("-"))))
    elif len(text) > 16 and 1e-6 < abs(value) < 1 and 1 / round(1 / value) == value:
        return Formula(f"(1/{round(1 / value)})")  # Excel keeps 15 digits of what is typed.
    elif 0 < abs(value) < 2.3e-308:
        text = "0"
    return Formula(f"-{text}", _SUM) if value < 0 else Formula(text)


class Writer:
    """It writes the formulas of one block."""

    def __init__(self, layout: Layout, block: Block) -> None:
        self.layout = layout
        self.block = block
        self.blocks = layout.blocks
        self.spot = layout.spots[block]
        self._columns = frozenset(block.column_axes)
        self._own_labels: dict[Ref, tuple[Axis, int] | None] = {}

    def formula(self, row: int, column: int) -> str:
        assert self.block.body is not None
        body, cell = self.block.body, self.block.cell(row, column)
        if self.block.labels:
            return "=" + self._label(body, cell, self.blocks.texts_of(self.block.labels))
        return "=" + self._of(body, cell).number()

    def _of(self, node: Expr, cell: Cell) -> Formula:
        match node:
            case Ref():
                return self._read(node, cell)
            case Op():
                return self._operation(node, cell)
            case Const():
                if node.is_condition:
                    return _TRUE if node.value else _FALSE
                if node.value == NEVER:
                    return Formula(self.layout.never)
                return _number(node.value, node.span.text[:30])
            case Select():
                return self._choice(node, cell)
            case Settled():
                return {1.0: _TRUE, 0.0: _FALSE}.get(node.at(cell), _NO_VALUE)
            case Lookup():
                return Formula(f"{self._match(node, cell)}-1", _SUM)
            case Reduce():
                return self._reduction(node, cell)
            case Argsort():
                assert isinstance(node.body, Ref)
                ranks = self._read(node.body, cell, node.axis).text
                return Formula(f"MATCH({self._of(node.place, cell).number()},{ranks},0)-1", _SUM)
            case Rank():
                own, keys = self._read(node.key, cell), self._read(node.key, cell, node.axis)
                so_far = self._read(node.key, cell, node.axis, cell[node.axis])
                below, tied = f"--({keys.text}<{own.text})", f"--({so_far.text}={own.text})"
                return Formula(f"SUMPRODUCT({below})+SUMPRODUCT({tied})-1", _SUM)
        assert isinstance(node, Fault)
        return Formula('""') if isinstance(node, Omitted) else _NO_VALUE

    def _operation(self, node: Op, cell: Cell) -> Formula:
        name = node.name
        if name in ("eq", "ne") and (texts := self._texts_compared(node, cell)):
            return Formula(_TESTS[name].join(texts), _TEST, True)
        first, *others = parts = [self._of(operand, cell) for operand in node.operands]
        if name in _SIGNS:
            sign, level = _SIGNS[name]
            return Formula(first.number(level) + sign + others[0].number(level + 1), level)
        if name in _TESTS:
            return Formula(_TESTS[name].join(part.number(_SUM) for part in parts), _TEST, True)
        if name == "pow":
            return Formula("^".join(part.number(_ATOM) for part in parts), _POWER)
        if name == "neg":
            return Formula("-" + first.number(_ATOM), _SUM)
        if name == "not":
            return Formula(f"NOT({first.text})", is_logical=True)
        if name == "filled":
            return Formula(f'{first.text}<>""', _TEST, True)
        if name in _WITH_ATOMS:
            return Formula(_WITH_ATOMS[name].format(*(part.number(_ATOM) for part in parts)))
        return Formula(_FUNCTIONS[name].format(*(part.number() for part in parts)))

    def _choice(self, node: Select, cell: Cell) -> Formula:
        test = self._of(node.condition, cell)
        if test in (_TRUE, _FALSE):
            return self._of(node.then if test == _TRUE else node.otherwise, cell)
        then, otherwise = self._of(node.then, cell), self._of(node.otherwise, cell)
        # AND and OR work out both sides, so the second must be one that cannot fail.
        for function, constant, other, part in (
            ("AND", otherwise == _FALSE, then, node.then),
            ("OR", then == _TRUE, otherwise, node.otherwise),
        ):
            if constant and other.is_logical and self._is_safe(part) and "NA()" not in other.text:
                return Formula(f"{function}({test.text},{other.text})", is_logical=True)
        if then.is_logical and otherwise.is_logical:
            return Formula(f"IF({test.text},{then.text},{otherwise.text})", is_logical=True)
        return Formula(f"IF({test.text},{then.number()},{otherwise.number()})")

    def _is_safe(self, node: Expr) -> bool:
        if isinstance(node, Ref):
            block = self.blocks.by_key[node.name]
            is_sound = block.body is None or (block.shown is not None and block.shown.checked)
            return is_sound and all(isinstance(part, Settled) for part in node.children())
        is_total = isinstance(node, Const | Settled | Select | Lookup) or (
            isinstance(node, Op) and node.name in (*_TESTS, "add", "sub", "mul", "neg", "not")
        )
        return is_total and all(map(self._is_safe, node.children()))

    def _reduction(self, node: Reduce, cell: Cell) -> Formula:
        reads = node.body.operands if isinstance(node.body, Op) else (node.body,)
        ranges = [self._read(r, cell, node.axis).text for r in reads if isinstance(r, Ref)]
        if _NO_VALUE.text in ranges:
            return _NO_VALUE
        function = "SUMPRODUCT" if ranges[1:] else node.operation.upper()
        text = f"{function}({','.join(ranges)})"
        if node.where is None or node.operation == "sum":
            return Formula(text)
        if node.operation == "product":
            return Formula(f"PRODUCT(1,{ranges[0]})")  # Of no numbers at all, Excel's is 0.
        return Formula(f"IF(COUNT({ranges[0]})>0,{text},NA())")

    # Labels

    def _texts_compared(self, node: Op, cell: Cell) -> list[str] | None:
        """Both sides of a comparison of labels, as texts."""
        for side in node.operands:
            listed = self.blocks.by_key[side.among] if isinstance(side, Lookup) else None
            if listed and listed.labels and all(self._is_text(x, listed) for x in node.operands):
                return [self._label(each, cell, listed) for each in node.operands]
        return None

    def _is_text(self, node: Expr, listed: Block) -> bool:
        if isinstance(node, Const):
            return node.value.is_integer() and 0 <= node.value < listed.height
        return isinstance(node, Lookup) and node.among == listed.key

    def _label(self, node: Expr, cell: Cell, listed: Block) -> str:
        """The text of the label at a position."""
        assert listed.labels is not None
        if isinstance(node, Const) and self._is_text(node, listed):
            return f'"{listed.labels.labels[int(node.value)]}"'
        if isinstance(node, Lookup) and self._is_text(node, listed):
            return self._of(node.value, cell).text
        if isinstance(node, Fault):
            return _NO_VALUE.text
        if isinstance(node, Select):
            test = self._of(node.condition, cell)
            if test in (_TRUE, _FALSE):
                return self._label(node.then if test == _TRUE else node.otherwise, cell, listed)
            then, otherwise = (self._label(part, cell, listed) for part in node.children()[1:])
            return f"IF({test.text},{then},{otherwise})"
        return f"INDEX({self._list(listed)},{self._of(node, cell).number(_SUM)}+1)"

    def _list(self, listed: Block, low: int = 0, high: int | None = None) -> str:
        spot, last = self.layout.spots[listed], listed.height - 1
        high = last if high is None else high
        if (low, high) == (0, last) and (name := self._name(listed)):
            return name
        ends = (address(spot.top + at, spot.left) for at in (low, high))
        return spot.page.prefix + ":".join(ends)

    def _match(self, node: Lookup, cell: Cell, low: int = 0, high: int | None = None) -> str:
        listed = self._list(self.blocks.by_key[node.among], low, high)
        return f"MATCH({self._of(node.value, cell).number()},{listed},0)"

    # Reading cells

    def _name(self, block: Block) -> str | None:
        name = self.layout.spots[block].name
        return name if name and len(name) <= _LONGEST_NAME and name.isascii() else None

    def _read(
        self, node: Ref, cell: Cell, along: Axis | None = None, until: int | None = None
    ) -> Formula:
        """A cell, or the range `along` an axis. A lookup takes the range that it may land in."""
        target = self.blocks.by_key[node.name]
        if not target.axes and (name := self._name(target)):
            return Formula(name)
        if target.nature == "fixed" and not along and (own := self._own_label(node, target, cell)):
            return Formula(own)
        spans: dict[Axis, tuple[int, int]] = {}
        lookups: dict[Axis, Lookup] = {}
        row_mark = column_mark = "$"
        for index, axis in zip(node.indices, target.axes, strict=True):
            uses: frozenset[Axis] = frozenset()
            if isinstance(index, Shift) and index.axis is along:
                spans[axis] = 0, axis.dim.size - 1 if until is None else until
                continue
            if isinstance(index, Shift):
                at, uses = float(cell[index.axis] + index.offset), frozenset({index.axis})
            elif isinstance(index.position, Settled):
                at, uses = index.position.at(cell), index.position.axes
            else:
                assert isinstance(index.position, Lookup)
                spans[axis], lookups[axis] = (0, axis.dim.size - 1), index.position
                continue
            if not (at.is_integer() and 0 <= at < axis.dim.size):
                return _NO_VALUE
            spans[axis] = int(at), int(at)
            if axis is target.row_axis:
                row_mark = "" if self.block.row_axis in uses else row_mark
            elif uses & self._columns:
                column_mark = ""
        if not self._keep_behind(target, spans, cell):
            return _NO_VALUE
        is_plain = not (self._columns or target.column_axes or row_mark)
        text = self._range(target, spans, row_mark, "" if is_plain else column_mark)
        return Formula(self._looked_up(text, target, spans, lookups, cell) if lookups else text)

    def _range(
        self, target: Block, spans: Mapping[Axis, tuple[int, int]], row_mark: str, column_mark: str
    ) -> str:
        spot, ends = self.layout.spots[target], []
        for end in (0, 1):
            row = spot.top + (spans[target.row_axis][end] if target.row_axis else 0)
            column = spot.left + sum(spans[a][end] * by for a, by in target.strides.items())
            ends.append(address(row, column, row_mark, column_mark))
        prefix = "" if spot.page is self.spot.page else spot.page.prefix
        return prefix + (ends[0] if ends[0] == ends[1] else ":".join(ends))

    def _looked_up(
        self,
        cells: str,
        target: Block,
        spans: Mapping[Axis, tuple[int, int]],
        lookups: Mapping[Axis, Lookup],
        cell: Cell,
    ) -> str:
        found = {axis: self._match(node, cell, *spans[axis]) for axis, node in lookups.items()}
        row = found.pop(target.row_axis, "1") if target.row_axis else "1"
        if not found:
            return f"INDEX({cells},{row})"
        steps = [f"({at}-1)*{target.strides[axis]}" for axis, at in found.items()]
        axis, at = found.popitem()
        steps[-1] = at if target.strides[axis] == 1 else f"{steps[-1]}+1"
        return f"INDEX({cells},{row},{'+'.join(steps)})"

    def _keep_behind(self, target: Block, spans: dict[Axis, tuple[int, int]], cell: Cell) -> bool:
        """Cut a read in a recurrence to the cells that come before the reader's own.

        The model uses no others, but Excel would see a circle. False if none is left.
        """
        home, loops = self.block.home, self.blocks.loops
        if home is None or not loops.get(target.key):
            return True
        shared = [loop for loop in loops.get(home.name, ()) if loop in loops[target.key]]
        for loop in shared:
            if (own := cell.get(loop.axes[home.name])) is None:
                return True
            axis, turns = loop.axes[target.key], self.blocks.turns
            gap = loop is shared[-1] and turns[target.key] >= turns[home.name]
            low, high = spans[axis]
            low, high = (
                (max(low, own + gap), high) if loop.descending else (low, min(high, own - gap))
            )
            spans[axis] = low, high
            if (low, high) != (own, own):
                return low <= high
        return True

    def _own_label(self, node: Ref, table: Block, cell: Cell) -> str | None:
        """The year or the label that heads the reader's own row or column, if that is the value."""
        if node not in self._own_labels:
            self._own_labels[node] = self._find_label(node, table)
        if (found := self._own_labels[node]) is None:
            return None
        axis, at = found
        if axis is self.block.row_axis:
            return address(self.spot.top + cell[axis], at, "", "$")
        column = sum(cell[each] * by for each, by in self.block.strides.items())
        return address(NAME_ROW + 1 + at, self.spot.left + column, "$", "")

    def _find_label(self, node: Ref, table: Block) -> tuple[Axis, int] | None:
        values = table.labels.labels if table.labels else tuple(table.values.ravel().tolist())
        for axis in self.block.axes:
            if node.indices == (Shift(axis),):
                margins = [labels for _, labels in self.spot.page.margins]
                if axis is self.block.row_axis:
                    return (axis, margins.index(values)) if values in margins else None
                if values == axis.dim.labels:
                    return axis, self.block.column_axes.index(axis)
        return None
