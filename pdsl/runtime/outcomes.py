"""From a simulation to the figures that are reported."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from pdsl.diagnostics import Diagnostic, error, sort_out
from pdsl.ir.members.axes import member_axis
from pdsl.ir.nodes import NEVER, Reduce, Ref, Shift, label_literal
from pdsl.ir.program import Array, Declared, Program, Quantity
from pdsl.ir.sizes import Extent
from pdsl.runtime.cautions import breaches_of, needs_of_cautions, warnings_of
from pdsl.runtime.expectations import verdicts_of
from pdsl.runtime.replicates import Replicates, needs_replicates
from pdsl.runtime.results import Options, Outcome, RollForward, RuleCount, Series, percentile_name
from pdsl.runtime.simulation import Need, Simulation, Simulator
from pdsl.runtime.statistics.records import Progress
from pdsl.semantics import limits

_ASSUMPTIONS = ("param", "input", "data")
_SUMMED = "#summed"


def run_program(
    program: Program, options: Options, simulator: Simulator, progress: Progress | None = None
) -> Outcome:
    summed = _with_stock_totals(program) if options.details else program
    simulation = simulate(summed, needs_of_run(summed, options), options, simulator, progress)
    notes, accepted = sort_out(notes_of(simulation), program.acceptances)
    series = [series_of(name, simulation, options.percentiles) for name in program.outputs]
    outcome = Outcome(
        program,
        len(simulation.paths),
        simulation.seed,
        {each.name: each for each in with_errors(series, Replicates(simulation))},
        tuple(
            RuleCount(
                rule,
                tuple(simulation.mean(row.share).item() for row in rule.rows),
                tuple(simulation.mean(row.ever).item() for row in rule.rows),
            )
            for rule in program.rules
        ),
        notes=notes,
        accepted=accepted,
        breaches=tuple(breaches_of(simulation)),
    )
    return _with_details(outcome, simulation) if options.details else outcome


def simulate(
    program: Program,
    needs: dict[str, Need],
    options: Options,
    simulator: Simulator,
    progress: Progress | None = None,
) -> Simulation:
    """A simulation with the options' paths and seed, or else the model's."""
    needs = needs_of_cautions(program) | needs
    seed = program.seed if options.seed is None else options.seed
    return simulator.simulate(program, needs, range(options.paths or program.paths), seed, progress)


def needs_of_run(program: Program, options: Options) -> dict[str, Need]:
    needs = _needs_of_details(program) if options.details else {}
    needs |= needs_of_cautions(program)
    counts = [name for rule in program.rules for row in rule.rows for name in (row.share, row.ever)]
    needs |= dict.fromkeys(counts, Need())
    needs |= needs_of(program, program.outputs, options.percentiles)
    return needs


def needs_of(
    program: Program, names: Iterable[str], percentiles: Iterable[float]
) -> dict[str, Need]:
    """What `series_of` takes for some declared names."""
    needs: dict[str, Need] = {}
    whole = Need(True, tuple(percent / 100 for percent in percentiles), central=True)
    reported: list[Declared] = []
    for declared in (program.declared[name] for name in names):
        quantity = program.quantities[declared.name]
        if declared.labels and quantity.per_path:
            message = f"`{declared.name}` holds labels that differ between paths, so it has no mean"
            label = label_literal(declared.labels.labels[0])
            remedy = f"Report a `measure` such as `probability({declared.name} == {label})`."
            raise error("E403", message, declared.span, remedy)
        reported.append(declared)
        needs[declared.name] = whole
        if declared.sample:
            needs.setdefault(declared.sample, Need(spread=not declared.is_probability))
            if not declared.is_probability:
                needs[declared.sample] = replace(needs[declared.sample], spread=True)
    _check_size(program, reported)
    return needs


def _check_size(program: Program, reported: Iterable[Declared]) -> None:
    sizes = []
    for declared in reported:
        quantity = program.quantities[declared.name]
        repeats = 1 if quantity.timed or declared.role == "measure" else program.clock.steps
        cause = f"{Extent.of(quantity)}" + (f", in each of {repeats:,} steps" * (repeats > 1))
        sizes.append((quantity.size * repeats, cause, declared.span))
    if sizes:
        _, cause, span = max(sizes, key=lambda each: each[0])
        cells = sum(size for size, _, _ in sizes)
        limits.refuse_above(limits.REPORTED_CELLS, cells, "reported cells", span, cause)


def is_timed(declared: Declared, program: Program) -> bool:
    """The projection is reported in every step, and a measure only if it keeps the year."""
    keeps_year = declared.role != "measure" or program.quantities[declared.name].timed
    return program.clock.dated and keeps_year


def presented(values: Array, quantity: Quantity, timed: bool, program: Program) -> Array:
    """A quantity's cells, along the last axis, as they are reported: by step only if `timed`."""
    cells = quantity.shape[quantity.timed :]
    shaped = values.reshape(*values.shape[:-1], -1, *cells)
    shaped = np.where(np.isfinite(shaped), shaped + 0.0, np.nan)
    if quantity.may_be_never:
        shaped = np.where(shaped == NEVER, np.inf, shaped)
    if timed:
        return np.broadcast_to(shaped, (*values.shape[:-1], program.clock.steps, *cells))
    return np.asarray(np.take(shaped, 0, axis=values.ndim - 1))


