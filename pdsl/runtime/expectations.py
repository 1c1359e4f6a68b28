"""Checks a program's `expect` lines, and says where one fails."""

from dataclasses import replace

import numpy as np

from pdsl.diagnostics import Diagnostic
from pdsl.ir.program import Expectation
from pdsl.ir.wording import number_text, part_trail, where_text
from pdsl.reference.faults import Site, fault_at
from pdsl.runtime.results import Verdict
from pdsl.runtime.simulation import Simulation
from pdsl.semantics import BASE


def verdict_of(expectation: Expectation, simulation: Simulation) -> Verdict:
    """The simulation must have been asked for the expectation's `failures`."""
    name = expectation.failures
    if name in simulation.summaries:
        summary = simulation.summaries[name]
        holds = summary.mean.item() == 0 and summary.count.item() == len(simulation.paths)
    else:
        holds = simulation.values[name].item() == 0
    return Verdict(expectation, None if holds else _failure(expectation, simulation))


def _failure(expectation: Expectation, simulation: Simulation) -> Diagnostic:
    program = simulation.program
    quantity = program.quantities[expectation.holds]
    path, on_path = 0, ""
    if quantity.per_path:
        failing = simulation.by_path(expectation.failures)[0] != 0
        path = simulation.paths[int(failing.argmax())]
        on_path = f" on path {path + 1} ({failing.sum():,} of {len(failing):,} paths fail)"
    replay = simulation.replay(path)
    holds = replay.values(quantity.name)
    cell = tuple(map(int, np.unravel_index((holds != 1).argmax(), holds.shape)))
    site = Site(quantity, dict(zip(quantity.axes, cell, strict=True)))
    scenario = "" if program.scenario == BASE else f" in the scenario `{program.scenario}`"
    if np.isnan(holds[cell]):
        fault = fault_at(replay, site, simulation.cause_of_statistic)
        return replace(fault, message=f"an expectation fails{scenario}, as {fault.message}")
    message = f"an expectation fails{scenario}{where_text(program, quantity, site.cell)}{on_path}"
    if expectation.description:
        message += f": {expectation.description}"
    if expectation.sides:
        left, right = (
            number_text(
                float(
                    replay.values(side)[tuple(site.cell[a] for a in program.quantities[side].axes)]
                )
            )
            for side in expectation.sides
        )
        message += f"\nthe left side is {left} and the right side is {right}"
    return Diagnostic(
        "E613", message, expectation.span, "", part_trail(program.parts, quantity.origin.part)
    )
