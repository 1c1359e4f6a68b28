"""What a call of a kernel needs around it: a workspace, and a way for Ctrl-C to get through."""

import ctypes
import threading
from collections.abc import Callable

import numpy as np

from pdsl.ir.program import Array

_ALIGNMENT = 64
_BRIEF_EFFORT = 2_000_000
"""So many lines take a few hundredths of a second, or some tenths if each is a quantile."""

_spare = threading.local()


class Workspace:
    def __init__(self, numbers: int) -> None:
        self.numbers = numbers
        self._array: Array = np.empty(numbers + _ALIGNMENT // 8)
        start = self._array.ctypes.data
        self.address = start + -start % _ALIGNMENT


def aligned(values: Array) -> Array:
    """A copy in C order that starts where lanes may be loaded."""
    room = np.empty(values.size + _ALIGNMENT // 8)
    start = -room.ctypes.data % _ALIGNMENT // 8
    copy = room[start : start + values.size].reshape(values.shape)
    copy[...] = values
    return copy


def borrow_workspace(numbers: int) -> Workspace:
    """This thread's workspace. One that is not handed back is never used again."""
    spare: Workspace | None = vars(_spare).pop("workspace", None)
    return spare if spare and spare.numbers >= numbers else Workspace(numbers)


def hand_back(workspace: Workspace) -> None:
    _spare.workspace = workspace


def interruptibly(
    call: Callable[[int], int], effort: int, watch: Callable[[int], None] | None = None
) -> int:
    """Run `call`, which takes the address of a flag that asks it to stop.

    Python handles signals only on the main thread and between calls, so a long call moves to
    another thread. It keeps its own arrays alive until it has seen the flag. After the flag it
    counts how often it has looked, which `watch` is told now and then.
    """
    stop = (ctypes.c_int64 * 2)()
    if effort < _BRIEF_EFFORT or threading.current_thread() is not threading.main_thread():
        return call(ctypes.addressof(stop))
    results: list[int] = []
    worker = threading.Thread(
        target=lambda: results.append(call(ctypes.addressof(stop))), daemon=True
    )
    try:
        worker.start()
        is_running = True
        while is_running:
            worker.join(0.1)  # On Windows a wait without a limit cannot be interrupted.
            is_running = worker.is_alive()
            if watch:
                watch(stop[1])
    finally:
        stop[0] = 1
    return results[0]
