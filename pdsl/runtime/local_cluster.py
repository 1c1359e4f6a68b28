"""A Dask cluster on this computer's loopback address. Run as a program, it is one of the workers.

The workers are plain child processes, not Dask's nannies. So they stop at once and in silence on
Ctrl-C, and a user's script is not imported again by each of them.
"""

import asyncio
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from tempfile import TemporaryDirectory
from typing import Any

import distributed

from pdsl.runtime.pools import in_background, result_of

_LOOPBACK = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
_START_SECONDS = 120.0
_CLOSE_SECONDS = 10.0


@contextmanager
def local_cluster(workers: int) -> Iterator[str]:
    """The scheduler's address, once every worker has joined. Raises `OSError` if one cannot."""
    dask: Any = distributed
    start = partial(dask.LocalCluster, n_workers=0, processes=True, scheduler_kwargs=_LOOPBACK)
    with ExitStack() as stack:
        cluster = result_of(in_background(partial(start, silence_logs=False)), _START_SECONDS)
        stack.callback(_close, cluster)
        folder = stack.enter_context(TemporaryDirectory(prefix="pdsl-", ignore_cleanup_errors=True))
        outputs = []
        for _ in range(workers):
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, cluster.scheduler_address, folder],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            assert process.stdout is not None
            outputs.append(process.stdout)
        for output in outputs:
            if not result_of(in_background(output.readline), _START_SECONDS):
                raise ChildProcessError("a worker stopped as it started")
        yield cluster.scheduler_address


def _close(cluster: Any) -> None:
    with suppress(TimeoutError):
        result_of(in_background(cluster.close), _CLOSE_SECONDS)


async def _work(scheduler: str, folder: str) -> None:
    """Until the scheduler is gone, so that a worker does not outlive a parent that is killed."""
    dask: Any = distributed
    options = {"nthreads": 1, "memory_limit": 0, "local_directory": folder, **_LOOPBACK}
    async with dask.Worker(scheduler, death_timeout=60, **options) as worker:
        print("ready", flush=True)
        await worker.finished()


if __name__ == "__main__":
    asyncio.run(_work(*sys.argv[1:]))
