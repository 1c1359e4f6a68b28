"""The context of a term: the step and cell in which it is read, and what its locals hold."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import field, replace
from typing import NamedTuple

from pdsl.diagnostics import Diagnostic, PdslError, Related, Span, error
from pdsl.ir.nodes import Axis, Dim, Expr, Index, Shift, label_literal, uses_unknown
from pdsl.ir.passes.thresholds import snapped
from pdsl.ir.program import Kind, Origin, Quantity, Role
from pdsl.semantics.check.dimensions import Dimensions
from pdsl.semantics.check.kinds import Kinds, common_kind
from pdsl.semantics.check.parameters import Passing
from pdsl.semantics.emit.builder import Builder, substituted
from pdsl.semantics.emit.constants import Constants
from pdsl.semantics.emit.equations import Equations
from pdsl.semantics.emit.files import DataFiles
from pdsl.semantics.emit.values import INVALID, Value
from pdsl.semantics.findings import AlreadyReported, Findings
from pdsl.semantics.resolve import terms
from pdsl.semantics.resolve.symbols import Local, Parameter, Scope, Symbol
from pdsl.semantics.resolve.terms import Term
from pdsl.structs import dataclass

_DEEPEST = 40
"""An expression that grows deeper is cut into equations, so no later stage meets a deep one."""


class YearLoop(NamedTuple):
    """An `over year` inside a function, and the place `outside` it, where arguments may stay.

    A helper equation has steps of its own, so in one the outer step is the axis `twin`.
    """

    outside: Place
    twin: Axis


@dataclass(frozen=True, eq=False)
class Place:
    """A step and a cell. `axes` gives each dimension its current label, and `opens` any other.

    `depth` counts the helper equations that it lies in. `named_years` are the axes that
    `over y in year` names. It `is_opening` in a stock's opening value, until the step is moved.
    """

    axes: Mapping[Dim, Axis]
    step: Index
    opens: Callable[[Dim], Axis] | None = None
    looks_back: bool = False
    depth: int = 0
    year_loops: tuple[YearLoop, ...] = ()
    named_years: tuple[Axis, ...] = ()
    is_opening: bool = False

    def axis(self, dim: Dim) -> Axis | None:
        return self.axes.get(dim) or (self.opens(dim) if self.opens else None)

    @property
    def key(self) -> object:
        """Equal for places in which any term has the same value."""
        moment = self.step, self.looks_back, self.depth, self.year_loops
        return tuple(self.axes.values()), self.opens, moment


@dataclass(frozen=True, eq=False)
class Argument:
    """A function's argument. It is lowered where its parameter is used, in the caller's words."""

    term: Term
    caller: Context
    passing: Passing
    lowered: dict[object, Value] = field(default_factory=dict)

    def read_from(self, place: Place) -> Context:
        """The caller's context, moved to a place in the body as far as the parameter follows."""
        home, passing = self.caller.place, self.passing
        kept, other = (place, home) if passing.declared is None else (home, place)
        exceptions = passing.stays if passing.declared is None else passing.declared
        axes = dict(kept.axes)
        for dim in exceptions:
            if not dim.is_time and (axis := other.axis(dim)):
                axes[dim] = axis
        place = replace(place, axes=axes, opens=kept.opens)
        outer = len(home.year_loops)
        if place.year_loops[outer:] and not passing.follows(self.caller.dimensions.time):
            outside, twin = place.year_loops[outer]
            place = replace(
                place,
                step=outside.step if place.depth == outside.depth else Shift(twin),
                looks_back=outside.looks_back,
                year_loops=place.year_loops[:outer],
            )
        return replace(self.caller, place=place)


@dataclass(frozen=True)
class Filling:
    """What a definition's list or `read` has to fill.

    `--data` replaces the file if it `takes_new_file`. `as_written` gives a dimension with the
    labels that the definition's author saw.
    """

    symbol: Symbol
    dims: tuple[Dim, ...]
    files: DataFiles
    takes_new_file: bool
    as_written: Callable[[Dim], Dim]


