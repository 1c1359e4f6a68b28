"""What reports say of each declared name."""

from contextlib import suppress
from dataclasses import replace

from pdsl.diagnostics import PdslError
from pdsl.ir.nodes import Ref, Shift
from pdsl.ir.program import Declared, Role, Stock
from pdsl.semantics.across import sample_behind
from pdsl.semantics.constants import constant_number
from pdsl.semantics.lowering import Lowering
from pdsl.semantics.stocks import by_name
from pdsl.semantics.symbols import AlreadyReported, RuleSymbol, Symbol
from pdsl.semantics.units import Stated, Unit
from pdsl.syntax import tree
from pdsl.syntax.tree import literal


def describe(symbol: Symbol | RuleSymbol, lowering: Lowering) -> Declared:
    dims = lowering.dimensions.cells(symbol)
    if isinstance(symbol, RuleSymbol):
        statement = symbol.statement
        role: Role = "ladder" if symbol.is_ladder else "rule"
        return Declared(symbol.name, role, dims, statement.span, statement.description)
    declaration = symbol.declaration
    in_force = lowering.in_force.get(symbol, [])
    declared = Declared(
        symbol.name,
        symbol.keyword,
        dims,
        declaration.span,
        declaration.description,
        labels=lowering.dimensions.text_labels(symbol),
        range=_range(symbol, lowering),
        written_as_percent=_is_percent(declaration),
        set_at=tuple(definition.span for definition in in_force if definition.statement),
    )
    return _with_sample(declared, lowering) if symbol.keyword == "measure" else declared


def _range(symbol: Symbol, lowering: Lowering) -> tuple[float, float] | None:
    ends = symbol.declaration.range
    if ends is not None:
        context = lowering.context(symbol.scope, symbol.name, lowering.dimensions.cells(symbol))
        with suppress(PdslError, AlreadyReported):
            return constant_number(ends.low, context, ""), constant_number(ends.high, context, "")
    return None


def _is_percent(declaration: tree.Declaration) -> bool:
    """Whether the figures of a definition, or else of its range, are written as percentages."""
    for part in (declaration.value, declaration.range):
        nodes = list(tree.walk(part)) if part else []
        keys = {
            id(key) for node in nodes if isinstance(node, tree.MapOf) for key, _ in node.entries
        }
        values = [node for node in nodes if id(node) not in keys]
        if not any(isinstance(node, tree.Name | tree.Chain) for node in values):
            figures = [node for node in values if isinstance(node, tree.Number) and node.value]
            if figures and all(node.span.text.endswith("%") for node in figures):
                return True
    return False


def _with_sample(declared: Declared, lowering: Lowering) -> Declared:
    equations = lowering.equations
    quantity = equations.quantities[declared.name]
    found = sample_behind(quantity.body, equations)
    if found is None:
        return declared
    sample, is_probability = found
    if isinstance(sample, Ref) and sample.indices == tuple(map(Shift, quantity.axes)):
        name = sample.name
    else:
        name = equations.fresh_name(declared.name, "paths")
        equations.define(name, quantity.axes[1:], sample, quantity.span, declared.name)
    return replace(declared, sample=name, is_probability=is_probability)


def describe_stock(stock: Symbol) -> Stock:
    inflows, outflows = (
        tuple(f.name for f in by_name(flows)) for flows in (stock.inflows, stock.outflows)
    )
    along = ", ".join(sorted(statement.dimension.text for statement, _ in stock.advances))
    return Stock(stock.name, f"{stock.name}#closing", inflows, outflows, along or None)


def stated_units(symbols: list[Symbol], lowering: Lowering) -> dict[str, Stated]:
    """The declared unit of each name and of its earlier versions. A flow has its stock's."""
    by_owner: dict[str, Stated] = {}
    for symbol in symbols:
        unit = symbol.declaration.unit
        if unit is not None and symbol.label_dimension is None:
            by_owner[symbol.name] = Stated(Unit.of(unit.factors), unit.span, symbol.name)
    for stock in symbols:
        for flow in (*stock.outflows, *stock.inflows) if stock.name in by_owner else ():
            by_owner.setdefault(flow.name, by_owner[stock.name])
    return {
        name: by_owner[quantity.owner]
        for name, quantity in lowering.equations.quantities.items()
        if quantity.owner in by_owner and quantity.role not in ("helper", "check")
    }


def dial_of(symbol: Symbol, lowering: Lowering) -> str | None:
    """The table that holds a name's one number, unless the program's structure depends on it."""
    in_force, table = lowering.in_force.get(symbol, []), f"{symbol.name}#table"
    is_number = len(in_force) == 1 and literal(in_force[0].value) is not None
    is_free = table in lowering.equations.inputs and table not in lowering.pinned
    return table if is_number and is_free else None
