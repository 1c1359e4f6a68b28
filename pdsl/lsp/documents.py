"""The editor's open documents and folders: between its addresses and the files behind them."""

import os
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from urllib.parse import quote

from pygls.uris import to_fs_path, uri_scheme
from pygls.workspace import TextDocument, Workspace


def is_served(uri: str) -> bool:
    """Other schemes show other texts under a file's path, as `git:` shows the committed one."""
    return uri_scheme(uri) in ("file", "untitled")


def served(workspace: Workspace) -> dict[str, TextDocument]:
    """By the editor's own addresses. pygls's keys are unquoted, so they are not addresses."""
    return {d.uri: d for d in workspace.text_documents.values() if is_served(d.uri)}


class Documents:
    """A link or a mapped drive lets one file be open twice. Then the address `asking` counts."""

    def __init__(self, workspace: Workspace, asking: str) -> None:
        roots = [folder.uri for folder in workspace.folders.values()] or [workspace.root_uri or ""]
        self._folders = {uri: Path(folder) for uri in roots if (folder := to_fs_path(uri))}
        self.folders = list(self._folders.values())
        self.asking = workspace.get_text_document(asking)
        self.path = self._path_of(self.asking)
        in_order = sorted(served(workspace).values(), key=lambda d: d is self.asking)
        self._all = [(self._path_of(document), document) for document in in_order]
        self.open = dict(self._all)
        """By resolved path."""

    def _path_of(self, document: TextDocument) -> Path:
        path = Path(document.path)
        if uri_scheme(document.uri) == "untitled":
            # It may have the path that it will be saved to, but it is not that file yet.
            named = Path(to_fs_path("file:" + document.uri.partition(":")[2]) or path)
            home = self.folders[0] if self.folders else Path()
            path = home / named.parent / f"{named.name} (unsaved)"
        return path.resolve()

    def has_two_texts(self, path: Path) -> bool:
        return len({document.source for at, document in self._all if at == path}) > 1

    def uri(self, path: Path) -> str:
        """The address by which the editor would come to a file.

        Resolving turns a mapped drive into a network path, which an editor may refuse to open.
        """
        resolved, plain = path.resolve(), Path(os.path.normpath(path))
        if resolved in self.open:
            return self.open[resolved].uri
        way = plain if plain.is_absolute() and plain.resolve() == resolved else resolved
        for folder in way.parents:
            if folder in self._spellings:
                below = os.fsencode(way.relative_to(folder).as_posix())
                return f"{self._spellings[folder]}/{quote(below)}"
        return way.as_uri()

    @cached_property
    def _spellings(self) -> dict[Path, str]:
        """The address of each folder that the editor has named, by resolved path."""
        files = {d.uri: Path(d.path) for _, d in self._all if uri_scheme(d.uri) == "file"}
        named = (self._folders | files).items()
        ways = {uri: path for each in named for uri, path in _upwards(*each)}
        return {path.resolve(): uri for uri, path in ways.items()}


def _upwards(uri: str, path: Path) -> Iterator[tuple[str, Path]]:
    uri = uri.removesuffix("/")
    for each in (path, *path.parents):
        yield uri, each
        uri = uri.rpartition("/")[0]
