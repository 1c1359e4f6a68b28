"""What may follow `~`: the distributions, `bootstrap` and `scenarios`."""

from collections.abc import Callable
from functools import partial

from pdsl.ir.nodes import Expr
from pdsl.semantics.builtins.registry import declare
from pdsl.semantics.emit.context import Context
from pdsl.semantics.emit.reading import OPTIONS
from pdsl.semantics.resolve.signatures import Signature
from pdsl.semantics.resolve.terms import BuiltInCall
from pdsl.semantics.sources import distributions, draws
from pdsl.semantics.sources.distributions import Law
from pdsl.semantics.sources.draws import Source

_SAMPLERS: dict[Signature, Callable[[BuiltInCall, Source, Context], Expr]] = {}


def _distribution(
    name: str, parameters: str, law: Callable[..., Law], help: str, is_by_name: bool = False
) -> None:
    required = tuple(parameters.split(", "))
    usage = ", ".join(f"{each} = …" for each in required) if is_by_name else ""
    signature = Signature(name, required, (), usage, help, "source", is_by_name=is_by_name)
    _SAMPLERS[declare(signature)] = partial(draws.from_distribution, law)


_distribution("normal", "mean, sd", distributions.normal, "A normal distribution.")
_distribution("lognormal", "mean, sd", distributions.lognormal, "With the value's own mean and sd.")
_distribution(
    "lognormal", "mu, sigma", distributions.lognormal_of_log, "With those of its logarithm.", True
)
_distribution(
    "uniform", "lo, hi", distributions.uniform, "Any value between two ends, all equally likely."
)
_distribution(
    "student_t",
    "df, mean, scale",
    distributions.student,
    "Student's t distribution, with `df` degrees of freedom.",
)
_distribution("gamma", "shape, scale", distributions.gamma, "A gamma distribution.")
_distribution(
    "bernoulli", "p", distributions.bernoulli, "1 with the probability p, and otherwise 0."
)
_distribution("poisson", "mean", distributions.poisson, "A count of events.")
_distribution("binomial", "n, p", distributions.binomial, "The number of successes in n trials.")

_BOOTSTRAP = Signature(
    "bootstrap",
    ("history",),
    ("block",),
    usage="history over past, block = 5",
    help="Draws from history, with `block` in runs of steps.",
    position="source",
    over="history",
)
_SCENARIOS = Signature(
    "scenarios",
    ("file",),
    OPTIONS,
    usage='"file.csv", value = "Column"',
    help="Paths from a file.",
    position="source",
    forms={"labels": "labels"},
    takes_options=True,
)
_SAMPLERS[declare(_BOOTSTRAP)] = draws.from_history
_SAMPLERS[declare(_SCENARIOS)] = draws.from_file

declare(
    Signature(
        "ar1",
        ("correlation",),
        position="correlation",
        help="In `correlated`: a correlation that fades with the distance of two cells.",
    )
)


def lower_source(call: BuiltInCall, source: Source, context: Context) -> Expr:
    return _SAMPLERS[call.signature](call, source, context)
