"""The mathematical functions."""

from itertools import pairwise

from pdsl.diagnostics import error
from pdsl.ir.nodes import Computed, Expr, Fault, label_text
from pdsl.ir.passes.thresholds import CAP, RELATIVE
from pdsl.semantics.builtins.registry import built_in
from pdsl.semantics.emit.builder import Builder, pure
from pdsl.semantics.emit.context import Context
from pdsl.semantics.emit.folds import along_one
from pdsl.semantics.emit.labels import label_at, position_of_rank, rank_at_or_below, sorted_label
from pdsl.semantics.emit.values import Value
from pdsl.semantics.resolve import terms
from pdsl.semantics.resolve.signatures import Signature
from pdsl.semantics.resolve.terms import BuiltInCall


def _numbers(call: BuiltInCall, context: Context) -> list[Expr]:
    return [context.number(call.arguments[name]) for name in call.signature.required]


@built_in(
    Signature("abs", ("x",), keeps_scale=True, help="The number without its sign."),
    Signature("sqrt", ("x",), help="The square root."),
    Signature("exp", ("x",), help="e to the power of x."),
    Signature("ln", ("x",), help="The natural logarithm."),
    Signature("ln_gamma", ("x",), help="The logarithm of the gamma function, for x above 0."),
    Signature("log10", ("x",), help="The logarithm to base 10."),
    Signature(
        "normal_cdf", ("x",), help="The probability that a standard normal number is below x."
    ),
    Signature("normal_quantile", ("x",), help="The inverse of `normal_cdf`."),
)
def _operation(call: BuiltInCall, context: Context) -> Expr:
    return Builder(call.span).op(call.name, *_numbers(call, context))


@built_in(
    Signature("floor", ("x",), keeps_scale=True, help="The nearest whole number downwards."),
    Signature("ceil", ("x",), keeps_scale=True, help="The nearest whole number upwards."),
)
def _to_whole(call: BuiltInCall, context: Context) -> Expr:
    return Builder(call.span).forgiving(call.name, *_numbers(call, context))


@built_in(
    Signature(
        "min", usage="a, b, …", is_variadic=True, keeps_scale=True, help="The lowest argument."
    ),
    Signature(
        "max", usage="a, b, …", is_variadic=True, keeps_scale=True, help="The highest argument."
    ),
)
def _extreme(call: BuiltInCall, context: Context) -> Value:
    (result, *others), kind = context.comparable(*call.arguments.values())
    for other in others:
        result = context.shallow(Builder(call.span).op(call.name, result, other))
    return Value(result, kind)


@built_in(
    Signature("mod", ("x", "divisor"), help="The remainder, which has the sign of the divisor.")
)
def _mod(call: BuiltInCall, context: Context) -> Expr:
    (value, divisor), build = _numbers(call, context), Builder(call.span)
    nearest = build.mul(divisor, build.op("floor", build.add(build.div(value, divisor), 0.5)))
    return build.select(build.forgiving("eq", value, nearest), 0, build.mod(value, divisor))


@built_in(
    Signature(
        "clamp",
        ("x", "low", "high"),
        like=("x", "low", "high"),
        keeps_scale=True,
        help="x, kept between two limits.",
    )
)
def _clamp(call: BuiltInCall, context: Context) -> Value:
    (value, low, high), kind = context.comparable(
        *map(call.arguments.__getitem__, call.signature.like)
    )
    build = Builder(call.span)
    message = "`clamp` has its lower end ", low, " above its upper end ", high
    fault = Fault(call.span, "E612", message, of_dates=kind == "date")
    return Value(
        build.select(build.forgiving("le", low, high), build.clamp(value, low, high), fault), kind
    )


@built_in(
    Signature(
        "round",
        ("x",),
        ("digits",),
        keeps_scale=True,
        help="Rounds halves away from zero. Without `digits`, to a whole number.",
    )
)
def _round(call: BuiltInCall, context: Context) -> Expr:
    build, given = Builder(call.span), call.arguments.get("digits")
    value = context.number(call.arguments["x"])
    if not given:
        # Without a scale the result is seen to be whole, so nothing in it need be forgiven.
        return _signed(value, _nearest(build.op("abs", value), build), build)
    digits = build.forgiving("snap", context.number(given))
    message = "`round` needs a whole number of digits, and gets ", digits
    fault = Fault(call.span, "E612", message, "For a multiple of m, write `round(x / m) * m`.")
    known = terms.literal(context.unfolded(given)[0])
    if known is not None and abs(known) <= 300:
        scale = pure(build.value(10 ** int(abs(known))))
    else:
        # A power is not exact in every engine, and the scale must be.
        scale = pure(
            build.op("floor", build.add(build.op("pow", 10, build.op("abs", digits)), 0.5))
        )
    is_fine = build.op("ge", digits, 0)
    size = build.op("abs", value)
    scaled = build.select(is_fine, build.mul(size, scale), build.div(size, scale))
    whole = _nearest(scaled, build)
    rounded = build.select(is_fine, build.div(whole, scale), build.mul(whole, scale))
    return build.select(build.is_whole(digits), _signed(value, rounded, build), fault)


