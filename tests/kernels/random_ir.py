"""Random stages that mix recurrences, reductions and computed indices over several axes."""

import random

import numpy as np

from pdsl.diagnostics import PdslError
from pdsl.ir.nodes import Axis, Computed, Fault, PathNumber, Reduce, Shift
from tests.kernels.building import (
    SPAN,
    after_first,
    argsort,
    axis_of,
    draw,
    expr,
    fixed,
    op,
    ref,
    root,
    select,
    stage_of,
)


class _Author:
    def __init__(self, seed, members=0):
        self.random = rng = random.Random(seed)
        self.per_path = rng.random() < 0.5 and not members
        self.time = axis_of("year", rng.choice([1, 4, 6, 9]), is_time=True)
        self.others = [axis_of("age", rng.choice([1, 3, 5])), axis_of("sex", 2)]
        self.member = axis_of("member", members) if members else None
        self.others += [self.member] if members else []
        self.tables = {f"table{n}": self.some_axes() for n in range(2)}
        self.own = {f"q{n}": self.some_axes() for n in range(rng.randint(2, 9))}
        self.risk = rng.choice([0, 0, 1])
        self.ways = {axis.dim: rng.choice([-1, -1, 1]) for axis in (self.time, *self.others)}
        self.readable = dict(self.tables)
        self.made = []
        self.unknowns = []

    def some_axes(self):
        cells = self.random.sample(self.others, self.random.randint(0, 2))
        if self.member and self.member not in cells and self.random.random() < 0.5:
            cells.insert(self.random.randint(0, len(cells)), self.member)
        return (self.time, *cells) if self.random.random() < 0.75 else tuple(cells)

    def value(self, axes, depth):
        bound = set(axes).union(*(unknown.axes for unknown in self.unknowns))
        reusable = [node for node in self.made[-12:] if node.axes <= bound]
        if reusable and self.random.random() < 0.12:
            return self.random.choice(reusable)
        kinds = [self.leaf, self.read, self.read]
        if depth:
            kinds = [self.read, self.recur, self.choice, self.reduction, *[self.operation] * 3]
            kinds += [self.random.choice([self.solution, self.sorting, self.operation])]
        self.made.append(self.random.choice(kinds)(axes, max(0, depth - 1)))
        return self.made[-1]

    def leaf(self, axes, _):
        leaves = [self.random.uniform(-2, 2), fixed(self.random.randint(0, 2)), *axes]
        leaves += self.unknowns * 2
        if self.per_path:
            leaves += [draw("u", *axes[:2]), draw("v", *axes[:2]), PathNumber(SPAN)]
        if self.random.random() < 0.03 * self.risk:
            return Fault(SPAN, "E600", ())
        return expr(self.random.choice(leaves))

    def operation(self, axes, depth):
        name = self.random.choice(["add", "add", "sub", "mul", "div", "min", "max", "lt", "neg"])
        if self.member and name == "neg":
            return op("exp", op("neg", op("abs", self.value(axes, depth))))
        if name == "div" and not self.risk:
            return op(name, self.value(axes, depth), op("add", op("abs", self.value(axes, 0)), 1))
        return op(name, *(self.value(axes, depth) for _ in range(1 if name == "neg" else 2)))

    def condition(self, axes, depth):
        name = self.random.choice(["lt", "le", "gt", "ge", "eq", "ne"])
        test = op(name, self.value(axes, depth), self.leaf(axes, 0))
        return op("not", test) if self.random.random() < 0.2 else test

    def choice(self, axes, depth):
        return select(self.condition(axes, depth), self.value(axes, depth), self.value(axes, depth))

    def reduction(self, axes, depth):
        over = Axis("inner", self.random.choice([self.time, *self.others]).dim)
        if self.member and self.member not in axes and self.random.random() < 0.6:
            over = Axis("inner", self.member.dim)
        inner = (*axes, over)
        where = self.condition(inner, 0) if self.random.random() < 0.3 else None
        operation = self.random.choice(["sum", "sum", "product", "min", "max"])
        if where and operation in ("min", "max") and not self.risk:
            where = select(op("eq", over, 0), fixed(1), where)
        return Reduce(SPAN, operation, over, self.value(inner, depth), where)

    def solution(self, axes, depth):
        """The sign always changes, though it may do so by a jump."""

        def body(x):
            self.unknowns.append(x)
            other = op("min", op("max", self.value(axes, depth), -5), 5)
            self.unknowns.pop()
            return op("sub", op("mul", x, op("add", op("abs", x), 3)), other)

        return root(body, -2, 3) if len(self.unknowns) < 2 else self.read(axes, depth)

    def sorting(self, axes, depth):
        along = self.random.choice([self.time, *self.others])
        place = self.index(along, axes)
        place = place.axis if isinstance(place, Shift) else place.position
        return argsort(along.dim, lambda inner: self.value((*axes, inner), depth), place)

    def index(self, wanted, axes):
        alike = [axis for axis in axes if axis.dim is wanted.dim]
        if alike and self.random.random() < (0.97 if wanted is self.member else 0.9):
            return Shift(alike[-1], self.random.choice([0] * 20 + [-1, 1, -2] * self.risk))
        if self.random.random() < 0.3:
            return Computed(fixed(0), "not after")
        if self.random.random() < 0.6:
            return Computed(expr(self.random.randrange(wanted.dim.size)))
        return Computed(op("min", op("floor", op("abs", self.value(axes, 0))), wanted.dim.size - 1))

    def read(self, axes, _):
        name = self.random.choice(list(self.readable)[-4:])
        lacks_member = self.member in self.readable[name] and not any(
            axis.dim is self.member.dim for axis in axes
        )
        if lacks_member and self.random.random() < 0.8:
            return self.total(name, axes)
        return ref(name, *(self.index(axis, axes) for axis in self.readable[name]))

    def total(self, name, axes, earlier=None):
        """Over the members. `earlier` is the index in time, if it is not the reader's own."""
        over = Axis("inner", self.member.dim)
        indices = [
            self.index(axis, (*axes, over)) for axis in self.own.get(name) or self.tables[name]
        ]
        cell = ref(name, earlier or indices[0], *indices[1:])
        operation = self.random.choice(["sum", "sum", "min", "max"])
        total = Reduce(SPAN, operation, over, cell)
        return op("div", total, over.dim.size) if operation == "sum" else total

    def recur(self, axes, depth):
        """A neighbouring cell of any quantity, with something else at the edge."""
        name = self.random.choice(list(self.own))
        theirs = self.own[name]
        if (
            self.time in axes
            and {self.time, self.member} <= set(theirs)
            and self.random.random() < 0.4
        ):
            return after_first(self.time, 1, self.total(name, axes, Shift(self.time, -1)))
        if not theirs or not set(theirs) <= set(axes):
            return self.read(axes, depth)
        along = self.random.choice([theirs[0], *theirs])
        if along is self.member and self.random.random() < 0.9:
            return self.read(axes, depth)
        offset = self.ways[along.dim] * self.random.choice([1, 1, 1, 2, 3])
        index = Shift(along, offset)
        if abs(offset) > 1 and self.random.random() < 0.5:
            index = Computed(op("sub", along, -offset), "before" if offset < 0 else "after")
        cell = ref(name, *(index if axis is along else axis for axis in theirs))
        edge = self.value(axes, 0)
        if offset == -1:
            later = select(op("ge", along, fixed(1)), cell, edge)
            return self.random.choice([later, after_first(along, edge, cell)])
        if offset < 0:
            return select(op("lt", along, -offset), edge, cell)
        return select(op("ge", along, along.dim.size - offset), edge, cell)

    def stage(self):
        equations = {}
        for name, axes in self.own.items():
            equations[name] = axes, op("add", self.value(axes, 3), self.read(axes, 0))
            self.readable[name] = axes
        names = list(equations)
        yields = {names[-1], *self.random.sample(names, self.random.randint(0, 2))}
        checked = [name for name in [*names, *self.tables] if self.random.random() < 0.15]
        return stage_of(equations, sorted(yields), self.tables, checked, self.per_path)


def random_case(seed, members=0):
    """A stage and its inputs. A draft with a cycle gives way to another."""
    for attempt in range(100):
        try:
            stage = _Author(f"{seed} {attempt}", members).stage()
        except PdslError:
            continue
        numbers = np.random.default_rng(seed)
        return stage, {table.name: numbers.uniform(-2, 2, table.shape) for table in stage.reads}
    raise AssertionError("every draft had a cycle")
