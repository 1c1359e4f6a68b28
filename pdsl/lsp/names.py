"""Ties every name in a model's text to its declarations.

Lowering meets only what a scenario needs. An editor must also know the names in a function that
is never called and in a definition that a `set` replaces, so this walks the whole syntax tree.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace

from pdsl.diagnostics import Span
from pdsl.semantics import (
    DimensionSymbol,
    FunctionSymbol,
    Lineage,
    Meaning,
    Scope,
    Symbol,
    Unreadable,
)
from pdsl.syntax import tree
from pdsl.syntax.tree import target_name

_READ_OPTIONS = ("value", "sheet", "decimal", "encoding", "select", "labels", "fill")


@dataclass(frozen=True)
class Label:
    dimension: DimensionSymbol


@dataclass(frozen=True)
class Local:
    """An argument of a function, or the `a` of `over a in age`."""

    kind: str


Thing = Meaning | FunctionSymbol | tree.Scenario | Label | Local


@dataclass
class Names:
    """`links` maps a name, or one piece of a dotted name, to the names of its declarations.

    There may be several: two scenarios can each declare it, and a host's dimension replaces a
    part's. `things` says what each declaration is. `built_ins` are the calls of no own function.
    """

    links: dict[Span, dict[Span, None]] = field(default_factory=dict)
    things: dict[Span, tuple[Thing, str]] = field(default_factory=dict)
    built_ins: set[Span] = field(default_factory=set)

    def enter(self, model: Scope, lineage: Lineage, scenario: str) -> None:
        for scope in model.scopes():
            walker = _Walker(self, scope, scenario, labels_in(scope))
            for layer in scope.layers:
                walker.visit(*layer.statements)
            for function in scope.functions.values():
                if function.is_foreign:
                    replace(walker, sees_quantities=False).function(function.statement)
        scenarios = lineage.scenarios()
        for statement in scenarios.values():
            for name in (statement.name, *statement.parents):
                if named := scenarios.get(name.text):
                    self.link(name.span, named.name.span, named, scenario)

    def link(self, use: Span, declaration: Span, thing: Thing, scenario: str) -> None:
        self.links.setdefault(use, {})[declaration] = None
        self.links.setdefault(declaration, {}).setdefault(declaration)
        self.things.setdefault(declaration, (thing, scenario))

    def same_as(self, span: Span) -> set[Span]:
        """All the places that must keep one spelling."""
        users: dict[Span, list[Span]] = {}
        for use, declarations in self.links.items():
            for declaration in declarations:
                users.setdefault(declaration, []).append(use)
        found, pending = set(), [span]
        while pending:
            if (place := pending.pop()) not in found:
                found.add(place)
                pending += [*self.links.get(place, ()), *users.get(place, ())]
        return found


def labels_in(scope: Scope) -> dict[str, tuple[Span, DimensionSymbol]]:
    """The labels that are written out, in the scope, its parts and its hosts."""
    labels = labels_in(scope.host) if scope.host else {}
    for meaning in (m for inner in reversed([*scope.scopes()]) for m in inner.names.values()):
        if isinstance(meaning, DimensionSymbol) and not _copied(meaning):
            items = meaning.statement.labels
            for item in items if isinstance(items, tuple) else ():
                if isinstance(item, tree.Name | tree.Text):
                    word = item.text if isinstance(item, tree.Name) else item.value
                    labels[word] = item.span, meaning
    return labels


def _copied(dimension: DimensionSymbol) -> tree.Name | None:
    """The `asset` of `dim other = asset`."""
    match dimension.statement.labels:
        case (tree.Name() as name,) if isinstance(dimension.scope.find(name.text), DimensionSymbol):
            return name
    return None


def _dimensions(scope: Scope, name: str) -> Iterator[tuple[Span, Thing]]:
    """Each declaration of a dimension, from the one in force to those that it replaces."""
    if name in scope.bound_dimensions and scope.use:
        if not isinstance(scope.names.get(name), DimensionSymbol):
            for setting in scope.use.settings:
                if (target := target_name(setting.target)).text == name:
                    yield target.span, scope.bound_dimensions[name]
    elif scope.host:
        yield from _dimensions(scope.host, name)
    if isinstance(own := scope.names.get(name), DimensionSymbol):
        yield own.span, own


@dataclass(frozen=True)
class _Walker:
    names: Names
    scope: Scope
    scenario: str
    labels: Mapping[str, tuple[Span, DimensionSymbol]]
    locals: Mapping[str, tuple[Span, Local]] = field(default_factory=dict)
    sees_quantities: bool = True

    def visit(self, *parts: object) -> None:
        for part in parts:
            if isinstance(part, tuple):
                self.visit(*part)
            elif isinstance(part, tree.Node):
                self._node(part)

    def _node(self, node: tree.Node) -> None:
        match node:
            case tree.Name():
                self._value(node)
            case tree.Call():
                self._call(node)
            case tree.Indexed():
                self._indexed(node, self.scope)
            case tree.MapOf():
                for key, value in node.entries:
                    self._label(key)
                    self.visit(value)
            case tree.Draws():
                self.visit(node.distribution)
                for key, value in node.correlated.entries if node.correlated else ():
                    self._dimension(key)
                    self.visit(value)
            case tree.Declaration():
                self._dimension(*node.dimensions)
                self._unit(node.unit)
                self.visit(node.name, node.value, node.range, node.where, node.out_of, node.into)
            case tree.Dimension():
                self._dimension_line(node)
            case tree.Function():
                self.function(node)
            case tree.Use():
                self._use(node)
            case tree.Advance():
                self._dimension(node.dimension)
                self.visit(node.stock, node.entering)
            case tree.Time():
                self.visit(node.first, node.last)
            case tree.Scenario():
                pass  # Its statements are a layer when it is the scenario that is entered.
            case _:
                self.visit(*(getattr(node, part.name) for part in fields(node)))

    def _link(self, use: Span, declarations: Iterable[tuple[Span, Thing]]) -> None:
        for declaration, thing in declarations:
            self.names.link(use, declaration, thing, self.scenario)

    def _last_piece(self, name: tree.Name, scope: Scope) -> tuple[Scope, str, Span]:
        """Link the parts that a dotted name leads through, and give what comes after them."""
        start = name.span.start
        for word, written in zip(name.text.split("."), name.span.text.split("."), strict=False):
            span = Span(name.span.source, start, start + len(written))
            start = span.end + 1
            part = scope.names.get(word)
            if span.end == name.span.end or not isinstance(part, Scope):
                break
            self._link(span, [(part.span, part)])
            scope = part
        return scope, word, span

    def _value(self, name: tree.Name, scope: Scope | None = None) -> None:
        if name.text in self.locals:
            return self._link(name.span, [self.locals[name.text]])
        scope, word, span = self._last_piece(name, scope or self.scope)
        found = scope.find(word) if self.sees_quantities else scope.dimension(word)
        if isinstance(found, DimensionSymbol):
            return self._link(span, _dimensions(scope, word))
        if found is None:
            return self._label(name)
        return self._link(span, [(found.span, found)])

    def _label(self, node: tree.Node) -> None:
        if isinstance(node, tree.Name) and node.text in self.labels:
            span, dimension = self.labels[node.text]
            self._link(node.span, [(span, Label(dimension))])

    def _dimension(self, *nodes: tree.Node) -> None:
        for node in nodes:
            if isinstance(node, tree.Name):
                scope, word, span = self._last_piece(node, self.scope)
                holders = [scope] if scope.dimension(word) else scope.scopes()
                self._link(span, (found for s in holders for found in _dimensions(s, word)))

    def _unit(self, unit: tree.Unit | None) -> None:
        if unit and unit.lone_symbol:
            word = unit.factors[0][0]
            if (offset := unit.span.text.find(word)) >= 0:
                start = unit.span.start + offset
                span = Span(unit.span.source, start, start + len(word))
                self._link(span, _dimensions(self.scope, word))

    def _dimension_line(self, line: tree.Dimension) -> None:
        self._dimension(line.name)
        symbol = DimensionSymbol(self.scope, line)
        if other := _copied(symbol):
            self._dimension(other)
        else:
            for item in line.labels if isinstance(line.labels, tuple) else (line.labels,):
                (self._label if isinstance(item, tree.Name) else self.visit)(item)

    def function(self, function: tree.Function) -> None:
        if symbol := self.scope.functions.get(function.name.text):
            self._link(function.name.span, [(symbol.statement.name.span, symbol)])
        kind = f"argument of {function.name.text}"
        self._with_locals(function.parameters, kind).visit(function.body)

    def _with_locals(self, declared: Iterable[tree.Name], kind: str) -> "_Walker":
        own = {name.text: (name.span, Local(kind)) for name in declared}
        for span, local in own.values():
            self._link(span, [(span, local)])
        return replace(self, locals={**self.locals, **own}) if own else self

    def _call(self, call: tree.Call) -> None:
        scope, word, span = self._last_piece(call.function, self.scope)
        function = scope.functions.get(word)
        if function:
            self._link(span, [(function.statement.name.span, function)])
            self._named_arguments(call, function.statement)
        elif isinstance(lost := scope.names.get(word), Unreadable):
            self._link(span, [(lost.span, lost)])
        else:
            self.names.built_ins.add(span)
        overs = [over for argument in call.arguments for over in argument.over]
        self._dimension(*(over.dimension for over in overs))
        inside = self._with_locals((over.alias for over in overs if over.alias), "index")
        for argument in call.arguments:
            option = argument.name.text if argument.name else ""
            is_reading = word in ("read", "scenarios") and not function
            if is_reading and argument.name and option not in _READ_OPTIONS:
                self._dimension(argument.name)
            if is_reading and option == "labels":
                for node in tree.walk(argument.value):
                    self._label(node)
            elif word == "interpolate" and isinstance(argument.value, tree.MapOf):
                inside.visit(argument.value.entries)
            elif word in ("first", "last") and not function:
                self._dimension(argument.value)
            else:
                inside.visit(argument.value, argument.where)

    def _named_arguments(self, call: tree.Call, function: tree.Function) -> None:
        local = Local(f"argument of {function.name.text}")
        for name in (argument.name for argument in call.arguments if argument.name):
            own = [p.span for p in function.parameters if p.text == name.text]
            self._link(name.span, ((span, local) for span in own))

    def _indexed(self, node: tree.Indexed, holder: Scope) -> None:
        self._value(node.name, holder)
        target = None if node.name.text in self.locals else holder.find(node.name.text)
        for index in node.indices:
            if name := index.name:
                own = isinstance(target, Symbol) and name in target.declaration.dimensions
                if isinstance(target, Symbol) and own:
                    self._link(name.span, _dimensions(target.scope, name.text))
                if not own or self.scope.dimension(name.text):
                    self._dimension(name)
            self.visit(index.value)

    def _use(self, use: tree.Use) -> None:
        part = self.scope.names.get(use.name.text) if use.name else None
        self.visit(use.name)
        self._dimension(*use.dimensions)
        for setting in use.settings:
            self.visit(setting.value)
            if isinstance(part, Scope) and isinstance(setting.target, tree.Indexed):
                self._indexed(setting.target, part)
            elif isinstance(part, Scope):
                self._value(target_name(setting.target), part)
