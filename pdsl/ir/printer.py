"""The IR as text, for `pdsl compile --emit ir` and for tests."""

from collections import Counter
from collections.abc import Iterator

from pdsl.diagnostics import printable
from pdsl.ir.graph import nodes_of
from pdsl.ir.nodes import (
    COMPARISONS,
    NEVER,
    Across,
    Argsort,
    Const,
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
from pdsl.ir.program import Loop, Program, Quantity, Schedule

_INFIX = {"add": "+", "sub": "-", "mul": "*", "div": "/", "pow": "^", **COMPARISONS}
_SHOWN_VALUES = 6


def print_program(program: Program) -> str:
    lines = []
    for name in sorted(program.inputs):
        values = [f"{value:.15g}" for value in program.inputs[name].flat[: _SHOWN_VALUES + 1]]
        shown = ", ".join(values[:_SHOWN_VALUES]) + (", ..." if values[_SHOWN_VALUES:] else "")
        lines.append(f"table {_head(program.quantities[name])} = {shown}")
    lines += _lines(program.schedule, "")
    return "".join(f"{printable(line)}\n" for line in lines)


def _lines(schedule: Schedule, indent: str) -> Iterator[str]:
    for item in schedule:
        if isinstance(item, Loop):
            yield f"{indent}for each {item.dim.name}{', downwards' if item.descending else ''}:"
            yield from _lines(item.body, indent + "    ")
        elif item.body is not None:
            printer = _Printer(item.body)
            notes = [word for word in ("per_path", "checked") if getattr(item, word)]
            text = f"{indent}{item.role} {_head(item)} = {printer.text(item.body)}"
            yield text + (f"  ({', '.join(notes)})" if notes else "")
            yield from (f"{indent}    where {shared}" for shared in printer.shared)


def _head(quantity: Quantity) -> str:
    return quantity.name + _bracketed([axis.name for axis in quantity.axes])


def _bracketed(parts: list[str]) -> str:
    return f"[{', '.join(parts)}]" if parts else ""


class _Printer:
    """Names what is used twice, so that the text stays as small as the graph."""

    def __init__(self, root: Expr) -> None:
        self.uses = Counter(child for node in nodes_of(root) for child in node.children())
        self.names: dict[Expr, str] = {}
        self.shared: list[str] = []

    def text(self, node: Expr) -> str:
        if node in self.names:
            return self.names[node]
        text = self._spell(node)
        if self.uses[node] > 1 and node.depth > 1:
            self.names[node] = f"${len(self.names) + 1}"
            self.shared.append(f"{self.names[node]} = {text}")
        return self.names.get(node, text)

    def _index(self, index: Index) -> str:
        if isinstance(index, Shift):
            return index.axis.name + (f"{index.offset:+}" if index.offset else "")
        return f"@{self.text(index.position)}"

    def _spell(self, node: Expr) -> str:
        match node:
            case Const():
                return "never" if node.value == NEVER else repr(node.value).removesuffix(".0")
            case Position():
                return f"position({node.axis.name})"
            case Unknown():
                return node.axis.name
            case PathNumber():
                return "path"
            case Fault():
                return f"fault({node.code})"
            case Ref():
                return node.name + _bracketed([self._index(index) for index in node.indices])
        parts = [self.text(child) for child in node.children()]
        match node:
            case Op() if node.name in _INFIX:
                return f"({parts[0]} {_INFIX[node.name]} {parts[1]})"
            case Op():
                return f"{node.name}({', '.join(parts)})"
            case Select():
                return "(if {} then {} else {})".format(*parts)
            case Reduce():
                where = f" where {parts[1]}" if node.where else ""
                return f"{node.operation}({parts[0]} over {node.axis.name}{where})"
            case Root():
                return f"root({parts[0]}, {node.axis.name} in {parts[1]}..{parts[2]})"
            case Argsort():
                return f"order({parts[0]} over {node.axis.name}, {parts[1]})"
            case Draw():
                return f"draw({node.stream}, {', '.join(parts)})"
            case Across():
                return f"{node.statistic}_of_paths({', '.join(parts)})"
        raise TypeError(node)
