"""Scenarios beside `base`: each difference, and its standard error on the same draws."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from pdsl.analysis.pairing import Side, paired_errors
from pdsl.analysis.reordering import rests_on_few_paths
from pdsl.analysis.study import Study, naming
from pdsl.diagnostics import Diagnostic, error
from pdsl.ir.program import Array, Program
from pdsl.runtime.outcomes import needs_of, presented, series_of, simulate, with_errors
from pdsl.runtime.replicates import Replicates, error_of, needs_replicates
from pdsl.runtime.results import Outcome, Series
from pdsl.runtime.simulation import Simulation
from pdsl.semantics import BASE, command_layer
from pdsl.structs import dataclass


@dataclass(frozen=True)
class Difference:
    """A scenario's mean less that of `base`, in the scenario's cells, and its steps if `timed`.

    It is NaN where either has no number.
    """

    timed: bool
    value: Array
    se: Array


@dataclass(frozen=True)
class Comparison:
    """`outcomes` starts with `base`. `differences` are by scenario and then by name."""

    outcomes: tuple[Outcome, ...]
    differences: Mapping[str, Mapping[str, Difference]]


class _Run:
    def __init__(self, study: Study, program: Program, progress: Callable[[float], None]) -> None:
        self.study = study
        self.program = program
        percentiles = study.options.percentiles
        needs = needs_of(program, program.outputs, percentiles)
        with naming(program.scenario):
            self.simulation: Simulation = simulate(
                program, needs, study.options, study.simulator, progress
            )
        study.note_run(self.simulation)
        self._replicates = Replicates(self.simulation)
        series = [series_of(name, self.simulation, percentiles) for name in program.outputs]
        self.series = {each.name: each for each in with_errors(series, self._replicates)}
        self._scatters: dict[str, Array] = {}

    def sample(self, name: str) -> str | None:
        """The quantity whose mean over the paths a name reports."""
        sample = self.program.declared[name].sample or name
        return sample if self.program.quantities[sample].per_path else None

    def is_statistic(self, name: str) -> bool:
        """Whether sampling moves it in some other way than as a plain mean."""
        return needs_replicates(self.program, name)

    def cells(self, name: str) -> Array:
        """Which cell of its sample stands behind each reported figure."""
        quantity = self.program.quantities[self.sample(name) or name]
        cells = np.arange(quantity.size, dtype=np.float64)
        return presented(cells, quantity, self.series[name].timed, self.program)

    def se(self, name: str) -> Array:
        statistics = self.series[name].statistics
        return statistics.get("se", np.zeros_like(statistics["mean"]))

    def scatters(self, names: Sequence[str]) -> dict[str, Array]:
        missing = [self.series[name] for name in names if name not in self._scatters]
        found = self.study.scatters(self.program, missing, self._replicates)
        self._scatters |= zip((series.name for series in missing), found, strict=True)
        return self._scatters


@dataclass(frozen=True)
class _Layout:
    """The steps and cells in which a scenario's series is compared."""

    series: Series
    program: Program
    timed: bool

    def of(self, run: _Run, values: Array) -> Array:
        """Some run's figures in this layout, with NaN for the years and labels that it lacks."""
        own, clock = run.series[self.series.name], self.program.clock
        places = [
            np.array([dim.positions.get(label, -1) for label in wanted.labels])
            for dim, wanted in zip(own.declared.dims, self.series.declared.dims, strict=True)
        ]
        if own.timed:
            start = (clock.start - run.program.clock.start) // clock.months_per_step
            steps = np.arange(clock.steps) + start
            places.insert(0, np.where((steps >= 0) & (steps < len(values)), steps, -1))
        elif self.timed:
            values = values[np.newaxis]
            places.insert(0, np.zeros(clock.steps, dtype=np.int64))
        if not places:
            return values
        return np.asarray(np.pad(values, (0, 1), constant_values=np.nan)[np.ix_(*places)])


