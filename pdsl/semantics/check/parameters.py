"""Decides, once for each function, which parameters follow its `over` and which stay put.

A function that declares an array parameter says so itself. For any other, the body is traced,
with the functions that it calls, for the places where a parameter meets a dimension.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import field
from itertools import combinations, pairwise, product
from typing import Literal, NamedTuple, assert_never

from pdsl.ir.nodes import COMPARISONS, Dim
from pdsl.semantics.check.dimensions import Dimensions
from pdsl.semantics.resolve import terms
from pdsl.semantics.resolve.signatures import Signature
from pdsl.semantics.resolve.symbols import (
    DimensionSymbol,
    FunctionSymbol,
    Meaning,
    Parameter,
    RuleSymbol,
    Symbol,
)
from pdsl.semantics.resolve.terms import Term
from pdsl.structs import dataclass


@dataclass(frozen=True)
class Passing:
    """How one parameter is passed.

    If its function declares arrays, it follows an `over` along the dimensions in `declared` and
    no others. Otherwise it follows along all but those in `stays`. Along those in `doubts`, the
    function's author may have meant the opposite. It stands under an `over` along those in
    `folds`, and is compared with its `rivals`.
    """

    declared: tuple[Dim, ...] | None = None
    stays: frozenset[Dim] = frozenset()
    doubts: frozenset[Dim] = frozenset()
    folds: frozenset[Dim] = frozenset()
    rivals: frozenset[Parameter] = frozenset()

    def follows(self, dim: Dim) -> bool:
        return dim not in self.stays if self.declared is None else dim in self.declared


_Form = Literal["plain", "scaled", "array", "hidden"]
_FORMS: tuple[_Form, ...] = ("plain", "scaled", "array", "hidden")


class _Trace(NamedTuple):
    """A parameter or a dimension that a value depends on.

    It is `plain` if it was only shifted, as in `age - 1`, and `scaled` after any other
    arithmetic. A dimension is an `array` if a quantity has it. What only decides a condition or
    an index is `hidden`. `folded` holds the dimensions that a reduction has taken from it.
    """

    of: Parameter | Dim
    form: _Form = "plain"
    folded: frozenset[Dim] = frozenset()


_Traces = frozenset[_Trace]
_How = Literal["compared", "subtracted", "mixed"]


class _Meeting(NamedTuple):
    """A parameter that is set against something. It `is_closed` once inside that one's `over`."""

    how: _How
    parameter: _Trace
    other: _Trace
    is_closed: bool = False


@dataclass
class _Summary:
    """What a body does with its parameters.

    `folds` holds each `over` with what it goes over, and `reached` with its `where` too.
    """

    result: _Traces = frozenset()
    meetings: list[_Meeting] = field(default_factory=list)
    folds: set[tuple[Dim, _Traces]] = field(default_factory=set)
    reached: set[tuple[Dim, frozenset[Parameter | Dim]]] = field(default_factory=set)
    indexed: set[Parameter] = field(default_factory=set)


class Parameters:
    """The `Passing` of each parameter, worked out when its function is first called."""

    def __init__(self, dimensions: Dimensions) -> None:
        self._dimensions = dimensions
        self._summaries: dict[FunctionSymbol, _Summary] = {}
        self._passing: dict[FunctionSymbol, dict[Parameter, Passing]] = {}

    def of(self, function: FunctionSymbol) -> Mapping[Parameter, Passing]:
        if function not in self._passing:
            declares = any(parameter.dimensions for parameter in function.parameters)
            summary = self.summary(function)
            declared = {p: self._dimensions.distinct(p.dimensions) for p in function.parameters}
            self._passing[function] = {
                p: _as_declared(p, declared, summary) if declares else _decide(p, summary)
                for p in function.parameters
            }
        return self._passing[function]

    def summary(self, function: FunctionSymbol) -> _Summary:
        if function not in self._summaries:
            summary = _Summary()
            if not function.is_recursive:
                summary.result = _Tracer(summary, self._dimensions, self).trace(function.body)
            summary.meetings = list(dict.fromkeys(summary.meetings))
            self._summaries[function] = summary
        return self._summaries[function]


def _as_declared(
    parameter: Parameter, declared: Mapping[Parameter, tuple[Dim, ...]], summary: _Summary
) -> Passing:
    """An array may lack a dimension by a slip, if an `over` has no other array to go along."""
    doubts = frozenset(
        dim
        for dim, body in summary.folds
        if declared[parameter] and any(_is_along(trace, parameter, dim) for trace in body)
        if not any(dim in dims for dims in declared.values())
    )
    return Passing(declared[parameter], doubts, doubts)


