"""The labels of each dimension, and the dimensions of each name."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, TypeVar

from pdsl.diagnostics import Related, did_you_mean, error
from pdsl.ir.nodes import Dim, Label, label_text
from pdsl.semantics import limits
from pdsl.semantics.constants import constant_number
from pdsl.semantics.context import Context
from pdsl.semantics.reading import read_labels
from pdsl.semantics.symbols import (
    AlreadyReported,
    DimensionSymbol,
    RuleSymbol,
    Scope,
    Symbol,
    Unreadable,
    kind_of,
)
from pdsl.syntax import tree
from pdsl.syntax.tree import literal

if TYPE_CHECKING:
    from pdsl.semantics.lowering import Lowering

T = TypeVar("T")
K = TypeVar("K", DimensionSymbol, Symbol, Scope)

_COLUMNS = ("scenario", "variable", "statistic", "value", "path")


class Dimensions:
    """Works each answer out when it is first asked for, and reports its errors once."""

    def __init__(self, lowering: Lowering) -> None:
        self.lowering = lowering
        self._dims: dict[DimensionSymbol, Dim | None] = {}
        self._written: dict[Symbol, tuple[Dim, ...] | None] = {}
        self._copies: dict[Scope, tuple[Dim, ...] | None] = {}
        self._open: set[object] = set()

    def named(self, scope: Scope, name: tree.Name) -> Dim:
        """A dimension, or `year`."""
        if name.text == "year":
            require_time(self.lowering, name)
            return self.lowering.equations.time.dim
        found = scope.find(name.text)
        if not isinstance(found, DimensionSymbol):
            # A part's quantity may share its name with a dimension of the host.
            found = scope.dimension(name.text) or found or self._in_parts(scope, name)
        if isinstance(found, DimensionSymbol):
            return self.of(found)
        if isinstance(found, Unreadable) or not scope.whole:
            raise AlreadyReported
        if found is not None:
            message = f"a dimension is needed here, and `{name.text}` is {kind_of(found)}"
            raise error("E210", message, name.span)
        known = [n for n, meaning in scope.names.items() if isinstance(meaning, DimensionSymbol)]
        remedy = did_you_mean(name.text, [*known, "year"], f"Declare it: `dim {name.text} = …`.")
        raise error("E201", f"there is no dimension `{name.text}`", name.span, remedy)

    def _in_parts(self, scope: Scope, name: tree.Name) -> DimensionSymbol | None:
        """A dimension that only parts declare."""
        found = [part.dimension(name.text) for part in scope.scopes() if name.text in part.names]
        declared = [symbol for symbol in found if symbol]
        if len({self.of(symbol) for symbol in declared}) > 1:
            remedy = f"Say whose, as in `{declared[0].scope.full_name(name.text)}`."
            raise error(
                "E305", f"the parts have different labels of `{name.text}`", name.span, remedy
            )
        return declared[0] if declared else None

    def of(self, symbol: DimensionSymbol) -> Dim:
        return self._once(self._dims, symbol, lambda: self._build(symbol))

    def copies(self, scope: Scope) -> tuple[Dim, ...]:
        """The dimensions over which a part is repeated, its own before its hosts'."""
        host, use = scope.host, scope.use
        if host is None or use is None:
            return ()

        def build() -> tuple[Dim, ...]:
            outer = self.copies(host)
            own = self._distinct(host, use.dimensions, outer)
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
            return self.lowering.learned.rule_dims.get(symbol.name, self.copies(symbol.scope))
        return tuple(dim for dim in self.written(symbol) if not dim.is_time)

    def value_labels(self, symbol: Symbol) -> Dim | None:
        found = symbol.label_dimension
        return self.of(found) if found else None

    def text_labels(self, symbol: Symbol) -> Dim | None:
        dim = self.value_labels(symbol)
        return None if dim is None or dim.is_numeric else dim

    def with_label(self, scope: Scope, label: str) -> Dim | None:
        """A dimension that is written out with this label."""
        for meaning in scope.names.values():
            if isinstance(meaning, DimensionSymbol) and meaning not in self._open:
                items = meaning.statement.labels
                if isinstance(items, tuple) and label in map(_word, items):
                    return self.of(meaning)
        return self.with_label(scope.host, label) if scope.host else None

    def _once(
        self,
        cache: dict[K, T | None],
        key: K,
        build: Callable[[], T],
    ) -> T:
        if key in self._open:
            message = f"`{key.span.text}` is built from itself, in a cycle"
            raise error("E310", message, key.span, "Give its labels or its ends as plain numbers.")
        if key not in cache:
            limits.refuse_above(50, len(self._open), "dimensions built from others", key.span)
            self._open.add(key)
            built = None
            scope = key.host if isinstance(key, Scope) else key.scope
            with self.lowering.findings.catching(scope.full_name("") if scope else ""):
                built = build()
            self._open.discard(key)
            cache[key] = built
        if (found := cache[key]) is None:
            raise AlreadyReported
        return found

    def _distinct(
        self, scope: Scope, names: Sequence[tree.Name], copies: tuple[Dim, ...]
    ) -> tuple[Dim, ...]:
        dims: list[Dim] = []
        for name in names:
            dim = self.named(scope, name)
            if dim in copies:
                message = f"the part is repeated for each `{dim.name}`, and has it of its own too"
                raise error(
                    "E305", message, name.span, f"Leave `{dim.name}` out of the `use` line."
                )
            if dim.name in [other.name for other in (*dims, *copies)]:
                remedy = f"Make a second axis with the same labels: `dim other = {name.text}`."
                raise error("E305", f"`{name.text}` is named twice", name.span, remedy)
            dims.append(dim)
        return tuple(dims)

    def _declared(self, symbol: Symbol) -> tuple[Dim, ...]:
        declaration, scope = symbol.declaration, symbol.scope
        copies = self.copies(scope)
        dims = (*self._distinct(scope, declaration.dimensions, copies), *copies)
        is_given = any(not dim.is_time for dim in dims[: len(declaration.dimensions)])
        for end in (declaration.out_of, declaration.into):
            stock = scope.find(end.text) if end else None
            if end and isinstance(stock, Symbol) and stock.keyword == "stock":
                theirs = self.cells(stock)
                if not is_given:
                    dims, is_given = (*(dim for dim in dims if dim.is_time), *theirs), True
                elif {dim for dim in dims if not dim.is_time} != set(theirs):
                    raise error(
                        "E309",
                        f"the flow `{declaration.name.text}` has {listed(dims)}, "
                        f"and the stock `{end.text}` has {listed(theirs)}",
                        end.span,
                        "A flow has the dimensions of its stocks. Between stocks that differ, "
                        "write two flows, one the `sum` of the other.",
                        Related(stock.span, "the stock is declared here"),
                    )
        return dims

    def _build(self, symbol: DimensionSymbol) -> Dim:
        name = symbol.statement.name
        if name.text in (*_COLUMNS, self.lowering.equations.clock.period_name):
            message = f"results have a column `{name.text}`, so no dimension can have that name"
            raise error("E305", message, name.span, "Give it another name.")
        labels = self._labels(symbol)
        if len({isinstance(label, str) for label in labels}) > 1:
            labels = tuple(map(label_text, labels))
        if len(set(labels)) < len(labels):
            repeated = label_text(Counter(labels).most_common(1)[0][0])
            raise error("E305", f"`{name.text}` has the label `{repeated}` twice", name.span)
        return self.lowering.learned.dims.setdefault((name.text, labels), Dim(name.text, labels))

    def _labels(self, symbol: DimensionSymbol) -> tuple[Label, ...]:
        scope, items = symbol.scope, symbol.statement.labels
        name = scope.full_name(symbol.statement.name.text)
        context = Context(self.lowering, scope, name, {}, self.lowering.equations.now)
        if isinstance(items, tree.Interval):
            return _range(items, context)
        match items:
            case (tree.Call(function=tree.Name(text="read")) as call,):
                return read_labels(call, symbol.statement.name.text, context)
            case (tree.Name() as other,) if isinstance(scope.find(other.text), DimensionSymbol):
                return self.named(scope, other).labels
            case (tree.Name(text="year") as other,):
                return self.named(scope, other).labels[:: context.equations.clock.steps_per_year]
            case (tree.Name() as other,):
                names = [name for name in scope.names if name != symbol.statement.name.text]
                twins = [name for name in names if isinstance(scope.names[name], DimensionSymbol)]
                if other.text in names or did_you_mean(other.text, twins):
                    remedy = (
                        f'{did_you_mean(other.text, twins)} For one label, write "{other.text}".'
                    )
                    raise error(
                        "E305", f"`{other.text}` is no dimension", other.span, remedy.strip()
                    )
        return tuple(map(_label, items))


