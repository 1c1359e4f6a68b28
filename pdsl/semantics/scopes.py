"""Enters the statements of all layers and parts into scopes, and ties them to their targets."""

from collections.abc import Sequence

from pdsl.diagnostics import Related, error
from pdsl.semantics import limits
from pdsl.semantics.findings import Findings
from pdsl.semantics.layers import Layer, Lineage, included, lineage_of
from pdsl.semantics.symbols import (
    Definition,
    DimensionSymbol,
    FunctionSymbol,
    Meaning,
    RuleSymbol,
    Scope,
    Symbol,
    Unreadable,
    kind_of,
)
from pdsl.semantics.workspace import Workspace
from pdsl.syntax import tree
from pdsl.syntax.tree import target_name


class Binder:
    def __init__(self, workspace: Workspace, findings: Findings) -> None:
        self.workspace = workspace
        self.findings = findings
        self.rules: list[RuleSymbol] = []

    def bind(self, lineage: Lineage, layers: Sequence[Layer]) -> Scope:
        model = Scope(layers=list(layers), whole=lineage.whole)
        self.findings.add(lineage.diagnostics)
        self._enter(model, list(reversed(lineage.files)), 0)
        for scope in model.scopes():
            self._apply_with(scope)
        for scope in model.scopes():
            for layer in scope.layers:
                for statement in layer.statements:
                    with self.findings.catching(scope.full_name("")):
                        self._attach(statement, scope, layer)
        for rule in self.rules:
            self._attach_rule(rule)
        return model

    def _enter(self, scope: Scope, files: list[tree.File], depth: int) -> None:
        """Declare a scope's names. `files` are those through which it was reached."""
        for layer in scope.layers:
            for statement in layer.statements:
                # Two parents may say the same.
                if layer.scenario and any(
                    other.scenario and not layer.covers(other) and statement in other.statements
                    for other in scope.layers[: scope.layers.index(layer)]
                ):
                    continue
                with self.findings.catching(scope.full_name("")):
                    self._declare(statement, scope, layer, files, depth)

    def _declare(
        self,
        statement: tree.Statement,
        scope: Scope,
        layer: Layer,
        files: list[tree.File],
        depth: int,
    ) -> None:
        match statement:
            case tree.Declaration():
                own = Definition(statement.value, statement.where, statement.span, scope, layer)
                full_name = scope.full_name(statement.name.text)
                self._name(scope, statement.name, Symbol(full_name, scope, statement, [own]))
            case tree.Dimension():
                self._name(scope, statement.name, DimensionSymbol(scope, statement))
            case tree.Function():
                self._function(FunctionSymbol(scope, statement))
            case tree.Rule():
                name = statement.name.text if statement.name else f"#rule{len(self.rules) + 1}"
                rule = RuleSymbol(scope.full_name(name), scope, statement, layer)
                if statement.name:
                    self._name(scope, statement.name, rule)
                self.rules.append(rule)
            case tree.Use(name=None):
                self._import_functions(statement, scope, files)
            case tree.Use():
                self._part(statement, scope, files, depth + 1)
            case tree.Unreadable(name=tree.Name() as lost):
                scope.names.setdefault(lost.text, Unreadable(lost.span))
            case tree.Scenario() | tree.Extends() if layer.scenario:
                remedy = "Move it out. A scenario builds on another with `scenario b extends a`."
                raise error("E209", "this cannot stand inside a scenario", statement.span, remedy)

    def _name(self, scope: Scope, name: tree.Name, meaning: Meaning) -> None:
        if "." in name.text:
            remedy = f"To change a part's quantity, write `set {name.text} = …`."
            raise error("E209", "a declared name has no `.` in it", name.span, remedy)
        first = scope.names.setdefault(name.text, meaning)
        if isinstance(first, Unreadable):
            scope.names[name.text] = meaning
        elif first is not meaning:
            raise error(
                "E202",
                f"`{name.text}` is declared twice",
                name.span,
                f"Rename one, or replace the earlier definition with `set {name.text} = …`."
                if isinstance(first, Symbol)
                else "Give one of them another name.",
                Related(first.span, "it is first declared here"),
            )

    def _function(self, function: FunctionSymbol) -> None:
        name = function.statement.name
        first = function.scope.functions.setdefault(name.text, function).statement
        if first is not function.statement:
            message = f"the function `{name.text}` is declared twice"
            earlier = Related(first.name.span, "it is first declared here")
            raise error("E202", message, name.span, "Rename one of them.", earlier)
        parameters = [parameter.text for parameter in function.statement.parameters]
        if len(set(parameters)) < len(parameters):
            message = f"`{name.text}` has two arguments of one name"
            raise error("E202", message, name.span, "Rename one of them.")

    def _lineage(self, use: tree.Use, files: list[tree.File]) -> Lineage:
        through = _leading_to(use, files)
        return lineage_of(self.workspace, included(self.workspace, use.file, through), through)

    def _import_functions(
        self, use: tree.Use, scope: Scope, files: list[tree.File], seen: set[int] | None = None
    ) -> None:
        was_whole, scope.whole = scope.whole, False
        lineage = self._lineage(use, files)
        scope.whole = was_whole and lineage.whole
        self.findings.add(lineage.diagnostics, "", Related(use.span, "the file is used here"))
        if use.settings:
            remedy = 'Give the part a name: `use "file.pen" as name with …`.'
            raise error("E209", "`with` needs a part to apply to", use.span, remedy)
        seen = set() if seen is None else seen
        for file in lineage.files:
            if id(file) not in seen:
                seen.add(id(file))
                for statement in file.statements:
                    if isinstance(statement, tree.Function):
                        self._function(FunctionSymbol(scope, statement, is_foreign=True))
                    elif isinstance(statement, tree.Use) and statement.name is None:
                        self._import_functions(
                            statement, scope, [*_leading_to(use, files), file], seen
                        )

    def _part(self, use: tree.Use, host: Scope, files: list[tree.File], depth: int) -> None:
        assert use.name is not None
        part = Scope(host.full_name(use.name.text), host, use, whole=False)
        self._name(host, use.name, part)
        limits.refuse_above(limits.PARTS, len(self.findings.parts) + 1, "parts", use.span)
        lineage = self._lineage(use, files)
        self.findings.parts[part.name] = use.span
        self.findings.add(lineage.diagnostics, part.full_name(""))
        part.whole = lineage.whole
        part.layers = lineage.file_layers(depth)
        self._enter(part, [*_leading_to(use, files), *reversed(lineage.files)], depth)

    def _apply_with(self, part: Scope) -> None:
        if part.use is None or part.host is None or not part.layers:
            return
        depth, top = part.layers[-1].rank
        layer = Layer(part.use.settings, (depth, top + 1))
        for setting in part.use.settings:
            with self.findings.catching(part.host.full_name("")):
                name = target_name(setting.target)
                own = part.find(name.text)
                offered = isinstance(setting.value, tree.Name) and part.host.find(
                    setting.value.text
                )
                if isinstance(offered, DimensionSymbol) and not isinstance(own, Symbol):
                    if own is None and not _mentions(part, name.text):
                        part.resolve(name)
                    part.bound_dimensions[name.text] = offered
                else:
                    self._set(setting, part, part.host, layer)

    def _attach(self, statement: tree.Statement, scope: Scope, layer: Layer) -> None:
        match statement:
            case tree.Set():
                self._set(statement, scope, scope, layer)
            case tree.Drop():
                for name in statement.names:
                    rule = scope.resolve(name)
                    if not isinstance(rule, RuleSymbol):
                        message = f"`drop` removes a rule, and `{name.text}` is {kind_of(rule)}"
                        raise error("E210", message, name.span, f"Write `set {name.text} = 0`.")
                    rule.dropped = True
            case tree.Advance():
                advances = self._stock(scope, statement.stock).advances
                if not (layer.scenario and (statement, scope) in advances):
                    advances.append((statement, scope))
            case tree.Declaration(keyword="flow"):
                flow = scope.names.get(statement.name.text)
                if isinstance(flow, Symbol) and flow.declaration is statement:
                    if statement.out_of:
                        self._stock(scope, statement.out_of).outflows.append(flow)
                    if statement.into:
                        self._stock(scope, statement.into).inflows.append(flow)

    def _set(self, setting: tree.Set, holder: Scope, reader: Scope, layer: Layer) -> None:
        name = target_name(setting.target)
        symbol = holder.resolve(name)
        if not isinstance(symbol, Symbol):
            message = f"`{name.text}` is {kind_of(symbol)}, which cannot be set"
            remedies = {
                RuleSymbol: "Remove it with `drop`, and write a new one.",
                DimensionSymbol: "Build it from a `param`, as in `dim age = 0..top`, and set that.",
            }
            raise error("E210", message, name.span, remedies.get(type(symbol), "Set a name in it."))
        is_with = holder is not reader
        symbol.definitions.append(
            Definition(setting.value, setting.where, setting.span, reader, layer, setting, is_with)
        )

    def _attach_rule(self, rule: RuleSymbol) -> None:
        for branch in () if rule.dropped else rule.statement.branches:
            for assignment in branch.assignments:
                with self.findings.catching(rule.name):
                    name = target_name(assignment.target)
                    target = _overridable(rule.scope.resolve(name), name)
                    rule.targets[assignment.span] = target
                    if rule not in target.rules:
                        target.rules.append(rule)

    def _stock(self, scope: Scope, name: tree.Name) -> Symbol:
        stock = scope.resolve(name)
        if not (isinstance(stock, Symbol) and stock.keyword == "stock"):
            message = f"a stock is needed here, and `{name.text}` is {kind_of(stock)}"
            raise error("E210", message, name.span, f"Declare it as `stock {name.text} = …`.")
        return stock


def _leading_to(use: tree.Use, files: list[tree.File]) -> list[tree.File]:
    """The files down to the one that holds a `use`. What that one extends, it may use too."""
    sources = [file.source for file in files]
    return files[: sources.index(use.span.source) + 1] if use.span.source in sources else files


def _mentions(scope: Scope, name: str) -> bool:
    return any(
        isinstance(node, tree.Name) and node.text == name
        for inner in scope.scopes()
        for layer in inner.layers
        for statement in layer.statements
        for node in tree.walk(statement)
    )


def _overridable(target: Meaning, name: tree.Name) -> Symbol:
    if isinstance(target, Symbol) and target.keyword in ("let", "flow", "param", "input"):
        return target
    remedy = "A rule overrides a `let`, a `flow` or a `param`. Copy the value into a `let`."
    if isinstance(target, Symbol) and target.keyword == "stock":
        remedy = "A stock changes only through flows. Add a flow, and let the rule set that."
    message = f"a rule cannot change `{name.text}`, which is {kind_of(target)}"
    raise error("E210", message, name.span, remedy)
