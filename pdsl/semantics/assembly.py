"""Lowers one scenario from its layers to a program, and checks it on the way."""

import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from pdsl.data.request import Provenance
from pdsl.diagnostics import Diagnostic
from pdsl.ir.graph import Quantities, cells_folded, needed_by, rewrite
from pdsl.ir.nodes import Across, Expr, Fault, Ref
from pdsl.ir.passes import run_passes
from pdsl.ir.program import Declared, Expectation, Program
from pdsl.ir.schedule import schedule
from pdsl.semantics import limits
from pdsl.semantics.assertions import lower_expect, lower_require
from pdsl.semantics.constants import whole_number
from pdsl.semantics.context import UNLOWERED
from pdsl.semantics.definitions import define
from pdsl.semantics.describing import describe, describe_stock, dial_of, stated_units
from pdsl.semantics.findings import Findings
from pdsl.semantics.headings import outputs_of, topmost
from pdsl.semantics.joining import plan_joins
from pdsl.semantics.kinds import check_conditions
from pdsl.semantics.layers import BASE, Layer, Lineage
from pdsl.semantics.lowering import Learned, Lowering, Replacements, TooLarge
from pdsl.semantics.rules import define_rule, describe_rule
from pdsl.semantics.scopes import Binder
from pdsl.semantics.swapping import swap_files_of, warn_of_mixed_files
from pdsl.semantics.symbols import DimensionSymbol, RuleSymbol, Scope, Symbol
from pdsl.semantics.timing import (
    check_looking_ahead,
    clock_of,
    has_unreadable_time,
    warn_of_repricing,
)
from pdsl.semantics.uncalled import check_uncalled
from pdsl.semantics.units import UnitChecker
from pdsl.semantics.workspace import Workspace
from pdsl.syntax import tree
from pdsl.syntax.tree import target_name

DEFAULT_PATHS = 10_000
DEFAULT_SEED = 1


@dataclass
class Lowered:
    """`program` is None if there are errors. The rest holds whatever could be worked out.

    `places` words where a cell of a table came from. `replaced` holds the keys of the
    replacements that were used.
    """

    scope: Scope
    program: Program | None = None
    diagnostics: tuple[Diagnostic, ...] = ()
    declared: dict[str, Declared] = field(default_factory=dict)
    readings: tuple[Provenance, ...] = ()
    places: Mapping[str, Callable[[tuple[int, ...]], str]] = field(default_factory=dict)
    replaced: frozenset[str] = frozenset()


def lower(
    workspace: Workspace,
    lineage: Lineage,
    layers: Sequence[Layer],
    scenario: str = BASE,
    replacements: Replacements | None = None,
) -> Lowered:
    # Terms nest no deeper than their limit, and each level takes a few calls.
    sys.setrecursionlimit(max(sys.getrecursionlimit(), 25 * limits.EXPANSION_DEPTH))
    learned = Learned()
    while True:
        findings = Findings()
        binder = Binder(workspace, findings)
        lowered = Lowered(binder.bind(lineage, layers))
        learned.is_settled = True
        try:
            with findings.catching():
                clock = clock_of(lowered.scope, findings)
                lowering = Lowering(workspace, clock, findings, replacements or {}, learned)
                assembler = _Assembler(lowering, lowered, binder.rules)
                assembler.lower_statements()
                if learned.is_settled:
                    assembler.finish(lineage, scenario)
        except TooLarge:
            learned.is_settled = True
        if learned.is_settled:
            lowered.diagnostics = findings.in_order()
            if findings.setbacks:
                lowered.program = None
            return lowered


