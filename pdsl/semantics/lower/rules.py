"""Rules and ladders: which row each takes, and what that does to its targets."""

from dataclasses import replace
from itertools import combinations, pairwise, product

from pdsl.diagnostics import Diagnostic, Related, Span, error
from pdsl.ir.nodes import Dim, Expr, Fault, Ref, Shift, Witness
from pdsl.ir.program import Rule, RuleRow
from pdsl.semantics.check.dimensions import listed
from pdsl.semantics.emit.blanks import define_version
from pdsl.semantics.emit.builder import Builder
from pdsl.semantics.emit.cells import Selection, is_selected, may_overlap, selection_of
from pdsl.semantics.emit.context import Context
from pdsl.semantics.emit.equations import Equations, origin_of, row_of, under_rules
from pdsl.semantics.emit.labels import lower_label
from pdsl.semantics.resolve import terms
from pdsl.semantics.resolve.symbols import RuleSymbol, Symbol
from pdsl.structs import dataclass


def _inside(rule: RuleSymbol, context: Context) -> Context:
    """Within a rule, each of its targets means the value before the rule."""
    under = {target: under_rules(target, rule.layer.rank) for target in rule.targets}
    return replace(context, under=under)


def define_rule(rule: RuleSymbol, root: Context) -> tuple[Dim, ...]:
    """Make the number of the row that is taken, and for a rule its name, which is a condition.

    It returns the dimensions of its conditions that it was not assumed to have.
    """
    equations, statement, build = root.equations, rule.statement, Builder(rule.span)
    origin = origin_of(rule)
    context = _inside(rule, root.start(rule.scope, origin, is_open=True))
    # A dropped rule keeps its dimensions, for those that read its name.
    if rule.on:
        tests = _rungs(rule, rule.on, context)
    else:
        tests = [context.condition(branch.test) for branch in rule.branches if branch.test]
    otherwise = len(tests) + 1 if len(tests) < len(rule.branches) else 0
    cases = [(test, build.expr(number)) for number, test in enumerate(tests, 1)]
    row = context.first_match(cases, build.expr(otherwise), statement.span)
    assumed = root.dimensions.cells(rule)
    axes = [equations.axis(dim) for dim in assumed]
    taken = equations.define(
        row_of(rule),
        axes,
        build.expr(0) if rule.dropped else row,
        statement.span,
        origin.with_role("ladder") if rule.is_ladder else origin,
        checked=True,
    )
    if statement.name and not rule.is_ladder:
        fired = build.op("gt", equations.read(taken, rule.span), 0)
        equations.define(rule.name, axes, fired, statement.span, origin.with_role("rule"))
    return tuple(axis.dim for axis in equations.in_order(row.axes) if axis.dim not in assumed)


def _rungs(ladder: RuleSymbol, on: terms.Term, context: Context) -> list[Expr]:
    rows = [(branch.syntax.comparison, branch.test) for branch in ladder.branches if branch.test]
    (measured, *thresholds), kind = context.comparable(on, *(test for _, test in rows))
    rungs = [(row[0], threshold) for row, threshold in zip(rows, thresholds, strict=True)]
    for (lower, low), (upper, high) in () if ladder.dropped else pairwise(rungs):
        build = Builder(high.span)
        # `< 100%` followed by `<= 100%` leaves the second row the one value.
        may_equal = (lower, upper) == ("<", "<=")
        fault = Fault(
            high.span,
            "E616",
            ("a ladder's thresholds must rise, and ", high, " follows ", low, "{where}"),
            "Write the rows from the lowest threshold to the highest.",
            of_dates=kind == "date",
        )
        context.check(build.forgiving("le" if may_equal else "lt", low, high), fault)
    return [
        Builder(threshold.span).forgiving("lt" if comparison == "<" else "le", measured, threshold)
        for comparison, threshold in rungs
    ]


def describe_rule(rule: RuleSymbol, equations: Equations) -> Rule:
    """The rule for the run's summary, with the equations that count how often each row is taken."""
    statement, row = rule.statement, equations.quantities[row_of(rule)]
    origin = replace(origin_of(rule), in_measure=True)
    rows = []
    for number, branch in enumerate(rule.branches, 1):
        span = branch.syntax.span
        build = Builder(span)
        total = equations.count(build.op("eq", equations.read(row, span), number), row)
        share = equations.helper(origin, "share", build.div(total, build.value(row.size)))
        ever = equations.helper(origin, "taken", build.op("gt", equations.read(share, span), 0))
        targets = tuple(assignment.target.name for assignment in branch.assignments)
        rows.append(RuleRow(span, targets, share.name, ever.name))
    name = rule.name if statement.name else None
    return Rule(name, statement.span, rule.is_ladder, statement.description, row.name, tuple(rows))


@dataclass(frozen=True)
class _Override:
    """What one assignment gives a target where it `applies`. It `builds` if it reads the target."""

    rule: RuleSymbol
    row: int
    selection: Selection
    applies: Expr
    value: Expr
    span: Span
    builds: bool

    @property
    def title(self) -> str:
        if self.rule.statement.name is None:
            return "this one"
        return f"`{self.rule.name}` ({self.rule.span.source.name}:{self.rule.span.line})"


