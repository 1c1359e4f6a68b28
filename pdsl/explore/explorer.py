"""What the page shows for a scenario and the positions of its sliders."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, field
from pathlib import Path
from typing import Any

from pdsl.api.settings import replacements
from pdsl.diagnostics import Diagnostic, PdslError, refuse_warnings, render
from pdsl.explore.controls import Control, Slider, controls_of
from pdsl.explore.watching import Watch, files_of
from pdsl.explore.writing import Json, curves_of, sections_of
from pdsl.ir.program import Program
from pdsl.report import Document, describe_run
from pdsl.report.document import Curves
from pdsl.runtime.outcomes import run_program
from pdsl.runtime.results import Options, Run
from pdsl.runtime.simulation import Simulator
from pdsl.runtime.statistics.records import Progress
from pdsl.semantics import BASE, Model, command_layer, distinct, with_values
from pdsl.structs import dataclass
from pdsl.syntax import tree

_MOST_SHOWN = 20


class Refused(Exception):
    """A request that the page itself would never make."""


@dataclass
class _Scenario:
    """`start` holds the charts before any slider moved. `reshaped` is the last program that had
    to be lowered again, with the settings that called for it."""

    program: Program
    controls: tuple[Control, ...]
    start: Mapping[str, Curves] | None = None
    reshaped: dict[tuple[str, ...], Program] = field(default_factory=dict)


class Explorer:
    """One model, which is read again when it has been saved. Only one thread may call it."""

    def __init__(
        self, file: str, options: Options, data: Mapping[str, str], simulator: Simulator
    ) -> None:
        self.file, self.options, self.data, self.simulator = file, options, data, simulator
        self._command = command_layer(options.set)
        self._replacements = replacements(data)
        self._model: Model | None = Model.open(file)
        self._scenarios: dict[str, _Scenario] = {}
        self._loads = 0
        given = [path for path in self._replacements.values() if isinstance(path, Path)]
        self._watch = Watch([*files_of(self._model), *given])

    @property
    def version(self) -> int:
        """It rises as soon as a file is saved. Any thread may read it."""
        return self._loads + self._watch.has_changed()

    def controls(self, scenario: str) -> Json:
        """The sliders of a scenario, or of `base` if the model no longer has that one."""
        if self._watch.has_changed():
            self._watch, self._loads = Watch(self._watch.paths), self._loads + 1
            self._model, self._scenarios = None, {}
        answer: Json = {"version": self._loads, "title": self.file, "scenario": scenario}
        try:
            model = self._opened()
            answer["scenarios"] = model.scenarios
            # A scenario may be missing only because its line has a mistake.
            is_sound = not any(found.is_error for found in model.lineage.diagnostics)
            if scenario not in model.scenarios and is_sound:
                answer["scenario"] = scenario = BASE
            chosen = self._scenario(scenario)
        except PdslError as fault:
            return answer | {"errors": _texts(fault.diagnostics)}
        finally:
            self._watch.add(files_of(self._model) if self._model else ())
        controls = [asdict(control) for control in chosen.controls]
        return answer | {"title": chosen.program.title, "controls": controls}

    def redraw(
        self, scenario: str, values: Mapping[str, Any], progress: Progress | None = None
    ) -> Json:
        """All that a move of a slider costs the server. `values` holds the sliders that moved."""
        try:
            if scenario not in self._opened().scenarios:
                raise Refused("the model has no such scenario")
            chosen = self._scenario(scenario)
            moved = _checked(values, chosen.controls)
            if chosen.start is None and moved:
                chosen.start = self._start_of(chosen.program, progress)
            document = self._run(self._program(scenario, moved), progress)
        except PdslError as fault:
            return {"errors": _texts(fault.diagnostics)}
        sections = document.in_full()
        if not moved:
            chosen.start = curves_of(sections)
        assert document.run is not None and chosen.start is not None
        (outcome,) = document.run.outcomes
        return {
            "subtitle": document.subtitle,
            "notes": _texts([*chosen.program.notes, *outcome.notes]),
            "sections": sections_of(sections, chosen.start if moved else {}),
            "block": self._block(scenario, moved),
        }

    def _opened(self) -> Model:
        self._model = self._model or Model.open(self.file)
        return self._model

    def _scenario(self, name: str) -> _Scenario:
        if name not in self._scenarios:
            model = self._opened()
            program = model.program(name, self._command, self._replacements)
            scope = model.resolve(model.layers(name, self._command)).scope
            self._scenarios[name] = _Scenario(program, tuple(controls_of(program, scope)))
        return self._scenarios[name]

    def _program(self, scenario: str, moved: Mapping[Slider, float]) -> Program:
        chosen = self._scenarios[scenario]
        program = chosen.program
        dialled = {s.target: value for s, value in moved.items() if s.target in program.dials}
        others = {s: value for s, value in moved.items() if s.target not in dialled}
        if others:
            settings = self._settings(others)
            if settings not in chosen.reshaped:
                command = command_layer(settings)
                chosen.reshaped = {
                    settings: self._opened().program(scenario, command, self._replacements)
                }
            program = chosen.reshaped[settings]
        if not dialled.keys() <= program.dials.keys():
            command = command_layer(self._settings(moved))
            return self._opened().program(scenario, command, self._replacements)
        return with_values(program, dialled)

    def _run(self, program: Program, progress: Progress | None) -> Document:
        outcome = run_program(program, self.options, self.simulator, progress)
        if self.options.strict:
            refuse_warnings([*program.notes, *outcome.notes])
        sources = self._opened().sources
        return describe_run(Run((outcome,), self.options, sources, data=self.data))

    def _start_of(self, program: Program, progress: Progress | None) -> Mapping[str, Curves]:
        try:
            return curves_of(self._run(program, progress).in_full())
        except PdslError:
            # The sliders may be what mends the fault.
            return {}

    def _settings(self, moved: Mapping[Slider, float]) -> tuple[str, ...]:
        """The command line's settings, less those that a slider replaces, and the sliders'."""
        targets = {slider.target for slider in moved}
        kept = [
            setting.span.text
            for setting in self._command
            if isinstance(setting, tree.Set) and setting.target.span.text not in targets
        ]
        return (*kept, *(slider.setting(value) for slider, value in moved.items()))

    def _block(self, scenario: str, moved: Mapping[Slider, float]) -> str:
        """A scenario that gives the same numbers, when it is pasted into the model."""
        taken = self._opened().scenarios
        names = ("explored", *(f"explored_{number}" for number in range(2, len(taken) + 2)))
        heading = f"scenario {next(name for name in names if name not in taken)}"
        heading += "" if scenario == BASE else f" extends {scenario}"
        lines = [f"set {text}".replace("\n", "\n        ") for text in self._settings(moved)]
        for word, number in (("paths", self.options.paths), ("seed", self.options.seed)):
            lines += [] if number is None else [f"{word} {number}"]
        comments = [f"# Run it with --data {name}={file}\n" for name, file in self.data.items()]
        body = "".join(f"\n    {line}" for line in lines)
        return f"{''.join(comments)}{heading}{':' if lines else ''}{body}\n"


def _checked(values: Mapping[str, Any], controls: Iterable[Control]) -> dict[Slider, float]:
    sliders = {slider.target: slider for control in controls for slider in control.sliders}
    if not values.keys() <= sliders.keys():
        raise Refused("only a parameter with a slider can be set")
    try:
        if all(type(value) in (int, float) and math.isfinite(value) for value in values.values()):
            return {s: float(values[target]) for target, s in sliders.items() if target in values}
    except OverflowError:
        pass
    raise Refused("a parameter takes a finite number")


def _texts(diagnostics: Iterable[Diagnostic]) -> list[str]:
    return [render(diagnostic) for diagnostic in distinct(diagnostics)[:_MOST_SHOWN]]
