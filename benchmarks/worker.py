"""One contestant in a process of its own: each line of input starts a run, and gets a reply."""

import importlib
import json
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from time import perf_counter

import numpy as np

from benchmarks.peers import harness
from benchmarks.peers.harness import Figures


def peak_bytes() -> int:
    """The most memory that this process has held."""
    if sys.platform == "win32":
        import psutil

        return int(psutil.Process().memory_info().peak_wset)
    if sys.platform == "linux":
        # Here `getrusage` would also count the process that started this one.
        status = Path("/proc/self/status").read_text(encoding="utf-8")
        return int(status.split("VmHWM:")[1].split()[0]) * 1024
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _command(*arguments: str) -> Figures:
    import contextlib
    import io

    from pdsl.__main__ import set_up

    set_up()
    from pdsl.cli import main

    with contextlib.redirect_stdout(io.StringIO()):
        if main(arguments):
            raise SystemExit(1)
    return {}


def _job(tool: str, *arguments: str) -> Callable[[], Figures]:
    if tool == "command":
        return partial(_command, *arguments)
    if tool == "numpy-valuation":
        from benchmarks.members import with_numpy

        data = Path(arguments[0]).with_suffix(".csv")
        return lambda: {"value": np.array(getattr(with_numpy, data.stem)(data))}
    if tool == "pdsl-valuation":
        from benchmarks.with_pdsl import valuation

        return valuation(arguments[0], int(arguments[1]))
    workload, paths, threads = arguments[0], int(arguments[1]), int(arguments[2])
    if tool == "pdsl":
        from benchmarks import with_pdsl

        return partial(with_pdsl.run, with_pdsl.prepare(workload, paths=paths, threads=threads))
    module, _, variant = tool.partition("-")
    peer = getattr(importlib.import_module(f"benchmarks.peers.with_{module}"), workload)()
    percentiles = getattr(harness, f"by_{variant or 'partition'}")
    return partial(harness.run, peer, paths, threads, percentiles)


def main() -> None:
    job = _job(*sys.argv[1:])
    for _ in sys.stdin:
        started = perf_counter()
        figures = job()
        seconds = perf_counter() - started
        listed = {name: values.tolist() for name, values in figures.items()}
        print(json.dumps([seconds, peak_bytes(), listed]), flush=True)


if __name__ == "__main__":
    main()
