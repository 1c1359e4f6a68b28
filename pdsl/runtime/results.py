"""The numbers that a run gives. NaN is an empty cell, and infinity is `never`."""

import operator
from collections.abc import Mapping
from dataclasses import field
from typing import Literal

from pdsl.data.request import Provenance
from pdsl.diagnostics import Diagnostic, Source
from pdsl.ir.breaches import Breach
from pdsl.ir.program import Array, Declared, Expectation, Program, Rule, Stock
from pdsl.structs import dataclass

DEFAULT_PERCENTILES = (1.0, 5.0, 25.0, 50.0, 75.0, 95.0, 99.0)


def percentile_name(percent: float) -> str:
    return f"p{percent:.10g}"


UNDIVIDED = "undivided"
"""The engine for a record of the first release: kernels that add up members one by one."""


@dataclass(frozen=True)
class Options:
    """How a model is run. `set` holds `NAME=EXPR` texts, and `show` further names to report.

    `paths` and `seed` default to the model's. With `details`, a run also works out the
    assumptions, the roll-forwards and the `expect` lines, which reports need. If it is `strict`,
    every warning that the model does not accept is an error.
    """

    set: tuple[str, ...] = ()
    show: tuple[str, ...] = ()
    paths: int | None = None
    seed: int | None = None
    percentiles: tuple[float, ...] = DEFAULT_PERCENTILES
    engine: str = "kernel"
    threads: int | None = None
    cluster: str | None = None
    details: bool = False
    strict: bool = False

    def __post_init__(self) -> None:
        if self.engine not in ("kernel", "reference", UNDIVIDED):
            raise ValueError('the engine is "kernel" or "reference"')
        for name, least in (("paths", 1), ("seed", 0), ("threads", 1)):
            value = getattr(self, name)
            if value is not None and operator.index(value) < least:
                raise ValueError(f"{name} must be at least {least}")
        if not all(0 <= percent <= 100 for percent in self.percentiles):
            raise ValueError("percentiles lie between 0 and 100")


@dataclass(frozen=True)
class Series:
    """One quantity of one scenario.

    Each array of `statistics` has the steps first if the series is `timed`, then the declared
    dimensions. There is always `mean`. What differs between paths also has `central`, `se`,
    `sd` and the percentiles; a measure across the paths has `se`. What is blank on some
    paths only has `paths`, the number of paths that its statistics cover.
    """

    declared: Declared
    timed: bool
    statistics: Mapping[str, Array]
    display: str | None = None

    @property
    def name(self) -> str:
        return self.declared.name

    @property
    def per_path(self) -> bool:
        return "sd" in self.statistics


@dataclass(frozen=True)
class RuleCount:
    """For each row: its share of all steps, cells and paths, and of paths that ever take it."""

    rule: Rule
    shares: tuple[float, ...]
    ever: tuple[float, ...]


@dataclass(frozen=True)
class Comparison:
    """Our figure and an outside one, in the worst of a check's `cells`, which lies at `place`.

    The greater its `distance`, the worse a cell is.
    """

    ours: float
    theirs: float
    place: str
    cells: int
    distance: float


@dataclass(frozen=True)
class Verdict:
    """What became of an `expect` line. `failure` is None unless its status is "failed".

    A line marked `as gap` is a "gap" if it does not hold, and "closed" if it does.
    """

    expectation: Expectation
    failure: Diagnostic | None
    status: Literal["met", "failed", "skipped", "gap", "closed"]
    comparison: Comparison | None = None


@dataclass(frozen=True)
class RollForward:
    """Means over the paths, by step, summed over the stock's cells. Flows are by name."""

    stock: Stock
    opening: Array
    inflows: Mapping[str, Array]
    outflows: Mapping[str, Array]
    closing: Array


@dataclass(frozen=True)
class Outcome:
    """One scenario's results. `paths` is 1 if nothing in it is random.

    `assumptions` holds the mean of every param, input and data, timed only if it moves.
    `notes` and `accepted` are the run's own, beside those of its program. `breaches` hold every
    cell in which a `warn` fails.
    """

    program: Program
    paths: int
    seed: int
    series: Mapping[str, Series]
    rules: tuple[RuleCount, ...] = ()
    verdicts: tuple[Verdict, ...] = ()
    assumptions: Mapping[str, Series] = field(default_factory=dict)
    roll_forwards: tuple[RollForward, ...] = ()
    notes: tuple[Diagnostic, ...] = ()
    accepted: tuple[Diagnostic, ...] = ()
    breaches: tuple[Breach, ...] = ()

    @property
    def scenario(self) -> str:
        return self.program.scenario


@dataclass(frozen=True)
class Run:
    """The outcomes of one command, and all that went into them.

    `sources` are the model's files, the one that was named first. `data` maps each name
    given to `--data` to its file.
    """

    outcomes: tuple[Outcome, ...]
    options: Options
    sources: tuple[Source, ...]
    readings: tuple[Provenance, ...] = ()
    data: Mapping[str, str] = field(default_factory=dict)

    @property
    def accepted(self) -> list[Diagnostic]:
        """The warnings and notes that the model accepts, each once."""
        found = (d for each in self.outcomes for d in (*each.program.accepted, *each.accepted))
        return list(dict.fromkeys(found))
