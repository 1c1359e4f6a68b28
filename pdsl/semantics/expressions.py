"""Expressions: operators and conditionals here, and the rest handed on."""

from itertools import pairwise

from pdsl.diagnostics import error
from pdsl.ir.nodes import COMPARISONS, Dim, Expr, Op
from pdsl.semantics.calls import lower_call
from pdsl.semantics.context import Context, Passed, is_unlowered
from pdsl.semantics.dimensions import require_time
from pdsl.semantics.indices import lower_year, within_horizon
from pdsl.semantics.labels import as_label_of, lower_label, position_of
from pdsl.semantics.maker import Maker
from pdsl.semantics.references import lower_indexed, lower_name
from pdsl.semantics.symbols import AlreadyReported
from pdsl.syntax import tree
from pdsl.syntax.tree import literal

_ARITHMETIC = {"+": "add", "-": "sub", "*": "mul", "/": "div"}
_COMPARISONS = {sign: name for name, sign in COMPARISONS.items()}


def lower_expression(node: tree.Expression, context: Context, labels: Dim | None) -> Expr:
    make = Maker(node.span)
    if (number := literal(node)) is not None:
        return make.value(number)
    match node:
        case tree.Name():
            return lower_name(node, context, labels)
        case tree.Indexed():
            return lower_indexed(node, context)
        case tree.Call():
            return lower_call(node, context, labels)
        case tree.Chain():
            return _chain(node, context)
        case tree.Unary(operator="not"):
            return make.op("not", context.condition(node.operand))
        case tree.Unary(operator="-"):
            return make.op("neg", context.number(node.operand))
        case tree.Unary():
            return context.number(node.operand)
        case tree.Conditional():
            return _conditional(node, context, labels)
        case tree.At():
            require_time(context.lowering, node)
            step = lower_year(node.year, context)
            return within_horizon(context.at(step).value(node.value, labels), step, context)
        case tree.Text() if labels is not None:
            return context.labelled(make.value(position_of(node.value, labels, node.span)), labels)
        case tree.Text():
            remedy = "Quotes are for labels, file names and descriptions. Write a name without."
            raise error("E403", "a text is no value to calculate with", node.span, remedy)
        case tree.ListOf() | tree.MapOf():
            remedy = "Give it a name, as in `param x[age] = [1, 2, 3]`, and use the name here."
            raise error("E306", "a list or a map is the whole of a definition", node.span, remedy)
    raise AlreadyReported


def _chain(node: tree.Chain, context: Context) -> Expr:
    first = node.operators[0]
    if first == "^":
        return _power(node, context)
    if first in _COMPARISONS:
        return _comparisons(node, context)
    lower = context.condition if first in ("and", "or") else context.number
    result = lower(node.operands[0])
    for operator, operand in zip(node.operators, node.operands[1:], strict=True):
        is_last = operand is node.operands[-1]
        make = Maker(node.span if is_last else node.span.to(operand.span))
        if operator in _ARITHMETIC:
            result = make.op(_ARITHMETIC[operator], result, lower(operand))
        else:
            result = (make.all if operator == "and" else make.any)(result, lower(operand))
        result = context.shallow(result)
    return result


def _power(node: tree.Chain, context: Context) -> Expr:
    base, exponent = map(context.number, node.operands)
    if literal(node.operands[1]) == 2:
        return Op(node.span, "mul", (base, base))
    context.equations.remarks.powers.append((base, exponent, node.span, context.owner))
    return Op(node.span, "pow", (base, exponent))


def _comparisons(node: tree.Chain, context: Context) -> Expr:
    make = Maker(node.span)
    if len(node.operands) == 2:
        return _comparison(node, context)
    values = [context.number(operand) for operand in node.operands]
    result: Expr | None = None
    for operator, (left, right) in zip(node.operators, pairwise(values), strict=True):
        holds = make.op(_COMPARISONS[operator], left, right)
        result = holds if result is None else context.shallow(make.all(result, holds))
    assert result is not None
    return result


def _comparison(node: tree.Chain, context: Context) -> Expr:
    """The side that is no bare word says which dimension a label on the other belongs to."""
    (operator,), (left, right) = node.operators, node.operands
    swapped = _is_bare_word(left, context)
    leading, following = (right, left) if swapped else (left, right)
    one = context.value(leading)
    if dim := context.labels_of(one):
        if operator not in ("==", "!="):
            message = f"the labels of `{dim.name}` are not numbers, so they have no `{operator}`"
            raise error("E403", message, node.span, "Compare them with `==` or `!=`.")
        if isinstance(following, tree.Number):
            other = lower_label(following, dim, context)
        else:
            other = as_label_of(context.value(following, dim), dim, context, must_exist=False)
    elif is_unlowered(one) and _is_bare_word(following, context):
        raise AlreadyReported
    else:
        other = context.number(following)
    return Op(node.span, _COMPARISONS[operator], (other, one) if swapped else (one, other))


def _is_bare_word(node: tree.Expression, context: Context) -> bool:
    if isinstance(node, tree.Name) and node.text in context.locals:
        passed = context.locals[node.text]
        return isinstance(passed, Passed) and _is_bare_word(passed.node, passed.caller)
    if isinstance(node, tree.Name) and context.scope.find(node.text) is None:
        return context.lowering.dimensions.with_label(context.scope, node.text) is not None
    return isinstance(node, tree.Text)


def _conditional(node: tree.Conditional, context: Context, labels: Dim | None) -> Expr:
    conditions = [context.condition(condition) for condition, _ in node.branches]
    values = [context.value(value, labels) for _, value in node.branches]
    values.append(context.value(node.otherwise, labels))
    dim = next(filter(None, map(context.labels_of, values)), None)
    if dim is not None:
        dim = labels or dim
        values = [as_label_of(value, dim, context) for value in values]
    cases = list(zip(conditions, values, strict=False))
    return context.labelled(context.first_match(cases, values[-1], node.span), dim)
