"""Where chunks of paths run: on this computer's threads, or on a cluster."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import islice
from math import inf
from time import monotonic
from typing import Any, Protocol

from pdsl.structs import dataclass

PATIENCE = 0.1
"""The seconds that a wait may last. Ctrl-C does not end an untimed wait on Windows."""

Take = Callable[[Any, Any], None]
"""Given each item and its result, in the order of the items, on the calling thread."""

Runner = Callable[[Callable[[Any, Any], Any], Sequence[Any], Take], None]
"""`run(job, items, take)` works out `job(subject, item)` for every item.

The job, the items and the results must pickle. If jobs raise, the earliest item's exception is
passed on, and items that have not started never do.
"""


class Workers(Protocol):
    @property
    def width(self) -> int:
        """How many jobs can run at once."""

    def hosting(self, subject: object) -> Runner:
        """Hand over, once, what many jobs will work on."""


class Threads:
    """This computer's cores. The threads start when they are first needed."""

    def __init__(self, width: int) -> None:
        self.width = width
        self._executor = ThreadPoolExecutor(width, thread_name_prefix="pdsl")

    def hosting(self, subject: object) -> Runner:
        return lambda job, items, take: self.each(partial(job, subject), items, take)

    def each(self, job: Callable[[Any], Any], items: Sequence[Any], take: Take) -> None:
        if self.width == 1 or len(items) == 1:
            for item in items:
                take(item, job(item))
            return
        # Only a few jobs run ahead, so that results cannot pile up behind a slow one.
        submitted = (self._executor.submit(job, item) for item in items)
        ahead: deque[Future[Any]] = deque()
        try:
            ahead.extend(islice(submitted, 3 * self.width))
            for item in items:
                result = result_of(ahead.popleft())
                ahead.extend(islice(submitted, 1))
                take(item, result)
        finally:
            for future in ahead:
                future.cancel()

    def close(self) -> None:
        self._executor.shutdown(cancel_futures=True)


@dataclass(frozen=True)
class Pool:
    """`workers` simulate the paths. `threads` do the sorting, which always stays here."""

    workers: Workers
    threads: Threads


@contextmanager
def open_pool(threads: int | None, cluster: str | None) -> Iterator[Pool]:
    """`threads` defaults to the usable cores. `cluster` is `local` or a scheduler's address."""
    with ExitStack() as stack:
        local = Threads(threads or usable_cores())
        stack.callback(local.close)
        workers: Workers = local
        if cluster is not None:
            from pdsl.runtime.cluster import open_cluster

            workers = stack.enter_context(open_cluster(cluster, local.width))
        yield Pool(workers, local)


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def result_of(future: Future[Any], seconds: float = inf) -> Any:
    """Wait for a result in a way that Ctrl-C can end. Raises `TimeoutError` after `seconds`."""
    deadline = monotonic() + seconds
    while not future.done() and monotonic() < deadline:
        wait([future], PATIENCE)
    return future.result(timeout=0)


def in_background(call: Callable[[], Any]) -> Future[Any]:
    """For a call that waits too long for Ctrl-C, as Dask's do. It does not hold up an exit."""
    future: Future[Any] = Future()

    def run() -> None:
        try:
            future.set_result(call())
        except BaseException as failure:
            future.set_exception(failure)

    threading.Thread(target=run, daemon=True).start()
    return future
