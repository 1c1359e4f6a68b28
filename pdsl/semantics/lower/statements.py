"""Lowers the statements of a resolved model to equations, each when it is first needed."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import field
from functools import partial

from pdsl.diagnostics import PdslError
from pdsl.ir.nodes import Dim
from pdsl.ir.program import Clock, Expectation, Origin
from pdsl.semantics.check.dimensions import Dimensions
from pdsl.semantics.check.kinds import infer_kinds
from pdsl.semantics.check.parameters import Parameters
from pdsl.semantics.check.time import clock_under, has_unreadable_time
from pdsl.semantics.emit.constants import Constants
from pdsl.semantics.emit.context import Context, Place
from pdsl.semantics.emit.equations import Equations, closing_of, known_of, row_of, under_rules
from pdsl.semantics.emit.files import DataFiles, FileKind, Replacements
from pdsl.semantics.findings import AlreadyReported, Findings
from pdsl.semantics.lower.assertions import lower_expect, lower_require, lower_warn
from pdsl.semantics.lower.calls import Calls
from pdsl.semantics.lower.definitions import Definer, Surroundings
from pdsl.semantics.lower.dimensions import lower_dimension
from pdsl.semantics.lower.expressions import Expressions
from pdsl.semantics.lower.rules import define_rule
from pdsl.semantics.resolve import terms
from pdsl.semantics.resolve.layers import Layer
from pdsl.semantics.resolve.model import ResolvedModel
from pdsl.semantics.resolve.overrides import definitions_in_force, labels_in_force
from pdsl.semantics.resolve.symbols import (
    Definition,
    DimensionSymbol,
    Range,
    RuleSymbol,
    Scope,
    Symbol,
)
from pdsl.semantics.resolve.workspace import Workspace
from pdsl.semantics.sources.copulas import groups_of, join, joined_normal
from pdsl.structs import dataclass
from pdsl.syntax import tree


@dataclass
class Assumptions:
    """What lowering has to assume before it finds out. It starts again until they hold.

    A rule has the dimensions of its conditions, and those may read the rule's own name. A `read`
    gives conditions if its file holds them. `dims` are kept, so that they stay the same objects.
    """

    rule_dims: dict[RuleSymbol, tuple[Dim, ...]] = field(default_factory=dict)
    file_kinds: set[FileKind] = field(default_factory=set)
    dims: list[Dim] = field(default_factory=list)


class Statements:
    """One attempt at lowering a scenario, or with a `ceiling` the model as that layer saw it."""

    def __init__(
        self,
        model: ResolvedModel,
        clock: Clock,
        workspace: Workspace,
        replacements: Replacements,
        assumed: Assumptions,
        findings: Findings,
        ceiling: Layer | None = None,
    ) -> None:
        self.model = model
        self.files = DataFiles(workspace, replacements, model.dimensions, findings)
        self.in_force = {symbol: definitions_in_force(symbol, ceiling) for symbol in model.symbols}
        self.expectations: list[Expectation] = []
        self._workspace = workspace
        self._ceiling = ceiling
        self._assumed = assumed
        self._rule_dims: dict[RuleSymbol, tuple[Dim, ...]] = {}
        self._earlier: dict[Layer, Statements] = {}
        equations = Equations(clock)
        is_dated = None if has_unreadable_time(model.scope) else clock.dated
        dimensions = Dimensions(
            equations.time.dim,
            equations.periods,
            is_dated,
            self._dimension,
            assumed.rule_dims,
            findings,
        )
        self.calls = Calls(Parameters(dimensions))
        self.root = Context(
            Expressions(self.calls).lower,
            equations,
            dimensions,
            Constants(equations),
            infer_kinds(self.in_force, assumed.file_kinds),
            findings,
            model.scope,
            Origin(),
            Place({}, equations.now),
        )
        self._plan()

    def lower(self) -> bool:
        """Make every equation. Return whether the assumptions held, and otherwise correct them."""
        root, findings = self.root, self.root.findings
        for name in root.equations.promised:
            root.equations.ensure(name)
        for dimension in self.model.dimensions:
            with findings.catching():
                root.dimensions.of(dimension)
        self.files.warn_of_mixed_files()
        self.files.warn_of_followers()
        for assertion in self.model.assertions:
            with findings.catching(assertion.scope.name):
                if isinstance(assertion.statement, tree.Require):
                    (lower_warn if assertion.statement.goes_on else lower_require)(assertion, root)
                else:
                    self.expectations.append(lower_expect(assertion, root))
        assumed = self._assumed
        held = not self._rule_dims and self.files.kinds <= assumed.file_kinds
        assumed.rule_dims |= self._rule_dims
        assumed.file_kinds |= self.files.kinds
        return held

    def _plan(self) -> None:
        """Promise each equation that another may read, with the job that makes it."""
        groups = groups_of(self.model.correlations, self.root.findings)
        joined = {source for pairs in groups for pair in pairs for source in pair}
        around = Surroundings(self.root, self.files, joined, self._as_written)
        definers = {each: Definer(each, layers, around) for each, layers in self.in_force.items()}
        for symbol, definer in definers.items():
            versions = [symbol.name, *(under_rules(symbol, rank) for rank in symbol.rule_ranks)]
            names = [*versions, *map(known_of, versions), closing_of(symbol.name)]
            self._promise(names, definer.define, symbol.scope)
        for rule in self.model.rules:
            self._promise([rule.name, row_of(rule)], partial(self._rule, rule), rule.scope)
        for pairs in groups:
            names = [joined_normal(source) for pair in pairs for source in pair]
            job = partial(join, pairs, lambda source: definers[source].sources.pattern, self.root)
            self._promise(names, job, self.model.scope)

    def _promise(self, names: Iterable[str], job: Callable[[], None], scope: Scope) -> None:
        def run() -> None:
            with self.root.findings.catching(scope.name):
                job()

        self.root.equations.promised |= dict.fromkeys(names, run)

    def _rule(self, rule: RuleSymbol) -> None:
        if further := define_rule(rule, self.root):
            self._rule_dims[rule] = (*further, *self.root.dimensions.cells(rule))

    def _dimension(self, symbol: DimensionSymbol) -> Dim:
        labels = labels_in_force(symbol, self._ceiling)
        return lower_dimension(symbol, labels, self.files, self._assumed.dims, self.root)

    # The labels that a list was written for

    def _as_written(self, filled: Symbol, definition: Definition, dim: Dim) -> Dim:
        """A dimension before a host, a later layer or `--data` gave it other labels."""
        scope, layer = definition.scope, _layer_of(definition)
        if dim in self.root.equations.periods.values():
            return dim
        if dim.is_time:
            clock = clock_under(layer, scope)
            return Equations(clock).years if clock else self.root.equations.years
        symbol = self._meant(filled.scope, scope, layer, dim)
        if symbol is not None:
            with suppress(PdslError, AlreadyReported):
                model = self._seen_from(layer, scope) if self._may_move(symbol, layer) else self
                return model.root.dimensions.of(symbol)
        return dim

    def _meant(self, part: Scope, writer: Scope, layer: Layer, dim: Dim) -> DimensionSymbol | None:
        """The declaration of a dimension that the writer of a list for some part had in mind.

        It is the outermost that they could see, or else that of their nearest host.
        """
        outwards = [part]
        while outwards[-1].host:
            outwards.append(outwards[-1].host)
        at = outwards.index(writer) if writer in outwards else 0
        found = [
            own
            for each in (*outwards[at::-1], *outwards[at + 1 :], *writer.scopes())
            for name, own in each.names.items()
            if isinstance(own, DimensionSymbol) and (used := each.dimension(name))
            if used.statement.name.text == dim.name and self.root.dimensions.of(used) is dim
        ]
        seen = (own for own in found if own.scope is not writer or layer.sees(own.layer))
        return next(seen, found[0] if found else None)

    def _may_move(self, dimension: DimensionSymbol, layer: Layer) -> bool:
        """Whether anything behind a dimension's labels was changed above a layer."""
        seen: set[object] = set()
        pending: list[object] = [dimension]
        while pending:
            if (each := pending.pop()) in seen:
                continue
            seen.add(each)
            if isinstance(each, Symbol):
                if any(not layer.sees(setting.layer) for setting in each.definitions[1:]):
                    return True
                pending += [meaning for own in each.definitions for meaning in own.reads]
            elif isinstance(each, DimensionSymbol):
                if any(not layer.sees(setting.layer) for setting in each.settings):
                    return True
                match labels := each.labels:
                    case Range():
                        pending += terms.meanings_in(labels.low, labels.high, labels.step)
                    case terms.BuiltInCall():
                        if self.files.replacements:
                            return True
                        pending += terms.meanings_in(labels)
                    case terms.DimensionName():
                        if not labels.symbols:
                            return True
                        pending += labels.symbols
        return False

    def _seen_from(self, layer: Layer, scope: Scope) -> "Statements":
        if layer not in self._earlier:
            clock = clock_under(layer, scope) or self.root.equations.clock
            replacements = self.files.replacements if layer is self.model.scope.layers[-1] else {}
            assumed = Assumptions(dims=self._assumed.dims)
            self._earlier[layer] = Statements(
                self.model, clock, self._workspace, replacements, assumed, Findings(), layer
            )
        return self._earlier[layer]


def _layer_of(definition: Definition) -> Layer:
    """The layer in which a definition is written. For a `with`, that of its `use` line."""
    if definition.is_with:
        for layer in definition.scope.layers:
            uses = (each for each in layer.statements if isinstance(each, tree.Use))
            if any(setting is definition.statement for use in uses for setting in use.settings):
                return layer
    return definition.layer