def series_of(name: str, simulation: Simulation, percentiles: Iterable[float]) -> Series:
    program = simulation.program
    declared, quantity = program.declared[name], program.quantities[name]
    timed = is_timed(declared, program)
    figures = {"mean": simulation.mean(name)}
    if quantity.per_path:
        summary = simulation.summaries[name]
        figures["central"] = simulation.centrals[name].reshape(-1)
        figures["se"] = summary.sd / np.sqrt(np.maximum(summary.count, 1))
        figures["sd"] = summary.sd
        figures |= {
            percentile_name(p): summary.quantiles[:, at] for at, p in enumerate(percentiles)
        }
        if ((summary.count > 0) & (summary.count < len(simulation.paths))).any():
            figures["paths"] = summary.count.astype(np.float64)
    statistics = {
        key: presented(values, quantity, timed, program) for key, values in figures.items()
    }
    if declared.sample:
        error_of_mean = _standard_error(declared, simulation)
        se = presented(error_of_mean, program.quantities[declared.sample], timed, program)
        statistics["se"] = np.where(np.isfinite(statistics["mean"]), se, np.nan)
    return Series(declared, timed, statistics, program.outputs.get(name))


def with_errors(series: Sequence[Series], replicates: Replicates) -> list[Series]:
    """With the standard errors that `series_of` cannot give, as they take further work."""
    program = replicates.program
    errors = replicates.errors(s.name for s in series if needs_replicates(program, s.name))
    found = list(series)
    for at, each in enumerate(series):
        if each.name in errors:
            se = presented(errors[each.name], program.quantities[each.name], each.timed, program)
            se = np.where(np.isfinite(each.statistics["mean"]), se, np.nan)
            found[at] = replace(each, statistics={**each.statistics, "se": se})
    return found


def _standard_error(declared: Declared, simulation: Simulation) -> Array:
    assert declared.sample is not None
    if declared.sample in simulation.values:
        return np.zeros_like(simulation.mean(declared.sample))
    summary = simulation.summaries[declared.sample]
    count = np.where(summary.count > 1, summary.count, np.nan)
    if declared.is_probability:
        return np.asarray(np.sqrt(summary.mean * (1 - summary.mean) / (count - 1)))
    return np.asarray(summary.sd / np.sqrt(count))


def notes_of(simulation: Simulation) -> Iterator[Diagnostic]:
    """The warnings and notes of a run that was asked for `needs_of_cautions`."""
    yield from warnings_of(simulation)
    if fault := simulation.central_fault:
        message = f"the central path is left blank, as {fault.message}"
        remedy = "The simulated paths have no such fault, and their statistics stand."
        yield replace(fault, code="N601", message=message, remedy=remedy)
    yield from _unused_paths(simulation.program, len(simulation.paths))


