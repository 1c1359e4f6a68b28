"""What a report's template asks of a model. Each of its formulas joins a scenario as a measure."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product

from pdsl.analysis.figures import Figure, presented, require_single, shaped, with_labels
from pdsl.analysis.study import OWN, as_written, naming
from pdsl.diagnostics import Diagnostic, PdslError, did_you_mean, error
from pdsl.ir.program import Program
from pdsl.runtime.results import Outcome, Series
from pdsl.structs import dataclass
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

    @property
    def names_a_day(self) -> bool:
        dates = [node.year for node in tree.walk(self.node) if isinstance(node, tree.At)]
        return bool(dates) and all(isinstance(date, tree.Date) for date in dates)

    def short_step(self, program: Program) -> str | None:
        """The month or quarter, if the formula takes the flow of a single one."""
        return program.clock.period_name if _reads_a_flow(self.node, program) else None


def _reads_a_flow(node: tree.Expression, program: Program) -> bool:
    """Whether it does so outside any total over time."""
    parts = list(tree.walk(node))
    totals = (
        part
        for part in parts
        if isinstance(part, tree.Argument) and any(o.dimension.text == "year" for o in part.over)
    )
    summed = {id(inner) for total in totals for inner in tree.walk(total)}
    names = (part.text for part in parts if isinstance(part, tree.Name) and id(part) not in summed)
    return any(name in program.declared and program.declared[name].role == "flow" for name in names)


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
            if (step := request.short_step(program)) and not request.names_a_day:
                message = f"`{request.text}` takes the flow of one {step}, and not of a year"
                remedy = "For a year's, write as in `sum(x over year where year == 2030)`. "
                remedy += f"For one {step}'s, name its day, as in `x at 2030-01-01`."
                yield Diagnostic("N809", message, request.node.span, remedy)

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
            own, program = _joined(own, partial(lower, scenario))
        figures[scenario] = dict(zip(nodes, own, strict=True))
        programs.append(program)
    plan = replace(plan, programs=tuple(programs), figures=figures)
    for request, program in plan._single_figures():
        figure = replace(plan.figure(request), node=request.node)
        require_single(figure, program, "Or start the placeholder with `chart` or `table`.")
    return plan


def _joined(
    figures: Sequence[Figure], lower: Callable[[Sequence[tree.Statement]], Program]
) -> tuple[list[Figure], Program]:
    """The figures and their program. Few hold labels, so that is asked only when one does."""
    try:
        return shaped(figures, lower)
    except PdslError as fault:
        if not any(diagnostic.code == "E403" for diagnostic in fault.diagnostics):
            raise
    program = lower([])
    return shaped([with_labels(figure, program) for figure in figures], lower)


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
