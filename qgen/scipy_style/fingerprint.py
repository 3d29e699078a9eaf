"""Everything that a function's result can depend on, apart from its arguments.

While the fingerprint stays the same, so does the function's record. A function that reaches anything whose
state cannot be read here, such as an object or a file, has no fingerprint, and is traced in every call.
"""

from __future__ import annotations

import builtins
import dis
import pickle
from functools import lru_cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from ..tracing.code import codes, names_in

_PURE_PACKAGES = ("numpy", "scipy", "math", "cmath")
_PURE_BUILTINS = frozenset(
    """abs all any bool complex dict divmod enumerate float int isinstance len list map max min pow print
    range reversed round set slice sorted str sum tuple zip AssertionError ValueError""".split()  # noqa: SIM905
)
_STATEFUL_NAMES = frozenset({"random", "rvs", "load", "loadtxt", "genfromtxt", "fromfile", "io", "datasets"})
_IMMUTABLE = frozenset({int, float, complex, bool, str, type(None), np.float64, np.float32, np.int64})
_MOST_PARTS = 500
_ABSENT = object()


class _Opaque(Exception):
    pass


def fingerprint(function: FunctionType) -> list[Any] | None:
    parts: list[Any] = []
    try:
        _add_function(function, parts)
    except (_Opaque, ValueError, RecursionError):  # ValueError is for a closure's name that has no value yet
        return None
    return parts


@lru_cache(maxsize=1024)
def _globals_of(code: CodeType) -> tuple[str, ...] | None:
    """None if the code imports, or names a source of changing values."""
    steps = [step for part in codes(code) for step in dis.get_instructions(part)]
    if _STATEFUL_NAMES.intersection(names_in(code)) or any(step.opname == "IMPORT_NAME" for step in steps):
        return None
    return tuple(dict.fromkeys(step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")))


@lru_cache(maxsize=256)
def _is_pure(module: str) -> bool:
    parts = module.split(".")
    return parts[0] in _PURE_PACKAGES and not _STATEFUL_NAMES.intersection(parts)


def _add(value: Any, parts: list[Any]) -> None:
    kind = type(value)
    if kind in _IMMUTABLE or (kind is ModuleType and _is_pure(value.__name__)):
        parts += kind, value
    elif len(parts) > _MOST_PARTS:
        raise _Opaque
    elif kind is FunctionType and not _is_pure(str(value.__globals__.get("__name__"))):
        _add_function(value, parts)
    elif kind is np.ndarray and value.dtype.kind in "biufc":
        parts.append((value.dtype, value.shape, value.tobytes()))
    elif kind in (tuple, list, dict) and len(value) < _MOST_PARTS:
        parts += kind, len(value)
        for item in value.items() if kind is dict else value:
            _add(item, parts)
    elif kind is np.ufunc and not value.__name__.endswith("(vectorized)"):  # not one from np.frompyfunc
        parts.append(value)
    elif kind.__module__.startswith("scipy.interpolate"):
        parts.append(_state_of(value))
    elif kind is np.vectorize:
        _add((value.pyfunc, list(value.excluded)), parts)
    elif kind is not np.poly1d and callable(value) and _is_pure(str(getattr(value, "__module__", ""))):
        is_function = kind is FunctionType or kind in (type(abs), type(np.where), type)
        if not (is_function or hasattr(value, "cdf")) or getattr(value, "__closure__", None):
            raise _Opaque  # such as a kernel density, whose arrays can change
        parts += kind, value
    else:
        raise _Opaque


def _state_of(interpolator: Any) -> bytes:
    try:
        return pickle.dumps(interpolator)
    except (pickle.PicklingError, AttributeError, TypeError):
        raise _Opaque from None


def _add_function(function: Any, parts: list[Any]) -> None:
    code, known = function.__code__, function.__globals__
    if (names := _globals_of(code)) is None:
        raise _Opaque
    parts.append(code)
    for name in names:
        if (value := known.get(name, _ABSENT)) is np:  # the commonest by far
            parts.append(np)
        elif value is not _ABSENT:
            _add(value, parts)
        elif name in _PURE_BUILTINS:
            parts.append(getattr(builtins, name))
        else:
            raise _Opaque
    for cell in function.__closure__ or ():
        _add(cell.cell_contents, parts)
    if function.__defaults__ or function.__kwdefaults__ or function.__dict__:
        _add((function.__defaults__, function.__kwdefaults__, function.__dict__), parts)
