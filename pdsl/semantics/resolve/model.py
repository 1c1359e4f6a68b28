"""A resolved model, and the walk over a scenario's statements that makes it."""

from collections.abc import Sequence
from dataclasses import field, replace
from functools import cached_property
from typing import assert_never, cast

from pdsl.diagnostics import Acceptance, did_you_mean, error
from pdsl.ir.nodes import Label
from pdsl.semantics.findings import Findings
from pdsl.semantics.resolve import terms
from pdsl.semantics.resolve.binder import Binder
from pdsl.semantics.resolve.layers import Layer, Lineage, lineage_of
from pdsl.semantics.resolve.resolver import Reference, Resolver
from pdsl.semantics.resolve.signatures import BuiltIns
from pdsl.semantics.resolve.symbols import (
    Advance,
    Assignment,
    Branch,
    Definition,
    DimensionSymbol,
    FunctionSymbol,
    Labels,
    Parameter,
    Range,
    Relabelling,
    RuleSymbol,
    Scope,
    Symbol,
    noun_for,
)
from pdsl.semantics.resolve.terms import Term
from pdsl.semantics.resolve.workspace import Workspace
from pdsl.structs import dataclass
from pdsl.syntax import tree


@dataclass(frozen=True)
class Assertion:
    """A `require`, a `warn` or an `expect` that counts in this scenario."""

    statement: tree.Require | tree.Expect
    scope: Scope
    condition: Term
    within: Term | None = None
    where: Term | None = None


@dataclass(frozen=True)
class Correlation:
    """A `correlate` line."""

    statement: tree.Correlate
    scope: Scope
    layer: Layer
    sources: tuple[terms.Name, ...]
    value: Term


@dataclass(frozen=True)
class Output:
    """One name on an `output` line of the model itself."""

    statement: tree.Output
    layer: Layer
    mention: tree.Name
    symbol: Symbol | RuleSymbol


@dataclass(frozen=True)
class Hidden:
    """A name that a `hide` line keeps out of the results, alone or with its file or part."""

    symbol: Symbol | RuleSymbol
    layer: Layer
    is_alone: bool


@dataclass
class ResolvedModel:
    """One scenario, in which every name points to its symbol.

    `settings` holds the values of the `paths` and `seed` lines, by the line's identity.
    """

    scope: Scope
    rules: list[RuleSymbol]
    acceptances: tuple[Acceptance, ...]
    assertions: list[Assertion] = field(default_factory=list)
    correlations: list[Correlation] = field(default_factory=list)
    outputs: list[Output] = field(default_factory=list)
    hidden: list[Hidden] = field(default_factory=list)
    settings: dict[int, Term] = field(default_factory=dict)
    references: list[Reference] = field(default_factory=list)

    @cached_property
    def named(self) -> list[Symbol | RuleSymbol]:
        """The quantities and named rules, in the order of their declarations."""
        return _named_in(self.scope)

    @cached_property
    def symbols(self) -> list[Symbol]:
        return [member for member in self.named if isinstance(member, Symbol)]

    @cached_property
    def dimensions(self) -> list[DimensionSymbol]:
        members = (member for scope in self.scope.scopes() for member in scope.names.values())
        return [member for member in members if isinstance(member, DimensionSymbol)]

    @cached_property
    def functions(self) -> list[FunctionSymbol]:
        return [
            function
            for scope in self.scope.scopes()
            for function in (*scope.functions.values(), *scope.library_functions.values())
        ]


def resolve(
    workspace: Workspace,
    lineage: Lineage,
    layers: Sequence[Layer],
    built_ins: BuiltIns,
    findings: Findings,
) -> ResolvedModel:
    binder = Binder(workspace, findings)
    scope = binder.bind(lineage, layers)
    acceptances = tuple(dict.fromkeys(each for file in binder.files for each in file.acceptances))
    model = ResolvedModel(scope, binder.rules, acceptances)
    _Statements(model, workspace, built_ins, findings).resolve()
    scenarios = lineage.scenarios()
    for statement in scenarios.values():
        for name in (statement.name, *statement.parents):
            if named := scenarios.get(name.text):
                model.references.append(Reference(name.span, named.name.span, named))
    return model


