"""`output … by year`: a name's values in each of the model's years, as a quantity of its own."""

from dataclasses import replace

from pdsl.ir.nodes import Computed, Dim, Expr, Reduce
from pdsl.ir.program import Declared
from pdsl.semantics.emit.builder import Builder
from pdsl.semantics.emit.equations import Equations
from pdsl.semantics.lower.declared import with_sample


def by_year(declared: Declared, years: Dim, equations: Equations) -> Declared:
    """A flow is summed on each path. Anything else is its value in the year's first step."""
    clock, span = equations.clock, declared.span
    source, build = equations.quantities[declared.name], Builder(span)
    year = equations.axis(years)
    first = build.mul(build.position(year), clock.steps_per_year)
    value: Expr = equations.read(source, span, {equations.time: Computed(first)})
    if declared.role == "flow":
        within = equations.fresh_axis(
            "within", Dim("steps", tuple(map(float, range(clock.steps_per_year))))
        )
        step = build.add(first, build.position(within))
        amount = equations.read(source, span, {equations.time: Computed(step)})
        value = Reduce(span, "sum", within, amount, build.op("lt", step, build.value(clock.steps)))
    name = f"{declared.name} by year"
    origin = replace(source.origin, role="helper", in_measure=True)
    equations.define(name, (year, *source.axes[1:]), value, span, origin)
    yearly = replace(
        declared, name=name, role="measure", dims=(years, *declared.dims), by_year_of=declared
    )
    yearly = replace(yearly, range=None, set_at=(), sample=None, before_rules=None, known=None)
    return with_sample(yearly, equations) if declared.sample else yearly


def model_years(equations: Equations) -> Dim:
    """The model's years, each under the calendar year in which it starts."""
    clock = equations.clock
    starts = range(0, clock.steps, clock.steps_per_year)
    return Dim("year", tuple(float(clock.year(step)) for step in starts))
