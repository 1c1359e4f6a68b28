"""Short ways to write IR by hand, and to run it in both engines."""

import numpy as np

from pdsl import kernels, reference
from pdsl.diagnostics import Source, Span
from pdsl.ir.engine import LANES, Stage
from pdsl.ir.graph import names_read
from pdsl.ir.nodes import (
    UNKNOWN,
    Argsort,
    Axis,
    Computed,
    Const,
    Dim,
    Draw,
    Expr,
    Op,
    Position,
    Ref,
    Root,
    Select,
    Shift,
    Unknown,
)
from pdsl.ir.passes import run_passes
from pdsl.ir.program import Clock, Program, Quantity
from pdsl.ir.schedule import schedule

SPAN = Span(Source("model.pen", "let x = 1\n"), 0, 9)


def axis_of(name, size, is_time=False):
    return Axis(name, Dim(name, tuple(map(float, range(size))), is_time))


def expr(value):
    if isinstance(value, Axis):
        return Position(SPAN, value)
    return value if isinstance(value, Expr) else Const(SPAN, float(value))


def fixed(value):
    return Const(SPAN, float(value), fixed=True)


def op(name, *operands):
    return Op(SPAN, name, tuple(map(expr, operands)))


def select(*parts):
    return Select(SPAN, *map(expr, parts))


def ref(name, *indices):
    """An index is an axis, an (axis, offset) pair, an expression or an index."""

    def index(given):
        if isinstance(given, Shift | Computed):
            return given
        if isinstance(given, Axis):
            return Shift(given)
        return Shift(*given) if isinstance(given, tuple) else Computed(expr(given))

    return Ref(SPAN, name, tuple(map(index, indices)))


def draw(stream, date=0, cell=0):
    return Draw(SPAN, stream, expr(date), expr(cell))


def root(body, low, high, name="x"):
    """`body` makes the difference from the unknown."""
    axis = Axis(name, UNKNOWN)
    return Root(SPAN, axis, expr(body(Unknown(SPAN, axis))), expr(low), expr(high))


def argsort(dim, key, place):
    """`key` makes a cell's key from the axis that is sorted."""
    axis = Axis("sorted", dim)
    return Argsort(SPAN, axis, expr(key(axis)), expr(place))


def after_first(axis, first, later):
    return select(op("eq", axis, fixed(0)), first, later)


def stage_of(equations, yields=None, tables=None, checked=(), per_path=False, span=SPAN):
    """`equations` maps a name to its axes and body, and `tables` a name to its axes."""
    given = {
        name: Quantity(name, axes, None, span, checked=name in checked)
        for name, axes in (tables or {}).items()
    }
    own = {
        name: Quantity(name, axes, expr(body), span, checked=name in checked, per_path=per_path)
        for name, (axes, body) in equations.items()
    }
    quantities, order = schedule(given | own, None)
    read = {name for quantity in own.values() for name in names_read(quantity.body)}
    reads = tuple(given[name] for name in sorted(given) if name in read)
    return Stage(per_path, order, reads, tuple(quantities[name] for name in yields or own))


def program_of(equations, tables=None, checked=None):
    """After the passes. `tables` maps a name to its axes and values. The default checks all."""
    tables = tables or {}
    made = {name: Quantity(name, axes, None, SPAN) for name, (axes, _) in tables.items()}
    for name, (axes, body) in equations.items():
        is_checked = checked is None or name in checked
        made[name] = Quantity(name, axes, expr(body), SPAN, checked=is_checked)
    quantities, order = schedule(run_passes(made), ())
    inputs = {name: np.asarray(values, float) for name, (_, values) in tables.items()}
    return Program("", "base", "", Clock(), 1, 1, quantities, inputs, order, {}, {})


def sample(sampler, first, count):
    out = np.zeros((sampler.rows, -(-count // LANES) * LANES))
    faulty = sampler.fill(first, count, out)
    return out[:, :count], faulty


def outcome(prepare, stage, given, paths=21):
    """The values, and the first faulty path or None."""
    routine = prepare(stage)
    if stage.per_path:
        values, faulty = sample(routine.sampler(given, 7), LANES, paths)
    else:
        results, sound = routine.evaluate(given)
        values = np.concatenate([results[quantity.name].ravel() for quantity in stage.yields])
        faulty = None if sound else 0
    return values, faulty


def assert_engines_agree(stage, given=None, tolerance=0.0):
    values, faulty = outcome(kernels.prepare, stage, given or {})
    expected, expected_faulty = outcome(reference.prepare, stage, given or {})
    assert faulty == expected_faulty, kernels.source_of(stage)
    if faulty is None:
        np.testing.assert_allclose(values, expected, tolerance, err_msg=kernels.source_of(stage))
    return values, faulty
