"""Runs on a Dask cluster, against the same runs on threads."""

import gc
import sys
import threading
import time
from contextlib import closing, contextmanager, suppress

import numpy as np
import pytest

from pdsl.diagnostics import PdslError
from pdsl.runtime import cluster
from pdsl.runtime.pools import in_background, open_pool, result_of
from pdsl.runtime.statistics import FaultyPath, collect, summarise
from tests.cluster.processes import OTHER_DASK, OTHER_VERSION, WITHOUT_PDSL, Processes, closed_port
from tests.statistics.samplers import Table, as_bytes, awkward_rows, everything

PATHS = 40_000
VALUES = np.array(list(awkward_rows(PATHS).values()))


@pytest.fixture
def processes(tmp_path):
    with closing(Processes(tmp_path)) as started:
        yield started


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(cluster, "WORKER_SECONDS", 1.0)


def figures(pool, paths=PATHS, progress=None):
    table = Table(VALUES)
    return as_bytes(summarise(table, [everything(table)], range(paths), pool, progress))


def local_figures(paths=PATHS):
    with open_pool(1, None) as pool:
        return figures(pool, paths)


def midway(action):
    """A progress callback that acts once."""
    pending = [action]
    return lambda done: pending.pop()() if pending and done > 0.3 else None


@contextmanager
def fails(code, words):
    with pytest.raises(PdslError) as caught:
        yield
    (diagnostic,) = caught.value.diagnostics
    assert diagnostic.code == code
    assert words in diagnostic.message


def test_a_cluster_gives_the_same_bits_even_as_it_loses_workers(processes, impatient, capfd):
    first, second = processes.add_workers(2)
    with open_pool(None, processes.address) as pool:
        assert pool.workers.width == 2
        assert figures(pool, 3000) == local_figures(3000)
        assert figures(pool) == local_figures()
        kept = collect(Table(VALUES), [3, 1], range(16, PATHS), pool)
        assert kept.tobytes() == VALUES[[3, 1], 16:].tobytes()

        faulty = Table(VALUES, faults=(30_000, 9001, 9300))
        with pytest.raises(FaultyPath) as caught:
            summarise(faulty, [], range(PATHS), pool)
        assert caught.value.path == 9001

        assert figures(pool, progress=midway(first.kill)) == local_figures()
        assert first.wait(10)

        def replace_the_last():
            second.kill()
            processes.add_workers(1)

        assert figures(pool, progress=midway(replace_the_last)) == local_figures()
    assert capfd.readouterr().err == ""


def test_no_workers_and_then_all_lost(processes, impatient):
    with fails("E882", "has no workers"), open_pool(None, processes.address):
        pass
    (worker,) = processes.add_workers(1)
    with fails("E882", "lost all its workers"), open_pool(None, processes.address) as pool:
        figures(pool, progress=midway(worker.kill))


def test_a_lost_scheduler(processes, capfd):
    processes.add_workers(1)
    with fails("E881", "was lost"), open_pool(None, processes.address) as pool:
        figures(pool, progress=midway(processes.scheduler.kill))
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    ("preparation", "words"), [(OTHER_VERSION, "has pdsl 0.0.1"), (WITHOUT_PDSL, "has no pdsl")]
)
def test_a_worker_with_another_pdsl(processes, preparation, words):
    (sound,) = processes.add_workers(1)

    def join_late():
        processes.add_workers(1, preparation)
        sound.kill()

    with open_pool(None, processes.address) as pool, fails("E883", words):
        figures(pool, progress=midway(join_late))
    with fails("E883", words), open_pool(None, processes.address):
        pass


def test_a_worker_with_another_dask_is_named_only_once_something_fails(processes, impatient):
    (worker,) = processes.add_workers(1, OTHER_DASK)
    with open_pool(None, processes.address) as pool:
        assert figures(pool, 3000) == local_figures(3000)
        with fails("E883", "` has Dask 2020.1.0, but this computer has Dask 20"):
            figures(pool, progress=midway(worker.kill))


def test_a_scheduler_with_another_dask_is_named_when_it_is_lost(tmp_path):
    with closing(Processes(tmp_path, OTHER_DASK)) as processes:
        processes.add_workers(1)
        with fails("E883", "the scheduler has Dask"), open_pool(None, processes.address) as pool:
            figures(pool, progress=midway(processes.scheduler.kill))


def test_a_scheduler_with_another_dask_is_named_when_it_cannot_be_joined(tmp_path):
    """That of 2025.1 does not know an argument which later clients pass as they join."""
    older = "import distributed\ndistributed.Scheduler.identity = lambda self: {}\n"
    with (
        closing(Processes(tmp_path, OTHER_DASK + older)) as processes,
        fails("E883", "the scheduler has Dask 2020.1.0"),
        open_pool(None, processes.address),
    ):
        pass


def test_a_local_cluster(capfd):
    with open_pool(2, "local") as pool:
        assert pool.workers.width == 2
        assert figures(pool) == local_figures()
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("address", ["tcp://127.0.0.1:{}", "odd://127.0.0.1:{}", "127.0.0.1:x", ""])
def test_an_unreachable_scheduler(address, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    with fails("E881", "no Dask scheduler"), open_pool(None, address.format(closed_port())):
        pass


def test_collecting_a_client_that_failed_takes_no_lock():
    from distributed.utils import LoopRunner

    gc.disable()
    try:
        with suppress(PdslError), open_pool(None, f"odd://127.0.0.1:{closed_port()}"):
            pytest.fail("nothing should answer")
        time.sleep(0.3)  # The connecting thread lets go of the client as it ends.
        # A starting client holds this lock, and the collector can run at any moment.
        with LoopRunner._lock:
            assert result_of(in_background(gc.collect), 10) >= 0
    finally:
        gc.enable()


def test_a_connection_that_never_returns_has_a_deadline(monkeypatch):
    stuck = threading.Event()
    monkeypatch.setattr(cluster, "_connect", lambda *_: stuck.wait())
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.1)
    monkeypatch.setattr(cluster, "SILENT_SECONDS", 0.1)
    with fails("E881", "no Dask"), open_pool(None, f"tcp://127.0.0.1:{closed_port()}"):
        pass
    stuck.set()


def test_without_dask(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with fails("E880", "needs Dask"), open_pool(None, "local"):
        pass
