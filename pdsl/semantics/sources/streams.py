"""Which random number a source gets in a step and a cell."""

from collections.abc import Sequence
from functools import reduce

from pdsl.ir.nodes import Dim, Draw, Expr, Index, Shift, label_text
from pdsl.ir.streams import stream_key
from pdsl.semantics.emit.builder import Builder
from pdsl.semantics.emit.equations import Equations

_KEY_BITS = 49
"""A cell's key is the sum of its labels' keys, and up to sixteen of them must add up exactly."""


def draw(
    stream: str, step: Index | None, dims: Sequence[Dim], equations: Equations, build: Builder
) -> Expr:
    """The uniform draw of a step, or without one the draw that is made once.

    It goes by date and by label, never by position, so a longer horizon or a further label
    changes no other draw.
    """
    date = build.expr(0) if step is None else equations.calendar("draw_date", step, build.span)
    keys = [_label_key(dim, equations, build) for dim in dims]
    return Draw(build.span, stream, date, reduce(build.add, keys) if keys else build.expr(0))


def _label_key(dim: Dim, equations: Equations, build: Builder) -> Expr:
    def keys() -> list[int]:
        named = (f"{dim.name}={label_text(label)}" for label in dim.labels)
        return [stream_key(0, name) >> (64 - _KEY_BITS) for name in named]

    return equations.shared_table("keys", dim, keys, Shift(equations.axis(dim)), build.span)
