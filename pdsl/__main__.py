"""The command as a process of its own, which is set up for a short life."""

import atexit
import contextlib
import gc
import os
import sys


def set_up() -> None:
    # OpenBLAS's threads would only spin beside ours, and the imports leave little garbage.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # NumPy can reuse what Arrow frees only if they share an allocator, and fresh pages are slow.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    gc.set_threshold(300_000)


def script() -> None:
    """It ends without freeing its objects one by one."""
    statuses: list[int] = []

    @atexit.register  # The first to be registered runs last.
    def leave() -> None:
        for stream in filter(None, (sys.stdout, sys.stderr)):
            with contextlib.suppress(OSError, ValueError):
                stream.flush()
        if statuses:
            os._exit(statuses[0])

    set_up()
    from pdsl.cli import main

    statuses.append(main())
    sys.exit(statuses[0])


if __name__ == "__main__":
    script()
