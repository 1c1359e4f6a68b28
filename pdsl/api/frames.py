"""A pandas DataFrame or Series as a setting. Its axes are matched to dimensions, not positions."""

from collections.abc import Iterator, Sequence
from itertools import permutations
from typing import Any, NamedTuple

from pdsl import semantics
from pdsl.diagnostics import PdslError, error
from pdsl.ir.nodes import Label
from pdsl.syntax import tree


class _Dimension(NamedTuple):
    """One dimension of the target, with each name that it goes by. `year` has no `labels`."""

    names: tuple[str, ...]
    labels: frozenset[Label] | None


def is_labelled(value: Any) -> bool:
    return hasattr(value, "to_dict") and hasattr(value, "axes")


def aligned(name: str, frame: Any, others: Sequence[str], model: semantics.Model) -> Any:
    """The frame as dicts within dicts, in the order of the dimensions of `name`."""
    axes = [index.get_level_values(at) for index in frame.axes for at in range(index.nlevels)]
    if len(axes) == 1 and axes[0].name is None:
        order: tuple[int, ...] = (0,)
    else:
        order = _order(name, axes, _dimensions_of(name, others, model))
    nested: dict[Any, Any] = {}
    for labels, value in _cells(frame):
        *outer, last = (labels[at] for at in order)
        inner = nested
        for label in outer:
            inner = inner.setdefault(label, {})
        if last in inner:
            raise _refusal(name, f"it has the cell {list(labels)} twice")
        inner[last] = value
    return nested


def _cells(frame: Any) -> Iterator[tuple[tuple[Any, ...], Any]]:
    def levels(label: Any) -> tuple[Any, ...]:
        return label if isinstance(label, tuple) else (label,)

    for heading, column in frame.items() if frame.ndim == 2 else [((), frame)]:
        for label, value in zip(column.index.tolist(), column.tolist(), strict=True):
            yield (*levels(label), *levels(heading)), value


def _order(name: str, axes: Sequence[Any], dims: Sequence[_Dimension]) -> tuple[int, ...]:
    """The axis for each dimension. An axis without a dimension's name is known by its labels."""
    known = {each.casefold() for dim in dims for each in dim.names}

    def fits(axis: Any, dim: _Dimension) -> bool:
        if (title := str(axis.name).casefold()) in known:
            return title in map(str.casefold, dim.names)
        return dim.labels is None or dim.labels <= set(axis.tolist())

    if len(axes) > len(dims):
        raise _refusal(name, f"it has {len(axes)} axes, and `{name}` has {len(dims)}")
    orders = [
        order
        for order in permutations(range(len(axes)))
        if all(fits(axes[at], dim) for at, dim in zip(order, dims, strict=False))
    ]
    if len(orders) != 1:
        listed = ", ".join(dim.names[0] for dim in dims)
        raise _refusal(name, f"its axes do not show which of [{listed}] each of them is")
    return orders[0]


def _dimensions_of(name: str, others: Sequence[str], model: semantics.Model) -> list[_Dimension]:
    """The dimensions that a map for a name, or for some cells of it, has to fill."""
    command = semantics.command_layer([*others, f"{name}=0"])
    assert isinstance(command[-1], tree.Set)
    target = command[-1].target
    faults: Sequence[Any] = ()
    for scenario in model.scenarios:
        lowered = model.lower(model.layers(scenario, command), scenario)
        symbol, faults = lowered.scope.find(tree.target_name(target).text), lowered.diagnostics
        if isinstance(symbol, semantics.Symbol) and symbol.name in lowered.declared:
            cells = iter(lowered.declared[symbol.name].dims)
            written = [each.text for each in symbol.declaration.dimensions]
            dims = []
            for text in written:
                if text == "year":
                    dims.append(_Dimension((text,), None))
                else:
                    dims.append(
                        _Dimension((text, (dim := next(cells)).name), frozenset(dim.labels))
                    )
            dims += [_Dimension((dim.name,), frozenset(dim.labels)) for dim in cells]
            fixed = target.indices if isinstance(target, tree.Indexed) else ()
            named = {index.name.text for index in fixed if index.name}
            return [dim for dim in dims if named.isdisjoint(dim.names)]
    raise PdslError(*faults)


def _refusal(name: str, reason: str) -> PdslError:
    remedy = 'Name its axes after the dimensions, as in `.rename_axis(index="age", columns="sex")`.'
    return error("E306", f"the table that is set for `{name}` does not fit: {reason}", None, remedy)
