"""A model's results at every point of a grid."""

import math
import re
from collections.abc import Sequence
from decimal import Decimal
from itertools import product

from pdsl.analysis.dials import Dial, Dialled, Value, find_dial, interval_of
from pdsl.analysis.figures import parse_figure, presented, shaped
from pdsl.analysis.study import Study, as_written
from pdsl.diagnostics import Diagnostic, Source, error
from pdsl.ir.program import Program
from pdsl.patterns import regex
from pdsl.runtime.results import Outcome
from pdsl.semantics import limits
from pdsl.structs import dataclass
from pdsl.syntax import parse_expression, tree
from pdsl.syntax.tree import literal

MOST_POINTS = 100_000
_USUAL_COUNT = 11
_VARIED = regex(r"((?:[^=\[]|\[[^\]]*\])*)(?:=(.*))?", re.DOTALL)
_USAGE = "Write NAME=LO..HI:COUNT, as in `rate=1%..5%:9`, or NAME=A,B,C."


@dataclass(frozen=True)
class Sweep:
    """`outcomes` has, for each scenario, one for each point. The last dial moves fastest."""

    dials: tuple[Dial, ...]
    values: tuple[tuple[Value, ...], ...]
    outcomes: dict[str, list[Outcome]]

    @property
    def points(self) -> list[tuple[Value, ...]]:
        return list(product(*self.values))


def split_varied(text: str) -> tuple[str, str | None]:
    """What stands before and after the `=` of a `--vary`."""
    found = _VARIED.fullmatch(text)
    return (found[1], found[2]) if found else (text, None)


def sweep(
    study: Study, scenarios: Sequence[str], vary: Sequence[str], measures: Sequence[str]
) -> Sweep:
    if not vary:
        raise error("E701", "a sweep needs a name to vary", None, _USAGE)
    written = study.attempt(scenarios[0], study.layers(scenarios[0]))
    names, grids = zip(*map(split_varied, vary), strict=True)
    dials = tuple(find_dial(study, scenarios[0], written, "--vary", name) for name in names)
    values = tuple(map(_values, dials, grids))
    count = len(scenarios) * math.prod(map(len, values))
    limits.refuse_above(MOST_POINTS, count, "points of a sweep", None)
    result = Sweep(dials, values, {})
    for scenario in scenarios:
        _run(study, scenario, result, measures, count)
    return result


def _run(study: Study, scenario: str, result: Sweep, measures: Sequence[str], count: int) -> None:
    points, done = result.points, sum(map(len, result.outcomes.values()))
    dialled = Dialled(study, scenario, result.dials)

    def lower(added: Sequence[tree.Statement]) -> Program:
        nonlocal dialled
        dialled = Dialled(study, scenario, result.dials, added)
        return dialled.program(points[0])

    asked = [parse_figure("--measure", text, at) for at, text in enumerate(measures)]
    figures, program = shaped(asked, lower)
    shown = (
        [name.strip() for name in study.options.show] if figures else as_written(program).outputs
    )
    others = [name for name in shown if name not in (figure.text for figure in figures)]
    names = [*(figure.name for figure in figures), *others]
    cells = count * sum(program.quantities[name].size for name in names)
    remedy = "Take fewer points, or report fewer cells with `--measure`."
    limits.refuse_above(limits.REPORTED_CELLS, cells, "reported cells", None, remedy=remedy)
    for dial in dialled.idle(program, names):
        message = f"`{dial.text}` is varied, and no result depends on it"
        remedy = "Check the name, or add what it does change with `--show`."
        study.note(Diagnostic("W201", message, dial.span, remedy))
    outcomes = result.outcomes[scenario] = []
    for point in points:
        study.progress(dialled.point_text(point), (done + len(outcomes)) / count)
        with dialled.naming(point):
            program = dialled.program(point)
            series = study.series(program, names, study.options.percentiles, in_full=True)
        for at, figure in enumerate(figures):
            series[at] = presented(figure, series[at], program)
        outcomes.append(study.outcome(program, series))


def _values(dial: Dial, text: str | None) -> tuple[Value, ...]:
    if text is None or (".." in text and '"' not in text):
        return _grid(dial, text)
    listed = parse_expression(Source("--vary", f"[{text}]"))
    if not isinstance(listed, tree.ListOf) or not listed.items:
        raise error("E701", f"`{dial.text}` is given no values", dial.span, _USAGE)
    if dial.declared.labels:
        # As they are written, since `007` is not 7.
        return tuple({item.span.text: item for item in listed.items}.values())
    values = (item if (number := literal(item)) is None else number for item in listed.items)
    return tuple(dict.fromkeys(values))


def _grid(dial: Dial, text: str | None) -> tuple[Value, ...]:
    ends, colon, written = (text or "").partition(":")
    if colon and not (re.fullmatch(r"\s*[0-9]{1,9}\s*", written) and int(written) > 1):
        message = f"the count of values for `{dial.text}` must be whole and at least 2"
        raise error("E701", message, dial.span, _USAGE)
    count = int(written) if colon else _USUAL_COUNT
    limits.refuse_above(MOST_POINTS, count, "points of a sweep", dial.span)
    # In decimals, so that a point is 0.3 and not 0.30000000000000004.
    interval = interval_of(dial, "--vary", ends.split("..", 1) if text else None)
    low, high = (Decimal(repr(end)) for end in interval)
    points = [float(low + (high - low) * at / (count - 1)) for at in range(count)]
    if dial.is_date:
        return tuple(map(dial.node, dict.fromkeys(map(round, points))))
    return tuple(dict.fromkeys(points))
