"""All that a kernel learns only when it runs, and the lines that fetch it."""

from collections.abc import Hashable
from dataclasses import field

from pdsl.ir.nodes import Const, Dim
from pdsl.ir.program import Quantity
from pdsl.kernels.names import Names
from pdsl.structs import dataclass


@dataclass
class Arguments:
    """`streams` are the places in `integers` for the keys. `tables` are passed by address.

    `cells` is the size of the workspace, and `largest` the quantity that takes most of it.
    """

    numbers: list[float] = field(default_factory=list)
    integers: list[int] = field(default_factory=list)
    streams: dict[int, str] = field(default_factory=dict)
    tables: list[Quantity] = field(default_factory=list)
    cells: int = 0
    largest: tuple[int, Quantity] | None = None


class Preamble:
    """Names the arguments. `lines` fetch those that the current function has asked for."""

    def __init__(self, names: Names) -> None:
        self.arguments = Arguments()
        self.lines: dict[str, str] = {}
        self.remarks: dict[str, float] = {}
        self._names = names
        self._known: dict[Hashable, tuple[str, str]] = {}

    def _recall(self, thing: Hashable) -> str:
        name, line = self._known[thing]
        self.lines[name] = line
        return name

    def _learn(self, thing: Hashable, text: str, value: str) -> None:
        name = self._names.fresh(text)
        self._known[thing] = name, f"{name} = {value}"

    def _slot(self, value: int) -> str:
        self.arguments.integers.append(value)
        return f"integers[{len(self.arguments.integers) - 1}]"

    def constant(self, node: Const) -> str:
        if node not in self._known:
            self._learn(node, "c", f"numbers[{len(self.arguments.numbers)}]")
            self.arguments.numbers.append(node.value)
            self.remarks[self._known[node][1]] = node.value
        return self._recall(node)

    def integer(self, thing: Hashable, text: str, value: int) -> str:
        if thing not in self._known:
            self._learn(thing, text, self._slot(value))
        return self._recall(thing)

    def size(self, dim: Dim) -> str:
        return self.integer(dim, "n_steps" if dim.is_time else f"n_{dim.name}", dim.size)

    def key(self, stream: str) -> str:
        if ("key", stream) not in self._known:
            self.arguments.streams[len(self.arguments.integers)] = stream
        return self.integer(("key", stream), f"{stream}_key", 0)

    def table(self, quantity: Quantity, suffix: str = "") -> str:
        """An array from outside. Without axes or a suffix, its one number."""
        if quantity not in self._known:
            table = f"tables[{len(self.arguments.tables)}]"
            value = table if quantity.axes or suffix else f"{table}[0]"
            self._learn(quantity, quantity.name + suffix, value)
            self.arguments.tables.append(quantity)
        return self._recall(quantity)

    def workspace(self, variable: str, cells: int, owner: Quantity) -> str:
        arguments = self.arguments
        if ("cells", variable) not in self._known:
            start = self._slot(arguments.cells)
            self._learn(("cells", variable), f"{variable}_cells", f"part_of(work, {start})")
            arguments.cells += cells
            if arguments.largest is None or cells > arguments.largest[0]:
                arguments.largest = cells, owner
        return self._recall(("cells", variable))
