"""Signatures: what a function takes and gives, and how a call's arguments are matched to that."""

from collections.abc import Mapping, Sequence
from dataclasses import field, replace
from typing import Literal

from pdsl.diagnostics import PdslError, Span, did_you_mean, error
from pdsl.ir.program import Kind
from pdsl.structs import dataclass
from pdsl.syntax import tree

Position = Literal["value", "formula", "source", "correlation"]
"""Where a built-in stands: as a bare name, in a formula, after `~`, or in `correlated`."""

Form = Literal["dimension", "points", "labels"]
"""An argument that is no plain formula: a dimension's name, or a map of numbers or of labels."""

_FOR_OTHER_ARGUMENTS = {
    "floor": "For a multiple of m, write `floor(x / m) * m`.",
    "ceil": "For a multiple of m, write `ceil(x / m) * m`.",
    "ln": "For the base b, write `ln(x) / ln(b)`.",
    "log10": "For the base b, write `ln(x) / ln(b)`.",
    "normal_cdf": "Write `normal_cdf((x - mean) / sd)`.",
    "normal_quantile": "Write `mean + sd * normal_quantile(p)`.",
    "sum": "Write `sum(x over age)` along a dimension, and `a + b + c` for single values.",
    "mean": "Write `mean(x over age)` along a dimension, and `(a + b) / 2` for single values.",
    "min": "Write `min(a, b)` or `min(x over age)`. For both, write `min(a, min(x over age))`.",
    "max": "Write `max(a, b)` or `max(x over age)`. For both, write `max(a, max(x over age))`.",
    "prev": "Write `prev(x, first)` for the step before, and `lag(x, n, first)` for n steps.",
    "compound": "It starts at 1, so write `start * compound(rate)`.",
    "normal": "Write `normal(mean, sd)`. The sd is the `sqrt` of a variance.",
    "lognormal": "Write `lognormal(mean, sd)` with the value's own figures, "
    "or `lognormal(mu = …, sigma = …)` with those of its logarithm.",
    "gamma": "Write `gamma(shape, scale)`. The scale is 1 divided by a rate.",
    "student_t": "Write `student_t(df, mean, scale)`. The scale is `sd * sqrt((df - 2) / df)`.",
}
"""What an argument that a built-in lacks is likely to mean. To drop it would change the result."""


@dataclass(frozen=True, eq=False)
class Signature:
    """One way to call a function. A built-in name may have several.

    `usage` is what stands between the brackets in help and in remedies.
    `over` names the parameter that runs along the call's `over`, if it takes one, and `along`
    any others that do. One that `has_unknown` takes an `x in LO..HI`, as `low` and `high`.
    With `over_years`, it goes over the years without saying so.
    The result is of the widest kind among `gives` and those of the parameters in `like`, or for
    one that `is_variadic` of them all. One that `subtracts` gives the distance of its arguments.
    A function `keeps_scale` if its result is on its arguments' scale, as that of `floor` is.
    A value `is_clock` if it tells the time.
    """

    name: str
    required: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()
    usage: str = ""
    help: str = ""
    position: Position = "formula"
    over: str | None = None
    along: tuple[str, ...] = ()
    over_years: bool = False
    where: bool = False
    gives: Kind | None = "number"
    like: tuple[str, ...] = ()
    forms: Mapping[str, Form] = field(default_factory=dict)
    keeps_scale: bool = False
    subtracts: bool = False
    is_clock: bool = False
    is_variadic: bool = False
    is_by_name: bool = False
    takes_options: bool = False
    has_unknown: bool = False

    @property
    def parameters(self) -> tuple[str, ...]:
        return (*self.required, *self.optional)

    @property
    def text(self) -> str:
        if self.position == "value":
            return self.name
        return f"{self.name}({self.usage or ', '.join(self.parameters)})"

    def misuse(self, message: str, span: Span) -> PdslError:
        return error("E211", message, span, f"Write `{self.text}`.")


