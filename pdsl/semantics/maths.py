"""The mathematical functions."""

from collections.abc import Callable
from itertools import pairwise

from pdsl.diagnostics import error
from pdsl.ir.nodes import Computed, Expr
from pdsl.semantics.arguments import in_order, over_of, refuse_clauses, take, wrong_call
from pdsl.semantics.context import Context
from pdsl.semantics.labels import label_at, rank_at_or_below
from pdsl.semantics.maker import Maker
from pdsl.semantics.reductions import along_one
from pdsl.syntax import tree
from pdsl.syntax.tree import literal

_PLAIN = "abs sqrt exp ln log10 floor ceil normal_cdf normal_quantile"


def _plain(call: tree.Call, context: Context) -> Expr:
    (node,) = in_order(call, "x")
    return Maker(call.span).op(call.function.text, context.number(node))


def _extreme(call: tree.Call, context: Context) -> Expr:
    name = call.function.text
    usage = f"a, b)` or `{name}(x over age"
    refuse_clauses(call, usage)
    if len(call.arguments) < 2 or any(argument.name for argument in call.arguments):
        raise wrong_call(call, f"`{name}` needs two values or more, or an `over`", usage)
    result, *others = (context.number(argument.value) for argument in call.arguments)
    for other in others:
        result = context.shallow(Maker(call.span).op(name, result, other))
    return result


def _mod(call: tree.Call, context: Context) -> Expr:
    value, divisor = map(context.number, in_order(call, "x", "divisor"))
    return Maker(call.span).mod(value, divisor)


def _clamp(call: tree.Call, context: Context) -> Expr:
    value, low, high = map(context.number, in_order(call, "x", "low", "high"))
    make = Maker(call.span)
    fault = make.fault("E612", "`clamp` has its lower end ", low, " above its upper end ", high)
    return make.select(make.op("le", low, high), make.clamp(value, low, high), fault)


def _round(call: tree.Call, context: Context) -> Expr:
    given, make = take(call, ["x"], ["digits"]), Maker(call.span)
    value = context.number(given["x"])
    digits = context.number(given["digits"]) if "digits" in given else make.expr(0)
    fault = make.fault("E612", "`round` needs a whole number of digits, and gets ", digits)
    known = literal(given["digits"]) if "digits" in given else 0
    if known is not None and abs(known) <= 300:
        scale = make.value(10 ** int(abs(known)))
    else:
        scale = make.op("pow", 10, make.op("abs", digits))
    context.pure(scale)
    is_fine = make.op("ge", digits, 0)
    size = make.op("abs", value)
    scaled = make.select(is_fine, make.mul(size, scale), make.div(size, scale))
    below = make.op("floor", scaled)
    # 1.005 is stored a hair below the half, and a spreadsheet still rounds it up.
    hair = make.op("min", make.mul(scaled, 2.0**-51), 2.0**-10)
    whole = make.add(below, make.op("ge", make.sub(scaled, below), make.sub(0.5, hair)))
    rounded = make.select(is_fine, make.div(whole, scale), make.mul(whole, scale))
    signed = make.select(make.op("lt", value, 0), make.sub(0, rounded), rounded)
    return make.select(make.is_whole(digits), signed, fault)


def _interpolate(call: tree.Call, context: Context) -> Expr:
    usage = "x, {110%: 0, 130%: 1})` or `interpolate(x, curve over term"
    node, points = in_order(call, "x", "points", over=True, usage=usage)
    if over_of(call):
        return _along_dimension(context.number(node), points, call, context)
    if not isinstance(points, tree.MapOf) or not points.entries:
        raise wrong_call(call, "`interpolate` needs its points", usage, points)
    make, value = Maker(call.span), context.number(node)
    known = [(context.number(key), context.number(y)) for key, y in points.entries]
    cases = [(make.op("le", value, known[0][0]), known[0][1])]
    cases += [
        (make.op("lt", value, right[0]), _between(value, left, right, make, context))
        for left, right in pairwise(known)
    ]
    message = "the points of `interpolate` must rise"
    for (before, _), (after, _) in pairwise(points.entries):
        one, other = literal(before), literal(after)
        if one is not None and other is not None and other <= one:
            raise error("E211", message, after.span, "Write them from the lowest to the highest.")
    out_of_order = [
        (
            make.op("ge", left, right),
            make.fault("E612", f"{message}, and ", right, " follows ", left),
        )
        for (left, _), (right, _) in pairwise(known)
    ]
    return context.first_match(out_of_order + cases, known[-1][1], call.span)


def _between(
    value: Expr, left: tuple[Expr, Expr], right: tuple[Expr, Expr], make: Maker, context: Context
) -> Expr:
    share = context.pure(make.div(make.sub(value, left[0]), make.sub(right[0], left[0])))
    return make.add(left[1], make.mul(make.sub(right[1], left[1]), share))


def _along_dimension(
    value: Expr, curve: tree.Expression, call: tree.Call, context: Context
) -> Expr:
    axis, body = along_one(call, curve, context)
    dim, make, equations = axis.dim, Maker(call.span), context.equations
    if not dim.is_numeric or any(float(a) >= float(b) for a, b in pairwise(dim.labels)):
        message = f"`interpolate` needs labels that are rising numbers, and `{dim.name}` has others"
        raise error("E305", message, over_of(call)[0].span)
    stored = equations.helper(context.owner, "curve", body, axis)
    first, last = (make.value(float(dim.labels[end])) for end in (0, -1))
    inside = make.clamp(value, first, last)
    if dim.spacing:
        below = make.op("floor", make.div(make.sub(inside, first), make.value(dim.spacing)))
    else:
        below = rank_at_or_below(inside, dim, context)

    def point(position: Expr) -> tuple[Expr, Expr]:
        index = Computed(position)
        moved = {axis: index, equations.time: context.step}
        return label_at(dim, index, context, call.span), equations.read(stored, call.span, moved)

    left, right = point(below), point(make.add(below, 1))
    on_point = make.op("eq", inside, left[0])
    return make.select(on_point, left[1], _between(inside, left, right, make, context))


FUNCTIONS: dict[str, Callable[[tree.Call, Context], Expr]] = {
    **dict.fromkeys(_PLAIN.split(), _plain),
    "min": _extreme,
    "max": _extreme,
    "mod": _mod,
    "clamp": _clamp,
    "round": _round,
    "interpolate": _interpolate,
}
