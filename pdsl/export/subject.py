"""What is exported: the names, the path, and pdsl's own values for them."""

import math
from collections.abc import Iterable, Sequence
from functools import partial

from pdsl.analysis.study import Study
from pdsl.diagnostics import Diagnostic, PdslError, Span, did_you_mean, error
from pdsl.export.limits import MOST_CELLS
from pdsl.export.members import Sample, are_independent, listed_dims, narrowed
from pdsl.ir.graph import names_read, needed_by, nodes_of
from pdsl.ir.nodes import Across, Axis, Fault, Reduce, label_text
from pdsl.ir.program import Program, Values
from pdsl.reference.evaluator import CENTRAL
from pdsl.reference.faults import first_fault
from pdsl.reference.replay import Replay
from pdsl.runtime.simulation import Need
from pdsl.semantics import Lowered, assumption_faults, command_layer
from pdsl.structs import dataclass

_MOST_UNSEEN = 40 * MOST_CELLS
"""A helper or the terms of a sum may need no cells, but they still have to be worked out."""


@dataclass(frozen=True)
class Subject:
    """`names` are the equations that are asked for. `path` counts from 0, or is `CENTRAL`."""

    lowered: Lowered
    program: Program
    names: tuple[str, ...]
    values: Values
    path: int
    paths: int
    seed: int
    sample: Sample | None
    left_out: tuple[str, ...]


def subject_of(
    study: Study, scenario: str, path: int | None, members: Sequence[str], only: Sequence[str]
) -> Subject:
    lowered = study.attempt(scenario, study.layers(scenario))
    program = study.accept(lowered)
    if study.data.keys() - study.replaced:
        # This words the error for a `--data` that names nothing.
        study.model.program(scenario, command_layer(study.options.set), study.data)
    if path is not None and path < 1:
        raise error("E865", "the paths count from 1", None, "For the central path, give none.")
    if path is not None and not program.is_stochastic:
        message = "the model has nothing random, so it has no numbered paths"
        raise error("E865", message, None, "Leave `--path` out.")
    names, sample = _asked(program, only), None
    if faults := assumption_faults(program):
        raise PdslError(*faults)
    if members:
        lowered, sample = narrowed(lowered, members)
    left_out = [name for name in names if name not in lowered.written]
    names = [name for name in names if name in lowered.written]
    if left_out:
        study.note(_leaving_out(program, left_out, is_fatal=bool(only) or not names))
    assert lowered.program is not None
    program = lowered.program
    names += [stock.closing for stock in program.stocks if stock.name in names]
    statistics = {name for name, q in lowered.written.items() if isinstance(q.body, Across)}
    needed = _needed(names, lowered, statistics)
    names += _requirements(lowered, needed, statistics, sample)
    needed = _needed(names, lowered, statistics)
    _check_size(lowered, needed)
    number = CENTRAL if path is None else path - 1
    replay = _replay(study, program, needed & statistics, number)
    replay.work_out(needed)
    if fault := first_fault(replay, (q for n, q in program.quantities.items() if n in needed)):
        raise PdslError(fault)
    values = {**program.inputs, **{name: replay.values(name) for name in needed}}
    paths, seed = len(study.paths(program)), study.seed(program)
    return Subject(
        lowered, program, tuple(names), values, number, paths, seed, sample, tuple(left_out)
    )


def _asked(program: Program, only: Sequence[str]) -> list[str]:
    for name in only:
        if name not in program.declared:
            remedy = did_you_mean(name, program.declared, "Name a quantity of the model.")
            raise error("E866", f"`--only` names `{name}`, which the model lacks", None, remedy)
    if not program.declared:
        raise error("E866", "the model has no quantity to export", None, "Declare one.")
    return list(dict.fromkeys(only or program.declared))


def _leaving_out(program: Program, names: Sequence[str], is_fatal: bool) -> Diagnostic:
    message = f"`{names[0]}` ranks the members, or reads one by its label, so it needs them all"
    span = program.declared[names[0]].span
    if is_fatal:
        raise error("E864", message, span, "Leave `--member` out, or export other names.")
    remedy = f"The workbook leaves out {', '.join(f'`{name}`' for name in names)}."
    return Diagnostic("W864", message, span, remedy)


