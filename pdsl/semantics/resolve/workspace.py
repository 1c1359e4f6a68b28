"""Finds and parses a model's files, and holds the data files that it has read."""

import os
from collections.abc import Mapping
from pathlib import Path

from pdsl.data import Files
from pdsl.diagnostics import Source, Span, did_you_mean, error
from pdsl.folders import shipped
from pdsl.syntax import parse, read_source, tree


def library_folder() -> Path:
    return shipped("stdlib")


def find_file(written: str, span: Span | None = None) -> Path:
    """The file beside the one that names it (or in the working folder), else in the library."""
    portable = written.replace("\\", "/")
    naming = span.source.path if span else None
    if naming is not None and portable.startswith("//"):
        remedy = "Copy the file beside the model, or give the share a drive letter."
        raise error("E205", f"a model may not name the network path `{written}`", span, remedy)
    folder = naming.parent if naming else Path()
    places = [folder / portable, library_folder() / portable]
    for place in places:
        if os.path.exists(place):  # noqa: PTH110  (it never raises, whatever the name)
            return place
    where = f"beside {span.source.name}" if span and naming else "in this folder"
    raise error(
        "E205",
        f"there is no file `{written}` {where} or in the standard library",
        span,
        did_you_mean(
            places[0].name,
            [name for place in places for name in _names_in(place.parent)],
            "Check the name and its ending. `pdsl list` shows the library.",
        ),
    )


def _names_in(folder: Path) -> list[str]:
    try:
        return [path.name for path, _ in zip(folder.iterdir(), range(2000), strict=False)]
    except (OSError, ValueError):
        return []


def is_in_library(path: Path) -> bool:
    return path.resolve().is_relative_to(library_folder())


class Workspace:
    """The files that have been read, each of them once.

    `texts` stand in for the files at their resolved paths, as an editor's unsaved files do.
    """

    def __init__(self, texts: Mapping[Path, str] | None = None) -> None:
        self.texts = texts or {}
        self.parsed: dict[Path, tree.File] = {}
        self.data = Files()

    def open(self, path: Path, name: str) -> tree.File:
        resolved = path.resolve()
        if resolved not in self.parsed:
            if resolved in self.texts:
                source = Source(name, self.texts[resolved], path)
            else:
                source = read_source(path, name)
            self.parsed[resolved] = parse(source)
        return self.parsed[resolved]

    def find(self, file: tree.Text) -> Path:
        """Where a file that a model names is. A rerun of a record looks elsewhere."""
        return find_file(file.value, file.span)

    def named_in(self, file: tree.Text) -> tree.File:
        path = self.find(file)
        name = file.value if is_in_library(path) else os.path.normpath(path)
        return self.open(path, name)
