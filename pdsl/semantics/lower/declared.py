"""What reports say of each declared name."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from pdsl.diagnostics import PdslError
from pdsl.ir.nodes import Across, Const, Expr, Fault, Op, Ref, Select, Shift
from pdsl.ir.program import Declared, DeclaredRole, Stock
from pdsl.semantics.check.kinds import kind_of_rule
from pdsl.semantics.emit.blanks import may_be_blank
from pdsl.semantics.emit.context import Context
from pdsl.semantics.emit.equations import Equations, closing_of, known_of, origin_of, under_rules
from pdsl.semantics.findings import AlreadyReported
from pdsl.semantics.lower.stocks import by_name
from pdsl.semantics.resolve.symbols import Definition, RuleSymbol, Symbol
from pdsl.syntax import tree

_DEEPEST_SAMPLE = 20


def declared_rule(rule: RuleSymbol, root: Context) -> Declared:
    statement, dims = rule.statement, root.dimensions.cells(rule)
    role: DeclaredRole = "ladder" if rule.is_ladder else "rule"
    return Declared(
        rule.name, role, dims, statement.span, statement.description, kind=kind_of_rule(rule)
    )


def declared_quantity(symbol: Symbol, in_force: Sequence[Definition], root: Context) -> Declared:
    declaration, labels = symbol.declaration, root.dimensions.text_labels(symbol)
    declared = Declared(
        symbol.name,
        symbol.keyword,
        root.dimensions.cells(symbol),
        declaration.span,
        declaration.description,
        labels=labels,
        range=_range(symbol, root),
        kind="label" if labels else root.kinds[symbol] or "number",
        written_as_percent=_is_percent(declaration),
        set_at=tuple(definition.span for definition in in_force if definition.statement),
        before_rules=under_rules(symbol) if symbol.rules else None,
        known=known_of(symbol.name) if may_be_blank(symbol) else None,
        indexed_by=tuple(dim.name for dim in root.dimensions.written(symbol)),
    )
    return with_sample(declared, root.equations) if symbol.keyword == "measure" else declared


def declared_stock(stock: Symbol) -> Stock:
    inflows, outflows = (
        tuple(f.name for f in by_name(flows)) for flows in (stock.inflows, stock.outflows)
    )
    along = ", ".join(sorted(advance.statement.dimension.text for advance in stock.advances))
    return Stock(stock.name, closing_of(stock.name), inflows, outflows, along or None)


def _range(symbol: Symbol, root: Context) -> tuple[float, float] | None:
    if symbol.range is not None:
        context = root.start(symbol.scope, origin_of(symbol), root.dimensions.cells(symbol))
        with suppress(PdslError, AlreadyReported):
            low, high = (context.in_own_step().ordered(end).expr for end in symbol.range)
            fixed = context.constants.array
            return float(fixed(low, (), "")), float(fixed(high, (), ""))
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


def with_sample(declared: Declared, equations: Equations) -> Declared:
    quantity = equations.quantities[declared.name]
    found = _sample_behind(quantity.body, equations, 0)
    if found is None:
        return declared
    sample, is_probability = found
    if isinstance(sample, Ref) and sample.indices == tuple(map(Shift, quantity.axes)):
        name = sample.name
    else:
        origin = quantity.origin.with_role("helper")
        name = equations.fresh_name(origin, "paths")
        equations.define(name, quantity.axes[1:], sample, quantity.span, origin)
    return replace(declared, sample=name, is_probability=is_probability)


def _sample_behind(
    value: Expr | None, equations: Equations, depth: int
) -> tuple[Expr, bool] | None:
    """For a plain mean across paths: the value on each path, and whether it is a probability."""
    if isinstance(value, Select) and isinstance(value.otherwise, Fault):
        found = _sample_behind(value.then, equations, depth)
        return found and (Select(value.span, value.condition, found[0], value.otherwise), found[1])
    if isinstance(value, Op) and value.name in ("add", "sub", "mul", "div"):
        left, right = value.operands
        if isinstance(right, Const) and (found := _sample_behind(left, equations, depth)):
            return Op(value.span, value.name, (found[0], right)), False
        is_scaled = isinstance(left, Const) and value.name != "div"
        if is_scaled and (found := _sample_behind(right, equations, depth)):
            return Op(value.span, value.name, (left, found[0])), False
    if (
        not isinstance(value, Ref)
        or value.name not in equations.quantities
        or depth > _DEEPEST_SAMPLE
    ):
        return None
    target = equations.quantities[value.name]
    if isinstance(target.body, Across):
        if target.body.statistic != "mean":
            return None
        sample: Expr = target.body.sample
        is_probability = target.role == "probability"
    elif target.origin.in_measure and (found := _sample_behind(target.body, equations, depth + 1)):
        sample, is_probability = found
    else:
        return None
    if value.indices == tuple(map(Shift, target.axes)):
        return sample, is_probability
    origin = target.origin.with_role("helper")
    name = equations.fresh_name(origin, "paths")
    equations.define(name, target.axes[1:], sample, target.span, origin)
    return Ref(value.span, name, value.indices), is_probability
