"""The models that an editor works on, as they stand at one moment."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from itertools import islice
from pathlib import Path

from pdsl.data import Files
from pdsl.diagnostics import Diagnostic, PdslError, Source, Span
from pdsl.lsp.names import Names
from pdsl.semantics import Lowered, Model, ResolvedModel, Scope, Workspace, is_in_library
from pdsl.syntax import tree

MOST_FOLDERS = 3_000
_NOT_SEARCHED = ("node_modules", "site-packages", "__pycache__")


class Analysis:
    """One file, as the model that is run. Each answer is worked out when it is first asked for."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.source = model.file.source
        self._lowered: dict[str, Lowered] = {}

    @cached_property
    def resolved(self) -> dict[str, ResolvedModel]:
        """The model of each scenario. One whose `extends` is wrong is left out."""
        models = {}
        for scenario in self.model.scenarios:
            with suppress(PdslError):
                models[scenario] = self.model.resolve(self.model.layers(scenario))
        return models

    @property
    def scopes(self) -> dict[str, Scope]:
        return {scenario: model.scope for scenario, model in self.resolved.items()}

    @cached_property
    def names(self) -> Names:
        return names_of([self])

    @cached_property
    def files(self) -> list[tree.File]:
        """This file and all that it extends or uses."""
        return files_behind(self.model.file, self.model.workspace)

    @cached_property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        return self.model.check()

    def lowered(self, scenario: str) -> Lowered:
        if scenario not in self._lowered:
            self._lowered[scenario] = self.model.lower(self.model.layers(scenario), scenario)
        return self._lowered[scenario]

    def name_at(self, offset: int) -> Span | None:
        spans = self.names.links
        here = (s for s in spans if s.source is self.source and s.start <= offset <= s.end)
        return next(here, None)


def names_of(analyses: Iterable[Analysis]) -> Names:
    names = Names()
    for analysis in analyses:
        for scenario, model in analysis.resolved.items():
            names.enter(model, scenario)
    return names


def inclusions(file: tree.File) -> Iterator[tree.Use | tree.Extends]:
    for statement in file.statements:
        for inner in statement.body if isinstance(statement, tree.Scenario) else (statement,):
            if isinstance(inner, tree.Use | tree.Extends):
                yield inner


def files_behind(file: tree.File, workspace: Workspace) -> list[tree.File]:
    files = [file]
    for including in files:
        for line in inclusions(including):
            with suppress(PdslError):
                included = workspace.named_in(line.file)
                files += [] if any(included is known for known in files) else [included]
    return files


def path_of(source: Source) -> Path:
    assert source.path is not None
    return source.path.resolve()


class Project:
    """`texts` are the editor's open files, by resolved path. Any edit calls for a new project.

    All its models share one workspace, so a place in a file is the same `Span` in each of them.
    """

    def __init__(self, texts: Mapping[Path, str], folders: Iterable[Path], data: Files) -> None:
        self.texts, self.folders, self.data = texts, tuple(folders), data
        self.workspace = Workspace(texts)
        self.workspace.data = data
        self.is_searched_whole = True
        self._analyses: dict[Path, Analysis] = {}

    def analysis(self, path: Path) -> Analysis:
        if path not in self._analyses:
            file = self.workspace.open(path, path.name)
            self._analyses[path] = Analysis(Model(file, self.workspace))
        return self._analyses[path]

    @cached_property
    def everything(self) -> list[Analysis]:
        """The open files, the models beside them, and all in the editor's folders."""
        paths = [*self.texts]
        for folder in {path.parent for path in self.texts if not is_in_library(path)}:
            paths += sorted(folder.glob("*.pen"))
        for folder in self.folders:
            found = list(islice(_models_by_folder(folder), MOST_FOLDERS + 1))
            self.is_searched_whole &= len(found) <= MOST_FOLDERS
            paths += [path for models in found for path in models]
        analyses = []
        for path in dict.fromkeys(path.resolve() for path in paths):
            with suppress(PdslError):
                analyses += [self.analysis(path)] if path in self.texts or path.is_file() else []
        return analyses

    def reaching(self, sources: Iterable[Source]) -> list[Analysis]:
        """The models that are, extend or use one of some files."""
        wanted = set(sources)
        return [a for a in self.everything if any(file.source in wanted for file in a.files)]

    def places_of(self, analysis: Analysis, name: Span) -> tuple[set[Span], list[Analysis]]:
        """Each place of a name, and the models that hold one. Each model may add further files."""
        places, models = analysis.names.same_as(name), [analysis]
        while more := [a for a in self.reaching(p.source for p in places) if a not in models]:
            models += more
            places = names_of(models).same_as(name)
        return places, models


def _models_by_folder(root: Path) -> Iterator[list[Path]]:
    for folder, inner, files in os.walk(root):
        inner[:] = sorted(n for n in inner if not n.startswith(".") and n not in _NOT_SEARCHED)
        yield [Path(folder, name) for name in sorted(files) if name.lower().endswith(".pen")]
