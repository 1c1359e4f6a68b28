"""Which of a quantity's definitions are in force, once the layers' `set` lines have applied."""

from itertools import combinations, groupby

from pdsl.diagnostics import Related, error
from pdsl.semantics.resolve.layers import Layer
from pdsl.semantics.resolve.symbols import Definition, DimensionSymbol, Labels, Symbol
from pdsl.syntax import tree


def builds_on_earlier(definition: Definition, symbol: Symbol) -> bool:
    """Whether a `set` reads the definition that it replaces."""
    is_set = definition.statement is not None and not definition.is_with
    return is_set and symbol in definition.reads


def definitions_in_force(symbol: Symbol, ceiling: Layer | None = None) -> list[list[Definition]]:
    """The definitions that count, in a list for each rank of layer, the lowest first.

    With a `ceiling`, the `set` lines that its author could not see are left out.
    """
    declared, *settings = symbol.definitions
    if ceiling is not None:
        settings = [each for each in settings if ceiling.sees(each.layer)]
    fresh = [setting for setting in settings if not builds_on_earlier(setting, symbol)]
    live: list[Definition] = []
    for setting in sorted(settings, key=lambda setting: setting.layer.rank):
        is_replaced = any(
            top.layer.covers(setting.layer) and _cell(top) in (None, _cell(setting))
            for top in fresh
        )
        if not is_replaced and not any(_is_repeat(setting, other) for other in live):
            live.append(setting)
    ranked = [list(group) for _, group in groupby(live, key=lambda setting: setting.layer.rank)]
    return ranked if any(top.cell is None for top in fresh) else [[declared], *ranked]


def labels_in_force(symbol: DimensionSymbol, ceiling: Layer | None = None) -> Labels:
    """Those of the topmost `set` that a `ceiling` sees, or else the declaration's."""
    seen = [each for each in symbol.settings if ceiling is None or ceiling.sees(each.layer)]
    live = [each for each in seen if not any(top.layer.covers(each.layer) for top in seen)]
    for one, other in combinations(live, 2):
        first = Related(one.statement.span, "it is also set here")
        if one.layer is other.layer:
            message = f"`{symbol.name}` is set twice"
            raise error("E203", message, other.statement.span, "Keep one of them.", first)
        if one.statement.value != other.statement.value:
            message = f"the scenarios `{one.layer.scenario}` and `{other.layer.scenario}` "
            message += f"set `{symbol.name}` differently"
            remedy = f"Say which holds, with `set {symbol.name} = …` where they are joined."
            raise error("E204", message, other.statement.span, remedy, first)
    return live[0].labels if live else symbol.declared


def lie_apart(lower: Definition, upper: Definition) -> bool:
    """Whether two definitions come from scenarios of which neither extends the other."""
    return lower.layer is not upper.layer and not upper.layer.covers(lower.layer)


def _cell(definition: Definition) -> tree.Indexed | None:
    target = definition.statement.target if definition.statement else None
    return target if isinstance(target, tree.Indexed) else None


def _is_repeat(setting: Definition, earlier: Definition) -> bool:
    """Whether two parents say the same."""
    one, other = setting.statement, earlier.statement
    assert one is not None and other is not None
    same = (one.value, one.where, _cell(setting)) == (other.value, other.where, _cell(earlier))
    return same and lie_apart(earlier, setting)
