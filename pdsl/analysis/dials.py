"""Names that a question varies, and the programs that their values give."""

import math
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager

from pdsl.analysis.cells import YEAR, Cell, cell_of, cell_text, every_cell, indexed, number_node
from pdsl.analysis.study import OWN, Study, naming
from pdsl.diagnostics import PdslError, Source, Span, error
from pdsl.ir.dates import iso_text, serial_of
from pdsl.ir.graph import needed_by
from pdsl.ir.program import Declared, Program
from pdsl.reference.replay import Replay
from pdsl.semantics import Layer, Lowered, with_values
from pdsl.structs import dataclass
from pdsl.syntax import parse_expression, tree
from pdsl.syntax.tree import literal, target_name

Value = float | tree.Expression
_ABOVE_SET = (1, 1)


@dataclass(frozen=True, eq=False)
class Dial:
    """A name, or some cells of it, that takes one value at a time."""

    declared: Declared
    cell: Cell
    span: Span

    @property
    def text(self) -> str:
        return self.span.text

    @property
    def name(self) -> str:
        return self.declared.name

    @property
    def is_date(self) -> bool:
        """Its values are then serial numbers, and count to the nearest day."""
        return self.declared.kind == "date"

    def node(self, value: float) -> tree.Expression:
        if self.is_date:
            return parse_expression(Source(self.span.source.name, self.value_text(value)))
        return number_node(value, self.span)

    def cells(self) -> list["Dial"]:
        """A dial for each cell of a whole array."""
        if self.cell:
            return [self]
        texts = ((cell, cell_text(self.name, cell)) for cell in every_cell(self.declared.dims))
        return [dial_for(self.declared, cell, self.span.source.name, text) for cell, text in texts]

    def value_text(self, value: Value) -> str:
        if isinstance(value, tree.Node):
            return value.span.text
        if self.is_date:
            return iso_text(round(value, 0))
        return f"{value * 100:.10g}%" if self.declared.written_as_percent else f"{value:.12g}"

    def value_in(self, program: Program | None) -> float:
        """The model's own value, on the first path, or NaN if it has no single one."""
        if program is None or self.declared.role == "measure":
            return math.nan
        if self.name in program.dials:
            return float(program.inputs[program.dials[self.name]])
        if (
            program.quantities[self.name].timed
            and YEAR not in self.cell
            and self.declared.role != "stock"
        ):
            return math.nan
        values = Replay(program, program.inputs).values(self.name)
        dims = (axis.dim for axis in program.quantities[self.name].axes)
        labels = [(dim, self.cell.get(dim.name, dim.labels[0])) for dim in dims]
        if any(label not in dim.positions for dim, label in labels):
            return math.nan
        return float(values[tuple(dim.positions[label] for dim, label in labels)])


def dial_for(declared: Declared, cell: Cell, option: str, text: str) -> Dial:
    """As if it had been typed, since each `set` needs a place of its own."""
    return Dial(declared, cell, Span(Source(option, text), 0, len(text)))


def find_dial(study: Study, scenario: str, written: Lowered, option: str, text: str) -> Dial:
    """`written` is the scenario as it stands, which may lack an input that the dial supplies."""
    target = parse_expression(Source(option, text.strip()))
    if not isinstance(target, tree.Name | tree.Indexed):
        remedy = "Name a `param`, or one cell of it, as in `mix[equities]`."
        raise error("E701", f"`{option}` takes a name, not a formula", target.span, remedy)
    name = target_name(target)
    if name.text not in written.declared:
        setting = tree.Set(name.span, name, number_node(1, name.span))
        written = study.attempt(scenario, study.layers(scenario, [setting]))
        if name.text not in written.declared:
            raise PdslError(*written.diagnostics)
    declared = written.declared[name.text]
    return Dial(declared, cell_of(target, declared), target.span)


