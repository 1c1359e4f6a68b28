"""`require`, `warn` and `expect`."""

import re
from dataclasses import replace
from typing import NamedTuple

from pdsl.diagnostics import Diagnostic, error
from pdsl.ir.nodes import COMPARISONS, NEVER, Expr, Fault
from pdsl.ir.program import Caution, Expectation, Origin, Quantity
from pdsl.ir.wording import part_trail
from pdsl.semantics.emit.blanks import meets_no_blank
from pdsl.semantics.emit.builder import Builder
from pdsl.semantics.emit.context import Context
from pdsl.semantics.lower.expressions import lower_comparison
from pdsl.semantics.resolve import terms
from pdsl.semantics.resolve.model import Assertion
from pdsl.syntax import tree

_COMPARING = frozenset(COMPARISONS.values())


def _context(assertion: Assertion, root: Context) -> Context:
    origin = Origin(part=assertion.scope.name, in_measure=True)
    return root.start(assertion.scope, origin, is_open=True)


class _Test(NamedTuple):
    """Whether an assertion holds, and the numbers or dates that it compares, if it does."""

    holds: Expr
    sides: tuple[Expr, ...] = ()
    of_dates: bool = False


def _condition(assertion: Assertion, context: Context) -> _Test:
    comparison = lower_comparison(assertion.condition, context)
    if comparison is None:
        return _Test(context.condition(assertion.condition))
    holds, left, right = comparison
    sides = () if left.labels else (left.expr, right.expr)
    return _Test(holds, sides, "date" in (left.kind, right.kind))


def lower_require(assertion: Assertion, root: Context) -> None:
    context, term = _context(assertion, root), assertion.condition
    holds, sides, of_dates = _condition(assertion, context)
    message: list[str | Expr] = ["a requirement is broken{where}"]
    if description := assertion.statement.description:
        message.append(f": {description}")
    if sides:
        message += ["\nthe left side is ", sides[0], " and the right side is ", sides[1]]
    may_be_near = sides and _is_equality(term) and not of_dates
    remedy = "To allow a difference of D, require `abs(a - b) <= D`." if may_be_near else ""
    context.check(holds, Fault(term.span, "E608", tuple(message), remedy, of_dates=of_dates))
    trail = part_trail(context.findings.parts, assertion.scope.name)
    fault = Diagnostic("E608", "", term.span, related=trail)
    context.equations.requirements.append(
        _listing(term, _Test(holds, sides, of_dates), fault, context)
    )


def lower_warn(assertion: Assertion, root: Context) -> None:
    """A blank cell has nothing to warn of."""
    context, term = _context(assertion, root), assertion.condition
    holds, sides, of_dates = _condition(assertion, context)
    if known := meets_no_blank(holds, context.equations.quantities):
        holds = Builder(term.span).select(known, holds, True)
    message = assertion.statement.description or "a `warn` line does not hold"
    warning = Diagnostic("W601", message, term.span)
    context.equations.cautions.append(
        _listing(term, _Test(holds, sides, of_dates), warning, context)
    )


def _listing(term: terms.Term, test: _Test, warning: Diagnostic, context: Context) -> Caution:
    holds, sides, of_dates = test
    operands = term.operands if isinstance(term, terms.Chain) else ()
    if isinstance(term, terms.Chain) and term.operators[1:2] and term.operators[0] in _COMPARING:
        compared, kind = context.comparable(*operands)
        sides, of_dates = tuple(compared), kind == "date"
    stored = tuple(
        (" ".join(operand.span.text.split()), context.helper("side", side).name)
        for operand, side in zip(operands, sides, strict=False)
        if not isinstance(operand, terms.Number | terms.Date)
    )
    return replace(
        context.equations.watch(context.origin, holds, warning),
        lists=True,
        sides=stored,
        of_dates=of_dates,
    )


def lower_expect(assertion: Assertion, root: Context) -> Expectation:
    context, statement = _context(assertion, root), assertion.statement
    assert isinstance(statement, tree.Expect)
    holds, sides, of_dates = _condition(assertion, context)
    tolerance = left_out = None
    if assertion.within is not None:
        if not _is_equality(assertion.condition):
            message = "`within` gives the tolerance of an `==`"
            raise error("E209", message, assertion.within.span, "Write `expect A == B within D`.")
        tolerance = context.number(assertion.within)
        holds = _is_near(holds, sides[0], sides[1], tolerance) if sides else holds
    if assertion.where is not None:
        build = Builder(holds.span)
        left_out = build.op("not", context.condition(assertion.where))
        holds = build.any(left_out, holds)
    parts = [*sides, *filter(None, (tolerance, left_out))]
    outcome = context.helper("holds", holds, *(axis for part in parts for axis in part.axes))

    def stored(what: str, value: Expr) -> Quantity:
        return context.helper(what, value, *outcome.axes[1:])

    expectation = Expectation(
        statement.span,
        statement.description,
        outcome.name,
        context.equations.failures(outcome).name,
        tuple(stored("side", side).name for side in sides),
        standing=statement.standing,
        of_dates=of_dates,
    )
    if left_out:
        cells = stored("left_out", left_out)
        chosen = context.equations.failures(cells)
        expectation = replace(expectation, left_out=cells.name, chosen=chosen.name)
    if statement.standing != "own" and sides and isinstance(assertion.condition, terms.Chain):
        figure = assertion.condition.operands[1].span.text
        suffix = re.fullmatch(r"[-+\d_. ]+(%|bp|k|mn|bn)", figure)
        expectation = replace(
            expectation,
            relation=assertion.condition.operators[0],
            tolerance=stored("tolerance", tolerance).name if tolerance else None,
            display=suffix[1] if suffix else None,
        )
    return expectation


def _is_equality(term: terms.Term) -> bool:
    return isinstance(term, terms.Chain) and term.operators == ("==",)


def _is_near(is_equal: Expr, left: Expr, right: Expr, tolerance: Expr) -> Expr:
    build = Builder(is_equal.span)
    # 1.1 - 1 is a hair above 0.1 in binary, and is meant to be within it.
    hair = build.mul(build.op("abs", right), build.mul(build.op("gt", tolerance, 0), 2.0**-50))
    is_near = build.op("le", build.op("abs", build.sub(left, right)), build.add(tolerance, hair))
    # `never` can be compared, but not subtracted.
    is_never = build.op("ge", build.op("max", left, right), NEVER / 2)
    return build.select(is_never, is_equal, is_near)
