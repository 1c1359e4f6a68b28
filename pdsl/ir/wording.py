"""Numbers, dates and cells as messages spell them."""

import math
from collections.abc import Mapping

from pdsl.diagnostics import Related, Span
from pdsl.ir.dates import iso_text
from pdsl.ir.nodes import NEVER, Axis, label_text
from pdsl.ir.program import Program, Quantity


def number_text(value: float, is_date: bool = False) -> str:
    if math.isnan(value):
        return "no number"
    if value == NEVER:
        return "never"
    if is_date:
        return iso_text(value)
    short = f"{value:.12g}"
    # A value just beside a round one must not read as the round one.
    text = repr(value) if len(short) < 6 and float(short) != value else short
    return "0" if value == 0 else text


def where_text(program: Program, quantity: Quantity, cell: Mapping[Axis, int]) -> str:
    """Such as " in 2031 for age 65, sex male". Empty if there is nothing to tell apart."""
    clock = program.clock
    step = cell[quantity.axes[0]] if quantity.timed else 0
    owner = program.declared.get(quantity.owner)
    in_every_step = owner is not None and owner.role in ("let", "flow", "stock", "random")
    dated = clock.dated and (quantity.timed or in_every_step)
    labels = [
        f"{axis.dim.name} {label_text(axis.dim.labels[cell[axis]])}"
        for axis in quantity.axes
        if not axis.dim.is_time
    ]
    return (f" in {clock.date_text(step)}" if dated else "") + (
        f" for {', '.join(labels)}" if labels else ""
    )


def part_trail(parts: Mapping[str, Span], inner: str) -> tuple[Related, ...]:
    """The `use` lines through which a part came into the model, the innermost first."""
    return tuple(
        Related(parts[part], f"in the part `{part}`, which is used here")
        for part in sorted(parts, key=len, reverse=True)
        if f"{inner}.".startswith(f"{part}.")
    )