def number_of(option: str, text: str) -> float:
    node = parse_expression(Source(option, text.strip()))
    if (number := literal(node)) is None:
        remedy = "Write it as in a model: `250`, `-1.5%` or `1 bn`."
        raise error("E701", f"`{option}` needs a plain number here", node.span, remedy)
    return number


def _date_of(dial: Dial, option: str, text: str) -> float:
    node = parse_expression(Source(option, text.strip()))
    if not isinstance(node, tree.Date):
        message = f"`{dial.text}` is a date, so `{option}` needs one here"
        raise error("E701", message, node.span, "Write it as in a model: `2026-06-30`.")
    return serial_of(node.value)


def interval_of(dial: Dial, option: str, ends: Sequence[str] | None) -> tuple[float, float]:
    """The ends that are given, or else the declared range."""
    if ends is not None:
        low, high = (
            _date_of(dial, option, end) if dial.is_date else number_of(option, end) for end in ends
        )
    elif dial.declared.range is not None:
        low, high = dial.declared.range
    else:
        how = "--between LO HI" if option == "--between" else f"{option} {dial.text}=LO..HI"
        remedy = f"Add `range LO..HI` to its declaration, or give `{how}`."
        raise error("E702", f"`{dial.text}` has no range to go through", dial.span, remedy)
    if low == high or not math.isfinite(high - low):
        message = f"`{dial.text}` cannot go from {dial.value_text(low)} to {dial.value_text(high)}"
        raise error("E702", message, dial.span, "Give two different ends of a usual size.")
    return low, high


class Dialled:
    """A scenario with some dials. It is lowered again only for a value that shapes it."""

    def __init__(
        self,
        study: Study,
        scenario: str,
        dials: Sequence[Dial],
        added: Iterable[tree.Statement] = (),
    ) -> None:
        self.study = study
        self.scenario = scenario
        self.dials = dials
        self._layers = study.layers(scenario, added)
        # A cell is set to a param of its own, which is a plain number where the cell is not.
        self._holders = [f"{OWN}cell {at}" if d.cell else d.name for at, d in enumerate(dials)]
        self._last: tuple[Sequence[Value], Program] | None = None

    def point_text(self, values: Iterable[Value]) -> str:
        pairs = zip(self.dials, values, strict=True)
        return ", ".join(f"{dial.text} = {dial.value_text(value)}" for dial, value in pairs)

    def naming(self, values: Iterable[Value]) -> AbstractContextManager[None]:
        return naming(self.scenario, self.point_text(values))

    def program(self, values: Sequence[Value]) -> Program:
        if self._last is not None:
            before, program = self._last
            # Formulas go by identity, since `007` and `7` are equal ones.
            changed = {
                holder: new
                for holder, new, old in zip(self._holders, values, before, strict=True)
                if (new is not old if isinstance(new, tree.Node) else new != old)
            }
            numbers = {h: v for h, v in changed.items() if not isinstance(v, tree.Node)}
            if changed.keys() <= numbers.keys() & program.dials.keys():
                return with_values(program, numbers)
        *lower, command = self._layers
        layer = Layer(tuple(self._settings(values)), _ABOVE_SET)
        self._last = values, self.study.lower(self.scenario, [*lower, layer, command])
        return self._last[1]

    def _settings(self, values: Sequence[Value]) -> Iterable[tree.Statement]:
        for dial, holder, value in zip(self.dials, self._holders, values, strict=True):
            span = dial.span
            node = value if isinstance(value, tree.Node) else dial.node(value)
            if dial.cell and not isinstance(value, tree.Node):
                yield tree.Declaration(span, "param", tree.Name(span, holder), node)
                node = tree.Name(span, holder)
            yield tree.Set(span, indexed(dial.name, dial.cell, span), node)

    def idle(self, program: Program, names: Iterable[str]) -> list[Dial]:
        """The dials that none of some names can depend on."""
        reached = needed_by(names, program.quantities)
        return [
            dial
            for dial, holder in zip(self.dials, self._holders, strict=True)
            if dial.name not in reached and holder in program.dials
        ]
