"""The dimensions of each name."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

from pdsl.diagnostics import Related, Span, error
from pdsl.ir.nodes import Dim
from pdsl.semantics import limits
from pdsl.semantics.findings import AlreadyReported, Findings
from pdsl.semantics.resolve import terms
from pdsl.semantics.resolve.symbols import DimensionSymbol, RuleSymbol, Scope, Symbol

T = TypeVar("T")
K = TypeVar("K", DimensionSymbol, Symbol, Scope)


class Dimensions:
    """The `Dim` behind each dimension, and the dimensions of each quantity, rule and part.

    Labels may come from formulas and files, so `build` works a dimension out when it is first
    asked for. `periods` are the `month` and the `quarter` that its steps have.
    `is_dated` is None if the `time` line did not parse. `from_files` holds those
    whose labels were read from a file.
    """

    def __init__(
        self,
        time: Dim,
        periods: Mapping[str, Dim],
        is_dated: bool | None,
        build: Callable[[DimensionSymbol], Dim],
        of_rules: Mapping[RuleSymbol, tuple[Dim, ...]],
        findings: Findings,
    ) -> None:
        self.time = time
        self.periods = periods
        self.from_files: set[Dim] = set()
        self._is_dated = is_dated
        self._build = build
        self._of_rules = of_rules
        self._findings = findings
        self._dims: dict[DimensionSymbol, Dim | None] = {}
        self._written: dict[Symbol, tuple[Dim, ...] | None] = {}
        self._copies: dict[Scope, tuple[Dim, ...] | None] = {}
        self._open: set[object] = set()

    def require_time(self, span: Span, step: str = "") -> None:
        if self._is_dated is None:
            raise AlreadyReported
        if not self._is_dated:
            message = "the model has no years, as it has no `time` line"
            raise error("E308", message, span, f"Add one, such as `time 2025..2075{step}`.")

    def named(self, name: terms.Term) -> Dim:
        """The dimension, or `year`, that a term names."""
        dim = self._declarable(name)
        if dim.is_time and dim is not self.time:
            remedy = f"Write `over year`, which takes every step, with `where {dim.name} == …`."
            raise error(
                "E305", f"`{dim.name}` is a part of the date, not a dimension", name.span, remedy
            )
        return dim

    def period(self, name: str, span: Span) -> Dim:
        """`month` or `quarter`, as what a table can be declared with."""
        self.require_time(span, f" step {name}")
        if name not in self.periods:
            remedy = f"Let the `time` line end in `step {name}`, and make each flow one {name}'s."
            raise error("E308", f"the model does not run by {name}", span, remedy)
        return self.periods[name]

    def _declarable(self, name: terms.Term) -> Dim:
        if isinstance(name, terms.Invalid):
            raise name.error()
        assert isinstance(name, terms.DimensionName)
        if not name.symbols:
            self.require_time(name.span)
            return self.time if name.text == "year" else self.period(name.text, name.span)
        first, *others = map(self.of, name.symbols)
        if any(other is not first for other in others):
            message = f"the parts have different labels of `{name.text}`"
            raise error("E305", message, name.span, f"Say whose, as in `{name.symbols[0].name}`.")
        return first

    def of(self, symbol: DimensionSymbol) -> Dim:
        return self._once(self._dims, symbol, lambda: self._build(symbol))

    def copies(self, scope: Scope) -> tuple[Dim, ...]:
        """The dimensions over which a part is repeated, its own before its hosts'."""
        host, use = scope.host, scope.use
        if host is None or use is None:
            return ()

        def build() -> tuple[Dim, ...]:
            outer = self.copies(host)
            own = self.distinct(scope.copies, outer)
            if any(dim.is_time for dim in own):
                raise error("E305", "a part cannot be repeated for each `year`", use.span)
            return (*own, *outer)

        return self._once(self._copies, scope, build)

    def written(self, symbol: Symbol) -> tuple[Dim, ...]:
        """The dimensions in the order of a list or an index: with `year`, if that is declared."""
        return self._once(self._written, symbol, lambda: self._declared(symbol))

    def cells(self, symbol: Symbol | RuleSymbol) -> tuple[Dim, ...]:
        """The dimensions without `year`."""
        if isinstance(symbol, RuleSymbol):
            return self._of_rules.get(symbol) or self.copies(symbol.scope)
        return tuple(dim for dim in self.written(symbol) if not dim.is_time)

    def value_labels(self, symbol: Symbol) -> Dim | None:
        """The dimension whose labels a quantity holds, if it does."""
        return self.of(symbol.label_dimension) if symbol.label_dimension else None

    def text_labels(self, symbol: Symbol) -> Dim | None:
        """The same, unless the labels are numbers, which are held as themselves."""
        dim = self.value_labels(symbol)
        return None if dim is None or dim.is_numeric else dim

    def distinct(
        self, names: Sequence[terms.Dimension], copies: tuple[Dim, ...] = ()
    ) -> tuple[Dim, ...]:
        """The dimensions between a declaration's square brackets."""
        dims: list[Dim] = []
        for name in names:
            dim = self._declarable(name)
            if dim in self.periods.values() and any(each in self.periods.values() for each in dims):
                raise error("E305", "a table goes by month or by quarter", name.span, "Keep one.")
            if dim in copies:
                message = f"the part is repeated for each `{dim.name}`, and has it of its own too"
                remedy = f"Leave `{dim.name}` out of the `use` line."
                raise error("E305", message, name.span, remedy)
            if dim.name in [other.name for other in (*dims, *copies)]:
                text = name.span.text
                remedy = f"Make a second axis with the same labels: `dim other = {text}`."
                raise error("E305", f"`{text}` is named twice", name.span, remedy)
            dims.append(dim)
        return tuple(dims)

    def _once(self, cache: dict[K, T | None], key: K, build: Callable[[], T]) -> T:
        """An answer is worked out once, and so its errors are reported once."""
        if key in self._open:
            message = f"`{key.span.text}` is built from itself, in a cycle"
            raise error("E310", message, key.span, "Give its labels or its ends as plain numbers.")
        if key not in cache:
            what = "dimensions built from others"
            limits.refuse_above(limits.DIMENSION_DEPTH, len(self._open), what, key.span)
            self._open.add(key)
            built = None
            scope = key.host if isinstance(key, Scope) else key.scope
            with self._findings.catching(scope.name if scope else ""):
                built = build()
            self._open.discard(key)
            cache[key] = built
        if (found := cache[key]) is None:
            raise AlreadyReported
        return found

    def _declared(self, symbol: Symbol) -> tuple[Dim, ...]:
        """A flow that is declared without dimensions has those of its stocks."""
        copies = self.copies(symbol.scope)
        dims = (*self.distinct(symbol.dimensions, copies), *copies)
        is_given = any(not dim.is_time for dim in dims[: len(symbol.dimensions)])
        for end, stock in symbol.stocks:
            theirs = self.cells(stock)
            if not is_given:
                dims, is_given = (*(dim for dim in dims if dim.is_time), *theirs), True
            elif {dim for dim in dims if not dim.is_time} != set(theirs):
                raise error(
                    "E309",
                    f"the flow `{symbol.declaration.name.text}` has {listed(dims)}, "
                    f"and the stock `{end.text}` has {listed(theirs)}",
                    end.span,
                    "A flow has the dimensions of its stocks, so `sum` over any others. "
                    "Between stocks that differ, "
                    "write two flows, one the `sum` of the other.",
                    Related(stock.span, "the stock is declared here"),
                )
        return dims


def listed(dims: Sequence[Dim]) -> str:
    return f"[{', '.join(dim.name for dim in dims)}]" if dims else "no dimensions"


def alike(one: Dim, other: Dim) -> bool:
    """Whether two dimensions have the same labels, as twins do."""
    return one is other or (one.is_time == other.is_time and one.labels == other.labels)