class _Statements:
    def __init__(
        self, model: ResolvedModel, workspace: Workspace, built_ins: BuiltIns, findings: Findings
    ) -> None:
        self.workspace = workspace
        self.model = model
        self.built_ins = built_ins
        self.findings = findings

    def resolver(self, scope: Scope) -> Resolver:
        return Resolver(scope, self.built_ins, self.model.references)

    def resolve(self) -> None:
        model = self.model
        # A call needs its function's parameters, and a rule needs to know if it is dropped.
        for function in model.functions:
            function.parameters = self._parameters(function)
        for function in model.functions:
            function.body = (
                self.resolver(function.scope).inside(function).term(function.statement.body)
            )
        for scope in model.scope.scopes():
            for layer in scope.layers:
                for statement in layer.statements:
                    with self.findings.catching(scope.name):
                        self._statement(statement, self.resolver(scope), layer)
        for rule in model.rules:
            self._rule(rule)

    def _parameters(self, function: FunctionSymbol) -> tuple[Parameter, ...]:
        dimension = self.resolver(function.scope).dimension
        return tuple(
            Parameter(p.name.text, p.name.span, function.name, tuple(map(dimension, p.dimensions)))
            for p in function.statement.parameters
        )

    def _statement(self, statement: tree.Statement, resolver: Resolver, layer: Layer) -> None:
        model, scope = self.model, resolver.scope
        match statement:
            case tree.Declaration():
                self._declaration(statement, resolver, layer)
            case tree.Dimension():
                resolver.dimension(statement.name)
                labels = _labels(statement.name, statement.labels, resolver)
                own = scope.names.get(statement.name.text)
                if isinstance(own, DimensionSymbol) and own.statement is statement:
                    own.declared = labels
            case tree.Set():
                self.findings.add(statement.doubts)
                _set(statement, resolver, resolver, layer)
            case tree.Use():
                self._use(statement, resolver)
            case tree.Drop():
                for name in statement.names:
                    _rule_named(name, resolver).dropped = True
            case tree.Advance():
                dimension = resolver.dimension(statement.dimension)
                advance = Advance(
                    statement, scope, dimension, resolver.optional(statement.entering)
                )
                advances = _stock(statement.stock, resolver).advances
                earlier = [(each.statement, each.scope) for each in advances]
                if not (layer.scenario and (statement, scope) in earlier):
                    advances.append(advance)
            case tree.Correlate():
                names, value = (
                    tuple(map(resolver.name, statement.names)),
                    resolver.term(statement.value),
                )
                model.correlations.append(Correlation(statement, scope, layer, names, value))
            case tree.Require():
                model.assertions.append(
                    Assertion(statement, scope, resolver.term(statement.condition))
                )
            case tree.Expect():
                condition = resolver.term(statement.condition)
                within, where = map(resolver.optional, (statement.within, statement.where))
                if layer.is_tested or statement.always:
                    model.assertions.append(Assertion(statement, scope, condition, within, where))
            case tree.Output():
                self._output(statement, resolver, layer)
            case tree.Hide():
                self._hide(statement, resolver, layer)
            case tree.Setting():
                value = resolver.term(statement.value)
                model.settings.setdefault(id(statement), value)
            case tree.Rule() | tree.Unreadable():
                if statement.name:
                    resolver.name(statement.name)
            case tree.Function() | tree.Title() | tree.Time() | tree.Extends() | tree.Scenario():
                pass
            case _:
                assert_never(statement)

    def _declaration(self, statement: tree.Declaration, resolver: Resolver, layer: Layer) -> None:
        symbol = resolver.name(statement.name).meaning
        if not (isinstance(symbol, Symbol) and symbol.declaration is statement):
            symbol = Symbol("", resolver.scope, statement)  # Only the editor needs a repeated one.
        value = None if statement.value is None else resolver.value(statement.value)
        where = resolver.optional(statement.where)
        symbol.definitions.insert(0, Definition(value, where, statement.span, symbol.scope, layer))
        symbol.dimensions = tuple(map(resolver.dimension, statement.dimensions))
        symbol.label_dimension = resolver.unit_dimension(statement.unit)
        if ends := statement.range:
            symbol.range = resolver.term(ends.low), resolver.term(ends.high)
        for end, is_inflow in ((statement.out_of, False), (statement.into, True)):
            if end is not None:
                stock = _stock(end, resolver)
                if symbol.name:
                    symbol.stocks.append((end, stock))
                    (stock.inflows if is_inflow else stock.outflows).append(symbol)

    def _use(self, statement: tree.Use, host: Resolver) -> None:
        part = host.name(statement.name).meaning if statement.name else None
        copies = tuple(map(host.dimension, statement.dimensions))
        if not (isinstance(part, Scope) and part.use is statement):
            return
        part.copies = copies
        if not part.layers:
            return
        depth, top = part.layers[-1].rank
        layer, inside = Layer(statement.settings, (depth, top + 1)), self.resolver(part)
        for setting in statement.settings:
            name = tree.target_name(setting.target)
            with self.findings.catching(host.scope.name):
                if name.text in part.bound_dimensions:
                    inside.dimension(name)
                    host.value(setting.value)
                else:
                    _set(setting, inside, host, layer)

    def _output(self, statement: tree.Output, resolver: Resolver, layer: Layer) -> None:
        for name in statement.names:
            if resolver.scope.host:  # A part's outputs do not come along.
                resolver.name(name)
                continue
            with self.findings.catching():
                symbol = resolver.declared(name)
                if not isinstance(symbol, Symbol | RuleSymbol):
                    message = f"`{name.text}` is {noun_for(symbol)}, and has no value to report"
                    raise error("E210", message, name.span, "Name a quantity.")
                self.model.outputs.append(Output(statement, layer, name, symbol))

    def _hide(self, statement: tree.Hide, resolver: Resolver, layer: Layer) -> None:
        scope = resolver.scope
        for item in statement.items:
            hidden: list[Symbol | RuleSymbol]
            if isinstance(item, tree.Text):
                hidden = self._reported_by(item, scope)
            elif isinstance(found := resolver.declared(item), Scope):
                hidden = _named_in(found)
            elif isinstance(found, DimensionSymbol):
                message = f"`{item.text}` is a dimension, which is never reported"
                raise error("E210", message, item.span, "Name a quantity, a part or a file.")
            else:
                self.model.hidden.append(Hidden(found, layer, is_alone=True))
                continue
            self.model.hidden += [Hidden(each, layer, is_alone=False) for each in hidden]

    def _reported_by(self, name: tree.Text, scope: Scope) -> list[Symbol | RuleSymbol]:
        """What a file that the scope extends declares, with those under it."""
        sources = {
            file.source for file in lineage_of(self.workspace, self.workspace.named_in(name)).files
        }
        members = [each for each in scope.names.values() if each.span.source in sources]
        if not members:
            message = f"no name of this model comes from {name.value}"
            remedy = "Name a file that it extends. For a part, write `hide` and the part's name."
            raise error("E210", message, name.span, remedy)
        own = [each for each in members if isinstance(each, Symbol | RuleSymbol)]
        return [*own, *(n for part in members if isinstance(part, Scope) for n in _named_in(part))]

    def _rule(self, rule: RuleSymbol) -> None:
        resolver = self.resolver(rule.scope)
        rule.on = resolver.optional(rule.statement.on)
        for branch in rule.statement.branches:
            assignments = []
            for written in branch.assignments:
                name, value = tree.target_name(written.target), resolver.term(written.value)
                cell = _cell(written.target, resolver.name(name), resolver)
                if rule.dropped:
                    continue
                with self.findings.catching(rule.scope.name):
                    target = _overridable(name, resolver)
                    assignments.append(Assignment(written, target, cell, value))
                    if rule not in target.rules:
                        target.rules.append(rule)
            rule.branches += (Branch(branch, resolver.optional(branch.test), tuple(assignments)),)


