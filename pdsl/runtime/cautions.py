"""The warnings that only a run can settle."""

from collections.abc import Container, Iterator
from dataclasses import replace

import numpy as np

from pdsl.diagnostics import Diagnostic, Span
from pdsl.ir.program import Program
from pdsl.ir.wording import part_trail, where_text
from pdsl.runtime.simulation import Need, Simulation


def needs_of_cautions(program: Program) -> dict[str, Need]:
    return {caution.failures: Need() for caution in program.cautions}


def warnings_of(
    simulation: Simulation, given: Container[tuple[str, Span | None]] = ()
) -> Iterator[Diagnostic]:
    """The warnings of a run that was asked for `needs_of_cautions`, but those already `given`."""
    program = simulation.program
    for caution in program.cautions:
        name, quantity = caution.failures, program.quantities[caution.holds]
        summary = simulation.summaries.get(name)
        count = (summary.mean if summary else simulation.values[name]).item()
        if not count > 0 or (caution.warning.code, caution.warning.span) in given:
            continue
        path = simulation.paths[int((simulation.by_path(name)[0] > 0).argmax())] if summary else 0
        holds = simulation.replay(path).values(quantity.name)
        cell = map(int, np.unravel_index((holds == 0).argmax(), holds.shape))
        where = where_text(program, quantity, dict(zip(quantity.axes, cell, strict=True)))
        where += f" on path {path + 1}" if summary else ""
        warning = caution.warning
        yield replace(
            warning,
            message=warning.message.replace("{where}", where, 1),
            related=warning.related + part_trail(program.parts, quantity.origin.part),
        )
