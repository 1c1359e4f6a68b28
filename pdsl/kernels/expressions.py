"""Turns the expressions of one equation into terms, passing on poison where IEEE would drop it."""

from typing import NamedTuple

from pdsl.ir.nodes import (
    COMPARISONS,
    Argsort,
    Axis,
    Computed,
    Const,
    Dim,
    Draw,
    Expr,
    Fault,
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
from pdsl.kernels.cells import Cells, Counter, Counters
from pdsl.kernels.equations import Equation, Fold
from pdsl.kernels.storage import Storage, is_first, reads_variable
from pdsl.kernels.terms import ATOM, COMPARISON, PRODUCT, SUM, Block, Term, Terms

PATHS = 1
"""The bit of the loop over blocks of paths."""

STARTS = {"sum": "0.0", "product": "1.0", "min": "INFINITY", "max": "-INFINITY", "pick": "POISON"}

_INFIX = {"add": ("+", SUM), "sub": ("-", SUM), "mul": ("*", PRODUCT), "div": ("/", PRODUCT)}
_USUAL_TRIALS = 15
_KEEP_FINITE = ("abs", "floor", "ceil")
_EXTREMES = {"min": "minimum", "max": "maximum"}


class _Condition(NamedTuple):
    """A truth value or mask, which counts only if all of `doubts` are finite."""

    test: Term
    doubts: tuple[Term, ...]


class Translator:
    def __init__(self, equation: Equation, counters: Counters, cells: Cells) -> None:
        self.terms = Terms(cells.names)
        self._equation = equation
        self._counters = counters
        self._cells = cells
        self._preamble = cells.preamble
        self._known: dict[tuple[object, ...], Term] = {}
        self._last_bit = max([PATHS, *(counter.bit for counter in counters.values())])

    def equation(self) -> Term:
        """The new value of the equation's variable."""
        equation, cells, wide = self._equation, self._cells, self._cells.stage.per_path
        body = self._value(equation.body, self._counters)
        if equation.fold is None:
            return self.terms.widened(body, wide)
        loops = self._loops_shared_with(equation)
        if cells.storage[equation].place == "variable":
            total = self.terms.name(cells.variables[equation], wide, False, loops)
        else:
            counter = self._counters[equation.fold.axis]
            total = self.terms.choice(
                self.terms.call(f"{counter.name} == 0", loops=loops),
                self.terms.name(STARTS[equation.fold.operation], finite=False),
                self.terms.call(cells.own_cell(equation, self._counters), wide=wide, loops=loops),
            )
        where = (
            self._condition(equation.fold.where, self._counters) if equation.fold.where else None
        )
        return self._folded(equation.fold, total, body, where)

    def _value(self, node: Expr, counters: Counters) -> Term:
        key = (node, *[counters[axis] for axis in node.axes])
        if key not in self._known:
            self._known[key] = self._translate(node, counters)
        return self._known[key]

    def _translate(self, node: Expr, counters: Counters) -> Term:
        terms = self.terms
        match node:
            case Ref():
                return self._read(node, counters)
            case Const():
                text = repr(float(node.value)) if node.fixed else self._preamble.constant(node)
                return terms.name(text)
            case Op() if node.name in COMPARISONS or node.name == "not":
                condition = self._condition(node, counters)
                return self._choice(condition, terms.name("1.0"), terms.name("0.0"))
            case Op():
                return self._operation(node.name, [self._value(x, counters) for x in node.operands])
            case Select():
                return self._select(node, counters)
            case Position():
                counter = counters[node.axis]
                return terms.call(f"number({counter.name})", finite=True, loops=counter.bit)
            case Reduce():
                return self._reduce(node, counters)
            case Root():
                return self._root(node, counters)
            case Unknown():
                search, wide = counters[node.axis], self._cells.stage.per_path
                return terms.call(f"trial({search.name})", wide=wide, loops=search.bit)
            case Argsort():
                return self._order(node, counters)
            case Draw():
                date, cell = self._value(node.date, counters), self._value(node.cell, counters)
                template = f"draw({self._preamble.key(node.stream)}, path, {{}}, {{}})"
                uniform = terms.call(template, date, cell, finite=True, wide=True, loops=PATHS)
                return self._poisoned(uniform, date, cell)
            case PathNumber():
                return terms.call("path_numbers(path)", finite=True, wide=True, loops=PATHS)
            case Fault():
                return terms.name("POISON", finite=False)
        raise TypeError(node)

    def _poisoned(self, value: Term, *doubts: Term) -> Term:
        doubts = tuple(dict.fromkeys(doubt for doubt in doubts if not doubt.finite))
        if not doubts:
            return value
        return self.terms.call(f"poisoned_by({{}}{', {}' * len(doubts)})", value, *doubts)

    def _operation(self, name: str, operands: list[Term]) -> Term:
        terms, finite = self.terms, all(operand.finite for operand in operands)
        if name in _INFIX:
            sign, binds = _INFIX[name]
            result = terms.infix(operands[0], sign, operands[1], binds)
            return self._poisoned(result, operands[1]) if name == "div" else result
        if name == "neg":
            return terms.call("-{}", *operands, finite=finite, binds=PRODUCT, needs=(ATOM,))
        if name in _KEEP_FINITE:
            return terms.call(f"{name}({{}})", *operands, finite=finite)
        if name in _EXTREMES:
            extreme = terms.call(f"{_EXTREMES[name]}({{}}, {{}})", *operands, finite=finite)
            return self._poisoned(extreme, *operands)
        return terms.call(f"{name}({', '.join(['{}'] * len(operands))})", *operands)

    def _condition(self, node: Expr, counters: Counters) -> _Condition:
        terms = self.terms
        if isinstance(node, Op) and node.name in COMPARISONS:
            sign = COMPARISONS[node.name]
            match node.operands:
                case Position(axis=axis), Const(value=0 | 1 as edge, fixed=True):
                    counter = counters[axis]
                    test = terms.call(f"{counter.name} {sign} {edge:.0f}", loops=counter.bit)
                    return _Condition(test, ())
                case PathNumber(), Const(value=0, fixed=True) if sign == "<":
                    # The central path has a block to itself.
                    return _Condition(terms.call("path < 0", loops=PATHS), ())
            left, right = (self._value(operand, counters) for operand in node.operands)
        elif isinstance(node, Op) and node.name == "not":
            sign, left, right = "==", self._value(node.operands[0], counters), terms.name("0.0")
        else:
            sign, left, right = "!=", self._value(node, counters), terms.name("0.0")
        return _Condition(terms.infix(left, sign, right, COMPARISON), (left, right))

    def _choice(self, condition: _Condition, then: Term, otherwise: Term) -> Term:
        return self._poisoned(self.terms.choice(condition.test, then, otherwise), *condition.doubts)

    def _select(self, node: Select, counters: Counters) -> Term:
        if_true = if_false = counters
        match node.condition:
            case Op(name="eq", operands=(Position(axis=axis), Const(value=0, fixed=True))):
                if_false = {**counters, axis: counters[axis]._replace(started=True)}
            case Op(name="ge", operands=(Position(axis=axis), Const(value=1, fixed=True))):
                if_true = {**counters, axis: counters[axis]._replace(started=True)}
        condition = self._condition(node.condition, counters)
        then, otherwise = self._value(node.then, if_true), self._value(node.otherwise, if_false)
        return self._choice(condition, then, otherwise)

    def _counter(self, text: str) -> Counter:
        self._last_bit <<= 1
        return Counter(self._cells.names.fresh(text), self._last_bit)

    def _loop_over(self, dim: Dim) -> tuple[Counter, Block]:
        counter = self._counter(f"j_{dim.name}")
        header = f"for {counter.name} in range({self._preamble.size(dim)}):"
        return counter, Block(header, None, counter.bit, dim.size)

    def _root(self, node: Root, counters: Counters) -> Term:
        terms, wide = self.terms, self._cells.stage.per_path
        counter = self._counter(f"{node.axis.name}_search")
        low, high = self._value(node.low, counters), self._value(node.high, counters)
        start = terms.call("bracket({}, {})", terms.widened(low, wide), high)
        body = terms.widened(self._value(node.body, {**counters, node.axis: counter}), wide)
        search = terms.name(counter.name, wide, False, counter.bit)
        loop = Block(f"while searching({counter.name}):", None, counter.bit, _USUAL_TRIALS)
        step = terms.call("advanced({}, {})", search, body)
        return terms.call("root_of({})", terms.fold(loop, search, start, step))

    def _order(self, node: Argsort, counters: Counters) -> Term:
        size, place = self._preamble.size(node.axis.dim), self._value(node.place, counters)
        line = (node.axis, node.body, *[counters[axis] for axis in node.body.axes - {node.axis}])
        if line not in self._known:
            self._known[line] = self._sorted(node, counters)
        return self.terms.call(f"gather({{}}, {size}, {{}})", self._known[line], place)

    def _sorted(self, node: Argsort, counters: Counters) -> Term:
        terms, wide, dim = self.terms, self._cells.stage.per_path, node.axis.dim
        counter, loop = self._loop_over(dim)
        key = terms.widened(self._value(node.body, {**counters, node.axis: counter}), wide)
        keys = terms.name(self._cells.names.fresh("keys"), wide, False, counter.bit)
        cells = dim.size * (2 if wide else 5)  # with the room that the sort needs
        room = self._preamble.workspace(keys.template, cells, self._equation.quantity)
        step = terms.call(f"with_key({{}}, {counter.name}, {{}})", keys, key)
        filled = terms.fold(loop, keys, terms.name(room, wide), step)
        return terms.call(f"sorted_order({{}}, {self._preamble.size(dim)})", filled)

    def _reduce(self, node: Reduce, counters: Counters) -> Term:
        names = self._cells.names
        counter, loop = self._loop_over(node.axis.dim)
        inner = {**counters, node.axis: counter}
        body = self._value(node.body, inner)
        where = self._condition(node.where, inner) if node.where else None
        wide = body.wide or (where is not None and where.test.wide)
        total = self.terms.name(names.fresh(node.operation), wide, False, counter.bit)
        step = self._folded(Fold(node.operation, node.axis, node.where), total, body, where)
        start = self.terms.name(STARTS[node.operation], finite=False)
        return self.terms.fold(loop, total, start, step)

    def _folded(self, fold: Fold, total: Term, body: Term, where: _Condition | None) -> Term:
        if fold.operation in _EXTREMES:
            # The total starts infinite, and once it is NaN it stays so.
            extreme = self.terms.call(f"{_EXTREMES[fold.operation]}({{}}, {{}})", total, body)
            step = self._poisoned(extreme, body)
        elif fold.operation == "pick":
            step = body
        else:
            step = self._operation("add" if fold.operation == "sum" else "mul", [total, body])
        return self._choice(where, step, total) if where else step

    def _loops_shared_with(self, target: Equation) -> int:
        """The loops during which the target's values change."""
        shared = (a for a, nest in self._equation.loops.items() if nest in target.loops.values())
        return PATHS | sum(self._counters[axis].bit for axis in shared)

    def _read(self, node: Ref, counters: Counters) -> Term:
        cells, read = self._cells, self._equation.reads.get(node)
        if read is None:
            table = cells.tables[node.name]
            array = self.terms.name(self._preamble.table(table), finite=table.checked)
            if table.per_path:
                size = self._preamble.integer(("size", table), f"{table.name}_size", table.size)
                own = f"own_part({array.template}, path, {size})"
                array = self.terms.name(own, True, table.checked, PATHS)
            if not table.axes:
                return array
            return self._cell(array, node, table.axes, Storage("memory", table.axes), counters)
        target, storage = read.target, cells.storage[read.target]
        is_variable = storage.place == "variable" or reads_variable(read)
        if is_variable:
            text = cells.variables[target]
        else:
            text = cells.carried(target) if storage.place == "carried" else cells.array(target)
        loops = self._loops_shared_with(target)
        source = self.terms.name(text, cells.stage.per_path, target in cells.finite, loops)
        return source if is_variable else self._cell(source, node, target.axes, storage, counters)

    def _cell(
        self, source: Term, node: Ref, axes: tuple[Axis, ...], storage: Storage, counters: Counters
    ) -> Term:
        """A read of an array or a carried value, which stays inside it whatever the indices."""
        positions: list[str] = []
        sizes: list[str] = []
        computed: list[Term] = []
        limits: list[Term] = []
        loops = source.loops
        for axis in storage.axes:
            index = node.indices[axes.index(axis)]
            is_ring = storage.history and not positions
            sizes.append(self._preamble.size(axis.dim))
            if is_first(index):
                positions.append("0")
                continue
            if isinstance(index, Computed):
                computed.append(self._value(index.position, counters))
                position = f"cell({{}}, {sizes[0]})" if is_ring else "{}"
            else:
                loops |= counters[index.axis].bit
                position = self._shifted(node, axis, index, counters[index.axis], limits)
                if index.offset and not is_ring:
                    position = f"inside({position}, {self._preamble.size(axis.dim)})"
            if is_ring:
                position = self._cells.in_ring(self._equation.reads[node].target, position)
                sizes[0] = f"{sizes[0]} + 1"  # The first position has a place of its own.
            positions.append(position)
        value = source
        if storage.place == "memory":
            array, finite = source.template, source.finite and not computed
            template = f"{array}[{self._cells.offset(storage.axes, positions)}]"
            if computed:
                indices = ", ".join(map(", ".join, zip(sizes, positions, strict=True)))
                template = f"gather({array}, {indices})"
            value = self.terms.call(
                template, *computed, finite=finite, wide=source.wide, loops=loops
            )
        for limit in limits:
            value = self.terms.call("only_if({}, {})", limit, value)
        return value

    def _shifted(
        self, node: Ref, axis: Axis, index: Shift, counter: Counter, limits: list[Term]
    ) -> str:
        """The position, adding to `limits` the test that it lies in the dimension."""
        if index.axis.dim.size != axis.dim.size:
            raise ValueError(f"{index.axis} cannot index {axis}")
        if not index.offset:
            return counter.name
        distance = "1"
        if abs(index.offset) > 1:
            clipped = min(abs(index.offset), axis.dim.size)
            distance = self._preamble.integer((node, axis), "distance", clipped)
        if index.offset > 0:
            position = f"{counter.name} + {distance}"
            test = f"{position} < {self._preamble.size(axis.dim)}"
        else:
            position, test = f"{counter.name} - {distance}", f"{counter.name} >= {distance}"
        if not (counter.started and index.offset == -1):
            limits.append(self.terms.call(test, loops=counter.bit))
        return position
