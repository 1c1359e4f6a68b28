"""The passes that take freshly lowered equations to what the engines run, in their order."""

from collections.abc import Callable

from pdsl.ir.graph import Quantities
from pdsl.ir.passes.hoist import hoist_invariants
from pdsl.ir.passes.never import guard_never
from pdsl.ir.passes.paths import mark_per_path, settle_statistics
from pdsl.ir.passes.thresholds import forgive_rounding
from pdsl.ir.passes.time import drop_idle_time

Pass = Callable[[Quantities], Quantities]

ANALYSES: tuple[Pass, ...] = (mark_per_path, settle_statistics, guard_never, drop_idle_time)
"""They find what differs between paths and steps. Formulas still read as they were written."""

REWRITES: tuple[Pass, ...] = (forgive_rounding, hoist_invariants)


def run_passes(
    quantities: Quantities, passes: tuple[Pass, ...] = ANALYSES + REWRITES
) -> Quantities:
    for run in passes:
        quantities = run(quantities)
    return quantities
