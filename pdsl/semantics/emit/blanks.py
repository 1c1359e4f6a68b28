"""Blank cells. A blank is a fault with its own code, beside an equation that says where it is."""

from pdsl.diagnostics import Span
from pdsl.ir.graph import Quantities
from pdsl.ir.nodes import Expr, Fault, Op, Ref, Select
from pdsl.ir.program import Role
from pdsl.semantics.emit.builder import Builder
from pdsl.semantics.emit.context import Context
from pdsl.semantics.emit.equations import known_of
from pdsl.semantics.resolve import terms
from pdsl.semantics.resolve.symbols import Symbol

_BLANK = "E611"


def may_be_blank(symbol: Symbol) -> bool:
    """Whether a `where` or a `fill` can leave it blank. If so, each version has a mask."""
    parts = terms.walk(*(definition.value for definition in symbol.definitions))
    fills = (part.arguments.get("fill") for part in parts if isinstance(part, terms.BuiltInCall))
    return any(definition.where for definition in symbol.definitions) or any(
        isinstance(fill, terms.Text) and "blank" in fill.value for fill in fills
    )


def blank(symbol: Symbol, span: Span) -> Expr:
    remedy = f"Test for it first, as in `if known({symbol.name}) then … else …`."
    return Builder(span).fault(_BLANK, f"`{symbol.name}` is blank there", remedy=remedy)


def define_version(
    symbol: Symbol, name: str, value: Expr, span: Span, role: Role, context: Context
) -> Ref:
    """One version of a name. What builds on a blank cell of a lower version is blank too."""
    equations, origin = context.equations, context.origin
    axes = [equations.axis(dim) for dim in context.dimensions.cells(symbol)]
    is_checked = name == symbol.name
    if may_be_blank(symbol):
        known = _Known(symbol.name, equations.quantities).of(value) or Builder(span).expr(True)
        equations.define(known_of(name), axes, known, span, origin, is_checked)
        is_checked = False
    version = equations.define(name, axes, value, span, origin.with_role(role), is_checked)
    return equations.read(version, symbol.span)


def meets_no_blank(value: Expr, quantities: Quantities) -> Expr | None:
    """The condition that no name in a formula is blank, or None if none can be."""
    return _Known(None, quantities).of(value)


class _Known:
    """It looks for the blanks of one `owner`, or of all."""

    def __init__(self, owner: str | None, quantities: Quantities) -> None:
        self.owner = owner
        self.quantities = quantities
        self.done: dict[Expr, Expr | None] = {}

    def of(self, node: Expr) -> Expr | None:
        """The condition under which a value meets no blank, or None if it never does."""
        if node not in self.done:
            self.done[node] = self._work_out(node)
        return self.done[node]

    def _work_out(self, node: Expr) -> Expr | None:
        build = Builder(node.span)
        match node:
            case Fault() if node.code == _BLANK:
                return build.expr(False)
            case Ref() if (read := self.quantities.get(node.name)) and (
                self.owner in (None, read.owner)
            ):
                if read.origin.is_version:
                    has_mask = known_of(read.name) in self.quantities
                    return Ref(node.span, known_of(read.name), node.indices) if has_mask else None
                return self.of(read.body) if read.role == "piece" and read.body else None
            case Select():
                test, then, otherwise = map(self.of, node.children())
                known = None
                if then or otherwise:
                    known = build.select(node.condition, then or True, otherwise or True)
                return build.all(test, known) if test and known else test or known
            case Op():
                parts = [found for part in node.operands if (found := self.of(part))]
                return build.all(*parts) if parts else None
        return None
