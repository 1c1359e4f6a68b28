"""The warnings that only a run can settle."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pdsl.diagnostics import Diagnostic
from pdsl.ir.breaches import Breach, breach_of, figures_of
from pdsl.ir.program import Caution, Program
from pdsl.ir.wording import part_trail, where_text
from pdsl.runtime.simulation import Need, Simulation
from pdsl.semantics import in_scenario


def needs_of_cautions(program: Program) -> dict[str, Need]:
    sides = [side.name for each in program.cautions for side in figures_of(each, program).values()]
    return dict.fromkeys([*(each.failures for each in program.cautions), *sides], Need())


def breaches_of(simulation: Simulation) -> Iterator[Breach]:
    """The cells in which `warn` lines fail, in a run that was asked for `needs_of_cautions`."""
    for caution in simulation.program.cautions:
        if caution.lists and (breach := breach_of(caution, simulation.program, simulation.mean)):
            yield breach


def warnings_of(simulation: Simulation, given: set[object] | None = None) -> Iterator[Diagnostic]:
    """The warnings of a run that was asked for `needs_of_cautions`.

    Several runs share `given`, so that each warning comes once. A `warn` comes again for a
    scenario whose list is not the base's.
    """
    program, given = simulation.program, set() if given is None else given
    for caution in program.cautions:
        trail = part_trail(program.parts, program.quantities[caution.holds].origin.part)
        for warning in _warnings(caution, simulation):
            found = replace(warning, related=warning.related + trail)
            named = in_scenario(found, program.scenario)
            kind = caution.warning, found.code, trail, program.scenario if caution.lists else None
            if given.isdisjoint((kind, found)):
                given |= {kind, named}
                yield named


def _warnings(caution: Caution, simulation: Simulation) -> Iterator[Diagnostic]:
    program, warning = simulation.program, caution.warning
    if breach := breach_of(caution, program, simulation.mean):
        yield breach.told(warning) if caution.lists else _at_first(breach, simulation)
    untested = ~np.isfinite(simulation.mean(caution.failures))
    if summary := simulation.summaries.get(caution.failures):
        untested |= summary.count < len(simulation.paths)
    if caution.lists and (breach := breach_of(caution, program, simulation.mean, untested)):
        remedy = "Write `require` in place of `warn` to see the cause."
        doubt = Diagnostic("W602", "this `warn` cannot be tested everywhere", warning.span, remedy)
        yield breach.told(doubt, "cannot be worked out")


def _at_first(breach: Breach, simulation: Simulation) -> Diagnostic:
    """The warning, with the first place in which it fails."""
    program, caution, first = simulation.program, breach.caution, int(breach.cells[0])
    quantity, path = program.quantities[caution.holds], 0
    if quantity.per_path:
        failing = simulation.by_path(caution.failures, range(first, first + 1))[0] > 0
        path = simulation.paths[int(failing.argmax())]
    holds = simulation.replay(path).values(quantity.name)
    cell = map(int, np.unravel_index((holds == 0).argmax(), holds.shape))
    where = where_text(program, quantity, dict(zip(quantity.axes, cell, strict=True)))
    where += f" on path {path + 1}" if quantity.per_path else ""
    return replace(caution.warning, message=caution.warning.message.replace("{where}", where, 1))
