"""`sharing`: the names that a part takes from its host, and the copies that it keeps instead."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from pdsl.diagnostics import Diagnostic, Related
from pdsl.semantics.findings import Findings
from pdsl.semantics.resolve.layers import Layer, Lineage
from pdsl.semantics.resolve.symbols import Definition, Scope, Symbol, Unreadable
from pdsl.syntax import tree


def share(part: Scope, own: Lineage, shared: Mapping[tree.Text, Lineage]) -> None:
    """Leave to the host all that some files declare and say."""
    files = [file for lineage in shared.values() for file in lineage.files]
    for mention, lineage in shared.items():
        statements = (each for file in lineage.files for each in file.statements)
        part.shared |= dict.fromkeys(filter(None, map(_declared_name, statements)), mention)
    assert part.host is not None
    of_host = {id(each) for layer in part.host.layers for each in layer.statements}

    def stays(statement: tree.Statement, file: tree.File) -> bool:
        if (name := _declared_name(statement)) is not None:
            return name not in part.shared
        if any(file is each for each in files):
            return isinstance(statement, tree.Function | tree.Use | tree.Time | tree.Dimension)
        # The host has applied such a line to its own names already.
        targets = _targets(statement) if id(statement) in of_host else []
        return not (targets and all(each.text.partition(".")[0] in part.shared for each in targets))

    part.layers = [
        replace(layer, statements=tuple(each for each in layer.statements if stays(each, file)))
        for layer, file in zip(part.layers, own.files, strict=True)
    ]


def _declared_name(statement: tree.Statement) -> str | None:
    """A host's dimensions replace a part's anyway, so those need no sharing."""
    if isinstance(statement, tree.Declaration | tree.Rule | tree.Use) and statement.name:
        return statement.name.text
    return None


def _targets(statement: tree.Statement) -> Sequence[tree.Name]:
    if isinstance(statement, tree.Set):
        return [tree.target_name(statement.target)]
    return statement.names if isinstance(statement, tree.Correlate | tree.Drop) else []


def check_shared(part: Scope, findings: Findings) -> None:
    """Report the shared names that the host lacks."""
    if (host := part.host) is None:
        return
    lacking: dict[tree.Text, list[str]] = {}
    for name in [name for name in part.shared if host.member(name) is None]:
        mention = part.shared.pop(name)
        lacking.setdefault(mention, []).append(f"`{name}`")
        part.names[name] = Unreadable(mention.span)
    for mention, names in lacking.items() if host.whole else ():
        listed = ", ".join(names[:5]) + (", …" if names[5:] else "")
        message = f"the part shares {mention.value}, and its host has no {listed}"
        remedy = f'Give the host the same names, with `extends "{mention.value}"`.'
        findings.add([Diagnostic("E219", message, mention.span, remedy)], host.name)


def warn_of_unchanged_copies(
    in_force: Mapping[Symbol, Sequence[Sequence[Definition]]], findings: Findings
) -> None:
    """A part does not follow a `set` of the host's name, or another part's, from the same line."""
    copies: dict[int, list[Symbol]] = {}
    for symbol in in_force:
        copies.setdefault(id(symbol.declaration), []).append(symbol)
    for symbol, layers in in_force.items():
        if len(others := copies[id(symbol.declaration)]) > 1:
            for setting in (each for layer in layers for each in layer):
                findings.add(_unchanged(symbol, setting, others), setting.scope.name)


def _unchanged(symbol: Symbol, setting: Definition, copies: list[Symbol]) -> Iterator[Diagnostic]:
    if setting.statement is None or setting.is_with:
        return
    common = {id(each.statement) for each in symbol.definitions if each is not setting}
    parts = [scope for scope in setting.scope.scopes() if scope is not setting.scope]
    kept = [
        copy
        for copy in copies
        if copy is not symbol
        and copy.scope in parts
        and all(id(each.statement) in common for each in copy.definitions)
    ]
    if not kept:
        return
    # A part inside a part is reached from the `use` line that the setting's author can see.
    part = kept[0].scope
    while part.host and part.host is not setting.scope:
        part = part.host
    if use := part.use:
        name, names = name_within(part, kept[0]), ", ".join(f"`{each.name}`" for each in kept)
        own = tree.target_name(setting.statement.target).text
        remedy = f"To make the part follow, add `with {name} = {own}` to its `use` line."
        is_hosts, file = symbol.scope is setting.scope, symbol.span.source
        is_direct = is_hosts and part is kept[0].scope
        if is_direct and file is not use.span.source and _is_extended(symbol, kept[0]):
            remedy += f"\nFor all the names of {file.name}, add `sharing` and that file."
        yield Diagnostic(
            "W207",
            f"`{symbol.name}` is set, and {names}, from the same line, "
            f"{'stay' if kept[1:] else 'stays'} unchanged",
            tree.target_name(setting.statement.target).span,
            remedy,
            (Related(use.span, "the part is used here"),),
        )


def name_within(scope: Scope, symbol: Symbol) -> str:
    """A name as it is written in its own scope, or in one around that."""
    return symbol.name.removeprefix(f"{scope.name}.")


def _is_extended(symbol: Symbol, copy: Symbol) -> bool:
    """Whether a declaration lies below the part's own file, which could not be shared whole."""
    top: Layer = copy.scope.layers[-1]
    return not any(each is symbol.declaration for each in top.statements)
