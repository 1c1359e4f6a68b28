"""pdsl's figures, in the form in which the peers give theirs."""

from collections.abc import Callable
from typing import Any

import numpy as np

import pdsl
from benchmarks.peers.harness import Figures
from pdsl.api.jobs import Job
from pdsl.runtime.outcomes import run_program
from pdsl.runtime.pools import Pool, Threads
from pdsl.runtime.results import Options
from pdsl.runtime.simulation import Simulator

FILES = {"fund": "tyel.pen", "ladder": "dutch_ladder.pen", "cohorts": "alho_mortality.pen"}


def prepare(workload: str, **options: Any) -> Job:
    """Reads the model and its data, as a peer does before it is timed."""
    return pdsl.load(FILES[workload]).prepare([], Options(**options))


def run(job: Job) -> Figures:
    """What is the same on every path is left out."""
    outcome = job.run().outcome()
    figures = {}
    for name, series in outcome.series.items():
        if series.per_path or series.declared.is_probability:
            kept = (v for key, v in series.statistics.items() if key not in ("central", "se"))
            figures[name] = np.column_stack([values.reshape(-1) for values in kept])
    for count in outcome.rules:
        figures[str(count.rule.name)] = np.array([*count.shares, *count.ever]).reshape(-1, 1)
    return figures


def valuation(file: str, threads: int) -> Callable[[], Figures]:
    """A run of a model that has been read, and whose kernels are ready after the first time."""
    (program,) = pdsl.load(file).prepare([], Options()).programs
    workers = Threads(threads)
    simulator = Simulator("kernel", Pool(workers, workers))

    def run() -> Figures:
        series = run_program(program, Options(), simulator).series
        return {"value": series["value"].statistics["mean"]}

    return run