class _Assembler:
    def __init__(self, lowering: Lowering, lowered: Lowered, rules: list[RuleSymbol]) -> None:
        self.lowering = lowering
        self.lowered = lowered
        self.model = lowered.scope
        self.findings = lowering.findings
        self.equations = lowering.equations
        self.rules = rules
        self.meanings = [m for scope in self.model.scopes() for m in scope.names.values()]
        self.symbols = [meaning for meaning in self.meanings if isinstance(meaning, Symbol)]
        self.expectations: list[Expectation] = []

    def lower_statements(self) -> None:
        lowering = self.lowering
        lowering.lost_time = has_unreadable_time(self.model)
        period = self.equations.clock.period_name
        if hiding := self.model.names.get(period or ""):
            message = f"`{period}` is the number of the step within its year"
            self.findings.add([Diagnostic("E202", message, hiding.span, "Choose another name.")])
        lowering.jobs |= {s.name: partial(define, s, lowering) for s in self.symbols}
        lowering.jobs |= {r.name: partial(define_rule, r, lowering) for r in self.rules}
        plan_joins(lowering, self.model)
        dimensions = [meaning for meaning in self.meanings if isinstance(meaning, DimensionSymbol)]
        swap_files_of(dimensions, lowering)
        for name in list(lowering.jobs):
            lowering.ensure(name)
        for dimension in dimensions:
            with self.findings.catching():
                lowering.dimensions.named(dimension.scope, dimension.statement.name)
        warn_of_mixed_files(lowering)
        for scope in self.model.scopes():
            for layer in scope.layers:
                for statement in layer.statements:
                    with self.findings.catching(scope.full_name("")):
                        if isinstance(statement, tree.Require):
                            lower_require(statement, scope, lowering)
                        elif isinstance(statement, tree.Expect) and (
                            layer.is_tested or statement.always
                        ):
                            self.expectations.append(lower_expect(statement, scope, lowering))
        check_uncalled(self.model, lowering)

    def finish(self, lineage: Lineage, scenario: str) -> None:
        lowering, lowered, equations = self.lowering, self.lowered, self.equations
        made = equations.quantities
        named = [m for m in self.meanings if isinstance(m, Symbol | RuleSymbol) and m.name in made]
        for symbol in named:
            with self.findings.catching(symbol.name):
                lowered.declared[symbol.name] = describe(symbol, lowering)
        rules = [describe_rule(r, lowering) for r in self.rules if not r.dropped and r.row in made]
        paths = self._setting("paths", DEFAULT_PATHS, 1, limits.PATHS)
        seed = self._setting("seed", DEFAULT_SEED, 0, limits.SEED)
        lowered.readings, lowered.places = tuple(lowering.readings), lowering.places
        lowered.replaced = frozenset(lowering.replaced)
        if self.findings.setbacks:
            self._close_gaps()
        outputs = self._check_kinds_and_units()
        quantities = run_passes(dict(made))
        for quantity in quantities.values():
            work = quantity.size * cells_folded(quantity.body) if quantity.body else 0
            limits.refuse_above(limits.WORK, work, "terms of one quantity", quantity.span)
        check_looking_ahead(quantities, equations.remarks, self.findings)
        warn_of_repricing(quantities, equations.remarks, self.findings)
        quantities, order = schedule(quantities, equations.remarks.upwards)
        for name, declared in lowered.declared.items():
            if declared.sample and quantities[name].per_path:
                lowered.declared[name] = replace(declared, sample=None)
        self._warn_of_idle_settings(quantities, outputs)
        title = topmost(self.model, self.findings, "model")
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
            stocks=tuple(describe_stock(s) for s in self.symbols if s.keyword == "stock"),
            rules=tuple(rules),
            expectations=tuple(self.expectations),
            parts=self.findings.parts,
            dials={s.name: dial for s in self.symbols if (dial := dial_of(s, lowering))},
            notes=self.findings.in_order(),
        )

    def _setting(self, keyword: str, default: int, least: int, most: int) -> int:
        line = topmost(self.model, self.findings, keyword)
        with self.findings.catching():
            if isinstance(line, tree.Setting):
                context = self.lowering.context(self.model, f"#{keyword}")
                value = whole_number(line.value, context, f"`{keyword}`", least)
                limits.refuse_above(most, value, f"`{keyword}`", line.span)
                return value
        return default

    def _close_gaps(self) -> None:
        """Stand in for what an error left unmade, so that the other checks can go on."""
        made = self.equations.quantities

        def mend(node: Expr, _: Expr) -> Expr:
            if isinstance(node, Across) and not isinstance(node.sample, Ref):
                return node.sample
            if not isinstance(node, Ref) or node.name in made:
                return node
            return Fault(node.span, UNLOWERED, ())

        for name, quantity in made.items():
            if quantity.body:
                made[name] = replace(quantity, body=rewrite(quantity.body, mend))

    def _check_kinds_and_units(self) -> dict[str, str | None]:
        declared = self.lowered.declared
        numbers = check_conditions(self.equations, self.findings)
        stated = stated_units(self.symbols, self.lowering)
        units = UnitChecker(self.equations, stated, self.findings).check()
        spelled = {name: str(unit) for name, unit in units.items() if str(unit) != "1"}
        for name in declared:
            declared[name] = replace(
                declared[name], unit=spelled.get(name), is_condition=name not in numbers
            )
        outputs = outputs_of(self.model, self.findings)
        for name, (display, mention) in outputs.items():
            if display in ("%", "bp") and name in spelled and mention:
                message = f"`as {display}` needs a pure number, and `{name}` is in {spelled[name]}"
                remedy = "Report it on an `output` line of its own."
                self.findings.add([Diagnostic("E405", message, mention.span, remedy)])
        return {name: display for name, (display, _) in outputs.items()}

    def _warn_of_idle_settings(
        self, quantities: Quantities, outputs: Mapping[str, str | None]
    ) -> None:
        settings = [s for s in self.model.layers[-1].statements if isinstance(s, tree.Set)]
        if settings and not self.findings.setbacks:
            rows = [*(rule.row for rule in self.rules), *(each.holds for each in self.expectations)]
            reached = needed_by([*outputs, *rows], quantities) | self.lowering.pinned
            for setting in settings:
                name = target_name(setting.target)
                if name.text not in reached:
                    message = f"`{name.text}` is set, and no result depends on it"
                    remedy = "Check the name, or add what it does change with `--show`."
                    self.findings.add([Diagnostic("W201", message, name.span, remedy)])