BuiltIns = Mapping[str, Sequence[Signature]]


def best_fit(signatures: Sequence[Signature], call: tree.Call) -> Signature:
    """The first signature that has the call's `over` and the names of its arguments."""
    has_over = any(argument.over for argument in call.arguments)
    named = {argument.name.text for argument in call.arguments if argument.name}
    return max(
        signatures,
        key=lambda each: (bool(each.over) == has_over, len(named.intersection(each.parameters))),
    )


def with_last_argument(signature: Signature, call: tree.Call) -> tree.Call:
    """A bare name after an `over` parses as a dimension. It is an argument if one is missing."""
    last = next((each for each in call.arguments if each.over), None)
    given = [
        each for each in call.arguments if not each.name or each.name.text in signature.required
    ]
    if last is None or len(last.over) < 2 or len(given) >= len(signature.required):
        return call
    *overs, word = last.over
    if word.alias:
        return call
    split = replace(last, over=tuple(overs)), tree.Argument(word.span, word.dimension)
    arguments = (new for old in call.arguments for new in (split if old is last else (old,)))
    return replace(call, arguments=tuple(arguments))


def match_arguments(signature: Signature, call: tree.Call) -> list[str]:
    """The parameter that each of a call's arguments is for."""
    _check_clauses(signature, call)
    function = signature.name
    if signature.is_variadic:
        if len(call.arguments) < 2 or any(argument.name for argument in call.arguments):
            message = f"`{function}` needs two values or more, or an `over`"
            raise signature.misuse(message, call.span)
        return [str(place) for place in range(len(call.arguments))]
    if signature.is_by_name and not all(argument.name for argument in call.arguments):
        names = " and ".join(f"`{name}`" for name in signature.required)
        raise signature.misuse(f"{names} are both given by name", call.span)
    matched: list[str] = []
    for place, argument in enumerate(call.arguments):
        name = _parameter_for(argument, place, signature)
        if name in matched:
            raise signature.misuse(f"`{name}` is given twice", argument.span)
        matched.append(name)
    for name in signature.required:
        if name not in matched:
            raise signature.misuse(f"`{function}` lacks its argument `{name}`", call.span)
    return matched


def _parameter_for(argument: tree.Argument, place: int, signature: Signature) -> str:
    function, names = signature.name, signature.parameters
    remedy = f"Its form is `{signature.text}`. Work anything else into an argument or the result."
    if signature.help:  # A model's own function has none, and may have a built-in's name.
        remedy = _FOR_OTHER_ARGUMENTS.get(function, remedy)
    if argument.name is None:
        if signature.takes_options and place:
            raise signature.misuse("each option is given with its name", argument.span)
        if place >= len(names):
            raise error("E211", f"`{function}` has too many arguments", argument.span, remedy)
        return names[place]
    name = argument.name.text
    if signature.takes_options:
        # The space keeps an option apart from a parameter, since a dimension may have its name.
        return f" {name}" if name == names[0] else name
    if name not in names:
        remedy = did_you_mean(name, names, remedy)
        if "condition" in signature.text:
            remedy = "To compare two values, write `==`."
        raise error("E211", f"`{function}` has no argument `{name}`", argument.name.span, remedy)
    return name


def _check_clauses(signature: Signature, call: tree.Call) -> None:
    if len(call.unknowns) != signature.has_unknown:
        needs = "needs one unknown, with its range" if signature.has_unknown else "takes no range"
        span = call.unknowns[-1].span if call.unknowns else call.span
        raise signature.misuse(f"`{signature.name}` {needs}", span)
    for word, allowed, having in (
        ("over", bool(signature.over), [each for each in call.arguments if each.over]),
        ("where", signature.where, [each for each in call.arguments if each.where]),
    ):
        if len(having) > allowed:
            message = f"`{signature.name}` takes {'only one' if allowed else 'no'} `{word}`"
            raise signature.misuse(message, having[-1].span)
