"""A record's files: the models' texts from the record itself, and the data from the disk."""

import difflib
import hashlib
import os
import posixpath
from collections.abc import Callable, Iterable
from pathlib import Path, PureWindowsPath

from pdsl.data.sources import version_of
from pdsl.diagnostics import Diagnostic, PdslError, Source, Span, error
from pdsl.report.record import ModelFile, Record, text_hash
from pdsl.semantics import Workspace, library_folder
from pdsl.structs import dataclass
from pdsl.syntax import parse, read_source, tree

_MOST_LINES = 6
_LIBRARY = f"/{library_folder().name}/"


@dataclass(frozen=True)
class Finding:
    """A sentence on a file or a version, perhaps with further lines."""

    text: str
    differs: bool = False


class RecordedFiles(Workspace):
    """Paths are compared as they were written, since the record may come from another system."""

    def __init__(self, record: Record, folder: Path) -> None:
        super().__init__()
        self._folder = folder
        self._models = {_plain(model.path or model.name): model for model in record.models}
        self._main = next(iter(self._models))
        self._opened: dict[str, tree.File] = {}
        self._data: dict[str, Path | None] = {}
        self.findings = [self._compare_model(m) for m in self._models.values() if m.path]
        for path, digest in dict.fromkeys((file.path, file.sha256) for file in record.data):
            self.findings.append(self._locate_data(path, digest))

    def main(self) -> tree.File:
        return self._parsed(self._main)

    def named_in(self, file: tree.Text) -> tree.File:
        return self._parsed(_recorded(file, self._models))

    def find(self, file: tree.Text) -> Path:
        return self.data_file(_recorded(file, self._data))

    def data_file(self, recorded: str) -> Path:
        found = self._data.get(_plain(recorded))
        if found is None:
            raise _unlisted(recorded, None)
        return found

    def require_data(self) -> None:
        remedy = "Put the file beside the record. Figures from a DataFrame cannot be read again."
        missing = [
            Diagnostic("E860", f"the data file `{path}` is missing", None, remedy)
            for path, found in self._data.items()
            if found is None
        ]
        if missing:
            raise PdslError(*missing)

    def _parsed(self, key: str) -> tree.File:
        if key not in self._opened:
            model = self._models[key]
            self._opened[key] = parse(Source(model.name, model.text, Path(key)))
        return self._opened[key]

    def _compare_model(self, model: ModelFile) -> Finding:
        place, is_same = self._search(model.path or "", model.sha256, _model_hash)
        if place is None:
            return Finding(f"Model {model.name} is not here. The record holds its text.")
        if is_same:
            return Finding(f"Model {place} is unchanged.")
        changes = _changed_lines(model.text, read_source(place, model.name).text)
        lead = f"Model {place} has changed. The rerun takes the text in the record."
        return Finding("\n".join([lead, *changes]), differs=True)

    def _locate_data(self, path: str, digest: str) -> Finding:
        place, is_same = self._search(path, digest, _data_hash)
        self._data[_plain(path)] = place
        if place is None:
            return Finding(f"Data {path} is missing.", differs=True)
        if is_same:
            return Finding(f"Data {place} is unchanged.")
        return Finding(f"Data {place} has changed. The rerun takes it as it is now.", differs=True)

    def _search(
        self, recorded: str, digest: str, hash_of: Callable[[Path], str]
    ) -> tuple[Path | None, bool]:
        """The file that has the hash, or else the likeliest of its name."""
        likeliest = None
        for place in self._places(_plain(recorded)):
            try:
                version_of(place)
                if hash_of(place) == digest:
                    return place, True
            except (PdslError, OSError):
                continue
            likeliest = likeliest or place
        return likeliest, False

    def _places(self, recorded: str) -> Iterable[Path]:
        home = posixpath.dirname(self._main)
        from_model = recorded.removeprefix(f"{home}/") if home else recorded
        written = [recorded, from_model, posixpath.basename(recorded)]
        # Merely looking at a network path would send Windows' sign-in to a host that it names.
        local = [path for path in written if not path.startswith("//")]
        places = [Path(recorded)] if recorded in local else []
        if _LIBRARY in recorded:
            places.insert(0, library_folder() / recorded.rpartition(_LIBRARY)[2].lstrip("/"))
        places += [self._folder / path for path in local]
        return dict.fromkeys(Path(os.path.normpath(place)) for place in places)


def _plain(path: str) -> str:
    return posixpath.normpath(path.replace("\\", "/"))


def _recorded(file: tree.Text, paths: Iterable[str]) -> str:
    """Which of the record's files a model meant: beside it, in the library, or by another way."""
    written, naming = _plain(file.value), file.span.source.path
    is_relative = not PureWindowsPath(written).anchor
    beside = _plain(f"{naming.parent.as_posix()}/{written}") if naming and is_relative else written
    name = posixpath.basename(written)
    namesakes = [path for path in paths if posixpath.basename(path) == name]
    for matching in (
        [path for path in namesakes if path == beside],
        [path for path in namesakes if path.endswith(_LIBRARY + written)],
        namesakes,
    ):
        if len(matching) == 1:
            return matching[0]
    raise _unlisted(file.value, file.span)


def _unlisted(name: str, span: Span | None) -> PdslError:
    remedy = "The record has been edited. Use an unedited copy of it."
    return error("E861", f"the run needs `{name}`, which the record does not list", span, remedy)


def _model_hash(path: Path) -> str:
    return text_hash(read_source(path, path.name).text)


def _data_hash(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _changed_lines(then: str, now: str) -> list[str]:
    old, new = then.split("\n"), now.split("\n")
    lines = []
    for kind, first, stop, start, end in difflib.SequenceMatcher(None, old, new).get_opcodes():
        if kind != "equal":
            lines += [f"  then, line {n + 1}: {old[n][:100]}" for n in range(first, stop)]
            lines += [f"  now,  line {n + 1}: {new[n][:100]}" for n in range(start, end)]
    rest = len(lines) - _MOST_LINES
    return lines if rest <= 1 else [*lines[:_MOST_LINES], f"  and {rest:,} more lines"]
