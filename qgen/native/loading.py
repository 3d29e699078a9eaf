"""Loads a built solver. This needs only cffi's compiled backend, so a start from the cache parses no C."""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeVar

TABLE_FUNCTION = "QgenGetTable"
TYPES = "types.py"
_SUFFIX = {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")

_Result = TypeVar("_Result")


def library_path(folder: Path, name: str) -> Path:
    return folder / (name + _SUFFIX)


class Module:
    """A shared library with the `ffi` and the `lib` of a cffi module."""

    def __init__(self, folder: Path, name: str) -> None:
        scope: dict[str, Any] = {}
        exec((folder / TYPES).read_bytes(), scope)  # which cffi wrote, and the entry's checksum covers
        self.ffi = scope["ffi"]
        self._handle = self.ffi.dlopen(str(library_path(folder, name)))
        table = getattr(self._handle, TABLE_FUNCTION)()
        constants_and_functions = (self._handle, table)
        self.lib = SimpleNamespace(
            **{n: getattr(each, n) for each in constants_and_functions for n in dir(each)}
        )
        # cffi unloads a library that is collected, even while another thread still runs its code.
        _open.add(self)

    def close(self) -> None:
        _open.discard(self)
        self.ffi.dlclose(self._handle)


_open: set[Module] = set()


@cache
def load(folder: Path, name: str) -> Module:
    """The library stays loaded until the process ends."""
    return Module(folder, name)


def trial(folder: Path, name: str, use: Callable[[Module], _Result]) -> _Result:
    """Loads a library for one use. Windows lets no one move or delete it until it is unloaded again.

    After an exception it stays loaded, since Ctrl-C may leave a thread inside it.
    """
    module = Module(folder, name)
    result = use(module)
    module.close()
    return result
