"""Narrows a model of members to the few that a reviewer has chosen."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from pdsl.diagnostics import error
from pdsl.ir.graph import Quantities, names_read, nodes_of, rewrite, spread
from pdsl.ir.nodes import Argsort, Axis, Dim, Expr, Position, Reduce, Ref, Shift, label_text
from pdsl.ir.program import Loop, Program, Quantity, Schedule
from pdsl.ir.stages import restrict
from pdsl.semantics import Lowered, terms
from pdsl.structs import dataclass

_PLACES = "#places_of_members"


@dataclass(frozen=True)
class Sample:
    """The chosen members, as a dimension, and how many there are in all.

    `totals` are the equations that rest on a total over them. `left_out` are those that need the
    other members, because they rank them or read one by its label.
    """

    dim: Dim
    out_of: int
    totals: frozenset[str]
    left_out: frozenset[str]


def listed_dims(lowered: Lowered) -> list[Dim]:
    """The dimensions whose labels come from files."""
    names = {d.name for d in lowered.model.dimensions if isinstance(d.labels, terms.BuiltInCall)}
    return [dim for dim in _dims(lowered.written) if dim.name in names]


def are_independent(dim: Dim, quantities: Quantities) -> bool:
    """Whether the cells along a dimension meet only in totals, as members do."""
    narrower = _Narrower(dim, [0])
    nodes = (node for quantity in quantities.values() for node in nodes_of(quantity.body))
    return not any(narrower.needs_all(node, quantities) for node in nodes)


def _dims(quantities: Quantities) -> list[Dim]:
    dims = (axis.dim for quantity in quantities.values() for axis in quantity.axes)
    return [dim for dim in dict.fromkeys(dims) if not dim.is_time]


def _positions(dim: Dim, texts: Sequence[str]) -> list[int] | None:
    """Where some labels stand, if the dimension has them all. A text may list several."""
    known = {label_text(label): at for at, label in enumerate(dim.labels)}
    wanted = []
    for text in texts:
        text = text if text in known else text.removeprefix(f"{dim.name}=")
        wanted += [text] if text in known else [part.strip() for part in text.split(",")]
    return sorted({known[text] for text in wanted}) if known.keys() >= set(wanted) else None


def _find(lowered: Lowered, texts: Sequence[str]) -> tuple[Dim, list[int]]:
    listed, every = listed_dims(lowered), _dims(lowered.written)
    named = [dim for dim in every if any(text.startswith(f"{dim.name}=") for text in texts)]
    searched = named or listed or every
    found = [(dim, at) for dim in searched if (at := _positions(dim, texts))]
    asked = ", ".join(f"`{text}`" for text in texts)
    if len(found) > 1:
        names = " and ".join(f"`{dim.name}`" for dim, _ in found[:2])
        remedy = f"Say which, as in `--member {found[0][0].name}={texts[0]}`."
        raise error("E863", f"both {names} have the labels {asked}", None, remedy)
    if not searched:
        raise error("E863", "the model has no members to choose", None, "Leave `--member` out.")
    if not found:
        dim = max(searched, key=lambda dim: dim.size)
        parts = (part for text in texts if not _positions(dim, [text]) for part in text.split(","))
        missing = next(part.strip() for part in parts if not _positions(dim, [part]))
        remedy = f"Its labels start with {', '.join(map(label_text, dim.labels[:3]))}."
        raise error("E863", f"`{dim.name}` has no label `{missing}`", None, remedy)
    return found[0]


def narrowed(lowered: Lowered, texts: Sequence[str]) -> tuple[Lowered, Sample]:
    """The scenario with only the members that `texts` name."""
    assert lowered.program is not None
    whole, chosen = _find(lowered, texts)
    narrower = _Narrower(whole, chosen)
    written, left_out = narrower.equations(lowered.written)
    totals = _resting_on(written, narrower.is_total)
    program = narrower.program(lowered.program)
    sample = Sample(narrower.dim, whole.size, totals, left_out)
    return replace(lowered, program=program, written=written), sample


def _resting_on(quantities: Mapping[str, Quantity], test: Callable[[Expr], bool]) -> frozenset[str]:
    def rests(quantity: Quantity, found: set[str]) -> bool:
        body = quantity.body
        return not found.isdisjoint(names_read(body)) or any(map(test, nodes_of(body)))

    return frozenset(spread(quantities, rests))


class _Narrower:
    def __init__(self, whole: Dim, chosen: list[int]) -> None:
        self.whole = whole
        self.chosen = chosen
        self.dim = Dim(whole.name, tuple(whole.labels[at] for at in chosen))
        self._axes: dict[Axis, Axis] = {}

    def is_total(self, node: Expr) -> bool:
        return isinstance(node, Reduce) and node.axis.dim is self.dim

    def program(self, program: Program) -> Program:
        quantities, _ = self.equations(program.quantities)
        inputs = {_PLACES: np.array(self.chosen, dtype=np.float64)}
        for name, values in program.inputs.items():
            for at, axis in enumerate(program.quantities[name].axes):
                values = values.take(self.chosen, at) if axis.dim is self.whole else values
            inputs[name] = values
        # What the model requires of the whole scheme need not hold of a few members.
        for name in _resting_on(quantities, self.is_total):
            if quantities[name].role == "check":
                quantities[name] = replace(quantities[name], checked=False)
        return replace(
            program,
            quantities=quantities,
            inputs=inputs,
            schedule=self._schedule(restrict(program.schedule, set(quantities)), quantities),
            expectations=(),
            cautions=(),
            requirements=(),
        )

    def equations(self, quantities: Mapping[str, Quantity]) -> tuple[Quantities, frozenset[str]]:
        """Those that a few members are enough for, and the names of the others."""
        left_out = _resting_on(quantities, lambda node: self.needs_all(node, quantities))
        kept = {
            name: replace(
                quantity,
                axes=tuple(map(self._axis, quantity.axes)),
                body=quantity.body and rewrite(quantity.body, self._change),
            )
            for name, quantity in quantities.items()
            if name not in left_out
        }
        span = next(iter(quantities.values())).span
        kept[_PLACES] = Quantity(_PLACES, (Axis(self.dim.name, self.dim),), None, span)
        return kept, left_out

    def needs_all(self, node: Expr, quantities: Mapping[str, Quantity]) -> bool:
        if not isinstance(node, Ref):
            return isinstance(node, Argsort) and node.axis.dim is self.whole
        for index, axis in zip(node.indices, quantities[node.name].axes, strict=True):
            if isinstance(index, Shift) and index.axis.dim is self.whole:
                if index.offset or axis.dim is not self.whole:
                    return True
            elif axis.dim is self.whole:
                return True
        return False

    def _axis(self, axis: Axis) -> Axis:
        if axis.dim is not self.whole:
            return axis
        return self._axes.setdefault(axis, Axis(axis.name, self.dim))

    def _change(self, node: Expr, _: Expr) -> Expr:
        if isinstance(node, Position) and node.axis.dim is self.whole:
            return Ref(node.span, _PLACES, (Shift(self._axis(node.axis)),))
        if isinstance(node, Reduce):
            return replace(node, axis=self._axis(node.axis))
        if isinstance(node, Ref):
            indices = (
                Shift(self._axis(index.axis), index.offset) if isinstance(index, Shift) else index
                for index in node.indices
            )
            return replace(node, indices=tuple(indices))
        return node

    def _schedule(self, schedule: Schedule, quantities: Quantities) -> Schedule:
        return tuple(
            replace(item, body=self._schedule(item.body, quantities))
            if isinstance(item, Loop)
            else quantities[item.name]
            for item in schedule
        )
