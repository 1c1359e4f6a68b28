"""Which draws and correlations each `~` of a name gets, when layers have `set` it anew."""

from collections.abc import Callable, Sequence
from functools import cached_property

from pdsl.diagnostics import Diagnostic, Related, error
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
        self, definition: Definition, draws: terms.Draws, has_every_cell: bool, context: Context
    ) -> Source:
        """A source that is set anew keeps its draws, unless it builds on what they gave.

        A definition `has_every_cell` unless it names some labels. It may still name one year.
        """
        symbol, stream, joined = self._symbol, self._symbol.name, self._joined
        rank = definition.layer.rank
        below = sum(other.layer.rank < rank or not other.statement for other in self._drawn)
        if not builds_on_earlier(definition, symbol):
            is_first = bool(self._drawn) and draws is self._drawn[0].value
            shares = is_first or (
                definition.cell is not None
                and self._keeps_its_place(draws, has_every_cell, context)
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

    def _keeps_its_place(self, draws: terms.Draws, has_every_cell: bool, context: Context) -> bool:
        """Whether a cell with a distribution of its own stays correlated with the others."""
        rest, call = self._drawn[0].value, draws.distribution
        assert isinstance(rest, terms.Draws) and isinstance(call, terms.BuiltInCall)
        has_quantile = call.name not in ("scenarios", "bootstrap")
        if draws.once == rest.once and has_quantile and not draws.correlated:
            return True
        is_alike = (draws.once, _correlations(draws)) == (rest.once, _correlations(rest))
        if rest.correlated and not is_alike and not (has_every_cell and draws.correlated):
            warning = Diagnostic(
                "W401",
                f"this is drawn otherwise than the rest of `{self._symbol.name}`, "
                "so it loses its correlations",
                draws.span,
                "To keep them, give it a plain distribution, with `once` only if the rest has it.",
                (Related(rest.span, "the rest is drawn here"),),
            )
            context.report(warning)
        return False


def _correlations(draws: terms.Draws) -> dict[str, str]:
    return {name.span.text: "".join(how.span.text.split()) for name, how in draws.correlated}
