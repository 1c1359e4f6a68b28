"""Writes a stage as the source of a kernel."""

import re
from collections.abc import Iterator

from pdsl.diagnostics import Span, error, printable
from pdsl.ir.engine import LANES, Stage
from pdsl.kernels.arguments import Arguments, Preamble
from pdsl.kernels.cells import Cells, Counter
from pdsl.kernels.equations import Equation, Item, Nest, Part, equations_of, implied_checks
from pdsl.kernels.expressions import PATHS, STARTS, Translator
from pdsl.kernels.fusion import fuse
from pdsl.kernels.names import VOCABULARY, Names
from pdsl.kernels.splitting import split
from pdsl.kernels.terms import Block
from pdsl.structs import dataclass

_MAX_LOOPS = 19
"""CPython refuses more, one inside another."""

_MAX_COMMENT = 160
_CANCELLED = "if cancelled(stop):"
_HEADING = '''"""A kernel that pdsl generated. `pdsl.kernels.dialect` explains its words.

Counters are positions from 0, not labels. A value that is not finite is poison, and `faults`
gathers the poison of every quantity that is checked. {}
"""
'''
_ON_PATHS = f"Each variable holds {LANES} paths at once."
_SHARED = "These values are the same on every path."


@dataclass(frozen=True)
class Kernel:
    """`effort` is roughly the number of lines that one block of paths runs, and `looks` how
    often it asks whether it is `cancelled`.
    """

    functions: list[Block]
    arguments: Arguments
    effort: int
    looks: int
    per_path: bool
    remarks: dict[str, float]

    def source(self, commented: bool = False) -> str:
        """Only without comments is it free of the model's text and values."""
        bare = "\n\n\n".join("\n".join(self._lines(each, "", False)) for each in self.functions)
        words = sorted(VOCABULARY.intersection(re.findall(r"\w+", bare)))
        imports = "".join(f"    {word},\n" for word in words)
        head = f"from pdsl.kernels.dialect import (\n{imports})\n\n\n"
        if not commented:
            return f"{head}{bare}\n"
        body = "\n\n\n".join("\n".join(self._lines(each, "", True)) for each in self.functions)
        return f"{_HEADING.format(_ON_PATHS if self.per_path else _SHARED)}\n{head}{body}\n"

    def _lines(self, block: Block, indent: str, commented: bool) -> Iterator[str]:
        yield indent + block.header
        indent += "    "
        last_comment = ""
        for line in block.lines:
            if isinstance(line, str):
                has_remark = commented and line in self.remarks
                yield f"{indent}{line}  # {self.remarks[line]}" if has_remark else indent + line
            elif isinstance(line, Block):
                yield from self._lines(line, indent, commented)
            elif commented and (comment := _comment(line)) != last_comment:
                last_comment = comment
                yield f"{indent}# {comment}"


def _comment(span: Span) -> str:
    text = span.source.line_text(span.line).strip()
    shown = text if len(text) <= _MAX_COMMENT else f"{text[:_MAX_COMMENT]}..."
    return printable(f"{span.source.name}:{span.line}: {shown}")


def generate(stage: Stage) -> Kernel:
    return _Generator(stage).kernel()


