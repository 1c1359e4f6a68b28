"""Why a value is what it is, in one step, cell and path."""

import math
from dataclasses import replace
from functools import partial

from pdsl.analysis.cells import YEAR, cell_of, first_cell
from pdsl.analysis.steps import Step
from pdsl.analysis.study import Study, naming
from pdsl.analysis.tracing import Tracer
from pdsl.diagnostics import Diagnostic, PdslError, Source, Span, error
from pdsl.ir.dates import iso_text, serial_of
from pdsl.ir.graph import names_read, needed_by, spread
from pdsl.ir.nodes import Across, label_text
from pdsl.ir.program import Clock, Program, Quantity
from pdsl.reference.evaluator import CENTRAL
from pdsl.reference.faults import first_fault
from pdsl.reference.replay import Cell, Replay
from pdsl.runtime.outcomes import is_timed, simulate
from pdsl.runtime.results import Outcome
from pdsl.runtime.simulation import Need
from pdsl.semantics import assumption_faults, limits
from pdsl.structs import dataclass
from pdsl.syntax import parse_expression, tree
from pdsl.syntax.tree import literal, target_name

MOST_DEPTH = 20


@dataclass(frozen=True)
class When:
    year: int | None = None
    quarter: int | None = None
    month: int | None = None
    date: float | None = None


@dataclass(frozen=True)
class Explanation:
    """`path` counts from 1, and is None for the central one.

    `onwards` is a stock's roll-forward through the step that its value opens.
    """

    root: Step
    onwards: Step | None
    path: int | None
    differs_by_path: bool
    outcome: Outcome

    @property
    def value(self) -> float:
        return self.root.value


def explain(
    study: Study, scenario: str, name: str, when: When, path: int | None, depth: int
) -> Explanation:
    target, is_closing, when = _parse(name, when)
    limits.refuse_above(MOST_DEPTH, depth, "`--depth`", None)
    limits.refuse_above(limits.PATHS, path or 0, "paths", None)
    if depth < 1 or (path is not None and path < 1):
        raise error("E701", "the path and the depth count from 1")
    mention = tree.Output(target.span, (target_name(target),))
    lowered = study.attempt(scenario, study.layers(scenario, [mention]))
    program = study.accept(lowered)
    declared = program.declared[target_name(target).text]
    if is_closing and declared.role != "stock":
        message = f"only a stock has a closing value, and `{declared.name}` is none"
        raise error("E210", message, target.span, "Leave `closing` out.")
    labels = dict(cell_of(target, declared))
    if YEAR in labels:
        when = _in_year(when, labels.pop(YEAR), target.span)
    if missing := [dim.name for dim in declared.dims if dim.name not in labels]:
        message = f"one value is explained at a time, and `{declared.name}` differs by "
        remedy = f'Pick a cell, as in "{first_cell(declared)}".'
        raise error("E703", message + ", ".join(missing), target.span, remedy)
    stock = next((stock for stock in program.stocks if stock.name == declared.name), None)
    closing = program.quantities[stock.closing] if stock else None
    quantity = closing if closing and is_closing else program.quantities[declared.name]
    step = _step(program.clock, when)
    if when.year is None and quantity.timed and program.clock.last_year > program.clock.first_year:
        message = f"`{declared.name}` is explained in the first year"
        study.note(Diagnostic("N704", message, None, "Choose another with `--year`."))
    cell = {
        a: step if a.dim.is_time else a.dim.positions[labels[a.dim.name]] for a in quantity.axes
    }

    with naming(scenario):
        replay = _replay(study, program, quantity, CENTRAL if path is None else path - 1)
        tracer = Tracer(lowered, replay, len(study.paths(program)))
        root = tracer.named(quantity, cell, depth)
        _check(study, replay, quantity, cell)
    if when.year is not None and is_timed(declared, program):
        root = replace(root, step=step)
    onwards = tracer.named(closing, cell, 1) if closing and not is_closing else None
    return Explanation(root, onwards, path, quantity.per_path, study.outcome(program))


