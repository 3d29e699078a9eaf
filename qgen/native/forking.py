"""Keeps a fork from landing in the middle of another thread's build.

A build takes locks that are not qgen's own: those of imports, of cffi's parser and of cached properties. A
forked child would inherit them locked, with no thread to release them. So a fork waits while a build runs
Python. It does not wait for the compiler, since no such lock is held then.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

_LONGEST_WAIT_SECONDS = 20  # a build may in turn be waiting for the thread that forks
_changed = threading.Condition()
_building: set[int] = set()  # threads


def _mark(is_building: bool) -> bool:
    """Returns what the thread's mark was."""
    with _changed:
        thread = threading.get_ident()
        was_building = thread in _building
        (_building.add if is_building else _building.discard)(thread)
        _changed.notify_all()
    return was_building


@contextmanager
def postponed(is_postponed: bool = True) -> Iterator[None]:
    """Within this block, or the function that it decorates, other threads wait before they fork."""
    before = _mark(is_postponed)
    try:
        yield
    finally:
        _mark(before)


def allowed() -> AbstractContextManager[None]:
    """Lifts `postponed` for a part of its block."""
    return postponed(False)


def _before_fork() -> None:
    _changed.acquire()
    _changed.wait_for(lambda: _building <= {threading.get_ident()}, _LONGEST_WAIT_SECONDS)


def _in_child() -> None:
    _building.intersection_update({threading.get_ident()})
    _changed.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork, after_in_parent=_changed.release, after_in_child=_in_child)
