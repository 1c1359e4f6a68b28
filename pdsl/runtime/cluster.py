"""Runs jobs on a Dask cluster.

The scheduler sees only bytes and a function that is sent whole, so it needs no pdsl. Nothing is
scattered: all that a lost worker held can be made again from what the scheduler has.
"""

import logging
import pickle
import sysconfig
import threading
import uuid
import warnings
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, wait
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from time import monotonic, sleep
from typing import Any, NamedTuple

from pdsl.diagnostics import PdslError, error
from pdsl.runtime.cluster_versions import Versions
from pdsl.runtime.pools import PATIENCE, Runner, Take, in_background, result_of
from pdsl.version import __version__

CONNECT_SECONDS = 4.0
WORKER_SECONDS = 5.0
"""How long a cluster may be without workers, so that one can start or restart."""

SILENT_SECONDS = 30.0
"""How long a scheduler may take to answer a simple question."""

_CHECK_SECONDS = 0.5
_CLOSE_SECONDS = 0.5
_TASK_SECONDS = 0.2
_MOST_ITEMS = 8
_WITHOUT = "or leave out `--cluster` to run on this computer."

_hosted: dict[str, object] = {}
"""On a worker: the latest subjects, by token."""
_hosting = threading.Lock()


@contextmanager
def open_cluster(address: str, cores: int) -> Iterator["Cluster"]:
    """Connect to a scheduler, or with `local` start one that has a worker for each core."""
    try:
        import distributed
    except ImportError:
        remedy = (
            f'Install pdsl with its `cluster` extra, as in `pip install ".[cluster]"`, {_WITHOUT}'
        )
        raise error(
            "E880", "`--cluster` needs Dask, which is not installed", None, remedy
        ) from None
    with ExitStack() as stack:
        stack.enter_context(_quietly())
        target = _start_local(stack, cores) if address == "local" else address
        connect, versions = partial(_connect, distributed.Client, target), Versions(target)
        try:
            if not address.strip():
                raise ValueError("Dask would start a cluster of its own")
            client = result_of(in_background(connect), CONNECT_SECONDS + SILENT_SECONDS)
        except Exception as failure:
            if address.strip() and not isinstance(failure, OSError):
                versions.ask(CONNECT_SECONDS)
            raise versions.blame("they could not connect") or error(
                "E881",
                f"no Dask scheduler answers at `{address}`",
                None,
                "Check that the scheduler is running, and write its address like "
                f"`tcp://host:8786`, {_WITHOUT}",
            ) from None
        stack.callback(_close, client.close)
        yield Cluster(client, address, versions)


