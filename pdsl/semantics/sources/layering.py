"""Which draws and correlations each `~` of a name gets, when layers have `set` it anew."""

from collections.abc import Callable, Sequence, Set
from functools import cached_property

from pdsl.diagnostics import Diagnostic, Related, error
from pdsl.ir.nodes import Dim
from pdsl.semantics.emit.context import Context
from pdsl.semantics.resolve import terms
from pdsl.semantics.resolve.overrides import builds_on_earlier
from pdsl.semantics.resolve.symbols import Definition, Symbol
from pdsl.semantics.sources.copulas import Pattern, joined_normal
from pdsl.semantics.sources.correlation import structures_of
from pdsl.semantics.sources.draws import Source


class SourceLayers:
    """The distributions of one name. `context_of` gives the context of each definition."""

    def __init__(
        self,
        symbol: Symbol,
        in_force: Sequence[Definition],
        is_joined: bool,
        context_of: Callable[[Definition], Context],
    ) -> None:
        self._symbol = symbol
        self._drawn = [each for each in in_force if isinstance(each.value, terms.Draws)]
        self._joined = joined_normal(symbol) if is_joined else None
        self._context_of = context_of

    @cached_property
    def pattern(self) -> Pattern:
        """How the name's own stream is drawn. If a formula has replaced it, how it last was."""
        others = sorted(self._symbol.definitions, key=lambda each: each.layer.rank, reverse=True)
        for definition in (*self._drawn, *others):
            if isinstance(draws := definition.value, terms.Draws):
                context = self._context_of(definition)
                dims = context.dimensions.cells(self._symbol)
                return Pattern(draws.once, structures_of(draws, dims, context))
        return Pattern(False, ())

    def source(
        self, definition: Definition, draws: terms.Draws, chosen: Set[Dim], context: Context
    ) -> Source:
        """A source that is set anew keeps its draws, unless it builds on what they gave.

        `chosen` are the dimensions, other than time, in which a definition names one label.
        """
        symbol, stream, joined = self._symbol, self._symbol.name, self._joined
        rank = definition.layer.rank
        below = sum(other.layer.rank < rank or not other.statement for other in self._drawn)
        if not builds_on_earlier(definition, symbol):
            is_first = bool(self._drawn) and draws is self._drawn[0].value
            shares = is_first or (
                definition.cell is not None and self._keeps_its_place(draws, chosen, context)
            )
        else:
            shares = False
            if below:
                stream, joined = f"{symbol.name}#{below}", None
        if joined and draws.once != self.pattern.once:
            message = f"`{symbol.name}` is correlated, so all its cells must agree in `once`"
            raise error("E404", message, draws.span, "Write `once` on all of them, or on none.")
        dims = context.dimensions.cells(symbol)
        structures = self.pattern.structures if shares else structures_of(draws, dims, context)
        return Source(symbol, draws.span, stream, draws.once, structures, joined)

    def _keeps_its_place(self, draws: terms.Draws, chosen: Set[Dim], context: Context) -> bool:
        """Whether a cell with a distribution of its own stays correlated with the others."""
        rest, name = self._drawn[0].value, self._symbol.name
        assert isinstance(rest, terms.Draws)
        own, theirs = _correlations(draws), _correlations(rest)
        keeps = draws.once == rest.once and not _history(draws) and not own
        loss = f"this is drawn otherwise than the rest of `{name}`, so it loses its correlations"
        remedy = "To keep them, give it a plain distribution, with `once` only if the rest has it."
        if chosen and _history(rest) and _history(draws) != _history(rest):
            remedy = f"To keep them, work it out from the rest, as in `set {name}[…] = 2 * {name}`."
        elif keeps or (draws.once, own) == (rest.once, theirs):
            return keeps
        elif self._joined and own:
            loss = f"this has another `correlated` than the rest of `{name}`, "
            loss += "so `correlate` no longer gives the stated correlation"
            remedy = "Leave `correlated` out here, or make the sources cells of one."
        elif own.keys() & {dim.name for dim in chosen}:
            loss = (
                f"the other cells of `{name}` are drawn as before, so this `correlated` is missed"
            )
            remedy = "Set the whole source, and give its distribution an argument for each cell."
        elif not theirs or (not chosen and own.keys() >= theirs.keys()):
            return False
        elif own and not chosen:
            remedy = f"To keep them, name each of these in `correlated`: {', '.join(theirs)}."
        related = (Related(rest.span, "the rest is drawn here"),)
        context.report(Diagnostic("W401", loss, draws.span, remedy, related))
        return keeps


def _history(draws: terms.Draws) -> str | None:
    """The name of a distribution that takes all its cells from one row, if it is one."""
    call = draws.distribution
    name = call.name if isinstance(call, terms.BuiltInCall) else None
    return name if name in ("scenarios", "bootstrap") else None


def _correlations(draws: terms.Draws) -> dict[str, str]:
    return {name.span.text: "".join(how.span.text.split()) for name, how in draws.correlated}
