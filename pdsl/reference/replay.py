"""One path, worked out on demand, for wording faults and explaining values."""

from collections.abc import Iterable, Iterator, Mapping

from pdsl.ir.graph import names_read, needed_by
from pdsl.ir.nodes import Argsort, Axis, Expr, Reduce, Ref, Root, Select
from pdsl.ir.program import Array, Program, Quantity, Values
from pdsl.ir.search import Search
from pdsl.ir.stages import restrict
from pdsl.reference.evaluator import Evaluator, Frame, Window

Cell = Mapping[Axis, int]
"""A position on each axis. Inside a root, its axis has the value of the unknown."""


class Replay:
    """`given` holds the program's tables, and any statistics across paths that will be read."""

    def __init__(
        self,
        program: Program,
        given: Values,
        seed: int = 0,
        path: int = 0,
        window: Window | None = None,
    ) -> None:
        self.program = program
        self.path = path
        self.window = window
        self._evaluator = Evaluator(given, seed, range(path, path + 1), window)

    def turned_to(self, quantity: Quantity, cell: Cell) -> "Replay":
        """The replay in which to look into that cell. One with a window may have to move it."""
        return self

    def whole(self) -> "Replay":
        """The same replay for all the members, if this one has a window."""
        return self

    def held(self, quantity: Quantity) -> tuple[range, ...]:
        """On each axis, the positions that `values` gives."""
        return self._evaluator.held(quantity)

    def work_out(self, names: Iterable[str]) -> None:
        missing = needed_by(names, self.program.quantities, self._evaluator.values)
        if missing:
            self._evaluator.run(restrict(self.program.schedule, missing))

    def values(self, name: str) -> Array:
        self.work_out([name])
        return self._evaluator.values[name][..., 0]

    def value(self, node: Expr, cell: Cell) -> float:
        self.work_out(names_read(node))
        return float(self._evaluator.value(node, Frame.at(cell)).item())

    def along(self, node: Expr, cell: Cell, axis: Axis) -> Array:
        """The node's value at each position of one more axis."""
        self.work_out(names_read(node))
        return self._evaluator.along(node, cell, axis)

    def search(self, root: Root, cell: Cell) -> Search:
        """How the search for a root ends, in plain numbers."""
        self.work_out(names_read(root))
        return Search(*(field.item() for field in self._evaluator.searched(root, Frame.at(cell))))

    def inside(self, root: Root, cell: Cell) -> Cell:
        """The cell in which to read a root's body: at the root, or where the search failed."""
        return {**cell, root.axis: self.search(root, cell).trial}

    def positions(self, ref: Ref, cell: Cell) -> tuple[float, ...]:
        """Where a read lands. A position may be poison or lie outside its dimension."""
        self.work_out(names_read(ref))
        frame = Frame.at(cell)
        return tuple(float(self._evaluator.position(index, frame).item()) for index in ref.indices)

    def reads(self, root: Expr, cell: Cell) -> Iterator[tuple[Ref, Cell]]:
        """The reads that count towards a value: none from a branch or a cell that is left out."""
        seen: set[Expr] = set()
        pending = [root]
        while pending:
            node = pending.pop()
            if node in seen:
                continue
            seen.add(node)
            if isinstance(node, Select):
                taken = node.then if self.value(node.condition, cell) else node.otherwise
                pending += [taken, node.condition]
            elif isinstance(node, Reduce):
                chosen = self.along(node.where, cell, node.axis) if node.where else None
                for position in range(node.axis.dim.size):
                    if chosen is None or chosen[position]:
                        yield from self.reads(node.body, {**cell, node.axis: position})
            elif isinstance(node, Root):
                yield from self.reads(node.body, self.inside(node, cell))
                pending += [node.high, node.low]
            elif isinstance(node, Argsort):
                for position in range(node.axis.dim.size):
                    yield from self.reads(node.body, {**cell, node.axis: position})
                pending.append(node.place)
            else:
                if isinstance(node, Ref):
                    yield node, cell
                pending.extend(reversed(node.children()))
