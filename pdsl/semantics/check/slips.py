"""Likely slips: what runs, but is seldom what its author meant. Each draws a warning."""

from collections.abc import Iterator, Mapping, Sequence

from pdsl.diagnostics import Diagnostic, Related
from pdsl.semantics.findings import Findings
from pdsl.semantics.resolve import terms
from pdsl.semantics.resolve.overrides import builds_on_earlier
from pdsl.semantics.resolve.symbols import Definition, Symbol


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