def _unused_paths(program: Program, used: int) -> Iterator[Diagnostic]:
    """One note for the smallest file of scenarios that has more paths than the run."""
    # Such a table's last axis holds the central path, and then the file's.
    files = [
        table
        for table in program.quantities.values()
        if table.role == "file"
        and [axis.dim.name for axis in table.axes[-1:]] == ["path"]
        and table.owner in program.declared
        and program.declared[table.owner].role == "random"
        and table.shape[-1] - 1 > used
    ]
    if table := min(files, key=lambda each: each.shape[-1], default=None):
        count = table.shape[-1] - 1
        message = f"the file has {count:,} paths, and the run uses only the first {used:,}"
        remedy = f"For all of them, write `paths {count}`, or run with `--paths {count}`."
        yield Diagnostic("N602", message, table.span, remedy)


def _assumed(program: Program) -> list[Declared]:
    return [declared for declared in program.declared.values() if declared.role in _ASSUMPTIONS]


def _rolled(program: Program) -> list[str]:
    stocks = program.stocks
    return list(
        dict.fromkeys(n for s in stocks for n in (s.name, s.closing, *s.inflows, *s.outflows))
    )


def _with_stock_totals(program: Program) -> Program:
    """A roll-forward shows only totals, so the engine adds up members and need not keep them."""
    totals = {}
    for quantity in (program.quantities[name] for name in _rolled(program)):
        if (member := member_axis(quantity.axes)) and not quantity.may_be_never:
            cell = Ref(quantity.span, quantity.name, tuple(map(Shift, quantity.axes)))
            body = Reduce(quantity.span, "sum", member, cell)
            name, axes = quantity.name + _SUMMED, tuple(a for a in quantity.axes if a is not member)
            totals[name] = replace(quantity, name=name, axes=axes, body=body, checked=False)
    if not totals:
        return program
    schedule = (*program.schedule, *totals.values())
    return replace(program, quantities={**program.quantities, **totals}, schedule=schedule)


def _summed(name: str, program: Program) -> str:
    return name + _SUMMED if name + _SUMMED in program.quantities else name


def _needs_of_details(program: Program) -> dict[str, Need]:
    names = [declared.name for declared in _assumed(program)]
    names += [name for expectation in program.expectations for name in expectation.counts]
    names += [_summed(name, program) for name in _rolled(program)]
    return dict.fromkeys(names, Need())


def _with_details(outcome: Outcome, simulation: Simulation) -> Outcome:
    program = simulation.program

    def mean(name: str, timed: bool) -> Array:
        return presented(simulation.mean(name), program.quantities[name], timed, program)

    def total(name: str) -> Array:
        by_cell = mean(_summed(name, program), True)
        return np.asarray(by_cell.reshape(program.clock.steps, -1).sum(axis=1))

    assumptions = {}
    for declared in _assumed(program):
        quantity = program.quantities[declared.name]
        if not (declared.labels and quantity.per_path):
            timed = quantity.timed and program.clock.dated
            statistics = {"mean": mean(declared.name, timed)}
            assumptions[declared.name] = Series(
                declared, timed, statistics, program.outputs.get(declared.name)
            )
    roll_forwards = tuple(
        RollForward(
            stock,
            total(stock.name),
            {name: total(name) for name in stock.inflows},
            {name: total(name) for name in stock.outflows},
            total(stock.closing),
        )
        for stock in program.stocks
    )
    verdicts = verdicts_of(simulation)
    return replace(outcome, verdicts=verdicts, assumptions=assumptions, roll_forwards=roll_forwards)


def paths_of(name: str, simulation: Simulation) -> tuple[Array, Array]:
    """A wanted name on every path, shaped (paths, [steps], *dims), and on the central one."""
    program = simulation.program
    quantity, timed = program.quantities[name], is_timed(program.declared[name], program)
    central = simulation.centrals[name] if quantity.per_path else simulation.values[name]
    return (
        presented(simulation.by_path(name).T, quantity, timed, program),
        presented(central.reshape(-1), quantity, timed, program),
    )
