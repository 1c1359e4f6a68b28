"""A real Dask scheduler and its workers, as separate processes on loopback."""

import json
import os
import socket
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]

# Setting a module to None makes importing it fail, as if it were not installed.
WITHOUT_PDSL = "import sys; sys.modules['pdsl'] = sys.modules['pdsl.version'] = None"
OTHER_VERSION = "import pdsl.version; pdsl.version.__version__ = '0.0.1'"
OTHER_DASK = """
import distributed.versions as versions
real = versions.get_package_info
versions.get_package_info = lambda names: real(names) | {"distributed": "2020.1.0"}
"""

_SERVER = """
import asyncio, json, sys
from distributed import Scheduler, Worker

async def serve(scheduler=None):
    options = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    server = Worker(scheduler, nthreads=1, **options) if scheduler else Scheduler(**options)
    async with server:
        print(json.dumps(server.address), flush=True)
        await server.finished()

asyncio.run(serve(*sys.argv[1:]))
"""


class Processes:
    """The scheduler has no pdsl, and each process has its own folder."""

    def __init__(self, folder, preparation=""):
        self._folder = folder
        self._started = []
        self.scheduler = self._start(preparation + WITHOUT_PDSL)
        self.address = json.loads(self.scheduler.stdout.readline())

    def add_workers(self, count, preparation=""):
        workers = [self._start(preparation, self.address) for _ in range(count)]
        for worker in workers:
            assert worker.stdout.readline()
        return workers

    def close(self):
        for process in self._started:
            process.kill()
            process.communicate()

    def _start(self, preparation, *arguments):
        folder = self._folder / str(len(self._started))
        folder.mkdir()
        process = subprocess.Popen(
            [sys.executable, "-c", preparation + _SERVER, *arguments],
            cwd=folder,
            env={**os.environ, "PYTHONPATH": str(ROOT), "DASK_TEMPORARY_DIRECTORY": str(folder)},
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        self._started.append(process)
        return process


def closed_port():
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return listener.getsockname()[1]