def apply_rules(target: Symbol, context: Context) -> Expr:
    """The value after every layer of rules. The values between the layers get equations."""
    equations = context.equations
    value: Expr | None = None
    lower: list[_Override] = []
    for rank in target.rule_ranks:
        name = under_rules(target, rank)
        if value is not None:
            define_version(target, name, value, value.span, "ruled", context)
        overrides: list[_Override] = []
        for rule in target.rules:
            if rule.layer.rank == rank:
                with context.findings.catching(rule.scope.name):
                    overrides += _overrides(rule, target, context)
        value = equations.read(equations.quantities[name], target.span)
        _check_conflicts(overrides, target, context)
        _warn_of_lost_effects(overrides, value, target, context)
        # What one parent scenario inherits lies beside the other parent, not under it.
        for mine, theirs in product(overrides, lower):
            if not mine.rule.layer.covers(theirs.rule.layer):
                _check_conflicts([theirs, mine], target, context)
        lower += overrides
        for override in reversed(overrides):
            build = Builder(override.span)
            value = context.shallow(build.select(override.applies, override.value, value))
    assert value is not None
    return value


def _overrides(rule: RuleSymbol, target: Symbol, outer: Context) -> list[_Override]:
    equations, dimensions = outer.equations, outer.dimensions
    dims, labels = dimensions.cells(target), dimensions.text_labels(target)
    context = _inside(rule, outer.start(rule.scope, outer.origin, dims))
    cells = [Shift(equations.axis(dim)) for dim in dimensions.cells(rule)]
    overrides: list[_Override] = []
    for number, branch in enumerate(rule.branches, 1):
        for assignment in (each for each in branch.assignments if each.target is target):
            span, term = assignment.syntax.span, assignment.value
            build = Builder(span)
            if extra := [dim for dim in dimensions.cells(rule) if dim not in dims]:
                raise error(
                    "E301",
                    f"the rule's condition differs by `{extra[0].name}`, "
                    f"and `{target.name}` has {listed(dims)}",
                    assignment.syntax.target.span,
                    f"Give it that dimension, or test `any(… over {extra[0].name})`.",
                )
            row = Ref(branch.syntax.span, row_of(rule), (equations.now, *cells))
            taken = build.op("eq", row, number)
            selection = selection_of(assignment.cell, target, context, taken)
            for other in overrides:
                if other.row == number and may_overlap(other.selection, selection):
                    message = f"the rule gives `{target.name}` two values at once"
                    raise error(
                        "E203", message, span, "Keep one of them.", Related(other.span, "here too")
                    )
            applies = build.all(taken, *is_selected(selection, context, build))
            if labels:
                value = lower_label(term, labels, context).expr
            else:
                value = context.as_kind(
                    context.kinds[target], context.ordered(term), term.span
                ).expr
            # A cap or a floor has the same effect once as twice.
            is_limit = isinstance(term, terms.BuiltInCall) and term.name in ("min", "max", "clamp")
            builds = not is_limit and target in terms.meanings_in(term)
            overrides.append(_Override(rule, number, selection, applies, value, span, builds))
    return overrides


def _are_rivals(one: _Override, other: _Override) -> bool:
    return one.rule is not other.rule and may_overlap(one.selection, other.selection)


def _check_conflicts(overrides: list[_Override], target: Symbol, context: Context) -> None:
    """Each rule that fires must agree with the first that does."""
    if not any(_are_rivals(*pair) for pair in combinations(overrides, 2)):
        return
    cases = [(override.applies, override.value) for override in overrides]
    first = context.first_match(cases, Builder(target.span).expr(0), target.span)
    chosen = context.stored("chosen", first)
    for at, override in enumerate(overrides):
        witnesses = tuple(
            Witness(other.applies, other.value, other.span, f"{other.title} gives it {{}}")
            for other in overrides[:at]
            if other.rule is not override.rule
        )
        if witnesses:
            build = Builder(override.span)
            fault = Fault(
                override.span,
                "E610",
                (
                    f"two rules give `{target.name}` different values{{where}}: ",
                    f"{override.title} gives it ",
                    override.value,
                ),
                "Join them with `else if`, the one that should win first, or make them a `ladder`.",
                witnesses,
                of_dates=context.kinds[target] == "date",
            )
            agrees = build.select(
                override.applies, build.forgiving("eq", override.value, chosen), True
            )
            context.check(agrees, fault)


def _warn_of_lost_effects(
    overrides: list[_Override], before: Expr, target: Symbol, context: Context
) -> None:
    """Two rules that each take 10% off agree, and so together they take off only 10%."""
    building = [override for override in overrides if override.builds]
    for at, override in enumerate(building):
        if rivals := [other for other in building[:at] if _are_rivals(other, override)]:
            build = Builder(override.span)
            cases = [(other.applies, build.expr(True)) for other in rivals]
            another = context.first_match(cases, build.expr(False), override.span)
            is_lost = build.all(
                override.applies, another, build.forgiving("ne", override.value, before)
            )
            warning = Diagnostic(
                "W206",
                f"two rules build on `{target.name}` at once{{where}}, and only one takes effect",
                override.span,
                "For both effects, write one rule for the case that both conditions hold, and "
                "the others after `else if`. For one effect, join the conditions with `or`.",
                tuple(Related(other.span, "this also builds on it") for other in rivals),
            )
            context.equations.caution(context.origin, build.op("not", is_lost), warning)
