"""Which parameters get a slider, and the `set` that a slider's position stands for."""

import math
from dataclasses import replace
from decimal import Decimal
from itertools import product

import numpy as np

from pdsl.ir.graph import needed_by
from pdsl.ir.nodes import Label, label_text
from pdsl.ir.program import Declared, Program
from pdsl.reference.replay import Replay
from pdsl.report.describe.rules import quoted
from pdsl.report.scales import round_step
from pdsl.semantics import Definition, Scope, Symbol, terms
from pdsl.structs import dataclass
from pdsl.syntax.words import SCALES

_MOST_CELLS = 12
_POSITIONS = 200


@dataclass(frozen=True)
class Slider:
    """`target` is what a `set` would name: a parameter, or one cell of it.

    The numbers are unscaled. The page shows them with `suffix`, which moves the decimal point
    by `places`. A slider that would replace a `formula` is locked until the user asks for that.
    """

    target: str
    cell: str
    start: float
    low: float
    high: float
    step: float
    suffix: str
    places: int
    formula: str = ""

    def setting(self, value: float) -> str:
        """It reads back as exactly `value`."""
        number = Decimal(repr(value + 0.0)).scaleb(-self.places).normalize()
        digits = f"{number:f}" if abs(number.adjusted()) < 16 else f"{number:e}"
        return f"{self.target} = {digits}{' ' if self.suffix.isalpha() else ''}{self.suffix}"


@dataclass(frozen=True)
class Control:
    """A parameter with a range. `note` says why it has no slider, or why one may do nothing."""

    name: str
    description: str
    unit: str
    sliders: tuple[Slider, ...] = ()
    note: str = ""


def controls_of(program: Program, model: Scope) -> list[Control]:
    """Those of the topmost layer come first, and those that change nothing last."""
    replay = Replay(program, program.inputs)
    reported = [*program.outputs, *(rule.row for rule in program.rules)]
    needed = needed_by(reported, program.quantities)
    ranked = []
    for declared in program.declared.values():
        symbol = model.find(declared.name)
        slides = declared.range and declared.kind != "date"
        if declared.role in ("param", "input") and slides and isinstance(symbol, Symbol):
            control = _control(declared, symbol, replay, model)
            # What is no dial may have been built into the program, as a number of steps is.
            is_idle = declared.name in program.dials and program.dials[declared.name] not in needed
            if is_idle:
                control = replace(control, note="No result on this page depends on it.")
            elif symbol.rules and not control.note:
                control = replace(control, note="A rule overrides it wherever that fires.")
            ranked.append(((not is_idle, symbol.definitions[0].layer.rank), control))
    return [control for _, control in sorted(ranked, key=lambda pair: pair[0], reverse=True)]


def _control(declared: Declared, symbol: Symbol, replay: Replay, model: Scope) -> Control:
    control = Control(declared.name, declared.description, declared.unit or "")
    in_force = [d for d in symbol.definitions if d.span in declared.set_at]
    if all(definition.cell for definition in in_force):
        in_force.insert(0, symbol.definitions[0])
    number = terms.literal(in_force[-1].value)
    if number is not None and in_force[-1].cell is None:
        return replace(control, sliders=(_slider(declared, number, replay.program),))
    quantity = replay.program.quantities[declared.before_rules or declared.name]
    if quantity.timed or quantity.per_path:
        return replace(control, note="No slider, as it changes from year to year or path to path.")
    if quantity.size > _MOST_CELLS:
        return replace(control, note=f"No slider, as it is a table of {quantity.size:,} values.")
    if declared.dims and in_force[-1].layer is model.layers[-1]:
        return replace(control, note="No slider, as --set gives its values.")
    values = replay.values(quantity.name).ravel()
    if not np.isfinite(values).all():
        return replace(control, note="No slider, as its formula gives no number.")
    formula = next((quoted(d.value.span) for d in in_force[::-1] if d.value and _reads(d)), "")
    cells = product(*([(dim.name, label) for label in dim.labels] for dim in declared.dims))
    sliders = (
        replace(
            _slider(declared, value, replay.program),
            target=_target(declared.name, cell),
            cell=", ".join(label_text(label) for _, label in cell),
            formula=formula,
        )
        for cell, value in zip(cells, values.tolist(), strict=True)
    )
    return replace(control, sliders=tuple(sliders))


def _reads(definition: Definition) -> bool:
    """Whether a definition follows something else, which a number in its place would not."""
    tables = [term for term in terms.walk(definition.value) if isinstance(term, terms.Table)]
    keys = {key for table in tables for key in table.keys or ()}
    formulas = terms.Name | terms.FunctionCall | terms.BuiltInCall
    return any(isinstance(t, formulas) and t not in keys for t in terms.walk(definition.value))


def _target(name: str, cell: tuple[tuple[str, Label], ...]) -> str:
    indices = ", ".join(f"{dim} = {_written(label)}" for dim, label in cell)
    return f"{name}[{indices}]" if cell else name


def _written(label: Label) -> str:
    # In quotes, a label cannot be taken for a quantity of the same name.
    return '"' + label.replace('"', '""') + '"' if isinstance(label, str) else label_text(label)


def _slider(declared: Declared, start: float, program: Program) -> Slider:
    assert declared.range is not None
    low, high = declared.range
    size = max(abs(low), abs(high))
    suffix = "bn" if size >= 1e10 else "mn" if size >= 1e7 else ""
    suffix = "%" if declared.written_as_percent else suffix
    width = high / _POSITIONS - low / _POSITIONS
    step = float(f"{round_step(width):.1g}") if width > 1e-300 else 1.0
    # A number that is no dial may count steps or labels, which come whole.
    counts = high - low >= 10 or declared.name not in program.dials
    if not suffix and counts and high - low > 1 and all(x == math.floor(x) for x in (start, low)):
        step = max(step, 1.0)
    return Slider(declared.name, "", start, low, high, step, suffix, SCALES.get(suffix, 0))
