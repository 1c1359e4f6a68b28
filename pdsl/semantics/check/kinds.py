"""Kinds: whether a value is a number, a condition, a label or a date.

A condition counts as a number, but not the other way round. A kind of None is not known,
because of an error, and fits anywhere.
"""

from collections.abc import Container, Iterable, Mapping, Sequence
from functools import reduce
from typing import assert_never

from pdsl.diagnostics import Span
from pdsl.ir.graph import components
from pdsl.ir.nodes import COMPARISONS
from pdsl.ir.program import Kind
from pdsl.semantics import limits
from pdsl.semantics.resolve import terms
from pdsl.semantics.resolve.signatures import Signature
from pdsl.semantics.resolve.symbols import (
    Definition,
    DimensionSymbol,
    Meaning,
    Parameter,
    RuleSymbol,
    Symbol,
)
from pdsl.semantics.resolve.terms import Term

Kinds = Mapping[Symbol, Kind | None]
_FileKinds = Container[tuple[Span, Kind | None]]
_Arguments = Mapping[Parameter, Kind | None]

_WIDTH: dict[Kind | None, int] = {None: 0, "condition": 1, "number": 2, "date": 3, "label": 4}
_TESTS = frozenset({*COMPARISONS.values(), "and", "or"})


def common_kind(kinds: Iterable[Kind | None]) -> Kind | None:
    """The kind of a value that may be any of several."""
    return max(kinds, key=_WIDTH.__getitem__, default=None)


def kind_of_sum(left: Kind | None, right: Kind | None) -> Kind | None:
    """A date less a date is a number of days, and a date with days added is a date."""
    if left is None or right is None:
        return None
    return "date" if (left == "date") != (right == "date") else "number"


def kind_of_rule(rule: RuleSymbol) -> Kind:
    return "number" if rule.is_ladder else "condition"


def infer_kinds(
    in_force: Mapping[Symbol, Sequence[Sequence[Definition]]], file_kinds: _FileKinds
) -> Kinds:
    """The kind of each quantity, from its definitions and rules.

    `file_kinds` has the `read` calls that find conditions, or fail. Labels are declared, not
    inferred, so a quantity that holds them counts as a number here.
    """
    formulas = {symbol: _formulas(symbol, layers) for symbol, layers in in_force.items()}
    named = {symbol.name: symbol for symbol in formulas}
    reads = {
        symbol.name: {
            meaning.name
            for meaning in (*terms.meanings_in(*own), *symbol.definitions[0].reads)
            if isinstance(meaning, Symbol)
        }
        for symbol, own in formulas.items()
    }
    kinds: dict[Symbol, Kind | None] = {symbol: _least_kind(symbol) for symbol in formulas}
    # What is read comes first: a date less a date that is not yet known would pass for a date.
    for group in components(reads):
        readers: dict[str, list[str]] = {name: [] for name in group}
        for name in group:
            for read in reads[name] & readers.keys():
                readers[read].append(name)
        # A kind only ever widens, so a recurrence settles.
        pending = group[::-1]
        while pending:
            symbol = named[pending.pop()]
            inference = _Inference(kinds, file_kinds, asks_for_dates(symbol))
            found = common_kind([kinds[symbol], *(inference.of(f, {}) for f in formulas[symbol])])
            # What is declared as a date stays one, so a `set` of a bare year is an error.
            if (declared := symbol.definitions[0].value) and inference.of(declared, {}) == "date":
                found = "date"
            if found != kinds[symbol]:
                kinds[symbol] = found
                pending += readers[symbol.name]
    return kinds


def asks_for_dates(symbol: Symbol) -> bool:
    """Whether it is declared with `: date`, which makes its `read` take dates."""
    unit = symbol.declaration.unit
    return unit is not None and unit.lone_symbol == "date" and symbol.label_dimension is None


def _formulas(symbol: Symbol, layers: Sequence[Sequence[Definition]]) -> list[Term | terms.Draws]:
    assigned = (
        assignment.value
        for rule in symbol.rules
        for branch in rule.branches
        for assignment in branch.assignments
        if assignment.target is symbol
    )
    return [*(each.value for layer in layers for each in layer if each.value), *assigned]


def _least_kind(symbol: Symbol) -> Kind | None:
    is_moved = symbol.inflows or symbol.outflows or symbol.advances
    return "number" if is_moved or symbol.label_dimension else None


class _Inference:
    def __init__(self, kinds: Kinds, file_kinds: _FileKinds, reads_dates: bool) -> None:
        self.kinds = kinds
        self.reads_dates = reads_dates
        self.file_kinds = file_kinds
        self._calls: dict[object, Kind | None] = {}

    def of(self, term: Term | terms.Draws, arguments: _Arguments) -> Kind | None:
        match term:
            case terms.Number() | terms.Draws():
                return "number"
            case terms.Date():
                return "date"
            case terms.Text() | terms.DimensionName() | terms.Invalid():
                return None
            case terms.Name():
                return self._named(term.meaning, arguments)
            case terms.Indexed():
                return self._named(term.name.meaning, arguments)
            case terms.Unary():
                if term.operator == "+":
                    return self.of(term.operand, arguments)
                return "condition" if term.operator == "not" else "number"
            case terms.Chain():
                if term.operators[0] in ("+", "-"):
                    return reduce(kind_of_sum, (self.of(each, arguments) for each in term.operands))
                return "condition" if term.operators[0] in _TESTS else "number"
            case terms.Conditional():
                return self._common(
                    [*(then for _, then in term.branches), term.otherwise], arguments
                )
            case terms.At():
                return self.of(term.value, arguments)
            case terms.Table():
                return self._common(term.items, arguments)
            case terms.FunctionCall():
                return self._called(term, arguments)
            case terms.BuiltInCall():
                return self._built_in(term, arguments)
            case _:
                assert_never(term)

    def _built_in(self, call: terms.BuiltInCall, arguments: _Arguments) -> Kind | None:
        signature = call.signature
        if signature.takes_options and signature.position == "formula":
            if self.reads_dates:
                return "date"
            if (call.span, None) in self.file_kinds:
                return None
            return "condition" if (call.span, "condition") in self.file_kinds else "number"
        like = call.arguments if signature.is_variadic else signature.like
        kind = self._common([call.arguments[name] for name in like], arguments)
        return None if like and kind is None else common_kind([signature.gives, kind])

    def _common(self, choices: Iterable[Term], arguments: _Arguments) -> Kind | None:
        return common_kind(self.of(term, arguments) for term in choices)

    def _named(self, meaning: Meaning, arguments: _Arguments) -> Kind | None:
        match meaning:
            case Symbol():
                return self.kinds.get(meaning)
            case RuleSymbol():
                return kind_of_rule(meaning)
            case Parameter():
                return arguments[meaning]
            case Signature():
                return meaning.gives
            case DimensionSymbol() | terms.Over():
                return "number"
        return None

    def _called(self, call: terms.FunctionCall, arguments: _Arguments) -> Kind | None:
        function = call.function
        if function.is_recursive or function.height > limits.EXPANSION_DEPTH:
            return None
        given = {p: self.of(call.arguments[p], arguments) for p in function.parameters}
        key = function, *given.values()
        if key not in self._calls:
            self._calls[key] = self.of(function.body, given)
        return self._calls[key]