def _decide(parameter: Parameter, summary: _Summary) -> Passing:
    stays, doubts = set(), set()
    for dim in {trace.of for m in summary.meetings for trace in m[1:3]} | {
        d for d, _ in summary.folds
    }:
        if not isinstance(dim, Dim):
            continue
        places = _places(summary, dim)
        arrays = _arrays(summary, dim, places)
        own = [m for m in summary.meetings if _is_along(m.parameter, parameter, dim)]
        labels = [m for m in own if m.other.of is dim and m.other.form in ("plain", "scaled")]
        if parameter in places and parameter not in arrays:
            stays.add(dim)
            is_sure = any((m.how, m.other.form) == ("compared", "plain") for m in labels)
        else:
            is_summed = any(
                _is_along(trace, parameter, dim) and trace.form != "hidden"
                for over, body in summary.folds
                for trace in body
                if over is dim
            )
            others = (m.other for m in own if m.how == "compared" and not is_summed)
            is_sure = not labels and not any(
                other == _Trace(dim, "array") or (other.of in arrays and not dim.is_time)
                for other in others
            )
        if not is_sure:
            doubts.add(dim)
    compared = (m for m in summary.meetings if m.how == "compared" and m.parameter.of is parameter)
    rivals = frozenset(m.other.of for m in compared if isinstance(m.other.of, Parameter))
    folds = frozenset(dim for dim, traces in summary.reached if parameter in traces)
    return Passing(None, frozenset(stays), frozenset(doubts), folds, rivals)


def _is_along(trace: _Trace, parameter: Parameter, dim: Dim) -> bool:
    return trace.of is parameter and dim not in trace.folded


def _places(summary: _Summary, dim: Dim) -> set[Parameter | Dim]:
    """The parameters that are compared with a dimension's label, or subtracted from it."""
    fitting = (("compared", "plain"), ("compared", "scaled"), ("subtracted", "plain"))
    return {
        meeting.parameter.of
        for meeting in summary.meetings
        if meeting.other.of is dim and dim not in meeting.parameter.folded
        if (meeting.how, meeting.other.form) in fitting
    }


def _arrays(summary: _Summary, dim: Dim, places: set[Parameter | Dim]) -> set[Parameter | Dim]:
    """The parameters that must be arrays: they are indexed, or an `over` has nothing else."""
    arrays: set[Parameter | Dim] = set(summary.indexed)
    for over, body in summary.folds:
        carriers = {trace.of for trace in body if dim not in trace.folded}
        if over is dim and dim not in carriers:
            given = {each for each in carriers if isinstance(each, Parameter)}
            if len(others := given - places) <= 1:
                arrays |= others or given
    return arrays


def _at_least(form: _Form, traces: Iterable[_Trace]) -> _Traces:
    return frozenset(t._replace(form=max(t.form, form, key=_FORMS.index)) for t in traces)


def _fold(traces: Iterable[_Trace], dims: frozenset[Dim]) -> _Traces:
    return frozenset(
        trace if isinstance(trace.of, Dim) else trace._replace(folded=trace.folded | dims)
        for trace in traces
        if trace.of not in dims
    )


