"""How far each parameter's range moves a measure: one at a time, and all together."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count

from pdsl.analysis.dials import Dial, Dialled, dial_for, find_dial, interval_of
from pdsl.analysis.figures import Figure, mean_of, measured, single_figure
from pdsl.analysis.sobol import Index, sobol_indices
from pdsl.analysis.study import Study, naming
from pdsl.analysis.sweeping import split_varied
from pdsl.diagnostics import Diagnostic, PdslError, error
from pdsl.ir.graph import needed_by
from pdsl.ir.program import Program
from pdsl.runtime.results import Outcome, Series
from pdsl.semantics import is_in_library, limits

MOST_RUNS = 1_000_000
_MOST_CELLS = 12


@dataclass(frozen=True)
class Influence:
    """`results` holds the measure at each of the `ends`, and NaN where the model fails."""

    dial: Dial
    ends: tuple[float, float]
    results: tuple[float, float]
    first_order: Index | None = None
    total_order: Index | None = None

    @property
    def swing(self) -> float:
        low, high = self.results
        return 0.0 if low == high else abs(high - low)


@dataclass(frozen=True)
class Sensitivity:
    """The widest swing comes first. `samples` is 0 without Sobol indices."""

    measure: Series
    influences: tuple[Influence, ...]
    samples: int
    outcome: Outcome


Ranges = dict[Dial, tuple[float, float]]


def sensitivity(
    study: Study, scenario: str, measure: str, vary: Sequence[str], samples: int
) -> Sensitivity:
    figure, program = single_figure(
        study, measure, lambda added: study.lower(scenario, study.layers(scenario, added))
    )
    ranges = _named(study, scenario, vary) if vary else _declared(study, program, figure)
    if not ranges:
        remedy = "Add `range LO..HI` to a `param`, or give `--vary NAME=LO..HI`."
        raise error("E702", f"no `param` with a range reaches `{figure.text}`", None, remedy)
    if samples:
        samples = 2 ** math.ceil(math.log2(max(samples, 8)))
        runs = samples * (len(ranges) + 2)
        limits.refuse_above(MOST_RUNS, runs, "runs for Sobol indices", None)
    with naming(scenario):
        (centre,) = measured(study, [figure], program)
    influences = []
    for at, (dial, ends) in enumerate(ranges.items()):
        study.progress(f"Varying {dial.text}", at / len(ranges))
        dialled = Dialled(study, scenario, [dial], [figure.declaration])
        low, high = (_at_end(dialled, figure, end) for end in ends)
        influences.append(Influence(dial, ends, (low, high)))
        if vary and dialled.idle(program, [figure.name]):
            message = f"`{dial.text}` is varied, and `{figure.text}` does not depend on it"
            study.note(Diagnostic("W201", message, dial.span, "Check the name."))
    if samples:
        dialled = Dialled(study, scenario, list(ranges), [figure.declaration])
        indices = _sobol(dialled, figure, ranges, samples, study.seed(program))
        influences = [
            replace(each, first_order=first, total_order=total)
            for each, first, total in zip(influences, *indices, strict=True)
        ]
    influences.sort(key=lambda each: (math.isnan(each.swing), -each.swing, each.dial.text))
    return Sensitivity(centre, tuple(influences), samples, study.outcome(program))


def _named(study: Study, scenario: str, vary: Sequence[str]) -> Ranges:
    written, ranges = study.attempt(scenario, study.layers(scenario)), {}
    for name, text in map(split_varied, vary):
        dial = find_dial(study, scenario, written, "--vary", name)
        if text is not None and (".." not in text or ":" in text):
            remedy = f"Write `{dial.text}=LO..HI`, or the name alone for its own range."
            raise error("E701", "`--vary` takes two ends here", dial.span, remedy)
        low, high = sorted(interval_of(dial, "--vary", text.split("..", 1) if text else None))
        ranges[dial] = low, high
    return ranges


def _declared(study: Study, program: Program, figure: Figure) -> Ranges:
    """The params with a range, and the cells of the small ones. What is left out is said."""
    reached = needed_by([figure.name], program.quantities)
    params = {
        name: declared
        for name, declared in sorted(program.declared.items())
        if declared.role in ("param", "input") and (name in reached or name not in program.dials)
    }
    ranged = {name for name, each in params.items() if each.range and each.range[0] < each.range[1]}
    ranges: Ranges = {}
    left_out: dict[str, list[str]] = {}
    for name, declared in params.items():
        quantity = program.quantities[declared.before_rules or name]
        follows = needed_by([quantity.name], program.quantities) & ranged - {name}
        if name not in ranged:
            reason = "no range"
        elif "." in name and (path := declared.span.source.path) and is_in_library(path):
            reason = "only the wide range of a library part"
        elif name not in program.dials and (follows or quantity.timed or quantity.per_path):
            reason = "a value that moves, or follows from other params"
        elif math.prod(dim.size for dim in declared.dims) > _MOST_CELLS:
            reason = "many cells"
        else:
            cells = dial_for(declared, {}, "--vary", name).cells()
            ranges |= dict.fromkeys(cells, interval_of(cells[0], "--vary", None))
            continue
        if name in reached:
            left_out.setdefault(reason, []).append(f"`{name}`")
    for reason, names in left_out.items():
        listed = ", ".join(names[:8]) + (f" and {len(names) - 8} more" if names[8:] else "")
        remedy = "To choose the names and their ranges, give `--vary NAME=LO..HI` for each."
        study.note(Diagnostic("N703", f"left out for having {reason}: {listed}", None, remedy))
    return ranges


def _value(dialled: Dialled, figure: Figure, point: Sequence[float]) -> float:
    with dialled.naming(point):
        return mean_of(dialled.study.sparingly(dialled.program(point), [figure.name])[0])


def _at_end(dialled: Dialled, figure: Figure, end: float) -> float:
    try:
        return _value(dialled, figure, [end])
    except PdslError as fault:
        cause = next(diagnostic for diagnostic in fault.diagnostics if diagnostic.is_error)
        message = f"one end of a bar is left empty: {cause.message}"
        dialled.study.note(replace(cause, code="W702", message=message, remedy=""))
        return math.nan


def _sobol(
    dialled: Dialled, figure: Figure, ranges: Ranges, samples: int, seed: int
) -> tuple[list[Index], list[Index]]:
    done, runs = count(), samples * (len(ranges) + 2)

    def value(point: Sequence[float]) -> float:
        dialled.study.progress("Sobol indices", next(done) / runs)
        try:
            found = _value(dialled, figure, point)
        except PdslError as fault:
            message = "Sobol indices need a model that runs at every mix of values in the ranges"
            remedy = "Choose the names, and narrower ranges, with `--vary NAME=LO..HI`."
            raise PdslError(*fault.diagnostics, Diagnostic("N703", message, None, remedy)) from None
        if math.isinf(found):
            message = f"with {dialled.point_text(point)}, `{figure.text}` is `never`"
            remedy = "A variance needs numbers. Cap it, as in `min(x, 2100)`."
            raise error("E708", message, figure.node.span, remedy)
        return found

    return sobol_indices(value, list(ranges.values()), samples, seed)
