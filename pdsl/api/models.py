"""Loading, checking, running and testing a model."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from pdsl import semantics
from pdsl.api.jobs import Job, Progress
from pdsl.api.questions import Questions
from pdsl.api.results import Results
from pdsl.api.settings import Data, Settings, listed, replacements, setting_texts
from pdsl.data.request import Provenance
from pdsl.diagnostics import Diagnostic, PdslError, Source, refuse_warnings
from pdsl.runtime.results import DEFAULT_PERCENTILES, Options, Verdict
from pdsl.semantics import BASE
from pdsl.structs import dataclass
from pdsl.syntax import read_source

if TYPE_CHECKING:
    from pdsl.export import Exported


def load(file: str | PathLike[str]) -> Model:
    """The model in a file, or the standard library's model of that name."""
    return Model(semantics.Model.open(Path(file)))


def loads(text: str) -> Model:
    """A model from its text. The files that it names are looked for in the working folder."""
    return Model(semantics.Model.of_text(text))


def read_template(file: str | PathLike[str] | None) -> Source | None:
    """A report's template, from a file or else from the standard library."""
    if file is None:
        return None
    return read_source(semantics.find_file(str(Path(file))), str(file))


@dataclass(frozen=True)
class Model(Questions):
    """A fault in the model, its data or its run raises `PdslError`."""

    core: semantics.Model

    @property
    def scenarios(self) -> list[str]:
        return self.core.scenarios

    @property
    def readings(self) -> tuple[Provenance, ...]:
        """The data files that have been read so far, and what each was taken for."""
        return tuple(self.core.readings)

    def check(
        self, *, set: Settings | None = None, data: Data | None = None, strict: bool = False
    ) -> tuple[Diagnostic, ...]:
        """Check every scenario without running it, and return the warnings and notes."""
        found = self.core.check(
            semantics.command_layer(setting_texts(set, self.core)), replacements(data)
        )
        if any(diagnostic.is_error for diagnostic in found):
            raise PdslError(*found)
        if strict:
            refuse_warnings(found)
        return found

    def run(
        self,
        scenario: str | Iterable[str] | None = None,
        *,
        set: Settings | None = None,
        data: Data | None = None,
        show: str | Iterable[str] | None = None,
        paths: int | None = None,
        seed: int | None = None,
        percentiles: Sequence[float] = DEFAULT_PERCENTILES,
        threads: int | None = None,
        engine: Literal["kernel", "reference"] = "kernel",
        cluster: str | None = None,
        progress: Progress | None = None,
        strict: bool = False,
        report: str | PathLike[str] | None = None,
    ) -> Results:
        """Run `base`, or the scenarios named. The arguments are those of `pdsl run`."""
        options = Options(
            setting_texts(set, self.core),
            listed(show),
            paths,
            seed,
            tuple(percentiles),
            engine,
            threads,
            cluster,
            strict=strict,
        )
        return self.prepare(listed(scenario), options, data, read_template(report)).run(progress)

    def export(
        self,
        file: str | PathLike[str],
        scenario: str | None = None,
        *,
        path: int | None = None,
        members: str | int | Iterable[str | int] = (),
        only: str | Iterable[str] | None = None,
        set: Settings | None = None,
        data: Data | None = None,
        paths: int | None = None,
        seed: int | None = None,
        threads: int | None = None,
        engine: Literal["kernel", "reference"] = "kernel",
        cluster: str | None = None,
        progress: Progress | None = None,
        strict: bool = False,
    ) -> Exported:
        """Write a workbook of live formulas. The arguments are those of `pdsl export`."""
        from pdsl.analysis.study import Study
        from pdsl.export import export

        settings, files = setting_texts(set, self.core), replacements(data)
        options = Options(
            settings,
            (),
            paths,
            seed,
            engine=engine,
            threads=threads,
            cluster=cluster,
            strict=strict,
        )
        chosen = [members] if isinstance(members, str | int) else members
        with Job(self.core, (), options, {}).simulator() as simulator:
            study = Study(self.core, options, files, simulator, progress or (lambda *_: None))
            return export(
                study, Path(file), scenario or BASE, path, [*map(str, chosen)], listed(only)
            )

    def prepare(
        self,
        scenarios: Sequence[str],
        options: Options,
        data: Data | None = None,
        template: Source | None = None,
    ) -> Job:
        """Lower the scenarios, so that every error but the run's own has been raised."""
        command = semantics.command_layer(options.set, options.show)
        files = replacements(data)
        programs = self.core.programs(scenarios or [BASE], command, files)
        named = {name: str(origin) for name, origin in files.items() if isinstance(origin, Path)}
        job = Job(self.core, tuple(programs), options, named)
        if template is not None:
            from pdsl.api.reports import with_report

            job = with_report(job, template, command, files)
        if options.strict:
            refuse_warnings(job.notes)
        return job

    def test(
        self, options: Options | None = None, progress: Progress | None = None
    ) -> dict[str, tuple[Verdict, ...]]:
        """Run every scenario, and return what became of its `expect` lines."""
        return self.prepare(self.scenarios, options or Options()).test(progress)
