"""Lets Ctrl-C be heard while the C runs.

Python handles a signal only in its main thread, and only between calls into C. So the C is called in short
pieces, and a piece that cannot be made short runs in another thread while the main one waits.

Work is counted in the units of `Spec.work_per_point`, each of which takes about a nanosecond or less.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from ..status import RUNNING

PIECE = 10**7  # the work between two looks at Ctrl-C, with room for functions that are unusually slow
_WAIT_SECONDS = 0.05  # a signal that lands on another thread does not end a wait, so each wait is short
_GRACE_SECONDS = 0.2

_Result = TypeVar("_Result")


class Worker(threading.Thread):
    """A thread that the main one can wait for, and still hear Ctrl-C."""

    def __init__(self, task: Callable[[], None]) -> None:
        super().__init__(name="qgen", daemon=True)
        self._task, self._ended = task, threading.Event()

    def run(self) -> None:
        try:
            self._task()
        finally:
            self._ended.set()

    def wait(self, meanwhile: Callable[[], None] | None = None) -> None:
        # An event, since Python takes a thread for dead if a signal interrupts its `join`.
        while not self._ended.wait(_WAIT_SECONDS):
            if meanwhile is not None:
                meanwhile()
        self.join()


def let_end(threads: list[Worker]) -> None:
    """Gives threads that were told to stop a moment to do so. One that is in a long call ends later."""
    clocks = time.monotonic, time.process_time  # both must run out, since a busy machine starves the threads
    deadlines = [clock() + _GRACE_SECONDS for clock in clocks]
    for thread in threads:
        while thread.is_alive() and any(clock() < end for clock, end in zip(clocks, deadlines, strict=True)):
            thread.join(_WAIT_SECONDS)


def hears_signals() -> bool:
    return threading.current_thread() is threading.main_thread()


def call(task: Callable[[], _Result], is_long: bool, buffers: Any) -> _Result:
    """Runs `task`, in another thread if it may be long.

    After Ctrl-C that thread goes on until `task` returns. It keeps alive `buffers`, which the C uses.
    """
    if not is_long or not hears_signals():
        return task()
    results: list[_Result] = []
    errors: list[Exception] = []

    def run(_buffers: Any) -> None:
        try:
            results.append(task())
        except Exception as error:  # raised again in the caller's thread
            errors.append(error)

    worker = Worker(partial(run, buffers))
    worker.start()
    worker.wait()
    if errors:
        raise errors[0]
    return results[0]


def run_in_pieces(
    begin: Callable[[], int],
    iterate: Callable[[int], int],
    finish: Callable[[], int],
    work_per_iteration: int,
    buffers: Any,
) -> None:
    """Drives one of the C's begin, iterate and finish triples. Ctrl-C abandons it after the current piece."""
    iterations, abandoned = max(1, PIECE // max(work_per_iteration, 1)), False

    def run() -> None:
        status = begin()
        while status == RUNNING and not abandoned:
            status = iterate(iterations)
        if not abandoned:
            finish()

    try:
        call(run, work_per_iteration > PIECE, buffers)
    finally:
        abandoned = True
