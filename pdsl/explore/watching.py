"""Notices when a file that a model rests on is saved."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from pdsl.semantics import Model
from pdsl.syntax import tree

Stamp = tuple[int, int] | None


class Watch:
    def __init__(self, paths: Iterable[Path]) -> None:
        self._stamps = {path: _stamp(path) for path in paths}

    @property
    def paths(self) -> list[Path]:
        return list(self._stamps)

    def add(self, paths: Iterable[Path]) -> None:
        # Replaced whole, since another thread may be looking.
        self._stamps = {path: _stamp(path) for path in paths} | self._stamps

    def has_changed(self) -> bool:
        return any(_stamp(path) != stamp for path, stamp in self._stamps.items())


def _stamp(path: Path) -> Stamp:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_mtime_ns, status.st_size


def files_of(model: Model) -> Iterator[Path]:
    """Also those that are missing or unreadable, since mending them must reload the page too."""
    yield from model.input_paths
    for path, file in model.workspace.parsed.items():
        for node in (node for statement in file.statements for node in tree.walk(statement)):
            match node:
                case (
                    tree.Use(file=named)
                    | tree.Extends(file=named)
                    | tree.Call(arguments=(tree.Argument(value=tree.Text() as named), *_))
                ):
                    written = named.value.replace("\\", "/")
                    if not written.startswith("//"):
                        yield (file.source.path or path).parent / written
