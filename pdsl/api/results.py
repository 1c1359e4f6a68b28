"""What a command gives back in Python."""

from __future__ import annotations

import io
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from pdsl.diagnostics import Diagnostic, did_you_mean
from pdsl.ir.program import Array
from pdsl.runtime.results import Outcome, Run, Series

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

    from pdsl.api.jobs import Job
    from pdsl.report import Document
    from pdsl.report.paths import PathColumn


class Answer:
    """A document, in each form that a notebook may want. `inputs` are never overwritten."""

    def __init__(self, document: Document, inputs: Iterable[Path] = ()) -> None:
        self.document = document
        self.inputs = tuple(inputs)

    def to_frame(self) -> DataFrame:
        """The long table that `--format csv` prints."""
        return self.document.table.to_frame()

    def plot(self) -> Figure:
        from pdsl.report import to_figure

        return to_figure(self.document)

    def to_html(self) -> str:
        from pdsl.report import to_html

        return to_html(self._in_detail())

    def save(self, file: str | PathLike[str]) -> None:
        """Write a file of the kind that its ending names, as `--out` does."""
        from pdsl.report import check_destination, needs_details, save

        path = Path(file)
        check_destination(path, self.inputs)
        save(self._in_detail() if needs_details(path) else self.document, path)

    def _in_detail(self) -> Document:
        return self.document

    def _repr_html_(self) -> str:
        import html

        # In a frame, so that the page's style leaves the notebook's alone.
        page = html.escape(self.to_html())
        return f'<iframe sandbox srcdoc="{page}" style="width:100%;height:720px;border:0"></iframe>'

    def __str__(self) -> str:
        from pdsl.report import show

        text = io.StringIO()
        show(self.document, "table", text)
        return text.getvalue()


class Results(Answer):
    """The results of a run. Where it has several scenarios, name the one that you mean."""

    def __init__(self, run: Run, job: Job) -> None:
        from pdsl.report import describe_run

        super().__init__(describe_run(run), job.input_paths)
        self.run = run
        self._job = job

    @property
    def notes(self) -> tuple[Diagnostic, ...]:
        """The warnings and notes of the model, and then those of the run."""
        return (*self._job.notes, *(note for each in self.run.outcomes for note in each.notes))

    def outcome(self, scenario: str | None = None) -> Outcome:
        outcomes = {outcome.scenario: outcome for outcome in self.run.outcomes}
        if scenario is None and len(outcomes) == 1:
            return self.run.outcomes[0]
        if scenario not in outcomes:
            raise KeyError(f"name one of the run's scenarios: {', '.join(outcomes)}")
        return outcomes[scenario]

    def series(self, name: str, scenario: str | None = None) -> Series:
        """A reported quantity, with an array for each of its statistics."""
        reported = _by_name(self.outcome(scenario))
        if name not in reported:
            raise KeyError(
                f"`{name}` is not reported. {did_you_mean(name, reported, 'Add it to `show`.')}"
            )
        return reported[name]

    def paths(self, name: str, scenario: str | None = None) -> Array:
        """Any declared name on every path, shaped (paths, [steps], *dimensions)."""
        return self._columns([name], scenario)[0][2]

    def save_paths(self, file: str | PathLike[str], scenario: str | None = None) -> None:
        """Write every path of what is reported, as `--export-paths` does."""
        from pdsl.report import check_paths_destination, save_paths

        check_paths_destination(Path(file), self.inputs)
        outcome = self.outcome(scenario)
        reported = {n: s for n, s in _by_name(outcome).items() if n in outcome.program.declared}
        differing = [name for name, series in reported.items() if series.per_path]
        columns = self._columns(differing or list(reported), scenario)
        save_paths(Path(file), outcome.program.clock, columns)

    def _columns(self, names: list[str], scenario: str | None) -> list[PathColumn]:
        from pdsl.runtime.outcomes import is_timed, paths_of, simulate
        from pdsl.runtime.simulation import Need

        program = self.outcome(scenario).program
        for name in names:
            if name not in program.declared:
                raise KeyError(f"`{name}` is not declared. {did_you_mean(name, program.declared)}")
        needs = dict.fromkeys(names, Need(central=True))
        with self._job.simulator() as simulator:
            simulation = simulate(program, needs, self.run.options, simulator)
            return [
                (declared, is_timed(declared, program), *paths_of(declared.name, simulation))
                for declared in (program.declared[name] for name in names)
            ]

    def _in_detail(self) -> Document:
        return self.document if self.run.options.details else self._detailed

    @cached_property
    def _detailed(self) -> Document:
        return replace(self._job, options=replace(self.run.options, details=True)).run().document


def _by_name(outcome: Outcome) -> dict[str, Series]:
    """What is reported, under the model's own names, whether by step or by year."""
    return {(s.declared.by_year_of or s.declared).name: s for s in outcome.series.values()}
