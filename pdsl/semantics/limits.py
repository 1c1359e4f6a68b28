"""How large a model may be. A test holds docs/limits.md to these figures."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from pdsl.diagnostics import Span, error


class Limit(int):
    """A figure, with what to do about a model that is past it."""

    remedy: str

    def __new__(cls, figure: int, remedy: str) -> "Limit":
        limit = super().__new__(cls, figure)
        limit.remedy = remedy
        return limit


FILE_DEPTH = Limit(20, "Let the model `use` the inner files directly, or join some of the files.")
SCENARIO_DEPTH = Limit(100, "Gather the changes of several scenarios in one.")
DIMENSION_DEPTH = Limit(50, "Build it straight from the first dimension, or write out its labels.")
PARTS = Limit(500, "Where parts differ only in their figures, use one, with a dimension for them.")
QUANTITIES = Limit(
    100_000, "Where lines differ only in their figures, write one, with a dimension for them."
)
EXPANDED_TERMS = Limit(
    300_000, "A function is written out at each call. Give a repeated call a `let` of its own."
)
EXPANSION_DEPTH = Limit(
    300, "Give an inner call a `let` of its own, or let fewer functions call each other."
)
STEPS = Limit(12_000, "Check the years in `time`. Take fewer of them, or a longer step.")
LAST_YEAR = 99_999
LABELS = Limit(5_000_000, "Check the ends and the step of a range, or group the rows of a file.")
CELLS = Limit(
    LABELS * STEPS,
    "Shorten a dimension, or sum over it within one formula, without this name.",
)
"""Members by term need no room, as they run a block at a time. What is kept has its own limits."""
WORK = Limit(
    1_000_000_000_000,
    "Give a sum that is the same in many cells a `let` of its own, or shorten a dimension.",
)
TABLE_CELLS = Limit(
    100_000_000, "Shorten a dimension, or use smaller tables that each have fewer dimensions."
)
REPORTED_CELLS = Limit(
    50_000_000, "Report a total of it or some of its cells, or make one year of it a `measure`."
)
KEPT_VALUES = Limit(
    500_000_000, "Run fewer paths, or report only what you need path by path, with `--show`."
)
DIMENSIONS = Limit(12, "Join some of them into one, with a label for each combination that occurs.")
CORRELATION_MATRIX = Limit(
    2_000, "Draw a few common factors, and let each label's value depend on those."
)
SOURCES_IN_A_LINE = Limit(
    100, "Declare one source with a dimension, and give it a correlation matrix."
)
SOURCES_IN_A_GROUP = Limit(
    200, "Make the like ones one source with a dimension and a correlation matrix."
)
PATHS = Limit(1_000_000_000, "Check the number, and run fewer paths.")
SEED = Limit(2**53, "Choose a smaller seed: any is as good as another.")

_FRAMES = 25 * EXPANSION_DEPTH
"""Each level of a term takes a few Python calls."""

_lock = threading.Lock()
_limits_before: list[int] = []


def refuse_above(
    limit: int, amount: float, what: str, span: Span | None, cause: object = None, remedy: str = ""
) -> None:
    """`cause` says what takes the room. A plain number is a limit on what a command asks for."""
    if amount <= limit:
        return
    excess = f"this takes {amount:,.0f}: {cause}" if cause else "this goes past it"
    usual = limit.remedy if isinstance(limit, Limit) else f"Ask for {limit:,} at most."
    raise error("E902", f"the limit on {what} is {limit:,}, and {excess}", span, remedy or usual)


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
