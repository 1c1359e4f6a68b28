"""What every question works with: a model, the options of its runs, and a simulator."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import field, replace

import numpy as np

from pdsl.diagnostics import Diagnostic, PdslError, sort_out
from pdsl.ir.engine import LANES
from pdsl.ir.graph import needed_by
from pdsl.ir.nodes import Across
from pdsl.ir.program import Array, Program
from pdsl.runtime.cautions import needs_of_cautions, warnings_of
from pdsl.runtime.outcomes import needs_of, presented, series_of, with_errors
from pdsl.runtime.replicates import REPLICATES, Replicates
from pdsl.runtime.results import Options, Outcome, Series
from pdsl.runtime.simulation import Simulation, Simulator
from pdsl.semantics import BASE, Layer, Lowered, Model, Replacements, command_layer
from pdsl.structs import dataclass
from pdsl.syntax import tree

BATCHES = 20
OWN = "--"
"""How the names start that a question adds to a model. No user's name can."""


@dataclass
class Study:
    """`progress` is told what is being worked on and the share that is done.

    `replaced` gathers the names of `data` that some program has read. A record that names no
    method for its standard errors has them `in_batches`, and is rerun so.
    """

    model: Model
    options: Options
    data: Replacements
    simulator: Simulator
    progress: Callable[[str, float], None]
    in_batches: bool = False
    notes: dict[Diagnostic, None] = field(default_factory=dict)
    accepted: dict[Diagnostic, None] = field(default_factory=dict)
    replaced: set[str] = field(default_factory=set)
    warned: set[object] = field(default_factory=set)

    def note(self, *diagnostics: Diagnostic) -> None:
        self.notes |= dict.fromkeys(diagnostics)

    def note_run(self, simulation: Simulation) -> None:
        """Keep a run's warnings, each from the first run that gives it."""
        found = warnings_of(simulation, self.warned)
        standing, accepted = sort_out(found, simulation.program.acceptances)
        self.accepted |= dict.fromkeys(accepted)
        self.note(*standing)

    def layers(self, scenario: str, added: Iterable[tree.Statement] = ()) -> list[Layer]:
        command = command_layer(self.options.set, self.options.show)
        return self.model.layers(scenario, [*command, *added])

    def attempt(self, scenario: str, layers: Sequence[Layer]) -> Lowered:
        lowered = self.model.lower(layers, scenario, self.data)
        self.replaced |= lowered.replaced
        return lowered

    def lower(self, scenario: str, layers: Sequence[Layer]) -> Program:
        return self.accept(self.attempt(scenario, layers))

    def accept(self, lowered: Lowered) -> Program:
        if lowered.program is None:
            raise PdslError(*lowered.diagnostics)
        self.note(*lowered.program.notes)
        self.accepted |= dict.fromkeys(lowered.program.accepted)
        return lowered.program

    def paths(self, program: Program) -> range:
        return range((self.options.paths or program.paths) if program.is_stochastic else 1)

    def seed(self, program: Program) -> int:
        return program.seed if self.options.seed is None else self.options.seed

    def outcome(self, program: Program, series: Iterable[Series] = ()) -> Outcome:
        """What a report and a record say of a program."""
        named = {each.name: each for each in series}
        return Outcome(as_written(program), len(self.paths(program)), self.seed(program), named)

    def series(
        self,
        program: Program,
        names: Sequence[str],
        percentiles: Sequence[float] = (),
        paths: range | None = None,
        in_full: bool = False,
    ) -> list[Series]:
        """Only `in_full` is there a sound `se` for more than plain means."""
        simulation = self._simulate(program, names, percentiles, paths)
        series = [series_of(name, simulation, percentiles) for name in names]
        return with_errors(series, Replicates(simulation)) if in_full else series

    def _simulate(
        self,
        program: Program,
        names: Sequence[str],
        percentiles: Sequence[float] = (),
        paths: range | None = None,
    ) -> Simulation:
        needs = needs_of_cautions(program) | needs_of(program, names, percentiles)
        simulation = self.simulator.simulate(
            program, needs, paths or self.paths(program), self.seed(program)
        )
        self.note_run(simulation)
        return simulation

    def sparingly(self, program: Program, names: Sequence[str]) -> list[Series]:
        """The `series` of some names, from a few paths if no draw can move them."""
        if len(self.paths(program)) > LANES and not is_sampled(program, names):
            # Some other measure may need more paths than these to have a value.
            with suppress(PdslError):
                return self.series(program, names, paths=range(LANES))
        return self.series(program, names)

    def batches(self, program: Program) -> list[range]:
        """Equal runs of paths, each a small simulation of its own. None if the paths are few."""
        size = len(self.paths(program)) // BATCHES // LANES * LANES
        return [range(at * size, (at + 1) * size) for at in range(BATCHES if size else 0)]

    def scatter(self, program: Program, by_batch: Array) -> Array:
        """The batches' deviations, scaled so that `error_of` gives the whole run's error.

        They add and subtract as their figures do, which pairs runs on the same draws.
        """
        share = len(self.batches(program)[0]) / len(self.paths(program))
        with np.errstate(invalid="ignore"):
            # Taken from the first batch, so that batches which agree give exactly 0.
            apart = by_batch - by_batch[0]
            return np.asarray((apart - apart.mean(axis=0)) * np.sqrt(share / (BATCHES - 1)))

    @property
    def scatter_size(self) -> int:
        return BATCHES if self.in_batches else REPLICATES

    def scatters(
        self, program: Program, whole: Sequence[Series], replicates: Replicates | None = None
    ) -> list[Array]:
        """The deviations of each series' mean, for `error_of`. NaN where the paths cannot tell."""
        if self.in_batches:
            return self._batch_scatters(program, whole)
        names = [series.name for series in whole if is_sampled(program, [series.name])]
        found: dict[str, Array] = {}
        if names:
            replicates = replicates or Replicates(self._simulate(program, names))
            found = dict(replicates.scatters(names, len(self.paths(program))))
        return [
            presented(found[s.name], program.quantities[s.name], s.timed, program)
            if s.name in found
            else np.broadcast_to(0.0, (REPLICATES, *s.statistics["mean"].shape))
            for s in whole
        ]

    def _batch_scatters(self, program: Program, whole: Sequence[Series]) -> list[Array]:
        names = [series.name for series in whole]
        shapes = [(BATCHES, *series.statistics["mean"].shape) for series in whole]
        sampled = [is_sampled(program, [name]) for name in names]
        runs: list[list[Series]] = []
        if any(sampled):
            try:
                runs = [self.series(program, names, paths=batch) for batch in self.batches(program)]
            except PdslError:
                # A batch may lack what the whole has, such as a path on which a `where` holds.
                runs = []
        return [
            self.scatter(program, np.array([run[at].statistics["mean"] for run in runs]))
            if runs and sampled[at]
            else np.full(shape, np.nan if sampled[at] else 0.0)
            for at, shape in enumerate(shapes)
        ]


def is_sampled(program: Program, names: Iterable[str]) -> bool:
    """Whether other draws would give some of the names other means."""
    quantities = program.quantities
    central = {
        name
        for name, quantity in quantities.items()
        if isinstance(quantity.body, Across) and quantity.body.statistic == "central"
    }
    return any(quantities[name].per_path for name in needed_by(names, quantities, central))


def as_written(program: Program) -> Program:
    """The program without the names that a question added."""
    return replace(
        program,
        declared={name: d for name, d in program.declared.items() if not name.startswith(OWN)},
        outputs={name: d for name, d in program.outputs.items() if not name.startswith(OWN)},
    )


@contextmanager
def naming(scenario: str, point: str = "") -> Iterator[None]:
    """Say in which scenario, and with which values, a fault arose."""
    try:
        yield
    except PdslError as fault:
        lead = "" if scenario == BASE else f"in the scenario `{scenario}`, "
        lead += f"with {point}, " if point else ""
        raise PdslError(
            *(replace(d, message=lead + d.message) if d.is_error else d for d in fault.diagnostics)
        ) from None
