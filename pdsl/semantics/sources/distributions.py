"""The distributions. Each is its quantile function, applied to one uniform or normal draw."""

from pdsl.ir.nodes import Expr
from pdsl.semantics.emit.builder import Builder
from pdsl.structs import dataclass


@dataclass(frozen=True)
class Variate:
    """One draw, as a uniform number and as the standard normal one that matches it."""

    uniform: Expr
    normal: Expr
    is_central: Expr


@dataclass(frozen=True)
class Law:
    """A distribution with its arguments: the value that is drawn, and the mean.

    `needs` holds each condition on the arguments, with its wording and the value to show.
    """

    sample: Expr
    mean: Expr
    needs: list[tuple[Expr, str, Expr]]


def _not_negative(build: Builder, value: Expr, name: str) -> tuple[Expr, str, Expr]:
    return build.op("ge", value, 0), f"`{name}` cannot be negative", value


def _positive(build: Builder, value: Expr, name: str) -> tuple[Expr, str, Expr]:
    return build.op("gt", value, 0), f"`{name}` must be above 0", value


def _chance(build: Builder, value: Expr) -> tuple[Expr, str, Expr]:
    return build.between(value, 0, 1), "`p` must lie between 0% and 100%", value


def normal(build: Builder, draw: Variate, mean: Expr, sd: Expr) -> Law:
    return Law(build.add(mean, build.mul(sd, draw.normal)), mean, [_not_negative(build, sd, "sd")])


def lognormal(build: Builder, draw: Variate, mean: Expr, sd: Expr) -> Law:
    spread = build.div(sd, mean)
    variance = build.op("ln", build.add(1, build.mul(spread, spread)))
    exponent = build.sub(
        build.mul(build.op("sqrt", variance), draw.normal), build.mul(variance, 0.5)
    )
    needs = [_positive(build, mean, "mean"), _not_negative(build, sd, "sd")]
    return Law(build.mul(mean, build.op("exp", exponent)), mean, needs)


def lognormal_of_log(build: Builder, draw: Variate, mu: Expr, sigma: Expr) -> Law:
    mean = build.op("exp", build.add(mu, build.mul(build.mul(sigma, sigma), 0.5)))
    sample = build.op("exp", build.add(mu, build.mul(sigma, draw.normal)))
    return Law(sample, mean, [_not_negative(build, sigma, "sigma")])


def uniform(build: Builder, draw: Variate, low: Expr, high: Expr) -> Law:
    width = build.sub(high, low)
    sample, mean = (
        build.add(low, build.mul(width, share)) for share in (draw.uniform, build.expr(0.5))
    )
    return Law(sample, mean, [(build.op("le", low, high), "`lo` cannot be above `hi`", low)])


def student(build: Builder, draw: Variate, df: Expr, mean: Expr, scale: Expr) -> Law:
    sample = build.add(mean, build.mul(scale, build.op("student_quantile", draw.uniform, df)))
    return Law(sample, mean, [_positive(build, df, "df"), _not_negative(build, scale, "scale")])


def gamma(build: Builder, draw: Variate, shape: Expr, scale: Expr) -> Law:
    sample = build.mul(scale, build.op("gamma_quantile", draw.uniform, shape))
    needs = [_positive(build, shape, "shape"), _not_negative(build, scale, "scale")]
    return Law(sample, build.mul(shape, scale), needs)


def bernoulli(build: Builder, draw: Variate, chance: Expr) -> Law:
    happens = build.op("gt", draw.uniform, build.sub(1, chance))
    return Law(happens, chance, [_chance(build, chance)])


def poisson(build: Builder, draw: Variate, mean: Expr) -> Law:
    sample = build.op("poisson_quantile", draw.uniform, mean)
    return Law(sample, mean, [_not_negative(build, mean, "mean")])


def binomial(build: Builder, draw: Variate, trials: Expr, chance: Expr) -> Law:
    # On the central path a head count is a mean, and need not be whole.
    is_count = build.any(draw.is_central, build.is_whole(trials))
    needs = [
        _not_negative(build, trials, "n"),
        (is_count, "`n` must be a whole number", trials),
        _chance(build, chance),
    ]
    sample = build.op("binomial_quantile", draw.uniform, trials, chance)
    return Law(sample, build.mul(trials, chance), needs)
