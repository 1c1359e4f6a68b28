"""Checks a program's `expect` lines, and says where one fails."""

from dataclasses import replace

import numpy as np

from pdsl.diagnostics import Diagnostic
from pdsl.ir.nodes import NEVER
from pdsl.ir.program import Expectation
from pdsl.ir.wording import number_text, part_trail, where_text
from pdsl.reference.faults import Site, fault_at
from pdsl.reference.replay import Replay
from pdsl.runtime.results import Comparison, Verdict
from pdsl.runtime.simulation import Simulation
from pdsl.semantics import BASE


def verdicts_of(simulation: Simulation) -> tuple[Verdict, ...]:
    """The simulation must have been asked for the `counts` of its program's expectations."""
    replay = simulation.replay(0)  # One for all the lines, so that the model is replayed once.
    return tuple(_verdict(each, simulation, replay) for each in simulation.program.expectations)


def _verdict(expectation: Expectation, simulation: Simulation, replay: Replay) -> Verdict:
    failures = _mean_count(expectation.failures, simulation)
    if expectation.chosen and _mean_count(expectation.chosen, simulation) == 0:
        return Verdict(expectation, None, "skipped")
    if np.isnan(failures):
        return Verdict(expectation, _failure(expectation, simulation), "failed")
    comparison = _comparison(expectation, replay) if expectation.standing != "own" else None
    if expectation.standing == "gap":
        return Verdict(expectation, None, "gap" if failures else "closed", comparison)
    if failures:
        return Verdict(expectation, _failure(expectation, simulation), "failed", comparison)
    return Verdict(expectation, None, "met", comparison)


def _mean_count(name: str, simulation: Simulation) -> float:
    """A count of cells, averaged over the paths. NaN if a path cannot work it out."""
    if name in simulation.summaries:
        summary = simulation.summaries[name]
        count = summary.mean.item() if summary.count.item() == len(simulation.paths) else np.nan
    else:
        count = simulation.values[name].item()
    return float(count) if np.isfinite(count) else np.nan


def _comparison(expectation: Expectation, replay: Replay) -> Comparison | None:
    """The two sides, in the cell that is furthest from meeting the check.

    There is none if the check differs between paths, since no one path speaks for the rest.
    """
    program = replay.program
    quantity = program.quantities[expectation.holds]
    if not expectation.sides or quantity.per_path:
        return None
    names = (quantity.name, *expectation.sides, expectation.tolerance, expectation.left_out)
    holds, ours, theirs, allowed, left_out = np.broadcast_arrays(
        *(replay.values(name) if name else 0.0 for name in names)
    )
    with np.errstate(all="ignore"):
        distance = np.abs(ours - theirs) / np.where(allowed > 0, allowed, 1)
    if expectation.relation != "==":
        # An inequality that holds is at its worst where its sides are nearest.
        distance = np.where(holds == 1, -distance, distance)
    candidates = left_out == 0 if holds.all() else holds == 0
    cell = np.unravel_index(np.where(candidates, distance, -np.inf).argmax(), holds.shape)
    place = where_text(program, quantity, dict(zip(quantity.axes, map(int, cell), strict=True)))
    own, outside = (np.inf if side[cell] >= NEVER else float(side[cell]) for side in (ours, theirs))
    return Comparison(own, outside, place.strip(), int((left_out == 0).sum()), distance[cell])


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
        figures = (
            replay.values(side)[tuple(site.cell[a] for a in program.quantities[side].axes)]
            for side in expectation.sides
        )
        left, right = (number_text(float(each), expectation.of_dates) for each in figures)
        message += f"\nthe left side is {left} and the right side is {right}"
    return Diagnostic(
        "E613", message, expectation.span, "", part_trail(program.parts, quantity.origin.part)
    )
