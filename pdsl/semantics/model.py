"""The driver: a model's files, and the programs that its scenarios lower to."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from pdsl.data import Provenance
from pdsl.diagnostics import Diagnostic, PdslError, Source, Span, did_you_mean, error, sort_out
from pdsl.ir.breaches import breach_of, requirement_behind
from pdsl.ir.graph import needed_by
from pdsl.ir.program import Program, quantities_in
from pdsl.ir.stages import assumptions_of, restrict
from pdsl.ir.wording import part_trail
from pdsl.reference.faults import first_fault
from pdsl.reference.replay import Replay
from pdsl.semantics import limits
from pdsl.semantics.builtins import BUILT_INS
from pdsl.semantics.emit.files import Replacements
from pdsl.semantics.findings import Findings
from pdsl.semantics.lower.program import Lowered, lower
from pdsl.semantics.resolve.layers import BASE, Layer, layers_of, lineage_of
from pdsl.semantics.resolve.model import ResolvedModel, resolve
from pdsl.semantics.resolve.workspace import Workspace, find_file, is_in_library
from pdsl.syntax import parse, parse_expression, parse_setting, tree


class Model:
    """A model file with those that it names. Each is read once, so an edit needs a new `Model`."""

    def __init__(self, file: tree.File, workspace: Workspace) -> None:
        self.file = file
        self.workspace = workspace
        self.lineage = lineage_of(workspace, file)
        self.readings: dict[Provenance, None] = {}

    @staticmethod
    def open(name: str | Path, texts: Mapping[Path, str] | None = None) -> "Model":
        """The file of that name, or else the library's. `texts` stand in for unsaved files."""
        workspace = Workspace(texts)
        path = Path(name) if Path(name).resolve() in workspace.texts else find_file(str(name))
        return Model(workspace.open(path, str(name)), workspace)

    @staticmethod
    def of_text(text: str, name: str = "model.pen") -> "Model":
        """A model that is in no file. The files that it names are in the working folder."""
        return Model(parse(Source(name, text.replace("\r\n", "\n"))), Workspace())

    @property
    def is_from_library(self) -> bool:
        path = self.file.source.path
        return path is not None and is_in_library(path) and path != Path(self.file.source.name)

    @property
    def scenarios(self) -> list[str]:
        return list(dict.fromkeys([BASE, *self.lineage.scenarios()]))

    @property
    def sources(self) -> tuple[Source, ...]:
        """The files that have been read so far, this one first."""
        files = (self.file, *self.workspace.parsed.values())
        return tuple(dict.fromkeys(file.source for file in files))

    @property
    def input_paths(self) -> list[Path]:
        data = [Path(reading.file) for reading in self.readings]
        return [source.path for source in self.sources if source.path] + data

    def layers(self, scenario: str = BASE, command: Sequence[tree.Statement] = ()) -> list[Layer]:
        try:
            return layers_of(self.lineage, scenario, command)
        except PdslError as fault:
            # A scenario may be missing only because its line has a mistake.
            raise PdslError(*self.lineage.diagnostics, *fault.diagnostics) from None

    def resolve(self, layers: Sequence[Layer]) -> ResolvedModel:
        """What each name means in some layers, as far as mistakes allow. No data are read."""
        with limits.deep_recursion():
            return resolve(self.workspace, self.lineage, layers, BUILT_INS, Findings())

    def lower(
        self, layers: Sequence[Layer], scenario: str = BASE, data: Replacements | None = None
    ) -> Lowered:
        """One scenario, lowered. It raises nothing: the errors are in the result."""
        lowered = lower(self.workspace, self.lineage, layers, scenario, data)
        self.readings |= dict.fromkeys(lowered.readings)
        return lowered

    def programs(
        self,
        scenarios: Sequence[str],
        command: Sequence[tree.Statement] = (),
        data: Replacements | None = None,
    ) -> list[Program]:
        """A program for each scenario. `command` is the topmost layer, from `command_layer`."""
        lowered = [self.lower(self.layers(name, command), name, data) for name in scenarios]
        programs = [each.program for each in lowered if each.program]
        if len(programs) < len(lowered):
            raise PdslError(*distinct(d for each in lowered for d in each.diagnostics))
        for name in data or ():
            if not any(name in each.replaced for each in lowered):
                known = [name for each in lowered for name in each.declared]
                remedy = did_you_mean(name, known, "Name a `data`, a `dim` or a `random` line.")
                raise error("E216", f"`--data` names `{name}`, which reads no file", None, remedy)
        return programs

    def program(
        self,
        scenario: str = BASE,
        command: Sequence[tree.Statement] = (),
        data: Replacements | None = None,
    ) -> Program:
        return self.programs([scenario], command, data)[0]

    def check(
        self, command: Sequence[tree.Statement] = (), data: Replacements | None = None
    ) -> tuple[Diagnostic, ...]:
        """All that can be found in any scenario without running it."""
        found: list[Diagnostic] = []
        for scenario in self.scenarios:
            try:
                lowered = self.lower(self.layers(scenario, command), scenario, data)
            except PdslError as fault:
                found += fault.diagnostics
            else:
                found += lowered.diagnostics
                if program := lowered.program:
                    found += assumption_faults(program) or [
                        in_scenario(each, scenario)
                        for each in _checks_of_data(program)
                        if each not in found
                    ]
        return distinct(found)


