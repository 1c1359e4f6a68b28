"""Symbols: the things that a model declares, and the scopes that hold them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import field
from functools import cached_property
from typing import TypeAlias

from pdsl.diagnostics import PdslError, Span, did_you_mean, error
from pdsl.ir.nodes import Label
from pdsl.semantics.findings import AlreadyReported
from pdsl.semantics.resolve import terms
from pdsl.semantics.resolve.layers import Layer
from pdsl.semantics.resolve.signatures import Signature
from pdsl.semantics.resolve.terms import Term
from pdsl.structs import dataclass
from pdsl.syntax import tree


@dataclass(frozen=True, eq=False, repr=False)
class Definition:
    """A formula for a quantity: its declaration's own, or that of a `set` or a `with`.

    It is written in `scope`. `cell` is the target of a `set` that has indices.
    """

    value: Term | terms.Draws | None
    where: Term | None
    span: Span
    scope: Scope
    layer: Layer
    statement: tree.Set | None = None
    cell: terms.Indexed | None = None
    is_with: bool = False

    @cached_property
    def reads(self) -> frozenset[Meaning]:
        return frozenset(terms.meanings_in(self.value, self.where))


@dataclass(frozen=True, eq=False, repr=False)
class Advance:
    statement: tree.Advance
    scope: Scope
    dimension: terms.Dimension
    entering: Term | None


@dataclass(eq=False, repr=False)
class Symbol:
    """A declared quantity. `name` is in full, with the parts that it lies in.

    `definitions` starts with the declaration's. `stocks` are the ends of a flow.
    `label_dimension` is the dimension that stands in the unit's place, if one does.
    """

    name: str
    scope: Scope
    declaration: tree.Declaration
    definitions: list[Definition] = field(default_factory=list)
    dimensions: tuple[terms.Dimension, ...] = ()
    label_dimension: DimensionSymbol | None = None
    range: tuple[Term, Term] | None = None
    rules: list[RuleSymbol] = field(default_factory=list)
    stocks: list[tuple[tree.Name, Symbol]] = field(default_factory=list)
    inflows: list[Symbol] = field(default_factory=list)
    outflows: list[Symbol] = field(default_factory=list)
    advances: list[Advance] = field(default_factory=list)

    @property
    def keyword(self) -> tree.Keyword:
        return self.declaration.keyword

    @property
    def span(self) -> Span:
        return self.declaration.name.span

    @property
    def rule_ranks(self) -> list[tuple[int, int]]:
        return sorted({rule.layer.rank for rule in self.rules})


@dataclass(frozen=True, eq=False, repr=False)
class Assignment:
    """What a branch of a rule gives one target, or one `cell` of it."""

    syntax: tree.Assignment
    target: Symbol
    cell: terms.Indexed | None
    value: Term


@dataclass(frozen=True, eq=False, repr=False)
class Branch:
    """A branch of a rule or a row of a ladder, where `test` is the threshold."""

    syntax: tree.Branch
    test: Term | None
    assignments: tuple[Assignment, ...]


@dataclass(eq=False, repr=False)
class RuleSymbol:
    """A rule, or a ladder if it is `on` something. One that is `dropped` assigns nothing."""

    name: str
    scope: Scope
    statement: tree.Rule
    layer: Layer
    dropped: bool = False
    on: Term | None = None
    branches: tuple[Branch, ...] = ()

    @property
    def span(self) -> Span:
        return (self.statement.name or self.statement).span

    @property
    def is_ladder(self) -> bool:
        return self.statement.on is not None

    @property
    def targets(self) -> list[Symbol]:
        return [each.target for branch in self.branches for each in branch.assignments]


@dataclass(frozen=True, eq=False, repr=False)
class Range:
    """`LO..HI step N`, as the labels of a dimension."""

    span: Span
    low: Term
    high: Term
    step: Term | None


Labels: TypeAlias = tuple[Label, ...] | Range | terms.Dimension | terms.BuiltInCall
"""Labels that are written out, a range, the dimension that it is a twin of, or a `read`."""


@dataclass(frozen=True, eq=False, repr=False)
class Relabelling:
    """A `set` of a dimension."""

    labels: Labels
    statement: tree.Set
    layer: Layer


@dataclass(eq=False, repr=False)
class DimensionSymbol:
    """`declared` are the labels of its own line, which its `settings` replace."""

    scope: Scope
    statement: tree.Dimension
    layer: Layer
    declared: Labels = ()
    settings: list[Relabelling] = field(default_factory=list)

    @property
    def labels(self) -> Labels:
        top = max(self.settings, key=lambda setting: setting.layer.rank, default=None)
        return top.labels if top else self.declared

    @property
    def name(self) -> str:
        return self.scope.full_name(self.statement.name.text)

    @property
    def span(self) -> Span:
        return self.statement.name.span


@dataclass(frozen=True, eq=False, repr=False)
class Parameter:
    """A function's parameter. One that is written with `dimensions` is an array."""

    name: str
    span: Span
    function_name: str
    dimensions: tuple[terms.Dimension, ...] = ()


@dataclass(eq=False, repr=False)
class FunctionSymbol:
    """A function. One that `use` brought in `is_imported`, and sees no quantities.

    `height` is the depth of its body with every call written out.
    """

    scope: Scope
    statement: tree.Function
    is_imported: bool = False
    parameters: tuple[Parameter, ...] = ()
    body: Term = field(init=False)
    height: int = 0
    is_recursive: bool = False

    @property
    def name(self) -> str:
        return self.statement.name.text

    @property
    def span(self) -> Span:
        return self.statement.name.span