class _Generator:
    def __init__(self, stage: Stage) -> None:
        units, equations = equations_of(stage)
        self.per_path = stage.per_path
        self.items = split(fuse(units))
        self.implied = implied_checks(equations)
        self.names = Names()
        self.preamble = Preamble(self.names)
        self.cells = Cells(stage, equations, self.names, self.preamble)
        self.functions: list[Block] = []
        self.open_loops: dict[Nest, tuple[Counter, Block]] = {}
        self.last_lines: dict[Nest, list[str]] = {}
        self.effort = self.looks = 0
        self.parameters = {
            "numbers": "Numbers",
            "integers": "Integers",
            "tables": "Tables",
            "work": "Cells" if self.per_path else "Numbers",
            "stop": "Integers",
        }

    def kernel(self) -> Kernel:
        """It returns the first faulty path among its own, from 0, or else -1."""
        paths = {"buffer": "Numbers", "stride": "int", "first": "int", "count": "int"}
        function = _function("kernel", self.parameters | (paths if self.per_path else {}), "int")
        if self.per_path:
            self._over_paths(function)
        else:
            function.lines.append("faults = 0.0")
            self._write(self.items, function)
            function.lines.append("return first_fault(faults, 1)")
        self._finish(function, 1)
        preamble = self.preamble
        return Kernel(
            self.functions,
            preamble.arguments,
            self.effort,
            self.looks,
            self.per_path,
            preamble.remarks,
        )

    def _over_paths(self, function: Block) -> None:
        block = Block("for block in range(blocks_for(count)):", function, PATHS)
        block.lines += (
            f"done = block * {LANES}",
            "path = first + done",
            "out = columns(buffer, stride, done)",
            "faults = broadcast(0.0)",
        )
        self._write(self.items, block)
        block.lines += (
            "faulty = first_fault(faults, count - done)",
            Block("if faulty >= 0:", lines=["return done + faulty"]),
        )
        function.lines += block, "return -1"

    def _finish(self, function: Block, calls: int) -> None:
        _make_cancellable(function)
        function.lines[:0] = self.preamble.lines.values()
        self.effort += calls * _effort(function, 0, None)
        self.looks += calls * _looks(function)
        self.functions.append(function)

    def _write(self, items: list[Item], block: Block) -> None:
        for item in items:
            if isinstance(item, Equation):
                self._equation(item, block)
            elif isinstance(item, Nest):
                self._loop(item, block)
            else:
                self._part(item, block)

    def _loop(self, nest: Nest, parent: Block) -> None:
        dim, size = nest.dim, self.preamble.size(nest.dim)
        repeats = sum(around.dim is dim for around in self.open_loops)
        name = self.names.of((dim, repeats), "step" if dim.is_time else f"i_{dim.name}")
        counter = Counter(name, PATHS << (len(self.open_loops) + 1))
        turn = self.names.of((dim, repeats, "turn"), f"{name}_turn") if nest.descending else name
        block = Block(f"for {turn} in range({size}):", parent, counter.bit, dim.size)
        if nest.descending:
            block.lines.append(f"{name} = {size} - 1 - {turn}")
        self.open_loops[nest] = counter, block
        self._write(nest.body, block)
        del self.open_loops[nest]
        block.lines += self.last_lines.pop(nest, [])
        if not all(isinstance(line, Span) for line in block.lines):
            parent.lines.append(block)

    def _part(self, part: Part, caller: Block) -> None:
        faults = "Lanes" if self.per_path else "float"
        parameters = {
            **self.parameters,
            **({"out": "Rows", "path": "int"} if self.per_path else {}),
            **{counter.name: "int" for counter, _ in self.open_loops.values()},
            "faults": faults,
        }
        name = self.names.fresh("part")
        function = _function(name, parameters, faults)
        callers_lines, self.preamble.lines = self.preamble.lines, {}
        self._write(part.body, function)
        function.lines.append("return faults")
        calls = 1
        for nest in self.open_loops:
            calls *= nest.dim.size
        self._finish(function, calls)
        self.preamble.lines = callers_lines
        caller.lines.append(f"faults = {name}({', '.join(parameters)})")

    def _equation(self, equation: Equation, block: Block) -> None:
        cells, variable = self.cells, self.cells.variables[equation]
        counters = {axis: self.open_loops[nest][0] for axis, nest in equation.loops.items()}
        place = cells.storage[equation].place
        if place == "carried":
            carried = cells.carried(equation)
            nest = self._before_own_loop(equation, carried, "0.0")
            self.last_lines.setdefault(nest, []).append(f"{carried} = {variable}")
        elif place == "variable" and equation.fold:
            self._before_own_loop(equation, variable, STARTS[equation.fold.operation])
        block.lines.append(equation.quantity.span)
        translator = Translator(equation, counters, cells)
        value = translator.equation()
        translator.terms.assign(variable, value, block)
        if value.finite:
            cells.finite.add(equation)
        elif equation.checked and equation not in self.implied:
            block.lines.append(f"faults = poisoned_by(faults, {variable})")
        elif not equation.checked and equation.name in cells.rows:
            # Outside the kernels, poison is always NaN.
            block.lines.append(f"{variable} = poisoned_by({variable}, {variable})")
        block.lines += (f"{cell} = {variable}" for cell in cells.destinations(equation, counters))

    def _before_own_loop(self, equation: Equation, variable: str, start: str) -> Nest:
        nest = next(reversed(equation.loops.values()))
        outside = self.open_loops[nest][1].parent
        assert outside is not None
        outside.lines.append(f"{variable} = {f'broadcast({start})' if self.per_path else start}")
        return nest


def _function(name: str, parameters: dict[str, str], result: str) -> Block:
    listed = "".join(f"    {parameter}: {kind},\n" for parameter, kind in parameters.items())
    return Block(f"def {name}(\n{listed}) -> {result}:")


def _make_cancellable(block: Block) -> int:
    """Let each loop that holds another end early. Returns how deep the loops go from here."""
    inner = (line for line in block.lines if isinstance(line, Block))
    below = max((_make_cancellable(line) for line in inner), default=0)
    if block.bit and below:
        block.lines.append(Block(_CANCELLED, lines=["break"]))
    return below + bool(block.bit)


def _looks(block: Block) -> int:
    inner = sum(_looks(line) for line in block.lines if isinstance(line, Block))
    return block.turns * inner + (block.header == _CANCELLED)


def _effort(block: Block, loops: int, span: Span | None) -> int:
    """How many lines a block runs at most. Refuses loops that are nested too deeply."""
    lines = 0
    for line in block.lines:
        if isinstance(line, Span):
            span = line
        elif isinstance(line, Block):
            lines += _effort(line, loops + bool(line.bit), span)
        else:
            lines += 1
    if loops > _MAX_LOOPS:
        raise error(
            "E902",
            f"this runs over more than {_MAX_LOOPS - 1} dimensions at once",
            span,
            "Use fewer dimensions, or give the inner sums names of their own with `let`.",
        )
    return lines * block.turns