def _named_in(scope: Scope) -> list[Symbol | RuleSymbol]:
    members = (member for inner in scope.scopes() for member in inner.names.values())
    return [member for member in members if isinstance(member, Symbol | RuleSymbol)]


def _cell(
    target: tree.Name | tree.Indexed, name: terms.Name, resolver: Resolver
) -> terms.Indexed | None:
    return resolver.indexed(target, name) if isinstance(target, tree.Indexed) else None


def _set(setting: tree.Set, holder: Resolver, writer: Resolver, layer: Layer) -> None:
    """A `set`, or a `with`: its target is then in the part, and its formula in the host."""
    name = tree.target_name(setting.target)
    if isinstance(holder.scope.find(name.text), DimensionSymbol):
        _relabel(setting, holder, writer, layer)
        return
    value, where = writer.value(setting.value), writer.optional(setting.where)
    cell = _cell(setting.target, holder.name(name), writer)
    symbol = holder.changed(name)
    if not isinstance(symbol, Symbol):
        message = f"`{name.text}` is {noun_for(symbol)}, which cannot be set"
        is_rule = isinstance(symbol, RuleSymbol)
        remedy = "Remove it with `drop`, and write a new one." if is_rule else "Set a name in it."
        raise error("E210", message, name.span, remedy)
    definition = Definition(value, where, setting.span, writer.scope, layer, setting, cell)
    symbol.definitions.append(replace(definition, is_with=holder is not writer))


