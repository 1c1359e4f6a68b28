"""Likely slips: what runs, but is seldom what its author meant. Each draws a warning."""

from collections.abc import Iterator, Mapping, Sequence

from pdsl.diagnostics import Diagnostic, Related
from pdsl.ir.graph import Quantities, names_read, nodes_of, spread
from pdsl.ir.nodes import COMPARISONS, Const, Expr, Op, Ref, Select, Shift
from pdsl.ir.program import Clock, Quantity, Values
from pdsl.semantics.findings import Findings
from pdsl.semantics.resolve import terms
from pdsl.semantics.resolve.overrides import builds_on_earlier
from pdsl.semantics.resolve.symbols import Definition, Symbol

_YEARS = (1000, 3000)
"""A number in this range is taken for a calendar year, if `t` never reaches it."""


def warn_of_definitions(
    in_force: Mapping[Symbol, Sequence[Sequence[Definition]]], findings: Findings
) -> None:
    for symbol, layers in in_force.items():
        declaration = symbol.declaration
        if symbol.keyword == "flow" and not (declaration.into or declaration.out_of):
            message = f"the flow `{declaration.name.text}` neither leaves nor enters a stock"
            remedy = "Add `from STOCK` or `to STOCK`. If it moves no balance, make it a `let`."
            findings.add([Diagnostic("W204", message, symbol.span, remedy)], symbol.scope.name)
        for definition in (each for layer in layers for each in layer):
            findings.add(_dropped_clauses(definition, symbol), definition.scope.name)


def _dropped_clauses(setting: Definition, symbol: Symbol) -> Iterator[Diagnostic]:
    """A `set … ~` replaces the whole source, and so `once` and `correlated` go with it."""
    new = setting.value
    if not (setting.statement and isinstance(new, terms.Draws)) or builds_on_earlier(
        setting, symbol
    ):
        return
    below = [
        each
        for each in symbol.definitions
        if isinstance(each.value, terms.Draws) and not each.cell
        if each.layer.rank < setting.layer.rank or not (each.statement or each is setting)
        if not builds_on_earlier(each, symbol)
    ]
    replaced = max(below, key=lambda each: each.layer.rank, default=None)
    if replaced is None or not isinstance(old := replaced.value, terms.Draws):
        return
    earlier = (Related(old.span, "it replaces this"),)
    if old.once and not new.once:
        message = f"`{symbol.name}` was drawn once, and this draws it anew in every step"
        remedy = "To keep one draw for each path, add `once` after the distribution."
        yield Diagnostic("W401", message, new.span, remedy, earlier)
    kept = {dimension.span.text for dimension, _ in new.correlated}
    lost = [name.span.text for name, _ in old.correlated if name.span.text not in kept]
    distribution = new.distribution
    is_given = isinstance(distribution, terms.BuiltInCall) and distribution.name == "scenarios"
    if lost and not is_given and not setting.cell:
        entries = ", ".join(f"{name.span.text}: {how.span.text}" for name, how in old.correlated)
        message = (
            f"`{symbol.name}` was correlated along `{lost[0]}`, and this draws those cells apart"
        )
        remedy = f"To keep the correlation, end the line with `correlated {{{entries}}}`."
        yield Diagnostic("W401", message, new.span, remedy, earlier)


def warn_of_equations(
    quantities: Quantities, inputs: Values, clock: Clock, findings: Findings
) -> None:
    """The slips that only the values behind a formula show. It takes the IR after its passes."""
    clocks = spread(quantities, _counts_steps)
    for quantity in quantities.values() if clocks else ():
        for node in nodes_of(quantity.body):
            if isinstance(node, Op) and node.name in COMPARISONS:
                found = _elapsed_against_year(node, quantities, inputs, clock)
                findings.add(found, quantity.origin.part)
            elif isinstance(node, Op) and node.name == "pow":
                findings.add(_repricing(node, quantities, clocks), quantity.origin.part)


def _behind(node: Expr, quantities: Quantities) -> Expr | Quantity:
    """What a value is once names that only repeat another are followed: a table or a formula."""
    seen = set()
    while isinstance(node, Ref) and node.name not in seen:
        seen.add(node.name)
        if (body := quantities[node.name].body) is None:
            return quantities[node.name]
        node = body
    return node


def _elapsed_against_year(
    comparison: Op, quantities: Quantities, inputs: Values, clock: Clock
) -> Iterator[Diagnostic]:
    sides = [_behind(operand, quantities) for operand in comparison.operands]
    for at, (one, other) in enumerate((sides, sides[::-1])):
        if not (isinstance(one, Quantity) and one.role == "elapsed"):
            continue
        if isinstance(other, Quantity):
            lowest, highest = inputs[other.name].min(), inputs[other.name].max()
        elif isinstance(other, Const):
            lowest = highest = other.value
        else:
            continue
        if max(_YEARS[0], clock.steps / clock.steps_per_year) <= lowest and highest <= _YEARS[1]:
            year = comparison.operands[1 - at].span
            message = f"`t` counts the years from 0, and `{year.text}` looks like a calendar year"
            yield Diagnostic("W303", message, comparison.span, "Write `year` in place of `t`.")


def _counts_steps(quantity: Quantity, found: set[str]) -> bool:
    if quantity.role in ("calendar", "elapsed"):
        return True
    is_formula = quantity.role in ("let", "param", "definition")
    reads_time = any(name in found for name in names_read(quantity.body))
    return is_formula and reads_time and _is_plain(quantity.body)


def _repricing(power: Op, quantities: Quantities, clocks: set[str]) -> Iterator[Diagnostic]:
    """`(1 + rate) ^ t` applies this step's rate to all the years before it."""

    def read_now(root: Expr) -> set[str]:
        return {
            node.name
            for node in nodes_of(root)
            if isinstance(node, Ref)
            and quantities[node.name].timed
            and isinstance(node.indices[0], Shift)
        }

    base, exponent = power.operands
    if read_now(base) and read_now(exponent) & clocks:
        message = f"`{base.span.text}` moves in time, so this power reprices all the earlier years"
        remedy = "To grow by each year's own rate, write `compound(rate)`."
        yield Diagnostic("W301", message, power.span, remedy)


def _is_plain(body: Expr | None) -> bool:
    """Whether a formula only shifts and scales what it reads, as `year - 2024` does."""
    return not any(
        isinstance(node, Select)
        or (isinstance(node, Op) and node.name not in ("add", "sub", "mul", "neg"))
        for node in nodes_of(body)
    )