def compare(study: Study, scenarios: Sequence[str]) -> Comparison:
    names = list(dict.fromkeys([BASE, *(scenarios or study.model.scenarios)]))
    if len(names) == 1:
        others = ", ".join(study.model.scenarios[1:])
        remedy = f"Name one of: {others}." if others else "Add a `scenario` block to the model."
        raise error("E707", "there is no scenario to compare with `base`", None, remedy)
    command = command_layer(study.options.set, study.options.show)
    programs = study.model.programs(names, command, study.data)
    study.note(*(note for program in programs for note in program.notes))
    # What one scenario reports, all report that have it.
    wanted = {name: shown for each in reversed(programs) for name, shown in each.outputs.items()}
    order = dict.fromkeys(name for program in programs for name in program.outputs)
    programs = [
        replace(program, outputs={n: wanted[n] for n in order if n in program.declared})
        for program in programs
    ]

    def report(label: str, turn: int, fraction: float) -> None:
        study.progress(label, (turn + fraction) / (2 * len(programs) - 1))

    base = _Run(study, programs[0], partial(report, BASE, 0))
    outcomes, differences = [study.outcome(base.program, base.series.values())], {}
    for at, program in enumerate(programs[1:]):
        run = _Run(study, program, partial(report, program.scenario, 2 * at + 1))
        outcomes.append(study.outcome(program, run.series.values()))
        pairing = partial(report, f"{program.scenario} against base", 2 * at + 2)
        differences[program.scenario] = _differences(run, base, pairing)
    return Comparison(tuple(outcomes), differences)


def _layouts(run: _Run, base: _Run) -> dict[str, _Layout]:
    clock, base_clock = run.program.clock, base.program.clock
    same_steps = clock.is_in_step_with(base_clock)
    layouts = {}
    for name, series in run.series.items():
        if name in base.series and series.declared.labels is None:
            timed = series.timed or base.series[name].timed
            if same_steps or not timed:
                layouts[name] = _Layout(series, run.program, timed)
            else:
                _caution(run, "has other steps than `base`, so its series have no differences")
    if run.program.is_stochastic and base.program.is_stochastic:
        if run.simulation.seed != base.simulation.seed:
            _caution(run, "has another seed than `base`, so they share no draws")
        elif run.simulation.paths != base.simulation.paths:
            _caution(run, "has another number of paths than `base`, so they share only some draws")
    return layouts


def _caution(run: _Run, what: str, remedy: str = "") -> None:
    message = f"the scenario `{run.program.scenario}` {what}"
    run.study.note(Diagnostic("N702", message, None, remedy))


def _differences(run: _Run, base: _Run, progress: Callable[[float], None]) -> dict[str, Difference]:
    runs, layouts = (run, base), _layouts(run, base)
    statistics = [name for name in layouts if run.is_statistic(name) or base.is_statistic(name)]
    scatters = [each.scatters(statistics) for each in runs]
    differences, pairs = {}, {}
    for name, layout in layouts.items():
        mine, theirs = (layout.of(each, each.series[name].statistics["mean"]) for each in runs)
        known = np.isfinite(mine) & np.isfinite(theirs)
        value = np.subtract(mine, theirs, out=np.full(known.shape, np.nan), where=known)
        own_errors = [layout.of(each, each.se(name)) for each in runs]
        # Unless both sides are sampled, one of these errors is 0.
        se = own_errors[0] + own_errors[1]
        if name in statistics:
            turns = zip(scatters[0][name], scatters[1][name], strict=False)
            se = error_of(np.array([layout.of(run, a) - layout.of(base, b) for a, b in turns]))
            if np.isnan(se[known]).any():
                remedy = "Too few paths decide it, or other draws could make it `never`. Run more."
                _caution(run, f"gives no standard error for the difference in `{name}`", remedy)
            elif rests_on_few_paths(name, run.simulation, base.simulation):
                what = "moves so few paths across a percentile that the standard error of the "
                what += f"difference in `{name}` may be too small"
                _caution(run, what, "Run more paths, or compare a `tail_mean`.")
        elif run.sample(name) and base.sample(name) and known.any():
            one, other = (
                Side.of(
                    each.simulation,
                    str(each.sample(name)),
                    layout.of(each, each.cells(name))[known].astype(np.int64),
                    own[known],
                )
                for each, own in zip(runs, own_errors, strict=True)
            )
            pairs[name] = one, other
        differences[name] = Difference(layout.timed, value, np.where(known, se, np.nan))
    for name, se in paired_errors(pairs, (run.simulation, base.simulation), progress).items():
        differences[name].se[~np.isnan(differences[name].value)] = se
    return differences
