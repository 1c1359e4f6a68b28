"""The binder: it enters every declared name in its scope, and opens the files that `use` names."""

from collections.abc import Sequence
from typing import assert_never

from pdsl.diagnostics import Related, error
from pdsl.semantics import limits
from pdsl.semantics.findings import Findings
from pdsl.semantics.resolve.layers import Layer, Lineage, included, lineage_of
from pdsl.semantics.resolve.sharing import check_shared, share
from pdsl.semantics.resolve.symbols import (
    DimensionSymbol,
    FunctionSymbol,
    Member,
    RuleSymbol,
    Scope,
    Symbol,
    Unreadable,
)
from pdsl.semantics.resolve.workspace import Workspace, is_in_library
from pdsl.syntax import tree


class Binder:
    """It builds the scopes of one scenario. `files` and `rules` hold all that it has met."""

    def __init__(self, workspace: Workspace, findings: Findings) -> None:
        self.workspace = workspace
        self.findings = findings
        self.files: list[tree.File] = []
        self.rules: list[RuleSymbol] = []

    def bind(self, lineage: Lineage, layers: Sequence[Layer]) -> Scope:
        model = Scope(layers=list(layers), whole=lineage.whole)
        self.files += lineage.files
        self.findings.add(lineage.diagnostics)
        self._enter(model, list(reversed(lineage.files)), 0)
        for part in model.scopes():
            check_shared(part, self.findings)
            _bind_dimensions(part)
        return model

    def _enter(self, scope: Scope, files: list[tree.File], depth: int) -> None:
        """Declare a scope's names. `files` are those through which it was reached."""
        for at, layer in enumerate(scope.layers):
            beside = [other for other in scope.layers[:at] if not layer.covers(other)]
            for statement in layer.statements:
                # Two parents may say the same.
                if layer.scenario and any(statement in other.statements for other in beside):
                    continue
                with self.findings.catching(scope.name):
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
                full_name = scope.full_name(statement.name.text)
                _name(scope, statement.name, Symbol(full_name, scope, statement))
            case tree.Dimension():
                _name(scope, statement.name, DimensionSymbol(scope, statement, layer))
            case tree.Function():
                _function(FunctionSymbol(scope, statement), scope.functions)
            case tree.Rule():
                name = statement.name.text if statement.name else f"#rule{len(self.rules) + 1}"
                rule = RuleSymbol(scope.full_name(name), scope, statement, layer)
                if statement.name:
                    _name(scope, statement.name, rule)
                self.rules.append(rule)
            case tree.Use():
                if statement.name is None:
                    self._import_functions(statement, scope, files, set())
                else:
                    self._part(statement, statement.name, scope, files, depth + 1)
            case tree.Unreadable():
                if lost := statement.name:
                    scope.names.setdefault(lost.text, Unreadable(lost.span))
            case tree.Scenario() | tree.Extends():
                if layer.scenario:
                    remedy = (
                        "Move it out. A scenario builds on another with `scenario b extends a`."
                    )
                    message = "this cannot stand inside a scenario"
                    raise error("E209", message, statement.span, remedy)
            case (
                tree.Title()
                | tree.Time()
                | tree.Setting()
                | tree.Output()
                | tree.Hide()
                | tree.Require()
                | tree.Expect()
                | tree.Set()
                | tree.Drop()
                | tree.Advance()
                | tree.Correlate()
            ):
                pass
            case _:
                assert_never(statement)

    def _lineage(self, use: tree.Use, files: list[tree.File]) -> Lineage:
        through = _leading_to(use, files)
        file = included(self.workspace, use.file, through)
        lineage = lineage_of(self.workspace, file, through, is_sharing=bool(use.sharing))
        self.files += lineage.files
        return lineage

    def _import_functions(
        self, use: tree.Use, scope: Scope, files: list[tree.File], seen: set[int]
    ) -> None:
        was_whole, scope.whole = scope.whole, False
        lineage = self._lineage(use, files)
        scope.whole = was_whole and lineage.whole
        self.findings.add(lineage.diagnostics, "", Related(use.span, "the file is used here"))
        if use.settings:
            remedy = 'Give the part a name: `use "file.pen" as name with …`.'
            raise error("E209", "`with` needs a part to apply to", use.span, remedy)
        for file in lineage.files:
            if id(file) in seen:
                continue
            seen.add(id(file))
            is_library = file.source.path is not None and is_in_library(file.source.path)
            table = scope.library_functions if is_library else scope.functions
            for statement in file.statements:
                if isinstance(statement, tree.Function):
                    _function(FunctionSymbol(scope, statement, is_imported=True), table)
                elif isinstance(statement, tree.Use) and statement.name is None:
                    self._import_functions(statement, scope, [*_leading_to(use, files), file], seen)

    def _part(
        self, use: tree.Use, name: tree.Name, host: Scope, files: list[tree.File], depth: int
    ) -> None:
        part = Scope(host.full_name(name.text), host, use, whole=False)
        _name(host, name, part)
        limits.refuse_above(limits.PARTS, len(self.findings.parts) + 1, "parts", use.span)
        lineage = self._lineage(use, files)
        self.findings.parts[part.name] = use.span
        self.findings.add(lineage.diagnostics, part.name)
        part.whole = lineage.whole
        part.layers = lineage.file_layers(depth)
        if use.sharing:
            named = {text: self.workspace.named_in(text) for text in use.sharing}
            share(part, lineage, {text: lineage_of(self.workspace, f) for text, f in named.items()})
        self._enter(part, [*_leading_to(use, files), *reversed(lineage.files)], depth)


