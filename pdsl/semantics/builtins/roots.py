"""`root`: the value that makes two sides equal.

The search runs inside one cell, so nothing that depends on its unknown can be an equation of its
own. Such a helper is made all the same, with the unknown as an axis, and then written out in place.
"""

from collections.abc import Mapping
from dataclasses import replace

from pdsl.diagnostics import PdslError, error
from pdsl.ir.graph import names_read, with_children
from pdsl.ir.nodes import (
    UNKNOWN,
    Across,
    Axis,
    Binder,
    Computed,
    Const,
    Expr,
    Index,
    Op,
    Position,
    Reduce,
    Reduction,
    Ref,
    Root,
    Select,
    Shift,
    Unknown,
)
from pdsl.ir.program import Quantity
from pdsl.semantics.builtins.registry import built_in
from pdsl.semantics.emit.builder import Builder
from pdsl.semantics.emit.context import Context
from pdsl.semantics.emit.equations import Equations
from pdsl.semantics.findings import AlreadyReported
from pdsl.semantics.resolve import terms
from pdsl.semantics.resolve.signatures import Signature
from pdsl.semantics.resolve.terms import BuiltInCall

_FOLDS: dict[str, Reduction] = {"add": "sum", "mul": "product"}


@built_in(
    Signature(
        "root",
        ("equation",),
        usage="A == B, x in LO..HI",
        has_unknown=True,
        help="The x between two ends that makes both sides equal.",
    )
)
def _root(call: BuiltInCall, context: Context) -> Expr:
    equations, unknown = context.equations, call.unknown
    equation = call.arguments["equation"]
    assert unknown is not None
    if not (isinstance(equation, terms.Chain) and equation.operators == ("==",)):
        raise call.signature.misuse("`root` needs two sides with `==` between them", equation.span)
    low, high = (context.number(call.arguments[end]) for end in ("low", "high"))
    axis, failures = equations.fresh_axis(unknown.name, UNKNOWN), context.findings.failures
    inside = replace(context, locals={**context.locals, unknown: axis})
    try:
        gap = Builder(equation.span).sub(*map(inside.number, equation.operands))
        if context.findings.failures > failures:
            raise AlreadyReported
        if axis not in gap.axes:
            message = f"neither side depends on `{unknown.name}`"
            remedy = f"Write the formula with `{unknown.name}` in it, or call a function with it."
            raise error("E217", message, equation.span, remedy)
        return Root(call.span, axis, _Inliner(equations, axis).moved(gap, {}), low, high)
    finally:
        for name in [name for name, each in equations.quantities.items() if axis in each.axes]:
            del equations.quantities[name]


class _Inliner:
    """It writes out the helpers that have the axis `unknown`."""

    def __init__(self, equations: Equations, unknown: Axis) -> None:
        self.equations = equations
        self.unknown = unknown
        self._open: list[str] = []
        self._done: dict[tuple[str, tuple[Index, ...]], Expr] = {}

    def moved(self, root: Expr, places: Mapping[Axis, Index]) -> Expr:
        """An expression with indices in the place of some axes, and its helpers written out."""
        done: dict[Expr, Expr] = {}

        def visit(old: Expr) -> Expr:
            if old not in done:
                new = rebuilt(old)
                done[old] = replace(new, unit=old.unit) if old.unit and new is not old else new
            return done[old]

        def rebuilt(node: Expr) -> Expr:
            if isinstance(node, Position) and node.axis in places:
                return Builder(node.span).position(places[node.axis])
            if isinstance(node, Unknown) and isinstance(to := places.get(node.axis), Shift):
                return Unknown(node.span, to.axis)
            if isinstance(node, Binder) and places:
                # A copy may come to lie inside another, so each has an axis of its own.
                axis = self.equations.fresh_axis(node.axis.name, node.axis.dim)
                inner = {**places, node.axis: Shift(axis)}
                return replace(with_children(node, lambda part: self.moved(part, inner)), axis=axis)  # type: ignore[call-arg]
            node = with_children(node, visit)
            return self._read(node, places) if isinstance(node, Ref) else node

        return visit(root)

    def _read(self, ref: Ref, places: Mapping[Axis, Index]) -> Expr:
        build, time = Builder(ref.span), self.equations.time
        keeps_promises = self._is_past(places.get(time, self.equations.now))
        indices = []
        for index in ref.indices:
            if isinstance(index, Shift):
                if index.axis in places:
                    index = build.moved(places[index.axis], index.offset)
            elif index.order and not keeps_promises:
                is_first = isinstance(index.position, Const) and index.position.value == 0
                index = Computed(index.position, "not after" if is_first else None)
            indices.append(index)
        helper, key = self.equations.quantities.get(ref.name), (ref.name, tuple(indices))
        if helper is None or self.unknown not in helper.axes:
            return ref if key[1] == ref.indices else Ref(ref.span, *key)
        if key not in self._done:
            if helper.name in self._open or isinstance(helper.body, Across):
                raise self._refusal(helper, ref)
            self._open.append(helper.name)
            cell = dict(zip(helper.axes, indices, strict=True))
            self._done[key] = _within(self._written_out(helper, cell), cell, build)
            self._open.pop()
        return self._done[key]

    def _is_past(self, step: Index) -> bool:
        if isinstance(step, Shift):
            return step.axis is self.equations.time and step.offset <= 0
        return step.order in ("before", "not after")

    def _written_out(self, helper: Quantity, cell: dict[Axis, Index]) -> Expr:
        """A running sum or product becomes a fold over the cells so far."""
        body, build = helper.body, Builder(helper.span)
        assert body is not None
        match body:
            case Select(
                condition=Op(operands=(Position(axis=along), _)),
                otherwise=Op(name="add" | "mul" as name, operands=(Ref() as before, term)),
            ) if before.name == helper.name and helper.name not in names_read(term):
                axis, end = self.equations.fresh_axis(along.name, along.dim), cell[along]
                position = build.position(axis)
                is_past = along.dim.is_time and self._is_past(end)
                index = Computed(position, "not after") if is_past else Shift(axis)
                each = build.select(body.condition, body.then, term)
                so_far = build.op("le", position, build.position(end))
                return Reduce(
                    helper.span, _FOLDS[name], axis, self.moved(each, cell | {along: index}), so_far
                )
        return self.moved(body, cell)

    def _refusal(self, helper: Quantity, ref: Ref) -> PdslError:
        message = f"`{ref.span.text}` depends on `{self.unknown.name}`, and "
        if isinstance(helper.body, Across):
            message += "looks across all paths, while `root` works on one at a time"
        else:
            message += "is a recurrence, which `root` cannot run anew for each value that it tries"
        remedy = f"Make `{self.unknown.name}` a `param`, and find it with `pdsl solve`."
        return error("E217", message, ref.span, remedy)


def _within(value: Expr, cell: Mapping[Axis, Index], build: Builder) -> Expr:
    """A helper's value, which it has only inside its dimensions."""
    for axis, index in cell.items():
        if isinstance(index, Computed) or index.offset:
            position = build.position(index)
            inside = build.between(position, 0, build.value(axis.dim.size - 1))
            fault = build.fault("E604", f"`{build.span.text}` lies outside `{axis.dim.name}`")
            value = build.select(build.all(build.is_whole(position), inside), value, fault)
    return value
