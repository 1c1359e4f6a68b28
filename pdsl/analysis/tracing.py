"""Follows one value of one path back through the equations, in the model's own words."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from pdsl.analysis.steps import (
    Step,
    case_text,
    distinct,
    formula_step,
    one_line,
    place_of,
    rule_title,
)
from pdsl.diagnostics import Span
from pdsl.ir.dates import iso_text
from pdsl.ir.graph import names_read, needed_by
from pdsl.ir.nodes import (
    COMPARISONS,
    NEVER,
    Across,
    Axis,
    Const,
    Draw,
    Expr,
    Fault,
    Op,
    Reduce,
    Ref,
    Root,
    Select,
    label_text,
)
from pdsl.ir.program import Declared, Quantity, Stock
from pdsl.reference.evaluator import CENTRAL
from pdsl.reference.replay import Cell, Replay
from pdsl.semantics import Lowered, RuleSymbol, Symbol, row_of

_MOST_TERMS = 5
_MOST_STEPS = 3000


class Tracer:
    """`depth` counts the levels of names that are opened below a value."""

    def __init__(self, lowered: Lowered, replay: Replay, paths: int) -> None:
        self.lowered = lowered
        self.replay = replay
        self.paths = paths
        self.program = replay.program
        self.quantities = self.program.quantities
        self._opened: dict[tuple[str, tuple[int, ...]], int] = {}
        self._titles: dict[str, str] = {}
        self._count = 0

    def named(self, quantity: Quantity, cell: Cell, depth: int, lead: str = "") -> Step:
        """A declared name, one of its earlier versions, or a stock's closing value."""
        declared = self.program.declared[quantity.owner]
        step = self._located(quantity, cell, lead, declared)
        key = quantity.name, tuple(cell[axis] for axis in quantity.axes)
        self._count += 1
        if depth <= 0 or self._count > _MOST_STEPS:
            return replace(step, place=self._source(quantity, cell, declared))
        if self._opened.get(key, 0) >= depth:
            return replace(step, place="see above")
        self._opened[key] = depth
        return replace(step, children=tuple(self._reasons(quantity, cell, depth - 1)))

    def _located(self, quantity: Quantity, cell: Cell, lead: str, declared: Declared) -> Step:
        value = float(self.replay.values(quantity.name)[tuple(cell[a] for a in quantity.axes)])
        labels = {a.dim.name: a.dim.labels[cell[a]] for a in quantity.axes if not a.dim.is_time}
        moves = quantity.timed and self.program.clock.dated
        if quantity.role == "closing":
            lead += "closing "
        elif quantity.name != declared.name and not lead:
            lead = "the earlier " if quantity.role == "replaced" else "before the rule, "
        step = cell[quantity.axes[0]] if moves else None
        return Step("value", lead, _shown(value), declared, quantity.role, labels, step)

    def _source(self, quantity: Quantity, cell: Cell, declared: Declared) -> str:
        """Where a value that is not opened comes from."""
        if self._is_ruled(quantity):
            return f"{place_of(declared.span)}, and its rules"
        if declared.role == "data" and quantity.body:
            rows = [s for s in self._inputs(quantity.body, cell, 0) if s.kind == "data"]
            if rows:
                return rows[0].place
        if declared.set_at and declared.role != "stock":
            return next(self._reasons(quantity, cell, 0)).place
        return place_of(quantity.span)

    def _is_ruled(self, quantity: Quantity) -> bool:
        has_rules = self.program.declared[quantity.owner].before_rules is not None
        return has_rules and quantity.role not in ("definition", "replaced")

    def _reasons(self, quantity: Quantity, cell: Cell, depth: int) -> Iterator[Step]:
        symbol, body = self.lowered.scope.find(quantity.owner), quantity.body
        assert body is not None
        if isinstance(symbol, RuleSymbol):
            yield Step("formula", one_line(symbol.statement.span), place=place_of(symbol.span))
            yield from self._rule_inputs(symbol, cell, depth)
            return
        assert isinstance(symbol, Symbol)
        if quantity.role == "closing":
            yield from self._roll_forward(symbol.name, cell, depth)
        elif quantity.role == "stock":
            yield from self._opening(symbol, quantity, cell, depth)
        elif self._is_ruled(quantity):
            yield from self._rules(symbol, body, cell, depth)
        else:
            yield from self._definition(symbol, quantity.span, body, cell, depth)

    def _unwrapped(self, node: Expr, cell: Cell) -> tuple[Expr, Cell]:
        """A node without the equations that only cut a long formula, or lift work out of it."""
        while isinstance(node, Ref) and self.quantities[node.name].role == "piece":
            if (found := self._target(node, cell)) is None:
                break
            assert found[0].body is not None
            node, cell = found[0].body, {**cell, **found[1]}
        return node, cell

    def _target(self, ref: Ref, cell: Cell) -> tuple[Quantity, Cell] | None:
        quantity = self.quantities[ref.name]
        places = list(zip(quantity.axes, self.replay.positions(ref, cell), strict=True))
        if all(at.is_integer() and 0 <= at < axis.dim.size for axis, at in places):
            return quantity, {axis: int(at) for axis, at in places}
        return None

    def _definition(
        self, symbol: Symbol, span: Span, body: Expr, cell: Cell, depth: int
    ) -> Iterator[Step]:
        by_span = {definition.span: definition for definition in symbol.definitions}
        definition = by_span.get(span, symbol.definitions[0])
        if definition.cell is not None:
            node, inner = self._unwrapped(body, cell)
            while isinstance(node, Select) and node.span in by_span:
                if self.replay.value(node.condition, inner) == 1:
                    definition, body, cell = by_span[node.span], node.then, inner
                    break
                node, inner = self._unwrapped(node.otherwise, inner)
            else:
                if isinstance(node, Ref) and self.quantities[node.name].role == "replaced":
                    yield from self._below(node, inner, depth)
                    return
                definition, body, cell = symbol.definitions[0], node, inner
        yield formula_step(definition, symbol)
        if definition.where and self._is_left_out(body, cell):
            yield Step("remark", f"it is blank, as {one_line(definition.where.span)} is false")
        if symbol.keyword == "random" and self.replay.path == CENTRAL:
            yield Step("remark", "the central path takes the mean")
        inputs = self._inputs(body, cell, depth)
        yield from inputs
        if not any(
            s.declared is self.program.declared[symbol.name]
            and s.role in ("definition", "replaced")
            for s in inputs
        ):
            for earlier in reversed(symbol.definitions):
                if earlier.layer.rank < definition.layer.rank and earlier.value is not None:
                    step = formula_step(earlier, symbol)
                    yield replace(step, kind="remark", text=f"replaces: {step.text}")

    def _is_left_out(self, body: Expr, cell: Cell) -> bool:
        node, cell = self._unwrapped(body, cell)
        if not (isinstance(node, Select) and isinstance(node.otherwise, Fault)):
            return False
        return self.replay.value(node.condition, cell) != 1

    def _below(self, node: Expr, cell: Cell, depth: int) -> Iterator[Step]:
        """An earlier version that stands as it is."""
        if isinstance(node, Ref) and (found := self._target(node, cell)):
            yield from self._reasons(*found, depth)

    def _rules(self, symbol: Symbol, node: Expr, cell: Cell, depth: int) -> Iterator[Step]:
        branches = {
            assignment.span: (rule, branch, assignment)
            for rule in symbol.rules
            for branch in rule.statement.branches
            for assignment in branch.assignments
        }
        node, cell = self._unwrapped(node, cell)
        if isinstance(node, Select) and isinstance(node.otherwise, Fault):
            if self._is_left_out(node, cell):
                yield Step("remark", "its `where` leaves it blank", place=place_of(symbol.span))
                return
            node, cell = self._unwrapped(node.then, cell)
        tried: dict[RuleSymbol, tuple[Select, Cell] | None] = {}
        while isinstance(node, Select):
            rule = branches[node.span][0]
            applies = self.replay.value(node.condition, cell) == 1
            tried[rule] = tried.get(rule) or ((node, cell) if applies else None)
            node, cell = self._unwrapped(node.otherwise, cell)
        fired = {rule: taken for rule, taken in tried.items() if taken}
        for rule, (select, inner) in fired.items():
            _, branch, assignment = branches[select.span]
            inputs = [
                *self._rule_inputs(rule, cell, depth),
                *self._inputs(select.then, inner, depth),
            ]
            text = f"{rule_title(rule)} fired: {case_text(rule, branch)}, "
            text += f"so {one_line(assignment.span)}"
            yield Step("formula", text, place=place_of(branch.span), children=distinct(inputs))
        if not fired:
            yield from self._below(node, cell, depth)
        elif isinstance(node, Ref) and (found := self._target(node, cell)):
            yield self.named(*found, max(depth, 1), "it overrode ")
        for rule in (rule for rule in tried if rule not in fired):
            tests = self._rule_inputs(rule, cell, min(depth, 1) - 1)
            text = f"{rule_title(rule)} did not change it"
            yield Step("remark", text, place=place_of(rule.span), children=tests)

    def _rule_inputs(self, rule: RuleSymbol, cell: Cell, depth: int) -> tuple[Step, ...]:
        row = self.quantities[row_of(rule)]
        assert row.body is not None
        return self._inputs(row.body, {axis: cell.get(axis, 0) for axis in row.axes}, depth)

    def _stock(self, name: str) -> Stock:
        return next(stock for stock in self.program.stocks if stock.name == name)

    def _roll_forward(self, name: str, cell: Cell, depth: int) -> Iterator[Step]:
        stock = self._stock(name)
        parts = [("opening ", name), *(("plus ", flow) for flow in stock.inflows)]
        for lead, part in [*parts, *(("less ", flow) for flow in stock.outflows)]:
            quantity = self.quantities[part]
            step = self.named(quantity, {a: cell.get(a, 0) for a in quantity.axes}, depth, lead)
            yield replace(step, place=step.place if step.children else place_of(quantity.span))

    def _opening(self, symbol: Symbol, stock: Quantity, cell: Cell, depth: int) -> Iterator[Step]:
        assert stock.body is not None
        body, inner = self._unwrapped(stock.body, cell)
        assert isinstance(body, Select)
        if self.replay.value(body.condition, inner) == 1:
            yield from self._definition(symbol, stock.span, body.then, inner, depth)
            return
        carried, inner = self._unwrapped(body.otherwise, inner)
        if isinstance(carried, Select) and isinstance(carried.otherwise, Ref):
            is_within_year = cell[stock.axes[0]] % self.program.clock.steps_per_year > 0
            carried = carried.otherwise if is_within_year else carried
        if isinstance(carried, Ref) and (found := self._target(carried, inner)):
            yield from self._roll_forward(symbol.name, found[1], depth)
            return
        for statement in (advance.statement for advance in symbol.advances):
            yield Step("formula", one_line(statement.span), place=place_of(statement.span))
        yield from self._inputs(carried, inner, max(depth, 1))

    def _inputs(self, root: Expr, cell: Cell, depth: int) -> tuple[Step, ...]:
        return distinct(list(self._walk(root, cell, depth, set())))

    def _walk(self, node: Expr, cell: Cell, depth: int, seen: set[Expr]) -> Iterator[Step]:
        """What counts towards a node: nothing from a branch or a cell that is left out."""
        if node in seen:
            return
        seen.add(node)
        if isinstance(node, Select):
            holds = self.replay.value(node.condition, cell)
            yield from self._walk(node.condition, cell, depth, seen)
            if _is_written_test(node):
                yield Step(
                    "remark", f"{one_line(node.condition.span)} is {str(holds == 1).lower()}"
                )
            yield from self._walk(node.then if holds else node.otherwise, cell, depth, seen)
        elif isinstance(node, Reduce):
            yield from self._reduction(node, cell, depth)
        elif isinstance(node, Root):
            yield self._root(node, cell, depth)
        elif isinstance(node, Draw):
            yield Step("value", "the uniform draw of this path", self.replay.value(node, cell))
        else:
            for child in node.children():
                yield from self._walk(child, cell, depth, seen)
            if isinstance(node, Ref) and (found := self._target(node, cell)):
                yield from self._read(node, *found, depth)

    def _read(self, ref: Ref, quantity: Quantity, cell: Cell, depth: int) -> Iterator[Step]:
        position, body = tuple(cell[axis] for axis in quantity.axes), quantity.body
        if quantity.origin.is_version:
            yield self.named(quantity, cell, depth)
            return
        value = _shown(float(self.replay.values(quantity.name)[position]))
        if quantity.name in self.lowered.places:
            place = self.lowered.places[quantity.name](position)
            owner = self.program.declared.get(quantity.owner)
            yield Step(
                "data", "", value, owner if owner and owner.kind == "date" else None, place=place
            )
        elif body is None:
            if quantity.role == "date":
                yield Step("remark", f"step_date is {iso_text(value)}")
            elif (
                quantity.role in ("calendar", "elapsed", "period") and ref.span.text.isidentifier()
            ):
                dated = quantity.timed and self.program.clock.dated and ref.span.text != "year"
                yield Step("value", ref.span.text, value, step=position[0] if dated else None)
        elif quantity.role == "method":
            names = self._names_behind(quantity)
            said = (Step("remark", f"from the cells of {', '.join(names)}"),) if names else ()
            yield Step("value", one_line(ref.span), value, children=said)
        elif isinstance(body, Across):
            owner = self.program.declared.get(quantity.owner)
            like = owner if owner and owner.is_probability else None
            what = "the central path" if body.statistic == "central" else f"{self.paths:,} paths"
            step = Step("value", f"{one_line(ref.span)}, over {what}", value, like)
            inputs = self._inputs(body.sample, cell, depth - 1) if depth > 0 else ()
            path = "the central path" if self.replay.path == CENTRAL else "this path"
            one_path = Step("remark", f"on {path}", children=inputs)
            yield replace(step, children=(one_path,) if inputs else ())
        elif quantity.name in names_read(body):
            dated = quantity.timed and self.program.clock.dated
            # A running total reads itself, and is then called what its first reader called it.
            text = self._titles.setdefault(quantity.name, one_line(ref.span))
            text = "a correlated normal draw" if quantity.role == "correlation" else text
            inputs = self._inputs(body, cell, depth - 1) if depth > 0 else ()
            yield Step("value", text, value, step=position[0] if dated else None, children=inputs)
        else:
            yield from self._walk(body, cell, depth, set())

    def _root(self, node: Root, cell: Cell, depth: int) -> Step:
        """The unknown, and the two sides that it makes equal."""
        inside, sides = self.replay.inside(node, cell), []
        for which, side in zip(("left", "right"), node.body.children(), strict=False):
            value = _shown(self.replay.value(side, inside))
            inputs = self._inputs(side, inside, depth)
            sides.append(Step("value", f"the {which} side there", value, children=inputs))
        ends = (step for end in (node.low, node.high) for step in self._inputs(end, cell, depth))
        text = f"the root {node.axis.name}"
        return Step("value", text, self.replay.value(node, cell), children=(*sides, *ends))

    def _names_behind(self, method: Quantity) -> list[str]:
        """The declared names that go into a sort or the like. Its workings would tell nothing."""
        versions = {name for name, each in self.quantities.items() if each.origin.is_version}
        workings = needed_by([method.name], self.quantities, versions)
        read = {name for each in workings for name in names_read(self.quantities[each].body)}
        return sorted({self.quantities[name].owner for name in read & versions})

    def _reduction(self, node: Reduce, cell: Cell, depth: int) -> Iterator[Step]:
        """A fold shows the term that decides it, or its largest terms and the rest in one."""
        if isinstance(node.body, Const):
            return
        axis, total = node.axis, self.replay.value(node, cell)
        terms = self.replay.along(node.body, cell, axis)
        chosen = self.replay.along(node.where, cell, axis) if node.where else np.ones(len(terms))
        counted = np.flatnonzero(chosen == 1)
        if node.operation in ("min", "max"):
            shown = counted[terms[counted] == total][:1]
        else:
            sizes = abs(terms[counted] - (node.operation == "product"))
            most = _MOST_TERMS + (len(counted) == _MOST_TERMS + 1)
            shown = np.sort(counted[np.argsort(-sizes, kind="stable")[:most]])
        children = [self._term(node, {**cell, axis: int(at)}, terms[at], depth) for at in shown]
        rest = terms[np.setdiff1d(counted, shown)]
        if rest.size and node.operation in ("sum", "product"):
            joined = rest.sum() if node.operation == "sum" else rest.prod()
            children.append(Step("value", f"the other {rest.size:,} terms", float(joined)))
        text = one_line(node.span)
        if total == NEVER and text.startswith("first_year("):
            children = [Step("remark", "the condition holds in no year")]
        if not text.startswith((f"{node.operation}(", "first_year(")):
            text = f"the {node.operation} over {axis.dim.name} in {text}"
        yield Step("value", text, _shown(total), children=tuple(children))

    def _term(self, node: Reduce, cell: Mapping[Axis, int], value: float, depth: int) -> Step:
        dim, at = node.axis.dim, cell[node.axis]
        text = f"{dim.name} {label_text(dim.labels[at])}"
        text = self.program.clock.date_text(at) if dim.is_time else text
        inputs = self._inputs(node.body, cell, depth - 1)
        if len(inputs) == 1 and inputs[0].value == _shown(value):
            return inputs[0] if inputs[0].role else replace(inputs[0], text=text)
        if node.operation in ("min", "max"):
            return Step("remark", f"it is reached at {text}", children=inputs)
        return Step("value", text, _shown(float(value)), children=inputs if depth > 0 else ())


def _shown(value: float) -> float:
    return math.inf if value == NEVER else value


def _is_written_test(node: Select) -> bool:
    test = node.condition
    is_guard = isinstance(node.then, Fault) or isinstance(node.otherwise, Fault)
    if is_guard or not (isinstance(test, Op) and test.name in COMPARISONS):
        return False
    return test.span != node.span and any(sign in test.span.text for sign in COMPARISONS.values())