def require_time(lowering: Lowering, node: tree.Node) -> None:
    if lowering.lost_time:
        raise AlreadyReported
    if not lowering.equations.clock.dated:
        message = "the model has no years, as it has no `time` line"
        raise error("E308", message, node.span, "Add one, such as `time 2025..2075`.")


def listed(dims: Sequence[Dim]) -> str:
    return f"[{', '.join(dim.name for dim in dims)}]" if dims else "no dimensions"


def _word(item: tree.Expression) -> str | None:
    if isinstance(item, tree.Name):
        return item.text
    return item.value if isinstance(item, tree.Text) else None


def _label(item: tree.Expression) -> Label:
    if isinstance(item, tree.Broken):
        raise AlreadyReported
    label = literal(item) if _word(item) is None else _word(item)
    if label is None:
        remedy = f'Put it in quotes: "{item.span.text}".'
        raise error("E305", "a label is a word, a number or a quoted text", item.span, remedy)
    return label


def _range(interval: tree.Interval, context: Context) -> tuple[Label, ...]:
    # In decimals, so that `0..1 step 0.1` has the label 0.3 and ends at 1.
    low, high, step = (
        Decimal(repr(constant_number(end, context, "a dimension's range"))) if end else Decimal(1)
        for end in (interval.low, interval.high, interval.step)
    )
    if step <= 0 or high < low:
        message = "a dimension's labels must rise from the first to the last"
        raise error("E305", message, interval.span, "Write the lower end first.")
    steps = (high - low) / step
    limits.refuse_above(limits.LABELS, float(steps) + 1, "labels of a dimension", interval.span)
    if steps != steps.to_integral_value():
        message = f"steps of {float(step):g} from {float(low):g} do not land on {float(high):g}"
        raise error(
            "E305", message, interval.span, f"End it at {float(low + int(steps) * step):g}."
        )
    return tuple(float(low + i * step) for i in range(int(steps) + 1))
