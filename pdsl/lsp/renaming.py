"""Renames in every place or in none. The result is checked before the editor gets it."""

import unicodedata
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from pdsl.diagnostics import Diagnostic, Source, Span
from pdsl.lsp.documents import Documents
from pdsl.lsp.names import Names
from pdsl.lsp.project import MOST_FOLDERS, Analysis, Project, names_of, path_of
from pdsl.semantics import BUILT_INS, FunctionSymbol, LabelSymbol, Scope, Symbol, is_in_library
from pdsl.structs import dataclass
from pdsl.syntax import RESERVED
from pdsl.syntax.tokens import scan

_MISSING_FILE = ("E101", "E102", "E205", "E206")


class CannotRename(Exception):
    """Why not, as a sentence."""


@dataclass(frozen=True)
class Renaming:
    places: list[Span]
    changes_draws: bool


def renamable_at(analysis: Analysis, offset: int) -> Span:
    span, names = analysis.name_at(offset), analysis.names
    if span is None or span not in names.links:
        raise CannotRename("Only a name that the model declares can be renamed.")
    if any(isinstance(names.things[declared][0], LabelSymbol) for declared in names.links[span]):
        raise CannotRename("A label cannot be renamed here, since data files spell it too.")
    _refuse_library(names.same_as(span))
    return span


def rename(project: Project, analysis: Analysis, offset: int, new: str) -> Renaming:
    span = renamable_at(analysis, offset)
    new = unicodedata.normalize("NFC", new)
    if new in RESERVED:
        raise CannotRename(f"`{new}` is a word of the language.")
    if [(token.kind, token.text) for token in scan(new)] != [("NAME", new)]:
        raise CannotRename("A name starts with a letter, and has only letters, digits and `_`.")
    places, models = project.places_of(analysis, span)
    if not project.is_searched_whole:
        raise CannotRename(f"Over {MOST_FOLDERS:,} folders are open: too many to find every use.")
    _refuse_library(places)
    for model in models:
        _refuse_unreadable(model)
    names = names_of(models)
    things = [names.things[place][0] for place in places if place in names.things]
    is_built_in = any(form.position != "value" for form in BUILT_INS.get(new, ()))
    if is_built_in and any(isinstance(thing, FunctionSymbol) for thing in things):
        raise CannotRename(f"`{new}` is taken by a built-in function.")
    if any(
        isinstance(t, LabelSymbol) and place.text == new for place, (t, _) in names.things.items()
    ):
        raise CannotRename(f"`{new}` is taken by a label.")
    edit = _Edit(places, new)
    edited = Project({**project.texts, **edit.texts()}, project.folders, project.data)
    after = [edited.analysis(path_of(model.source)) for model in models]
    for old_model, new_model in zip(models, after, strict=True):
        _refuse_new_errors(old_model, new_model, new)
    if edit.links(names) != _Edit((), new).links(names_of(after)):
        raise CannotRename(f"`{new}` is taken: a name in the model would change its meaning.")
    if any(_tables(old) != _tables(now) for old, now in zip(models, after, strict=True)):
        raise CannotRename(
            "The name picks a column of a data file, so other figures would be read. "
            'Name the column in `read` first, as in `value = "Column"`.'
        )
    return Renaming(sorted(places, key=lambda place: place.start), any(map(_has_draws, things)))


def refuse_two_texts(renaming: Renaming, documents: Documents) -> None:
    for path in {path_of(place.source) for place in renaming.places}:
        if documents.has_two_texts(path):
            raise CannotRename(f"{path.name} is open twice, with different texts. Close one first.")


def _refuse_library(places: Iterable[Span]) -> None:
    for path in {path_of(place.source) for place in places}:
        if is_in_library(path):
            raise CannotRename(f"The name belongs to {path.name}, in the standard library.")


def _refuse_unreadable(model: Analysis) -> None:
    """A use of the name could hide in a line that does not parse, or in a missing file."""
    faults = [found for file in model.files for found in file.diagnostics if found.is_error]
    faults += [d for d in model.diagnostics if d.code in (*_MISSING_FILE, "E202", "E208")]
    if faults:
        raise CannotRename(f"Mend this first, so that no use is missed: {_worded(faults[0])}.")


def _refuse_new_errors(before: Analysis, after: Analysis, new: str) -> None:
    def key(found: Diagnostic) -> object:
        return found.code, found.span and (path_of(found.span.source), found.span.line)

    earlier = Counter(map(key, before.diagnostics))
    for found in after.diagnostics:
        earlier[key(found)] -= 1
        if found.is_error and earlier[key(found)] < 0:
            raise CannotRename(f"The name `{new}` would cause an error: {_worded(found)}.")


def _worded(found: Diagnostic) -> str:
    place = f" ({path_of(found.span.source).name}, line {found.span.line})" if found.span else ""
    return found.message + place


def _tables(model: Analysis) -> list[list[bytes]]:
    programs = (model.lowered(scenario).program for scenario in model.scopes)
    return [
        sorted(
            table.tobytes()
            for name, table in program.inputs.items()
            if program.quantities[name].role == "file"
        )
        for program in programs
        if program
    ]


def _has_draws(thing: object) -> bool:
    """A source's draws follow from its full name."""
    if isinstance(thing, Scope):
        return any(map(_has_draws, thing.names.values()))
    return isinstance(thing, Symbol) and thing.keyword == "random"


class _Edit:
    def __init__(self, places: Iterable[Span], new: str) -> None:
        self.new = new
        self.places: dict[Source, list[Span]] = {}
        for place in sorted(places, key=lambda place: place.start):
            self.places.setdefault(place.source, []).append(place)

    def texts(self) -> dict[Path, str]:
        texts = {}
        for source, places in self.places.items():
            starts = [0, *(place.end for place in places)]
            ends = [*(place.start for place in places), len(source.text)]
            kept = (source.text[start:end] for start, end in zip(starts, ends, strict=True))
            texts[path_of(source)] = self.new.join(kept)
        return texts

    def links(self, names: Names) -> set[tuple[tuple[Path, int], ...]]:
        """Which name stands for which declaration, by their places once the edit is made."""
        paths = {source: path_of(source) for source in {span.source for span in names.links}}

        def moved(span: Span) -> tuple[Path, int]:
            places = self.places.get(span.source, [])
            earlier = places[: bisect_left(places, span.start, key=lambda place: place.start)]
            growth = sum(len(self.new) - (place.end - place.start) for place in earlier)
            return paths[span.source], span.start + growth

        return {(moved(use), moved(to)) for use, all_ in names.links.items() for to in all_}
