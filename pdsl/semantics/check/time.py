"""The model's clock, and the check that the projection does not look ahead."""

from collections.abc import Iterator
from contextlib import suppress

from pdsl.diagnostics import Diagnostic, PdslError, Related, error
from pdsl.ir.dates import first_days, iso_text
from pdsl.ir.graph import Quantities, nodes_of
from pdsl.ir.nodes import Index, Ref, Shift
from pdsl.ir.program import Clock, Quantity
from pdsl.semantics import limits
from pdsl.semantics.findings import AlreadyReported, Findings
from pdsl.semantics.resolve.headings import topmost
from pdsl.semantics.resolve.layers import Layer
from pdsl.semantics.resolve.symbols import Scope
from pdsl.syntax import tree

_STEPS_PER_YEAR = {"year": 1, "quarter": 4, "month": 12}


def clock_of(model: Scope, findings: Findings) -> Clock:
    """The host's clock. Parts run on it, so theirs must start in the same year."""
    own = topmost(model, findings, "time")
    clock = _read(own) if isinstance(own, tree.Time) else Clock()
    if own is None and not model.whole:
        raise AlreadyReported
    for part in list(model.scopes())[1:]:
        with findings.catching(part.name):
            theirs = topmost(part, findings, "time")
            if isinstance(theirs, tree.Time):
                _check_part(_read(theirs), theirs, clock, own)
                findings.add(_other_step(_read(theirs), theirs, clock, own or theirs), part.name)
    lines = [s for layer in model.layers for s in layer.statements if isinstance(s, tree.Time)]
    if own is not None and lines[0].span.source is not own.span.source:
        with suppress(PdslError):
            findings.add(_other_step(_read(lines[0]), lines[0], clock, own))
    if hiding := model.names.get(clock.period_name or ""):
        message = f"`{clock.period_name}` is the number of the step within its year"
        findings.add([Diagnostic("E202", message, hiding.span, "Choose another name.")])
    return clock


def clock_under(layer: Layer, scope: Scope) -> Clock | None:
    """The clock of the topmost `time` line that the author of a layer could see, if any."""
    seen = (line for below in scope.layers if layer.sees(below) for line in below.statements)
    lines = [line for line in seen if isinstance(line, tree.Time)]
    return _read(lines[-1]) if lines else None


def has_unreadable_time(model: Scope) -> bool:
    statements = [statement for layer in model.layers for statement in layer.statements]
    return any(
        isinstance(s, tree.Unreadable) and s.span.text.startswith("time") for s in statements
    )


def _check_part(theirs: Clock, line: tree.Time, clock: Clock, own: tree.Statement | None) -> None:
    if own is None:
        message = "the part runs through time, and the model that uses it has no `time` line"
        raise error("E308", message, line.span, f"Add `{line.span.text}` to the model.")
    if theirs.start != clock.start:
        starts = [each.extent.split()[1] for each in (theirs, clock)]
        raise error(
            "E308",
            f"the part starts in {starts[0]}, and the model in {starts[1]}",
            line.span,
            "A part runs on its host's time, so its opening values would land in the wrong year.",
            Related(own.span, "the model's time is set here"),
        )


def _other_step(
    theirs: Clock, line: tree.Time, clock: Clock, own: tree.Statement
) -> Iterator[Diagnostic]:
    if theirs.steps_per_year != clock.steps_per_year:
        written, run = (each.period_name or "year" for each in (theirs, clock))
        yield Diagnostic(
            "W308",
            f"this was written by {written} and is run by {run}, "
            f"so a flow that lacks `dt` moves a {written}'s amount in every {run}",
            line.span,
            f"Run it by {written}. Or give its flows and rates `dt`, and then accept this warning.",
            (Related(own.span, "the step is set here"),),
        )


def _read(line: tree.Time) -> Clock:
    start, end = _month(line.first, 0), _month(line.last, 11)
    if isinstance(line.first, tree.Date) and line.first.value.day != 1:
        # Moving the start alone could leave a few days at the end, which would make a whole step.
        start += line.first.value.day > 15
        end -= isinstance(line.last, tree.Date) and line.last.value.day < 15
        first, after = first_days([start, max(start, end) + 1])
        remedy = f"The nearest whole months are `{iso_text(first)}..{iso_text(after - 1)}`."
        raise error("E308", "time starts on the first of a month", line.first.span, remedy)
    if end < start:
        raise error("E308", "time ends before it starts", line.span, "Write the first year first.")
    step = line.step.text if line.step else "year"
    if line.step and step not in _STEPS_PER_YEAR:
        remedy = "Write `step quarter` or `step month`, or nothing for years."
        raise error("E308", f"there is no step `{step}`", line.step.span, remedy)
    clock = Clock.spanning(start, end, _STEPS_PER_YEAR[step])
    limits.refuse_above(limits.STEPS, clock.steps, "steps", line.span)
    return clock


def _month(node: tree.Expression, of_a_year: int) -> int:
    """The month of a date, or one month of a year, as the clock counts them."""
    if isinstance(node, tree.Date):
        return 12 * node.value.year + node.value.month - 1
    year = tree.literal(node)
    if year is None or not year.is_integer() or not 0 <= year <= limits.LAST_YEAR:
        message = f"time runs between plain years, from 0 to {limits.LAST_YEAR}, or plain dates"
        remedy = "Write it as in `time 2025..2075` or `time 2025-04-01..2075-03-31`."
        raise error("E308", message, node.span, remedy)
    return 12 * int(year) + of_a_year


def check_looking_ahead(quantities: Quantities, findings: Findings) -> None:
    for quantity in quantities.values():
        if quantity.per_path and not quantity.origin.in_measure:
            for node in nodes_of(quantity.body):
                target = quantities[node.name] if isinstance(node, Ref) else None
                if not (isinstance(node, Ref) and target and target.per_path and target.timed):
                    continue
                if not _is_past(node.indices[0], quantity):
                    message = f"the projection cannot look ahead at `{node.span.text}`"
                    message += ", which differs between paths"
                    remedy = (
                        "No fund knows its future. Look back with `prev` or `lag`, "
                        "or make this a `measure`, which sees the whole path."
                    )
                    fault = Diagnostic("E311", message, node.span, remedy)
                    findings.add([fault], quantity.origin.part)


def _is_past(step: Index, reader: Quantity) -> bool:
    if isinstance(step, Shift):
        return reader.timed and step.axis is reader.axes[0] and step.offset <= 0
    return step.order in ("before", "not after")