@dataclass(frozen=True, eq=False)
class Context:
    """All that lowering a term needs. The first six fields are the same throughout a scenario.

    `origin` is that of any helper that is made. `earlier` redirects a name inside its own `set`,
    and `under` a rule's targets inside the rule. `calls` are those that led here.
    """

    lower: Callable[[Term, Context, Dim | None], Value]
    equations: Equations
    dimensions: Dimensions
    constants: Constants
    kinds: Kinds
    findings: Findings
    scope: Scope
    origin: Origin
    place: Place
    locals: Mapping[Local, Argument | Axis] = field(default_factory=dict)
    earlier: Mapping[Symbol, str] = field(default_factory=dict)
    under: Mapping[Symbol, str] = field(default_factory=dict)
    calls: tuple[terms.FunctionCall, ...] = ()
    filling: Filling | None = None

    def start(
        self, scope: Scope, origin: Origin, dims: tuple[Dim, ...] = (), is_open: bool = False
    ) -> Context:
        """The context of a new formula. If it `is_open`, it has whatever dimensions it uses."""
        equations = self.equations
        axes = {dim: equations.axis(dim) for dim in (*dims, *self.dimensions.copies(scope))}
        place = Place(axes, equations.now, equations.axis if is_open else None)
        shared = self.lower, equations, self.dimensions, self.constants, self.kinds, self.findings
        return Context(*shared, scope, origin, place)

    # Lowering terms

    def value(self, term: Term, labels: Dim | None = None) -> Value:
        """A value of any kind. A bare word may be one of `labels`."""
        return self.lower(term, self, labels)

    def number(self, term: Term) -> Expr:
        return self.as_number(self.value(term), term.span).expr

    def ordered(self, term: Term) -> Value:
        """A number or a date."""
        return self.as_ordered(self.value(term), term.span)

    def as_ordered(self, value: Value, span: Span) -> Value:
        if dim := value.labels:
            message = f"`{span.text}` is a label of `{dim.name}`, and a number is needed here"
            label = label_literal(dim.labels[0])
            remedy = f"Compare it, as in `{span.text} == {label}`, or index with it."
            return self.failed(error("E403", message, span, remedy))
        return value

    def as_number(self, value: Value, span: Span) -> Value:
        if value.kind == "date":
            message = f"`{span.text}` is a date, and a number is needed here"
            remedy = "For its year, write `year_of(d)`, and for an age `years_between(born, d)`."
            return self.failed(error("E406", message, span, remedy))
        return self.as_ordered(value, span)

    def date(self, term: Term) -> Expr:
        return self.as_kind("date", self.ordered(term), term.span).expr

    def as_kind(self, kind: Kind | None, value: Value, span: Span) -> Value:
        """A value where one of some kind is expected. Dates and numbers never mix."""
        if kind == "date" and value.kind not in (None, "date"):
            remedy = "Write a date as 2026-06-30 or `date(y, m, d)`, and read one with `: date`. "
            remedy += "To compare years, take `year_of` the date."
            message = f"a date is needed here, and `{span.text}` is a {value.kind}"
            return self.failed(error("E406", message, span, remedy))
        return self.as_number(value, span) if kind in ("number", "condition") else value

    def alike(self, values: Sequence[Value], places: Sequence[terms.Node]) -> Kind | None:
        """The kind that some values share. It reports each number among dates."""
        kind = common_kind(value.kind for value in values)
        if kind == "date":
            for value, place in zip(values, places, strict=True):
                self.as_kind(kind, value, place.span)
        return kind

    def comparable(self, *parts: Term) -> tuple[list[Expr], Kind | None]:
        """Some terms that are all numbers or all dates, and which of the two."""
        values = [self.ordered(term) for term in parts]
        return [value.expr for value in values], common_kind(["number", self.alike(values, parts)])

    def condition(self, term: Term, follows_comparison: bool = False) -> Expr:
        value = self.value(term)
        if not follows_comparison:
            value = self.as_ordered(value, term.span)
        if value.labels or value.kind in ("number", "date"):
            kind = "label" if value.labels else value.kind
            message = f"a condition is needed here, and `{term.span.text}` is a {kind}"
            test = "> 2026-06-30" if value.kind == "date" else "!= 0"
            remedy = f"Compare it with something, as in `{term.span.text} {test}`."
            if follows_comparison:
                remedy = "Write each comparison in full, as in `x == 1 or x == 2`."
            self.failed(error("E402", message, term.span, remedy))
        return value.expr

    def constant(self, term: Term, what: str) -> float:
        return float(self.constants.array(self.in_own_step().number(term), (), what))

    def whole_number(self, term: Term, what: str, least: int) -> int:
        value = snapped(self.constant(term, what))
        if not value.is_integer() or value < least:
            message = f"{what} must be a whole number, at least {least}, and this is {value:g}"
            raise error("E211", message, term.span)
        return int(value)

    def unfolded(self, term: Term) -> tuple[Term, Context]:
        """A term as the caller wrote it, if it is only a parameter."""
        context = self
        while isinstance(term, terms.Name) and isinstance(term.meaning, Parameter):
            argument = context.argument(term.meaning)
            term, context = argument.term, argument.read_from(context.place)
        return term, context

    def argument(self, parameter: Parameter) -> Argument:
        argument = self.locals[parameter]
        assert isinstance(argument, Argument)
        return argument

    # Diagnostics

    def report(self, *diagnostics: Diagnostic) -> None:
        calls = [
            Related(call.span, f"in the call of `{call.function.name}` here")
            for call in self.calls[:1]
        ]
        self.findings.add(diagnostics, self.scope.name, *calls)

    def failed(self, fault: PdslError | AlreadyReported) -> Value:
        """Report an error, and give the value that fits anywhere."""
        self.findings.failures += 1
        if isinstance(fault, PdslError):
            self.report(*fault.diagnostics)
        return INVALID

    # Steps and cells

    @property
    def step(self) -> Index:
        return self.place.step

    def axis(self, dim: Dim, span: Span) -> Axis:
        """The current label of a dimension, which the text at `span` needs."""
        if axis := self.place.axis(dim):
            return axis
        what = f"`{self.origin.owner}`" if self.origin.owner else "this value"
        remedy = f"Declare it with `[{dim.name}]`"
        owner = self.scope.find(self.origin.owner.rpartition(".")[2])
        if self.origin.part.removeprefix(self.scope.name):
            part = self.origin.part.removeprefix(f"{self.scope.name}.").partition(".")[0]
            remedy = f"Repeat the part over it, as in `as {part}[{dim.name}]`"
        elif isinstance(owner, Symbol) and owner.keyword == "flow":
            remedy = f"Declare its stocks with `[{dim.name}]`"
        raise error(
            "E301",
            f"`{span.text}` differs by `{dim.name}`, and {what} has no such dimension",
            span,
            f"{remedy}, pick one cell with `[{dim.name} = …]`, "
            f"or add up with `sum(… over {dim.name})`.",
        )

    def at(self, step: Index, looks_back: bool = False) -> Context:
        looks_back = looks_back or self.place.looks_back
        place = replace(self.place, step=step, looks_back=looks_back, is_opening=False)
        return replace(self, place=place)

    def in_own_step(self) -> Context:
        """The context for the body of a helper equation, which has a value in every step."""
        step, depth = self.equations.now, self.place.depth + 1
        return replace(self, place=replace(self.place, step=step, depth=depth, is_opening=False))

    def in_year_loop(self) -> Context:
        """The context just inside an `over year`, before its step is moved."""
        if not self.calls:
            return self
        loop = YearLoop(self.place, self.equations.fresh_axis("outer_step", self.dimensions.time))
        return replace(self, place=replace(self.place, year_loops=(*self.place.year_loops, loop)))

    def over(self, axis: Axis) -> Context:
        """The context inside an `over`, whose axis is the current cell or step."""
        if axis.dim.is_time:
            return self.in_year_loop().at(Shift(axis))
        return replace(self, place=replace(self.place, axes={**self.place.axes, axis.dim: axis}))

    def out_of_helpers(self, value: Expr) -> Expr:
        """A value in which each outer step that a helper took as an axis is a step again."""
        for outside, twin in reversed(self.place.year_loops):
            if twin in value.axes and outside.depth == self.place.depth:
                value = substituted(value, twin, outside.step)
        return value

    # Helper equations

    def helper(self, what: str, body: Expr, *more: Axis, role: Role = "helper") -> Quantity:
        return self.equations.helper(self.origin.with_role(role), what, body, *more)

    def stored(self, what: str, value: Expr, role: Role = "helper") -> Expr:
        """The same value, read from an equation of its own."""
        return self.equations.read(self.helper(what, value, role=role), value.span)

    def shallow(self, value: Expr) -> Expr:
        is_deep = value.depth > _DEEPEST and not uses_unknown(value)
        return self.stored("piece", value, "piece") if is_deep else value

    def first_match(self, cases: list[tuple[Expr, Expr]], otherwise: Expr, span: Span) -> Expr:
        for condition, value in reversed(cases):
            otherwise = self.shallow(Builder(span).select(condition, value, otherwise))
        return otherwise

    def check(self, holds: Expr, fault: Expr) -> None:
        self.equations.check(self.origin, holds, fault)
