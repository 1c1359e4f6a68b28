"""One cell of a name, as the command line picks it: `people[65, male]`."""

import re
from collections.abc import Iterator, Mapping
from itertools import product

from pdsl.diagnostics import Span, did_you_mean, error
from pdsl.ir.nodes import Dim, Label, label_text
from pdsl.ir.program import Declared
from pdsl.semantics import position_of
from pdsl.syntax import tree
from pdsl.syntax.tree import literal

YEAR = "year"
Cell = Mapping[str, Label]
"""Labels by the name of their dimension, which may be `year`."""


def cell_of(target: tree.Name | tree.Indexed, declared: Declared) -> Cell:
    if isinstance(target, tree.Name):
        return {}
    dims = {dim.name: dim for dim in declared.dims}
    order = list(declared.indexed_by if len(target.indices) > len(dims) else dims)
    named = [index.name.text for index in target.indices if index.name]
    if len(named or order) != len(target.indices) or len(set(named)) < len(named):
        has = f"the dimensions {', '.join(dims)}" if dims else "no dimensions"
        remedy = f"Write `{first_cell(declared)}`."
        raise error("E302", f"`{declared.name}` has {has}", target.span, remedy)
    cell: dict[str, Label] = {}
    for name, index in zip(named or order, target.indices, strict=True):
        if name not in (*dims, YEAR):
            message = f"`{declared.name}` has no dimension `{name}`"
            raise error("E302", message, index.span, did_you_mean(name, dims))
        cell[name] = _label(index.value)
        if name in dims:
            cell[name] = dims[name].labels[position_of(cell[name], dims[name], index.value.span)]
    return {name: cell[name] for name in (YEAR, *dims) if name in cell}


def _label(node: tree.Expression) -> Label:
    if (number := literal(node)) is not None:
        return number
    if isinstance(node, tree.Name | tree.Text):
        return node.text if isinstance(node, tree.Name) else node.value
    raise error("E303", "a plain label is needed here", node.span, "Write the label itself.")


def every_cell(dims: tuple[Dim, ...]) -> Iterator[Cell]:
    for labels in product(*(dim.labels for dim in dims)):
        yield dict(zip((dim.name for dim in dims), labels, strict=True))


def cell_text(name: str, cell: Cell) -> str:
    """As it would be typed."""
    labels = (
        f'"{label}"' if isinstance(label, str) and not re.fullmatch(r"[^\W\d]\w*", label) else label
        for label in cell.values()
    )
    return f"{name}[{', '.join(map(label_text, labels))}]" if cell else name


def first_cell(declared: Declared) -> str:
    return cell_text(declared.name, next(every_cell(declared.dims)))


def indexed(name: str, cell: Cell, span: Span) -> tree.Name | tree.Indexed:
    indices = tuple(
        tree.Argument(
            span,
            tree.Text(span, label) if isinstance(label, str) else number_node(label, span),
            tree.Name(span, dimension),
        )
        for dimension, label in cell.items()
    )
    return tree.Indexed(span, tree.Name(span, name), indices) if cell else tree.Name(span, name)


def number_node(value: float, span: Span) -> tree.Expression:
    number = tree.Number(span, abs(float(value)))
    return tree.Unary(span, "-", number) if value < 0 else number
