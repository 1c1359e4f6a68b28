"""How far each parameter's range moves a measure: one at a time, and all together."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import count

from pdsl.analysis.dials import Dial, Dialled, Value, dial_for, interval_of
from pdsl.analysis.figures import Figure, declarations, mean_of, measured, single_figure
from pdsl.analysis.sobol import Index, sobol_indices
from pdsl.analysis.study import Study, naming
from pdsl.analysis.variations import Variation, variation_of
from pdsl.diagnostics import Diagnostic, PdslError, error
from pdsl.ir.graph import needed_by
from pdsl.ir.program import Program
from pdsl.runtime.results import Outcome, Series
from pdsl.semantics import is_in_library, limits
from pdsl.structs import dataclass
from pdsl.syntax import tree

MOST_RUNS = 1_000_000
_MOST_CELLS = 12


@dataclass(frozen=True)
class Influence:
    """`results` holds the measure at each end of a variation, and NaN where the model fails."""

    variation: Variation
    results: tuple[float, float]
    first_order: Index | None = None
    total_order: Index | None = None

    @property
    def dial(self) -> Dial:
        return self.variation.dial

    @property
    def ends(self) -> tuple[float, float]:
        """The name's values, or NaN where it is bumped and has no single one."""
        low, high = map(self.variation.number, self.variation.amounts)
        return low, high

    @property
    def text(self) -> str:
        return f"{self.dial.text} {self.variation.bump}".strip()

    @property
    def swing(self) -> float:
        low, high = self.results
        return 0.0 if low == high else abs(high - low)


@dataclass(frozen=True)
class Sensitivity:
    """The widest swing comes first. `samples` is 0 without Sobol indices.

    `variations` are in the order given. `others` holds the same for each further measure.
    """

    measure: Series
    influences: tuple[Influence, ...]
    samples: int
    outcome: Outcome
    variations: tuple[Variation, ...] = ()
    others: tuple["Sensitivity", ...] = ()


def sensitivity(
    study: Study, scenario: str, measures: Sequence[str], vary: Sequence[str], samples: int
) -> Sensitivity:
    def lower(added: Sequence[tree.Statement]) -> Program:
        return study.lower(scenario, study.layers(scenario, added))

    if not measures:
        raise error("E701", "`sensitivity` needs a measure", None, "Give `--measure EXPR`.")
    texts = dict.fromkeys(" ".join(text.split()) for text in measures)
    figures = [single_figure(study, text, lower, at)[0] for at, text in enumerate(texts)]
    added, names = declarations(figures), [figure.name for figure in figures]
    program, wanted = lower(added), " or ".join(f"`{figure.text}`" for figure in figures)
    if vary:
        written = study.attempt(scenario, study.layers(scenario))
        variations = [variation_of(study, scenario, written, text) for text in vary]
    else:
        variations = _declared(study, program, names)
    if not variations:
        remedy = "Add `range LO..HI` to a `param`, or give `--vary NAME=LO..HI`."
        raise error("E702", f"no `param` with a range reaches {wanted}", None, remedy)
    if samples:
        if len({each.dial.text for each in variations}) < len(variations):
            remedy = "Keep one `--vary` for each name."
            raise error("E701", "Sobol indices take each name once", None, remedy)
        samples = 2 ** math.ceil(math.log2(max(samples, 8)))
        runs = samples * (len(variations) + 2) * len(figures)
        remedy = "Give a smaller `--samples`, or vary fewer assumptions."
        limits.refuse_above(MOST_RUNS, runs, "runs for Sobol indices", None, remedy=remedy)
    with naming(scenario):
        centres = measured(study, figures, program)
    results = []
    for at, variation in enumerate(variations):
        dial = variation.dial
        study.progress(f"Varying {dial.text}", at / len(variations))
        dialled = Dialled(study, scenario, [dial], added)
        ends = [_at_end(dialled, names, variation.value(amount)) for amount in variation.amounts]
        results.append(list(zip(*ends, strict=True)))
        if vary and dialled.idle(program, names):
            whose = f"{wanted} does not depend" if len(figures) == 1 else "no measure depends"
            message = f"`{dial.text}` is varied, and {whose} on it"
            study.note(Diagnostic("W201", message, dial.span, "Check the name."))
    found = []
    for at, (figure, centre) in enumerate(zip(figures, centres, strict=True)):
        influences = [Influence(v, own[at]) for v, own in zip(variations, results, strict=True)]
        if samples:
            dialled = Dialled(study, scenario, [each.dial for each in variations], added)
            indices = _sobol(dialled, figure, variations, samples, study.seed(program))
            influences = [
                replace(each, first_order=first, total_order=total)
                for each, first, total in zip(influences, *indices, strict=True)
            ]
        influences.sort(key=lambda each: (math.isnan(each.swing), -each.swing, each.dial.text))
        found.append(Sensitivity(centre, tuple(influences), samples, study.outcome(program)))
    return replace(found[0], variations=tuple(variations), others=tuple(found[1:]))