def _connect(client_class: type, address: str) -> Any:
    """A Dask client that is closed by its user, and never by the garbage collector.

    Dask's `__del__` takes a lock that every starting client holds, so collecting one client
    while another starts would stop that thread for good.
    """
    own_class: Any = type("Client", (client_class,), {"__del__": lambda self: None})
    client = own_class.__new__(own_class)
    try:
        client.__init__(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception:
        _close(client.close)
        raise
    return client


def _start_local(stack: ExitStack, cores: int) -> str:
    from pdsl.runtime.local_cluster import local_cluster

    try:
        return stack.enter_context(local_cluster(cores))
    except (OSError, RuntimeError):
        remedy = f"Check that this computer lets programs listen on 127.0.0.1, {_WITHOUT}"
        raise error("E881", "the local cluster did not start", None, remedy) from None


class _Task(NamedTuple):
    items: Sequence[Any]
    worker: str
    future: Any


class Cluster:
    def __init__(self, client: Any, address: str, versions: Versions) -> None:
        self._versions = versions
        self._client = client
        self._address = address
        self._checked = self._staffed = monotonic()
        self._threads: dict[str, int] = {}
        versions.ask(CONNECT_SECONDS)
        while not self._has_workers():
            sleep(PATIENCE)
        self._ask(self._check_versions)

    @property
    def width(self) -> int:
        return sum(self._threads.values())

    def hosting(self, subject: object) -> Runner:
        token = uuid.uuid4().hex
        return partial(self._each, token, self._send(subject))

    def _send(self, value: object) -> Any:
        return self._submit(bytes, pickle.dumps(value, pickle.HIGHEST_PROTOCOL))

    def _submit(self, function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        key = f"pdsl-{uuid.uuid4().hex}"
        with self._connected():
            return self._client.submit(function, *arguments, key=key, **options)

    def _each(self, token: str, subject: Any, job: Any, items: Sequence[Any], take: Take) -> None:
        task, sent_job = _portable_task(), self._send(job)
        ahead: deque[_Task] = deque()
        submitted, batch = 0, 1
        # Letting go of a Dask future cancels its task, so an error needs no more than this.
        try:
            while ahead or submitted < len(items):
                while submitted < len(items) and len(ahead) < 3 * self.width:
                    some = items[submitted : submitted + batch]
                    arguments = __version__, token, subject, sent_job, pickle.dumps(some)
                    worker = self._least_busy(ahead)
                    future = self._submit(
                        task, *arguments, workers=worker, allow_other_workers=True
                    )
                    ahead.append(_Task(some, worker, future))
                    submitted += len(some)
                some, _, future = ahead.popleft()
                version, answer = self._result(future)
                _require_same("pdsl", version, __version__, "a worker")
                results, failure, seconds = pickle.loads(answer)
                for item, result in zip(some, results, strict=False):
                    take(item, result)
                if failure:
                    raise failure
                # A task costs milliseconds, so quick items travel together.
                fair = (len(items) - submitted) // (2 * self.width)
                batch = max(min(int(_TASK_SECONDS * len(some) / seconds), fair, _MOST_ITEMS), 1)
        finally:
            ahead.clear()

    def _least_busy(self, ahead: Iterable[_Task]) -> str:
        """Left to itself, Dask queues every task on the one worker that holds the subject."""
        busy = Counter(task.worker for task in ahead if not task.future.done())
        return min(self._threads, key=lambda worker: busy[worker] / self._threads[worker])

    def _result(self, future: Any) -> Any:
        from distributed import KilledWorker

        fetching = in_background(future.result)
        while not fetching.done():
            if monotonic() - self._checked > _CHECK_SECONDS:
                self._has_workers()
            wait([fetching], PATIENCE)
        try:
            with self._connected():
                return fetching.result()
        except KilledWorker:
            message = "the same paths have stopped several of the cluster's workers"
            remedy = f"Look in the workers' logs. They may need more memory, {_WITHOUT}"
            raise self._fault("E882", message, remedy) from None

    def _has_workers(self) -> bool:
        threads = self._ask(self._client.nthreads)
        if threads.keys() - self._threads.keys():
            self._versions.ask(CONNECT_SECONDS)
        last_checked, self._checked = self._checked, monotonic()
        # Time in which nobody was looking does not count against the cluster.
        if threads or self._checked - last_checked > WORKER_SECONDS:
            self._staffed = self._checked
        if threads:
            self._threads = threads
        elif self._checked - self._staffed > WORKER_SECONDS:
            state = "has lost all its workers" if self.width else "has no workers"
            remedy = f"Start one with `dask worker ADDRESS`, {_WITHOUT}"
            raise self._fault("E882", f"the cluster at `{self._address}` {state}", remedy)
        return bool(threads)

    def _check_versions(self) -> None:
        """Workers that are lost or that join later are left to the check in every task."""
        python = sysconfig.get_python_version
        for worker, version in sorted(self._client.run(python, on_error="ignore").items()):
            _require_same("Python", version, python(), f"the worker at `{worker}`")
        answers = self._client.run(_portable_task(), None, on_error="ignore")
        for worker, (version, _) in sorted(answers.items()):
            _require_same("pdsl", version, __version__, f"the worker at `{worker}`")

    def _ask(self, question: Callable[[], Any]) -> Any:
        with self._connected():
            return result_of(in_background(question), SILENT_SECONDS)

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except PdslError:
            raise
        except Exception as failure:
            if self._client.status == "running" and not isinstance(
                failure, OSError | CancelledError
            ):
                if blamed := self._versions.blame(f"Dask failed ({type(failure).__name__})"):
                    raise blamed from None
                raise
            message = f"the connection to the Dask scheduler at `{self._address}` was lost"
            remedy = f"Check that the scheduler is running and try again, {_WITHOUT}"
            raise self._fault("E881", message, remedy) from None

    def _fault(self, code: str, message: str, remedy: str) -> PdslError:
        otherwise = f"If that is not the cause, {remedy[0].lower()}{remedy[1:]}"
        return self._versions.blame(message, otherwise) or error(code, message, None, remedy)


def _require_same(program: str, theirs: str | None, ours: str, worker: str) -> None:
    if theirs != ours:
        has = f"{program} {theirs}" if theirs else f"no {program}"
        message = f"{worker} has {has}, but this computer has {program} {ours}"
        remedy = f"Install {program} {ours} on every worker, and restart the workers."
        raise error("E883", message, None, remedy)


def _portable_task() -> Callable[..., tuple[str | None, bytes]]:
    """A nested function is sent whole, so it also runs where pdsl is different or missing."""

    def task(expected: str | None, *arguments: Any) -> tuple[str | None, bytes]:
        try:
            from pdsl.version import __version__ as version
        except ImportError:
            return None, b""
        if version != expected:
            return version, b""
        from pdsl.runtime.cluster import work

        return version, work(*arguments)

    return task


def work(token: str, subject: bytes, job: bytes, items: bytes) -> bytes:
    """On a worker: the results up to the first exception, that exception, and the time taken."""
    results, failure, started = [], None, monotonic()
    try:
        with _hosting:
            if token not in _hosted:
                for stale in list(_hosted)[:-1]:
                    del _hosted[stale]
                _hosted[token] = pickle.loads(subject)
            hosted = _hosted[token]
        run = pickle.loads(job)
        for item in pickle.loads(items):
            results.append(run(hosted, item))
    except Exception as raised:
        failure = raised
    seconds = max(monotonic() - started, 1e-6)
    return pickle.dumps((results, failure, seconds), pickle.HIGHEST_PROTOCOL)


def _close(close: Callable[[], None]) -> None:
    with suppress(Exception):
        result_of(in_background(close), _CLOSE_SECONDS)


@contextmanager
def _quietly() -> Iterator[None]:
    """Dask logs tracebacks for faults that it mends itself, or that become diagnostics here."""
    # Some versions give the client's logger a level of its own.
    names = "distributed", "distributed.client", "tornado", "asyncio"
    loggers = [logging.getLogger(name) for name in names]
    levels = [logger.level for logger in loggers]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="distributed")
        try:
            for logger in loggers:
                logger.setLevel(logging.CRITICAL + 1)
            yield
        finally:
            for logger, level in zip(loggers, levels, strict=True):
                logger.setLevel(level)
