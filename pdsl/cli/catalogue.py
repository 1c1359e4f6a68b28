"""The standard library's files by subject, as stdlib/index.toml groups them."""

import tomllib
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Literal

from pdsl.structs import dataclass
from pdsl.syntax import parse, read_source, tree

Kind = Literal["Models", "Parts", "Functions"]


@dataclass(frozen=True)
class Entry:
    name: str
    title: str
    kind: Kind


def subjects(folder: Path) -> dict[str, list[Entry]]:
    """Each file once, in the order of the index. Those that it does not name come last."""
    index = tomllib.loads((folder / "index.toml").read_text(encoding="utf-8")) | {"Other": ["*"]}
    paths = sorted(folder.glob("*.pen"))
    files = {path.name: parse(read_source(path, path.name)).statements for path in paths}

    def kind_of(name: str) -> Kind:
        statements = files.get(name, ())
        keywords = {s.keyword for s in statements if isinstance(s, tree.Declaration)}
        bases = {kind_of(s.file.value) for s in statements if isinstance(s, tree.Extends)}
        runs = "Models" in bases or any(isinstance(s, tree.Time | tree.Output) for s in statements)
        if runs and "input" not in keywords:
            return "Models"
        has_functions = any(isinstance(s, tree.Function) for s in statements)
        return "Functions" if has_functions and not keywords and not bases else "Parts"

    entries = {
        name: Entry(
            name, next((s.text for s in lines if isinstance(s, tree.Title)), ""), kind_of(name)
        )
        for name, lines in files.items()
    }
    grouped = {
        subject: [
            entries.pop(name)
            for pattern in patterns
            for name in list(entries)
            if fnmatchcase(name, f"{pattern}.pen")
        ]
        for subject, patterns in index.items()
    }
    return {subject: group for subject, group in grouped.items() if group}