def _name(scope: Scope, name: tree.Name, member: Member) -> None:
    if "." in name.text:
        remedy = f"To change a part's quantity, write `set {name.text} = …`."
        raise error("E209", "a declared name has no `.` in it", name.span, remedy)
    first = scope.names.setdefault(name.text, member)
    if isinstance(first, Unreadable):
        scope.names[name.text] = member
    elif first is not member:
        raise error(
            "E202",
            f"`{name.text}` is declared twice",
            name.span,
            f"Rename one, or replace the earlier definition with `set {name.text} = …`."
            if isinstance(first, Symbol)
            else "Give one of them another name.",
            Related(first.span, "it is first declared here"),
        )


def _function(function: FunctionSymbol, table: dict[str, FunctionSymbol]) -> None:
    first = table.setdefault(function.name, function)
    if first.statement is not function.statement:
        message = f"the function `{function.name}` is declared twice"
        earlier = Related(first.span, "it is first declared here")
        raise error("E202", message, function.span, "Rename one of them.", earlier)
    parameters = [parameter.name.text for parameter in function.statement.parameters]
    if len(set(parameters)) < len(parameters):
        message = f"`{function.name}` has two arguments of one name"
        raise error("E202", message, function.span, "Rename one of them.")


def _leading_to(use: tree.Use, files: list[tree.File]) -> list[tree.File]:
    """The files down to the one that holds a `use`. What that one extends, it may use too."""
    sources = [file.source for file in files]
    return files[: sources.index(use.span.source) + 1] if use.span.source in sources else files


def _bind_dimensions(part: Scope) -> None:
    """Enter each `with age = mother_age` that names a dimension of the host."""
    for setting in part.use.settings if part.use and part.layers else ():
        name = tree.target_name(setting.target).text
        if part.host and isinstance(setting.value, tree.Name):
            offered, own = part.host.find(setting.value.text), part.find(name)
            if not isinstance(offered, DimensionSymbol) or isinstance(own, Symbol):
                continue
            if own is not None or _mentions(part, name):
                part.bound_dimensions[name] = offered


def _mentions(scope: Scope, name: str) -> bool:
    return any(
        isinstance(node, tree.Name) and node.text == name
        for inner in scope.scopes()
        for layer in inner.layers
        for statement in layer.statements
        for node in tree.walk(statement)
    )