def _needed(names: Iterable[str], lowered: Lowered, statistics: set[str]) -> set[str]:
    """A statistic is pasted, so what lies behind it is not needed, unless it is `central`."""
    written = lowered.written
    pasted = {
        name
        for name in statistics
        if isinstance(body := written[name].body, Across) and body.statistic != "central"
    }
    needed = needed_by(names, written, pasted)
    read = {name for each in needed for name in names_read(written[each].body)}
    return needed | (pasted & {*read, *names})


def _requirements(
    lowered: Lowered, needed: set[str], statistics: set[str], sample: Sample | None
) -> list[str]:
    """The ranges and `require` lines that speak only of what is exported anyway."""
    written, found = lowered.written, []
    for name, quantity in written.items():
        is_total = sample is not None and name in sample.totals
        if quantity.role != "check" or is_total or not names_read(quantity.body):
            continue
        further = needed_by([name], written, needed)
        is_inside = not any(written[n].origin.is_version or n in statistics for n in further)
        if is_inside and any(isinstance(node, Fault) for node in nodes_of(quantity.body)):
            found.append(name)
    return found


def _replay(study: Study, program: Program, statistics: set[str], path: int) -> Replay:
    """Only a statistic across paths needs any path but the one."""
    seed = study.seed(program)
    if not statistics:
        return Replay(program, program.inputs, seed, path)
    needs, progress = dict.fromkeys(statistics, Need()), partial(study.progress, "Simulating")
    return study.simulator.simulate(program, needs, study.paths(program), seed, progress).replay(
        path
    )


def _cells(axes: Iterable[Axis]) -> int:
    return math.prod(axis.dim.size for axis in axes)


def _check_size(lowered: Lowered, needed: set[str]) -> None:
    """Refuse, before any work, what is sure to be too large. The exact count comes later."""
    quantities = [lowered.written[name] for name in sorted(needed)]
    parts = [(q, q.axes) for q in quantities if q.origin.is_version or q.size > _MOST_UNSEEN]
    for quantity in quantities:
        terms = (node.body.axes for node in nodes_of(quantity.body) if isinstance(node, Reduce))
        parts += [(quantity, tuple(axes)) for axes in terms if _cells(axes) > _MOST_UNSEEN]
    if (total := sum(_cells(axes) for _, axes in parts)) > MOST_CELLS:
        quantity, axes = max(parts, key=lambda part: _cells(part[1]))
        raise refusal(lowered, too_many(total), quantity.owner, quantity.span, axes)


def too_many(cells: int) -> str:
    return f"the workbook would have at least {cells:,} cells, and the limit is {MOST_CELLS:,}"


def refusal(
    lowered: Lowered, message: str, owner: str, span: Span, axes: Sequence[Axis]
) -> PdslError:
    """That the workbook is too large, with its largest part and the ways to narrow it."""
    dims = sorted((axis.dim for axis in axes), key=lambda dim: (-dim.size, dim.name))
    shape = " by ".join(f"{d.size:,} {'steps' if d.is_time else f'of `{d.name}`'}" for d in dims)
    ways = ["Export some names and what they rest on, with `--only NAME`."]
    listed = [dim for dim in listed_dims(lowered) if dim in dims]
    others = [dim for dim in dims[:1] if not dim.is_time and are_independent(dim, lowered.written)]
    for dim in listed[:1] or others:
        label = label_text(dim.labels[0])
        label = label if listed else f"{dim.name}={label}"
        label = f'"{label}"' if " " in label else label
        way = f"Choose a few labels of `{dim.name}`, as with `--member {label}`."
        ways.insert(0 if listed else 1, f"{way} Totals are then of those alone.")
    if any(dim.is_time for dim in dims):
        ways.append("Shorten the `time` line in a scenario, and export that.")
    whose = f"`{owner}`" if owner else "this"
    return error("E862", f"{message}: {whose} has {shape}", span, "\n".join(ways))