def assumption_faults(program: Program) -> list[Diagnostic]:
    """The faults that need no run, such as a param outside its range."""
    replay = Replay(program, program.inputs)
    assumed = list(quantities_in(restrict(program.schedule, assumptions_of(program))))
    replay.work_out(quantity.name for quantity in assumed)
    faults = list(distinct(filter(None, (first_fault(replay, [quantity]) for quantity in assumed))))
    for at, fault in enumerate(faults):
        broken = requirement_behind(fault, program)
        if broken and (breach := breach_of(broken, program, replay.values)):
            faults[at] = breach.told(fault)
    return faults


def _checks_of_data(program: Program) -> list[Diagnostic]:
    """What the `require` and `warn` lines find that read nothing but params and data."""
    replay, quantities, found = Replay(program, program.inputs), program.quantities, []
    assumed = assumptions_of(program)
    checks = [quantity for quantity in quantities.values() if quantity.role == "check"]
    for caution in (*program.requirements, *program.cautions):
        behind = (quantities[name] for name in needed_by([caution.holds], quantities, assumed))
        if not caution.lists or any(each.origin.is_version or each.per_path for each in behind):
            continue
        breach = None
        with suppress(PdslError):  # What is too large for the reference engine waits for a run.
            breach = breach_of(caution, program, replay.values)
        if breach:
            part, span = quantities[caution.holds].origin.part, caution.warning.span
            own = [each for each in checks if each.span == span and each.origin.part == part]
            warning = replace(caution.warning, related=part_trail(program.parts, part))
            found.append(breach.told(first_fault(replay, own) or warning))
    return list(sort_out(found, program.acceptances)[0])


def in_scenario(diagnostic: Diagnostic, scenario: str) -> Diagnostic:
    """A diagnostic that names its scenario, unless that is the base."""
    lead = "" if scenario == BASE else f"in the scenario `{scenario}`, "
    return replace(diagnostic, message=lead + diagnostic.message)


def distinct(diagnostics: Iterable[Diagnostic]) -> tuple[Diagnostic, ...]:
    return tuple(dict.fromkeys(diagnostics))


def command_layer(set: Iterable[str] = (), show: Iterable[str] = ()) -> list[tree.Statement]:
    """The statements that `--set NAME=EXPR` and `--show NAME` stand for."""
    statements: list[tree.Statement] = []
    faults: list[Diagnostic] = []
    for option, texts in (("--set", set), ("--show", show)):
        for text in texts:
            try:
                source = Source(option, text)
                statements.append(parse_setting(source) if option == "--set" else _shown(source))
            except PdslError as fault:
                faults += fault.diagnostics
    if faults:
        raise PdslError(*faults)
    return statements


def _shown(source: Source) -> tree.Output:
    name = parse_expression(source)
    if not isinstance(name, tree.Name):
        remedy = "Give the formula a name in the model, with `let` or `measure`, and show that."
        raise error("E210", "`--show` takes one name", Span(source, 0, len(source.text)), remedy)
    return tree.Output(name.span, (name,))


def with_values(program: Program, values: Mapping[str, float]) -> Program:
    """The program with other numbers on some of its `dials`. Nothing is lowered again."""
    tables = {program.dials[name]: np.array(float(value)) for name, value in values.items()}
    return replace(program, inputs={**program.inputs, **tables})