def _nearest(size: Expr, build: Builder) -> Expr:
    below = build.op("floor", size)
    # 1.005 is stored a hair below the half, and a spreadsheet still rounds it up.
    hair = build.op("min", build.mul(size, 2.0**-51), 2.0**-10)
    return build.add(below, build.op("ge", build.sub(size, below), build.sub(0.5, hair)))


def _signed(like: Expr, size: Expr, build: Builder) -> Expr:
    return build.select(build.op("lt", like, 0), build.sub(0, size), size)


@built_in(
    Signature(
        "interpolate",
        ("x", "points"),
        usage="x, {110%: 0, 130%: 1}",
        forms={"points": "points"},
        help="Linear between the points, and flat outside them.",
    )
)
def _between_points(call: BuiltInCall, context: Context) -> Expr:
    points, inside = context.unfolded(call.arguments["points"])
    if not isinstance(points, terms.Table) or not points.keys:
        remedy = "Write `interpolate(x, {110%: 0, 130%: 1})` or `interpolate(x, curve over term)`."
        raise error("E211", "`interpolate` needs its points", points.span, remedy)
    build, value = Builder(call.span), context.number(call.arguments["x"])
    pairs = zip(points.keys, points.items, strict=True)
    known = [(inside.number(key), inside.number(y)) for key, y in pairs]
    cases = [(build.op("le", value, known[0][0]), known[0][1])]
    cases += [
        (build.op("lt", value, right[0]), _between(value, left, right, build))
        for left, right in pairwise(known)
    ]
    message = "the points of `interpolate` must rise"
    for before, after in pairwise(points.keys):
        one, other = terms.literal(before), terms.literal(after)
        if one is not None and other is not None and other <= one:
            raise error("E211", message, after.span, "Write them from the lowest to the highest.")
    out_of_order = [
        (
            build.op("ge", left, right),
            build.fault("E612", f"{message}, and ", right, " follows ", left),
        )
        for (left, _), (right, _) in pairwise(known)
    ]
    return context.first_match(out_of_order + cases, known[-1][1], call.span)


def _between(
    value: Expr, left: tuple[Expr, Expr], right: tuple[Expr, Expr], build: Builder
) -> Expr:
    share = pure(build.div(build.sub(value, left[0]), build.sub(right[0], left[0])))
    return build.add(left[1], build.mul(build.sub(right[1], left[1]), share))


@built_in(
    Signature(
        "interpolate",
        ("x", "points"),
        usage="x, curve over term",
        over="points",
        help="Linear between a dimension's labels, and flat outside them.",
    )
)
def _along_dimension(call: BuiltInCall, context: Context) -> Expr:
    value = context.number(call.arguments["x"])
    axis, body = along_one(call, context)
    dim, build, equations = axis.dim, Builder(call.span), context.equations
    if not dim.is_numeric or any(float(a) >= float(b) for a, b in pairwise(dim.labels)):
        message = f"`interpolate` needs labels that are rising numbers, and `{dim.name}` has others"
        raise error("E305", message, call.over[0].span)
    stored = context.helper("curve", body, axis)
    first, last = (build.value(float(dim.labels[end])) for end in (0, -1))
    inside = build.clamp(value, first, last)
    if dim.spacing:
        below = build.op("floor", build.div(build.sub(inside, first), build.value(dim.spacing)))
    else:
        below = rank_at_or_below(inside, dim, context)

    def point(position: Expr) -> tuple[Expr, Expr]:
        index = Computed(position)
        cell = equations.read(stored, call.span, {axis: index, equations.time: context.step})
        return label_at(dim, index, context, call.span).expr, cell

    left, right = point(below), point(build.add(below, 1))
    on_point = build.op("eq", inside, left[0])
    return build.select(on_point, left[1], _between(inside, left, right, build))


@built_in(
    Signature(
        "lookup",
        ("x", "table"),
        usage="x, table over band",
        over="table",
        gives=None,
        like=("table",),
        help="The value at the last label that is not above x.",
    )
)
def _lookup(call: BuiltInCall, context: Context) -> Value:
    build, equations, sought = Builder(call.span), context.equations, call.arguments["x"]
    cells: list[Value] = []

    def of_any_kind(inside: Context, term: terms.Term) -> Expr:
        cells.append(inside.value(term))
        return cells[0].expr

    value = context.number(sought)
    axis, body = along_one(call, context, of_any_kind)
    if not (dim := axis.dim).is_numeric:
        message = f"`lookup` needs labels that are numbers, and `{dim.name}` has texts"
        raise error("E305", message, call.over[0].span, "Index by the label, as in `table[x]`.")
    # `0.1 + 0.7` is a hair below the label 0.8.
    hair = build.op("min", build.mul(build.op("abs", value), RELATIVE), CAP)
    reach = build.add(value, hair)
    index = Computed(position_of_rank(rank_at_or_below(reach, dim, context), dim, context))
    stored = context.helper("bands", body, axis)
    cell = equations.read(stored, call.span, {axis: index, equations.time: context.step})
    below = build.fault(
        "E604",
        "`lookup` gets ",
        value,
        f", and `{dim.name}` starts at {label_text(min(dim.labels))}",
        remedy=f"Add a lower label, or write `max({sought.span.text}, first({dim.name}))`.",
    )
    is_inside = build.op("le", sorted_label(dim, build.expr(0), context), reach)
    return cells[0].carrying(build.select(is_inside, cell, below))