def _relabel(setting: tree.Set, holder: Resolver, writer: Resolver, layer: Layer) -> None:
    """A `set` of a dimension. In a part's own file it gives way to the host, as a `dim` does."""
    name, value = tree.target_name(setting.target), setting.value
    found, (scope, word) = holder.declared(name), holder.scope.holder(name.text)
    own = scope.names.get(word)
    if not isinstance(own, DimensionSymbol) or (own is not found and scope is not writer.scope):
        message = f"`{name.text}` is the host's dimension, which the part cannot change"
        remedy = f"Declare another in the host, and write `with {word} = ` and its name."
        raise error("E210", message, name.span, remedy)
    items = value.items if isinstance(value, tree.ListOf) else (value,)
    is_listed = isinstance(value, tree.ListOf) and bool(items)
    is_plain = setting.target is name and setting.where is None
    if not (is_plain and (is_listed or isinstance(value, tree.Call | tree.Name | tree.Broken))):
        remedy = (
            'Give it `read("file.csv", value = "id")`, another dimension, or labels as in `[a, b]`.'
            "\nFor a range, write `dim age = 0..top`, and set `top`."
        )
        message = f"`{name.text}` is a dimension, and this gives it no labels"
        raise error("E210", message, setting.span, remedy)
    labels: Labels
    if isinstance(value, tree.Name):
        labels = writer.dimension(value)
    else:
        labels = _labels(name, cast(tuple[tree.Expression, ...], items), writer)
    own.settings.append(Relabelling(labels, setting, layer))


def _stock(name: tree.Name, resolver: Resolver) -> Symbol:
    stock = resolver.changed(name)
    if not (isinstance(stock, Symbol) and stock.keyword == "stock"):
        message = f"a stock is needed here, and `{name.text}` is {noun_for(stock)}"
        raise error("E210", message, name.span, f"Declare it as `stock {name.text} = …`.")
    return stock


def _rule_named(name: tree.Name, resolver: Resolver) -> RuleSymbol:
    rule = resolver.changed(name)
    if not isinstance(rule, RuleSymbol):
        message = f"`drop` removes a rule, and `{name.text}` is {noun_for(rule)}"
        remedy = ""
        if isinstance(rule, Symbol):
            remedy = f"To replace it, write `set {name.text} = …`."
            if rule.keyword == "flow":
                remedy = f"To switch it off, write `set {name.text} = 0`."
        raise error("E210", message, name.span, remedy)
    return rule


def _overridable(name: tree.Name, resolver: Resolver) -> Symbol:
    target = resolver.changed(name)
    if isinstance(target, Symbol) and target.keyword in ("let", "flow", "param", "input"):
        return target
    remedy = "A rule overrides a `let`, a `flow` or a `param`. Copy the value into a `let`."
    if isinstance(target, Symbol) and target.keyword == "stock":
        remedy = "A stock changes only through flows. Add a flow, and let the rule set that."
    message = f"a rule cannot change `{name.text}`, which is {noun_for(target)}"
    raise error("E210", message, name.span, remedy)


def _labels(
    own: tree.Name, items: tree.Interval | tuple[tree.Expression, ...], resolver: Resolver
) -> Labels:
    scope = resolver.scope
    if isinstance(items, tree.Interval):
        low, high = resolver.term(items.low), resolver.term(items.high)
        return Range(items.span, low, high, resolver.optional(items.step))
    match items:
        case (tree.Call(function=tree.Name(text="read" | "rows")) as call,):
            read = resolver.call(call, "formula")
            if not isinstance(read, terms.FunctionCall):
                return read
        case (tree.Name() as other,):
            if other.text == "year" or isinstance(scope.find(other.text), DimensionSymbol):
                return resolver.dimension(other)
            names = [name for name in scope.names if name != own.text]
            twins = [name for name in names if isinstance(scope.names[name], DimensionSymbol)]
            if other.text in names or did_you_mean(other.text, twins):
                remedy = f'{did_you_mean(other.text, twins)} For one label, write "{other.text}".'
                message = f"`{other.text}` is no dimension"
                return terms.Invalid(other.span, error("E305", message, other.span, remedy.strip()))
    labels: list[Label] = []
    for item in items:
        match term := resolver.term(item, "labels"):
            case terms.Name():
                labels.append(term.text)
            case terms.Text() | terms.Number():
                labels.append(term.value)
            case terms.Invalid(fault=None):
                return term
            case _:
                message = "a label is a word, a number or a quoted text"
                remedy = f'Put it in quotes: "{item.span.text}".'
                if isinstance(term, terms.Chain) and term.operators == ("-",) and not items[1:]:
                    ends = "..".join(end.span.text for end in term.operands)
                    remedy = f'For a range, write `{ends}`. For one label, "{item.span.text}".'
                return terms.Invalid(item.span, error("E305", message, item.span, remedy))
    return tuple(labels)
