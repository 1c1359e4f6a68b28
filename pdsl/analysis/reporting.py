"""What a report's template asks of a model. Each of its formulas joins a scenario as a measure."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

from pdsl.analysis.figures import Figure, presented, require_single, shaped
from pdsl.analysis.study import OWN, as_written, naming
from pdsl.diagnostics import Diagnostic, did_you_mean, error
from pdsl.ir.program import Program
from pdsl.runtime.results import Outcome, Series
from pdsl.syntax import tree
from pdsl.syntax.template import Formula, Placeholder, Template

Lower = Callable[[str, Sequence[tree.Statement]], Program]
"""Lowers a scenario with some more statements."""


@dataclass(frozen=True)
class Request:
    """One formula of a placeholder, in one scenario, and at one of a table's dates."""

    scenario: str
    formula: Formula
    date: tree.Expression | None = None

    @property
    def node(self) -> tree.Expression:
        node = self.formula.node
        return tree.At(node.span.to(self.date.span), node, self.date) if self.date else node

    @property
    def text(self) -> str:
        node = self.formula.node
        text = " ".join(node.span.text.split())
        if self.date is None:
            return text
        is_loose = isinstance(node, tree.Chain | tree.Conditional | tree.Unary)
        return f"{f'({text})' if is_loose else text} at {self.date.span.text}"


@dataclass(frozen=True)
class Plan:
    """`given` are the scenarios of a placeholder that names none. `figures` are by their text."""

    template: Template
    given: tuple[str, ...]
    programs: tuple[Program, ...]
    figures: Mapping[str, Mapping[str, Figure]]

    def scenarios_of(self, placeholder: Placeholder) -> Sequence[str]:
        return [name.text for name in placeholder.scenarios] or self.given

    def requests(self, placeholder: Placeholder) -> list[Request]:
        asked = (placeholder.formulas, self.scenarios_of(placeholder), placeholder.dates or [None])
        return [Request(scenario, formula, date) for formula, scenario, date in product(*asked)]

    def figure(self, request: Request) -> Figure:
        return self.figures[request.scenario][request.text]

    def series(self, request: Request, outcome: Outcome) -> Series:
        """A request's results, displayed like the name that they are taken from."""
        figure = self.figure(request)
        return _under(request.text, figure, outcome)

    def recorded(self, outcome: Outcome) -> Outcome:
        """An outcome with each of the template's figures under its own text."""
        program = as_written(outcome.program)
        series = {name: each for name, each in outcome.series.items() if name in program.outputs}
        taken = {(each.declared.by_year_of or each.declared).name for each in series.values()}
        for text, figure in self.figures[outcome.scenario].items():
            if text not in taken:
                series[text] = _under(text, figure, outcome)
        return replace(outcome, program=program, series=series)

    def notes(self) -> Iterator[Diagnostic]:
        yield from self.template.warnings
        for request, program in self._single_figures():
            name = self.figure(request).name
            if program.quantities[name].per_path and not program.declared[name].is_condition:
                message = f"`{request.text}` differs between paths, so its mean is taken"
                remedy = f"Say which figure is meant, as in `expected({request.text})`, "
                remedy += "`central(…)` or `percentile(…, 5%)`."
                yield Diagnostic("N701", message, request.node.span, remedy)

    def _single_figures(self) -> Iterator[tuple[Request, Program]]:
        programs = {program.scenario: program for program in self.programs}
        for placeholder in self.template.placeholders:
            for request in self.requests(placeholder) if placeholder.kind == "figure" else ():
                yield request, programs[request.scenario]


def _under(text: str, figure: Figure, outcome: Outcome) -> Series:
    series = presented(figure, outcome.series[figure.name], outcome.program)
    return replace(series, declared=replace(series.declared, name=text))


def plan_report(
    template: Template, given: Sequence[str], known: Sequence[str], lower: Lower
) -> Plan:
    """`known` are the model's scenarios. It raises every mistake that needs no run."""
    plan = Plan(template, tuple(given), (), {})
    wanted: dict[str, dict[str, tree.Expression]] = {scenario: {} for scenario in given}
    for placeholder in template.placeholders:
        _check_scenarios(placeholder, given, known)
        wanted |= {name: {} for name in plan.scenarios_of(placeholder) if name not in wanted}
        for request in plan.requests(placeholder):
            wanted[request.scenario].setdefault(request.text, request.node)
    programs, figures = [], {}
    for scenario, nodes in wanted.items():
        # The spaces make each name a new one.
        own = [
            Figure(f"{OWN}report, line {node.span.line}{' ' * number}", node)
            for number, node in enumerate(nodes.values())
        ]
        with naming(scenario):
            own, program = shaped(own, partial(lower, scenario))
        figures[scenario] = dict(zip(nodes, own, strict=True))
        programs.append(program)
    plan = replace(plan, programs=tuple(programs), figures=figures)
    for request, program in plan._single_figures():
        figure = replace(plan.figure(request), node=request.node)
        require_single(figure, program, "Or start the placeholder with `chart` or `table`.")
    return plan


def _check_scenarios(placeholder: Placeholder, given: Sequence[str], known: Sequence[str]) -> None:
    for name in placeholder.scenarios:
        if name.text not in known:
            listed = f"The model's scenarios are: {', '.join(known)}."
            remedy = did_you_mean(name.text, known, listed)
            raise error("E208", f"there is no scenario `{name.text}`", name.span, remedy)
    if placeholder.kind == "figure" and not placeholder.scenarios and len(given) > 1:
        message = f"this figure could be that of `{given[0]}` or of `{given[1]}`"
        remedy = f"End it with `in {given[0]}`, or give one `--scenario`."
        raise error("E703", message, placeholder.span, remedy)
