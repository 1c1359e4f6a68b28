"""The cells in which a `warn` or a `require` fails, and how a message lists them."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pdsl.diagnostics import Diagnostic
from pdsl.ir.nodes import Axis, Label, label_text
from pdsl.ir.program import Array, Caution, Loop, Program, Quantity, Schedule
from pdsl.ir.wording import number_text
from pdsl.structs import dataclass

MOST_NAMED = 20
_TO_LIST_ALL = "To list them all, write `warn` for `require`, and run with `--out checks.xlsx`."


@dataclass(frozen=True)
class Breach:
    """`cells` are the failing ones along `axes`, counted in C order.

    `steps` gives the first step in which each fails, if that is the same on all paths. `figures`
    holds what the condition compares in each, by its text.
    """

    program: Program
    caution: Caution
    axes: tuple[Axis, ...]
    cells: NDArray[np.intp]
    steps: NDArray[np.intp] | None
    figures: dict[str, Array]

    @property
    def headings(self) -> list[str]:
        first = ["first in"] if self.steps is not None else []
        return [*(axis.dim.name for axis in self.axes), *first, *self.figures]

    def rows(self, most: int | None = None) -> Iterator[tuple[list[Label], list[float]]]:
        """For each cell its labels, with its first step, and its figures."""
        clock, shape = self.program.clock, [axis.dim.size for axis in self.axes]
        places = np.unravel_index(self.cells[:most], shape) if shape else ()
        for row in range(len(self.cells[:most])):
            labels: list[Label] = [
                clock.date_text(int(at[row])) if axis.dim.is_time else axis.dim.labels[at[row]]
                for axis, at in zip(self.axes, places, strict=True)
            ]
            if self.steps is not None:
                labels.append(clock.date_text(int(self.steps[row])))
            yield labels, [float(values[row]) for values in self.figures.values()]

    def told(self, diagnostic: Diagnostic, verb: str = "fails") -> Diagnostic:
        """A diagnostic with a line that counts the cells and names the first."""
        quantity = self.program.quantities[self.caution.failures]
        line = f"it {verb}"
        if self.axes:
            names = ", ".join(axis.dim.name for axis in self.axes)
            what = "in {} steps" if quantity.timed else f"in {{}} cells of [{names}]"
            line += " " + what.replace("{}", f"{len(self.cells):,} of {quantity.size:,}", 1)
        line += ", on some paths or all" if quantity.per_path else ""
        if self.axes:
            line += ": " + ", ".join(self._named(*row) for row in self.rows(MOST_NAMED))
            if (more := len(self.cells) - MOST_NAMED) > 0:
                line += f", and {more:,} more"
        elif self.figures:
            shown = (f"`{text}` is {self._text(each[0])}" for text, each in self.figures.items())
            line += f", as {' and '.join(shown)}"
        remedy = diagnostic.remedy
        if diagnostic.is_error and len(self.cells) > MOST_NAMED:
            remedy = f"{remedy}\n{_TO_LIST_ALL}".strip()
        return replace(diagnostic, message=f"{diagnostic.message}\n{line}", remedy=remedy)

    def _named(self, labels: list[Label], figures: list[float]) -> str:
        text = " ".join(map(label_text, labels[: len(self.axes)]))
        text += f" in {labels[-1]}" if self.steps is not None else ""
        return text + (f" ({' and '.join(map(self._text, figures))})" if figures else "")

    def _text(self, figure: float) -> str:
        return number_text(figure, self.caution.of_dates)


def figures_of(caution: Caution, program: Program) -> dict[str, Quantity]:
    """The compared values that a list can show: one for each of its cells, on all paths."""
    tally = program.quantities[caution.failures]
    sides = {text: program.quantities[name] for text, name in caution.sides}
    return {
        text: side
        for text, side in sides.items()
        if not side.per_path
        and [axis.dim for axis in side.axes] == [axis.dim for axis in tally.axes]
    }


def breach_of(
    caution: Caution,
    program: Program,
    values: Callable[[str], Array],
    chosen: NDArray[np.bool_] | None = None,
) -> Breach | None:
    """The failing cells, or else the `chosen` ones. `values` gives means over the paths."""
    quantity, tally = program.quantities[caution.failures], values(caution.failures).reshape(-1)
    cells = np.flatnonzero(np.isfinite(tally) & (tally > 0) if chosen is None else chosen)
    if not cells.size:
        return None
    moves = program.quantities[caution.holds].timed and program.clock.dated
    has_steps = moves and chosen is None and not (quantity.timed or quantity.per_path)
    steps = program.clock.steps - tally[cells].astype(np.intp) if has_steps else None
    sides = figures_of(caution, program) if chosen is None else {}
    figures = {text: values(side.name).reshape(-1)[cells] for text, side in sides.items()}
    return Breach(program, caution, quantity.axes, cells, steps, figures)


def requirement_behind(fault: Diagnostic, program: Program) -> Caution | None:
    """The `require` that a fault reports, if it has several cells to list."""
    for each in program.requirements:
        own, tally = each.warning, program.quantities[each.failures]
        is_same = (own.code, own.span, own.related) == (fault.code, fault.span, fault.related)
        if is_same and tally.size > 1 and not (tally.timed and tally.per_path):
            return each
    return None


def unchecked(program: Program) -> Program:
    """The same program, in which no fault stops the run."""
    quantities = {name: replace(each, checked=False) for name, each in program.quantities.items()}

    def renewed(schedule: Schedule) -> Schedule:
        return tuple(
            replace(item, body=renewed(item.body))
            if isinstance(item, Loop)
            else quantities[item.name]
            for item in schedule
        )

    return replace(program, quantities=quantities, schedule=renewed(program.schedule))