def _parse(text: str, when: When) -> tuple[tree.Name | tree.Indexed, bool, When]:
    node, is_closing = parse_expression(Source("explain", text)), False
    if isinstance(node, tree.At) and isinstance(node.year, tree.Date) and when == When():
        when, node = When(node.year.value.year, date=serial_of(node.year.value)), node.value
    elif isinstance(node, tree.At):
        when, node = _in_year(when, literal(node.year), node.year.span), node.value
    match node:
        case tree.Call(function=tree.Name(text="closing"), arguments=(only,)):
            node, is_closing = only.value, True
    if not isinstance(node, tree.Name | tree.Indexed):
        remedy = "Give the formula a name in the model, with `let` or `measure`, and explain that."
        raise error("E701", "`explain` takes a name, or one cell of it", node.span, remedy)
    return node, is_closing, when


def _in_year(when: When, year: object, span: Span) -> When:
    if not (isinstance(year, float) and year.is_integer() and when.year in (None, year)):
        raise error("E303", "one calendar year is needed here", span, "Give it with `--year`.")
    return replace(when, year=int(year))


def _step(clock: Clock, when: When) -> int:
    for name, period in (("quarter", when.quarter), ("month", when.month)):
        if period is not None and name != clock.period_name:
            raise error("E308", f"the model does not run by {name}", None, f"Leave `--{name}` out.")
        if period is not None and not 1 <= period <= clock.steps_per_year:
            raise error("E303", f"there is no {name} {label_text(period)}")
    period = when.quarter or when.month
    if when.date is not None:
        step, named = clock.step_holding(when.date), iso_text(when.date)
    elif when.year is None and not period:
        return 0
    elif when.year is None:
        step = next((at for at in range(clock.steps) if clock.period(at) == period), None)
        named = f"{clock.period_name} {period}"
    else:
        first = 12 * when.year + ((period or 1) - 1) * clock.months_per_step
        step = clock.first_step_in(range(first, first + (clock.months_per_step if period else 12)))
        named = f"{clock.period_name} {period} of {when.year}" if period else f"year {when.year}"
    if step is None or not clock.dated:
        extent = f"runs {clock.extent}" if clock.dated else "has no `time` line"
        raise error("E303", f"there is no {named}: the model {extent}")
    return step


def _replay(study: Study, program: Program, quantity: Quantity, path: int) -> Replay:
    """Only a statistic across paths needs any path but the one."""
    if faults := assumption_faults(program):
        raise PdslError(*faults)
    behind = needed_by([quantity.name], program.quantities)
    needs = {name: Need() for name in behind if isinstance(program.quantities[name].body, Across)}
    if not needs:
        return Replay(program, program.inputs, study.seed(program), path)
    progress = partial(study.progress, "Simulating")
    return simulate(program, needs, study.options, study.simulator, progress).replay(path)


def _check(study: Study, replay: Replay, quantity: Quantity, cell: Cell) -> None:
    """A fault behind the value is an error. One elsewhere on the path is worth knowing of."""
    quantities = replay.program.quantities

    def reads_statistic(each: Quantity, found: set[str]) -> bool:
        return isinstance(each.body, Across) or not found.isdisjoint(names_read(each.body))

    unknown = spread(quantities, reads_statistic) - needed_by([quantity.name], quantities)
    fault = first_fault(replay, (q for name, q in quantities.items() if name not in unknown))
    if fault is not None:

        def value_of(each: Quantity) -> float:
            return float(replay.values(each.name)[tuple(cell.get(axis, 0) for axis in each.axes)])

        known = quantities.get(replay.program.declared[quantity.owner].known or "")
        if math.isnan(value_of(quantity)) and not (known and value_of(known) == 0):
            raise PdslError(fault)
        message = f"the model has a fault, which may bear on this value: {fault.message}"
        study.note(replace(fault, code="W702", message=message))