class _Tracer:
    def __init__(self, summary: _Summary, dimensions: Dimensions, others: Parameters) -> None:
        self.summary = summary
        self.dimensions = dimensions
        self.others = others

    def trace(self, term: Term) -> _Traces:
        match term:
            case (
                terms.Number()
                | terms.Date()
                | terms.Text()
                | terms.DimensionName()
                | terms.Invalid()
            ):
                return frozenset()
            case terms.Name():
                return self._named(term.meaning)
            case terms.Indexed():
                return self._indexed(term)
            case terms.Unary():
                return self.trace(term.operand)
            case terms.Chain():
                return self._chain(term)
            case terms.Conditional():
                values = self._all([*(then for _, then in term.branches), term.otherwise])
                return values | _at_least("hidden", self._all(test for test, _ in term.branches))
            case terms.At():
                when = self.trace(term.when)
                self._meet("mixed", when, [_Trace(self.dimensions.time)])
                return self.trace(term.value) | _at_least("hidden", when)
            case terms.Table():
                return _at_least("scaled", self._all(terms.parts_of(term)))
            case terms.FunctionCall():
                return self._call(term)
            case terms.BuiltInCall():
                return self._built_in(term)
            case _:
                assert_never(term)

    def _all(self, parts: Iterable[Term]) -> _Traces:
        return frozenset[_Trace]().union(*map(self.trace, parts))

    def _meet(self, how: _How, one: Iterable[_Trace], other: Iterable[_Trace]) -> None:
        for pair in product(one, other):
            for first, second in (pair, pair[::-1]):
                if isinstance(first.of, Parameter) and "hidden" not in (first.form, second.form):
                    self.summary.meetings.append(_Meeting(how, first, second))

    def _named(self, meaning: Meaning) -> _Traces:
        time = self.dimensions.time
        match meaning:
            case Parameter():
                return frozenset({_Trace(meaning)})
            case DimensionSymbol():
                return frozenset({_Trace(self.dimensions.of(meaning))})
            case Signature() if meaning.is_clock:
                return frozenset({_Trace(time)})
            case Symbol() | RuleSymbol():
                # Any quantity may move in time. One that reads the clock may stand in for it.
                reads = meaning.definitions[0].reads if isinstance(meaning, Symbol) else ()
                is_clock = any(isinstance(each, Signature) and each.is_clock for each in reads)
                cells = (_Trace(dim, "array") for dim in self.dimensions.cells(meaning))
                return frozenset({_Trace(time, "array" if is_clock else "hidden"), *cells})
        return frozenset()

    def _indexed(self, term: terms.Indexed) -> _Traces:
        whole = self._named(meaning := term.name.meaning)
        indices = self._all(subscript.value for subscript in term.subscripts)
        if isinstance(meaning, Parameter):
            self.summary.indexed.add(meaning)
            return _at_least("hidden", whole | indices)
        if isinstance(meaning, Symbol):
            self._meet("mixed", indices, map(_Trace, self.dimensions.written(meaning)))
        return whole | _at_least("hidden", indices)

    def _chain(self, term: terms.Chain) -> _Traces:
        meetings, start = self.summary.meetings, len(self.summary.meetings)
        sides = [self.trace(operand) for operand in term.operands]
        whole = frozenset[_Trace]().union(*sides)
        if term.operators[0] in ("+", "-"):
            signs = ("+", *term.operators)
            signed = dict.fromkeys(zip(signs, sides, strict=True))
            for (sign, one), (other_sign, other) in combinations(signed, 2):
                self._meet("mixed" if sign == other_sign else "subtracted", one, other)
            return whole
        if term.operators[0] in COMPARISONS.values():
            # `age - x >= 0` compares as `age >= x` does.
            meetings += [
                m._replace(how="compared") for m in meetings[start:] if m.how == "subtracted"
            ]
            for one, other in pairwise(sides):
                self._meet("compared", one, other)
            return _at_least("hidden", whole)
        return _at_least("scaled", whole)

    def _built_in(self, call: terms.BuiltInCall) -> _Traces:
        signature, meetings, start = (
            call.signature,
            self.summary.meetings,
            len(self.summary.meetings),
        )
        given = {name: self.trace(term) for name, term in call.arguments.items()}
        chosen = _at_least("hidden", self.trace(call.where)) if call.where else frozenset()
        dims = {self.dimensions.named(over.dimension) for over in call.over if not over.alias}
        dims |= {self.dimensions.time} if signature.over_years else set()
        if not call.over and not dims:
            for one, other in combinations(given.values(), 2) if signature.keeps_scale else ():
                self._meet("mixed", one, other)
            for one, other in combinations(given.values(), 2) if signature.subtracts else ():
                self._meet("subtracted", one, other)
            whole = frozenset[_Trace]().union(chosen, *given.values())
            return whole if signature.keeps_scale else _at_least("scaled", whole)
        body = given.pop(signature.over or signature.required[0])
        body = body.union(*(given.pop(name) for name in signature.along if name in given))
        self.summary.folds |= {(dim, body) for dim in dims}
        self.summary.reached |= {(dim, frozenset(t.of for t in body | chosen)) for dim in dims}
        meetings[start:] = [
            m._replace(is_closed=True) if m.other.of in dims else m for m in meetings[start:]
        ]
        return _at_least("scaled", _fold(body | chosen, frozenset(dims)).union(*given.values()))

    def _call(self, call: terms.FunctionCall) -> _Traces:
        inner = self.others.summary(call.function)
        given = {parameter: self.trace(term) for parameter, term in call.arguments.items()}

        def outside(*traces: _Trace) -> Iterator[_Trace]:
            for trace in traces:
                if isinstance(trace.of, Dim):
                    yield trace
                else:
                    yield from _fold(_at_least(trace.form, given[trace.of]), trace.folded)

        # What the callee sets against a dimension of its own `over` is its own affair.
        for how, parameter, other, is_closed in inner.meetings:
            if not is_closed:
                self._meet(how, outside(parameter), outside(other))
        self.summary.folds |= {(dim, frozenset(outside(*body))) for dim, body in inner.folds}
        self.summary.reached |= {
            (dim, frozenset(trace.of for trace in outside(*map(_Trace, reached))))
            for dim, reached in inner.reached
        }
        for term in (call.arguments[array] for array in inner.indexed):
            if isinstance(term, terms.Name) and isinstance(term.meaning, Parameter):
                self.summary.indexed.add(term.meaning)
        return frozenset(outside(*inner.result))
