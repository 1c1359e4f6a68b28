"""Starts and times the processes that are measured, with caches of the benchmark's own."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import NamedTuple, TypeVar

import numpy as np

from benchmarks.peers.harness import Figures

ROOT = Path(__file__).parents[1]
PDSL = "-m", "pdsl"

_HANDICAPS = "OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE", "PYTHONDONTWRITEBYTECODE"
"""These would hold NumPy to an older processor's code, and have Python compile at every start."""

_Key = TypeVar("_Key")


class Reply(NamedTuple):
    """`seconds` is the run alone, and `since_launch` includes Python's start and the imports."""

    seconds: float
    since_launch: float
    peak_bytes: int
    figures: Figures


@dataclass(frozen=True)
class Bench:
    """`folder` is for scratch files. A `quick` run has small sizes."""

    folder: Path
    quick: bool
    only_numpy: bool

    def sized(self, full: int, quick: int) -> int:
        return quick if self.quick else full

    def empty_cache(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self.folder))

    def medians(self, jobs: Mapping[_Key, Callable[[], float]], runs: int) -> dict[_Key, float]:
        """The jobs take turns, so that a slow spell of the machine touches them all."""
        rounds = [[job() for job in jobs.values()] for _ in range(self.sized(runs, 1))]
        return dict(zip(jobs, map(median, zip(*rounds, strict=True)), strict=True))


def _environment(cache: Path) -> dict[str, str]:
    kept = {name: value for name, value in os.environ.items() if name not in _HANDICAPS}
    return kept | {"PDSL_CACHE": str(cache), "JAX_COMPILATION_CACHE_DIR": str(cache / "jax")}


def python(cache: Path, *arguments: str | Path) -> tuple[float, str]:
    """The seconds that a Python command takes, and what it writes to standard error."""
    started = perf_counter()
    done = subprocess.run(
        [sys.executable, *arguments], capture_output=True, cwd=ROOT, env=_environment(cache)
    )
    seconds, messages = perf_counter() - started, done.stderr.decode(errors="replace")
    if done.returncode:
        raise SystemExit(f"python {' '.join(map(str, arguments))} failed:\n{messages}")
    return seconds, messages


def command(cache: Path, *arguments: str | Path) -> float:
    """The seconds that a pdsl command takes."""
    return python(cache, *PDSL, *arguments)[0]


@contextmanager
def worker(cache: Path, *arguments: object, threads: int = 0) -> Iterator[Callable[[], Reply]]:
    """A way to ask `benchmarks.worker` for a run. A peer's libraries get `threads` threads."""
    limits = {"NPROC": str(threads), "OPENBLAS_NUM_THREADS": "1"} if threads else {}
    launched = perf_counter()
    with subprocess.Popen(
        [sys.executable, "-m", "benchmarks.worker", *map(str, arguments)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        cwd=ROOT,
        env=_environment(cache) | limits,
        encoding="utf-8",
    ) as process:

        def run() -> Reply:
            assert process.stdin and process.stdout
            print(file=process.stdin, flush=True)
            if not (line := process.stdout.readline()):
                raise SystemExit(f"the worker for {arguments} failed")
            seconds, peak, listed = json.loads(line)
            figures = {name: np.array(values) for name, values in listed.items()}
            return Reply(seconds, perf_counter() - launched, peak, figures)

        yield run


def once(cache: Path, *arguments: object, threads: int = 0) -> Reply:
    with worker(cache, *arguments, threads=threads) as run:
        return run()
