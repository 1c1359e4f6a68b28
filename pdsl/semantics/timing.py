"""The model's clock, and the checks on what is read at another time."""

from pdsl.diagnostics import Diagnostic, Related, error
from pdsl.ir.graph import Quantities, names_read, nodes_of, spread
from pdsl.ir.nodes import Expr, Index, Op, Ref, Select, Shift
from pdsl.ir.program import Clock, Quantity
from pdsl.semantics import limits
from pdsl.semantics.equations import Remarks
from pdsl.semantics.findings import Findings
from pdsl.semantics.headings import topmost
from pdsl.semantics.symbols import AlreadyReported, Scope
from pdsl.syntax import tree
from pdsl.syntax.tree import literal

_STEPS_PER_YEAR = {"year": 1, "quarter": 4, "month": 12}
_LAST_YEAR = 99_999


def clock_of(model: Scope, findings: Findings) -> Clock:
    """The host's clock. Parts run on it, so theirs must start in the same year."""
    own = topmost(model, findings, "time")
    clock = _read(own) if isinstance(own, tree.Time) else Clock()
    if own is None and not model.whole:
        raise AlreadyReported
    for part in list(model.scopes())[1:]:
        with findings.catching(part.full_name("")):
            theirs = topmost(part, findings, "time")
            if isinstance(theirs, tree.Time):
                _check_part(_read(theirs), theirs, clock, own)
    return clock


def has_unreadable_time(model: Scope) -> bool:
    statements = [statement for layer in model.layers for statement in layer.statements]
    return any(
        isinstance(s, tree.Unreadable) and s.span.text.startswith("time") for s in statements
    )


def years_at(node: tree.Node, scope: Scope) -> tuple[float, ...]:
    """The years of the `time` line of the layer that holds a node, or of the nearest below it."""
    years: tuple[float, ...] = ()
    in_force = years
    for layer in scope.layers:
        for statement in layer.statements:
            if isinstance(statement, tree.Time):
                clock = _read(statement)
                in_force = tuple(map(float, range(clock.first_year, clock.last_year + 1)))
        spans = [s.span for s in layer.statements if s.span.source is node.span.source]
        if any(span.start <= node.span.start < span.end for span in spans):
            years = in_force
    return years


def _check_part(theirs: Clock, line: tree.Time, clock: Clock, own: tree.Statement | None) -> None:
    if own is None:
        message = "the part runs through time, and the model that uses it has no `time` line"
        raise error("E308", message, line.span, f"Add `{line.span.text}` to the model.")
    if theirs.first_year != clock.first_year:
        raise error(
            "E308",
            f"the part starts in {theirs.first_year}, and the model in {clock.first_year}",
            line.span,
            "A part runs on its host's time, so its opening values would land in the wrong year.",
            Related(own.span, "the model's time is set here"),
        )


def _read(line: tree.Time) -> Clock:
    years = []
    for node in (line.first, line.last):
        year = literal(node)
        if year is None or not year.is_integer() or not 0 <= year <= _LAST_YEAR:
            message = f"a year is a plain whole number from 0 to {_LAST_YEAR}"
            raise error("E308", message, node.span, "Write it as in `time 2025..2075`.")
        years.append(int(year))
    if years[1] < years[0]:
        raise error("E308", "time ends before it starts", line.span, "Write the first year first.")
    step = line.step.text if line.step else "year"
    if line.step and step not in _STEPS_PER_YEAR:
        remedy = "Write `step quarter` or `step month`, or nothing for years."
        raise error("E308", f"there is no step `{step}`", line.step.span, remedy)
    clock = Clock(years[0], years[1], _STEPS_PER_YEAR[step], dated=True)
    limits.refuse_above(limits.STEPS, clock.steps, "steps", line.span)
    return clock


def check_looking_ahead(quantities: Quantities, remarks: Remarks, findings: Findings) -> None:
    for quantity in quantities.values():
        if quantity.per_path and quantity.owner not in remarks.measures:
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
                    findings.add([Diagnostic("E311", message, node.span, remedy)], quantity.owner)


def _is_past(step: Index, reader: Quantity) -> bool:
    if isinstance(step, Shift):
        return reader.timed and step.axis is reader.axes[0] and step.offset <= 0
    return step.order in ("before", "not after")


def warn_of_repricing(quantities: Quantities, remarks: Remarks, findings: Findings) -> None:
    """`(1 + rate) ^ t` applies this step's rate to all the years before it."""
    if not remarks.powers:
        return

    def counts_years(quantity: Quantity, found: set[str]) -> bool:
        is_formula = quantity.role in ("let", "param", "definition")
        reads_time = any(name in found for name in names_read(quantity.body))
        return quantity.name in ("#t", "#year") or (
            is_formula and reads_time and _is_plain(quantity.body)
        )

    clocks = spread(quantities, counts_years)

    def read_now(root: Expr) -> set[str]:
        return {
            node.name
            for node in nodes_of(root)
            if isinstance(node, Ref)
            and node.name in quantities
            and quantities[node.name].timed
            and isinstance(node.indices[0], Shift)
        }

    for base, exponent, span, owner in remarks.powers:
        if read_now(base) and read_now(exponent) & clocks:
            message = (
                f"`{base.span.text}` moves in time, so this power reprices all the earlier years"
            )
            remedy = "To grow by each year's own rate, write `compound(rate)`."
            findings.add([Diagnostic("W301", message, span, remedy)], owner)


def _is_plain(body: Expr | None) -> bool:
    """Whether a formula only shifts and scales what it reads, as `year - 2024` does."""
    return not any(
        isinstance(node, Select)
        or (isinstance(node, Op) and node.name not in ("add", "sub", "mul", "neg"))
        for node in nodes_of(body)
    )
