"""Takes one scenario through the stages, from its layers to a checked and scheduled program."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import field, replace

from pdsl.data import Provenance
from pdsl.diagnostics import Diagnostic, sort_out
from pdsl.ir.graph import Quantities, cells_folded, needed_by, rewrite
from pdsl.ir.nodes import Across, Expr, Ref
from pdsl.ir.passes import ANALYSES, REWRITES, run_passes
from pdsl.ir.program import Declared, Origin, Program
from pdsl.ir.sizes import Extent
from pdsl.ir.verifier import verify
from pdsl.semantics import limits
from pdsl.semantics.builtins import BUILT_INS
from pdsl.semantics.check.elapsed import warn_of_elapsed_time
from pdsl.semantics.check.functions import check_names, check_recursion
from pdsl.semantics.check.rates import warn_of_yearly_rates
from pdsl.semantics.check.slips import warn_of_definitions
from pdsl.semantics.check.time import check_looking_ahead, clock_of
from pdsl.semantics.check.units import check_units, stated_units
from pdsl.semantics.emit.equations import row_of
from pdsl.semantics.emit.files import Places, Replacements
from pdsl.semantics.emit.values import invalid_at
from pdsl.semantics.findings import Findings
from pdsl.semantics.lower.declared import declared_quantity, declared_rule, declared_stock
from pdsl.semantics.lower.expressions import TooLarge
from pdsl.semantics.lower.rules import describe_rule
from pdsl.semantics.lower.statements import Assumptions, Statements
from pdsl.semantics.lower.yearly import by_year, model_years
from pdsl.semantics.resolve import terms
from pdsl.semantics.resolve.headings import outputs_of, topmost
from pdsl.semantics.resolve.layers import BASE, Layer, Lineage
from pdsl.semantics.resolve.model import ResolvedModel, resolve
from pdsl.semantics.resolve.sharing import warn_of_unchanged_copies
from pdsl.semantics.resolve.symbols import Scope, Symbol
from pdsl.semantics.resolve.workspace import Workspace
from pdsl.structs import dataclass
from pdsl.syntax import tree

DEFAULT_PATHS = 10_000
DEFAULT_SEED = 1


@dataclass
class Lowered:
    """The outcome of lowering a scenario. With errors it has no `program`, but all else it can.

    `replaced` holds the keys of the replacements that were used. `written` holds the equations
    before the rewrites, and `pinned` those whose values were built into the program's structure.
    """

    model: ResolvedModel
    program: Program | None = None
    diagnostics: tuple[Diagnostic, ...] = ()
    declared: dict[str, Declared] = field(default_factory=dict)
    readings: tuple[Provenance, ...] = ()
    places: Places = field(default_factory=dict)
    replaced: frozenset[str] = frozenset()
    written: Quantities = field(default_factory=dict)
    pinned: frozenset[str] = frozenset()

    @property
    def scope(self) -> Scope:
        return self.model.scope


@limits.deep_recursion()
def lower(
    workspace: Workspace,
    lineage: Lineage,
    layers: Sequence[Layer],
    scenario: str = BASE,
    replacements: Replacements | None = None,
) -> Lowered:
    """It raises nothing: the errors are in the result."""
    before = Findings()
    model = resolve(workspace, lineage, layers, BUILT_INS, before)
    check_recursion(model.functions, before)
    lowered, assumed, is_settled = Lowered(model), Assumptions(), False
    while not is_settled:
        findings, is_settled = before.copy(), True
        try:
            with findings.catching():
                clock = clock_of(model.scope, findings)
                statements = Statements(
                    model, clock, workspace, replacements or {}, assumed, findings
                )
                if is_settled := statements.lower():
                    _Assembler(statements, lowered).assemble(lineage, scenario)
        except TooLarge:
            is_settled = True
    lowered.diagnostics, accepted = sort_out(findings.in_order(), model.acceptances)
    if findings.failures:
        lowered.program = None
    elif lowered.program:
        lowered.program = replace(lowered.program, notes=lowered.diagnostics, accepted=accepted)
        if os.environ.get("PDSL_DEBUG"):
            verify(lowered.program)
    return lowered


class _Assembler:
    """It checks a scenario's equations, and makes the program of them."""

    def __init__(self, statements: Statements, lowered: Lowered) -> None:
        self.statements = statements
        self.lowered = lowered
        self.model = lowered.model
        self.root = statements.root
        self.findings = self.root.findings
        self.equations = self.root.equations

    def assemble(self, lineage: Lineage, scenario: str) -> None:
        model, equations, findings = self.model, self.equations, self.findings
        statements, lowered = self.statements, self.lowered
        check_names(model, self.root.dimensions, findings)
        warn_of_definitions(statements.in_force, findings)
        warn_of_unchanged_copies(statements.in_force, findings)
        self._declare()
        in_force = [r for r in model.rules if not r.dropped and row_of(r) in equations.quantities]
        rules = tuple(describe_rule(rule, equations) for rule in in_force)
        paths = self._setting("paths", DEFAULT_PATHS, 1, limits.PATHS)
        seed = self._setting("seed", DEFAULT_SEED, 0, limits.SEED)
        files = statements.files
        files.warn_of_unread_columns()
        lowered.readings, lowered.places = tuple(files.readings), files.places
        lowered.replaced = frozenset(files.replaced)
        outputs = self._outputs()
        yearly = self._by_year(outputs)
        quantities = self._after_passes()
        for name in list(yearly):
            if lowered.declared[name].role == "measure" and not quantities[name].timed:
                del lowered.declared[yearly.pop(name)]
        outputs = {yearly.get(name, name): display for name, display in outputs.items()}
        quantities, order = self.root.constants.scheduler.schedule(quantities)
        lowered.pinned = frozenset(self.root.constants.pinned)
        for name, declared in lowered.declared.items():
            if declared.sample and quantities[name].per_path:
                lowered.declared[name] = replace(declared, sample=None)
        self._warn_of_idle_settings(quantities, outputs)
        title = topmost(model.scope, findings, "model")
        heading = lineage.scenarios().get(scenario) or title
        lowered.program = Program(
            title=title.text if isinstance(title, tree.Title) else lineage.files[-1].source.name,
            scenario=scenario,
            description=heading.description if heading else "",
            clock=equations.clock,
            paths=paths,
            seed=seed,
            quantities=quantities,
            inputs=equations.inputs,
            schedule=order,
            declared=lowered.declared,
            outputs=outputs,
            stocks=tuple(declared_stock(s) for s in model.symbols if s.keyword == "stock"),
            rules=rules,
            expectations=tuple(statements.expectations),
            parts=findings.parts,
            dials=self._dials(),
            cautions=tuple(equations.cautions),
            requirements=tuple(equations.requirements),
            acceptances=model.acceptances,
        )

    def _declare(self) -> None:
        for symbol in self.model.named:
            if symbol.name in self.equations.quantities:
                with self.findings.catching(symbol.scope.name):
                    if isinstance(symbol, Symbol):
                        in_force = [d for layer in self.statements.in_force[symbol] for d in layer]
                        declared = declared_quantity(symbol, in_force, self.root)
                    else:
                        declared = declared_rule(symbol, self.root)
                    self.lowered.declared[symbol.name] = declared

    def _setting(self, keyword: str, default: int, least: int, most: int) -> int:
        line = topmost(self.model.scope, self.findings, keyword)
        with self.findings.catching():
            if line is not None:
                context = self.root.start(self.model.scope, Origin())
                value = context.whole_number(self.model.settings[id(line)], f"`{keyword}`", least)
                limits.refuse_above(most, value, f"`{keyword}`", line.span)
                return value
        return default

    def _outputs(self) -> dict[str, str | None]:
        """Check the units, and return each reported name with its display."""
        declared = self.lowered.declared
        model, equations = self.model, self.equations
        stated = stated_units(model.symbols, self.root.kinds)
        units = check_units(stated, equations.quantities, self.findings)
        warn_of_yearly_rates(equations.quantities, units, stated, equations.clock, self.findings)
        for name in declared.keys() & units.keys():
            if str(units[name]) != "1" and declared[name].kind != "date":
                declared[name] = replace(declared[name], unit=str(units[name]))
        displays = {}
        for name, output in outputs_of(self.model).items():
            displays[name] = display = output.statement.display if output else None
            if output and display in ("%", "bp") and name in declared and declared[name].unit:
                message = (
                    f"`as {display}` needs a pure number, and `{name}` is in {declared[name].unit}"
                )
                remedy = "Report it on an `output` line of its own."
                self.findings.add([Diagnostic("E405", message, output.mention.span, remedy)])
        return displays

    def _by_year(self, outputs: Mapping[str, object]) -> dict[str, str]:
        """Make the figures of each name that is reported `by year`, and return their names."""
        asked = [each for each in self.model.outputs if each.statement.by_year]
        for output in asked[:1]:
            with self.findings.catching():
                self.root.dimensions.require_time(output.statement.span)
        declared, names = self.lowered.declared, {}
        if asked and self.equations.clock.period_name:
            years = model_years(self.equations)
            for name in sorted(
                {each.symbol.name for each in asked} & outputs.keys() & declared.keys()
            ):
                yearly = by_year(declared[name], years, self.equations)
                declared[yearly.name], names[name] = yearly, yearly.name
        return names

    def _after_passes(self) -> Quantities:
        """The equations as the engines take them, with the checks that need to know what moves."""
        equations, findings = self.equations, self.findings
        made = equations.quantities
        quantities = run_passes(_without_gaps(made) if findings.failures else dict(made), ANALYSES)
        for quantity in quantities.values():
            terms = cells_folded(quantity.body) if quantity.body else 0
            work, cause = quantity.size * terms, f"{Extent.of(quantity)}, of {terms:,} terms each"
            limits.refuse_above(limits.WORK, work, "terms of one quantity", quantity.span, cause)
        check_looking_ahead(quantities, findings)
        warn_of_elapsed_time(quantities, equations.inputs, equations.clock, findings)
        self.statements.calls.warn_of_moving_arguments(quantities)
        self.lowered.written = dict(quantities)
        return run_passes(quantities, REWRITES)

    def _dials(self) -> dict[str, str]:
        """The table that holds each name's one number, unless the structure depends on it."""
        tables = {
            quantity.owner: name
            for name, quantity in self.equations.quantities.items()
            if quantity.role == "figures" and name not in self.root.constants.pinned
        }
        return {
            symbol.name: tables[symbol.name]
            for symbol, ((first, *others), *layers) in self.statements.in_force.items()
            if symbol.name in tables
            and isinstance(first.value, terms.Number)
            and not (others or layers)
        }

    def _warn_of_idle_settings(self, quantities: Quantities, outputs: Mapping[str, object]) -> None:
        command = self.model.scope.layers[-1]
        settings = [s for s in command.statements if isinstance(s, tree.Set)]
        if settings and not self.findings.failures:
            expected = (each.holds for each in self.statements.expectations)
            watched = (each.holds for each in self.equations.cautions)
            results = [*outputs, *watched, *map(row_of, self.model.rules), *expected]
            reached = needed_by(results, quantities) | self.root.constants.pinned
            for setting in settings:
                name = tree.target_name(setting.target)
                if name.text in quantities and name.text not in reached:
                    message = f"`{name.text}` is set, and no result depends on it"
                    remedy = "Check the name, or add what it does change with `--show`."
                    self.findings.add([Diagnostic("W201", message, name.span, remedy)])


def _without_gaps(made: Quantities) -> Quantities:
    """Stand in for what an error left unmade, so that the other checks can go on."""

    def mend(node: Expr, _: Expr) -> Expr:
        if isinstance(node, Across) and not all(isinstance(part, Ref) for part in node.children()):
            return invalid_at(node.span)
        return node if not isinstance(node, Ref) or node.name in made else invalid_at(node.span)

    return {
        name: replace(quantity, body=rewrite(quantity.body, mend)) if quantity.body else quantity
        for name, quantity in made.items()
    }