def _declared(study: Study, program: Program, names: Sequence[str]) -> list[Variation]:
    """The params with a range, and the cells of the small ones. What is left out is said."""
    reached = needed_by(names, program.quantities)
    params = {
        name: declared
        for name, declared in sorted(program.declared.items())
        if declared.role in ("param", "input") and (name in reached or name not in program.dials)
    }
    ranged = {name for name, each in params.items() if each.range and each.range[0] < each.range[1]}
    variations: list[Variation] = []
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
            variations += [Variation(cell, interval_of(cell, "--vary", None)) for cell in cells]
            continue
        if name in reached:
            left_out.setdefault(reason, []).append(f"`{name}`")
    for reason, some in left_out.items():
        listed = ", ".join(some[:8]) + (f" and {len(some) - 8} more" if some[8:] else "")
        remedy = "To choose the names and their ranges, give `--vary NAME=LO..HI` for each."
        study.note(Diagnostic("N703", f"left out for having {reason}: {listed}", None, remedy))
    return variations


def _values(dialled: Dialled, names: Sequence[str], point: Sequence[Value]) -> list[float]:
    with dialled.naming(point):
        return [*map(mean_of, dialled.study.sparingly(dialled.program(point), names))]


def _at_end(dialled: Dialled, names: Sequence[str], end: Value) -> list[float]:
    try:
        return _values(dialled, names, [end])
    except PdslError as fault:
        cause = next(diagnostic for diagnostic in fault.diagnostics if diagnostic.is_error)
        message = f"one end of a bar is left empty: {cause.message}"
        dialled.study.note(replace(cause, code="W702", message=message, remedy=""))
        return [math.nan] * len(names)


def _sobol(
    dialled: Dialled, figure: Figure, variations: Sequence[Variation], samples: int, seed: int
) -> tuple[list[Index], list[Index]]:
    done, runs = count(), samples * (len(variations) + 2)

    def value(amounts: Sequence[float]) -> float:
        point = [each.value(amount) for each, amount in zip(variations, amounts, strict=True)]
        dialled.study.progress("Sobol indices", next(done) / runs)
        try:
            (found,) = _values(dialled, [figure.name], point)
        except PdslError as fault:
            message = "Sobol indices need a model that runs at every mix of values in the ranges"
            remedy = "Choose the names, and narrower ranges, with `--vary NAME=LO..HI`."
            raise PdslError(*fault.diagnostics, Diagnostic("N703", message, None, remedy)) from None
        if math.isinf(found):
            message = f"with {dialled.point_text(point)}, `{figure.text}` is `never`"
            remedy = "A variance needs numbers. Cap it, as in `min(x, 2100)`."
            raise error("E708", message, figure.node.span, remedy)
        return found

    return sobol_indices(value, [each.amounts for each in variations], samples, seed)
