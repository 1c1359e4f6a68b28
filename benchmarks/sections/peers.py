"""The three workloads, against the same models in other tools."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from importlib.util import find_spec
from typing import NamedTuple

from benchmarks.agreement import Yardstick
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
from benchmarks.processes import Bench, Reply, once, worker
from benchmarks.with_pdsl import FILES
from pdsl.runtime.pools import usable_cores

_TITLES = {
    "pdsl": "pdsl",
    "numpy": "NumPy",
    "numpy-sort": "NumPy with a sort",
    "numpy-quantile": "NumPy with `np.quantile`",
    "jax": "JAX",
    "heavylight": "heavylight",
    "pysd": "PySD",
}
_PYSD_PATHS = 100_000


class Workload(NamedTuple):
    name: str
    paths: int
    quick_paths: int
    steps: int
    times_numpy: float
    tools: tuple[str, ...]


class _Result(NamedTuple):
    """`runs` has the median seconds by the number of threads."""

    paths: int
    cold: Reply
    warm: Reply
    runs: dict[int, float]


_FUND = Workload("fund", 2_000_000, 100_000, 51, 6, tuple(_TITLES))
_LADDER = Workload("ladder", 2_000_000, 40_000, 21, 6, ("pdsl", "numpy", "jax"))
_FEW_COHORTS = Workload("cohorts", 10_000, 1_000, 53, 3, ("pdsl", "numpy"))
_COHORTS = Workload("cohorts", 30_000, 2_000, 53, 4, ("pdsl", "numpy", "jax"))


def fund(bench: Bench) -> Iterator[Finding]:
    return _measure(bench, _FUND)


def ladder(bench: Bench) -> Iterator[Finding]:
    return _measure(bench, _LADDER)


def cohorts(bench: Bench) -> Iterator[Finding]:
    yield from _measure(bench, _FEW_COHORTS)
    yield from _measure(bench, _COHORTS)


def _measure(bench: Bench, workload: Workload) -> Iterator[Finding]:
    paths, cores = bench.sized(workload.paths, workload.quick_paths), usable_cores()
    title = f"{FILES[workload.name]}, {paths:,} paths"
    wanted = ("pdsl", "numpy") if bench.only_numpy else workload.tools
    tools = [tool for tool in wanted if find_spec(tool.partition("-")[0])]
    for tool in set(wanted) - set(tools):
        yield Target(f"{title}: {_TITLES[tool]}", "measured", "not installed", False)
    results = _race(bench, workload.name, paths, tools, cores)
    headings = "", "cold start", "warm start", "1 thread", f"{cores} threads", "ns per path-step"
    rows = [_row(tool, result, paths, workload.steps, cores) for tool, result in results.items()]
    yield Table(title, (*headings, "peak memory"), rows)

    own = results["pdsl"].runs
    speed = results["numpy"].runs[1] / own[cores]
    yield at_least(f"{title}: speed against NumPy", workload.times_numpy, speed, "×")
    for tool, result in results.items():
        if cores in result.runs:
            times = (seconds(result.runs[width]) for width in (1, cores))
            ratio = f"{result.runs[1] / own[1]:.1f}, {result.runs[cores] / own[cores]:.1f}"
            memory, against = megabytes(result.warm.peak_bytes), "" if tool == "pdsl" else ratio
            yield Figure((title, _TITLES[tool]), (*times, memory, against))
    if "jax" in results:
        speed = min(results["jax"].runs.values()) / own[cores]
        yield at_least(f"{title}: speed against JAX", 1, speed, "×")
    if workload is _FEW_COHORTS:
        yield at_most(f"{title}: memory", 1, results["pdsl"].warm.peak_bytes / 1e9, " GB")
    else:
        yield at_least(f"{title}: {cores} threads against 1", 1.8, own[1] / own[cores], "×")
    sticks = {size: Yardstick(workload.name, size) for size in {r.paths for r in results.values()}}
    differing = [
        f"{_TITLES[tool]}: `{name}`"
        for tool, result in results.items()
        for name in sticks[result.paths].disagreements(result.warm.figures)
    ]
    yield Target(f"{title}: answers", "agree", ", ".join(differing) or "agree", not differing)


def _race(
    bench: Bench, workload: str, paths: int, tools: list[str], cores: int
) -> dict[str, _Result]:
    results, jobs = {}, {}
    with ExitStack() as stack:
        for tool in tools:
            size = min(paths, _PYSD_PATHS) if tool == "pysd" else paths
            widths = [1] if tool == "pysd" else sorted({1, cores}, reverse=True)
            cache = bench.empty_cache()
            cold = once(cache, tool, workload, size, widths[0], threads=widths[0])
            firsts = []
            for width in widths:
                run = stack.enter_context(worker(cache, tool, workload, size, width, threads=width))
                firsts.append(run())
                jobs[tool, width] = partial(_seconds_of, run)
            results[tool] = _Result(size, cold, firsts[0], {})
        for (tool, width), median in bench.medians(jobs, 3).items():
            results[tool].runs[width] = median
    return results


def _seconds_of(run: Callable[[], Reply]) -> float:
    """The better of two in a row. A virtual machine is slow to give back memory that lay idle."""
    return min(run().seconds, run().seconds)


def _row(tool: str, result: _Result, paths: int, steps: int, cores: int) -> list[str]:
    costs = (result.runs[width] / (result.paths * steps) for width in sorted(result.runs))
    return [
        _TITLES[tool] + ("" if result.paths == paths else f", {result.paths:,} paths"),
        seconds(result.cold.since_launch),
        seconds(result.warm.since_launch),
        *(seconds(result.runs[width]) if width in result.runs else "" for width in (1, cores)),
        " / ".join(f"{cost * 1e9:,.1f}" for cost in costs),
        megabytes(result.warm.peak_bytes),
    ]
