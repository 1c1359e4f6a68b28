"""The data files of one scenario: which file each `read` takes, and what was found there."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from itertools import permutations
from pathlib import Path

from pdsl.data import Frame, Provenance, Request
from pdsl.diagnostics import Diagnostic, Span
from pdsl.ir.program import Kind, Origin
from pdsl.semantics.findings import Findings
from pdsl.semantics.resolve import terms
from pdsl.semantics.resolve.symbols import DimensionSymbol
from pdsl.semantics.resolve.workspace import Workspace
from pdsl.structs import dataclass
from pdsl.syntax import tree

Replacements = Mapping[str, Path | Frame]
"""What `--data` puts in the place of a file, or of the file that a name reads."""

Places = dict[str, Callable[[tuple[int, ...]], str]]
"""For each table that came from a file, what words the place of one of its cells."""

FileKind = tuple[Span, Kind | None]
"""A `read` and the kind of what it found. That of one which failed is not known."""


@dataclass(frozen=True)
class LabelFile:
    """The file that a dimension's labels came from, and how it was read.

    `name` is the file as the model writes it, and `column` the heading of its key. If it
    `is_by_row`, the labels are the rows' numbers.
    """

    name: str
    origin: Path | Frame
    request: Request
    column: str | None
    is_by_row: bool


class DataFiles:
    """The files that a scenario reads.

    `replaced` holds the keys of the replacements that were used, `key_columns` the column that
    each name of a dimension was read from, `label_files` each one's file,
    and `kinds` the calls that found conditions, or failed.
    """

    def __init__(
        self,
        workspace: Workspace,
        replacements: Replacements,
        dimensions: Iterable[DimensionSymbol],
        findings: Findings,
    ) -> None:
        self.reader = workspace.data
        self.replacements = dict(replacements)
        self.readings: dict[Provenance, None] = {}
        self.places: Places = {}
        self.replaced: set[str] = set()
        self.key_columns: dict[str, str] = {}
        self.label_files: dict[DimensionSymbol, LabelFile] = {}
        self.first_readers: dict[tuple[str, ...], Request] = {}
        self.kinds: set[FileKind] = set()
        self._workspace = workspace
        self._findings = findings
        self._waiting: list[tuple[Diagnostic, str, str, str]] = []
        self._swapped: dict[str, str] = {}
        self._kept: dict[str, tuple[Origin, Span]] = {}
        # New members come with their own columns, so a dimension's file serves all its readers.
        for symbol in dimensions:
            if symbol.name in replacements and isinstance(symbol.labels, terms.BuiltInCall):
                for old in files_read(symbol.labels):
                    self.replacements.setdefault(old, replacements[symbol.name])

    def locate(self, file: terms.Text, reader: Origin, by_name: bool) -> Path | Frame:
        """The file that is read. `--data` may name the reader only if it goes `by_name`."""
        for key in (reader.owner, file.value) if by_name else (file.value,):
            if key in self.replacements:
                self.replaced.add(key)
                self._swapped.setdefault(file.value, reader.owner)
                return self.replacements[key]
        self._kept.setdefault(file.value, (reader, file.span))
        return self._workspace.find(tree.Text(file.span, file.value))

    def note(self, provenance: Provenance, reader: Origin) -> None:
        self.readings[replace(provenance, name=reader.owner)] = None
        waiting = dict(provenance.unless_read)
        self._waiting += [(note, provenance.file, at, reader.part) for note, at in waiting.items()]
        self._findings.add((note for note in provenance.notes if note not in waiting), reader.part)

    def warn_of_unread_columns(self) -> None:
        """A column of units is in doubt only if no name reads it."""
        read = {(each.file, column) for each in self.readings for column in each.columns}
        fallen = [note for note, file, column, _ in self._waiting if (file, column) in read]
        for note, _, _, part in self._waiting:
            if note not in fallen:
                self._findings.add([note], part)
        self.readings = {
            replace(each, notes=tuple(note for note in each.notes if note not in fallen)): None
            for each in self.readings
        }

    def warn_of_mixed_files(self) -> None:
        """Keep figures from an old file and from its replacement from being mixed unseen."""
        for file, (reader, span) in self._kept.items():
            if new := self._swapped.get(file):
                message = f"`{new}` reads a new file, and `{reader.owner}` still reads this"
                remedy = f"To replace the file for all its readers, write `--data {file}=NEW`."
                self._findings.add([Diagnostic("W202", message, span, remedy)], reader.part)

    def warn_of_followers(self) -> None:
        """Two lists that are read alike may be meant to part, as last year's and this year's do."""
        for (named, new), (other, same) in permutations(self.label_files.items(), 2):
            follows = named.name in self.replacements and other.name not in self.replacements
            request = replace(new.request, name=same.request.name, span=same.request.span)
            is_alike = replace(new, request=request) == same
            # A part's list gives way to its host's, and then nothing follows from it.
            is_used = other.scope.dimension(other.statement.name.text) is other
            if follows and is_alike and is_used and isinstance(other.labels, terms.BuiltInCall):
                message = f"`{named.name}` reads a new file, and so does `{other.name}`"
                remedy = f"To change one alone, write `--set '{named.name}=read(…)'`.\n"
                remedy += f"To replace the file for both, write `--data {new.name}=NEW`."
                warning = Diagnostic("W210", message, other.span, remedy)
                self._findings.add([warning], other.scope.name)


def files_read(root: terms.Term | terms.Draws | None) -> list[str]:
    """The files that a formula names."""
    calls = (term for term in terms.walk(root) if isinstance(term, terms.BuiltInCall))
    files = (call.arguments.get("file") for call in calls)
    return sorted({file.value for file in files if isinstance(file, terms.Text)})
