"""Valuations of a million members, as whole processes, against the same in NumPy."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from math import isclose
from pathlib import Path
from statistics import median

from benchmarks.findings import (
    Figure,
    Finding,
    Table,
    Target,
    at_least,
    at_most,
    megabytes,
    seconds,
)
from benchmarks.members import files
from benchmarks.processes import Bench, Reply, once, worker
from pdsl.runtime.pools import usable_cores

_TIMES_NUMPY = {"pensions": 2, "assurances": 1}


def members(bench: Bench) -> Iterator[Finding]:
    for model in files.MODELS:
        yield from _valuation(bench, model)


def _valuation(bench: Bench, model: str) -> Iterator[Finding]:
    size, cores, cache = bench.sized(1_000_000, 20_000), usable_cores(), bench.empty_cache()
    small, large = (files.write(model, count, bench.folder) for count in (size // 10, size))
    title = f"{model}.pen, {size:,} members"

    def run(file: Path, threads: int) -> Reply:
        return once(cache, "command", "run", file, "--threads", threads)

    run(small, cores)
    jobs: dict[str, Callable[[], Reply]] = {
        "pdsl, 1 thread": partial(run, large, 1),
        "pdsl": partial(run, large, cores),
        "NumPy": partial(once, cache, "numpy-valuation", large, threads=1),
        "pdsl, a tenth of the members": partial(run, small, cores),
        "pdsl, only reading": partial(once, cache, "command", "check", large),
    }
    rounds = [{name: job() for name, job in jobs.items()} for _ in range(bench.sized(3, 1))]
    times = {name: median(each[name].since_launch for each in rounds) for name in jobs}
    peaks = {name: median(each[name].peak_bytes for each in rounds) for name in jobs}
    rows = [(name, seconds(times[name]), megabytes(peaks[name])) for name in jobs]
    engine, value = _engine_alone(bench, cache, large, cores)
    rows += [(f"the engine alone, on {width}", seconds(engine[width]), "") for width in engine]
    yield Table(title, ("", "time", "peak memory"), rows)

    alone, shared, numpy, tenth, _ = times.values()
    yield Figure((title, "pdsl"), (seconds(alone), seconds(shared), megabytes(peaks["pdsl"])))
    yield Figure((title, "its engine alone"), (seconds(engine[1]), seconds(engine[cores]), ""))
    yield Figure((title, "NumPy"), (seconds(numpy), "", megabytes(peaks["NumPy"])))
    yield at_least(f"{title}: speed against NumPy", _TIMES_NUMPY[model], numpy / shared, "×")
    yield at_most(f"{title}: memory", 600, peaks["pdsl"] / 1e6, " MB")
    yield at_least(f"{title}: {cores} threads against 1", 1.8, engine[1] / engine[cores], "×")
    yield at_most(f"{title}: time against a tenth of them", 11, shared / tenth, "×")
    flat = peaks["pdsl"] / peaks["pdsl, only reading"]
    yield at_most(f"{title}: memory against only reading them", 1.25, flat, "×")
    agrees = isclose(value, rounds[0]["NumPy"].figures["value"].item(), rel_tol=1e-9)
    yield Target(f"{title}: answers", "agree", "agree" if agrees else "differ", agrees)


def _engine_alone(
    bench: Bench, cache: Path, file: Path, cores: int
) -> tuple[dict[int, float], float]:
    """The seconds of a further run by the number of threads, and the model's value."""
    with ExitStack() as stack:
        runs = {
            width: stack.enter_context(worker(cache, "pdsl-valuation", file, width, threads=width))
            for width in sorted({1, cores})
        }
        (value,) = {run().figures["value"].item() for run in runs.values()}
        return bench.medians(
            {width: lambda r=run: r().seconds for width, run in runs.items()}, 5
        ), value
