"""Names that a file gained after others had come to extend it. They give way to those others'.

A file lists them in a comment, `# added later: a, b`. Any other name that is declared again stays
an error, as its author most likely meant `set`.
"""

import re
from collections.abc import Iterator
from dataclasses import fields, replace
from pathlib import PurePath
from typing import Any

from pdsl.diagnostics import Diagnostic, Related
from pdsl.patterns import regex
from pdsl.syntax import tree

_LISTED = regex(r"^# added later:(.*)$", re.MULTILINE)


def give_way(files: list[tree.File]) -> list[Diagnostic]:
    """Rename such a name in all the `files` under the one that declares it again, and say so."""
    warnings = []
    for at, base in enumerate(files[:-1]):
        listed = " ".join(_LISTED.findall(base.source.text)).replace(",", " ").split()
        later = {key: name for key, name in _declared(base.statements) if name.text in listed}
        for top in range(at + 1, len(files)):
            for key, name in _declared(files[top].statements):
                if (first := later.pop(key, None)) is None:
                    continue
                new = re.sub(r"\W", "_", PurePath(base.source.name).stem) + f"_{name.text}"
                files[at:top] = [
                    replace(file, statements=_renamed(file.statements, name.text, new))
                    for file in files[at:top]
                ]
                warnings.append(_warning(name, first, new, is_scenario=key[0]))
    return warnings


def _declared(
    statements: tuple[tree.Statement, ...],
) -> Iterator[tuple[tuple[bool, str], tree.Name]]:
    """Each name, under a key that keeps the names of scenarios apart from the rest."""
    for statement in statements:
        match statement:
            case tree.Scenario():
                yield (True, statement.name.text), statement.name
                yield from _declared(statement.body)
            case tree.Declaration() | tree.Dimension() | tree.Rule() | tree.Use() if statement.name:
                yield (False, statement.name.text), statement.name


def _renamed(item: Any, old: str, new: str) -> Any:
    if isinstance(item, tree.Name):
        head, dot, rest = item.text.partition(".")
        return replace(item, text=new + dot + rest) if head == old else item
    if isinstance(item, tuple):
        return tuple(_renamed(each, old, new) for each in item)
    if isinstance(item, tree.Node):
        parts = {part.name: _renamed(getattr(item, part.name), old, new) for part in fields(item)}
        return replace(item, **parts)
    return item


def _warning(name: tree.Name, first: tree.Name, new: str, is_scenario: bool) -> Diagnostic:
    file = first.span.source.name
    message = f"{file} has its own `{name.text}`, which this does not change; here it is `{new}`"
    remedy = "Give yours another name."
    if not is_scenario:
        remedy += f" To change that of {file}, write `set {name.text} = …` in place of this line."
    return Diagnostic("W211", message, name.span, remedy, (Related(first.span, "it is here"),))