@dataclass(frozen=True, eq=False, repr=False)
class LabelSymbol:
    """A label that a `dim` line writes out."""

    span: Span
    dimension: DimensionSymbol


@dataclass(frozen=True, eq=False, repr=False)
class Unreadable:
    """A name whose declaration did not parse."""

    span: Span


@dataclass(frozen=True, eq=False, repr=False)
class Undeclared:
    """The meaning of a word that nothing declares. It may still be a label from a data file.

    `parameters` is given inside an imported function, which sees nothing else.
    """

    scope: Scope
    parameters: tuple[str, ...] | None = None

    def error(self, text: str, span: Span) -> PdslError | AlreadyReported:
        if text in ("TRUE", "FALSE", "True", "False"):
            return error("E201", f"`{text}` is not declared", span, f"Write `{text.lower()}`.")
        if self.parameters is not None:
            remedy = "A function from another file sees only its arguments. Pass it as one."
            message = f"`{text}` is not an argument of this function"
            return error("E201", message, span, did_you_mean(text, self.parameters, remedy))
        head = self.scope.names.get(text.partition(".")[0])
        if isinstance(head, Unreadable) or not self.scope.holder(text)[0].whole:
            return AlreadyReported()
        remedy = "Declare it, for instance with `param` or `let`."
        remedy = did_you_mean(text, self.scope.known_names(), remedy)
        return error("E201", f"`{text}` is not declared", span, remedy)


@dataclass(eq=False, repr=False)
class Scope:
    """The model, or one part in it. A scope that is not `whole` lacks a file's names.

    A part is repeated over the dimensions in `copies`. `library_functions` give way to a
    function of the same name in `functions`, so that the library can grow. The names in `shared`
    are its host's, each with the file on the `use` line that makes it so.
    """

    name: str = ""
    host: Scope | None = None
    use: tree.Use | None = None
    layers: list[Layer] = field(default_factory=list)
    names: dict[str, Member] = field(default_factory=dict)
    functions: dict[str, FunctionSymbol] = field(default_factory=dict)
    library_functions: dict[str, FunctionSymbol] = field(default_factory=dict)
    bound_dimensions: dict[str, DimensionSymbol] = field(default_factory=dict)
    copies: tuple[terms.Dimension, ...] = ()
    shared: dict[str, tree.Text] = field(default_factory=dict)
    whole: bool = True

    @property
    def span(self) -> Span:
        assert self.use is not None and self.use.name is not None
        return self.use.name.span

    def full_name(self, name: str) -> str:
        return f"{self.name}.{name}" if self.name else name

    def scopes(self) -> Iterator[Scope]:
        """This scope and all the parts within it."""
        yield self
        for name in sorted(self.names):
            if isinstance(part := self.names[name], Scope):
                yield from part.scopes()

    def member(self, name: str) -> Member | None:
        return self.host.member(name) if self.host and name in self.shared else self.names.get(name)

    def holder(self, dotted: str) -> tuple[Scope, str]:
        """The innermost part that a dotted name leads to, and the rest of the name."""
        head, _, rest = dotted.partition(".")
        part = self.member(head)
        return part.holder(rest) if rest and isinstance(part, Scope) else (self, dotted)

    def find(self, dotted: str) -> Member | None:
        scope, name = self.holder(dotted)
        found = scope.member(name)
        if found is None or isinstance(found, DimensionSymbol):
            return scope.dimension(name)
        return found

    def dimension(self, name: str) -> DimensionSymbol | None:
        """The dimension of a name. A host's replaces a part's own."""
        found = self.bound_dimensions.get(name) or (self.host and self.host.dimension(name))
        own = self.names.get(name)
        return found or (own if isinstance(own, DimensionSymbol) else None)

    @cached_property
    def labels(self) -> dict[str, LabelSymbol]:
        """The words that this scope's `dim` lines write out as labels, and then its hosts'."""
        labels: dict[str, LabelSymbol] = {}
        for member in self.names.values():
            if isinstance(member, DimensionSymbol) and isinstance(member.statement.labels, tuple):
                for item in member.statement.labels:
                    if isinstance(item, tree.Name | tree.Text):
                        word = item.text if isinstance(item, tree.Name) else item.value
                        is_twin = len(member.statement.labels) == 1 and self.dimension(word)
                        if not (is_twin or (isinstance(item, tree.Name) and word == "year")):
                            labels.setdefault(word, LabelSymbol(item.span, member))
        return (self.host.labels if self.host else {}) | labels

    def known_names(self) -> list[str]:
        cut = len(self.full_name(""))
        names = [scope.full_name(name)[cut:] for scope in self.scopes() for name in scope.names]
        return [*names, "year", "true", "false", "never"]


Member: TypeAlias = Symbol | RuleSymbol | DimensionSymbol | Scope | Unreadable
"""What a scope holds under a name."""

Local: TypeAlias = Parameter | terms.Over | terms.Unknown
"""What has a name only inside a function or a call."""

Meaning: TypeAlias = Member | Local | LabelSymbol | Signature | Undeclared
"""What a name in a formula stands for. A `Signature` is a built-in value, such as `year`."""


def noun_for(member: Member) -> str:
    """Such as "a stock", for messages."""
    match member:
        case Symbol():
            named = {"input": "an input", "data": "data", "random": "a random source"}
            return named.get(member.keyword, f"a `{member.keyword}`")
        case RuleSymbol():
            return "a ladder" if member.is_ladder else "a rule"
        case DimensionSymbol():
            return "a dimension"
    return "a part"


def is_built_in(term: Term, *names: str) -> bool:
    """Whether a term is one of some built-in values, such as `year`."""
    return (
        isinstance(term, terms.Name) and isinstance(term.meaning, Signature) and term.text in names
    )
