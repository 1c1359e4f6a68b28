"""How large a model may be. A test holds docs/limits.md to these figures."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from pdsl.diagnostics import Span, error

FILE_DEPTH = 20
SCENARIO_DEPTH = 100
DIMENSION_DEPTH = 50
PARTS = 500
QUANTITIES = 100_000
EXPANDED_TERMS = 300_000
EXPANSION_DEPTH = 300
STEPS = 12_000
LAST_YEAR = 99_999
LABELS = 5_000_000
CELLS = 2_000_000_000
WORK = 1_000_000_000_000
TABLE_CELLS = 100_000_000
REPORTED_CELLS = 50_000_000
KEPT_VALUES = 500_000_000
DIMENSIONS = 12
CORRELATION_MATRIX = 2_000
SOURCES_IN_A_LINE = 100
SOURCES_IN_A_GROUP = 200
PATHS = 1_000_000_000
SEED = 2**53

_FRAMES = 25 * EXPANSION_DEPTH
"""Each level of a term takes a few Python calls."""

_lock = threading.Lock()
_limits_before: list[int] = []


def refuse_above(limit: float, amount: float, what: str, span: Span | None) -> None:
    if amount > limit:
        raise error(
            "E902",
            f"the limit on {what} is {limit:,.0f}, and this goes past it",
            span,
            "Look for a mistyped number, or divide the work into smaller models.",
        )


@contextmanager
def deep_recursion() -> Iterator[None]:
    """Room for the deepest term. The host's limit is back when the last thread has left."""
    with _lock:
        _limits_before.append(sys.getrecursionlimit())
        sys.setrecursionlimit(_limits_before[0] + _FRAMES)
    try:
        yield
    finally:
        with _lock:
            before = _limits_before.pop()
            if not _limits_before:
                sys.setrecursionlimit(before)
